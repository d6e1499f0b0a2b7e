"""Density at given temperature and pressure, from no guess."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxeos.models.form import Equation
from jaxeos.properties.helmholtz import are_states, packed, pressure_and_slope

MAX_ITERATIONS = 80
# Densities are sought as the logarithm of the packing's odds.
DILUTE = -3.5
# The last step, and what rounding adds to it for each unit of the odds. A step that is longer than
# a pole's shows a pressure that stays short of P all the way to the greatest density.
LAST_STEP, ROUNDING, STEP_AT_POLE = 3e-9, 1e-15, 1.0
UNBOUNDED, NEAR = 1e3, 0.2
FOLLOWED, FOLLOWING_STEPS = 3e-3, 6

# From the odds, Newton's relative step and whether P rises: the next odds, and whether to stop.
Move = Callable[[Array, Array, Array], tuple[Array, Array]]


class _Search(NamedTuple):
    log_odds: Array
    low: Array
    high: Array
    converged: Array
    iterations: Array


def find_log_odds(equation: Equation, T: Array, P: Array, x: Array, phase: str) -> Array:
    """The densest (`liquid`), lightest (`vapor`) or `stable` root; NaN if none was found."""
    liquid, vapor = _root(equation, T, P, x, dense=True), _root(equation, T, P, x, dense=False)
    if phase == "stable":
        prefer_liquid = _gibbs(equation, T, P, x, liquid) < _gibbs(equation, T, P, x, vapor)
    else:
        prefer_liquid = (liquid > vapor) == (phase == "liquid")
    return jnp.where(jnp.isnan(vapor) | (prefer_liquid & ~jnp.isnan(liquid)), liquid, vapor)


def relax(equation: Equation, T: Array, P: Array, x: Array, log_odds: Array) -> Array:
    """Two Newton steps toward P, for a state that is already near its root."""
    for _ in range(2):
        value, slope = _ratio(equation, T, P, x, log_odds)
        step = (1 - value) / slope
        log_odds += jnp.where((slope > 0) & (jnp.abs(step) < NEAR), step, 0)
    return log_odds


def _along_branch(odds: Array, step: Array, rises: Array) -> tuple[Array, Array]:
    step = jnp.where(rises, step, jnp.where(step < 0, 0.5, -0.3))
    return odds * (1 + jnp.clip(step, -0.8, 1)), (jnp.abs(step) < FOLLOWED) | ~rises


def follow_root(
    equation: Equation, T: Array, P: Array, x: Array, odds: Array, move: Move = _along_branch
) -> Array:
    """Newton's method from nearby odds: by default on their branch, or a step beyond its end."""

    def iterate(state: tuple[Array, Array]) -> tuple[Array, Array]:
        odds, count = state
        value, slope = pressure_and_slope(equation, T, x, odds)
        step = (P - value) / slope
        if equation.form.domain.has_false_loops:
            # Such a pressure is convex in density but not in odds, and must not be overshot.
            step /= 1 - jnp.minimum(step, 0) * odds / (1 + odds)
        moved, done = move(odds, step, slope > 0)
        return moved, jnp.where(done, FOLLOWING_STEPS, count + 1)

    start = odds, jnp.array(0)
    return lax.while_loop(lambda state: state[1] < FOLLOWING_STEPS, iterate, start)[0]


def _ratio(
    equation: Equation, T: Array, P: Array, x: Array, log_odds: Array
) -> tuple[Array, Array]:
    """The pressure over P, and its slope."""
    value, slope = pressure_and_slope(equation, T, x, jnp.exp(log_odds))
    return value / P, slope / P


def _gibbs(equation: Equation, T: Array, P: Array, x: Array, log_odds: Array) -> Array:
    rho = packed(equation, T, x, jnp.exp(log_odds)).rho
    return equation.alphar(T, rho, x) + jnp.log(rho) + P / (rho * equation.R * T)


def _root(equation: Equation, T: Array, P: Array, x: Array, dense: bool) -> Array:
    """Bracketed Newton along one branch of the isotherm; NaN if the branch ends first.

    From outside, pressure is convex on the liquid branch and its logarithm concave on the
    vapour branch, so the steps cannot pass a root unseen.
    """

    def unfinished(search: _Search) -> Array:
        return (
            ~search.converged & (search.iterations < MAX_ITERATIONS) & ~jnp.isnan(search.log_odds)
        )

    def iterate(search: _Search) -> _Search:
        at = search.log_odds
        value, slope = _ratio(equation, T, P, x, at)
        rising, above = slope > 0, value > 1
        # Dieterici's liquids can be denser than the start, with the loop in between.
        short = dense & ~rising & (search.high == UNBOUNDED)
        low = jnp.where(above & ~short, search.low, at)
        high = jnp.where(above & ~short, at, search.high)
        logarithmic = (value > 0) & (~above | (at < DILUTE))
        step = jnp.where(logarithmic, -value * jnp.log(value), 1 - value) / slope
        noise = jnp.minimum(ROUNDING * jnp.exp(at), STEP_AT_POLE)
        converged = rising & (jnp.abs(step) < LAST_STEP + noise)
        trial = at + jnp.where(
            rising,
            jnp.clip(step, jnp.where(logarithmic, -50, -1), 1),
            jnp.where(above & ~short, -1, 1),
        )
        trial = jnp.where(converged | ((trial > low) & (trial < high)), trial, (low + high) / 2)
        bracketed = (low > -UNBOUNDED) & (high < UNBOUNDED)
        ended = ~rising & ~short & ~bracketed & (above == dense)
        # At a critical point the slope vanishes, and only the pressure can converge.
        flat = (jnp.abs(value - 1) < 1e-14) & (slope > -1e-9)
        trial = jnp.where(flat, at, jnp.where(ended | jnp.isnan(value), jnp.nan, trial))
        return _Search(trial, low, high, converged | flat, search.iterations + 1)

    dense_start = equation.form.domain.dense_start
    ideal = jnp.minimum(jnp.log(P / (equation.R * T * equation.max_density(T, x))), dense_start)
    start = jnp.where(jnp.isnan(ideal), jnp.nan, dense_start) if dense else ideal
    bound = jnp.array(UNBOUNDED)
    search = lax.while_loop(
        unfinished, iterate, _Search(start, -bound, bound, jnp.array(False), jnp.zeros((), int))
    )
    root = packed(equation, T, x, jnp.exp(search.log_odds))
    return jnp.where(search.converged & are_states(equation, [root]), search.log_odds, jnp.nan)
