"""Arithmetic on arrays: scalar by scalar where they are small, and as loops where they are not.

An array is a NumPy array of *references*, each the number of a node and a place in that node.
So slices, transposes and broadcasts are NumPy's own, and cost nothing when the kernel runs.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxeos.kernels.compiler.graph import Graph, Node, Shape

# Taken apart, an array sheds its zeros and stays in registers, but its code grows with its size.
LARGEST_UNROLLED = 150
_PLACES = 2**28

References = np.ndarray


def is_large(shape: Shape) -> bool:
    return math.prod(shape) > LARGEST_UNROLLED


def dense_strides(shape: Shape) -> Shape:
    return tuple(math.prod(shape[axis + 1 :]) for axis in range(len(shape)))


class Arrays:
    def __init__(self) -> None:
        self.graph = Graph()

    def variables(self, op: str, dtype: Any, level: int, shape: Shape) -> list[Node]:
        """New nodes for an array: one, or one for each scalar."""
        if is_large(shape):
            return [self.graph.new(op, dtype, level, _squeezed(shape))]
        return [self.graph.new(op, dtype, level) for _ in range(math.prod(shape))]

    def constants(self, value: Any, dtype: Any) -> References:
        distinct, places = np.unique(_bits(np.asarray(value, dtype)), return_inverse=True)
        nodes = [self.graph.constant(item, dtype) for item in distinct.view(dtype)]
        return self.join(nodes, distinct.shape)[places].reshape(np.shape(value))

    def split(self, array: References) -> list[Node]:
        """The nodes that hold an array, as `variables` would divide it."""
        if is_large(array.shape):
            return [self._whole(array.squeeze())]
        return [self._scalar(reference) for reference in array.ravel().tolist()]

    def join(self, nodes: Sequence[Node], shape: Shape) -> References:
        """The inverse of `split`."""
        if len(nodes) != 1 or not is_large(shape):
            return np.array([node.order * _PLACES for node in nodes], np.int64).reshape(shape)
        (node,) = nodes
        if not node.shape:
            return np.broadcast_to(np.int64(node.order * _PLACES), shape)
        if node.op == "view":
            return (node.args[0].order * _PLACES + _places(node.shape, *node.detail)).reshape(shape)
        return (node.order * _PLACES + np.arange(math.prod(shape))).reshape(shape)

    def each(self, function: Callable[..., Node], *arrays: References) -> References:
        if any(array.shape != arrays[0].shape for array in arrays):
            arrays = np.broadcast_arrays(*arrays)
        return self.join(list(map(function, *map(self.split, arrays))), arrays[0].shape)

    def apply(self, op: str, *arrays: References, dtype: Any = None) -> References:
        return self.each(functools.partial(self.graph.apply, op, dtype=dtype), *arrays)

    def reduce(self, op: str, array: References) -> References:
        """Combine along the first axis, which is not empty."""
        if len(array) == 1 or not is_large(array.shape):
            return functools.reduce(functools.partial(self.apply, op), map(np.asarray, array))
        (source,) = self.split(array)
        if source.equals(0):
            return np.asarray(array[0])
        source = source if source.shape else self._packed(array.squeeze())
        total = self.graph.derive("reduce", [source], source.shape[1:], op)
        return (total.order * _PLACES + np.arange(array[0].size)).reshape(array.shape[1:])

    def _scalar(self, reference: int) -> Node:
        node = self.graph.nodes[reference // _PLACES]
        return self.graph.derive("element", [node], (), reference % _PLACES) if node.shape else node

    def _whole(self, array: References) -> Node:
        """One node for all of an array, with as little copying as can be."""
        repeats = [(array == array.take([0], axis)).all() for axis in range(array.ndim)]
        core = array[*(slice(1 if repeated else None) for repeated in repeats)]
        if core.size == 1:
            return self._scalar(core.item())
        first = core.item(0)
        source, start = self.graph.nodes[first // _PLACES], first % _PLACES
        strides = _strides(core)
        if (core // _PLACES != source.order).any() or (
            core != _places(core.shape, first, strides)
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


def _places(shape: Shape, start: int, strides: Shape) -> np.ndarray:
    indices = np.indices(shape, sparse=True)
    return np.asarray(start + sum(map(np.multiply, indices, strides)))
