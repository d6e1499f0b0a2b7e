"""A million bubble points in one call."""

import numpy as np

import jaxeos as jx

model = jx.model("pr", ["CO2", "pentane"], kij=0.11)
T = np.linspace(250, 400, 1000)
x1 = np.linspace(0.02, 0.55, 1000)

result = jx.bubble_point(model, np.stack([x1, 1 - x1], axis=-1), T=T[:, None])

print(result)
print(
    f"{result.ok.sum()} points solved; the highest pressure is {np.nanmax(result.P) / 1e6:.2f} MPa"
)
