"""Walking along a phase boundary, through its critical points.

A point of a route is (contrasts, log odds, ln T, tilt). The known phase has the composition
z exp(tilt × direction), normalised, so a route can hold the composition and vary T (an
envelope), or hold T or P and vary the composition. Where the new phase has a given share of the
feed, the known one is what that leaves, and the tilt turns the contrasts into ln K.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxeos.equilibrium import coexistence, estimates
from jaxeos.equilibrium.coexistence import Pair
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.equilibrium.tangent_plane import GREATEST_ODDS
from jaxeos.numerics import continuation
from jaxeos.numerics.continuation import Knot

LOG_ODDS, LOG_T, TILT = -3, -2, -1
LONGEST_STEP, SHORTEST_STEP = 0.8, 1e-7
CORRECTOR_TOLERANCE = 1e-4
START_ITERATIONS = 40
# Within this separation a route may leap over a critical point.
LEAP_SEPARATION = 0.25
# Near a fold of the critical line the phases stay this alike for so long that rounding can stop a
# route short of its critical point. That point's own equations have no such trouble.
STALLING_SEPARATION = 0.05
START_PRESSURE = 3e4


def scale(point: Array) -> Array:
    """What counts as a long way in each unknown."""
    contrast, log_odds, tilt = point[:LOG_ODDS], point[LOG_ODDS], point[TILT]
    others = [jnp.maximum(1, -0.5 * log_odds), 0.25, 1 + 0.25 * jnp.abs(tilt)]
    spread = len(contrast) ** 0.5
    return jnp.concatenate([spread * (1 + 0.3 * jnp.abs(contrast)), jnp.array(others)])


class Route(NamedTuple):
    """`held(pair, point)` is zero along the route."""

    fluid: Fluid
    z: Array
    direction: Array
    held: Callable[[Pair, Array], Array]
    share: Array | None = None

    def composition(self, tilt: Array) -> Array:
        amounts = self.z * (1 - self.direction + self.direction * jnp.exp(tilt))
        return amounts / amounts.sum()

    def pair(self, point: Array) -> Pair:
        T, z = jnp.exp(point[LOG_T]), self.composition(point[TILT])
        if self.share is not None:
            z /= 1 - self.share + self.share * jnp.exp(point[:LOG_ODDS] + point[TILT])
        return coexistence.pair_at(self.fluid.equation, T, z, point[:LOG_ODDS], point[LOG_ODDS])

    def equations(self, point: Array) -> Array:
        pair = self.pair(point)
        return jnp.append(coexistence.mismatch(self.fluid.equation, pair), self.held(pair, point))

    def guess(self, T: Array, tilt: Array, bubble: ArrayLike) -> Array:
        contrast, log_odds = estimates.coexisting(self.fluid, T, self.composition(tilt), bubble)
        return jnp.concatenate([contrast, jnp.stack([log_odds, jnp.log(T), tilt])])

    def settle(self, guess: Array, normal: Array, active: ArrayLike = True) -> tuple[Knot, Array]:
        """The route's point in the plane through a rough `guess`."""
        node, converged = continuation.correct(
            self.equations,
            guess,
            normal,
            scale=scale(guess),
            tolerance=lambda point: coexistence.step_tolerance(point[:LOG_ODDS], self.z),
            max_iterations=START_ITERATIONS,
            active=active,
        )
        return node, converged & is_distinct(node.point)

    def advance(
        self, node: Knot, step: Array, turn: ArrayLike, active: ArrayLike = True
    ) -> tuple[Knot, Array, Array]:
        """The next node, whether to accept it, and the step to try next."""
        contrast, rate = node.point[:LOG_ODDS], node.tangent[:LOG_ODDS]
        near = coexistence.separation(contrast) < LEAP_SEPARATION
        # The equations are singular where the contrasts vanish: stop short, or land as far beyond.
        ahead = -(contrast @ rate) / (rate @ rate)
        miss = coexistence.separation(contrast + ahead * rate) / coexistence.separation(contrast)
        collides = (ahead > 0) & (miss < 0.5) & (step > 0.7 * ahead)
        taken = jnp.where(collides, jnp.where(near, 2, 0.7) * ahead, step)
        # There a plane of nearly constant contrast keeps the corrector off the trivial root.
        size, apart = scale(node.point), coexistence.separation(contrast)
        is_contrast = jnp.arange(len(size)) < len(contrast)
        normal = node.tangent / jnp.where(is_contrast & near, 2 * apart, size) ** 2
        new, accepted, following = continuation.advance(
            self.equations,
            node,
            taken,
            normal,
            scale=size,
            turn=turn,
            tolerance=lambda point: coexistence.step_tolerance(
                point[:LOG_ODDS], self.z, CORRECTOR_TOLERANCE * jnp.minimum(apart, 1)
            ),
            active=active,
        )
        accepted &= is_distinct(new.point)
        following = jnp.where(accepted, following, 0.4 * jnp.minimum(step, taken))
        return new, accepted, jnp.minimum(following, LONGEST_STEP)


def is_distinct(point: Array) -> Array:
    return coexistence.separation(point[:LOG_ODDS]) > coexistence.LEAST_CONTRAST


def span(start: Knot, end: Knot) -> Array:
    """The length of the arc between two nodes, as their tangents measure it."""
    return continuation.length(end.point - start.point, scale(start.point))


def crosses_critical(start: Knot, end: Knot) -> Array:
    return start.point[:LOG_ODDS] @ end.point[:LOG_ODDS] < 0


def is_out_of_range(pair: Pair, P: Array, highest_P: ArrayLike, lowest_T: ArrayLike) -> Array:
    crowded = jnp.maximum(pair.known.odds, pair.new.odds) > GREATEST_ODDS
    return (jnp.abs(P) > highest_P) | (pair.known.T < lowest_T) | crowded
