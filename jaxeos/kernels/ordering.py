"""Like points side by side, so that few wait for a slow one in their chunk or their warp.

The order is that of Morton's curve through the first three inputs of floats.
"""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

# For each input. NumPy sorts 16 bits by radix, and a card's grids are large enough to use 32.
HOST_BITS, DEVICE_BITS = 5, 10
_EVERY_THIRD_BIT = np.array([int(f"{cell:b}", 8) for cell in range(2**DEVICE_BITS)], np.uint32)
_LAST = np.iinfo(np.uint32).max


def in_z_order(points: np.ndarray, inputs: Sequence[np.ndarray]) -> np.ndarray:
    """Each input has a line of points."""
    keys, table = np.zeros(len(points), np.uint16), _EVERY_THIRD_BIT.astype(np.uint16)
    for axis, column in enumerate(_columns(inputs)):
        values = column[points]
        with np.errstate(all="ignore"):  # A bad point may go anywhere.
            cells = _cells(values, np.fmin.reduce(values), np.fmax.reduce(values), HOST_BITS)
            keys |= table[cells.astype(np.uint8)] << axis
    return points[np.argsort(keys, kind="stable")]


def order_on_device(inputs: Sequence[Array], count: int, marks: Array | None = None) -> Array:
    """The indices of the marked points, and then −1 for each of the others."""
    keys, points = jnp.zeros(count, np.uint32), jnp.arange(count, dtype=np.int32)
    if not inputs and marks is None:
        return points
    for axis, values in enumerate(_columns(inputs)):
        cells = _cells(values, jnp.nanmin(values), jnp.nanmax(values), DEVICE_BITS)
        keys |= jnp.take(_EVERY_THIRD_BIT, cells.astype(np.int32), mode="clip") << axis
    if marks is not None:
        keys, points = jnp.where(marks, keys, _LAST), jnp.where(marks, points, -1)
    return lax.sort_key_val(keys, points)[1]


def _columns(inputs: Sequence[Any]) -> list[Any]:
    floats = [array for array in inputs if array.dtype == float and array.size]
    return [array.reshape(len(array), -1)[:, 0] for array in floats[:3]]


def _cells(values: Any, low: Any, high: Any, bits: int) -> Any:
    return (values - low) * ((2**bits - 0.01) / (high - low))
