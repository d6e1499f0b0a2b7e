"""Write examples/co2_ethane.csv from CoolProp's reference mixture model.

python -m scripts.make_example_data
"""

from pathlib import Path

from CoolProp.CoolProp import QT_INPUTS, AbstractState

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
(Path(__file__).parents[1] / "examples" / "co2_ethane.csv").write_text("\n".join(lines) + "\n")
