"""Components and models from the constants of the `chemicals` databank."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxeos.databank.names import identify
from jaxeos.fitting.measurements import DataWarning
from jaxeos.models import arguments, validity
from jaxeos.models.component import CONSTANTS, Component
from jaxeos.models.ideal_gas import EINSTEIN_TEMPERATURES, POLYNOMIAL_TERMS, HeatCapacity, R
from jaxeos.models.model import Model, build
from jaxeos.models.registry import find_family

_LOOKUPS = {"Tc": "Tc", "Pc": "Pc", "omega": "omega", "Vc": "Vc", "dipole": "dipole_moment"}
_ESTIMATES = {"JOBACK", "WILSON_JASPERSON", "FEDORS"}
HOTTEST_CP_FIT = 1500.0


def component(name_or_cas: str, **constants: Any) -> Component:
    """A substance by name, formula, CAS number or shorthand. `constants` replace the databank's."""
    if not isinstance(name_or_cas, str):
        raise TypeError(
            f"A component is a name, formula or CAS number, or a Component, not {name_or_cas!r}."
        )
    for key in constants:
        if key not in (*CONSTANTS, "cp_ideal", "name"):
            raise TypeError(arguments.unknown("constant", key, [*CONSTANTS, "cp_ideal", "name"]))
    record = identify(name_or_cas)
    found = _look_up(record.CASs, record.common_name.lower(), record.formula, record.MW)
    guessed = [
        key
        for key in ("Tc", "Pc")
        if sources(record.CASs).get(key) in _ESTIMATES and key not in constants
    ]
    if guessed:
        validity.warn(
            f"The databank's {' and '.join(guessed)} of {found.name}: estimated from "
            "its groups, not measured.",
            DataWarning,
        )
    return dataclasses.replace(found, **constants)


def model(
    name: str,
    components: str | Component | Sequence[str | Component],
    kij: Any = 0.0,
    lij: Any = 0.0,
    **options: Any,
) -> Model:
    """An equation of state, from `model_names()`, for these components.

    `kij`, `lij` and `dkij_dT` are one number for every unlike pair, or a symmetric matrix.
    The other options are one number, or one for each component.
    """
    return build(find_family(name), resolve(components), kij=kij, lij=lij, **options)


def resolve(components: str | Component | Sequence[str | Component]) -> tuple[Component, ...]:
    if components is None or isinstance(components, set | dict):
        raise TypeError(
            f"components must be a list of names or Components, in order, not {components!r}."
        )
    listed = [components] if isinstance(components, str | Component) else components
    return tuple(item if isinstance(item, Component) else component(item) for item in listed)


def resolve_or_name(text: str | Component) -> Component:
    """For names found in a file: one that the databank lacks stays a bare name."""
    try:
        return resolve(text)[0]
    except ValueError:
        return Component(str(text))


@functools.cache
def sources(cas: str) -> dict[str, str]:
    """The databank's table for each constant that it has."""
    import chemicals

    methods = {
        key: getattr(chemicals, f"{lookup}_methods")(cas) for key, lookup in _LOOKUPS.items()
    }
    return {key: found[0] for key, found in methods.items() if found}


@functools.cache
def _look_up(cas: str, name: str, formula: str, molar_mass: float) -> Component:
    import chemicals

    values = {key: getattr(chemicals, lookup)(cas) for key, lookup in _LOOKUPS.items()} | {
        "molar_mass": molar_mass / 1000
    }
    known = {
        key: value
        for key, value in values.items()
        if value is not None and CONSTANTS[key][1] <= value <= CONSTANTS[key][2]
    }
    return Component(name, cas=cas, formula=formula, cp_ideal=_heat_capacity(cas, formula), **known)


def correlated_heat_capacity(cas: str) -> tuple[np.ndarray, np.ndarray] | None:
    """Temperatures over the range of the TRC or Poling correlation, and its cp at them."""
    from chemicals import heat_capacity

    for table, function, terms in (
        (heat_capacity.TRC_gas_data, heat_capacity.TRCCp, 8),
        (heat_capacity.Cp_data_Poling, heat_capacity.Poling, 5),
    ):
        if cas in table.index:
            row = table.loc[cas]
            coefficients = [float(row[f"a{index}"]) for index in range(terms)]
            if np.isfinite([*coefficients, row.Tmin, row.Tmax]).all():
                T = np.geomspace(max(row.Tmin, 100), min(row.Tmax, HOTTEST_CP_FIT), 60)
                return T, np.array([function(value, *coefficients) for value in T.tolist()])
    return None


def _heat_capacity(cas: str, formula: str) -> HeatCapacity | None:
    """The correlation recast as Einstein terms, which integrate exactly and stay bounded."""
    if formula in ("He", "Ne", "Ar", "Kr", "Xe", "Rn"):
        return HeatCapacity.from_polynomial(2.5 * R)
    correlated = correlated_heat_capacity(cas)
    if correlated is None:
        return None
    T, cp = correlated
    u = np.array(EINSTEIN_TEMPERATURES) / T[:, None]
    terms = np.column_stack([np.ones(len(T)), (u / 2 / np.sinh(u / 2)) ** 2]) * R / cp[:, None]
    # A little damping keeps the coefficients, and so the extrapolation, tame.
    damping = 2e-3 * R / cp.mean() * np.eye(terms.shape[1])
    weights = np.linalg.lstsq(
        np.vstack([terms, damping]), np.pad(np.ones(len(T)), (0, len(damping)))
    )[0]
    return HeatCapacity(
        (float(R * weights[0]), *[0.0] * (POLYNOMIAL_TERMS - 1)), tuple(weights[1:].tolist())
    )
