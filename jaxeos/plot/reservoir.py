"""A laboratory's tests, computed, beside their measurements."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes

from jaxeos.models import arguments
from jaxeos.plot import style
from jaxeos.plot.style import COLOURS, MEASURED
from jaxeos.pvt import (
    ConstantComposition,
    ConstantVolume,
    DifferentialLiberation,
    Separators,
    Swelling,
    Tuning,
)
from jaxeos.pvt.reports import Report, unit_of

PANEL, MOST_ACROSS = (3.6, 2.9), 3
# What lies across each test's plots, and what they show unless something else was measured.
USUAL = {
    ConstantComposition: ("P", "relative_volume", "liquid_volume", "density"),
    ConstantVolume: ("P", "liquid_volume", "produced", "gas_Z"),
    DifferentialLiberation: ("P", "solution_gas_ratio", "volume_factor", "oil_density"),
    Separators: ("P", "stage_gas_oil_ratio", "stage_volume_factor", "gas_gravity"),
    Swelling: ("added", "P_saturation", "swelling_factor", "density"),
}
_WORDS = {"P": "pressure", "P_saturation": "saturation pressure", "api": "API gravity"}
_WORDS |= {"added": "moles of gas added", "produced": "moles produced"}


class Panel(NamedTuple):
    """`series` has the values of "measured", "before tuning" and "computed", as there are."""

    title: str
    across: str
    up: str
    places: Any
    series: dict[str, Any]


def laboratory(
    test: Report, measured: Mapping[str, Any] | None = None, units: str = "metric"
) -> list[Axes]:
    """A test of `jaxeos.pvt`, with a panel for each quantity, on a new figure.

    Args:
        test: Its result, for one fluid.
        measured: Measurements at the same steps, as `pvt.tune` takes them.
        units: "si", "metric" or "field".

    Returns:
        The panels.

    Examples:
        >>> model = jx.model("pr", ["methane", "decane"], kij=0.04)
        >>> test = jx.pvt.constant_composition(model, [0.4, 0.6], T=360, P=[2e7, 1e7, 5e6])
        >>> panels = jx.plot.laboratory(test, {"relative_volume": [0.99, 1.1, 1.9]})
    """
    if type(test) not in USUAL:
        raise TypeError(f"Expected a test of jaxeos.pvt that has steps, not {type(test).__name__}.")
    return draw(panels_of("", test, measured or {}), units)


def tuning(tuned: Tuning, units: str = "metric") -> list[Axes]:
    """Every measurement of a tuning, with the model before and after, on a new figure.

    Args:
        tuned: From `pvt.tune`.
        units: "si", "metric" or "field".

    Returns:
        The panels.

    Examples:
        >>> model, z = jx.characterize({"C1": 45, "C7+": 55}, 0.218, 0.85, cuts=1)
        >>> panels = jx.plot.tuning(jx.pvt.tune(model, z, T=370, P_saturation=2e7))
    """
    return draw(panels_of_all(tuned.after, tuned.measured, tuned.before), units)


def panels_of(
    label: str, test: Any, measured: Mapping[str, Any], before: Any = None
) -> list[Panel]:
    across, *usual = USUAL[type(test)]
    if np.ndim(places := getattr(test, across)) != 1:
        raise TypeError("This result holds many fluids' tests. Plot one at a time.")
    for name in measured.keys() - {"T", "gas", "stages"}:
        arguments.one_of("quantity", name, (*test._of_rows, *test._of_whole))
    names = [name for name in test._of_rows if name in measured and name not in (across, "T")]
    return [
        Panel(label, across, name, places, _series(name, test, measured, before))
        for name in names or usual
    ]


def panels_of_all(
    tests: Mapping[str, Any], measured: Mapping[str, Any], before: Mapping[str, Any]
) -> list[Panel]:
    """A whole test's number is drawn against its separator's pressure, or else against its T."""
    panels: list[Panel] = []
    singles: dict[tuple[str, str], list[tuple[float, dict[str, Any]]]] = {}
    for label, test in tests.items():
        own, first = measured.get(label, {}), before.get(label)
        names = [name for name in own if not np.ndim(own[name])]
        is_separator = isinstance(test, Separators)
        if type(test) in USUAL and (not is_separator or len(names) < len(own) or not own):
            panels += panels_of(label.replace("_", " "), test, own, first)
        for name in names if is_separator or type(test) not in USUAL else ():
            across, place = ("P", test.P[0]) if is_separator else ("T", test.T)
            singles.setdefault((across, name), []).append((place, _series(name, test, own, first)))
    for (across, name), points in singles.items():
        places, each = zip(*sorted(points, key=lambda point: point[0]), strict=True)
        series = {key: np.array([own[key] for own in each]) for key in each[0]}
        title = "separators" if across == "P" else "saturation"
        panels.append(Panel(title, across, name, np.array(places), series))
    return panels


def _series(name: str, test: Any, measured: Mapping[str, Any], before: Any) -> dict[str, Any]:
    earlier = {} if before is None else {"before tuning": getattr(before, name)}
    given = {"measured": np.asarray(measured[name], float)} if name in measured else {}
    return earlier | {"computed": getattr(test, name)} | given


def draw(panels: list[Panel], units: str) -> list[Axes]:
    rows = math.ceil(len(panels) / MOST_ACROSS)
    columns = math.ceil(len(panels) / rows)
    figure = pyplot.figure(figsize=(PANEL[0] * columns, PANEL[1] * rows), layout="constrained")
    for number, panel in enumerate(panels, 1):
        ax = figure.add_subplot(rows, columns, number)
        style.new_axes(ax, _label(panel.across, units), _label(panel.up, units))
        ax.set_title(panel.title, fontsize="medium")
        marker = "x" if len(panel.places) < 3 else ""
        looks: dict[str, Any] = {
            "before tuning": {"color": "0.55", "linestyle": "--", "marker": marker},
            "computed": {"color": COLOURS[0], "marker": marker},
            "measured": MEASURED | {"color": COLOURS[1], "marker": "o", "fillstyle": "none"},
        }
        places = unit_of(panel.across, units).from_si(panel.places)
        for label, values in panel.series.items():
            ax.plot(places, unit_of(panel.up, units).from_si(values), label=label, **looks[label])
    style.finish(max(figure.axes, key=lambda own: len(own.lines)))
    return figure.axes


def _label(name: str, units: str) -> str:
    words, unit = _WORDS.get(name, name.replace("_", " ")), unit_of(name, units).name
    unit = f"°{unit}" if unit in ("C", "F") else unit.replace("3", "³")
    return f"{words}, {unit}" if unit else words
