"""Saturation curves of pure fluids."""

from collections.abc import Mapping

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxeos.equilibrium.pure.saturation import Saturation
from jaxeos.fitting.measurements import SaturationData
from jaxeos.plot import style
from jaxeos.plot.style import MEASURED, T_LABEL


def t_rho(
    curves: Saturation | Mapping[str, Saturation],
    data: SaturationData | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The coexisting densities of a pure fluid.

    Args:
        curves: One result of `jaxeos.saturation`, or several by label.
        data: Saturation points to draw too.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes.

    Examples:
        >>> ax = jx.plot.t_rho(jx.saturation(jx.model("pr", "propane"), T=np.arange(200, 370)))
    """
    ax = style.new_axes(ax, r"$\rho$ / (mol/L)", T_LABEL)
    labelled = curves if isinstance(curves, Mapping) else {"": curves}
    for (label, curve), colour in zip(labelled.items(), style.colours(len(labelled)), strict=True):
        ax.plot(
            curve.rho_liquid / 1e3,
            curve.T,
            color=colour,
            linewidth=1.3,
            label=style.literal(label) or None,
        )
        ax.plot(curve.rho_vapor / 1e3, curve.T, color=colour, linewidth=1.3)
    if data is not None:
        densities = np.append(data.rho_liquid, data.rho_vapor) / 1e3
        ax.plot(
            densities,
            np.tile(data.T, 2),
            marker="o",
            color="0.3",
            fillstyle="none",
            label="reference",
            **MEASURED,
        )
    ax.set_xlim(left=0)
    return style.finish(ax)


def saturation_panels(curves: Mapping[str, Saturation], data: SaturationData | None) -> Figure:
    figure, (pressure, density, heat) = pyplot.subplots(
        1, 3, figsize=(13, 4.2), layout="constrained"
    )
    t_rho(curves, data, density)
    for ax, name, unit, label in (
        (pressure, "P", 1e6, "$P$ / MPa"),
        (heat, "h_vap", 1e3, r"$\Delta h_\mathrm{vap}$ / (kJ/mol)"),
    ):
        style.new_axes(ax, T_LABEL, label)
        for curve, colour in zip(curves.values(), style.colours(len(curves)), strict=True):
            ax.plot(curve.T, getattr(curve, name) / unit, color=colour, linewidth=1.3)
        if data is not None:
            ax.plot(
                data.T,
                getattr(data, name) / unit,
                marker="o",
                color="0.3",
                fillstyle="none",
                **MEASURED,
            )
    pressure.set_yscale("log")
    return figure
