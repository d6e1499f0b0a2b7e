"""The models that `jaxeos gpu` solves, with every constant written out."""

import functools
from typing import Any

import jaxeos as jx
from jaxeos.databank.equations import library

# Tc in K, Pc in MPa, ω, the molar mass in g/mol, and the ideal gas's cp at 25 °C in J/(mol K).
_CONSTANTS = {
    "nitrogen": (126.192, 3.3958, 0.0372, 28.013, 29.1),
    "CO2": (304.1282, 7.3773, 0.22394, 44.01, 37.1),
    "methane": (190.564, 4.5992, 0.01142, 16.042, 35.7),
    "ethane": (305.322, 4.8722, 0.0995, 30.069, 52.5),
    "propane": (369.89, 4.2512, 0.1521, 44.096, 73.6),
    "isobutane": (407.81, 3.629, 0.184, 58.122, 96.6),
    "butane": (425.125, 3.796, 0.201, 58.122, 98.5),
    "isopentane": (460.35, 3.378, 0.2274, 72.149, 118.9),
    "pentane": (469.7, 3.3675, 0.251, 72.149, 120.0),
    "hexane": (507.82, 3.0441, 0.3, 86.175, 142.6),
    "decane": (617.7, 2.103, 0.4884, 142.282, 233.1),
    "water": (647.096, 22.064, 0.3443, 18.015, 33.6),
    "methanol": (513.38, 8.21585, 0.5625, 32.042, 44.1),
}
# A rich natural gas, in mol %.
GAS = {"nitrogen": 3.43, "CO2": 0.34, "methane": 62.51, "ethane": 15.65, "propane": 13.22}
GAS |= {"isobutane": 1.61, "butane": 2.48, "isopentane": 0.35, "pentane": 0.29, "hexane": 0.12}
# Of methanol and water, as in our table.
_PC_SAFT: dict[str, Any] = {
    "m": [2.030129, 1.489212],
    "sigma": [2.935928e-10, 2.641897e-10],
    "epsilon_k": [185.1698, 184.6525],
    "epsilon_k_ab": [2600.0, 1800.0],
    "kappa_ab": [0.06557877, 0.09],
    "sites": [[1, 1], [2, 2]],
}


def _component(name: str) -> jx.Component:
    Tc, Pc, omega, mass, cp = _CONSTANTS[name]
    return jx.Component(name, Tc=Tc, Pc=1e6 * Pc, omega=omega, molar_mass=mass / 1000, cp_ideal=cp)


@functools.cache
def cubic(*names: str, kij: float = 0.0) -> jx.Model:
    return jx.model("pr", list(map(_component, names)), kij=kij)


def co2_pentane() -> jx.Model:
    return cubic("CO2", "pentane", kij=0.11)


def wet_oil() -> jx.Model:
    return cubic("methane", "decane", "water", kij=0.05)


@functools.cache
def methanol_water() -> jx.Model:
    return jx.model("pc-saft", [_component("methanol"), _component("water")], kij=0.0, **_PC_SAFT)


@functools.cache
def refrigerant() -> jx.Model:
    """By its reference equation, which comes with jaxeos."""
    entry: Any = library.shipped("R1234yf")
    return jx.model("multifluid", [entry])
