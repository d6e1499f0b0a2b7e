"""The compiled pieces of a traced curve: one step along it, and an exact point on it.

A task says which curve: `z` and `direction` as in a route, `hold` (an index from below)
and its `target`. Being data, these let one compilation serve every kind of diagram.
"""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxeos.equilibrium import coexistence, critical
from jaxeos.equilibrium.boundary import route
from jaxeos.equilibrium.boundary.points import phase_fields
from jaxeos.equilibrium.boundary.route import LOG_ODDS, LOG_T, TILT, Route
from jaxeos.equilibrium.coexistence import Pair
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.models.form import Equation
from jaxeos.numerics import continuation
from jaxeos.numerics.continuation import Knot
from jaxeos.numerics.grid import Fields, Problem
from jaxeos.numerics.newton import newton
from jaxeos.numerics.status import verdict
from jaxeos.properties import helmholtz
from jaxeos.properties.helmholtz import Phase

HOLD_T, HOLD_P, HOLD_PLANE, HOLD_AZEOTROPE = 0.0, 1.0, 2.0, 3.0
TURN = 0.15


def _held(task: Fields, at: Array, P: Array, plane: Array) -> Array:
    plane = jnp.where(task["hold"] == HOLD_AZEOTROPE, at[0] - at[1], plane)
    pressure_gap = coexistence.pressure_gap(P, task["target"])
    by_pressure = jnp.where(task["hold"] == HOLD_P, pressure_gap, plane)
    return jnp.where(task["hold"] == HOLD_T, at[LOG_T] - jnp.log(task["target"]), by_pressure)


def _route(fluid: Fluid, task: Fields) -> Route:
    def held(pair: Pair, at: Array) -> Array:
        if "share" in task:  # Rachford and Rice's equation.
            return at[TILT] + jnp.log(pair.known.x @ jnp.exp(at[:LOG_ODDS]))
        return _held(task, at, coexistence.pair_pressure(fluid.equation, pair), at[TILT])

    return Route(fluid, task["z"], task["direction"], held, task.get("share"))


def across(guess: np.ndarray, normal: ArrayLike = 0.0) -> Fields:
    """Planes through each line of `guess`. They need no normal where something else is held."""
    return {"guess": guess, "normal": np.broadcast_to(normal, guess.shape)}


def across_plane(task: Fields, at: Array) -> Array:
    return task["normal"] @ (at - task["guess"])


def first_guess(fluid: Fluid, task: Fields) -> Fields:
    """A rough route point at `T` and `tilt`; for a nearly pure fluid, a good one."""
    path = _route(fluid, task)
    guess, z = path.guess(task["T"], task["tilt"], task["bubble"]), path.composition(task["tilt"])
    liquid, vapor = fluid.curves.log_odds(jnp.minimum(task["T"] / fluid.curves.Tc, 1))
    solvent = (z > 0.9999) & (task["hold"] != HOLD_PLANE)
    contrast = jnp.where(solvent, vapor - liquid, guess[:LOG_ODDS])
    log_odds = jnp.where(solvent.any(), solvent @ liquid, guess[LOG_ODDS])
    return {"guess": jnp.concatenate([contrast, log_odds[None], guess[LOG_T:]])}


def boundary_step(fluid: Fluid, task: Fields) -> Fields:
    path, start = _route(fluid, task), Knot(task["point"], task["tangent"])
    node, accepted, step = path.advance(start, task["step"], TURN)
    pair = path.pair(node.point)
    return step_fields(start, node, accepted, step) | {
        "P": coexistence.pair_pressure(fluid.equation, pair),
        "purity": jnp.minimum(pair.known.x, pair.new.x).max(),
        "odds": jnp.maximum(pair.known.odds, pair.new.odds),
        "new_log_odds": jnp.log(pair.new.odds),
        "genuine": coexistence.is_genuine(fluid.equation, pair),
        "crosses": route.crosses_critical(start, node),
        "critical": critical.estimate_between(path, start, node),
    }


def critical_step(fluid: Fluid, task: Fields) -> Fields:
    start, size = Knot(task["point"], task["tangent"]), route.scale(task["point"])
    node, accepted, step = continuation.advance(
        lambda at: critical.conditions(fluid.equation, _phase(fluid, task, at), at[:LOG_ODDS]),
        start,
        task["step"],
        start.tangent / size**2,
        scale=size,
        turn=TURN,
        tolerance=lambda _: route.CORRECTOR_TOLERANCE,
    )
    phase = _phase(fluid, task, node.point)
    return step_fields(start, node, accepted, step) | {
        "P": helmholtz.pressure(fluid.equation, phase),
        "purity": phase.x.max(),
        "odds": phase.odds,
    }


def step_fields(
    start: Knot, node: Knot, accepted: Array, step: Array, scale: Any = route.scale
) -> Fields:
    return node._asdict() | {
        "accepted": accepted,
        "step": jnp.minimum(step, route.LONGEST_STEP),
        "span": continuation.length(node.point - start.point, scale(start.point)),
        "scale": scale(node.point),
        "crosses": jnp.array(False),
    }


def _phase(fluid: Fluid, task: Fields, at: Array) -> Phase:
    z = _route(fluid, task).composition(at[TILT])
    return helmholtz.packed(fluid.equation, jnp.exp(at[LOG_T]), z, jnp.exp(at[LOG_ODDS]))


class ExactPoint(Problem):
    """The curve's point in the plane through the task's `guess`, across its `normal`."""

    def is_valid(self, point: Fields) -> Array:
        return jnp.array(True)

    def scale(self, z: Array, point: Array) -> Array:
        return route.scale(point)

    def tolerance(self, z: Array, unknowns: Array) -> Array:
        return coexistence.step_tolerance(unknowns[:LOG_ODDS], z) * route.scale(unknowns)

    def search(self, shared: Fluid, point: Fields) -> tuple[Array, Array]:
        root = newton(
            lambda unknowns: self.residual(unknowns, shared, point),
            point["guess"],
            max_step=self.scale(point["z"], point["guess"]),
            max_iterations=route.START_ITERATIONS,
            tolerance=lambda unknowns: self.tolerance(point["z"], unknowns),
        )
        return root.unknowns, verdict(root.converged & self.is_distinct(point["z"], root.unknowns))

    def is_distinct(self, z: Array, unknowns: Array) -> Array:
        return route.is_distinct(unknowns)


@dataclasses.dataclass(frozen=True)
class BoundaryNode(ExactPoint):
    """Reported with the known phase as x, and whether it is `genuine`: unstable ones solve too."""

    def residual(self, unknowns: Array, shared: Fluid, point: Fields) -> Array:
        return jnp.append(_route(shared, point).equations(unknowns), across_plane(point, unknowns))

    def report(self, unknowns: Array, shared: Fluid, point: Fields) -> Fields:
        pair = _route(shared, point).pair(unknowns)
        P = coexistence.pair_pressure(shared.equation, pair)
        return phase_fields(pair, True) | {
            "T": jnp.where(point["hold"] == HOLD_T, point["target"], pair.known.T),
            "P": jnp.where(point["hold"] == HOLD_P, point["target"], P),
            "is_bubble": pair.is_bubble,
            "genuine": coexistence.is_genuine(shared.equation, pair),
            "point": unknowns,
            "new_log_odds": jnp.log(pair.new.odds),
        }


@dataclasses.dataclass(frozen=True)
class ExtremeNode(BoundaryNode):
    """Where an envelope turns back in T if the task's `hottest` is set, else in P."""

    def residual(self, unknowns: Array, shared: Fluid, point: Fields) -> Array:
        path = _route(shared, point)
        turning = _turning(shared.equation, path.pair(unknowns), point["hottest"] > 0)
        return jnp.append(path.equations(unknowns), turning)


def _turning(equation: Equation, pair: Pair, hottest: Array) -> Array:
    """The change in the new phase's tangent-plane distance at constant T, or at constant P."""
    known, new = pair.known, pair.new

    def distance_and_pressure(growth: Array) -> Array:
        T, rho = known.T * (1 + growth[0]), known.rho * (1 + growth[1])
        Z, residual = helmholtz.potentials(equation, Phase(T, rho, known.amounts))
        distance = (
            equation.alphar(T, new.rho, new.amounts)
            - new.x @ residual
            - growth[1]
            + rho * Z / new.rho
        )
        return jnp.stack([distance, Z * (1 + growth[0]) * (1 + growth[1])])

    (by_T, by_rho), (P_by_T, P_by_rho) = jax.jacfwd(distance_and_pressure)(jnp.zeros(2))
    # Both vanish with the separation, which would draw Newton's method to the trivial root.
    change = jnp.where(hottest, by_rho, by_T * P_by_rho - by_rho * P_by_T)
    return change / jnp.square(pair.contrast).sum()


@dataclasses.dataclass(frozen=True)
class CriticalNode(ExactPoint):
    """The unknowns are those of a route, with the critical mode in place of the contrasts."""

    def tolerance(self, z: Array, unknowns: Array) -> Array:
        return critical.TOLERANCE * route.scale(unknowns)

    def is_distinct(self, z: Array, unknowns: Array) -> Array:
        return jnp.array(True)

    def residual(self, unknowns: Array, shared: Fluid, point: Fields) -> Array:
        phase = _phase(shared, point, unknowns)
        P = helmholtz.pressure(shared.equation, phase)
        held = _held(point, unknowns, P, across_plane(point, unknowns))
        return jnp.append(critical.conditions(shared.equation, phase, unknowns[:LOG_ODDS]), held)

    def report(self, unknowns: Array, shared: Fluid, point: Fields) -> Fields:
        phase = _phase(shared, point, unknowns)
        fields = critical.critical_fields(shared.equation, phase)
        # The critical mode has no curvature, and must be the softest.
        softest = helmholtz.is_locally_stable(shared.equation, phase, 1e-6)
        return fields | {"genuine": softest & (fields["P"] > 0), "point": unknowns}
