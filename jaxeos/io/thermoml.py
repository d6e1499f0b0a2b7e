"""Binary vapour-liquid equilibria from a ThermoML record."""

import itertools
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxeos.databank.constants import component, resolve_or_name
from jaxeos.databank.names import confirmed, is_substance
from jaxeos.fitting.measurements import DataWarning, VLEData
from jaxeos.io.tables.cells import MOST_ROWS
from jaxeos.io.tables.fractions import Components, identity, mole_fractions
from jaxeos.io.tables.notes import Notes
from jaxeos.models.component import Component

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_QUANTITIES = {
    "Temperature, K": "T",
    "Boiling temperature at pressure P, K": "T",
    "Pressure, kPa": "P",
    "Vapor or sublimation pressure, kPa": "P",
    "Phase boundary pressure, kPa": "P",
}
_FRACTIONS = {"Liquid": "x", "Gas": "y"}
# A property with one of these in its name is an equilibrium, even where it cannot be read.
_OF_EQUILIBRIUM = (
    "fraction",
    "ratio",
    "molal",
    "concentration",
    "pressure, k",
    "boiling",
    "azeotrop",
)
# In these parts of an element a compound may be named that is not the element's own.
_ASIDES = ("PropPhaseID", "VarPhaseID", "ConstraintPhaseID", "RefPhaseID", "Solvent", "Catalyst")

_OBSTACLES = {
    "AuxiliarySubstance": "it has an AuxiliarySubstance beside its components",
    "Prediction": "it is a Prediction, and no measurement",
}

Point = dict[str, float]


class _Meaning(NamedTuple):
    quantity: str
    is_second: bool = False  # A fraction of the second component.
    by_mass: bool = False


class _System(NamedTuple):
    compounds: list["Element"]
    sets: list["Element"]


def read_thermoml(text: str, hinted: Components | None) -> VLEData:
    """One system of the record: the only one, or the one that `hinted` names."""
    root = _parse(text)
    systems = _systems(root)
    if hinted is None and len(systems) == 1:
        return _read(root, systems[0], tuple(map(_component, systems[0].compounds)))
    listing = []
    for system in systems:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            fluids = tuple(map(_component, system.compounds))
        own = list(map(identity, fluids))
        if hinted and sorted(own) == sorted(map(identity, hinted)):
            compounds = [system.compounds[own.index(identity(fluid))] for fluid in hinted]
            return _read(root, system._replace(compounds=compounds), hinted)
        try:
            count = f"{len(_whole(_all_points(root, system, fluids, Notes())))} points"
        except ValueError:
            count = "damaged"
        listing.append(f"{' + '.join(fluid.name for fluid in fluids)} ({count})")
    raise ValueError(
        f"choose one of the record's systems with components= (--components): {'; '.join(listing)}."
    )


def read_systems(text: str) -> list[VLEData]:
    root = _parse(text)
    return [
        _read(root, system, tuple(map(_component, system.compounds))) for system in _systems(root)
    ]


def _systems(root: "Element") -> list[_System]:
    """The binaries that have a set which can be read."""
    found: dict[frozenset[int], _System] = {}
    for data in root.findall("PureOrMixtureData"):
        compounds = [
            c for member in data.findall("Component") if (c := _compound(root, member)) is not None
        ]
        if len(compounds) == len(data.findall("Component")) == len(set(map(id, compounds))) == 2:
            found.setdefault(frozenset(map(id, compounds)), _System(compounds, [])).sets.append(
                data
            )
    systems = [
        system
        for system in found.values()
        if {"T", "P"}
        < {
            m.quantity
            for data in system.sets
            if _is_readable(root, data)
            for m in _meanings(root, data).values()
            if m
        }
    ]
    if not systems:
        held = sorted({element.text or "" for element in root.iter("ePropName")})
        held += sorted(
            {f"a set left out, since {why}" for data in root if (why := _obstacle(data))}
        )
        raise ValueError(
            "the record has no vapour-liquid equilibria of a binary with T, P and a mole or mass "
            f"fraction. It holds: {'; '.join(held) or 'no properties'}."
        )
    return systems


def _read(root: "Element", system: _System, fluids: Components) -> VLEData:
    notes, names = Notes(), " + ".join(fluid.name for fluid in fluids)
    points = _all_points(root, system, fluids, notes)
    whole = _whole(points)
    if len(whole) < len(points):
        notes.say(
            f"{len(points) - len(whole)} points of {names} lack T, P or a mole fraction, and "
            "were left out.",
            warn=True,
        )
    readable = [data for other in _systems(root) for data in other.sets]
    for data in root.findall("PureOrMixtureData"):
        if data not in system.sets:
            is_lost = (
                data not in readable
                and len(data.findall("Component")) > 1
                and _is_equilibrium(data)
            )
            why = "it is no binary that can be read" if is_lost else "it is for other components"
            why = _obstacle(data) or why
            notes.left_out(_described(root, data), why, warn=is_lost)
    T, P, x, y = (np.array([point.get(name, np.nan) for point in whole]) for name in "TPxy")
    try:
        return VLEData(T, 1000 * P, x, y, fluids, np.array(_citation(root)), notes.close())
    except ValueError as error:
        raise ValueError(f"in {names}, {error}") from None


def _all_points(root: "Element", system: _System, fluids: Components, notes: Notes) -> list[Point]:
    sets = []
    for data in system.sets:
        if _is_readable(root, data):
            sets.append(list(_points(root, data, system.compounds[1], fluids)))
            notes.say(f"Read {_described(root, data)}.")
        else:
            why = _obstacle(data) or "it is not T, P or a fraction of a liquid and a gas alone"
            notes.left_out(_described(root, data), why, warn=_is_equilibrium(data))
    return _joined(sets)


def _whole(points: list[Point]) -> list[Point]:
    return [point for point in points if {"T", "P"} < point.keys()]


def _phases(data: "Element") -> set[str]:
    return {phase.text or "" for phase in data.findall("PhaseID/ePhase")}


def _is_readable(root: "Element", data: "Element") -> bool:
    meanings = _meanings(root, data)
    has_property = any(meanings[item] for item in data.findall("Property"))
    return _phases(data) == set(_FRACTIONS) and has_property and not _obstacle(data)


def _obstacle(data: "Element") -> str:
    """Why a set is no measurement of its own components alone, if it is not."""
    return next((why for tag, why in _OBSTACLES.items() if data.find(f".//{tag}") is not None), "")


def _is_equilibrium(data: "Element") -> bool:
    names = " ".join(name.text or "" for name in data.iter("ePropName")).lower()
    has_gas = any(phase.startswith(("Gas", "Fluid")) for phase in _phases(data))
    return has_gas and len(_phases(data)) == 2 and any(word in names for word in _OF_EQUILIBRIUM)


def _described(root: "Element", data: "Element") -> str:
    number = (
        data.findtext("nPureOrMixtureDataNumber")
        or root.findall("PureOrMixtureData").index(data) + 1
    )
    names = "; ".join(dict.fromkeys(name.text or "" for name in data.iter("ePropName")))
    return f"set {number} ({names}; {len(data.findall('NumValues'))} points)"


def _parse(text: str) -> "Element":
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(text.lstrip())
    except DefusedXmlException:
        raise ValueError(
            "the XML declares entities, which are not expanded. ThermoML needs none."
        ) from None
    except ElementTree.ParseError as error:
        raise ValueError(f"the XML is damaged: {error}.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.text = element.text and element.text.strip()
    if root.tag != "DataReport":
        raise ValueError(f"this XML is not ThermoML: its root is {root.tag}, not DataReport.")
    if sum(1 for _ in root.iter("NumValues")) > MOST_ROWS:
        raise ValueError(f"the file is over the limit of {MOST_ROWS} rows.")
    return root


def _numbers(element: "Element") -> Iterator[tuple[str, str]]:
    """The ways in which an element refers to a compound."""
    for child in element:
        if child.tag in ("nCompIndex", "nCASRNum", "nOrgNum") and child.text:
            yield child.tag, child.text.replace("-", "").lstrip("0")
        elif child.tag not in _ASIDES and child.tag != "Sample":
            yield from _numbers(child)


def _compound(root: "Element", element: "Element") -> "Element | None":
    """The one whose index or registry numbers the element gives."""
    given = dict(_numbers(element))
    matches = []
    for compound in root.findall("Compound"):
        own = dict(_numbers(compound))
        if (shared := given.keys() & own.keys()) and all(given[tag] == own[tag] for tag in shared):
            matches.append(compound)
    return matches[0] if len(matches) == 1 else None


def _component(compound: "Element") -> Component:
    """By registry number or structure if the databank knows it, since names are not unique."""
    numbers = dict(_numbers(compound))
    names = [
        each.text for each in compound if each.tag in ("sCommonName", "sIUPACName") and each.text
    ]
    name = next(filter(is_substance, names), None) or next(iter(names), None)
    digits, key = numbers.get("nCASRNum"), compound.findtext("sStandardInChIKey")
    cas = digits and f"{digits[:-3]}-{digits[-3:-1]}-{digits[-1]}"
    for identifier in filter(
        None, (cas, key and f"InChIKey={key}", compound.findtext("sStandardInChI"))
    ):
        try:
            return component(identifier)
        except ValueError:
            continue
    name = name or f"compound {next(iter(numbers.values()), '')}"
    # The databank's substance of that name is another, if it lacks this one's number.
    if cas:
        return Component(name, cas=cas)
    return resolve_or_name(confirmed(name, compound.findtext("sFormulaMolec")) or name)


def _citation(root: "Element") -> str:
    authors = [(author.text or "").partition("[")[0] for author in root.findall("Citation/sAuthor")]
    title, journal, year, doi = (
        root.findtext(f"Citation/{tag}") for tag in ("sTitle", "sPubName", "yrPubYr", "sDOI")
    )
    return ", ".join(filter(None, ["; ".join(authors), title, journal, year, doi and f"doi:{doi}"]))


def _meanings(
    root: "Element", data: "Element", second: "Element | None" = None
) -> dict["Element", _Meaning | None]:
    """What each property, variable and constraint gives."""
    members = [_compound(root, member) for member in data.findall("Component")]

    def meaning(element: "Element") -> _Meaning | None:
        words = [child.text or "" for child in element.iter() if child.tag.startswith("e")]
        if element.findtext("ePresentation", "Direct value, X") != "Direct value, X":
            return None
        if {"Mole fraction", "Mass fraction"} & set(words):
            owner, phase = _compound(root, element), next(filter(_FRACTIONS.get, words), None)
            if phase is None or owner is None or owner not in members:
                return None
            return _Meaning(_FRACTIONS[phase], owner is second, "Mass fraction" in words)
        return next((_Meaning(_QUANTITIES[word]) for word in words if word in _QUANTITIES), None)

    return {
        item: meaning(item) for item in data if item.tag in ("Property", "Variable", "Constraint")
    }


def _points(
    root: "Element", data: "Element", second: "Element", fluids: Components
) -> Iterator[Point]:
    def entry(meaning: _Meaning | None, text: str | None) -> Point:
        if meaning is None or text is None:
            return {}
        try:
            value = round(1 - float(text), 14) if meaning.is_second else float(text)
        except ValueError:
            raise ValueError(
                f"{_described(root, data)} has {text!r} for {meaning.quantity}, which is not a "
                "number."
            ) from None
        if meaning.by_mass:
            value = mole_fractions(np.array([value, 1 - value]), fluids, _described(root, data))[0]
        return {meaning.quantity: value}

    meanings = _meanings(root, data, second)
    properties = {item.findtext("nPropNumber"): meanings[item] for item in data.findall("Property")}
    variables = {item.findtext("nVarNumber"): meanings[item] for item in data.findall("Variable")}
    constraints: Point = {}
    for item in data.findall("Constraint"):
        constraints |= entry(meanings[item], item.findtext("nConstraintValue"))
    for values in data.findall("NumValues"):
        point = dict(constraints)
        for item in values.findall("VariableValue"):
            point |= entry(variables.get(item.findtext("nVarNumber")), item.findtext("nVarValue"))
        for item in values.findall("PropertyValue"):
            point |= entry(
                properties.get(item.findtext("nPropNumber")), item.findtext("nPropValue")
            )
        yield point


def _joined(sets: list[list[Point]]) -> list[Point]:
    """Two quantities fix a binary's equilibrium, so points that share two complete each other."""
    points: list[Point] = []
    for new in sets:
        index: dict[tuple[tuple[str, float], ...], list[Point]] = defaultdict(list)
        for point in points:
            for pair in itertools.combinations(sorted(point.items()), 2):
                index[pair].append(point)
        for point in new:
            candidates = (
                old
                for pair in itertools.combinations(sorted(point.items()), 2)
                for old in index[pair]
            )
            partners = (
                old
                for old in candidates
                if point.keys() - old.keys() and old | point == point | old
            )
            if (partner := next(partners, None)) is None:
                points.append(point)
            else:
                partner.update(point)
    return points
