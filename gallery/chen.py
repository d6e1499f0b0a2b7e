"""Chen, Chou and Chen (1996)."""

import numpy as np
from CoolProp.CoolProp import PropsSI
from matplotlib.figure import Figure

import jaxeos as jx
from gallery.panels import COOLPROP, DATABANK, POINTS, fitted_isotherms, label, panels

MODELS = ("chen", "pr", "pt")


def hard_bodies() -> Figure:
    figure, (spheres, chains) = panels(1, 2)
    eta = np.linspace(0, 0.5, 101)
    for name in ("chen", "shah", "lin", "wang_guo", "elliott"):
        spheres.plot(eta, getattr(jx.hard_bodies, name)(eta), label=name)
    spheres.plot(
        eta[::5], jx.hard_bodies.carnahan_starling(eta[::5]), label="Carnahan-Starling", **POINTS
    )
    spheres.set_ylim(0, 18)
    label(spheres, "hard spheres", "packing fraction", "$Z$")
    for shape in (1.5, 2, 3, 5):
        chains.plot(eta, jx.hard_bodies.chen(eta, shape), label=f"chen, shape {shape}")
        chains.plot(eta[::5], jx.hard_bodies.walsh_gubbins(eta[::5], shape), **POINTS)
    chains.plot([], [], label="Walsh-Gubbins", **POINTS)
    label(chains, "chains", "packing fraction", "$Z$")
    return figure


def vapor_pressures() -> Figure:
    figure, axes = panels(1, 3)
    for ax, fluid in zip(axes, ("decane", "pentadecane", "nonadecane"), strict=True):
        data = jx.reference_saturation(fluid)
        ax.axhline(0, color="black", linewidth=0.6, label=DATABANK)
        for name in MODELS:
            found = jx.saturation(jx.model(name, fluid), T=data.T)
            ax.plot(data.T, 100 * (found.P / data.P - 1), label=name)
        label(ax, fluid, "$T$ / K", "error in vapour pressure / %")
    return figure


def volumes() -> Figure:
    figure, (liquid, oxygen) = panels(1, 2)
    data = jx.reference_saturation("heptadecane")
    for name in MODELS:
        found = jx.saturation(jx.model(name, "heptadecane"), T=data.T)
        liquid.plot(data.T, 1e6 / found.rho_liquid, label=name)
    liquid.plot(data.T, 1e6 / data.rho_liquid, label=DATABANK, **POINTS)
    label(liquid, "saturated liquid heptadecane", "$T$ / K", "$v$ / cm³ mol⁻¹")

    P = np.geomspace(3e6, 4e7, 120)
    for T in (120, 145, 170, 250):
        for name, colour in (("chen", "C0"), ("pr", "C1")):
            rho = jx.state(jx.model(name, "oxygen"), T=T, P=P, phase="liquid").rho
            oxygen.plot(rho / 1e3, P / 1e6, color=colour, label=name if T == 120 else None)
        rho = PropsSI("Dmolar", "T", T, "P", P[7::8], "oxygen")
        oxygen.plot(rho / 1e3, P[7::8] / 1e6, label=COOLPROP if T == 120 else None, **POINTS)
    oxygen.set_ylim(0, 55)
    label(oxygen, "oxygen at 250, 170, 145 and 120 K", "density / mol L⁻¹", "$P$ / MPa")
    return figure


def binaries() -> Figure:
    figure, axes = panels(1, 3)
    systems = (
        (("ethane", "octane"), 348.15),
        (("nitrogen", "methane"), 120),
        (("nitrogen", "methane"), 160),
    )
    for ax, (names, T) in zip(axes, systems, strict=True):
        fitted_isotherms(ax, names, T, {"chen": ["kij", "lij"], "pr": ["kij"]})
    return figure


FIGURES = hard_bodies, vapor_pressures, volumes, binaries
