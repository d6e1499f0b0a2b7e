"""Plots of results. Each function draws on `ax`, or on a new figure, and returns the axes.

Where another phase would form first, as where the liquid splits, a curve is dotted or left out.
"""

from jaxeos.plot.binaries import k_values, pxy, txy, xy
from jaxeos.plot.charts import ph, ts
from jaxeos.plot.fits import fit, residuals
from jaxeos.plot.multiphase import global_diagram, phase_map, ternary
from jaxeos.plot.pt_plane import critical_line, envelope, vapor_fraction_map
from jaxeos.plot.pure import t_rho
from jaxeos.plot.reservoir import laboratory, tuning
from jaxeos.signatures import hide_annotations as _hide_annotations

__all__ = [
    "critical_line",
    "envelope",
    "fit",
    "global_diagram",
    "k_values",
    "laboratory",
    "ph",
    "phase_map",
    "pxy",
    "residuals",
    "t_rho",
    "ternary",
    "ts",
    "tuning",
    "txy",
    "vapor_fraction_map",
    "xy",
]
_hide_annotations(globals()[name] for name in __all__)
