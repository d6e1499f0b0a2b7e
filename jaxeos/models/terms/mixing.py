"""Mixing rules. `x` holds amounts on any scale; the other arrays are per component or pair.

The excess-Gibbs rules are for equations αʳ = repulsion(bρ) − e f(bρ), where e = a/(bRT). They
take each component's e and b, and give the mixture's. `Lambda` is f(1): ln 2 for Soave's cubic,
and ln(1 + √2)/√2 for Peng and Robinson's.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

__all__ = [
    "arithmetic",
    "geometric",
    "huron_vidal",
    "linear",
    "quadratic",
    "residual_wilson",
    "wong_sandler",
]


def linear(x: Array, values: Array) -> Array:
    """Σ xi vi"""
    return (x @ values) / x.sum()


def quadratic(x: Array, pairs: Array) -> Array:
    """ΣΣ xi xj vij"""
    return _form(x, (pairs + pairs.T) / 2) / x.sum() ** 2


def geometric(x: Array, a: Array, kij: Array) -> Array:
    """ΣΣ xi xj √(ai aj) (1 − kij)"""
    return _form(x * jnp.sqrt(a), 1 - (kij + kij.T) / 2) / x.sum() ** 2


def arithmetic(x: Array, b: Array, lij: Array) -> Array:
    """ΣΣ xi xj ½(bi + bj) (1 − lij)"""
    return linear(x, b) - quadratic(x, b[:, None] * lij)


def huron_vidal(
    x: Array, e: Array, b: Array, tau: Array, alpha: Array, Lambda: float
) -> tuple[Array, Array]:
    """Huron and Vidal's (1979) rule: NRTL with the weights Gji = bj exp(−αji τji)."""
    excess = _nrtl(x, tau, b[:, None] * jnp.exp(-alpha * tau))
    return linear(x, e) - excess / Lambda, linear(x, b)


def wong_sandler(
    x: Array, e: Array, b: Array, kij: Array, tau: Array, alpha: Array, Lambda: float
) -> tuple[Array, Array]:
    """Wong and Sandler's (1992) rule with NRTL. Where it gives no positive b, that is NaN."""
    mixed = linear(x, e) - _nrtl(x, tau, jnp.exp(-alpha * tau)) / Lambda
    covolume = arithmetic(x, b * (1 - e), kij) / (1 - mixed)
    return mixed, covolume * jnp.where(covolume > 0, 1, jnp.nan)


def residual_wilson(
    x: Array, e: Array, b: Array, v: Array, tau: Array, Lambda: float, b_exponent: Any = 1.5
) -> tuple[Array, Array]:
    """The residual part of Wilson's Gᴱ, for molar volumes v and τij = Aij/T.

    b is quadratic, in the mean of bi and bj to the power 1/`b_exponent` (Piña-Martinez, Privat,
    Nikolaidis, Economou and Jaubert 2021).
    """
    excess = -linear(x, jnp.log(jnp.exp(-tau) @ (x * v) / (x @ v)))
    root = b ** (1 / b_exponent)
    return linear(x, e) - excess / Lambda, quadratic(x, ((root[:, None] + root) / 2) ** b_exponent)


def _nrtl(x: Array, tau: Array, weights: Array) -> Array:
    return linear(x, x @ (weights * tau) / (x @ weights))


@jax.custom_jvp
def _form(x: Array, symmetric: Array) -> Array:
    return x @ (symmetric @ x)


@_form.defjvp
def _gradient_first(values: Any, tangents: Any) -> tuple[Array, Array]:
    """Taking the gradient before it is scaled makes a model's Hessian cost n², not n³."""
    x, symmetric = values
    # By symmetry, each of the two places where x stands gives half of the gradient.
    value, (half, by_pair) = jax.value_and_grad(lambda left, pairs: left @ (pairs @ x), (0, 1))(
        x, symmetric
    )
    return value, 2 * (half @ tangents[0]) + (by_pair * tangents[1]).sum()
