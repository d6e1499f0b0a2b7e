"""The commonest elementary functions as plain arithmetic, good to a few units in the last place.

The C library takes one number at a time; these fill the lanes like any other part of a kernel.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from jax import Array, lax

_MANTISSA_BITS, _BIAS = np.int64(52), 1023
_BITS_OF_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.int64)
# ln 2 in two parts, of which the first times an exponent is exact.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
# Added to a small number, this leaves the nearest integer in the last bits of the sum.
_ROUNDER = 1.5 * 2.0**52
_SMALLEST_NORMAL = 2.0**-1022


def _bits(x: Any) -> Array:
    return lax.bitcast_convert_type(x, np.int64)


def _float(bits: Array) -> Array:
    return lax.bitcast_convert_type(bits, np.float64)


def _where(condition: Array, if_true: Any, if_false: Any) -> Array:
    return lax.select(condition, *(lax.full((), side, float) for side in (if_true, if_false)))


def _polynomial(x: Array, coefficients: Sequence[Any]) -> Array:
    """Lowest power first, by Estrin's scheme, whose chain of operations is short."""
    while len(coefficients) > 1:
        pairs = zip(coefficients[::2], coefficients[1::2], strict=False)
        odd_one = coefficients[len(coefficients) // 2 * 2 :]
        coefficients, x = [*(low + high * x for low, high in pairs), *odd_one], x * x
    return coefficients[0]


def _reduced_exp(x: Array) -> tuple[Array, Array, Array]:
    """Two powers of 2 and an excess, such that e^x = first × second × (1 + excess)."""
    x = _where(x < -746, -746, _where(x > 710, 710, x))
    rounded = x * (1 / math.log(2)) + _ROUNDER
    count = rounded - _ROUNDER
    rest = x - count * _LN2_HIGH - count * _LN2_LOW
    tail = _polynomial(rest, [1 / math.factorial(power) for power in range(2, 14)])
    # One power alone would not reach the subnormal numbers, nor the very largest.
    biased = _bits(rounded) + 2 * _BIAS
    half = lax.shift_right_logical(biased, np.int64(1))
    first, second = (_float(lax.shift_left(part, _MANTISSA_BITS)) for part in (half, biased - half))
    return first, second, rest + rest * rest * tail


def exp(x: Array) -> Array:
    first, second, excess = _reduced_exp(x)
    return (first + first * excess) * second


def expm1(x: Array) -> Array:
    first, second, excess = _reduced_exp(x)
    power = first * second
    return _where(x > 700, exp(x), (power - 1) + power * excess)


def tanh(x: Array) -> Array:
    falling = expm1(-2 * lax.abs(x))
    size = -falling / (2 + falling)
    return _where(x < 0, -size, size)


def _logarithm(x: Array, excess: Array | None = None) -> Array:
    """ln x. `excess` is x − 1 where that is known more exactly than x, which is then normal."""
    shift: Any = 0
    if excess is None:
        x, shift = (_where(x < _SMALLEST_NORMAL, *sides) for sides in ((x * 2.0**54, x), (54, 0)))
    biased = lax.shift_right_logical(_bits(x) + (_bits(1.0) - _BITS_OF_ROOT_HALF), _MANTISSA_BITS)
    offset = _float(_bits(x) - lax.shift_left(biased - _BIAS, _MANTISSA_BITS)) - 1
    exponent = _float(biased + _bits(_ROUNDER)) - (_ROUNDER + _BIAS) - shift
    if excess is not None:
        offset = _where(exponent == 0, excess, offset)
    ratio = offset / (offset + 2)
    square = ratio * ratio
    tail = _polynomial(square, [2 / (2 * k + 3) for k in range(9)])
    value = (exponent * math.log(2) + 2 * ratio) + ratio * square * tail
    special = _where(x == 0, -np.inf, _where(x < 0, np.nan, x))
    return _where((x > 0) & (x < np.inf), value, special)


def atan(x: Array) -> Array:
    size = lax.abs(x)
    parts: Any = size, 1, 0
    # Rotate by the nearest multiple of π/8, which leaves an argument below 0.2.
    for step in range(1, 5):
        tangent = math.tan(step * math.pi / 8)
        rotated = (size - tangent, 1 + size * tangent) if step < 4 else (-1, size)
        beyond = size > math.tan((step - 0.5) * math.pi / 8)
        sides = zip((*rotated, step * math.pi / 8), parts, strict=True)
        parts = [_where(beyond, *pair) for pair in sides]
    rest = parts[0] / parts[1]
    tail = _polynomial(rest * rest, [(-1) ** (k + 1) / (2 * k + 3) for k in range(11)])
    value = parts[2] + (rest + rest * rest * rest * tail)
    return _where(x < 0, -value, value)


FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "exp": exp,
    "expm1": expm1,
    "log": _logarithm,
    "log1p": lambda x: _logarithm(1 + x, x),
    "atan": atan,
    "tanh": tanh,
    "logistic": lambda x: 1 / (1 + exp(-x)),
    "rsqrt": lambda x: 1 / lax.sqrt(x),
    "sign": lambda x: _where(x > 0, 1, _where(x < 0, -1, x)),
    "is_finite": lambda x: lax.abs(x) < np.inf,
}
