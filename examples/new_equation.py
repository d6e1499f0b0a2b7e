"""A new equation from its compressibility factor alone: fit it, and draw its diagram."""

import jaxeos as jx


def reduced(packing, t):  # van der Waals' repulsion, with a softer attraction
    return 1 / (1 - packing) - t * packing / (1 + 0.7 * packing) ** 2


packing_c, t_c, Z_c = jx.critical_constants(reduced)


def max_density(T, x, p):
    return 1 / jx.mixing.linear(x, packing_c * Z_c * jx.R * p.Tc / p.Pc)


def Z(T, rho, x, p):
    a = t_c * packing_c * Z_c * (jx.R * p.Tc) ** 2 / p.Pc * (T / p.Tc) ** -p.n
    densest = max_density(T, x, p)
    return reduced(rho / densest, jx.mixing.geometric(x, a, p.kij) * densest / (jx.R * T))


jx.define_model("soft", Z=Z, max_density=max_density, parameters={"n": 0.5})
fits = [jx.fit_pure(jx.model("soft", fluid)) for fluid in ("CO2", "ethane")]
model = jx.model("soft", ["CO2", "ethane"], kij=0.12, n=[fit.values["n"] for fit in fits])
print(*fits, sep="\n")
jx.plot.pxy(jx.pxy(model, 250)).figure.savefig("soft.png")
