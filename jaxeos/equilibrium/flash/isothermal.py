"""The stable phases at given T and P: the best that two can do, and from there a third."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.equilibrium.flash import gibbs
from jaxeos.equilibrium.flash.phases import UNKNOWN, Equilibrium, Feed, Phases
from jaxeos.equilibrium.flash.split import BestSplit, best_split
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.numerics.newton import choose
from jaxeos.properties import helmholtz

MAX_ROUNDS = 12


def equilibrate(
    fluid: Fluid, feed: Feed, slots: int, active: ArrayLike = True, hasty: bool = False
) -> Equilibrium:
    """If `hasty`, a third phase joins the first split that is unstable, with no other tried."""
    two = best_split(fluid, feed, active, hasty)
    phases, count = two.split.as_phases(feed, two.is_split, slots), two.n_phases
    # At given T and P, the phase rule allows no more phases than components.
    if min(slots, len(feed.z)) > 2:
        is_open = (count > 2) | (count == UNKNOWN)
        phases, count = lax.cond(
            is_open & two.is_split & ((feed.z > 0).sum() > 2),
            lambda feed, two, phases: _add_phases(fluid, feed, two, phases),
            lambda feed, two, phases: (phases, two.n_phases),
            feed,
            two,
            phases,
        )
    return Equilibrium.of(phases, jnp.log(feed.T), jnp.log(feed.P), count)


class _Round(NamedTuple):
    phases: Phases
    energy: Array
    trial: Array  # NaN if none lies below the plane.
    settled: Array
    rejections: Array  # Slots that the trial has taken in vain.
    tries: Array


def _add_phases(fluid: Fluid, feed: Feed, two: BestSplit, start: Phases) -> tuple[Phases, Array]:
    """A new phase takes the empty slot, or else each of the full ones in turn."""
    slots = len(start.fractions)

    def unfinished(state: _Round) -> Array:
        places = jnp.where(state.phases.n_present < slots, 1, slots)
        return ~jnp.isnan(state.trial[0]) & (state.rejections < places) & (state.tries < MAX_ROUNDS)

    def next_round(state: _Round) -> _Round:
        old, new = state.phases, two.split.plane(feed).phase(feed.equation, state.trial)
        slot = old.slots == slots - 1 - state.rejections
        guess = Phases(
            jnp.where(slot[:, None], state.trial - jnp.log(new.amounts.sum()), old.log_ratios),
            jnp.where(slot, jnp.log(new.odds), old.log_odds),
            old.fractions,
        )
        phases, last = gibbs.minimise(feed, guess)
        # A first trace of a new phase lowers the energy by less than rounding.
        margin = jnp.where(phases.n_present > old.n_present, last.noise, -last.noise)
        phases = phases.in_order()
        better = last.converged & (last.energy < state.energy + margin)
        better &= helmholtz.are_states(feed.equation, phases.states(feed))
        tested = phases.instability(fluid, feed, better)
        improved = _Round(phases, last.energy, tested.trial, tested.settled, zero, state.tries)
        state = choose(better, improved, state._replace(rejections=state.rejections + 1))
        return state._replace(tries=state.tries + 1)

    zero = jnp.array(0)
    first = _Round(start, two.energy, two.trial, jnp.array(False), zero, zero)
    final = lax.while_loop(unfinished, next_round, first)
    is_stable = jnp.isnan(final.trial[0]) & final.settled
    is_crowded = (final.rejections == slots) & ((feed.z > 0).sum() > slots)
    otherwise = jnp.where(is_crowded, slots + 1, UNKNOWN)
    return final.phases, jnp.where(is_stable, final.phases.n_present, otherwise)
