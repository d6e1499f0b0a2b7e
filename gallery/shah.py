"""Shah, Bienkowski and Cochran (1994), with the polar extension."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import jaxeos as jx
from benchmarks import references
from benchmarks.papers import SHAH_FLUIDS
from gallery.panels import COOLPROP, POINTS, label, panels


def _each_fluid(points: Callable[[Any], tuple[np.ndarray, np.ndarray]], x: str, y: str) -> Figure:
    figure, axes = panels(2, 3)
    for ax, fluid in zip(axes, SHAH_FLUIDS, strict=True):
        data = references.saturation_curve(fluid, 0.55, 0.99, 14)
        for name in ("shah", "pr"):
            model = jx.model(name, fluid)
            Tc = jx.critical_point(model).T
            T = Tc - (Tc - data.T[0]) * np.linspace(1, 0.003, 200) ** 2
            ax.plot(*points(jx.saturation(model, T=T)), label=name)
        ax.plot(*points(data), label=COOLPROP, **POINTS)
        label(ax, fluid, x, y, legend=ax is axes[0])
    return figure


def densities() -> Figure:
    def dome(curve: Any) -> tuple[np.ndarray, np.ndarray]:
        return np.r_[curve.rho_vapor, curve.rho_liquid[::-1]] / 1e3, np.r_[curve.T, curve.T[::-1]]

    return _each_fluid(dome, "density / mol L⁻¹", "$T$ / K")


def heats() -> Figure:
    return _each_fluid(lambda c: (c.T, c.h_vap / 1e3), "$T$ / K", "heat of vaporisation / kJ mol⁻¹")


FIGURES = densities, heats
