"""A small call of each solver, for the tests of XLA and of CUDA."""

import jax
import numpy as np
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import workloads
from tests.fluids import EXAMPLE, azeotropic_pair, co2_pentane, light_pair, wet

Z, T = [0.3, 0.7], np.linspace(300, 360, 5)


def stacked():
    return jx.stack([jx.model("pr", ["CO2", other], kij=0.1) for other in ("butane", "hexane")])


def slope(model):
    return jax.grad(lambda kij: jx.bubble_point(model.replace(kij=kij), Z, T=320.0).P.sum())(0.1)


def type_three():
    return jx.model("pr", ["nitrogen", "ethane"], kij=0.04)


def three_phases():
    """The line ends on critical end points."""
    line = jx.three_phase_line(type_three())
    return line.T.max(), jx.three_phase_point(type_three(), T=125.0).P


def flash_of_ten():
    work = workloads.flash10(40)
    return work.columns(work.ours(work.model, *work.points))


def fitted():
    data = jx.read_vle(EXAMPLE)
    return jx.fit(azeotropic_pair(), data).model.kij


# Each gives numbers to compare. A new `Problem` must be solved by one of them.
CALLS = {
    "state": lambda: jx.state(co2_pentane(), Z, T=T, P=1e6).lnphi,
    "total_properties": lambda: jx.total_properties(co2_pentane(), Z, T=T, P=1e7).cp,
    "virial": lambda: jx.virial_coefficients(co2_pentane(), Z, T=T).C,
    "saturation": lambda: jx.saturation(jx.model("pr", "pentane"), T=np.linspace(250, 460, 200)).P,
    "bubble_point": lambda: jx.bubble_point(co2_pentane(), Z, T=np.append(T, 480)).P,
    "stability": lambda: jx.stability(co2_pentane(), Z, T=T, P=2.5e6).distance,
    "critical_point": lambda: jx.critical_point(light_pair(), Z).T,
    "flash": lambda: jx.flash(co2_pentane(), Z, T=T, P=2.5e6).x,
    "flash of ten": flash_of_ten,
    "flash at H": lambda: jx.flash(co2_pentane(), Z, H=[-2e4, -1e4], P=1e6).T,
    "flash at V": lambda: jx.flash(co2_pentane(), Z, T=T, V=1e-3).P,
    "flash at a fraction": lambda: jx.flash(co2_pentane(), Z, T=T, vapor_fraction=0.4).P,
    "multiphase_flash": lambda: (
        jx.multiphase_flash(wet("methane", "decane", "water"), [1, 1, 1], T=T, P=2e6).fractions
    ),
    "freezing_point": lambda: jx.freezing_point(jx.model("pr", "CO2"), P=[1e4, 1e5]).T,
    "stream": lambda: jx.stream(co2_pentane(), Z, T=T, P=2.5e6).speed_of_sound,
    "azeotropes": lambda: jx.azeotropes(azeotropic_pair(), T=250).x,
    "one liquid's dew point": lambda: (
        jx.dew_point(wet("methane", "decane", "water"), [99, 0.01, 1], P=2e6, liquid="organic").T
    ),
    "a stack": lambda: jx.bubble_point(stacked()[:, None], Z, T=T).P,
    "a gradient": lambda: slope(co2_pentane()),
    "a stack's gradient": lambda: slope(stacked()),
    "envelope": lambda: jx.envelope(light_pair(), Z).cricondenbar.P,
    "three phases": three_phases,
    "ternary": lambda: (
        jx.ternary(jx.model("pr", ["methane", "butane", "decane"]), 340, 1.5e7).plait_points.z
    ),
    "fit": fitted,
}


def on_both(call, monkeypatch):
    monkeypatch.setenv("JAXEOS_KERNELS", "llvm")
    expected = np.asarray(call())
    monkeypatch.setenv("JAXEOS_KERNELS", "xla")
    assert np.isfinite(expected).any()
    assert_allclose(call(), expected, rtol=1e-8, atol=1e-12)
