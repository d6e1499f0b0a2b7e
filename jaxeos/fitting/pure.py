"""Fitting a pure fluid's parameters to its saturation curve."""

import dataclasses
import functools
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.equilibrium.pure.curves import Fluid, fluid_of
from jaxeos.equilibrium.pure.saturation import Saturated
from jaxeos.fitting import entries, outcome
from jaxeos.fitting.entries import Entry
from jaxeos.fitting.measurements import DataWarning, SaturationData
from jaxeos.fitting.objective import Objective, Residuals
from jaxeos.fitting.optimiser import Minimiser, linearise
from jaxeos.fitting.outcome import Fit
from jaxeos.kernels.fingerprint import Frozen
from jaxeos.kernels.pointwise import Shared, pointwise
from jaxeos.models import arguments, resolution, validity
from jaxeos.models.model import Model, family_of, given_numbers, resolved, unchecked
from jaxeos.numerics.grid import Fields, differentiable, search_grid
from jaxeos.numerics.status import Status

OBJECTIVES = ("absolute", "least-squares")
PROPERTIES = ("P", "rho_liquid", "rho_vapor", "h_vap")
IMPLAUSIBLE_RATIO = 5.0


def fit_saturation(
    model: Model,
    data: SaturationData,
    parameters: str | Sequence[str] | None,
    objective: str,
    properties: Sequence[str] | None,
) -> Fit:
    if parameters is not None and "translation" in entries.check_names(parameters):
        model = model.replace(translation=model.parameters.get("translation", 0.0))
    family = family_of(model)
    adjustable = [*family.parameters, *family.settings, *family.constants]
    usual = family.fitted or tuple(family.parameters)
    if parameters is None and not usual:
        raise ValueError(
            f"{model.name} has no parameters of its own. Name the constants to fit: "
            f"{', '.join(adjustable)}."
        )
    names = entries.check_names(usual if parameters is None else parameters)
    for name in names:
        arguments.one_of(f"parameter of {model.name}", entries.split(name)[0], adjustable)
    known = model.parameters
    labelled = entries.of_one_fluid(known, names)
    chosen = tuple(labelled.values())

    measured = {name: ~np.isnan(getattr(data, name) + data.T) for name in PROPERTIES}
    counted = _counted(measured, properties)
    weights = np.stack([measured[name] & (name in counted) for name in PROPERTIES], 1).astype(float)
    if weights.sum() < len(chosen):
        raise ValueError(
            f"{len(chosen)} parameters cannot be fitted to {weights.sum():.0f} measured values."
        )
    if unused := (~weights.any(1)).sum():
        validity.warn(
            f"{unused} points have no T, or none of {', '.join(counted)}, and are left out.",
            DataWarning,
        )
    squared = arguments.one_of("objective", objective, OBJECTIVES) == "least-squares"
    goal = Objective(weights, np.array(squared), np.ones(len(data)))
    minimiser = Minimiser(functools.partial(_deviations, model, data, chosen), goal)
    start = minimiser.evaluate(entries.read(known, chosen))
    _check_plausible(model, start.residuals, measured)
    found = minimiser.minimise(start)
    fitted = model.replace(**entries.written(known, chosen, found.best.parameters))
    columns = {name: rows[:, None] for name, rows in measured.items()}
    return outcome.conclude(fitted, data, list(labelled), columns, goal, found)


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


def _deviations(
    model: Model, data: SaturationData, chosen: tuple[Entry, ...], parameters: np.ndarray
) -> Residuals:
    trial = unchecked(model, **entries.written(resolved(model).known, chosen, parameters))
    fluid, given, shape = fluid_of(trial), given_numbers(trial), data.T.shape
    found = search_grid(Saturated(), Shared(fluid), {"T": data.T}, shape)
    rows = {"T": data.T, "unknowns": found["unknowns"], "status": found["status"]}
    rows["measured"] = np.stack([getattr(data, name) for name in PROPERTIES], 1)
    derive = resolution.derivation(family_of(model), given)
    return Residuals(**pointwise(_row, Shared((fluid, given)), rows, shape, derive, chosen))


def _row(
    shared: tuple[Fluid, Fields], row: Fields, derive: Frozen, chosen: tuple[Entry, ...]
) -> Fields:
    """Relative errors in pressure, in the two molar volumes and in the heat of vaporisation."""
    (fluid, given), measured = shared, row.pop("measured")

    def deviations(parameters: Array) -> tuple[Array, Fields]:
        trial = entries.written(given, chosen, parameters)
        values = resolution.split_derivation(derive(None, given | trial))[1]
        equation = dataclasses.replace(fluid.equation, values=values)
        found = differentiable(fluid._replace(equation=equation), row, Saturated())
        ratios = jnp.stack([found[name] for name in PROPERTIES]) / measured
        solved = found["status"] == Status.OK.value
        errors = jnp.stack([ratios[0], 1 / ratios[1], 1 / ratios[2], ratios[3]]) - 1
        return errors, {"solved": solved, "secure": solved}

    return linearise(deviations, entries.read(given, chosen))
