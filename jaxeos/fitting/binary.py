"""Fitting a binary's interaction parameters to vapour-liquid equilibria."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from jax.typing import ArrayLike

from jaxeos.equilibrium.pure.curves import fluid_of
from jaxeos.fitting import outcome, plausibility
from jaxeos.fitting.deviations import Deviations
from jaxeos.fitting.measurements import DataWarning, VLEData
from jaxeos.fitting.objective import KNEE, Objective
from jaxeos.fitting.optimiser import Descent, Evaluation, Minimiser
from jaxeos.fitting.outcome import Fit
from jaxeos.models import arguments, validity
from jaxeos.models.model import INTERACTIONS, Model, choices_of, uses_lij

OBJECTIVES = ("absolute", "pressure", "least-squares")
# Where points come and go the objective has many minima, so these are scanned for starts.
RANGES = {"kij": (-0.3, 0.5), "lij": (-0.2, 0.3), "dkij_dT": (0.0, 0.0)}
ZOOM_REACH = {"kij": 0.04, "lij": 0.04, "dkij_dT": 2e-4}
# By the number of parameters: the values of kij in its range, and of each in successive zooms.
SCAN_POINTS, LIJ_POINTS, SCAN_STARTS = {1: (21, 21, 41), 2: (41, 11, 11), 3: (41, 5, 5)}, 11, 4


def fit(
    model: Model,
    data: VLEData,
    parameters: str | Sequence[str] = ("kij",),
    objective: str = "absolute",
    *,
    sigma_P: ArrayLike = 0.01,
    sigma_y: ArrayLike = 0.01,
) -> Fit:
    """Fit any of `kij`, `lij` and `dkij_dT`. It needs no start and no learning rate.

    Each row is a bubble point at its T and x or, with y alone, the dew point nearest its P.
    The objective is the mean of |ΔP/P| + |Δy| (`absolute`), of |ΔP/P| (`pressure`), or of
    (ΔP/(P sigma_P))² + (Δy/sigma_y)² (`least-squares`); the sigmas may differ by point.
    """
    fluid = fluid_of(model)
    if len(model.components) != 2:
        raise ValueError(
            f"fit is for a binary mixture, but this model has {len(model.components)} components. "
            "Fit each pair in turn, or use fit_pure for one fluid."
        )
    names = tuple(
        arguments.one_of("parameter to fit", name, INTERACTIONS)
        for name in outcome.check_names(parameters)
    )
    if "lij" in names and not uses_lij(model):
        raise ValueError(validity.no_lij(model.name, choices_of(model)))
    data = plausibility.aligned(model, data)
    bubble, dew = _usable_rows(data, len(names))
    plausibility.warn_if_implausible(model, data)

    measured = {"P": bubble | dew, "y": bubble & ~np.isnan(data.y[:, 0])}
    goal = _objective(objective, np.stack(list(measured.values()), 1), sigma_P, sigma_y)
    minimiser = Minimiser(Deviations(fluid, names, data, bubble, dew), goal)
    start = np.array(
        [fluid.equation.interactions.get(name, np.zeros((2, 2)))[0, 1] for name in names]
    )
    result = outcome.conclude(model, data, names, measured, goal, _search(minimiser, names, start))
    if result.n_failed == result.n_points:
        raise ValueError(
            f"The model {model.name} has no equilibrium at any of the data's points, for any "
            f"{' and '.join(names)} tried. Check the components and the units."
        )
    outcome.warn_if_indistinct(result)
    return result


def _usable_rows(data: VLEData, needed: int) -> tuple[np.ndarray, np.ndarray]:
    """Which rows are bubble points, and which dew points."""
    has_x, has_y = (~np.isnan(z).any(1) for z in (data.x, data.y))
    usable = ~np.isnan(data.T + data.P) & (has_x | has_y)
    if usable.sum() < needed:
        raise ValueError(
            f"Fitting needs at least {needed} points with T, P and x or y; the "
            f"data have {usable.sum()}."
        )
    if not usable.all():
        rows = ", ".join(map(str, np.flatnonzero(~usable)[:10] + 1))
        validity.warn(
            f"{(~usable).sum()} points lack T, P or a composition, and are left out: {rows}.",
            DataWarning,
        )
    return usable & has_x, usable & ~has_x


def _objective(name: str, measured: np.ndarray, sigma_P: Any, sigma_y: Any) -> Objective:
    weights = measured * np.array(
        [1.0, arguments.one_of("objective", name, OBJECTIVES) != "pressure"]
    )
    if name == "least-squares":
        given = {"sigma_P": sigma_P, "sigma_y": sigma_y}
        sigmas = [arguments.floats(label, sigma) for label, sigma in given.items()]
        if any(
            sigma.shape not in ((), measured.shape[:1]) or not (sigma > 0).all() for sigma in sigmas
        ):
            raise ValueError(
                "sigma_P and sigma_y must be positive: one number, or one for each point."
            )
        # Scaled so that an error of 1 in the most exact quantity costs 1.
        weights /= np.stack([np.broadcast_to(sigma, len(measured)) for sigma in sigmas], 1) ** 2
        weights /= weights.max()
    return Objective(weights, np.array(name == "least-squares"))


def _search(minimiser: Minimiser, names: tuple[str, ...], start: np.ndarray) -> Descent:
    found = minimiser.minimise(minimiser.evaluate(start))
    errors = (minimiser.objective.weights * np.abs(found.best.residuals.values)).sum(1)
    if found.smooth and errors.max() < KNEE:
        return found

    def improve(found: Descent, axes: list[Any]) -> Descent:
        # Each set of solved points has a minimum of its own, so start once in each.
        starts: dict[bytes, Evaluation] = {}
        scanned = (minimiser.evaluate(np.array(trial)) for trial in itertools.product(*axes))
        for at in sorted(scanned, key=lambda at: at.value):
            starts.setdefault(at.residuals.secure.tobytes(), at)
        for start in list(starts.values())[:SCAN_STARTS]:
            descent = minimiser.minimise(start, found.best.value)
            found = min(found, descent, key=lambda descent: descent.best.value)
        return found

    wide, *zooms = SCAN_POINTS[len(names)]
    counts = {"kij": wide, "lij": LIJ_POINTS, "dkij_dT": 1}
    found = improve(found, [np.linspace(*RANGES[name], counts[name]) for name in names])
    for zoom, count in enumerate(zooms):
        offsets = np.linspace(-1, 1, count) / 4**zoom
        centre = zip(names, found.best.parameters, strict=True)
        found = improve(found, [at + ZOOM_REACH[name] * offsets for name, at in centre])
    return found
