"""Solve a problem at every point of a grid: two tiers, statuses, implicit derivatives."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.core import Tracer
from jax.flatten_util import ravel_pytree
from jax.typing import ArrayLike

from jaxeos.kernels.pointwise import Fields, Shared, is_plain, pointwise
from jaxeos.kernels.tracing import array_module, constant, is_traced
from jaxeos.numerics import distributed
from jaxeos.numerics.newton import implicit
from jaxeos.numerics.status import Status
from jaxeos.numerics.unknowns import as_vector, flatten

Shape = tuple[int, ...]
_UNDECIDED = Status.NOT_CONVERGED.value


class Problem(ABC):
    """Equations at one point. Subclasses are frozen dataclasses, whose fields are options."""

    title: ClassVar[str] = "a curve's points"  # For a user who waits while it compiles.
    has_rescue: ClassVar[bool] = False
    # Whether the search takes much longer at some points than at others, as a rescue does.
    is_uneven: ClassVar[bool] = False
    # The inputs that need not be positive.
    signed: ClassVar[tuple[str, ...]] = ()
    # The results that may be NaN at a point that is solved.
    optional: ClassVar[tuple[str, ...]] = ()

    def blank(self, point: Fields) -> Any:
        """Unknowns of the right shapes, if they are a pytree with names and no plain vector."""
        return None

    @abstractmethod
    def search(self, shared: Any, point: Fields) -> tuple[Any, Array]:
        """The unknowns and a status, from no guess."""

    def rescue(self, shared: Any, point: Fields) -> tuple[Any, Array]:
        """The same with more care, for the points that `search` left `NOT_CONVERGED`."""
        raise NotImplementedError

    @abstractmethod
    def residual(self, unknowns: Any, shared: Any, point: Fields) -> Array:
        """Zero at the solution. It defines every derivative of the result."""

    @abstractmethod
    def report(self, unknowns: Any, shared: Any, point: Fields) -> Fields:
        """What the user gets."""

    def may_leave_domain(self, shared: Any, point: Fields, fields: Fields) -> ArrayLike:
        """Whether a point that stays undecided, with this report, is `OUT_OF_DOMAIN`."""
        return False

    def is_valid(self, point: Fields) -> Array:
        """Inputs are finite; amounts are not negative; all that is not `signed` is positive."""
        valid = jnp.array(True)
        for name, value in point.items():
            valid &= jnp.isfinite(value).all()
            if value.dtype == float and name not in self.signed:
                valid &= (value >= 0).all() & (value.sum() > 0)
        return valid


def solve_grid(problem: Problem, shared: Shared, points: Fields, shape: Shape) -> Fields:
    """The report and `status` of each point. Each array in `points` begins with `shape`."""
    if not is_plain(shared, points):
        found = search_grid(problem, shared.constant(), constant(points), shape)
        if not is_traced(shared.leaves, points):  # On a device, with no derivative to follow.
            return {name: value for name, value in found.items() if name != "unknowns"}
        solved = points | {name: found[name] for name in ("unknowns", "status")}
        return pointwise(differentiable, shared, solved, shape, problem)
    if distributed.is_worth_sharing(shape):
        solve = functools.partial(search_grid, problem, shared, omit="unknowns")
        return distributed.share_grid(solve, repr(problem), shared, points, shape)
    return search_grid(problem, shared, points, shape, omit="unknowns")


def search_grid(
    problem: Problem, shared: Shared, points: Fields, shape: Shape, omit: str | None = None
) -> Fields:
    """As `solve_grid`, with the `unknowns` and with no derivatives."""
    found = pointwise(
        _attempt, shared, points, shape, problem, False, omit=omit, is_uneven=problem.is_uneven
    )
    if not problem.has_rescue:
        return found
    status = found["status"]
    # On plain values the rescue is not even compiled until a point needs it.
    if type(status) is np.ndarray and not (
        np.count_nonzero(status == _UNDECIDED) if shape else status.item() == _UNDECIDED
    ):
        return found
    redo = status == _UNDECIDED, found
    return pointwise(_attempt, shared, points, shape, problem, True, redo=redo, is_uneven=True)


def amended(
    found: Fields, marks: Any, solve: Callable[[Fields, Shape], Fields], points: Fields
) -> Fields:
    """With the marked points' results from `solve`, which is called only if there are any.

    So a solver that few points need is not compiled for the others. Under `jit` it is traced.
    """
    if not isinstance(marks, Tracer) and not marks.any():
        return found
    if array_module(found) is np:
        marked = {name: array[marks] for name, array in points.items()}
        later = solve(marked, (int(np.count_nonzero(marks)),))
        for name, array in found.items():
            array[marks] = later[name]
        return found

    def merged() -> Fields:
        later = solve(nan_unless(jnp.asarray(marks), points), marks.shape)
        return {name: jnp.where(marks.T, later[name].T, own.T).T for name, own in found.items()}

    return lax.cond(marks.any(), merged, lambda: found) if is_traced(marks) else merged()


def _attempt(shared: Any, point: Fields, problem: Problem, rescue: bool) -> Fields:
    valid = problem.is_valid(point)
    # NaN ends every loop at once, so a bad point does not hold up its chunk.
    point = nan_unless(valid, point)
    unknowns, status = (problem.rescue if rescue else problem.search)(shared, point)
    status = jnp.where(valid, status, Status.INVALID_INPUT.value)
    fields = problem.report(unknowns, shared, point)
    required = [value for name, value in fields.items() if name not in problem.optional]
    finite = jnp.array([jnp.isfinite(value).all() for value in required]).all()
    status = jnp.where((status == Status.OK.value) & ~finite, _UNDECIDED, status)
    if rescue or not problem.has_rescue:
        is_outside = (status == _UNDECIDED) & problem.may_leave_domain(shared, point, fields)
        status = jnp.where(is_outside, Status.OUT_OF_DOMAIN.value, status)
    return _masked(fields, status) | {"unknowns": ravel_pytree(unknowns)[0].astype(float)}


def differentiable(shared: Any, solved: Fields, problem: Problem) -> Fields:
    """One point's report, from its inputs and the `unknowns` and `status` that were found."""
    point = dict(solved)
    unknowns, status = point.pop("unknowns"), point.pop("status")
    # A failed point is cut off from its inputs, or its NaN would reach their gradients.
    given = jax.tree.map(
        lambda leaf: jnp.where(status == Status.OK.value, leaf, lax.stop_gradient(leaf)),
        (shared, point),
    )
    blank = problem.blank(point)
    if blank is not None:
        unknowns = ravel_pytree(blank)[1](unknowns)
    if as_vector(unknowns).size:
        vector = implicit(
            functools.partial(_residual, problem), as_vector(unknowns), (unknowns, *given)
        )
        unknowns = flatten(unknowns)[1](vector)
    return _masked(problem.report(unknowns, *given), status)


def _residual(problem: Problem, vector: Array, given: tuple[Any, ...]) -> Array:
    """`given` begins with unknowns whose counts and flags stay as they are."""
    found, shared, point = given
    return problem.residual(flatten(found)[1](vector), shared, point)


def _masked(fields: Fields, status: Array) -> Fields:
    return nan_unless(status == Status.OK.value, fields) | {"status": status}


def nan_unless(keep: Any, fields: Fields) -> Fields:
    """`keep` has the leading axes of each field."""
    where = array_module(keep, fields).where
    return {
        name: where(keep.T, value.T, np.nan).T if value.dtype == float else value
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
