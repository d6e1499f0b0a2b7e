"""A heat pump's COP over blends of propane and pentane, and the best of them by gradient."""

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize

import jaxeos as jx

model = jx.model("tc-pr", ["propane", "pentane"], kij="databank")
SOURCE, SINK = (303.15, 288.15), (313.15, 338.15)  # Water in and out, in K.
APPROACH, EFFICIENCY = 4.0, 0.7  # At the exchangers' ends, in K; and the compressor's.


def cop(pentane):
    z = jnp.stack([1 - pentane, pentane], -1)

    def saturated(T, vapor_fraction):
        return jx.flash(model, z, T=T, vapor_fraction=vapor_fraction).P

    # Each pressure keeps the approach at both ends, so a glide like the water's wastes least.
    low = jnp.minimum(saturated(SOURCE[0] - APPROACH, 1), saturated(SOURCE[1] - APPROACH, 0.25))
    high = jnp.maximum(saturated(SINK[0] + APPROACH, 0), saturated(SINK[1] + APPROACH, 1))
    suction = jx.flash(model, z, P=low, vapor_fraction=1)
    liquid = jx.flash(model, z, P=high, vapor_fraction=0)
    work = (jx.flash(model, z, P=high, S=suction.s).h - suction.h) / EFFICIENCY
    return (suction.h + work - liquid.h) / work


shares = np.linspace(0, 1, 11)
cops = np.asarray(cop(shares))
for share, value in zip(shares, cops, strict=True):
    print(f"{100 * share:3.0f} mol % pentane: COP {value:.2f}")

loss = jax.value_and_grad(lambda share: -cop(share[0]))
best = minimize(loss, [shares[cops.argmax()]], jac=True, bounds=[(0, 1)], tol=1e-6)
print(f"The best blend has {100 * best.x[0]:.1f} mol % pentane, and a COP of {-best.fun:.3f}.")
