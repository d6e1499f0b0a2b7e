"""What the figures share."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import jaxeos as jx
from benchmarks import references

COOLPROP, DATABANK = "computed: CoolProp", "computed: databank"
POINTS = {
    "marker": "o",
    "linestyle": "none",
    "fillstyle": "none",
    "color": "black",
    "markersize": 4,
}


def panels(rows: int, columns: int) -> tuple[Figure, list[Axes]]:
    size = 4.4 * columns, 3.6 * rows
    figure, axes = pyplot.subplots(rows, columns, figsize=size, layout="constrained")
    return figure, list(np.ravel(axes))


def label(ax: Axes, title: str, x: str, y: str, legend: bool = True) -> None:
    ax.set(xlabel=x, ylabel=y)
    ax.set_title(title, fontsize="medium")
    if legend:
        ax.legend(frameon=False, fontsize="small")


def isotherm(ax: Axes, model: jx.Model, T: float, P_max: float, **look: str) -> None:
    curve = jx.pxy(model, T, P_max=P_max)
    P = np.where(curve.stable & (np.diff(curve.branch, prepend=0) == 0), curve.P / 1e6, np.nan)
    ax.plot(np.r_[curve.x[:, 0], np.nan, curve.y[:, 0]], np.r_[P, np.nan, P], **look)


def fitted_isotherms(
    ax: Axes, names: Sequence[str], T: float, models: Mapping[str, Sequence[str]]
) -> None:
    """Each model with its parameters fitted to CoolProp's bubble points."""
    data, _ = references.bubble_points(names, T, np.arange(0.04, 0.99, 0.06))
    for name, parameters in models.items():
        fit = jx.fit(jx.model(name, names), data, parameters)
        isotherm(
            ax, fit.model, T, 2 * data.P.max(), label=f"{name} ({fit.aad_pressure:.1f} % in P)"
        )
    ax.plot(np.r_[data.x[:, 0], data.y[:, 0]], np.tile(data.P, 2) / 1e6, label=COOLPROP, **POINTS)
    ax.set_xlim(0, 1)
    label(ax, f"{' + '.join(names)}, {T:g} K", "$x_1$, $y_1$", "$P$ / MPa")
