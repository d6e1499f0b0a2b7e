"""From rows of cells to named columns of numbers in SI units."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxeos.fitting.measurements import DataWarning
from jaxeos.io import units
from jaxeos.io.tables import headers, numbers
from jaxeos.io.tables.cells import Row, Sheet
from jaxeos.io.tables.labels import KINDS, Label
from jaxeos.models import arguments, validity

# Unlabelled temperatures in this range are read as kelvin, with a warning.
LIKELY_KELVIN = (200.0, 1000.0)
REPEAT_TOLERANCE = 0.01


@dataclasses.dataclass(frozen=True)
class Hints:
    """What a file does not say, or says wrongly."""

    units: Mapping[str, str]
    columns: Sequence[str | None] | None
    decimal: str | None
    molar_mass: float | None = None

    def __post_init__(self) -> None:
        for name, unit in self.units.items():
            units.require_unit(
                unit, KINDS[arguments.one_of("quantity in units=", name, list(KINDS))]
            )
        if self.decimal is not None:
            arguments.one_of("decimal mark", self.decimal, (".", ","))


class Column(NamedTuple):
    label: Label
    values: np.ndarray


class Table(NamedTuple):
    columns: list[Column]
    rows: list[Row]
    notes: list[Row]  # Titles, comments and other rows without data.

    def named(self, quantity: str) -> list[Column]:
        return [column for column in self.columns if column.label.quantity == quantity]

    def single(self, quantity: str) -> np.ndarray | None:
        """The one column of a quantity. One given twice, as in two units, must agree."""
        found = self.named(quantity)
        for other in found[1:]:
            differs = np.abs(other.values / found[0].values - 1) > REPEAT_TOLERANCE
            if differs.any():
                raise ValueError(
                    f"the columns {found[0].label.heading!r} and {other.label.heading!r} both "
                    f"give {quantity}, but differ in row {self.rows[differs.argmax()].number}. "
                    "Say which to use with columns= (--columns)."
                )
            found[0].values[:] = np.where(np.isnan(found[0].values), other.values, found[0].values)
        return found[0].values if found else None


def read_columns(sheet: Sheet, hints: Hints, quantities: Sequence[str]) -> Table:
    """The columns that hold any of `quantities`. Text columns stay text."""
    first = headers.first_data_row(sheet.rows)
    labels = (
        headers.given_labels(hints.columns, sheet.rows, first)
        if hints.columns
        else headers.found_labels(sheet, first)
    )
    labels = {index: label for index, label in labels.items() if label.quantity in quantities}
    numeric = [index for index, label in labels.items() if label.quantity in KINDS]
    rows, notes = _data_rows(sheet, first, labels, numeric)
    cells = {
        index: [row.cells[index] if index < len(row.cells) else "" for row in rows]
        for index in labels
    }
    texts = (
        (row.number, cell)
        for index in numeric
        for row, cell in zip(rows, cells[index], strict=True)
        if isinstance(cell, str)
    )
    mark = hints.decimal or numbers.decimal_mark(texts)
    columns = [
        Column(
            label,
            _in_si(label, rows, cells[index], mark, hints)
            if index in numeric
            else np.array(cells[index], dtype=str),
        )
        for index, label in labels.items()
    ]
    return Table(columns, rows, notes)


def _data_rows(
    sheet: Sheet, first: int, labels: dict[int, Label], numeric: list[int]
) -> tuple[list[Row], list[Row]]:
    rows, notes, skipped = [], sheet.rows[:first], []
    heading_rows = [row for row in notes if not row.is_comment]
    # A row of data with one bad cell may lie above the first whole one.
    while notes and notes[-1].numbers and len(notes[-1].cells) > max(numeric, default=0):
        notes, first = notes[:-1], first - 1
    width = max(len(row.cells) for row in [*heading_rows[-2:], sheet.rows[first]])
    for row in sheet.rows[first:]:
        if not row.is_comment and any(
            numbers.looks_numeric(row.cells[at]) for at in numeric if at < len(row.cells)
        ):
            rows.append(_fitted(row, sheet, len(sheet.rows[first].cells), width, labels))
            continue
        notes.append(row)
        if any(row.cells == above.cells for above in heading_rows):
            continue
        if headers.is_header(row) or headers.is_unit_row(labels, [str(cell) for cell in row.cells]):
            raise ValueError(
                f"row {row.number} starts a table with other headings. Put each "
                "table in its own file."
            )
        if not row.is_comment and not re.search(r"\b[TPtp]\s*=", row.text):
            skipped.append(row.number)
    if skipped:
        validity.warn(
            f"Rows with no numbers were skipped: {', '.join(map(str, skipped[:10]))}.", DataWarning
        )
    return rows, notes


def _fitted(row: Row, sheet: Sheet, usual: int, width: int, labels: dict[int, Label]) -> Row:
    """Refuse a row whose cells may have slipped into the wrong columns."""
    last = max(labels, default=0)
    if not sheet.aligned and labels and labels[last].quantity == "source" and len(row.cells) > last:
        return row._replace(cells=[*row.cells[:last], " ".join(map(str, row.cells[last:]))])
    if not sheet.aligned and len(row.cells) != usual:
        raise ValueError(
            f"row {row.number} has {len(row.cells)} cells, not {usual}. Between spaces, "
            "mark an empty cell with -."
        )
    if any(map(numbers.looks_numeric, row.cells[width:])):
        raise ValueError(
            f"row {row.number} has more cells than the header. Is there a decimal comma in it?"
        )
    return row


def _in_si(
    label: Label, rows: list[Row], cells: list[str | float], mark: str, hints: Hints
) -> np.ndarray:
    parsed = [numbers.parse(cell, mark) for cell in cells]
    kind = KINDS[label.quantity]
    for row, cell, number in zip(rows, cells, parsed, strict=True):
        if number is None or (number[1] and kind != "fraction"):
            raise ValueError(
                f"row {row.number} has {cell!r} in the column {label.heading!r}, "
                "which is not a number."
            )
    values, percent = np.array(parsed, dtype=float).T
    if np.isnan(values).all():
        return values
    unit = _unit(label, values, hints)
    converted = np.where(percent, values / 100, unit.to_si(values))
    if unit.mass_power:
        if hints.molar_mass is None:
            raise ValueError(
                f"the column {label.heading!r} is by mass, so it needs a molar "
                "mass: give component=."
            )
        converted *= hints.molar_mass**unit.mass_power
    bad = (
        (converted < 0) | (converted > 1)
        if kind == "fraction"
        else (converted <= 0) | np.isinf(converted)
    )
    if bad.any():
        remedy = "If it is in per cent" if kind == "fraction" else "If its unit is another"
        raise ValueError(
            f"row {rows[bad.argmax()].number} has {cells[bad.argmax()]} in the column "
            f"{label.heading!r}, which is "
            f"no possible {kind}. {remedy}, say so with {_unit_hint(label)}."
        )
    return converted


def _unit(label: Label, values: np.ndarray, hints: Hints) -> units.Unit:
    kind, text = KINDS[label.quantity], hints.units.get(label.quantity, label.unit)
    if text == "by mass":
        raise ValueError(
            f"the column {label.heading!r} holds mass fractions. Convert them to mole fractions."
        )
    if text and (unit := units.find_unit(text, kind)):
        return unit
    if not text and kind == "fraction":
        return units.Unit(1)
    if (
        not text
        and kind == "temperature"
        and LIKELY_KELVIN[0] <= np.nanmin(values) <= np.nanmax(values) <= LIKELY_KELVIN[1]
    ):
        validity.warn(
            f"The column {label.heading!r} has no unit, and was read as kelvin. Settle "
            f"it with {_unit_hint(label)}.",
            DataWarning,
        )
        return units.Unit(1)
    problem = f"the unknown unit {text!r}" if text else "no unit"
    raise ValueError(
        f"the column {label.heading!r} has {problem}. Give one of "
        f"{units.EXAMPLES[kind]} with {_unit_hint(label)}."
    )


def _unit_hint(label: Label) -> str:
    example = {"temperature": "K", "pressure": "bar", "fraction": "%"}.get(
        KINDS[label.quantity], "..."
    )
    return f'units={{"{label.quantity}": "{example}"}} (--unit {label.quantity}={example})'
