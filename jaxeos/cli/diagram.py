"""`jaxeos diagram`"""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import jaxeos as jx
from jaxeos.cli import building, options
from jaxeos.cli.fluids import saturation_temperatures
from jaxeos.diagrams.feeds.envelope import line_within
from jaxeos.diagrams.tracing.curves import DEFAULT_P_MAX, Curve
from jaxeos.equilibrium.liquids import KINDS as LIQUIDS
from jaxeos.files import write_csv
from jaxeos.io.units import quantity
from jaxeos.models import arguments
from jaxeos.results import format_table, stacked
from jaxeos.streams import isolines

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
    "phases": "phase_map",
    "global": "global_diagram",
    "ternary": "ternary",
    "ph": "ph",
    "ts": "ts",
}
OF_ONE_FEED = "envelope", "map", "phases", "ph", "ts"
SPECIAL_POINTS = "critical_points azeotropes cricondenbar cricondentherm".split()
SPECIAL_POINTS += ["three_phase", "end_points", "plait_points"]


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
    vapor_fraction: Annotated[
        list[str] | None, typer.Option(help="Lines to draw in an envelope, such as 0.5,0.9.")
    ] = None,
    feed: options.FeedFile = None,
    kij_table: options.KijTable = None,
    three_phase: Annotated[
        bool, typer.Option("--three-phase", help="Draw the three-phase region in an envelope.")
    ] = False,
    liquid: Annotated[
        list[str] | None,
        typer.Option(help="aqueous, organic or both: the envelope of each liquid of a wet gas."),
    ] = None,
) -> None:
    """Draw a phase diagram, and write its points as CSV."""
    from jaxeos.plot import charts, style

    kind = arguments.one_of(
        "kind of diagram", kind or ("txy" if P and not T else "pxy"), list(KINDS)
    )
    if (vapor_fraction or three_phase or liquid) and kind != "envelope":
        raise ValueError("--vapor-fraction, --three-phase and --liquid are for --kind envelope.")
    if liquid and (vapor_fraction or three_phase):
        raise ValueError("--liquid does not go with --vapor-fraction or --three-phase.")
    if kind in charts.KINDS and (T or P or data):
        raise ValueError(f"The {kind} chart chooses its own range, and takes no --T, --P or data.")
    inputs = [Path(path) for path in (data, feed, kij_table) if path]
    paths = options.outputs(out, "diagram", (".png", ".csv"), overwrite, inputs)
    equation, mixture = building.with_feed(model, components, feed, kij, kij_table, settings)
    points: Any = None
    ax: Any
    if data and kind == "t-rho":
        points = jx.read_saturation(data, component=equation.components[0])
    elif data:
        points = jx.read_vle(data, components=equation.components)
    cap, lines = quantity(P_max, "pressure"), []
    if kind in OF_ONE_FEED:
        composition, *others = mixture.compositions(z, equation)
        if others:
            raise ValueError(f"The {kind} diagram takes one composition, not a range.")
    if kind in charts.KINDS:
        results = []
    elif liquid:
        kinds = LIQUIDS if liquid == ["both"] else options.listed(liquid)
        results = [jx.envelope(equation, composition, P_max=cap, liquid=own) for own in kinds]
    elif kind in OF_ONE_FEED:
        results = [_of_feed(kind, equation, composition, T, P, cap, three_phase)]
        shares = options.values(vapor_fraction, "fraction")
        lines = [line_within(results[0], equation, composition, cap, at) for at in shares]
    else:
        results = _compute(kind, equation, T, P, cap)
    if kind in charts.KINDS:
        ax, drawn = charts.draw(kind, equation, composition)
        table = isolines.table(drawn)
    else:
        ax, table = _plot(kind, equation, results + lines, points), _table(results + lines)
    title = f"{feed.name if feed else options.title(equation)}, {equation.name}"
    ax.set_title(style.literal(title), fontsize="medium", wrap=True)
    write_csv(paths[".csv"], table, overwrite)
    style.save_figure(ax.figure, paths[".png"], overwrite)
    typer.echo(equation)
    _print_special_points(kind, results)
    options.report(paths.values())


def _plot(kind: str, model: jx.Model, results: list[Any], points: Any) -> Any:
    look = {"names": [fluid.name for fluid in model.components]} if kind == "ternary" else {}
    takes_several = kind in ("pxy", "txy", "xy", "k", "envelope")
    return getattr(jx.plot, KINDS[kind])(results if takes_several else results[0], points, **look)


def _table(results: list[Any]) -> dict[str, np.ndarray]:
    tables = []
    for result in results:
        names = ("vapor_fraction", "liquid") if isinstance(result, jx.Envelope) else ()
        labels = {name: getattr(result, name) for name in names}
        marks = {name: np.full(len(result), own) for name, own in labels.items() if own is not None}
        tables.append(result.table() | marks)
    if isinstance(results[0], jx.Envelope) and (edge := results[0].three_phase) is not None:
        tables.append(edge.table() | {"three_phase": np.ones(len(edge))})
    return stacked(tables)


def _print_special_points(kind: str, results: list[Any]) -> None:
    if kind == "global":
        typer.echo(f"type {results[0].type} of van Konynenburg and Scott")
        results = [results[0].three_phase]
    for name in SPECIAL_POINTS:
        special = [
            point.table()
            for result in results
            if (point := getattr(result, name, None))
            and point.ok.any()
            and not isinstance(point, Curve)
        ]
        if special:
            typer.echo(f"{name.replace('_', ' ')}:\n{format_table(stacked(special), most=None)}")


def _of_feed(
    kind: str,
    model: jx.Model,
    z: np.ndarray,
    T: list[str] | None,
    P: list[str] | None,
    P_max: float,
    three_phase: bool,
) -> Any:
    if kind == "envelope":
        return jx.envelope(model, z, P_max=P_max, three_phase=three_phase)
    temperatures = options.required(T, "temperature", "The map diagram")
    pressures = options.required(P, "pressure", "The map diagram")
    if min(len(temperatures), len(pressures)) < 2:
        raise ValueError("A map needs ranges, as in --T 200:320:121 --P 1bar:110bar:110.")
    solver: Any = jx.flash if kind == "map" else jx.multiphase_flash
    return solver(model, z, T=temperatures, P=pressures[:, None])


def _compute(
    kind: str,
    model: jx.Model,
    T: list[str] | None,
    P: list[str] | None,
    P_max: float,
) -> list[Any]:
    purpose = f"The {kind} diagram"
    if kind == "critical":
        return [jx.critical_line(model, P_max=P_max)]
    if kind == "global":
        return [jx.global_diagram(model, P_max=P_max)]
    if kind == "ternary":
        state = [
            options.required(T, "temperature", purpose),
            options.required(P, "pressure", purpose),
        ]
        if max(map(len, state)) > 1:
            raise ValueError(f"{purpose} takes one temperature and one pressure.")
        return [jx.ternary(model, state[0][0], state[1][0])]
    if kind == "t-rho":
        return [
            jx.saturation(
                model, T=options.values(T, "temperature") if T else saturation_temperatures(model)
            )
        ]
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
