"""Flash at given T and P, P and H, or P and S."""

import dataclasses
import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.equilibrium.boundary.points import TwoPhases
from jaxeos.equilibrium.flash.mixture import Mixture
from jaxeos.equilibrium.flash.split import Feed, equilibrate
from jaxeos.equilibrium.pure.curves import Fluid, fluid_of
from jaxeos.equilibrium.specification import composition
from jaxeos.kernels.tracing import constant
from jaxeos.models import arguments
from jaxeos.models.ideal_gas import HeatCapacity, R
from jaxeos.models.model import Model, prepared
from jaxeos.numerics.grid import Fields, Problem, solve_grid
from jaxeos.numerics.newton import choose, newton
from jaxeos.numerics.status import verdict
from jaxeos.properties.caloric import has_heat_capacities, heat_capacities, warn_beyond_range
from jaxeos.results import Result, Values, result

# The search for T at given H or S, whose excess is counted in RT or R.
LOWEST_REDUCED_T, HIGHEST_T = 0.15, 6000.0
MAX_TEMPERATURES = 90
LONGEST_LOG_T_STEP = 0.25
MATCHED, NEARLY_MATCHED = 1e-10, 1e-7
NARROWEST_BRACKET, JUMP_BRACKET = 1e-13, 1e-7

Shared = tuple[Fluid, HeatCapacity | None]


@result
class Flash(Result, TwoPhases):
    """A feed in equilibrium. Of two phases, the "vapor" is the less packed, even if it is a liquid.

    With one phase x = y = z, the densities are equal, and `vapor_fraction` is 1 if the phase
    is less packed than at its components' critical points, else 0. Where a third phase would
    form, `n_phases` is 3 and the status `NO_SOLUTION`. `h` and `s` are NaN if a component has
    no `cp_ideal`.
    """

    T: Values
    P: Values
    n_phases: Values
    vapor_fraction: Values
    x: Values
    y: Values
    K: Values
    rho_liquid: Values
    rho_vapor: Values
    h: Values
    s: Values
    status: Values


def flash(
    model: Model,
    z: ArrayLike | None = None,
    *,
    P: ArrayLike,
    T: ArrayLike | None = None,
    H: ArrayLike | None = None,
    S: ArrayLike | None = None,
) -> Flash:
    """The stable state of a feed at P and one of T, molar enthalpy H and molar entropy S."""
    shared = prepared(model, _fluid_and_capacities)
    name, value = arguments.exactly_one(T=T, H=H, S=S)
    if name != "T":
        heat_capacities(model, f"A flash at given {name}")
    points, shape = arguments.grid(len(model.components), "z", z, P=P, **{name: value})
    fields = solve_grid(_Flash(), shared, points, shape)
    if name != "T":
        warn_beyond_range(model, fields["T"])
    if "h" not in fields:
        fields["h"] = fields["s"] = constant(fields["T"]) * math.nan
    return Flash(**fields)


def _fluid_and_capacities(model: Model) -> Shared:
    return fluid_of(model), heat_capacities(model, "") if has_heat_capacities(model) else None


class _Sample(NamedTuple):
    mixture: Mixture
    excess: Array


class _Bracket(NamedTuple):
    cold: _Sample
    hot: _Sample
    latest: _Sample
    next_log_T: Array
    tries: Array

    @property
    def width(self) -> Array:
        return self.hot.mixture.log_T - self.cold.mixture.log_T

    @property
    def spans_jump(self) -> Array:
        """Between a liquid and a vapour that are a hair apart in T, as for a pure fluid."""
        cold, hot = self.cold.mixture, self.hot.mixture
        single = ~cold.is_split & ~hot.is_split & (cold.liquid_log_odds - hot.vapor_log_odds > 0.02)
        return self.width < jnp.where(single, JUMP_BRACKET, NARROWEST_BRACKET)


@dataclasses.dataclass(frozen=True)
class _Flash(Problem):
    def search(self, shared: Shared, point: Fields) -> tuple[Array, Array]:
        if "T" in point:
            mixture, impossible = _isothermal(shared[0], point, point["T"]), jnp.array(False)
        else:
            mixture, impossible = self._find_temperature(shared, point)
        count = mixture.n_phases
        return mixture.to_vector(), verdict((count == 1) | (count == 2), impossible | (count == 3))

    def residual(self, unknowns: Array, shared: Shared, point: Fields) -> Array:
        mixture = Mixture.from_vector(unknowns)
        T = _temperature(mixture, point)
        given = mixture.log_T - jnp.log(T) if "T" in point else _excess(mixture, shared, point)
        return jnp.append(
            mixture.imbalance(shared[0].equation, T, point["P"], composition(point)), given
        )

    def report(self, unknowns: Array, shared: Shared, point: Fields) -> Fields:
        (equation, _), capacities = shared
        mixture, z = Mixture.from_vector(unknowns), composition(point)
        T = _temperature(mixture, point)
        liquid, vapor = mixture.phases(equation, T, z)
        fields = {
            "T": T,
            "P": point["P"],
            "n_phases": (mixture.n_phases + 0.5).astype(jnp.int32),
            "vapor_fraction": mixture.shares[1],
            "x": liquid.amounts,
            "y": vapor.amounts,
            "K": jnp.exp(mixture.log_K),
            "rho_liquid": liquid.rho,
            "rho_vapor": vapor.rho,
        }
        if capacities is not None:
            fields["h"], fields["s"] = mixture.enthalpy_and_entropy(equation, capacities, T, z)
        return fields

    def _find_temperature(self, shared: Shared, point: Fields) -> tuple[Mixture, Array]:
        """The mixture, and whether H or S lies beyond the range of temperatures."""
        bracket = _close_in(shared, point)
        cold, hot, latest = bracket[:3]
        matched = jnp.abs(latest.excess) < NEARLY_MATCHED
        jump = ~matched & bracket.spans_jump
        # Across a jump, T no longer tells the share of vapour: solve for the two together.
        weight = cold.excess / (cold.excess - hot.excess)
        before, after = (
            jnp.where(side.mixture.is_split, side.mixture.shares[1], single)
            for side, single in ((cold, 0), (hot, 1))
        )
        share = before + weight * (after - before)
        guess = cold.mixture._replace(
            log_K=jnp.where(cold.mixture.is_split, cold.mixture.log_K, hot.mixture.log_K),
            log_ratio=jnp.log(share / (1 - share)),
            vapor_log_odds=hot.mixture.vapor_log_odds,
            n_phases=jnp.array(2.0),
        )
        root = newton(
            lambda unknowns: self.residual(unknowns, shared, point),
            guess.to_vector(),
            max_step=2.0,
            max_iterations=40,
            active=jump,
        )
        solved = Mixture.from_vector(root.unknowns)
        sound = (cold.mixture.n_phases > 0) & (hot.mixture.n_phases > 0)
        stayed = root.converged & (jnp.abs(solved.log_T - guess.log_T) < 2 * JUMP_BRACKET)
        # If two phases cannot bridge a jump between sound states, it is a line of three.
        three = (
            jump
            & sound
            & (cold.mixture.is_split | hot.mixture.is_split)
            & ((point["z"] > 0).sum() > 1)
        )
        solved = solved._replace(n_phases=jnp.where(stayed & sound, 2.0, 3.0 * three))
        beyond = (
            jnp.isinf(bracket.width) & jnp.isfinite(latest.excess) & (latest.mixture.n_phases > 0)
        )
        beyond &= ~matched & (bracket.tries < MAX_TEMPERATURES)
        return choose(matched, latest.mixture, solved), beyond


def _temperature(mixture: Mixture, point: Fields) -> Array:
    return point["T"] if "T" in point else jnp.exp(mixture.log_T)


def _isothermal(fluid: Fluid, point: Fields, T: Array, active: ArrayLike = True) -> Mixture:
    feed = Feed(fluid.equation, T, point["P"], composition(point))
    return Mixture.from_equilibrium(fluid, feed, equilibrate(fluid, *feed[1:], active))


def _excess(mixture: Mixture, shared: Shared, point: Fields) -> Array:
    fluid, capacities = shared
    assert capacities is not None
    T = jnp.exp(mixture.log_T)
    h, s = mixture.enthalpy_and_entropy(fluid.equation, capacities, T, composition(point))
    return (h - point["H"]) / (R * T) if "H" in point else (s - point["S"]) / R


def _close_in(shared: Shared, point: Fields) -> _Bracket:
    """The secant method in ln T, kept inside a bracket, since H and S rise with T."""
    fluid, z = shared[0], composition(point)
    lowest = jnp.log(LOWEST_REDUCED_T * jnp.where(z > 0, fluid.curves.Tc, jnp.inf).min())

    def unfinished(bracket: _Bracket) -> Array:
        within = (bracket.next_log_T > lowest) & (bracket.next_log_T < jnp.log(HIGHEST_T))
        return (
            within
            & (jnp.abs(bracket.latest.excess) > MATCHED)
            & ~bracket.spans_jump
            & (bracket.tries < MAX_TEMPERATURES)
        )

    def iterate(bracket: _Bracket) -> _Bracket:
        log_T, previous = bracket.next_log_T, bracket.latest
        mixture = _isothermal(fluid, point, jnp.exp(log_T), unfinished(bracket))
        mixture = mixture._replace(log_T=log_T)
        latest = _Sample(mixture, _excess(mixture, shared, point))
        cold, hot = choose(latest.excess < 0, (latest, bracket.hot), (bracket.cold, latest))
        slope = (latest.excess - previous.excess) / (log_T - previous.mixture.log_T)
        step = -latest.excess / jnp.where(jnp.isfinite(slope) & (slope > 1), slope, 10)
        trial = log_T + jnp.clip(step, -LONGEST_LOG_T_STEP, LONGEST_LOG_T_STEP)
        low, high = cold.mixture.log_T, hot.mixture.log_T
        slow = jnp.isfinite(high - low) & (jnp.abs(latest.excess) > 0.5 * jnp.abs(previous.excess))
        trial = jnp.where((trial > low) & (trial < high) & ~slow, trial, (low + high) / 2)
        return _Bracket(cold, hot, latest, trial, bracket.tries + 1)

    blank = Mixture.from_vector(jnp.zeros(len(z) + 5))
    cold, hot = (
        _Sample(blank._replace(log_T=jnp.array(end)), jnp.array(end)) for end in (-jnp.inf, jnp.inf)
    )
    return lax.while_loop(
        unfinished,
        iterate,
        _Bracket(cold, hot, hot, jnp.log(0.9 * z @ fluid.curves.Tc), jnp.array(0)),
    )
