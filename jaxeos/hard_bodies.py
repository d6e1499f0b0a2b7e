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
    """Hard spheres, after Carnahan and Starling.

    Args:
        eta: The packing fraction.

    Returns:
        The compressibility factor.

    Examples:
        >>> print(f"{jx.hard_bodies.carnahan_starling(0.2):.3f}")
        2.406
    """
    eta = jnp.asarray(eta, float)
    return (1 + eta + eta**2 - eta**3) / (1 - eta) ** 3


def walsh_gubbins(eta: ArrayLike, shape: ArrayLike = 1.0) -> Array:
    """Chains of hard spheres, after Walsh and Gubbins.

    Args:
        eta: The packing fraction.
        shape: The shape factor α, which is 1 for spheres.

    Returns:
        The compressibility factor.

    Examples:
        >>> print(f"{jx.hard_bodies.walsh_gubbins(0.2):.3f}")
        2.406
    """
    eta, shape = jnp.asarray(eta, float), jnp.asarray(shape, float)
    bonding = eta / (2 - eta) - 3 * eta / (1 - eta)
    return 1 + (2 * shape - 1) * (carnahan_starling(eta) - 1) + 2 * (shape - 1) * bonding


def chen(eta: ArrayLike, shape: ArrayLike = 1.0) -> Array:
    """Chen, Chou and Chen's simple fit to Walsh and Gubbins's chains.

    Args:
        eta: The packing fraction.
        shape: The shape factor α, which is 1 for spheres.

    Returns:
        The compressibility factor.

    Examples:
        >>> print(f"{jx.hard_bodies.chen(0.2):.3f}")
        2.464
    """
    return _rational(eta, *chen_coefficients(shape))


def shah(eta: ArrayLike) -> Array:
    """The hard spheres of Shah's quartic.

    Args:
        eta: The packing fraction.

    Returns:
        The compressibility factor.

    Examples:
        >>> print(f"{jx.hard_bodies.shah(0.2):.3f}")
        2.370
    """
    eta = jnp.asarray(eta, float)
    return 1 / (1 - SHAH_K0 * eta) + SHAH_K1 * eta / (1 - SHAH_K0 * eta) ** 2


# These four were published in r = b/v, which is 4η.


def lin(eta: ArrayLike) -> Array:
    """Lin's hard spheres, of the CCOR equation.

    Args:
        eta: The packing fraction.

    Returns:
        The compressibility factor.

    Examples:
        >>> print(f"{jx.hard_bodies.lin(0.2):.3f}")
        2.434
    """
    return _rational(eta, 4 * 0.77, 4 * 0.42)


def wang_guo(eta: ArrayLike) -> Array:
    """Wang and Guo's hard spheres.

    Args:
        eta: The packing fraction.

    Returns:
        The compressibility factor.

    Examples:
        >>> print(f"{jx.hard_bodies.wang_guo(0.2):.3f}")
        2.390
    """
    return _rational(eta, 4 * 0.66830, 4 * 0.44744)


def elliott(eta: ArrayLike, c: ArrayLike = 1.0) -> Array:
    """Elliott's hard bodies.

    Args:
        eta: The packing fraction.
        c: The shape factor, which is 1 for spheres.

    Returns:
        The compressibility factor.

    Examples:
        >>> print(f"{jx.hard_bodies.elliott(0.2):.3f}")
        2.290
    """
    return _rational(eta, 4 * (jnp.asarray(c, float) - 0.475), 4 * 0.475)


def soave(eta: ArrayLike, c: ArrayLike) -> Array:
    """Soave's (1990) repulsion.

    Args:
        eta: The packing fraction.
        c: Its constant.

    Returns:
        The compressibility factor.

    Examples:
        >>> print(f"{jx.hard_bodies.soave(0.2, 1.0):.3f}")
        5.000
    """
    return _rational(eta, 4 * (jnp.asarray(c, float) - 1), 4)


def _rational(eta: ArrayLike, k1: ArrayLike, k2: ArrayLike) -> Array:
    eta = jnp.asarray(eta, float)
    return (1 + k1 * eta) / (1 - k2 * eta)
