"""Named unknowns as the one vector that linear algebra needs.

A solver's unknowns are a small pytree. Its floats are solved for; any counts and flags ride along.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.flatten_util import ravel_pytree

Unknowns = TypeVar("Unknowns")


def flatten(unknowns: Unknowns) -> tuple[Array, Callable[[Array], Unknowns]]:
    """The vector, and the function that names the parts of any such vector."""
    if isinstance(unknowns, Array):
        return unknowns, lambda vector: vector
    leaves, structure = jax.tree.flatten(unknowns)
    vector, unravel = ravel_pytree([jnp.asarray(leaf, float) for leaf in filter(_is_real, leaves)])

    def named(vector: Array) -> Unknowns:
        reals = iter(unravel(vector))
        return jax.tree.unflatten(
            structure, [next(reals) if _is_real(leaf) else leaf for leaf in leaves]
        )

    return vector, named


def as_vector(unknowns: Any) -> Array:
    return flatten(unknowns)[0]


def _is_real(leaf: Any) -> bool:
    return jnp.issubdtype(jnp.result_type(leaf), jnp.floating)
