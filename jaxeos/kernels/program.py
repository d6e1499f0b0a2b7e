"""A function of one point, traced once, and the ways to run it on chunks of points."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.extend.core import ClosedJaxpr, jaxpr_as_fun

from jaxeos.kernels.emit import evaluate
from jaxeos.kernels.graph import Node
from jaxeos.kernels.unroll import CannotUnrollError, unroll

Mask = tuple[bool, ...]

# Points that iterate together: few enough to stay in cache, or enough to fill a GPU. In a long
# program, waiting for the slowest point costs more than starting another chunk.
CPU_CHUNK, LONG_PROGRAM_CHUNK, GPU_CHUNK = 128, 32, 65536
LONG_PROGRAM = 9000


def pick(items: Sequence[Any], mask: Sequence[bool], wanted: bool = True) -> list[Any]:
    return [item for item, flag in zip(items, mask, strict=True) if flag == wanted]


def merge(mask: Sequence[bool], chosen: Sequence[Any], others: Sequence[Any]) -> list[Any]:
    """The inverse of `pick`."""
    streams = iter(others), iter(chosen)
    return [next(streams[flag]) for flag in mask]


class Program:
    """A jaxpr of one point. Arguments marked `shared` are the same for every point."""

    def __init__(self, jaxpr: ClosedJaxpr, shared: Mask) -> None:
        self.jaxpr, self.shared = jaxpr, shared
        self.inputs: list[Any] = list(jaxpr.in_avals)
        self.outputs: list[Any] = list(jaxpr.out_avals)
        self.call: Callable[..., list[Array]] = jaxpr_as_fun(jaxpr)

    def __repr__(self) -> str:
        return f"Program({len(self.jaxpr.eqns)} equations)"

    @functools.cached_property
    def graph(self) -> tuple[list[Node], list[Node]] | None:
        try:
            return unroll(self.jaxpr, self.shared)
        except CannotUnrollError:
            return None

    @functools.cached_property
    def chunk(self) -> int:
        if jax.default_backend() != "cpu":
            return GPU_CHUNK
        long = self.graph is None or max(node.order for node in self.graph[1]) > LONG_PROGRAM
        return LONG_PROGRAM_CHUNK if long else CPU_CHUNK

    def map_rows(self, shared: Sequence[Array], rows: Array, count: Array | int) -> Array:
        """Run on the first `count` points of `rows`, in whole chunks.

        Rows in and out are (chunks, scalars of a point, points of a chunk), all float64.
        """
        chunks, _, size = rows.shape
        run = self._vmapped(shared) if self.graph is None else self._unrolled(shared, size)

        def step(index: Array, results: Array) -> Array:
            return lax.dynamic_update_index_in_dim(results, run(rows[index]), index, 0)

        results = jnp.zeros((chunks, sum(aval.size for aval in self.outputs), size))
        return lax.fori_loop(0, jnp.asarray(-(-count // size), int), step, results)

    def _unrolled(self, shared: Sequence[Array], size: int) -> Callable[[Array], Array]:
        assert self.graph is not None
        inputs, outputs = self.graph
        is_shared = [
            flag
            for flag, aval in zip(self.shared, self.inputs, strict=True)
            for _ in range(aval.size)
        ]
        scalars = [scalar for array in shared for scalar in jnp.unstack(jnp.ravel(array))]
        known = dict(zip(pick(inputs, is_shared), scalars, strict=True))

        def run(rows: Array) -> Array:
            nodes = zip(pick(inputs, is_shared, False), jnp.unstack(rows), strict=True)
            given = known | {node: row.astype(node.dtype) for node, row in nodes}
            return jnp.stack([row.astype(float) for row in evaluate(outputs, given, (size,))])

        return run

    def _vmapped(self, shared: Sequence[Array]) -> Callable[[Array], Array]:
        def one(*point: Array) -> list[Array]:
            return self.call(*merge(self.shared, shared, point))

        def run(rows: Array) -> Array:
            points = split_columns(rows.T, pick(self.inputs, self.shared, False))
            return join_columns(jax.vmap(one)(*points)).T

        return run


def join_columns(arrays: Sequence[Array]) -> Array:
    """One float64 table with a line for each point."""
    flat = [array.reshape(len(array), math.prod(array.shape[1:])) for array in arrays]
    return jnp.concatenate(flat, axis=1, dtype=float)


def column_ranges(avals: Sequence[Any]) -> list[slice]:
    edges = [0, *itertools.accumulate(aval.size for aval in avals)]
    return list(itertools.starmap(slice, itertools.pairwise(edges)))


def split_columns(table: Array, avals: Sequence[Any]) -> list[Array]:
    return [
        table[:, columns].reshape(len(table), *aval.shape).astype(aval.dtype)
        for columns, aval in zip(column_ranges(avals), avals, strict=True)
    ]
