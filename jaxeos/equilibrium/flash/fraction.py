"""The flash at a given vapour fraction.

Newton's method from Raoult's law finds most. For the rest, the isotherm or isobar is followed from
the gas, as for a dew point, and each stretch on which the feed splits is sampled by flashes.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.equilibrium import coexistence, estimates, tangent_plane
from jaxeos.equilibrium.boundary.line import Line, March, State
from jaxeos.equilibrium.flash import conditions
from jaxeos.equilibrium.flash.conditions import Shared
from jaxeos.equilibrium.flash.mixture import Mixture
from jaxeos.equilibrium.plane import Basin, plane_of
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.equilibrium.specification import composition
from jaxeos.models.ideal_gas import R
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.newton import Root, choose, newton
from jaxeos.properties import helmholtz

COLD_ITERATIONS, ITERATIONS, RAOULT_ITERATIONS = 15, 30, 12
# Beyond this vapour fraction, an earlier drop of another liquid may have evaporated again.
NEARLY_ALL_VAPOR = 0.99
SAMPLES, MOST_DIP_ZOOMS, LEAST_ZOOMS, MOST_ZOOMS = 12, 7, 10, 55
# Samples are good guesses when they miss by this part of the lesser phase.
GOOD_GUESS = 0.02
GREATEST_DRIFT = 1e-5


def from_raoult(shared: Shared, point: Fields) -> Mixture:
    """`n_phases` is 0 unless the answer is beyond doubt."""
    fluid, share = shared[0], point["vapor_fraction"]
    mixture, root = _polish(
        shared, point, _estimate(fluid, point), COLD_ITERATIONS, ~point["retrograde"]
    )
    liquid, vapor = mixture.phases(conditions.feed_of(mixture, fluid, point))
    thin = vapor.odds < estimates.critical_odds(fluid, vapor.amounts)
    # With both phases stable, the determinant has the sign of the vapour fraction's slope.
    likely = root.converged & (root.orientation > 0) & (thin | (len(vapor.x) == 1))
    likely &= (share < NEARLY_ALL_VAPOR) | estimates.is_dilute(fluid, vapor, liquid.x)
    count = _count_phases(fluid, point, mixture, likely)
    return mixture._replace(n_phases=jnp.where(count == 2, 2.0, 0.0))


def along_line(shared: Shared, point: Fields) -> tuple[Mixture, Array]:
    """The mixture, and whether it is certain that there is none."""
    fluid = shared[0]
    line = Line.through(fluid, point, jnp.array(False))

    def next_stretch(state: tuple[March, _Scan]) -> tuple[March, _Scan]:
        before, scan = state
        march = line.to_next_crossing(before, jnp.array(False))
        first, last = (_end_of_stretch(fluid, point, at) for at in (before, march))
        return march, _scan(fluid, point, scan.afresh(first, last, before.low_is_unstable))

    no, nothing = jnp.array(False), _end_of_stretch(fluid, point, line.begin())
    blank = _Scan(nothing, nothing, point["retrograde"].astype(int), jnp.array(0), no, no, no)
    march, scan = lax.while_loop(
        lambda state: ~state[0].is_over & ~state[1].is_bracketed,
        next_stretch,
        (line.begin(), blank),
    )
    mixture, root = _polish(shared, point, scan.nearest.mixture, ITERATIONS, scan.is_bracketed)
    place = _place(point, mixture)
    stayed = (place > scan.first.place - GREATEST_DRIFT) & (
        place < scan.last.place + GREATEST_DRIFT
    )
    count = _count_phases(fluid, point, mixture, root.converged)
    # A fraction that lies within a jump, or among flashes with a third phase, has a third itself.
    crowded = scan.is_bracketed & (scan.nearest.mixture.n_phases == 3)
    certain = ~march.is_doubtful & ~scan.is_doubtful
    count = jnp.where((count == 2) & stayed & certain, 2.0, 3.0 * ((count == 3) | crowded))
    return mixture._replace(n_phases=count), certain & march.is_finished & ~scan.is_bracketed


def _estimate(fluid: Fluid, point: Fields) -> Mixture:
    z, share, curves = composition(point), point["vapor_fraction"], fluid.curves
    terms = estimates.ROUGH_TERMS if len(z) > 1 else curves.pressure_series.shape[1]

    def raoult(place: Array) -> tuple[Array, Array, Array]:
        log_T = jnp.log(point["T"]) if "T" in point else -place
        log_P = place if "T" in point else jnp.log(point["P"])
        return curves.log_pressure(jnp.exp(log_T), terms) - log_P, log_T, log_P

    def imbalance(place: Array) -> Array:
        K = jnp.exp(raoult(place)[0])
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
    T, x = jnp.exp(log_T), z / (1 - share + share * jnp.exp(log_K))
    y = x * jnp.exp(log_K)
    liquid, ideal = (
        estimates.liquid_log_odds(fluid, T, x),
        log_P - jnp.log(R * T * fluid.equation.max_density(T, y)),
    )
    vapor = jnp.minimum(ideal, jnp.log(estimates.DENSEST_VAPOR * estimates.critical_odds(fluid, y)))
    if len(z) == 1:
        liquid, vapor = (odds[0] for odds in curves.log_odds(T / curves.Tc))
    return Mixture(log_K, jnp.zeros(()), liquid, vapor, log_T, log_P, jnp.array(2.0))


def _contrast(mixture: Mixture) -> Array:
    """Roughly that of `coexistence`."""
    return mixture.log_K + mixture.vapor_log_odds - mixture.liquid_log_odds


def _polish(
    shared: Shared, point: Fields, guess: Mixture, max_iterations: int, active: ArrayLike
) -> tuple[Mixture, Root]:
    guess = guess._replace(log_ratio=jnp.zeros(()), n_phases=jnp.array(2.0))
    one = jnp.ones(())
    reach = Mixture(
        1 + 0.3 * jnp.abs(guess.log_K),
        one,
        0.5 * one,
        1 + 0.3 * jnp.abs(guess.vapor_log_odds),
        0.1 * one,
        2 * one,
        one,
    )
    root = newton(
        lambda unknowns: conditions.residual(unknowns, shared, point),
        guess.to_vector(),
        max_step=reach.to_vector(),
        max_iterations=max_iterations,
        tolerance=lambda at: coexistence.step_tolerance(
            _contrast(Mixture.from_vector(at)), point["z"]
        ),
        active=active,
    )
    return conditions.mixture_at(root.unknowns, point), root


def _count_phases(fluid: Fluid, point: Fields, mixture: Mixture, active: Array) -> Array:
    """2 for a stable pair, 3 if another phase would form, and 0 for no true pair."""
    feed = conditions.feed_of(mixture, fluid, point)
    liquid, vapor = mixture.phases(feed)
    log_shares = -jnp.log(mixture.shares[0] + mixture.shares[1] * jnp.exp(mixture.log_K))
    basins = [
        Basin.of(feed.equation, liquid, log_shares),
        Basin.of(feed.equation, vapor, log_shares + mixture.log_K),
    ]
    active &= coexistence.separation(_contrast(mixture)) > coexistence.LEAST_CONTRAST
    active &= (liquid.odds > vapor.odds) & (basins[0].curvature > 0) & (basins[1].curvature > 0)
    if len(feed.z) == 1:
        return 2 * active
    plane = plane_of(feed.equation, vapor, feed.z, log_shares + mixture.log_K, feed.P)
    third = tangent_plane.find_instability(
        fluid, plane, basins, tangent_plane.SPLIT_THRESHOLD, active, rough=True
    )
    return active * (2 * third.is_ruled_out + 3 * third.is_found)


def _place(point: Fields, mixture: Mixture) -> Array:
    """It grows along the line."""
    return mixture.log_P if "T" in point else -mixture.log_T


class _Sample(NamedTuple):
    place: Array
    miss: Array  # Of its vapour fraction.
    is_above: Array
    mixture: Mixture


class _Scan(NamedTuple):
    """The samples between which to look, and how many answers to pass over there."""

    first: _Sample
    last: _Sample
    skipped: Array
    zooms: Array
    is_bracketed: Array
    goes_on: Array
    is_doubtful: Array

    def afresh(self, first: _Sample, last: _Sample, is_split: Array) -> "_Scan":
        return self._replace(first=first, last=last, zooms=jnp.array(0), goes_on=is_split)

    @property
    def nearest(self) -> _Sample:
        return choose(self.first.miss <= self.last.miss, self.first, self.last)


def _end_of_stretch(fluid: Fluid, point: Fields, march: March) -> _Sample:
    """A bubble or dew point. Where the line just ends, the miss is NaN."""
    state: State = march.latest
    is_bubble = state.incipient.is_lighter
    pair = coexistence.pair_at(
        fluid.equation, state.T, composition(point), state.incipient.contrast, state.log_odds
    )
    P = jnp.where(
        march.at_crossing,
        coexistence.pair_pressure(fluid.equation, pair),
        helmholtz.pressure(fluid.equation, *pair.known[:3]),
    )
    mixture = Mixture(
        jnp.where(is_bubble, 1, -1) * jnp.log(pair.ratios),
        jnp.zeros(()),
        jnp.log(pair.liquid.odds),
        jnp.log(pair.vapor.odds),
        jnp.log(state.T),
        jnp.log(point.get("P", P)),
        jnp.array(2.0),
    )
    miss = jnp.where(march.at_crossing, jnp.abs(~is_bubble - point["vapor_fraction"]), jnp.nan)
    return _Sample(_place(point, mixture), miss, ~is_bubble, mixture)


def _flash_at(fluid: Fluid, point: Fields, place: Array, active: Array) -> _Sample:
    T, P = (point["T"], jnp.exp(place)) if "T" in point else (jnp.exp(-place), point["P"])
    mixture = conditions.isothermal(fluid, point, T, P, active)
    excess = mixture.shares[1] - point["vapor_fraction"]
    # A single phase, as in the flat stretch of a pure fluid, is no guess.
    miss = jnp.where(mixture.n_phases == 1, jnp.inf, jnp.abs(excess))
    return _Sample(place, jnp.where(mixture.n_phases > 0, miss, jnp.nan), excess > 0, mixture)


class _Pass(NamedTuple):
    number: Array
    earlier: _Sample
    previous: _Sample
    crossings: Array
    best: tuple[_Sample, _Sample]
    least_miss: Array
    is_doubtful: Array


def _scan(fluid: Fluid, point: Fields, scan: _Scan) -> _Scan:
    """Zoom in on the wanted crossing of the vapour fraction or, with none, on a dip toward it."""
    share = point["vapor_fraction"]

    def zoom(scan: _Scan) -> _Scan:
        first, last, count = scan.first, scan.last, jnp.where(scan.is_bracketed, 2, SAMPLES)

        def next_sample(state: _Pass) -> _Pass:
            along = state.number / count
            place = first.place + (last.place - first.place) * along**2 * (3 - 2 * along)
            is_known = (state.number == count) & ~jnp.isnan(last.miss)
            sample = choose(is_known, last, _flash_at(fluid, point, place, ~is_known))
            previous, failed = state.previous, jnp.isnan(sample.miss)
            sample = choose(failed | (jnp.isinf(sample.miss) & ~is_known), previous, sample)
            crosses = sample.is_above != previous.is_above
            dips = (previous.miss < state.earlier.miss) & (previous.miss < sample.miss)
            dips &= (state.crossings + crosses == 0) & (previous.miss < state.least_miss)
            best = choose(
                crosses, (previous, sample), choose(dips, (state.earlier, sample), state.best)
            )
            least_miss = jnp.where(dips, previous.miss, state.least_miss)
            return _Pass(
                state.number + 1,
                previous,
                sample,
                state.crossings + crosses,
                best,
                least_miss,
                state.is_doubtful | failed,
            )

        start = _Pass(
            jnp.array(1),
            first,
            first,
            jnp.array(0),
            (first, last),
            jnp.array(jnp.inf),
            scan.is_doubtful,
        )
        seen = lax.while_loop(
            lambda state: (state.number <= count) & (state.crossings <= scan.skipped),
            next_sample,
            start,
        )
        found = seen.crossings > scan.skipped
        skipped = jnp.where(found, 0, scan.skipped - seen.crossings)
        zooms = jnp.where(found == scan.is_bracketed, scan.zooms + 1, 0)
        scan = _Scan(*seen.best, skipped, zooms, found, found, seen.is_doubtful)
        rough = jnp.maximum(scan.first.miss, scan.last.miss) > GOOD_GUESS * share * (1 - share)
        # Beside a dip, a sample may be near in its fraction and yet lead to the other answer.
        rough = (rough | (scan.zooms < LEAST_ZOOMS)) & (scan.zooms < MOST_ZOOMS)
        rough &= scan.nearest.miss > 0
        rough &= scan.last.place - scan.first.place < 0.99 * (last.place - first.place)
        dipped = (
            (seen.crossings == 0) & jnp.isfinite(seen.least_miss) & (scan.zooms < MOST_DIP_ZOOMS)
        )
        return scan._replace(goes_on=jnp.where(found, rough, dipped))

    return lax.while_loop(lambda scan: scan.goes_on, zoom, scan)
