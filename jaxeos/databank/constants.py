"""Components from the constants of the `chemicals` databank."""

import os
from collections.abc import Sequence
from typing import Any

from jaxeos.databank import critical, estimates, heat_capacity, structures
from jaxeos.databank.names import check_one_notation, identify, is_known
from jaxeos.fitting.measurements import DataWarning
from jaxeos.models import arguments, validity
from jaxeos.models.component import CONSTANTS, Component

LOWEST_TC_OF_SALT = 800.0  # In K.


def component(name_or_cas: str, **constants: Any) -> Component:
    """A substance from the databank.

    Args:
        name_or_cas: Its name, formula, CAS number, SMILES, or a shorthand such as nC4 or R134a.
            For SMILES that the databank lacks, the constants are estimated.
        **constants: Any of `Component`'s, in SI units, in place of the databank's.

    Returns:
        The component. A doubtful name or an estimated constant draws a `DataWarning`.

    Examples:
        >>> jx.component("CO2").Tc
        304.1282
    """
    if not isinstance(name_or_cas, str):
        raise TypeError(
            f"A component is a name, formula or CAS number, or a Component, not {name_or_cas!r}."
        )
    for key in constants:
        if key not in (*CONSTANTS, "cp_ideal", "name"):
            raise TypeError(arguments.unknown("constant", key, [*CONSTANTS, "cp_ideal", "name"]))
    smiles = name_or_cas.strip().removeprefix("smiles=")
    if not is_known(name_or_cas) and (molecule := structures.parsed(smiles)):
        return _from_structure(smiles, molecule, constants)
    record = identify(name_or_cas)
    name, found = record.common_name.lower(), critical.constants(record.CASs)
    if "Tc" not in constants and _is_salt(record, found):
        raise ValueError(
            f"{name} is a salt or an ion, and electrolytes are not modelled. For an "
            "ionic liquid taken as one molecule, give its Tc, Pc and omega."
        )
    guessed = [
        key
        for key in ("Tc", "Pc")
        if found.sources.get(key) in critical.ESTIMATES and key not in constants
    ]
    if guessed:
        validity.warn(
            f"The databank's {' and '.join(guessed)} of {name}: estimated from its groups, not "
            "measured.",
            DataWarning,
        )
    elif found.doubt and not constants.keys() >= {"Tc", "Pc", "omega"}:
        validity.warn(
            f"The databank's constants of {name} are in doubt: {found.doubt}.", DataWarning
        )
    values = found.values | {"molar_mass": record.MW / 1000}
    if guessed and found.sources[guessed[0]] != critical.BY_STRUCTURE:
        values |= estimates.in_place_of(found.values, record.smiles, record.CASs)
    known = {
        key: value
        for key, value in values.items()
        if CONSTANTS[key][1] <= value <= CONSTANTS[key][2]
    }
    labels: dict[str, Any] = {"name": name, "cas": record.CASs, "formula": record.formula}
    if "cp_ideal" not in constants and (
        capacity := heat_capacity.ideal_gas(record.CASs, record.formula)
    ):
        labels |= {"cp_ideal": capacity.terms, "cp_range": capacity.range}
        if capacity.source == heat_capacity.ESTIMATE:
            validity.warn(
                f"The databank's cp_ideal of {name}: estimated from its groups, since the "
                "tabulated one is wrong.",
                DataWarning,
            )
    fields: dict[str, Any] = labels | known | constants
    return Component(**fields)


def _is_salt(record: Any, found: critical.Constants) -> bool:
    """The tables draw some volatile halides as ions, TiCl4 among them."""
    is_measured = found.sources.get("Tc") not in (None, *critical.ESTIMATES)
    is_volatile = is_measured and found.values["Tc"] < LOWEST_TC_OF_SALT
    return structures.is_salt(record.formula, record.smiles or "") and not is_volatile


def _from_structure(smiles: str, molecule: Any, constants: dict[str, Any]) -> Component:
    if reason := structures.why_not_molecular(molecule):
        raise ValueError(
            f"The SMILES {smiles} is {reason}, and only molecular fluids are modelled."
        )
    if structures.is_radical(molecule):
        raise ValueError(f"The SMILES {smiles} is a radical. Is a hydrogen missing in a bracket?")
    formula, mass = structures.formula_and_mass(molecule)
    fields: dict[str, Any] = {"name": smiles, "formula": formula, "molar_mass": mass} | constants
    return estimates.completed(Component(**fields), molecule)


def listed(components: Any) -> list[Any]:
    if components is None or isinstance(components, set | dict):
        raise TypeError(
            f"components must be a list of names or Components, in order, not {components!r}."
        )
    is_one = isinstance(components, str | os.PathLike | Component)
    items = [components] if is_one else list(components)
    validity.check_count(len(items))
    return items


def resolve(components: str | Component | Sequence[str | Component]) -> tuple[Component, ...]:
    items = listed(components)
    check_one_notation([item for item in items if isinstance(item, str)])
    return tuple(item if isinstance(item, Component) else component(item) for item in items)


def resolve_or_name(text: str | Component) -> Component:
    """For names found in a file: one that the databank lacks stays a bare name."""
    try:
        return resolve(text)[0]
    except ValueError:
        return Component(str(text))


def sources(cas: str, formula: str) -> dict[str, str]:
    """The databank's table for each constant that it has."""
    capacity = heat_capacity.ideal_gas(cas, formula)
    return critical.constants(cas).sources | ({"cp_ideal": capacity.source} if capacity else {})
