"""Fitting a pure fluid's parameters to its saturation curve."""

import dataclasses
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.equilibrium.pure.saturation import saturation
from jaxeos.fitting import outcome
from jaxeos.fitting.measurements import DataWarning, SaturationData
from jaxeos.fitting.objective import Objective, Residuals, padded
from jaxeos.fitting.optimiser import Minimiser
from jaxeos.fitting.outcome import Fit
from jaxeos.models import arguments, validity
from jaxeos.models.model import Model, family_of
from jaxeos.numerics.grid import Fields

OBJECTIVES = ("absolute", "least-squares")
PROPERTIES = ("P", "rho_liquid", "rho_vapor", "h_vap")
SMALLEST_PADDING = 128
IMPLAUSIBLE_RATIO = 5.0


def fit_saturation(
    model: Model,
    data: SaturationData,
    parameters: str | Sequence[str] | None,
    objective: str,
    properties: Sequence[str] | None,
) -> Fit:
    family = family_of(model)
    adjustable = [*family.parameters, *family.settings, *family.constants]
    usual = family.fitted or tuple(family.parameters)
    if parameters is None and not usual:
        raise ValueError(
            f"{model.name} has no parameters of its own. Name the constants to fit: "
            f"{', '.join(adjustable)}."
        )
    names = outcome.check_names(usual if parameters is None else parameters)
    for name in names:
        arguments.one_of(f"parameter of {model.name}", name, adjustable)

    measured = {name: ~np.isnan(getattr(data, name) + data.T) for name in PROPERTIES}
    counted = _counted(measured, properties)
    weights = np.stack([measured[name] & (name in counted) for name in PROPERTIES], 1).astype(float)
    if weights.sum() < len(names):
        raise ValueError(
            f"{len(names)} parameters cannot be fitted to {weights.sum():.0f} measured values."
        )
    if unused := (~weights.any(1)).sum():
        validity.warn(
            f"{unused} points have no T, or none of {', '.join(counted)}, and are left out.",
            DataWarning,
        )
    squared = arguments.one_of("objective", objective, OBJECTIVES) == "least-squares"
    goal = Objective(padded(weights, 0.0, SMALLEST_PADDING), np.array(squared))
    columns = {
        name: padded(getattr(data, name), np.nan, SMALLEST_PADDING) for name in ("T", *PROPERTIES)
    }
    minimiser = Minimiser(_Deviations(names), (_anonymous(model), columns), goal)
    start = minimiser.evaluate(np.array([np.ravel(model.parameters[name])[0] for name in names]))
    _check_plausible(model, start.residuals, measured)
    return outcome.conclude(model, data, names, measured, goal, minimiser.minimise(start))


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
        values = np.asarray(residuals.values)[: len(rows), column][
            rows & residuals.solved[: len(rows)]
        ]
        # The simplest equations are themselves far off at low temperatures, so take the best point.
        if len(values) and np.abs(np.log1p(values)).min() > np.log(IMPLAUSIBLE_RATIO):
            validity.warn(
                f"Every {name} in the data is far from the model's. Check the fluid and the units.",
                DataWarning,
            )


def _anonymous(model: Model) -> Model:
    """Without the labels that would make each fluid a compilation of its own."""
    static, (components, *numbers) = model.tree_flatten()[::-1]
    kept = {name: getattr(components[0], name) for name in ("Tc", *family_of(model).constants)}
    return Model.tree_unflatten(static, ((type(components[0])("fluid", **kept),), *numbers))


@dataclasses.dataclass(frozen=True)
class _Deviations:
    """Relative errors in pressure, in the two molar volumes and in the heat of vaporisation."""

    names: tuple[str, ...]

    def __call__(self, parameters: Array, given: tuple[Model, Fields]) -> Residuals:
        model, data = given
        found = saturation(
            model.replace(**dict(zip(self.names, parameters, strict=True))), T=data["T"]
        )
        ratios = [getattr(found, name) / data[name] for name in PROPERTIES]
        values = jnp.stack([ratios[0], 1 / ratios[1], 1 / ratios[2], ratios[3]], 1) - 1
        return Residuals(jnp.where(jnp.isnan(values), 0, values), found.ok, found.ok)
