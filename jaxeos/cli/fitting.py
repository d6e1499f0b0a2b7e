"""`jaxeos fit` and `jaxeos compare`"""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import jaxeos as jx
from jaxeos.cli import building, options, reading, systems
from jaxeos.cli.survey import Survey, draw_comparison
from jaxeos.fitting.entries import NATURAL
from jaxeos.fitting.measurements import MixtureData
from jaxeos.fitting.mixture import OBJECTIVES
from jaxeos.io import feos
from jaxeos.io.units import quantity
from jaxeos.models.record import provenance_of
from jaxeos.studies import DEFAULT_MODELS, check_request

Parameters = Annotated[
    list[str] | None,
    typer.Option(
        "--parameters",
        "-p",
        help="Pair parameters, such as kij,lij or wilson_A. By default the model's natural ones.",
    ),
]
Objective = Annotated[str, typer.Option(help=", ".join(OBJECTIVES))]
LowestT = Annotated[
    str | None, typer.Option("--T-min", help="Use only the points at or above this.")
]
HighestT = Annotated[
    str | None, typer.Option("--T-max", help="Use only the points at or below this.")
]


def fit(
    file: Annotated[
        list[Path],
        typer.Argument(
            help="Tables or workbooks of equilibria or mixing enthalpies, or ThermoML records."
        ),
    ],
    components: reading.Components = None,
    model: options.ModelName = "pr",
    parameters: Parameters = None,
    objective: Objective = "absolute",
    settings: options.Settings = None,
    unit: reading.Units = None,
    columns: reading.Columns = None,
    T: reading.ConstantT = None,
    P: reading.ConstantP = None,
    sheet: reading.Sheet = None,
    decimal: reading.Decimal = None,
    T_min: LowestT = None,
    T_max: HighestT = None,
    out: options.Out = None,
    plot: Annotated[bool, typer.Option(help="Draw the model through the points.")] = True,
    as_json: options.AsJson = False,
    overwrite: options.Overwrite = False,
    ambient: reading.Ambient = None,
) -> None:
    """Fit interaction parameters. Writes the plot, the residuals (.csv) and the model (.json)."""
    paths = options.outputs(out, "fit", (".png", ".csv", ".json")[not plot :], overwrite, file)
    hints = reading.hints(components, unit, columns, T, P, sheet, decimal, ambient)
    sets = [_within(systems.read_named(path, hints), T_min, T_max) for path in file]
    named = max((data.components or () for data in sets), key=len)
    is_whole = building.is_saved(model) and not feos.is_feos(model)
    equation = building.build_model(model, None if is_whole else named, None, settings)
    data = sets if len(sets) > 1 else sets[0]
    result = jx.fit(equation, data, options.listed(parameters) or NATURAL, objective)
    if as_json:
        document = options.records(jx.Comparison({equation.name: result}, {}).table())[0]
        del document["rank"]
        names = [component.name for component in equation.components]
        options.print_json(
            document | {"components": names, "correlation": result.correlation.tolist()}
        )
    else:
        sources = provenance_of(result.model).lines()
        lines = [*map(repr, equation.components), *sources, repr(result)]
        typer.echo("\n".join(lines))
    result.to_csv(paths[".csv"], overwrite=overwrite)
    jx.save(result.model, paths[".json"], overwrite=overwrite)
    if plot:
        from jaxeos.plot import fits, style

        style.save_figure(fits.fit_panels(result), paths[".png"], overwrite)
    options.report(paths.values())


def compare(
    source: Annotated[
        Path,
        typer.Argument(
            help="A data file, a folder of them, or a list with the columns file, cas1, cas2."
        ),
    ],
    components: reading.Components = None,
    model: options.ModelNames = None,
    parameters: Parameters = None,
    objective: Objective = "absolute",
    systems_list: Annotated[
        Path | None,
        typer.Option("--systems", help="A list that names the components of a folder's files."),
    ] = None,
    unit: reading.Units = None,
    columns: reading.Columns = None,
    T: reading.ConstantT = None,
    P: reading.ConstantP = None,
    sheet: reading.Sheet = None,
    decimal: reading.Decimal = None,
    T_min: LowestT = None,
    T_max: HighestT = None,
    out: options.Out = None,
    plot: Annotated[
        bool, typer.Option(help="Draw the diagrams and residuals; for many systems, into a folder.")
    ] = True,
    as_json: options.AsJson = False,
    overwrite: options.Overwrite = False,
    ambient: reading.Ambient = None,
    also: Annotated[
        list[Path] | None, typer.Option(help="A further file of the same system; may be repeated.")
    ] = None,
) -> None:
    """Fit several models and rank them.

    Of many files, a bad one is reported and the exit code is 1.
    """
    hints = reading.hints(components, unit, columns, T, P, sheet, decimal, ambient)
    models = [
        jx.load(name) if building.is_saved(name) else name
        for name in options.listed(model) or DEFAULT_MODELS
    ]
    names = options.listed(parameters) or NATURAL
    check_request(models, names, objective)
    many = source.is_dir() or systems.read_list(source) is not None
    paths = options.outputs(
        out, "compare", (".png", ".csv")[many or not plot :], overwrite, [source, *(also or ())]
    )
    if many and also:
        raise ValueError("--also adds to one file, not to a folder or a list of systems.")

    def study(data: MixtureData) -> jx.Comparison:
        further = [systems.read_named(path, hints) for path in also or ()]
        sets = [_within(points, T_min, T_max) for points in (data, *further)]
        return jx.compare(sets if also else sets[0], models, names, objective)

    if many:
        folder = paths[".csv"].with_suffix("") if plot else None
        survey = Survey(study, folder, overwrite)
        survey.run(list(systems.entries(source, systems_list, hints)))
        survey.report(paths[".csv"], as_json)
        return
    comparison = study(systems.read_named(source, hints))
    typer.echo(f"{options.title(comparison.best.model)}:", err=True)
    if as_json:
        options.print_json(
            {"fits": options.records(comparison.table()), "refused": comparison.refused}
        )
    else:
        typer.echo(comparison)
    comparison.to_csv(paths[".csv"], overwrite=overwrite)
    if plot:
        draw_comparison(comparison, paths[".png"], overwrite)
    options.report(paths.values())


def _within(data: MixtureData, lowest: str | None, highest: str | None) -> MixtureData:
    low, high = quantity(lowest or 0, "temperature"), quantity(highest or np.inf, "temperature")
    return data[~((data.T < low) | (data.T > high))]
