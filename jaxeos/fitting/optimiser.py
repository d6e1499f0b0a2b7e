"""Gauss-Newton steps in a trust region, for any objective of the residuals.

An equilibrium is dear and its linearisation cheap. So at each step optax minimises the objective
of the linearised residuals, corners and all, and the solvers run only to check its answer.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.fitting import lbfgs
from jaxeos.fitting.objective import Objective, Residuals
from jaxeos.kernels.pointwise import Fields, Shared, pointwise

MAX_STEPS = 300
# Lengths are in units that change the typical residual by one.
STEP_TOLERANCE, NEARBY, LONGEST_STEP = 1e-9, 1e-2, 0.5
# The relative gain that is worth a step: in the open, and toward a place where a point is lost.
VALUE_TOLERANCE, EDGE_TOLERANCE = 1e-9, 1e-6
# A residual that changes by this much more than its slope explains is another root's.
LEAP = 0.05
# An objective this small is a perfect fit, whose relative gains mean nothing.
EXACT = 1e-4
# Rows are padded to this many times a power of four, so that one kernel serves many data.
FEWEST_ROWS = 256


class Evaluation(NamedTuple):
    parameters: np.ndarray
    value: float
    residuals: Residuals


class Descent(NamedTuple):
    best: Evaluation
    converged: bool
    smooth: bool  # Every point solves at the end and near it, so the objective has no jump there.


class Minimiser(NamedTuple):
    residuals: Callable[[np.ndarray], Residuals]
    objective: Objective

    def evaluate(self, parameters: np.ndarray) -> Evaluation:
        found = self.residuals(parameters)
        return Evaluation(parameters, self.objective.value(found.values, found.secure), found)

    def minimise(self, start: Evaluation, to_beat: float = np.inf) -> Descent:
        """Gives up once it is clear that the value will stay above `to_beat`."""
        best, radius, edge, converged = start, LONGEST_STEP, None, False
        for _ in range(MAX_STEPS):
            scaling = self._scaling(best)
            if edge is not None:  # Bisect toward it.
                radius = min(radius, _distance(scaling, edge, best) / 2)
            step, gain = self._propose(best, scaling, radius)
            length = float(np.linalg.norm(step))
            tolerance = VALUE_TOLERANCE if edge is None or length < radius / 2 else EDGE_TOLERANCE
            if converged := not gain > tolerance * (best.value + EXACT) or length < STEP_TOLERANCE:
                break
            if (edge is not None or length < radius / 2) and best.value - 4 * gain > to_beat:
                break
            trial = self.evaluate(best.parameters + scaling @ step)
            if not trial.value < best.value and self._is_past_an_edge(trial, best):
                edge = trial.parameters
            elif not best.value - trial.value > gain / 4:
                radius = length / 4
            elif best.value - trial.value > gain * 3 / 4:
                radius = min(max(radius, 2 * length), LONGEST_STEP)
            best = min(best, trial, key=lambda at: at.value)
        clear = edge is None or _distance(scaling, edge, best) > NEARBY
        smooth = clear and not self._lost(best).any()
        return Descent(best, converged and bool(best.residuals.solved.any()), smooth)

    def _lost(self, at: Evaluation) -> np.ndarray:
        return self.objective.weights.any(1) & ~at.residuals.secure

    def _is_past_an_edge(self, trial: Evaluation, best: Evaluation) -> bool:
        """Whether a point was lost on the way, or leapt to another root."""
        expected = best.residuals.jacobian @ (trial.parameters - best.parameters)
        surprise = np.abs(trial.residuals.values - best.residuals.values - expected)
        leapt = ((surprise > LEAP + 3 * np.abs(expected)) & (self.objective.weights > 0)).any(1)
        return bool(((self._lost(trial) | leapt) & ~self._lost(best)).any())

    def _scaling(self, at: Evaluation) -> np.ndarray:
        """Directions that change the residuals equally and independently."""
        objective = self.objective
        weights = np.sqrt(objective.influence / (objective.weights.any(1) @ objective.shares))
        rows = (weights[..., None] * at.residuals.jacobian).reshape(-1, len(at.parameters))
        products = rows.T @ rows
        sizes = np.sqrt(products.diagonal())
        sizes = np.where(sizes > 0, sizes, 1)
        strengths, directions = np.linalg.eigh(products / np.outer(sizes, sizes))
        return directions / np.sqrt(np.maximum(strengths, 1e-8)) / sizes[:, None]

    def _propose(self, at: Evaluation, scaling: np.ndarray, radius: float) -> tuple[Any, float]:
        values, jacobian, _, secure = at.residuals
        rows = values, jacobian @ scaling, secure, self.objective.weights, self.objective.shares
        shared = Shared((*map(_padded, rows), self.objective.squared))
        found = pointwise(_linear_minimum, shared, {"radius": np.array(radius)}, ())
        return found["step"], float(found["gain"])


def _distance(scaling: np.ndarray, parameters: np.ndarray, at: Evaluation) -> float:
    return float(np.linalg.norm(np.linalg.solve(scaling, parameters - at.parameters)))


def _padded(array: np.ndarray) -> np.ndarray:
    size = FEWEST_ROWS
    while size < len(array):
        size *= 4
    padded = np.zeros((size, *array.shape[1:]), array.dtype)
    padded[: len(array)] = array
    return padded


def _linear_minimum(shared: tuple[Array, ...], point: Fields) -> Fields:
    values, jacobian, secure, weights, shares, squared = shared
    radius, origin = point["radius"], jnp.zeros(jacobian.shape[-1])

    def linearised(step: Array) -> Array:
        return Objective(weights, squared, shares).value(values + jacobian @ step, secure)

    value, gradient = jax.value_and_grad(linearised)(origin)

    def walled(step: Array) -> Array:
        """It rises as steeply at the region's edge as it falls at the centre."""
        wall = (step @ step / radius**2) ** 4 * radius / 8
        return linearised(step) + jnp.sqrt(gradient @ gradient) * wall

    step = lbfgs.minimum(walled, len(origin), radius, jnp.minimum(STEP_TOLERANCE, 1e-3 * radius))
    step /= jnp.maximum(1, jnp.sqrt(step @ step) / radius)
    return {"step": step, "gain": value - linearised(step)}
