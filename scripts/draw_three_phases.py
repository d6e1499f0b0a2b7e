"""Draw the manual's figure of diagrams with three phases."""

from pathlib import Path

from matplotlib import pyplot

import jaxeos as jx

figure, axes = pyplot.subplots(1, 3, figsize=(16, 4.3), layout="constrained")
tridecane = jx.model("pr", ["CO2", "tridecane"], kij=0.08)
jx.plot.global_diagram(jx.global_diagram(tridecane), ax=axes[0])
jx.plot.pxy(jx.pxy(jx.model("pr", ["dimethyl ether", "water"], kij=-0.13), 373.15), ax=axes[1])
names = ["CO2", "methane", "hexadecane"]
oil = jx.model("pr", names, kij=[[0, 0.1, 0.09], [0.1, 0, 0.04], [0.09, 0.04, 0]])
jx.plot.ternary(jx.ternary(oil, 290, 6.4e6), ax=axes[2], names=names)
for ax, title in zip(
    axes, ["CO2 + tridecane", "dimethyl ether + water", "290 K, 6.4 MPa"], strict=True
):
    ax.set_title(f"{title}, computed with pr", fontsize="medium", pad=14)
figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "three_phases.png", dpi=110)
