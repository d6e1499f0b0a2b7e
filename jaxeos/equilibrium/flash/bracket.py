"""The flashes at given H, S, V, or U and V, as searches over flashes at given T and P.

In equilibrium H and S rise with T at constant P, U does at constant V, and V falls with P. So each
search has one answer, which the secant method finds inside a bracket.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.equilibrium import estimates
from jaxeos.equilibrium.flash import conditions
from jaxeos.equilibrium.flash.conditions import Shared
from jaxeos.equilibrium.flash.mixture import Mixture
from jaxeos.equilibrium.specification import composition
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.newton import choose, newton
from jaxeos.properties import helmholtz

LOWEST_REDUCED_T, HIGHEST_T = 0.15, 6000.0
LOWEST_P, HIGHEST_P = 1e-100, 1e12
MAX_SAMPLES = 120
MATCHED, NEARLY_MATCHED = 1e-10, 1e-7
NARROWEST_BRACKET = 1e-13
# How far the last solve may move from the search's ln T and ln P.
GREATEST_DRIFT = 1e-6


class _Axis(NamedTuple):
    """The range of ln T or ln P, and how to move in it."""

    lowest: ArrayLike
    highest: float
    longest_step: float
    usual_slope: float
    least_slope: float
    jump_width: float


class _Sample(NamedTuple):
    place: Array
    excess: Array
    mixture: Mixture


class _Bracket(NamedTuple):
    under: _Sample
    over: _Sample
    latest: _Sample
    next_place: Array
    tries: Array

    @property
    def width(self) -> Array:
        return self.over.place - self.under.place

    @property
    def is_matched(self) -> Array:
        return jnp.abs(self.latest.excess) < NEARLY_MATCHED

    @property
    def is_beyond(self) -> Array:
        """Whether the answer lies outside the range."""
        sound = jnp.isfinite(self.latest.excess) & (self.latest.mixture.n_phases > 0)
        return jnp.isinf(self.width) & sound & ~self.is_matched & (self.tries < MAX_SAMPLES)

    def spans_jump(self, axis: _Axis) -> Array:
        """Between a liquid and a vapour that are a hair apart, as for a pure fluid."""
        one, other = self.under.mixture, self.over.mixture
        apart = jnp.abs(one.liquid_log_odds - other.liquid_log_odds) > 0.02
        single = ~one.is_split & ~other.is_split & apart
        return self.width < jnp.where(single, axis.jump_width, NARROWEST_BRACKET)

    def lever(self, under: Array, over: Array, point: Fields) -> Array:
        """A quantity of the blend of both sides that has no excess."""
        low, high = self.under.excess, self.over.excess
        if "V" in point:  # Volumes add, and not their logarithms.
            low, high = jnp.expm1(-low), jnp.expm1(-high)
        return under + (over - under) * low / (low - high)


_PRESSURES = _Axis(math.log(LOWEST_P), math.log(HIGHEST_P), 3.0, 1.0, 1e-6, 1e-11)


def at_pressure(shared: Shared, point: Fields) -> tuple[Mixture, Array]:
    """The mixture of given H or S, and whether that lies beyond the range of temperatures."""
    fluid, name = shared[0], "H" if "H" in point else "S"

    def sample(log_T: Array, _: None) -> tuple[Array, Mixture, None]:
        mixture = conditions.isothermal(fluid, point, jnp.exp(log_T), point["P"])
        mixture = mixture._replace(log_T=log_T)
        return conditions.excess(name, mixture, shared, point), mixture, None

    axis, start = _temperatures(shared, point)
    bracket = _close_in(sample, axis, start, None, point)[0]
    return _conclude(bracket, axis, shared, point), bracket.is_beyond


def at_volume(shared: Shared, point: Fields) -> tuple[Mixture, Array]:
    """The mixture of given T or U, and whether that lies beyond the range."""
    axis, start = _temperatures(shared, point)
    T = point.get("T", HIGHEST_T)  # A core that depends on T shrinks as T rises.
    crammed = point["V"] * shared[0].equation.max_density(T, composition(point)) <= 1
    if "T" in point:
        inner = _find_pressure(shared, point, jnp.array(jnp.nan))
        return _conclude(inner, _PRESSURES, shared, point), inner.is_beyond | crammed

    def sample(log_T: Array, before: _Bracket) -> tuple[Array, Mixture, _Bracket]:
        was_split = before.latest.mixture.is_split | ~before.is_matched
        guess = jnp.where(was_split & (before.tries > 0), before.latest.place, jnp.nan)
        inner = _find_pressure(shared, point | {"T": jnp.exp(log_T)}, guess)
        under, over, latest = (
            conditions.excess("U", side.mixture._replace(log_T=log_T), shared, point)
            for side in inner[:3]
        )
        exact = jnp.abs(inner.latest.excess) <= MATCHED
        excess = jnp.where(exact, latest, inner.lever(under, over, point))
        return jnp.where(inner.is_beyond, jnp.nan, excess), inner.latest.mixture, inner

    axis = axis._replace(jump_width=NARROWEST_BRACKET)
    outer, inner = _close_in(sample, axis, start, _blank(point, start), point)
    mixture = _conclude(inner, _PRESSURES, shared, point)
    mixture = mixture._replace(n_phases=mixture.n_phases * outer.is_matched)
    return mixture, outer.is_beyond | inner.is_beyond | crammed


def _temperatures(shared: Shared, point: Fields) -> tuple[_Axis, Array]:
    z, Tc = composition(point), shared[0].curves.Tc
    lowest = jnp.log(LOWEST_REDUCED_T * jnp.where(z > 0, Tc, jnp.inf).min())
    return _Axis(lowest, math.log(HIGHEST_T), 0.25, 10.0, 1.0, 1e-7), jnp.log(0.9 * z @ Tc)


def _find_pressure(shared: Shared, point: Fields, guess: Array) -> _Bracket:
    """With no `guess` of ln P, it starts at that of one phase, which is often the answer."""
    fluid, T, z = shared[0], point["T"], composition(point)

    def sample(log_P: Array, _: None) -> tuple[Array, Mixture, None]:
        mixture = conditions.isothermal(fluid, point, T, jnp.exp(log_P))
        return conditions.excess("V", mixture, shared, point), mixture, None

    P, slope = jax.value_and_grad(helmholtz.pressure, 2)(fluid.equation, T, 1 / point["V"], z)
    bubble = jnp.minimum(estimates.raoult(fluid, T, z, True)[0], jnp.log(z @ fluid.curves.Pc))
    alone = jnp.where((P > 0) & (slope > 0), jnp.log(P), bubble)
    start = jnp.clip(
        jnp.where(jnp.isnan(guess), alone, guess), _PRESSURES.lowest + 1, _PRESSURES.highest - 1
    )
    return _close_in(sample, _PRESSURES, start, None, point)[0]


def _blank(point: Fields, start: Array) -> _Bracket:
    nothing = Mixture.blank(len(point["z"]))
    under, over = (_Sample(jnp.array(end), jnp.array(end), nothing) for end in (-jnp.inf, jnp.inf))
    return _Bracket(under, over, over, start, jnp.array(0))


def _close_in(
    sample: Callable[[Array, Any], tuple[Array, Mixture, Any]],
    axis: _Axis,
    start: Array,
    memory: Any,
    point: Fields,
) -> tuple[_Bracket, Any]:
    """`sample` gives the excess and the mixture at a place, and passes its `memory` on."""

    def unfinished(state: tuple[_Bracket, Any]) -> Array:
        bracket = state[0]
        within = (bracket.next_place > axis.lowest) & (bracket.next_place < axis.highest)
        unmatched = (jnp.abs(bracket.latest.excess) > MATCHED) & ~bracket.spans_jump(axis)
        return within & unmatched & (bracket.tries < MAX_SAMPLES)

    def iterate(state: tuple[_Bracket, Any]) -> tuple[_Bracket, Any]:
        bracket, place = state[0], state[0].next_place
        excess, mixture, memory = sample(place, state[1])
        previous, latest = bracket.latest, _Sample(place, excess, mixture)
        under, over = choose(excess < 0, (latest, bracket.over), (bracket.under, latest))
        slope = (excess - previous.excess) / (place - previous.place)
        slope = jnp.where(jnp.isfinite(slope) & (slope > 0), slope, axis.usual_slope)
        step = -excess / jnp.maximum(slope, axis.least_slope)
        trial = place + jnp.clip(step, -axis.longest_step, axis.longest_step)
        low, high = under.place, over.place
        slow = jnp.isfinite(high - low) & (jnp.abs(excess) > 0.5 * jnp.abs(previous.excess))
        trial = jnp.where((trial > low) & (trial < high) & ~slow, trial, (low + high) / 2)
        return _Bracket(under, over, latest, trial, bracket.tries + 1), memory

    return lax.while_loop(unfinished, iterate, (_blank(point, start), memory))


def _conclude(bracket: _Bracket, axis: _Axis, shared: Shared, point: Fields) -> Mixture:
    """Across a jump, the place no longer tells the share of vapour: solve for the two together."""
    latest, jump = bracket.latest.mixture, ~bracket.is_matched & bracket.spans_jump(axis)
    order = -1 if "V" in point else 1
    dense, light = (bracket.under.mixture, bracket.over.mixture)[::order]
    shares = [
        jnp.where(side.is_split, side.shares[1], alone) for alone, side in enumerate((dense, light))
    ]
    under, over = shares[::order]
    share = bracket.lever(under, over, point)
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
    return choose(bracket.is_matched, latest, solved._replace(n_phases=count))
