"""`jaxeos diagram`"""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import jaxeos as jx
from jaxeos.cli import options
from jaxeos.cli.fluids import saturation_temperatures
from jaxeos.diagrams.curves import DEFAULT_P_MAX
from jaxeos.files import write_csv
from jaxeos.io.units import quantity
from jaxeos.models import arguments
from jaxeos.results import format_table

# Each kind's function in `jaxeos.plot`.
KINDS = {
    "pxy": "pxy",
    "txy": "txy",
    "xy": "xy",
    "k": "k_values",
    "envelope": "envelope",
    "critical": "critical_line",
    "t-rho": "t_rho",
    "map": "vapor_fraction_map",
}


def diagram(
    components: options.Components = None,
    model: options.ModelName = "pr",
    kind: Annotated[
        str | None, typer.Option(help=f"{', '.join(KINDS)}. By default pxy, or txy with --P.")
    ] = None,
    T: options.Temperatures = None,
    P: options.Pressures = None,
    z: options.Amounts = None,
    kij: options.Kij = None,
    settings: options.Settings = None,
    P_max: Annotated[
        str, typer.Option("--P-max", help="Where a curve that never closes is cut.")
    ] = f"{DEFAULT_P_MAX / 1e6:g}MPa",
    data: Annotated[str | None, typer.Option(help="A file of measured points to show.")] = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Draw a phase diagram, and write its points as CSV."""
    from jaxeos import plot
    from jaxeos.plot import style

    kind = arguments.one_of(
        "kind of diagram", kind or ("txy" if P and not T else "pxy"), list(KINDS)
    )
    paths = options.outputs(
        out, "diagram", (".png", ".csv"), overwrite, [Path(data)] if data else []
    )
    equation = options.build_model(model, options.fluids(components), kij, settings)
    points: Any = None
    if data and kind == "t-rho":
        points = jx.read_saturation(data, component=equation.components[0])
    elif data:
        points = jx.read_vle(data, components=equation.components)
    results = _compute(kind, equation, T, P, z, quantity(P_max, "pressure"))
    ax = getattr(plot, KINDS[kind])(
        results if kind in ("pxy", "txy", "xy", "k") else results[0], points
    )
    ax.set_title(
        style.literal(f"{options.title(equation)}, {equation.name}"), fontsize="medium", wrap=True
    )
    write_csv(paths[".csv"], options.stacked([result.table() for result in results]), overwrite)
    style.save_figure(ax.figure, paths[".png"], overwrite)
    typer.echo(equation)
    for name in ("critical_points", "azeotropes", "cricondenbar", "cricondentherm"):
        special = [
            point.table()
            for result in results
            if (point := getattr(result, name, None)) and point.ok.any()
        ]
        if special:
            typer.echo(
                f"{name.replace('_', ' ')}:\n{format_table(options.stacked(special), most=None)}"
            )
    options.report(paths.values())


def _compute(
    kind: str,
    model: jx.Model,
    T: list[str] | None,
    P: list[str] | None,
    z: str | None,
    P_max: float,
) -> list[Any]:
    purpose = f"The {kind} diagram"
    if kind == "critical":
        return [jx.critical_line(model, P_max=P_max)]
    if kind == "t-rho":
        return [
            jx.saturation(
                model, T=options.values(T, "temperature") if T else saturation_temperatures(model)
            )
        ]
    if kind in ("envelope", "map"):
        feeds = options.compositions(z, model)
        if len(feeds) > 1:
            raise ValueError(f"{purpose} takes one composition, not a range.")
        if kind == "envelope":
            return [jx.envelope(model, feeds[0], P_max=P_max)]
        temperatures, pressures = (
            options.required(T, "temperature", purpose),
            options.required(P, "pressure", purpose),
        )
        if min(len(temperatures), len(pressures)) < 2:
            raise ValueError("A map needs ranges, as in --T 200:320:121 --P 1bar:110bar:110.")
        return [jx.flash(model, feeds[0], T=temperatures, P=pressures[:, None])]
    if T and P:
        raise ValueError(f"{purpose} takes --T or --P, not both.")
    isobaric = kind == "txy" or (kind == "xy" and bool(P))
    given = (
        options.required(P, "pressure", purpose)
        if isobaric
        else options.required(T, "temperature", purpose)
    )
    curves = [
        jx.txy(model, value) if isobaric else jx.pxy(model, value, P_max=P_max) for value in given
    ]
    if empty := [
        f"{value:g} {'Pa' if isobaric else 'K'}"
        for value, curve in zip(given, curves, strict=True)
        if not np.any(curve.ok)
    ]:
        message = (
            f"{options.title(model)} has no two-phase region at "
            f"{', '.join(empty)}. Is the unit right?"
        )
        if len(empty) == len(curves):
            raise ValueError(message)
        options.warn(message)
    return curves
