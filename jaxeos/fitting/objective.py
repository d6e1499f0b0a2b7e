"""From the residuals of each point to the number that a fit lowers."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

# A point with no solution costs as much as an error of 100 %. A solved point's cost bends
# over above KNEE to stay below that, so losing a point never pays.
KNEE = 0.9
# Rounds the corner of |r|, far below any measurement's error.
CORNER = 1e-7
# Data are padded to this size times a power of four, so that one compilation serves many.
SMALLEST_PADDING = 512


class Residuals(NamedTuple):
    """`values` has a line for each point and a column for each measured quantity."""

    values: Array
    solved: Array
    secure: Array  # Solved, and not so barely that rounding could lose it.


class Objective(NamedTuple):
    """`weights` are like the residuals, and zero for what does not count."""

    weights: Any
    squared: Any

    def value(self, values: Array, secure: Array) -> Array:
        """The mean cost of a point."""
        counts = self.weights.any(1)
        costs = jnp.where(secure, self.costs(values), 1)
        return jnp.where(counts, costs, 0).sum() / counts.sum()

    def costs(self, values: Array) -> Array:
        absolute = jnp.sqrt(values**2 + CORNER**2) - CORNER
        cost = (self.weights * jnp.where(self.squared, values**2, absolute)).sum(1)
        room = 1 - KNEE
        return jnp.where(cost < KNEE, cost, 1 - room**2 / (jnp.maximum(cost, KNEE) - KNEE + room))


def padded(array: np.ndarray, fill: float, smallest: int = SMALLEST_PADDING) -> np.ndarray:
    size = smallest
    while size < len(array):
        size *= 4
    return np.concatenate([array, np.full((size - len(array), *array.shape[1:]), fill)])
