"""What a model or a stack holds: its numbers, as a pytree, and its labels."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from jaxeos.kernels.tracing import array_module, is_traced, require_float64
from jaxeos.models import members, options
from jaxeos.models.component import Component
from jaxeos.models.family import Choices, Family
from jaxeos.models.members import Member, Roster
from jaxeos.models.provenance import Provenance, Sources
from jaxeos.numerics.grid import Shape

_Value = TypeVar("_Value")
Own = TypeVar("Own", bound="Record")


class Labels(NamedTuple):
    """All of a model that is no number. `base` is the family before any choice is made."""

    base: Family
    choices: Choices = ()
    provenance: Provenance = Provenance()
    # Discrete parameters have no gradient, which would lead a descent astray, but for these,
    # which were given as traced values.
    traced_counts: frozenset[str] = frozenset()
    # Of a stack: the parameters whose default some members take, and which fluid each member is.
    defaulted: frozenset[str] = frozenset()
    roster: Roster | None = None


class Contents(NamedTuple):
    components: tuple[Component, ...]
    given: dict[str, Any]  # Each pair parameter, any weights, and the others that were given.
    labels: Labels


class Record:
    """What a model holds. `Model` adds what users do with it."""

    _labels: Labels
    _own: Contents | None  # None in a view, which is some rows of another stack.
    _origin: tuple[Any, Any] | None  # That stack and those rows, while they give its fluids.
    _cache: dict[Any, Any]  # Plain results that do not depend on the pairs.
    _prepared: dict[Any, Any]  # Those that do.

    @property
    def name(self) -> str:
        return self._labels.base.name

    @property
    def components(self) -> tuple[Component, ...]:
        """In a stack, each constant is an array of its shape."""
        return contents_of(self).components

    @property
    def shape(self) -> Shape:
        """Of a stack, or () for one model."""
        if self._own is None and self._origin:
            return self._origin[1].shape
        return getattr(given_to(self).get("kij"), "shape", ())[:-2]

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        return len(_rows_of_stack(self))

    def __getitem__(self, index: Any) -> Self:
        """One member of a stack or, as in NumPy, a stack of some. No parameter is copied."""
        table, rows = table_of(self)[0], members.indexed(_rows_of_stack(self), index)
        if not rows.shape and not is_traced(rows):
            return _member(table, int(rows))
        return _made(type(self), table._labels._replace(roster=None), None, (table, rows))

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A model is immutable: use model.replace({name}=...).")

    def tree_flatten(self) -> tuple[tuple[Any, ...], Labels]:
        components, given, labels = contents_of(self)
        if shape := self.shape:  # For `vmap`, even what is common must have the stack's axes.
            for name in family_of(self).names(lambda parameter: parameter.tree):
                given = given | {name: _for_each_member(given[name], shape)}
        return (components, given), labels

    @classmethod
    def tree_unflatten(cls, labels: Labels, children: Sequence[Any]) -> Self:
        components, given = children
        return _made(cls, labels, Contents(components, given, labels))


def _made(kind: type[Own], labels: Labels, own: Contents | None, origin: Any = None) -> Own:
    model = object.__new__(kind)
    vars(model).update(_labels=labels, _own=own, _origin=origin, _cache={}, _prepared={})
    return model


def check_model(model: Any, for_one: str = "") -> None:
    """`for_one` names the call, if it takes no stack."""
    require_float64()
    if not isinstance(model, Record):
        raise TypeError(f"Expected a model, made by jaxeos.model(name, components), not {model!r}.")
    if for_one and model.shape:
        raise TypeError(
            f"{for_one} is for one model, but this is a stack of shape {model.shape}. Take its "
            "members one at a time, as in stack[0]."
        )


def contents_of(model: Record) -> Contents:
    """A view's are copied from its stack, when something first asks for them."""
    if model._own is not None:
        return model._own
    table, rows = table_of(model)

    def copied() -> Contents:
        components, given = members.taken(contents_of(table)[:2], table.shape, rows)
        roster = roster_of(table)
        return Contents(
            components, given, model._labels._replace(roster=roster and roster.taken(rows))
        )

    return kept(model._prepared, contents_of, copied)


def given_to(model: Record) -> dict[str, Any]:
    """Each pair parameter, any weights, and of the others those that were given."""
    return contents_of(model).given


def wholly_given(model: Record) -> list[str]:
    return [name for name in given_to(model) if name not in model._labels.defaulted]


def labels_of(model: Record) -> Labels:
    return contents_of(model).labels


def provenance_of(model: Record) -> Provenance:
    return model._labels.provenance


def base_family(model: Record) -> Family:
    return model._labels.base


def family_of(model: Record) -> Family:
    """The variant that the model's choices make."""
    base, choices, *_ = model._labels
    if choices not in model._cache:  # Every call asks.
        is_translated = "translation" in given_to(holder_of(model))
        model._cache[choices] = options.variant(base, choices, is_translated)
    return model._cache[choices]


def choices_of(model: Record) -> dict[str, str]:
    base, choices, *_ = model._labels
    return {name: word for name, word in choices if name in base.choices}


def label_of(model: Record) -> str:
    """The name with the pieces that were chosen, such as tc-pr:residual-wilson."""
    pieces = choices_of(model).values() if base_family(model).variants else ()
    return ":".join([model.name, *pieces])


def count_of(model: Record) -> int:
    """Of its components."""
    return len(holder_of(model).components)


def relabelled(model: Own, **labels: Any) -> Own:
    *children, own = contents_of(model)
    return model.tree_unflatten(own._replace(**labels), children)


def credited(model: Own, sources: Sources) -> Own:
    """The same model, which now says where these parameters came from."""
    copy = relabelled(model, provenance=provenance_of(model).adding(sources))
    vars(copy)["_cache"] = model._cache
    return copy


def holder_of(model: Own) -> Own:
    return model if model._own else table_of(model)[0]


def table_of(model: Own) -> tuple[Own, Any]:
    """The stack that holds the numbers, and each member's row in it; or the one model and None."""
    if model._own is None and model._origin:
        return model._origin
    shape = model.shape
    return model, np.arange(math.prod(shape)).reshape(shape) if shape else None


def roster_of(model: Record) -> Roster | None:
    """None where it is not known which fluids these are, as inside `vmap`."""
    roster = labels_of(model).roster
    return roster if roster and roster.numbers.shape == model.shape else None


def each_member(model: Own) -> list[Own]:
    return [model[at] for at in np.ndindex(model.shape)]


def _rows_of_stack(model: Record) -> Any:
    if not model.shape:
        raise TypeError("This is one model, not a stack: jaxeos.stack(models) makes one.")
    return table_of(model)[1]


def _member(table: Own, row: int) -> Own:
    components, given = members.taken(contents_of(table)[:2], table.shape, row)
    roster, labels = roster_of(table), table._labels
    member = roster.at(row) if roster else Member(components, labels.provenance, frozenset())
    own = members.own_parameters(family_of(table), given, member)
    choices = options.narrowed(labels.base, labels.choices, given, own)
    defaulted = labels.defaulted.intersection(own)
    defaulted -= {
        name for name in defaulted if not is_traced(own[name]) and np.isfinite(own[name]).all()
    }
    labels = Labels(labels.base, choices, member.provenance, labels.traced_counts, defaulted)
    return table.tree_unflatten(
        labels, (members.own_components(components, member.components), own)
    )


def _for_each_member(vector: Any, shape: Shape) -> Any:
    if getattr(vector, "shape", ())[:-1] != (1,) * len(shape):
        return vector
    return array_module(vector).broadcast_to(vector, shape + vector.shape[-1:])


def cached(model: Own, compute: Callable[[Own], _Value]) -> _Value:
    """Keep arrays that depend on the pure components alone. A view takes its stack's."""
    if model._origin:
        table, rows = model._origin
        return members.taken(cached(table, compute), table.shape, rows)
    return kept(model._cache, compute, lambda: compute(model))


def kept(cache: dict[Any, Any], key: Any, compute: Callable[[], _Value]) -> _Value:
    if key not in cache:
        value = compute()
        if is_traced(value):
            return value
        cache[key] = value
    return cache[key]
