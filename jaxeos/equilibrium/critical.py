"""Critical points of pure fluids and mixtures."""

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.equilibrium import coexistence, estimates
from jaxeos.equilibrium.boundary import line, route
from jaxeos.equilibrium.boundary.route import LOG_ODDS, LOG_T, TILT, Route
from jaxeos.equilibrium.pure.curves import Fluid, fluid_of
from jaxeos.equilibrium.specification import composition, spans_edge
from jaxeos.equilibrium.third_phase import CURVE_THRESHOLD, third_phase
from jaxeos.kernels.pointwise import pointwise
from jaxeos.kernels.tracing import constant
from jaxeos.models.form import Equation
from jaxeos.models.model import Model
from jaxeos.models.points import points_of
from jaxeos.models.preparation import prepared
from jaxeos.models.record import count_of
from jaxeos.numerics import continuation
from jaxeos.numerics.continuation import Knot
from jaxeos.numerics.grid import Fields, Problem, solve_grid
from jaxeos.numerics.newton import Root, choose, newton
from jaxeos.numerics.status import verdict
from jaxeos.numerics.unknowns import as_vector
from jaxeos.properties import helmholtz
from jaxeos.properties.helmholtz import Phase
from jaxeos.results import Result, Values, result

MAX_ITERATIONS = 20
TURN, FIRST_STEP, MAX_STEPS = 0.35, 0.3, 250
# Some temperature functions change form at Tc, where convergence is then not quite quadratic.
TOLERANCE = 1e-9
# In ln T, beyond the last step of the walk: if that crossed the point, and if it stopped short.
GREATEST_DRIFTS = 0.01, 0.05


@result
class CriticalPoint(Result):
    """A critical point of the model, at composition z. Unless `stable`, it would split first."""

    T: Values
    P: Values
    rho: Values
    z: Values
    status: Values
    stable: Values = None


def critical_point(model: Model, z: ArrayLike | None = None) -> CriticalPoint:
    """The model's own critical point, which need not be the Tc and Pc that it was given.

    Args:
        model: Any model.
        z: Amounts, on the last axis.

    Returns:
        T in K, P in Pa and density in mol/m³. For a mixture it is the first locally stable one
        along the envelope from its dew end, or failing that from its bubble end; `NO_SOLUTION` if
        there is none below 500 MPa.

    Examples:
        >>> print(f"{jx.critical_point(jx.model('pr', ['methane', 'ethane']), [0.5, 0.5]).T:.1f}")
        266.1
    """
    fluid = prepared(model, fluid_of)
    points, shape = points_of(model, "z", z)
    found = solve_grid(_Critical(), fluid, points, shape)
    if count_of(model) == 1:
        return CriticalPoint(**found, stable=found["P"] > 0)
    state = constant(points | {name: found[name] for name in ("T", "rho", "z")})
    tested = pointwise(_is_stable, fluid.constant(), state, shape)
    return CriticalPoint(**found, **tested)


def _is_stable(fluid: Fluid, state: Fields) -> Fields:
    T, z = state["T"], state["z"]
    log_odds = helmholtz.log_odds_of(fluid.equation, Phase(T, state["rho"], z))
    alone = coexistence.pair_at(fluid.equation, T, z, 0 * z, log_odds)
    return {"stable": third_phase(fluid, alone, CURVE_THRESHOLD)[0].is_ruled_out & (T > 0)}


def conditions(equation: Equation, phase: Phase, mode: Array) -> Array:
    """Zero where the Helmholtz energy is flat to third order as each ρi grows by `mode[i]`."""
    x = phase.amounts

    def chemical_potentials(size: Array) -> Array:
        residual = helmholtz.potentials(equation, helmholtz.grown(phase, size * mode))[1]
        return jnp.log1p(size * mode) + residual

    slope, curvature = jax.jvp(jax.jacfwd(chemical_potentials), (jnp.zeros(()),), (jnp.ones(()),))
    return jnp.append(slope, jnp.stack([(x * mode) @ curvature, x @ mode**2 - 1]))


def critical_fields(equation: Equation, phase: Phase) -> Fields:
    P = helmholtz.pressure(equation, phase)
    return {"T": phase.T, "P": P, "rho": phase.rho, "z": phase.amounts}


def estimate_between(path: Route, start: Knot, end: Knot) -> Array:
    """The critical point that a step crosses or nears, with the mode in place of the contrasts."""
    before, after = (coexistence.separation(node.point[:LOG_ODDS]) for node in (start, end))
    middle = continuation.hermite(start, end, route.span(start, end), before / (before + after))
    pairs = path.pair(start.point), path.pair(end.point)
    first, second = (
        pair.contrast + jnp.log((1 + pair.known.odds) / (1 + pair.new.odds)) for pair in pairs
    )
    mode = first + jnp.sign(first @ second) * second
    mode /= jnp.sqrt(path.composition(middle[TILT]) @ mode**2)
    return jnp.concatenate([mode, middle[LOG_ODDS:]])


class _Walk(NamedTuple):
    previous: Knot
    node: Knot
    step: Array
    tries: Array
    found: Array
    ended: Array


class _Criticality(NamedTuple):
    mode: Array
    log_odds: Array
    log_T: Array


@dataclasses.dataclass(frozen=True)
class _Critical(Problem):
    title = "the critical point"

    def blank(self, point: Fields) -> _Criticality:
        return _Criticality(point["z"], *jnp.zeros(2))

    def search(self, shared: Fluid, point: Fields) -> tuple[_Criticality, Array]:
        z, curves = composition(point), shared.curves
        if len(z) == 1:
            guess = _Criticality(z, curves.critical_log_odds[0], jnp.log(curves.Tc[0]))
            root = self._polish(shared, point, guess, True)
            return root.unknowns, verdict(root.converged)
        path = Route(shared, z, jnp.zeros_like(z), lambda _, at: at[TILT])

        def next_end(state: tuple[Array, _Walk, Array]) -> tuple[Array, _Walk, Array]:
            attempt, _, thorough = state
            walk = _walk_envelope(path, attempt == 1, unfinished(state))
            return attempt + 1, walk, thorough | (walk.ended & (attempt == 0))

        def unfinished(state: tuple[Array, _Walk, Array]) -> Array:
            return (state[0] < 2) & ~state[1].found

        blank, no = Knot(*jnp.zeros((2, len(z) + 3))), jnp.array(False)
        start = jnp.array(0), _Walk(blank, blank, jnp.zeros(()), jnp.array(0), no, no), no
        _, walk, thorough = lax.while_loop(unfinished, next_end, start)
        near = estimate_between(path, walk.previous, walk.node)
        guess = _Criticality(near[:LOG_ODDS], near[LOG_ODDS], near[LOG_T])
        root = self._polish(shared, point, guess, walk.found)
        reach = jnp.where(route.crosses_critical(walk.previous, walk.node), *GREATEST_DRIFTS)
        reach += jnp.abs(walk.node.point[LOG_T] - walk.previous.point[LOG_T])
        stayed = jnp.abs(root.unknowns.log_T - guess.log_T) < reach
        return root.unknowns, verdict(root.converged & stayed, thorough & ~walk.found)

    def residual(self, unknowns: _Criticality, shared: Fluid, point: Fields) -> Array:
        return conditions(shared.equation, self._phase(unknowns, shared, point), unknowns.mode)

    def report(self, unknowns: _Criticality, shared: Fluid, point: Fields) -> Fields:
        return critical_fields(shared.equation, self._phase(unknowns, shared, point))

    def may_leave_domain(self, shared: Fluid, point: Fields, fields: Fields) -> Array:
        return spans_edge(shared, point, fields)

    def _phase(self, unknowns: _Criticality, fluid: Fluid, point: Fields) -> Phase:
        return helmholtz.packed(
            fluid.equation, jnp.exp(unknowns.log_T), composition(point), jnp.exp(unknowns.log_odds)
        )

    def _polish(self, fluid: Fluid, point: Fields, guess: _Criticality, active: ArrayLike) -> Root:
        return newton(
            lambda unknowns: self.residual(unknowns, fluid, point),
            guess,
            max_step=_Criticality(1 + jnp.abs(guess.mode), jnp.array(0.3), jnp.array(0.05)),
            max_iterations=MAX_ITERATIONS,
            tolerance=lambda unknowns: TOLERANCE * (1 + jnp.abs(as_vector(unknowns))),
            active=active,
        )


def _walk_envelope(path: Route, bubble: Array, active: Array) -> _Walk:
    """Follow the envelope from low pressure until a step crosses a stable critical point."""
    fluid, equation = path.fluid, path.fluid.equation
    T = estimates.raoult_temperature(fluid, jnp.array(route.START_PRESSURE), path.z, bubble)
    guess = path.guess(T, jnp.zeros(()), bubble)
    first, started = path.settle(guess, jnp.eye(len(guess))[LOG_T], active)
    lowest_T = line.lowest_temperature(fluid, path.z)

    def unfinished(walk: _Walk) -> Array:
        moving = (walk.step > route.SHORTEST_STEP) & (walk.tries < MAX_STEPS)
        return active & moving & ~walk.found & ~walk.ended

    def take_step(walk: _Walk) -> _Walk:
        node, accepted, step = path.advance(walk.node, walk.step, TURN, unfinished(walk))
        pair = path.pair(node.point)
        before, after = (
            coexistence.is_genuine(equation, at) for at in (path.pair(walk.node.point), pair)
        )
        crossed = route.crosses_critical(walk.node, node)
        P = coexistence.pair_pressure(equation, pair)
        ended = route.is_out_of_range(
            pair, P, line.HIGHEST_PRESSURE, jnp.minimum(lowest_T, 0.9 * T)
        )
        moved = _Walk(walk.node, node, step, walk.tries + 1, crossed & before & after, ended)
        # Only close by do a critical point's neighbours show whether it is stable.
        span = route.span(walk.node, node)
        blurred = accepted & crossed & ~(before & after) & (span > 0.02)
        retry = walk._replace(step=jnp.where(blurred, 0.3 * span, step), tries=moved.tries)
        return choose(accepted & ~blurred, moved, retry)

    no, step = jnp.array(False), jnp.where(started, FIRST_STEP, 0.0)
    walk = lax.while_loop(unfinished, take_step, _Walk(first, first, step, jnp.array(0), no, no))
    close = coexistence.separation(walk.node.point[:LOG_ODDS]) < route.STALLING_SEPARATION
    close &= coexistence.is_genuine(equation, path.pair(walk.node.point))
    return walk._replace(found=walk.found | (close & started & ~walk.ended))
