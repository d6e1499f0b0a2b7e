"""What the user tells a reader, and what the reader tells the user."""

import dataclasses
from collections.abc import Mapping, Sequence

from jaxeos.fitting.measurements import DataWarning
from jaxeos.io import units
from jaxeos.io.tables.labels import KINDS
from jaxeos.models import arguments, validity
from jaxeos.models.component import Component


@dataclasses.dataclass(frozen=True)
class Hints:
    """What a file does not say, or says wrongly."""

    units: Mapping[str, str]
    columns: Sequence[str | None] | None
    decimal: str | None
    components: tuple[Component, ...] | None
    ambient: float | None

    def __post_init__(self) -> None:
        for name, unit in self.units.items():
            units.require_unit(
                unit, KINDS[arguments.one_of("quantity in units=", name, list(KINDS))]
            )
        if self.decimal is not None:
            arguments.one_of("decimal mark", self.decimal, (".", ","))
        if self.ambient is not None and not 0 < self.ambient < 1e6:
            raise ValueError(f"ambient must be a pressure such as 1atm, not {self.ambient:g} Pa.")

    def without_units(self) -> "Hints":
        return dataclasses.replace(self, units={})


class Notes:
    """How a file was read. Anything that may be wrong is a warning too."""

    def __init__(self) -> None:
        self._lines: dict[str, bool] = {}

    def say(self, line: str, warn: bool = False) -> None:
        self._lines[line] = warn

    def left_out(self, what: str, why: str, warn: bool = False) -> None:
        self.say(f"Left out {what}: {why}.", warn)

    def close(self) -> tuple[str, ...]:
        """The lines, once the file is accepted."""
        for line in [line for line, warn in self._lines.items() if warn][:20]:
            validity.warn(line, DataWarning)
        return tuple(self._lines)


def listed(numbers: Sequence[int]) -> str:
    return ", ".join(map(str, numbers[:10])) + f" and {len(numbers) - 10} more" * (
        len(numbers) > 10
    )
