"""The flash into three phases. The values are thermo's."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import three_phases
from jaxeos import Status
from tests.fluids import carbon_dioxide_and_oil, wet

pytestmark = pytest.mark.filterwarnings("ignore::jaxeos.ValidityWarning")


def test_gas_oil_and_water_and_a_trace_of_a_third_phase():
    z = [[0.2, 0.2, 0.6], [0.001, 0.99, 0.009]]
    found = jx.multiphase_flash(
        wet("water", "methane", "decane"), z, T=[367.15, 275.7756], P=[2.5e6, 2e7]
    )
    assert_allclose(
        found.fractions, [[0.146808, 0.662259, 0.190933], [0.987752, 0.011332, 0.000917]], atol=1e-6
    )
    assert_allclose((found.fractions[..., None] * found.compositions).sum(1), z, rtol=1e-12)


def test_a_vapour_and_two_close_liquids():
    found = jx.multiphase_flash(carbon_dioxide_and_oil(), [0.9, 0.05, 0.05], T=290, P=6.4e6)
    assert_allclose(found.fractions, [0.019131, 0.801034, 0.179835], atol=1e-6)
    assert_allclose(found.compositions[1:, 0], [0.938395, 0.730974], atol=1e-6)


def test_an_absent_phase_repeats_the_one_before_it():
    model, z, T = wet("water", "methane", "decane"), [0, 0.5, 0.5], np.array([300, 900, np.nan])
    found, two = jx.multiphase_flash(model, z, T=T, P=2e6), jx.flash(model, z, T=T, P=2e6)
    assert found.status.tolist() == [0, 0, Status.INVALID_INPUT]
    assert found.n_phases[:2].tolist() == [2, 1]
    assert_allclose(found.compositions, np.stack([two.y, two.x, two.x], 1), atol=1e-12)
    assert_allclose(found.fractions[:, 0], two.vapor_fraction)
    assert_allclose(found.h, two.h)
    assert not found.fractions[:2, 2].any()


@pytest.mark.parametrize("size", [3, pytest.param(8, marks=pytest.mark.exhaustive)])
@pytest.mark.slow
def test_against_thermo_and_back_from_enthalpy_and_entropy(size):
    for kind in three_phases.KINDS.values():
        counts = three_phases.compare(
            three_phases.draw(kind, size, 24, seed=1), ("H", "S")[: 1 + (size == 3)]
        )
        assert counts["three phases"] >= 4
        assert not any(
            counts[name] for name in ("we failed", "theirs lower", "lost from H", "lost from S")
        )


@pytest.mark.slow
def test_a_fourth_phase_is_reported():
    kij = 0.5 * (1 - np.eye(8))
    names = "water methanol decane nitrogen argon C1 C2 C3".split()
    found = jx.multiphase_flash(
        jx.model("pr", names, kij=kij), [1, 1, 1, 1, 0, 0, 0, 0], T=300, P=1e6
    )
    assert (found.n_phases, found.status) == (4, Status.NO_SOLUTION)


@pytest.mark.slow
def test_enthalpy_across_a_binarys_three_phase_temperature():
    model, z = jx.model("pr", ["butane", "water", "decane"], kij=0.5), [0.5, 0.5, 0]
    sides = jx.multiphase_flash(model, z, T=[350 - 1e-6, 350 + 1e-6], P=987116.37)
    found = jx.multiphase_flash(model, z, H=np.linspace(*sides.h, 6)[1:-1], P=987116.37)
    assert (found.n_phases == 3).all()
    assert_allclose(found.T, 350, rtol=1e-8)
    assert_allclose(found.compositions[0, :, 0], [0.963593228, 0.996315778, 7.36e-12], atol=1e-8)
    assert_allclose(found.fractions[:, 0], np.arange(1, 5) / 5 * sides.fractions[1, 0], rtol=1e-5)


@pytest.mark.parametrize("given", [{"T": [367.15, 520, 900]}, {"H": [-3e4]}], ids=str)
@pytest.mark.slow
def test_gradients_match_finite_differences(given):
    model = wet("water", "methane", "decane")

    def outputs(factors):
        values = {name: factors[0] * np.array(value) for name, value in given.items()}
        z = np.array([0, 0.2, 0.6]) + factors[1] * np.array([0.2, 0, 0])
        found = jx.multiphase_flash(
            model.replace(kij=factors[2] * model.kij), z, P=2.5e6 * factors[3], **values
        )
        return (found.fractions[:, 0] + found.compositions[:, 1, 0] + found.s / 50).sum()

    expected = [(outputs(1 + step) - outputs(1 - step)) / 2e-5 for step in 1e-5 * np.eye(4)]
    assert_allclose(jax.jit(jax.grad(outputs))(np.ones(4)), expected, rtol=1e-5)
