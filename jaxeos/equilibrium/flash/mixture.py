"""A feed as one phase or two, in the unknowns that a flash reports and differentiates."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxeos.equilibrium import estimates
from jaxeos.equilibrium.flash.feed import Feed
from jaxeos.equilibrium.flash.split import Equilibrium
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.models.ideal_gas import HeatCapacity, R
from jaxeos.properties import helmholtz
from jaxeos.properties.caloric import enthalpy_and_entropy
from jaxeos.properties.helmholtz import Phase

_SCALARS = 6


class Mixture(NamedTuple):
    """One phase has `log_K` zero, equal log odds, and a `log_ratio` of ±1 for its kind."""

    log_K: Array
    log_ratio: Array  # Of the moles of vapour to those of liquid.
    liquid_log_odds: Array
    vapor_log_odds: Array
    log_T: Array
    log_P: Array
    n_phases: Array
    given_share: Array | None = None  # Of vapour, in place of `log_ratio`. It is no unknown.

    @classmethod
    def blank(cls, count: int) -> "Mixture":
        return cls.from_vector(jnp.zeros(count + _SCALARS))

    @classmethod
    def from_equilibrium(cls, fluid: Fluid, feed: Feed, found: Equilibrium) -> "Mixture":
        first, second = feed.phases(found.split)
        sign = jnp.where(first.odds > second.odds, 1, -1)
        log_ratio = jnp.log(second.amounts.sum() / first.amounts.sum())
        kind = jnp.where(first.odds < estimates.critical_odds(fluid, feed.z), 1, -1)
        return cls(
            sign * (found.split[:-2] - log_ratio),
            jnp.where(found.n_phases >= 2, sign * log_ratio, kind),
            found.split[-2:].max(),
            found.split[-2:].min(),
            jnp.log(feed.T),
            jnp.log(feed.P),
            found.n_phases.astype(float),
        )

    @classmethod
    def from_vector(cls, unknowns: Array) -> "Mixture":
        return cls(unknowns[:-_SCALARS], *unknowns[-_SCALARS:])

    def to_vector(self) -> Array:
        return jnp.append(self.log_K, jnp.stack(self[1:-1]))

    @property
    def is_split(self) -> Array:
        return self.n_phases > 1.5

    @property
    def shares(self) -> Array:
        """Of liquid and of vapour."""
        if self.given_share is not None:
            return jnp.stack([1 - self.given_share, self.given_share])
        signed = jnp.stack([-self.log_ratio, self.log_ratio])
        return jnp.where(self.is_split, 1 / (1 + jnp.exp(-signed)), signed > 0)

    def phases(self, feed: Feed) -> tuple[Phase, Phase]:
        (equation, T, _, z), K = feed, jnp.exp(self.log_K)
        x = z / (self.shares[0] + self.shares[1] * K)
        return (
            helmholtz.packed(equation, T, x, jnp.exp(self.liquid_log_odds)),
            helmholtz.packed(equation, T, K * x, jnp.exp(self.vapor_log_odds)),
        )

    def volume(self, feed: Feed) -> Array:
        return self.shares @ jnp.stack([1 / phase.rho for phase in self.phases(feed)])

    def caloric(self, feed: Feed, capacities: HeatCapacity) -> tuple[Array, Array, Array]:
        """Molar enthalpy, entropy and internal energy."""
        h, s = self.shares @ jnp.array(
            [
                enthalpy_and_entropy(feed.equation, capacities, feed.T, phase.rho, phase.x)
                for phase in self.phases(feed)
            ]
        )
        return h, s, h - feed.P * self.volume(feed)

    def imbalance(self, feed: Feed) -> Array:
        """Zero in equilibrium: an equation for every unknown but ln T and ln P."""
        equation, T, P, _ = feed
        liquid, vapor = phases = self.phases(feed)
        (liquid_Z, liquid_residual), (vapor_Z, vapor_residual) = (
            helmholtz.potentials(equation, *phase[:3]) for phase in phases
        )
        potentials = self.log_K + jnp.log(vapor.rho / liquid.rho) + vapor_residual - liquid_residual
        fixed = lax.stop_gradient(self)
        others = [
            jnp.where(
                self.is_split,
                (vapor.amounts - liquid.amounts).sum(),
                self.log_ratio - fixed.log_ratio,
            ),
            liquid_Z - P / (liquid.rho * R * T),
            vapor_Z - P / (vapor.rho * R * T),
            self.n_phases - fixed.n_phases,
        ]
        return jnp.append(jnp.where(self.is_split, potentials, self.log_K), jnp.stack(others))
