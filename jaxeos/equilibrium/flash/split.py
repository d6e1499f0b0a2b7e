"""The best that two phases can do at given T and P, and whether a third would do better."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.equilibrium import tangent_plane
from jaxeos.equilibrium.flash.k_values import rachford_rice, substitute_k_values
from jaxeos.equilibrium.flash.phases import UNKNOWN, Feed
from jaxeos.equilibrium.flash.two_phases import Split, assess, move
from jaxeos.equilibrium.plane import Plane
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.equilibrium.tangent_plane import (
    ALL_TRIALS,
    FIRST_TRIALS,
    SPLIT_THRESHOLD,
    THRESHOLD,
    Instability,
)
from jaxeos.equilibrium.trials import FEW_COMPONENTS
from jaxeos.numerics.descent import Assessment, descend
from jaxeos.numerics.newton import choose
from jaxeos.properties import helmholtz
from jaxeos.properties.density import find_log_odds

MAX_ITERATIONS, MAX_ROUNDS, LEAST_SCALE = 100, 8, 0.03


class BestSplit(NamedTuple):
    """One phase has a zero partition. `n_phases` is 3 where a third would form."""

    split: Split
    n_phases: Array
    is_split: Array
    energy: Array
    trial: Array  # One that lies below the split's plane, or NaN.


class _Round(NamedTuple):
    split: Split
    energy: Array
    is_split: Array
    instability: Instability
    is_half_tested: Array
    rejections: Array  # Splits tried since this instability that did not lower the energy.
    tries: Array


def best_split(fluid: Fluid, feed: Feed, active: ArrayLike, hasty: bool) -> BestSplit:
    """If `hasty`, a third phase is declared as soon as a split is unstable, with no other tried."""
    equation, T, P, z = feed
    log_odds = find_log_odds(equation, jnp.where(active, T, jnp.nan), P, z, "stable")
    whole = Split(jnp.zeros_like(z), jnp.stack([log_odds, log_odds]))
    exists = jnp.isfinite(log_odds)
    if len(z) == 1:
        count = jnp.where(exists, 1, UNKNOWN)
        return BestSplit(whole, count, jnp.array(False), jnp.zeros(()), z * jnp.nan)

    def unfinished(state: _Round) -> Array:
        return (
            exists
            & (state.instability.is_found | state.is_half_tested)
            & (state.rejections < 2)
            & (state.tries < MAX_ROUNDS)
        )

    def next_round(state: _Round) -> _Round:
        going, plane = unfinished(state), state.split.plane(feed)
        threshold = jnp.where(state.is_split, SPLIT_THRESHOLD, THRESHOLD)
        # The first trials find nearly every split. The rest can wait, for a stable feed, until
        # its neighbours in the grid test their splits.
        is_brief = (state.tries == 0) & (len(z) > 2)
        among = FIRST_TRIALS * state.is_half_tested, jnp.where(is_brief, FIRST_TRIALS, ALL_TRIALS)
        fresh = tangent_plane.find_instability(
            fluid,
            plane,
            state.split.basins(feed, state.is_split),
            threshold,
            going & (state.rejections == 0),
            among,
            rough=True,
            # So faint a split needs substitution to start it.
            least_scale=jnp.where(state.is_split | (len(z) <= FEW_COMPONENTS), 1, LEAST_SCALE),
        )
        instability = choose(state.rejections == 0, fresh, state.instability)
        tested = state._replace(
            instability=instability._replace(
                settled=instability.settled & (state.instability.settled | ~state.is_half_tested)
            ),
            is_half_tested=is_brief & ~fresh.is_found,
            tries=state.tries + 1,
        )
        if hasty:
            gives_up = state.is_split & instability.is_found & ((z > 0).sum() > 2)
            tested = tested._replace(rejections=tested.rejections + 2 * gives_up)
            going &= ~gives_up
        return lax.cond(
            going & instability.is_found, next_split, lambda same, _: same, tested, plane
        )

    def next_split(state: _Round, plane: Plane) -> _Round:
        split, last = minimise(feed, _start(feed, state, plane, state.instability))
        # A first trace of a new phase lowers the energy by less than rounding.
        lower = last.energy < state.energy + jnp.where(state.is_split, -last.noise, last.noise)
        improved = state._replace(
            split=split,
            energy=last.energy,
            is_split=jnp.array(True),
            rejections=jnp.array(0),
        )
        better = last.converged & lower & split.is_distinct
        better &= helmholtz.are_states(equation, split.states(feed))
        return choose(better, improved, state._replace(rejections=state.rejections + 1))

    untested = Instability(jnp.zeros_like(z), -jnp.ones(()), jnp.zeros_like(z), jnp.array(False))
    start = _Round(
        whole,
        z @ whole.plane(feed).potentials,
        jnp.array(False),
        untested,
        jnp.array(False),
        jnp.array(0),
        jnp.array(0),
    )
    final = lax.while_loop(unfinished, next_round, start)
    stable = final.instability.is_ruled_out
    # At given T and P, the phase rule allows a third phase only with a third component.
    third = (
        final.is_split & final.instability.is_found & (final.rejections >= 2) & ((z > 0).sum() > 2)
    )
    count = jnp.where(stable, jnp.where(final.is_split, 2, 1), jnp.where(third, 3, UNKNOWN))
    return BestSplit(final.split, count, final.is_split, final.energy, final.instability.trial)


def minimise(feed: Feed, start: Split) -> tuple[Split, Assessment]:
    """As `gibbs.minimise`, which takes several times as long over two phases."""
    if len(feed.z) > FEW_COMPONENTS:
        start = substitute_k_values(feed, start)
    split, last = descend(partial(assess, feed), start, MAX_ITERATIONS, True, partial(move, feed))
    return jax.tree.map(jnp.add, split, last.step), last


def _start(feed: Feed, state: _Round, plane: Plane, instability: Instability) -> Split:
    """Pair the new phase with the old one across the feed from it; after a rejection, the other."""
    new, olds = plane.phase(feed.equation, instability.trial), state.split.states(feed)
    across = (olds[0].x - olds[1].x) @ (new.x - feed.z) <= 0
    old, log_shares = choose(
        across == (state.rejections == 0), *zip(olds, state.split.log_shares, strict=True)
    )
    # A feed with new phases on both sides, as inside the spinodal, lies between those two.
    first_try = ~state.is_split & (state.rejections == 0)
    two_sided = first_try & ~jnp.isnan(instability.opposite[0])
    old, log_shares = choose(
        two_sided,
        (plane.phase(feed.equation, instability.opposite), instability.opposite),
        (old, log_shares),
    )
    log_K = instability.trial - log_shares + jnp.log(old.amounts.sum() / new.amounts.sum())
    # One substitution, without which the first share would be zero.
    substituted = log_K - jnp.where(state.is_split | two_sided, 0, instability.distance)
    share = jnp.clip(rachford_rice(feed.z, jnp.exp(substituted), jnp.zeros(())), 1e-14, 0.99)
    # With little enough of the new phase, the energy is sure to fall.
    little = jnp.minimum(share, 0.01 / jnp.exp(jnp.where(feed.z > 0, log_K, 0)).max())
    share, log_K = choose(first_try | state.is_split, (share, substituted), (little, log_K))
    return Split(log_K + jnp.log(share / (1 - share)), jnp.log(jnp.stack([old.odds, new.odds])))
