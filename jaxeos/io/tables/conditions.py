"""Values that a table gives once for many rows: in a title, a hint, or the top of a block."""

import itertools
import re

import numpy as np

from jaxeos.io import units
from jaxeos.io.tables import columns, labels, numbers
from jaxeos.io.tables.columns import Column, Table
from jaxeos.io.tables.labels import KINDS
from jaxeos.io.tables.layout import Block
from jaxeos.io.tables.notes import Notes, listed
from jaxeos.io.tables.titles import Statement, Title

# How nearly a hint must match the file, and a title the column below it.
SAME, ROUGHLY = 1e-3, 0.03
FEW_WORDS = 4
_NEW_BLOCK = re.compile(r"(?:\w+ )?(?:isotherm|isobar|temperature|pressure)\b", re.IGNORECASE)

Constants = dict[str, float | str | None]


def stated(block: Block, constants: Constants) -> list[str]:
    """The quantities that a hint or a title gives."""
    return [
        name for name, hint in constants.items() if hint is not None or _said(block.titles, name)
    ]


def check_text(block: Block, varying: bool, notes: Notes) -> None:
    """Text among the data must be understood, unless every row has its own T and P."""
    first, last, skipped = block.rows[0].number, block.rows[-1].number, []
    for title in block.titles:
        is_among = first < title.row < last
        if len(title.remainder.split()) <= FEW_WORDS:
            _check_kind(block, title, is_among)
        is_unread = not title.statements and (
            title.has_stray_numbers or _NEW_BLOCK.match(title.text)
        )
        if is_among and is_unread and (not varying or _is_numbers(title)):
            raise ValueError(
                f"row {title.row}, {title.text[:60]!r}, is not understood. If it gives the "
                "temperature or pressure of the rows below, write it as T = 300 K; if not, "
                "remove it."
            )
        if not (title.statements or title.units or title.is_gauge or title.is_ordered):
            notes.left_out(f"row {title.row}", f"it is text ({title.text[:60]!r})")
            skipped += [title.row] * (
                first < title.row and not title.is_comment and (is_among or _is_numbers(title))
            )
    if skipped:
        notes.say(f"Rows with no numbers were skipped: {listed(skipped)}.", warn=True)


def _check_kind(block: Block, title: Title, is_among: bool) -> None:
    """A sub-heading may say that the rows below it are not what the columns say."""
    short = [other.text for other in block.titles if len(other.text.split()) <= FEW_WORDS]
    resumes = labels.MEASURED.match(title.text) and any(map(labels.CALCULATED.search, short))
    if is_among and (labels.CALCULATED.search(title.text) or resumes):
        raise ValueError(
            f"row {title.row}, {title.text!r}, parts calculated rows from measured ones. "
            "Keep the measured ones alone."
        )
    kinds = set(re.findall(r"\b(?:dew|bubble)\b", title.text.lower()))
    phases = {label.quantity for label in block.labels.values()} & {"x", "y"}
    if "dew" in kinds and phases == {"x"} and (is_among or "bubble" not in kinds):
        raise ValueError(
            f"row {title.row} speaks of dew points, but the table has x alone. Put the "
            "composition of a dew point in a column of y."
        )


def _is_numbers(title: Title) -> bool:
    """Perhaps a row of data that has gone wrong."""
    words = title.text.split()
    return not title.is_comment and 2 * sum(map(numbers.looks_numeric, words)) >= max(len(words), 3)


def temperature_and_pressure(table: Table, constants: Constants) -> list[np.ndarray]:
    found = {name: _condition(table, name, hint) for name, hint in constants.items()}
    if missing := [name for name, column in found.items() if column is None]:
        raise ValueError(
            "there is no column of "
            f"{' or of '.join(f'{KINDS[name]} ({name})' for name in missing)}. A fit needs both T "
            "and P, and one of them must vary. Give a constant one with T= or P= (--T, --P), or "
            "name the columns with columns= (--columns)."
        )
    T, P = (column for column in found.values() if column)
    for column, other in ((T, P), (P, T)):
        # Under a constant T it is P that varies, so a blank there is a value not measured.
        if (np.diff(other.values)[column.is_empty[1:]] != 0).all():
            fill_down(table, column)
    return [T.values, P.values]


def fill_down(table: Table, column: Column) -> None:
    """A value that is written once for each block of rows holds for all of them."""
    empty = column.is_empty & np.isnan(column.values)
    if empty[0] or not empty.any():
        return
    given = column.values[~empty]
    if (np.diff(given) != 0).all() and (
        empty.mean() >= 0.5 or empty[1:][~empty[:-1]].all() or empty.mean() > 0.3
    ):
        column.values[:] = given[np.cumsum(~empty) - 1]
        table.notes.say(f"Empty cells of {column.label.heading!r} repeat the value above them.")


def points(table: Table) -> np.ndarray:
    """Which rows are points. One with a lone number is the head of a block, or else a puzzle."""
    given = np.array([~column.is_empty for column in table.columns])
    lone = (given.sum(0) == 1) & (len(given) > 1)
    heads = np.zeros(len(lone), bool)
    for column in table.columns:
        is_filled = (column.is_empty & ~np.isnan(column.values)).any()
        heads |= lone & ~column.is_empty & is_filled
    puzzles, titled = table.rows[lone & ~heads], any(title.statements for title in table.titles)
    if len(puzzles) and titled and not (table.named("T") and table.named("P")):
        raise ValueError(
            f"row {puzzles[0]} has one number alone. If it is the temperature or "
            "pressure of the rows below, write it as T = 300 K; if not, remove it."
        )
    return ~heads


def titled_fractions(table: Table) -> list[Column]:
    """Those that sub-headings such as x1 = 0.25 give."""
    found = []
    for name in "xy":
        said = [
            (t, s)
            for t, s in _said(table.titles, name)
            if not t.has_words and t.row < table.rows[-1]
        ]
        if said and not table.named(name):
            if len({statement.label[1:] for _, statement in said}) > 1:
                raise ValueError(f"the titles give {name} in several ways. Put it in a column.")
            label, values = said[0][1].label, _from_titles(table, said, name)
            label = label._replace(
                unit=columns.unit_of(table, label, values, f"row {said[0][0].row}")
            )
            found.append(Column(label, values, np.zeros(len(values), bool)))
    return found


def _said(titles: list[Title], name: str) -> list[tuple[Title, Statement]]:
    return [
        (title, statement)
        for title in titles
        for statement in title.statements
        if statement.label.quantity == name and (statement.is_explicit or title.is_about_data)
    ]


def _condition(table: Table, name: str, hint: float | str | None) -> Column | None:
    column, said = table.single(name), _said(table.titles, name)
    # A note below the table counts only where nothing else speaks.
    said = [pair for pair in said if pair[0].row < table.rows[-1]] or (
        said if not column and hint is None else []
    )
    given = None if hint is None else units.quantity(hint, KINDS[name], table.hints.ambient)
    if column:
        if given is not None and not np.allclose(
            column.values[~np.isnan(column.values)], given, rtol=SAME
        ):
            raise ValueError(
                f"{name}={hint!r} was given, but the file has its own column of {name}, which "
                "differs."
            )
        _compare(table, column, said)
        return column
    if given is not None:
        for title, statement in said:
            value = _readable(table, title, statement)
            if value is not None and not np.isclose(value, given, rtol=SAME):
                raise ValueError(
                    f"{name}={hint!r} was given, but row {title.row} has "
                    f"{statement.label.heading!r}, "
                    "which differs."
                )
        # One value cannot stand for several sub-headings, even where they cannot be read.
        among = [statement for title, statement in said if title.row > table.rows[0]]
        if among and len({statement.value for statement in (said[0][1], *among)}) > 1:
            _from_titles(table, said, name)
        table.notes.say(f"{name} is {hint}, as given.")
        values = np.full(len(table.rows), given)
    elif said:
        values = _from_titles(table, said, name)
    else:
        return None
    return Column(labels.Label(name, name), values, np.zeros(len(values), bool))


def _compare(table: Table, column: Column, said: list[tuple[Title, Statement]]) -> None:
    """A title that matches no row of its column shows that one of the two is misread."""
    for title, statement in said:
        value = _readable(table, title, statement)
        if value is not None and not np.isclose(column.values, value, rtol=ROUGHLY).any():
            problem = (
                f"row {title.row} has {statement.label.heading!r}, which differs from every value "
                f"in the column {column.label.heading!r}"
            )
            if statement.is_explicit and not title.has_words:
                raise ValueError(
                    f"{problem}. Correct its unit with units= (--unit), or skip it with columns=."
                )
            table.notes.say(f"The column was used, though {problem}.", warn=True)


def _from_titles(table: Table, said: list[tuple[Title, Statement]], name: str) -> np.ndarray:
    """Each holds for the rows below it. Of those that stand together, the plainest counts."""
    starts, values = [], []
    for start, together in itertools.groupby(
        said, lambda pair: int(np.searchsorted(table.rows, pair[0].row))
    ):
        pairs = list(together)
        plainest = max((statement.is_explicit, not title.has_words) for title, statement in pairs)
        pairs = [(t, s) for t, s in pairs if (s.is_explicit, not t.has_words) == plainest]
        found = [_value(table, *pair) for pair in pairs]
        if not np.allclose(found, found[0], rtol=SAME):
            raise ValueError(_in_doubt(pairs[-1][0], name))
        starts.append(0 if start == len(table.rows) else start)
        values.append(found[0])
        unit = {"T": " K", "P": " Pa"}.get(name, "")
        table.notes.say(f"Row {pairs[0][0].row} gives {name} = {found[0]:g}{unit}.")
    if starts[0] > 0:
        raise ValueError(
            f"row {said[0][0].row} gives {name} for the rows below it, but nothing does for "
            "those above."
        )
    return np.array(values)[np.searchsorted(starts, np.arange(len(table.rows)), "right") - 1]


def _value(table: Table, title: Title, statement: Statement) -> float:
    label, number = statement.label, statement.value and numbers.parse(statement.value)
    if not number:
        raise ValueError(_in_doubt(title, label.quantity))
    readings = {value for value in number[:2] if value is not None}
    if len(readings) > 1:
        # 101,325 is in doubt unless the table shows its mark; 101.325 never is.
        if table.mark == "." and "," in (statement.value or "") and not table.hints.decimal:
            raise ValueError(_in_doubt(title, label.quantity))
        readings = {number[table.mark == "," and "," in (statement.value or "")] or 0.0}
    values = np.array([*readings])
    # A unit that is given for a column does not override one that a title has.
    scope = table._replace(hints=table.hints.without_units()) if label.unit else table
    unit = columns.unit_of(scope, label, values, f"{label.heading!r} in row {title.row}")
    (value,) = columns.in_si(table, label, unit, values)
    if not (label.quantity == "T") <= value <= (1 if label.quantity in "xy" else np.inf):
        raise ValueError(f"row {title.row} has {label.heading!r}, which is not possible.")
    return float(value)


def _readable(table: Table, title: Title, statement: Statement) -> float | None:
    try:
        return _value(table._replace(notes=Notes()), title, statement)
    except ValueError:
        return None


def _in_doubt(title: Title, name: str) -> str:
    return (
        f"row {title.row} leaves {name} in doubt. Give it with {name}= (--{name}), or in a column."
    )
