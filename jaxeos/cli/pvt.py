"""`jaxeos pvt`"""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import jaxeos as jx
from jaxeos.cli import building, options
from jaxeos.cli.pvt_files import ReportFiles
from jaxeos.io import feeds, laboratory
from jaxeos.io.readers import blaming
from jaxeos.io.units import quantity
from jaxeos.models import arguments
from jaxeos.models.points import is_water
from jaxeos.pvt import characterization
from jaxeos.pvt.correlations import STANDARD
from jaxeos.pvt.decks.reading import Conditions, conditions_of
from jaxeos.pvt.fractions import Cut
from jaxeos.pvt.measurements import tests_of
from jaxeos.pvt.reports import SYSTEMS, Report

DECKS = ".e300", ".ecl", ".inc", ".data", ".pvo"
# Over the saturation pressure: the steps of a test that was not measured.
ABOVE, BELOW = np.array([1.5, 1.25, 1.1]), np.linspace(1, 0.1, 10)
Text = str | None
File = Path | None


def pvt(
    fluid: Annotated[Path, typer.Argument(help="A report's composition, or an .e300 deck.")],
    T: Annotated[Text, typer.Option("--T", "-T", help="The reservoir's, such as 220F.")] = None,
    plus_molar_mass: Annotated[float | None, typer.Option(help="In g/mol.")] = None,
    plus_gravity: Annotated[float | None, typer.Option(help="Its specific gravity.")] = None,
    cuts: Annotated[int, typer.Option(help="How many to make of the heavy end.")] = 5,
    model: Annotated[str, typer.Option("--model", "-m", help="From `jaxeos models`.")] = "pr",
    settings: options.Settings = None,
    saturation: Annotated[Text, typer.Option(help="The measured saturation pressure.")] = None,
    api: Annotated[float | None, typer.Option(help="Measured, after a single flash.")] = None,
    expansion: Annotated[File, typer.Option(help="A constant composition test's table.")] = None,
    depletion: Annotated[File, typer.Option(help="A constant volume test's table.")] = None,
    liberation: Annotated[File, typer.Option(help="A differential liberation's table.")] = None,
    separator_tests: Annotated[File, typer.Option(help="A table with a test in each row.")] = None,
    stage: Annotated[
        list[str] | None, typer.Option(help="A separator before the stock tank, such as 40C,20bar.")
    ] = None,
    ambient: Annotated[Text, typer.Option(help="For gauge pressures, such as 14.7psia.")] = None,
    standard: Annotated[
        Text, typer.Option(help="The standard conditions: a deck's, or else 60F,1atm.")
    ] = None,
    tune: Annotated[bool, typer.Option(help="Whether to tune to the measurements.")] = True,
    units: Annotated[str, typer.Option(help="Of the results: si, metric or field.")] = "metric",
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    sheet: Annotated[Text, typer.Option(help="The composition's, in a workbook.")] = None,
) -> None:
    """From a laboratory's report to its tests computed, a tuned model and a simulator's deck."""
    arguments.one_of("system of units", units, SYSTEMS)
    tables = {"constant_composition": expansion, "constant_volume": depletion}
    tables |= {"differential_liberation": liberation, "separators": separator_tests}
    inputs = [path for path in (fluid, *tables.values()) if path]
    suffixes = [".png", ".json", ".e300", *(f"-{name}.csv" for name in ("composition", *tables))]
    files = ReportFiles(options.outputs(out, "pvt", suffixes, overwrite, inputs), units, overwrite)
    gauge = quantity(ambient, "pressure") if ambient else None
    deck = fluid if fluid.suffix.lower() in DECKS else None
    with blaming(fluid):
        stated = conditions_of(deck) if deck else Conditions(None, None)
    conditions = _conditions(standard, gauge) if standard else stated.standard or STANDARD
    stages = [_conditions(own, gauge) for own in stage or ()]
    measured = _measurements(tables, gauge, conditions)
    P_saturation = quantity(saturation, "pressure", gauge) if saturation else None

    kelvins = _temperature(T, stated.reservoir_T)
    plus = {"molar_mass": plus_molar_mass / 1e3} if plus_molar_mass else {}
    plus |= {"specific_gravity": plus_gravity} if plus_gravity else {}
    if deck and (sheet or plus or settings or model != "pr" or cuts != characterization.USUAL_CUTS):
        raise ValueError("A deck has its own model and cuts: leave out the options that make them.")
    report = Path(f"{fluid}:{sheet}") if sheet else fluid
    equation, z = (
        jx.read_e300(deck) if deck else _characterized(report, plus, cuts, model, settings)
    )
    dry = _without_water(equation, z)

    before: dict[str, Report] = {}
    if tune and (measured or P_saturation or api):
        single: dict[str, Any] = {"P_saturation": P_saturation, "api": api}
        tuned = jx.pvt.tune(equation, dry, T=kelvins, standard=conditions, **single, **measured)
        equation, before = tuned.model, tuned.before
        typer.echo(f"{tuned}\n")
    runs = _usual_runs(equation, dry, kelvins, stages, conditions)
    runs["saturation_pressure"] = {"P": P_saturation} if P_saturation else {}
    if stages and "separators" in measured:
        measured["separators"] = [*measured["separators"], runs["separators"]]
    tests = tests_of(runs | measured, kelvins, conditions)
    results = {label: own.computed(equation, dry) for label, own in tests.items()}
    for label, result in results.items():
        typer.echo(f"{label.replace('_', ' ').capitalize()}\n{result.report(units)}\n")

    written = files.tables(results) + files.fluid(equation, z, kelvins, deck)
    given = {label: own.measured for label, own in tests.items()}
    options.report([*written, files.plot(results, given, before)])
    if failed := [label for label, result in results.items() if not np.all(result.ok)]:
        raise ValueError(f"Some rows were not solved: see the status in {', '.join(failed)}.")


def _temperature(text: Text, stated: float | None) -> float:
    if text:
        return float(options.values([text], "temperature")[0])
    if stated:
        return stated
    raise ValueError("Give the reservoir's temperature with --T, such as 220F.")


def _without_water(model: jx.Model, z: np.ndarray) -> np.ndarray:
    if z @ is_water(model):
        options.note("The tests are of the fluid without its water, as a laboratory's are.")
    return np.asarray(z * (1 - is_water(model)))


def _conditions(text: str, ambient: float | None) -> tuple[float, float]:
    if len(parts := options.listed([text])) != 2:
        raise ValueError(f"Write a temperature and then a pressure, as in 40C,20bar, not {text!r}.")
    return quantity(parts[0], "temperature"), quantity(parts[1], "pressure", ambient)


def _characterized(
    path: Path, plus: dict[str, Any], cuts: int, model: str, settings: list[str] | None
) -> tuple[jx.Model, np.ndarray]:
    feed = feeds.read_feed(path, plus)
    building.tell_of_cuts(feed)
    light, heavy = [], []
    for own, amount, gravity in zip(feed.components, feed.z, feed.gravities, strict=True):
        if np.isnan(gravity):
            light.append((own, amount))
        else:
            heavy.append(Cut(own.name, amount, own.molar_mass, gravity))
    heavy = characterization.regrouped(heavy, cuts, shape=1.0)
    return characterization.assembled(model, light, heavy, building.options_of(None, settings))


def _measurements(
    tables: dict[str, File], ambient: float | None, standard: tuple[float, float]
) -> dict[str, Any]:
    found: dict[str, Any] = {
        kind: laboratory.read_test(path, kind, ambient) for kind, path in tables.items() if path
    }
    if "separators" in found:
        found["separators"] = laboratory.separator_tests(found["separators"], standard[1])
    return found


def _usual_runs(
    model: jx.Model, z: np.ndarray, T: float, stages: list[Any], standard: Any
) -> dict[str, Any]:
    """The tests that a laboratory would run on this kind of fluid."""
    saturated = jx.pvt.saturation_pressure(model, z, T=T)
    if not saturated.ok:
        raise ValueError(
            f"At {T:.5g} K no saturation pressure was found ({jx.Status(saturated.status).name}). "
            "A dry gas has none."
        )
    below = BELOW * saturated.P
    runs = {"saturation_pressure": {}, "constant_composition": {"P": [*ABOVE * below[0], *below]}}
    if saturated.is_bubble:
        runs["differential_liberation"] = {"P": [*below[below > standard[1]], standard[1]]}
    else:
        runs["constant_volume"] = {"P": list(below)}
    return runs | {"separators": {"stages": [*stages, standard]}}
