"""Finding the systems in a folder of data files, or in a list of them."""

import csv
import dataclasses
import functools
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from jaxeos.databank.constants import resolve_or_name
from jaxeos.files import decode, read_bytes
from jaxeos.fitting.measurements import MixtureData
from jaxeos.io import readers
from jaxeos.models.component import Component

DATA_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xml"}


class Entry(NamedTuple):
    label: str
    read: Callable[[], list[MixtureData]]


def read_list(path: Path) -> dict[Path, list[str]] | None:
    """Each file's components, from the columns file, cas1 and cas2. None if it is no list."""
    if path.suffix.lower() != ".csv":
        return None
    rows = csv.DictReader(decode(read_bytes(path)).splitlines())
    for columns in (("cas1", "cas2"), ("component1", "component2")):
        if {"file", *columns} <= set(rows.fieldnames or ()):
            return {
                (path.parent / row["file"]).resolve(): [row[name] for name in columns]
                for row in rows
            }
    return None


def entries(source: Path, systems: Path | None, hints: dict[str, Any]) -> Iterator[Entry]:
    """Components come from the list, the hints, the file itself, or a name like a__b.csv."""
    known = read_list(systems or source) if systems or source.is_file() else {}
    if known is None:
        raise ValueError(
            f"{systems} is not a list of systems: it needs the columns file, cas1 and cas2."
        )
    files = (
        list(known)
        if source.is_file()
        else sorted(path for path in source.iterdir() if path.suffix.lower() in DATA_SUFFIXES)
    )
    for file in files:
        if not (systems and file.resolve() == systems.resolve()):
            components = known.get(file.resolve()) or hints.get("components")
            yield Entry(
                file.name, functools.partial(_read, file, hints | {"components": components})
            )


def _read(file: Path, hints: dict[str, Any]) -> list[MixtureData]:
    if hints["components"] is None and readers.is_xml(read_bytes(file)):
        return [*readers.read_systems(file)]
    return [read_named(file, hints)]


def read_named(file: Path, hints: dict[str, Any]) -> MixtureData:
    data = readers.read_mixture(file, **hints)
    names = file.stem.split("__")
    if data.components is not None or len(names) != 2:
        return data
    # A file's name has no spaces or commas: carbon-dioxide, 12-dichloroethane.
    spelled = [
        re.sub(r"^(\d+|nn)-", lambda match: ",".join(match[1]) + "+", name) for name in names
    ]
    found = [
        _first_known(name.replace("+", "-"), name.replace("-", " ").replace("+", "-"))
        for name in spelled
    ]
    return (
        dataclasses.replace(data, components=tuple(found))
        if all(component.cas for component in found)
        else data
    )


def _first_known(*spellings: str) -> Component:
    return max(map(resolve_or_name, spellings), key=lambda component: component.cas is not None)
