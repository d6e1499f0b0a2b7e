"""optax's L-BFGS as one compiled loop, with a convergence test.

The objective has corners, and jumps where a point loses its solution, so steps are found by
the weak Wolfe bisection of Lewis and Overton (2013). It also calls the solvers from one
place, where optax's own line searches would compile them twice.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array, lax

from jaxeos.fitting.objective import Objective, Residuals
from jaxeos.numerics.linear import solve
from jaxeos.numerics.newton import choose

MEMORY, MAX_EVALUATIONS, RESTARTS = 12, 600, 6
SUFFICIENT_DECREASE, CURVATURE = 1e-4, 0.9
# Lengths are in units that change the typical residual by one.
STEP_TOLERANCE, SAME_PLACE, NEARBY, LONGEST_STEP = 1e-8, 1e-6, 1e-2, 0.5
VALUE_TOLERANCE = 1e-7

# An objective this small is a perfect fit, whose relative gains mean nothing.
EXACT = 1e-4

ResidualFunction = Callable[[Array, Any], Residuals]


class Evaluation(NamedTuple):
    parameters: Any
    value: Any
    gradient: Any
    residuals: Residuals
    jacobian: Any


class Descent(NamedTuple):
    best: Evaluation
    converged: Any
    smooth: Any  # Every point solves at the end and near it, so the objective has no jump there.


class _Loop(NamedTuple):
    best: Evaluation
    origin: Array
    origin_value: Array
    origin_slope: Array
    direction: Array
    length: Array
    shorter: Array  # The step is known to be too short here,
    longer: Array  # and too long here.
    memory: Any
    converged: Array
    last_loss: Array  # Where a trial last lost a point.
    evaluations: Array


class Minimiser(NamedTuple):
    """`function` must be hashable, since its compiled loop is kept."""

    function: ResidualFunction
    given: Any
    objective: Objective

    def evaluate(self, parameters: np.ndarray) -> Evaluation:
        return self._run(parameters, np.eye(len(parameters)), 1)[0].best

    def minimise(self, start: Evaluation) -> Descent:
        """Restart in freshly scaled parameters until that gains nothing."""
        best, smooth = start, True
        for _ in range(RESTARTS):
            found, arrived = self._run(best.parameters, self._scaling(best), MAX_EVALUATIONS)
            gain, best, smooth = best.value - found.best.value, found.best, smooth and found.smooth
            # With one parameter, a line search that closes in on its best trial has a minimum.
            # Only where points come and go may a restart find a lower one beside it.
            bracketed = arrived and len(best.parameters) == 1
            settled = gain <= VALUE_TOLERANCE * (best.value + EXACT)
            if found.converged and (settled or (bracketed and smooth)):
                break
        converged = found.converged and (settled or bracketed) and best.residuals.solved.any()
        return Descent(best, bool(converged), bool(smooth))

    def _scaling(self, at: Evaluation) -> np.ndarray:
        """Directions that change the residuals equally and independently."""
        weights = np.sqrt(self.objective.weights / self.objective.weights.any(1).sum())
        rows = (weights[..., None] * at.jacobian).reshape(-1, len(at.parameters))
        sizes = np.linalg.norm(rows, axis=0)
        sizes[sizes == 0] = 1
        _, strengths, directions = np.linalg.svd(rows / sizes, full_matrices=False)
        return directions.T / np.maximum(strengths, 1e-4) / sizes[:, None]

    def _run(self, start: np.ndarray, scaling: np.ndarray, budget: int) -> tuple[Descent, Any]:
        found = _compiled(self.function)(self.given, self.objective, start, scaling, budget)
        return jax.tree.map(np.asarray, found)


@functools.cache
def _compiled(function: ResidualFunction) -> Callable[..., tuple[Descent, Array]]:
    return jax.jit(functools.partial(_descend, function))


def _descend(
    function: ResidualFunction,
    given: Any,
    objective: Objective,
    start: Array,
    scaling: Array,
    budget: Array,
) -> tuple[Descent, Array]:
    """One run of L-BFGS, and whether it ended at its best trial."""
    lbfgs = optax.lbfgs(memory_size=MEMORY, linesearch=None)

    def evaluate(parameters: Array) -> Evaluation:
        def values(parameters: Array) -> tuple[Array, Residuals]:
            residuals = function(parameters, given)
            return residuals.values, residuals

        jacobian, residuals = jax.jacfwd(values, has_aux=True)(parameters)
        value, by_residual = jax.value_and_grad(objective.value)(residuals.values, residuals.secure)
        return Evaluation(
            parameters, value, jnp.tensordot(by_residual, jacobian), residuals, jacobian
        )

    def is_whole(at: Evaluation) -> Array:
        return (at.residuals.secure | ~objective.weights.any(1)).all()

    def iterate(loop: _Loop) -> _Loop:
        position = loop.origin + loop.length * loop.direction
        trial, first = evaluate(start + scaling @ position), loop.evaluations == 0
        gradient = trial.gradient @ scaling
        lower = (
            trial.value < loop.origin_value + SUFFICIENT_DECREASE * loop.length * loop.origin_slope
        )
        flatter = gradient @ loop.direction >= CURVATURE * loop.origin_slope
        best = choose(first | (trial.value < loop.best.value), trial, loop.best)

        direction, memory = lbfgs.update(gradient, loop.memory, position)
        size = jnp.linalg.norm(direction)
        # With no curvature known yet, try the step that would remove the whole error.
        length = jnp.minimum(
            jnp.where(first, trial.value / -(gradient @ direction), 1), LONGEST_STEP / size
        )
        short = ~(size > jnp.where(first, 0, STEP_TOLERANCE)) | ~(gradient @ direction < 0)
        turned = loop._replace(
            best=best,
            origin=position,
            origin_value=trial.value,
            origin_slope=gradient @ direction,
            direction=direction,
            length=length,
            shorter=jnp.zeros(()),
            longer=jnp.array(jnp.inf),
            memory=memory,
            converged=short,
        )

        shorter, longer = choose(lower, (loop.length, loop.longer), (loop.shorter, loop.length))
        searching = loop._replace(
            best=best,
            length=jnp.where(jnp.isinf(longer), 2 * shorter, (shorter + longer) / 2),
            shorter=shorter,
            longer=longer,
            converged=(longer - shorter) * jnp.linalg.norm(loop.direction) < STEP_TOLERANCE,
        )
        return choose(first | (lower & flatter), turned, searching)._replace(
            last_loss=jnp.where(is_whole(trial), loop.last_loss, position),
            evaluations=loop.evaluations + 1,
        )

    zero, origin = jnp.zeros(()), jnp.zeros_like(start)
    blank = jax.tree.map(
        lambda leaf: jnp.zeros(leaf.shape, leaf.dtype), jax.eval_shape(evaluate, start)
    )
    loop = _Loop(
        best=blank,
        origin=origin,
        direction=origin,
        **dict.fromkeys(("origin_value", "origin_slope", "length", "shorter", "longer"), zero),
        memory=lbfgs.init(origin),
        converged=jnp.array(False),
        last_loss=origin + jnp.inf,
        evaluations=jnp.array(0),
    )
    loop = lax.while_loop(lambda loop: ~loop.converged & (loop.evaluations < budget), iterate, loop)
    best_position = solve(scaling, loop.best.parameters - start)
    arrived = (
        jnp.linalg.norm(loop.origin + loop.length * loop.direction - best_position) < SAME_PLACE
    )
    smooth = is_whole(loop.best) & (jnp.linalg.norm(loop.last_loss - best_position) > NEARBY)
    return Descent(loop.best, loop.converged, smooth), arrived
