"""What every result can do: report its status, print, and become a table."""

import dataclasses
import html
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, dataclass_transform

import jax
import numpy as np

from jaxeos.files import PathLike, write_csv
from jaxeos.kernels.tracing import is_traced
from jaxeos.numerics.status import Status

if TYPE_CHECKING:
    import pandas

# NumPy arrays from a plain call, JAX arrays under a transformation.
Values = Any

PRINTED_ROWS = 10
_UNITS = {
    "T": "K",
    "P": "Pa",
    "B": "m3_mol",
    "C": "m6_mol2",
    "speed_of_sound": "m_s",
    "joule_thomson": "K_Pa",
    "flow": "mol_s",
    "molar_mass": "kg_mol",
    **dict.fromkeys(("rho", "rho_liquid", "rho_vapor"), "mol_m3"),
    **dict.fromkeys(("h", "h_res", "h_vap", "u", "U", "g_excess", "h_excess"), "J_mol"),
    **dict.fromkeys(("v", "V", "v_excess"), "m3_mol"),
    **dict.fromkeys(("s", "s_res", "cp", "cp_res", "cv"), "J_mol_K"),
}


class Tabular:
    """Anything that can be laid out as named columns."""

    _shown_rows: ClassVar[int | None] = PRINTED_ROWS

    def table(self) -> dict[str, np.ndarray]:
        """Columns of equal length, with a line for each point and units in the names."""
        raise NotImplementedError

    @property
    def _has_table(self) -> bool:
        return True

    def to_pandas(self) -> "pandas.DataFrame":
        """The table as a data frame."""
        import pandas

        return pandas.DataFrame(self.table())

    def to_csv(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the table, whole or not at all. Only with `overwrite` is a file replaced."""
        write_csv(path, self.table(), overwrite)

    def _repr_html_(self) -> str | None:
        """For a notebook: what `repr` says, with a real table."""
        if not self._has_table:
            return None
        columns = self.table()
        headings, *rows = zip(*_cells(columns, self._shown_rows), strict=True)
        lines = [_html_row("th", headings), *(_html_row("td", row) for row in rows)]
        prose = repr(self).replace(format_table(columns, self._shown_rows), "").strip()
        return f"<pre>{html.escape(prose)}</pre><table>{''.join(lines)}</table>"


class Result(Tabular):
    """Arrays over a grid of points. Subclasses are made with `result`."""

    status: Values

    @property
    def ok(self) -> Values:
        """Whether each point was solved."""
        return self.status == Status.OK.value

    def table(self) -> dict[str, np.ndarray]:
        return with_status_names(named_columns(vars(self), np.shape(self.status)))

    @property
    def _has_table(self) -> bool:
        """Not while it is traced, nor if it holds a gradient."""
        return not is_traced(self) and np.asarray(self.status).dtype.kind == "i"

    def __repr__(self) -> str:
        name = type(self).__name__
        if not self._has_table:
            return f"{name}({', '.join(f'{key}={value!r}' for key, value in vars(self).items())})"
        counts = np.bincount(np.ravel(self.status), minlength=len(Status))
        tally = ", ".join(f"{counts[member]} {member.name}" for member in Status if counts[member])
        shape = np.shape(self.status)
        heading = f"{name}{f' of shape {shape}' if shape else ''}: {tally}"
        return f"{heading}\n{format_table(self.table())}"


_Result = TypeVar("_Result", bound=Result)


@dataclass_transform(frozen_default=True)
def result(cls: type[_Result]) -> type[_Result]:
    """Make a `Result` subclass a frozen dataclass and a pytree."""
    made = dataclasses.dataclass(cls, frozen=True, eq=False, repr=False)
    return jax.tree_util.register_dataclass(made)


def named_columns(fields: dict[str, Any], shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    """Flatten arrays that begin with `shape`; further axes give x1, x2, or x1_1, x1_2."""
    columns = {}
    for name, value in fields.items():
        if value is None:
            continue
        array = np.asarray(value)
        array = array.reshape(math.prod(shape), *array.shape[len(shape) :])
        if array.ndim == 1:
            columns[f"{name}_{_UNITS[name]}" if name in _UNITS else name] = array
        else:
            for index in np.ndindex(array.shape[1:]):
                columns[name + "_".join(str(at + 1) for at in index)] = array[:, *index]
    return columns


def with_status_names(columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return columns | {"status": np.array([member.name for member in Status])[columns["status"]]}


def stacked(tables: Sequence[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """One table from several, with NaN, or no text, where one lacks a column."""
    kinds = {name: column.dtype.kind for table in tables for name, column in table.items()}
    lengths = [len(next(iter(table.values()))) for table in tables]
    return {
        name: np.concatenate(
            [
                table.get(name, np.full(length, "" if kind in "UO" else np.nan))
                for table, length in zip(tables, lengths, strict=True)
            ]
        )
        for name, kind in kinds.items()
    }


def format_table(columns: dict[str, np.ndarray], most: int | None = PRINTED_ROWS) -> str:
    """Aligned text, with the middle left out of a table of more than `most` lines."""
    texts = []
    for column, cells in zip(columns.values(), _cells(columns, most), strict=True):
        pad = str.ljust if column.dtype.kind in "UO" else str.rjust
        texts.append([pad(cell, max(map(len, cells))) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*texts, strict=True))


def _cells(columns: dict[str, np.ndarray], most: int | None) -> Iterator[list[str]]:
    for name, column in columns.items():
        if most is None or len(column) <= most:
            yield [name, *map(_text, column)]
        else:
            yield [name, *map(_text, column[: most // 2]), "...", *map(_text, column[-most // 2 :])]


def _html_row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"


def _text(value: Any) -> str:
    return f"{value:.7g}" if isinstance(value, float) else str(value)
