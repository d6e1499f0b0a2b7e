"""Lowering the Gibbs energy of up to three phases (Michelsen 1994).

Substitution finds which phases stay, by minimising a convex function of their fractions. Newton's
method finishes, moving each component out of the phase that has most of it.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxeos.equilibrium.coexistence import LEAST_CONTRAST
from jaxeos.equilibrium.flash.feed import MOST_GROWTH, MOST_SHRINKAGE, Feed
from jaxeos.equilibrium.flash.k_values import LAST_SUBSTITUTION
from jaxeos.equilibrium.multiphase.assemblage import SLOTS, Phases
from jaxeos.equilibrium.tangent_plane import ROUNDING
from jaxeos.models.ideal_gas import R
from jaxeos.numerics.descent import Assessment, descend
from jaxeos.numerics.linear import solve_downhill
from jaxeos.numerics.newton import STEP_TOLERANCE, value_and_jacobian
from jaxeos.numerics.substitution import Substitution, substitute
from jaxeos.properties import helmholtz
from jaxeos.properties.density import follow_root, relax

NEWTON_ITERATIONS, FRACTION_ITERATIONS, PASSES = 60, 40, 4
FRACTION_STEP, FIRST_TRACE = 1e-5, 1e-14

_potentials = jax.vmap(helmholtz.potentials, (None, 0, 0, 0))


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

    size = SLOTS * (len(feed.z) + 1)
    blank = Assessment(jnp.array(jnp.inf), jnp.zeros(()), jnp.zeros(size), jnp.array(False))
    return lax.while_loop(
        lambda state: ~state[1].converged & (state[2] < PASSES),
        next_pass,
        (start, blank, jnp.array(0)),
    )[:2]


def _merged(phases: Phases) -> Phases:
    """Of two slots that hold one phase, the first takes it all."""
    apart = jnp.abs(phases.log_ratios[:, None] - phases.log_ratios).max(2)
    apart = jnp.maximum(apart, jnp.abs(phases.log_odds[:, None] - phases.log_odds))
    owner = jnp.argmax(apart < LEAST_CONTRAST, 1)
    return phases._replace(fractions=(jnp.arange(SLOTS)[:, None] == owner) @ phases.fractions)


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
            jnp.where(free & free[:, None], hessian, jnp.eye(SLOTS)), -slope * free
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
        follow, states = jax.vmap(follow_root, (None, None, None, 0, 0)), phases.states(feed)
        return phases._replace(
            log_odds=jnp.log(follow(equation, T, P, states.amounts, states.odds))
        )

    def coefficients(phases: Phases) -> tuple[Array, Array]:
        """ln φ but for a constant, and each phase's molar Gibbs energy."""
        states = phases.states(feed)
        Z, residual = _potentials(equation, *states[:3])
        logs = residual + jnp.log(states.rho)[:, None]
        return logs, (states.amounts * (logs + phases.log_ratios)).sum(1) - Z + P / (
            R * T * states.rho
        )

    def apply(flat: Array, before: Phases) -> tuple[Substitution, Array, float]:
        logs = flat.reshape(SLOTS, -1)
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
    """Its point is each phase's log share of each component, then the log odds."""
    present = start.fractions > 0

    def unpack(point: Array) -> tuple[Array, Phases]:
        log_shares = point[:-SLOTS].reshape(SLOTS, -1)
        totals = jnp.exp(log_shares) @ feed.z
        phases = Phases(log_shares - jnp.log(totals)[:, None], point[-SLOTS:], present * totals)
        return present[:, None] * jnp.exp(log_shares), phases

    def move(point: Array, step: Array) -> Array:
        """Whole moles go along a straight line, and each phase back to the feed's pressure."""
        shares = unpack(point)[0]
        growth = jnp.log1p(step[:-SLOTS].reshape(SLOTS, -1))
        log_shares = (
            point[:-SLOTS].reshape(SLOTS, -1) + growth - jnp.log((shares * jnp.exp(growth)).sum(0))
        )
        log_odds = jax.vmap(relax, (None, None, None, 0, 0))(
            *feed[:3], feed.z * jnp.exp(log_shares), (point + step)[-SLOTS:]
        )
        return jnp.append(log_shares, log_odds)

    log_shares = start.log_ratios + jnp.log(jnp.where(present, start.fractions, 1))[:, None]
    point, last = descend(
        lambda at: _assess(feed, *unpack(at)),
        jnp.append(log_shares, start.log_odds),
        NEWTON_ITERATIONS,
        True,
        move,
    )
    return unpack(move(point, last.converged * last.step))[1], last


def _assess(feed: Feed, shares: Array, phases: Phases) -> Assessment:
    """The unknowns are each volume's growth, and each component's in the two lesser phases."""
    equation, T, P, _ = feed
    states, present = phases.states(feed), phases.fractions > 0
    slots, richest = jnp.arange(SLOTS)[:, None], shares.argmax(0)
    source, *sinks = (slots == (richest + turn) % SLOTS for turn in range(SLOTS))
    is_open = jnp.concatenate([present, *((sink & present[:, None]).any(0) for sink in sinks)])

    def growth_of(change: Array) -> Array:
        gains = sum(
            sink * part for sink, part in zip(sinks, change[SLOTS:].reshape(2, -1), strict=True)
        )
        return gains - source * ((shares * gains).sum(0) / shares.max(0))

    def moved(change: Array) -> tuple[Array, Array, Array]:
        growth = growth_of(change)
        grown = states.amounts * (1 + growth)
        return (
            growth,
            states.rho * grown.sum(1) / states.amounts.sum(1) / (1 + change[:SLOTS]),
            grown,
        )

    def forces(change: Array) -> tuple[Array, Array]:
        """The excess of P over each phase's own, and the chemical potentials."""
        growth, rho, grown = moved(change)
        Z, residual = _potentials(equation, states.T, rho, grown)
        ideal = phases.log_ratios + growth + (jnp.log(states.rho) - change[:SLOTS])[:, None]
        return (P / (R * T) - rho * Z) / states.rho, ideal + residual

    def gradient(change: Array) -> Array:
        excess, potentials = forces(change)
        own, *others = (jnp.where(mask, potentials, 0).sum(0) for mask in (source, *sinks))
        return jnp.where(
            is_open, jnp.concatenate([excess, *(other - own for other in others)]), change
        )

    def log_odds(change: Array) -> Array:
        _, rho, grown = moved(change)
        packings = rho / jax.vmap(equation.max_density)(states.T, grown)
        return jnp.log(packings / (1 - packings))

    rest = jnp.zeros(len(is_open))
    slope, hessian = value_and_jacobian(gradient, rest)
    change = solve_downhill(hessian, -slope)
    growth, swelling = growth_of(change), jax.jvp(log_odds, (rest,), (change,))[1]
    step = jnp.append(growth, swelling)
    excess, potentials = forces(rest)
    energy = phases.fractions @ (excess + (states.amounts * potentials).sum(1))
    noise = ROUNDING * (1 + present @ states.odds)
    short = jnp.abs(step).max() < STEP_TOLERANCE
    converged = short | (jnp.abs(slope).max() < noise)
    reaches = -growth.min() / MOST_SHRINKAGE, growth.max() / MOST_GROWTH, jnp.abs(swelling).max()
    step = jnp.where(converged & ~short, 0, step / jnp.maximum(1, jnp.stack(reaches).max()))
    return Assessment(energy, noise, step, converged)
