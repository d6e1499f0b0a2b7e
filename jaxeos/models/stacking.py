"""Many models as one, whose numbers have further axes in front."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import jax
import numpy as np

from jaxeos.kernels.tracing import array_module
from jaxeos.models import arguments, members, options
from jaxeos.models.component import Component
from jaxeos.models.family import Family
from jaxeos.models.members import Member, Roster
from jaxeos.models.model import Model
from jaxeos.models.record import Labels, base_family, check_model, each_member, given_to, labels_of
from jaxeos.models.weights import once_if_alike
from jaxeos.numerics.grid import Shape


def stack(models: Iterable[Any]) -> Model:
    """Many fluids as one model, whose `shape` broadcasts against the points of any call.

    `s[3]` is one of the models, `s[:, None]` adds an axis, and `s[index]` gives each point its own
    fluid. `replace` takes values with the stack's axes in front, and `jax.vmap` maps over it.

    Args:
        models: Of one equation and number of components. Lists within the list, or stacks, give
            further axes.

    Returns:
        The stack.

    Examples:
        >>> s = jx.stack([jx.model("pr", ["CO2", other]) for other in ("butane", "decane")])
        >>> (jx.bubble_point(s.replace(kij=0.11), [0.3, 0.7], T=320).P / 1e6).round(2).tolist()
        [3.08, 3.03]
    """
    if isinstance(models, Model) and not models.shape:
        raise TypeError("stack takes a list of models. For a stack of one, write stack([model]).")
    return shaped(*_listed(models))


def shaped(listed: Sequence[Model], shape: Shape) -> Model:
    """The stack whose members these are, in the order of `ravel`."""
    for at, model in enumerate(listed):
        for what, one, other in _differences(listed[0], model):
            first, second = (_described(listed, shape, place) for place in (0, at))
            raise ValueError(
                f"{first} and {second} cannot be stacked: they differ in {what}, {one} and {other}."
            )
    labels, given = [*map(labels_of, listed)], [*map(given_to, listed)]
    names = frozenset().union(*given)
    # What a family counts or observes for itself, such as sites, must leave room for every member.
    choices = dict(sorted(choice for own in labels for choice in own.choices))
    family = options.variant(labels[0].base, tuple(choices.items()), "translation" in names)
    roster = [_member(model, names) for model in listed]
    lacked = {name for own in roster for name in own.lacks}
    defaulted = {name for name in lacked if callable(family.declared[name].default)}
    whole = Labels(
        labels[0].base,
        family.chosen,
        traced_counts=frozenset().union(*(own.traced_counts for own in labels)),
        defaulted=frozenset(defaulted.union(*(own.defaulted for own in labels))),
        roster=Roster(tuple(roster), np.arange(len(listed)).reshape(shape)),
    )
    places = enumerate(zip(*(model.components for model in listed), strict=True))
    components = tuple(_in_one_place(at, fluids, shape) for at, fluids in places)
    parameters = _parameters(family, given, len(components), shape)
    return Model.tree_unflatten(whole, (components, parameters))


def _listed(models: Any) -> tuple[list[Model], Shape]:
    if isinstance(models, Model):
        return (each_member(models), models.shape) if models.shape else ([models], ())
    if isinstance(models, str) or not isinstance(models, Iterable):
        check_model(models)
    parts = [_listed(item) for item in models]
    if not any(listed for listed, _ in parts):
        raise ValueError("A stack needs at least one model.")
    if len(shapes := {shape for _, shape in parts}) > 1:
        raise ValueError(f"The parts of a stack must have one shape, not {sorted(shapes)}.")
    return [model for listed, _ in parts for model in listed], (len(parts), *shapes.pop())


def _differences(first: Model, other: Model) -> Iterator[tuple[str, Any, Any]]:
    if first.name != other.name:
        yield "their equation", first.name, other.name
    if len(first.components) != len(other.components):
        yield "their number of components", len(first.components), len(other.components)
    if base_family(first) is not base_family(other):
        yield f"how {first.name} was defined when each was made", "one way", "another"
    for name, words in base_family(first).choices.items():
        one, another = (dict(labels_of(own).choices).get(name, words[0]) for own in (first, other))
        if one != another:
            yield name, repr(one), repr(another)


def _described(listed: Sequence[Model], shape: Shape, row: int) -> str:
    place = "".join(f"[{at}]" for at in np.unravel_index(row, shape))
    return f"models{place} ({' + '.join(fluid.name for fluid in listed[row].components)})"


def _member(model: Model, names: frozenset[str]) -> Member:
    bare = tuple(
        Component.tree_unflatten(labels, [None] * len(numbers))
        for numbers, labels in map(Component.tree_flatten, model.components)
    )
    return Member(bare, labels_of(model).provenance, names.difference(given_to(model)))


def _stacked(values: Sequence[Any], shape: Shape) -> Any:
    array = array_module(values).asarray(values, dtype=float)
    return arguments.read_only(array.reshape(shape + array.shape[1:]))


def _in_one_place(at: int, fluids: Sequence[Component], shape: Shape) -> Component:
    """Each member's component at one place, with NaN for a constant that only others have."""

    def of_all(values: Sequence[Any]) -> Any:
        example = next((value for value in values if value is not None), None)
        missing = jax.tree.map(lambda _: math.nan, example)
        filled = (missing if value is None else value for value in values)
        return jax.tree.map(lambda *numbers: _stacked(numbers, shape), *filled)

    numbers, labels = zip(*(fluid.tree_flatten() for fluid in fluids), strict=True)
    unnamed = Component(f"component {at + 1}").tree_flatten()[1]
    common = labels[0] if len(set(labels)) == 1 else unnamed
    return Component.tree_unflatten(common, [*map(of_all, zip(*numbers, strict=True))])


def _parameters(family: Family, given: Sequence[Any], count: int, shape: Shape) -> dict[str, Any]:
    sizes = {"n": count, "g": max(options.group_count(family, own) for own in given)}
    found = {}
    for name, parameter in family.declared.items():
        if any(name in own for own in given):
            stand_in = members.stand_in(parameter, sizes)
            values = [members.padded(parameter, own.get(name, stand_in), sizes) for own in given]
            array = _stacked(values, shape)
            found[name] = once_if_alike(array) if parameter.tree else array
    return found
