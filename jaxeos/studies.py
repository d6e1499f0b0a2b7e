"""Fits that take their data or their components from the databank."""

from collections.abc import Sequence
from typing import Any

from jaxeos.databank import constants as databank
from jaxeos.databank.models import model as named_model
from jaxeos.databank.reference import reference_saturation
from jaxeos.fitting import entries, mixture
from jaxeos.fitting.comparison import Comparison
from jaxeos.fitting.measurements import MixtureData, SaturationData
from jaxeos.fitting.mixture import OBJECTIVES, USUAL
from jaxeos.fitting.outcome import Fit
from jaxeos.fitting.pure import pure_system
from jaxeos.models import arguments, options
from jaxeos.models.component import Component
from jaxeos.models.family import Family
from jaxeos.models.model import Model, check_model, family_of, label_of
from jaxeos.models.parameter import INTERACTIONS
from jaxeos.models.registry import find_variant

DEFAULT_MODELS = ("pr", "pt", "ptv", "chen", "phsgeos")


def fit_pure(
    model: Model,
    data: SaturationData | None = None,
    parameters: str | Sequence[str] | None = None,
    objective: str = "absolute",
    *,
    properties: Sequence[str] | None = None,
) -> Fit:
    """Fit a pure fluid's parameters or constants to its saturation curve.

    Args:
        model: Of one component.
        data: By default, the databank's correlations.
        parameters: Names, or elements such as "twu[0]". By default the model's usual ones.
        objective: The sum of the sizes ("absolute") or squares ("least-squares") of the relative
            errors. A density's is that of its molar volume.
        properties: By default "P" and "rho_liquid"; also "rho_vapor" and "h_vap".

    Returns:
        The fitted model, the values with their standard errors, and `aad` for each property.

    Examples:
        >>> print(f"{jx.fit_pure(jx.model('geos', 'propane')).aad['P']:.1f} %")
        0.3 %
    """
    check_model(model)
    if len(model.components) != 1:
        raise ValueError(
            f"fit_pure is for one fluid, but this model has {len(model.components)} components."
        )
    if data is not None and not isinstance(data, SaturationData):
        raise TypeError(
            f"Expected data from read_saturation or SaturationData, not {type(data).__name__}."
        )
    points = reference_saturation(model.components[0]) if data is None else data
    return pure_system(model, points, parameters, objective, properties).fit()


def compare(
    data: MixtureData | Sequence[MixtureData],
    models: Sequence[str | Model] = DEFAULT_MODELS,
    parameters: str | Sequence[str] = USUAL,
    objective: str = "absolute",
    *,
    components: Sequence[str | Component] | None = None,
    **sigmas: Any,
) -> Comparison:
    """Fit each model as `fit` does, and rank them.

    Args:
        data: As for `fit`.
        models: Names, such as "pr" or "tc-pr:residual-wilson", or models.
        parameters: As for `fit`. A model is fitted on those that it has, and one with no natural
            parameter is judged as it is.
        objective: As for `fit`.
        components: For the models given by name. By default the data's.
        **sigmas: `sigma_P`, `sigma_y` and `weights`, as for `fit`.

    Returns:
        The fits, in order of Schwarz's criterion `bic`, which charges for each parameter; or of
        the objective, if `parameters` lists only kij, lij and dkij_dT. A model that cannot
        describe these fluids is in `refused`.

    Examples:
        >>> data = jx.VLEData(T=243.15, P=[1.31e6, 1.69e6], x=[0.1, 0.5])
        >>> sorted(jx.compare(data, ["pr", "srk"], components=["CO2", "ethane"]).fits)
        ['pr', 'srk']
    """
    listed = [models] if isinstance(models, str | Model) else list(models)
    labels = check_request(listed, parameters, objective)
    named = [item.components for item in mixture.data_sets(data) if item.components]
    fluids = (
        max(named, key=len, default=None) if components is None else databank.resolve(components)
    )
    if fluids is None and not all(isinstance(item, Model) for item in listed):
        raise ValueError("The data do not name their components: give components=[first, second].")
    fits, refused = {}, {}
    for label, item in zip(labels, listed, strict=True):
        try:
            model = item if isinstance(item, Model) else named_model(item, fluids or ())
            names = mixture.named(model, parameters)
            adjustable = {*entries.adjustable(family_of(model)), "translation"}
            kept = [name for name in names if entries.split(name)[0] in adjustable]
            fits[label] = mixture.fit_named(model, data, kept or names, objective, **sigmas)
        except ValueError as reason:
            refused[label] = str(reason)
    is_classical = parameters != USUAL and {*entries.check_names(parameters)} <= {*INTERACTIONS}
    order = sorted(
        fits, key=lambda label: getattr(fits[label], "objective" if is_classical else "bic")
    )
    return Comparison({label: fits[label] for label in order}, refused)


def check_request(
    models: Sequence[str | Model], parameters: str | Sequence[str], objective: str
) -> list[str]:
    """A distinct label for each model. A mistake here is no refusal."""
    labels, families = zip(*map(_described, models), strict=True) if models else ((), ())
    known = [
        *INTERACTIONS,
        *(name for family in families for name in entries.adjustable(family)),
        "translation",
        entries.NATURAL,
    ]
    for name in entries.check_names(parameters):
        arguments.one_of("parameter to fit", entries.split(name)[0], list(dict.fromkeys(known)))
    arguments.one_of("objective", objective, OBJECTIVES)
    repeats = [labels[:index].count(label) for index, label in enumerate(labels)]
    return [
        f"{label} ({count + 1})" if count else label
        for label, count in zip(labels, repeats, strict=True)
    ]


def _described(model: str | Model) -> tuple[str, Family]:
    if isinstance(model, Model):
        return label_of(model), family_of(model)
    family, choices = find_variant(model)
    chosen = options.variant(family, options.choose(family, (), choices, 2), False)
    return ":".join([family.name, *choices.values()]), chosen
