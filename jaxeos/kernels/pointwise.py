"""Map a function of one point over many, as a JAX primitive.

On plain values it runs compiled blocks from the host; under `jit` it is a loop over chunks.
Its derivative is again such a map, of the derivative of the function of one point.
"""

import functools
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.core import ShapedArray
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from jaxeos.kernels.alone import can_run_alone, run_alone
from jaxeos.kernels.blocks import run_blocks
from jaxeos.kernels.program import (
    Mask,
    Program,
    join_columns,
    merge,
    pick,
    split_columns,
)
from jaxeos.kernels.tracing import is_traced, on_host


def pointwise(
    function: Callable[..., Any],
    shared: Any,
    points: Any,
    where: Any = None,
    *,
    alone: bool = False,
    **options: Hashable,
) -> Any:
    """`function(shared, point, **options)` for each point along the first axis of `points`.

    Only the points that `where` marks are computed; the others come back as zeros. `alone`
    says that there is one point, and that more such calls are likelier than a grid.
    """
    leaves, structure = jax.tree.flatten((shared, points))
    per_point = len(jax.tree.leaves(points))
    mask = (True,) * (len(leaves) - per_point) + (False,) * per_point
    shapes = tuple(
        (leaf.shape[0 if flag else 1 :], leaf.dtype)
        for leaf, flag in zip(leaves, mask, strict=True)
    )
    program, tree = _trace(function, tuple(options.items()), structure, shapes, mask)
    args = leaves if where is None else [*leaves, where]
    if is_traced(args):
        return tree.unflatten(_primitive.bind(*args, program=program))
    if alone and can_run_alone(program):
        return tree.unflatten(run_alone(program, args))
    return tree.unflatten(_on_values(*args, program=program))


@functools.cache
def _trace(
    function: Callable[..., Any], options: Any, structure: Any, shapes: Any, shared: Mask
) -> tuple[Program, Any]:
    def flat(*leaves: Array) -> Any:
        return function(*structure.unflatten(leaves), **dict(options))

    avals = [jax.ShapeDtypeStruct(shape, dtype) for shape, dtype in shapes]
    with on_host():
        jaxpr, outputs = jax.make_jaxpr(flat, return_shape=True)(*avals)
    return Program(jaxpr, shared), jax.tree.structure(outputs)


def _count(args: Sequence[Any], program: Program) -> int:
    return int(args[program.shared.index(False)].shape[0])


def _on_values(*args: Any, program: Program) -> list[np.ndarray]:
    if len(args) == len(program.shared):
        return run_blocks(program, args)
    chosen = np.flatnonzero(args[-1])
    pairs = zip(args[:-1], program.shared, strict=True)
    found = run_blocks(program, [arg if flag else np.asarray(arg)[chosen] for arg, flag in pairs])
    results = [np.zeros((len(args[-1]), *part.shape[1:]), part.dtype) for part in found]
    for result, part in zip(results, found, strict=True):
        result[chosen] = part
    return results


def _staged(*args: Array, program: Program) -> list[Array]:
    total, masked = _count(args, program), len(args) > len(program.shared)
    if total == 0:
        return [jnp.zeros((0, *aval.shape), aval.dtype) for aval in program.outputs]
    inputs = args[: len(program.shared)]
    table = join_columns(pick(inputs, program.shared, False))
    size = min(program.chunk, max(total, 2))
    padded = -(-total // size) * size
    if masked:
        # The marked points go to the front, so that only their chunks need to run.
        marked, count = args[-1], args[-1].sum()
        table = table[jnp.nonzero(marked, size=padded, fill_value=jnp.argmax(marked))[0]]
    else:
        table = jnp.pad(table, ((0, padded - total), (0, 0)), mode="edge")
    rows = table.reshape(padded // size, size, -1).swapaxes(1, 2)
    solved = program.map_rows(pick(inputs, program.shared), rows, count if masked else total)
    table = solved.swapaxes(1, 2).reshape(padded, -1)
    table = (
        jnp.where(marked[:, None], table[jnp.cumsum(marked) - 1], 0) if masked else table[:total]
    )
    return split_columns(table, program.outputs)


def _is_real(aval: Any) -> bool:
    return bool(jnp.issubdtype(aval.dtype, jnp.floating))


@functools.cache
def _tangent_program(program: Program, moving: Mask) -> Program:
    real = [_is_real(aval) for aval in program.outputs]

    def tangents(*args: Array) -> list[Array]:
        values, directions = args[: len(moving)], args[len(moving) :]

        def moved(*chosen: Array) -> list[Array]:
            return pick(program.call(*merge(moving, chosen, pick(values, moving, False))), real)

        return jax.jvp(moved, tuple(pick(values, moving)), directions)[1]

    with on_host():
        jaxpr = jax.make_jaxpr(tangents)(*program.inputs, *pick(program.inputs, moving))
    return Program(jaxpr, (*program.shared, *pick(program.shared, moving)))


def _jvp(args: Sequence[Any], tangents: Sequence[Any], *, program: Program) -> Any:
    if len(args) > len(program.shared):
        raise NotImplementedError("a map over marked points has no derivative")
    moving = tuple(
        type(tangent) is not ad.Zero and _is_real(aval)
        for tangent, aval in zip(tangents, program.inputs, strict=True)
    )
    results = _primitive.bind(*args, program=program)
    changes = _primitive.bind(
        *args, *pick(tangents, moving), program=_tangent_program(program, moving)
    )
    real = [_is_real(aval) for aval in program.outputs]
    still = [ad.Zero(jax.typeof(result).to_tangent_aval()) for result in pick(results, real, False)]
    return results, merge(real, changes, still)


@functools.cache
def _transposed_program(program: Program, linear: Mask, weighted: Mask) -> Program:
    known = pick(program.inputs, linear, False)

    def cotangents(*args: Array) -> Any:
        def forward(*chosen: Array) -> list[Array]:
            return pick(program.call(*merge(linear, chosen, args[: len(known)])), weighted)

        origin = [jnp.zeros(aval.shape) for aval in pick(program.inputs, linear)]
        return jax.vjp(forward, *origin)[1](list(args[len(known) :]))

    with on_host():
        jaxpr = jax.make_jaxpr(cotangents)(*known, *pick(program.outputs, weighted))
    return Program(jaxpr, (*pick(program.shared, linear, False), *[False] * sum(weighted)))


def _transpose(weights: Sequence[Any], *args: Any, program: Program) -> list[Any]:
    linear = tuple(ad.is_undefined_primal(arg) for arg in args)
    weighted = tuple(type(weight) is not ad.Zero for weight in weights)
    if not any(weighted):
        return [None] * len(args)
    parts = _primitive.bind(
        *pick(args, linear, False),
        *pick(weights, weighted),
        program=_transposed_program(program, linear, weighted),
    )
    flags = pick(program.shared, linear)
    totals = [part.sum(0) if shared else part for part, shared in zip(parts, flags, strict=True)]
    return merge(linear, totals, [None] * len(args))


@functools.cache
def _reshared(program: Program, shared: Mask) -> Program:
    return program if shared == program.shared else Program(program.jaxpr, shared)


def _batch(args: Sequence[Array], axes: Sequence[int | None], *, program: Program) -> Any:
    """Fold the user's `vmap` into the points; a mapped shared argument becomes per-point."""
    size = next(arg.shape[axis] for arg, axis in zip(args, axes, strict=True) if axis is not None)
    was_shared = (*program.shared, False)[: len(args)]
    leading = [
        arg[None] if axis is None else jnp.moveaxis(arg, axis, 0)
        for arg, axis in zip(args, axes, strict=True)
    ]
    count = leading[was_shared.index(False)].shape[1]
    shared = tuple(flag and axis is None for flag, axis in zip(was_shared, axes, strict=True))

    def fold(array: Array, was: bool) -> Array:
        array = array[:, None] if was else array
        tail = array.shape[2:]
        return jnp.broadcast_to(array, (size, count, *tail)).reshape(size * count, *tail)

    folded = [
        arg if stays else fold(array, was)
        for arg, array, was, stays in zip(args, leading, was_shared, shared, strict=True)
    ]
    results = _primitive.bind(*folded, program=_reshared(program, shared[: len(program.shared)]))
    return [part.reshape(size, count, *part.shape[1:]) for part in results], [0] * len(results)


def _shapes(*args: Any, program: Program) -> list[ShapedArray]:
    count = _count(args, program)
    return [ShapedArray((count, *aval.shape), aval.dtype) for aval in program.outputs]


_primitive = Primitive("pointwise")
_primitive.multiple_results = True
_primitive.def_abstract_eval(_shapes)
_primitive.def_impl(lambda *args, program: jax.device_put(_on_values(*args, program=program)))
mlir.register_lowering(_primitive, mlir.lower_fun(_staged, multiple_results=True))
ad.primitive_jvps[_primitive] = _jvp
ad.primitive_transposes[_primitive] = _transpose
batching.primitive_batchers[_primitive] = _batch
