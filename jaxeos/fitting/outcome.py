"""The result of a fit."""

import dataclasses
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxeos.fitting.measurements import DataWarning
from jaxeos.fitting.objective import Objective
from jaxeos.fitting.optimiser import Descent
from jaxeos.fitting.uncertainty import errors_and_correlation
from jaxeos.models import validity
from jaxeos.models.model import Model
from jaxeos.results import Tabular

INDISTINCT = 0.99


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Fit(Tabular):
    """A fitted model. Errors are means over the points that solve; `n_failed` counts the rest.

    `residuals` has, for each measured quantity and each point of `data`, model minus
    measurement: relative to it, except for y. `aad` is the mean size of the relative ones in %.
    `objective` is the mean cost of a point, counting 1 for each that failed.
    """

    model: Model
    values: dict[str, float]
    stderr: dict[str, float]
    correlation: np.ndarray
    objective: float
    n_points: int
    n_failed: int
    converged: bool
    residuals: dict[str, np.ndarray]
    data: Any

    @property
    def aad(self) -> dict[str, float]:
        return {
            name: 100 * _mean_size(values) for name, values in self.residuals.items() if name != "y"
        }

    @property
    def aad_pressure(self) -> float:
        return self.aad["P"]

    @property
    def mean_dy(self) -> float:
        return _mean_size(self.residuals.get("y", np.zeros(0)))

    def table(self) -> dict[str, np.ndarray]:
        return self.data.table() | {
            f"residual_{name}": values for name, values in self.residuals.items()
        }

    def __repr__(self) -> str:
        names = " + ".join(component.name for component in self.model.components)
        lines = [f"{self.model.name} fitted to {self.n_points} points of {names}"]
        lines += [
            f"{name} = {value:.6g} ± {self.stderr[name]:.2g}" for name, value in self.values.items()
        ]
        lines += [
            f"correlation of {a} and {b}: {value:.3f}"
            for a, b, value in _pairs(list(self.values), self.correlation)
        ]
        lines += [
            f"mean error in {name}: {value:.3g} %"
            for name, value in self.aad.items()
            if not np.isnan(value)
        ]
        if not np.isnan(self.mean_dy):
            lines.append(f"mean error in y: {self.mean_dy:.2g}")
        lines.append(f"points with no solution: {self.n_failed}")
        return "\n  ".join(lines if self.converged else [*lines, "THE FIT DID NOT CONVERGE"])


def conclude(
    model: Model,
    data: Any,
    names: Sequence[str],
    quantities: dict[str, np.ndarray],
    objective: Objective,
    descent: Descent,
) -> Fit:
    """`quantities` says, for each column of residuals, at which points it was measured."""
    best = descent.best
    errors, correlation = errors_and_correlation(best, objective)
    values = dict(zip(names, map(float, best.parameters), strict=True))
    solved = best.residuals.solved
    counted = objective.weights.any(1)
    residuals = {
        name: np.where(solved & measured, best.residuals.values[:, column], np.nan)
        for column, (name, measured) in enumerate(quantities.items())
    }
    return Fit(
        model=model.replace(**values),
        values=values,
        stderr=dict(zip(names, map(float, errors), strict=True)),
        correlation=correlation,
        objective=float(best.value),
        n_points=int(counted.sum()),
        n_failed=int((counted & ~solved).sum()),
        converged=descent.converged,
        residuals=residuals,
        data=data,
    )


def warn_if_indistinct(fit: Fit) -> None:
    for first, second, value in _pairs(list(fit.values), fit.correlation):
        if not abs(value) < INDISTINCT:
            how = (
                "they are not fixed separately"
                if np.isnan(value)
                else f"their correlation is {value:.4f}"
            )
            validity.warn(
                f"The data cannot tell {first} from {second}: {how}. Fit one alone, or add points "
                "over a wider range.",
                DataWarning,
            )


def check_names(parameters: str | Sequence[str]) -> tuple[str, ...]:
    names = (parameters,) if isinstance(parameters, str) else tuple(parameters)
    if not names or len(set(names)) < len(names):
        raise ValueError(
            f"parameters must name at least one parameter, each once, not {parameters!r}."
        )
    return names


def _pairs(names: list[str], matrix: np.ndarray) -> list[tuple[str, str, float]]:
    return [
        (names[i], names[j], float(matrix[i, j]))
        for i, j in itertools.combinations(range(len(names)), 2)
    ]


def _mean_size(values: np.ndarray) -> float:
    known = values[~np.isnan(values)]
    return float(np.abs(known).mean()) if len(known) else float("nan")
