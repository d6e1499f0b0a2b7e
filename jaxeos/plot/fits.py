"""A fitted model through its data."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxeos.diagrams.binaries import isolines
from jaxeos.equilibrium.pure.curves import fluid_of
from jaxeos.equilibrium.pure.saturation import saturation
from jaxeos.fitting.comparison import Comparison
from jaxeos.fitting.flashes import enthalpy_scale
from jaxeos.fitting.measurements import (
    LLEData,
    MixingEnthalpyData,
    MixtureData,
    SaturationData,
    VLEData,
    compositions,
)
from jaxeos.fitting.outcome import Fit, scalar_names
from jaxeos.models import arguments
from jaxeos.models.record import check_model, label_of
from jaxeos.plot import binaries, pure, style
from jaxeos.plot.style import COLOURS, MEASURED, T_LABEL

MOST_CURVES, MOST_VALUES = 7, 6
# Flat isotherms whose pressures differ by this factor need a logarithmic axis.
FAR_APART = 10


def fit(result: Fit, ax: Axes | None = None) -> Axes:
    """The fitted model through its data, or through the first set of several.

    A binary's vapour-liquid points are shown along the fullest isotherms or isobars, up to seven.

    Args:
        result: From `jaxeos.fit` or `jaxeos.fit_pure`.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes.

    Examples:
        >>> data = jx.VLEData(T=243.15, P=[1.31e6, 1.69e6], x=[0.1, 0.5])
        >>> result = jx.fit(jx.model("pr", ["CO2", "ethane"]), data)
        >>> ax = jx.plot.fit(result)
    """
    return _through(result, 0, ax)


def fit_panels(result: Fit) -> Figure:
    """One for each set of data."""
    count = len(_sets(result))
    size = (style.SIZE[0] * count, style.SIZE[1])
    figure, (axes,) = pyplot.subplots(1, count, figsize=size, layout="constrained", squeeze=False)
    for index, ax in enumerate(axes):
        _through(result, index, ax)
    return figure


def _sets(result: Fit) -> tuple[Any, ...]:
    return result.data if isinstance(result.data, tuple) else (result.data,)


def _through(result: Fit, index: int, ax: Axes | None) -> Axes:
    check_model(result.model, "A plot of a fit")
    model, data = result.model, _sets(result)[index]
    values = [f"{name} = {result.values[name]:.4g}" for name in scalar_names(result)]
    title = textwrap.fill(", ".join([label_of(model), *values[:MOST_VALUES]]), 60)
    if isinstance(data, VLEData) and len(model.components) == 2:
        isotherms, isobars = (
            _groups(data.T, binaries.SAME_T),
            _groups(np.log(data.P), binaries.SAME_P),
        )
        if sum(map(np.sum, isotherms)) >= sum(map(np.sum, isobars)):
            shown = data[np.any(isotherms, 0)]
            cap = 1.5 * np.nanmax(shown.P)
            curves = [
                isolines.pxy(model, round(np.median(data.T[rows]), 2), P_max=cap)
                for rows in isotherms
            ]
            ax = binaries.pxy(curves, shown, ax, metastable=True)
            spreads = [
                np.nanmax(P) / np.nanmin(P)
                for P in (shown.P, *(data.P[rows] for rows in isotherms))
            ]
            if spreads[0] > FAR_APART * max(spreads[1:]):
                ax.set_ylim(np.nanmin(shown.P) / cap * ax.get_ylim()[1], 1.2 * ax.get_ylim()[1])
                ax.set_yscale("log")
        else:
            shown = data[np.any(isobars, 0)]
            curves = [isolines.txy(model, np.median(data.P[rows])) for rows in isobars]
            ax = binaries.txy(curves, shown, ax, metastable=True)
            # Two liquids may part far below the data.
            boiling = (curve.T[curve.x.max(1, initial=0) == 1] for curve in curves)
            (bottom, top), low = ax.get_ylim(), np.nanmin(np.concatenate([shown.T, *boiling]))
            ax.set_ylim(bottom=max(bottom, low - (top - low) / 3))
        ax.set_xlabel(f"$x_1$, $y_1$ ({style.literal(model.components[0].name)})")
        title += f" ({len(shown)} of {len(data)} points shown)" * (len(shown) < len(data))
    elif isinstance(data, SaturationData):
        T = np.linspace(np.nanmin(data.T), fluid_of(model).curves.Tc[0], 2000)
        ax = pure.t_rho(saturation(model, T=T), data, ax)
    else:
        first = sum(map(len, _sets(result)[:index]))
        own = {name: errors[first:][: len(data)] for name, errors in result.residuals.items()}
        ax = _at_measured_points(data, own, ax)
    ax.set_title(
        style.literal(f"{' + '.join(c.name for c in model.components)}\n{title}"), fontsize="medium"
    )
    return ax


def _at_measured_points(data: MixtureData, errors: dict[str, np.ndarray], ax: Axes | None) -> Axes:
    """Each measurement, and beside it the model's value."""
    if isinstance(data, MixingEnthalpyData):
        labels = "$x_1$", r"$h^\mathrm{E}$ / J mol$^{-1}$"
        own = data.h + errors["h"] * enthalpy_scale(data)
        measured, computed = (data.x[:, 0], data.h), (data.x[:, 0], own)
    elif isinstance(data, LLEData):
        ends = np.vstack([data.x, data.x_beta])
        own = ends * np.exp(np.vstack([errors["ln_x"], errors["ln_x_beta"]]))
        labels = "$x_1$", T_LABEL if ends.shape[1] == 2 else "$x_2$"
        T = np.tile(data.T, 2)
        measured, computed = ((z[:, 0], T if z.shape[1] == 2 else z[:, 1]) for z in (ends, own))
    elif np.isfinite(errors.get("y", np.nan)).any():
        labels, y = ("measured $y_i$", "$y_i$"), data.y.ravel()
        measured, computed = (y, y), (y, y + errors["y"].ravel())
    else:
        labels, P = ("measured $P$ / MPa", "$P$ / MPa"), data.P / 1e6
        measured, computed = (P, P), (P, P * (1 + errors["P"]))
    ax = style.new_axes(ax, *labels)
    ax.plot(*measured, marker="o", fillstyle="none", color="0.3", label="data", **MEASURED)
    ax.plot(*computed, marker="+", color=COLOURS[0], label="model", **MEASURED)
    return style.finish(ax)


def residuals(result: Fit, quantity: str = "P", ax: Axes | None = None) -> Axes:
    """A fit's residuals against x1 (y1 for a dew point), or T for a pure fluid.

    Args:
        result: From `jaxeos.fit` or `jaxeos.fit_pure`.
        quantity: One of its `residuals`.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes.

    Examples:
        >>> data = jx.VLEData(T=243.15, P=[1.31e6, 1.69e6], x=[0.1, 0.5])
        >>> result = jx.fit(jx.model("pr", ["CO2", "ethane"]), data)
        >>> ax = jx.plot.residuals(result, "P")
    """
    sets, relative = _sets(result), quantity not in ("x", "y")
    errors = result.residuals[arguments.one_of("quantity", quantity, list(result.residuals))]
    label = f"error in {style.literal(quantity)} / %" if relative else f"error in ${quantity}_1$"
    is_pure = isinstance(sets[0], SaturationData)
    ax = style.new_axes(ax, T_LABEL if is_pure else "$x_1$", label)
    position = sets[0].T if is_pure else np.concatenate(list(map(_first_fractions, sets)))
    ax.axhline(0, color="0.6", linewidth=0.6)
    ax.plot(
        position,
        errors.reshape(len(position), -1)[:, 0] * (100 if relative else 1),
        marker="o",
        color=COLOURS[0],
        alpha=0.7,
        **MEASURED,
    )
    if result.n_failed:
        ax.set_title(f"{result.n_failed} points have no solution", fontsize="small")
    return ax


def _first_fractions(data: MixtureData) -> np.ndarray:
    """Of the first phase that was measured."""
    phases = list(compositions(data).values())
    return np.where(np.isnan(phases[0]), phases[-1], phases[0])[:, 0]


def comparison_panels(comparison: Comparison) -> Figure:
    """A row for each model: its diagram, then its first two kinds of residual, such as P and y."""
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
    for result, (diagram, *others) in zip(comparison.fits.values(), rows, strict=True):
        fit(result, diagram)
        for quantity, ax in zip(result.residuals, others, strict=False):
            residuals(result, quantity, ax)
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
