"""Plots of results. Each function draws on `ax`, or on a new figure, and returns the axes.

Where another phase would form first, as where the liquid splits, a curve is dotted.
"""

from jaxeos.plot.fits import fit, residuals
from jaxeos.plot.mixtures import critical_line, envelope, k_values, pxy, txy, vapor_fraction_map, xy
from jaxeos.plot.pure import t_rho

__all__ = [
    "critical_line",
    "envelope",
    "fit",
    "k_values",
    "pxy",
    "residuals",
    "t_rho",
    "txy",
    "vapor_fraction_map",
    "xy",
]
