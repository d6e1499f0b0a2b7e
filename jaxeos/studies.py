"""Fits as users ask for them. Some take their data or their components from the databank."""

import numbers
from collections.abc import Sequence
from typing import Any

from jax.typing import ArrayLike

from jaxeos.databank import constants as databank
from jaxeos.databank.computed import points_from
from jaxeos.databank.models import model as named_model
from jaxeos.databank.reference import reference_saturation
from jaxeos.fitting import entries, mixture
from jaxeos.fitting.comparison import Comparison
from jaxeos.fitting.entries import NATURAL
from jaxeos.fitting.joint import fit_one
from jaxeos.fitting.measurements import MixtureData, SaturationData
from jaxeos.fitting.mixture import OBJECTIVES
from jaxeos.fitting.outcome import Fit
from jaxeos.fitting.plausibility import warn_of_splits
from jaxeos.fitting.pure import pure_system
from jaxeos.fitting.stacks import fit_stack, for_each
from jaxeos.fitting.system import System
from jaxeos.models import arguments, options
from jaxeos.models.component import Component
from jaxeos.models.family import Family
from jaxeos.models.model import Model
from jaxeos.models.parameter import INTERACTIONS
from jaxeos.models.record import check_model, count_of, family_of, label_of
from jaxeos.models.registry import find_variant

DEFAULT_MODELS = ("pr", "pt", "ptv", "chen", "phsgeos")


def fit(
    model: Model,
    data: Any,
    parameters: str | Sequence[str] = NATURAL,
    objective: str = "absolute",
    *,
    sigma_P: ArrayLike = 0.01,
    sigma_y: ArrayLike = 0.01,
    weights: Sequence[Any] | None = None,
) -> Fit:
    """Fit parameters to data of any kinds. It needs no start and no learning rate.

    Args:
        model: Any model, or a stack. Then `data` is a list with each member's, and so are
            `weights` and any sigma that is not one number.
        data: `VLEData`, `LLEData` or `MixingEnthalpyData`, or a list of them. A set that names
            its components may have only some of the model's. For one fluid, `SaturationData`.
            A model of one or two components, such as a reference equation, gives computed points.
        parameters: Such as "kij", "lij", "dkij_dT", "wilson_A" or "tau_A", for every pair that
            the data have; or one element, as `kij[0][2]`. Left out, or as "natural", they are the
            model's own, which for most is kij. A component's constant or parameter is "omega" for
            each, or `omega[1]` for one. "weights" are common to all members of a stack.
        objective: For vapour-liquid points, the mean of |ΔP/P| + |Δy| ("absolute"), of |ΔP/P|
            ("pressure") or of their squares over the sigmas ("least-squares"); or of the relative
            errors in x and y of a flash at the measured T and P ("composition").
        sigma_P: The relative uncertainty of P, for all points or for each.
        sigma_y: The uncertainty of y, likewise.
        weights: For each data set, how much its points count.

    Returns:
        The fitted model, the values with their standard errors, and the residuals. For a stack,
        a `StackFit`.

    Examples:
        >>> data = jx.VLEData(T=243.15, P=[1.31e6, 1.69e6], x=[0.1, 0.5])
        >>> print(f"{jx.fit(jx.model('pr', ['CO2', 'ethane']), data).values['kij']:.2f}")
        0.12
    """
    check_model(model)
    if not model.shape:
        found = fit_one(_system(model, data, parameters, objective, sigma_P, sigma_y, weights))
        warn_of_splits(found.model, found.data)
        return found
    given = {"data": data, "sigma_P": sigma_P, "sigma_y": sigma_y, "weights": weights}
    is_common = {
        name: value is None or isinstance(value, numbers.Real) for name, value in given.items()
    }
    each = [for_each(name, value, model, is_common[name]) for name, value in given.items()]

    def system_of(member: Model, at: int) -> System:
        own, *settings = (values[at] for values in each)
        return _system(member, own, parameters, objective, *settings)

    return fit_stack(model, system_of)


def _system(model: Model, data: Any, parameters: Any, objective: str, *settings: Any) -> System:
    """The `settings` are the two sigmas and the weights of the data."""
    data = _as_points(data)
    if isinstance(data, SaturationData) and len(model.components) == 1:
        names = None if parameters == NATURAL else parameters
        (share,) = mixture.checked_shares(settings[-1], 1)
        kind, counted = ("absolute", ["P"]) if objective == "pressure" else (objective, None)
        return pure_system(model, data, names, kind, counted, share)
    if not (names := mixture.named(model, parameters)):
        raise ValueError(
            f"{model.name} predicts its interactions, and has no pair parameter to fit."
        )
    return mixture.mixture_system(model, data, names, objective, *settings)


def _as_points(data: Any) -> Any:
    return points_from(data) if isinstance(data, Model) else data


def fit_pure(
    model: Model,
    data: SaturationData | Model | Sequence[SaturationData | Model] | None = None,
    parameters: str | Sequence[str] | None = None,
    objective: str = "absolute",
    *,
    properties: Sequence[str] | None = None,
) -> Fit:
    """Fit a pure fluid's parameters or constants to its saturation curve.

    Args:
        model: Of one component, or a stack of such, which is fitted as by `fit`.
        data: By default, the databank's correlations. A model, such as a reference equation,
            gives its computed curve. For a stack, a list with each member's.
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
    if count_of(model) != 1:
        raise ValueError(
            f"fit_pure is for one fluid, but this model has {count_of(model)} components."
        )
    each = for_each("data", data, model, is_common=data is None)

    def system_of(member: Model, at: int) -> System:
        points = reference_saturation(member.components[0]) if each[at] is None else each[at]
        if not isinstance(points := _as_points(points), SaturationData):
            kind = type(points).__name__
            raise TypeError(f"Expected data from read_saturation or SaturationData, not {kind}.")
        return pure_system(member, points, parameters, objective, properties)

    return fit_stack(model, system_of) if model.shape else fit_one(system_of(model, 0))


def compare(
    data: MixtureData | Sequence[MixtureData] | Model,
    models: Sequence[str | Model] = DEFAULT_MODELS,
    parameters: str | Sequence[str] = NATURAL,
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
    points = _as_points(data)
    named = [item.components for item in mixture.data_sets(points) if item.components]
    fluids = (
        max(named, key=len, default=None) if components is None else databank.resolve(components)
    )
    if fluids is None and not all(isinstance(item, Model) for item in listed):
        raise ValueError("The data do not name their components: give components=[first, second].")
    fits, refused = {}, {}
    for label, item in zip(labels, listed, strict=True):
        try:
            model = item if isinstance(item, Model) else named_model(item, fluids or (), 0.0)
            names = mixture.named(model, parameters)
            adjustable = {*entries.adjustable(family_of(model)), "translation"}
            kept = [name for name in names if entries.split(name)[0] in adjustable]
            fits[label] = fit_one(
                mixture.mixture_system(model, points, kept or names, objective, **sigmas)
            )
        except ValueError as reason:
            refused[label] = str(reason)
    is_classical = {*entries.check_names(parameters)} <= {*INTERACTIONS}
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
        NATURAL,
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
        check_model(model, "compare")
        return label_of(model), family_of(model)
    family, choices = find_variant(model)
    chosen = options.variant(family, options.choose(family, (), choices, 2), False)
    return ":".join([family.name, *choices.values()]), chosen
