"""Up to three phases of a feed, in the unknowns that the multiphase flash differentiates."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxeos.equilibrium.flash.feed import Feed
from jaxeos.models.ideal_gas import HeatCapacity, R
from jaxeos.properties import helmholtz
from jaxeos.properties.caloric import enthalpy_and_entropy
from jaxeos.properties.helmholtz import Phase

SLOTS = 3
_SCALARS = 2 * SLOTS + 2


class Phases(NamedTuple):
    """A line for each slot. One with no `fraction` is empty, but still holds some phase."""

    log_ratios: Array  # Of its mole fractions to the feed's.
    log_odds: Array
    fractions: Array

    @property
    def n_present(self) -> Array:
        return (self.fractions > 0).sum()

    def states(self, feed: Feed) -> Phase:
        packed = jax.vmap(helmholtz.packed, (None, None, 0, 0))
        return packed(
            feed.equation, feed.T, feed.z * jnp.exp(self.log_ratios), jnp.exp(self.log_odds)
        )

    def pick(self, weights: Array) -> "Phases":
        """Each new slot is the old one that its line of `weights` marks."""
        ratios = jnp.where(weights[..., None], self.log_ratios, 0).sum(1)
        return Phases(ratios, *(jnp.where(weights, field, 0).sum(1) for field in self[1:]))

    def in_order(self) -> "Phases":
        """The least packed first. An empty slot comes last, and repeats the one before it."""
        keys, slots = jnp.where(self.fractions > 0, self.log_odds, jnp.inf), jnp.arange(SLOTS)
        before = (keys < keys[:, None]) | ((keys == keys[:, None]) & (slots < slots[:, None]))
        ordered = self.pick(before.sum(1) == jnp.minimum(slots, self.n_present - 1)[:, None])
        return ordered._replace(fractions=jnp.where(slots < self.n_present, ordered.fractions, 0))

    def distances(self, other: "Phases", z: Array) -> Array:
        """From each of these slots to each of the other's."""
        mine, theirs = (z * jnp.exp(side.log_ratios) for side in (self, other))
        by_odds = jnp.abs(self.log_odds[:, None] - other.log_odds)
        return by_odds + jnp.abs(mine[:, None] - theirs).sum(2)


class Assemblage(NamedTuple):
    """Phases in order. `n_phases` is 4 where a fourth would form, and 0 if unknown."""

    log_K: Array  # Of the second and third, over the first.
    log_odds: Array
    fractions: Array
    log_T: Array
    n_phases: Array

    @classmethod
    def of(cls, phases: Phases, log_T: Array, n_phases: Array) -> "Assemblage":
        log_ratios, log_odds, fractions = phases.in_order()
        return cls(
            log_ratios[1:] - log_ratios[0], log_odds, fractions, log_T, n_phases.astype(float)
        )

    @classmethod
    def blank(cls, count: int) -> "Assemblage":
        return cls.from_vector(jnp.zeros((SLOTS - 1) * count + _SCALARS))

    @classmethod
    def from_vector(cls, unknowns: Array) -> "Assemblage":
        log_K, rest = unknowns[:-_SCALARS].reshape(SLOTS - 1, -1), unknowns[-_SCALARS:]
        return cls(log_K, rest[:SLOTS], rest[SLOTS:-2], rest[-2], rest[-1])

    def to_vector(self) -> Array:
        return jnp.concatenate([jnp.ravel(field) for field in self])

    @property
    def is_present(self) -> Array:
        return jnp.arange(SLOTS) < self.n_phases - 0.5

    @property
    def phases(self) -> Phases:
        log_K = jnp.concatenate([0 * self.log_K[:1], self.log_K])
        log_ratios = log_K - jnp.log(self.fractions @ jnp.exp(log_K))
        return Phases(log_ratios, self.log_odds, self.fractions)

    def caloric(self, feed: Feed, capacities: HeatCapacity) -> Array:
        """Molar enthalpy and entropy."""

        def of_one(phase: Phase) -> Array:
            return jnp.stack(
                enthalpy_and_entropy(feed.equation, capacities, feed.T, phase.rho, phase.x)
            )

        return self.fractions @ jax.vmap(of_one)(self.phases.states(feed))

    def imbalance(self, feed: Feed) -> Array:
        """Zero in equilibrium: an equation for every unknown but ln T."""
        states, present = self.phases.states(feed), self.is_present[1:]
        Z, residual = jax.vmap(helmholtz.potentials, (None, 0, 0, 0))(feed.equation, *states[:3])
        log_K = jnp.concatenate([0 * self.log_K[:1], self.log_K])
        excess = jnp.where(
            present[:, None], jnp.diff(jnp.log(states.rho)[:, None] + residual, axis=0), 0
        )
        parts = (
            jnp.diff(log_K, axis=0) + excess,
            jnp.where(present, jnp.diff(states.amounts.sum(1)), self.fractions[1:]),
            Z - feed.P / (states.rho * R * feed.T),
            self.fractions.sum() - 1,
            self.n_phases - lax.stop_gradient(self.n_phases),
        )
        return jnp.concatenate([jnp.ravel(part) for part in parts])
