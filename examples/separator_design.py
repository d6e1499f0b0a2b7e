"""At what pressure does a separator at 320 K keep 95 % of the pentane in its liquid?

Newton's method, with the derivative taken through the flash.
"""

import jax

import jaxeos as jx

model = jx.model("pr", ["CO2", "pentane"], kij=0.11)
feed = [0.6, 0.4]


def recovery(P):
    drum = jx.flash(model, feed, T=320.0, P=P)
    return (1 - drum.vapor_fraction) * drum.x[1] / feed[1]


P = 1e6
for _ in range(8):
    value, slope = jax.value_and_grad(recovery)(P)
    P += (0.95 - value) / slope

print(f"{P / 1e5:.2f} bar; there one more bar recovers {100 * slope * 1e5:.2f} % more")
