"""Compressibility factors of hard bodies, as functions of the packing fraction η.

They are the terms that Chen, Chou and Chen (1996) compare. `shape` is 1 for spheres.
"""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxeos.models.terms.repulsion import SHAH_K0, SHAH_K1, chen_coefficients

__all__ = [
    "carnahan_starling",
    "chen",
    "elliott",
    "lin",
    "shah",
    "soave",
    "walsh_gubbins",
    "wang_guo",
]


def carnahan_starling(eta: ArrayLike) -> Array:
    eta = jnp.asarray(eta, float)
    return (1 + eta + eta**2 - eta**3) / (1 - eta) ** 3


def walsh_gubbins(eta: ArrayLike, shape: ArrayLike = 1.0) -> Array:
    eta, shape = jnp.asarray(eta, float), jnp.asarray(shape, float)
    bonding = eta / (2 - eta) - 3 * eta / (1 - eta)
    return 1 + (2 * shape - 1) * (carnahan_starling(eta) - 1) + 2 * (shape - 1) * bonding


def chen(eta: ArrayLike, shape: ArrayLike = 1.0) -> Array:
    """Fitted to Walsh-Gubbins for η up to 0.5."""
    return _rational(eta, *chen_coefficients(shape))


def shah(eta: ArrayLike) -> Array:
    eta = jnp.asarray(eta, float)
    return 1 / (1 - SHAH_K0 * eta) + SHAH_K1 * eta / (1 - SHAH_K0 * eta) ** 2


# These four were published in r = b/v, which is 4η.


def lin(eta: ArrayLike) -> Array:
    """The repulsion of the cubic chain-of-rotators equation."""
    return _rational(eta, 4 * 0.77, 4 * 0.42)


def wang_guo(eta: ArrayLike) -> Array:
    return _rational(eta, 4 * 0.66830, 4 * 0.44744)


def elliott(eta: ArrayLike, c: ArrayLike = 1.0) -> Array:
    return _rational(eta, 4 * (jnp.asarray(c, float) - 0.475), 4 * 0.475)


def soave(eta: ArrayLike, c: ArrayLike) -> Array:
    """Soave (1990). Its pole is at η = 1/4."""
    return _rational(eta, 4 * (jnp.asarray(c, float) - 1), 4)


def _rational(eta: ArrayLike, k1: ArrayLike, k2: ArrayLike) -> Array:
    eta = jnp.asarray(eta, float)
    return (1 + k1 * eta) / (1 - k2 * eta)
