"""Which rows are headings, which are titles, and which hold the points."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from jaxeos.io.tables import headings, labels, numbers
from jaxeos.io.tables.cells import Row, Sheet
from jaxeos.io.tables.headings import Header
from jaxeos.io.tables.labels import KINDS, Label
from jaxeos.io.tables.notes import Hints, Notes
from jaxeos.io.tables.titles import Title, read_title

_SUMMARY = re.compile(
    r"(?:(?:standard|expanded|combined|mean|average|avg|abs(?:olute)?|rel(?:ative)?|overall|"
    r"m(?:ax|in)(?:imum)?|median|sum|total|[uU]c?(?:\(\w*\))?|±|calc(?:d|ulated)?|predicted|"
    rf"{labels.UNCERTAIN.pattern})[\s.:/%()]*){{1,4}}",
    re.IGNORECASE,
)
_LIKE_A_FRACTION = re.compile(
    r"(?:-?\s*(?:ln|log\w*)\W*|1\s*-\s*)[xy]|[xy]w\b|[mbc]_?\d|molal|solub"
)
_POINT_WORDS = re.compile(r"azeo|crit|pure|rep|dup|check|run|ref", re.IGNORECASE)


class Block(NamedTuple):
    """One table: its columns by position, its rows of data, and the text around them."""

    labels: dict[int, Label]
    rows: list[Row]
    titles: list[Title]


def blocks(
    sheet: Sheet, header: Header, hints: Hints, quantities: Sequence[str], notes: Notes
) -> list[Block]:
    known = {at: label for at, label in header.labels.items() if label.quantity in quantities}
    phases = {label.quantity for label in known.values()} & {"x", "y"}
    lacks_phase = len(phases) == 1 and not hints.columns
    for at, heading in enumerate(header.headings):
        if heading and at not in known:
            why = "skipped by columns=" if hints.columns else "not needed"
            lost = lacks_phase and at not in header.labels and _LIKE_A_FRACTION.match(heading)
            notes.left_out(f"column {heading!r}", "not understood" if lost else why, bool(lost))
    numeric = [at for at, label in known.items() if label.quantity in KINDS]
    rows, texts = _sort_rows(sheet, header, numeric)
    rows = _without_summaries(rows, known, notes)
    if not rows:
        raise ValueError("no row has a number in the columns that are needed.")
    groups = _side_by_side(known, texts)
    return [_block(known, rows, texts, header, group, groups) for group in groups]


def _sort_rows(sheet: Sheet, header: Header, numeric: list[int]) -> tuple[list[Row], list[Row]]:
    """Rows of data, and rows of text."""
    rows: list[Row] = []
    texts = list(header.titles)
    counts = Counter(len(row.cells) for row in sheet.rows[header.end :][:500] if row.numbers >= 2)
    # With no header, the first row may be a title of numbers, and is no guide.
    has_width = header.rows and counts[header.width]
    usual = header.width if has_width else max(counts, key=counts.__getitem__)
    repeats, whole = [row.cells for row in header.rows], None
    for row in sheet.rows[header.end :]:
        cells = row.cells
        if not sheet.aligned and len(cells) < usual and whole:
            cells = _indented(row, whole)
        held = [cells[at] for at in numeric if at < len(cells)]
        if not row.is_comment and held and all(map(numbers.looks_numeric, held)):
            is_data = len(held) == len(numeric) or not _is_text(row, held, sheet.aligned, usual)
        else:
            is_data = not row.is_comment and not _is_text(row, held, sheet.aligned, usual)
        if is_data:
            whole = row if len(row.cells) == usual else whole
            rows.append(_fitted(Row(row.number, cells, row.text), sheet.aligned, usual, header))
        elif row.cells not in repeats:
            if rows and headings.is_heading(row, header):
                raise ValueError(
                    f"row {row.number} starts a table with other headings. Put each "
                    "table in its own file."
                )
            texts.append(row)
    return rows, texts


def _is_text(row: Row, held: list[str | float], aligned: bool, usual: int) -> bool:
    if not any(map(numbers.looks_numeric, held)):
        return True
    lead = next(str(cell) for cell in row.cells if cell != "")
    if not numbers.looks_numeric(lead) and lead not in numbers.DITTO:
        statements = read_title(row.number, row.text).statements
        if statements and (row.numbers <= len(statements) or "=" in row.text):
            return True
    has_word = any(re.search(r"[^\W\d_]", str(cell)) and not numbers.parse(cell) for cell in held)
    return not aligned and len(row.cells) != usual and has_word


def _indented(row: Row, whole: Row) -> list[str | float]:
    """Between spaces, leading cells may be blank if the rest stand under those of a whole row."""
    own, above = (
        [m.span() for m in re.finditer(r"\S+", r.text.expandtabs())] for r in (row, whole)
    )
    blanks = len(above) - len(own)
    under = zip(own, above[blanks:], strict=False)
    if (
        blanks > 0
        and own[0][0] >= above[blanks - 1][1]
        and all(a < d and c < b for (a, b), (c, d) in under)
    ):
        return [""] * (len(whole.cells) - len(row.cells)) + row.cells
    return row.cells


def _fitted(row: Row, aligned: bool, usual: int, header: Header) -> Row:
    """Refuse a row whose cells may have slipped into the wrong columns."""
    if aligned:
        if len(row.cells) > header.width and any(
            map(numbers.looks_numeric, row.cells[header.width :])
        ):
            raise ValueError(
                f"row {row.number} has more cells than the header. Is there a decimal comma in it?"
            )
        return row
    last = max(header.labels)
    if header.labels[last].quantity == "source" and len(row.cells) > last:
        return row._replace(cells=[*row.cells[:last], " ".join(map(str, row.cells[last:]))])
    if len(row.cells) != usual:
        raise ValueError(
            f"row {row.number} has {len(row.cells)} cells, not {usual}. Between spaces, "
            "mark an empty cell with -."
        )
    return row


def _without_summaries(rows: list[Row], known: dict[int, Label], notes: Notes) -> list[Row]:
    """A row that is labelled as a mean, an uncertainty or a calculation is no point."""
    texts = {
        cell
        for row in rows
        for cell in row.cells
        if isinstance(cell, str) and not cell[:1].isdigit()
    }
    marks = {text for text in texts if len(text) < 50 and _SUMMARY.fullmatch(text)}
    kept = []
    for row in rows:
        filled = [str(cell) for cell in row.cells if cell != ""] if marks else []
        # A short word further along the row, such as "sd", is more likely a source.
        if mark := next((c for c in filled if c in marks and (c == filled[0] or len(c) > 3)), None):
            notes.left_out(f"row {row.number}", f"it is labelled {mark!r}", warn=True)
        else:
            kept.append(row)
    if 0 not in known and len(kept) > 2 and numbers.looks_numeric(kept[0].cells[0]):
        last = str(kept[-1].cells[0])
        if (
            re.search(r"[^\W\d_]{3}", last)
            and not numbers.parse(last)
            and not _POINT_WORDS.match(last)
        ):
            raise ValueError(
                f"row {kept[-1].number} is labelled {last!r}, where the others have a number. "
                "Remove the row if it is no point, or else its label."
            )
    return kept


def _side_by_side(known: dict[int, Label], texts: list[Row]) -> list[list[int]]:
    """The columns of each table. A column that stands once, such as x, belongs to all."""
    places: dict[tuple[object, ...], list[int]] = {}
    for at, label in known.items():
        if label.quantity in KINDS and not (label.is_derived or label.unknown_words):
            places.setdefault(
                (label.quantity, label.number, label.name, label.unit, label.is_weak), []
            ).append(at)
    repeated = [columns for columns in places.values() if len(columns) > 1]
    if len({len(columns) for columns in repeated}) == 1:
        groups = [sorted(group) for group in zip(*repeated, strict=True)]
        apart = all(left[-1] < right[0] for left, right in itertools.pairwise(groups))
        titled = any(_has_own_titles(row, groups) for row in texts)
        titled |= all(any(known[at].condition for at in group) for group in groups)
        if apart and (titled or len(repeated) == len(places) > 1):
            return groups
    return [[]]


def _share(row: Row, group: list[int], groups: list[list[int]]) -> str:
    """The text above one of the tables."""
    starts = [0, *(other[0] for other in groups[1:]), len(row.cells)]
    at = groups.index(group)
    return "\t".join(map(str, row.cells[starts[at] : starts[at + 1]])).strip()


def _has_own_titles(row: Row, groups: list[list[int]]) -> bool:
    return all(read_title(row.number, _share(row, group, groups)).statements for group in groups)


def _block(
    known: dict[int, Label],
    rows: list[Row],
    texts: list[Row],
    header: Header,
    group: list[int],
    groups: list[list[int]],
) -> Block:
    others = {at for other in groups if other is not group for at in other}
    own = {at: label for at, label in known.items() if at not in others}
    positional = bool(group) and any(_has_own_titles(row, groups) for row in texts)
    titles = []
    for row in texts:
        is_split = positional and (row.number > rows[0].number or _has_own_titles(row, groups))
        is_split |= bool(group) and row in header.spanning
        if text := _share(row, group, groups) if is_split else row.text:
            title = read_title(row.number, text)
            # What a spanning heading says of units is already in the labels below it.
            titles.append(
                title._replace(units={}, other_scale=None) if row in header.spanning else title
            )
    above = header.rows[0].number if header.rows else 0
    titles += [read_title(above, label.condition) for label in own.values() if label.condition]
    if group:
        rows = [
            r
            for r in rows
            if any(
                numbers.parse(c) is not numbers.BLANK
                for c in (r.cells[at] for at in group if at < len(r.cells))
            )
        ]
    return Block(own, rows, sorted(titles, key=lambda title: title.row))
