"""A model with other values, and the checks that they must pass."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from jaxeos.kernels.tracing import is_traced
from jaxeos.models import members, options, validity
from jaxeos.models.component import CONSTANTS, with_constants
from jaxeos.models.family import ValidityWarning
from jaxeos.models.parameter import INTERACTIONS, Parameter
from jaxeos.models.preparation import resolved
from jaxeos.models.record import (
    Labels,
    Own,
    Record,
    base_family,
    choices_of,
    contents_of,
    each_member,
    family_of,
    given_to,
    relabelled,
)
from jaxeos.models.resolution import Resolution


def checked(old: Own, changes: Mapping[str, Any]) -> Own:
    model = unchecked(old, **changes)
    family = family_of(model)
    for name in given_to(model).keys() & INTERACTIONS.keys() - family.used.keys():
        if not is_traced(given_to(model)[name]) and given_to(model)[name].any():
            raise ValueError(why_unused(model, name))
        if name in changes and is_traced(changes[name]):
            validity.warn(why_unused(model, name), ValidityWarning)
    if given_to(old) and changes.keys() <= {*family.names(lambda own: own.is_of_mixtures)}:
        vars(model).update(_cache=old._cache, _origin=old._origin)
        return model
    if not model.shape:
        observed = _within_limits(model, lambda: resolved(model))
    elif is_traced(found := resolved(model)):
        return model
    else:
        observed = {}
        for row, member in enumerate(each_member(model)):
            observed |= _within_limits(
                member, functools.partial(members.taken, found, model.shape, row)
            )
    if observed:
        return relabelled(model, choices=tuple(sorted((dict(family.chosen) | observed).items())))
    return model


def unchecked(model: Own, /, **changes: Any) -> Own:
    """As `replace`, but with no test of the limits, which a fit may pass on its way."""
    components, given, labels = contents_of(model)
    base, choices, provenance, traced_counts, defaulted, roster = labels
    count, stack = len(components), model.shape
    choices = options.choose(base, choices, changes, count, stack)
    family = options.variant(base, choices, "translation" in changes | given)
    options.check_names(base, family, changes)
    # Another temperature function or mixing rule leaves the former's parameters behind.
    outdated = [*changes, *(given.keys() - family.declared.keys())]
    provenance = provenance.without(outdated)
    if "group_names" in changes:
        names = tuple(np.asarray(changes["group_names"], object).tolist())
        provenance = provenance._replace(group_names=names)
    groups = len(provenance.group_names) or options.group_count(family, given | changes)
    sizes = {"n": count, "g": groups}
    values = options.updated(family, given, changes, sizes, stack)
    constants = {
        name: Parameter().checked(name, changes[name], sizes, stack)
        for name in changes.keys() & CONSTANTS.keys()
    }
    counts = changes.keys() & family.names(lambda parameter: parameter.kind == "count")
    traced_counts = (traced_counts - counts) | {name for name in counts if is_traced(values[name])}
    defaulted, roster = defaulted.difference(outdated), roster and roster.without(outdated)
    labels = Labels(base, choices, provenance, traced_counts, defaulted, roster)
    return model.tree_unflatten(labels, (with_constants(components, constants), values))


def why_unused(model: Record, name: str) -> str:
    return validity.unused(name, model.name, choices_of(model), family_of(model).fitting.natural)


def _within_limits(model: Record, resolve: Callable[[], Resolution]) -> dict[str, Any]:
    """Refuses one model or warns of it, and gives the choices that follow from what it does."""
    for component in model.components:
        dataclasses.replace(component)  # A new one checks its constants.
    if is_traced(found := resolve()):
        return {}
    family, variants = family_of(model), base_family(model).variants
    facts = validity.facts_of(family, model.components, found, given_to(model).keys())
    validity.check_limits(family, model.components, facts, found.derived)
    return variants.observed(facts) if variants else {}
