"""The flash at a given vapour fraction.

Newton's method from Raoult's law finds most. For the rest, the isotherm or isobar is followed from
the gas, as for a dew point, and each stretch on which the feed splits is sampled by flashes.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.equilibrium import coexistence, estimates
from jaxeos.equilibrium.boundary.line import Line, March
from jaxeos.equilibrium.flash.conditions import Conditions
from jaxeos.equilibrium.flash.jumps import pooled
from jaxeos.equilibrium.flash.phases import UNKNOWN, Equilibrium, affinities_of
from jaxeos.equilibrium.flash.stretch import Scan, end_of_stretch, place_of, scan_stretch
from jaxeos.equilibrium.tangent_plane import SPLIT_THRESHOLD, find_instability
from jaxeos.models.ideal_gas import R
from jaxeos.numerics.newton import Root, choose, newton

COLD_ITERATIONS, ITERATIONS, RAOULT_ITERATIONS = 15, 30, 12
# Beyond this vapour fraction, an earlier drop of another liquid may have evaporated again.
NEARLY_ALL_VAPOR = 0.99
GREATEST_DRIFT = 1e-5  # In ln T or ln P: how far the last solve may move from its samples.
LEAST_WEIGHT = 1e-9  # So that a phase of no amount keeps its slot.


def from_raoult(given: Conditions) -> Equilibrium:
    """`n_phases` is `UNKNOWN` unless the answer is beyond doubt."""
    fluid, point = given.fluid, given.point
    root = polish(given, estimate(given), COLD_ITERATIONS, ~point["retrograde"])
    found, feed = given.as_given(root.unknowns)
    vapor, liquid = found.phases.states(feed)
    is_thin = vapor.odds < estimates.critical_odds(fluid, vapor.amounts)
    # With both phases stable, the determinant's sign is that of the vapour fraction's slope
    # along the line, on which a normal state condenses.
    likely = root.converged & (root.orientation < 0) & (is_thin | (len(feed.z) == 1))
    is_partial = point["vapor_fraction"] < NEARLY_ALL_VAPOR
    likely &= is_partial | estimates.is_dilute(fluid, vapor, liquid.x)
    is_stable, _ = test_phases(given, found, likely)
    return found._replace(n_phases=jnp.where(is_stable, 2, UNKNOWN))


def along_line(given: Conditions) -> tuple[Equilibrium, Array]:
    """The equilibrium, and whether it is certain that there is none.

    Only if no true vapour has the fraction does the lighter of two liquids count as one.
    """

    def attempt(last: _Attempt) -> _Attempt:
        strict = last.number == 0
        found, impossible, met_liquids = _search_line(given, strict)
        is_final = ~strict | ~met_liquids | (found.n_phases != UNKNOWN)
        return _Attempt(found, impossible & last.impossible, last.number + 1, is_final)

    start = _Attempt(given.blank, jnp.array(True), jnp.array(0), jnp.array(False))
    return lax.while_loop(lambda last: ~last.is_final, attempt, start)[:2]


class _Attempt(NamedTuple):
    found: Equilibrium
    impossible: Array
    number: Array
    is_final: Array


def _search_line(given: Conditions, strict: Array) -> tuple[Equilibrium, Array, Array]:
    """As `along_line`, and whether any liquids were passed over."""
    no = jnp.array(False)
    line = Line.through(given.fluid, given.point, no)
    start = line.begin()

    def next_stretch(state: tuple[March, Scan]) -> tuple[March, Scan]:
        before, scan = state
        march = line.to_next_crossing(before, no)
        first, last = (end_of_stretch(given, end, strict) for end in (before, march))
        scan = scan._replace(is_doubtful=scan.is_doubtful | before.is_doubtful)
        return march, scan_stretch(given, scan.afresh(first, last, before.low_is_unstable), strict)

    march, scan = lax.while_loop(
        lambda state: ~state[0].is_over & ~state[1].is_bracketed,
        next_stretch,
        (start, Scan.before(given, start)),
    )
    guess, is_crowded = _guess_between(given, scan)
    root = polish(given, guess, ITERATIONS, scan.is_bracketed)
    place = place_of(given, root.unknowns)
    stayed = place > scan.first.place - GREATEST_DRIFT
    stayed &= place < scan.last.place + GREATEST_DRIFT
    is_stable, has_another = test_phases(given, root.unknowns, root.converged)
    is_crowded = (has_another & (guess.n_phases == given.slots)) | (scan.is_bracketed & is_crowded)
    # Once flashes have bracketed the answer, it does not matter just where its stretch ends.
    certain = ~scan.is_doubtful & (scan.is_bracketed | ~march.is_doubtful)
    failure = jnp.where(is_crowded, given.slots + 1, UNKNOWN)
    count = jnp.where(is_stable & stayed & certain, guess.n_phases, failure)
    # A gas that thickens into a liquid little by little passes no fraction on the way.
    thickens = ~scan.has_jump & (scan.first.lacks_vapor | scan.last.lacks_vapor)
    impossible = certain & jnp.where(scan.is_bracketed, thickens, march.is_finished)
    return root.unknowns._replace(n_phases=count), impossible, scan.met_liquids


def _guess_between(given: Conditions, scan: Scan) -> tuple[Equilibrium, Array]:
    """Across a jump, the phases of both sides. Also whether there are too many for the slots."""
    first, last, nearest = scan.first, scan.last, scan.nearest.found
    is_jump = scan.has_jump & scan.is_narrow & (scan.nearest.miss > 0)
    one, other = (
        jnp.where(end.lacks_vapor, 0, given.vapor_fraction(end.found)) for end in (first, last)
    )
    weight = (one - given.point["vapor_fraction"]) / (one - other)
    weight = jnp.clip(weight, LEAST_WEIGHT, 1 - LEAST_WEIGHT)
    both, fits = pooled(first.found, last.found, weight, given.z)
    guess = choose(is_jump & fits, both, nearest)
    count = jnp.clip(guess.n_phases, 2, given.slots)
    return guess._replace(n_phases=count), nearest.is_crowded | (is_jump & ~fits)


def estimate(given: Conditions) -> Equilibrium:
    fluid, point, z = given.fluid, given.point, given.z
    share, curves = point["vapor_fraction"], fluid.curves
    terms = estimates.ROUGH_TERMS if len(z) > 1 else curves.pressure_series.shape[1]

    def raoult(place: Array) -> tuple[Array, Array, Array]:
        log_T = jnp.log(point["T"]) if "T" in point else -place
        log_P = place if "T" in point else jnp.log(point["P"])
        return curves.log_pressure(jnp.exp(log_T), terms) - log_P, log_T, log_P

    def imbalance(place: Array) -> Array:
        K = affinities_of(raoult(place)[0])
        x = z / (1 - share + share * K)
        return jnp.log(x @ K / x.sum())

    def iterate(_: int, state: tuple[Array, ...]) -> tuple[Array, ...]:
        place, low, high = state
        value, slope = jax.jvp(imbalance, (place,), (jnp.ones(()),))
        low, high = choose(value > 0, (place, high), (low, place))
        trial = place - value / slope
        return jnp.where((trial >= low) & (trial <= high), trial, (low + high) / 2), low, high

    dew, bubble = (
        estimates.raoult(fluid, point["T"], z, kind)[0]
        if "T" in point
        else -jnp.log(estimates.raoult_temperature(fluid, point["P"], z, kind))
        for kind in (False, True)
    )
    start = bubble + share * (dew - bubble), dew - 0.01, bubble + 0.01
    log_K, log_T, log_P = raoult(lax.fori_loop(0, RAOULT_ITERATIONS, iterate, start)[0])
    T, K = jnp.exp(log_T), affinities_of(log_K)
    x = z / (1 - share + share * K)
    y = x * K
    liquid, ideal = (
        estimates.liquid_log_odds(fluid, T, x),
        log_P - jnp.log(R * T * fluid.equation.max_density(T, y)),
    )
    vapor = jnp.minimum(ideal, jnp.log(estimates.DENSEST_VAPOR * estimates.critical_odds(fluid, y)))
    if len(z) == 1:
        liquid, vapor = (odds[0] for odds in curves.log_odds(T / curves.Tc))
    return Equilibrium.of_two(log_K, jnp.stack([vapor, liquid]), share, log_T, log_P)


def _contrasts(found: Equilibrium) -> Array:
    """Roughly those of `coexistence`, between each slot and the one before."""
    return jnp.diff(found.log_K, axis=0, prepend=0.0) + jnp.diff(found.log_odds)[:, None]


def polish(given: Conditions, guess: Equilibrium, max_iterations: int, active: ArrayLike) -> Root:
    guess = given.as_given(guess)[0]
    # The equations of a scarce component, and of a thin vapour, are nearly linear.
    reach = guess._replace(
        log_K=1 + 0.3 * jnp.abs(guess.log_K),
        log_odds=jnp.hstack([1 + 0.3 * jnp.abs(guess.log_odds[0]), *[0.5] * (given.slots - 1)]),
        fractions=jnp.ones(given.slots),
        log_T=jnp.array(0.1),
        log_P=jnp.array(2.0),
    )

    def tolerance(found: Equilibrium) -> Array:
        each = jnp.stack([coexistence.step_tolerance(own, given.z) for own in _contrasts(found)])
        return jnp.where(found.is_present[1:], each, 0).max()

    return newton(
        given.residual,
        guess,
        max_step=reach,
        max_iterations=max_iterations,
        tolerance=tolerance,
        active=active,
    )


def test_phases(given: Conditions, root: Equilibrium, active: Array) -> tuple[Array, Array]:
    """Whether its phases are stable; and whether they coexist, but another would join them."""
    found, feed = given.as_given(root)
    basins = found.phases.basins(feed)
    is_distinct = jnp.abs(_contrasts(found)).max(1) > coexistence.LEAST_CONTRAST
    is_in_order = (jnp.diff(found.log_odds) > 0) & (found.fractions[1:] >= 0)
    coexist = active & ((is_distinct & is_in_order) | ~found.is_present[1:]).all()
    coexist &= jnp.stack([basin.curvature > 0 for basin in basins]).all()
    if len(feed.z) == 1:
        return coexist, jnp.array(False)
    another = find_instability(
        given.fluid, found.phases.plane(feed), basins, SPLIT_THRESHOLD, coexist, rough=True
    )
    return coexist & another.is_ruled_out, coexist & another.is_found
