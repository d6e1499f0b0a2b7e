"""The first gradient of a model with 2,500 weights, for `waiting`. It is checked as it is taken."""

import jax
import jax.numpy as jnp
import numpy as np

import jaxeos as jx

SHAPES = [(2, 46), (46,), (46, 49), (49,), (49,), (10,)]


def limit(T, x, p):
    return 1 / (x @ (jx.R * p.Tc / (8 * p.Pc)))


def alphar(T, rho, x, p):
    """Van der Waals' equation, with a network of the density and temperature in its attraction."""
    packing, coldness = rho / limit(T, x, p), x @ p.Tc / T
    first, bias, second, later_bias, last, series = p.weights
    hidden = jnp.tanh(jnp.tanh(jnp.array([packing, coldness]) @ first + bias) @ second + later_bias)
    strength = 1 + 0.1 * (hidden @ last + jnp.polyval(series, packing))
    return -jnp.log1p(-packing) - 27 / 8 * packing * coldness * strength


random = np.random.default_rng(0)
weights, direction = ([random.normal(0, 0.1, shape) for shape in SHAPES] for _ in range(2))
assert sum(array.size for array in weights) == 2500
model = jx.model(
    jx.define_model("net", alphar=alphar, max_density=limit, weights=weights), "propane"
)


def loss(weights):
    return (
        jx.saturation(model.replace(weights=weights), T=np.linspace(250, 350, 20)).P / 1e6
    ).sum()


slope = sum(map(np.vdot, jax.grad(loss)(weights), direction))
up, down = (
    loss([w + h * d for w, d in zip(weights, direction, strict=True)]) for h in (1e-5, -1e-5)
)
print(
    f"It differs from finite differences by a share of {abs((up - down) / 2e-5 / slope - 1):.0e}."
)
assert np.isclose((up - down) / 2e-5, slope, rtol=1e-6)
