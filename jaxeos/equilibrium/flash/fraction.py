"""The flash at a given vapour fraction.

Newton's method from Raoult's law finds most. For the rest, the isotherm or isobar is followed from
the gas, as for a dew point, and each stretch on which the feed splits is sampled by flashes.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.equilibrium import coexistence, estimates
from jaxeos.equilibrium.boundary.line import Line, March
from jaxeos.equilibrium.flash.conditions import Conditions
from jaxeos.equilibrium.flash.phases import UNKNOWN, Equilibrium
from jaxeos.equilibrium.flash.stretch import Scan, end_of_stretch, place_of, scan_stretch
from jaxeos.equilibrium.tangent_plane import SPLIT_THRESHOLD, find_instability
from jaxeos.models.ideal_gas import R
from jaxeos.numerics.newton import Root, choose, newton

COLD_ITERATIONS, ITERATIONS, RAOULT_ITERATIONS = 15, 30, 12
# Beyond this vapour fraction, an earlier drop of another liquid may have evaporated again.
NEARLY_ALL_VAPOR = 0.99
GREATEST_DRIFT = 1e-5


def from_raoult(given: Conditions) -> Equilibrium:
    """`n_phases` is `UNKNOWN` unless the answer is beyond doubt."""
    fluid, point = given.fluid, given.point
    root = _polish(given, _estimate(given), COLD_ITERATIONS, ~point["retrograde"])
    found, feed = given.as_given(root.unknowns)
    vapor, liquid = found.phases.states(feed)
    is_thin = vapor.odds < estimates.critical_odds(fluid, vapor.amounts)
    # With both phases stable, the determinant's sign is that of the vapour fraction's slope
    # along the line, on which a normal state condenses.
    likely = root.converged & (root.orientation < 0) & (is_thin | (len(feed.z) == 1))
    is_partial = point["vapor_fraction"] < NEARLY_ALL_VAPOR
    likely &= is_partial | estimates.is_dilute(fluid, vapor, liquid.x)
    is_stable, _ = _test(given, found, likely)
    return found._replace(n_phases=jnp.where(is_stable, 2, UNKNOWN))


def along_line(given: Conditions) -> tuple[Equilibrium, Array]:
    """The equilibrium, and whether it is certain that there is none."""
    no = jnp.array(False)
    line = Line.through(given.fluid, given.point, no)

    def next_stretch(state: tuple[March, Scan]) -> tuple[March, Scan]:
        before, scan = state
        march = line.to_next_crossing(before, no)
        first, last = end_of_stretch(given, before), end_of_stretch(given, march)
        return march, scan_stretch(given, scan.afresh(first, last, before.low_is_unstable))

    nothing, skipped = end_of_stretch(given, line.begin()), given.point["retrograde"].astype(int)
    march, scan = lax.while_loop(
        lambda state: ~state[0].is_over & ~state[1].is_bracketed,
        next_stretch,
        (line.begin(), Scan(nothing, nothing, skipped, jnp.array(0), no, no, no)),
    )
    root = _polish(given, scan.nearest.found, ITERATIONS, scan.is_bracketed)
    place = place_of(given, root.unknowns)
    stayed = place > scan.first.place - GREATEST_DRIFT
    stayed &= place < scan.last.place + GREATEST_DRIFT
    is_stable, has_third = _test(given, root.unknowns, root.converged)
    # A fraction that lies within a jump, or among flashes with a third phase, has a third itself.
    has_third |= scan.is_bracketed & scan.nearest.found.is_crowded
    certain = ~march.is_doubtful & ~scan.is_doubtful
    count = jnp.where(is_stable & stayed & certain, 2, jnp.where(has_third, 3, UNKNOWN))
    return root.unknowns._replace(n_phases=count), certain & march.is_finished & ~scan.is_bracketed


def _estimate(given: Conditions) -> Equilibrium:
    fluid, point, z = given.fluid, given.point, given.z
    share, curves = point["vapor_fraction"], fluid.curves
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
    return Equilibrium.of_two(log_K, jnp.stack([vapor, liquid]), log_T, log_P)


def _contrast(found: Equilibrium) -> Array:
    """Roughly that of `coexistence`."""
    return found.log_K[0] + jnp.diff(found.log_odds)


def _polish(given: Conditions, guess: Equilibrium, max_iterations: int, active: ArrayLike) -> Root:
    guess = given.as_given(guess)[0]._replace(n_phases=jnp.array(2))
    # The equations of a scarce component, and of a thin vapour, are nearly linear.
    reach = guess._replace(
        log_K=1 + 0.3 * jnp.abs(guess.log_K),
        log_odds=jnp.stack([1 + 0.3 * jnp.abs(guess.log_odds[0]), 0.5]),
        fractions=jnp.ones(2),
        log_T=jnp.array(0.1),
        log_P=jnp.array(2.0),
    )
    return newton(
        given.residual,
        guess,
        max_step=reach,
        max_iterations=max_iterations,
        tolerance=lambda found: coexistence.step_tolerance(_contrast(found), given.z),
        active=active,
    )


def _test(given: Conditions, root: Equilibrium, active: Array) -> tuple[Array, Array]:
    """Whether it is a stable pair of phases; and whether it is a pair that a third would join."""
    found, feed = given.as_given(root)
    vapor, liquid = found.phases.basins(feed)
    is_pair = active & (coexistence.separation(_contrast(found)) > coexistence.LEAST_CONTRAST)
    is_pair &= liquid.phase.odds > vapor.phase.odds
    is_pair &= (liquid.curvature > 0) & (vapor.curvature > 0)
    if len(feed.z) == 1:
        return is_pair, jnp.array(False)
    third = find_instability(
        given.fluid, found.phases.plane(feed), [vapor, liquid], SPLIT_THRESHOLD, is_pair, rough=True
    )
    return is_pair & third.is_ruled_out, is_pair & third.is_found
