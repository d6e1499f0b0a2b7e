"""The three-parameter cubic, and its forms by Patel and Teja and by Valderrama.

P = RT/(v − b) − a/[v(v + b) + c(v − b)], with a = ac (1 + F(1 − √Tr))².
"""

from collections.abc import Callable, Iterator
from typing import Any

from jax import Array

from jaxeos.models.family import Family, Limit, nonpolar, omega_within
from jaxeos.models.form import Form, Parameters
from jaxeos.models.ideal_gas import R
from jaxeos.models.parameter import correlation
from jaxeos.models.terms import alpha, attraction, mixing, repulsion
from jaxeos.numerics.newton import scalar_roots


def classical(
    integral: Callable[..., Array], T: Array, rho: Array, x: Array, p: Parameters, a: Array
) -> Array:
    """αʳ with the classical mixing rule, from each component's `a` at T."""
    mixed = mixing.geometric(x, a, p.kij)
    b, c = mixing.arithmetic(x, p.b, p.lij), mixing.linear(x, p.c)
    return repulsion.van_der_waals(b * rho) - mixed / (R * T) * integral(rho, b + c, -b * c)


def alphar(T: Array, rho: Array, x: Array, p: Parameters) -> Array:
    return classical(attraction.over_quadratic, T, rho, x, p, p.a * alpha.soave(T / p.Tc, p.F))


def max_density(T: Array, x: Array, p: Parameters) -> Array:
    return 1 / mixing.arithmetic(x, p.b, p.lij)


def scaled(p: Parameters, omega_a: Any, omega_b: Any, omega_c: Any) -> dict[str, Array]:
    """a, b and c from their reduced values."""
    volume = R * p.Tc / p.Pc
    return {"a": omega_a * R * p.Tc * volume, "b": omega_b * volume, "c": omega_c * volume}


def critical_compressibility(p: Parameters) -> Array:
    return p.Pc * p.Vc / (R * p.Tc)


def _patel_teja(p: Parameters) -> dict[str, Array]:
    def critical_cubic(b: Array, zeta: Array) -> Array:
        return b**3 + (2 - 3 * zeta) * b**2 + 3 * zeta**2 * b - zeta**3

    b = scalar_roots(critical_cubic, 0.0, p.zeta, max_step=0.1)
    a = 3 * p.zeta**2 + 3 * (1 - 2 * p.zeta) * b + b**2 + 1 - 3 * p.zeta
    return scaled(p, a, b, 1 - 3 * p.zeta) | {"F": p.F}


def _valderrama(p: Parameters) -> dict[str, Array]:
    Zc = critical_compressibility(p)
    reduced = 0.66121 - 0.76105 * Zc, 0.02207 + 0.20868 * Zc, 0.57765 - 1.87080 * Zc
    return scaled(p, *reduced) | {"F": p.F}


def _valderrama_slope(p: Parameters) -> Array:
    product = p.omega * critical_compressibility(p)
    return 0.46283 + 3.58230 * product + 8.19417 * product**2


def slope_limits(p: Parameters) -> Iterator[Limit]:
    if "F" not in p.given:
        yield omega_within(p, -0.25, 1.0)


def _patel_teja_limits(p: Parameters) -> Iterator[Limit]:
    yield Limit(~(p.b > 0), "zeta must be positive", fatal=True)
    yield from slope_limits(p)
    if not {"zeta", "F"} <= p.given:
        yield nonpolar(p, "give zeta and F, or use ptv")


def _valderrama_limits(p: Parameters) -> Iterator[Limit]:
    Zc = critical_compressibility(p)
    yield Limit((Zc < 0.18) | (Zc > 0.33), "its correlations need a Zc from 0.18 to 0.33")
    yield from slope_limits(p)


FAMILIES = (
    Family(
        "pt",
        "Patel-Teja cubic",
        Form(alphar, max_density),
        ("Tc", "Pc"),
        _patel_teja,
        {
            "zeta": correlation(
                lambda p: 0.329032 - 0.076799 * p.omega + 0.0211947 * p.omega**2, "omega"
            ),
            "F": correlation(
                lambda p: 0.452413 + 1.30982 * p.omega - 0.295937 * p.omega**2, "omega"
            ),
        },
        limits=_patel_teja_limits,
    ),
    Family(
        "ptv",
        "Patel-Teja-Valderrama cubic, for polar fluids too",
        Form(alphar, max_density),
        ("Tc", "Pc", "Vc"),
        _valderrama,
        {"F": correlation(_valderrama_slope, "omega")},
        limits=_valderrama_limits,
    ),
)
