"""The flash at a given vapour fraction.

Newton's method from Raoult's law finds most. For the rest, the isotherm or isobar is followed from
the gas, as for a dew point, and each stretch on which the feed splits is sampled by flashes.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.equilibrium import coexistence, estimates, tangent_plane
from jaxeos.equilibrium.boundary.line import Line, March
from jaxeos.equilibrium.flash import conditions
from jaxeos.equilibrium.flash.conditions import Shared
from jaxeos.equilibrium.flash.mixture import Mixture
from jaxeos.equilibrium.flash.stretch import Scan, end_of_stretch, place_of, scan_stretch
from jaxeos.equilibrium.plane import Basin, plane_of
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.equilibrium.specification import composition
from jaxeos.models.ideal_gas import R
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.newton import Root, choose, newton

COLD_ITERATIONS, ITERATIONS, RAOULT_ITERATIONS = 15, 30, 12
# Beyond this vapour fraction, an earlier drop of another liquid may have evaporated again.
NEARLY_ALL_VAPOR = 0.99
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

    def next_stretch(state: tuple[March, Scan]) -> tuple[March, Scan]:
        before, scan = state
        march = line.to_next_crossing(before, jnp.array(False))
        first, last = (end_of_stretch(fluid, point, at) for at in (before, march))
        return march, scan_stretch(fluid, point, scan.afresh(first, last, before.low_is_unstable))

    no, nothing = jnp.array(False), end_of_stretch(fluid, point, line.begin())
    blank = Scan(nothing, nothing, point["retrograde"].astype(int), jnp.array(0), no, no, no)
    march, scan = lax.while_loop(
        lambda state: ~state[0].is_over & ~state[1].is_bracketed,
        next_stretch,
        (line.begin(), blank),
    )
    mixture, root = _polish(shared, point, scan.nearest.mixture, ITERATIONS, scan.is_bracketed)
    place = place_of(point, mixture)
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
