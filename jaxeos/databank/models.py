"""Models from names alone: what is not given is looked up, and its source is recorded."""

import itertools
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxeos.databank import cubic_parameters, default_pairs, pairs, regression
from jaxeos.databank.constants import component, resolve
from jaxeos.databank.equations import assembly
from jaxeos.databank.learned import ensemble, predicted_kij, prediction, volatility
from jaxeos.fitting.measurements import DataWarning
from jaxeos.kernels.tracing import is_traced
from jaxeos.models import options as model_options
from jaxeos.models import registry, validity
from jaxeos.models.component import CONSTANTS, Component, with_constants
from jaxeos.models.editing import why_unused
from jaxeos.models.family import Family, ValidityWarning
from jaxeos.models.model import Model, build
from jaxeos.models.parameter import Parameter
from jaxeos.models.preparation import component_model
from jaxeos.models.provenance import Sources, abridged
from jaxeos.models.record import credited, family_of, label_of

Options = dict[str, Any]


def model(
    name: str,
    components: str | Component | Sequence[str | Component],
    kij: Any = None,
    lij: Any = None,
    **options: Any,
) -> Model:
    """An equation of state for these components. Names are enough for every built-in one.

    Args:
        name: One of `model_names()`. Choices may follow it, as in "tc-pr:residual-wilson".
            "predictive" needs no pair parameter: it predicts its own from the molecules.
        components: Names, formulas, CAS numbers, SMILES or `Component`s, in order.
        kij: By default the best constant that we have for each pair of known substances: fitted,
            published or predicted; but 0 if you give a mixing rule or another pair parameter.
            Or one number for every unlike pair, a symmetric matrix, "databank" for ChemSep's, or
            "predicted", with a slope. With `dkij_dT`, kij(T) = kij + dkij_dT (T − 298.15 K).
        lij: A number or a matrix, for the covolume. By default 0.
        **options: The model's own, and constants, in SI units: one value, or one for each
            component or pair. `translation`, in m³/mol or "fitted", suits any model; pr and srk
            take `alpha` and `mixing`.

    Returns:
        The model. Its `sources` say where each parameter came from. Outside the equation's range,
        it draws one `ValidityWarning`.

    Examples:
        >>> jx.model("pr", ["methane", "decane"], kij="databank").kij.tolist()
        [[0.0, 0.0411], [0.0411, 0.0]]
        >>> jx.model("cpa", ["water", "methanol"]).parameters["sites"].tolist()
        [[2.0, 2.0], [1.0, 1.0]]
    """
    family, choices = registry.find_variant(name)
    given = choices | {key: own for key, own in (("kij", kij), ("lij", lij)) if own is not None}
    given |= options
    options = {"kij": 0.0, "lij": 0.0} | given
    sources: Sources = {}
    if family.found_in("reference equation") and "terms" not in options:
        components, published, sources = assembly.assemble(family.name, components, options)
        options |= published
    fluids = resolve(components)
    validity.check_distinct(fluids)
    kij_source = _asks(options, "kij", "databank", "predicted")
    if fits_translation := _asks(options, "translation", "fitted"):
        options["translation"] = 0.0
    if kij_source == "databank":
        options["kij"], sources["kij"] = pairs.kij_matrix(fluids)
    elif kij_source:
        options["kij"] = 0.0
    if learned := family.found_in("network"):
        fluids = tuple(map(prediction.admitted, fluids))
    found, their_sources = _looked_up(family, fluids, options)
    options, sources = options | found, sources | their_sources
    made = build(family, fluids, **options)
    if fits_translation:
        made, sources["translation"] = _with_fitted_translation(made)
    if kij_source == "databank":
        _check_table(made, sources["kij"])
    elif kij_source:
        made, sources["kij"] = _with_predicted_kij(made, options)
        sources["dkij_dT"] = sources["kij"]
    if (wanted := [name for name in learned if name not in options]) and len(fluids) > 1:
        predicted = prediction.predict(_plain(made), ensemble.shipped())
        made = made.replace(**{name: predicted.parameters[name] for name in wanted})
        sources |= dict.fromkeys(wanted, predicted.notes)
    if len(fluids) > 1 and _takes_default_pairs(family, made, given):
        made, sources = _with_default_pairs(made, given, sources)
    return credited(made, sources) if sources else made


def _takes_default_pairs(family: Family, made: Model, given: Options) -> bool:
    """Not once the user has had any say in the pairs, nor for the user's own equation."""
    declared = family_of(made).declared
    has_say = "mixing" in given or any(
        key in declared and declared[key].is_of_pairs for key in given
    )
    return not has_say and registry.is_built_in(family)


def _with_default_pairs(made: Model, given: Options, sources: Sources) -> tuple[Model, Sources]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ValidityWarning)  # Any has been given already.
        if "gamma_T" in sources:
            made, theirs = default_pairs.reducing(_plain(made), sources, _teacher)
            return made, sources | theirs
        if not family_of(made).rests_on_kij or not any(
            own.cas or own.formula for own in made.components
        ):
            return made, sources
        is_stock = given.keys() <= {"translation"}
        kij, notes = default_pairs.kij(_untraced(made, given), is_stock, _teacher)
        return made.replace(kij=kij), sources | {"kij": notes}


def _untraced(made: Model, given: Options) -> Model:
    """Under `jit` or `grad`, with the databank's numbers in place of the traced ones."""
    if not is_traced(made):
        return made
    fluids = [
        component(own.cas, name=own.name) if own.cas and is_traced(own) else own
        for own in made.components
    ]
    plain = {key: value for key, value in given.items() if not is_traced(value)}
    return _plain(model(made.name, fluids, 0.0, **plain))


def _teacher(fluids: Sequence[Component]) -> Model:
    return model("predictive", fluids, translation=0.0)


def _asks(options: Options, name: str, *words: str) -> str | None:
    """The word that stands in place of the option's numbers, if one does."""
    if not isinstance(value := options.get(name), str):
        return None
    if value not in words:
        choices = " or ".join(map(repr, words))
        raise TypeError(
            f"{name} must be a number, an array of numbers or {choices}, not {value!r}."
        )
    return value


def _with_fitted_translation(made: Model) -> tuple[Model, dict[str, str]]:
    with warnings.catch_warnings(action="ignore", category=ValidityWarning):
        pure = [_plain(component_model(made, at)) for at in range(len(made.components))]
        values, notes = zip(*map(cubic_parameters.fitted_translation, pure), strict=True)
        return made.replace(translation=values), _by_name(made.components, notes)


def _with_predicted_kij(made: Model, options: Options) -> tuple[Model, dict[str, str]]:
    if "kij" not in family_of(made).used:
        raise ValueError(why_unused(made, "kij"))
    if "dkij_dT" in options:
        raise TypeError("kij='predicted' comes with its own dkij_dT. Change that with replace.")
    if len(made.components) == 1:
        return made, {}
    with warnings.catch_warnings(action="ignore", category=ValidityWarning):
        predictive = _teacher(_plain(made).components)
        places = np.array([*itertools.combinations(range(len(made.components)), 2)])
        found = predicted_kij.matched(made, predictive, places, has_slope=True)
        kij, slope = np.zeros((2, *made.kij.shape))
        kij[*places.T], slope[*places.T] = found.kij, found.slope
        made = made.replace(kij=kij + kij.T, dkij_dT=slope + slope.T)
    return made, predicted_kij.notes(made, predictive, places, found.miss)


def _check_table(made: Model, sources: dict[str, str]) -> None:
    suits = family_of(made).fitting.tabulated_kij
    if suits == "not":
        raise ValueError(
            f"The databank's kij are for pr with the classical rule, and mean nothing in "
            f"{label_of(made)}. Fit its own with jaxeos.fit."
        )
    if suits == "roughly":
        validity.warn(
            f"The databank's kij were fitted with pr, and are only rough for {made.name}.",
            DataWarning,
        )
    if screened := [pair for pair, source in sources.items() if source == pairs.SCREENED]:
        validity.warn(f"The kij of {'; '.join(screened)} is {pairs.SCREENED}.", DataWarning)
    if missing := [pair for pair, source in sources.items() if source == pairs.NO_KIJ]:
        validity.warn(
            f"The databank has no kij for {abridged(missing)}, so 0 is assumed.",
            DataWarning,
        )


def _plain(item: Any) -> Any:
    """What a look-up reads must be numbers."""
    if is_traced(item):
        raise TypeError(
            "Parameters cannot be looked up for traced values. Make the model first, and change "
            "it with model.replace(...) inside jit or grad."
        )
    return item


def _by_name(fluids: Sequence[Component], notes: Sequence[str]) -> dict[str, str]:
    return {fluid.name: note for fluid, note in zip(fluids, notes, strict=True)}


def _looked_up(
    family: Family, fluids: Sequence[Component], given: Options
) -> tuple[Options, Sources]:
    """The parameters that name a source, and were not given."""
    sizes = {"n": len(fluids)}
    choices = model_options.choose(family, (), given, len(fluids))
    variant = model_options.variant(family, choices, False)
    # Before the look-ups, which may be slow or fail for want of the misspelt option.
    model_options.check_names(family, variant, given)
    values: Options = {}
    sources: Sources = {}
    if (tables := variant.found_in("group tables")) and len(fluids) > 1:
        values, sources = pairs.group_tables(family.name, tables, fluids, given)
    of_each = {"cubic tables": _of_cubic, "regression": _regressed}
    look_ups = {of_each[own.source] for own in variant.used.values() if own.source in of_each}
    if not look_ups:
        return values, sources

    def checked(declared: dict[str, Parameter]) -> Options:
        names = declared.keys() & given.keys()
        return {
            name: model_options.checked(name, declared[name], given[name], sizes) for name in names
        }

    fluids = with_constants(fluids, checked(dict.fromkeys(CONSTANTS, Parameter())))
    own = checked({name: own for name, own in variant.used.items() if own.is_of_components})
    (look_up,) = look_ups
    rows = [
        look_up(family, variant, fluid, {name: own[name][at] for name in sorted(own)})
        for at, fluid in enumerate(fluids)
    ]
    for name in rows[0]:
        values[name], notes = zip(*(row[name] for row in rows), strict=True)
        sources[name] = _by_name(fluids, notes)
    return values, sources


def _of_cubic(
    family: Family, variant: Family, fluid: Component, own: Options
) -> dict[str, tuple[Any, str]]:
    wanted = [name for name in variant.found_in("cubic tables") if name not in own]
    found: dict[str, tuple[Any, str]] = {}
    if not wanted:
        return found
    with warnings.catch_warnings(action="ignore", category=ValidityWarning):
        pure = build(family, [_plain(fluid)], **dict(variant.chosen), **_plain(own))
        for name in wanted:
            if name == "translation":
                is_tabulated = found.get("twu", (0, ""))[1] == cubic_parameters.TWU_SOURCE
                found[name] = cubic_parameters.usual_translation(pure, is_tabulated)
                continue
            if family.found_in("network"):  # As it was trained.
                found[name] = volatility.temperature_function(pure)
            else:
                found[name] = cubic_parameters.temperature_function(pure, name)
            pure = pure.replace(**{name: found[name][0]})
    return found


def _regressed(
    family: Family, _: Family, fluid: Component, own: Options
) -> dict[str, tuple[Any, str]]:
    names = regression.NAMES[family.name]
    if own.keys() >= set(names.physical):  # A set belongs together, so none of ours is added.
        return {}
    # Our tabulated sets are those of a molecule with no multipoles.
    held = {name: value for name, value in _plain(own).items() if name in names.every or value}
    found = regression.parameters(family.name, _plain(fluid), held)
    notes = dict.fromkeys(names.every, found.description)
    notes["sites"] = "its structure" if fluid.cas else "assumed to be none"
    notes[names.bonds.energy] = "typical of its kind of bond"
    if not np.all(found.values["sites"]):
        notes |= dict.fromkeys((names.bonds.energy, names.bonds.volume), "no bonds")
    return {name: (found.values[name], notes[name]) for name in names.every if name not in own}
