"""A plain list: one row of headings over rows of the same length, as a feed or its conditions."""

import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxeos.files import PathLike, read_bytes
from jaxeos.fitting.measurements import DataWarning
from jaxeos.io.tables import cells, markup, numbers, workbook
from jaxeos.io.tables.cells import Row
from jaxeos.io.tables.numbers import Number
from jaxeos.io.units import EXAMPLES, find_unit
from jaxeos.models import validity


class Listing(NamedTuple):
    headings: list[str]
    rows: list[Row]
    titles: list[str]  # The other lines of text, which the caller must account for.

    def texts(self, column: int) -> list[str]:
        return [markup.plain(str(row.cells[column])) for row in self.rows]

    def numbers(self, column: int, percent: bool = False) -> np.ndarray:
        """NaN where a cell is empty. Cells may end in % if `percent` says that they all are."""
        read = self._read(column)
        for row, text, number in read:
            if number is None or (number.is_percent and not percent):
                raise ValueError(
                    f"{text!r}, in row {row} under {self.headings[column]!r}, is not a plain "
                    "number."
                )
        # Other columns may show whether 1,591 or 2.000 has decimals.
        marked = [own for _, _, own in read if own and own.with_point != own.with_comma]
        is_in_doubt = marked and not any(None in own for own in marked)
        columns = range(len(self.headings)) if is_in_doubt else [column]
        evidence = [cell for at in columns for cell in self._read(at)]
        mark = numbers.decimal_mark(evidence, "Add or remove a digit after the mark.")
        return np.array([number[int(mark == ",")] for _, _, number in read if number], float)

    def _read(self, column: int) -> list[tuple[int, str | float, Number | None]]:
        """Each cell, with its row's number and its reading."""
        return [
            (row.number, row.cells[column], numbers.parse(row.cells[column])) for row in self.rows
        ]


def read_listing(path: PathLike) -> Listing:
    """A workbook's sheet may follow its name, as in "report.xlsx:Well A"."""
    named = re.fullmatch(r"(.*\.xls[xm]):(.+)", os.fspath(path), re.IGNORECASE)
    file, sheet = named.groups() if named else (path, None)
    content = read_bytes(file)
    if workbook.is_workbook(content):
        hint = f'by writing it after the file, as in "{Path(file).name}:SHEET"'
        rows = workbook.read_rows(content, sheet, least_numbers=1, hint=hint)
    else:
        rows, aligned = cells.read_text(content, least_numbers=1)
        rows = rows if aligned else list(map(_with_whole_name, rows))
    rows = [row for row in rows if row.text.strip(" \t,;")]
    rows = [row for row in rows if not row.is_comment and not row.text.startswith("```")]
    first = next((at for at, row in enumerate(rows) if row.numbers), None)
    if not first:
        raise ValueError("it needs a row of headings, and under it rows with numbers.")
    width = max(len(row.cells) for row in rows)
    rows = [row._replace(cells=row.cells + [""] * (width - len(row.cells))) for row in rows]
    top = max(range(first), key=lambda at: (-rows[at].cells[1:].count(""), -at))
    headings, body = [markup.plain(str(cell)) for cell in rows[top].cells], rows[top + 1 :]
    if top + 1 < first and all(map(_is_unit, map(str, body[0].cells))):
        headings = [
            name if unit in ("", "-") or name.endswith(str(unit)) else f"{name} {unit}"
            for name, unit in zip(headings, body.pop(0).cells, strict=True)
        ]
    last = max(at for at, heading in enumerate(headings) if heading)
    for row in body:
        if any(cell != "" for cell in row.cells[last + 1 :]):
            raise ValueError(
                f"row {row.number} has more cells than there are headings. Put a name that holds "
                "the separator in quotes, or use commas between the cells."
            )
    kept = [at for at in range(width) if headings[at] or any(row.cells[at] != "" for row in body)]
    body = [row._replace(cells=[row.cells[at] for at in kept]) for row in body]
    return Listing(
        [headings[at] for at in kept], body, [row.text.strip(" \t,;") for row in rows[:top]]
    )


def _is_unit(text: str) -> bool:
    return not text or text[0] in "([" or any(find_unit(text, kind) for kind in EXAMPLES)


def split_heading(heading: str, spellings: Mapping[str, str]) -> tuple[str, str] | None:
    """The name whose pattern begins the heading, and the rest of it, which should be a unit."""
    for name, pattern in spellings.items():
        if found := re.fullmatch(
            rf"(?:{pattern})(?:[\s_/,]+(?:in )?|(?=[(\[%])|$)(.*)", heading, re.IGNORECASE
        ):
            # Its symbol may come before the unit, as in "Gas-oil ratio (Rsd, scf/STB)".
            symbol = rf"^([(\[]?)(?:{pattern})(?:\s*[,;]\s*|[)\]]?\s*(?=[(\[]))"
            rest = re.sub(symbol, r"\1", found[1], flags=re.IGNORECASE)
            return name, rest.replace("((", "(")
    return None


def recognise(
    table: Listing, spellings: Mapping[str, str], taken: set[int]
) -> dict[str, tuple[int, str]]:
    found: dict[str, tuple[int, str]] = {}
    for at, heading in enumerate(table.headings):
        if at not in taken and (split := split_heading(heading, spellings)):
            if split[0] in found:
                raise ValueError(f"two columns hold {split[0]}. Keep one.")
            found[split[0]] = at, split[1]
    return found


def warn_of_the_rest(path: PathLike, table: Listing, used: set[int]) -> None:
    rest = [f"the line {title!r}" for title in table.titles]
    rest += [f"the column {name!r}" for at, name in enumerate(table.headings) if at not in used]
    if rest:
        validity.warn(f"{path}: not used: {', '.join(rest)}.", DataWarning)


def in_si(
    table: Listing, kind: str, column: int, text: str, molar_mass: float = math.nan
) -> np.ndarray:
    """By moles. A unit of mass needs the `molar_mass`."""
    spelt = text.replace("_", "/") if kind == "entropy" else text or "-" * (kind == "fraction")
    unit, heading = find_unit(spelt, kind), table.headings[column]
    if unit is None or unit.basis in ("gauge", "mass", "either"):
        examples = "mole fraction or mol%" if kind == "fraction" else EXAMPLES[kind]
        raise ValueError(f"the heading {heading!r} needs a unit of {kind}, absolute: {examples}.")
    if unit.mass_power and math.isnan(molar_mass):
        raise ValueError(f"the heading {heading!r} needs a unit of {kind} for a mole.")
    return unit.to_si(table.numbers(column, percent="%" in text)) * molar_mass**unit.mass_power


def _with_whole_name(row: Row) -> Row:
    """Between spaces, the words before the first number are one name."""
    words = next((at for at, cell in enumerate(row.cells) if numbers.looks_numeric(cell)), 0)
    joined = [" ".join(map(str, row.cells[:words]))] * bool(words)
    return row._replace(cells=[*joined, *row.cells[words:]])
