"""Estimates of what was never measured: a saturation curve, and a molecule's constants."""

import dataclasses
from typing import Any

import numpy as np

from jaxeos.databank import correlations, heat_capacity, structures
from jaxeos.fitting.measurements import DataWarning, SaturationData
from jaxeos.models import validity
from jaxeos.models.component import CONSTANTS, Component

# Beyond this many carbons, estimates from atoms run away, as they do for a fat.
LONG_CHAIN = 36
GREATEST_ERROR = 1.15  # Of an estimated Tc.
# The share of an alkane's ω that the roundest molecule has, and what the most polar one adds to it.
ROUNDEST, MOST_POLAR = 0.45, 1.5


def saturation_curve(component: Component, T: np.ndarray) -> SaturationData:
    """Ambrose and Walton's (1989) pressures, and Yamada and Gunn's (1973) Rackett densities."""
    from chemicals import Ambrose_Walton, Yamada_Gunn

    for name in ("Tc", "Pc", "omega"):
        validity.check_present([component], name, "An estimate of the saturation curve")
    constants = component.Tc, component.Pc, component.omega
    P, v = (np.array([f(t, *constants) for t in T.tolist()]) for f in (Ambrose_Walton, Yamada_Gunn))
    return SaturationData(T, P, 1 / v)


def completed(component: Component, molecule: Any) -> Component:
    """With an estimate, and a warning, for the critical constants and cp that it lacks."""
    found: dict[str, Any] = {}
    if None in (component.Tc, component.Pc, component.omega):
        found |= _missing_constants(component, molecule)
    if component.cp_ideal is None and (capacity := heat_capacity.estimated(molecule)):
        found["cp_ideal"] = capacity.terms
        component = dataclasses.replace(component, cp_range=capacity.range)
    found = {key: value for key, value in found.items() if getattr(component, key) is None}
    if found:
        validity.warn(
            f"The {', '.join(found)} of {component.name}: estimated from its structure, not "
            "measured.",
            DataWarning,
        )
    return dataclasses.replace(component, **found)


def critical_constants(molecule: Any, boiling: float | None) -> dict[str, float]:
    """Wilson and Jasperson's (1996) Tc and Pc, and Lee and Kesler's (1975) ω; or nothing.

    They follow from the boiling point, which with None is estimated too.
    """
    from thermo.group_contribution import Joback, Wilson_Jasperson

    if boiling is None and (groups := Joback(molecule)).success:
        boiling = correlations.saturating_boiling_point(groups.Tb(groups.counts))
    if boiling is None:
        return {}
    # With thermo's second order, ketones and ethers come out up to 15 % too hot.
    Tc, Pc, *lacks_an_atom = Wilson_Jasperson(molecule, boiling, second_order=False)
    if any(lacks_an_atom):
        return {}
    # Our own curves, of Tb/Tc and of ω, carry the tables' alkanes on.
    carbons = max(correlations.alkane_carbons(boiling), LONG_CHAIN)
    alkanes_Tc, alkanes_omega = boiling / (1 - carbons**-0.63), 0.0865 * carbons**0.79
    if carbons > LONG_CHAIN and Tc.real < alkanes_Tc:
        return with_pressure(alkanes_Tc, alkanes_omega, boiling)
    return with_omega(Tc.real, Pc.real, boiling)


def with_omega(Tc: float, Pc: float, boiling: float) -> dict[str, float]:
    """Or nothing, if they are no fluid's."""
    from chemicals.acentric import LK_omega

    found = {"Tc": Tc, "Pc": Pc, "omega": LK_omega(boiling, Tc, Pc) if Tc > boiling else np.nan}
    is_sound = all(CONSTANTS[key][1] <= found[key] <= CONSTANTS[key][2] for key in found)
    return found | {"Tb": boiling} if is_sound else {}


def with_pressure(Tc: float, omega: float, boiling: float) -> dict[str, float]:
    """Likewise, with the Pc at which Lee and Kesler's curve boils there."""
    from chemicals.vapor_pressure import Lee_Kesler

    return with_omega(Tc, correlations.ATMOSPHERE / Lee_Kesler(boiling, Tc, 1.0, omega), boiling)


def in_place_of(guessed: dict[str, float], smiles: str | None, cas: str) -> dict[str, float]:
    """Our estimates, where the databank's own have run away; else nothing."""
    molecule = structures.parsed(smiles or "")
    own = molecule and critical_constants(molecule, correlations.boiling_point(cas))
    if not own or not has_run_away(guessed, own):
        return {}
    return {key: value for key, value in own.items() if key in CONSTANTS}


def has_run_away(given: dict[str, float], estimate: dict[str, float]) -> bool:
    """Whether Tc is further above the estimate than that can err, as a sum over groups can be."""
    return given.get("Tc", np.inf) > GREATEST_ERROR * estimate["Tc"]


def has_absurd_omega(given: dict[str, float]) -> bool:
    """Beside that of the alkane of the same size, which Tc/Pc measures."""
    alkanes = 0.0075 * (1e6 * given["Tc"] / given["Pc"]) ** 0.72
    omega = given.get("omega", alkanes)
    return not ROUNDEST * alkanes - 0.05 < omega < alkanes + MOST_POLAR


def _missing_constants(component: Component, molecule: Any) -> dict[str, float]:
    own = critical_constants(molecule, correlations.boiling_point(component.cas or ""))
    found = own and with_omega(component.Tc or own["Tc"], component.Pc or own["Pc"], own["Tb"])
    return {key: value for key, value in found.items() if key in CONSTANTS}
