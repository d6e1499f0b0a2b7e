"""The components and parameters of `gerg-2008` and `multifluid`, from their names."""

import dataclasses
import itertools
import os
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxeos.databank import heat_capacity, names
from jaxeos.databank.constants import component, listed
from jaxeos.databank.equations import gerg, library
from jaxeos.databank.equations.entries import Entry, Pair, padded
from jaxeos.databank.molecules import cas_of
from jaxeos.fitting.measurements import DataWarning
from jaxeos.models import validity
from jaxeos.models.component import Component
from jaxeos.models.families.multifluid import DEPARTURE_TERMS, PAIR_PARAMETERS, SCALARS
from jaxeos.models.provenance import Sources, pair_label
from jaxeos.models.terms.empirical import KINDS

ORIGINS: dict[str, Any] = {"gerg-2008": gerg, "multifluid": library}
ESTIMATED = "not published, so estimated by the rules of Lorentz and Berthelot"
# Tables are padded to a multiple of this, so that more mixtures share their compiled code; and
# a mixture's short ones, so that they compile to loops and not to a copy of each line.
TERMS_STEP = 8


def assemble(
    name: str, components: Any, given: dict[str, Any]
) -> tuple[tuple[Component, ...], dict[str, Any], Sources]:
    """The components, and the parameters that were not `given`, with their sources."""
    origin = ORIGINS[name]
    names.check_one_notation([item for item in listed(components) if isinstance(item, str)])
    if not (found := [_identified(origin, item) for item in listed(components)]):
        return (), {}, {}
    fluids, entries = zip(*found, strict=True)
    values = {key: [getattr(own, key) for own in entries] for key in SCALARS} | _tables(entries)
    notes = {fluid.name: own.source for fluid, own in zip(fluids, entries, strict=True)}
    sources = dict.fromkeys(values, notes)
    places = list(itertools.combinations(range(len(fluids)), 2))
    pairs = [_pair(origin, entries[i], entries[j]) for i, j in places]
    if places:
        values |= _matrices(len(fluids), places, pairs)
        labels = [pair_label(fluids[i].name, fluids[j].name) for i, j in places]
        notes = {label: own.source for label, own in zip(labels, pairs, strict=True)}
        sources |= dict.fromkeys(PAIR_PARAMETERS, notes)
    wanted = [key for key in values if key not in given]
    return (
        fluids,
        {key: values[key] for key in wanted},
        {key: sources[key] for key in wanted if key in sources},
    )


def _identified(origin: Any, item: Any) -> tuple[Component, Entry]:
    item = os.fspath(item) if isinstance(item, os.PathLike) else item
    entry = origin.by_name(item) if isinstance(item, str) else None
    entry = item if isinstance(item, Entry) else entry
    if entry and entry.is_blend:
        validity.warn(
            f"{entry.name} is a mixture whose equation treats it as one fluid, with no glide. "
            "For its phase equilibria, list its components.",
            validity.ValidityWarning,
        )
    if entry:
        fluid = _known_as(entry)
    else:
        fluid = item if isinstance(item, Component) else component(item)
        entry = origin.by_cas(cas_of(fluid)) or origin.by_name(fluid.name)
    if not entry:
        raise ValueError(origin.lacking(fluid.name))
    capacity = heat_capacity.recast(entry.ideal_heat_capacity, entry.lowest_T, entry.highest_T)
    # The equation's own range draws the warning.
    fluid = dataclasses.replace(
        fluid, molar_mass=entry.molar_mass, cp_ideal=capacity, cp_range=None
    )
    return fluid, entry


def _known_as(entry: Entry) -> Component:
    """The databank's component, whose constants are here no more than labels."""
    if not entry.cas or not names.is_known(entry.cas):
        return Component(entry.name, Tc=entry.reducing_T, cas=entry.cas)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        return component(entry.cas)


def _tables(entries: Sequence[Entry]) -> dict[str, Any]:
    found = {}
    for name in dict.fromkeys(name for own in entries for name in own.tables):
        tables = [own.tables.get(name, np.zeros((0, 0))) for own in entries]
        count, columns = max(map(np.shape, tables))
        if name == "terms" or (name in KINDS and len(entries) > 1):
            count += -count % TERMS_STEP
        found[name] = np.array([padded(table, count, columns) for table in tables])
    return found


def _pair(origin: Any, first: Entry, second: Entry) -> Pair:
    if first.cas and first.cas == second.cas:
        return Pair(source="two parts of one substance")
    other_way = origin.pair(second, first)
    return (
        origin.pair(first, second) or (other_way and other_way.reversed) or Pair(source=ESTIMATED)
    )


def _matrices(count: int, places: list[tuple[int, int]], pairs: list[Pair]) -> dict[str, Any]:
    """Pairs that have one departure function share its table, which they name by a number."""
    functions = {
        own.departure.tobytes(): own.departure for own in pairs if own.departure is not None
    }
    found = {name: np.zeros((count, count)) for name in PAIR_PARAMETERS}
    for (i, j), own in zip(places, pairs, strict=True):
        number = 0 if own.departure is None else 1 + list(functions).index(own.departure.tobytes())
        for name, value in (own._asdict() | {"departure_function": number}).items():
            if name in found:
                found[name][i, j] = found[name][j, i] = value
    if functions:
        columns = KINDS["terms"].columns
        tables = [padded(lines, DEPARTURE_TERMS, columns) for lines in functions.values()]
        found["departure_terms"] = np.array(tables)
    return found
