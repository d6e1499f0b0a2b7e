"""What every test's result can do: become the table that a report prints, in its units."""

from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy import constants

from jaxeos.files import PathLike, write_csv
from jaxeos.kernels.tracing import array_module
from jaxeos.models import arguments
from jaxeos.numerics.grid import Fields, nan_unless
from jaxeos.numerics.status import Status
from jaxeos.results import Result, format_table, with_status_names


class Unit(NamedTuple):
    name: str = ""
    factor: float = 1.0
    offset: float = 0.0

    def from_si(self, value: Any) -> Any:
        return value / self.factor - self.offset


SYSTEMS = "si", "metric", "field"
SCF_PER_STB = constants.foot**3 / constants.barrel
_UNITS = {
    "pressure": (Unit("Pa"), Unit("bar", constants.bar), Unit("psia", constants.psi)),
    "temperature": (
        Unit("K"),
        Unit("C", 1, constants.zero_Celsius),
        Unit("F", constants.degree_Fahrenheit, 459.67),
    ),
    "density": (Unit("kg/m3"), Unit("kg/m3"), Unit("g/cm3", 1e3)),
    "gas ratio": (Unit("m3/m3"), Unit("m3/m3"), Unit("scf/STB", SCF_PER_STB)),
    "compressibility": (Unit("1/Pa"), Unit("1/bar", 1e-5), Unit("1/psi", 1 / constants.psi)),
}


def kind_of(name: str) -> str:
    """A quantity's name tells its kind, which is empty for a pure number."""
    if name in ("P", "P_saturation", "T"):
        return "temperature" if name == "T" else "pressure"
    if name.endswith(("gas_ratio", "gas_oil_ratio")):
        return "gas ratio"
    return next((kind for kind in _UNITS if name.endswith(kind)), "")


def unit_of(name: str, units: str) -> Unit:
    system = SYSTEMS.index(arguments.one_of("system of units", units, SYSTEMS))
    return _UNITS[kind_of(name)][system] if kind_of(name) else Unit()


class Report(Result):
    """A test's rows are on the last axis. A standard volume of gas is the ideal gas's."""

    # The fields that are printed: those of each row, and those of the whole test.
    _of_rows: ClassVar[tuple[str, ...]]
    _of_whole: ClassVar[tuple[str, ...]] = ()
    _shown_rows = None

    def table(self, units: str = "si") -> dict[str, np.ndarray]:
        """A line for each row of each test, in "si", "metric" or "field" units."""
        shape, columns = np.shape(getattr(self, self._of_rows[0])), {}
        for name in (*self._of_rows, *self._of_whole, "status"):
            values, unit = np.asarray(getattr(self, name)), unit_of(name, units)
            values = values[..., None] if values.ndim < len(shape) else values
            heading = f"{name}_{unit.name.replace('/', '_')}" if unit.name else name
            columns[heading] = np.broadcast_to(unit.from_si(values) if unit.name else values, shape)
        return with_status_names({name: column.ravel() for name, column in columns.items()})

    def to_csv(self, path: PathLike, *, overwrite: bool = False, units: str = "si") -> None:
        """Write the table, whole or not at all. Only with `overwrite` is a file replaced."""
        write_csv(path, self.table(units), overwrite)

    def report(self, units: str = "si") -> str:
        """The table as text. For one test, what holds for all its rows stands above them."""
        columns = self.table(units)
        is_one = np.ndim(getattr(self, self._of_rows[0])) <= 1
        whole = list(columns)[len(self._of_rows) : -1] if is_one else []
        lines = [f"{name}: {columns.pop(name)[0]:.6g}" for name in whole]
        return "\n".join([*lines, format_table(columns, None if is_one else 10)])

    def __repr__(self) -> str:
        if self._has_table and np.ndim(getattr(self, self._of_rows[0])) == 1:
            return f"{type(self).__name__}\n{self.report()}"
        return super().__repr__()


def first_failure(earlier: Any, later: Any) -> Any:
    return array_module(earlier, later).where(earlier != Status.OK.value, earlier, later)


def unless(is_possible: Any) -> Any:
    """A status."""
    where = array_module(is_possible).where
    return where(is_possible, np.int32(Status.OK), np.int32(Status.NO_SOLUTION))


def as_rows(rows: list[Fields]) -> Fields:
    """From each row's fields, with its status, to arrays that have NaN where a row failed."""
    xp = array_module(rows)
    axis = np.ndim(rows[-1]["status"])
    fields = {
        name: xp.stack(xp.broadcast_arrays(*(row[name] for row in rows)), axis) for name in rows[0]
    }
    return nan_unless(fields["status"] == Status.OK.value, fields)
