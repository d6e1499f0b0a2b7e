"""Run a compiled kernel on a grid, in blocks, on every core.

A block is short, so working memory does not grow with the grid and Ctrl-C is heard soon.
"""

import math
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from jax import Array
from jax.experimental.buffer_callback import buffer_callback

from jaxeos.kernels import grids
from jaxeos.kernels.compiler.graph import Scope
from jaxeos.kernels.grids import Grid
from jaxeos.kernels.ordering import in_z_order
from jaxeos.kernels.program import Kernel, Program

# In the operations that `Kernel.work` counts: some milliseconds, and what is worth a thread.
BLOCK_WORK, THREAD_WORK = 2**26, 2**22
LARGEST_BLOCK, SMALLEST_BLOCK = 2**14, 8
WORTH_GROUPING = 64

_ALL_POINTS = np.arange(LARGEST_BLOCK, dtype=np.int64)


def pack(shared: Sequence[Any], scopes: Sequence[Scope], xp: Any = np) -> Any:
    """The inputs that are not per point, as a kernel reads them."""
    if xp is np and Scope.TABLE not in scopes:  # A fit packs often, so this must be quick.
        return np.concatenate([(), *shared], axis=None, dtype=float)
    of_scope = list(zip(shared, scopes, strict=True))
    common = [xp.ravel(array) for array, scope in of_scope if scope is Scope.COMMON]
    tables = [
        xp.reshape(array, (len(array), -1)) for array, scope in of_scope if scope is Scope.TABLE
    ]
    rows = xp.concatenate(tables, axis=1, dtype=float).ravel() if tables else xp.zeros(0)
    return xp.concatenate([*common, rows], dtype=float)


def run(program: Program, numbers: np.ndarray, grid: Grid) -> None:
    """Fill the grid's outputs. `numbers` are the shared inputs, packed."""
    kernel, count = program.kernel, math.prod(grid.shape)
    assert kernel is not None
    if count * kernel.work <= THREAD_WORK and count <= LARGEST_BLOCK:
        _run_block(kernel, numbers, grid)
        return
    # Threads finish together if each has several blocks.
    cores = min(grids.cores(), math.ceil(count * kernel.work / THREAD_WORK))
    size = min(BLOCK_WORK // kernel.work, LARGEST_BLOCK, count // (4 * cores - 3))
    blocks = grid.blocks(max(size, SMALLEST_BLOCK))
    grids.share_out(_run_block, [(kernel, numbers, block) for block in blocks], cores)


def call(
    program: Program, numbers: Array, points: Sequence[Array], redo: Sequence[Array]
) -> list[Array]:
    """From compiled code, on XLA's own buffers. `redo` is empty, or marks and earlier results."""

    def callback(_: Any, results: Any, *buffers: Any) -> None:
        packed, *arrays = map(np.asarray, buffers)
        inputs, marks = arrays[:given], arrays[given : given + 1]
        run(program, packed, Grid(inputs, list(map(np.asarray, results)), (count,), *marks))

    count, given = len(points[0]), len(points)
    in_place = {2 + given + number: number for number in range(len(redo) - 1)}
    solve = buffer_callback(callback, program.results_for(count), input_output_aliases=in_place)
    return solve(numbers, *points, *redo)


def _run_block(kernel: Kernel, numbers: np.ndarray, block: Grid) -> None:
    inputs, outputs, shape, marks = block
    count, points = math.prod(shape), _ALL_POINTS if marks is None else np.flatnonzero(marks)
    if not count or not len(points):
        return
    inputs = list(map(np.ascontiguousarray, inputs))
    # With like points in a chunk, few lanes wait for a slow one.
    if kernel.is_uneven and min(count, len(points)) >= WORTH_GROUPING:
        points = in_z_order(points[:count], [array.reshape(count, -1) for array in inputs])
    arrays = [numbers, np.empty(kernel.scratch_bytes, np.uint8), points, *inputs]
    arrays += [
        array if type(array) is np.ndarray else np.empty((count, *array.shape), array.dtype)
        for array in outputs
    ]
    kernel.function(struct.pack(f"{len(arrays)}P", *map(id, arrays)), min(count, len(points)))
