"""How cold does a vessel of rich gas get as it is vented, and how much colder for each bar more?"""

import jax
import jax.numpy as jnp
import numpy as np

import jaxeos as jx

gas = {"methane": 0.72, "ethane": 0.13, "propane": 0.09, "butane": 0.04, "hexane": 0.02}
model = jx.model("pr", list(gas))
molar_masses = np.array([component.molar_mass for component in model.components])
VOLUME, ORIFICE, WALL, AMBIENT = 2.0, 4e-5, 400.0, 300.0  # m³, m², W/K, K
STEP, STEPS = 5.0, 160  # s


def vent(contents, _):
    """The vapour leaves through a choked orifice, while the wall gives heat."""
    moles, energy = contents
    inside = jx.flash(model, moles, U=energy / moles.sum(), V=VOLUME / moles.sum())
    vapor = jx.total_properties(model, inside.y, T=inside.T, rho=inside.rho_vapor)
    flow = 0.65 * ORIFICE * jnp.sqrt(inside.P * vapor.rho / (inside.y @ molar_masses))
    heat = WALL * (AMBIENT - inside.T)
    return (moles - STEP * flow * inside.y, energy + STEP * (heat - flow * vapor.h)), inside.T


def lowest_temperature(P):
    z = np.array(list(gas.values()))
    start = jx.flash(model, z, T=AMBIENT, P=P)
    total = VOLUME / start.v
    return jax.lax.scan(vent, (total * z, total * start.u), length=STEPS)[1].min()


coldest, slope = jax.jit(jax.value_and_grad(lowest_temperature))(150e5)
print(
    f"From 150 bar the gas cools to {coldest:.2f} K; each bar more changes that by "
    f"{1e5 * slope:.4f} K."
)
