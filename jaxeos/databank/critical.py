"""Tc, Pc and ω that belong together, and agree with the substance's own vapour pressure."""

import csv
import functools
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxeos.databank import correlations
from jaxeos.databank.access import looked_up_once
from jaxeos.databank.correlations import ATMOSPHERE

SCREENED_FILE = Path(__file__).with_name("screened.csv")
BY_SERIES, BY_STRUCTURE = "HOMOLOGOUS_SERIES", "STRUCTURE"
ESTIMATES = {"JOBACK", "WILSON_JASPERSON", "FEDORS", BY_STRUCTURE}
REFERENCE_EQUATIONS = "HEOS"
_LOOKUPS = {"Tc": "Tc", "Pc": "Pc", "omega": "omega", "Vc": "Vc", "dipole": "dipole_moment"}
# Two tables agree if they are this close in ln Tc and ln Pc, and two acentric factors likewise.
AGREEMENT, SAME_OMEGA = np.array([0.01, 0.06]), 0.005
# Of Peng-Robinson's pressure at the normal boiling point: what is good, and what draws a warning.
GOOD, DOUBTFUL = 0.03, 0.065
# Rigid molecules with a centre of symmetry, for which the tables have a dipole: cyclohexane.
_CENTROSYMMETRIC = {"110-82-7"}


class Constants(NamedTuple):
    values: dict[str, float]
    sources: dict[str, str]
    doubt: str | None = None


@looked_up_once
def constants(cas: str) -> Constants:
    """The tables', unless `scripts/screen_constants.py` found them unsound."""
    found = tabulated(cas)
    if not (row := _screened().get(cas)):
        return found
    sound = {key: float(row[key]) for key in ("Tc", "Pc", "omega")}
    kept = {key: value for key, value in found.values.items() if key != "Vc"}
    # The tabulated Vc belongs to the tabulated Tc and Pc.
    if "Vc" in found.values:
        Zc = found.values["Vc"] * found.values["Pc"] / found.values["Tc"]
        kept["Vc"] = Zc * sound["Tc"] / sound["Pc"]
    changed = [key for key in sound if sound[key] != found.values.get(key)]
    return Constants(kept | sound, found.sources | dict.fromkeys(changed, row["source"]))


@functools.cache
def _screened() -> dict[str, dict[str, str]]:
    with SCREENED_FILE.open(encoding="utf-8") as stream:
        return {row["cas"]: row for row in csv.DictReader(stream)}


def tabulated(cas: str) -> Constants:
    import chemicals

    tables: dict[str, dict[str, float]] = {}
    for key, lookup in _LOOKUPS.items():
        function = getattr(chemicals, lookup)
        # Asking a table by name loads it alone, which spares the common fluids some waiting.
        reference = function(cas, method=REFERENCE_EQUATIONS) if key != "dipole" else None
        methods = (
            [REFERENCE_EQUATIONS]
            if reference is not None
            else getattr(chemicals, f"{lookup}_methods")(cas)
        )
        values = {method: function(cas, method=method) for method in methods}
        tables[key] = {method: value for method, value in values.items() if value is not None}
    if cas in _CENTROSYMMETRIC:
        tables["dipole"] = {"SYMMETRY": 0.0}
    sources = {key: next(iter(table)) for key, table in tables.items() if table}
    if sources.get("Tc") != REFERENCE_EQUATIONS:
        sources |= _soundest(tables)
    found = Constants({key: float(tables[key][source]) for key, source in sources.items()}, sources)
    if not {"Tc", "Pc"} <= sources.keys():
        return found
    if sources.get("omega") != REFERENCE_EQUATIONS:
        found = _with_own_omega(cas, found)
    ratio = _boiling_ratio(cas, found.values)
    if abs(ratio - 1) > DOUBTFUL:
        return found._replace(
            doubt=(
                f"at its normal boiling point, Peng-Robinson gives about {ratio * 101.325:.0f} kPa"
            )
        )
    return found


def _soundest(tables: dict[str, dict[str, float]]) -> dict[str, str]:
    """The first table with both Tc and Pc, unless it stands alone where others agree."""
    both = [name for name in tables["Tc"] if name in tables["Pc"] and name not in ESTIMATES]
    if not both:
        return {}
    logs = np.log([[tables["Tc"][name], tables["Pc"][name]] for name in both])
    seconded = (np.abs(logs[:, None] - logs) < AGREEMENT).all(2).sum(1) > 1
    chosen = int(seconded.argmax())
    volumes = [name for name in tables["Vc"] if name not in both[:chosen]]
    return {"Tc": both[chosen], "Pc": both[chosen]} | ({"Vc": volumes[0]} if volumes else {})


def _with_own_omega(cas: str, found: Constants) -> Constants:
    """By its definition or, failing that, from the boiling point (Lee and Kesler, 1975)."""
    from chemicals.acentric import LK_omega

    Tc, Pc, tabulated = (found.values.get(key, math.nan) for key in ("Tc", "Pc", "omega"))
    pressure, boiling = correlations.vapor_pressure(cas), correlations.boiling_point(cas)
    defined = -math.log10(pressure.at(0.7 * Tc) / Pc) - 1 if pressure else math.nan
    if abs(defined - tabulated) < SAME_OMEGA:
        return found
    if not math.isnan(defined):
        omega, source = defined, "VAPOUR_PRESSURE"
    elif boiling and boiling < Tc and not abs(_boiling_ratio(cas, found.values) - 1) < GOOD:
        omega, source = LK_omega(boiling, Tc, Pc), "BOILING_POINT"
    else:
        return found
    return Constants(found.values | {"omega": round(omega, 4)}, found.sources | {"omega": source})


def _boiling_ratio(cas: str, values: dict[str, float]) -> float:
    """Peng-Robinson's pressure at the normal boiling point, in atmospheres; NaN if unknown.

    This is one step of Newton's method on the cubic, so that a look-up compiles nothing.
    """
    T = correlations.boiling_point(cas)
    if T is None:
        T = correlations.correlated_boiling_point(cas)
    omega = values.get("omega")
    if T is None or omega is None:
        return math.nan
    Tr, Pr = T / values["Tc"], ATMOSPHERE / values["Pc"]
    alpha = (1 + (0.37464 + 1.54226 * omega - 0.26992 * omega**2) * (1 - Tr**0.5)) ** 2
    A, B = 0.45724 * alpha * Pr / Tr**2, 0.0778 * Pr / Tr
    roots = np.roots([1, B - 1, A - 3 * B**2 - 2 * B, B**3 + B**2 - A * B])
    if np.iscomplex(roots).any() or roots.real.min() <= B:
        return math.inf
    Z = np.sort(roots.real)[[0, 2]]
    attraction = np.log((Z + (1 + 2**0.5) * B) / (Z + (1 - 2**0.5) * B)) * A / (8**0.5 * B)
    liquid, vapor = Z - np.log(Z - B) - attraction
    return math.exp((liquid - vapor) / (Z[1] - Z[0]))
