"""Refusing a model that cannot exist, and warning of one beyond its range."""

import os
import sys
import warnings
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from jaxeos.kernels.tracing import is_traced
from jaxeos.models.component import CONSTANTS, Component
from jaxeos.models.family import Family, Limit, ValidityWarning
from jaxeos.models.form import Parameters
from jaxeos.models.resolution import Resolution

MOST_COMPONENTS = 100
_PACKAGE = os.path.dirname(os.path.dirname(__file__))


def check_count(count: int) -> None:
    if count > MOST_COMPONENTS:
        raise ValueError(
            f"{count} components are over the limit of {MOST_COMPONENTS}. Lump the scarce ones "
            "into pseudo-components."
        )


def check_distinct(components: Sequence[Component]) -> None:
    if not components:
        raise ValueError("A model needs at least one component.")
    names = [component.name for component in components]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(
                f"The component {name} is listed twice. List it once or, to split it on purpose, "
                "give each part its own name: dataclasses.replace(component, name=...)."
            )


def check_present(components: Sequence[Component], name: str, purpose: str) -> None:
    for component in components:
        if getattr(component, name) is None:
            meaning = CONSTANTS[name][0] if name in CONSTANTS else "ideal-gas heat capacity"
            maker = "component" if component.cas else "Component"
            raise ValueError(
                f"{purpose} needs {name}, the {meaning}, which is missing for {component.name}. "
                f"Give it as jaxeos.{maker}({component.name!r}, {name}=...)."
            )


def facts_of(
    family: Family, components: Sequence[Component], found: Resolution, given: Collection[str]
) -> Parameters:
    """What a family's `limits` see."""

    def where_known(name: str) -> np.ndarray:
        values = (getattr(component, name) for component in components)
        return np.array(
            [np.nan if value is None or is_traced(value) else value for value in values]
        )

    facts = {name: where_known(name) for name in ("dipole", "molar_mass")}
    facts |= {**found.known, **found.common, **found.derived}
    return Parameters(**facts, **dict(family.chosen), given=set(given))


def check_limits(
    family: Family, components: Sequence[Component], facts: Parameters, derived: dict[str, Any]
) -> None:
    limits = list(family.limits(facts))
    limits += [
        Limit(
            ~np.isfinite(value).all(tuple(range(1, value.ndim))),
            f"its {name} has no real value for these constants",
            fatal=True,
        )
        for name, value in derived.items()
    ]
    names = np.array([component.name for component in components])
    causes = []
    for limit in limits:
        beyond = ", ".join(names[np.broadcast_to(limit.exceeded, names.shape)])
        if beyond and limit.fatal:
            raise ValueError(
                f"The model {family.name} has no parameters for {beyond}: {limit.cause}."
            )
        if beyond:
            causes.append(f"for {beyond}, {limit.cause}")
    if causes:
        warn(f"The model {family.name} is outside its range: {'; '.join(causes)}.", ValidityWarning)


def warn_if_unfelt(
    family: Family, name: str, given: Collection[str], kept: Collection[str]
) -> None:
    """Of a changed constant whose work is done by `given` parameters, some of which are `kept`."""
    standing = [key for key in family.names(lambda own: name in own.follows) if key in kept]
    if standing and name not in family.needed_constants(given):
        warn(
            f"Another {name}, the {CONSTANTS[name][0]}, changes nothing in {family.name}, which "
            f"keeps its coefficients {' and '.join(standing)}. Replace those too, or make the "
            "model anew from a component with these constants.",
            ValidityWarning,
        )


def unused(parameter: str, name: str, choices: dict[str, str], natural: Sequence[str]) -> str:
    setting = "".join(f" with {key}={word!r}" for key, word in choices.items() if key != "alpha")
    if parameter == "lij":
        return f"The model {name}{setting} has its own rule for b, so it has no lij."
    instead = f" Its pairs have {' and '.join(natural)}." if natural else ""
    return f"The model {name}{setting} has no {parameter}, which must be 0.{instead}"


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the user's line, however deep in the package the cause was found."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
