"""Fitting a pure fluid's parameters to its saturation curve."""

import functools
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.equilibrium.pure.saturation import Saturated
from jaxeos.fitting import entries
from jaxeos.fitting.candidates import Candidate, Candidates, Variation
from jaxeos.fitting.measurements import DataWarning, SaturationData
from jaxeos.fitting.objective import Objective, Residuals
from jaxeos.fitting.optimiser import Minimiser
from jaxeos.fitting.plausibility import why_not_saturated
from jaxeos.fitting.system import System
from jaxeos.kernels.pointwise import Shared, pointwise
from jaxeos.models import arguments, validity
from jaxeos.models.model import Model
from jaxeos.models.record import family_of
from jaxeos.numerics.grid import Fields, differentiable, search_grid
from jaxeos.numerics.status import Status

OBJECTIVES = ("absolute", "least-squares")
PROPERTIES = ("P", "rho_liquid", "rho_vapor", "h_vap")
IMPLAUSIBLE_RATIO = 5.0


def pure_system(
    model: Model,
    data: SaturationData,
    parameters: str | Sequence[str] | None,
    objective: str,
    properties: Sequence[str] | None = None,
    share: float = 1.0,
) -> System:
    family = family_of(model)
    usual = family.fitting.pure or family.names(lambda own: own.is_of_components or own.tree)
    if parameters is None and not usual:
        raise ValueError(
            f"{model.name} has no parameters of its own. Name the constants to fit: "
            f"{', '.join(entries.adjustable(family, 1))}."
        )
    names = entries.check_names(usual if parameters is None else parameters)
    model, labelled = entries.select(model, names, np.ones((1, 1), bool))
    measured = {name: ~np.isnan(getattr(data, name) + data.T) for name in PROPERTIES}
    counted = _counted(measured, properties)
    weights = np.stack([measured[name] & (name in counted) for name in PROPERTIES], 1).astype(float)
    if weights.sum() < len(labelled):
        raise ValueError(
            f"{len(labelled)} parameters cannot be fitted to {weights.sum():.0f} measured values."
        )
    if unused := (~weights.any(1)).sum():
        validity.warn(
            f"{unused} points have no T, or none of {', '.join(counted)}, and are left out.",
            DataWarning,
        )
    if doubt := why_not_saturated(data.T, data.P):
        validity.warn(f"In the data, {doubt}", DataWarning)
    squared = arguments.one_of("objective", objective, OBJECTIVES) == "least-squares"
    goal = Objective(weights, np.array(squared), np.full(len(data), share))
    candidates = Candidates(model, tuple(labelled.values()))
    minimiser = Minimiser(functools.partial(_deviations, candidates, data), goal)
    _check_plausible(model, minimiser.residuals(candidates.start), measured)
    columns = {name: rows[:, None] for name, rows in measured.items()}
    return System(candidates, list(labelled), minimiser, data, columns)


def _counted(measured: dict[str, np.ndarray], properties: Sequence[str] | None) -> list[str]:
    present = [name for name in PROPERTIES if measured[name].any()]
    if properties is None:
        return [name for name in present if name in PROPERTIES[:2]] or present
    names = [properties] if isinstance(properties, str) else list(properties)
    for name in names:
        if arguments.one_of("property", name, PROPERTIES) not in present:
            raise ValueError(
                f"The data have no {name}: they have {', '.join(present) or 'nothing but T'}."
            )
    return names


def _check_plausible(model: Model, residuals: Residuals, measured: dict[str, np.ndarray]) -> None:
    if not residuals.solved.any():
        raise ValueError(
            f"{model.name} has no saturated {model.components[0].name} at any of the data's "
            "temperatures. Check their unit."
        )
    for column, (name, rows) in enumerate(measured.items()):
        values = residuals.values[rows & residuals.solved, column]
        # The simplest equations are themselves far off at low temperatures, so take the best point.
        if len(values) and np.abs(np.log1p(values)).min() > np.log(IMPLAUSIBLE_RATIO):
            validity.warn(
                f"Every {name} in the data is far from the model's. Check the fluid and the units.",
                DataWarning,
            )


def _deviations(candidates: Candidates, data: SaturationData, parameters: np.ndarray) -> Residuals:
    candidate, shape = candidates(parameters), data.T.shape
    found = search_grid(Saturated(), Shared(candidate.fluid), {"T": data.T}, shape)
    rows = {"T": data.T, "unknowns": found["unknowns"], "status": found["status"]}
    rows["measured"] = np.stack([getattr(data, name) for name in PROPERTIES], 1)
    return Residuals(**pointwise(_row, Shared(candidate), rows, shape, candidates.variation))


def _row(candidate: Candidate, row: Fields, variation: Variation) -> Fields:
    """Relative errors in pressure, in the two molar volumes and in the heat of vaporisation."""
    measured = row.pop("measured")

    def deviations(fluid: Fluid) -> tuple[Array, Fields]:
        found = differentiable(fluid, row, Saturated())
        ratios = jnp.stack([found[name] for name in PROPERTIES]) / jnp.nan_to_num(measured, nan=1)
        solved = found["status"] == Status.OK.value
        errors = jnp.stack([ratios[0], 1 / ratios[1], 1 / ratios[2], ratios[3]]) - 1
        return jnp.where(jnp.isnan(measured), 0, errors), {"solved": solved, "secure": solved}

    return variation.linearise(candidate, deviations)
