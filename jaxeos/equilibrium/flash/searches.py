"""The flashes at given H, S, V, or U and V, as searches over flashes at given T and P.

In equilibrium H and S rise with T at constant P, U does at constant V, and V falls with P. So each
search has one answer.
"""

import math

import jax
import jax.numpy as jnp
from jax import Array

from jaxeos.equilibrium import estimates
from jaxeos.equilibrium.flash import conditions
from jaxeos.equilibrium.flash.conditions import Shared
from jaxeos.equilibrium.flash.mixture import Mixture
from jaxeos.equilibrium.specification import composition
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.newton import choose, newton
from jaxeos.numerics.secant import MATCHED, Axis, Bracket, close_in
from jaxeos.properties import helmholtz

LOWEST_REDUCED_T, HIGHEST_T = 0.15, 6000.0
LOWEST_P, HIGHEST_P = 1e-100, 1e12
# Of a bracket in ln T or ln P: in general, and between a liquid and a vapour.
NARROWEST, JUMP_IN_T, JUMP_IN_P = 1e-13, 1e-7, 1e-11
# How far the last solve may move from the search's ln T and ln P.
GREATEST_DRIFT = 1e-6

_PRESSURES = Axis(math.log(LOWEST_P), math.log(HIGHEST_P), 3.0, 1.0, 1e-6)


def temperatures(shared: Shared, point: Fields) -> tuple[Axis, Array]:
    """The range of ln T, and where to start."""
    z, Tc = composition(point), shared[0].curves.Tc
    lowest = jnp.log(LOWEST_REDUCED_T * jnp.where(z > 0, Tc, jnp.inf).min())
    return Axis(lowest, math.log(HIGHEST_T), 0.25, 10.0, 1.0), jnp.log(0.9 * z @ Tc)


def at_pressure(shared: Shared, point: Fields) -> tuple[Mixture, Array]:
    """The mixture of given H or S, and whether that lies beyond the range of temperatures."""
    fluid, name = shared[0], "H" if "H" in point else "S"

    def sample(log_T: Array, _: None) -> tuple[Array, Mixture, None]:
        mixture = conditions.isothermal(fluid, point, jnp.exp(log_T), point["P"])
        mixture = mixture._replace(log_T=log_T)
        return conditions.excess(name, mixture, shared, point), mixture, None

    blank = Mixture.blank(len(point["z"]))
    bracket = close_in(
        sample, *temperatures(shared, point), blank, lambda *sides: _jump_width(point, *sides)
    )[0]
    return _conclude(bracket, shared, point), _is_beyond(bracket)


def at_volume(shared: Shared, point: Fields) -> tuple[Mixture, Array]:
    """The mixture of given T or U, and whether that lies beyond the range."""
    T = point.get("T", HIGHEST_T)  # A core that depends on T shrinks as T rises.
    crammed = point["V"] * shared[0].equation.max_density(T, composition(point)) <= 1
    if "T" in point:
        inner = _find_pressure(shared, point, jnp.array(jnp.nan))
        return _conclude(inner, shared, point), _is_beyond(inner) | crammed

    def sample(log_T: Array, before: Bracket) -> tuple[Array, Array, Bracket]:
        was_split = before.latest.state.is_split | ~before.is_matched
        guess = jnp.where(was_split & (before.tries > 0), before.latest.place, jnp.nan)
        inner = _find_pressure(shared, point | {"T": jnp.exp(log_T)}, guess)
        under, over, latest = (
            conditions.excess("U", side.state, shared, point) for side in inner[:3]
        )
        blend = under + (over - under) * _weight(inner, point)
        excess = jnp.where(jnp.abs(inner.latest.excess) <= MATCHED, latest, blend)
        return jnp.where(inner.is_beyond, jnp.nan, excess), log_T, inner

    axis, start = temperatures(shared, point)
    memory = Bracket.before(start, Mixture.blank(len(point["z"])))
    outer, inner = close_in(sample, axis, start, start, lambda *_: NARROWEST, memory)
    mixture = _conclude(inner, shared, point)
    beyond = (outer.is_beyond & (mixture.n_phases > 0)) | _is_beyond(inner) | crammed
    return mixture._replace(n_phases=mixture.n_phases * outer.is_matched), beyond


def _find_pressure(shared: Shared, point: Fields, guess: Array) -> Bracket:
    """With no `guess` of ln P, it starts at that of one phase, which is often the answer."""
    fluid, T, z = shared[0], point["T"], composition(point)

    def sample(log_P: Array, _: None) -> tuple[Array, Mixture, None]:
        mixture = conditions.isothermal(fluid, point, T, jnp.exp(log_P))
        return conditions.excess("V", mixture, shared, point), mixture, None

    P, slope = jax.value_and_grad(helmholtz.pressure, 2)(fluid.equation, T, 1 / point["V"], z)
    bubble = jnp.minimum(estimates.raoult(fluid, T, z, True)[0], jnp.log(z @ fluid.curves.Pc))
    start = jnp.where(jnp.isnan(guess), jnp.where((P > 0) & (slope > 0), jnp.log(P), bubble), guess)
    start = jnp.clip(start, _PRESSURES.lowest + 1, _PRESSURES.highest - 1)
    return close_in(
        sample, _PRESSURES, start, Mixture.blank(len(z)), lambda *sides: _jump_width(point, *sides)
    )[0]


def _jump_width(point: Fields, one: Mixture, other: Mixture) -> Array:
    apart = jnp.abs(one.liquid_log_odds - other.liquid_log_odds) > 0.02
    boils = ~one.is_split & ~other.is_split & apart
    return jnp.where(boils, JUMP_IN_P if "V" in point else JUMP_IN_T, NARROWEST)


def _is_beyond(bracket: Bracket) -> Array:
    return bracket.is_beyond & (bracket.latest.state.n_phases > 0)


def _weight(bracket: Bracket, point: Fields) -> Array:
    if "V" not in point:
        return bracket.weight
    # Volumes add, and not their logarithms.
    under, over = jnp.expm1(-bracket.under.excess), jnp.expm1(-bracket.over.excess)
    return under / (under - over)


def _conclude(bracket: Bracket, shared: Shared, point: Fields) -> Mixture:
    """Across a jump, the place no longer tells the share of vapour: solve for the two together."""
    dense, light, weight = bracket.under.state, bracket.over.state, _weight(bracket, point)
    jump = ~bracket.is_matched & (bracket.width < _jump_width(point, dense, light))
    if "V" in point:
        dense, light, weight = light, dense, 1 - weight
    least, most = (
        jnp.where(side.is_split, side.shares[1], alone) for alone, side in enumerate((dense, light))
    )
    share = least + weight * (most - least)
    bridge = dense._replace(
        log_K=jnp.where(dense.is_split, dense.log_K, light.log_K),
        log_ratio=jnp.log(share / (1 - share)),
        vapor_log_odds=light.vapor_log_odds,
        n_phases=jnp.array(2.0),
    )
    root = newton(
        lambda unknowns: conditions.residual(unknowns, shared, point),
        bridge.to_vector(),
        max_step=2.0,
        max_iterations=40,
        active=jump,
    )
    solved = Mixture.from_vector(root.unknowns)
    drift = jnp.abs(solved.log_T - bridge.log_T) + jnp.abs(solved.log_P - bridge.log_P)
    sound = (dense.n_phases > 0) & (light.n_phases > 0)
    # If two phases cannot bridge a jump between sound states, it is a line of three.
    three = jump & sound & (dense.is_split | light.is_split) & ((point["z"] > 0).sum() > 1)
    count = jnp.where(root.converged & (drift < GREATEST_DRIFT) & sound, 2.0, 3.0 * three)
    return choose(bracket.is_matched, bracket.latest.state, solved._replace(n_phases=count))
