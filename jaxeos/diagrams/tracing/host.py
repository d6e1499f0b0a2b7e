"""Searches that need plain numbers, for each member of a stack, and from under `jit` and `vmap`."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxeos.kernels.pointwise import MEMBER, Fields
from jaxeos.kernels.tracing import constant, is_traced
from jaxeos.models.model import Model
from jaxeos.models.record import table_of
from jaxeos.numerics.grid import Shape

Search = Callable[[Model, Fields], Any]


def on_host(search: Search, blank: Any, model: Model, points: Fields, shape: Shape) -> Any:
    """A pytree like `blank` for each point, with no derivatives.

    `search` takes one model and its points, and gives arrays with a line for each of them.
    """
    table = table_of(model)[0]
    # A plain model keeps what it has worked out, where a copy would not.
    given = constant(table) if is_traced(table) else table, constant(points)
    run = functools.partial(_by_member, search, blank, shape)
    if not is_traced(given):
        return run(*given)
    shapes = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(shape + leaf.shape, leaf.dtype), blank)
    return jax.pure_callback(
        lambda *arrays: run(*jax.tree.map(np.asarray, arrays)),
        shapes,
        *given,
        vmap_method="sequential",
    )


def _by_member(search: Search, blank: Any, shape: Shape, table: Model, points: Fields) -> Any:
    results = jax.tree.map(lambda leaf: np.empty(shape + leaf.shape, leaf.dtype), blank)
    rows = np.asarray(points.get(MEMBER, np.zeros(shape, int)))
    for row in np.unique(rows):
        member = table[np.unravel_index(row, table.shape)] if table.shape else table
        is_its = rows == row
        own = {name: np.asarray(array)[is_its] for name, array in points.items() if name != MEMBER}
        found = jax.tree.leaves(search(member, own))
        for whole, part in zip(jax.tree.leaves(results), found, strict=True):
            whole[is_its] = part
    return results
