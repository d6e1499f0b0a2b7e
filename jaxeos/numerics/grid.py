"""Solve a problem at every point of a grid: two tiers, statuses, implicit derivatives."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxeos.kernels.pointwise import pointwise
from jaxeos.kernels.tracing import array_module, constant, is_traced
from jaxeos.numerics.newton import implicit
from jaxeos.numerics.status import Status

# Plain grids are solved a slab at a time, so working memory does not grow with them.
SLAB_POINTS = 2**19
# A smaller grid is not worth the exchange between machines.
FEWEST_POINTS_TO_SHARE = 2**14

Fields = dict[str, Any]


class Problem(ABC):
    """Equations at one point. Subclasses are frozen dataclasses, whose fields are options."""

    has_rescue: ClassVar[bool] = False

    @abstractmethod
    def search(self, shared: Any, point: Fields) -> tuple[Array, Array]:
        """The unknowns and a status, from no guess."""

    def rescue(self, shared: Any, point: Fields) -> tuple[Array, Array]:
        """The same with more care, for the points that `search` left `NOT_CONVERGED`."""
        raise NotImplementedError

    @abstractmethod
    def residual(self, unknowns: Array, shared: Any, point: Fields) -> Array:
        """Zero at the solution. It defines every derivative of the result."""

    @abstractmethod
    def report(self, unknowns: Array, shared: Any, point: Fields) -> Fields:
        """What the user gets."""

    def is_valid(self, point: Fields) -> Array:
        """Inputs are finite; amounts are not negative; all else but `H` and `S` is positive."""
        valid = jnp.array(True)
        for name, value in point.items():
            valid &= jnp.isfinite(value).all()
            if value.dtype == float and name not in ("H", "S"):
                valid &= (value >= 0).all() & (value.sum() > 0)
        return valid


def solve_grid(problem: Problem, shared: Any, points: Fields, shape: tuple[int, ...]) -> Fields:
    """The report and `status` of each point. Each array in `points` begins with `shape`."""
    total = math.prod(shape)
    if is_traced(shared, points):
        fields = _solve_traced(problem, shared, _flattened(points, shape))
    elif jax.process_count() > 1 and total >= FEWEST_POINTS_TO_SHARE:
        fields = _solve_across_machines(problem, shared, points, shape)
    else:
        fields = _solve_span(problem, shared, points, shape, 0, total)
    return {name: array.reshape(shape + array.shape[1:]) for name, array in fields.items()}


def _flattened(points: Fields, shape: tuple[int, ...]) -> Fields:
    total = math.prod(shape)
    return {
        name: array.reshape(total, *array.shape[len(shape) :]) for name, array in points.items()
    }


def _solve_span(
    problem: Problem, shared: Any, points: Fields, shape: tuple[int, ...], start: int, stop: int
) -> Fields:
    if stop - start == math.prod(shape) <= SLAB_POINTS:
        return _two_tiers(problem, shared, _flattened(points, shape), alone=not shape)[1]
    fields: Fields = {}
    for first in range(start, stop, SLAB_POINTS):
        last = min(first + SLAB_POINTS, stop)
        # Indexing copies only this slab of an input that was broadcast.
        index = (
            slice(first, last)
            if len(shape) == 1
            else np.unravel_index(np.arange(first, last), shape)
        )
        slab = {name: array[index] for name, array in points.items()}
        for name, array in _two_tiers(problem, shared, slab)[1].items():
            if name not in fields:
                fields[name] = np.empty((stop - start, *array.shape[1:]), array.dtype)
            fields[name][first - start : last - start] = array
    return fields


def _solve_across_machines(
    problem: Problem, shared: Any, points: Fields, shape: tuple[int, ...]
) -> Fields:
    from jax.experimental.multihost_utils import process_allgather

    total = math.prod(shape)
    share = -(-total // jax.process_count())
    # Shares must be equal, so the last one overlaps its neighbour.
    starts = np.minimum(np.arange(jax.process_count()) * share, total - share)
    start = int(starts[jax.process_index()])
    mine = _solve_span(problem, shared, points, shape, start, start + share)
    return {
        name: np.concatenate([*parts[:-1], parts[-1][len(parts) * share - total :]])
        for name, parts in process_allgather(mine).items()
    }


def _solve_traced(problem: Problem, shared: Any, points: Fields) -> Fields:
    unknowns, found = _two_tiers(problem, *constant((shared, points)))
    return pointwise(_differentiable, shared, (points, unknowns, found["status"]), problem=problem)


def _two_tiers(
    problem: Problem, shared: Any, points: Fields, alone: bool = False
) -> tuple[Any, Fields]:
    first = pointwise(_attempt, shared, points, alone=alone, problem=problem, careful=False)
    if not problem.has_rescue:
        return first
    failed = first[1]["status"] == Status.NOT_CONVERGED.value
    if is_traced(failed):
        second = pointwise(_attempt, shared, points, where=failed, problem=problem, careful=True)
        return jax.tree.map(lambda old, new: jnp.where(failed, new.T, old.T).T, first, second)
    if failed.any():
        gathered = {name: np.asarray(array)[failed] for name, array in points.items()}
        second = pointwise(_attempt, shared, gathered, problem=problem, careful=True)
        for old, new in zip(jax.tree.leaves(first), jax.tree.leaves(second), strict=True):
            old[failed] = new
    return first


def _attempt(shared: Any, point: Fields, problem: Problem, careful: bool) -> tuple[Array, Fields]:
    valid = problem.is_valid(point)
    # NaN ends every loop at once, so a bad point does not hold up its chunk.
    point = _nan_unless(valid, point)
    unknowns, status = (problem.rescue if careful else problem.search)(shared, point)
    status = jnp.where(valid, status, Status.INVALID_INPUT.value)
    fields = problem.report(unknowns, shared, point)
    finite = jnp.array([jnp.isfinite(value).all() for value in fields.values()]).all()
    status = jnp.where((status == Status.OK.value) & ~finite, Status.NOT_CONVERGED.value, status)
    return unknowns, _masked(fields, status)


def _differentiable(shared: Any, solved: tuple[Fields, Array, Array], problem: Problem) -> Fields:
    point, unknowns, status = solved
    # A failed point is cut off from its inputs, or its NaN would reach their gradients.
    given = jax.tree.map(
        lambda leaf: jnp.where(status == Status.OK.value, leaf, lax.stop_gradient(leaf)),
        (shared, point),
    )
    if unknowns.size:
        unknowns = implicit(_residual_of(problem), unknowns, given)
    return _masked(problem.report(unknowns, *given), status)


def _residual_of(problem: Problem) -> Callable[[Array, Any], Array]:
    return lambda unknowns, given: problem.residual(unknowns, *given)


def _masked(fields: Fields, status: Array) -> Fields:
    return _nan_unless(status == Status.OK.value, fields) | {"status": status}


def _nan_unless(keep: Array, fields: Fields) -> Fields:
    return {
        name: jnp.where(keep, value, jnp.nan) if value.dtype == float else value
        for name, value in fields.items()
    }


def broadcast(vectors: Fields, scalars: Fields) -> tuple[Fields, tuple[int, ...]]:
    """Views of the inputs over one grid shape; `vectors` keep their last axis."""
    shapes = {name: array.shape[:-1] for name, array in vectors.items()}
    shapes |= {name: array.shape for name, array in scalars.items()}
    distinct = set(shapes.values())
    if len(distinct) == 1:
        return vectors | scalars, distinct.pop()
    try:
        shape = np.broadcast_shapes(*distinct)
    except ValueError:
        listing = ", ".join(f"{name} has {shape} points" for name, shape in shapes.items())
        raise ValueError(
            f"The inputs do not broadcast: {listing}. Give them equal lengths, or for every "
            "combination add an axis to one, as in T[:, None]."
        ) from None
    return {
        name: array_module(array).broadcast_to(array, shape + array.shape[len(shapes[name]) :])
        for name, array in (vectors | scalars).items()
    }, shape
