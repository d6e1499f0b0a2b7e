"""The careful tier of bubble and dew points: walk the phase boundary until it meets the target.

Up to four routes are tried: the envelope of the given composition from its dew end and from
its bubble end, then the composition itself, from the heaviest and from the lightest pure
component. Each crossing of the target is polished and judged. A point has no solution only
if its envelope was followed to the end and every crossing was settled.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxeos.equilibrium import coexistence, estimates
from jaxeos.equilibrium.boundary import route
from jaxeos.equilibrium.boundary.route import LOG_T, TILT, Route
from jaxeos.equilibrium.coexistence import Pair
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.equilibrium.specification import composition
from jaxeos.numerics import continuation
from jaxeos.numerics.continuation import Node
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.newton import choose
from jaxeos.numerics.status import verdict

HIGHEST_PRESSURE = 5e8
LOWEST_REDUCED_T = 0.25
START_PRESSURE = 3e4
START_IMPURITY = 1e-6
TURN, FIRST_STEP, MAX_STEPS = 0.35, 0.3, 250
# An envelope is closed once it falls away below the target with a vapour this thin.
THIN_VAPOR = 0.03
DEW_END, BUBBLE_END, HEAVIEST, LIGHTEST = range(4)
# What `judge` may say of a crossing.
UNSETTLED, UNWANTED, SECOND_BEST, WANTED = range(-1, 3)

Judge = Callable[[Array, Array], tuple[Array, Array]]


class _Walk(NamedTuple):
    """The last step, with the gap to the target at each end, and how far it has been searched."""

    start: Node
    end: Node
    start_gap: Node
    end_gap: Node
    searched: Array
    step: Array
    tries: Array
    closed: Array
    out_of_range: Array

    @property
    def is_over(self) -> Array:
        stalled = ~(self.step > route.SHORTEST_STEP) | (self.tries >= MAX_STEPS)
        return self.closed | self.out_of_range | stalled

    def bracket(self) -> tuple[Array, Array]:
        """Whether the gap changes sign in the part not yet searched, and by which fraction."""
        cubic = self.start_gap, self.end_gap, route.span(self.start, self.end)
        fold = continuation.turning_fraction(*cubic)
        below = continuation.hermite(*cubic, self.searched) < 0
        before_fold = (fold > self.searched) & ((continuation.hermite(*cubic, fold) < 0) != below)
        crosses = before_fold | ((self.end_gap.point < 0) != below)
        return crosses & (self.searched < 1), jnp.where(before_fold, fold, 1)


class _Outcome(NamedTuple):
    unknowns: Array
    rank: Array
    doubtful: Array  # Some crossing could not be settled.
    thorough: Array  # The envelope was followed from its dew end to a proper end.
    closed: Array  # It came back to low pressure, so its bubble end is the same curve.


def find(fluid: Fluid, point: Fields, judge: Judge, size: int) -> tuple[Array, Array]:
    """`judge(route point, active)` polishes a crossing into `size` unknowns and ranks them."""

    def unfinished(state: tuple[Array, _Outcome]) -> Array:
        return (state[0] <= LIGHTEST) & (state[1].rank < WANTED)

    def next_attempt(state: tuple[Array, _Outcome]) -> tuple[Array, _Outcome]:
        attempt, outcome = state
        repeats = (attempt == BUBBLE_END) & outcome.closed & ~outcome.doubtful
        return attempt + 1, _follow(fluid, point, judge, *state, unfinished(state) & ~repeats)

    no = jnp.array(False)
    start = _Outcome(jnp.full(size, jnp.nan), jnp.array(UNWANTED), no, no, no)
    outcome = lax.while_loop(unfinished, next_attempt, (jnp.array(DEW_END), start))[1]
    return outcome.unknowns, verdict(outcome.rank > UNWANTED, outcome.thorough & ~outcome.doubtful)


def _target_gap(fluid: Fluid, point: Fields, pair: Pair, at: Array) -> Array:
    if "T" in point:
        return at[LOG_T] - jnp.log(point["T"])
    return coexistence.pressure_gap(coexistence.pair_pressure(fluid.equation, pair), point["P"])


def _begin(
    path: Route, point: Fields, attempt: Array, bubble: Array, active: Array
) -> tuple[Node, Array]:
    tilted, share = attempt >= HEAVIEST, path.z @ path.direction
    tilt = jnp.where(tilted, jnp.log1p((1 - share) / (share * START_IMPURITY)) + 1, 0)
    z = path.composition(tilt)
    if "T" in point:
        cold = estimates.raoult_temperature(path.fluid, jnp.array(START_PRESSURE), z, bubble)
        T = jnp.where(tilted, point["T"], jnp.minimum(cold, 0.97 * point["T"]))
    else:
        P = jnp.where(tilted, point["P"], jnp.minimum(START_PRESSURE, point["P"] / 30))
        T = estimates.raoult_temperature(path.fluid, P, z, bubble)
    guess = path.guess(T, tilt, bubble)
    axes = jnp.eye(len(guess))
    possible = ~tilted | (T < path.direction @ path.fluid.curves.Tc)
    return path.settle(guess, jnp.where(tilted, axes[TILT], axes[LOG_T]), active & possible)


def _follow(
    fluid: Fluid, point: Fields, judge: Judge, attempt: Array, outcome: _Outcome, active: Array
) -> _Outcome:
    z, tilted = composition(point), attempt >= HEAVIEST
    lightest, heaviest = route.lightest_and_heaviest(fluid, z)
    direction = jnp.where(attempt == LIGHTEST, lightest, heaviest).astype(float)
    path = Route(
        fluid,
        z,
        direction,
        lambda pair, at: jnp.where(tilted, _target_gap(fluid, point, pair, at), at[TILT]),
    )
    starts_liquid = jnp.where(tilted, point["bubble"], attempt == BUBBLE_END)
    lowest_T = LOWEST_REDUCED_T * (lightest @ fluid.curves.Tc)
    lowest_T = jnp.minimum(lowest_T, 0.9 * point["T"]) if "T" in point else lowest_T
    highest_P = jnp.maximum(HIGHEST_PRESSURE, 2 * point.get("P", 0))

    def gap_at(node: Node) -> Node:
        def gap(at: Array) -> Array:
            return jnp.where(tilted, at[TILT], _target_gap(fluid, point, path.pair(at), at))

        return Node(*jax.jvp(gap, (node.point,), (node.tangent,)))

    first, started = _begin(path, point, attempt, starts_liquid, active)
    first_gap = gap_at(first)
    toward = jnp.where(first_gap.point * first_gap.tangent < 0, 1, -1)
    first, first_gap = (Node(node.point, toward * node.tangent) for node in (first, first_gap))

    def walks_on(walk: _Walk) -> Array:
        return ~walk.is_over & ~walk.bracket()[0]

    def take_step(walk: _Walk, going: Array) -> _Walk:
        node, accepted, step = path.advance(walk.end, walk.step, TURN, going & walks_on(walk))
        gap, pair = gap_at(node), path.pair(node.point)
        receding = (gap.point < 0) & (gap.tangent < 0) & (pair.is_bubble != starts_liquid)
        closed = ~tilted & receding & (pair.vapor.odds < THIN_VAPOR)
        P = coexistence.pair_pressure(fluid.equation, pair)
        cooling = node.tangent[LOG_T] < 0
        lost = route.is_out_of_range(pair, P, highest_P, jnp.where(cooling, lowest_T, 0))
        lost |= jnp.abs(node.point[TILT]) > first.point[TILT] + 5
        moved = _Walk(
            walk.end, node, walk.end_gap, gap, jnp.zeros(()), step, walk.tries + 1, closed, lost
        )
        grazing = accepted & _grazes(moved)
        retry = walk._replace(
            step=jnp.where(grazing, 0.3 * route.span(walk.end, node), step), tries=moved.tries
        )
        return choose(accepted & ~grazing, moved, retry)

    def searching(state: tuple[_Walk, _Outcome]) -> Array:
        walk, outcome = state
        return (outcome.rank < WANTED) & (~walk.is_over | walk.bracket()[0])

    def next_crossing(state: tuple[_Walk, _Outcome]) -> tuple[_Walk, _Outcome]:
        walk, outcome = state
        going = active & searching(state)
        walk = lax.while_loop(
            lambda walk: going & walks_on(walk), lambda walk: take_step(walk, going), walk
        )
        (crosses, until), span = walk.bracket(), route.span(walk.start, walk.end)
        fraction = continuation.zero_fraction(
            walk.start_gap, walk.end_gap, span, walk.searched, until
        )
        unknowns, rank = judge(
            continuation.hermite(walk.start, walk.end, span, fraction), going & crosses
        )
        better = crosses & (rank > outcome.rank)
        return walk._replace(searched=until), outcome._replace(
            unknowns=jnp.where(better, unknowns, outcome.unknowns),
            rank=jnp.where(better, rank, outcome.rank),
            doubtful=outcome.doubtful | (crosses & (rank == UNSETTLED)),
        )

    no, step = jnp.array(False), jnp.where(started, FIRST_STEP, 0.0)
    walk = _Walk(first, first, first_gap, first_gap, jnp.ones(()), step, jnp.array(0), no, no)
    walk, outcome = lax.while_loop(
        lambda state: active & searching(state), next_crossing, (walk, outcome)
    )
    from_below = ~tilted & (first_gap.point < 0)
    ended = walk.closed | (walk.out_of_range & (attempt == DEW_END))
    return outcome._replace(
        thorough=outcome.thorough | (from_below & ended),
        closed=outcome.closed | (from_below & walk.closed),
    )


def _grazes(walk: _Walk) -> Array:
    """Whether a step turns back so near the target that a cubic cannot tell if it touches."""
    span = route.span(walk.start, walk.end)
    fold = continuation.turning_fraction(walk.start_gap, walk.end_gap, span)
    extreme = continuation.hermite(walk.start_gap, walk.end_gap, span, fold)
    depth = jnp.abs(walk.start_gap.point - extreme) + jnp.abs(walk.end_gap.point - extreme)
    return (fold < 1) & (jnp.abs(extreme) < 0.05 * depth) & (span > 0.01)
