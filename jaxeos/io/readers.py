"""Measured data from the files that people keep."""

import contextlib
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from jaxeos.databank import constants as databank
from jaxeos.files import PathLike
from jaxeos.fitting.measurements import SaturationData, VLEData
from jaxeos.io import thermoml
from jaxeos.io.tables import cells
from jaxeos.io.tables.columns import Hints, Table, read_columns
from jaxeos.io.tables.fractions import compositions
from jaxeos.io.tables.labels import KINDS
from jaxeos.io.units import quantity
from jaxeos.models.component import Component

_STATEMENT = r"(?<![A-Za-z]){name}\s*=\s*(-?\d+(?:[.,]\d+)?)\s*((?:deg\s*)?[^\s\d,;)\"]+)"


def read_vle(
    path: PathLike,
    *,
    components: Sequence[str | Component] | None = None,
    units: Mapping[str, str] | None = None,
    columns: Sequence[str | None] | None = None,
    T: float | str | None = None,
    P: float | str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
) -> VLEData:
    """Vapour-liquid equilibria from a text table, an .xlsx workbook or a ThermoML record.

    The hints supply what the file does not say: `components` in order (which also picks a
    ThermoML system), `units` such as {"P": "bar"} (these override the header), the `columns`
    in order, a constant `T` or `P` such as "25C", the `sheet`, and the `decimal` mark.
    """
    hinted = None if components is None else databank.resolve(components)
    hints = Hints(units or {}, columns, decimal)
    with _blaming(path):
        content = cells.read_bytes(path)
        if is_xml(content):
            if any(hint is not None for hint in (units, columns, T, P, sheet, decimal)):
                raise ValueError(
                    "a ThermoML record states its own columns and units: it takes only components=."
                )
            return thermoml.read_thermoml(cells.decode(content), hinted)
        table = read_columns(
            cells.read_sheet(content, sheet), hints, ("T", "P", "x", "y", "source", "fluid")
        )
        temperatures, pressures = _conditions(table, {"T": T, "P": P})
        x, y, fluids = compositions(table, hinted)
        sources = table.named("source")
        return VLEData(
            temperatures, pressures, x, y, fluids, sources[0].values if sources else None
        )


def read_saturation(
    path: PathLike,
    *,
    component: str | Component | None = None,
    units: Mapping[str, str] | None = None,
    columns: Sequence[str | None] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
) -> SaturationData:
    """A pure fluid's saturation table: T, and any of P, the densities or volumes, and h_vap.

    The hints are those of `read_vle`. Columns by mass need the `component`, for its molar mass.
    """
    molar_mass = None if component is None else databank.resolve(component)[0].molar_mass
    hints = Hints(units or {}, columns, decimal, molar_mass)
    with _blaming(path):
        content = cells.read_bytes(path)
        if is_xml(content):
            raise ValueError("read_saturation takes a text table or a workbook, not XML.")
        table = read_columns(
            cells.read_sheet(content, sheet), hints, [name for name in KINDS if name not in "xy"]
        )
        found = {name: values for name in KINDS if (values := table.single(name)) is not None}
        for phase in ("liquid", "vapor"):
            if f"v_{phase}" in found:
                found.setdefault(f"rho_{phase}", 1 / found.pop(f"v_{phase}"))
        if "T" not in found or len(found) < 2:
            raise ValueError(
                "a saturation table needs T, and at least one of P, rho_liquid, "
                "rho_vapor and h_vap."
            )
        return SaturationData(**found)


def read_systems(path: PathLike) -> list[VLEData]:
    """Every system of a ThermoML record."""
    with _blaming(path):
        return thermoml.read_systems(cells.decode(cells.read_bytes(path)))


def is_xml(content: bytes) -> bool:
    return content[:200].translate(None, b"\x00\xef\xbb\xbf\xfe\xff").lstrip().startswith(b"<")


@contextlib.contextmanager
def _blaming(path: PathLike) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _conditions(
    table: Table, constants: dict[str, float | str | None]
) -> tuple[np.ndarray, np.ndarray]:
    found = {}
    for name, constant in constants.items():
        column = table.single(name)
        if column is not None and not np.isnan(column).all():
            if constant is not None and not np.allclose(
                column, quantity(constant, KINDS[name]), rtol=1e-3
            ):
                raise ValueError(
                    f"{name}={constant!r} was given, but the file has its own column of "
                    f"{name}, which differs."
                )
            found[name] = column
        elif constant is not None:
            found[name] = np.full(len(table.rows), quantity(constant, KINDS[name]))
        elif (stated := _stated(table, name)) is not None:
            found[name] = stated
    if missing := [name for name in constants if name not in found]:
        raise ValueError(
            "there is no column of "
            f"{' or of '.join(f'{KINDS[name]} ({name})' for name in missing)}. A fit needs both T "
            "and P, and one of them must vary. Give a constant one with T= or P= (--T, --P), or "
            "name the columns with columns= (--columns)."
        )
    return found["T"], found["P"]


def _stated(table: Table, name: str) -> np.ndarray | None:
    """A constant from titles such as "T = 303.15 K", each holding for the rows below it."""
    places, values = [], []
    for row in table.notes:
        matches = re.findall(_STATEMENT.format(name=name), row.text, re.IGNORECASE)
        if len(matches) > 1 or any(re.fullmatch(r"\d+,\d{3}", number) for number, _ in matches):
            raise ValueError(
                f"row {row.number} leaves {name} in doubt. Give it with {name}= (--{name})."
            )
        for number, unit in matches:
            places.append(row.number)
            values.append(quantity(number.replace(",", ".") + unit.rstrip("."), KINDS[name]))
    if not places or places[0] > table.rows[0].number:
        return None
    return np.array(values)[np.searchsorted(places, [row.number for row in table.rows]) - 1]
