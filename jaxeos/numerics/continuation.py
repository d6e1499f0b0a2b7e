"""Pseudo-arclength continuation: one step along a curve of solutions.

`equations` has one unknown more than it has equations. Lengths and angles are measured
with each unknown divided by its entry of `scale`.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.numerics.linear import solve
from jaxeos.numerics.newton import shortened, value_and_jacobian

CORRECTOR_ITERATIONS = 14
# The corrector may move a point by this share of the step: more suggests another curve.
LARGEST_CORRECTION = 0.5
# Equations whose terms are near 1 can be met no better, however ill-conditioned they are.
ROUNDING = 2e-15


class Knot(NamedTuple):
    point: Array
    tangent: Array


def length(vector: Array, scale: Array) -> Array:
    return jnp.sqrt(jnp.square(vector / scale).sum())


def correct(
    equations: Callable[[Array], Array],
    guess: Array,
    normal: Array,
    *,
    scale: Array,
    tolerance: Callable[[Array], ArrayLike],
    max_iterations: int,
    active: ArrayLike = True,
) -> tuple[Knot, Array]:
    """The curve's point in the plane through `guess`, and whether it was reached.

    The unit tangent there points to the side of the plane that `normal` does.
    """
    last = jnp.eye(len(guess))[-1]

    def unfinished(state: tuple[Knot, Array, Array]) -> Array:
        node, converged, count = state
        return ~converged & active & (count < max_iterations) & jnp.isfinite(node.point.sum())

    def iterate(state: tuple[Knot, Array, Array]) -> tuple[Knot, Array, Array]:
        point = state[0].point
        value, jacobian = value_and_jacobian(equations, point)
        bordered = jnp.vstack([jacobian, normal])
        step = solve(bordered, jnp.append(-value, 0))
        converged = (jnp.abs(step) < tolerance(point) * scale).all()
        converged |= jnp.abs(value).max() < ROUNDING
        return Knot(point + shortened(step, scale), solve(bordered, last)), converged, state[2] + 1

    start = Knot(guess, normal), jnp.array(False), jnp.zeros((), int)
    node, converged, _ = lax.while_loop(unfinished, iterate, start)
    return Knot(node.point, node.tangent / length(node.tangent, scale)), converged


def advance(
    equations: Callable[[Array], Array],
    node: Knot,
    step: Array,
    normal: Array,
    *,
    scale: Array,
    turn: ArrayLike,
    tolerance: Callable[[Array], ArrayLike],
    active: ArrayLike = True,
) -> tuple[Knot, Array, Array]:
    """The next node, whether to accept it, and the step to try next.

    `turn` is the angle, in radians, through which a step should bend.
    """
    guess = node.point + step * node.tangent
    new, converged = correct(
        equations,
        guess,
        normal,
        scale=scale,
        tolerance=tolerance,
        max_iterations=CORRECTOR_ITERATIONS,
        active=active,
    )
    bend = length(new.tangent - node.tangent / length(node.tangent, scale), scale)
    drift = length(new.point - guess, scale) / step
    accepted = converged & (bend < 2 * turn) & (drift < LARGEST_CORRECTION)
    growth = jnp.clip(turn / jnp.maximum(bend, 2 * drift), 0.5, 2)
    return new, accepted, step * jnp.where(accepted, growth, 0.4)


def hermite(start: Knot, end: Knot, span: ArrayLike, fraction: ArrayLike) -> Array:
    """The cubic through two nodes `span` apart."""
    rest, chord = 1 - fraction, end.point - start.point
    bulge = rest * (span * start.tangent - chord) - fraction * (span * end.tangent - chord)
    return start.point + fraction * (chord + rest * bulge)
