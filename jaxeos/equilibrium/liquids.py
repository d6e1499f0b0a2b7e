"""The dew point of one kind of liquid, beside which the other kind may have formed already.

The isotherm or isobar is followed by flashes, toward higher pressure or lower temperature. No step
is longer than would bring that liquid's tangent-plane distance to zero, so none can leap over it.
"""

import dataclasses
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxeos.equilibrium import estimates
from jaxeos.equilibrium.boundary import line
from jaxeos.equilibrium.flash.conditions import SLOTS, Conditions
from jaxeos.equilibrium.flash.jumps import pooled
from jaxeos.equilibrium.flash.phases import Equilibrium
from jaxeos.equilibrium.flash.responses import is_aqueous
from jaxeos.equilibrium.flash.stretch import place_of
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.equilibrium.tangent_plane import Minimum, each_minimum
from jaxeos.kernels.tracing import is_traced
from jaxeos.models import arguments
from jaxeos.models.model import Model
from jaxeos.models.points import is_water
from jaxeos.numerics.grid import Fields, Problem
from jaxeos.numerics.newton import choose, newton
from jaxeos.numerics.status import verdict
from jaxeos.numerics.unknowns import as_vector

KINDS = "aqueous", "organic"
# How fast a drop's distance, over RT, can fall with ln P and with ln T. The latter is its heat of
# condensation over RT.
STEEPEST = {"T": 1.5, "P": 20.0}
# The fall in that distance which one step allows for.
LEAST_FALL, GREATEST_FALL = 0.003, 0.4
# In ln T or ln P: where bisection hands over to Newton's method, and how far that may then move.
NARROW, GREATEST_DRIFT = 1e-7, 1e-4
BELOW_RAOULT = 3.0  # In ln P: where to start if no first drop is known.
MOST_FLASHES, ITERATIONS = 3000, 30
TRACE = 1e-9  # The weight that makes room for a new phase, and changes no other.


def wants_aqueous(model: Model, liquid: str) -> bool:
    aqueous = arguments.one_of("liquid", liquid, KINDS) == "aqueous"
    if aqueous and not is_traced(water := is_water(model)) and not np.any(water):
        raise ValueError("An aqueous liquid needs water among the model's components.")
    return aqueous


class _Flashed(NamedTuple):
    place: Array
    found: Equilibrium
    has_liquid: Array


class _Walk(NamedTuple):
    """The liquid comes or goes between `low` and `high`, once the latter's place is finite."""

    low: _Flashed
    high: _Flashed
    next_place: Array
    skips: Array  # Whether the next change is to be passed over.
    flashes: Array
    has_failed: Array

    @property
    def is_narrow(self) -> Array:
        return self.high.place - self.low.place < NARROW


class _Drop(NamedTuple):
    found: Equilibrium
    slot: Array  # The drop's, whose fraction is 0.


@dataclasses.dataclass(frozen=True)
class LaterDew(Problem):
    """A point has the T or P at which to `start`, or 0; and marks which component is `water`."""

    title = "the dew point of one liquid"
    is_uneven = True
    signed = ("start", "water")

    def blank(self, point: Fields) -> _Drop:
        return _Drop(Equilibrium.blank(SLOTS, len(point["z"])), jnp.array(0))

    def search(self, shared: Fluid, point: Fields) -> tuple[_Drop, Array]:
        given = Conditions(shared, None, point, SLOTS)
        is_dry = point["aqueous"] & (given.z @ point["water"] == 0)
        walk = _walk(given, ~is_dry & jnp.isfinite(given.z.sum()))
        without, beside = choose(walk.low.has_liquid, (walk.high, walk.low), (walk.low, walk.high))
        both, fits = pooled(without.found, beside.found, jnp.array(TRACE), given.z)
        slot = jnp.where(both.is_present, both.fractions, jnp.inf).argmin()
        is_slot = jnp.arange(SLOTS) == slot
        has_new_phase = fits & (both.n_phases > without.found.n_phases)
        is_drop = walk.is_narrow & has_new_phase & (is_slot & _are_wanted(given, both)).any()
        root = newton(
            lambda drop: self.residual(drop, shared, point),
            _Drop(both, slot),
            max_step=1.0,
            max_iterations=ITERATIONS,
            active=is_drop,
        )
        found = root.unknowns.found
        stayed = jnp.abs(place_of(given, found) - walk.low.place) < GREATEST_DRIFT
        is_solved = root.converged & stayed & (is_slot | (found.fractions >= -TRACE)).all()
        # It may be a bubble that is new, or a dense gas may have thickened into that liquid.
        is_other = has_new_phase | (beside.found.n_phases == without.found.n_phases)
        has_none = jnp.where(walk.is_narrow, is_other & ~is_drop, walk.next_place > _end(given))
        return root.unknowns, verdict(is_solved, is_dry | (has_none & ~walk.has_failed))

    def residual(self, unknowns: _Drop, shared: Fluid, point: Fields) -> Array:
        given = Conditions(shared, None, point, SLOTS)
        found, feed = given.as_given(unknowns.found)
        amount = jnp.where(jnp.arange(SLOTS) == unknowns.slot, found.fractions, 0).sum()
        held = given.excess("T" if "T" in point else "P", found)
        return as_vector([found.imbalance(feed), found.fractions.sum() - 1, held, amount])

    def report(self, unknowns: _Drop, shared: Fluid, point: Fields) -> Fields:
        found, feed = Conditions(shared, None, point, SLOTS).as_given(unknowns.found)
        states, log_ratios = found.phases.states(feed), found.phases.log_ratios
        x, rho = (jnp.stack([getattr(own, name) for own in states]) for name in ("x", "rho"))
        slots = jnp.arange(SLOTS)
        drop = (slots == unknowns.slot).astype(float)
        gas = (slots == jnp.where(unknowns.slot == 0, 1, 0)).astype(float)
        return {
            "T": feed.T,
            "P": feed.P,
            "x": drop @ x,
            "y": gas @ x,
            "K": jnp.exp((gas - drop) @ log_ratios),
            "rho_liquid": drop @ rho,
            "rho_vapor": gas @ rho,
            "n_liquids": jnp.ones((), jnp.int32),
        }


def _are_wanted(given: Conditions, found: Equilibrium) -> Array:
    """Whether each slot has a liquid of the kind."""
    x = jnp.stack([phase.x for phase in found.phases.states(given.as_given(found)[1])])
    # Past its retrograde dew point a gas may be as dense as any liquid, and is still the gas.
    may_be_first = given.point["aqueous"] | ~given.point["retrograde"]
    is_liquid = (jnp.arange(SLOTS) > 0) | (may_be_first & given.is_all_liquid(found))
    is_of_kind = is_aqueous(x, given.point["water"]) == given.point["aqueous"]
    return found.is_present & is_liquid & is_of_kind


def _start(given: Conditions) -> Array:
    fluid, point, z = given.fluid, given.point, given.z
    if "T" in point:
        raoult = estimates.raoult(fluid, point["T"], z, False)[0]
        far = jnp.minimum(raoult, jnp.log(z @ fluid.curves.Pc)) - BELOW_RAOULT
        known = jnp.log(point["start"])
    else:
        far = -jnp.log(line.HIGHEST_REDUCED_T * jnp.where(z > 0, fluid.curves.Tc, 0).max())
        known = -jnp.log(point["start"])
    return jnp.where(point["start"] > 0, known - GREATEST_DRIFT, far)


def _end(given: Conditions) -> Array:
    if "T" in given.point:
        return jnp.log(line.HIGHEST_PRESSURE)
    return -jnp.log(line.lowest_temperature(given.fluid, given.z))


def _walk(given: Conditions, active: Array) -> _Walk:
    point = given.point

    def unfinished(walk: _Walk) -> Array:
        is_open = ~walk.is_narrow & (walk.next_place <= _end(given))
        return active & is_open & ~walk.has_failed & (walk.flashes < MOST_FLASHES)

    def iterate(walk: _Walk) -> _Walk:
        place = walk.next_place
        T, P = (point["T"], jnp.exp(place)) if "T" in point else (jnp.exp(-place), point["P"])
        found = given.isothermal(T, P)
        latest = _Flashed(place, found, _are_wanted(given, found).any())
        has_changed = latest.has_liquid != walk.low.has_liquid
        is_beyond = has_changed & ~walk.skips
        low, high = choose(is_beyond, (walk.low, latest), (latest, walk.high))
        is_bracketed = jnp.isfinite(high.place)
        onward = place + _stride(given, latest, ~is_bracketed & found.is_solved)
        return _Walk(
            low,
            high,
            jnp.where(is_bracketed, (low.place + high.place) / 2, onward),
            walk.skips & ~has_changed,
            walk.flashes + 1,
            ~found.is_solved | (has_changed & (walk.flashes == 0)),
        )

    no = jnp.array(False)
    low, high = (_Flashed(jnp.array(end), given.blank, no) for end in (-jnp.inf, jnp.inf))
    start = _Walk(low, high, _start(given), point["retrograde"], jnp.array(0), no)
    return lax.while_loop(unfinished, iterate, start)


def _stride(given: Conditions, at: _Flashed, active: Array) -> Array:
    """Where the gas is soft, a drop can form with no minimum to announce it."""
    point, feed = given.point, given.as_given(at.found)[1]
    basins = at.found.phases.basins(feed)

    def visit(least: Array, minimum: Minimum) -> Array:
        is_of_kind = is_aqueous(minimum.phase.x, point["water"]) == point["aqueous"]
        return jnp.where(is_of_kind, jnp.minimum(least, minimum.distance), least)

    fall = GREATEST_FALL * basins[0].curvature
    plane = at.found.phases.plane(feed)
    fall, _ = each_minimum(given.fluid, plane, basins, visit, fall, active & ~at.has_liquid)
    return jnp.maximum(fall, LEAST_FALL) / STEEPEST["T" if "T" in point else "P"]
