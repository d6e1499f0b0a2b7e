"""A map over points as a JAX primitive. Its derivative is again such a map, of one point's.

The operands are the program's inputs, with a first axis of points for those that are not shared.
To compute some points anew, marks and the results so far follow them.
"""

import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.core import ShapedArray
from jax.experimental.buffer_callback import buffer_callback
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from jaxeos.kernels import native, xla
from jaxeos.kernels.program import Mask, Program, merge, pick


def bind(program: Program, *operands: Any) -> list[Any]:
    return _primitive.bind(*operands, program=program)


def _parts(operands: Sequence[Any], program: Program) -> tuple[list[Any], list[Any], list[Any]]:
    """The shared inputs, the others, and any marks and results."""
    inputs, redo = operands[: len(program.shared)], operands[len(program.shared) :]
    return pick(inputs, program.shared), pick(inputs, program.shared, False), list(redo)


def _shapes(*operands: Any, program: Program) -> list[ShapedArray]:
    count = _parts(operands, program)[1][0].shape[0]
    return [ShapedArray((count, *aval.shape), aval.dtype) for aval in program.outputs.values()]


def _eager(*operands: Any, program: Program) -> list[Array]:
    shared, points, redo = _parts([np.asarray(operand) for operand in operands], program)
    results = [np.array(array, order="C") for array in redo[1:]] or [
        np.empty(aval.shape, aval.dtype) for aval in _shapes(*operands, program=program)
    ]
    grid: Any = points, results, points[0].shape[:1], *redo[:1]
    if kernel := native.kernel_of(program):
        native.run(kernel, native.pack(shared), *grid)
    else:
        xla.run(program, shared, *grid)
    return jax.device_put(results)


def _call_kernel(*operands: Array, program: Program) -> list[Array]:
    """From compiled code, through JAX's foreign function interface, on XLA's own buffers."""
    shared, points, redo = _parts(operands, program)
    kernel, count = program.kernel, len(points)
    assert kernel is not None

    def callback(_: Any, results: Any, *buffers: Any) -> None:
        packed, *arrays = map(np.asarray, buffers)
        outputs, marks = list(map(np.asarray, results)), arrays[count : count + 1]
        native.run(kernel, packed, arrays[:count], outputs, arrays[0].shape[:1], *marks)

    packed = jnp.concatenate([jnp.zeros(1)[:0], *(array.ravel() for array in shared)], dtype=float)
    in_place = {count + 2 + number: number for number in range(len(redo) - 1)}
    results = _shapes(*operands, program=program)
    return buffer_callback(callback, results, input_output_aliases=in_place)(packed, *points, *redo)


def _lower(context: Any, *operands: Any, program: Program, cpu: bool) -> Any:
    def with_xla(*arrays: Array, program: Program) -> list[Array]:
        size, chunk = len(program.shared), xla.CPU_CHUNK if cpu else xla.GPU_CHUNK
        return xla.staged(program, arrays[:size], chunk, arrays[size:])

    # An exported function must run where this process's kernels are not.
    exported = context.module_context.lowering_parameters.for_export
    function = _call_kernel if cpu and not exported and native.kernel_of(program) else with_xla
    return mlir.lower_fun(function, multiple_results=True)(context, *operands, program=program)


def _is_real(aval: Any) -> bool:
    return bool(jnp.issubdtype(aval.dtype, jnp.floating))


class _Derived(Program):
    """Its results are known without tracing it."""

    def __init__(self, *args: Any, outputs: Sequence[Any]) -> None:
        super().__init__(*args)
        vars(self)["outputs"] = dict(enumerate(outputs))


@functools.cache
def _tangent_program(program: Program, moving: Mask) -> Program:
    outputs = list(program.outputs.values())
    real = [_is_real(aval) for aval in outputs]

    def tangents(*args: Array) -> list[Array]:
        values, directions = args[: len(moving)], args[len(moving) :]

        def moved(*chosen: Array) -> list[Array]:
            return pick(program.call(*merge(moving, chosen, pick(values, moving, False))), real)

        return jax.jvp(moved, tuple(pick(values, moving)), directions)[1]

    return _Derived(
        tangents,
        program.inputs + pick(program.inputs, moving),
        (*program.shared, *pick(program.shared, moving)),
        f"{program.description}, tangent to {moving}",
        outputs=pick(outputs, real),
    )


def _jvp(args: Sequence[Any], tangents: Sequence[Any], *, program: Program) -> Any:
    if len(args) > len(program.shared):
        raise NotImplementedError("a map over marked points has no derivative")
    moving = tuple(
        type(tangent) is not ad.Zero and _is_real(aval)
        for tangent, aval in zip(tangents, program.inputs, strict=True)
    )
    results = bind(program, *args)
    changes = bind(_tangent_program(program, moving), *args, *pick(tangents, moving))
    real = [_is_real(aval) for aval in program.outputs.values()]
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

    return _Derived(
        cotangents,
        known + pick(list(program.outputs.values()), weighted),
        (*pick(program.shared, linear, False), *[False] * sum(weighted)),
        f"{program.description}, transposed from {weighted} to {linear}",
        outputs=pick(program.inputs, linear),
    )


def _transpose(weights: Sequence[Any], *args: Any, program: Program) -> list[Any]:
    linear = tuple(ad.is_undefined_primal(arg) for arg in args)
    weighted = tuple(type(weight) is not ad.Zero for weight in weights)
    if not any(weighted):
        return [None] * len(args)
    transposed = _transposed_program(program, linear, weighted)
    parts = bind(transposed, *pick(args, linear, False), *pick(weights, weighted))
    flags = pick(program.shared, linear)
    totals = [part.sum(0) if shared else part for part, shared in zip(parts, flags, strict=True)]
    return merge(linear, totals, [None] * len(args))


@functools.cache
def _reshared(program: Program, shared: Mask) -> Program:
    if shared == program.shared:
        return program
    outputs = list(program.outputs.values())
    return _Derived(program.call, program.inputs, shared, program.description, outputs=outputs)


def _batch(args: Sequence[Array], axes: Sequence[int | None], *, program: Program) -> Any:
    """Fold the user's `vmap` into the points; a mapped shared argument becomes per-point."""
    size = next(arg.shape[axis] for arg, axis in zip(args, axes, strict=True) if axis is not None)
    was_shared = program.shared + (False,) * (len(args) - len(program.shared))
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
    results = bind(_reshared(program, shared[: len(program.shared)]), *folded)
    return [part.reshape(size, count, *part.shape[1:]) for part in results], [0] * len(results)


_primitive = Primitive("pointwise")
_primitive.multiple_results = True
_primitive.def_abstract_eval(_shapes)
_primitive.def_impl(_eager)
mlir.register_lowering(_primitive, functools.partial(_lower, cpu=False))
mlir.register_lowering(_primitive, functools.partial(_lower, cpu=True), platform="cpu")
ad.primitive_jvps[_primitive] = _jvp
ad.primitive_transposes[_primitive] = _transpose
batching.primitive_batchers[_primitive] = _batch
