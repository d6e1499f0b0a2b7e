"""The stable assemblage at given T and P, and the search over T for a given H or S."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxeos.equilibrium import tangent_plane
from jaxeos.equilibrium.flash import searches
from jaxeos.equilibrium.flash.conditions import Shared
from jaxeos.equilibrium.flash.feed import Feed, log_shares_of
from jaxeos.equilibrium.flash.split import Equilibrium, equilibrate
from jaxeos.equilibrium.multiphase import gibbs
from jaxeos.equilibrium.multiphase.assemblage import SLOTS, Assemblage, Phases
from jaxeos.equilibrium.plane import Basin, plane_of
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.equilibrium.specification import composition
from jaxeos.equilibrium.tangent_plane import SPLIT_THRESHOLD
from jaxeos.models.ideal_gas import R
from jaxeos.numerics import secant
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.newton import choose, newton

MAX_ROUNDS = 12
# Across a jump, phases this alike are the same one.
SAME_PHASE, JUMP_WIDTH = 0.02, 1e-11


def feed_of(assemblage: Assemblage, fluid: Fluid, point: Fields) -> Feed:
    T = point.get("T", jnp.exp(assemblage.log_T))
    return Feed(fluid.equation, T, point["P"], composition(point))


def excess(assemblage: Assemblage, shared: Shared, point: Fields) -> Array:
    """Over the given T, H or S, with no unit."""
    if "T" in point:
        return assemblage.log_T - jnp.log(point["T"])
    fluid, capacities = shared
    assert capacities is not None
    feed = feed_of(assemblage, fluid, point)
    h, s = assemblage.caloric(feed, capacities)
    return (h - point["H"]) / (R * feed.T) if "H" in point else (s - point["S"]) / R


def residual(unknowns: Array, shared: Shared, point: Fields) -> Array:
    assemblage = Assemblage.from_vector(unknowns)
    imbalance = assemblage.imbalance(feed_of(assemblage, shared[0], point))
    return jnp.append(imbalance, excess(assemblage, shared, point))


def isothermal(fluid: Fluid, point: Fields, log_T: Array, hasty: bool = False) -> Assemblage:
    """The best that two phases can do or, if `hasty`, their first split; and from there a third."""
    feed = Feed(fluid.equation, point.get("T", jnp.exp(log_T)), point["P"], composition(point))
    two = equilibrate(fluid, *feed[1:], hasty=hasty)
    phases, count = _from_split(feed, two), two.n_phases
    if len(feed.z) > 2:
        phases, count = lax.cond(
            ((count == 3) | (count == 0)) & two.is_split & ((feed.z > 0).sum() > 2),
            lambda T, P, z, two, phases: _add_phases(
                fluid, Feed(fluid.equation, T, P, z), two, phases
            ),
            lambda T, P, z, two, phases: (phases, two.n_phases),
            *feed[1:],
            two,
            phases,
        )
    return Assemblage.of(phases, log_T, count)


def _from_split(feed: Feed, two: Equilibrium) -> Phases:
    first, second = log_shares_of(two.split)
    log_shares = jnp.stack([first, second, second])
    totals = jnp.exp(log_shares) @ feed.z
    fractions = jnp.where(two.is_split, totals * jnp.array([1, 1, 0]), jnp.array([1.0, 0, 0]))
    log_ratios = jnp.where(two.is_split, log_shares - jnp.log(totals)[:, None], 0)
    return Phases(log_ratios, jnp.append(two.split[-2:], two.split[-1]), fractions)


class _Round(NamedTuple):
    phases: Phases
    energy: Array
    trial: Array  # NaN if none lies below the plane.
    settled: Array
    rejections: Array  # Slots that the trial has taken in vain.
    tries: Array


def _add_phases(fluid: Fluid, feed: Feed, two: Equilibrium, start: Phases) -> tuple[Phases, Array]:
    """A new phase takes the empty slot, or else each of the full ones in turn."""

    def unfinished(state: _Round) -> Array:
        places = jnp.where(state.phases.n_present < SLOTS, 1, SLOTS)
        return ~jnp.isnan(state.trial[0]) & (state.rejections < places) & (state.tries < MAX_ROUNDS)

    def next_round(state: _Round) -> _Round:
        old, new = state.phases, feed.plane(two.split).phase(feed.equation, state.trial)
        slot = jnp.arange(SLOTS) == SLOTS - 1 - state.rejections
        fractions = jnp.where(slot, 0, old.fractions)
        fractions = jnp.where(
            old.n_present < SLOTS, fractions, fractions + slot * (1 - fractions.sum())
        )
        guess = Phases(
            jnp.where(slot[:, None], state.trial - jnp.log(new.amounts.sum()), old.log_ratios),
            jnp.where(slot, jnp.log(new.odds), old.log_odds),
            fractions,
        )
        phases, last = gibbs.minimise(feed, guess)
        # A first trace of a new phase lowers the energy by less than rounding.
        margin = jnp.where(phases.n_present > old.n_present, last.noise, -last.noise)
        better = last.converged & (last.energy < state.energy + margin)
        phases = phases.in_order()
        tested = _test(fluid, feed, phases, better)
        improved = _Round(
            phases, last.energy, tested.trial, tested.settled, jnp.array(0), state.tries
        )
        state = choose(better, improved, state._replace(rejections=state.rejections + 1))
        return state._replace(tries=state.tries + 1)

    zero = jnp.array(0)
    first = _Round(start, two.energy, two.trial, jnp.array(False), zero, zero)
    final = lax.while_loop(unfinished, next_round, first)
    stable = jnp.isnan(final.trial[0]) & final.settled
    fourth = (final.rejections == SLOTS) & ((feed.z > 0).sum() > SLOTS)
    return final.phases, jnp.where(stable, final.phases.n_present, 4 * fourth)


def _test(fluid: Fluid, feed: Feed, phases: Phases, active: Array) -> tangent_plane.Instability:
    states = phases.states(feed)
    each = [jax.tree.map(lambda field, at=at: field[at], states) for at in range(SLOTS)]
    basins = [Basin.of(feed.equation, *pair) for pair in zip(each, phases.log_ratios, strict=True)]
    plane = plane_of(feed.equation, each[0], feed.z, phases.log_ratios[0], feed.P)
    return tangent_plane.find_instability(fluid, plane, basins, SPLIT_THRESHOLD, active, rough=True)


def at_pressure(shared: Shared, point: Fields) -> tuple[Assemblage, Array]:
    """The assemblage of given H or S, and whether that lies beyond the range of temperatures."""
    z = composition(point)

    def sample(log_T: Array, _: None) -> tuple[Array, Assemblage, None]:
        assemblage = isothermal(shared[0], point, log_T)
        return excess(assemblage, shared, point), assemblage, None

    axis, start = searches.temperatures(shared, point)
    blank = Assemblage.blank(len(z))
    bracket = secant.close_in(sample, axis, start, blank, lambda *_: JUMP_WIDTH)[0]
    cold, hot = bracket.under.state, bracket.over.state
    jump = (
        ~bracket.is_matched
        & (bracket.width < JUMP_WIDTH)
        & (cold.n_phases > 0)
        & (hot.n_phases > 0)
    )
    # At one T, as where a binary has three phases, H fixes how much of each side's there is.
    phases, fits = _blend(cold.phases, hot.phases, bracket.weight, z)
    fits &= (cold.n_phases <= SLOTS) & (hot.n_phases <= SLOTS)
    root = newton(
        lambda unknowns: residual(unknowns, shared, point),
        Assemblage.of(phases, cold.log_T, phases.n_present).to_vector(),
        max_step=2.0,
        max_iterations=40,
        active=jump & fits,
    )
    solved = Assemblage.from_vector(root.unknowns)
    stayed = root.converged & (jnp.abs(solved.log_T - cold.log_T) < searches.GREATEST_DRIFT)
    stayed &= (~solved.is_present | (solved.fractions > 0)).all()
    solved = solved._replace(n_phases=jnp.where(stayed, phases.n_present, 4.0 * (jump & ~fits)))
    latest = bracket.latest.state
    return choose(bracket.is_matched, latest, solved), bracket.is_beyond & (latest.n_phases > 0)


def _blend(cold: Phases, hot: Phases, weight: Array, z: Array) -> tuple[Phases, Array]:
    """The phases of both, and whether the slots hold them."""
    blend, fits = cold._replace(fractions=(1 - weight) * cold.fractions), jnp.array(True)
    for at in range(SLOTS):
        apart = jnp.where(blend.fractions > 0, blend.distances(hot, z)[:, at], jnp.inf)
        is_new, is_there = apart.min() > SAME_PHASE, hot.fractions[at] > 0
        fits &= ~(is_there & is_new & (blend.n_present == SLOTS))
        slot = is_there & (jnp.arange(SLOTS) == jnp.where(is_new, blend.n_present, apart.argmin()))
        blend = Phases(
            jnp.where((slot & is_new)[:, None], hot.log_ratios[at], blend.log_ratios),
            jnp.where(slot & is_new, hot.log_odds[at], blend.log_odds),
            blend.fractions + slot * weight * hot.fractions[at],
        )
    return blend, fits
