"""The minima of the tangent-plane distance, over the densities of a trial phase.

At given T and chemical potentials a phase is stable if no other has a higher pressure. That is
the criterion of Michelsen (1982), with no density to solve for inside the search.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.equilibrium import edge, trials
from jaxeos.equilibrium.plane import Basin, Plane
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.numerics.descent import Assessment, damped, descend
from jaxeos.numerics.linear import solve_downhill
from jaxeos.numerics.logarithms import times_exp
from jaxeos.numerics.newton import choose, shortened
from jaxeos.numerics.substitution import Substitution, substitute
from jaxeos.properties import helmholtz
from jaxeos.properties.density import follow_root
from jaxeos.properties.helmholtz import Phase

MAX_ITERATIONS, FIRST_TRIALS, ALL_TRIALS = 80, 2, 10**6
# Substitution ends with a step this short, and may be trusted this far from the plane.
LAST_SUBSTITUTION, CLEAR = 1e-4, 1e-6
LAST_STEP, FLAT_GRADIENT = 1e-5, 1e-10
# Beyond these odds a liquid is too near its pole for float64.
GREATEST_ODDS = 1e7
# Rounding there is up to 5e-14 RT times the odds. Where it would hide an instability of 1e-4 RT,
# no phase counts as stable.
UNTESTABLE_LOG_ODDS = math.log(1e-4 / 5e-14)
# One step may cover this share of the way to a known phase of this curvature. Beside a soft phase
# another minimum may lie close, which a longer step would leap over.
SOFT_APPROACH, SOFT = 0.3, 0.25
STIFF_APPROACH, STIFF = 0.85, 0.54
SUBSTITUTION_APPROACH = 0.5  # Its trials are at the plane's pressure, and so aim better.
# A step in a logarithm of free density. It may be longer by this share of the way up to where
# the component is no longer scarce, in its share of the odds.
LEAST_REACH, REACH_BY_SCARCITY, SCARCE = 0.7, 0.5, 0.25
# The rounding error of a chemical potential over RT, which grows toward the pole.
ROUNDING = 1e-13
# A distance, over RT, must be below this to count as a new phase. The second is for a plane
# that two phases share, since one lies on it only to within the error of their equilibrium.
THRESHOLD, SPLIT_THRESHOLD = -1e-10, -1e-9

_State = TypeVar("_State")


class Minimum(NamedTuple):
    """Where a trial came to rest, outside the known phases' basins."""

    trial: Array
    phase: Phase
    distance: Array
    noise: Array


class _Search(NamedTuple):
    index: Array  # type: ignore[assignment]
    state: Any
    settled: Array
    liquid: Array  # Where the latest liquid came to rest.
    between: Array  # A start that comes before the next in order, or NaN.
    looks_between: Array


def each_minimum(
    fluid: Fluid,
    plane: Plane,
    basins: Sequence[Basin],
    visit: Callable[[_State, Minimum], _State],
    state: _State,
    active: ArrayLike,
    vapor_only: ArrayLike = False,
    hint: Array | None = None,
    is_enough: Callable[[_State], ArrayLike] = lambda _: False,
    among: tuple[ArrayLike, ArrayLike] = (0, ALL_TRIALS),
    rough: bool = False,
) -> tuple[_State, Array]:
    """Descend from the `hint`, unless it is NaN, and from each of the `trials` in a range.

    Returns the state, and whether all came to rest. `rough` minima are sure only of their sign.
    """
    equation = fluid.equation
    softest = functools.reduce(lambda a, b: choose(a.curvature <= b.curvature, a, b), basins)
    stiffness = jnp.clip((softest.curvature - SOFT) / (STIFF - SOFT), 0, 1)
    closest = SOFT_APPROACH + stiffness * (STIFF_APPROACH - SOFT_APPROACH)
    end = active * jnp.where(vapor_only, 1, among[1])
    followed = trials.worth_following(fluid, plane, softest.curvature, end > FIRST_TRIALS)

    def from_on(index: Array) -> Array:
        numbers = jnp.arange(len(followed))
        return jnp.where(followed & (numbers >= index), numbers, ALL_TRIALS).min()

    def is_known(trial: Array) -> Array:
        return jnp.stack([basin.holds(trial) for basin in basins]).any()

    def assess(trial: Array, is_slow: Array) -> Assessment:
        found = _assess(fluid, plane, trial, is_slow)
        rolls_in = is_known(trial + found.step) & (found.energy > -found.noise)
        # A long step toward a known phase could leap over a minimum on the way.
        x = plane.phase(equation, trial).x
        approach = jnp.stack([basin.approach(trial, x, found.step) for basin in basins]).max()
        shortening = jnp.where(rolls_in, 1, jnp.maximum(approach / closest, 1))
        return found._replace(step=found.step / shortening, converged=found.converged | rolls_in)

    def come_to_rest(start: Array, wanted: Array) -> tuple[Array, Assessment]:
        if len(start) <= trials.FEW_COMPONENTS:
            return descend(assess, start, MAX_ITERATIONS, wanted)
        near, found = _substitute(fluid, plane, basins, start, wanted)
        is_final = found.converged & (is_known(near) | (rough & (jnp.abs(found.energy) > CLEAR)))
        exact = descend(assess, near, MAX_ITERATIONS, wanted & ~is_final)
        return choose(is_final, (near, found), exact)

    def take(state: _State, trial: Array, last: Assessment) -> _State:
        phase = plane.phase(equation, trial)
        moles = _moles(phase, last.energy, last.noise)
        return visit(
            state, Minimum(trial + last.step, phase, last.energy / moles, last.noise / moles)
        )

    def next_trial(loop: _Search) -> _Search:
        index, is_between = loop.index, ~jnp.isnan(loop.between[0])
        start, wanted = trials.start(
            fluid, plane, softest, jnp.minimum(index, len(followed) - 1), vapor_only
        )
        if hint is not None:
            start, wanted = choose(index < 0, (hint, True), (start, wanted))
        start, wanted = choose(is_between, (loop.between, True), (start, wanted))
        wanted &= ~is_known(start)
        trial, last = come_to_rest(start, wanted)
        phase = plane.phase(equation, trial)
        wanted &= ~edge.has_stopped(equation, plane, phase)
        counts = wanted & helmholtz.are_states(equation, [phase])
        is_below = counts & (last.energy < -last.noise)
        new = is_below | (counts & ~is_known(trial + last.step))
        state = lax.cond(new, take, lambda state, *_: state, loop.state, trial, last)
        # Pressed against its pole, a trial can be neither above nor below the plane.
        blurred = (jnp.abs(last.energy) < last.noise) & (phase.odds > GREATEST_ODDS) & new
        settled = loop.settled & ((last.converged & ~blurred) | ~counts)

        is_liquid = counts & ~is_between & trials.is_liquid(fluid, phase)
        looks_on = loop.looks_between & ~is_below
        between = trials.between_liquids(plane, loop.liquid, trial)
        return _Search(
            jnp.where(is_between, index, from_on(index + 1)),
            state,
            settled,
            jnp.where(is_liquid, trial, loop.liquid),
            jnp.where(is_liquid & looks_on, between, jnp.nan),
            looks_on,
        )

    def unfinished(loop: _Search) -> Array:
        remains = (loop.index < end) | ~jnp.isnan(loop.between[0])
        return remains & ~jnp.asarray(is_enough(loop.state))

    first = jnp.asarray(among[0]) if hint is None else jnp.where(jnp.isnan(hint[0]), 0, -1)
    densest = functools.reduce(lambda a, b: choose(a.phase.odds >= b.phase.odds, a, b), basins)
    start = _Search(
        jnp.where(first < 0, first, from_on(first)),
        state,
        jnp.array(True),
        jnp.where(trials.is_liquid(fluid, densest.phase), densest.centre, jnp.nan),
        jnp.full_like(plane.z, jnp.nan),
        jnp.asarray(end > FIRST_TRIALS),
    )
    last = lax.while_loop(unfinished, next_trial, start)
    settled = last.settled & edge.is_clear(equation, plane, end > FIRST_TRIALS)
    if equation.form.domain.has_false_loops:
        settled &= ~trials.is_supersaturated(fluid, plane) | (end <= FIRST_TRIALS)
    return last.state, settled


class Instability(NamedTuple):
    """The lowest trial below the plane, any other on the far side, and whether all came to rest."""

    trial: Array
    distance: Array
    opposite: Array
    settled: Array

    @property
    def is_found(self) -> Array:
        return self.distance < 0

    @property
    def is_ruled_out(self) -> Array:
        return ~self.is_found & self.settled


def find_instability(
    fluid: Fluid,
    plane: Plane,
    basins: Sequence[Basin],
    threshold: ArrayLike,
    active: ArrayLike,
    among: tuple[ArrayLike, ArrayLike] = (0, ALL_TRIALS),
    rough: bool = False,
    least_scale: ArrayLike = 1.0,
) -> Instability:
    """`among` is a range of the `trials`.

    Near a critical point every distance is small, so the `threshold` may shrink with the trial's
    contrast, down to this `least_scale`.
    """

    def visit(state: tuple[Array, ...], minimum: Minimum) -> tuple[Array, ...]:
        trial, distance, shift, opposite = state
        scale = jnp.clip(jnp.abs(minimum.trial - basins[0].centre).max(), least_scale, 1)
        below = minimum.distance < scale * threshold - minimum.noise
        lower, away = below & (minimum.distance < distance), minimum.phase.x - plane.z
        opposite = jnp.where(
            below & (away @ shift < 0), jnp.where(lower, trial, minimum.trial), opposite
        )
        return *choose(lower, (minimum.trial, minimum.distance, away), state[:3]), opposite

    nothing = jnp.full_like(plane.z, jnp.nan)
    start: tuple[Array, ...] = nothing, jnp.zeros(()), nothing, nothing
    (trial, distance, _, opposite), settled = each_minimum(
        fluid,
        plane,
        basins,
        visit,
        start,
        active,
        among=among,
        rough=rough,
    )
    return Instability(trial, distance, opposite, settled)


def _substitute(
    fluid: Fluid, plane: Plane, basins: Sequence[Basin], start: Array, active: Array
) -> tuple[Array, Assessment]:
    """Michelsen's substitution, at the plane's pressure."""
    equation, T, z = fluid.equation, plane.T, plane.z

    def apply(log_ratios: Array, state: tuple[Array, Array]) -> tuple[Substitution, Array, Array]:
        amounts = times_exp(z, log_ratios)
        odds = follow_root(equation, T, plane.pressure * equation.R * T, amounts, state[1])
        phase = helmholtz.packed(equation, T, amounts, odds)
        Z, residual = helmholtz.potentials(equation, phase)
        log_densities = log_ratios + jnp.log(phase.rho / amounts.sum())
        gaps, trial = log_densities + residual - plane.potentials, log_densities + jnp.log1p(odds)
        mean = phase.x @ gaps
        distance = mean - Z + plane.pressure / phase.rho
        step = mean - gaps
        # The amounts are kept near 1 in all, however far a scarce component leaps.
        moved = log_ratios + shortened(step, _reach(fluid, z, trial)) - jnp.log(amounts.sum())
        moved -= jnp.maximum(jnp.where(z > 0, moved + jnp.log(z), 0).max(), 0)
        apart = [jnp.abs(trial - basin.centre).max() for basin in basins]
        rolls_in = jnp.stack([basin.holds(trial) for basin in basins]).any() & (distance > 0)
        nearest = functools.reduce(jnp.minimum, apart)
        rests = (
            jnp.maximum(jnp.abs(step).max(), jnp.abs(mean - distance))
            < LAST_SUBSTITUTION * jnp.minimum(nearest, 1) ** 2
        )
        found = Substitution(moved, distance, (trial, odds), rolls_in | rests)
        return found, phase.x, SUBSTITUTION_APPROACH * nearest

    first = plane.phase(equation, start)
    found = substitute(apply, start - jnp.log(first.amounts.sum()), (start, first.odds), active)
    trial, odds = found.state
    moles = _moles(plane.phase(equation, trial), found.energy, noise := ROUNDING * (1 + odds))
    return trial, Assessment(moles * found.energy, moles * noise, 0 * z, found.finished)


def _assess(fluid: Fluid, plane: Plane, trial: Array, is_slow: Array) -> Assessment:
    equation = fluid.equation
    phase = plane.phase(equation, trial)
    potentials, hessian = helmholtz.second_order(equation, phase)
    distance, gaps = plane.excess_of(trial, phase, *potentials)
    # Above the plane the distance per mole is lowered, since it has minima where that per volume
    # has none, as for a liquid that cannot stand tension.
    gaps -= jnp.maximum(distance, 0)
    growth = solve_downhill(damped(hessian, phase.x @ jnp.abs(gaps), is_slow), -gaps)
    step = helmholtz.in_free_volume(equation, phase, growth)
    noise = ROUNDING * (1 + phase.odds)
    converged = (jnp.abs(step).max() < LAST_STEP) | (jnp.abs(gaps).max() < FLAT_GRADIENT + noise)
    reach = _reach(fluid, plane.z, trial)
    step = jnp.where(converged & (jnp.abs(step).max() > LAST_STEP), 0, shortened(step, reach))
    noise += 1e-15 * jnp.abs(plane.pressure) / phase.rho
    moles = _moles(phase, distance, noise)
    return Assessment(moles * distance, moles * noise, step, converged)


def _reach(fluid: Fluid, z: Array, trial: Array) -> Array:
    """The scarcer a component is in the trial's volume, the more linear its equation."""
    log_crowding = trial + jnp.log(z * fluid.curves.core / SCARCE)
    return LEAST_REACH - REACH_BY_SCARCITY * jnp.minimum(log_crowding, 0)


def _moles(phase: Phase, energy: Array, noise: Array) -> Array:
    return jnp.where(energy < -noise, phase.rho, 1)
