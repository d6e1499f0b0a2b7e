"""Geană (2005)."""

from matplotlib.figure import Figure

from gallery.panels import fitted_isotherms, panels

SYSTEMS = {
    ("CO2", "ethane"): 243.15,
    ("ethane", "butane"): 323.15,
    ("CO2", "heptane"): 352.6,
    ("methane", "heptane"): 310.94,
    ("ethane", "decane"): 410.94,
    ("nitrogen", "pentane"): 310.7,
}


def binaries() -> Figure:
    figure, axes = panels(2, 3)
    for ax, (names, T) in zip(axes, SYSTEMS.items(), strict=True):
        fitted_isotherms(ax, names, T, {"geos": ["kij"], "phsgeos": ["kij"]})
    return figure


FIGURES = (binaries,)
