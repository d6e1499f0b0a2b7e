"""Standard errors of fitted parameters, by the sandwich formula for M-estimators.

Errors are taken as independent between points, with one unknown spread for each measured
quantity. The covariance is A⁻¹ B A⁻¹, with A the objective's expected curvature and B the
variance of its gradient. For absolute values the curvature is twice the density of the
residuals at zero (Bassett and Koenker, 1978).
"""

from statistics import NormalDist

import numpy as np

from jaxeos.fitting.objective import Objective
from jaxeos.fitting.optimiser import Evaluation

SINGULAR = 1e12


def errors_and_correlation(at: Evaluation, objective: Objective) -> tuple[np.ndarray, np.ndarray]:
    """Infinite errors, and correlations of NaN, where the data do not fix the parameters."""
    count = len(at.parameters)
    used = (objective.weights > 0) & at.residuals.solved[:, None]
    unknown = np.full(count, np.inf), np.where(np.eye(count), 1.0, np.nan)
    if used.sum() <= count + 1:
        return unknown
    # The fit itself makes some residuals small, so those say nothing of the spread.
    absorbed = count / used.sum()
    curvature, variance = np.zeros((2, count, count))
    for column in np.flatnonzero(used.any(0)):
        rows = used[:, column]
        residuals, weights = at.residuals.values[rows, column], objective.influence[rows, column]
        slopes = at.residuals.jacobian[rows, column]
        products = slopes.T * weights @ slopes
        if objective.squared:
            curvature += products
            variance += products * np.mean(weights * residuals**2) / (1 - absorbed)
        else:
            curvature += products * 2 * _density_at_zero(residuals, absorbed)
            variance += slopes.T * weights**2 @ slopes
    sizes = np.sqrt(np.diag(curvature))
    if not (sizes > 0).all() or np.linalg.cond(curvature / np.outer(sizes, sizes)) > SINGULAR:
        return unknown
    inverse = np.linalg.inv(curvature)
    covariance = inverse @ variance @ inverse
    errors = np.sqrt(np.diag(covariance))
    return errors, covariance / np.maximum(np.outer(errors, errors), 1e-300)


def quantile(values: np.ndarray, share: float) -> float:
    """As NumPy's, whose checks would take a tenth of a small fit's time."""
    return float(np.interp(share * (len(values) - 1), np.arange(len(values)), np.sort(values)))


def _density_at_zero(residuals: np.ndarray, absorbed: float) -> float:
    """From the median size of the residuals, as for a normal distribution."""
    normal = NormalDist()
    spread = quantile(np.abs(residuals), (1 + absorbed) / 2) / normal.inv_cdf(0.75)
    return normal.pdf(0) / max(spread, 1e-16)
