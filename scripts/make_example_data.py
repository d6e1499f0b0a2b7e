"""Write the examples' computed data: co2_ethane.csv, and black_oil_liberation.csv.

python -m scripts.make_example_data
"""

from pathlib import Path

from CoolProp.CoolProp import QT_INPUTS, AbstractState
from scipy.constants import convert_temperature, psi

import jaxeos as jx
from benchmarks.reservoir import OIL, PLUS

EXAMPLES = Path(__file__).parents[1] / "examples"

lines = [
    "# Computed, not measured: bubble points of CoolProp's multiparameter mixture model.",
    "# components: carbon dioxide + ethane",
    "T_K,P_MPa,x1,y1",
]
state = AbstractState("HEOS", "CO2&Ethane")
for T in (223.15, 243.15, 263.15):
    for x1 in (0.03, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97):
        state.set_mole_fractions([x1, 1 - x1])
        state.update(QT_INPUTS, 0, T)
        lines.append(f"{T},{state.p() / 1e6:.4f},{x1},{state.mole_fractions_vapor()[0]:.4f}")
(EXAMPLES / "co2_ethane.csv").write_text("\n".join(lines) + "\n")

lines = [
    "# The oil of black_oil.csv at 210 F, computed with e-ppr78 and eight cuts: not measured.",
    "Pressure (psia),Rs (scf/STB),Bo (rb/STB),Oil density (g/cm3)",
]
P = [psi * own for own in (2811, 2400, 2000, 1600, 1200, 800, 400, 150, 14.7)]
model, z = jx.characterize(OIL, *PLUS, model="e-ppr78", cuts=8)
test = jx.pvt.differential_liberation(model, z, T=convert_temperature(210, "F", "K"), P=P)
names = "P_psia", "solution_gas_ratio_scf_STB", "volume_factor", "oil_density_g_cm3"
rows = zip(*map(test.table("field").get, names), strict=True)
lines += ["{:g},{:.0f},{:.3f},{:.4f}".format(*row) for row in rows]
(EXAMPLES / "black_oil_liberation.csv").write_text("\n".join(lines) + "\n")
