"""The cubic perturbed hard-body equation of Chen, Chou and Chen (1996).

P = RT (1 + K1 b/v)/(v − K2 b) − a/[v(v + c)], with a = ac A(T) and b = bc B(T).
"""

from collections.abc import Iterator

import jax.numpy as jnp
from jax import Array

from jaxeos.models.families import cubic
from jaxeos.models.family import Family, Fitting, Limit, nonpolar, omega_within
from jaxeos.models.form import Form, Parameters
from jaxeos.models.ideal_gas import R
from jaxeos.models.parameter import Parameter, correlation
from jaxeos.models.terms import attraction, mixing, repulsion
from jaxeos.numerics.newton import scalar_roots


def temperature_factors(T: Array, p: Parameters) -> tuple[Array, Array]:
    """A and B. Past Tc the printed forms collapse, so powers with the same slopes take over."""
    Tr = T / p.Tc
    hot = (Tr > 1) & (p.supercritical == "power")
    printed = jnp.where(hot, 1, Tr)
    A = (1 + p.F1 * jnp.log(printed) + p.F2 * (1 - jnp.sqrt(printed)) ** 2) ** 2
    B = (1 + p.F3 * jnp.log(A)) ** 2
    log_A = 2 * p.F1 * jnp.log(Tr)
    return jnp.where(hot, jnp.exp(log_A), A), jnp.where(hot, jnp.exp(2 * p.F3 * log_A), B)


def alphar(T: Array, rho: Array, x: Array, p: Parameters) -> Array:
    A, B = temperature_factors(T, p)
    a, b = mixing.geometric(x, p.a * A, p.kij), mixing.arithmetic(x, p.b * B, p.lij)
    k1, k2 = repulsion.chen_coefficients(mixing.linear(x, p.shape))
    pull = attraction.over_linear(rho, mixing.linear(x, p.c))
    return repulsion.chen(b * rho, k1, k2) - a / (R * T) * pull


def max_density(T: Array, x: Array, p: Parameters) -> Array:
    _, k2 = repulsion.chen_coefficients(mixing.linear(x, p.shape))
    return 1 / (k2 * mixing.arithmetic(x, p.b * temperature_factors(T, p)[1], p.lij))


def _critical_cubic(b: Array, k1: Array, k2: Array, zeta: Array) -> Array:
    square = 2 * k1 * k2 + 2 * k2**2 - 3 * k2**2 * zeta
    linear = (k1 + k2) * (1 - 3 * zeta) + 3 * k2 * zeta**2
    return k2**3 * b**3 + square * b**2 + linear * b - zeta**3


def _derive(p: Parameters) -> dict[str, Array]:
    k1, k2 = repulsion.chen_coefficients(p.shape)
    b = scalar_roots(_critical_cubic, 0.1, k1, k2, p.zeta, max_step=0.1)
    c = 1 + k2 * b - 3 * p.zeta
    a = (p.zeta**3 - k1 * b * c) / (k2 * b)
    return cubic.scaled(p, a, b, c) | {"shape": p.shape, "F1": p.F1, "F2": p.F2, "F3": p.F3}


def _limits(p: Parameters) -> Iterator[Limit]:
    yield Limit(
        ~((p.shape > 0.5) & (p.a > 0) & (p.b > 0)),
        (
            "the shape factor is near or below zero, as the acentric factor of a "
            "quantum fluid makes it"
        ),
        fatal=True,
    )
    if not set(POLYNOMIALS) <= p.given:
        yield omega_within(p, -0.04, 0.85)
    if not {"F1", "F2", "F3"} <= p.given:
        yield nonpolar(p, "fit F1 to F3 with fit_pure")


def _in_omega(*coefficients: float) -> Parameter:
    return correlation(lambda p: jnp.polyval(jnp.array(coefficients[::-1]), p.omega), "omega")


# In the acentric factor, lowest power first.
POLYNOMIALS = {
    "shape": (1.2946, 4.5671, -4.6784, 6.2596),
    "zeta": (0.291, -0.08),
    "F1": (-0.6525, -2.1911, 4.7537, -11.3392, 8.6979),
    "F2": (-2.1278, -7.8507, 29.846, -74.902, 59.089),
    "F3": (1.0542, 0.4905, -0.8984, 4.0568, -2.9448),
}

FAMILIES = (
    Family(
        "chen",
        "Chen-Chou-Chen cubic perturbed hard-body equation",
        Form(alphar, max_density),
        ("Tc", "Pc"),
        _derive,
        {name: _in_omega(*coefficients) for name, coefficients in POLYNOMIALS.items()},
        choices={"supercritical": ("power", "printed")},
        limits=_limits,
        fitting=Fitting(pure=("F1", "F2", "F3")),
    ),
)
