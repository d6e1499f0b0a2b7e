"""Fits that take their data or their components from the databank."""

from collections.abc import Sequence
from typing import Any

from jaxeos.databank import constants as databank
from jaxeos.databank.reference import reference_saturation
from jaxeos.fitting.binary import OBJECTIVES, fit
from jaxeos.fitting.comparison import Comparison
from jaxeos.fitting.measurements import SaturationData, VLEData
from jaxeos.fitting.outcome import Fit, check_names
from jaxeos.fitting.pure import fit_saturation
from jaxeos.models import arguments
from jaxeos.models.component import Component
from jaxeos.models.model import INTERACTIONS, Model, equation_of, uses_lij
from jaxeos.models.registry import find_family

DEFAULT_MODELS = ("pr", "pt", "ptv", "chen", "phsgeos")


def fit_pure(
    model: Model,
    data: SaturationData | None = None,
    parameters: str | Sequence[str] | None = None,
    objective: str = "absolute",
    *,
    properties: Sequence[str] | None = None,
) -> Fit:
    """Fit a pure fluid's parameters or constants to `data`, or to the databank's correlations.

    The objective sums the sizes (`absolute`) or squares (`least-squares`) of the relative
    errors in `properties`: by default `P` and `rho_liquid`, and on request `rho_vapor` and
    `h_vap`. A density's error is that of its molar volume.
    """
    equation_of(model)
    if len(model.components) != 1:
        raise ValueError(
            f"fit_pure is for one fluid, but this model has {len(model.components)} components."
        )
    if data is not None and not isinstance(data, SaturationData):
        raise TypeError(
            f"Expected data from read_saturation or SaturationData, not {type(data).__name__}."
        )
    points = reference_saturation(model.components[0]) if data is None else data
    return fit_saturation(model, points, parameters, objective, properties)


def compare(
    data: VLEData,
    models: Sequence[str | Model] = DEFAULT_MODELS,
    parameters: str | Sequence[str] = ("kij",),
    objective: str = "absolute",
    *,
    components: Sequence[str | Component] | None = None,
    **sigmas: Any,
) -> Comparison:
    """Fit each model as `fit` does, and rank them by objective.

    A model given by name takes `components`, or else the data's. One that cannot describe
    these fluids is listed in `refused`, and one with no lij is fitted without it.
    """
    listed = [models] if isinstance(models, str | Model) else list(models)
    labels, names = check_request(listed, parameters, objective)
    if not isinstance(data, VLEData):
        raise TypeError(f"Expected data from read_vle or VLEData, not {type(data).__name__}.")
    fluids = data.components if components is None else databank.resolve(components)
    if fluids is None and not all(isinstance(item, Model) for item in listed):
        raise ValueError("The data do not name their components: give components=[first, second].")
    fits, refused = {}, {}
    for label, item in zip(labels, listed, strict=True):
        try:
            model = item if isinstance(item, Model) else databank.model(item, fluids or ())
            kept = [name for name in names if name != "lij" or uses_lij(model)]
            fits[label] = fit(model, data, kept or names, objective, **sigmas)
        except ValueError as reason:
            refused[label] = str(reason)
    return Comparison(dict(sorted(fits.items(), key=lambda pair: pair[1].objective)), refused)


def check_request(
    models: Sequence[str | Model], parameters: str | Sequence[str], objective: str
) -> tuple[list[str], list[str]]:
    """A distinct label for each model, and the parameters' names. A mistake here is no refusal."""
    names = [
        arguments.one_of("parameter to fit", name, INTERACTIONS) for name in check_names(parameters)
    ]
    arguments.one_of("objective", objective, OBJECTIVES)
    labels = [item.name if isinstance(item, Model) else find_family(item).name for item in models]
    repeats = [labels[:index].count(label) for index, label in enumerate(labels)]
    return [
        f"{label} ({count + 1})" if count else label
        for label, count in zip(labels, repeats, strict=True)
    ], names
