"""Which solvent best helps to distil cyclohexane from benzene? Hundreds are tried in one call.

The figures are predictions of `psrk`, not measurements.
"""

import contextlib
import warnings

import numpy as np
from chemicals import critical

import jaxeos as jx

PRESSURE, LIQUID = 101325.0, [0.1, 0.1, 0.8]  # Cyclohexane, benzene, solvent.

# A solvent must boil well above the feed, to be parted from it again.
table = critical.critical_data_PSRKR4
candidates = table.index[(table.Tc > 590) & (table.Tc < 800)]
models = []
with warnings.catch_warnings(action="ignore"):
    for cas in candidates:
        with contextlib.suppress(ValueError):  # Not all have groups that PSRK can mix.
            models.append(jx.model("psrk", ["cyclohexane", "benzene", cas]))
solvents = jx.stack(models)

boiling = jx.bubble_point(solvents, LIQUID, P=PRESSURE)
volatility = boiling.K[:, 0] / boiling.K[:, 1]
usable = np.flatnonzero(boiling.ok & (boiling.n_liquids == 1) & (boiling.K[:, 2] < 0.2))

print(f"Of {len(candidates)} candidates, psrk describes {len(solvents)}, and {len(usable)} suit.")
print("relative volatility   boils at, K   solvent")
for at in usable[np.argsort(-volatility[usable])][:10]:
    print(f"{volatility[at]:19.2f}   {boiling.T[at]:11.1f}   {solvents[at].components[2].name}")
