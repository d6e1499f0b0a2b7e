"""Map a function of one point over a grid: a faster `jax.vmap` for a few small arrays.

A call on one point should cost little more than the point, so what can be is worked out once.
"""

import functools
import math
from collections.abc import Callable, Hashable
from typing import Any

import jax
import numpy as np
from jax.core import Tracer

from jaxeos.kernels import fingerprint, native, placement, primitive
from jaxeos.kernels.compiler.graph import Scope, Shape
from jaxeos.kernels.grids import Grid
from jaxeos.kernels.program import Program
from jaxeos.kernels.tracing import array_module, constant, stays_with_jax

Fields = dict[str, Any]


# The field of a point that says which member of a stack it is of, counted as in `ravel`.
MEMBER = "the stack"
WORTH_SPREADING = 2**14  # Elements. Fewer are copied sooner than JAX compiles their broadcast.


class _Layout:
    """The structure of a pytree, and what a point sees of each leaf. Equal ones are one object."""

    def __init__(self, structure: Any, shapes: tuple[Any, ...], scopes: tuple[Scope, ...]) -> None:
        self.structure, self.shapes, self.scopes = structure, shapes, scopes


_layout = functools.cache(_Layout)


class Shared:
    """What points have in common, made ready for the kernels. Keep it for many calls.

    `origin` is what the user gave, if the tree was computed from that. For a `stack`, each leaf
    begins with axes of that shape, or of length 1 if it is common to all members.
    """

    def __init__(self, tree: Any, origin: Any = None, stack: Shape = ()) -> None:
        self.tree, self.origin, self.stack = tree, tree if origin is None else origin, stack
        leaves, structure = jax.tree.flatten(tree)
        axes = len(stack)
        shapes = tuple([(leaf.shape[axes:], leaf.dtype) for leaf in leaves])
        scopes = (Scope.COMMON,) * len(leaves)
        if stack:
            scopes = tuple(_scope(leaf, stack) for leaf in leaves)
            xp = array_module(leaves)
            leaves = [
                xp.asarray(leaf).reshape((math.prod(stack),) * (scope is Scope.TABLE) + shape)
                for leaf, scope, (shape, _) in zip(leaves, scopes, shapes, strict=True)
            ]
        self.leaves, self.layout = leaves, _layout(structure, shapes, scopes)
        self.is_traced = any(isinstance(leaf, Tracer) for leaf in leaves)
        self.numbers = None if self.is_traced else native.pack(leaves, scopes)

    def constant(self) -> "Shared":
        """With no derivatives."""
        return Shared(constant(self.tree), self.origin, self.stack) if self.is_traced else self


def _scope(leaf: Any, stack: Shape) -> Scope:
    return Scope.TABLE if leaf.shape[: len(stack)] == stack else Scope.COMMON


def with_members(points: Fields, stack: Shape, shape: Shape) -> Fields:
    """For points whose `shape` begins with the stack's."""
    rows = np.arange(math.prod(stack)).reshape(stack + (1,) * (len(shape) - len(stack)))
    return points | {MEMBER: np.broadcast_to(rows, shape)} if stack else points


def is_plain(shared: Shared, points: Fields) -> bool:
    """Whether the results are to be NumPy's arrays."""
    for array in points.values():
        if type(array) is not np.ndarray and stays_with_jax(array):
            return False
    return not shared.is_traced


def pointwise(
    function: Callable[..., Fields],
    shared: Shared,
    points: Fields,
    shape: Shape,
    *options: Hashable,
    omit: str | None = None,
    redo: tuple[Any, Fields] | None = None,
    is_uneven: bool = False,
) -> Fields:
    """`function(shared.tree, point, *options)` at each point. Arrays begin with `shape`.

    The points of a stack have a `MEMBER`, and the function sees that member's tree.
    On plain values the result `omit` is not kept. `redo` holds marks and earlier results, of
    which only the marked points are computed anew: in place, if they are plain.
    """
    axes = len(shape)
    fields = [(name, array.shape[axes:], array.dtype) for name, array in points.items()]
    program = _program(function, options, is_uneven, shared.layout, *fields)
    marks, results = redo or (None, {})
    if not is_plain(shared, points):
        earlier: list[Any] = [marks, *(results[name] for name in program.outputs)] if redo else []
        arrays = [*map(_spread_by_jax, points.values()), *earlier]
        flat = [array.reshape(math.prod(shape), *array.shape[axes:]) for array in arrays]
        found = zip(program.outputs, primitive.bind(program, *shared.leaves, *flat), strict=True)
        return {name: array.reshape(shape + array.shape[1:]) for name, array in found}
    results = results or {
        name: np.empty(shape + aval.shape, aval.dtype)
        for name, aval in program.outputs.items()
        if name != omit
    }
    inputs = list(map(np.asarray, points.values()))
    outputs = list(map(results.get, program.outputs, program.outputs.values()))
    assert shared.numbers is not None
    placement.run(program, shared.leaves, shared.numbers, Grid(inputs, outputs, shape, marks))
    return results


def _spread_by_jax(array: Any) -> Any:
    """NumPy would write out a broadcast array in full, and JAX copy all of that to its device."""
    if type(array) is not np.ndarray or array.size < WORTH_SPREADING or all(array.strides):
        return array
    core = array[*(slice(None if stride else 1) for stride in array.strides)]
    return jax.numpy.broadcast_to(core, array.shape)


@functools.cache
def _program(
    function: Callable[..., Fields],
    options: tuple[Hashable, ...],
    is_uneven: bool,
    layout: _Layout,
    *fields: Any,
) -> Program:
    names, count = [name for name, _, _ in fields], len(layout.shapes)

    def flat(*leaves: jax.Array) -> Fields:
        point = dict(zip(names, leaves[count:], strict=True))
        point.pop(MEMBER, None)
        return function(layout.structure.unflatten(leaves[:count]), point, *options)

    shapes = [*layout.shapes, *(field[1:] for field in fields)]
    return Program(
        flat,
        [jax.ShapeDtypeStruct(*shape) for shape in shapes],
        [*layout.scopes, *(Scope.ROW if name == MEMBER else Scope.OWN for name in names)],
        f"{fingerprint.describe(function)} with {options} on {layout.structure} and {names}",
        is_uneven,
        _title(options, {name: shape for name, shape, _ in fields}),
        bool(options) and getattr(options[0], "is_seldom", False),
    )


def _title(options: tuple[Hashable, ...], shapes: dict[str, Shape]) -> str:
    title = getattr(options[0], "title", None) if options else None
    count = shapes.get("z", (1,))[-1:]
    return (title or "a solver") + (f" for {count[0]} components" if count > (1,) else "")
