"""The scalar operations that a kernel may hold.

XLA calls the C library for float64 logarithms, powers and arctangents, one element at a
time, which stops the whole kernel from being vectorised. The versions here are plain
arithmetic, good to a few units in the last place.
"""

import math
from collections.abc import Callable

import numpy as np
from jax import Array, lax

_MANTISSA_BITS = np.int64(52)
_BITS_OF_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.int64)


def _odd_series(x: Array, square: Array, terms: int) -> Array:
    """x (1 + square/3 + square²/5 + ...), in two interleaved halves to shorten the chain."""
    fourth = square * square
    even, odd = (1 / (2 * terms - 3), 1 / (2 * terms - 1))
    for k in range(terms - 4, -1, -2):
        even = even * fourth + 1 / (2 * k + 1)  # type: ignore[assignment]
        odd = odd * fourth + 1 / (2 * k + 3)  # type: ignore[assignment]
    return x * (even + odd * square)


def _log_of(x: Array, excess: Array | None = None) -> Array:
    """ln x; `excess` is x − 1 where that is known more exactly than x."""
    bits = lax.bitcast_convert_type(x, np.int64)
    exponent = lax.shift_right_arithmetic(bits - _BITS_OF_ROOT_HALF, _MANTISSA_BITS)
    mantissa = lax.bitcast_convert_type(bits - lax.shift_left(exponent, _MANTISSA_BITS), np.float64)
    offset = mantissa - 1 if excess is None else lax.select(exponent == 0, excess, mantissa - 1)
    ratio = offset / (offset + 2)
    scale = exponent.astype(np.int32).astype(np.float64)
    value = 2 * _odd_series(ratio, ratio * ratio, 10) + scale * math.log(2)
    value = lax.select(x == np.inf, x, value)
    at_or_below_zero = lax.select(x == 0, lax.full_like(x, -np.inf), lax.full_like(x, np.nan))
    return lax.select(x > 0, value, at_or_below_zero)


def _arctan(x: Array) -> Array:
    size = lax.abs(x)
    numerator, denominator, angle = size, lax.full_like(x, 1), lax.full_like(x, 0)
    # Rotate by the nearest multiple of π/8, which leaves an argument below 0.2.
    for step in range(1, 5):
        beyond = size > math.tan((step - 0.5) * math.pi / 8)
        tangent = math.tan(step * math.pi / 8)
        top, bottom = (
            (size - tangent, 1 + size * tangent) if step < 4 else (lax.full_like(x, -1), size)
        )
        numerator = lax.select(beyond, top, numerator)
        denominator = lax.select(beyond, bottom, denominator)
        angle = lax.select(beyond, lax.full_like(x, step * math.pi / 8), angle)
    rest = numerator / denominator
    value = angle + _odd_series(rest, -rest * rest, 12)
    return lax.select(x < 0, -value, value)


def _expm1(x: Array) -> Array:
    series = lax.full_like(x, 1)
    for order in range(9, 1, -1):
        series = 1 + series * x * (1 / order)
    return lax.select(lax.abs(x) < 0.05, x * series, lax.exp(x) - 1)


def _power(base: Array, exponent: Array) -> Array:
    exponent = lax.convert_element_type(exponent, np.float64)
    one, half = lax.full_like(base, 1), exponent / 2
    sign = lax.select(lax.floor(half) == half, one, -one)
    sign = lax.select(lax.floor(exponent) == exponent, sign, one * np.nan)
    size = lax.select(exponent == 0, one, lax.exp(exponent * _log_of(lax.abs(base))))
    return lax.select(base < 0, sign * size, size)


_AS_IN_LAX = (
    "add sub mul div neg abs sign max min sqrt rsqrt cbrt exp expm1 pow log log1p atan sin cos "
    "tanh sinh cosh erf logistic floor is_finite eq ne lt le gt ge select_n clamp"
)
OPERATIONS: dict[str, Callable[..., Array]] = {
    **{name: getattr(lax, name) for name in _AS_IN_LAX.split()},
    "and": lax.bitwise_and,
    "or": lax.bitwise_or,
    "not": lax.bitwise_not,
    "reciprocal": lax.reciprocal,
}
CPU_OPERATIONS: dict[str, Callable[..., Array]] = {
    **OPERATIONS,
    "log": _log_of,
    "log1p": lambda x: _log_of(1 + x, x),
    "atan": _arctan,
    "expm1": _expm1,
    "pow": _power,
}
