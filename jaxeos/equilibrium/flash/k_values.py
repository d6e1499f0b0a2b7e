"""Successive substitution of the K-values, with the equation of Rachford and Rice (1952)."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxeos.equilibrium.flash.gibbs import LAST_SUBSTITUTION
from jaxeos.equilibrium.flash.phases import Feed
from jaxeos.equilibrium.flash.two_phases import Split
from jaxeos.models.ideal_gas import R
from jaxeos.numerics.substitution import Substitution, substitute
from jaxeos.properties import helmholtz
from jaxeos.properties.density import follow_root

RACHFORD_RICE_ITERATIONS, RACHFORD_RICE_STEP = 8, 1e-4


def substitute_k_values(feed: Feed, split: Split) -> Split:
    """From a split to a lower one."""
    equation, T, P, z = feed

    def apply(log_K: Array, state: tuple[Array, Array, Array]) -> tuple[Substitution, Array, float]:
        K = jnp.exp(log_K)
        share = jnp.clip(rachford_rice(z, K, state[1]), 1e-14, 1 - 1e-14)
        whole = 1 + share * (K - 1)
        amounts = (1 - share) * z / whole, share * K * z / whole
        odds = [follow_root(equation, T, P, *pair) for pair in zip(amounts, state[2], strict=True)]
        energy = amounts[1] @ log_K - z @ jnp.log(whole)
        coefficients = []
        for moles, own, part in zip(amounts, odds, (1 - share, share), strict=True):
            phase = helmholtz.packed(equation, T, moles, own)
            Z, residual = helmholtz.potentials(equation, phase)
            coefficients.append(residual + jnp.log(phase.rho))
            total = moles.sum()
            energy += moles @ coefficients[-1] + total * (
                P / (R * T * phase.rho) - Z + jnp.log(part / total)
            )
        image = coefficients[0] - coefficients[1]
        reached = log_K + jnp.log(share / (1 - share)), share, jnp.stack(odds)
        finished = jnp.abs(image - log_K).max() < LAST_SUBSTITUTION
        return (
            Substitution(image, energy, reached, finished),
            amounts[0] * amounts[1] / jnp.where(z > 0, z, 1),
            jnp.inf,
        )

    first, second = (phase.amounts.sum() for phase in split.states(feed))
    state = split.partition, second, jnp.exp(split.log_odds)
    partition, _, odds = substitute(
        apply, split.partition - jnp.log(second / first), state, True
    ).state
    return Split(partition, jnp.log(odds))


def rachford_rice(z: Array, K: Array, guess: Array) -> Array:
    """The share of the second phase, from 0 to 1."""

    def imbalance(share: Array) -> Array:
        return z @ ((K - 1) / (1 + share * (K - 1)))

    def iterate(state: tuple[Array, ...]) -> tuple[Array, ...]:
        share, low, high, count = state
        value, slope = jax.value_and_grad(imbalance)(share)
        low, high = jnp.where(value > 0, share, low), jnp.where(value > 0, high, share)
        trial = share - value / slope
        # Next to a pole Newton's method only doubles its step, so take a longer one.
        trial = jnp.where((value > 1) & (trial < high), jnp.sqrt(trial * high), trial)
        inside = (trial >= low) & (trial <= high)
        trial = jnp.where(inside, trial, (low + high) / 2)
        close = jnp.abs(trial - share) < RACHFORD_RICE_STEP * share * (1 - share)
        return trial, low, high, jnp.where(close, RACHFORD_RICE_ITERATIONS, count + 1)

    start: tuple[Array, ...] = guess, jnp.zeros(()), jnp.ones(()), jnp.zeros(())
    return lax.while_loop(lambda state: state[3] < RACHFORD_RICE_ITERATIONS, iterate, start)[0]
