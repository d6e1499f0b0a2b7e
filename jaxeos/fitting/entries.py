"""The numbers that a fit adjusts: whole parameters, or single elements of them."""

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxeos.kernels.tracing import array_module
from jaxeos.models import arguments
from jaxeos.models.editing import why_unused
from jaxeos.models.family import Family
from jaxeos.models.model import Model
from jaxeos.models.parameter import INTERACTIONS, Parameter
from jaxeos.models.record import family_of, given_to

# Asks for the parameters that each model was made to have fitted.
NATURAL = "natural"
Place = tuple[int, ...]


class Entry(NamedTuple):
    """The element of an array at these places, which are two in a symmetric matrix.

    With no places it is a whole vector of weights, and the last of the entries.
    """

    name: str
    places: tuple[Place, ...]


def check_names(parameters: str | Sequence[str]) -> tuple[str, ...]:
    names = (parameters,) if isinstance(parameters, str) else tuple(parameters)
    if not names or len(set(names)) < len(names):
        raise ValueError(
            f"parameters must name at least one parameter, each once, not {parameters!r}."
        )
    return names


def split(text: str) -> tuple[str, Place]:
    """The name and the place in a label such as tau_A[0][1]."""
    match = re.fullmatch(r"(\w+)((?:\[\d+(?:, ?\d+)?\])+)", text) if isinstance(text, str) else None
    return (match[1], tuple(map(int, re.findall(r"\d+", match[2])))) if match else (text, ())


def adjustable(family: Family, count: int = 2) -> dict[str, Parameter]:
    """With the constants. Of what only a mixture reads, those that have a range to search."""
    own = family.names(lambda own: not own.is_of_mixtures or (own.range and count > 1))
    constants = dict.fromkeys(family.needed_constants(), Parameter())
    return {name: family.used[name] for name in own} | constants


def select(
    model: Model, names: Sequence[str], together: np.ndarray
) -> tuple[Model, dict[str, Entry]]:
    """The model, made ready for them, and the entries by label.

    A bare name stands for each component or pair that is `together` in the data.
    """
    if "translation" in dict(map(split, names)):  # Every model can have one.
        model = model.replace(translation=model.parameters.get("translation", 0.0))
    count, found = len(model.components), dict[str, Entry]()
    known = adjustable(family_of(model), count)
    for name, place in map(split, names):
        if name in INTERACTIONS and name not in known and count > 1:
            raise ValueError(why_unused(model, name))
        kind = "parameter to fit" if count > 1 else f"parameter of {model.name}"
        parameter = known[arguments.one_of(kind, name, list(known))]
        if parameter.tree and place:
            raise ValueError(f"{name} are fitted as a whole, so {name}{list(place)} cannot be.")
        find = _of_pairs if parameter.is_of_pairs else _of_components
        found |= (
            {name: Entry(name, ())} if parameter.tree else find(name, parameter, place, together)
        )
    found = dict(sorted(found.items(), key=lambda item: not item[1].places))
    if names and not found:
        raise ValueError("No point of the data has two components together.")
    first_places = [(entry.name, entry.places[0]) for entry in found.values() if entry.places]
    changes = family_of(model).fitting.prepare(given_to(model), first_places)
    return model.replace(**changes) if changes else model, found


def _of_pairs(name: str, parameter: Parameter, place: Place, together: np.ndarray) -> Any:
    count, found = len(together), {}
    if place and (max(place) >= count or len(set(place)) != 2 or len(place) != 2):
        raise ValueError(f"{name}{list(place)} is no unlike pair: count from 0 to {count - 1}.")
    every = [pair for pair in itertools.permutations(range(count), 2) if together[pair]]
    for pair in [place] if place else every:
        i, j = sorted(pair) if parameter.symmetric else pair
        label = name if parameter.symmetric and count == 2 else f"{name}[{i}][{j}]"
        found[label] = Entry(name, ((i, j), (j, i)) if parameter.symmetric else ((i, j),))
    return found


def _of_components(name: str, parameter: Parameter, place: Place, together: np.ndarray) -> Any:
    """A pure fluid's labels leave its number out: twu[2], where a mixture has twu[0][2]."""
    found, unnumbered = {}, int(parameter.is_of_components and len(together) == 1)
    for at in np.ndindex(parameter.shape({"n": len(together)})):
        shown, is_present = at[unnumbered:], parameter.is_common or together[at[0], at[0]]
        if shown[: len(place)] == place and (place or is_present):
            found[name + "".join(f"[{index}]" for index in shown)] = Entry(name, (at,))
    if not found:
        raise ValueError(f"{name} has no element {list(place)}.")
    return found


def read(arrays: Mapping[str, Any], entries: Sequence[Entry]) -> Any:
    values = [arrays[name][places[0]] if places else arrays[name] for name, places in entries]
    return array_module(values).hstack(values)


def written(arrays: Mapping[str, Any], entries: Sequence[Entry], values: Any) -> dict[str, Any]:
    """Those of the arrays that have entries, with these values in them."""
    changed: dict[str, Any] = {}
    for at, (name, places) in enumerate(entries):
        if name in arrays and not places:
            changed[name] = values[at:]
        elif name in arrays:
            array = changed.get(name, arrays[name])
            mask = np.zeros(array.shape, bool)
            for place in places:
                mask[place] = True
            changed[name] = array_module(values, array).where(mask, values[at], array)
    return changed
