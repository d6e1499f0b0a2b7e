"""The vapour-liquid equilibrium of a pure fluid."""

import dataclasses

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.equilibrium.pure.curves import Fluid, fluid_of
from jaxeos.equilibrium.specification import Coexistence, Specified
from jaxeos.models import arguments
from jaxeos.models.model import Model
from jaxeos.models.points import points_of, warn_outside_range
from jaxeos.models.preparation import prepared
from jaxeos.models.record import count_of
from jaxeos.numerics.grid import Fields, solve_grid
from jaxeos.numerics.status import Status, verdict
from jaxeos.properties.helmholtz import residual_enthalpy
from jaxeos.results import Result, Values, result

MAX_ITERATIONS = 40
# Over the table's: the widths of dome that a rescue tries. Water's is twice it, a mK below Tc.
NARROWEST, WIDEST, WIDENING = 0.5, 8.0, 1.2


@result
class Saturation(Result):
    """A pure fluid's coexisting liquid and vapour."""

    T: Values
    P: Values
    rho_liquid: Values
    rho_vapor: Values
    h_vap: Values
    status: Values


def saturation(
    model: Model, *, T: ArrayLike | None = None, P: ArrayLike | None = None
) -> Saturation:
    """A pure fluid's coexisting liquid and vapour.

    Args:
        model: Of one component.
        T: Temperature in K.
        P: In place of `T`, pressure in Pa.

    Returns:
        T, P, the densities in mol/m³ and `h_vap` in J/mol. Beyond the model's own critical point
        the status is `NO_SOLUTION`.

    Examples:
        >>> print(f"{jx.saturation(jx.model('pr', 'propane'), P=101325).T:.2f}")
        230.96
    """
    fluid = prepared(model, fluid_of)
    if count_of(model) > 1:
        raise ValueError(
            f"saturation is for a pure fluid, but this model has {count_of(model)} "
            "components. Use bubble_point or dew_point."
        )
    name, value = arguments.exactly_one(T=T, P=P)
    points, shape = points_of(model, "x", None, **{name: value})
    del points["z"]
    found = Saturation(**solve_grid(Saturated(), fluid, points, shape))
    warn_outside_range(model, found.T, found.P)
    return found


@dataclasses.dataclass(frozen=True)
class Saturated(Specified):
    title = "saturation"
    has_rescue = True

    def search(self, shared: Fluid, point: Fields) -> tuple[Coexistence, Array]:
        return self._from_table(shared, point, 1.0)

    def rescue(self, shared: Fluid, point: Fields) -> tuple[Coexistence, Array]:
        """The top of a reference equation's dome can be flatter than the table's series."""

        def fails(loop: tuple[Coexistence, Array, Array]) -> Array:
            _, status, widening = loop
            return (status == Status.NOT_CONVERGED.value) & (widening < WIDEST)

        def widen(loop: tuple[Coexistence, Array, Array]) -> tuple[Coexistence, Array, Array]:
            widening = loop[2]
            return *self._from_table(shared, point, widening), WIDENING * widening

        start = self.blank(point), verdict(False), jnp.array(NARROWEST)
        return lax.while_loop(fails, widen, start)[:2]

    def _from_table(
        self, shared: Fluid, point: Fields, widening: Array | float
    ) -> tuple[Coexistence, Array]:
        curves = shared.curves
        if "T" in point:
            T, beyond = point["T"], point["T"] > curves.Tc[0]
        else:
            T, beyond = curves.Tc[0], point["P"] > curves.Pc[0]
            for _ in range(4):
                T = (curves.Tc / (1 + jnp.log(curves.Pc / point["P"]) / curves.slope(T)))[0]
        liquid, vapor = curves.log_odds(T / curves.Tc)
        widened = curves.critical_log_odds + widening * (liquid - curves.critical_log_odds)
        guess = Coexistence.of(point, widening * (vapor - liquid), widened[0], T)
        root, genuine = self.polish(shared, point, guess, MAX_ITERATIONS, ~beyond)
        return root.unknowns, verdict(genuine & (root.unknowns.contrast[0] < 0), beyond)

    def report(self, unknowns: Coexistence, shared: Fluid, point: Fields) -> Fields:
        pair = self.pair(unknowns, shared, point)
        liquid, vapor = (
            residual_enthalpy(shared.equation, phase) for phase in (pair.known, pair.new)
        )
        densities = {"rho_liquid": pair.known.rho, "rho_vapor": pair.new.rho}
        return self.conditions(pair, shared, point) | densities | {"h_vap": vapor - liquid}
