"""What `jaxeos pvt` writes."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import jaxeos as jx
from jaxeos.cli import options
from jaxeos.files import write_csv
from jaxeos.pvt.decks.writing import check_fits
from jaxeos.pvt.measurements import KINDS
from jaxeos.pvt.reports import Report
from jaxeos.results import stacked


class ReportFiles(NamedTuple):
    """Each method gives the paths that it wrote."""

    paths: dict[str, Path]
    units: str
    overwrite: bool

    def tables(self, results: dict[str, Report]) -> list[Path]:
        """The runs of one kind of test share a file."""
        written = []
        for kind in KINDS:
            runs = [own.table(self.units) for label, own in results.items() if kind in label]
            if runs and (path := self.paths.get(f"-{kind}.csv")):
                numbers = [np.full(len(own["status"]), at) for at, own in enumerate(runs, 1)]
                write_csv(path, {"test": np.concatenate(numbers)} | stacked(runs), self.overwrite)
                written.append(path)
        return written

    def fluid(self, model: jx.Model, z: np.ndarray, T: float, deck: Path | None) -> list[Path]:
        """A new deck keeps the units and the other keywords of one that was read."""
        table, saved, new_deck = (self.paths[end] for end in ("-composition.csv", ".json", ".e300"))
        names = np.array([own.name for own in model.components])
        write_csv(table, {"component": names, "mole fraction": z}, self.overwrite)
        jx.save(model, saved, overwrite=self.overwrite)
        try:
            check_fits(model)
        except ValueError as error:
            options.warn(f"No deck was written. {error}")
            return [table, saved]
        units = None if deck else "field" if self.units == "field" else "metric"
        jx.write_e300(model, z, new_deck, units=units, T=T, like=deck, overwrite=self.overwrite)
        return [table, saved, new_deck]

    def plot(self, results: dict[str, Report], measured: Any, before: dict[str, Report]) -> Path:
        from jaxeos.plot import reservoir, style

        ax: Any = reservoir.draw(reservoir.panels_of_all(results, measured, before), self.units)[0]
        style.save_figure(ax.figure, self.paths[".png"], self.overwrite)
        return self.paths[".png"]
