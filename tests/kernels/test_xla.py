"""Every solver and every kind of model through XLA, against the default kernels."""

import numpy as np
import pytest

import jaxeos as jx
from jaxeos.kernels import native, xla
from jaxeos.kernels.native import pack
from jaxeos.kernels.program import pick
from tests.kernels.calls import CALLS, assert_agrees

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

KINDS = {
    "chen": ["CO2", "pentane"],
    "dieterici": ["CO2", "pentane"],
    "tc-pr:residual-wilson": ["ethanol", "water"],
    "srk:huron-vidal": ["ethanol", "water"],
    "pr:wong-sandler": ["ethanol", "water"],
    "e-ppr78": ["CO2", "pentane"],
    "psrk": ["ethanol", "water"],
    "cpa": ["water", "methane"],
    "pc-saft": ["methanol", "water"],
    "predictive": ["ethanol", "water"],
    "multifluid": ["CO2", "water"],
}


# These follow their curves as the envelope does, and XLA would take minutes to compile that again.
TRACED = ("three phases", "ternary")
LONGEST = (*TRACED, "envelope", "multiphase_flash", "stream", "dew_point of one liquid")


def only_for_curves_points(run):
    def choose(program, shared, grid):
        if program.title.startswith("a curve"):
            return run(program, shared, grid)
        return native.run(
            program, pack(shared, pick(program.scopes, program.per_point, False)), grid
        )

    return choose


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.exhaustive] * (name in LONGEST)) for name in CALLS],
)
def test_each_solver(name, monkeypatch):
    if name in TRACED:
        monkeypatch.setattr(xla, "run", only_for_curves_points(xla.run))
    assert_agrees(CALLS[name], "xla")


@pytest.mark.parametrize("name", KINDS)
def test_each_kind_of_model(name):
    T = np.linspace(300, 360, 5)
    assert_agrees(
        lambda: jx.state(jx.model(name, KINDS[name], 0.0), [3, 7], T=T, P=3e6).lnphi, "xla"
    )
