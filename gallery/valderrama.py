"""Valderrama (1990)."""

import numpy as np
from matplotlib.figure import Figure

import jaxeos as jx
from benchmarks import references
from gallery.panels import COOLPROP, POINTS, isotherm, label, panels


def mixtures() -> Figure:
    figure, (ester, sour) = panels(1, 2)
    for name in ("ptv", "pt", "psrk"):
        isotherm(ester, jx.model(name, ["CO2", "ethyl acetate"], kij=0.0), 313.0, 2e7, label=name)
    ester.set_xlim(0, 1)
    label(ester, "CO2 + ethyl acetate, 313 K, nothing fitted", "$x_1$, $y_1$", "$P$ / MPa")

    names, temperatures = ["H2S", "nonane"], (378.0, 478.0)
    sets = [
        references.bubble_points(names, T, np.arange(0.05, 0.95, 0.08))[0] for T in temperatures
    ]
    model = jx.fit(jx.model("ptv", names), sets).model
    for T, data in zip(temperatures, sets, strict=True):
        curve = jx.pxy(model, T)
        sour.loglog(
            np.r_[curve.P, curve.P[::-1]] / 1e6,
            np.r_[curve.K[:, 0], curve.K[::-1, 1]],
            label=f"ptv, {T:g} K",
        )
        sour.plot(data.P / 1e6, data.y / data.x, **POINTS)
    sour.plot([], [], label=COOLPROP, **POINTS)
    sour.set(xlim=(0.2, 20), ylim=(2e-3, 100))
    label(sour, f"H2S + nonane, kij = {model.kij[0, 1]:.3f}", "$P$ / MPa", "$K = y/x$")
    return figure


FIGURES = (mixtures,)
