"""A map over points as a JAX primitive. Its derivative is again such a map, of one point's.

The operands are the program's inputs, with a first axis of points or, for a table, of rows.
To compute some points anew, marks and the results so far follow them.
"""

import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.core import ShapedArray
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from jaxeos.kernels import devices, native, placement
from jaxeos.kernels.compiler.graph import Scope
from jaxeos.kernels.grids import Grid
from jaxeos.kernels.program import Mask, Program, merge, pick
from jaxeos.kernels.tracing import lenient, staging

# The points' shares of a shared input's gradient are summed after at most this many numbers.
MOST_SHARES = 2**23


def bind(program: Program, *operands: Any) -> list[Any]:
    return _primitive.bind(*operands, program=program)


def _shapes(*operands: Any, program: Program) -> list[ShapedArray]:
    count = program.parts(operands)[1][0].shape[0]
    return [ShapedArray(result.shape, result.dtype) for result in program.results_for(count)]


def _eager(*operands: Any, program: Program) -> list[Array]:
    """The results go where the operands are. A few points are computed on the host even so."""
    _, points, redo = program.parts(operands)
    count = int(redo[0].sum()) if redo else len(points[0])
    if redo and not count:
        return list(map(jnp.asarray, redo[1:]))
    homes = [operand.sharding for operand in operands if devices.is_on_accelerator(operand)]
    if homes and placement.is_worth_a_card(program, len(points[0]), is_there=True):
        with staging():
            return _on_device(program, devices.choice(), *operands)
    device = next(iter(homes[0].device_set)) if homes else None
    return jax.device_put(_on_host(program, *operands), device)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _on_device(program: Program, _: str, *operands: Array) -> list[Array]:
    """Compiled anew for each choice of kernels."""
    return bind(program, *operands)


def _on_host(program: Program, *operands: Any, uses_cards: bool = True) -> list[np.ndarray]:
    shared, points, redo = program.parts(list(map(np.asarray, operands)))
    count = len(points[0])
    results = [np.array(array, order="C") for array in redo[1:]] or program.blank(count)
    numbers = native.pack(shared, pick(program.scopes, program.per_point, False))
    placement.run(program, shared, numbers, Grid(points, results, (count,), *redo[:1]), uses_cards)
    return results


def _lower(context: Any, *operands: Any, program: Program, platform: str) -> Any:
    is_exported = context.module_context.lowering_parameters.for_export
    if placement.may_wait(program, platform, is_exported):
        results = [jax.ShapeDtypeStruct(aval.shape, aval.dtype) for aval in context.avals_out]
        solve = functools.partial(_on_host, program, uses_cards=False)
        function: Any = functools.partial(jax.pure_callback, solve, results)
    else:
        function = placement.lowered(program, platform, is_exported)
    with lenient():
        return mlir.lower_fun(function, multiple_results=True)(context, *operands)


def _is_real(aval: Any) -> bool:
    return bool(jnp.issubdtype(aval.dtype, jnp.floating))


class _Derived(Program):
    """Its results are known without tracing it."""

    def __init__(self, source: Program, *args: Any, outputs: Sequence[Any]) -> None:
        super().__init__(*args)
        self.is_seldom = source.is_seldom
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
        program,
        tangents,
        program.inputs + pick(program.inputs, moving),
        (*program.scopes, *pick(program.scopes, moving)),
        f"{program.description}, tangent to {moving}",
        outputs=pick(outputs, real),
    )


def _jvp(args: Sequence[Any], tangents: Sequence[Any], *, program: Program) -> Any:
    if len(args) > len(program.scopes):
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
        weights = list(args[len(known) :])
        # A point that the result does not depend on may have failed, and 0 × NaN is NaN.
        is_idle = jnp.array([(weight == 0).all() for weight in weights]).all()
        parts = jax.vjp(forward, *origin)[1](weights)
        return [jnp.where(is_idle & ~jnp.isfinite(part), 0, part) for part in parts]

    return _Derived(
        program,
        cotangents,
        known + pick(list(program.outputs.values()), weighted),
        (*pick(program.scopes, linear, False), *[Scope.OWN] * sum(weighted)),
        f"{program.description}, transposed from {weighted} to {linear}",
        outputs=pick(program.inputs, linear),
    )


def _transpose(weights: Sequence[Any], *args: Any, program: Program) -> list[Any]:
    linear = tuple(ad.is_undefined_primal(arg) for arg in args)
    weighted = tuple(type(weight) is not ad.Zero for weight in weights)
    if not any(weighted):
        return [None] * len(args)
    transposed = _transposed_program(program, linear, weighted)
    operands = [*pick(args, linear, False), *pick(weights, weighted)]
    wanted = [
        (arg.aval, scope)
        for arg, scope in zip(args, program.scopes, strict=True)
        if ad.is_undefined_primal(arg)
    ]
    return merge(linear, _gradients(transposed, operands, wanted), [None] * len(args))


def _gradients(transposed: Program, operands: list[Any], wanted: Sequence[Any]) -> list[Array]:
    """`wanted` has each one's type and scope. What points share is summed a chunk at a time."""
    count = len(operands[-1])
    shared_size = sum(
        aval.size
        for aval, (_, scope) in zip(transposed.outputs.values(), wanted, strict=True)
        if not scope.is_per_point
    )
    chunk = max(MOST_SHARES // max(shared_size, 1), 1)

    def of_chunk(start: Any, size: int) -> list[Array]:
        given = [
            lax.dynamic_slice_in_dim(array, start, size) if is_own and size < count else array
            for array, is_own in zip(operands, transposed.per_point, strict=True)
        ]
        totals = []
        for part, (aval, scope) in zip(bind(transposed, *given), wanted, strict=True):
            if scope is Scope.TABLE:
                rows = given[transposed.scopes.index(Scope.ROW)]
                part = jax.ops.segment_sum(part, rows, aval.shape[0])
            totals.append(part.sum(0) if scope is Scope.COMMON else part)
        return totals

    if count <= chunk:
        return of_chunk(0, count)
    is_own = [scope.is_per_point for _, scope in wanted]

    def add_chunk(sums: list[Array], start: Array) -> tuple[list[Array], list[Array]]:
        parts = of_chunk(start, chunk)
        return list(map(jnp.add, sums, pick(parts, is_own, False))), pick(parts, is_own)

    first = of_chunk(0, count % chunk)
    starts = jnp.arange(count % chunk, count, chunk)
    sums, later = lax.scan(add_chunk, pick(first, is_own, False), starts)
    own = [
        jnp.concatenate([head, jnp.concatenate(rest)])
        for head, rest in zip(pick(first, is_own), later, strict=True)
    ]
    return merge(is_own, own, sums)


@functools.cache
def _rescoped(program: Program, scopes: tuple[Scope, ...]) -> Program:
    """If there is one scope more, it is that of a row, which the function does not read."""
    if scopes == program.scopes:
        return program
    size, outputs = len(program.inputs), list(program.outputs.values())
    inputs = [*program.inputs, jax.ShapeDtypeStruct((), int)][: len(scopes)]
    return _Derived(
        program,
        lambda *args: program.call(*args[:size]),
        inputs,
        scopes,
        program.description,
        outputs=outputs,
    )


def _batch(args: Sequence[Array], axes: Sequence[int | None], *, program: Program) -> Any:
    """Fold the user's `vmap` into the points. A shared input that is mapped becomes a table."""
    size = next(arg.shape[axis] for arg, axis in zip(args, axes, strict=True) if axis is not None)
    given = [*program.scopes, *[Scope.OWN] * (len(args) - len(program.scopes))]
    leading = [
        arg[None] if axis is None else jnp.moveaxis(arg, axis, 0)
        for arg, axis in zip(args, axes, strict=True)
    ]
    count = leading[program.per_point.index(True)].shape[1]
    height = leading[given.index(Scope.TABLE)].shape[1] if Scope.TABLE in given else 1
    has_copies = any(
        axis is not None for axis in pick(axes, [s.is_per_point for s in given], False)
    )
    # Each mapped call then has its own copy of the tables, one below the other.
    first_rows = height * np.arange(size)[:, None] * has_copies

    def fold(array: Any, length: int) -> Array:
        tail = array.shape[2:]
        return jnp.broadcast_to(array, (size, length, *tail)).reshape(size * length, *tail)

    folded, scopes = [], []
    for arg, axis, array, scope in zip(args, axes, leading, given, strict=True):
        if scope is Scope.ROW:
            arg = fold(first_rows + array % height, count)
        elif scope is Scope.OWN:
            arg = fold(array, count)
        elif scope is Scope.TABLE and has_copies:
            arg = fold(array, height)
        elif axis is not None:
            arg, scope = fold(array[:, None], height), Scope.TABLE
        folded.append(arg)
        scopes.append(scope)
    del scopes[len(program.scopes) :]
    if has_copies and Scope.ROW not in scopes:
        folded.insert(len(scopes), fold(jnp.asarray(first_rows), count))
        scopes.append(Scope.ROW)
    results = bind(_rescoped(program, tuple(scopes)), *folded)
    return [part.reshape(size, count, *part.shape[1:]) for part in results], [0] * len(results)


_primitive = Primitive("pointwise")
_primitive.multiple_results = True
_primitive.def_abstract_eval(_shapes)
_primitive.def_impl(_eager)
mlir.register_lowering(_primitive, functools.partial(_lower, platform="other"))
for _platform in ("cpu", "cuda"):
    mlir.register_lowering(_primitive, functools.partial(_lower, platform=_platform), _platform)
ad.primitive_jvps[_primitive] = _jvp
ad.primitive_transposes[_primitive] = _transpose
batching.primitive_batchers[_primitive] = _batch
