"""The isentropic path of a CO2 line that has burst, and the speed of its decompression wave."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

import jaxeos as jx

model, z = jx.model("tc-pr", ["CO2", "nitrogen"], kij="databank"), [96, 4]
line = jx.stream(model, z, T=283.15, P=150e5)
path = jx.stream(model, z, S=line.s, P=np.linspace(line.P, 15e5, 541))

# The wave moves at the speed of sound, against a fluid that it has set flowing toward the break.
outflow = cumulative_trapezoid(1 / (path.mass.density * path.speed_of_sound), -path.P, initial=0)
wave = path.speed_of_sound - outflow
boils, chokes = np.argmax(path.n_phases > 1), np.argmax(wave < 0)

before, after = path.speed_of_sound[boils - 1 : boils + 1]
print(f"It boils at {path.P[boils] / 1e5:.1f} bar and {path.T[boils]:.1f} K.")
print(f"There the speed of sound falls from {before:.0f} to {after:.0f} m/s.")
print(f"The flow chokes at {path.P[chokes] / 1e5:.1f} bar and {path.T[chokes]:.1f} K.")
