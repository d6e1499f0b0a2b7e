"""Arithmetic on arrays: scalar by scalar where they are small, and as loops where they are not.

An array is a NumPy array of *references*, each the number of a node and a place in that node.
So slices, transposes and broadcasts are NumPy's own, and cost nothing when the kernel runs.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxeos.kernels.compiler.graph import BOOL, Graph, Node, Shape

# Taken apart, an array sheds its zeros and stays in registers, but its code grows with its size.
# With a length of 10, an H100 failed points of a flash that its simulation solved: check on a card.
LARGEST_UNROLLED, LONGEST_UNROLLED = 150, 6
_PLACES = 2**28
# Where a result may differ from zero, given where each argument may.
_KEEP_ZERO: dict[str, Callable[[list[np.ndarray]], np.ndarray]] = {
    "mul": lambda live: live[0] & live[1],
    "select": lambda live: live[1] | live[2],
    **dict.fromkeys(("add", "sub"), lambda live: live[0] | live[1]),
    **dict.fromkeys(("div", "quotient", "neg"), lambda live: live[0]),
}

References = np.ndarray


def dense_strides(shape: Shape) -> Shape:
    return tuple(math.prod(shape[axis + 1 :]) for axis in range(len(shape)))


class Arrays:
    def __init__(self, only_scalars: bool = False) -> None:
        @functools.cache
        def is_large(shape: Shape) -> bool:
            size, length = math.prod(shape), max(shape, default=0)
            is_over = size > LARGEST_UNROLLED or (size > 0 and length > LONGEST_UNROLLED)
            return is_over and not only_scalars

        self.graph, self.is_large = Graph(), is_large
        self.zero = self.graph.constant(0.0).order * _PLACES

    def variables(self, op: str, dtype: Any, level: int, shape: Shape) -> list[Node]:
        """New nodes for an array: one, or one for each scalar."""
        if self.is_large(shape):
            return [self.graph.new(op, dtype, level, _squeezed(shape))]
        return [self.graph.new(op, dtype, level) for _ in range(math.prod(shape))]

    def constants(self, value: Any, dtype: Any) -> References:
        if not np.ndim(value):
            return np.array(self.graph.constant(value, dtype).order * _PLACES)
        distinct, places = np.unique(_bits(np.asarray(value, dtype)), return_inverse=True)
        nodes = [self.graph.constant(item, dtype) for item in distinct.view(dtype)]
        return self.join(nodes, distinct.shape)[places].reshape(np.shape(value))

    def split(self, array: References) -> list[Node]:
        """The nodes that hold an array, as `variables` would divide it."""
        if self.is_large(array.shape):
            return [self._whole(array.squeeze())]
        return list(map(self._scalar, array.ravel().tolist()))

    def join(self, nodes: Sequence[Node], shape: Shape) -> References:
        """The inverse of `split`."""
        if len(nodes) != 1 or not self.is_large(shape):
            return np.array([node.order * _PLACES for node in nodes], np.int64).reshape(shape)
        (node,) = nodes
        if not node.shape:
            return np.broadcast_to(np.int64(node.order * _PLACES), shape)
        if node.op == "view":
            return (node.args[0].order * _PLACES + places(node.shape, *node.detail)).reshape(shape)
        return (node.order * _PLACES + np.arange(math.prod(shape))).reshape(shape)

    def each(self, function: Callable[..., Node], *arrays: References) -> References:
        shape = _common_shape(arrays)
        if self.is_large(shape):
            return self.join(
                [function(*(self.split(_spread(at, shape))[0] for at in arrays))], shape
            )
        columns = [
            self.split(_spread(array, shape))
            if array.ndim
            else self.split(array) * math.prod(shape)
            for array in arrays
        ]
        return self.join(list(map(function, *columns)), shape)

    def apply(self, op: str, *arrays: References, dtype: Any = None) -> References:
        function = functools.partial(self.graph.apply, op, dtype=dtype)
        shape = _common_shape(arrays)
        if not self.is_large(shape):
            return self.each(function, *arrays)
        arrays = np.broadcast_arrays(*arrays)
        if op == "convert" and self.graph.nodes[arrays[0].item(0) // _PLACES].dtype == dtype:
            return arrays[0]
        if self.is_constant(arrays[0]):
            if op == "select":
                return np.where(arrays[0] == self.constants(True, BOOL), *arrays[1:])
            if all(map(self.is_constant, arrays[1:])):
                return self._tabulate(function, arrays)
        # A Jacobian starts from the identity, and stays diagonal for a while.
        if len(shape) > 1 and op in _KEEP_ZERO:
            live = _KEEP_ZERO[op]([array != self.zero for array in arrays])
            if 3 * np.count_nonzero(live) <= live.size:
                result = np.full(shape, self.zero)
                result[live] = self.each(function, *(array[live] for array in arrays))
                return result
        return self.each(function, *arrays)

    def dot(self, left: References, right: References) -> References:
        """Products, summed along the first axis. A line with one term costs only that term."""
        shape = np.broadcast_shapes(left.shape, right.shape)
        for factor in (left, right) if self.is_large(shape) else ():
            live = factor != self.zero
            is_sum = live.sum(0) > 1
            if not is_sum.any():
                term = live.argmax(0, keepdims=True)
                return self.apply(
                    "mul", *(np.take_along_axis(array, term, 0)[0, ...] for array in (left, right))
                )
            if not is_sum.all() and is_sum.squeeze().ndim == 1:
                result, axis = np.empty(shape[1:], np.int64), int(np.argmax(is_sum.shape))
                for lines in (is_sum.ravel(), ~is_sum.ravel()):
                    parts = [
                        array.compress(lines, 1 + axis) if array.shape[1 + axis] > 1 else array
                        for array in (left, right)
                    ]
                    result[(slice(None),) * axis + (lines,)] = self.dot(*parts)
                return result
        return self.reduce("add", self.apply("mul", left, right))

    def eliminate(self, matrix: References, sides: References, least_pivot: Any) -> Any:
        size, shape = len(matrix), (len(matrix), len(matrix) + len(sides))
        given = [self._whole(array.squeeze()) for array in (matrix, sides)]
        node = self.graph.derive("eliminate", given, shape, least_pivot)
        table = node.order * _PLACES + np.arange(math.prod(shape)).reshape(shape)
        return [table[:, size:].T, table.diagonal()]

    def reduce(self, op: str, array: References) -> References:
        """Combine along the first axis, which is not empty."""
        if len(array) == 1 or not self.is_large(array.shape):
            return functools.reduce(functools.partial(self.apply, op), map(np.asarray, array))
        if (core := _core(array, 1)).size < array.size:
            return np.broadcast_to(self.reduce(op, core), array.shape[1:])
        if op == "add" and array.ndim > 1 and (live := array != self.zero).sum(0).max() <= 1:
            return np.take_along_axis(array, live.argmax(0, keepdims=True), 0)[0]
        (source,) = self.split(array)
        if source.equals(0):
            return np.asarray(array[0])
        source = source if source.shape else self._packed(array.squeeze())
        total = self.graph.derive("reduce", [source], source.shape[1:], op)
        return (total.order * _PLACES + np.arange(array[0].size)).reshape(array.shape[1:])

    def is_constant(self, array: References) -> bool:
        def holds(reference: int) -> bool:
            return self.graph.nodes[reference // _PLACES].op == "constant"

        return all(map(holds, array.flat[:1])) and all(map(holds, np.unique(_core(array)).tolist()))

    def _tabulate(self, function: Callable[..., Node], arrays: Sequence[References]) -> References:
        columns = (array.ravel().tolist() for array in arrays)
        find = functools.cache(lambda *cells: function(*map(self._scalar, cells)).order * _PLACES)
        return np.array(list(map(find, *columns))).reshape(arrays[0].shape)

    def _scalar(self, reference: int) -> Node:
        node = self.graph.nodes[reference // _PLACES]
        return self.graph.derive("element", [node], (), reference % _PLACES) if node.shape else node

    def _whole(self, array: References) -> Node:
        """One node for all of an array, with as little copying as can be."""
        core = _core(array)
        if core.size == 1:
            return self._scalar(core.item())
        first = core.item(0)
        source, start = self.graph.nodes[first // _PLACES], first % _PLACES
        strides = _strides(core)
        if (core // _PLACES != source.order).any() or (
            core != places(core.shape, first, strides)
        ).any():
            source, start = self._packed(core.squeeze()), 0
            strides = _strides(np.arange(core.size).reshape(core.shape))
        if source.shape == array.shape and strides == dense_strides(array.shape):
            return source
        return self.graph.derive("view", [source], array.shape, (start, strides))

    def _packed(self, array: References) -> Node:
        """A copy of scattered elements. Its detail gives each one's argument and place there."""
        owners, argument = np.unique(array.ravel() // _PLACES, return_inverse=True)
        plan = np.stack([argument, array.ravel() % _PLACES]).astype(np.int32).tobytes()
        return self.graph.derive("pack", [self.graph.nodes[at] for at in owners], array.shape, plan)


def _common_shape(arrays: Sequence[References]) -> Shape:
    shapes = {array.shape for array in arrays} - {()}
    return np.broadcast_shapes(*shapes) if len(shapes) > 1 else next(iter(shapes), ())


def _spread(array: References, shape: Shape) -> References:
    return array if array.shape == shape else np.broadcast_to(array, shape)


def _core(array: References, first_axis: int = 0) -> References:
    """With each axis along which it only repeats cut to one element."""
    for axis in range(first_axis, array.ndim):
        head = array[(slice(None),) * axis + (slice(1),)]
        if not array.strides[axis] or (array == head).all():
            array = head
    return array


def _squeezed(shape: Shape) -> Shape:
    return tuple(size for size in shape if size != 1)


def _bits(array: np.ndarray) -> np.ndarray:
    """So that NaN is one value, and the two zeros are two."""
    return array.ravel().view(f"u{array.itemsize}")


def _strides(array: np.ndarray) -> Shape:
    return tuple(
        array.item(step) - array.item(0) if size > 1 else 0
        for size, step in zip(array.shape, dense_strides(array.shape), strict=True)
    )


def places(shape: Shape, start: int, strides: Shape) -> np.ndarray:
    indices = np.indices(shape, sparse=True)
    return np.asarray(start + sum(map(np.multiply, indices, strides)))
