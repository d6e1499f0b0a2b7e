"""Parameters of cpa and pc-saft: regressed on saturation curves, beforehand or on demand."""

import contextlib
import csv
import functools
import math
import warnings
from collections.abc import Iterator, Mapping
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

from jaxeos.databank import correlations, estimates, molecules
from jaxeos.equilibrium.pure.curves import fluid_of
from jaxeos.equilibrium.pure.saturation import saturation
from jaxeos.fitting.measurements import DataWarning, SaturationData
from jaxeos.fitting.outcome import Fit
from jaxeos.fitting.pure import pure_system
from jaxeos.models import validity
from jaxeos.models.component import Component
from jaxeos.models.families import cpa, pc_saft
from jaxeos.models.families.associating import Bonds
from jaxeos.models.ideal_gas import R
from jaxeos.models.model import build
from jaxeos.models.registry import BUILT_IN

REDUCED_RANGE, POINTS = (0.5, 0.95), 24
# Where a bond's volume comes out beyond these, the data do not fix it.
BOND_VOLUMES = (5e-4, 1.0)
# Of a fluid with bonds: dispersion's share of the attraction, and the bond's volume.
STARTS = ((0.75, 0.02), (0.5, 0.1), (0.95, 0.003))
# In % of the pressure. Beyond it, other bonds than the typical are tried.
FAIR_ERROR = 1.5
QUANTUM_T = 45.0
CURVES = {
    "databank": "the databank's saturation curve",
    "estimate": "a saturation curve estimated by corresponding states",
    "CoolProp": "CoolProp's saturation curve",
    "critical point": "its critical point alone",
    "given": "the given saturation curve",
}


class Names(NamedTuple):
    physical: tuple[str, ...]
    bonds: Bonds

    @property
    def every(self) -> tuple[str, ...]:
        return *self.physical, "sites", self.bonds.energy, self.bonds.volume


NAMES = {
    module.PHYSICAL.name: Names(tuple(module.PHYSICAL.parameters), module.BONDS)
    for module in (cpa, pc_saft)
}


class Regression(NamedTuple):
    values: dict[str, Any]
    errors: tuple[float, float]  # Mean, in % of the pressure and of the liquid's volume.
    curve: str

    @property
    def description(self) -> str:
        (P, v), curve = self.errors, CURVES[self.curve]
        return f"regressed on {curve}, to {P:.2g} % in pressure and {v:.2g} % in liquid volume"


def parameters(name: str, component: Component, held: Mapping[str, Any]) -> Regression:
    """From the shipped table, unless it lacks the substance or differs from what is `held`."""
    found = _shipped(name, component)
    if found and all(
        np.array_equal(found.values.get(key, 0), value) for key, value in held.items()
    ):
        return found
    found = regress(name, component, held)
    validity.warn(
        f"The {name} parameters of {component.name} are not tabulated"
        f"{' with this ' + ' and '.join(held) if held else ''}, and were {found.description}.",
        DataWarning,
    )
    return found


def regress(
    name: str, component: Component, held: Mapping[str, Any], data: SaturationData | None = None
) -> Regression:
    """The sites and their energy follow from the molecule. The rest is fitted, but for `held`."""
    physical, (_, energy, unit, volume) = names = NAMES[name]
    data, curve = _curve(component) if data is None else (data, "given")
    bonds = molecules.hydrogen_bonds(component.cas) if component.cas else ()
    sites = held.get("sites", np.sum([(0, 0), *(bond.sites for bond in bonds)], 0))
    bond, associates = (bonds or molecules.BONDS[3:])[0], bool(np.all(sites))
    usual = {"sites": sites, energy: associates * bond.kelvins[name] * unit}
    if not associates or (bond.volumes and np.array_equal(sites, bond.sites)):
        usual[volume] = bond.volumes[name] if associates and bond.volumes else 0.0
    bounds = {"m": (1.0, math.inf), volume: BOND_VOLUMES}

    def fits(fixed: Mapping[str, Any]) -> Iterator[Fit]:
        fixed = {**usual, **fixed, **held}
        free = [key for key in (*physical, volume) if key not in fixed]
        for share, start_volume in STARTS if associates else [(1.0, 0.0)]:
            start = _start(name, component, data, share) | {volume: start_volume}
            # A start may have no liquid, or lead to no possible molecule.
            with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
                model = build(BUILT_IN[name], [component], **{**start, **fixed})
                found = pure_system(model, data, free, "least-squares", None).fit()
                limited = [(found.values[key], *bounds[key]) for key in bounds if key in free]
                if not found.n_failed and all(low <= at <= high for at, low, high in limited):
                    yield found

    found = list(fits({}))
    if min((fit.aad["P"] for fit in found), default=math.inf) > FAIR_ERROR:
        edges = [{volume: edge} for edge in BOND_VOLUMES if associates]
        edges += [{energy: share * usual[energy]} for share in (0.8, 1.2) if associates]
        edges += [{"m": 1.0}] * (name == "pc-saft")
        found += [fit for fixed in edges for fit in fits(fixed)]
    if not found and name == "pc-saft" and not associates and not held and data.T[-1] < QUANTUM_T:
        return _at_critical_point(component, data)
    if not found:
        raise ValueError(
            f"No {name} parameters could be regressed for {component.name}. Give "
            f"{', '.join(physical)} yourself, or fit them to your own data with fit_pure."
        )
    best = min(found, key=lambda fit: fit.objective)
    values = {key: best.model.parameters[key][0] for key in names.every}
    return Regression(values, (best.aad["P"], best.aad["rho_liquid"]), curve)


def _at_critical_point(component: Component, data: SaturationData) -> Regression:
    """A sphere with the true Tc and Pc, for a quantum fluid, which is met far above them."""
    unit = build(BUILT_IN["pc-saft"], [component], m=1.0, sigma=3e-10, epsilon_k=100.0)
    curves = fluid_of(unit).curves
    Tr, Pr = component.Tc / curves.Tc[0], component.Pc / curves.Pc[0]
    sphere = unit.replace(sigma=3e-10 * (Tr / Pr) ** (1 / 3), epsilon_k=100 * Tr)
    own = saturation(sphere, T=data.T)
    P, v = 100 * np.nanmean(np.abs([own.P / data.P - 1, data.rho_liquid / own.rho_liquid - 1]), 1)
    values = {key: sphere.parameters[key][0] for key in NAMES["pc-saft"].every}
    return Regression(values, (P, v), "critical point")


def _curve(component: Component) -> tuple[SaturationData, str]:
    validity.check_present([component], "Tc", "A regression")
    pressure, density = (
        function(component.cas) if component.cas else None
        for function in (correlations.vapor_pressure, correlations.liquid_density)
    )
    low, high = (share * component.Tc for share in REDUCED_RANGE)
    if pressure and pressure.low < 0.8 * component.Tc < pressure.high:
        low, high = max(low, pressure.low), min(high, np.nextafter(pressure.high, 0))
    T = np.linspace(low, high, POINTS)
    columns: Any = [correlations.sampled(curve, T) for curve in (pressure, density)]
    lacking = [np.isnan(column).mean() > 0.5 for column in columns]
    if any(lacking):
        estimate = estimates.saturation_curve(component, T)
        columns = np.where(np.c_[lacking], [estimate.P, estimate.rho_liquid], columns)
    return SaturationData(T, *columns), "estimate" if any(lacking) else "databank"


def _start(name: str, component: Component, data: SaturationData, share: float) -> dict[str, float]:
    """Rough values, where dispersion gives this share of the attraction and bonds the rest."""
    Tc, known = component.Tc, ~np.isnan(data.P + data.rho_liquid)
    T, P, density = data.T[known], data.P[known], data.rho_liquid[known]
    steepness = -np.polyfit(Tc / T, np.log(P), 1)[0]
    omega = max(steepness / 5.373 - 1, 0) * share**2
    volume = (1 / density[0]) * (1 - 0.9 * (T[0] / Tc - 0.5))
    if name == "cpa":
        b = 0.87 * volume
        return {"a0": 4.9 * share * b * R * Tc, "b": b, "c1": 0.48 + 1.5 * omega}
    m = 1 + 7 * omega
    sigma = (0.43 * volume / (math.pi / 6 * 6.02214076e23 * m)) ** (1 / 3)
    epsilon_k = math.sqrt(share) * 1.02 * Tc / (1.276 + 0.83 * math.log(m))
    return {"m": m, "sigma": sigma, "epsilon_k": epsilon_k}


def _shipped(name: str, component: Component) -> Regression | None:
    if (row := shipped_table(name).get(component.cas)) is None:
        return None
    values: dict[str, Any] = {key: float(row[key]) for key in NAMES[name].every if key != "sites"}
    values["sites"] = [float(row["donors"]), float(row["acceptors"])]
    if name == "cpa" and component.Tc not in (None, float(row["Tc"])):
        # The same a(T), written for the component's own Tc.
        slope = values["c1"] * math.sqrt(component.Tc / float(row["Tc"]))
        scale = 1 + values["c1"] - slope
        values |= {"a0": values["a0"] * scale**2, "c1": slope / scale}
    return Regression(values, (float(row["error_P"]), float(row["error_v"])), row["curve"])


@functools.cache
def shipped_table(name: str) -> dict[str | None, dict[str, str]]:
    text = resources.files(__package__).joinpath(f"{name}.csv").read_text(encoding="utf-8")
    lines = (line for line in text.splitlines() if not line.startswith("#"))
    return {row["cas"]: row for row in csv.DictReader(lines)}
