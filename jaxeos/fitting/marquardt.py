"""Levenberg and Marquardt's method, for more parameters than `Minimiser.minimise` can take.

Absolute values are met by reweighting the squares of the linearised residuals.
"""

import numpy as np

from jaxeos.fitting.objective import CORNER, Objective, Residuals
from jaxeos.fitting.optimiser import EXACT, Descent, Minimiser

MAX_STEPS = 200
# In units of the mean curvature. It falls after a good step, and rises after a bad one.
FIRST_DAMPING, LEAST_DAMPING, MOST_DAMPING, DAMPING_FACTOR = 1e-2, 1e-13, 1e8, 5.0
# The relative gain that is worth a step.
VALUE_TOLERANCE = 1e-7
# A step is reweighted this often, or less if that would take more than so many multiplications.
MOST_REWEIGHTINGS, REWEIGHTING_WORK = 30, 2e9
# Reweighting treats a residual below this share of the mean as if it were that large.
LEAST_RESIDUAL = 1e-3


def minimise(minimiser: Minimiser, start: np.ndarray) -> Descent:
    best, damping, converged = minimiser.evaluate(start), FIRST_DAMPING, False
    objective = minimiser.objective
    for _ in range(MAX_STEPS):
        if not best.residuals.secure.any():
            break
        step = _step(best.residuals, objective, damping)
        expected = best.residuals.values + best.residuals.jacobian @ step
        gain = best.value - objective.value(expected, best.residuals.secure)
        is_spent = not gain > VALUE_TOLERANCE * (best.value + EXACT)
        converged = is_spent and (damping <= LEAST_DAMPING or damping > MOST_DAMPING)
        if converged or damping > MOST_DAMPING:
            break
        trial = minimiser.evaluate(best.parameters + step)
        if converged := is_spent and not trial.value < best.value:
            break
        if best.value - trial.value > gain / 2:
            damping = max(damping / DAMPING_FACTOR, LEAST_DAMPING)
        elif not best.value - trial.value > gain / 10:
            damping *= DAMPING_FACTOR
        best = min(best, trial, key=lambda at: at.value)
    return Descent(best, converged, smooth=False)


def _step(residuals: Residuals, objective: Objective, damping: float) -> np.ndarray:
    used = (objective.weights > 0) & residuals.secure[:, None]
    values, slopes, influence = (
        residuals.values[used],
        residuals.jacobian[used],
        objective.influence[used],
    )
    rows, columns = slopes.shape
    sizes = np.sqrt(influence @ slopes**2)
    # With more parameters than data, the shortest step is wanted, and so they share one unit.
    sizes = np.where(sizes > 0, sizes, 1) if columns <= rows else np.ones(columns)
    slopes, step = slopes / sizes, np.zeros(columns)
    affordable = int(REWEIGHTING_WORK / (rows * columns * min(rows, columns)))
    floor = LEAST_RESIDUAL * np.abs(values).mean() + CORNER
    penalty = damping * (influence @ slopes**2).mean() + 1e-300
    if not objective.squared:
        penalty /= np.abs(values).mean() + CORNER
    for _ in range(1 if objective.squared else min(max(affordable, 1), MOST_REWEIGHTINGS)):
        size = 1 if objective.squared else np.abs(values + slopes @ step) + floor
        root = np.sqrt(influence / size)
        step = _ridge(root[:, None] * slopes, -root * values, penalty)
    return step / sizes


def _ridge(matrix: np.ndarray, target: np.ndarray, penalty: float) -> np.ndarray:
    """The least of |matrix x − target|² + penalty |x|², through the smaller Gram matrix."""
    is_wide = matrix.shape[1] > len(matrix)
    gram = matrix @ matrix.T if is_wide else matrix.T @ matrix
    gram += max(penalty, 1e-15 * gram.trace()) * np.eye(len(gram))
    if is_wide:
        return matrix.T @ np.linalg.solve(gram, target)
    return np.linalg.solve(gram, matrix.T @ target)
