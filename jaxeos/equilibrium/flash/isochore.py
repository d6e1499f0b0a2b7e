"""The flash at a given volume and vapour fraction.

As a closed vessel warms, its vapour fraction rises. If it is filled beyond its critical density,
the liquid then swells, and the fraction falls again to 0. So there may be two answers.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxeos.equilibrium import estimates
from jaxeos.equilibrium.flash import fraction, searches
from jaxeos.equilibrium.flash.conditions import Conditions
from jaxeos.equilibrium.flash.phases import UNKNOWN, Equilibrium
from jaxeos.numerics.newton import choose

# Over the components' mean Tc: where to start, and the warmest guess from Raoult's law.
COLDEST, WARMEST_GUESS = 0.3, 0.95
BISECTIONS = 10
# Where the vapour fills this share of the vessel, the fraction still rises with T.
MOSTLY_VAPOR = 0.75
# In ln T. A step is at most this part of the fraction's miss, in log odds, so as to leap no peak.
SHORTEST_STEP, LONGEST_STEP, STEP_BY_MISS, LAST_STEP = 5e-4, 0.06, 0.05, 1e-6
MOST_SAMPLES, GREATEST_DRIFT = 600, 1e-4
MOST_COLD_SAMPLES = 15  # Which reach 0.7 Tc, the highest of triple points.
GRAZING = 1e-3  # In log odds: more than the fraction can rise and fall within the shortest step.
NEAR_END = 0.05  # A fraction this near that of the last two phases may yet be reached.


def from_raoult(given: Conditions) -> Equilibrium:
    """`n_phases` is `UNKNOWN` unless the answer is beyond doubt."""
    point, mean_Tc = given.point, given.z @ given.fluid.curves.Tc

    def guess_at(T: Array) -> Equilibrium:
        return fraction.estimate(given._replace(point=point | {"T": T}))

    def halve(_: int, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = jnp.sqrt(ends[0] * ends[1])
        is_cold = given.excess("V", guess_at(middle)) < 0
        return choose(is_cold, (middle, ends[1]), (ends[0], middle))

    T = lax.fori_loop(0, BISECTIONS, halve, (COLDEST * mean_Tc, WARMEST_GUESS * mean_Tc))[0]
    root = fraction.polish(given, guess_at(T), fraction.ITERATIONS, ~point["retrograde"])
    found, feed = given.as_given(root.unknowns)
    vapor = found.phases.states(feed)[0]
    is_thin = vapor.odds < estimates.DENSEST_VAPOR * estimates.critical_odds(given.fluid, vapor.x)
    likely = root.converged & is_thin & (found.fractions[0] / vapor.rho > MOSTLY_VAPOR * point["V"])
    is_stable, _ = fraction.test_phases(given, found, likely)
    return found._replace(n_phases=jnp.where(is_stable, 2, UNKNOWN))


class _Walk(NamedTuple):
    """`last` is the warmest state so far that has a vapour and lies before the answer."""

    last: Equilibrium
    miss: Array
    least_miss: Array
    step: Array  # The longest that is still allowed. It halves at each step too far.
    skips: Array  # Whether the next answer is to be passed over.
    is_bracketed: Array
    failure: Array  # The `n_phases` of a flash that was not solved, or else −1.
    samples: Array


def from_cold(given: Conditions) -> tuple[Equilibrium, Array]:
    """By flashes at given T and V. Also whether it is certain that there is no answer."""
    share = given.point["vapor_fraction"]
    vessel = {name: value for name, value in given.point.items() if name != "vapor_fraction"}

    def advance(walk: _Walk) -> _Walk:
        is_first = walk.last.n_phases < 2
        stride = jnp.clip(STEP_BY_MISS * jnp.abs(walk.miss), SHORTEST_STEP, LONGEST_STEP)
        log_T = walk.last.log_T + jnp.where(is_first, 0, jnp.minimum(stride, walk.step))
        at_T = given._replace(point=vessel | {"T": jnp.exp(log_T)})
        found, is_beyond = searches.at_volume(at_T)
        boils = found.is_solved & (found.n_phases > 1) & ~at_T.is_all_liquid(found)
        miss = _log_odds(at_T.vapor_fraction(found)) - _log_odds(share)
        crosses = boils & ~is_first & ((miss > 0) != (walk.miss > 0))
        goes_on = boils & (~crosses | walk.skips)
        walk = walk._replace(
            failure=jnp.where(found.is_solved | is_beyond, -1, found.n_phases),
            samples=walk.samples + 1,
            least_miss=jnp.fmin(walk.least_miss, jnp.where(boils, jnp.abs(miss), jnp.inf)),
        )
        onward = walk._replace(last=found, miss=miss, skips=walk.skips & ~crosses)
        # A vessel that is full of liquid when it is cold stays so.
        step = jnp.where(is_first, 0, (log_T - walk.last.log_T) / 2)
        shorter = walk._replace(step=step, is_bracketed=crosses)
        # A reference equation may have no liquid so cold.
        is_too_cold = is_first & (walk.failure == UNKNOWN) & (walk.samples < MOST_COLD_SAMPLES)
        warmer = walk._replace(last=walk.last._replace(log_T=log_T + LONGEST_STEP))
        return choose(goes_on, onward, choose(is_too_cold, warmer, shorter))

    def unfinished(walk: _Walk) -> Array:
        is_crowded = walk.failure > given.slots
        return (walk.step > LAST_STEP) & ~is_crowded & (walk.samples < MOST_SAMPLES)

    no, zero = jnp.array(False), jnp.array(0)
    cold = given.blank._replace(log_T=jnp.log(COLDEST * given.z @ given.fluid.curves.Tc))
    longest = jnp.where(jnp.isnan(cold.log_T), 0, LONGEST_STEP)
    start = _Walk(
        cold,
        jnp.zeros(()),
        jnp.array(jnp.inf),
        longest,
        given.point["retrograde"],
        no,
        zero - 1,
        zero,
    )
    walk = lax.while_loop(unfinished, advance, start)

    has_vapor = (walk.last.n_phases > 1) & (walk.step <= LAST_STEP) & ~walk.skips
    is_near = has_vapor & (jnp.abs(given.vapor_fraction(walk.last) - share) < NEAR_END)
    root = fraction.polish(given, walk.last, fraction.ITERATIONS, is_near)
    stayed = root.converged & (jnp.abs(root.unknowns.log_T - walk.last.log_T) < GREATEST_DRIFT)
    is_stable, _ = fraction.test_phases(given, root.unknowns, stayed)
    count = jnp.where(is_stable, walk.last.n_phases, jnp.maximum(walk.failure, UNKNOWN))
    has_ended = (walk.failure < 0) & (walk.step <= LAST_STEP) & ~walk.is_bracketed
    is_passed = ~is_near | (root.converged & ~stayed)
    # Two answers may lie within one step, on either side of a peak.
    is_passed &= (walk.least_miss > GRAZING) | (given.point["retrograde"] & ~walk.skips)
    return root.unknowns._replace(n_phases=count), has_ended & is_passed


def _log_odds(share: Array) -> Array:
    return jnp.log(share) - jnp.log1p(-share)
