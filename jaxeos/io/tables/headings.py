"""The rows that name a table's columns, of which there may be several."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from jaxeos.io import units
from jaxeos.io.tables import labels, numbers
from jaxeos.io.tables.cells import Row, Sheet
from jaxeos.io.tables.labels import KINDS, Label, parse_label
from jaxeos.io.tables.notes import Notes
from jaxeos.io.tables.titles import read_title

# A header is looked for this far down.
DEEPEST_HEADER = 500
_SAYS_MASS = re.compile(r"mass|weight|wt|w/w|g/k?g|ppmw|gew", re.IGNORECASE)


class Header(NamedTuple):
    labels: dict[int, Label]
    headings: list[str]
    rows: list[Row]
    spanning: list[Row]  # A row above, whose cells each head several columns.
    titles: list[Row]
    end: int  # The first row below it all, by its place in the sheet.
    width: int


def find_header(sheet: Sheet, names: Sequence[str | None] | None, liquids: bool = False) -> Header:
    """A word such as "extract" may mark a liquid or name a component. The whole header decides,
    unless the table is known to be of two `liquids`."""
    marked, plain = (_header(sheet, names, flag) for flag in (True, False))
    phases = {label.meaning for label in _measured(marked, "xy").values()}
    if liquids or phases == {"x", "x_beta"}:
        return marked
    # The only liquid may have either mark, but with no y the second might be the vapour's.
    has_one = phases in ({"x"}, {"x", "y"}, {"x_beta", "y"})
    own = _measured(plain, "x")
    are_marked = all(_has_word(own[at]) and marked.labels[at] != own[at] for at in own)
    if has_one and are_marked and not any(map(_has_word, _measured(plain, "y").values())):
        own = {at: marked.labels[at]._replace(quantity="x", liquid_mark="") for at in own}
    return plain._replace(labels=plain.labels | own)


def _has_word(label: Label) -> bool:
    return bool(label.name or label.unknown_unit)


def _measured(header: Header, symbols: str) -> dict[int, Label]:
    labels = header.labels.items()
    return {at: label for at, label in labels if label.quantity in symbols and not label.is_derived}


def _header(sheet: Sheet, names: Sequence[str | None] | None, liquids: bool) -> Header:
    rows = sheet.rows
    first = _first_data(sheet)
    width = max(at + 1 for at, cell in enumerate(rows[first].cells) if cell != "")
    main = _main_row(sheet, first, width, names)
    if main is None:
        if not names:
            raise ValueError(
                f"no header that names the columns was found above row {rows[first].number}. "
                "Name them in order, as in columns=('T', 'P', 'x1', 'y1') (--columns T,P,x1,y1)."
            )
        _refuse_a_count(rows[first], [row for row in rows[first + 1 :] if row.numbers >= 2])
        blank = Header({}, [], [], [], [], 0, len(rows[first].cells))
        return _given(blank, names, rows[first:], liquids)
    if stray := [
        row
        for row in rows[:main]
        if row.numbers >= max(width, 2) and row.numbers == sum(c != "" for c in row.cells)
    ][2:]:
        raise ValueError(
            f"row {stray[0].number} has numbers, but lies above the header in row "
            f"{rows[main].number}."
        )
    stack, end = [_cells(sheet, rows[main], width)], main + 1
    while end < first and _continues(sheet, stack[0], rows[end], width):
        stack, end = [*stack, _cells(sheet, rows[end], width)], end + 1
    headings, found = _stacked(stack, liquids)
    if rows[main].is_comment or not sheet.aligned:
        count = len(headings)
        ends_in_text = count - 1 in found and found[count - 1].quantity == "source"
        if count != width and not (count < width and ends_in_text):
            if not names:
                raise ValueError(
                    f"the header in row {rows[main].number} has {count} headings, but row "
                    f"{rows[first].number} has {width} cells. Name the columns "
                    "with columns= (--columns)."
                )
            headings = []
    spanning = [row for row in rows[max(main - 1, 0) : main] if sheet.aligned and _spans(row)]
    width = (
        max(len(row.cells) for row in (*rows[main:end], rows[first])) if sheet.aligned else width
    )
    header = Header(found, headings, rows[main:end], spanning, rows[:main], end, width)
    header = _given(header, names, rows[first:], liquids) if names else header
    for row in spanning:
        for at, text in enumerate(_spread([str(cell) for cell in row.cells], width)):
            if at in header.labels and text:
                header.labels[at] = _under(header.labels[at], text, bool(names))
    return header


def _refuse_a_count(first: Row, others: list[Row]) -> None:
    """Old programs begin a file with the number of its points, and codes for its components."""
    counts = len(others) > 1 and str(len(others)) in first.cells
    if counts and _is_whole(first) and not any(map(_is_whole, others)):
        raise ValueError(
            f"row {first.number} seems to be a line that counts the {len(others)} points below "
            "it. Remove it, or begin it with #. If it is a point, add a header."
        )


def _is_whole(row: Row) -> bool:
    return all(str(cell).isdecimal() for cell in row.cells)


def _labels(cells: Sequence[str | float]) -> dict[int, Label]:
    parsed = (isinstance(cell, str) and cell and parse_label(cell, liquids=True) for cell in cells)
    return {at: label for at, label in enumerate(parsed) if label}


def _names_columns(cells: Sequence[str | float], least: int = 2) -> bool:
    if any(map(numbers.looks_numeric, cells)) or any(
        re.search(r"=(?![^(]*\))", str(c)) for c in cells
    ):
        return False
    return (
        len({label.meaning for label in _labels(cells).values() if label.quantity in KINDS})
        >= least
    )


def is_heading(row: Row, header: Header) -> bool:
    """Whether a row among the data names columns, or their units."""
    is_short = len(row.cells) <= 2 * header.width and not row.is_comment
    return is_short and (_names_columns(row.cells) or _has_units(header.labels, row.cells))


def _first_data(sheet: Sheet) -> int:
    """After the first header if there is one, since a title may hold numbers too."""
    head = sheet.rows[:DEEPEST_HEADER]
    numeric = [
        at
        for at, row in enumerate(head)
        if row.numbers >= 2 and "=" not in row.text.partition("http")[0][:12]
    ]
    if not numeric:
        raise ValueError("no table of numbers was found.")
    skipped = set(numeric)
    headers = (
        at
        for at, row in enumerate(head[: numeric[-1]])
        if at not in skipped and not row.is_comment and _names_columns(row.cells)
    )
    after = next(headers, -1)
    below = [at for at in numeric if at > after]
    if sheet.aligned:
        return below[0]
    # Between spaces, a title has numbers among its words.
    return next((at for at in below if all(map(numbers.parse, head[at].cells[1:4]))), below[0])


def _cells(sheet: Sheet, row: Row, width: int) -> list[str]:
    """A row's cells or, where they do not line up with the data, its words with their units."""
    cells = [str(cell) for cell in row.cells]
    if row.is_comment:
        cells[0] = cells[0].lstrip("#%!/ ")
    filled = sum(map(bool, cells))
    if sheet.aligned and (not row.is_comment or filled == width == len(cells)) and len(cells) > 1:
        return cells
    text = (row.text.strip().lstrip("#%!/ ") if row.is_comment else row.text).strip()
    if len(wide := re.split(r"\s{2,}|\t", text)) == width:
        return wide
    words = re.findall(r"\"[^\"]*\"|[^\s,;]+(?:\s*[/×·]\s*[^\s,;]+|\s+[\[(][^\])]*[\])])*", text)
    return [word.strip('"') for word in words]


def _main_row(
    sheet: Sheet, first: int, width: int, names: Sequence[str | None] | None
) -> int | None:
    cells = [_cells(sheet, row, width) for row in sheet.rows[:first]]
    for at in reversed(range(first)):
        if _names_columns(cells[at]):
            above = at and _names_columns(cells[at - 1], 1)
            is_lower = above and _has_units(_labels(cells[at - 1]), cells[at])
            is_lower = is_lower or (
                above and sheet.aligned and cells[at][0] == "" != cells[at - 1][0]
            )
            is_lower = is_lower or (
                above and sheet.aligned and _qualifies(cells[at - 1], cells[at])
            )
            return at - 1 if is_lower else at
    # Headings in words that we do not know may still hold units.
    count = len(names.split(",") if isinstance(names, str) else names or ())
    fitting = [
        at
        for at in range(first)[-3:]
        if count and sum(map(bool, cells[at])) >= count and not sheet.rows[at].numbers
    ]
    fitting = [
        at
        for at in fitting
        if (sheet.aligned and not sheet.rows[at].is_comment) or len(cells[at]) == width
    ]
    return next((at for at in fitting if "=" not in sheet.rows[at].text), None)


def _qualifies(above: Sequence[str], cells: Sequence[str]) -> bool:
    """Whether a row only says, of a quantity named above it, that it is measured or calculated."""
    words = labels.MEASURED, labels.CALCULATED
    below = (cells[at].strip("() ") for at in _labels(above) if at < len(cells))
    return any(word.fullmatch(cell) for cell in below for word in words)


def _has_units(above: dict[int, Label], cells: Sequence[str | float]) -> bool:
    return any(
        cells[at] not in ("", "-", "1") and units.find_unit(str(cells[at]), KINDS[label.quantity])
        for at, label in above.items()
        if at < len(cells) and label.quantity in KINDS
    )


def _continues(sheet: Sheet, main: list[str], row: Row, width: int) -> bool:
    cells = _cells(sheet, row, width)
    if _has_units(_labels(main), cells):
        return not row.numbers or not read_title(0, row.text).statements
    if row.numbers or read_title(0, row.text).statements:
        return False
    return any(row.cells[1:]) and not row.is_comment if sheet.aligned else len(cells) == len(main)


def _spans(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell != ""]
    return (
        any(cell != "" for cell in row.cells[1:])
        and not (row.is_comment or row.numbers)
        and (len(filled) < len(row.cells) or len(row.cells) > 2)
    )


def _spread(cells: list[str], width: int) -> list[str]:
    """Each cell carried on over the empty ones to its right."""
    spread = cells + [""] * (width - len(cells))
    for at in range(1, len(spread)):
        spread[at] = spread[at] or spread[at - 1]
    return spread


def _stacked(stack: list[list[str]], liquids: bool) -> tuple[list[str], dict[int, Label]]:
    """Each column's heading, read downward."""
    columns = list(itertools.zip_longest(*stack, fillvalue=""))
    headings: list[str] = []
    found: dict[int, Label] = {}
    for at, (spread, (own, *lower)) in enumerate(
        zip(_spread(stack[0], len(columns)), columns, strict=True)
    ):
        below = " ".join(cell for cell in lower if cell.strip("-–—()[] "))
        top = spread if below else own
        heading = f"{top} {below}".strip()
        label = parse_label(heading, liquids=liquids) if heading else None
        alone = re.match(r"[xywTPp](?![a-zA-Z])", below) and parse_label(below, liquids=liquids)
        if alone and (not label or label.quantity in "xy" or label.quantity != alone.quantity):
            label = _under(alone, top, False)._replace(heading=heading)
        headings.append(heading)
        found |= {at: label} if label else {}
    return headings, found


def _under(label: Label, text: str, is_chosen: bool) -> Label:
    """With what a heading above it adds."""
    title = read_title(0, text)
    derived = bool(labels.CALCULATED.search(text) or labels.UNCERTAIN.search(text))
    label = label._replace(is_derived=label.is_derived or (derived and not is_chosen))
    if label.quantity in "xy" and title.other_scale:
        return label._replace(unknown_unit=title.other_scale)
    stated = title.units.get(label.quantity) or (
        label.quantity in KINDS and units.find_unit(text, KINDS[label.quantity])
    )
    if title.is_gauge and label.quantity == "P" and label.unit:
        return label._replace(unit=label.unit._replace(basis="gauge"))
    if stated and label.unit and not label.unit.basis and label.quantity in "xy":
        return label._replace(unit=label.unit._replace(basis=stated.basis))
    return label._replace(unit=label.unit or stated or None)


def _given(header: Header, names: Sequence[str | None], data: list[Row], liquids: bool) -> Header:
    """Columns named by the user keep the units that the file's own header gives them."""
    names = names.split(",") if isinstance(names, str) else names
    if len(names) > max(len(row.cells) for row in data):
        raise ValueError(
            f"columns= names {len(names)} columns, but the table has only {len(data[0].cells)}."
        )
    found = {}
    for at, name in enumerate(names):
        if name is None or name in ("", "-", "_"):
            continue
        if not (label := parse_label(name, liquids=liquids)):
            raise ValueError(
                f"columns= has {name!r}, which is not T, P, x1, y1 or the like. Use "
                "None or - to skip a column."
            )
        heading = "".join(header.headings[at : at + 1])
        own = heading and label.quantity in KINDS and parse_label(heading, label.quantity, liquids)
        if own and not (label.unit or label.power):
            label = label._replace(
                heading=heading, unit=own.unit, power=own.power, unknown_unit=own.unknown_unit
            )
            # The user has written x, so the file's own w is no longer enough to mean a mass.
            if own.unit and own.unit.basis == "mass" and not _SAYS_MASS.search(heading):
                label = label._replace(unit=own.unit._replace(basis="either"))
        found[at] = label._replace(is_weak=False)
    if not found:
        raise ValueError("columns= names no column.")
    return header._replace(labels=found)


def upright(sheet: Sheet, notes: Notes) -> Sheet:
    """A table that lies on its side, with a quantity in each row, is turned."""
    lying = []
    for row in sheet.rows[:DEEPEST_HEADER]:
        count = next((at for at, cell in enumerate(row.cells) if numbers.looks_numeric(cell)), 0)
        if row.numbers >= 2 and "=" not in row.text:
            if not count:
                return sheet
            lying.append((row, " ".join(map(str, row.cells[:count])).strip(), row.cells[count:]))
    names = [name for _, name, _ in lying]
    above = sheet.rows[: sheet.rows.index(lying[0][0])] if lying else []
    if not _names_columns(names) or any(_names_columns(row.cells) for row in above):
        return sheet
    lengths = {
        len(row.cells) - len(values) if sheet.aligned else len(values) for row, _, values in lying
    }
    texts = [row for row in sheet.rows if all(row is not other for other, _, _ in lying)]
    if len(lengths) > 1 or any(
        lying[0][0].number < row.number < lying[-1][0].number for row in texts
    ):
        raise ValueError("the table lies on its side, and its rows do not line up. Transpose it.")
    notes.say("The table lies on its side: a row below means a column of the file.")
    start, columns = (
        lying[0][0].number,
        itertools.zip_longest(*(v for _, _, v in lying), fillvalue=""),
    )
    turned = [
        Row(start + at, [*cells], "\t".join(map(str, cells)))
        for at, cells in enumerate([names, *columns])
    ]
    below = [row._replace(number=row.number + len(turned)) for row in texts[len(above) :]]
    return Sheet([*above, *(row for row in turned if row.text.strip()), *below], True)
