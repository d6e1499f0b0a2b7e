"""Which component each column of mole fractions belongs to."""

import re
from typing import Any

import numpy as np

from jaxeos.databank.constants import resolve_or_name
from jaxeos.fitting.measurements import DataWarning
from jaxeos.io.tables.columns import Column, Table
from jaxeos.models import validity
from jaxeos.models.component import Component

SUM_TOLERANCE = 0.02

Components = tuple[Component, ...]


def identity(component: Component) -> str:
    return component.cas or component.name.lower()


def compositions(
    table: Table, hinted: Components | None
) -> tuple[np.ndarray, np.ndarray, Components | None]:
    """x and y, with a column for each component, in the hinted order if there is one."""
    every = [*table.named("x"), *table.named("y")]
    columns = [column for column in every if not np.isnan(column.values).all()]
    if not columns:
        raise ValueError(
            "there is no column of x or y. If it has another heading, use columns= (--columns)."
        )
    base = 0 if any(column.label.which == 0 for column in table.columns) else 1
    stated = _stated(table)
    named = {
        c.label.which: resolve_or_name(c.label.which)
        for c in columns
        if isinstance(c.label.which, str)
    }
    known = stated if stated and all(component.cas for component in stated) else hinted or stated
    order = [identity(component) for component in known or ()] or list(
        dict.fromkeys(map(identity, named.values()))
    )

    def place(column: Column) -> int:
        which = column.label.which
        if not isinstance(which, str):
            return 0 if which is None else which - base
        if identity(named[which]) not in order:
            raise ValueError(
                f"the column {column.label.heading!r} is for none of the components "
                f"{', '.join(c.name for c in known or ())}. "
                "Say which it is with columns= (--columns), as x1 or x2."
            )
        return order.index(identity(named[which]))

    places = list(map(place, columns))
    count = max(2, max(places) + 1, len(known or ()))
    if known and len(known) < count:
        raise ValueError(
            f"the columns are for {count} components, but the components given are {len(known)}."
        )
    if not known and named:
        # A file that names one of two components still fixes which comes first.
        found = list({identity(component): component for component in named.values()}.values())
        known = (
            *found,
            *(Component(f"component {index + 1}") for index in range(len(found), count)),
        )
    x, y = (_phase(table, name, columns, places, count) for name in ("x", "y"))
    if (y[:, 0] == 0).all() and len(y) > 2 and (x[:, 0] > 0.05).any():
        validity.warn("y is 0 in every row, and was read as not measured.", DataWarning)
        y[:] = np.nan
    positions = (
        reordering(known, hinted) if known and hinted and known is not hinted else slice(None)
    )
    return x[:, positions], y[:, positions], hinted or known


def reordering(own: Components, hinted: Components) -> list[int]:
    """The file's column for each hinted component."""
    theirs = [identity(component) for component in own]
    if len(own) == len(hinted):
        if sorted(theirs) == sorted(map(identity, hinted)):
            return [theirs.index(identity(component)) for component in hinted]
        if not any(component.cas for component in hinted):
            return list(range(len(own)))
    listed, given = (" + ".join(component.name for component in group) for group in (own, hinted))
    raise ValueError(f"the file is for {listed}, not {given}.")


def _stated(table: Table) -> Components | None:
    """The components that columns of names, or a row "components: a + b", give."""
    names: dict[Any, str] = {}
    for column in table.named("fluid"):
        distinct = sorted({name.lower(): name for name in column.values.tolist() if name}.values())
        if len(distinct) > 1:
            raise ValueError(
                f"the column {column.label.heading!r} names several fluids: "
                f"{', '.join(distinct[:4])}. Keep one system in a file."
            )
        names |= {column.label.which: distinct[0]} if distinct else {}
    listed = [names[which] for which in sorted(names)]
    for row in table.notes:
        if not listed and (
            match := re.search(r"components\s*:\s*(.+ \+ .+?)[\s,;\"]*$", row.text, re.IGNORECASE)
        ):
            listed = match[1].split(" + ")
    return tuple(map(resolve_or_name, listed)) if len(listed) > 1 else None


def _phase(
    table: Table, name: str, columns: list[Column], places: list[int], count: int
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
        rows = ", ".join(str(table.rows[index].number) for index in np.flatnonzero(blank)[:10])
        validity.warn(
            f"Every {name} is 0 in row {rows}, and was read as not measured.", DataWarning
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
            f"in row {table.rows[bad.argmax()].number} the fractions {name} sum to "
            f"{total[bad][0]:.4g}, which does not fix a mixture of {count} components. If there "
            "are more, list them with components= (--components)."
        )
    return np.where(gaps & (missing == 1)[:, None], np.maximum(1 - total, 0)[:, None], fractions)
