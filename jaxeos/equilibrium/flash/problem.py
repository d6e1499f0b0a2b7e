"""The flash at any pair of conditions, on a grid."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.equilibrium.boundary.points import BRANCHES
from jaxeos.equilibrium.flash import fraction, isochore, pure_fluid, responses, searches
from jaxeos.equilibrium.flash.conditions import (
    CALORIC,
    PAIRS,
    SLOTS,
    Conditions,
    Makeup,
    Substances,
)
from jaxeos.equilibrium.flash.phases import Equilibrium
from jaxeos.equilibrium.pure.curves import fluid_of
from jaxeos.equilibrium.specification import spans_edge
from jaxeos.kernels.tracing import array_module, constant
from jaxeos.models import arguments
from jaxeos.models.model import Model
from jaxeos.models.points import is_water, points_of, warn_of_conditions
from jaxeos.models.preparation import constants_of, prepared
from jaxeos.models.record import check_model, table_of
from jaxeos.models.weaknesses import warn_of_weaknesses
from jaxeos.numerics.grid import Fields, Problem, Shape, amended, solve_grid
from jaxeos.numerics.status import Status, verdict
from jaxeos.properties.caloric import has_heat_capacities, heat_capacities, warn_beyond_range
from jaxeos.properties.helmholtz import Phase


def flash_grid(
    model: Model,
    z: Any,
    slots: int,
    branch: str,
    offered: Fields,
    basis: str | None = None,
    later: Sequence[str] | None = None,
) -> Fields:
    """The report of each point. `h`, `s` and `u` are NaN where a heat capacity is missing.

    With a `basis` it is a stream's, and at "mass" a given vapour fraction is by mass. With
    `later`, a point that needs a third slot gets one, and those of its fields by phase are kept.
    """
    given = _checked_pair(offered, branch)
    caloric = [name for name in CALORIC if name in given]
    check_model(model)
    if caloric:
        heat_capacities(table_of(model)[0], f"A flash at given {caloric[0]}")
    points, shape = points_of(model, "z", z, ["cp_ideal"] if caloric else [], **given)
    if _has_branches(given):
        points["retrograde"] = np.broadcast_to(branch != "normal", shape)
    if basis == "mass" and "vapor_fraction" in given:
        masses = constants_of(model, "molar_mass", "A stream")
        points["molar_masses"] = array_module(masses).broadcast_to(masses, points["z"].shape)
    fields = solve_flashes(model, slots, points, shape, is_stream=bool(basis))
    if later is not None:
        fields = _with_third_phases(model, fields, points, later)
    if caloric or basis:
        warn_beyond_range(model, fields["T"])
    warn_of_conditions(model, fields["T"], fields["P"])
    warn_of_weaknesses(model, points["z"], fields)
    if "h" not in fields:
        fields["h"] = fields["s"] = fields["u"] = constant(fields["T"]) * math.nan
    return fields


def solve_flashes(
    model: Model,
    slots: int,
    points: Fields,
    shape: Shape,
    is_stream: bool = False,
    is_seldom: bool = False,
) -> Fields:
    problem = AtConditions
    if "vapor_fraction" in points:
        problem = _AtFraction
    elif slots > 2 and "T" in points and "P" in points:
        problem = _InHaste
    elif "P" in points and ("H" in points or "S" in points):
        problem = _WithoutJumps
    shared = prepared(model, _of_stream if is_stream else _substances)
    return solve_grid(problem(slots, is_seldom), shared, points, shape)


def _checked_pair(offered: Fields, branch: str) -> Fields:
    given = {name: value for name, value in offered.items() if value is not None}
    if set(given) not in map(set, PAIRS):
        pairs = "; ".join(" and ".join(pair) for pair in PAIRS)
        raise TypeError(
            f"Give exactly one of these pairs: {pairs}. You gave {', '.join(given) or 'none'}."
        )
    if arguments.one_of("branch", branch, BRANCHES) != "normal" and not _has_branches(given):
        raise TypeError(
            "Only a flash at a given vapor_fraction, or at T and H, has a retrograde branch."
        )
    return given


def _has_branches(given: Fields) -> bool:
    return "vapor_fraction" in given or given.keys() == {"T", "H"}


def _with_third_phases(model: Model, fields: Fields, points: Fields, kept: Sequence[str]) -> Fields:
    """The fields that are `kept` are NaN at the points for which two slots were enough."""
    shape, count = fields["status"].shape, points["z"].shape[-1]
    for name in kept:
        each = (SLOTS, count) if name == "compositions" else (SLOTS,)
        fields[name] = np.full(shape + each, np.nan)
    # By the phase rule.
    if count < (3 if "T" in points and "P" in points else 2):
        return fields
    marks = (fields["n_phases"] > 2) | (fields["status"] == Status.NOT_CONVERGED.value)
    return amended(
        fields, marks, functools.partial(solve_flashes, model, SLOTS, is_seldom=True), points
    )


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
    """It reports a liquid and a vapour and, with more than two slots, each phase."""

    slots: int = 2
    # It changes no code, and so is no part of a kernel's key in the cache.
    is_seldom: bool = dataclasses.field(default=False, repr=False)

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
            fields |= {
                "fractions": jnp.where(found.is_present, found.fractions, 0),
                "compositions": jnp.stack([phase.amounts for phase in states]),
                "rho": jnp.stack([phase.rho for phase in states]),
            }
        return fields if shared.makeup else fields | _liquid_and_vapor(given, found, states)


def _liquid_and_vapor(given: Conditions, found: Equilibrium, states: list[Phase]) -> Fields:
    """Two liquids count as one."""
    vapor, liquid, *others = states
    x, rho, K = liquid.amounts, liquid.rho, jnp.exp(-found.log_K[0])
    if others:
        has_both = found.n_phases > 2
        second = found.fractions[2] / jnp.where(has_both, found.fractions[1:].sum(), 1)
        shares = jnp.where(has_both, jnp.stack([1 - second, second]), jnp.array([1.0, 0.0]))
        x = shares @ jnp.stack([liquid.amounts, others[0].amounts])
        rho = 1 / (shares[0] / liquid.rho + shares[1] / others[0].rho)
        greater = lax.stop_gradient(found.log_K.max(0))  # So that no ratio overflows.
        K = jnp.exp(-greater) / (shares @ jnp.exp(found.log_K - greater))
    return {
        "vapor_fraction": given.vapor_fraction(found),
        "x": x,
        "y": vapor.amounts,
        "K": K,
        "rho_liquid": rho,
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
        search = isochore.from_raoult if "V" in point else fraction.from_raoult
        two = search(self.given(shared, point)._replace(slots=2))
        return _outcome(two.widened(self.slots))

    def rescue(self, shared: Substances, point: Fields) -> tuple[Equilibrium, Array]:
        search = isochore.from_cold if "V" in point else fraction.along_line
        return _outcome(*search(self.given(shared, point)))
