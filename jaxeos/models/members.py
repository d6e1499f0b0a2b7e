"""The members of a stack: which fluid each is, and taking some of them from its arrays."""

import dataclasses
import functools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxeos.kernels.tracing import array_module, is_traced
from jaxeos.models.component import Component
from jaxeos.models.family import Family
from jaxeos.models.parameter import Parameter, Sizes
from jaxeos.models.provenance import Provenance
from jaxeos.numerics.grid import Shape

# The row of a traced index that is out of range, which cannot raise an error.
NO_ROW = -1


class Member(NamedTuple):
    """What one model has that is no number. The parameters that it `lacks` were filled in."""

    components: tuple[Component, ...]  # With no constants.
    provenance: Provenance
    lacks: frozenset[str]

    @property
    def label(self) -> str:
        return " + ".join(component.name for component in self.components)


@dataclasses.dataclass(frozen=True, eq=False)
class Roster:
    """`numbers`, of the stack's shape, say which of the `members` stands in each place."""

    members: tuple[Member, ...]
    numbers: np.ndarray

    def at(self, row: int) -> Member:
        return self.members[self.numbers.flat[row]]

    def taken(self, rows: Any) -> "Roster | None":
        return None if is_traced(rows) else Roster(self.members, self.numbers.ravel()[rows])

    def without(self, names: Iterable[str]) -> "Roster":
        """Whose members no longer cite a source for these parameters."""
        if self._cited.isdisjoint(names):
            return self
        members = (own._replace(provenance=own.provenance.without(names)) for own in self.members)
        return Roster(tuple(members), self.numbers)

    @functools.cached_property
    def _cited(self) -> set[str]:
        return {name for member in self.members for name, *_ in member.provenance.entries}

    def __hash__(self) -> int:
        return hash(self.numbers.shape)

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, Roster) and np.array_equal(self.numbers, other.numbers)
        return is_alike and self.members == other.members  # type: ignore[attr-defined]


def indexed(rows: Any, index: Any) -> Any:
    """`rows[index]`, for any index that NumPy takes, or a traced one."""
    if is_traced(rows, index):
        return jnp.asarray(rows).at[index].get(mode="fill", fill_value=NO_ROW)
    return np.asarray(rows[index])


def taken(tree: Any, stack: Shape, rows: Any) -> Any:
    """Of arrays that begin with the `stack`'s axes, or with axes of length 1 if they are common."""

    def take(leaf: Any) -> Any:
        xp, tail = array_module(leaf, rows), np.shape(leaf)[len(stack) :]
        if np.shape(leaf)[: len(stack)] != stack:
            return xp.reshape(leaf, (1,) * np.ndim(rows) + tail)
        found = xp.asarray(leaf).reshape(math.prod(stack), *tail)[rows]
        return xp.where(rows.T == NO_ROW, np.nan, found.T).T if is_traced(rows) else found

    return jax.tree.map(take, tree)


def members_first(values: Any, stack: Shape) -> Any:
    """One array from nested lists of the stack's arrays."""
    xp = array_module(values)
    array = xp.asarray(values, dtype=float)
    return xp.moveaxis(array, range(-len(stack), 0), range(len(stack))) if stack else array


def stand_in(parameter: Parameter, sizes: Sizes) -> Any:
    """For a member that was given no value. NaN asks for a default that is a function."""
    default = math.nan if callable(parameter.default) else parameter.default
    return parameter.filled(0.0 if default is None else default, sizes)


def padded(parameter: Parameter, value: Any, sizes: Sizes) -> Any:
    """With further groups, which no component has."""
    lacking = np.subtract(parameter.shape(sizes), value.shape)
    return (
        array_module(value).pad(value, [(0, more) for more in lacking]) if any(lacking) else value
    )


def own_components(components: Iterable[Component], labels: Iterable[Component]) -> Any:
    """A member's, from the numbers in its row, where NaN stands for what it does not have."""

    def plain(value: Any) -> Any:
        if value is None or is_traced(value):
            return value
        return None if np.isnan(jax.tree.leaves(value)).any() else jax.tree.map(float, value)

    return tuple(
        Component.tree_unflatten(named.tree_flatten()[1], [*map(plain, own.tree_flatten()[0])])
        for own, named in zip(components, labels, strict=True)
    )


def own_parameters(family: Family, row: dict[str, Any], member: Member) -> dict[str, Any]:
    """A member's, with no padding and nothing that was only filled in."""
    sizes = {"n": len(member.components), "g": 0}
    for name in row.keys() & family.names(lambda parameter: parameter.axes == "ng"):
        is_used = np.ones(row[name].shape[1]) if is_traced(row[name]) else row[name].any(0)
        sizes["g"] = max(len(np.trim_zeros(is_used, "b")), len(member.provenance.group_names))
    found = {}
    for name, value in row.items():
        parameter = family.declared[name]
        own = value[(*map(slice, parameter.shape(sizes)), ...)]
        may_go = name in member.lacks and not is_traced(own)
        if not (may_go and np.array_equal(own, stand_in(parameter, sizes), equal_nan=True)):
            found[name] = own
    return found
