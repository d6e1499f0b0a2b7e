"""Pure solids, whose fugacity is their subcooled liquid's less the work of melting."""

import dataclasses
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxeos.databank import correlations
from jaxeos.equilibrium.flash.conditions import SLOTS, Conditions
from jaxeos.equilibrium.flash.phases import Equilibrium
from jaxeos.equilibrium.pure.curves import Fluid, fluid_of
from jaxeos.fitting.measurements import DataWarning
from jaxeos.models import validity
from jaxeos.models.component import Component
from jaxeos.models.form import Equation
from jaxeos.models.ideal_gas import R
from jaxeos.models.model import Model
from jaxeos.models.points import looked_up, named_components, points_of
from jaxeos.models.preparation import prepared
from jaxeos.models.record import table_of
from jaxeos.numerics.grid import Fields, Problem, solve_grid
from jaxeos.numerics.secant import Axis, close_in
from jaxeos.numerics.status import verdict
from jaxeos.numerics.unknowns import as_vector
from jaxeos.properties import helmholtz
from jaxeos.properties.density import find_log_odds
from jaxeos.results import Result, Values, result

# A solid may melt again as a mixture cools and condenses, so the steps down in ln T are short.
LONGEST_STEP, NARROWEST = 0.01, 1e-13
# Over the melting points: where the search starts, and below the lowest, where it gives up.
WARMEST, COLDEST = 1.02, 0.3


@result
class FreezingPoint(Result):
    """`solid` is the number of the component that freezes, from 0, or −1 where none was found."""

    T: Values
    P: Values
    solid: Values
    status: Values


class Melting(NamedTuple):
    """Each component's triple point and heat of fusion. Both are 0 where either is unknown."""

    T: Any
    heat: Any

    def log_fugacity(self, T: Any) -> Any:
        """The solid's over the liquid's. Their heat capacities and volumes are taken as equal."""
        return self.heat / R * (1 / (self.T + (self.T == 0)) - 1 / T)


def melting_of(model: Model) -> Melting:
    found = looked_up(model, _melting)
    return Melting(found[..., 0], found[..., 1])


def _melting(component: Component) -> tuple[float, float]:
    return correlations.melting(component.cas) if component.cas else (0.0, 0.0)


def freezing_point(model: Model, z: ArrayLike | None = None, *, P: ArrayLike) -> FreezingPoint:
    """The highest temperature at which a pure solid forms from a feed, whatever its fluid phases.

    Solid solutions and hydrates are not modelled, nor how pressure moves a melting point.

    Args:
        model: Any model. A component with no measured melting data draws a warning.
        z: The feed's amounts, on the last axis.
        P: Pressure in Pa.

    Returns:
        `T`, and which component is the `solid`.

    Examples:
        >>> print(f"{jx.freezing_point(jx.model('tc-pr', 'CO2'), P=101325).T:.0f}")
        194
    """
    table = table_of(model)[0]
    if lacking := _lacking(table):
        names = ", ".join(dict.fromkeys(own.name for own in lacking))
        validity.warn(
            f"No melting data were found for {names}, whose solid is left out.", DataWarning
        )
    points, shape = points_of(model, "z", z, P=P)
    return FreezingPoint(**solve_grid(Freezing(), prepared(model, _substances), points, shape))


def _lacking(table: Model) -> list[Component]:
    places = np.argwhere(melting_of(table).T.reshape(math.prod(table.shape), -1) == 0)
    return [named_components(table, row)[at] for row, at in places]


def _substances(model: Model) -> tuple[Fluid, Melting]:
    return fluid_of(model), melting_of(model)


class _Frozen(NamedTuple):
    fluids: Equilibrium
    log_odds: Array  # Of the pure liquid of the solid.
    solid: Array


@dataclasses.dataclass(frozen=True)
class Freezing(Problem):
    title = "freezing points"
    is_uneven = True

    def blank(self, point: Fields) -> _Frozen:
        return _Frozen(Equilibrium.blank(SLOTS, len(point["z"])), jnp.zeros(()), jnp.array(0))

    def search(self, shared: tuple[Fluid, Melting], point: Fields) -> tuple[_Frozen, Array]:
        (fluid, melting), given = shared, Conditions(shared[0], None, point, SLOTS)
        can_freeze, solids = (given.z > 0) & (melting.T > 0), jnp.arange(len(given.z))

        def sample(log_T: Array, _: None) -> tuple[Array, _Frozen, None]:
            T = jnp.exp(log_T)
            fluids = given.isothermal(T, point["P"])._replace(log_T=log_T)
            counts = can_freeze & (T < WARMEST * melting.T)

            def of_one(solid: Array) -> tuple[Array, Array]:
                warm = _liquid_temperature(fluid.equation, melting, T, solids == solid)
                pure = (solids == solid).astype(float)
                log_odds = find_log_odds(fluid.equation, warm, point["P"], pure, "liquid")
                return _balance(given, melting, _Frozen(fluids, log_odds, solid))[0], log_odds

            shortfalls, log_odds = jax.vmap(of_one)(solids)
            # A solid that cannot form yet, being above its melting point, does not hold the search.
            shortfalls = jnp.where(counts, shortfalls, 1)
            first = shortfalls.argmin()
            found = _Frozen(fluids, jnp.where(solids == first, log_odds, 0).sum(), first)
            return jnp.where(fluids.is_solved, shortfalls.min(), jnp.nan), found, None

        highest = jnp.log(jnp.where(can_freeze, melting.T, 0).max() * (1 + WARMEST) / 2)
        lowest = jnp.log(jnp.where(can_freeze, melting.T, jnp.inf).min() * COLDEST)
        axis = Axis(lowest, math.inf, LONGEST_STEP, usual_slope=5.0, least_slope=1.0)
        bracket, _ = close_in(sample, axis, highest, self.blank(point), lambda *_: NARROWEST)
        found = bracket.latest.state
        found = found._replace(solid=jnp.where(bracket.is_matched, found.solid, -1))
        return found, verdict(bracket.is_matched, bracket.is_beyond | ~can_freeze.any())

    def residual(self, unknowns: _Frozen, shared: tuple[Fluid, Melting], point: Fields) -> Array:
        given = Conditions(shared[0], None, point, SLOTS)
        fluids, feed = given.as_given(unknowns.fluids)
        conditions = fluids.fractions.sum() - 1, given.excess("P", fluids)
        return as_vector([fluids.imbalance(feed), conditions, _balance(given, shared[1], unknowns)])

    def report(self, unknowns: _Frozen, shared: Any, point: Fields) -> Fields:
        T = jnp.exp(unknowns.fluids.log_T)
        return {"T": T, "P": point["P"], "solid": unknowns.solid.astype(jnp.int32)}


def _balance(given: Conditions, melting: Melting, at: _Frozen) -> tuple[Array, Array]:
    """How far the fluids' fugacity is below the solid's, and its pure liquid from the pressure."""
    fluids, feed = given.as_given(at.fluids)
    equation, T, P, z = feed
    is_solid = jnp.arange(len(z)) == at.solid
    warm = _liquid_temperature(equation, melting, T, is_solid)
    liquid = helmholtz.packed(equation, warm, is_solid.astype(float), jnp.exp(at.log_odds))
    Z, residual = helmholtz.potentials(equation, liquid)
    of_solid = jnp.log(liquid.rho * warm / T) + residual + melting.log_fugacity(T)
    if equation.form.domain.has_false_loops:
        of_solid += helmholtz.residual_enthalpy(equation, liquid) / equation.R * (1 / T - 1 / warm)
    of_fluids = fluids.phases.plane(feed).potentials + jnp.log(jnp.where(is_solid, z, 1))
    return jnp.where(is_solid, of_solid - of_fluids, 0).sum(), Z - P / (
        liquid.rho * equation.R * warm
    )


def _liquid_temperature(equation: Equation, melting: Melting, T: Array, is_solid: Array) -> Array:
    """That of the liquid from which a solid's fugacity is reckoned.

    A reference equation's ends not far below its triple point. From there on, the heat of
    sublimation is taken as constant.
    """
    if not equation.form.domain.has_false_loops:
        return T
    return jnp.maximum(T, jnp.where(is_solid, melting.T, 0).sum())
