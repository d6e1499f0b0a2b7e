"""A fitted model through its data."""

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxeos.diagrams import binary
from jaxeos.equilibrium.pure.saturation import saturation
from jaxeos.fitting.comparison import Comparison
from jaxeos.fitting.measurements import VLEData
from jaxeos.fitting.outcome import Fit
from jaxeos.plot import mixtures, pure, style
from jaxeos.plot.style import COLOURS, MEASURED, T_LABEL

MOST_CURVES = 7
# Flat isotherms whose pressures differ by this factor need a logarithmic axis.
FAR_APART = 10


def fit(result: Fit, ax: Axes | None = None) -> Axes:
    """The model along the data's fullest isotherms or isobars, up to seven, with their points."""
    model, data = result.model, result.data
    title = ", ".join(
        [model.name, *(f"{name} = {value:.4g}" for name, value in result.values.items())]
    )
    if isinstance(data, VLEData):
        isotherms, isobars = (
            _groups(data.T, mixtures.SAME_T),
            _groups(np.log(data.P), mixtures.SAME_P),
        )
        if sum(map(np.sum, isotherms)) >= sum(map(np.sum, isobars)):
            shown = data[np.any(isotherms, 0)]
            cap = 1.5 * np.nanmax(shown.P)
            curves = [
                binary.pxy(model, round(np.median(data.T[rows]), 2), P_max=cap)
                for rows in isotherms
            ]
            ax = mixtures.pxy(curves, shown, ax, metastable=True)
            spreads = [
                np.nanmax(P) / np.nanmin(P)
                for P in (shown.P, *(data.P[rows] for rows in isotherms))
            ]
            if spreads[0] > FAR_APART * max(spreads[1:]):
                ax.set_ylim(np.nanmin(shown.P) / cap * ax.get_ylim()[1], 1.2 * ax.get_ylim()[1])
                ax.set_yscale("log")
        else:
            shown = data[np.any(isobars, 0)]
            curves = [binary.txy(model, np.median(data.P[rows])) for rows in isobars]
            ax = mixtures.txy(curves, shown, ax, metastable=True)
            # Two liquids may part far below the data.
            boiling = (curve.T[curve.x.max(1, initial=0) == 1] for curve in curves)
            (bottom, top), low = ax.get_ylim(), np.nanmin(np.concatenate([shown.T, *boiling]))
            ax.set_ylim(bottom=max(bottom, low - (top - low) / 3))
        ax.set_xlabel(f"$x_1$, $y_1$ ({style.literal(model.components[0].name)})")
        title += f" ({len(shown)} of {len(data)} points shown)" * (len(shown) < len(data))
    else:
        Tc = model.components[0].Tc
        ax = pure.t_rho(
            saturation(model, T=np.linspace(np.nanmin(data.T), 1.05 * Tc, 2000)), data, ax
        )
    ax.set_title(
        style.literal(f"{' + '.join(c.name for c in model.components)}\n{title}"), fontsize="medium"
    )
    return ax


def residuals(result: Fit, quantity: str = "P", ax: Axes | None = None) -> Axes:
    """One of the fit's `residuals` against x1 (y1 for a dew point), or T for a pure fluid."""
    data, relative = result.data, quantity != "y"
    label = f"error in {style.literal(quantity)} / %" if relative else r"error in $y_1$"
    is_mixture = isinstance(data, VLEData)
    ax = style.new_axes(ax, "$x_1$" if is_mixture else T_LABEL, label)
    position = np.where(np.isnan(data.x), data.y, data.x)[:, 0] if is_mixture else data.T
    ax.axhline(0, color="0.6", linewidth=0.6)
    ax.plot(
        position,
        result.residuals[quantity] * (100 if relative else 1),
        marker="o",
        color=COLOURS[0],
        alpha=0.7,
        **MEASURED,
    )
    if result.n_failed:
        ax.set_title(f"{result.n_failed} points have no solution", fontsize="small")
    return ax


def comparison_panels(comparison: Comparison) -> Figure:
    """A row for each model: its diagram, then its residuals in P and in y."""
    count = len(comparison.fits)
    figure, rows = pyplot.subplots(
        count,
        3,
        figsize=(14, 3.8 * count),
        layout="constrained",
        squeeze=False,
        sharey="col",
        width_ratios=(1.3, 1, 1),
    )
    for result, (diagram, pressure, vapor) in zip(comparison.fits.values(), rows, strict=True):
        fit(result, diagram)
        residuals(result, "P", pressure)
        residuals(result, "y", vapor)
    return figure


def _groups(values: np.ndarray, width: float) -> list[np.ndarray]:
    """Masks of the fullest clusters of values, in rising order."""
    left = ~np.isnan(values)
    groups: list[np.ndarray] = []
    candidates = np.unique(np.round(values[left] / width * 2)) * width / 2
    while left.any() and len(groups) < MOST_CURVES:
        near = left & (np.abs(values - candidates[:, None]) <= width / 2)
        groups.append(near[near.sum(1).argmax()])
        left = left & ~groups[-1]
    return sorted(groups, key=lambda rows: values[rows][0])
