"""`jaxeos compare` over many files, of which any may be bad."""

import dataclasses
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import typer
from rich.console import Console
from rich.progress import track

import jaxeos as jx
from jaxeos.cli import options
from jaxeos.cli.systems import Entry
from jaxeos.files import write_csv
from jaxeos.fitting.measurements import MixtureData
from jaxeos.results import format_table, stacked

Table = dict[str, np.ndarray]


@dataclasses.dataclass
class Survey:
    """What `study` made of each system. Plots go into `folder`, if there is one."""

    study: Callable[[MixtureData], jx.Comparison]
    folder: Path | None
    overwrite: bool
    tables: list[Table] = dataclasses.field(default_factory=list)
    refused: list[dict[str, str]] = dataclasses.field(default_factory=list)
    errors: dict[str, str] = dataclasses.field(default_factory=dict)

    def run(self, entries: list[Entry]) -> None:
        for entry in track(entries, f"{len(entries)} files", console=Console(stderr=True)):
            with warnings.catch_warnings(record=True) as doubts:
                try:
                    for index, data in enumerate(entry.read()):
                        self._add(entry.label, f"-{index + 1}" if index else "", data)
                except (ValueError, OSError) as error:
                    self.errors[entry.label] = str(error)
            for message in dict.fromkeys(str(doubt.message) for doubt in doubts):
                typer.echo(f"Warning: {entry.label}: {message}", err=True)

    def _add(self, file: str, suffix: str, data: MixtureData) -> None:
        comparison = self.study(data)
        labels = {"file": file, "system": " + ".join(c.name for c in data.components or ())}
        for name, reason in comparison.refused.items():
            self.refused.append(labels | {"model": name, "reason": reason})
        if not comparison.fits:
            return
        repeated = {key: np.full(len(comparison.fits), text) for key, text in labels.items()}
        self.tables.append(repeated | comparison.table())
        if self.folder:
            self.folder.mkdir(exist_ok=True)
            draw_comparison(comparison, self.folder / f"{file}{suffix}.png", self.overwrite)

    def report(self, path: Path, as_json: bool) -> None:
        """Write the fits and print the ranking; only then raise for the files that failed."""
        table = stacked(self.tables)
        ranking = _ranking(table) if table else {}
        if table:
            write_csv(path, table, self.overwrite)
            options.report([path])
        if as_json:
            found = {"ranking": options.records(ranking), "fits": options.records(table)}
            options.print_json(found | {"refused": self.refused, "errors": self.errors})
        else:
            typer.echo(format_table(ranking, most=None))
            for item in self.refused:
                typer.echo(f"{item['file']}: {item['reason']}")
        if self.errors:
            causes = "".join(f"\n{name}: {why}" for name, why in self.errors.items())
            raise ValueError(f"{len(self.errors)} of the files could not be used.{causes}")
        if not table:
            raise ValueError("No model could be fitted to any of the files.")


def _ranking(table: Table) -> Table:
    """Each model over all the systems that it took, best mean rank first."""
    rows = {name: table["model"] == name for name in table["model"]}
    names = sorted(rows, key=lambda name: table["rank"][rows[name]].mean())
    summaries: dict[str, tuple[str, Callable[[np.ndarray], Any]]] = {
        "systems": ("rank", len),
        "wins": ("rank", lambda ranks: (ranks == 1).sum()),
        "mean_rank": ("rank", np.mean),
        "median_aad_pressure": ("aad_pressure", np.median),
        "n_failed": ("n_failed", np.sum),
    }
    return {"model": np.array(names)} | {
        label: np.array([summary(table[column][rows[name]]) for name in names])
        for label, (column, summary) in summaries.items()
    }


def draw_comparison(comparison: jx.Comparison, path: Path, overwrite: bool) -> None:
    from jaxeos.plot import fits, style

    style.save_figure(fits.comparison_panels(comparison), path, overwrite)
