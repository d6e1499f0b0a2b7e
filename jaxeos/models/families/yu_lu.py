"""Yu and Lu's cubic: P = RT/(v − b) − a/[v(v + c) + b(3v + c)]."""

import math
from collections.abc import Iterator

import jax.numpy as jnp
from jax import Array

from jaxeos.models.families import cubic
from jaxeos.models.family import Family, Limit, omega_within
from jaxeos.models.form import Form, Parameters
from jaxeos.models.ideal_gas import R
from jaxeos.models.terms import attraction, mixing, repulsion


def alphar(T: Array, rho: Array, x: Array, p: Parameters) -> Array:
    Tr = T / p.Tc
    t = jnp.minimum(Tr, 1)
    alpha = jnp.exp(math.log(10) * p.M * (p.A0 + p.A1 * t + p.A2 * t**2) * (1 - Tr))
    a = mixing.geometric(x, p.a * alpha, p.kij)
    b, c = mixing.arithmetic(x, p.b, p.lij), mixing.linear(x, p.c)
    pull = attraction.over_real_roots(rho, 3 * b + c, b * c)
    return repulsion.van_der_waals(b * rho) - a / (R * T) * pull


def _derive(p: Parameters) -> dict[str, Array]:
    w = p.omega
    omega_a = 0.468630 - 0.0378304 * w + 0.00751969 * w**2
    omega_b = 0.0892828 - 0.0340903 * w - 0.00518289 * w**2
    omega_c = omega_b * (-1.29917 + 0.648463 * w + 0.895926 * w**2)
    light = 0.406846 + 1.87907 * w - 0.792636 * w**2 + 0.737519 * w**3, 0.536843, -0.39244, 0.26507
    heavy = 0.581981 - 0.171416 * w + 1.84441 * w**2 - 1.19047 * w**3, 0.79355, -0.53409, 0.37273
    rows = zip(("M", "A0", "A1", "A2"), light, heavy, strict=True)
    alpha = {name: jnp.where(w <= 0.49, first, second) for name, first, second in rows}
    return cubic.scaled(p, omega_a, omega_b, omega_c) | alpha


def _limits(p: Parameters) -> Iterator[Limit]:
    yield Limit((p.b <= 0) | (p.M <= 0), "the acentric factor gives b or M below zero", fatal=True)
    yield omega_within(p, -0.05, 1.0)


FAMILIES = (
    Family(
        "yu-lu",
        "Yu-Lu cubic",
        Form(alphar, cubic.max_density),
        ("Tc", "Pc", "omega"),
        _derive,
        limits=_limits,
    ),
)
