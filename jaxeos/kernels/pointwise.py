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

from jaxeos.kernels import fingerprint, native, primitive, xla
from jaxeos.kernels.compiler.graph import Shape
from jaxeos.kernels.program import Program

Fields = dict[str, Any]


class _Layout:
    """The structure of a pytree and the shapes of its leaves. Equal ones are one object."""

    def __init__(self, structure: Any, shapes: tuple[tuple[Shape, Any], ...]) -> None:
        self.structure, self.shapes = structure, shapes


_layout = functools.cache(_Layout)


class Shared:
    """What all points have in common, made ready for the kernels. Keep it for many calls.

    `origin` is what the user gave, if the tree was computed from that.
    """

    def __init__(self, tree: Any, origin: Any = None) -> None:
        self.tree, self.origin = tree, tree if origin is None else origin
        self.leaves, structure = jax.tree.flatten(tree)
        self.layout = _layout(structure, tuple((leaf.shape, leaf.dtype) for leaf in self.leaves))
        self.is_traced = any(isinstance(leaf, Tracer) for leaf in self.leaves)
        self.numbers = None if self.is_traced else native.pack(self.leaves)


def is_plain(shared: Shared, points: Fields) -> bool:
    for array in points.values():
        if type(array) is not np.ndarray and isinstance(array, Tracer):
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

    On plain values the result `omit` is not kept. `redo` holds marks and earlier results, of
    which only the marked points are computed anew: in place, if they are plain.
    """
    axes = len(shape)
    fields = [(name, array.shape[axes:], array.dtype) for name, array in points.items()]
    program = _program(function, options, is_uneven, shared.layout, *fields)
    marks, results = redo or (None, {})
    if not is_plain(shared, points):
        earlier: list[Any] = [marks, *(results[name] for name in program.outputs)] if redo else []
        arrays = [*points.values(), *earlier]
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
    if kernel := native.kernel_of(program):
        assert shared.numbers is not None
        native.run(kernel, shared.numbers, inputs, outputs, shape, marks)
    else:
        xla.run(program, shared.leaves, inputs, outputs, shape, marks)
    return results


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
        return function(layout.structure.unflatten(leaves[:count]), point, *options)

    shapes = [*layout.shapes, *(field[1:] for field in fields)]
    return Program(
        flat,
        [jax.ShapeDtypeStruct(*shape) for shape in shapes],
        (True,) * count + (False,) * len(fields),
        f"{fingerprint.describe(function)} with {options} on {layout.structure} and {names}",
        is_uneven,
    )
