"""The numbers that a fit adjusts: whole parameters, or single elements of them."""

import dataclasses
import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.kernels.tracing import array_module
from jaxeos.models import arguments
from jaxeos.models.family import INTERACTIONS, Pair
from jaxeos.models.model import Model, family_of, used_interactions, why_unused

# Asks for the parameters that each model was made to have fitted.
NATURAL = "natural"
CLASSICAL_RANGES = {"kij": (-0.3, 0.5), "lij": (-0.2, 0.3), "dkij_dT": (0.0, 0.0)}


class Entry(NamedTuple):
    """The element of an array at these places, which are two in a symmetric matrix."""

    name: str
    places: tuple[tuple[int, ...], ...]


def check_names(parameters: str | Sequence[str]) -> tuple[str, ...]:
    names = (parameters,) if isinstance(parameters, str) else tuple(parameters)
    if not names or len(set(names)) < len(names):
        raise ValueError(
            f"parameters must name at least one parameter, each once, not {parameters!r}."
        )
    return names


def split(text: str) -> tuple[str, tuple[int, ...]]:
    """The name and the place in a label such as tau_A[0][1]."""
    match = re.fullmatch(r"(\w+)((?:\[\d+(?:, ?\d+)?\])+)", text) if isinstance(text, str) else None
    return (match[1], tuple(map(int, re.findall(r"\d+", match[2])))) if match else (text, ())


def adjustable(model: Model) -> dict[str, Pair]:
    own = {name: pair for name, pair in family_of(model).pairs.items() if pair.range}
    return {name: Pair(CLASSICAL_RANGES[name]) for name in used_interactions(model)} | own


def of_pairs(model: Model, names: Sequence[str], together: np.ndarray) -> dict[str, Entry]:
    """By label. A bare name stands for each pair that is `together` in the data."""
    known, count, found = adjustable(model), len(model.components), {}
    for name, place in map(split, names):
        if name in INTERACTIONS and name not in known:
            raise ValueError(why_unused(model, name))
        is_symmetric = known[arguments.one_of("parameter to fit", name, list(known))].is_symmetric
        if place and (max(place) >= count or len(set(place)) != 2 or len(place) != 2):
            raise ValueError(f"{name}{list(place)} is no unlike pair: count from 0 to {count - 1}.")
        every = [pair for pair in itertools.permutations(range(count), 2) if together[pair]]
        for pair in [place] if place else every:
            i, j = sorted(pair) if is_symmetric else pair
            label = name if is_symmetric and count == 2 else f"{name}[{i}][{j}]"
            found[label] = Entry(name, ((i, j), (j, i)) if is_symmetric else ((i, j),))
    if not found:
        raise ValueError("No point of the data has two components together.")
    return found


def of_one_fluid(known: Mapping[str, Any], names: Sequence[str]) -> dict[str, Entry]:
    """By label. A bare name stands for all of its numbers, as twu does for twu[0] to twu[2]."""
    found: dict[str, Entry] = {}
    for name, place in map(split, names):
        places = [at for at in np.ndindex(known[name].shape) if place in ((), at[1:])]
        if not places:
            raise ValueError(f"{name} has no element {list(place)}.")
        found |= {name + "".join(f"[{i}]" for i in at[1:]): Entry(name, (at,)) for at in places}
    return found


def read(arrays: Mapping[str, Any], entries: Sequence[Entry]) -> Any:
    values = [arrays[entry.name][entry.places[0]] for entry in entries]
    return array_module(values).stack(values)


def written(arrays: Mapping[str, Any], entries: Sequence[Entry], values: Any) -> dict[str, Any]:
    """The arrays that the entries belong to, with these values in them."""
    xp = array_module(values, [arrays[entry.name] for entry in entries])
    changed: dict[str, Any] = {}
    for at, (name, places) in enumerate(entries):
        array = changed.get(name, arrays[name])
        mask = np.zeros(array.shape, bool)
        for place in places:
            mask[place] = True
        changed[name] = xp.where(mask, values[at], array)
    return changed


def varied(fluid: Fluid, entries: Sequence[Entry], values: Any) -> Fluid:
    interactions = fluid.equation.interactions
    return with_interactions(fluid, written(interactions, entries, values))


def with_interactions(fluid: Fluid, changes: Mapping[str, Any]) -> Fluid:
    interactions = {**fluid.equation.interactions, **changes}
    return fluid._replace(equation=dataclasses.replace(fluid.equation, interactions=interactions))
