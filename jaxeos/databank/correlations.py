"""The databank's correlations of measured saturation curves."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from jax.typing import ArrayLike

from jaxeos.databank.constants import resolve
from jaxeos.fitting.measurements import SaturationData
from jaxeos.models import arguments
from jaxeos.models.component import Component

DEFAULT_RANGE, DEFAULT_POINTS = (0.5, 0.97), 25

# A function of T, and the range in which it holds.
_Correlation = tuple[Callable[[float], float], float, float]


def reference_saturation(component: str | Component, T: ArrayLike | None = None) -> SaturationData:
    """P, liquid density and heat of vaporisation from the databank's correlations.

    They are NaN outside a correlation's range, or where there is none. By default T runs
    from 0.5 Tc, or the start of the vapour-pressure correlation, to 0.97 Tc.
    """
    (fluid,) = resolve(component)
    found = {name: next(search(fluid.cas or ""), None) for name, search in _SEARCHES.items()}
    if found["P"] is None:
        raise ValueError(
            f"The databank has no vapour-pressure correlation for {fluid.name}. Use your own data, "
            "from jaxeos.read_saturation or jaxeos.SaturationData."
        )
    if T is None:
        _, low, high = found["P"]
        Tc = fluid.Tc or high
        T = np.linspace(
            max(low, DEFAULT_RANGE[0] * Tc), min(high, DEFAULT_RANGE[1] * Tc), DEFAULT_POINTS
        )
    temperatures = np.ravel(arguments.floats("T", T))
    columns = {
        name: _evaluate(correlation, temperatures)
        for name, correlation in found.items()
        if correlation
    }
    return SaturationData(temperatures, **columns)


def _evaluate(correlation: _Correlation, T: np.ndarray) -> np.ndarray:
    function, low, high = correlation
    return np.array([function(value) if low <= value < high else np.nan for value in T.tolist()])


def _rows(table: Any, cas: str) -> list[Any]:
    return [table.loc[cas]] if cas in table.index else []


def _bound(
    function: Callable[..., float], row: Any, columns: str, factor: float = 1
) -> Callable[[float], float]:
    return lambda T: factor * function(T, *(float(row[name]) for name in columns.split()))


def _pressure(cas: str) -> Iterator[_Correlation]:
    from chemicals import dippr
    from chemicals import vapor_pressure as tables

    for row in _rows(tables.Psat_data_VDI_PPDS_3, cas):
        yield _bound(tables.Wagner, row, "Tc Pc A B C D"), row.Tm, row.Tc
    for row in _rows(tables.Psat_data_Perrys2_8, cas):
        yield _bound(dippr.EQ101, row, "C1 C2 C3 C4 C5"), row.Tmin, row.Tmax
    for row in _rows(tables.Psat_data_WagnerMcGarry, cas):
        yield _bound(tables.Wagner_original, row, "Tc Pc A B C D"), row.Tmin, row.Tc
    for row in _rows(tables.Psat_data_WagnerPoling, cas):
        yield _bound(tables.Wagner, row, "Tc Pc A B C D"), np.fmax(row.Tmin, 0.3 * row.Tc), row.Tc


def _liquid_density(cas: str) -> Iterator[_Correlation]:
    from chemicals import dippr
    from chemicals import volume as tables

    for row in _rows(tables.rho_data_VDI_PPDS_2, cas):
        yield (
            _bound(tables.volume_VDI_PPDS, row, "Tc rhoc A B C D", 1000 / row.MW),
            0.3 * row.Tc,
            row.Tc,
        )
    for row in _rows(tables.rho_data_Perry_8E_105_l, cas):
        yield _bound(dippr.EQ105, row, "C1 C2 C3 C4"), row.Tmin, row.Tmax


def _heat(cas: str) -> Iterator[_Correlation]:
    from chemicals import dippr
    from chemicals import phase_change as tables

    for row in _rows(tables.phase_change_data_VDI_PPDS_4, cas):
        yield _bound(tables.PPDS12, row, "Tc A B C D E"), 0.3 * row.Tc, row.Tc
    for row in _rows(tables.phase_change_data_Perrys2_150, cas):
        yield _bound(dippr.EQ106, row, "Tc C1 C2 C3 C4"), row.Tmin, row.Tmax


_SEARCHES = {"P": _pressure, "rho_liquid": _liquid_density, "h_vap": _heat}
