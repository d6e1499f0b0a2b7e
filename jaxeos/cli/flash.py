"""`jaxeos flash` and `jaxeos stream`, which take the same options."""

import math
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import jaxeos as jx
from jaxeos.cli import building, flash_report, options
from jaxeos.cli.flash_report import Table
from jaxeos.cli.liquids import LIQUIDS, FlashTable
from jaxeos.cli.mixtures import molar_masses
from jaxeos.cli.points import product
from jaxeos.equilibrium.flash.conditions import PAIRS
from jaxeos.files import write_csv
from jaxeos.io.flash_tables import KINDS, read_conditions
from jaxeos.models import arguments
from jaxeos.results import format_table, named_columns
from jaxeos.streams import sheet

MOST_POINTS = 10**6  # All are printed.
Texts = list[str] | None
STREAM_HELP = """A feed as one fluid and by phase, with its heat capacity and speed of sound.

It warns of solids. Exits with 1 if a point is not solved.
"""


def flash(
    context: typer.Context,
    components: options.Components = None,
    model: options.ModelName = "pr",
    z: options.Amounts = None,
    T: options.Temperatures = None,
    P: options.Pressures = None,
    H: Annotated[Texts, typer.Option("--H", help="Enthalpy, such as 2kJ/mol or 100kJ/kg.")] = None,
    S: Annotated[Texts, typer.Option("--S", help="Entropy, in J/mol/K or kJ/kg/K.")] = None,
    kij: options.Kij = None,
    settings: options.Settings = None,
    as_json: options.AsJson = False,
    vapor_fraction: Annotated[Texts, typer.Option(help="Of the moles, with --T or --P.")] = None,
    V: Annotated[Texts, typer.Option("--V", help="Volume, in m3/mol or m3/kg.")] = None,
    U: Annotated[Texts, typer.Option("--U", help="Internal energy, with --V.")] = None,
    branch: Annotated[
        str, typer.Option(help="normal or retrograde, at a vapour fraction or at T and H.")
    ] = "normal",
    feed: options.FeedFile = None,
    kij_table: options.KijTable = None,
    conditions: Annotated[
        Path | None,
        typer.Option(help="A table with a flash in each row, headed such as T/C, P/bar."),
    ] = None,
    out: Annotated[Path | None, typer.Option("--out", "-o", help="Write a CSV too.")] = None,
    overwrite: options.Overwrite = False,
    flow: Annotated[
        str | None, typer.Option(help="Such as 500kg/h or 20kmol/h. A --feed may give it.")
    ] = None,
    basis: Annotated[str, typer.Option(help="Of --z: mole or mass.")] = "mole",
) -> None:
    """Split a feed into its phases, at two of T, P, H, S, V, U and the vapour fraction.

    Exits with 1 if a point is not solved.
    """
    files = [path for path in (feed, kij_table, conditions) if path]
    path = out and options.outputs(out, "flash", (".csv",), overwrite, files)[".csv"]
    by_mass = arguments.one_of("basis", basis, ("mole", "mass")) == "mass"
    texts = {"T": T, "H": H, "S": S, "P": P, "vapor_fraction": vapor_fraction, "U": U, "V": V}
    equation, mixture = building.with_feed(model, components, feed, kij, kij_table, settings)
    inputs = _inputs(equation, mixture.compositions(z, equation, by_mass), texts, conditions)
    flows = mixture.flows(flow, _molar_mass(equation, inputs["z"]))
    solve = _streams if context.info_name == "stream" else _flashes
    table, text = solve(equation, inputs, flows, branch)
    if as_json:
        options.print_json(options.records(table))
    else:
        typer.echo(text)
    if path:
        write_csv(path, table, overwrite)
        options.report([path])
    if max(table["n_phases"][table["status"] != "OK"], default=0) > 3:
        raise ValueError("More phases would form than the three that can be found.")
    if failed := int((table["status"] != "OK").sum()):
        raise ValueError(
            f"{failed} of {len(table['status'])} points were not solved: see their status."
        )


def _molar_mass(model: jx.Model, z: np.ndarray) -> np.ndarray:
    return np.asarray(z @ molar_masses(model) / z.sum(1))


def _inputs(model: jx.Model, z: np.ndarray, texts: dict[str, Texts], path: Path | None) -> Table:
    """For each point, in SI and by moles: every combination of the options, or a file's rows."""
    mass = float(_molar_mass(model, z)[0]) if len(z) == 1 else math.nan
    axes = {name: options.values(own, KINDS[name], mass) for name, own in texts.items() if own}
    rows = read_conditions(path, mass) if path else {}
    _check_pair([*rows, *axes])
    axes["z"] = z
    if not rows:
        if (count := math.prod(map(len, axes.values()))) > MOST_POINTS:
            raise ValueError(f"{count:,} points are over the limit of {MOST_POINTS:,}: use `grid`.")
        return product(axes, np.arange(count))
    if any(len(axis) > 1 for axis in axes.values()):
        raise ValueError("Beside --conditions, an option takes one value, not a list or a range.")
    count = len(next(iter(rows.values())))
    return rows | {name: axis.repeat(count, 0) for name, axis in axes.items()}


def _check_pair(names: list[str]) -> None:
    if sorted(names) not in map(sorted, PAIRS):
        pairs = "; ".join(
            " and ".join(f"--{name.replace('_', '-')}" for name in pair) for pair in PAIRS
        )
        raise ValueError(
            f"Give exactly one of these pairs, as options or in --conditions: {pairs}. You gave "
            f"{', '.join(names) or 'none'}."
        )


def _flashes(model: jx.Model, inputs: Table, flows: np.ndarray, branch: str) -> tuple[Table, str]:
    """The table, in which the inputs stay where a point fails, and the text to print."""
    given = named_columns(inputs, flows.shape)
    table = given | FlashTable(model, branch=branch, **inputs).table() | given
    table |= flash_report.by_mass(model, table, flows)
    if table["status"].tolist() == ["OK"]:
        return table, flash_report.page(model, options.records(table)[0])
    has_three = (table["liquid1_fraction"] > 0).any()
    shown = {name: table[name] for name in table if has_three or not name.startswith(LIQUIDS)}
    return table, format_table(shown, most=None)


def _streams(model: jx.Model, inputs: Table, flows: np.ndarray, branch: str) -> tuple[Table, str]:
    given = named_columns(inputs, flows.shape)
    found = jx.stream(model, flow=flows, branch=branch, **inputs)  # type: ignore[arg-type]
    table = given | found.table() | given
    if table["status"].tolist() == ["OK"]:
        return table | sheet.by_phase(found), repr(sheet.first_of(found))
    return table | sheet.by_phase(found), format_table(table, most=None)
