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
    return _form(x, (pairs + pairs.T) / 2) / x.sum() ** 2


def geometric(x: Array, a: Array, kij: Array) -> Array:
    """ΣΣ xi xj √(ai aj) (1 − kij)"""
    return _form(x * jnp.sqrt(a), 1 - (kij + kij.T) / 2) / x.sum() ** 2


def arithmetic(x: Array, b: Array, lij: Array) -> Array:
    """ΣΣ xi xj ½(bi + bj) (1 − lij)"""
    return linear(x, b) - quadratic(x, b[:, None] * lij)


@jax.custom_jvp
def _form(x: Array, symmetric: Array) -> Array:
    return x @ (symmetric @ x)


@_form.defjvp
def _gradient_first(values: Any, tangents: Any) -> tuple[Array, Array]:
    """Taking the gradient before it is scaled makes a model's Hessian cost n², not n³."""
    x, symmetric = values
    # By symmetry, each of the two places where x stands gives half of the gradient.
    value, (half, by_pair) = jax.value_and_grad(lambda left, pairs: left @ (pairs @ x), (0, 1))(
        x, symmetric
    )
    return value, 2 * (half @ tangents[0]) + (by_pair * tangents[1]).sum()
