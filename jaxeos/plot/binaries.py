"""A binary's isotherms and isobars."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from jaxeos.diagrams.binaries.isolines import BinaryDiagram
from jaxeos.fitting.measurements import VLEData
from jaxeos.plot import regions, style
from jaxeos.plot.style import MEASURED, T_LABEL

Diagrams = BinaryDiagram | Sequence[BinaryDiagram]

# Measured points within this of a curve's T, or this share of its P, take its colour.
SAME_T, SAME_P = 0.6, 0.02


def pxy(
    diagrams: Diagrams,
    data: VLEData | None = None,
    ax: Axes | None = None,
    *,
    metastable: bool = False,
) -> Axes:
    """Isotherms. A single one has its regions named, and a tall one of two liquids cut off.

    Args:
        diagrams: One result of `jaxeos.pxy`, or a list.
        data: Vapour-liquid points to draw too.
        ax: Where to draw. By default, on a new figure.
        metastable: Whether to add the unstable parts, dotted.

    Returns:
        The axes.

    Examples:
        >>> model = jx.model("pr", ["methane", "ethane"])
        >>> ax = jx.plot.pxy([jx.pxy(model, T) for T in (180, 250)])
    """
    curves = _listed(diagrams)
    boiling = [
        curve.P if curve.two_liquids.all() else curve.P[~curve.two_liquids] for curve in curves
    ]
    unit, label = style.pressure_unit(ax, boiling)
    return _against_composition(
        style.new_axes(ax, "$x_1$, $y_1$", label), curves, data, "P", unit, metastable
    )


def txy(
    diagrams: Diagrams,
    data: VLEData | None = None,
    ax: Axes | None = None,
    *,
    metastable: bool = False,
) -> Axes:
    """Isobars. A single one has its regions named.

    Args:
        diagrams: One result of `jaxeos.txy`, or a list.
        data: Vapour-liquid points to draw too.
        ax: Where to draw. By default, on a new figure.
        metastable: Whether to add the unstable parts, dotted.

    Returns:
        The axes.

    Examples:
        >>> model = jx.model("pr", ["methane", "ethane"])
        >>> ax = jx.plot.txy(jx.txy(model, 2e6))
    """
    return _against_composition(
        style.new_axes(ax, "$x_1$, $y_1$", T_LABEL), _listed(diagrams), data, "T", 1, metastable
    )


def xy(diagrams: Diagrams, data: VLEData | None = None, ax: Axes | None = None) -> Axes:
    """Vapour against liquid composition, along isotherms or isobars.

    Args:
        diagrams: One result of `jaxeos.pxy` or `jaxeos.txy`, or a list.
        data: Vapour-liquid points to draw too.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes.

    Examples:
        >>> model = jx.model("pr", ["methane", "ethane"])
        >>> ax = jx.plot.xy(jx.pxy(model, 180))
    """
    ax = style.new_axes(ax, "$x_1$", "$y_1$")
    ax.plot([0, 1], [0, 1], color="0.6", linewidth=0.6)
    for curve, points, look in _series(_listed(diagrams), data):
        if curve is not None:
            style.draw_curve(ax, curve, curve.x[:, 0], curve.y[:, 0], **look)
        if points is not None:
            ax.plot(points.x[:, 0], points.y[:, 0], marker="o", color=look["color"], **MEASURED)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return style.finish(ax)


def k_values(diagrams: Diagrams, data: VLEData | None = None, ax: Axes | None = None) -> Axes:
    """Both components' K = y/x against pressure, along isotherms.

    Args:
        diagrams: One result of `jaxeos.pxy`, or a list.
        data: Vapour-liquid points to draw too.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes.

    Examples:
        >>> model = jx.model("pr", ["methane", "ethane"])
        >>> ax = jx.plot.k_values(jx.pxy(model, 250))
    """
    curves = _listed(diagrams)
    unit, label = style.pressure_unit(ax, [curve.P for curve in curves])
    ax = style.new_axes(ax, label, "$K = y/x$")
    for curve, points, look in _series(curves, data):
        if curve is not None:
            style.draw_curve(ax, curve, curve.P / unit, curve.K[:, 0], **look)
            style.draw_curve(
                ax, curve, curve.P / unit, curve.K[:, 1], color=look["color"], linestyle="--"
            )
        if points is not None:
            ratios = points.y / np.where(points.x > 0, points.x, np.nan)
            ax.plot(points.P / unit, ratios, marker="o", color=look["color"], **MEASURED)
    style.key(ax, "$K_1$", color="0.3")
    style.key(ax, "$K_2$", color="0.3", linestyle="--")
    ax.set(xscale="log", yscale="log")
    return style.finish(ax)


def _listed(diagrams: Diagrams) -> list[BinaryDiagram]:
    curves = [diagrams] if isinstance(diagrams, BinaryDiagram) else diagrams
    if not isinstance(curves, list | tuple) or not all(
        isinstance(curve, BinaryDiagram) for curve in curves
    ):
        raise TypeError("Expected the result of jaxeos.pxy or jaxeos.txy, or a list of them.")
    for curve in curves:
        style.check_single(curve)
    return [curve for curve in curves if curve.ok.any()]


def _series(
    curves: list[BinaryDiagram], data: VLEData | None
) -> list[tuple[Any, Any, dict[str, Any]]]:
    """Each curve with its measured points and its look; then the points that belong to none."""
    series: list[tuple[Any, Any, dict[str, Any]]] = []
    left = data
    for curve, colour in zip(curves, style.colours(len(curves)), strict=True):
        T, P = curve.T[curve.ok], curve.P[curve.ok]
        isothermal = np.ptp(T) < 1e-6
        pressure = f"{P[0] / 1e6:.4g} MPa" if P[0] >= 1e6 else f"{P[0] / 1e3:.4g} kPa"
        label = f"{T[0]:.6g} K" if isothermal else pressure
        points = None
        if left is not None:
            near = (
                np.abs(left.T - T[0]) <= SAME_T
                if isothermal
                else np.abs(left.P / P[0] - 1) <= SAME_P
            )
            points, left = left[near], left[~near]
        series.append((curve, points, {"color": colour, "label": label}))
    return series if left is None else [*series, (None, left, {"color": "0.6"})]


def _against_composition(
    ax: Axes,
    curves: list[BinaryDiagram],
    data: VLEData | None,
    name: str,
    unit: float,
    metastable: bool,
) -> Axes:
    found: list[regions.Region] = []
    for curve, points, look in _series(curves, data):
        colour = look["color"]
        if curve is not None:
            height = getattr(curve, name) / unit
            style.draw_curve(ax, curve, curve.x[:, 0], height, metastable=metastable, **look)
            style.draw_curve(ax, curve, curve.y[:, 0], height, metastable=metastable, color=colour)
            found += regions.regions_of(curve, height)
            _mark_three_phases(ax, curve, name, unit, colour)
            critical = curve.critical_points
            style.mark_critical(ax, critical, critical.z[:, 0], getattr(critical, name) / unit)
            if len(curve.azeotropes.T):
                ax.plot(
                    curve.azeotropes.x[:, 0],
                    getattr(curve.azeotropes, name) / unit,
                    "k|",
                    markersize=9,
                )
                style.key(
                    ax, "azeotrope", marker="|", markersize=9, color="black", linestyle="none"
                )
        if points is not None:
            for phase, label, fill in (
                (points.x, "liquid data", "full"),
                (points.y, "vapour data", "none"),
            ):
                if not np.isnan(phase).all():
                    ax.plot(
                        phase[:, 0],
                        getattr(points, name) / unit,
                        marker="o",
                        color=colour,
                        fillstyle=fill,
                        **MEASURED,
                    )
                    style.key(ax, label, marker="o", color="0.3", fillstyle=fill, **MEASURED)
    ax.set_xlim(0, 1)
    regions.crop(ax, found, np.zeros(0) if data is None else getattr(data, name) / unit)
    if name == "P" and ax.get_ylim()[0] < 0:
        ax.set_ylim(bottom=0)
    is_labelled = len(curves) == 1 and bool(found)
    if is_labelled:
        regions.label(ax, curves[0], found)
    return style.finish(ax, outside=is_labelled)


def _mark_three_phases(ax: Axes, curve: BinaryDiagram, name: str, unit: float, colour: Any) -> None:
    look: dict[str, Any] = {"marker": "D", "markersize": 3, "linewidth": 0.9, "clip_on": False}
    trio: Any = curve.three_phase
    for height, corners in zip(getattr(trio, name) / unit, trio.compositions, strict=True):
        ax.plot(np.sort(corners[:, 0]), [height] * 3, color=colour, **look)
        style.key(ax, "three phases", color="0.3", **look | {"clip_on": True})
