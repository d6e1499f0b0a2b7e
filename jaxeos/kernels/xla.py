"""Run a program as ordinary `jit` and `vmap` code: on a GPU, for export, or on request."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxeos.kernels.compiler.graph import Scope, Shape
from jaxeos.kernels.native import share_out
from jaxeos.kernels.program import Program, merge, pick
from jaxeos.kernels.tracing import staging

# Points that iterate together: few enough to stay in cache, or enough to fill a GPU.
CPU_CHUNK, GPU_CHUNK = 256, 65536


def staged(program: Program, args: Sequence[Array], chunk: int, redo: Sequence[Array]) -> list[Any]:
    """Inside a traced function. `redo` is empty, or the marks and then the results so far."""
    shared, points = pick(args, program.per_point, False), pick(args, program.per_point)
    total = len(points[0])
    results = list(redo[1:]) or [
        jnp.zeros((total, *aval.shape), aval.dtype) for aval in program.outputs.values()
    ]
    if not total:
        return results
    chunk = min(chunk, total)
    marks = redo[0] if redo else jnp.ones(total, bool)
    # The marked points go to the front, so that only their chunks need to run.
    (order,) = jnp.nonzero(marks, size=-(-total // chunk) * chunk, fill_value=jnp.argmax(marks))

    def step(number: Array, results: list[Array]) -> list[Array]:
        at = lax.dynamic_slice_in_dim(order, number * chunk, chunk)
        found = _vmapped(program)(shared, [array[at] for array in points])
        return [old.at[at].set(new) for old, new in zip(results, found, strict=True)]

    return lax.fori_loop(0, -(-marks.sum() // chunk), step, results)


def run(
    program: Program,
    shared: Sequence[Any],
    inputs: Sequence[np.ndarray],
    outputs: Sequence[Any],
    shape: Shape,
    marks: np.ndarray | None = None,
) -> None:
    """As `native.run`, on every device. Chunks have one size, so a new grid compiles nothing."""
    devices, compiled = jax.local_devices(), _compiled(program)
    chunk = CPU_CHUNK if devices[0].platform == "cpu" else GPU_CHUNK
    order: Any = range(math.prod(shape)) if marks is None else np.flatnonzero(marks)

    with staging():
        copies = [jax.device_put(list(shared), device) for device in devices]

    def run_chunk(number: int) -> None:
        points = np.asarray(order[number * chunk : (number + 1) * chunk])
        # Copies of a real point finish with it.
        at = np.unravel_index(np.pad(points, (0, chunk - len(points)), "edge"), shape or (1,))
        given = [(array if shape else array[None])[at] for array in inputs]
        with staging():
            place = number % len(devices)
            found = compiled(copies[place], jax.device_put(given, devices[place]))
        for output, values in zip(outputs, found, strict=True):
            if isinstance(output, np.ndarray):
                (output if shape else output[None])[at] = values

    share_out(run_chunk, [(number,) for number in range(-(-len(order) // chunk))], len(devices))


def _vmapped(program: Program) -> Callable[..., list[Array]]:
    def one(shared: Sequence[Array], point: Sequence[Array]) -> list[Array]:
        inputs = list(zip(merge(program.per_point, point, shared), program.scopes, strict=True))
        row = tuple(value for value, scope in inputs if scope is Scope.ROW)
        return program.call(*(at[row] if scope is Scope.TABLE else at for at, scope in inputs))

    return jax.vmap(one, (None, 0))


@functools.cache
def _compiled(program: Program) -> Callable[..., list[Array]]:
    return jax.jit(_vmapped(program))
