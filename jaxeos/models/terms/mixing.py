"""Mixing rules. `x` holds amounts on any scale; the other arrays are per component or pair."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

__all__ = ["arithmetic", "geometric", "linear", "quadratic"]


def linear(x: Array, values: Array) -> Array:
    """Σ xi vi"""
    return (x @ values) / x.sum()


def quadratic(x: Array, pairs: Array) -> Array:
    """ΣΣ xi xj vij"""
    return _bilinear(x, pairs, x) / x.sum() ** 2


def geometric(x: Array, a: Array, kij: Array) -> Array:
    """ΣΣ xi xj √(ai aj) (1 − kij)"""
    weighted = x * jnp.sqrt(a)
    return _bilinear(weighted, 1 - kij, weighted) / x.sum() ** 2


def arithmetic(x: Array, b: Array, lij: Array) -> Array:
    """ΣΣ xi xj ½(bi + bj) (1 − lij)"""
    return _bilinear(x * b, 1 - lij, x) / x.sum() ** 2


@jax.custom_jvp
def _bilinear(left: Array, matrix: Array, right: Array) -> Array:
    return left @ (matrix @ right)


@_bilinear.defjvp
def _gradient_first(values: Any, tangents: Any) -> tuple[Array, Array]:
    """Taking the gradient before it is scaled makes a model's Hessian cost n², not n³."""
    value, gradients = jax.value_and_grad(_bilinear.fun, (0, 1, 2))(*values)
    changes = [
        (gradient * tangent).sum() for gradient, tangent in zip(gradients, tangents, strict=True)
    ]
    return value, changes[0] + changes[1] + changes[2]
