"""Starts for a fit. Where points come and go, or parameters trade off, there are many minima."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from jaxeos.fitting.objective import KNEE
from jaxeos.fitting.optimiser import Descent, Evaluation, Minimiser
from jaxeos.models.parameter import INTERACTIONS

ZOOM_REACH = {"kij": 0.04, "lij": 0.04, "dkij_dT": 2e-4}
# By the number of parameters: the values of kij in its range, and of each in successive zooms.
SCAN_POINTS, LIJ_POINTS, SCAN_STARTS = {1: (21, 21, 41), 2: (41, 11, 11), 3: (41, 5, 5)}, 11, 4
# For any other parameters: points for each one, and the share of its range that each zoom spans.
SCATTERED_POINTS, MOST_SCATTERED, ZOOM_SHARES = 16, 96, (0.2, 0.04)


def lowest(minimiser: Minimiser, ranges: Mapping[str, Any], start: np.ndarray) -> Descent:
    """`ranges` say, by label, where each number may lie. One with None stays near its start."""
    if not ranges:
        return Descent(minimiser.evaluate(start), converged=True, smooth=True)
    found = minimiser.minimise(minimiser.evaluate(start))
    if ranges.keys() <= INTERACTIONS.keys():
        return _on_grids(minimiser, found, ranges)
    if not any(ranges.values()):
        return found
    spans = zip(ranges.values(), start, strict=True)
    return _scattered(minimiser, found, np.array([span or (at, at) for span, at in spans]))


def _on_grids(minimiser: Minimiser, found: Descent, ranges: Mapping[str, Any]) -> Descent:
    """For a binary's kij, lij and dkij_dT."""
    if _is_plain(minimiser, found):
        return found
    wide, *zooms = SCAN_POINTS[len(ranges)]
    counts = {"kij": wide, "lij": LIJ_POINTS, "dkij_dT": 1}
    axes = [np.linspace(low, high, counts[name]) for name, (low, high) in ranges.items()]
    found = _improve(minimiser, found, itertools.product(*axes))
    for zoom, count in enumerate(zooms):
        offsets = np.linspace(-1, 1, count) / 4**zoom
        centre = zip(ranges, found.best.parameters, strict=True)
        axes = [at + ZOOM_REACH[name] * offsets for name, at in centre]
        found = _improve(minimiser, found, itertools.product(*axes))
    return found


def _scattered(minimiser: Minimiser, found: Descent, ranges: np.ndarray) -> Descent:
    """From points spread evenly over each parameter's range, and then nearer to the best."""
    low, span = ranges[:, 0], np.ptp(ranges, 1)
    spread = _even_points(min(SCATTERED_POINTS * len(low), MOST_SCATTERED), len(low))
    found = _improve(minimiser, found, low + span * spread, by_solved=False)
    for share in ZOOM_SHARES:
        if not _is_plain(minimiser, found):
            nearby = found.best.parameters + share * span * (spread[: len(spread) // 2] - 0.5)
            found = _improve(minimiser, found, nearby)
    return found


def _is_plain(minimiser: Minimiser, found: Descent) -> bool:
    errors = (minimiser.objective.weights * np.abs(found.best.residuals.values)).sum(1)
    return found.smooth and errors.max() < KNEE


def _improve(
    minimiser: Minimiser, found: Descent, trials: Iterable[Sequence[float]], by_solved: bool = True
) -> Descent:
    """Each set of solved points has a minimum of its own, so `by_solved` starts once in each."""
    starts: dict[bytes | int, Evaluation] = {}
    scanned = (minimiser.evaluate(np.array(trial)) for trial in trials)
    for rank, at in enumerate(sorted(scanned, key=lambda at: at.value)):
        starts.setdefault(at.residuals.secure.tobytes() if by_solved else rank, at)
    for start in list(starts.values())[:SCAN_STARTS]:
        descent = minimiser.minimise(start, found.best.value)
        found = min(found, descent, key=lambda descent: descent.best.value)
    return found


def _even_points(count: int, dimensions: int) -> np.ndarray:
    """In the unit cube: multiples of powers of the generalised golden ratio (Roberts 2018)."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    return (0.5 + np.outer(np.arange(count), ratio ** -np.arange(1.0, dimensions + 1))) % 1
