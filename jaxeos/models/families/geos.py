"""Geană's general cubic, and its perturbed hard-sphere form (2005).

Z = Y(η) − (aρ/RT)/[(1 − dρ)² + cρ²], η = bρ/4, Y = 1 + c0 (4η − 2η²)/(1 − η)³ + f 4η/(1 − 4η).
"""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.models.families.cubic import critical_compressibility
from jaxeos.models.families.geos_defaults import COEFFICIENTS
from jaxeos.models.family import Family, Fitting, Limit, omega_within
from jaxeos.models.form import Form, Parameters
from jaxeos.models.ideal_gas import R
from jaxeos.models.parameter import Parameter, correlation
from jaxeos.models.terms import alpha, attraction, mixing, repulsion
from jaxeos.numerics.newton import scalar_roots


def _mixed_c_and_d(x: Array, p: Parameters) -> tuple[Array, Array]:
    return jnp.sign(p.c[0]) * mixing.linear(x, jnp.sqrt(jnp.abs(p.c))) ** 2, mixing.linear(x, p.d)


def _attraction(T: Array, rho: Array, x: Array, p: Parameters) -> Array:
    a = mixing.geometric(x, p.a * alpha.mathias_copeman(T / p.Tc, p.C1, p.C2, p.C3), p.kij)
    c, d = _mixed_c_and_d(x, p)
    return -a / (R * T) * attraction.over_quadratic(rho, -2 * d, d**2 + c)


def _below_poles(x: Array, p: Parameters, core: Array) -> Array:
    """The attraction has a pole of its own, which a soft repulsion would let a fluid reach."""
    c, d = _mixed_c_and_d(x, p)
    return 1 / jnp.maximum(core, jnp.where(c < 0, d + jnp.sqrt(jnp.abs(c)), 0))


def cubic_alphar(T: Array, rho: Array, x: Array, p: Parameters) -> Array:
    packing = mixing.arithmetic(x, p.b, p.lij) * rho
    return repulsion.van_der_waals(packing) + _attraction(T, rho, x, p)


def cubic_max_density(T: Array, x: Array, p: Parameters) -> Array:
    return _below_poles(x, p, mixing.arithmetic(x, p.b, p.lij))


def _covolume(x: Array, p: Parameters) -> Array:
    if p.spheres == "boublik":
        return mixing.linear(x, p.b)
    if p.spheres == "arithmetic":
        return mixing.arithmetic(x, p.b, p.lij)
    return mixing.quadratic(x, ((p.sigma[:, None] + p.sigma) / 2) ** 3 * (1 - p.lij))


def sphere_alphar(T: Array, rho: Array, x: Array, p: Parameters) -> Array:
    eta = _covolume(x, p) * rho / 4
    if p.spheres == "boublik":
        spheres = repulsion.boublik(eta, *(mixing.linear(x, p.sigma**k) for k in (1, 2, 3)))
    else:
        spheres = repulsion.carnahan_starling(eta)
    free_volume = repulsion.van_der_waals(jnp.where((p.f == 0) & (eta >= 0.25), 0, 4 * eta))
    return p.c0 * spheres + p.f * free_volume + _attraction(T, rho, x, p)


def sphere_max_density(T: Array, x: Array, p: Parameters) -> Array:
    return _below_poles(x, p, _covolume(x, p) / jnp.where(p.f == 0, 4, 1))


def _repulsive_z(eta: Array, c0: Array, f: Array) -> Array:
    return 1 + c0 * (4 * eta - 2 * eta**2) / (1 - eta) ** 3 + f * 4 * eta / (1 - 4 * eta)


def _critical_constants(p: Parameters, c0: Any, f: Any) -> dict[str, Array]:
    """P = Pc and two flat derivatives at (Tc, Vc), and Riedel's slope of the isochore there."""
    Zc = critical_compressibility(p)
    target = Zc * (p.riedel + p.C1) / (1 + p.C1)
    eta = scalar_roots(
        lambda eta, c0, f, target: _repulsive_z(eta, c0, f) - target,
        0.0,
        c0,
        f,
        target,
        max_step=0.02,
    )
    omega_b = 4 * eta * Zc

    def q(u: Array, omega_b: Array) -> Array:
        return 1 / (_repulsive_z(omega_b / (4 * u), c0, f) / u - 1)

    value, slope, curvature = (
        jax.vmap(g)(Zc, omega_b) for g in (q, jax.grad(q), jax.grad(jax.grad(q)))
    )
    omega_a, shift, volume = 2 / curvature, slope / curvature, R * p.Tc / p.Pc
    return {
        "a": omega_a * R * p.Tc * volume,
        "b": omega_b * volume,
        "c": (omega_a * value - shift**2) * volume**2,
        "d": (Zc - shift) * volume,
        "C1": p.C1,
        "C2": p.C2,
        "C3": p.C3,
    }


def _derive_spheres(p: Parameters) -> dict[str, Array]:
    constants = _critical_constants(p, p.c0, p.f)
    return constants | {"sigma": jnp.cbrt(constants["b"])}


def default_terms(omega: Any, Zc: Any) -> Array:
    """What the default C1 to C3 are linear in."""
    return jnp.stack([jnp.ones_like(omega), omega, omega**2, Zc - 0.27, omega * (Zc - 0.27)], -1)


def _distances(p: Parameters) -> Array:
    """From this repulsion to each one that has defaults."""
    c0, f = np.array(list(COEFFICIENTS)).T
    return abs(getattr(p, "c0", 0.0) - c0) + abs(getattr(p, "f", 1.0) - f)


def _default(index: int) -> Parameter:
    def value(p: Parameters) -> Array:
        table = jnp.array(list(COEFFICIENTS.values()))[jnp.argmin(_distances(p)), index]
        return default_terms(p.omega, critical_compressibility(p)) @ table

    return correlation(value, "omega")


def _limits(p: Parameters) -> Iterator[Limit]:
    weights = getattr(p, "c0", 0.0), getattr(p, "f", 1.0)
    yield Limit(
        min(weights) < 0 or max(weights) == 0, "c0 and f must leave a repulsion", fatal=True
    )
    yield Limit(~((p.a > 0) & (p.b > 0)), "Zc, riedel and C1 give a or b below zero", fatal=True)
    yield Limit((p.c >= 0) & (p.c < 0).any(), "its c ≥ 0 cannot be mixed with a c < 0", fatal=True)
    core = p.b / (4 if weights[1] == 0 else 1)
    collapses = (p.c < 0) & (p.d + np.sqrt(np.abs(p.c)) > core)
    yield Limit(
        collapses, "the attraction's pole comes before the repulsion's, so no liquid is stable"
    )
    if not {"C1", "C2", "C3"} <= p.given:
        yield omega_within(p, -0.05, 0.95)
        unmatched = _distances(p).min() > 1e-9 or "riedel" in p.given
        yield Limit(
            unmatched, "the default C1 to C3 are for another c0, f or riedel (use fit_pure)"
        )


_CONSTANTS = ("Tc", "Pc", "Vc")
_PARAMETERS = {
    "riedel": correlation(lambda p: 5.808 + 4.93 * p.omega, "omega"),
    **{f"C{index + 1}": _default(index) for index in range(3)},
}

FAMILIES = (
    Family(
        "geos",
        "Geană's general cubic",
        Form(cubic_alphar, cubic_max_density),
        _CONSTANTS,
        lambda p: _critical_constants(p, 0.0, 1.0),
        _PARAMETERS,
        limits=_limits,
        fitting=Fitting(pure=("C1", "C2", "C3")),
    ),
    Family(
        "phsgeos",
        "Geană's perturbed hard-sphere equation",
        Form(sphere_alphar, sphere_max_density),
        _CONSTANTS,
        _derive_spheres,
        _PARAMETERS | {"c0": Parameter("", 1.0), "f": Parameter("", 0.6)},
        choices={"spheres": ("boublik", "arithmetic", "cube-root")},
        limits=_limits,
        fitting=Fitting(pure=("C1", "C2", "C3")),
        unused=lambda p: ("lij",) if p.spheres == "boublik" else (),
    ),
)
