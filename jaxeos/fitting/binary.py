"""Fitting a binary's interaction parameters to vapour-liquid equilibria."""

import dataclasses
import itertools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxeos.equilibrium.boundary.points import Boundary
from jaxeos.equilibrium.pure.curves import Fluid, fluid_of
from jaxeos.fitting import outcome, plausibility
from jaxeos.fitting.measurements import DataWarning, VLEData
from jaxeos.fitting.objective import KNEE, Objective, Residuals, padded
from jaxeos.fitting.optimiser import Descent, Evaluation, Minimiser
from jaxeos.fitting.outcome import Fit
from jaxeos.kernels.pointwise import Shared
from jaxeos.models import arguments, validity
from jaxeos.models.model import INTERACTIONS, Model, choices_of, uses_lij
from jaxeos.numerics.grid import Fields, solve_grid
from jaxeos.numerics.status import Status

OBJECTIVES = ("absolute", "pressure", "least-squares")
# Phases whose K-values and densities are all within this ratio are about to merge.
SECURE_RATIO = 1.001
# Where points come and go the objective has many minima, so these are scanned for starts.
SCANS = {"kij": np.linspace(-0.3, 0.5, 41), "lij": np.linspace(-0.2, 0.3, 11)}
SCAN_STARTS, ZOOMS, ZOOM_POINTS = 4, 2, {1: 41, 2: 11, 3: 5}
ZOOM_REACH = {"kij": 0.04, "lij": 0.04, "dkij_dT": 2e-4}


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
    given = (
        fluid,
        _requests(model, data, bubble, dew),
        padded(data.P, np.nan),
        padded(data.y[:, 0], np.nan),
    )
    minimiser = Minimiser(_Deviations(names), given, goal)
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
    return Objective(padded(weights, 0.0), np.array(name == "least-squares"))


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
        descents = map(minimiser.minimise, list(starts.values())[:SCAN_STARTS])
        return min(found, *descents, key=lambda descent: descent.best.value)

    found = improve(found, [SCANS.get(name, [0.0]) for name in names])
    for zoom in range(ZOOMS):
        offsets = np.linspace(-1, 1, ZOOM_POINTS[len(names)]) / 4**zoom
        centre = zip(names, found.best.parameters, strict=True)
        found = improve(found, [at + ZOOM_REACH[name] * offsets for name, at in centre])
    return found


def _requests(model: Model, data: VLEData, bubble: np.ndarray, dew: np.ndarray) -> Fields:
    """Two lines for each row: its normal point, and any retrograde dew point."""
    z = np.where(bubble[:, None], data.x, data.y)
    retrograde = dew & (data.T > np.min(fluid_of(model).curves.Tc))
    T = np.stack(
        [padded(np.where(rows, data.T, np.nan), np.nan) for rows in (bubble | dew, retrograde)]
    )
    return {
        "T": T,
        "z": np.stack([padded(z, np.nan)] * 2),
        "bubble": np.stack([padded(bubble, False)] * 2),
        "normal": np.broadcast_to([[True], [False]], T.shape),
    }


@dataclasses.dataclass(frozen=True)
class _Deviations:
    """ΔP/P and Δy1 at trial parameters."""

    names: tuple[str, ...]

    def __call__(self, parameters: Array, given: tuple[Fluid, Fields, Array, Array]) -> Residuals:
        fluid, requests, P, y1 = given
        trial = {
            name: value * (1 - np.eye(2))
            for name, value in zip(self.names, parameters, strict=True)
        }
        equation = dataclasses.replace(
            fluid.equation, interactions=fluid.equation.interactions | trial
        )
        found = solve_grid(
            Boundary(), Shared(fluid._replace(equation=equation)), requests, requests["T"].shape
        )
        misses = jnp.nan_to_num(jnp.abs(found["P"] - P), nan=jnp.inf)
        nearer = jax.tree.map(
            lambda both: jnp.where(misses[1] < misses[0], both[1].T, both[0].T).T, found
        )
        solved = nearer["status"] == Status.OK.value
        values = jnp.stack([nearer["P"] / P - 1, nearer["y"][:, 0] - y1], 1)
        ratios = jnp.column_stack([nearer["K"], nearer["rho_liquid"] / nearer["rho_vapor"]])
        secure = solved & ((ratios > SECURE_RATIO) | (ratios < 1 / SECURE_RATIO)).any(1)
        return Residuals(jnp.where(jnp.isnan(values), 0, values), solved, secure)
