"""Several systems fitted as one, since they share their weights."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxeos.fitting import marquardt
from jaxeos.fitting.objective import Objective, Residuals
from jaxeos.fitting.optimiser import Minimiser
from jaxeos.fitting.outcome import Fit
from jaxeos.fitting.system import System
from jaxeos.fitting.uncertainty import errors_and_correlation


def fit_one(system: System) -> Fit:
    return fit_together([system])[0] if system.has_weights else system.fit()


def fit_together(systems: Sequence[System]) -> list[Fit]:
    """The parameters are each system's own in turn, and then the weights."""
    table = _Table(systems)
    minimiser = Minimiser(table.residuals, table.objective)
    start = np.zeros(table.count)
    for system, places in reversed(list(zip(systems, table.places, strict=True))):
        start[places] = system.candidates.start
    found = marquardt.minimise(minimiser, start)
    errors, correlation = errors_and_correlation(found.best, table.objective)
    fits = []
    for system, places in zip(systems, table.places, strict=True):
        own = found._replace(best=system.minimiser.evaluate(found.best.parameters[places]))
        named = places[: len(system.labels) - 1]
        fits.append(system.concluded(own, errors[places], correlation[np.ix_(named, named)]))
        system.check(fits[-1])
    return fits


class _Table:
    """All residuals: a row for each point of each system, and the same columns for a quantity."""

    def __init__(self, systems: Sequence[System]) -> None:
        self.systems = systems
        ends = np.cumsum([0, *(len(system.labels) - 1 for system in systems)])
        self.count = ends[-1] + len(systems[0].candidates.start) - ends[1]
        self.places = [
            np.r_[start:end, ends[-1] : self.count] for start, end in itertools.pairwise(ends)
        ]
        columns: dict[tuple[str, int], int] = {}
        self.cells: list[Any] = []
        first_row = 0
        for system in systems:
            own = [
                (name, at) for name, rows in system.measured.items() for at in range(rows.shape[1])
            ]
            rows = first_row + np.arange(len(system.minimiser.objective.weights))
            self.cells.append((rows, [columns.setdefault(key, len(columns)) for key in own]))
            first_row += len(rows)
        objectives = [system.minimiser.objective for system in systems]
        weights = np.zeros((first_row, len(columns)))
        for cells, objective in zip(self.cells, objectives, strict=True):
            weights[np.ix_(*cells)] = objective.weights
        shares = np.concatenate([objective.shares for objective in objectives])
        self.objective = Objective(weights, objectives[0].squared, shares)

    def residuals(self, parameters: np.ndarray) -> Residuals:
        whole = Residuals.blank(self.objective.weights.shape, self.count)
        for system, places, (rows, columns) in zip(
            self.systems, self.places, self.cells, strict=True
        ):
            found = system.minimiser.residuals(parameters[places])
            whole.values[np.ix_(rows, columns)] = found.values
            whole.jacobian[np.ix_(rows, columns, places)] = found.jacobian
            whole.solved[rows], whole.secure[rows] = found.solved, found.secure
        return whole
