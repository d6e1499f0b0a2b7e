"""The flash at any pair of conditions, on a grid."""

import dataclasses
import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxeos.equilibrium.boundary.points import BRANCHES
from jaxeos.equilibrium.flash import fraction, pure_fluid, responses, searches
from jaxeos.equilibrium.flash.conditions import CALORIC, PAIRS, Conditions, Makeup, Substances
from jaxeos.equilibrium.flash.phases import Equilibrium
from jaxeos.equilibrium.pure.curves import fluid_of
from jaxeos.equilibrium.specification import spans_edge
from jaxeos.kernels.tracing import array_module, constant
from jaxeos.models import arguments
from jaxeos.models.model import Model
from jaxeos.models.points import is_water, points_of, warn_of_conditions
from jaxeos.models.preparation import constants_of, prepared
from jaxeos.models.record import table_of
from jaxeos.numerics.grid import Fields, Problem, solve_grid
from jaxeos.numerics.status import verdict
from jaxeos.properties.caloric import has_heat_capacities, heat_capacities, warn_beyond_range


def flash_grid(
    model: Model,
    z: Any,
    slots: int,
    branch: str,
    offered: Fields,
    basis: str | None = None,
) -> Fields:
    """The report of each point. `h`, `s` and `u` are NaN where a heat capacity is missing.

    With a `basis` it is a stream's, and at "mass" a given vapour fraction is by mass.
    """
    given = {name: value for name, value in offered.items() if value is not None}
    if set(given) not in map(set, PAIRS):
        pairs = "; ".join(" and ".join(pair) for pair in PAIRS)
        raise TypeError(
            f"Give exactly one of these pairs: {pairs}. You gave {', '.join(given) or 'none'}."
        )
    retrograde = arguments.one_of("branch", branch, BRANCHES) != "normal"
    has_branches = "vapor_fraction" in given or given.keys() == {"T", "H"}
    if retrograde and not has_branches:
        raise TypeError(
            "Only a flash at a given vapor_fraction, or at T and H, has a retrograde branch."
        )
    shared = prepared(model, _of_stream if basis else _substances)
    caloric = [name for name in CALORIC if name in given]
    if caloric:
        heat_capacities(table_of(model)[0], f"A flash at given {caloric[0]}")
    points, shape = points_of(model, "z", z, ["cp_ideal"] if caloric else [], **given)
    if has_branches:
        points["retrograde"] = np.broadcast_to(retrograde, shape)
    problem = AtConditions
    if "vapor_fraction" in given:
        problem = _AtFraction
        if basis == "mass":
            masses = constants_of(model, "molar_mass", "A stream")
            points["molar_masses"] = array_module(masses).broadcast_to(masses, points["z"].shape)
    elif slots > 2 and given.keys() == {"T", "P"}:
        problem = _InHaste
    elif "P" in given and given.keys() & {"H", "S"}:
        problem = _WithoutJumps
    fields = solve_grid(problem(slots), shared, points, shape)
    if caloric or basis:
        warn_beyond_range(model, fields["T"])
    warn_of_conditions(model, fields["T"], fields["P"])
    if "h" not in fields:
        fields["h"] = fields["s"] = fields["u"] = constant(fields["T"]) * math.nan
    return fields


def _substances(model: Model) -> Substances:
    capacities = heat_capacities(model, "") if has_heat_capacities(model) else None
    return Substances(fluid_of(model), capacities)


def _of_stream(model: Model) -> Substances:
    makeup = Makeup(constants_of(model, "molar_mass", "A stream"), is_water(model))
    return Substances(fluid_of(model), heat_capacities(model, "A stream"), makeup)


def _outcome(found: Equilibrium, impossible: ArrayLike = False) -> tuple[Equilibrium, Array]:
    return found, verdict(found.is_solved, impossible | found.is_crowded)


@dataclasses.dataclass(frozen=True)
class AtConditions(Problem):
    """Two slots are reported as a liquid and a vapour, and more as arrays over the phases."""

    slots: int = 2

    title = "the flash"
    is_uneven = True
    signed = CALORIC
    # In a stack, some members may have no heat capacity. A polymer's K may overflow.
    optional = ("h", "s", "u", "K", *responses.OPTIONAL)

    def given(self, shared: Substances, point: Fields) -> Conditions:
        return Conditions(shared.fluid, shared.capacities, point, self.slots)

    def blank(self, point: Fields) -> Equilibrium:
        return Equilibrium.blank(self.slots, len(point["z"]))

    def search(self, shared: Substances, point: Fields) -> tuple[Equilibrium, Array]:
        given = self.given(shared, point)
        if "P" in point and "T" in point:
            return _outcome(given.isothermal(point["T"], point["P"]))
        searched = {"P": searches.at_pressure, "V": searches.at_volume, "S": searches.at_entropy}
        search = next((searched[name] for name in searched if name in point), searches.at_enthalpy)
        return _outcome(*search(given))

    def residual(self, unknowns: Equilibrium, shared: Substances, point: Fields) -> Array:
        return self.given(shared, point).residual(unknowns)

    def may_leave_domain(self, shared: Substances, point: Fields, fields: Fields) -> Array:
        return spans_edge(shared.fluid, point, fields)

    def report(self, unknowns: Equilibrium, shared: Substances, point: Fields) -> Fields:
        given = self.given(shared, point)
        found, feed = given.as_given(unknowns)
        fields = {"T": feed.T, "P": feed.P, "n_phases": found.n_phases.astype(jnp.int32)}
        fields |= given.properties(found)
        if shared.makeup:
            fields |= responses.of_stream(given, shared.makeup, unknowns)
        states = found.phases.states(feed)
        if self.slots > 2:
            return fields | {
                "fractions": jnp.where(found.is_present, found.fractions, 0),
                "compositions": jnp.stack([phase.amounts for phase in states]),
                "rho": jnp.stack([phase.rho for phase in states]),
            }
        vapor, liquid = states
        return fields | {
            "vapor_fraction": given.vapor_fraction(found),
            "x": liquid.amounts,
            "y": vapor.amounts,
            "K": jnp.exp(-found.log_K[0]),
            "rho_liquid": liquid.rho,
            "rho_vapor": vapor.rho,
        }


@dataclasses.dataclass(frozen=True)
class _InHaste(AtConditions):
    """Haste nearly always ends on a stable state. Only the thorough search may say otherwise."""

    has_rescue = True

    def search(self, shared: Substances, point: Fields) -> tuple[Equilibrium, Array]:
        found = self.given(shared, point).isothermal(point["T"], point["P"], hasty=True)
        return found, verdict(found.is_solved)

    rescue = AtConditions.search


@dataclasses.dataclass(frozen=True)
class _WithoutJumps(AtConditions):
    """A mixture's H and S seldom jump, and a pure fluid's at a known place.

    So the code that bridges any jump waits until it is needed.
    """

    has_rescue = True

    def search(self, shared: Substances, point: Fields) -> tuple[Equilibrium, Array]:
        search = searches.quickly_at_pressure if len(point["z"]) > 1 else pure_fluid.at_pressure
        return _outcome(search(self.given(shared, point)))

    rescue = AtConditions.search


@dataclasses.dataclass(frozen=True)
class _AtFraction(AtConditions):
    has_rescue = True
    signed = ("vapor_fraction",)

    def is_valid(self, point: Fields) -> Array:
        share = point["vapor_fraction"]
        return super().is_valid(point) & (share >= 0) & (share <= 1)

    def search(self, shared: Substances, point: Fields) -> tuple[Equilibrium, Array]:
        two = fraction.from_raoult(self.given(shared, point)._replace(slots=2))
        return _outcome(two.widened(self.slots))

    def rescue(self, shared: Substances, point: Fields) -> tuple[Equilibrium, Array]:
        return _outcome(*fraction.along_line(self.given(shared, point)))
