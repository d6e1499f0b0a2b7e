"""Lowering the Gibbs energy of a set of phases (Michelsen 1994).

Substitution finds which phases stay, by minimising a convex function of their fractions. Newton's
method finishes, moving each component out of the phase that has most of it.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxeos.equilibrium.coexistence import LEAST_CONTRAST
from jaxeos.equilibrium.flash.phases import Feed, Phases
from jaxeos.equilibrium.tangent_plane import ROUNDING
from jaxeos.models.ideal_gas import R
from jaxeos.numerics.descent import Assessment, descend
from jaxeos.numerics.linear import solve_downhill
from jaxeos.numerics.newton import STEP_TOLERANCE, value_and_jacobian
from jaxeos.numerics.substitution import Substitution, substitute
from jaxeos.numerics.unknowns import as_vector, flatten
from jaxeos.properties import helmholtz
from jaxeos.properties.density import follow_root, relax
from jaxeos.properties.helmholtz import Phase

NEWTON_ITERATIONS, FRACTION_ITERATIONS, PASSES = 60, 40, 4
FRACTION_STEP, FIRST_TRACE = 1e-5, 1e-14
LAST_SUBSTITUTION = 1e-8
# Of a phase in one step, relative to its moles.
MOST_SHRINKAGE, MOST_GROWTH = 0.8, 20.0

_potentials = jax.vmap(helmholtz.potentials, (None, 0))


class _Shares(NamedTuple):
    """Where Newton's method stands. A step has each share's relative growth in its place."""

    log_shares: Array  # Of each component's moles, in each slot.
    log_odds: Array


class _Change(NamedTuple):
    """Each volume's relative growth, and each component's in all but its richest phase."""

    volumes: Array
    moles: Array


def minimise(feed: Feed, start: Phases) -> tuple[Phases, Assessment]:
    """A phase that Newton's method drives to nothing, or into another, goes in the next pass."""

    def next_pass(state: tuple[Phases, Assessment, Array]) -> tuple[Phases, Assessment, Array]:
        phases, last = _newton(feed, _merged(_substitute(feed, state[0])))
        merged = _merged(phases)
        return (
            merged,
            last._replace(converged=last.converged & (merged.n_present == phases.n_present)),
            state[2] + 1,
        )

    blank = Assessment.before(_Shares(start.log_ratios, start.log_odds))
    return lax.while_loop(
        lambda state: ~state[1].converged & (state[2] < PASSES),
        next_pass,
        (start, blank, jnp.array(0)),
    )[:2]


def _states(feed: Feed, phases: Phases) -> Phase:
    """With an axis of slots, so that the code for all of them is compiled once."""
    amounts, odds = feed.z * jnp.exp(phases.log_ratios), jnp.exp(phases.log_odds)
    return jax.vmap(helmholtz.packed, (None, None, 0, 0))(feed.equation, feed.T, amounts, odds)


def _merged(phases: Phases) -> Phases:
    """Of two slots that hold one phase, the first takes it all."""
    apart = jnp.abs(phases.log_ratios[:, None] - phases.log_ratios).max(2)
    apart = jnp.maximum(apart, jnp.abs(phases.log_odds[:, None] - phases.log_odds))
    owner = jnp.argmax(apart < LEAST_CONTRAST, 1)
    return phases._replace(fractions=(phases.slots[:, None] == owner) @ phases.fractions)


def _fractions(z: Array, affinities: Array, guess: Array) -> Array:
    """Michelsen's generalisation of the Rachford-Rice equation, with no fraction below zero."""

    def objective(fractions: Array) -> Array:
        return fractions.sum() - z @ jnp.log(fractions @ affinities)

    def iterate(state: tuple[Array, Array]) -> tuple[Array, Array]:
        before = state[0]
        # Next to a pole Newton's method only doubles its step. Scaling by Σx leaps from there.
        sums = 1 - jax.grad(objective)(before)
        fractions = jnp.where(sums > 1, jnp.maximum(before, FIRST_TRACE), before)
        fractions *= 1 - jax.grad(objective)(fractions)
        slope, hessian = value_and_jacobian(jax.grad(objective), fractions)
        free = fractions > 0
        step = solve_downhill(
            jnp.where(free & free[:, None], hessian, jnp.eye(len(free))), -slope * free
        )
        room = jnp.where(step < 0, -fractions / step, jnp.inf)
        moved = jnp.where(
            room <= jnp.minimum(room.min(), 1), 0, fractions + jnp.minimum(room.min(), 1) * step
        )
        close = (jnp.abs(moved - before) <= FRACTION_STEP * moved).all() & (room.min() > 1)
        return moved, jnp.where(close, FRACTION_ITERATIONS, state[1] + 1)

    return lax.while_loop(
        lambda state: state[1] < FRACTION_ITERATIONS, iterate, (guess, jnp.array(0))
    )[0]


def _substitute(feed: Feed, start: Phases) -> Phases:
    equation, T, P, z = feed

    def at_pressure(phases: Phases) -> Phases:
        follow, states = jax.vmap(follow_root, (None, None, None, 0, 0)), _states(feed, phases)
        return phases._replace(
            log_odds=jnp.log(follow(equation, T, P, states.amounts, states.odds))
        )

    def coefficients(phases: Phases) -> tuple[Array, Array]:
        """ln φ but for a constant, and each phase's molar Gibbs energy."""
        states = _states(feed, phases)
        Z, residual = _potentials(equation, states)
        logs = residual + jnp.log(states.rho)[:, None]
        return logs, (states.amounts * (logs + phases.log_ratios)).sum(1) - Z + P / (
            R * T * states.rho
        )

    def apply(flat: Array, before: Phases) -> tuple[Substitution, Array, float]:
        logs = flat.reshape(before.log_ratios.shape)
        log_affinities = logs.min(0) - logs
        affinities = jnp.exp(log_affinities)
        fractions = _fractions(z, affinities, before.fractions)
        whole = fractions @ affinities
        sums = (affinities / whole) @ z
        log_ratios = log_affinities - jnp.log(whole) - jnp.log(sums)[:, None]
        phases = at_pressure(Phases(log_ratios, before.log_odds, fractions * sums))
        image, energies = coefficients(phases)
        present = (fractions > 0)[:, None]
        finished = jnp.where(present, jnp.abs(image - logs), 0).max() < LAST_SUBSTITUTION
        found = Substitution(image.ravel(), phases.fractions @ energies, phases, finished)
        return found, (present * z * jnp.exp(log_ratios)).ravel(), jnp.inf

    start = at_pressure(start)  # A trial may have any pressure.
    return substitute(apply, coefficients(start)[0].ravel(), start, True).state


def _newton(feed: Feed, start: Phases) -> tuple[Phases, Assessment]:
    equation, T, P, z = feed
    present = start.fractions > 0

    def shares_of(point: _Shares) -> Array:
        return present[:, None] * jnp.exp(point.log_shares)

    def phases_of(point: _Shares) -> Phases:
        totals = jnp.exp(point.log_shares) @ z
        return Phases(point.log_shares - jnp.log(totals)[:, None], point.log_odds, present * totals)

    def move(point: _Shares, step: _Shares) -> _Shares:
        """Whole moles go along a straight line, and each phase back to the feed's pressure."""
        growth = jnp.log1p(step.log_shares)
        log_shares = (
            point.log_shares + growth - jnp.log((shares_of(point) * jnp.exp(growth)).sum(0))
        )
        amounts, log_odds = z * jnp.exp(log_shares), point.log_odds + step.log_odds
        log_odds = jax.vmap(relax, (None, None, None, 0, 0))(equation, T, P, amounts, log_odds)
        return _Shares(log_shares, log_odds)

    def assess(point: _Shares) -> Assessment:
        return _assess(feed, shares_of(point), phases_of(point))

    log_shares = start.log_ratios + jnp.log(jnp.where(present, start.fractions, 1))[:, None]
    point, last = descend(
        assess, _Shares(log_shares, start.log_odds), NEWTON_ITERATIONS, True, move
    )
    last_step = jax.tree.map(lambda part: last.converged * part, last.step)
    return phases_of(move(point, last_step)), last


def _assess(feed: Feed, shares: Array, phases: Phases) -> Assessment:
    equation, T, P, z = feed
    states, present, count = _states(feed, phases), phases.fractions > 0, len(phases.slots)
    richest = shares.argmax(0)
    source, *sinks = (phases.slots[:, None] == (richest + turn) % count for turn in range(count))
    is_open = jnp.concatenate([present, *((sink & present[:, None]).any(0) for sink in sinks)])
    rest, named = flatten(_Change(jnp.zeros(count), jnp.zeros((count - 1, len(z)))))

    def moved(change: _Change) -> tuple[Array, Phase]:
        """Each component's relative growth in each phase, and the phases."""
        gains = sum(sink * part for sink, part in zip(sinks, change.moles, strict=True))
        growth = gains - source * ((shares * gains).sum(0) / shares.max(0))
        return growth, jax.vmap(helmholtz.grown)(states, growth, change.volumes)

    def forces(change: _Change) -> tuple[Array, Array]:
        """The excess of P over each phase's own, and the chemical potentials."""
        growth, after = moved(change)
        Z, residual = _potentials(equation, after)
        ideal = phases.log_ratios + growth + (jnp.log(states.rho) - change.volumes)[:, None]
        return (P / (R * T) - after.rho * Z) / states.rho, ideal + residual

    def gradient(vector: Array) -> Array:
        excess, potentials = forces(named(vector))
        own, *others = (jnp.where(mask, potentials, 0).sum(0) for mask in (source, *sinks))
        return jnp.where(is_open, as_vector(_Change(excess, jnp.stack(others) - own)), vector)

    def log_odds(vector: Array) -> Array:
        return jax.vmap(helmholtz.log_odds_of, (None, 0))(equation, moved(named(vector))[1])

    slope, hessian = value_and_jacobian(gradient, rest)
    change = solve_downhill(hessian, -slope)
    growth, swelling = step = _Shares(
        moved(named(change))[0], jax.jvp(log_odds, (rest,), (change,))[1]
    )
    excess, potentials = forces(named(rest))
    energy = phases.fractions @ (excess + (states.amounts * potentials).sum(1))
    noise = ROUNDING * (1 + present @ states.odds)
    is_short = jnp.abs(as_vector(step)).max() < STEP_TOLERANCE
    converged = is_short | (jnp.abs(slope).max() < noise)
    reaches = -growth.min() / MOST_SHRINKAGE, growth.max() / MOST_GROWTH, jnp.abs(swelling).max()
    shortening = jnp.maximum(1, jnp.stack(reaches).max())
    step = jax.tree.map(lambda part: jnp.where(converged & ~is_short, 0, part / shortening), step)
    return Assessment(energy, noise, step, converged)
