"""`jaxeos grid`"""

import math
from collections import Counter
from typing import Annotated, Any

import numpy as np
import typer
from rich.console import Console
from rich.progress import track

import jaxeos as jx
from jaxeos.cli import building, options
from jaxeos.cli.liquids import FlashTable
from jaxeos.files import append_csv, atomic, open_csv
from jaxeos.models import arguments
from jaxeos.results import named_columns

PIECE = 2**15
SOLVERS: dict[str, Any] = {"bubble": jx.bubble_point, "dew": jx.dew_point, "flash": FlashTable}


def grid(
    kind: Annotated[str, typer.Argument(help="bubble, dew or flash.")],
    components: options.Components = None,
    model: options.ModelName = "pr",
    z: options.Amounts = None,
    T: options.Temperatures = None,
    P: options.Pressures = None,
    kij: options.Kij = None,
    settings: options.Settings = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    feed: options.FeedFile = None,
    kij_table: options.KijTable = None,
) -> None:
    """Solve every combination of --T, --P and --z, and write them to a CSV in pieces."""
    solver = SOLVERS[arguments.one_of("kind of grid", kind, list(SOLVERS))]
    if bool(T) + bool(P) != (2 if kind == "flash" else 1):
        raise ValueError(
            "A flash grid needs both --T and --P; a bubble or dew grid needs one of them."
        )
    inputs = [path for path in (feed, kij_table) if path]
    path = options.outputs(out, "grid", (".csv",), overwrite, inputs)[".csv"]
    equation, mixture = building.with_feed(model, components, feed, kij, kij_table, settings)
    axes = {
        name: options.values(texts, measure)
        for name, texts, measure in (("T", T, "temperature"), ("P", P, "pressure"))
        if texts
    }
    axes["z"] = mixture.compositions(z, equation)
    total, tally = math.prod(map(len, axes.values())), Counter[str]()
    with atomic(path, overwrite) as scratch, open_csv(scratch) as stream:
        for first in track(range(0, total, PIECE), f"{total} points", console=Console(stderr=True)):
            points = np.arange(first, min(first + PIECE, total))
            table = solve_product(solver, equation, axes, points)
            append_csv(stream, table, header=first == 0)
            tally.update(table["status"].tolist())
    typer.echo(", ".join(f"{count} {status}" for status, count in tally.most_common()))
    options.report([path])


def solve_product(
    solver: Any, model: jx.Model, axes: dict[str, np.ndarray], points: np.ndarray
) -> dict[str, np.ndarray]:
    """Some points of the axes' product. The inputs stay in the table where a point fails."""
    inputs = product(axes, points)
    given = named_columns(inputs, points.shape)
    return given | solver(model, inputs.pop("z"), **inputs).table() | given


def product(axes: dict[str, np.ndarray], points: np.ndarray) -> dict[str, np.ndarray]:
    indices = np.unravel_index(points, [len(axis) for axis in axes.values()])
    return {name: axis[index] for (name, axis), index in zip(axes.items(), indices, strict=True)}
