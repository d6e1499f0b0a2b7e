"""A feed, the set of phases that it splits into, and their equilibrium."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxeos.equilibrium import coexistence
from jaxeos.equilibrium.plane import Basin, Plane, plane_of
from jaxeos.models.form import Equation
from jaxeos.numerics.logarithms import times_exp
from jaxeos.properties import helmholtz
from jaxeos.properties.helmholtz import Phase

# In place of a number of phases, where the search has not decided.
UNKNOWN = 0
# The square of its exponential is still a float64, as second derivatives need.
LEAST_LOG_AFFINITY = -300.0


def affinities_of(log_affinities: Array) -> Array:
    """K-values, or their ratios to the greatest. Never 0, since one may stand alone in a sum."""
    return jnp.exp(jnp.maximum(log_affinities, LEAST_LOG_AFFINITY))


class Feed(NamedTuple):
    equation: Equation
    T: Array
    P: Array
    z: Array


class Phases(NamedTuple):
    """A line for each slot. One with no `fraction` is empty, but still holds some phase."""

    log_ratios: Array  # Of its mole fractions to the feed's.
    log_odds: Array
    fractions: Array

    @property
    def slots(self) -> Array:
        return jnp.arange(len(self.fractions))

    @property
    def n_present(self) -> Array:
        return (self.fractions > 0).sum()

    def states(self, feed: Feed) -> list[Phase]:
        each = zip(times_exp(feed.z, self.log_ratios), jnp.exp(self.log_odds), strict=True)
        return [helmholtz.packed(feed.equation, feed.T, amounts, odds) for amounts, odds in each]

    def in_order(self) -> "Phases":
        """The least packed first. An empty slot comes last, and repeats the one before it."""
        ranks = helmholtz.ranks(jnp.where(self.fractions > 0, self.log_odds, jnp.inf))
        sources = ranks == jnp.minimum(self.slots, self.n_present - 1)[:, None]
        return Phases(
            jnp.where(sources[..., None], self.log_ratios, 0).sum(1),
            jnp.where(sources, self.log_odds, 0).sum(1),
            jnp.where(ranks == self.slots[:, None], self.fractions, 0).sum(1),
        )

    def widened(self, slots: int) -> "Phases":
        """With further, empty slots."""
        sources = [min(slot, len(self.slots) - 1) for slot in range(slots)]
        wide = Phases(*(jnp.stack([field[source] for source in sources]) for field in self))
        return wide._replace(fractions=jnp.where(wide.slots < len(self.slots), wide.fractions, 0))

    def holding(self, is_slot: Array, log_ratios: Array, log_odds: Array) -> "Phases":
        """With another phase in the marked slot."""
        return self._replace(
            log_ratios=jnp.where(is_slot[:, None], log_ratios, self.log_ratios),
            log_odds=jnp.where(is_slot, log_odds, self.log_odds),
        )

    def plane(self, feed: Feed) -> Plane:
        """That of the first, which in equilibrium is that of all."""
        return plane_of(feed.equation, self.states(feed)[0], feed.z, self.log_ratios[0], feed.P)

    def basins(self, feed: Feed) -> list[Basin]:
        """Of phases in order. One phase alone, the commonest case, costs only its own."""
        first, *later = zip(self.states(feed), self.log_ratios, strict=True)
        own = Basin.of(feed.equation, *first)
        others = lax.cond(
            (self.log_odds[0] != self.log_odds[1]) | (self.n_present > 1),
            lambda _, later: [Basin.of(feed.equation, *pair) for pair in later],
            lambda own, later: [own] * len(later),
            own,
            later,
        )
        return [own, *others]


class Equilibrium(NamedTuple):
    """Phases in order, as the unknowns that a flash differentiates.

    `n_phases` may be `UNKNOWN`, or one more than the slots, where a further phase would form.
    """

    log_K: Array  # Of each later slot's mole fractions, over the first's.
    log_odds: Array
    fractions: Array
    log_T: Array
    log_P: Array
    n_phases: Array

    @classmethod
    def of(cls, phases: Phases, log_T: Array, log_P: Array, n_phases: Array) -> "Equilibrium":
        log_ratios, log_odds, fractions = phases.in_order()
        fractions /= jnp.maximum(fractions.sum(), 1)  # Rounding must not take one beyond 1.
        return cls(log_ratios[1:] - log_ratios[0], log_odds, fractions, log_T, log_P, n_phases)

    @classmethod
    def of_two(
        cls, log_K: Array, log_odds: Array, share: Array, log_T: Array, log_P: Array
    ) -> "Equilibrium":
        """From ln(y/x), the vapour's and the liquid's log odds, and the vapour fraction."""
        fractions = jnp.stack([share, 1 - share])
        return cls(-log_K[None], log_odds, fractions, log_T, log_P, jnp.array(2))

    @classmethod
    def blank(cls, slots: int, count: int) -> "Equilibrium":
        each, zero = jnp.zeros(slots), jnp.zeros(())
        return cls(jnp.zeros((slots - 1, count)), each, each, zero, zero, jnp.array(UNKNOWN))

    def widened(self, slots: int) -> "Equilibrium":
        """With further, empty slots."""
        more = slots - len(self.fractions)
        return self._replace(
            log_K=jnp.vstack([self.log_K, *[self.log_K[-1]] * more]),
            log_odds=jnp.hstack([self.log_odds, *[self.log_odds[-1]] * more]),
            fractions=jnp.hstack([self.fractions, *[0.0] * more]),
        )

    def narrowed(self, slots: int) -> "Equilibrium":
        """Its first slots, all taken as full."""
        first = self.log_K[: slots - 1], self.log_odds[:slots], self.fractions[:slots]
        return Equilibrium(*first, self.log_T, self.log_P, jnp.array(slots))

    @property
    def is_present(self) -> Array:
        return jnp.arange(len(self.fractions)) < self.n_phases

    @property
    def is_solved(self) -> Array:
        return (self.n_phases != UNKNOWN) & ~self.is_crowded

    @property
    def is_crowded(self) -> Array:
        return self.n_phases > len(self.fractions)

    @property
    def phases(self) -> Phases:
        """The material balance holds for any values of the unknowns."""
        log_K = jnp.vstack([jnp.zeros_like(self.log_K[0]), self.log_K])
        scaled = log_K - lax.stop_gradient(log_K.max(0))  # So that no K overflows.
        log_ratios = scaled - jnp.log(self.fractions @ affinities_of(scaled))
        return Phases(log_ratios, self.log_odds, self.fractions)

    def imbalance(self, feed: Feed) -> tuple[Array, Array, Array]:
        """Zero in equilibrium: equations for `log_K`, the later `fractions`, and `log_odds`."""
        states, is_present = self.phases.states(feed), self.is_present[1:]
        steps = jnp.diff(self.log_K, axis=0, prepend=0.0)
        potentials, pressures = coexistence.imbalance(feed.equation, states, steps, feed.P)
        totals = jnp.stack([phase.amounts.sum() for phase in states])
        return (
            jnp.where(is_present[:, None], potentials, steps),
            jnp.where(is_present, jnp.diff(totals), self.fractions[1:]),
            pressures,
        )
