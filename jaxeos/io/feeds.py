"""A feed as a laboratory reports it: names, amounts, and the constants of pseudo-components."""

import dataclasses
import re
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxeos.databank import constants as databank
from jaxeos.databank.names import is_substance
from jaxeos.files import PathLike
from jaxeos.fitting.measurements import DataWarning
from jaxeos.io.readers import blaming
from jaxeos.io.tables.listing import (
    Listing,
    in_si,
    read_listing,
    recognise,
    split_heading,
    warn_of_the_rest,
)
from jaxeos.io.tables.numbers import looks_numeric
from jaxeos.io.units import find_unit, split_fraction
from jaxeos.models import validity
from jaxeos.models.component import Component
from jaxeos.pvt.characterization import as_cut
from jaxeos.pvt.correlations import WATER_DENSITY
from jaxeos.pvt.fractions import (
    LIGHTEST_CUT,
    Carbons,
    completed,
    petroleum_fraction,
    substance_name,
)

_CONSTANTS = {
    "Tc": r"t_?c(?:rit)?|critical temperature",
    "Pc": r"p_?c(?:rit)?|critical pressure",
    "Vc": r"v_?c(?:rit)?|critical volume",
    "omega": r"omega|ω|acentric(?:[ _]factor)?|acf",
    "molar_mass": r"mw|m\.w\.|m|mol(?:ar|ecular|e|\.)?[ _]?(?:mass|weight|wg?t\.?)",
    "cp_ideal": r"cp(?:_ideal)?",
    "specific_gravity": r"s\.?g\.?|(?:sp(?:ecific|ec\.?|\.)?[ _]?)?gr(?:avity|\.)?|rel\w+ density",
    "density": r"(?:liquid[ _])?density|rho|ρ",
    "Tb": r"t_?b(?:oil)?|nbp|(?:normal )?boiling point",
}
_OF_CUTS = "molar_mass", "specific_gravity", "Tb"
_KINDS = {"Tc": "temperature", "Pc": "pressure", "Vc": "volume", "cp_ideal": "entropy"}
_KINDS |= {"Tb": "temperature"}
_MOLAR_MASSES = {"": 1e-3, "g/mol": 1e-3, "kg/kmol": 1e-3, "lb/lbmol": 1e-3, "kg/mol": 1.0}
_AMOUNT_WORDS = r"\b(?:[xyz] ?i?|amounts?|composition|content|feed|flow(?: ?rate)?|in)\b"
_PER_TIME = r"(?:\s*/\s*(?:s|min|hr?|d|day))?"
_AMOUNTS = {"mole": rf"(?:k|lb-?|m)?mol(?:es?)?{_PER_TIME}", "mass": rf"(?:[km]?g|lb|t){_PER_TIME}"}
_AT_STANDARD = re.compile(r"\(?(?:at|@)?\s*(?:60\s*(?:/\s*60\s*)?°?\s*F|60/60|15\s*°?\s*C)\)?,?")
# A pseudo-component is the databank's substance of that name only if their Tc agree this well.
SAME_SUBSTANCE = 0.02
ROUNDED_TOTAL = 0.001
MOST_ROWS = 300  # A report's cuts may be more than a model has, since they are lumped.


class FeedTable(NamedTuple):
    components: tuple[Component, ...]
    z: np.ndarray
    labels: list[str]  # As the file has them.
    flow: float  # In mol/s, or NaN if the amounts are not flows.
    gravities: np.ndarray  # Of the petroleum cuts, and NaN for the others.


def read_feed(path: PathLike, plus: Mapping[str, float] | None = None) -> FeedTable:
    """Names in the first column of text; moles or masses; and perhaps some constants.

    With a column of gravities, or with `plus`, which may hold a plus fraction's properties, the
    file is a laboratory's report. There even a bare C7 is a cut.
    """
    with blaming(path):
        table = read_listing(path)
        names = next(
            (at for at in range(len(table.headings)) if re.search(r"[^\W\d]", table.texts(at)[0])),
            None,
        )
        if names is None:
            raise ValueError("no column holds the components' names.")
        table, footer = _without_footer(table, names)
        plus = footer | dict(plus or {}) if footer else plus
        labels = table.texts(names)
        if len(labels) > MOST_ROWS:
            raise ValueError(f"it has {len(labels)} components, over the limit of {MOST_ROWS}.")
        is_total = np.array(
            [re.fullmatch(r"(totals?|sum|Σ):?", label, re.I) is not None for label in labels]
        )
        constants = recognise(table, _CONSTANTS, {names})
        column, basis = _amount_column(table, {names, *(at for at, _ in constants.values())})
        warn_of_the_rest(path, table, {names, column, *(at for at, _ in constants.values())})
        amounts = _amounts(table, column, is_total)
        values = {
            name: _constant(table, name, *found)[~is_total] for name, found in constants.items()
        }
        labels = [label for label, total in zip(labels, is_total, strict=True) if not total]
        values = _density_as_gravity(values)
        rows = [
            {name: each[row] for name, each in values.items() if not np.isnan(each[row])}
            for row in range(len(labels))
        ]
        describes_cuts = bool({"specific_gravity", "Tb"} & values.keys())
        plus = {} if plus is None and describes_cuts else plus
        each = [_row(label, own, plus) for label, own in zip(labels, rows, strict=True)]
        components, gravities = zip(*each, strict=True)
        if describes_cuts and np.isnan(gravities).all():
            message = f"{path}: no row is a cut, so gravities and boiling points were not used."
            validity.warn(message, DataWarning)
        if basis == "mass":
            validity.check_present(components, "molar_mass", "A feed given by mass")
            amounts /= [component.molar_mass for component in components]
    flow = amounts.sum() * _rate_of(table.headings[column])
    return FeedTable(components, amounts / amounts.sum(), labels, flow, np.array(gravities))


def _without_footer(table: Listing, names: int) -> tuple[Listing, dict[str, float]]:
    """And the plus fraction's properties, from rows such as "C10+ density (g/cm3), 0.88"."""
    labels = table.texts(names)
    plus = next((label for label in labels if (own := Carbons.of(label)) and own.is_plus), None)
    rows, found = [], {}
    for row, label in zip(table.rows, labels, strict=True):
        heading = re.sub(rf"(?i)\s*(?:of )?(?:the )?{re.escape(plus or '')}", "", label).strip(
            " ,:="
        )
        described = plus and plus.lower() in label.lower() and split_heading(heading, _CONSTANTS)
        if not described:
            rows.append(row)
            continue
        cells = [cell for cell in row.cells if looks_numeric(cell)]
        if len(cells) != 1 or described[0] not in (*_OF_CUTS, "density"):
            raise ValueError(f"row {row.number} must give one molar mass, gravity or density.")
        line = Listing([label], [row._replace(cells=cells)], [])
        found[described[0]] = float(_constant(line, described[0], 0, described[1])[0])
    return table._replace(rows=rows), _density_as_gravity(found)


def _density_as_gravity(constants: dict[str, Any]) -> dict[str, Any]:
    """A gravity that is given too stands."""
    others = {name: value for name, value in constants.items() if name != "density"}
    if "density" in constants:
        others.setdefault("specific_gravity", constants["density"] / WATER_DENSITY)
    return others


def _rate_of(heading: str) -> float:
    """The heading's unit of flow, in mol/s or kg/s; or NaN."""
    written = re.search(r"[a-z-]+\s*/\s*[a-z]+(?=\W*$)", heading, re.I)
    unit = written and find_unit(re.sub("moles?", "mol", written[0], flags=re.I), "flow")
    return unit.factor if unit else np.nan


def _amount_column(table: Listing, taken: set[int]) -> tuple[int, str]:
    """Of moles, if there is one, or else of masses."""
    bases: dict[str, list[int]] = {}
    for at, heading in enumerate(table.headings):
        # As a simulator's export has it, the words may be joined by their capitals.
        spaced = re.sub(r"[(\[\])_,]|(?<=[a-z]{2})(?=[A-Z][a-z])", " ", heading)
        words = re.sub(_AMOUNT_WORDS, " ", spaced, flags=re.I).strip(" /")
        unit, rest = split_fraction(words)
        basis = next(
            (name for name, pattern in _AMOUNTS.items() if re.fullmatch(pattern, words, re.I)), ""
        )
        basis = basis or (
            "" if rest.strip(" -.") else unit.basis or "mole" * heading.lower().startswith("z")
        )
        if at not in taken:
            bases.setdefault(basis, []).append(at)
    for basis in ("mole", "mass"):
        if len(columns := bases.get(basis, [])) == 1:
            return columns[0], basis
        if columns:
            raise ValueError(
                f"{' and '.join(repr(table.headings[at]) for at in columns)} each hold amounts. "
                "Keep one."
            )
    raise ValueError(
        "no heading says whether the amounts are of moles or of mass. Head their column mol%, "
        "mole fraction, kmol/h, wt%, mass fraction or kg/h."
    )


def _amounts(table: Listing, column: int, is_total: np.ndarray) -> np.ndarray:
    texts = table.texts(column)
    values = table.numbers(
        column, percent="%" in table.headings[column] or all(text.endswith("%") for text in texts)
    )
    for row, value, total in zip(table.rows, values, is_total, strict=True):
        if not (0 <= value < np.inf or total):
            raise ValueError(f"row {row.number} needs an amount that is 0 or more.")
    amounts = values[~is_total]
    if not amounts.sum():
        raise ValueError("all the amounts are zero.")
    heading = table.headings[column].lower()
    stated = (
        [100.0] if re.search("%|per ?cent|pct", heading) else [1.0] if "frac" in heading else []
    )
    for total in values[is_total] if is_total.any() else stated:
        if abs(amounts.sum() - total) > ROUNDED_TOTAL * total:
            validity.warn(
                f"The feed's amounts add up to {amounts.sum():.6g}, not {total:g}, and were "
                "scaled. Is a row missing, or counted twice?",
                DataWarning,
            )
    return amounts


def _constant(table: Listing, name: str, column: int, unit: str) -> np.ndarray:
    if name in _KINDS:
        return in_si(table, _KINDS[name], column, unit)
    if name == "density":
        if not (found := find_unit(_AT_STANDARD.sub("", unit), name)) or not found.mass_power:
            raise ValueError(f"{table.headings[column]!r} needs a unit such as g/cm3 or kg/m3.")
        return found.to_si(table.numbers(column))
    factors = _MOLAR_MASSES if name == "molar_mass" else {"": 1.0, "-": 1.0}
    unit = _AT_STANDARD.sub("", unit)
    if (factor := factors.get(unit.strip("()[] ").lower())) is None:
        raise ValueError(f"the unit of {table.headings[column]!r} is not understood.")
    return factor * table.numbers(column)


def _row(
    label: str, given: dict[str, Any], plus: Mapping[str, float] | None
) -> tuple[Component, float]:
    """The component, and its specific gravity if it is a cut."""
    carbons = Carbons.of(label)
    constants = {name: value for name, value in given.items() if name not in _OF_CUTS[1:]}
    if given.keys() & {"Tc", "Pc", "omega"}:
        return _component(label, constants), np.nan
    if carbons and carbons.is_plus:
        given = given | dict(plus or {})
    properties = [given.get(name) for name in _OF_CUTS]
    is_heavy = carbons is not None and (carbons.is_plus or carbons.last >= LIGHTEST_CUT)
    if properties.count(None) < 2 and (is_heavy or not (carbons or is_substance(label))):
        M, gravity, Tb = completed(label, *properties)
        cut = petroleum_fraction(label, M, gravity, Tb)
        constants.pop("molar_mass", None)
        return dataclasses.replace(cut, **constants), gravity
    if carbons and carbons.is_plus:
        raise ValueError(
            f"{label} needs its molar mass and its specific gravity. Any other pseudo-component "
            "needs the columns Tc, Pc and omega."
        )
    if plus is not None and carbons and carbons.last > LIGHTEST_CUT:
        usual = as_cut(label, 0.0, given.get("molar_mass"), given.get("specific_gravity"))
        assert usual
        return usual.component, usual.gravity
    return _component(label if plus is None else substance_name(label), constants), np.nan


def _component(label: str, constants: dict[str, Any]) -> Component:
    if not constants.keys() >= {"Tc", "Pc", "omega"}:
        try:
            return databank.component(label, **constants)
        except ValueError as error:
            raise ValueError(
                f"{error} A pseudo-component needs the columns Tc, Pc and omega."
            ) from None
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        known = databank.resolve_or_name(label)
    if known.Tc and abs(known.Tc / constants["Tc"] - 1) < SAME_SUBSTANCE:
        limits = None if "cp_ideal" in constants else known.cp_range
        return dataclasses.replace(known, **constants, cp_range=limits)
    return Component(label, **constants)
