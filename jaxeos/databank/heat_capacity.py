"""Ideal-gas heat capacities, recast as Einstein terms, which integrate exactly and stay bounded."""

import json
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxeos.databank import correlations
from jaxeos.databank.access import looked_up_once
from jaxeos.databank.names import identify
from jaxeos.files import package_folder
from jaxeos.models.ideal_gas import EINSTEIN_TEMPERATURES, POLYNOMIAL_TERMS, HeatCapacity, R

COLDEST_TABLE, HOTTEST, SAMPLES = 100.0, 1500.0, 60
# A handbook's curve stands if it is this near to a reference equation's, and two handbooks' are
# joined if they meet this nearly.
SAME, JOINABLE = 0.015, 0.05
# TRC's rows that lie a quarter or more from both Joback's estimate and a sum over their atoms,
# which agree. No other table has these substances, so Joback's estimate stands in.
ESTIMATE, _JOBACK_RANGE = "JOBACK", (273.0, 1000.0)
_MISPRINTED = {
    *("79-11-8", "79-43-6", "76-03-9"),  # Chloroacetic acids.
    *("2765-18-6", "2027-19-2", "1634-09-9", "1134-62-9", "93-22-1"),  # Alkylnaphthalenes.
    *("42205-08-3", "877-44-1"),  # Triethylbenzenes.
    *("1120-57-6", "631-65-2", "608-30-0"),  # Two chloroalkanes, and dibromoaniline.
}


class Capacity(NamedTuple):
    terms: HeatCapacity
    range: tuple[float, float] | None
    source: str


class _Curve(NamedTuple):
    source: str
    function: Callable[[float], float]
    low: float
    high: float

    def sampled(self, low: float) -> tuple[np.ndarray, np.ndarray]:
        T = np.geomspace(max(self.low, low), min(self.high, HOTTEST), SAMPLES)
        return T, np.array([self.function(value) for value in T.tolist()])


@looked_up_once
def ideal_gas(cas: str, formula: str) -> Capacity | None:
    """Its range starts at 0 if it holds down to the triple point."""
    if formula in ("He", "Ne", "Ar", "Kr", "Xe", "Rn"):
        return Capacity(HeatCapacity.from_polynomial(2.5 * R), None, "MONATOMIC")
    handbook = next(_handbooks(cas), None)
    if reference := _reference(cas):
        T, cp = reference.sampled(0)
        if handbook:
            weights = _fitted(*handbook.sampled(COLDEST_TABLE))
            if np.abs(_terms(T) @ weights / cp - 1).max() < SAME:
                return _capacity(weights, 0, max(handbook.high, reference.high), handbook.source)
            T, cp = _continued(T, cp, handbook)
        return _capacity(_fitted(T, cp), 0, T[-1], reference.source)
    first = handbook or next(_others(cas), None)
    if first is None:
        return None
    triple = correlations.triple_point(cas) or COLDEST_TABLE
    T, cp = first.sampled(min(triple, COLDEST_TABLE))
    for other in _others(cas) if T[0] > triple else ():
        if other.low < T[0] < other.high and abs(other.function(T[0]) / cp[0] - 1) < JOINABLE:
            colder = np.geomspace(max(other.low, triple), T[0], SAMPLES // 4, endpoint=False)
            values = (
                np.array(list(map(other.function, colder.tolist()))) * cp[0] / other.function(T[0])
            )
            # A polynomial beyond its data may fall below the 4R of translation and rotation.
            if values.min() > min(4 * R, cp[0]) and (np.diff(values) > 0).all():
                T, cp = np.append(colder, T), np.append(values, cp)
                break
    low = 0 if T[0] < triple + 1 else math.floor(T[0])
    return _capacity(_fitted(T, cp), low, T[-1], first.source)


def estimated(molecule: Any) -> Capacity | None:
    """Joback and Reid's (1987), where their groups make up the molecule."""
    curve = _joback(molecule)
    return curve and _capacity(_fitted(*curve.sampled(0)), *_JOBACK_RANGE, ESTIMATE)


def recast(function: Callable[[float], float], low: float, high: float) -> HeatCapacity:
    return _capacity(_fitted(*_Curve("", function, low, high).sampled(0)), low, high, "").terms


def _joback(molecule: Any) -> _Curve | None:
    from thermo.group_contribution.joback import Joback

    groups = Joback(molecule)
    is_known = groups.success and groups.Cpig_coeffs(groups.counts) is not None
    return _Curve(ESTIMATE, groups.Cpig, *_JOBACK_RANGE) if is_known else None


def _continued(T: np.ndarray, cp: np.ndarray, handbook: _Curve) -> tuple[np.ndarray, np.ndarray]:
    """A reference equation may stop where the fluid decomposes, and a handbook go on."""
    if not handbook.low < T[-1] < min(handbook.high, HOTTEST):
        return T, cp
    hotter, values = (array[:: SAMPLES // 12] for array in handbook.sampled(T[-1]))
    return np.append(T, hotter), np.append(cp, values * cp[-1] / values[0])


def _terms(T: np.ndarray) -> np.ndarray:
    u = np.minimum(np.array(EINSTEIN_TEMPERATURES) / T[:, None], 600)
    return R * np.column_stack([np.ones(len(T)), (u / 2 / np.sinh(u / 2)) ** 2])


def _fitted(T: np.ndarray, cp: np.ndarray) -> np.ndarray:
    terms = _terms(T) / cp[:, None]
    # A little damping keeps the coefficients, and so the extrapolation, tame.
    damping = 2e-3 * R / cp.mean() * np.eye(terms.shape[1])
    targets = np.pad(np.ones(len(T)), (0, len(damping)))
    return np.linalg.lstsq(np.vstack([terms, damping]), targets)[0]


def _capacity(weights: np.ndarray, low: float, high: float, source: str) -> Capacity:
    constant = float(R * weights[0]), *[0.0] * (POLYNOMIAL_TERMS - 1)
    terms = HeatCapacity(constant, tuple(weights[1:].tolist()))
    return Capacity(terms, (low, round(min(high, HOTTEST))), source)


def _bound(function: Callable[..., float], *coefficients: Any) -> Callable[[float], float]:
    return lambda T: function(T, *coefficients)


def _handbooks(cas: str) -> Iterator[_Curve]:
    from chemicals import heat_capacity as tables

    if cas in _MISPRINTED and (curve := _joback(identify(cas).smiles)):
        yield curve
    for source, table, function, count in (
        ("TRC", tables.TRC_gas_data, tables.TRCCp, 8),
        ("POLING", tables.Cp_data_Poling, tables.Poling, 5),
    ):
        if cas in table.index:
            row = table.loc[cas]
            coefficients = [float(row[f"a{index}"]) for index in range(count)]
            if np.isfinite([*coefficients, row.Tmin, row.Tmax]).all():
                yield _Curve(source, _bound(function, *coefficients), row.Tmin, row.Tmax)


def _reference(cas: str) -> _Curve | None:
    """`thermo`'s fit to the ideal part of the substance's reference equation."""
    entry = _thermo_table("refprop").get(cas, {}).get("HeatCapacityGas", {})
    for fit in entry.get("stable_polynomial_parameters", {}).values():
        curve = np.polynomial.Polynomial(fit["coeffs"][::-1], (fit["Tmin"], fit["Tmax"]))
        return _Curve("HEOS", curve, fit["Tmin"], fit["Tmax"])
    return None


def _others(cas: str) -> Iterator[_Curve]:
    from chemicals import heat_capacity as tables
    from scipy.interpolate import PchipInterpolator

    if points := tables.Cp_dict_JANAF_gas.get(cas):
        T, cp = np.array(points)[:, np.array(points[0]) > 0]
        yield _Curve("JANAF", PchipInterpolator(T, cp), T[0], T[-1])
    if fit := _chemsep().get(cas):
        yield _Curve("CHEMSEP", _bound(_chemsep_capacity, *fit[:5]), fit[5], fit[6])
    for name in ("coolprop", "organic", "inorganic"):
        entry = _thermo_table(name).get(cas, {}).get("HeatCapacityGas", {})
        for fit in entry.get("DIPPR100_parameters", {}).values():
            curve = np.polynomial.Polynomial([fit.get(letter, 0) for letter in "ABCDEFG"])
            yield _Curve("THERMO", curve, fit["Tmin"], fit["Tmax"])
    if shomate := tables.WebBook_Shomate_gases.get(cas):
        yield _Curve("WEBBOOK", shomate.calculate, shomate.Tmin, shomate.Tmax)


def _chemsep_capacity(T: float, A: float, B: float, C: float, D: float, E: float) -> float:
    return (A + math.exp(B / T + C + D * T + E * T**2)) / 1000


def _folder(package: str) -> Path:
    folder = package_folder(package)
    assert folder
    return folder / "Misc"


@looked_up_once
def _thermo_table(name: str) -> dict[str, Any]:
    return dict(json.loads((_folder("thermo") / f"{name}_correlations.json").read_bytes()))


@looked_up_once
def _chemsep() -> dict[str, list[float]]:
    """The coefficients and range of ChemSep's equation 16, from the copy that `chemicals` has."""
    found = {}
    for path in _folder("chemicals").glob("ChemSep*.xml"):
        for compound in path.read_text(encoding="utf-8", errors="replace").split("<compound>")[1:]:
            cas = re.search(r'<CAS [^>]*value="([^"]+)"', compound)
            block = compound.partition("<IdealGasHeatCapacityCp")[2].partition("</Ideal")[0]
            values = dict(re.findall(r'<(\w+) [^>]*value="([^"]+)"', block))
            names = ("A", "B", "C", "D", "E", "Tmin", "Tmax")
            if cas and values.get("eqno") == "16" and values.keys() >= set(names):
                found[cas[1]] = [float(values[name]) for name in names]
    return found
