"""One grid over the processes of a distributed run, each of which gets the whole result."""

import hashlib
import math
from collections.abc import Callable

import jax
import numpy as np

from jaxeos.kernels.pointwise import Fields, Shared

# A smaller grid is not worth the exchange between machines.
FEWEST_POINTS = 2**14


def is_worth_sharing(shape: tuple[int, ...]) -> bool:
    return math.prod(shape) >= FEWEST_POINTS and jax.process_count() > 1


def share_grid(
    solve: Callable[[Fields, tuple[int, ...]], Fields],
    question: str,
    shared: Shared,
    points: Fields,
    shape: tuple[int, ...],
) -> Fields:
    from jax.experimental.multihost_utils import process_allgather

    total = math.prod(shape)
    flat = {
        name: array.reshape(total, *array.shape[len(shape) :]) for name, array in points.items()
    }
    digests = process_allgather(
        _digest(f"{question} {shape} {shared.layout.structure}", shared, flat)
    )
    if others := np.flatnonzero((digests != digests[0]).any(1)).tolist():
        raise ValueError(
            f"The processes of a distributed run share a grid of {FEWEST_POINTS} points or more, "
            f"so all must make the same call. Process {others[0]} has another model or other "
            "inputs than process 0. For separate grids, use calls under jax.jit, or smaller ones."
        )
    share = -(-total // jax.process_count())
    # Shares must be equal, so the last one overlaps its neighbour.
    start = min(jax.process_index() * share, total - share)
    mine = solve({name: array[start : start + share] for name, array in flat.items()}, (share,))
    return {
        name: np.concatenate([*parts[:-1], parts[-1][len(parts) * share - total :]]).reshape(
            shape + parts.shape[2:]
        )
        for name, parts in process_allgather(mine).items()
    }


def _digest(question: str, shared: Shared, points: Fields) -> np.ndarray:
    digest = hashlib.sha256(f"{question} {list(points)}".encode())
    # What is derived from a model may differ in its last digits from one processor to another.
    for array in (*jax.tree.leaves(shared.origin), *points.values()):
        digest.update(np.ascontiguousarray(array).data)
    return np.frombuffer(digest.digest(), np.uint8)
