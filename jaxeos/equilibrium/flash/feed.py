"""A feed at given T and P, and Newton's step toward the split of least Gibbs energy.

A split is (partition, log odds of the first phase, log odds of the second), where
`partition[i]` is the logarithm of component i's moles in the second phase over the first.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxeos.equilibrium import tangent_plane
from jaxeos.equilibrium.plane import Basin, Plane, plane_of
from jaxeos.models.family import Equation
from jaxeos.models.ideal_gas import R
from jaxeos.numerics.descent import Assessment
from jaxeos.numerics.linear import solve_downhill
from jaxeos.numerics.newton import STEP_TOLERANCE, shortened, value_and_jacobian
from jaxeos.properties import helmholtz
from jaxeos.properties.density import relax
from jaxeos.properties.helmholtz import Phase

# Of a phase in one step, relative to its moles.
MOST_SHRINKAGE, MOST_GROWTH = 0.8, 20.0


class Feed(NamedTuple):
    equation: Equation
    T: Array
    P: Array
    z: Array

    def phases(self, split: Array) -> tuple[Phase, Phase]:
        first, second = (
            helmholtz.packed(self.equation, self.T, self.z * jnp.exp(log_shares), jnp.exp(log_odds))
            for log_shares, log_odds in zip(log_shares_of(split), split[-2:], strict=True)
        )
        return first, second

    def plane(self, split: Array) -> Plane:
        return plane_of(
            self.equation, self.phases(split)[0], self.z, log_shares_of(split)[0], self.P
        )

    def basins(self, split: Array, is_split: Array) -> list[Basin]:
        one, other = zip(self.phases(split), log_shares_of(split), strict=True)
        first = Basin.of(self.equation, *one)
        return [
            first,
            lax.cond(
                is_split,
                lambda _, other: Basin.of(self.equation, *other),
                lambda same, _: same,
                first,
                other,
            ),
        ]

    def transfer(self, split: Array, step: Array) -> tuple[Array, Array]:
        """The part of a step common to all components, and how much it makes each phase grow."""
        first, second = map(jnp.exp, log_shares_of(split))
        weights = self.z * first * second / (self.z @ (first * second))
        common = weights @ step[:-2]
        return common, common * jnp.stack([-weights @ second, weights @ first])

    def move(self, split: Array, step: Array) -> Array:
        """Move whole moles along a straight line, as the flat valley near a critical point does."""
        common, growth = self.transfer(split, step)
        sizes = 1 + growth
        inner = jnp.append((step[:-2] - common) / (sizes[0] * sizes[1]), step[-2:] / sizes)
        moved = split + shortened(inner, _reach(split))
        moved = jnp.append(moved[:-2] + jnp.log(sizes[1] / sizes[0]), moved[-2:])
        # That valley is narrow, so each phase is brought back to the feed's pressure.
        pairs = zip(self.phases(moved), moved[-2:], strict=True)
        relaxed = [
            relax(self.equation, self.T, self.P, phase.amounts, log_odds)
            for phase, log_odds in pairs
        ]
        return jnp.append(moved[:-2], jnp.stack(relaxed))


def log_shares_of(split: Array) -> tuple[Array, Array]:
    partition = split[:-2]
    larger = -jnp.log1p(jnp.exp(-jnp.abs(partition)))
    second = jnp.where(partition > 0, 0, partition) + larger
    return jnp.where(partition > 0, second - partition, larger), second


def assess(feed: Feed, split: Array) -> Assessment:
    """A Newton step in moles and volumes, where the Hessian is symmetric but for scaling."""
    equation, T, phases, log_shares = (
        feed.equation,
        feed.T,
        feed.phases(split),
        log_shares_of(split),
    )
    transfers = -jnp.exp(log_shares[1]), jnp.exp(log_shares[0])

    def moved(change: Array, side: int) -> tuple[Array, Array, Array]:
        """Each component's relative growth, then the density and the amounts."""
        phase, growth = phases[side], transfers[side] * change[2:]
        grown = phase.amounts * (1 + growth)
        return growth, phase.rho * grown.sum() / phase.amounts.sum() / (1 + change[side]), grown

    def forces(change: Array, side: int) -> tuple[Array, Array]:
        """The excess of P over the phase's own, and its chemical potentials."""
        phase, (growth, rho, grown) = phases[side], moved(change, side)
        Z, residual = helmholtz.potentials(equation, T, rho, grown)
        ideal = log_shares[side] + jnp.log(phase.rho / phase.amounts.sum()) + growth - change[side]
        return (feed.P / (R * T) - rho * Z) / phase.rho, ideal + residual

    def gradient(change: Array) -> Array:
        first, second = forces(change, 0), forces(change, 1)
        return jnp.concatenate([jnp.stack([first[0], second[0]]), second[1] - first[1]])

    def log_odds_after(change: Array) -> Array:
        states = moved(change, 0), moved(change, 1)
        packings = jnp.stack([rho / equation.max_density(T, grown) for _, rho, grown in states])
        return jnp.log(packings / (1 - packings))

    rest = jnp.zeros_like(split)
    slope, hessian = value_and_jacobian(gradient, rest)
    change = solve_downhill(hessian, -slope)
    step = jnp.append(change[2:], jax.jvp(log_odds_after, (rest,), (change,))[1])
    energy = sum(
        phase.amounts.sum() * excess + phase.amounts @ potentials
        for phase, (excess, potentials) in zip(
            phases, (forces(rest, 0), forces(rest, 1)), strict=True
        )
    )
    noise = tangent_plane.ROUNDING * (1 + phases[0].odds + phases[1].odds)
    short = jnp.abs(step).max() < STEP_TOLERANCE
    converged = short | (jnp.abs(slope).max() < noise)
    common, growth = feed.transfer(split, step)
    inner = jnp.append(step[:-2] - common, step[-2:]) / _reach(split)
    excess = jnp.stack(
        [jnp.abs(inner).max(), -growth.min() / MOST_SHRINKAGE, growth.max() / MOST_GROWTH]
    )
    step = jnp.where(converged & ~short, 0, step / jnp.maximum(1, excess.max()))
    return Assessment(jnp.asarray(energy), noise, step, converged)


def _reach(split: Array) -> Array:
    return jnp.append(1.5 + 0.3 * jnp.abs(split[:-2]), jnp.maximum(0.7, -0.5 * split[-2:]))
