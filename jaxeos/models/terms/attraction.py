"""Integrals of the attractive terms: ∫ dρ / D(ρ) from zero density, for a pressure −aρ²/D."""

import jax.numpy as jnp
from jax import Array

# Below this the series is exact to rounding, and the closed forms lose their derivatives.
SERIES_LIMIT = 1e-3


def over_linear(rho: Array, c: Array) -> Array:
    """D = 1 + cρ"""
    return jnp.log1p(c * rho) / c


def over_real_roots(rho: Array, p: Array, q: Array) -> Array:
    """D = 1 + pρ + qρ², where p² > 4q."""
    gap = jnp.sqrt(p**2 - 4 * q)
    return jnp.log1p(2 * gap * rho / (2 + (p - gap) * rho)) / gap


def over_quadratic(rho: Array, p: Array, q: Array) -> Array:
    """D = 1 + pρ + qρ², with roots that may be real, equal or complex."""
    reach = rho / (2 + p * rho)
    square = (p**2 - 4 * q) * reach**2
    small = jnp.abs(square) < SERIES_LIMIT
    series = 1 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7 + square / 9)))
    root = jnp.sqrt(jnp.where(small, 0.25, jnp.abs(square)))
    real = jnp.where(square > 0, root, 0.5)  # The branch not taken must stay finite.
    angle = jnp.where(square > 0, jnp.log((1 + real) / (1 - real)) / 2, jnp.arctan(root))
    return 2 * reach * jnp.where(small, series, angle / root)
