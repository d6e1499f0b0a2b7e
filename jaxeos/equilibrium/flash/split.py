"""The equilibrium at given T and P: lower the Gibbs energy until no phase can lower it further.

A split is (partition, log odds of the first phase, log odds of the second), where
`partition[i]` is the logarithm of component i's moles in the second phase over the first.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.equilibrium import tangent_plane
from jaxeos.equilibrium.coexistence import LEAST_CONTRAST
from jaxeos.equilibrium.plane import Basin, Plane, plane_of
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.equilibrium.tangent_plane import (
    ALL_TRIALS,
    FIRST_TRIALS,
    SPLIT_THRESHOLD,
    THRESHOLD,
    Instability,
)
from jaxeos.equilibrium.trials import FEW_COMPONENTS
from jaxeos.models.family import Equation
from jaxeos.models.ideal_gas import R
from jaxeos.numerics.descent import Assessment, descend
from jaxeos.numerics.linear import solve_downhill
from jaxeos.numerics.newton import STEP_TOLERANCE, choose, shortened, value_and_jacobian
from jaxeos.numerics.substitution import Substitution, substitute
from jaxeos.properties import helmholtz
from jaxeos.properties.density import find_log_odds, follow_root, relax
from jaxeos.properties.helmholtz import Phase

MAX_ITERATIONS, MAX_ROUNDS = 100, 8
RACHFORD_RICE_ITERATIONS, RACHFORD_RICE_STEP = 8, 1e-4
LAST_SUBSTITUTION = 1e-8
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


class Equilibrium(NamedTuple):
    """One phase has a zero partition. `n_phases` is 3 where a third would form, 0 if unknown."""

    split: Array
    n_phases: Array
    is_split: Array
    energy: Array
    trial: Array  # One that lies below the split's plane, or NaN.


class _Round(NamedTuple):
    split: Array
    energy: Array
    is_split: Array
    instability: Instability
    is_half_tested: Array
    setbacks: Array  # Splits tried since this instability that did not lower the energy.
    tries: Array


def equilibrate(
    fluid: Fluid, T: Array, P: Array, z: Array, active: ArrayLike = True
) -> Equilibrium:
    feed = Feed(fluid.equation, T, P, z)
    log_odds = find_log_odds(fluid.equation, jnp.where(active, T, jnp.nan), P, z, "stable")
    whole, exists = (
        jnp.append(jnp.zeros_like(z), jnp.stack([log_odds, log_odds])),
        jnp.isfinite(log_odds),
    )
    if len(z) == 1:
        return Equilibrium(whole, exists.astype(int), jnp.array(False), jnp.zeros(()), z * jnp.nan)

    def unfinished(state: _Round) -> Array:
        return (
            exists
            & (state.instability.is_found | state.is_half_tested)
            & (state.setbacks < 2)
            & (state.tries < MAX_ROUNDS)
        )

    def next_round(state: _Round) -> _Round:
        going, plane = unfinished(state), feed.plane(state.split)
        threshold = jnp.where(state.is_split, SPLIT_THRESHOLD, THRESHOLD)
        # The first trials find nearly every split. The rest can wait, for a stable feed, until
        # its neighbours in the grid test their splits.
        is_brief = (state.tries == 0) & (len(z) > 2)
        among = FIRST_TRIALS * state.is_half_tested, jnp.where(is_brief, FIRST_TRIALS, ALL_TRIALS)
        fresh = tangent_plane.find_instability(
            fluid,
            plane,
            feed.basins(state.split, state.is_split),
            threshold,
            going & (state.setbacks == 0),
            among,
            rough=True,
        )
        instability = choose(state.setbacks == 0, fresh, state.instability)
        tested = state._replace(
            instability=instability._replace(
                settled=instability.settled & (state.instability.settled | ~state.is_half_tested)
            ),
            is_half_tested=is_brief & ~fresh.is_found,
            tries=state.tries + 1,
        )
        return lax.cond(
            going & instability.is_found, next_split, lambda same, _: same, tested, plane
        )

    def next_split(state: _Round, plane: Plane) -> _Round:
        start = _start(feed, state, plane, state.instability)
        if len(z) > FEW_COMPONENTS:
            start = _substitute(feed, start)
        split, last = descend(lambda at: _assess(feed, at), start, MAX_ITERATIONS, True, feed.move)
        # A first trace of a new phase lowers the energy by less than rounding.
        lower = last.energy < state.energy + jnp.where(state.is_split, -last.noise, last.noise)
        improved = state._replace(
            split=split + last.step,
            energy=last.energy,
            is_split=jnp.array(True),
            setbacks=jnp.array(0),
        )
        better = last.converged & lower & _is_distinct(split)
        return choose(better, improved, state._replace(setbacks=state.setbacks + 1))

    untested = Instability(jnp.zeros_like(z), -jnp.ones(()), jnp.zeros_like(z), jnp.array(False))
    start = _Round(
        whole,
        z @ feed.plane(whole).potentials,
        jnp.array(False),
        untested,
        jnp.array(False),
        jnp.array(0),
        jnp.array(0),
    )
    final = lax.while_loop(unfinished, next_round, start)
    stable = final.instability.is_ruled_out
    # At given T and P, the phase rule allows a third phase only with a third component.
    third = (
        final.is_split & final.instability.is_found & (final.setbacks >= 2) & ((z > 0).sum() > 2)
    )
    count = jnp.where(stable, 1 + final.is_split, 3 * third)
    return Equilibrium(final.split, count, final.is_split, final.energy, final.instability.trial)


def log_shares_of(split: Array) -> tuple[Array, Array]:
    partition = split[:-2]
    larger = -jnp.log1p(jnp.exp(-jnp.abs(partition)))
    second = jnp.where(partition > 0, 0, partition) + larger
    return jnp.where(partition > 0, second - partition, larger), second


def _is_distinct(split: Array) -> Array:
    partition = split[:-2]
    return (
        jnp.maximum(partition.max() - partition.min(), jnp.abs(split[-1] - split[-2]))
        > LEAST_CONTRAST
    )


def _start(feed: Feed, state: _Round, plane: Plane, instability: Instability) -> Array:
    """Pair the new phase with the old one across the feed from it; after a setback, the other."""
    new, olds = plane.phase(feed.equation, instability.trial), feed.phases(state.split)
    across = (olds[0].x - olds[1].x) @ (new.x - feed.z) <= 0
    old, log_shares = choose(
        across == (state.setbacks == 0), *zip(olds, log_shares_of(state.split), strict=True)
    )
    # A feed with new phases on both sides, as inside the spinodal, lies between those two.
    first_try = ~state.is_split & (state.setbacks == 0)
    two_sided = first_try & ~jnp.isnan(instability.opposite[0])
    old, log_shares = choose(
        two_sided,
        (plane.phase(feed.equation, instability.opposite), instability.opposite),
        (old, log_shares),
    )
    log_K = instability.trial - log_shares + jnp.log(old.amounts.sum() / new.amounts.sum())
    # One substitution, without which the first share would be zero.
    substituted = log_K - jnp.where(state.is_split | two_sided, 0, instability.distance)
    share = jnp.clip(_rachford_rice(feed.z, jnp.exp(substituted), jnp.zeros(())), 1e-14, 0.99)
    # With little enough of the new phase, the energy is sure to fall.
    little = jnp.minimum(share, 0.01 / jnp.exp(jnp.where(feed.z > 0, log_K, 0)).max())
    share, log_K = choose(first_try | state.is_split, (share, substituted), (little, log_K))
    return jnp.append(
        log_K + jnp.log(share / (1 - share)), jnp.log(jnp.stack([old.odds, new.odds]))
    )


def _substitute(feed: Feed, split: Array) -> Array:
    """Successive substitution of the K-values, from a split to a lower one."""
    equation, T, P, z = feed

    def apply(log_K: Array, state: tuple[Array, Array, Array]) -> tuple[Substitution, Array, float]:
        K = jnp.exp(log_K)
        share = jnp.clip(_rachford_rice(z, K, state[1]), 1e-14, 1 - 1e-14)
        whole = 1 + share * (K - 1)
        amounts = (1 - share) * z / whole, share * K * z / whole
        odds = [follow_root(equation, T, P, *pair) for pair in zip(amounts, state[2], strict=True)]
        energy = amounts[1] @ log_K - z @ jnp.log(whole)
        coefficients = []
        for moles, own, part in zip(amounts, odds, (1 - share, share), strict=True):
            phase = helmholtz.packed(equation, T, moles, own)
            Z, residual = helmholtz.potentials(equation, *phase[:3])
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

    first, second = (phase.amounts.sum() for phase in feed.phases(split))
    state = split[:-2], second, jnp.exp(split[-2:])
    partition, _, odds = substitute(apply, split[:-2] - jnp.log(second / first), state, True).state
    return jnp.append(partition, jnp.log(odds))


def _rachford_rice(z: Array, K: Array, guess: Array) -> Array:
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


def _assess(feed: Feed, split: Array) -> Assessment:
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

    def crowding(change: Array) -> Array:
        states = moved(change, 0), moved(change, 1)
        packings = jnp.stack([rho / equation.max_density(T, grown) for _, rho, grown in states])
        return jnp.log(packings / (1 - packings))

    rest = jnp.zeros_like(split)
    slope, hessian = value_and_jacobian(gradient, rest)
    change = solve_downhill(hessian, -slope)
    step = jnp.append(change[2:], jax.jvp(crowding, (rest,), (change,))[1])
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
