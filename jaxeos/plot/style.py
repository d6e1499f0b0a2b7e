"""What all plots share: axes, colours, units and legends."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxeos.files import PathLike, atomic

# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
SIZE, DOTS_PER_INCH = (6.0, 4.4), 200
MEASURED: dict[str, Any] = {"linestyle": "none", "markersize": 4.5, "markeredgewidth": 0.9}
CRITICAL: dict[str, Any] = {
    "linestyle": "none",
    "marker": "*",
    "markersize": 9,
    "color": "black",
    "zorder": 5,
}
T_LABEL = "$T$ / K"


def new_axes(ax: Axes | None, x_label: str, y_label: str, size: tuple[float, float] = SIZE) -> Axes:
    if ax is None:
        _, ax = pyplot.subplots(figsize=size, layout="constrained")
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.tick_params(which="both", direction="in", top=True, right=True)
    ax.minorticks_on()
    return ax


def colours(count: int) -> Sequence[Any]:
    return (
        COLOURS[:count]
        if count <= len(COLOURS)
        else list(colormaps["turbo"](np.linspace(0.05, 0.95, count)))
    )


def literal(text: str) -> str:
    """Users' text, safe from being read as mathematics or hidden from a legend."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def pressure_unit(ax: Axes | None, pressures: Sequence[Any]) -> tuple[float, str]:
    """Pa in the unit, and the axis label. Axes that already show pressure keep their unit."""
    choices = {"$P$ / MPa": 1e6, "$P$ / kPa": 1e3}
    shown = [
        label for label in choices if ax is not None and label in (ax.get_xlabel(), ax.get_ylabel())
    ]
    highest = max((np.nanmax(P, initial=0) for P in pressures), default=0)
    label = shown[0] if shown else list(choices)[bool(highest < 1e6)]
    return choices[label], label


def check_single(curve: Any) -> None:
    if np.ndim(curve.status) > 1:
        raise TypeError(
            f"This result holds curves of shape {np.shape(curve.status)[:-1]}. Take them out one "
            "at a time, as in jax.tree.map(lambda array: array[0], curves)."
        )


def draw_curve(
    ax: Axes,
    curve: Any,
    horizontal: Any,
    vertical: Any,
    rows: Any = True,
    metastable: bool = True,
    **style: Any,
) -> None:
    """Solid where stable and, if wanted, dotted where not, with a break between branches."""
    breaks = np.flatnonzero(np.diff(curve.branch)) + 1
    unstable = curve.ok & ~curve.stable & rows & metastable
    # Each dotted stretch reaches to the stable points beside it.
    beside = np.convolve(unstable, np.ones(3))[1:-1] > 0 if len(unstable) else unstable
    for shown, extra in ((curve.stable & rows, {}), (beside, {"linestyle": ":", "label": None})):
        if shown.any():
            points = (
                np.insert(np.where(shown, values, np.nan), breaks, np.nan)
                for values in (horizontal, vertical)
            )
            look: dict[str, Any] = {"linewidth": 1.3, **style, **extra}
            ax.plot(*points, **look)
    if unstable.any():
        key(ax, "not stable: splits further", linestyle=":", color="0.3")


def mark_critical(ax: Axes, points: Any, across: np.ndarray, up: np.ndarray) -> None:
    if points.stable.any():
        ax.plot(across[points.stable], up[points.stable], **CRITICAL)
        key(ax, "critical point", **CRITICAL)


def key(ax: Axes, label: str, **style: Any) -> None:
    """An entry in the legend, once."""
    if label not in ax.get_legend_handles_labels()[1]:
        ax.plot([], [], label=label, **style)


def finish(ax: Axes, outside: bool = False, **place: Any) -> Axes:
    """With a legend that has each label once."""
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    labels = sorted(entries, key=lambda label: not label[:1].isdigit())
    if outside:
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    elif len(labels) > 5:
        place = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
    if labels:
        ax.legend(
            [entries[label] for label in labels], labels, frameon=False, fontsize="small", **place
        )
    return ax


def save_figure(figure: Figure, path: PathLike, overwrite: bool) -> None:
    with atomic(path, overwrite) as scratch:
        figure.savefig(scratch, format=str(path).rpartition(".")[2], dpi=DOTS_PER_INCH)
    pyplot.close(figure)
