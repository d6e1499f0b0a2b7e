"""Diagrams with three phases: a binary's global one, a ternary's triangle, and a map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from jaxeos.diagrams.binaries.global_diagram import GlobalDiagram
from jaxeos.diagrams.ternary import Ternary
from jaxeos.equilibrium.flash.multiphase import MultiphaseFlash
from jaxeos.plot import style
from jaxeos.plot.pt_plane import map_painter, pressure_against_temperature
from jaxeos.plot.style import COLOURS, CRITICAL, MEASURED

# The corners of the first, second and third component.
CORNERS = np.array([[0.5, 0.75**0.5], [0, 0], [1, 0]])
TIE_LINE_GAP = 0.045
PHASE_COLOURS = {"one phase": "0.92", "two phases": COLOURS[5], "three phases": COLOURS[4]}
PHASE_COLOURS |= {"four, or not solved": "black"}


def global_diagram(diagram: GlobalDiagram, data: Any = None, ax: Axes | None = None) -> Axes:
    """A binary's stable lines in the P-T plane.

    Args:
        diagram: From `jaxeos.global_diagram`.
        data: Anything with T and P, to draw as points.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes.

    Examples:
        >>> model = jx.model("pr", ["methane", "ethane"])
        >>> ax = jx.plot.global_diagram(jx.global_diagram(model))
    """
    ax, unit = pressure_against_temperature(diagram.critical, data, ax)
    _draw_lines(ax, diagram, unit)
    critical, ends = diagram.critical, diagram.three_phase.end_points
    # A line that runs off to high pressure is shown only until it has made its last turn.
    turns = [np.nanmax(line.P) for line in diagram.saturation] + list(ends.P)
    for number in np.unique(critical.branch):
        P = critical.P[(critical.branch == number) & critical.stable]
        turns += list(P[1:-1][(P[1:-1] > P[2:]) & (P[1:-1] > P[:-2])])
    tall = np.max(critical.P[critical.stable]) > 1.01 * max(turns)
    ax.set_ylim(
        0, (1.6 if tall else 1.12) * max(turns + ([] if data is None else list(data.P))) / unit
    )
    ax.annotate(
        f"type {diagram.type}", (0.97, 0.96), xycoords="axes fraction", ha="right", va="top"
    )
    lightest = min(diagram.saturation, key=lambda line: np.nanmax(line.T))
    close = np.append(
        ends.T[np.abs(ends.T / np.nanmax(lightest.T) - 1) < 0.06], np.nanmax(lightest.T)
    )
    style.finish(ax, outside=True)
    if np.ptp(close) > 1e-3:
        _inset(
            ax,
            diagram,
            unit,
            close,
            np.append(ends.P[np.isin(ends.T, close)], np.nanmax(lightest.P)),
        )
    return ax


def _draw_lines(ax: Axes, diagram: GlobalDiagram, unit: float) -> None:
    for line in diagram.saturation:
        ax.plot(line.T, line.P / unit, color="black", linewidth=1, label="pure components")
        ax.plot(line.T[-1], line.P[-1] / unit, "o", color="black", markersize=4, zorder=4)
    for curve, look in (
        (diagram.critical, {"color": COLOURS[0], "label": "critical"}),
        (diagram.three_phase, {"color": COLOURS[1], "label": "three phases", "linestyle": "--"}),
        (diagram.azeotropic, {"color": COLOURS[2], "label": "azeotropic", "linestyle": "-."}),
    ):
        style.draw_curve(ax, curve, curve.T, curve.P / unit, metastable=False, **look)
    if len((ends := diagram.three_phase.end_points).T):
        ax.plot(
            ends.T,
            ends.P / unit,
            "^",
            color=COLOURS[1],
            markersize=5,
            zorder=5,
            label="critical end point",
        )


def _inset(ax: Axes, diagram: GlobalDiagram, unit: float, T: np.ndarray, P: np.ndarray) -> None:
    """End points crowd around the lighter component's critical point."""
    detail = ax.inset_axes((1.14, 0.06, 0.3, 0.33))
    _draw_lines(detail, diagram, unit)
    T_limits, P_limits = (
        (values.min() - 0.5 * np.ptp(values), values.max() + 0.5 * np.ptp(values))
        for values in (T, P / unit)
    )
    detail.set(xlim=T_limits, ylim=P_limits)
    detail.tick_params(direction="in", labelsize="x-small")
    detail.locator_params(nbins=3)
    detail.ticklabel_format(useOffset=False)
    detail.set_title("detail", fontsize="small")


def ternary(
    diagram: Ternary, data: Any = None, ax: Axes | None = None, names: Any = ("1", "2", "3")
) -> Axes:
    """The triangle of compositions, with binodals, tie lines and plait points.

    Args:
        diagram: From `jaxeos.ternary`.
        data: Anything with compositions x, and perhaps y.
        ax: Where to draw. By default, on a new figure.
        names: For the corners.

    Returns:
        The axes.

    Examples:
        >>> model = jx.model("pr", ["methane", "butane", "decane"])
        >>> ax = jx.plot.ternary(jx.ternary(model, 340, 2e7), names=["C1", "C4", "C10"])
    """
    ax = style.new_axes(ax, "", "")
    _draw_triangle(ax, names)
    for number in np.unique(diagram.branch):
        x, y = (side[diagram.branch == number] @ CORNERS for side in (diagram.x, diagram.y))
        ax.fill(*np.vstack([x, y[::-1]]).T, color=COLOURS[5], alpha=0.2, linewidth=0)
        moved = np.maximum(*(np.linalg.norm(np.diff(side, axis=0), axis=1) for side in (x, y)))
        (shown,) = np.nonzero(np.diff(np.append(0, moved).cumsum() // TIE_LINE_GAP))
        ax.plot(*np.stack([x[shown], y[shown]]).transpose(2, 0, 1), color="0.4", linewidth=0.5)
        for side in (x, y):
            ax.plot(*side.T, color=COLOURS[0], linewidth=1.3, label="binodal", clip_on=False)
        style.key(ax, "tie line", color="0.4", linewidth=0.5)
    for corners in diagram.three_phase.compositions:
        look: dict[str, Any] = {
            "facecolor": (COLOURS[4], 0.45),
            "edgecolor": COLOURS[1],
            "label": "three phases",
        }
        ax.fill(*(corners @ CORNERS).T, zorder=3, **look)
    if len(diagram.plait_points.T):
        ax.plot(*(diagram.plait_points.z @ CORNERS).T, label="plait point", **CRITICAL)
    for name, fill in (("x", "full"), ("y", "none")):
        if (points := getattr(data, name, None)) is not None:
            ax.plot(
                *(np.asarray(points) @ CORNERS).T,
                marker="o",
                color="0.2",
                fillstyle=fill,
                **MEASURED,
            )
    return style.finish(ax, loc="upper right")


def _draw_triangle(ax: Axes, names: Any) -> None:
    ax.set(aspect="equal", xlim=(-0.12, 1.12), ylim=(-0.1, 0.95))
    ax.set_axis_off()
    ax.fill(*CORNERS.T, fill=False, linewidth=0.9)
    for turn, name in enumerate(names):
        own, following, previous = np.roll(CORNERS, -turn, 0)
        outward = own - CORNERS.mean(0)
        ax.text(
            own[0],
            own[1] + 0.07 * np.sign(outward[1]),
            style.literal(name),
            ha="center",
            va="center",
        )
        for share in (0.2, 0.4, 0.6, 0.8):
            ends = share * own + (1 - share) * np.stack([following, previous])
            ax.plot(*ends.T, color="0.88", linewidth=0.5, zorder=0)
            place = ends[1] + 0.045 * (previous - following)
            ax.text(place[0], place[1], f"{share:g}", fontsize="x-small", ha="center", va="center")


def phase_map(grid: MultiphaseFlash, data: Any = None, ax: Axes | None = None) -> Axes:
    """The number of phases, in colour over the P-T plane.

    Args:
        grid: From `jaxeos.multiphase_flash`, over a two-dimensional grid of T and P.
        data: Anything with T and P, to draw as points.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes.

    Examples:
        >>> model = jx.model("pr", ["methane", "decane", "water"])
        >>> T, P = np.linspace(180, 280, 20), np.linspace(1e6, 8e6, 20)[:, None]
        >>> ax = jx.plot.phase_map(jx.multiphase_flash(model, [1, 1, 1], T=T + 200, P=P))
    """
    ax, paint = map_painter(grid, data, ax)
    counts = np.where(grid.ok, grid.n_phases, 4)
    paint(counts, cmap=ListedColormap(list(PHASE_COLOURS.values())), vmin=0.5, vmax=4.5)
    for count, (label, colour) in enumerate(PHASE_COLOURS.items(), 1):
        if (counts == count).any():
            style.key(ax, label, marker="s", color=colour, **MEASURED)
    return style.finish(ax, outside=True)
