"""Two phases at given T and P, and Newton's step toward their least Gibbs energy."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxeos.equilibrium import tangent_plane
from jaxeos.equilibrium.coexistence import LEAST_CONTRAST
from jaxeos.equilibrium.flash.gibbs import MOST_GROWTH, MOST_SHRINKAGE
from jaxeos.equilibrium.flash.phases import Feed, Phases
from jaxeos.equilibrium.plane import Basin, Plane, plane_of
from jaxeos.models.ideal_gas import R
from jaxeos.numerics.descent import Assessment
from jaxeos.numerics.linear import solve_downhill
from jaxeos.numerics.newton import STEP_TOLERANCE, shortened, value_and_jacobian
from jaxeos.numerics.unknowns import as_vector, flatten
from jaxeos.properties import helmholtz
from jaxeos.properties.density import relax
from jaxeos.properties.helmholtz import Phase


class Split(NamedTuple):
    """`partition[i]` is the logarithm of component i's moles in the second phase over the first."""

    partition: Array
    log_odds: Array

    @property
    def log_shares(self) -> tuple[Array, Array]:
        """Of each component's moles, in each phase."""
        larger = -jnp.log1p(jnp.exp(-jnp.abs(self.partition)))
        second = jnp.where(self.partition > 0, 0, self.partition) + larger
        return jnp.where(self.partition > 0, second - self.partition, larger), second

    @property
    def is_distinct(self) -> Array:
        by_composition = self.partition.max() - self.partition.min()
        by_density = jnp.abs(self.log_odds[1] - self.log_odds[0])
        return jnp.maximum(by_composition, by_density) > LEAST_CONTRAST

    def states(self, feed: Feed) -> list[Phase]:
        """Their amounts add up to the feed's."""
        return Phases(self.log_shares, self.log_odds, jnp.ones(2)).states(feed)  # type: ignore[arg-type]

    def as_phases(self, feed: Feed, is_split: Array, slots: int) -> Phases:
        """Unless it `is_split`, the first is the whole feed."""
        sides, slot = [min(slot, 1) for slot in range(slots)], jnp.arange(slots)
        log_shares = jnp.stack([self.log_shares[side] for side in sides])
        totals = jnp.exp(log_shares) @ feed.z
        return Phases(
            jnp.where(is_split, log_shares - jnp.log(totals)[:, None], 0),
            jnp.stack([self.log_odds[side] for side in sides]),
            jnp.where(is_split, totals * (slot < 2), slot == 0),
        )

    def plane(self, feed: Feed) -> Plane:
        return plane_of(feed.equation, self.states(feed)[0], feed.z, self.log_shares[0], feed.P)

    def basins(self, feed: Feed, is_split: Array) -> list[Basin]:
        one, other = zip(self.states(feed), self.log_shares, strict=True)
        first = Basin.of(feed.equation, *one)
        second = lax.cond(
            is_split,
            lambda _, other: Basin.of(feed.equation, *other),
            lambda same, _: same,
            first,
            other,
        )
        return [first, second]


def move(feed: Feed, split: Split, step: Split) -> Split:
    """Move whole moles along a straight line, as the flat valley near a critical point does."""
    common, growth = _transfer(feed, split, step)
    sizes = 1 + growth
    inner = Split((step.partition - common) / (sizes[0] * sizes[1]), step.log_odds / sizes)
    start, named = flatten(split)
    moved = named(start + shortened(as_vector(inner), _reach(split)))
    moved = moved._replace(partition=moved.partition + jnp.log(sizes[1] / sizes[0]))
    # That valley is narrow, so each phase is brought back to the feed's pressure.
    relaxed = [
        relax(feed.equation, feed.T, feed.P, phase.amounts, log_odds)
        for phase, log_odds in zip(moved.states(feed), moved.log_odds, strict=True)
    ]
    return moved._replace(log_odds=jnp.stack(relaxed))


class _Change(NamedTuple):
    """Relative changes, in which the Hessian is symmetric but for scaling."""

    volumes: Array
    partition: Array


def assess(feed: Feed, split: Split) -> Assessment:
    equation, T, P, z = feed
    phases, log_shares = split.states(feed), split.log_shares
    transfers = -jnp.exp(log_shares[1]), jnp.exp(log_shares[0])
    rest, named = flatten(_Change(jnp.zeros(2), jnp.zeros_like(z)))

    def moved(change: _Change, side: int) -> tuple[Array, Phase]:
        """Each component's relative growth, and the phase."""
        growth = transfers[side] * change.partition
        return growth, helmholtz.grown(phases[side], growth, change.volumes[side])

    def forces(change: _Change, side: int) -> tuple[Array, Array]:
        """The excess of P over the phase's own, and its chemical potentials."""
        before, (growth, after) = phases[side], moved(change, side)
        Z, residual = helmholtz.potentials(equation, after)
        ideal = log_shares[side] + jnp.log(before.rho / before.amounts.sum())
        excess = (P / (R * T) - after.rho * Z) / before.rho
        return excess, ideal + growth - change.volumes[side] + residual

    def gradient(vector: Array) -> Array:
        excesses, (first, second) = zip(
            *(forces(named(vector), side) for side in (0, 1)), strict=True
        )
        return as_vector(_Change(jnp.stack(excesses), second - first))

    def log_odds_after(vector: Array) -> Array:
        after = (moved(named(vector), side)[1] for side in (0, 1))
        return jnp.stack([helmholtz.log_odds_of(equation, phase) for phase in after])

    slope, hessian = value_and_jacobian(gradient, rest)
    change = solve_downhill(hessian, -slope)
    step = Split(named(change).partition, jax.jvp(log_odds_after, (rest,), (change,))[1])
    energy = jnp.zeros(())
    for side, phase in enumerate(phases):
        excess, potentials = forces(named(rest), side)
        energy += phase.amounts.sum() * excess + phase.amounts @ potentials
    noise = tangent_plane.ROUNDING * (1 + phases[0].odds + phases[1].odds)
    is_short = jnp.abs(as_vector(step)).max() < STEP_TOLERANCE
    converged = is_short | (jnp.abs(slope).max() < noise)
    common, growth = _transfer(feed, split, step)
    inner = as_vector(step._replace(partition=step.partition - common)) / _reach(split)
    excesses = jnp.abs(inner).max(), -growth.min() / MOST_SHRINKAGE, growth.max() / MOST_GROWTH
    shortening = jnp.maximum(1, jnp.stack(excesses).max())
    step = jax.tree.map(lambda part: jnp.where(converged & ~is_short, 0, part / shortening), step)
    return Assessment(energy, noise, step, converged)


def _transfer(feed: Feed, split: Split, step: Split) -> tuple[Array, Array]:
    """The part of a step common to all components, and how much it makes each phase grow."""
    first, second = map(jnp.exp, split.log_shares)
    weights = feed.z * first * second / (feed.z @ (first * second))
    common = weights @ step.partition
    return common, common * jnp.stack([-weights @ second, weights @ first])


def _reach(split: Split) -> Array:
    """The longest step. The equations of a scarce component or a thin phase are nearly linear."""
    return as_vector(
        Split(1.5 + 0.3 * jnp.abs(split.partition), jnp.maximum(0.7, -0.5 * split.log_odds))
    )
