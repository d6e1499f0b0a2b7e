"""The charts on which cycles are drawn: P against h, and T against s."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from jax.typing import ArrayLike
from matplotlib import patheffects, ticker
from matplotlib.axes import Axes
from scipy.constants import zero_Celsius

from jaxeos.equilibrium.flash.flash import Flash
from jaxeos.models.model import Model
from jaxeos.plot import style
from jaxeos.plot.style import COLOURS, CRITICAL
from jaxeos.streams.isolines import Chart, Line
from jaxeos.streams.stream import Stream

Point = Stream | Flash
SIZE, ISOLINES = (8.0, 5.4), 12
SAME = 1e-6  # Two streams that are this alike in P, T, h or s lie on one isoline.


class _Quantity(NamedTuple):
    symbol: str
    unit: str
    factor: float
    colour: str
    offset: float = 0.0

    @property
    def label(self) -> str:
        return f"{self.symbol} / {self.unit}"

    def shown(self, value: Any) -> Any:
        return (value - self.offset) / self.factor


QUANTITIES = {
    "T": _Quantity("$T$", "°C", 1.0, COLOURS[1], zero_Celsius),
    "P": _Quantity("$P$", "bar", 1e5, COLOURS[1]),
    "h": _Quantity("$h$", "kJ/kg", 1e3, COLOURS[2]),
    "s": _Quantity("$s$", "kJ/(kg K)", 1e3, COLOURS[2]),
}
# How far along each kind of line its label stands, so that the kinds keep apart.
LABELLED_AT = {"T": 0.93, "P": 0.93, "h": 0.55, "s": 0.55, "vapor_fraction": 0.02}
# What lies across and up each chart, and what is constant on its isolines.
KINDS = {"ph": ("h", "P", "T", "s"), "ts": ("s", "T", "P", "h")}


def ph(
    model: Model, z: ArrayLike | None = None, cycle: Sequence[Point] = (), ax: Axes | None = None
) -> Axes:
    """A fluid's pressure against its enthalpy, with isotherms, isentropes and vapour fractions.

    Args:
        model: Any model, of a pure fluid or a blend.
        z: A blend's amounts.
        cycle: Streams or flashes, to be numbered and joined in order. End with the first.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes, in kJ/kg and bar.

    Examples:
        >>> ax = jx.plot.ph(jx.model("pr", "propane"))
    """
    return draw("ph", model, z, cycle, ax)[0]


def ts(
    model: Model, z: ArrayLike | None = None, cycle: Sequence[Point] = (), ax: Axes | None = None
) -> Axes:
    """A fluid's temperature against its entropy, with isobars, isenthalps and vapour fractions.

    Args:
        model: Any model, of a pure fluid or a blend.
        z: A blend's amounts.
        cycle: Streams or flashes, to be numbered and joined in order. End with the first.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes, in kJ/(kg K) and °C.

    Examples:
        >>> ax = jx.plot.ts(jx.model("pr", "propane"))
    """
    return draw("ts", model, z, cycle, ax)[0]


def draw(
    kind: str, model: Model, z: Any, cycle: Any = (), ax: Axes | None = None
) -> tuple[Axes, list[Line]]:
    T, P, h, s = _molar_states([cycle] if isinstance(cycle, Point) else cycle)
    chart = Chart(model, z, T, P)
    states = Line("", np.nan, T, P, h / chart.molar_mass, s / chart.molar_mass)
    across, up, *held = KINDS[kind]
    ax = style.new_axes(ax, QUANTITIES[across].label, QUANTITIES[up].label, SIZE)

    def place(line: Line) -> np.ndarray:
        return np.array([QUANTITIES[name].shown(getattr(line, name)) for name in (across, up)])

    isolines = [chart.line(name, value) for name in held for value in _levels(chart, name)]
    lines = [line for line in isolines if len(line.T) > 1] + chart.dome()
    for line in lines:
        _draw_line(ax, line, place(line))
    if len(T):
        _draw_cycle(ax, place(states), place(_path(chart, states)))
    if up == "P":
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(ticker.NullFormatter())
    ax.margins(0)
    return style.finish(ax, outside=True), lines


def _draw_line(ax: Axes, line: Line, points: np.ndarray) -> None:
    if line.constant == "critical":
        ax.plot(*points, **CRITICAL)
    elif line.constant in QUANTITIES:
        own = QUANTITIES[line.constant]
        ax.plot(*points, color=own.colour, linewidth=0.6, label=own.label)
        _label(ax, f"{own.shown(line.value):g}", points, LABELLED_AT[line.constant], own.colour)
    elif line.value in (0, 1):
        ax.plot(*points, color="black", linewidth=1.3)
    else:
        ax.plot(*points, color="0.6", linewidth=0.6, label="vapour fraction")
        _label(ax, f"{line.value:g}", points, LABELLED_AT[line.constant], "0.4")


def _draw_cycle(ax: Axes, states: np.ndarray, path: np.ndarray) -> None:
    look: dict[str, Any] = {"color": COLOURS[0], "zorder": 6}
    ax.plot(*path, linewidth=2, **look)
    ax.plot(*states, "o", markersize=5, **look)
    for at in np.unique(states, axis=1, return_index=True)[1]:
        ax.annotate(str(at + 1), tuple(states[:, at]), (5, 5), textcoords="offset points", **look)


def _molar_states(cycle: Sequence[Point]) -> np.ndarray:
    for own in cycle:
        if not isinstance(own, Point) or not np.all(own.ok):
            raise ValueError(
                "A cycle is a list of results of stream or flash, each of them solved."
            )
    each = [np.reshape([own.T, own.P, own.h, own.s], (4, -1)) for own in cycle]
    return np.hstack([np.zeros((4, 0)), *each])


def _path(chart: Chart, states: Line) -> Line:
    """Along the isobar or isenthalp that two streams share, and else straight."""
    every = np.array(states[2:])
    parts = [every[:, :1]]
    for at in range(1, len(states.T)):
        for name, varied in (("P", "h"), ("h", "P")):
            before, after = getattr(states, name)[at - 1 : at + 1]
            if abs(after - before) <= SAME * abs(after):
                line, ends = chart.line(name, after), getattr(states, varied)[at - 1 : at + 1]
                along = (getattr(line, varied) - ends[0]) * (ends[1] - ends[0])
                between = (along > 0) & (along < np.diff(ends) ** 2)
                parts.append(np.array(line[2:])[:, between][:, along[between].argsort()])
                break
        parts.append(every[:, at : at + 1])
    return Line("", np.nan, *np.hstack(parts))


def _levels(chart: Chart, name: str) -> np.ndarray:
    """Round values within the chart."""
    own = QUANTITIES[name]
    levels: Any
    if name == "P":
        ends = own.shown(chart.lowest_P), own.shown(chart.highest_P)
        levels = ticker.LogLocator(subs=(1, 2, 5), numticks=99).tick_values(*ends)
    else:
        corners = [chart.line("T", T) for T in (chart.coldest, chart.hottest)]
        values = own.shown(np.hstack([getattr(line, name) for line in corners]))
        ends = values.min(), values.max()
        levels = ticker.MaxNLocator(ISOLINES, steps=[1, 2, 5, 10]).tick_values(*ends)
    levels = np.round(levels, 10)
    return levels[(levels > ends[0]) & (levels < ends[1])] * own.factor + own.offset


def _label(ax: Axes, text: str, points: np.ndarray, along: float, colour: str) -> None:
    halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    look: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": "xx-small", "color": colour}
    across, up = points[:, int(along * (points.shape[1] - 1))]
    ax.annotate(text, (across, up), path_effects=halo, **look)
