"""Minimisation by Newton steps that are cut back until the energy falls."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.numerics.newton import choose

BACKTRACK = 0.3


class Assessment(NamedTuple):
    """A point's energy, the rounding error in it, a step downhill, and whether it is the last."""

    energy: Array
    noise: Array
    step: Array
    converged: Array


def descend(
    assess: Callable[[Array], Assessment],
    start: Array,
    max_iterations: int,
    active: ArrayLike,
    move: Callable[[Array, Array], Array] = jnp.add,
) -> tuple[Array, Assessment]:
    """The lowest point reached, and its assessment. `move` may bend a step along a valley."""

    def unfinished(state: tuple[Array, Assessment, Array]) -> Array:
        point, best, count = state
        return (
            ~best.converged
            & active
            & (count < max_iterations)
            & jnp.isfinite((point + best.step).sum())
        )

    def iterate(state: tuple[Array, Assessment, Array]) -> tuple[Array, Assessment, Array]:
        point, best, count = state
        moved = move(point, best.step)
        trial = assess(moved)
        lower = trial.energy <= best.energy + trial.noise
        retreat = point, best._replace(step=BACKTRACK * best.step)
        point, best = choose(lower, (moved, trial), retreat)
        return point, best, count + 1

    blank = Assessment(jnp.array(jnp.inf), jnp.zeros(()), jnp.zeros_like(start), jnp.array(False))
    return lax.while_loop(unfinished, iterate, (start, blank, jnp.zeros((), int)))[:2]
