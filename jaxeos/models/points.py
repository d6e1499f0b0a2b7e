"""A call's points, each with its member of a stack, and warnings of those beyond a range."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np

from jaxeos.kernels.devices import is_on_accelerator
from jaxeos.kernels.pointwise import MEMBER, Fields
from jaxeos.kernels.tracing import array_module, is_traced
from jaxeos.models import arguments, members, validity
from jaxeos.models.component import WATER, Component
from jaxeos.models.family import ValidityWarning
from jaxeos.models.members import NO_ROW
from jaxeos.models.preparation import resolved
from jaxeos.models.record import Record, cached, count_of, family_of, holder_of, roster_of, table_of
from jaxeos.numerics.grid import Shape, nan_unless

ROUNDING = 1e-9  # By which a state on a limit may pass it.


def points_of(
    model: Record, label: str, amounts: Any, needs: Sequence[str] = (), /, **scalars: Any
) -> tuple[Fields, Shape]:
    """As `arguments.grid`. A point's inputs are NaN if its member lacks what the call `needs`."""
    table, rows = table_of(model)
    if rows is None:
        return arguments.grid(len(table.components), label, amounts, **scalars)
    for name in needs:
        rows = array_module(table, rows).where(_lacks(table, name, rows), NO_ROW, rows)
    points, shape = arguments.grid(len(table.components), label, amounts, rows, **scalars)
    if is_traced(rows) or (rows == NO_ROW).any():
        rows = points[MEMBER]
        points = nan_unless(rows != NO_ROW, points) | {MEMBER: rows.clip(0)}
    return points, shape


def _lacks(table: Record, name: str, rows: Any) -> Any:
    """Whether each of these members lacks a constant, which draws a warning."""
    firsts = [jax.tree.leaves(getattr(component, name))[0] for component in table.components]
    xp = array_module(firsts, rows)
    is_missing = xp.isnan(members.members_first(firsts, table.shape)).reshape(-1, len(firsts))
    is_lacking = is_missing.any(1)[rows]
    if not is_traced(is_lacking) and is_lacking.any():
        row = rows[is_lacking].flat[0]
        fluid = named_components(table, row)[is_missing[row].argmax()]
        message = f"{fluid.name} has no {name}, so the points of its members are INVALID_INPUT."
        validity.warn(message, ValidityWarning)
    return is_lacking


def warn_outside_range(model: Record, T: Any, P: Any) -> None:
    """Of results beyond a published range. A mixture may be as cold as any of its components."""
    if not family_of(model).has_range or is_traced(derived := resolved(holder_of(model)).derived):
        return
    coldest = np.broadcast_to(derived["lowest_T"].min(-1, keepdims=True), derived["Tc"].shape)
    sides = [("down to", -T, -coldest, "K"), ("up to", T, derived["highest_T"], "K")]
    for words, values, limits, unit in (*sides, ("up to", P, derived["highest_P"], "Pa")):
        for fluid, limit in passed_limits(model, values, limits + ROUNDING * abs(limits))[:1]:
            whose = "" if words == "down to" else f" with {fluid.name}"
            validity.warn(
                f"{family_of(model).name}{whose} holds {words} {abs(limit):.5g} {unit}, and was "
                "extrapolated beyond that.",
                ValidityWarning,
            )


def warn_of_conditions(model: Record, T: Any, P: Any) -> None:
    """Of equilibria at which the model is outside its range, or has no sound ones."""
    warn_outside_range(model, T, P)
    cause = family_of(model).when_hot
    if cause and count_of(model) > 1:
        highest = resolved(holder_of(model)).derived["highest_T"]
        for fluid, limit in passed_limits(model, T, highest)[:1]:
            validity.warn(f"With {fluid.name} above {limit:.0f} K, {cause}.", ValidityWarning)


def passed_limits(model: Record, values: Any, limits: Any) -> list[tuple[Component, float]]:
    """The components whose limit a point of theirs is above, the lowest limit first.

    `limits` are for each component of each member of the model's table.
    """
    table, rows = table_of(model)
    if is_traced(values, limits, rows):
        return []
    limits = np.reshape(limits, (-1, count_of(model)))
    highest = np.full(len(limits), -np.inf)
    if rows is None and is_on_accelerator(values) and values.size:
        highest[0] = jax.numpy.nanmax(values)
    elif rows is None:
        highest[0] = np.fmax.reduce(values, None, initial=-np.inf)
    else:
        np.fmax.at(highest, *np.broadcast_arrays(rows, values))
    found = {}
    for row, at in np.argwhere(highest[:, None] > limits):
        fluid = named_components(table, row)[at]
        found[fluid.name] = fluid, limits[row, at]
    return sorted(found.values(), key=lambda item: item[1])


def looked_up(model: Record, fact: Callable[[Component], Any]) -> Any:
    """Numbers that follow from each component's labels, after the axes of the model's shape."""
    table, rows = table_of(model)
    values = cached(table, _over_table(fact))
    return values if rows is None else members.taken(values, table.shape, rows)


@functools.cache
def _over_table(fact: Callable[[Component], Any]) -> Callable[[Record], np.ndarray]:
    def of_table(table: Record) -> np.ndarray:
        each = (named_components(table, row) for row in range(math.prod(table.shape)))
        found = np.array([list(map(fact, fluids)) for fluids in each], float)
        return found.reshape(table.shape + found.shape[1:])

    return of_table


def is_water(model: Record) -> Any:
    """1 or 0, for each component."""
    return looked_up(model, _is_water)


def _is_water(component: Component) -> bool:
    return component.cas == WATER


def named_components(table: Record, row: int) -> tuple[Component, ...]:
    """Of one member, for their names and ranges."""
    roster = roster_of(table)
    return roster.at(row).components if roster else table.components
