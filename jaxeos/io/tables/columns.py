"""Which of a block's columns to use, and their numbers in SI units."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxeos.databank.names import is_substance
from jaxeos.io import units
from jaxeos.io.tables import numbers
from jaxeos.io.tables.cells import UNSAVED_FORMULA
from jaxeos.io.tables.labels import KINDS, Label, is_partial_pressure
from jaxeos.io.tables.layout import Block
from jaxeos.io.tables.notes import Hints, Notes
from jaxeos.io.tables.titles import Title
from jaxeos.io.units import Unit

# Unlabelled temperatures in this range are read as kelvin, with a warning.
LIKELY_KELVIN = (200.0, 1000.0)
# A power of ten in a heading can be meant either way round. These tell the wrong way, in SI.
LIKELY = {"pressure": (1.0, 1e10), "density": (1e-6, 2e5), "volume": (5e-6, 1e6)}
LIKELY |= {"temperature": (1.0, 2e4), "energy": (10.0, 1e6)}
REPEAT_TOLERANCE = 0.01
_SURE, _BY_MASS, _WEAK, _UNKNOWN = range(4)

Cells = Sequence[str | float]


class Column(NamedTuple):
    """A fraction's `label.unit` says whether it is by mass. `is_empty` marks cells with nothing."""

    label: Label
    values: np.ndarray
    is_empty: np.ndarray


class Table(NamedTuple):
    columns: list[Column]
    texts: list[tuple[Label, list[str]]]
    rows: np.ndarray  # Their numbers in the file.
    titles: list[Title]
    mark: str
    hints: Hints
    notes: Notes

    def named(self, quantity: str) -> list[Column]:
        return [column for column in self.columns if column.label.quantity == quantity]

    def single(self, quantity: str) -> Column | None:
        """The one column of a quantity. One given twice, as in two units, must agree."""
        found = self.named(quantity)
        for other in found[1:]:
            differs = np.abs(other.values - found[0].values) > REPEAT_TOLERANCE * np.abs(
                other.values
            )
            if differs.any():
                raise ValueError(
                    f"the columns {found[0].label.heading!r} and {other.label.heading!r} both "
                    f"give {quantity}, but differ in row {self.rows[differs.argmax()]}. "
                    "Say which to use with columns= (--columns)."
                )
            found[0].values[:] = np.where(np.isnan(found[0].values), other.values, found[0].values)
        return found[0] if found else None


def read_columns(block: Block, hints: Hints, notes: Notes, stated: Sequence[str] = ()) -> Table:
    """`stated` quantities have a value from a title or a hint, and need no doubtful column."""
    cells = {
        at: _without_dittos([row.cells[at] if at < len(row.cells) else "" for row in block.rows])
        for at in block.labels
    }
    texts = [
        (label, list(map(str, cells[at])))
        for at, label in block.labels.items()
        if label.quantity not in KINDS
    ]
    chosen = _chosen(block.labels, cells, hints, notes, stated)
    plain = {at: numbers.plain_column(cells[at]) for at in chosen}
    is_plain = hints.decimal != "," and all(values is not None for values in plain.values())
    parsed = {at: list(map(numbers.parse, cells[at])) for at in chosen if not is_plain}
    rows = [row.number for row in block.rows]
    mark = hints.decimal or numbers.decimal_mark(
        item for at in parsed for item in zip(rows, cells[at], parsed[at], strict=True)
    )
    table = Table([], texts, np.array(rows), block.titles, mark, hints, notes)
    for at, label in chosen.items():
        values, percent = (
            _values(table, label, cells[at], parsed[at])
            if parsed
            else (np.asarray(plain[at]), False)
        )
        unit = unit_of(table, label, values, f"the column {label.heading!r}")
        converted = np.where(percent, values / 100, in_si(table, label, unit, values))
        _check(table, label, unit, converted, cells[at])
        is_empty = np.array([cell == "" for cell in cells[at]])
        table.columns.append(Column(label._replace(unit=unit), converted, is_empty))
        notes.say(
            f"Column {label.heading!r} is {_described(label, unit)}.",
            warn=bool(label.is_weak and label.name),
        )
    return table


def _without_dittos(cells: list[str | float]) -> list[str | float]:
    if not numbers.DITTO.isdisjoint(cells):
        for at in range(1, len(cells)):
            cells[at] = cells[at - 1] if cells[at] in numbers.DITTO else cells[at]
    return cells


def _chosen(
    labels: dict[int, Label],
    cells: dict[int, list[str | float]],
    hints: Hints,
    notes: Notes,
    stated: Sequence[str],
) -> dict[int, Label]:
    """Of each quantity, the columns that are best understood."""
    usable = {}
    for at, label in labels.items():
        if label.quantity not in KINDS:
            notes.say(f"Column {label.heading!r} is the {label.quantity}.")
        elif label.is_derived:
            notes.left_out(f"column {label.heading!r}", "it is calculated, or an uncertainty")
        elif all(numbers.parse(cell) is numbers.BLANK for cell in cells[at]):
            notes.left_out(f"column {label.heading!r}", "it is empty")
        else:
            usable[at] = label
    usable = {at: _judged(label, list(usable.values()), hints) for at, label in usable.items()}
    chosen = {}
    for at, label in usable.items():
        rivals = [other for other in usable.values() if other.quantity == label.quantity]
        rivals = [
            other
            for other in rivals
            if None in (label.number, other.number)
            or label.number == other.number
            or _rank(label, hints) == _BY_MASS
        ]
        best = min(_rank(other, hints) for other in rivals)
        if _rank(label, hints) > best or (best >= _WEAK and label.quantity in stated):
            notes.left_out(f"column {label.heading!r}", f"{label.quantity} is given more plainly")
        elif best == _UNKNOWN and is_partial_pressure(label) and not hints.columns:
            raise ValueError(
                f"the column {label.heading!r} seems to hold partial pressures. Give their sum as "
                "P and their shares as y, or name the columns with columns= (--columns)."
            )
        elif label.unknown_words:
            raise ValueError(
                f"the column {label.heading!r} has {label.unknown_words!r}, which is not "
                "understood. "
                f"Say whether it is the measured {label.quantity} by naming the columns in order "
                "with columns= (--columns), and - for one to skip."
            )
        else:
            chosen[at] = label
    return chosen


def _judged(label: Label, others: list[Label], hints: Hints) -> Label:
    """A word after x or y must name a substance, or be used throughout as if it did."""
    if label.quantity not in "xy" or not label.name:
        return label
    given = [component.name.lower() for component in hints.components or ()]
    fractions = [other for other in others if other.quantity in "xy"]
    throughout = all(other.name and other.number is None for other in fractions)
    throughout &= len({other.quantity for other in fractions}) == 1 or any(
        other.name == label.name and other.quantity != label.quantity for other in fractions
    )
    if label.name.lower() in given or is_substance(label.name) or throughout:
        return label
    return label._replace(name=None, unknown_words=label.name)


def _rank(label: Label, hints: Hints) -> int:
    if label.unknown_words or label.unknown_unit:
        return _UNKNOWN
    return (
        _WEAK if label.is_weak else _BY_MASS if label.unit and label.unit.basis == "mass" else _SURE
    )


def _values(
    table: Table, label: Label, cells: Cells, parsed: list[numbers.Number | None]
) -> tuple[np.ndarray, np.ndarray]:
    side, is_fraction = int(table.mark == ","), label.quantity in "xy"
    for row, cell, number in zip(table.rows.tolist(), cells, parsed, strict=True):
        if cell == UNSAVED_FORMULA:
            raise ValueError(
                f"row {row} has a formula with no stored value in the column {label.heading!r}. "
                "Open the workbook in a spreadsheet program, and save it."
            )
        if number is None or number[side] is None or (number.is_percent and not is_fraction):
            raise ValueError(
                f"row {row} has {str(cell)[:60]!r} in the column {label.heading!r}, which is "
                "not a number."
            )
    return (
        np.array([number[side] for number in parsed if number], float),
        np.array([number.is_percent for number in parsed if number]),
    )


def unit_of(table: Table, label: Label, values: np.ndarray, place: str) -> Unit:
    """From the hint, the label or the titles, with any power of ten in its factor."""
    quantity, kind = label.quantity, KINDS[label.quantity]
    hinted = table.hints.units.get(quantity)
    hint = units.require_unit(hinted, kind) if hinted else None
    titled = {title.units[quantity] for title in table.titles if quantity in title.units}
    if label.unknown_unit and not hint:
        raise ValueError(
            f"{place} has the unknown unit {label.unknown_unit!r}. If it is the "
            f"{'mole or mass fraction' if kind == 'fraction' else kind} itself, give one of "
            f"{units.EXAMPLES[kind]} with {_unit_hint(quantity)}. If not, convert it, or skip it "
            "with columns= (--columns)."
        )
    if kind == "fraction":
        return _fraction_unit(table, label, hint, titled, place)
    unit = hint or label.unit or (titled.pop() if len(titled) == 1 else None)
    likely = LIKELY_KELVIN[0] <= np.nanmin(values) <= np.nanmax(values) <= LIKELY_KELVIN[1]
    if kind == "temperature" and not unit and likely:
        table.notes.say(
            f"{place[0].upper()}{place[1:]} has no unit, and was read as kelvin. Settle it "
            f"with {_unit_hint('T')}.",
            warn=True,
        )
        unit = Unit(1, name="K")
    # A column headed K alone may hold K-values.
    if not unit or (label.heading.strip() == "K" and not hint and not likely):
        raise ValueError(
            f"{place} has no unit. Give one of {units.EXAMPLES[kind]} with {_unit_hint(quantity)}."
        )
    said_gauge = label.unit and label.unit.basis == "gauge"
    if (
        kind == "pressure"
        and not unit.basis
        and (said_gauge or any(t.is_gauge for t in table.titles))
    ):
        unit = unit._replace(basis="gauge")
    if label.power and not (hinted and units.has_power(hinted)):
        unit = unit._replace(
            factor=unit.factor / 10.0**label.power, offset=unit.offset * 10.0**label.power
        )
    return unit


def _fraction_unit(
    table: Table, label: Label, hint: Unit | None, titled: set[Unit], place: str
) -> Unit:
    own, scales = label.unit or Unit(1), [title for title in table.titles if title.other_scale]
    is_bare = own.factor == 1 and not label.power
    if scales and is_bare and not hint and not own.basis:
        raise ValueError(
            f"row {scales[0].row} speaks of {scales[0].other_scale!r}. Say what {place} holds, "
            f'with {_unit_hint(label.quantity)}, or a factor such as "1e-3".'
        )
    bases = {unit.basis for unit in titled} - {""}
    basis = (hint and hint.basis) or own.basis or "".join(bases)
    if basis not in ("", "mole", "mass"):
        raise ValueError(
            f"{place} may hold mass or mole fractions, since the file or columns= speaks of both. "
            f'Say which, with {_unit_hint(label.quantity)} or "mass fraction".'
        )
    factor = own.factor / 10.0**label.power
    if hint and label.power and hint.factor not in (1, factor):
        raise ValueError(
            f"{place} has a factor of its own, which differs from the unit that was given."
        )
    if hint and not label.power:
        factor = hint.factor
    elif is_bare and not own.basis:
        factor = min((unit.factor for unit in titled), default=1)
    return Unit(factor, basis=basis)


def in_si(table: Table, label: Label, unit: Unit, values: np.ndarray) -> np.ndarray:
    converted = unit.to_si(values)
    if unit.basis == "gauge":
        if table.hints.ambient is None:
            raise ValueError(
                f"{label.heading!r} is a gauge pressure. Give the ambient pressure to add to it, "
                'as in ambient="1atm" (--ambient 1atm).'
            )
        return converted + table.hints.ambient
    if unit.mass_power and label.quantity == "h":
        raise ValueError(f"the column {label.heading!r} is by mass. Give it for a mole of mixture.")
    if unit.mass_power:
        molar_mass = table.hints.components and table.hints.components[0].molar_mass
        if not molar_mass:
            raise ValueError(
                f"the column {label.heading!r} is by mass, so it needs a molar mass: give "
                "component=."
            )
        return converted * molar_mass**unit.mass_power
    return converted


def _check(table: Table, label: Label, unit: Unit, values: np.ndarray, cells: Cells) -> None:
    kind = KINDS[label.quantity]
    if label.quantity in ("h_liquid", "h_vapor", "h"):  # They have either sign.
        return
    is_scaled = label.power or units.has_power(unit.name)
    if kind == "fraction":
        bad = (values < 0) | (values > 1)
    elif kind == "temperature" or (is_scaled and label.quantity not in table.hints.units):
        bad = (values < LIKELY[kind][0]) | (values > LIKELY[kind][1])
    else:
        bad = (values <= 0) | np.isinf(values)
    if bad.any():
        remedy = "If it is in per cent" if kind == "fraction" else "If its unit is another"
        example = (
            "%" if kind == "fraction" else "1e5 Pa" if is_scaled and kind == "pressure" else None
        )
        raise ValueError(
            f"row {table.rows[bad.argmax()]} has {cells[int(bad.argmax())]} in the column "
            f"{label.heading!r}, which is no possible {kind}. {remedy}, say so with "
            f"{_unit_hint(label.quantity, example)}."
        )


def _described(label: Label, unit: Unit) -> str:
    if label.quantity not in "xy":
        scale = f" times 1e{-label.power}" if label.power else ""
        gauge = ", with the ambient pressure added" if unit.basis == "gauge" else ""
        return f"{label.quantity}, in {unit.name}{scale}{gauge}"
    owner = "" if label.number is None else str(label.number)
    owner += f" of {label.name}" if label.name else ""
    scale = "" if unit.factor == 1 else f" in units of {unit.factor:g}"
    return f"{label.meaning}{owner}, a {unit.basis or 'mole'} fraction{scale}"


def _unit_hint(quantity: str, example: str | None = None) -> str:
    usual = {"temperature": "K", "pressure": "bar", "fraction": "molefraction"}
    example = example or usual.get(KINDS[quantity], "...")
    return f'units={{"{quantity}": "{example}"}} (--unit {quantity}={example.replace(" ", "")})'
