"""Where a table's numbers begin, and what the rows above them say each column holds."""

import re
from collections.abc import Sequence
from typing import Any

from jaxeos.io import units
from jaxeos.io.tables.cells import Row, Sheet
from jaxeos.io.tables.labels import KINDS, Label, parse_label


def first_data_row(rows: list[Row]) -> int:
    """After the first header if there is one, since a title may hold numbers too."""
    with_numbers = [index for index, row in enumerate(rows) if row.numbers >= 2]
    if not with_numbers:
        raise ValueError("no table of numbers was found.")
    headers = (
        index
        for index, row in enumerate(rows[: with_numbers[-1]])
        if not row.is_comment and is_header(row)
    )
    after = next(headers, -1)
    if sum(index < after for index in with_numbers) > 2:
        after = -1
    return next(index for index in with_numbers if index > after)


def _labels(headings: Sequence[Any]) -> dict[int, Label]:
    parsed = (
        parse_label(heading) if isinstance(heading, str) and heading else None
        for heading in headings
    )
    return {index: label for index, label in enumerate(parsed) if label}


def _measured(labels: dict[int, Label]) -> set[str]:
    return {label.quantity for label in labels.values()} & KINDS.keys()


def is_header(row: Row) -> bool:
    return not row.numbers and "=" not in row.text and len(_measured(_labels(row.cells))) >= 2


def _headings(sheet: Sheet, row: Row, width: int) -> list[str]:
    """A row's cells or, where they do not line up with the data, its words with their units."""
    cells = [str(cell) for cell in row.cells]
    if row.is_comment:
        cells[0] = cells[0].lstrip("#%!/ ")
    filled = sum(map(bool, cells))
    if sheet.aligned and (not row.is_comment or filled == width == len(cells)) and filled > 1:
        return cells
    text = row.text.strip().lstrip("#%!/ ") if row.is_comment else row.text
    words = re.findall(r"\"[^\"]*\"|[^\s,;]+(?:\s*/\s*[^\s,;]+|\s+[\[(][^\])]*[\])])*", text)
    return [word.strip('"') for word in words]


def found_labels(sheet: Sheet, first: int) -> dict[int, Label]:
    data = sheet.rows[first].cells
    width = max(index + 1 for index, cell in enumerate(data) if cell != "")
    above = [_headings(sheet, row, width) for row in sheet.rows[:first]]
    for index in reversed(range(first)):
        labels = _labels(above[index])
        if len(_measured(labels)) < 2 or "=" in sheet.rows[index].text:
            continue
        if index and is_unit_row(_labels(above[index - 1]), above[index]):
            continue
        count, by_words = len(above[index]), sheet.rows[index].is_comment or not sheet.aligned
        ends_in_text = count - 1 in labels and labels[count - 1].quantity == "source"
        if by_words and count != width and not (count < width and ends_in_text):
            raise ValueError(
                f"the header in row {sheet.rows[index].number} has {count} headings, but row "
                f"{sheet.rows[first].number} has {width} cells. Name the columns "
                "with columns= (--columns)."
            )
        for below in above[index + 1 :]:
            if is_unit_row(labels, below):
                labels = {
                    at: _with_unit(label, below[at] if at < len(below) else "")
                    for at, label in labels.items()
                }
        return labels
    raise ValueError(
        f"no header that names the columns was found above row {sheet.rows[first].number}. "
        "Name them in order, as in columns=('T', 'P', 'x1', 'y1') (--columns T,P,x1,y1)."
    )


def is_unit_row(labels: dict[int, Label], cells: list[str]) -> bool:
    pairs = [
        (cells[at], KINDS[label.quantity])
        for at, label in labels.items()
        if at < len(cells) and label.quantity in KINDS
    ]
    return any(cell not in ("-", "1") and units.find_unit(cell, kind) for cell, kind in pairs)


def _with_unit(label: Label, cell: str) -> Label:
    if label.quantity not in KINDS or not cell or (label.unit and cell == "-"):
        return label
    kind = KINDS[label.quantity]
    if label.unit and units.find_unit(label.unit, kind) != units.find_unit(cell, kind):
        return label._replace(unit=f"{label.unit} or {cell}")
    return label._replace(unit=cell)


def given_labels(names: Sequence[str | None], rows: list[Row], first: int) -> dict[int, Label]:
    """Columns named by the user keep the units that the file's own header gives them."""
    names = names.split(",") if isinstance(names, str) else names
    labels = _labels(names)
    for index, name in enumerate(names):
        if index not in labels and name not in (None, "", "-", "_"):
            raise ValueError(
                f"columns= has {name!r}, which is not T, P, x1, y1 or the like. Use "
                "None or - to skip a column."
            )
    if len(names) > max(len(row.cells) for row in rows[first:]):
        raise ValueError(
            f"columns= names {len(names)} columns, but the table has only {len(rows[first].cells)}."
        )
    for row in rows[max(first - 2, 0) : first]:
        for index, label in labels.items():
            if len(row.cells) >= len(names) and label.quantity in KINDS and not label.unit:
                unit = _trailing_unit(str(row.cells[index]), KINDS[label.quantity])
                labels[index] = label._replace(unit=unit or label.unit)
    return labels


def _trailing_unit(heading: str, kind: str) -> str | None:
    starts = (match.start() for match in re.finditer(r"^|[/,_ (\[]", heading))
    endings = (heading[start:].lstrip("/,_ ") for start in starts)
    return next((text for text in endings if text != "1" and units.find_unit(text, kind)), None)
