"""What grids, gradients and guess-free solvers add."""

import jax
import numpy as np
from matplotlib.figure import Figure

import jaxeos as jx
from benchmarks.workloads import GAS, binary
from gallery.panels import label, panels


def million_flashes() -> Figure:
    figure, (ax,) = panels(1, 1)
    figure.set_size_inches(8, 5)
    model, z = jx.model("pr", list(GAS), kij="databank"), list(GAS.values())
    T, P = np.linspace(180, 340, 1000), np.linspace(1e5, 1.2e7, 1000)[:, None]
    jx.plot.vapor_fraction_map(jx.flash(model, z, T=T, P=P), ax=ax)
    ax.set_title("a rich gas of ten components: a million flashes with pr", fontsize="medium")
    return figure


def sensitivity() -> Figure:
    figure, (ax,) = panels(1, 1)
    figure.set_size_inches(8, 5)
    model = jx.model("pr", ["CO2", "ethane"], kij=0.0)
    x1, T = np.linspace(0, 1, 200), np.linspace(210, 288, 200)

    def log_pressures(kij: float) -> jax.Array:
        return jax.numpy.log(jx.bubble_point(model.replace(kij=kij), binary(x1), T=T[:, None]).P)

    filled = ax.contourf(x1, T, jax.jacfwd(log_pressures)(0.13), 12)
    figure.colorbar(filled, label="% in bubble pressure for 0.01 in kij")
    label(ax, "CO2 + ethane with pr: one call of jax.jacfwd", "$x_1$", "$T$ / K", legend=False)
    return figure


def three_phases() -> Figure:
    figure, axes = panels(1, 3)
    figure.set_size_inches(16, 4.3)
    jx.plot.global_diagram(
        jx.global_diagram(jx.model("pr", ["CO2", "tridecane"], kij=0.08)), ax=axes[0]
    )
    jx.plot.pxy(jx.pxy(jx.model("pr", ["dimethyl ether", "water"], kij=-0.13), 373.15), ax=axes[1])
    names = ["CO2", "methane", "hexadecane"]
    oil = jx.model("pr", names, kij=[[0, 0.1, 0.09], [0.1, 0, 0.04], [0.09, 0.04, 0]])
    jx.plot.ternary(jx.ternary(oil, 290, 6.4e6), ax=axes[2], names=names)
    titles = "CO2 + tridecane", "dimethyl ether + water", "290 K, 6.4 MPa"
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(f"{title}, computed with pr", fontsize="medium", pad=14)
    return figure


FIGURES = million_flashes, sensitivity, three_phases
