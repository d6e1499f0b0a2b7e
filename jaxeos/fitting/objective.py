"""From the residuals of each point to the number that a fit lowers."""

from typing import Any, NamedTuple

import numpy as np

from jaxeos.kernels.tracing import array_module

# A point with no solution costs as much as an error of 100 %. A solved point's cost bends
# over above KNEE to stay below that, so losing a point never pays.
KNEE = 0.9
# Rounds the corner of |r|, far below any measurement's error.
CORNER = 1e-7


class Residuals(NamedTuple):
    """`values` has a line for each point and a column for each measured quantity."""

    values: Any
    jacobian: Any
    solved: Any
    secure: Any  # Solved, and not so barely that rounding could lose it.

    @classmethod
    def blank(cls, shape: tuple[int, ...], parameters: int) -> "Residuals":
        flags = np.zeros((2, shape[0]), bool)
        return cls(np.zeros(shape), np.zeros((*shape, parameters)), *flags)


class Objective(NamedTuple):
    """`weights` are like the residuals, and zero for what does not count.

    `shares` say how much each point's whole cost counts.
    """

    weights: Any
    squared: Any
    shares: Any

    @property
    def influence(self) -> Any:
        """Of each residual, where it is small."""
        return self.weights * self.shares[:, None]

    def value(self, values: Any, secure: Any) -> Any:
        """The mean cost of a point."""
        xp, counts = array_module(values), self.weights.any(1) * self.shares
        absolute = xp.sqrt(values**2 + CORNER**2) - CORNER
        cost = (self.weights * xp.where(self.squared, values**2, absolute)).sum(1)
        room = 1 - KNEE
        cost = xp.where(cost < KNEE, cost, 1 - room**2 / (xp.maximum(cost, KNEE) - KNEE + room))
        return (counts * xp.where(secure, cost, 1)).sum() / counts.sum()
