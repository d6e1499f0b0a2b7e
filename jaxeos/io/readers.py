"""Measured data from the files that people keep."""

import contextlib
import dataclasses
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from jaxeos.databank import constants as databank
from jaxeos.files import PathLike, decode, read_bytes
from jaxeos.fitting.measurements import (
    LLEData,
    MixingEnthalpyData,
    MixtureData,
    SaturationData,
    VLEData,
)
from jaxeos.fitting.measurements import compositions as phases_of
from jaxeos.fitting.plausibility import why_not_saturated
from jaxeos.io import thermoml
from jaxeos.io.tables import cells, conditions, headings, layout, workbook
from jaxeos.io.tables.cells import Sheet
from jaxeos.io.tables.columns import Table, read_columns
from jaxeos.io.tables.fractions import NO_FRACTIONS, compositions, identity
from jaxeos.io.tables.headings import Header
from jaxeos.io.tables.labels import KINDS
from jaxeos.io.tables.layout import Block
from jaxeos.io.tables.notes import Hints, Notes
from jaxeos.io.units import quantity
from jaxeos.models.component import Component

_OF_MIXTURES = ("T", "P", "x", "y", "source", "fluid", "system")
_OF_ONE_FLUID = [name for name in KINDS if name not in ("x", "y", "h")]
_TWO_LIQUIDS = re.compile(r"(?i)(?<!vapor.)(?<!vapour.)liquid\W{1,3}liquid|\bLLE\b")
_SATURATION = ("T", "P", "rho_liquid", "rho_vapor", "h_vap")


class NoFractionsError(ValueError):
    """The table may be one fluid's."""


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
    ambient: float | str | None = None,
) -> VLEData:
    """Vapour-liquid equilibria from a text table, an .xlsx workbook or a ThermoML record.

    The hints supply what the file does not say. What is not understood is refused.

    Args:
        path: The file.
        components: In order. This also picks a ThermoML record's system.
        units: Such as {"P": "bar"}. They override the header's.
        columns: Their names in order, with None for one to skip.
        T: A constant temperature, in K or as "25C".
        P: A constant pressure, in Pa or as "1atm".
        sheet: A workbook's sheet.
        decimal: The decimal mark, "." or ",".
        ambient: The pressure to add to a gauge pressure.

    Returns:
        The points in SI units, with `notes` on how the file was read.

    Examples:
        >>> _ = Path("vle.csv").write_text("P (bar),x1,y1\\n13.1,0.1,0.21\\n16.9,0.5,0.58\\n")
        >>> jx.read_vle("vle.csv", T="-30C").P.round().tolist()
        [1310000.0, 1690000.0]
    """
    return read_mixture(path, VLEData, components, units, columns, T, P, sheet, decimal, ambient)


def read_lle(path: PathLike, **hints: Any) -> LLEData:
    """Tie lines between two liquids, from a text table or a workbook.

    Args:
        path: The file, with headings such as x1 (I) and x1 (II), or x1_alpha and x1_beta.
        **hints: Those of `read_vle`.

    Returns:
        The points in SI units, with `notes` on how the file was read.

    Examples:
        >>> _ = Path("lle.csv").write_text("T (K),x1 (I),x1 (II)\\n300,0.99,0.02\\n")
        >>> jx.read_lle("lle.csv", P="1atm").x_beta.tolist()
        [[0.02, 0.98]]
    """
    return read_mixture(path, LLEData, **hints)


def read_mixing_enthalpy(path: PathLike, **hints: Any) -> MixingEnthalpyData:
    """Enthalpies of mixing, from a text table or a workbook.

    Args:
        path: The file, with x and a heading such as HE (J/mol).
        **hints: Those of `read_vle`.

    Returns:
        The points in SI units, with `notes` on how the file was read.

    Examples:
        >>> _ = Path("heats.csv").write_text("x1,HE (kJ/mol)\\n0.2,-0.75\\n0.9,0.1\\n")
        >>> jx.read_mixing_enthalpy("heats.csv", T="25C", P="1atm").h.tolist()
        [-750.0, 100.0]
    """
    return read_mixture(path, MixingEnthalpyData, **hints)


def read_mixture(
    path: PathLike,
    kind: Any = None,
    components: Sequence[str | Component] | None = None,
    units: Mapping[str, str] | None = None,
    columns: Sequence[str | None] | None = None,
    T: float | str | None = None,
    P: float | str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    ambient: float | str | None = None,
) -> Any:
    """Data of this `kind`, or with none, of the kind that the headings show."""
    hinted = None if components is None else databank.resolve(components)
    hints, notes = Hints(units or {}, columns, decimal, hinted, _ambient(ambient)), Notes()
    with blaming(path):
        content = read_bytes(path)
        if is_xml(content):
            if kind not in (None, VLEData):
                raise ValueError("only vapour-liquid equilibria are read from ThermoML records.")
            if any(hint is not None for hint in (units, columns, T, P, sheet, decimal, ambient)):
                raise ValueError(
                    "a ThermoML record states its own columns and units: it takes only components=."
                )
            return thermoml.read_thermoml(decode(content), hinted)
        rows = _sheet(content, sheet, hints, notes)
        header = headings.find_header(rows, columns, liquids=kind is LLEData)

        def read_as(kind: type, notes: Notes) -> MixtureData:
            wanted = (*_OF_MIXTURES, "h") if kind is MixingEnthalpyData else _OF_MIXTURES
            blocks = layout.blocks(rows, header, hints, wanted, notes)
            return _joined([_points(kind, b, hints, {"T": T, "P": P}, notes) for b in blocks])

        kind = kind or _kind(header, hints, notes, lambda: read_as(VLEData, Notes()))
        return dataclasses.replace(read_as(kind, notes), notes=notes.close())


def _kind(header: Header, hints: Hints, notes: Notes, read_as_vle: Callable[[], Any]) -> type:
    found = [label for label in header.labels.values() if not label.is_derived]
    marks = {label.liquid_mark for label in found if label.quantity == "y"}
    # Two primes may stand for a vapour too.
    says_so = any(_TWO_LIQUIDS.search(row.text) for row in header.titles)
    if marks and "" not in marks and (says_so or marks.isdisjoint(("''", '"'))):
        return LLEData
    heats = [label for label in found if label.quantity == "h" and not marks]
    if heats and (hints.columns or any(label.heading == "h_J_mol" for label in heats)):
        return MixingEnthalpyData
    if all(label.is_weak for label in heats):
        return VLEData
    with contextlib.suppress(ValueError):
        if _state_follows_x(read_as_vle()):
            notes.say(
                f"T or P varies with x, so these were read as bubble points, without "
                f"{heats[0].heading!r}. To use that column instead, name it h with --columns.",
                warn=True,
            )
            return VLEData
    return MixingEnthalpyData


def _state_follows_x(data: VLEData) -> bool:
    """Bubble points have one liquid at each T and P. Enthalpies are measured for several."""
    points = np.nan_to_num(np.column_stack([data.T, data.P, data.x]))
    whole, states, liquids = (
        len(np.unique(part, axis=0)) for part in (points, points[:, :2], points[:, 2:])
    )
    return liquids > 1 and 2 * states > whole


def _joined(parts: list[MixtureData]) -> MixtureData:
    if len({tuple(map(identity, part.components or ())) for part in parts}) > 1:
        raise ValueError("the tables are for different systems. Keep one system in a file.")
    columns: Any = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in ("T", "P", *phases_of(parts[0]), "h", "sources")
        if all(getattr(part, name, None) is not None for part in parts)
    }
    return type(parts[0])(**columns, components=parts[0].components)


def _points(
    kind: Any, block: Block, hints: Hints, constants: conditions.Constants, notes: Notes
) -> MixtureData:
    titled = (s.label for title in block.titles for s in title.statements)
    if not any(label.quantity in "xy" for label in (*block.labels.values(), *titled)):
        raise NoFractionsError(NO_FRACTIONS)
    table = read_columns(block, hints, notes, conditions.stated(block, constants))
    _check_phases(kind, table)
    T, P = conditions.temperature_and_pressure(table, constants)
    conditions.check_text(block, bool(table.named("T") and table.named("P")), notes)
    x, other, fluids = compositions(table)
    if kind is MixingEnthalpyData:
        if (heat := table.single("h")) is None:
            raise ValueError(
                "there is no column of mixing enthalpies, such as HE (J/mol). If it has another "
                "heading, name it h with columns= (--columns)."
            )
        other = heat.values
    sources = next((cells for label, cells in table.texts if label.quantity == "source"), None)
    return kind(T, P, x, other, fluids, sources)[conditions.points(table)]


def _check_phases(kind: type, table: Table) -> None:
    for label in (column.label for column in table.named("y")):
        if kind is VLEData and label.liquid_mark:
            raise ValueError(
                f"the column {label.heading!r} may be of a second liquid. If it is, use read_lle "
                "(--columns, with x1_beta for it); if it is of the vapour, name it y1 there."
            )
        if kind is not VLEData and not (
            kind is LLEData and (label.liquid_mark or "'" in label.heading)
        ):
            raise ValueError(
                f"the column {label.heading!r} is of a vapour. Use read_vle, or name the columns "
                "with columns= (--columns): x1_beta is a second liquid, and - skips one."
            )


def read_saturation(
    path: PathLike,
    *,
    component: str | Component | None = None,
    units: Mapping[str, str] | None = None,
    columns: Sequence[str | None] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    ambient: float | str | None = None,
) -> SaturationData:
    """A pure fluid's saturation table: T, and any of P, the densities or volumes, and h_vap.

    Args:
        path: A text table or a workbook.
        component: The fluid, whose molar mass columns by mass need.
        units: Such as {"P": "bar"}. They override the header's.
        columns: Their names in order, with None for one to skip.
        sheet: A workbook's sheet.
        decimal: The decimal mark, "." or ",".
        ambient: The pressure to add to a gauge pressure.

    Returns:
        The points in SI units, with `notes` on how the file was read.

    Examples:
        >>> _ = Path("curve.csv").write_text("T (K),P (bar)\\n230,0.97\\n250,2.18\\n")
        >>> jx.read_saturation("curve.csv").T.tolist()
        [230.0, 250.0]
    """
    hinted = None if component is None else databank.resolve(component)
    hints, notes = Hints(units or {}, columns, decimal, hinted, _ambient(ambient)), Notes()
    with blaming(path):
        content = read_bytes(path)
        if is_xml(content):
            raise ValueError("read_saturation takes a text table or a workbook, not XML.")
        rows, parts = _sheet(content, sheet, hints, notes), []
        header = headings.find_header(rows, columns)
        for block in layout.blocks(rows, header, hints, _OF_ONE_FLUID, notes):
            parts.append(_saturation(read_columns(block, hints, notes)))
            conditions.check_text(block, True, notes)
        joined = np.hstack(parts)
        if doubt := why_not_saturated(*joined[:2]):
            raise ValueError(doubt)
        return SaturationData(*joined, notes=notes.close())  # type: ignore[misc]


def _saturation(table: Table) -> list[np.ndarray]:
    columns = {name: column for name in _OF_ONE_FLUID if (column := table.single(name))}
    found = {name: column.values for name, column in columns.items()}
    for phase in ("liquid", "vapor"):
        if f"v_{phase}" in found:
            found.setdefault(f"rho_{phase}", 1 / found[f"v_{phase}"])
    # Beside the liquid's enthalpy, hv or h_vap is the vapour's. Alone, it is their difference.
    spelled = {
        name: column.label.heading.lower().replace("_", "") for name, column in columns.items()
    }
    if (
        "h_liquid" in found
        and "h_vapor" not in found
        and spelled.get("h_vap", "").startswith("hvap")
    ):
        found["h_vapor"] = found.pop("h_vap")
    if "h_vap" not in found and {"h_liquid", "h_vapor"} <= found.keys():
        found["h_vap"] = found["h_vapor"] - found["h_liquid"]
        found["h_vap"][found["h_vap"] == 0] = np.nan  # The critical point.
        table.notes.say("h_vap is the vapour's enthalpy less the liquid's.")
    elif "h_vap" not in found and spelled.get("h_vapor", "").startswith("hv"):
        found["h_vap"] = found["h_vapor"]
        table.notes.say(f"Column {columns['h_vapor'].label.heading!r} was taken as h_vap.")
    if "T" not in found or not found.keys() & _SATURATION[1:]:
        raise ValueError(
            "a saturation table needs T, and at least one of P, rho_liquid, rho_vapor and h_vap."
        )
    return [found.get(name, np.full(len(table.rows), np.nan)) for name in _SATURATION]


def read_systems(path: PathLike) -> list[VLEData]:
    """Every system of a ThermoML record."""
    with blaming(path):
        return thermoml.read_systems(decode(read_bytes(path)))


def is_xml(content: bytes) -> bool:
    return content[:200].translate(None, b"\x00\xef\xbb\xbf\xfe\xff").lstrip().startswith(b"<")


@contextlib.contextmanager
def blaming(path: PathLike) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        kind = NoFractionsError if isinstance(error, NoFractionsError) else ValueError
        raise kind(f"{path}: {error}") from None


def _sheet(content: bytes, name: str | int | None, hints: Hints, notes: Notes) -> Sheet:
    if workbook.is_workbook(content):
        sheet = Sheet(workbook.read_rows(content, name), True)
    elif name is None:
        sheet = cells.read_text(content)
    else:
        raise ValueError("sheet= is for workbooks, but this is a text file.")
    return sheet if hints.columns else headings.upright(sheet, notes)


def _ambient(pressure: float | str | None) -> float | None:
    return None if pressure is None else quantity(pressure, "pressure")
