"""Which of the crossings along a line is the bubble or dew point that was asked for."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxeos.equilibrium import coexistence, estimates
from jaxeos.equilibrium.boundary.line import Line, March, Station
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.equilibrium.specification import composition
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.newton import choose

# A point's request is a sum of these. Being data, they let one kernel serve every kind.
BUBBLE, RETROGRADE, STABLE = 1, 2, 4
# Take a bubble point with a thin vapour as it is, without looking for a stable one.
ORDINARY = 8
# The feed may be two liquids when it boils.
MAY_SPLIT = 16

_NONE, _METASTABLE_OTHER_BRANCH, _OTHER_BRANCH, _METASTABLE, _WANTED = range(5)


def asks(point: Fields, flag: int) -> Array:
    return (point["request"] & flag) != 0


class Choice(NamedTuple):
    state: Station
    is_found: Array
    is_certain: Array  # No crossing that would have been preferred can have been missed.
    met_instability: Array
    met_liquids: Array  # Whether the feed may be two liquids before its true vapour is gone.


class _Search(NamedTuple):
    march: March
    vapor_only: Array
    best: Station
    rank: Array
    dew_points: Array
    is_done: Array
    is_certain: Array
    met_liquids: Array


def choose_crossing(fluid: Fluid, point: Fields) -> Choice:
    """Follow the line for stable crossings and then, if that will do, for metastable ones."""
    bubble, retrograde = asks(point, BUBBLE), asks(point, RETROGRADE)
    line = Line.through(fluid, point, bubble)
    start = line.begin()

    def iterate(search: _Search) -> _Search:
        march, vapor_only = (
            line.to_next_crossing(search.march, search.vapor_only),
            search.vapor_only,
        )
        incipient = march.latest.incipient
        counts = march.at_crossing & march.latest.is_locally_stable
        is_bubble, is_dew = counts & incipient.is_lighter, counts & ~incipient.is_lighter
        # A normal bubble point ends an unstable stretch of the line.
        on_branch = incipient.is_rising != retrograde
        bubble_rank = jnp.where(on_branch, _WANTED, _OTHER_BRANCH) - vapor_only
        rank = jnp.where(
            bubble,
            bubble_rank * (is_bubble & (on_branch | ~retrograde)),
            _WANTED * (is_dew & (search.dew_points == retrograde)),
        )
        best, rank = choose(rank > search.rank, (march.latest, rank), (search.best, search.rank))
        # Past its bubble point the vapour is a liquid, and has no second dew point.
        condensed = ~bubble & is_bubble & (search.dew_points > 0)
        done = condensed | (rank >= _WANTED - vapor_only)
        exhausted = march.is_over & ~done
        certain = ~march.is_doubtful & (done | march.is_finished | ~march.is_over)
        again = exhausted & bubble & ~vapor_only & ~asks(point, STABLE) & march.met_instability
        return _Search(
            choose(again, start, march),
            vapor_only | again,
            best,
            rank,
            search.dew_points + is_dew,
            done | (exhausted & ~again),
            jnp.where(vapor_only, search.is_certain, certain),
            search.met_liquids | (march.at_crossing & _is_of_liquids(line, march.latest)),
        )

    no, zero = jnp.array(False), jnp.array(0)
    search = lax.while_loop(
        lambda search: ~search.is_done,
        iterate,
        _Search(start, no, start.latest, zero + _NONE, zero, no, no, no),
    )
    is_found = search.rank > _NONE
    # A line that is not stable again within its range never lost its second phase.
    is_still_split = search.march.low_is_unstable | search.march.latest.incipient.is_on_plane
    met_liquids = search.met_liquids | (~is_found & is_still_split)
    return Choice(search.best, is_found, search.is_certain, search.vapor_only, met_liquids)


def _is_of_liquids(line: Line, at: Station) -> Array:
    """Whether the lighter phase of a crossing is clearly no vapour."""
    fluid = line.fluid
    z = composition(line.point)
    pair = coexistence.pair_at(fluid.equation, at.T, z, at.incipient.contrast, at.log_odds)
    return estimates.is_clearly_liquid(fluid, pair.vapor)
