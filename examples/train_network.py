"""A small network inside αʳ learns what Peng and Robinson's equation lacks, from 24 fluids.

It is judged on 12 others. The saturation data are computed from the databank's correlations.
"""

import jax.numpy as jnp
import numpy as np

import jaxeos as jx

FLUIDS = """methane ethane propane butane pentane hexane heptane octane nonane decane dodecane
isobutane isopentane neopentane ethylene propylene 1-butene cyclopentane cyclohexane benzene toluene
ethylbenzene p-xylene argon krypton xenon nitrogen oxygen CO CO2 H2S neon undecane
o-xylene m-xylene COS""".split()
HIDDEN = 8


def coefficients(T, p):
    """Each component's a and b, and a shift of its volume. The network corrects a and the shift."""
    Tr, (inner, bias, outer) = T / p.Tc, p.weights
    Zc = p.Pc * p.Vc / (jx.R * p.Tc)
    features = jnp.stack([4 * (Tr - 0.8), 4 * (p.omega - 0.2), 40 * (Zc - 0.27)], -1)
    stiffening, shift = (jnp.tanh(features @ inner + bias) @ outer).T
    slope = 0.37464 + 1.54226 * p.omega - 0.26992 * p.omega**2
    alpha = (1 + slope * (1 - jnp.sqrt(Tr))) ** 2 * jnp.exp((1 - Tr) * stiffening)
    b = 0.0778 * jx.R * p.Tc / p.Pc
    return 0.45724 * (jx.R * p.Tc) ** 2 / p.Pc * alpha, b, shift * b


def max_density(T, x, p):
    _, b, c = coefficients(T, p)
    return 1 / (x @ (b - c))


def alphar(T, rho, x, p):
    a, b, c = coefficients(T, p)
    a, b, c = jx.mixing.geometric(x, a, p.kij), x @ b, x @ c
    attraction = jnp.log((1 + (c + (1 + 2**0.5) * b) * rho) / (1 + (c + (1 - 2**0.5) * b) * rho))
    return -jnp.log1p((c - b) * rho) - a / (8**0.5 * b * jx.R * T) * attraction


random = np.random.default_rng(0)
# With an outer layer of zeros, training starts from Peng and Robinson's own equation.
start = random.normal(0, 0.3, (3, HIDDEN)), random.normal(0, 0.3, HIDDEN), np.zeros((HIDDEN, 2))
constants = ["Tc", "Pc", "omega", "Vc"]
jx.define_model(
    "pr-net", alphar=alphar, max_density=max_density, constants=constants, weights=start
)

fluids = jx.stack([jx.model("pr-net", name) for name in FLUIDS])
T = fluids.components[0].Tc[:, None] * np.linspace(0.72, 0.95, 8)
data = [jx.reference_saturation(*case) for case in zip(FLUIDS, T, strict=True)]
unseen = np.arange(1, len(FLUIDS), 3)
seen = np.delete(np.arange(len(FLUIDS)), unseen)

fit = jx.fit(fluids[seen], [data[at] for at in seen], "weights", "least-squares")

print(f"Mean errors on the {len(unseen)} unseen fluids:")
for label, model in (("before", fluids), ("after", fluids.replace(weights=fit.values["weights"]))):
    found = jx.saturation(model[unseen, None], T=T[unseen])
    P, rho = (
        100 * np.abs(getattr(found, name) / [getattr(data[at], name) for at in unseen] - 1).mean()
        for name in ("P", "rho_liquid")
    )
    print(f"  {label} training, {P:.2f} % in vapour pressure and {rho:.2f} % in liquid density")
