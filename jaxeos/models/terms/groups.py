"""Interactions between molecules from those between their groups.

`groups[i, k]` is how many of group k a molecule of component i has.
"""

import jax.numpy as jnp
from jax import Array

PPR78_REFERENCE_T = 298.15


def ppr78_kij(T: Array, a: Array, b: Array, groups: Array, A: Array, B: Array) -> Array:
    """Jaubert and Mutelet's (2004) kij(T), with A and B in Pa."""
    exponent = jnp.where(A == 0, 0, B / jnp.where(A == 0, 1, A) - 1)
    upper = jnp.triu(A, 1) * jnp.exp(jnp.triu(exponent, 1) * jnp.log(PPR78_REFERENCE_T / T))
    shares = groups / groups.sum(1, keepdims=True)
    between = shares @ (upper + upper.T) @ shares.T
    within, delta = (shares @ upper * shares).sum(1), jnp.sqrt(a) / b
    energy = between - within[:, None] - within
    return (energy - (delta[:, None] - delta) ** 2) / (2 * jnp.outer(delta, delta))


def unifac(x: Array, groups: Array, R_k: Array, Q_k: Array, psi: Array) -> Array:
    """Gᴱ/RT of mole fractions x (Fredenslund, Jones and Prausnitz 1975)."""
    areas = groups * Q_k
    r, q = groups @ R_k, areas.sum(1)
    own = jnp.log(r) + 5 * q * jnp.log(q / r) + (areas * jnp.log(areas / q[:, None] @ psi)).sum(1)
    volume, area, present = x @ r, x @ q, x @ areas
    size = jnp.log(volume) + 5 * area * jnp.log(area / volume)
    return x @ own - size - present @ jnp.log(present / area @ psi)
