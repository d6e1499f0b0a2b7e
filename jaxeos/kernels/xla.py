"""Run a program through XLA: for export, on other accelerators, for what our compiler lacks.

It starts from the same simplified graph as our kernels, as operations on a chunk of points.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxeos.kernels.compiler.graph import Scope
from jaxeos.kernels.compiler.lowering import Lowering, Values
from jaxeos.kernels.compiler.unroll import Style, Unrolled, UnsupportedError
from jaxeos.kernels.devices import accelerators
from jaxeos.kernels.grids import Grid, share_out
from jaxeos.kernels.ordering import in_z_order
from jaxeos.kernels.program import Program, merge
from jaxeos.kernels.tracing import staging
from jaxeos.kernels.waiting import compiling

# Points that iterate together: few enough that a slow one holds up few, or enough to fill a GPU.
CPU_CHUNK, GPU_CHUNK, SMALLEST_GPU_CHUNK = 64, 2**16, 2**8
CPU_PIECE = 2**13  # Points that go to XLA in one call.
# In operations on the elements of large arrays. With no more, those are taken apart too.
MOST_TAKEN_APART = 8000
# The share of a device's memory to use; what to assume where it is not told; and generously, the
# share of a graph's values that are alive at once.
MEMORY_SHARE, USUAL_MEMORY, ALIVE_SHARE = 0.5, 2**32, 1 / 8
# jaxlib 0.10.2 gives wrong sums through this library.
_CPU_OPTIONS: dict[str, Any] = {"xla_cpu_experimental_ynn_fusion_type": ""}
_CPU_OPTIONS |= {"xla_backend_optimization_level": 1, "xla_cpu_parallel_codegen_split_count": 1}
# For one chunk, compiling takes far longer than even the slowest code would run.
_HASTY = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}
_executables: dict[Any, Any] = {}


def staged(
    program: Program,
    platform: str,
    shared: Sequence[Array],
    points: Sequence[Array],
    redo: Sequence[Array],
) -> list[Any]:
    """Inside a traced function. `redo` is empty, or the marks and then the results so far."""
    total = len(points[0])
    results = list(redo[1:]) or [
        jnp.zeros((total, *aval.shape), aval.dtype) for aval in program.outputs.values()
    ]
    if not total:
        return results
    chunk = chunk_size(program, platform)
    if total <= chunk and not redo:
        return _on_chunk(program, platform, shared, points)
    chunk, marks = min(chunk, total), redo[0] if redo else jnp.ones(total, bool)
    # The marked points go to the front, so that only their chunks need to run.
    (order,) = jnp.nonzero(marks, size=-(-total // chunk) * chunk, fill_value=jnp.argmax(marks))

    def step(number: Array, results: list[Array]) -> list[Array]:
        at = lax.dynamic_slice_in_dim(order, number * chunk, chunk)
        found = _on_chunk(program, platform, shared, [array[at] for array in points])
        return [old.at[at].set(new) for old, new in zip(results, found, strict=True)]

    return lax.fori_loop(0, -(-marks.sum() // chunk), step, results)


def run(program: Program, shared: Sequence[Any], grid: Grid) -> None:
    """As `native.run`, on every device. Pieces have one size, so a new grid compiles nothing."""
    (inputs, outputs, shape, marks), devices = grid, _devices()
    platform = devices[0].platform
    order: Any = range(math.prod(shape)) if marks is None else np.flatnonzero(marks)
    size = chunk_size(program, platform)
    if platform == "cpu" and len(order) > size:
        size = CPU_PIECE
    with staging():
        copies = [jax.device_put(list(shared), device) for device in devices]

    def run_piece(number: int) -> None:
        at = np.unravel_index(np.asarray(order[number * size : (number + 1) * size]), shape or (1,))
        given, count = [(array if shape else array[None])[at] for array in inputs], len(at[0])
        sequence = in_z_order(np.arange(count), given)
        # Copies of a real point finish with it.
        given = [array[np.pad(sequence, (0, size - count), "edge")] for array in given]
        place = number % len(devices)
        with staging():
            arguments = copies[place], jax.device_put(given, devices[place]), count
            found = _compiled(program, platform, place, arguments)(*arguments)
        at = tuple(index[sequence] for index in at)
        for output, values in zip(outputs, found, strict=True):
            if isinstance(output, np.ndarray):
                (output if shape else output[None])[at] = np.asarray(values)[:count]

    share_out(run_piece, [(number,) for number in range(-(-len(order) // size))], len(devices))


def _devices() -> list[Any]:
    return accelerators() or jax.local_devices()


def chunk_size(program: Program, platform: str) -> int:
    if platform == "cpu":
        return CPU_CHUNK
    graph = _graph(program)
    if graph is None:
        return GPU_CHUNK
    point_bytes = 8 * ALIVE_SHARE * sum(math.prod(node.shape) for node in graph.computed)
    fitting = MEMORY_SHARE * min(map(_memory, _devices())) / max(point_bytes, 1)
    return int(np.clip(2 ** math.floor(math.log2(fitting)), SMALLEST_GPU_CHUNK, GPU_CHUNK))


def _memory(device: Any) -> int:
    return int((device.memory_stats() or {}).get("bytes_limit", USUAL_MEMORY))


def _compiled(program: Program, platform: str, place: int, arguments: Sequence[Any]) -> Any:
    """For the device at this place. A table of another height is compiled for anew."""
    key = program, platform, place, tuple(array.shape for array in jax.tree.leaves(arguments[:2]))
    if key not in _executables:
        with compiling(program):
            traced = jax.jit(functools.partial(_piece, program, platform)).trace(*arguments)
            options = _CPU_OPTIONS | (_HASTY if len(arguments[1][0]) == CPU_CHUNK else {})
            known = dict(filter(_is_known, options.items())) if platform == "cpu" else {}
            _executables[key] = traced.lower().compile(known)
    return _executables[key]


@functools.cache
def _is_known(option: tuple[str, Any]) -> bool:
    """XLA's options come and go with its releases."""
    try:
        jax.jit(lambda: ()).lower().compile(dict([option]))
    except jax.errors.JaxRuntimeError:
        return False
    return True


def _piece(
    program: Program, platform: str, shared: Sequence[Array], points: Sequence[Array], count: Any
) -> list[Array]:
    """Only the chunks that hold the first `count` points are computed."""
    size, chunk = len(points[0]), chunk_size(program, platform)
    if size == chunk:
        return _on_chunk(program, platform, shared, points)

    def step(number: Array, results: list[Array]) -> list[Array]:
        given = [lax.dynamic_slice_in_dim(array, number * chunk, chunk) for array in points]
        found = zip(results, _on_chunk(program, platform, shared, given), strict=True)
        return [lax.dynamic_update_slice_in_dim(*pair, number * chunk, 0) for pair in found]

    blank = [jnp.zeros((size, *aval.shape), aval.dtype) for aval in program.outputs.values()]
    return lax.fori_loop(0, -(-count // chunk), step, blank)


@functools.cache
def _graph(program: Program) -> Unrolled | None:
    """None if the function has an operation that our compiler lacks."""
    style = Style(has_functions=True, calls_all=True)
    try:
        graph = program.graph(style)
        in_arrays = sum(math.prod(node.shape) for node in graph.computed if node.shape)
        if 0 < in_arrays <= MOST_TAKEN_APART:
            return program.graph(style._replace(only_scalars=True))
    except UnsupportedError:
        return None
    return graph


def _on_chunk(
    program: Program, platform: str, shared: Sequence[Array], points: Sequence[Array]
) -> list[Array]:
    graph, count = _graph(program), len(points[0])
    if graph is None:
        return _vmapped(program)(shared, points)
    lowering, known = Lowering(count, keeps_calls=platform == "cpu"), Values()
    arrays = list(zip(merge(program.per_point, points, shared), program.scopes, strict=True))
    rows = tuple(array for array, scope in arrays if scope is Scope.ROW)
    for nodes, (array, scope) in zip(graph.inputs, arrays, strict=True):
        read = lowering.of_all if scope is Scope.COMMON else lowering.of_points
        known |= read(nodes, array[rows] if scope is Scope.TABLE else array)
    lowering.compute([*itertools.chain(*graph.outputs)], known)
    return [
        lowering.result(nodes, [known[node] for node in nodes], aval)
        for nodes, aval in zip(graph.outputs, program.outputs.values(), strict=True)
    ]


def _vmapped(program: Program) -> Callable[..., list[Array]]:
    def one(shared: Sequence[Array], point: Sequence[Array]) -> list[Array]:
        inputs = list(zip(merge(program.per_point, point, shared), program.scopes, strict=True))
        row = tuple(value for value, scope in inputs if scope is Scope.ROW)
        return program.call(*(at[row] if scope is Scope.TABLE else at for at, scope in inputs))

    return jax.vmap(one, (None, 0))
