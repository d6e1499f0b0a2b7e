"""optax's L-BFGS for a function with corners.

Its own line searches need a smooth function, so steps are found by the weak Wolfe bisection of
Lewis and Overton (2013).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxeos.numerics.newton import choose

MEMORY, MAX_EVALUATIONS = 8, 600
SUFFICIENT_DECREASE, CURVATURE = 1e-4, 0.9


class _Loop(NamedTuple):
    best: Array
    best_value: Array
    origin: Array
    origin_value: Array
    origin_slope: Array
    direction: Array
    length: Array
    shorter: Array  # The step is known to be too short here,
    longer: Array  # and too long here.
    memory: Any
    converged: Array
    evaluations: Array


def minimum(function: Callable[[Array], Array], size: int, reach: Array, tolerance: Array) -> Array:
    """The lowest point met from the origin, of a positive function, in steps of at most `reach`."""
    import optax  # Only when a fit is first compiled, since it takes a quarter of a second.

    lbfgs = optax.lbfgs(memory_size=MEMORY, linesearch=None)

    def iterate(loop: _Loop) -> _Loop:
        position, first = loop.origin + loop.length * loop.direction, loop.evaluations == 0
        value, gradient = jax.value_and_grad(function)(position)
        lower = value < loop.origin_value + SUFFICIENT_DECREASE * loop.length * loop.origin_slope
        flatter = gradient @ loop.direction >= CURVATURE * loop.origin_slope
        best = choose(first | (value < loop.best_value), (position, value), loop[:2])

        direction, memory = lbfgs.update(gradient, loop.memory, position)
        norm, slope = jnp.sqrt(direction @ direction), gradient @ direction
        # With no curvature known yet, try the step that would remove the whole value.
        length = jnp.minimum(jnp.where(first, value / -slope, 1), reach / norm)
        short = ~(norm > jnp.where(first, 0, tolerance)) | ~(slope < 0)
        turned = position, value, slope, direction, length, 0.0, jnp.inf, memory, short

        shorter, longer = choose(lower, (loop.length, loop.longer), (loop.shorter, loop.length))
        length = jnp.where(jnp.isinf(longer), 2 * shorter, (shorter + longer) / 2)
        short = (longer - shorter) * jnp.sqrt(loop.direction @ loop.direction) < tolerance
        searching = *loop[2:6], length, shorter, longer, loop.memory, short
        onward = choose(first | (lower & flatter), turned, searching)
        return _Loop._make((*best, *onward, loop.evaluations + 1))

    zero, origin = jnp.zeros(()), jnp.zeros(size)
    start = origin, zero, origin, zero, zero, origin, zero, zero, zero, lbfgs.init(origin)
    return lax.while_loop(
        lambda loop: ~loop.converged & (loop.evaluations < MAX_EVALUATIONS),
        iterate,
        _Loop(*start, converged=jnp.array(False), evaluations=jnp.array(0)),
    ).best
