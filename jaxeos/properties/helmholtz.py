"""Derivatives of the residual Helmholtz energy at one state.

`jax.jit` here only spares tracing a model again in each solver: the calls are unrolled.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxeos.models.family import Equation
from jaxeos.models.ideal_gas import R
from jaxeos.numerics.linear import is_positive_definite, pivots

SHIFT = 0.01


class Phase(NamedTuple):
    """A homogeneous state. `odds` is packing/(1 − packing), so any positive value is allowed."""

    T: Array
    rho: Array
    amounts: Array
    odds: Array

    @property
    def x(self) -> Array:
        return self.amounts / self.amounts.sum()


def packed(equation: Equation, T: Array, amounts: Array, odds: Array) -> Phase:
    return Phase(T, equation.max_density(T, amounts) * odds / (1 + odds), amounts, odds)


def unpacked(equation: Equation, T: Array, amounts: Array, free_density: Array) -> Phase:
    """The phase with this many moles in each unit of its free volume."""
    odds = free_density / equation.max_density(T, amounts)
    return Phase(T, free_density / (1 + odds), amounts, odds)


def in_free_volume(equation: Equation, phase: Phase, growth: Array) -> Array:
    """A small relative growth of each component's density, as that of its free density."""

    def packing(growth: Array) -> Array:
        grown = phase.amounts * (1 + growth)
        return phase.rho * grown.sum() / phase.amounts.sum() / equation.max_density(phase.T, grown)

    return growth + (1 + phase.odds) * jax.jvp(packing, (jnp.zeros_like(growth),), (growth,))[1]


@jax.jit
def potentials(equation: Equation, T: Array, rho: Array, amounts: Array) -> tuple[Array, Array]:
    """Z, and the residual chemical potentials over RT at this T and density."""
    # Left unnormalised, each amount's derivative touches one term of a mixing sum, not all.
    amounts = amounts / lax.stop_gradient(amounts.sum())
    alphar, (by_rho, by_amount) = jax.value_and_grad(equation.alphar, (1, 2))(T, rho, amounts)
    return 1 + rho * by_rho, alphar + rho * by_rho + amounts.sum() * by_amount


@jax.jit
def pressure(equation: Equation, T: Array, rho: Array, amounts: Array) -> Array:
    amounts = amounts / lax.stop_gradient(amounts.sum())  # So that the two share their sums.
    return rho * R * T * (1 + rho * jax.grad(equation.alphar, 1)(T, rho, amounts))


@jax.jit
def hessian(equation: Equation, T: Array, rho: Array, amounts: Array) -> Array:
    """∂(μi/RT)/∂ln ρj: the Hessian of the Helmholtz energy, scaled to allow absent components."""

    def residual_potentials(growth: Array) -> Array:
        grown = amounts * (1 + growth)
        return potentials(equation, T, rho * grown.sum() / amounts.sum(), grown)[1]

    return jnp.eye(len(amounts)) + jax.jacfwd(residual_potentials)(jnp.zeros(len(amounts)))


def is_locally_stable(equation: Equation, phase: Phase, slack: float = 0) -> Array:
    matrix = hessian(equation, *phase[:3])
    return is_positive_definite(matrix + slack * jnp.eye(len(matrix)))


@jax.jit
def least_curvature(equation: Equation, phase: Phase) -> Array:
    """Roughly the least eigenvalue of `hessian`, up to 1. Zero if the phase is not stable."""
    matrix = hessian(equation, *phase[:3])
    values, shifted = pivots(matrix), pivots(matrix + SHIFT * jnp.eye(len(matrix)))
    # This is the product of 1 + SHIFT/λ over the eigenvalues λ. All are near 1 but the least,
    # and in a liquid the greatest.
    growth = (shifted / values).prod() / (1 + SHIFT) ** (len(matrix) - 1.5)
    return jnp.where((values > 0).all(), SHIFT / jnp.maximum(growth - 1, SHIFT), 0)


def residual_enthalpy(equation: Equation, T: Array, rho: Array, amounts: Array) -> Array:
    by_T, by_rho = jax.grad(equation.alphar, (0, 1))(T, rho, amounts)
    return R * T * (rho * by_rho - T * by_T)


def isochoric_residual_entropy(equation: Equation, T: Array, rho: Array, amounts: Array) -> Array:
    """Against the ideal gas at the same T and density."""
    return -R * jax.grad(lambda T: T * equation.alphar(T, rho, amounts))(T)
