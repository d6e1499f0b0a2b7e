"""The eight β families of Román, Mulero and Cuadros (2004).

A repulsion in y = bρ/4 meets an attraction −t·pull(y), t = a/(bRT), by a sum or, in
Dieterici's way, as Z = repulsion × exp(attraction). a = λ b R Tc Tr^−β.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxeos.models.family import Family, Limit
from jaxeos.models.form import Form, Parameters
from jaxeos.models.ideal_gas import R
from jaxeos.models.parameter import Parameter
from jaxeos.models.terms import mixing, repulsion
from jaxeos.numerics.quadrature import integral


class _Repulsion(NamedTuple):
    """With u = y/pole, (Z − 1)/u = Σ residues[k] / (1 − u)^(k + 1)."""

    label: str
    pole: float
    residues: tuple[float, float, float]
    alphar: Callable[[Array], Array]


class _Attraction(NamedTuple):
    label: str
    pull: Callable[[Array], Array]
    pull_integral: Callable[[Array], Array]  # ∫ pull/y dy


_VDW = _Repulsion("van der Waals", 0.25, (1, 0, 0), repulsion.van_der_waals)
_CS = _Repulsion("Carnahan-Starling", 1.0, (0, 2, 2), repulsion.carnahan_starling)
_MEAN_FIELD = _Attraction("van der Waals", lambda y: 4 * y, lambda y: 4 * y)
_RK = _Attraction("Redlich-Kwong", lambda y: 4 * y / (1 + 4 * y), lambda y: jnp.log1p(4 * y))


def _form(core: _Repulsion, field: _Attraction, exponential: bool) -> Form:
    def reduced(T: Array, rho: Array, x: Array, p: Parameters) -> tuple[Array, Array]:
        a = mixing.geometric(x, p.a * jnp.exp(-p.beta * jnp.log(T / p.Tc)), p.kij)
        b = mixing.arithmetic(x, p.b, p.lij)
        return b * rho / (4 * core.pole), a / (b * R * T)

    def max_density(T: Array, x: Array, p: Parameters) -> Array:
        return 4 * core.pole / mixing.arithmetic(x, p.b, p.lij)

    def summed(T: Array, rho: Array, x: Array, p: Parameters) -> Array:
        u, t = reduced(T, rho, x, p)
        return core.alphar(u) - t * field.pull_integral(core.pole * u)

    def damping(u: Array, t: Array) -> Array:
        return jnp.exp(-t * field.pull(core.pole * u))

    def excess(u: Array) -> Array:
        return sum((c / (1 - u) ** (k + 1) for k, c in enumerate(core.residues) if c), 0 * u)

    @jax.jit
    def singular_part(t: Array) -> dict[int, Array]:
        """The coefficient of each (1 − u)^−k in damping × excess."""
        slope = jax.grad(damping)
        taylor = damping(jnp.ones(()), t), -slope(1.0, t), jax.grad(slope)(1.0, t) / 2
        order = max(k + 1 for k, c in enumerate(core.residues) if c)
        return {
            k: jnp.stack(taylor[: order - k + 1]) @ jnp.array(core.residues[k - 1 : order], float)
            for k in range(1, order + 1)
        }

    @jax.jit
    def regular_part(u: Array, t: Array) -> Array:
        singular = sum(c / (1 - u) ** k for k, c in singular_part(t).items())
        return (damping(u, t) - 1) / u + damping(u, t) * excess(u) - singular

    def dieterici(T: Array, rho: Array, x: Array, p: Parameters) -> Array:
        # Liquids lie too near the pole for a fixed rule, so the pole is integrated exactly.
        u, t = reduced(T, rho, x, p)
        exact = {1: -jnp.log1p(-u), 2: u / (1 - u), 3: u * (1 - u / 2) / (1 - u) ** 2}
        return integral(regular_part, u, t) + sum(c * exact[k] for k, c in singular_part(t).items())

    def compressibility(T: Array, rho: Array, x: Array, p: Parameters) -> Array:
        u, t = reduced(T, rho, x, p)
        return (1 + u * excess(u)) * damping(u, t)

    if exponential:
        return Form(dieterici, max_density, compressibility)
    return Form(summed, max_density)


def _limits(p: Parameters) -> Iterator[Limit]:
    yield Limit(p.beta <= -1, "with beta ≤ −1 no liquid forms below Tc", fatal=True)
    yield Limit((p.beta < 0) | (p.beta > 2), "it was studied for beta from 0 to 2")


def _family(
    name: str,
    core: _Repulsion,
    field: _Attraction,
    beta: float,
    yc: float,
    zc: float,
    strength: float,
) -> Family:
    def derive(p: Parameters) -> dict[str, Array]:
        b = 4 * yc * zc * R * p.Tc / p.Pc
        return {"a": strength * b * R * p.Tc, "b": b, "beta": p.beta}

    exponential = name.endswith("dieterici")
    joint = f"× exp({field.label} attraction)" if exponential else f"+ {field.label} attraction"
    form = _form(core, field, exponential)
    summary = f"{core.label} repulsion {joint}"
    return Family(
        name, summary, form, ("Tc", "Pc"), derive, {"beta": Parameter("n", beta)}, _limits
    )


_E_SQUARED = 7.38905609893065

FAMILIES = (
    _family("vdw", _VDW, _MEAN_FIELD, 0.0, 1 / 12, 3 / 8, 27 / 8),
    _family("cs-vdw", _CS, _MEAN_FIELD, 0.0, 0.13044388419245, 0.35895620577812, 2.6503067644807),
    _family("rk", _VDW, _RK, 0.5, 0.06498026247372, 1 / 3, 4.9339624518280),
    _family("cs-rk", _CS, _RK, 0.5, 0.08314436924667, 0.31571444692190, 4.3989088967087),
    _family("dieterici", _VDW, _MEAN_FIELD, 0.0, 1 / 8, 2 / _E_SQUARED, 4.0),
    _family(
        "cs-dieterici", _CS, _MEAN_FIELD, 0.0, 0.38213188288951, 0.25454014436825, 2.0932571954831
    ),
    _family("rk-dieterici", _VDW, _RK, 0.0, 1 / 12, 1.5 / _E_SQUARED, 8.0),
    _family("cs-rk-dieterici", _CS, _RK, 0.0, 0.11462634410372, 0.17951964619162, 7.0033174058971),
)
