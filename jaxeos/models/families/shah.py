"""The generalised quartic of Shah, Bienkowski and Cochran (1994), with its polar extension.

P = RT/(v − k0β) + k1βRT/(v − k0β)² − (av + k0βc)/[v(v + e)(v − k0β)]
"""

from collections.abc import Iterator

import jax.numpy as jnp
from jax import Array

from jaxeos.models.family import Family, Limit, omega_within
from jaxeos.models.form import Form, Parameters
from jaxeos.models.ideal_gas import R
from jaxeos.models.terms import attraction, mixing, repulsion

# Coefficients of 1, ω, m and m², where m is the reduced dipole moment.
_X = {
    "X2": (0.14988, 0.97848, -0.01390, 0.02928),
    "X3": (-0.32379, 1.84591, 0.39338, -0.25483),
    "X4": (0.14833, -3.46693, -0.39170, -0.01597),
    "X5": (0.11048, 0.57743, 0.41218, -0.10676),
    "X6": (0.02581, -0.02700, 0.38327, -0.09008),
    "X7": (-0.77357, -1.45342, -0.04725, -0.09669),
}


def _core_volume(T: Array, x: Array, p: Parameters) -> Array:
    log_Tr = jnp.log(T / p.Tc)
    return mixing.arithmetic(x, p.beta * jnp.exp(-3 * (0.03125 + 0.0054 * log_Tr) * log_Tr), p.lij)


def alphar(T: Array, rho: Array, x: Array, p: Parameters) -> Array:
    s = 1 - jnp.sqrt(T / p.Tc)
    higher = jnp.where(s > 0, p.X3 + p.X4 * s, p.X5 + p.X6 * s) * s**2
    a = mixing.geometric(x, p.a * (1 + p.X2 * s + higher) ** 2, p.kij)
    c = mixing.geometric(x, p.c * (1 + p.X7 * s) ** 2, p.kij)
    beta, e = _core_volume(T, x, p), mixing.linear(x, p.e)
    pole = repulsion.SHAH_K0 * beta
    # The attraction in partial fractions.
    soft = (a * e - pole * c) * attraction.over_linear(rho, e)
    hard = (a + c) * repulsion.van_der_waals(pole * rho)
    return repulsion.shah(beta * rho) - (soft + hard) / ((pole + e) * R * T)


def max_density(T: Array, x: Array, p: Parameters) -> Array:
    return 1 / (repulsion.SHAH_K0 * _core_volume(T, x, p))


def _derive(p: Parameters) -> dict[str, Array]:
    w, energy = p.omega, R * p.Tc * p.Vc
    m = 0.3976 * p.dipole / jnp.sqrt(energy)
    return {
        "a": 1.84713 * (1 - 0.05218 * w + 1.06446 * w**2 - 0.02730 * m + 0.02048 * m**2) * energy,
        "c": 1.78336 * (1 - 1.29690 * w + 2.78945 * w**2 + 0.07000 * m + 0.01188 * m**2) * energy,
        "e": 0.63189 * (1 - 0.81660 * w + 3.25246 * w**2) * p.Vc,
        "beta": 0.165 * p.Vc,
        **{name: k0 + k1 * w + k2 * m + k3 * m**2 for name, (k0, k1, k2, k3) in _X.items()},
    }


def _limits(p: Parameters) -> Iterator[Limit]:
    yield omega_within(p, -0.05, 0.6)


FAMILIES = (
    Family(
        "shah",
        "Shah-Bienkowski-Cochran quartic, nonpolar and polar",
        Form(alphar, max_density),
        ("Tc", "Vc", "omega", "dipole"),
        _derive,
        limits=_limits,
    ),
)
