"""The databank's correlations of measured saturation curves, and the points that anchor them."""

import math
import re
import statistics
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxeos.databank.access import looked_up_once

ATMOSPHERE = 101325.0
# In pressure at the normal boiling point: about one kelvin.
BOILING_TOLERANCE = 0.04
# Some tables state no lower limit. Above the triple point they are good from this reduced T.
LOWEST_REDUCED_T = 0.3
# A boiling point was measured under a vacuum if it is below both of these shares: of another
# table's, and of the estimate. With no other, it must be further below that of a heavy substance.
SAME_BOILING, NEAR_ESTIMATE, LEAST_OF_ESTIMATE = 0.96, 0.93, 0.8
DISTILLED_IN_VACUUM, HIGHEST_BOILING = 550.0, 1078.0  # In K. The latter is an endless alkane's.


class Correlation(NamedTuple):
    function: Callable[[float], float]
    low: float
    high: float

    def at(self, T: float) -> float:
        return self.function(T) if self.low <= T < self.high else math.nan


def is_cas(text: str) -> bool:
    """A pseudo-component has no such number, and some of the databank's tables raise on that."""
    return re.fullmatch(r"\d+-\d\d-\d", text) is not None


def sampled(curve: Correlation | None, T: np.ndarray) -> np.ndarray:
    """NaN outside its range, or if there is none."""
    return np.array([curve.at(value) if curve else math.nan for value in T.tolist()])


@looked_up_once
def boiling_point(cas: str) -> float | None:
    """The median of the measured ones. None for a substance that sublimes at one atmosphere."""
    import chemicals

    if not is_cas(cas):
        return None
    if (reference := chemicals.Tb(cas, method="HEOS")) is not None:
        melting = chemicals.Tt(cas, method="HEOS")
        return None if melting and reference < melting else float(reference)
    tabulated = {method: chemicals.Tb(cas, method=method) for method in chemicals.Tb_methods(cas)}
    joback, values = tabulated.pop("JOBACK", None), list(tabulated.values())
    if joback and values:
        values = _at_one_atmosphere(values, saturating_boiling_point(joback))
    boiling = statistics.median_low(values) if values else None
    return boiling if boiling and boiling > triple_point(cas) else None


def _at_one_atmosphere(values: list[float], estimate: float) -> list[float]:
    """Some tables list what a heavy substance boils at under a vacuum, and do not say so."""
    nearest = min(values, key=lambda value: abs(value - estimate))
    if nearest < LEAST_OF_ESTIMATE * estimate and estimate > DISTILLED_IN_VACUUM:
        return []
    return [
        value for value in values if value > min(SAME_BOILING * nearest, NEAR_ESTIMATE * estimate)
    ]


def saturating_boiling_point(joback: float) -> float:
    """Joback and Reid's (1987) rises without end, by 22.88 K for each CH2.

    This is no more than that of the alkane with the same sum.
    """
    if joback < DISTILLED_IN_VACUUM:
        return joback
    return min(joback, float(alkane_boiling_point((joback - 199.6) / 22.88)))


def alkane_boiling_point(carbons: Any) -> Any:
    """Kreglewski and Zwolinski (1961)"""
    return HIGHEST_BOILING - 10 ** (3.03191 - 0.0499901 * carbons ** (2 / 3))


def alkane_carbons(boiling: float) -> float:
    """The inverse of that."""
    below = max(HIGHEST_BOILING - boiling, 1.0)
    return float(max((3.03191 - math.log10(below)) / 0.0499901, 0) ** 1.5)


@looked_up_once
def triple_point(cas: str) -> float:
    """Or the melting point; 0 if neither was measured."""
    import chemicals

    if not is_cas(cas):
        return 0.0
    measured = [chemicals.Tt(cas, method=m) for m in chemicals.Tt_methods(cas) if m != "MELTING"]
    melting = [chemicals.Tm(cas, method=m) for m in chemicals.Tm_methods(cas) if m != "JOBACK"]
    return float(measured[0] if measured else statistics.median_low(melting or [0]))


@looked_up_once
def melting(cas: str) -> tuple[float, float]:
    """The triple point and the heat of fusion; both 0 unless both were measured."""
    import chemicals

    T = triple_point(cas)
    methods = [method for method in chemicals.Hfus_methods(cas) if method != "JOBACK"] if T else []
    return (T, float(chemicals.Hfus(cas, method=methods[0]))) if methods else (0.0, 0.0)


@looked_up_once
def vapor_pressure(cas: str) -> Correlation | None:
    """The first that boils where the substance does, or that another bears out."""
    found, boiling = list(_pressure(cas)), boiling_point(cas)
    if boiling is None:
        return next(iter(found), None)
    ratios = np.array([correlation.at(boiling) for correlation in found]) / ATMOSPHERE
    near = np.abs(ratios - 1) < BOILING_TOLERANCE
    seconded = (np.abs(ratios[:, None] / ratios - 1) < BOILING_TOLERANCE).sum(1) > 1
    fair = ~(np.abs(ratios - 1) > 3 * BOILING_TOLERANCE)
    return next((found[mask.argmax()] for mask in (near, seconded, fair) if mask.any()), None)


@looked_up_once
def antoine_equations(cas: str) -> list[Correlation]:
    """They hold over a short range, and are less sure than `vapor_pressure`."""
    from chemicals import vapor_pressure as tables

    bases = (tables.Psat_data_AntoinePoling, 10.0), (tables.Psat_data_Landolt_Antoine, math.e)
    return [
        Correlation(_bound(partial(tables.Antoine, base=base), row, "A B C"), row.Tmin, row.Tmax)
        for table, base in bases
        for row in _rows(table, cas)
    ]


def correlated_boiling_point(cas: str) -> float | None:
    from scipy.optimize import brentq

    curve = vapor_pressure(cas)
    if not curve or not curve.function(curve.low) < ATMOSPHERE < curve.function(curve.high):
        return None
    return float(brentq(lambda T: curve.function(T) - ATMOSPHERE, curve.low, curve.high))


@looked_up_once
def liquid_density(cas: str) -> Correlation | None:
    return next(_liquid_density(cas), None)


@looked_up_once
def heat_of_vaporisation(cas: str) -> Correlation | None:
    return next(_heat(cas), None)


def _lowest(cas: str, row: Any) -> float:
    return max(LOWEST_REDUCED_T * row.Tc, triple_point(cas))


def _rows(table: Any, cas: str) -> list[Any]:
    return [table.loc[cas]] if cas in table.index else []


def _bound(
    function: Callable[..., float], row: Any, columns: str, factor: float = 1
) -> Callable[[float], float]:
    return lambda T: factor * function(T, *(float(row[name]) for name in columns.split()))


def _pressure(cas: str) -> Iterator[Correlation]:
    from chemicals import dippr
    from chemicals import vapor_pressure as tables

    for row in _rows(tables.Psat_data_VDI_PPDS_3, cas):
        yield Correlation(_bound(tables.Wagner, row, "Tc Pc A B C D"), row.Tm, row.Tc)
    for row in _rows(tables.Psat_data_Perrys2_8, cas):
        yield Correlation(_bound(dippr.EQ101, row, "C1 C2 C3 C4 C5"), row.Tmin, row.Tmax)
    for row in _rows(tables.Psat_data_WagnerMcGarry, cas):
        yield Correlation(_bound(tables.Wagner_original, row, "Tc Pc A B C D"), row.Tmin, row.Tc)
    for row in _rows(tables.Psat_data_WagnerPoling, cas):
        yield Correlation(
            _bound(tables.Wagner, row, "Tc Pc A B C D"),
            np.fmax(row.Tmin, _lowest(cas, row)),
            row.Tc,
        )


def _liquid_density(cas: str) -> Iterator[Correlation]:
    from chemicals import dippr
    from chemicals import volume as tables

    for row in _rows(tables.rho_data_VDI_PPDS_2, cas):
        yield Correlation(
            _bound(tables.volume_VDI_PPDS, row, "Tc rhoc A B C D", 1000 / row.MW),
            _lowest(cas, row),
            row.Tc,
        )
    for row in _rows(tables.rho_data_Perry_8E_105_l, cas):
        yield Correlation(_bound(dippr.EQ105, row, "C1 C2 C3 C4"), row.Tmin, row.Tmax)


def _heat(cas: str) -> Iterator[Correlation]:
    from chemicals import dippr
    from chemicals import phase_change as tables

    for row in _rows(tables.phase_change_data_VDI_PPDS_4, cas):
        yield Correlation(_bound(tables.PPDS12, row, "Tc A B C D E"), _lowest(cas, row), row.Tc)
    for row in _rows(tables.phase_change_data_Perrys2_150, cas):
        yield Correlation(_bound(dippr.EQ106, row, "Tc C1 C2 C3 C4"), row.Tmin, row.Tmax)
