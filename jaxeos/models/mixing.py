"""Mixing rules. `x` holds amounts on any scale; the other arrays are per component or pair."""

import jax.numpy as jnp
from jax import Array

__all__ = ["arithmetic", "geometric", "linear", "quadratic"]


def linear(x: Array, values: Array) -> Array:
    """Σ xi vi"""
    return (x @ values) / x.sum()


def quadratic(x: Array, pairs: Array) -> Array:
    """ΣΣ xi xj vij"""
    return (x @ (pairs @ x)) / x.sum() ** 2


def geometric(x: Array, a: Array, kij: Array) -> Array:
    """ΣΣ xi xj √(ai aj) (1 − kij)"""
    weighted = x * jnp.sqrt(a)
    return (weighted @ ((1 - kij) @ weighted)) / x.sum() ** 2


def arithmetic(x: Array, b: Array, lij: Array) -> Array:
    """ΣΣ xi xj ½(bi + bj) (1 − lij)"""
    return ((x * b) @ ((1 - lij) @ x)) / x.sum() ** 2
