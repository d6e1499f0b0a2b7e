"""Envelopes, critical lines and maps, in the plane of T and P."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from jaxeos.diagrams.binaries.critical_line import CriticalLine
from jaxeos.diagrams.feeds.envelope import Envelope
from jaxeos.diagrams.tracing.tracer import CLOSED_END
from jaxeos.equilibrium.flash.flash import Flash
from jaxeos.plot import style
from jaxeos.plot.style import COLOURS, CRITICAL, MEASURED, T_LABEL


def envelope(
    curve: Envelope | Sequence[Envelope], data: Any = None, ax: Axes | None = None
) -> Axes:
    """A phase envelope in the P-T plane.

    Args:
        curve: From `jaxeos.envelope`: the boundary, a line of one vapour fraction, or a list.
        data: Anything with T and P, to draw as points.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes.

    Examples:
        >>> model = jx.model("pr", ["methane", "ethane"])
        >>> ax = jx.plot.envelope(jx.envelope(model, [0.5, 0.5]))
    """
    curves = [curve] if isinstance(curve, Envelope) else list(curve)
    for each in curves:
        style.check_single(each)
    ax, unit = pressure_against_temperature(curves[0], data, ax)
    # A water line comes first, so that the envelope after it sets the height.
    for each in sorted(curves, key=lambda own: own.liquid != "aqueous"):
        if each.vapor_fraction is None:
            _draw_boundary(ax, each, unit, may_crop=data is None)
        else:
            _draw_fraction(ax, each, unit)
    return style.finish(ax)


def _draw_fraction(ax: Axes, line: Envelope, unit: float) -> None:
    look: dict[str, Any] = {"color": "0.45", "linewidth": 0.7, "label": "vapour fraction"}
    style.draw_curve(ax, line, line.T, line.P / unit, **look)
    shown = np.flatnonzero(line.ok & (line.branch == 0))
    middle = shown[np.abs(line.P[shown] - 0.45 * line.P[shown].max()).argmin()]
    box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
    place = line.T[middle], line.P[middle] / unit
    ax.annotate(
        f"{line.vapor_fraction:g}", place, ha="center", va="center", fontsize="x-small", bbox=box
    )


def _draw_boundary(ax: Axes, curve: Envelope, unit: float, may_crop: bool) -> None:
    if curve.liquid == "aqueous":
        style.draw_curve(ax, curve, curve.T, curve.P / unit, color=COLOURS[5], label="water dew")
        _mark_extremes(ax, curve, unit)
        return
    dew = ~curve.is_bubble | np.roll(~curve.is_bubble, 1)
    style.draw_curve(
        ax, curve, curve.T, curve.P / unit, curve.is_bubble, color=COLOURS[0], label="bubble"
    )
    style.draw_curve(ax, curve, curve.T, curve.P / unit, dew, color=COLOURS[1], label="dew")
    if (edge := curve.three_phase) is not None:
        look: dict[str, Any] = {
            "color": COLOURS[2],
            "linestyle": "--",
            "label": "a third phase appears",
        }
        style.draw_curve(ax, edge, edge.T, edge.P / unit, metastable=False, **look)
    critical = curve.critical_points
    style.mark_critical(ax, critical, critical.T, critical.P / unit)
    _mark_extremes(ax, curve, unit)
    ax.set_ylim(bottom=0)
    # A water line, a cold branch or one between two liquids must not flatten the envelope.
    cold = curve.cold_branch
    height = np.nanmax(curve.P[(curve.branch == 0) & ~cold], initial=0) / unit
    has_top = curve.ends[0] == CLOSED_END or cold.any()
    if curve.liquid:  # Its first branch may be only a part of the dome.
        height, has_top = curve.cricondenbar.P / unit, curve.cricondenbar.ok
    if has_top and ax.get_ylim()[1] > 2 * height > 0 and may_crop:
        ax.set_ylim(top=(1.5 if cold.any() else 2) * height)


def _mark_extremes(ax: Axes, curve: Envelope, unit: float) -> None:
    for name, marker in (("cricondenbar", "^"), ("cricondentherm", ">")):
        if (point := getattr(curve, name)).ok:
            ax.plot(point.T, point.P / unit, marker=marker, color="0.3", label=name, **MEASURED)


def critical_line(curve: CriticalLine, data: Any = None, ax: Axes | None = None) -> Axes:
    """A binary's critical lines in the P-T plane.

    Args:
        curve: From `jaxeos.critical_line`.
        data: Anything with T and P, to draw as points.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes.

    Examples:
        >>> model = jx.model("pr", ["methane", "ethane"])
        >>> ax = jx.plot.critical_line(jx.critical_line(model))
    """
    ax, unit = pressure_against_temperature(curve, data, ax)
    style.draw_curve(ax, curve, curve.T, curve.P / unit, color=COLOURS[0], label="critical line")
    pure = curve.z.max(1) == 1
    ax.plot(curve.T[pure], curve.P[pure] / unit, label="pure components", **CRITICAL)
    return style.finish(ax)


def map_painter(grid: Any, data: Any, ax: Axes | None) -> tuple[Axes, Callable[..., Any]]:
    """The axes, and a function that colours the cells of a grid over T and P."""
    if np.ndim(grid.status) != 2:
        raise ValueError(
            "A map needs a flash over a grid, such as flash(model, z, T=T, P=P[:, None])."
        )
    ax, unit = pressure_against_temperature(grid, data, ax)
    # A failed point has no T or P of its own, but its row and column do.
    along_T = int(np.nanmax(np.abs(np.diff(grid.T, axis=1)), initial=0) > 0)
    T, P = np.fmax.reduce(grid.T, axis=1 - along_T), np.fmax.reduce(grid.P, axis=along_T) / unit
    rows = np.ix_(~np.isnan(P), ~np.isnan(T))

    def paint(values: np.ndarray, **look: Any) -> Any:
        cells = (values if along_T else values.T)[rows]
        return ax.pcolormesh(
            T[~np.isnan(T)], P[~np.isnan(P)], cells, rasterized=True, zorder=0, **look
        )

    return ax, paint


def vapor_fraction_map(grid: Flash, data: Any = None, ax: Axes | None = None) -> Axes:
    """The vapour fraction, in colour over the P-T plane.

    Args:
        grid: From `jaxeos.flash`, over a two-dimensional grid of T and P.
        data: Anything with T and P, to draw as points.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes.

    Examples:
        >>> model = jx.model("pr", ["methane", "ethane"])
        >>> T, P = np.linspace(180, 280, 20), np.linspace(1e6, 8e6, 20)[:, None]
        >>> ax = jx.plot.vapor_fraction_map(jx.flash(model, [0.5, 0.5], T=T, P=P))
    """
    ax, paint = map_painter(grid, data, ax)
    paint(
        np.where(grid.n_phases == 1, 0.1, np.where(grid.ok, np.nan, 1)),
        cmap="Greys",
        vmin=0,
        vmax=1,
    )
    mesh = paint(np.where(grid.n_phases == 2, grid.vapor_fraction, np.nan), vmin=0, vmax=1)
    ax.figure.colorbar(mesh, ax=ax, label="vapour fraction")
    style.key(ax, "one phase", marker="s", color="0.85", **MEASURED)
    if not grid.ok.all():
        style.key(ax, "three phases, or not solved", marker="s", color="black", **MEASURED)
    return style.finish(ax, loc="upper left")  # The search for the best place is slow on a map.


def pressure_against_temperature(result: Any, data: Any, ax: Axes | None) -> tuple[Axes, float]:
    unit, label = style.pressure_unit(ax, [result.P])
    ax = style.new_axes(ax, T_LABEL, label)
    if data is not None:
        ax.plot(
            data.T, np.asarray(data.P) / unit, marker="o", color="0.3", label="data", **MEASURED
        )
    return ax, unit
