"""`jaxeos fit` and `jaxeos compare`"""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from rich.console import Console
from rich.progress import track

import jaxeos as jx
from jaxeos.cli import options, systems
from jaxeos.data.studies import DEFAULT_MODELS, check_request
from jaxeos.data.units import quantity
from jaxeos.files import write_csv
from jaxeos.fitting.binary import OBJECTIVES
from jaxeos.results import format_table

Components = Annotated[
    list[str] | None, typer.Option("--components", "-c", help="In the file's order, as CO2,ethane.")
]
Parameters = Annotated[
    list[str] | None,
    typer.Option("--parameters", "-p", help="Any of kij, lij and dkij_dT. By default kij."),
]
Objective = Annotated[str, typer.Option(help=", ".join(OBJECTIVES))]
Units = Annotated[
    list[str] | None,
    typer.Option("--unit", "--units", help="A unit that the file lacks or has wrong, as P=bar."),
]
Columns = Annotated[
    str | None, typer.Option(help="The columns in order, as x1,y1,T; a dash skips one.")
]
ConstantT = Annotated[
    str | None, typer.Option("--T", "-T", help="The temperature of a file that has none.")
]
ConstantP = Annotated[
    str | None, typer.Option("--P", "-P", help="The pressure of a file that has none.")
]
Sheet = Annotated[str | None, typer.Option(help="The name of a workbook's sheet.")]
Decimal = Annotated[
    str | None, typer.Option(help="The decimal mark, where a file leaves it in doubt.")
]
LowestT = Annotated[
    str | None, typer.Option("--T-min", help="Use only the points at or above this.")
]
HighestT = Annotated[
    str | None, typer.Option("--T-max", help="Use only the points at or below this.")
]


def fit(
    file: Annotated[Path, typer.Argument(help="A table, workbook or ThermoML record.")],
    components: Components = None,
    model: options.ModelName = "pr",
    parameters: Parameters = None,
    objective: Objective = "absolute",
    settings: options.Settings = None,
    unit: Units = None,
    columns: Columns = None,
    T: ConstantT = None,
    P: ConstantP = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    T_min: LowestT = None,
    T_max: HighestT = None,
    out: options.Out = None,
    plot: Annotated[bool, typer.Option(help="Draw the model through the points.")] = True,
    as_json: options.AsJson = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Fit interaction parameters. Writes the plot, the residuals (.csv) and the model (.json)."""
    paths = options.outputs(out, "fit", (".png", ".csv", ".json")[not plot :], overwrite, [file])
    data = _within(
        systems.read_named(file, _hints(components, unit, columns, T, P, sheet, decimal)),
        T_min,
        T_max,
    )
    equation = options.build_model(
        model, None if options.is_saved(model) else data.components, None, settings
    )
    result = jx.fit(equation, data, options.listed(parameters) or ["kij"], objective)
    if as_json:
        document = options.records(jx.Comparison({equation.name: result}, {}).table())[0]
        del document["rank"]
        names = [component.name for component in equation.components]
        options.print_json(
            document | {"components": names, "correlation": result.correlation.tolist()}
        )
    else:
        typer.echo("\n".join([*map(repr, equation.components), repr(result)]))
    result.to_csv(paths[".csv"], overwrite=overwrite)
    jx.save(result.model, paths[".json"], overwrite=overwrite)
    if plot:
        from jaxeos.plot import fits, style

        style.save_figure(fits.fit(result).figure, paths[".png"], overwrite)  # type: ignore[arg-type]
    options.report(paths.values())


def compare(
    source: Annotated[
        Path,
        typer.Argument(
            help="A data file, a folder of them, or a list with the columns file, cas1, cas2."
        ),
    ],
    components: Components = None,
    model: options.ModelNames = None,
    parameters: Parameters = None,
    objective: Objective = "absolute",
    systems_list: Annotated[
        Path | None,
        typer.Option("--systems", help="A list that names the components of a folder's files."),
    ] = None,
    unit: Units = None,
    columns: Columns = None,
    T: ConstantT = None,
    P: ConstantP = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    T_min: LowestT = None,
    T_max: HighestT = None,
    out: options.Out = None,
    plot: Annotated[
        bool, typer.Option(help="Draw the diagrams and residuals; for many systems, into a folder.")
    ] = True,
    as_json: options.AsJson = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Fit several models and rank them.

    Of many files, a bad one is reported and the exit code is 1.
    """
    hints = _hints(components, unit, columns, T, P, sheet, decimal)
    models = [
        jx.load(name) if options.is_saved(name) else name
        for name in options.listed(model) or DEFAULT_MODELS
    ]
    names = options.listed(parameters) or ["kij"]
    check_request(models, names, objective)
    many = source.is_dir() or systems.read_list(source) is not None
    paths = options.outputs(
        out, "compare", (".png", ".csv")[many or not plot :], overwrite, [source]
    )

    def study(data: jx.VLEData) -> jx.Comparison:
        return jx.compare(_within(data, T_min, T_max), models, names, objective)

    if many:
        folder = paths[".csv"].with_suffix("") if plot else None
        _compare_many(
            list(systems.entries(source, systems_list, hints)),
            study,
            paths[".csv"],
            folder,
            as_json,
            overwrite,
        )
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
        _draw(comparison, paths[".png"], overwrite)
    options.report(paths.values())


def _compare_many(
    entries: list[systems.Entry],
    study: Callable[[jx.VLEData], jx.Comparison],
    path: Path,
    folder: Path | None,
    as_json: bool,
    overwrite: bool,
) -> None:
    tables, refused, errors = [], [], {}
    for entry in track(entries, f"{len(entries)} files", console=Console(stderr=True)):
        with warnings.catch_warnings(record=True) as doubts:
            try:
                for index, data in enumerate(entry.read()):
                    comparison = study(data)
                    labels = {
                        "file": entry.label,
                        "system": " + ".join(c.name for c in data.components or ()),
                    }
                    refused += [
                        labels | {"model": name, "reason": why}
                        for name, why in comparison.refused.items()
                    ]
                    if comparison.fits:
                        tables.append(
                            {
                                key: np.full(len(comparison.fits), text)
                                for key, text in labels.items()
                            }
                            | comparison.table()
                        )
                    if comparison.fits and folder:
                        folder.mkdir(exist_ok=True)
                        _draw(
                            comparison,
                            folder / f"{entry.label}{f'-{index + 1}' if index else ''}.png",
                            overwrite,
                        )
            except (ValueError, OSError) as error:
                errors[entry.label] = str(error)
        for message in dict.fromkeys(str(doubt.message) for doubt in doubts):
            typer.echo(f"Warning: {entry.label}: {message}", err=True)
    if tables:
        table = options.stacked(tables)
        write_csv(path, table, overwrite)
        options.report([path])
    ranking = _ranking(table) if tables else {}
    if as_json:
        fits = options.records(table) if tables else []
        options.print_json(
            {
                "ranking": options.records(ranking),
                "fits": fits,
                "refused": refused,
                "errors": errors,
            }
        )
    else:
        typer.echo(
            "\n".join(
                [
                    format_table(ranking, most=None),
                    *(f"{item['file']}: {item['reason']}" for item in refused),
                ]
            )
        )
    if errors or not tables:
        raise ValueError(
            "\n".join(
                [
                    f"{len(errors)} of {len(entries)} files could not be used.",
                    *(f"{name}: {why}" for name, why in errors.items()),
                ]
            )
        )


def _ranking(table: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Each model over all the systems that it took, best mean rank first."""
    names = sorted(
        set(table["model"]), key=lambda name: table["rank"][table["model"] == name].mean()
    )
    summaries: dict[str, tuple[str, Callable[[np.ndarray], Any]]] = {
        "systems": ("rank", len),
        "wins": ("rank", lambda ranks: (ranks == 1).sum()),
        "mean_rank": ("rank", np.mean),
        "median_aad_pressure": ("aad_pressure", np.median),
        "n_failed": ("n_failed", np.sum),
    }
    return {"model": np.array(names)} | {
        label: np.array([summary(table[column][table["model"] == name]) for name in names])
        for label, (column, summary) in summaries.items()
    }


def _draw(comparison: jx.Comparison, path: Path, overwrite: bool) -> None:
    from jaxeos.plot import fits, style

    style.save_figure(fits.comparison_panels(comparison), path, overwrite)


def _hints(
    components: list[str] | None,
    unit: list[str] | None,
    columns: str | None,
    T: str | None,
    P: str | None,
    sheet: str | None,
    decimal: str | None,
) -> dict[str, Any]:
    return {
        "components": options.fluids(components),
        "units": options.pairs(options.listed(unit), "--unit") or None,
        "columns": columns and [name.strip() for name in columns.split(",")],
        "T": T,
        "P": P,
        "sheet": sheet,
        "decimal": decimal,
    }


def _within(data: jx.VLEData, lowest: str | None, highest: str | None) -> jx.VLEData:
    outside = (data.T < quantity(lowest or 0, "temperature")) | (
        data.T > quantity(highest or np.inf, "temperature")
    )
    return data[~outside]
