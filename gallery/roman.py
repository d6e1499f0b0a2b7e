"""Román, Mulero and Cuadros (2004)."""

import numpy as np
from matplotlib.figure import Figure

import jaxeos as jx
from benchmarks import references
from benchmarks.papers import BETA_FAMILIES, errors
from gallery.panels import label, panels

PROPERTIES = "vapour pressure", "liquid volume", "heat of vaporisation", "vapour volume"


def exponents() -> Figure:
    figure, axes = panels(2, 4)
    betas = np.linspace(0, 2, 41)
    curves = {
        name: references.saturation_curve(name, 0.5, 0.98) for name in ("argon", "ethane", "CO2")
    }
    for ax, name in zip(axes, BETA_FAMILIES, strict=True):
        scans = [
            [errors(jx.model(name, fluid, beta=beta), data) for beta in betas]
            for fluid, data in curves.items()
        ]
        ax.semilogy(betas, np.mean(scans, 0), label=PROPERTIES)
        ax.set_ylim(3, 1e3)
        label(ax, name, "β", "mean error / %", legend=ax is axes[0])
    figure.suptitle("argon, ethane and CO2, against curves computed by CoolProp", fontsize="medium")
    return figure


FIGURES = (exponents,)
