"""Binary vapour-liquid equilibria from a ThermoML record."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from jaxeos.databank.constants import component, resolve_or_name
from jaxeos.fitting.measurements import DataWarning, VLEData
from jaxeos.io.tables.cells import MOST_ROWS
from jaxeos.io.tables.fractions import Components, identity
from jaxeos.models import validity
from jaxeos.models.component import Component

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_QUANTITIES = {
    "Temperature, K": "T",
    "Boiling temperature at pressure P, K": "T",
    "Pressure, kPa": "P",
    "Vapor or sublimation pressure, kPa": "P",
}
_FRACTIONS = {"Liquid": "x", "Gas": "y"}

Point = dict[str, float]


def read_thermoml(text: str, hinted: Components | None) -> VLEData:
    """One system of the record: the only one, or the one that `hinted` names."""
    systems = read_systems(text)
    if hinted is None and len(systems) == 1:
        return systems[0]
    for data in systems:
        own = [identity(fluid) for fluid in data.components or ()]
        if hinted and sorted(own) == sorted(map(identity, hinted)):
            order = [own.index(identity(fluid)) for fluid in hinted]
            return VLEData(data.T, data.P, data.x[:, order], data.y[:, order], hinted, data.sources)
    listing = "; ".join(
        f"{' + '.join(c.name for c in data.components or ())} ({len(data)} points)"
        for data in systems
    )
    raise ValueError(
        f"choose one of the record's systems with components= (--components): {listing}."
    )


def read_systems(text: str) -> list[VLEData]:
    root = _parse(text)
    compounds = {_reference(element): element for element in root.findall("Compound")}
    sets: dict[frozenset[str], list[Element]] = defaultdict(list)
    for element in root.findall("PureOrMixtureData"):
        members = frozenset(map(_reference, element.findall("Component")))
        phases = {phase.text for phase in element.findall("PhaseID/ePhase")}
        if len(members) == 2 and phases == set(_FRACTIONS) and members <= compounds.keys():
            sets[members].append(element)
    systems = []
    for elements in sets.values():
        members_ = [_reference(member) for member in elements[0].findall("Component")]
        points = _joined([list(_points(element, members_[0])) for element in elements])
        whole = [point for point in points if {"T", "P"} < point.keys()]
        if whole:
            fluids = tuple(_component(compounds[member]) for member in members_)
            if len(whole) < len(points):
                names = " + ".join(fluid.name for fluid in fluids)
                validity.warn(
                    f"{len(points) - len(whole)} points of {names} lack T, P or a mole "
                    "fraction, and were left out.",
                    DataWarning,
                )
            T, P, x, y = (np.array([point.get(name, np.nan) for point in whole]) for name in "TPxy")
            systems.append(VLEData(T, 1000 * P, x, y, fluids, np.array(_citation(root))))
    if not systems:
        held = sorted({element.text or "" for element in root.iter("ePropName")})
        raise ValueError(
            "the record has no vapour-liquid equilibria of a binary with T, P and a mole fraction. "
            f"It holds: {'; '.join(held) or 'no properties'}."
        )
    return systems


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


def _reference(element: "Element") -> str:
    return next(
        (
            text
            for tag in ("nOrgNum", "nCASRNum", "nCompIndex")
            if (text := element.findtext(f".//{tag}"))
        ),
        "",
    )


def _component(compound: "Element") -> Component:
    """By structure if the databank knows it, since common names are not unique."""
    name = (
        compound.findtext("sCommonName")
        or compound.findtext("sIUPACName")
        or f"compound {_reference(compound)}"
    )
    try:
        return component(f"InChIKey={compound.findtext('sStandardInChIKey')}")
    except ValueError:
        return resolve_or_name(name)


def _citation(root: "Element") -> str:
    authors = [(author.text or "").partition("[")[0] for author in root.findall("Citation/sAuthor")]
    title, journal, year, doi = (
        root.findtext(f"Citation/{tag}") for tag in ("sTitle", "sPubName", "yrPubYr", "sDOI")
    )
    return ", ".join(filter(None, ["; ".join(authors), title, journal, year, doi and f"doi:{doi}"]))


def _meaning(element: "Element", first: str) -> tuple[str, bool] | None:
    """The quantity that a property, variable or constraint gives, and whether as 1 − value."""
    words = [child.text or "" for child in element.iter() if child.tag.startswith("e")]
    if element.findtext("ePresentation", "Direct value, X") != "Direct value, X":
        return None
    if "Mole fraction" in words:
        return next(
            (
                (_FRACTIONS[word], _reference(element) != first)
                for word in words
                if word in _FRACTIONS
            ),
            None,
        )
    return next(((_QUANTITIES[word], False) for word in words if word in _QUANTITIES), None)


def _points(data: "Element", first: str) -> Iterator[Point]:
    def entry(meaning: tuple[str, bool] | None, text: str | None) -> Point:
        if meaning is None or text is None:
            return {}
        try:
            return {meaning[0]: round(1 - float(text), 14) if meaning[1] else float(text)}
        except ValueError:
            raise ValueError(
                f"data set {data.findtext('nPureOrMixtureDataNumber')} has {text!r} for "
                f"{meaning[0]}, which is not a number."
            ) from None

    properties = {
        item.findtext("nPropNumber"): _meaning(item, first) for item in data.findall("Property")
    }
    variables = {
        item.findtext("nVarNumber"): _meaning(item, first) for item in data.findall("Variable")
    }
    constraints: Point = {}
    for item in data.findall("Constraint"):
        constraints |= entry(_meaning(item, first), item.findtext("nConstraintValue"))
    for values in data.findall("NumValues") if any(properties.values()) else ():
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
