"""Repulsive parts of the residual Helmholtz energy over RT, as functions of packing."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

SHAH_K0, SHAH_K1 = 1.2865, 2.8225


def van_der_waals(packing: Array) -> Array:
    """Z = 1 / (1 − packing)"""
    return -jnp.log1p(-packing)


def carnahan_starling(eta: Array) -> Array:
    """Z = (1 + η + η² − η³) / (1 − η)³"""
    return eta * (4 - 3 * eta) / (1 - eta) ** 2


def boublik(eta: Array, first: Array, second: Array, third: Array) -> Array:
    """A mixture of hard spheres, from the first three moments of its diameters."""
    linear, cubic = 3 * first * second / third, second**3 / third**2
    return (cubic - 1) * jnp.log1p(-eta) + linear * eta / (1 - eta) + cubic * eta / (1 - eta) ** 2


def chen(eta: Array, k1: Array, k2: Array) -> Array:
    """Z = (1 + k1 η) / (1 − k2 η)"""
    return -(k1 + k2) / k2 * jnp.log1p(-k2 * eta)


def chen_coefficients(shape: ArrayLike) -> tuple[Array, Array]:
    """K1 and K2 for bodies of a shape factor, which is 1 for spheres."""
    shape = jnp.asarray(shape, float)
    return 4.8319 * shape - 1.5515, 1.8177 - 0.1778 * jnp.exp(-1.3686 * jnp.log(shape))


def shah(eta: Array) -> Array:
    """Z = 1 / (1 − k0 η) + k1 η / (1 − k0 η)²"""
    return van_der_waals(SHAH_K0 * eta) + SHAH_K1 * eta / (1 - SHAH_K0 * eta)
