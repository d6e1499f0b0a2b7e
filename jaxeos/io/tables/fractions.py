"""Which component each column of fractions belongs to, and the mole fractions that they give."""

import numpy as np

from jaxeos.databank.constants import resolve_or_name
from jaxeos.io.tables import conditions
from jaxeos.io.tables.columns import Column, Table
from jaxeos.io.tables.notes import listed
from jaxeos.models.component import Component

SUM_TOLERANCE = 0.02
NO_FRACTIONS = (
    "there is no column of a measured x or y. If it has another heading, use columns= (--columns)."
)

Components = tuple[Component, ...]


def identity(component: Component) -> str:
    return component.cas or component.name.lower()


def compositions(table: Table) -> tuple[np.ndarray, np.ndarray, Components | None]:
    """x and y, with a column for each component, in the hinted order if there is one."""
    columns, hinted = [*table.named("x"), *table.named("y")], table.hints.components
    if len({column.label.quantity for column in columns}) == 1:
        for column in columns:  # With no fraction at all, such a row would be no point.
            conditions.fill_down(table, column)
    columns += conditions.titled_fractions(table)
    if not columns:
        raise ValueError(NO_FRACTIONS)
    base = 0 if any(column.label.number == 0 for column in columns) else 1
    named = {c.label.name: _resolve(c.label.name, hinted) for c in columns if c.label.name}
    stated = _stated(table) or _numbered(columns, named, base, hinted)
    known = stated if stated and all(component.cas for component in stated) else hinted or stated
    order = list(dict.fromkeys(map(identity, known or named.values())))

    def place(column: Column) -> int:
        index, name = column.label.number, column.label.name
        if not name:
            return 0 if index is None else index - base
        own = identity(named[name])
        if own not in order or (index is not None and order.index(own) != index - base):
            raise ValueError(
                f"the column {column.label.heading!r} does not fit the components "
                f"{', '.join(c.name for c in known or named.values())}. "
                "Say which it is with columns= (--columns), as x1 or x2."
            )
        return order.index(own)

    places = list(map(place, columns))
    count = max(2, max(places) + 1, len(known or ()))
    if known and len(known) < count:
        raise ValueError(
            f"the columns are for {count} components, but the components given are {len(known)}."
        )
    if not known and named:
        # A file that names one of two components still fixes which comes first.
        known = _padded(dict(enumerate({identity(c): c for c in named.values()}.values())), count)
    x, y = (_phase(table, name, columns, places, count, known) for name in ("x", "y"))
    if (y[:, 0] == 0).all() and len(y) > 2 and (x[:, 0] > 0.05).any():
        table.notes.say("y is 0 in every row, and was read as not measured.", warn=True)
        y[:] = np.nan
    positions = reordering(known, hinted) if known and hinted and known is not hinted else None
    if positions and positions != sorted(positions):
        table.notes.say(f"The file's order, {_joined(known or ())}, was changed to the one given.")
    return x[:, positions or slice(None)], y[:, positions or slice(None)], hinted or known


def _resolve(name: str, hinted: Components | None) -> Component:
    own = (component for component in hinted or () if component.name.lower() == name.lower())
    return next(own, None) or resolve_or_name(name)


def _joined(components: Components) -> str:
    return " + ".join(component.name for component in components)


def _padded(placed: dict[int, Component], count: int) -> Components:
    return tuple(placed.get(at) or Component(f"component {at + 1}") for at in range(count))


def _numbered(
    columns: list[Column], named: dict[str, Component], base: int, hinted: Components | None
) -> Components | None:
    """The order that headings such as "x1 (ethanol)" give."""
    labels = [column.label for column in columns]
    placed = {
        label.number - base: named[label.name]
        for label in labels
        if label.name and label.number is not None
    }
    if not placed:
        return None
    count = max(
        2,
        *(label.number - base + 1 for label in labels if label.number is not None),
        len(hinted or ()),
    )
    others = [c for c in hinted or () if identity(c) not in map(identity, placed.values())]
    if hinted and len(others) == count - len(placed):
        placed |= zip([at for at in range(count) if at not in placed], others, strict=True)
    return _padded(placed, count)


def reordering(own: Components, hinted: Components) -> list[int]:
    """The file's column for each hinted component."""
    theirs = [identity(component) for component in own]
    if len(own) == len(hinted):
        if sorted(theirs) == sorted(map(identity, hinted)):
            return [theirs.index(identity(component)) for component in hinted]
        if not any(component.cas for component in hinted):
            return list(range(len(own)))
    raise ValueError(f"the file is for {_joined(own)}, not {_joined(hinted)}.")


def _stated(table: Table) -> Components | None:
    """The components that columns of names, or a title such as "a (1) + b (2)", give."""
    names: dict[int, str] = {}
    for label, cells in table.texts:
        distinct = sorted({name.lower(): name for name in set(cells) if name}.values())
        if label.quantity != "source" and len(distinct) > 1:
            raise ValueError(
                f"the column {label.heading!r} names several fluids: "
                f"{', '.join(distinct[:4])}. Keep one system in a file."
            )
        names |= {label.number or 0: distinct[0]} if distinct and label.quantity == "fluid" else {}
    titles = [title for title in table.titles if title.system and title.row < table.rows[-1]]
    for title in titles:
        if title.row > table.rows[0] or title.is_ordered:
            earlier = next(t for t in titles if t.is_ordered or title.row > table.rows[0])
            if _identities(title.system) != _identities(earlier.system):
                raise ValueError(
                    f"row {earlier.row} is for {' + '.join(earlier.system)}, but row "
                    f"{title.row} for "
                    f"{' + '.join(title.system)}. Keep one system in a file."
                )
    ordered = [[names[at] for at in sorted(names)], *(t.system for t in titles if t.is_ordered)]
    found = next((tuple(map(resolve_or_name, group)) for group in ordered if len(group) > 1), None)
    hinted = [identity(component) for component in table.hints.components or ()]
    if not found and titles and _identities(titles[0].system) == hinted[::-1]:
        table.notes.say(
            f"Row {titles[0].row} has the components in the other order; x1 was taken as that of "
            f"{(table.hints.components or ())[0].name}, as given.",
            warn=True,
        )
    return found


def _identities(names: tuple[str, ...]) -> list[str]:
    return [identity(resolve_or_name(name)) for name in names]


def mole_fractions(by_mass: np.ndarray, components: Components | None, what: str) -> np.ndarray:
    masses = [component.molar_mass for component in components or ()]
    if not masses or None in masses:
        raise ValueError(
            f"{what} holds mass fractions, which need each component's molar mass. Name the "
            "components in order with components= (--components)."
        )
    moles = by_mass / np.array(masses)
    return moles / moles.sum(-1, keepdims=True)


def _phase(
    table: Table,
    name: str,
    columns: list[Column],
    places: list[int],
    count: int,
    known: Components | None,
) -> np.ndarray:
    fractions = np.full((len(table.rows), count), np.nan)
    seen: dict[int, str] = {}
    for column, place in zip(columns, places, strict=True):
        if column.label.quantity == name:
            if place in seen:
                raise ValueError(
                    f"the columns {seen[place]!r} and {column.label.heading!r} give the same "
                    "fraction. Choose with columns= (--columns)."
                )
            fractions[:, place], seen[place] = column.values, column.label.heading
    if (blank := (fractions == 0).all(1)).any():
        rows = listed(table.rows[blank].tolist())
        table.notes.say(
            f"Every {name} is 0 in row {rows}, and was read as not measured.", warn=True
        )
        fractions[blank] = np.nan
    gaps, total = np.isnan(fractions), np.nansum(fractions, axis=1)
    missing = gaps.sum(1)
    bad = (
        (total > 1 + SUM_TOLERANCE)
        | ((missing == 0) & (total < 1 - SUM_TOLERANCE))
        | ((missing > 1) & (missing < count))
    )
    if bad.any():
        raise ValueError(
            f"in row {table.rows[bad.argmax()]} the fractions {name} sum to "
            f"{total[bad][0]:.4g}, which does not fix a mixture of {count} components. If there "
            "are more, list them with components= (--components)."
        )
    whole = np.where(gaps & (missing == 1)[:, None], np.maximum(1 - total, 0)[:, None], fractions)
    own = [column.label for column in columns if column.label.quantity == name]
    by_mass = [label for label in own if label.unit and label.unit.basis == "mass"]
    if by_mass and len(by_mass) < len(own):
        raise ValueError(
            f"the columns of {name} are partly by mass. Choose with columns= (--columns)."
        )
    return mole_fractions(whole, known, f"the column {own[0].heading!r}") if by_mass else whole
