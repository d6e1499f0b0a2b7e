"""Which options a family takes, which variant of it they choose, and their checked values."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxeos.kernels.tracing import is_traced
from jaxeos.models import arguments
from jaxeos.models.component import CONSTANTS
from jaxeos.models.family import INTERACTIONS, Family, Pair
from jaxeos.models.resolution import Choices
from jaxeos.models.translation import translated


@functools.lru_cache(256)
def variant(family: Family, choices: Choices, is_translated: bool) -> Family:
    chosen = family.assemble(**dict(choices)) if family.assemble else family
    return translated(chosen) if is_translated and not _has(chosen, "translation") else chosen


def choose(family: Family, choices: Choices, given: Mapping[str, Any], count: int) -> Choices:
    """A family of pieces lists only the choices that are not its defaults."""
    lines = {
        name: checked(family, name, given[name], count) for name in family.columns if name in given
    }
    words = {name: given[name] for name in family.choices if name in given}
    made = dict(choices) | family.implied({**given, **lines}) | words
    for name, allowed in family.choices.items():
        is_default = arguments.one_of(name, made.get(name, allowed[0]), allowed) == allowed[0]
        if family.assemble and is_default:
            made.pop(name, None)
    return tuple(sorted(made.items()) if family.assemble else made.items())


def of_mixtures(family: Family) -> list[str]:
    """The options that no pure fluid's properties depend on."""
    return [*INTERACTIONS, *family.pairs, *family.tables]


def names(family: Family) -> list[str]:
    own = [*family.parameters, *family.settings, *family.choices, "translation"]
    return list(dict.fromkeys([*of_mixtures(family), *own, *CONSTANTS]))


def defaults(family: Family, count: int) -> dict[str, Any]:
    """Of the family's own pairs and tables, where they have one."""
    numbers = {name: pair.default for name, pair in family.pairs.items()} | dict(family.tables)
    return {
        name: checked(family, name, value, count)
        for name, value in numbers.items()
        if isinstance(value, float)
    }


def checked(family: Family, name: str, value: Any, count: int) -> Any:
    if name in INTERACTIONS:
        if isinstance(value, str) and value == "databank":
            raise ValueError(
                f"Only kij can be 'databank', and only in jaxeos.model, not {name} here."
            )
        return arguments.pair_matrix(name, value, count)
    if name in family.pairs:
        return _pair(name, family.pairs[name], value, count)
    if name in family.settings or isinstance(family.tables.get(name), float):
        return arguments.scalar(name, value)
    if name in family.tables:
        return arguments.finite(name, value)
    if name == "translation" and isinstance(value, str):
        raise ValueError(
            f"translation is in m³/mol or, in jaxeos.model alone, 'fitted'; not {value!r}."
        )
    return arguments.per_component(name, value, count, family.columns.get(name))


def unknown(family: Family, chosen: Family, name: str) -> str:
    """With the choice that would bring the option in, if there is one."""
    for choice, words in family.choices.items() if family.assemble else ():
        for word in words:
            if _has(variant(family, ((choice, word),), False), name):
                return f"{name} is an option of {family.name} with {choice}={word!r}."
    known = dict.fromkeys([*names(chosen), *family.choices])
    return arguments.unknown(f"option of {family.name}", name, known)


def check_tables(family: Family, tables: Mapping[str, Any], count: int, labels: int) -> None:
    axes = {name: spec for name, spec in family.tables.items() if isinstance(spec, str)}
    if not axes or count == 1:
        return
    if missing := [name for name in axes if name not in tables]:
        raise ValueError(f"The model {family.name} needs {', '.join(missing)}.")
    sizes = {"n": count, "g": labels or (tables["groups"].shape or (1,))[-1]}
    for name, spec in axes.items():
        if tables[name].shape != (shape := tuple(sizes[axis] for axis in spec)):
            raise ValueError(
                f"With {count} components and {sizes['g']} groups, {name} must have the shape "
                f"{shape}, not {tables[name].shape}."
            )
    groups = tables["groups"]
    if not is_traced(groups) and ((groups < 0).any() or not groups.any(1).all()):
        raise ValueError("groups are counts, and every component needs at least one.")
    for name in family.symmetric:
        arguments.pair_matrix(name, tables[name], sizes["g"])


def _has(family: Family, name: str) -> bool:
    return any(name in group for group in (family.parameters, family.pairs, family.tables))


def _pair(name: str, pair: Pair, value: Any, count: int) -> Any:
    if pair.default == 0:
        matrix = arguments.pair_matrix(name, value, count, pair.is_symmetric)
        if pair.is_combined and not is_traced(matrix) and (matrix < 0).any():
            raise ValueError(f"{name} must not be negative, but has {matrix.min():g}.")
        return matrix
    # Flags and NRTL's α are often written for like pairs too, where they do nothing.
    is_flags = not is_traced(value) and all(isinstance(v, bool | np.bool_) for v in np.ravel(value))
    array = arguments.floats(name, np.asarray(value, float) if is_flags else value)
    unlike = 1 - np.eye(count) if array.shape == (count, count) else 1
    return arguments.pair_matrix(name, array * unlike, count, pair.is_symmetric)
