"""The primitives that move elements and compute nothing.

An index that differs from point to point chooses among all the places that it might mean.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from jax.lax import GatherScatterMode

from jaxeos.kernels.compiler.arrays import Arrays, References
from jaxeos.kernels.compiler.graph import BOOL, INT, Shape


def rearrange(name: str, params: dict[str, Any], args: list[References], shape: Shape) -> Any:
    """None for a primitive that is not of this kind. `shape` is that of the first result."""
    array = args[0]
    match name:
        case "stop_gradient" | "copy" | "copy_p" | "name":
            return array
        case "broadcast_in_dim":
            sizes = dict(zip(params["broadcast_dimensions"], array.shape, strict=True))
            aligned = [sizes.get(axis, 1) for axis in range(len(shape))]
            return np.broadcast_to(array.reshape(aligned), shape)
        case "reshape":
            return array.transpose(params["dimensions"] or range(array.ndim)).reshape(shape)
        case "squeeze":
            return array.reshape(shape)
        case "transpose":
            return array.transpose(params["permutation"])
        case "rev":
            return np.flip(array, params["dimensions"])
        case "tile":
            return np.tile(array, params["reps"])
        case "slice":
            strides = params["strides"] or [1] * array.ndim
            return array[*map(slice, params["start_indices"], params["limit_indices"], strides)]
        case "concatenate":
            return np.concatenate(args, params["dimension"])
        case "stack":
            return np.stack(args, params["axis"])
        case "unstack":
            return list(np.moveaxis(array, params["axis"], 0))
        case "split":
            return np.split(array, np.cumsum(params["sizes"])[:-1], params["axis"])
        case "pad":  # A negative width, as the derivative of a slice has, cuts.
            config = params["padding_config"]
            cuts = [(max(-low, 0), max(-high, 0)) for low, high, _ in config]
            padded = np.full(
                [size + sum(cut) for size, cut in zip(shape, cuts, strict=True)], args[1]
            )
            places = zip(config, padded.shape, strict=True)
            padded[
                *(
                    slice(max(low, 0), size - max(high, 0), gap + 1)
                    for (low, high, gap), size in places
                )
            ] = array
            return padded[
                *(slice(cut[0], cut[0] + size) for size, cut in zip(shape, cuts, strict=True))
            ]
    return None


class Window:
    """A block of given sizes that starts at run-time indices, moved to lie inside its array."""

    def __init__(
        self, arrays: Arrays, starts: Sequence[References], sizes: Shape, shape: Shape
    ) -> None:
        self.arrays = arrays
        self.inside = arrays.constants(True, BOOL)
        self.choices: list[tuple[References, tuple[slice, ...]]] = [(self.inside, ())]
        for start, size, length in zip(starts, sizes, shape, strict=True):
            start = arrays.apply("convert", start, dtype=INT)
            places = arrays.constants(np.arange(length - size + 1), INT)
            moved = arrays.apply("min", arrays.apply("max", start, places[0]), places[-1])
            self.inside = arrays.apply("and", self.inside, arrays.apply("eq", start, moved))
            hits = arrays.apply("eq", moved, places)
            self.choices = [
                (arrays.apply("and", chosen, hit), (*block, slice(place, place + size)))
                for chosen, block in self.choices
                for place, hit in enumerate(hits)
                if not arrays.split(hit)[0].equals(0)
            ]

    def read(self, array: References) -> References:
        found = array[self.choices[0][1]]
        for chosen, block in self.choices[1:]:
            found = self.arrays.apply("select", chosen, array[block], found)
        return found

    def write(self, array: References, update: References) -> References:
        array = array.copy()
        for chosen, block in self.choices:
            array[block] = self.arrays.apply("select", chosen, update, array[block])
        return array


def gather(
    arrays: Arrays, array: References, indices: References, params: dict[str, Any], aval: Any
) -> References:
    dims, sizes = params["dimension_numbers"], params["slice_sizes"]
    batching = dict(zip(dims.operand_batching_dims, dims.start_indices_batching_dims, strict=True))
    window_at = _windows(arrays, array.shape, indices, sizes, dims.start_index_map, batching)
    result = np.empty(aval.shape, np.int64)
    blocks = np.moveaxis(result, dims.offset_dims, range(-len(dims.offset_dims), 0))
    for at in np.ndindex(indices.shape[:-1]):
        window = window_at(at)
        block = window.read(array)
        if params["mode"] == GatherScatterMode.FILL_OR_DROP:
            fill = arrays.constants(params["fill_value"], aval.dtype)
            block = arrays.apply("select", window.inside, block, fill)
        blocks[at] = block.reshape(blocks[at].shape)
    return result


def scatter(
    arrays: Arrays, args: list[References], params: dict[str, Any], adds: bool
) -> References:
    (array, indices, updates), dims = args, params["dimension_numbers"]
    batching = dict(
        zip(dims.operand_batching_dims, dims.scatter_indices_batching_dims, strict=True)
    )
    blocks = np.moveaxis(updates, dims.update_window_dims, range(-len(dims.update_window_dims), 0))
    single = (*dims.inserted_window_dims, *batching)
    sizes = np.expand_dims(np.empty(blocks.shape[indices.ndim - 1 :]), single).shape
    window_at = _windows(
        arrays, array.shape, indices, sizes, dims.scatter_dims_to_operand_dims, batching
    )
    for at in np.ndindex(indices.shape[:-1]):
        window = window_at(at)
        old, new = window.read(array), blocks[at].reshape(sizes)
        new = arrays.apply("add", old, new) if adds else new
        if params["mode"] != GatherScatterMode.CLIP:
            new = arrays.apply("select", window.inside, new, old)
        array = window.write(array, new)
    return array


def _windows(
    arrays: Arrays,
    shape: Shape,
    indices: References,
    sizes: Shape,
    indexed_axes: Sequence[int],
    batching: dict[int, int],
) -> Callable[[Shape], Window]:
    def window_at(at: Shape) -> Window:
        fixed = [at[batching[axis]] if axis in batching else 0 for axis in range(len(shape))]
        starts = arrays.constants(fixed, INT)
        starts[list(indexed_axes)] = indices[at]
        return Window(arrays, list(starts), sizes, shape)

    return window_at
