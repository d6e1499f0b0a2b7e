"""Every solver and every kind of model through XLA, against the default kernels."""

import pytest

import jaxeos as jx
from jaxeos.kernels import native
from tests.kernels.calls import CALLS, T, Z, on_both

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
LONGEST = (*TRACED, "envelope", "multiphase_flash", "stream", "one liquid's dew point")


def only_curves_points_on_xla(kernel_of):
    def choose(program, count):
        return kernel_of(program, count) if program.title.startswith("a curve") else program.kernel

    return choose


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.exhaustive] * (name in LONGEST)) for name in CALLS],
)
def test_each_solver(name, monkeypatch):
    if name in TRACED:
        monkeypatch.setattr(native, "kernel_of", only_curves_points_on_xla(native.kernel_of))
    on_both(CALLS[name], monkeypatch)


@pytest.mark.parametrize("name", KINDS)
def test_each_kind_of_model(name, monkeypatch):
    on_both(lambda: jx.state(jx.model(name, KINDS[name]), Z, T=T, P=3e6).lnphi, monkeypatch)
