"""The multiphase flash, as users call it."""

import dataclasses
import math

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxeos.equilibrium.flash.conditions import Shared, fluid_and_capacities
from jaxeos.equilibrium.multiphase import search
from jaxeos.equilibrium.multiphase.assemblage import SLOTS, Assemblage
from jaxeos.kernels.tracing import constant
from jaxeos.models import arguments
from jaxeos.models.model import Model, prepared, warn_if_too_hot
from jaxeos.numerics.grid import Fields, Problem, solve_grid
from jaxeos.numerics.status import verdict
from jaxeos.properties.caloric import heat_capacities, warn_beyond_range
from jaxeos.results import Result, Values, result


@result
class MultiphaseFlash(Result):
    """A feed in up to three phases, the least packed first.

    `fractions` and `rho` end in an axis of phases, and `compositions` in one of phases and one of
    components. An absent phase comes last, has the fraction 0, and repeats the one before it.
    Where a fourth would form, `n_phases` is 4 and the status `NO_SOLUTION`. `h` and `s` are NaN
    if a component has no `cp_ideal`.
    """

    T: Values
    P: Values
    n_phases: Values
    h: Values
    s: Values
    fractions: Values
    compositions: Values
    rho: Values
    status: Values


def multiphase_flash(
    model: Model,
    z: ArrayLike | None = None,
    *,
    P: ArrayLike,
    T: ArrayLike | None = None,
    H: ArrayLike | None = None,
    S: ArrayLike | None = None,
) -> MultiphaseFlash:
    """The globally stable state of a feed, in up to three phases.

    Args:
        model: Any model. H and S need each component's `cp_ideal`.
        z: The feed's amounts, on the last axis.
        P: Pressure in Pa.
        T: Temperature in K.
        H: In place of `T`, enthalpy in J/mol.
        S: In place of `T`, entropy in J/(mol K).

    Returns:
        Each phase's share of the moles, composition and density, the least packed first.

    Examples:
        >>> model = jx.model("pr", ["methane", "decane", "water"], kij=0.05)
        >>> jx.multiphase_flash(model, [1, 1, 1], T=300, P=2e6).fractions.round(2).tolist()
        [0.3, 0.37, 0.33]
    """
    shared = prepared(model, fluid_and_capacities)
    name, value = arguments.exactly_one(T=T, H=H, S=S)
    if name != "T":
        heat_capacities(model, f"A flash at given {name}")
    points, shape = arguments.grid(len(model.components), "z", z, P=P, **{name: value})
    fields = solve_grid(_Isothermal() if name == "T" else _MultiphaseFlash(), shared, points, shape)
    if name != "T":
        warn_beyond_range(model, fields["T"])
    warn_if_too_hot(model, fields["T"])
    if "h" not in fields:
        fields["h"] = fields["s"] = constant(fields["T"]) * math.nan
    return MultiphaseFlash(**fields)


@dataclasses.dataclass(frozen=True)
class _MultiphaseFlash(Problem):
    is_uneven = True

    def search(self, shared: Shared, point: Fields) -> tuple[Array, Array]:
        if "T" in point:
            found, beyond = (
                search.isothermal(shared[0], point, jnp.log(point["T"])),
                jnp.array(False),
            )
        else:
            found, beyond = search.at_pressure(shared, point)
        count = found.n_phases
        return found.to_vector(), verdict((count > 0) & (count <= SLOTS), beyond | (count > SLOTS))

    def residual(self, unknowns: Array, shared: Shared, point: Fields) -> Array:
        return search.residual(unknowns, shared, point)

    def report(self, unknowns: Array, shared: Shared, point: Fields) -> Fields:
        (fluid, capacities), found = shared, Assemblage.from_vector(unknowns)
        feed = search.feed_of(found, fluid, point)
        states = found.phases.states(feed)
        fields = {
            "T": feed.T,
            "P": feed.P,
            "n_phases": (found.n_phases + 0.5).astype(jnp.int32),
            "fractions": jnp.where(found.is_present, found.fractions, 0),
            "compositions": states.amounts,
            "rho": states.rho,
        }
        if capacities is not None:
            fields["h"], fields["s"] = found.caloric(feed, capacities)
        return fields


@dataclasses.dataclass(frozen=True)
class _Isothermal(_MultiphaseFlash):
    """Haste nearly always ends on a stable state. Only the thorough search may say otherwise."""

    has_rescue = True

    def search(self, shared: Shared, point: Fields) -> tuple[Array, Array]:
        found = search.isothermal(shared[0], point, jnp.log(point["T"]), hasty=True)
        return found.to_vector(), verdict((found.n_phases > 0) & (found.n_phases <= SLOTS))

    def rescue(self, shared: Shared, point: Fields) -> tuple[Array, Array]:
        return super().search(shared, point)
