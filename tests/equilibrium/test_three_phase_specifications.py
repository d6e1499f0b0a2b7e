"""The multiphase flash at a vapour fraction or a volume."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import flash_sweep, wet_round_trip
from benchmarks.workloads import binary
from tests.fluids import wet

pytestmark = pytest.mark.filterwarnings("ignore::jaxeos.ValidityWarning")
VESSEL = [0.5, 0.2, 0.3]


@pytest.mark.slow
def test_three_phases_at_a_volume():
    found = jx.multiphase_flash(wet("methane", "decane", "water"), VESSEL, T=320, V=4.49889636e-4)
    assert_allclose([found.P, *found.fractions], [3e6, 0.473333, 0.228563, 0.298105], rtol=3e-6)


@pytest.mark.slow
def test_three_phases_at_a_vapour_fraction():
    model = jx.model("pr", ["isobutane", "methanol"], kij=0.0)
    given = {"P": 101325, "vapor_fraction": 0.25}
    pooled = jx.flash(model, [1, 1], **given)
    assert_allclose([pooled.T, pooled.n_phases], [265.27265, 3], rtol=1e-7)
    found = jx.multiphase_flash(model, [1, 1], **given)
    assert_allclose([found.T, found.fractions[0], found.n_phases], [265.27265, 0.25, 3], rtol=1e-7)


@pytest.mark.slow
def test_the_boiling_point_of_two_liquids():
    model, z = jx.model("cpa", ["water", "1-butanol"], kij=0.0), binary(np.array([0.6, 0.8, 0.9]))
    found = jx.multiphase_flash(model, z, P=101325, vapor_fraction=0)
    assert_allclose(found.T, 366.02, atol=0.005)
    assert (found.n_phases == 3).all()


@pytest.mark.slow
def test_every_pair_returns_to_its_state():
    notes, three = [], 0
    for batch in flash_sweep.batches("pr", 10, 0, [2]):
        three += sum(counts["of three phases"] for _, counts in wet_round_trip.run(batch, notes))
    assert three > 50
    assert not [note for note in notes if "another state" not in note]


@pytest.mark.slow
@pytest.mark.parametrize("given", [{"V": 4.5e-4}, {"vapor_fraction": 0.4}], ids=str)
@pytest.mark.exhaustive
def test_gradients_match_finite_differences(given):
    model, ((name, value),) = wet("methane", "decane", "water"), given.items()

    def outputs(factors):
        changed = model.replace(kij=factors[2] * model.kij)
        found = jx.multiphase_flash(
            changed, VESSEL, T=320 * factors[0], **{name: value * factors[1]}
        )
        return found.P / 3e6 + found.fractions[1] + found.u / 1e4

    expected = [(outputs(1 + step) - outputs(1 - step)) / 2e-5 for step in 1e-5 * np.eye(3)]
    assert_allclose(jax.grad(outputs)(np.ones(3)), expected, rtol=1e-5)


@pytest.mark.slow
def test_a_trace_of_a_second_liquid_boils_where_much_of_it_does():
    """Beside that temperature, flashes at T and P cannot tell which trace is the stable one."""
    model = jx.model("predictive", ["water", "methanol", "benzene"])
    water = np.array([0.5, 0.9992, 0.999, 0.04792])
    z = np.stack([water, 0 * water, 1 - water], -1)
    found = jx.multiphase_flash(model, z, P=101325.0, vapor_fraction=0)
    assert (found.n_phases == 3).all()
    assert_allclose(found.T, found.T[0], rtol=1e-10)
