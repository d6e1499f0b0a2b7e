"""A flash's table by mass and with flows, and one of its rows as a page."""

import math
from typing import Any

import numpy as np

import jaxeos as jx
from jaxeos.cli.liquids import LIQUIDS
from jaxeos.cli.mixtures import molar_masses
from jaxeos.results import format_table
from jaxeos.streams.sheet import HOUR

Table = dict[str, np.ndarray]
USUAL_ZC = 0.3


def by_mass(model: jx.Model, table: Table, flow: np.ndarray) -> Table:
    """Further columns. Those of flows are left out if no `flow` is known."""
    masses = molar_masses(model)
    z, y = (np.array([table[f"{name}{at + 1}"] for at in range(len(masses))]) for name in "zy")
    whole, share = masses @ z / z.sum(0), table["vapor_fraction"]
    mass_share = share * (masses @ y) / whole
    columns = {
        "molar_mass_kg_mol": whole,
        "density_kg_m3": whole / table["v_m3_mol"],
        "h_J_kg": table["h_J_mol"] / whole,
        "s_J_kg_K": table["s_J_mol_K"] / whole,
        "u_J_kg": table["u_J_mol"] / whole,
        "vapor_mass_fraction": mass_share,
    }
    if np.isnan(flow).all():
        return columns
    for unit, total, vapor in (("mol_s", flow, share), ("kg_s", flow * whole, mass_share)):
        columns[f"flow_{unit}"] = total
        columns[f"vapor_flow_{unit}"] = total * vapor
        columns[f"liquid_flow_{unit}"] = total * (1 - vapor)
    return columns


def page(model: jx.Model, found: dict[str, Any]) -> str:
    """A column for each phase and a row for each component."""
    T, P = found["T_K"], found["P_Pa"]
    masses, flow = molar_masses(model), found.get("flow_mol_s")
    labels = ["phase fraction", *(component.name for component in model.components)]
    labels += ["molar mass, g/mol", "mass density, kg/m3", "Z"]
    labels += [] if flow is None else ["flow, kmol/h", "flow, kg/h"]
    columns = {"": np.array(labels)}
    for name, (fraction, x, rho) in _phases(model, found).items():
        mass, hourly = x @ masses, (flow or 0) * fraction * HOUR
        values = [fraction, *x, 1e3 * mass, rho * mass, P / (rho * jx.R * T)]
        columns[name] = np.array([*values, hourly / 1e3, hourly * mass][: len(labels)])
    if found["n_phases"] == 2:
        ratios = ["", *(f"{value:.6g}" for value in _vector(model, found, "K"))]
        columns["K"] = np.array(ratios + [""] * (len(labels) - len(ratios)))
    kind = ("one phase", "two phases", "three phases")[found["n_phases"] - 1]
    title = f"{model.name} at {T:.7g} K and {P / 1e5:.7g} bar: {kind}, by moles"
    lines = [title, "", format_table(columns, most=None)]
    if not math.isnan(found["h_J_mol"]):
        molar = "h {h_J_mol:.7g} J/mol, s {s_J_mol_K:.7g} J/(mol K), u {u_J_mol:.7g} J/mol"
        lines += ["", molar.format(**found)]
    if not math.isnan(found["h_J_kg"]):
        h, s, u = (found[name] / 1e3 for name in ("h_J_kg", "s_J_kg_K", "u_J_kg"))
        lines.append(f"h {h:.7g} kJ/kg, s {s:.7g} kJ/(kg K), u {u:.7g} kJ/kg")
    return "\n".join(lines)


def _vector(model: jx.Model, found: dict[str, Any], name: str) -> np.ndarray:
    return np.array([found[f"{name}{at + 1}"] for at in range(len(model.components))])


def _phases(model: jx.Model, found: dict[str, Any]) -> dict[str, tuple[float, np.ndarray, float]]:
    """The feed's and each phase's fraction, composition and density, under its heading."""
    T, share, count = found["T_K"], found["vapor_fraction"], found["n_phases"]
    z, x, y = (_vector(model, found, name) for name in "zxy")
    phases = {"feed": (1.0, z / z.sum(), 1 / found["v_m3_mol"])}
    if count > 1 or share == 1:
        rho = found["rho_vapor_mol_m3"]
        phases["light liquid" if _is_liquid(model, T, y, rho) else "vapour"] = share, y, rho
    if count == 2 or (count == 1 and share == 0):
        rho = found["rho_liquid_mol_m3"]
        is_liquid = count == 2 or _is_liquid(model, T, x, rho)
        phases["liquid" if is_liquid else "dense fluid"] = 1 - share, x, rho
    for name in LIQUIDS if count == 3 else ():
        fraction, rho = found[f"{name}_fraction"], found[f"{name}_rho_mol_m3"]
        phases[f"liquid {name[-1]}"] = fraction, _vector(model, found, f"{name}_x"), rho
    return phases


def _is_liquid(model: jx.Model, T: float, x: np.ndarray, rho: float) -> bool:
    """Below its mean Tc, and denser than at a usual critical point."""
    Tc, Pc = (
        np.array([getattr(each, name) for each in model.components], float) for name in ("Tc", "Pc")
    )
    return bool(x @ Tc > T and rho * x @ (USUAL_ZC * jx.R * Tc / Pc) > 1)
