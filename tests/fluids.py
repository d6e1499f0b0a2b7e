"""Constants and models that several tests use."""

from pathlib import Path

import pytest

import jaxeos as jx
from benchmarks.workloads import SHARED_DATA

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples" / "co2_ethane.csv"
needs_measured_data = pytest.mark.skipif(
    not SHARED_DATA.exists(), reason=f"no measured data at {SHARED_DATA}"
)


def fluid(name, Tc, Pc_MPa, omega, **others):
    return jx.Component(name, Tc=Tc, Pc=Pc_MPa * 1e6, omega=omega, **others)


METHANE = fluid("methane", 190.564, 4.59, 0.011)
ETHANE = fluid("ethane", 305.32, 4.85, 0.098)
PROPANE = fluid("propane", 369.83, 4.21, 0.149)


def light_pair():
    return jx.model("pr", [METHANE, ETHANE])


def azeotropic_pair():
    return jx.model(
        "pr",
        [fluid("CO2", 304.1282, 7.3773, 0.22394), fluid("ethane", 305.322, 4.8722, 0.0995)],
        kij=0.13,
    )


def wet(*names):
    """With the kij that gas engineers use."""
    known = {("methane", "water"): 0.485, ("CO2", "water"): 0.19, ("CO2", "methane"): 0.1}
    known |= {("decane", "methane"): 0.04}
    usual = [[0.48 * ((a == "water") != (b == "water")) for b in names] for a in names]
    kij = [
        [known.get(tuple(sorted((a, b))), usual[i][j]) for j, b in enumerate(names)]
        for i, a in enumerate(names)
    ]
    return jx.model("pr", names, kij=kij)


def co2_pentane():
    return jx.model("pr", ["CO2", "pentane"], kij=0.11)


def carbon_dioxide_and_oil():
    kij = [[0, 0.1, 0.09], [0.1, 0, 0.04], [0.09, 0.04, 0]]
    return jx.model("pr", ["CO2", "methane", "hexadecane"], kij=kij)
