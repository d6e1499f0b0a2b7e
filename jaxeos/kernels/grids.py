"""A call's arrays on the host, and sharing its blocks out among threads."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from jaxeos.kernels.compiler.graph import Shape


class Grid(NamedTuple):
    """Arrays that begin with `shape`. With `marks`, only the marked points are to be computed.

    The outputs are contiguous. One that is not wanted is given as a point's shape and type.
    """

    inputs: Sequence[np.ndarray]
    outputs: Sequence[Any]
    shape: Shape
    marks: np.ndarray | None = None

    @property
    def size(self) -> int:
        """Of the points to compute."""
        return math.prod(self.shape) if self.marks is None else int(np.count_nonzero(self.marks))

    def blocks(self, most: int) -> Iterator["Grid"]:
        """Consecutive views, of at most `most` points each."""
        for index, shape in _blocks(self.shape, most):
            yield Grid(
                [array[index] for array in self.inputs],
                [
                    array[index] if isinstance(array, np.ndarray) else array
                    for array in self.outputs
                ],
                shape,
                None if self.marks is None else self.marks[index],
            )

    def inputs_at(self, points: np.ndarray) -> list[np.ndarray]:
        """In a line. Points are counted as in `ravel`."""
        index = np.unravel_index(points, (1, *self.shape))
        return [array[None][index] for array in self.inputs]

    def gathered(self) -> "Grid":
        """A copy of the marked points, in a line."""
        inputs = [array[self.marks] for array in self.inputs]
        outputs = [at[self.marks] if isinstance(at, np.ndarray) else at for at in self.outputs]
        return Grid(inputs, outputs, (self.size,))

    def scatter(self, gathered: "Grid") -> None:
        """Take over the results of that copy."""
        for output, found in zip(self.outputs, gathered.outputs, strict=True):
            if isinstance(output, np.ndarray):
                output[self.marks] = found


def _blocks(shape: Shape, size: int) -> Iterator[tuple[tuple[Any, ...], Shape]]:
    """The index and the shape of each."""
    if not shape:
        yield (...,), ()
    elif (line := math.prod(shape[1:])) > size:
        for index in range(shape[0]):
            yield from (((index, *rest), own) for rest, own in _blocks(shape[1:], size))
    else:
        step = size // line
        for start in range(0, shape[0], step):
            yield (slice(start, start + step),), (min(step, shape[0] - start), *shape[1:])


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def share_out(work: Callable[..., None], tasks: Sequence[Any], threads: int) -> None:
    """`work(*task)` for each task. The first error, or Ctrl-C, cancels the rest."""
    if min(threads, len(tasks)) <= 1:
        for task in tasks:
            work(*task)
        return
    with ThreadPoolExecutor(threads) as pool:
        try:
            list(pool.map(lambda task: work(*task), tasks))
        finally:
            pool.shutdown(cancel_futures=True)
