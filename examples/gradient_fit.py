"""A fit with a loss of your own, by optax and exact gradients. `jx.fit` covers the usual ones."""

from pathlib import Path

import jax
import jax.numpy as jnp
import optax

import jaxeos as jx

data = jx.read_vle(Path(__file__).with_name("co2_ethane.csv"))
model = jx.model("pr", data.components)


def loss(kij):
    found = jx.bubble_point(model.replace(kij=kij), data.x, T=data.T)
    return jnp.where(found.ok, jnp.log(found.P / data.P) ** 2, 1.0).mean()


optimiser = optax.adam(optax.cosine_decay_schedule(0.02, 80), b1=0.6)
kij = jnp.array(0.0)
state = optimiser.init(kij)
for _ in range(80):
    update, state = optimiser.update(jax.grad(loss)(kij), state)
    kij = optax.apply_updates(kij, update)

print(f"kij = {kij:.4f}, root-mean-square error in P = {100 * loss(kij) ** 0.5:.2f} %")
