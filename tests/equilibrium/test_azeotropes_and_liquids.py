"""Azeotropes, and the dew point and envelope of each liquid of a wet gas."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import azeotropes
from tests.fluids import azeotropic_pair, wet

GAS = "methane", "pentane", "water"


def test_a_binarys_azeotrope_is_that_of_its_isotherm():
    model = azeotropic_pair()
    found = jx.azeotropes(model, T=[250, 400, -1])
    assert found.status.tolist() == [[0], [jx.Status.NO_SOLUTION], [jx.Status.INVALID_INPUT]]
    boiling = jx.bubble_point(model, found.x[0, 0], T=250)
    assert_allclose([*boiling.y, boiling.P], [*found.x[0, 0], found.P[0, 0]], rtol=1e-9)
    assert len(jx.azeotropes(model.replace(kij=-0.02), T=250)) == 0


@pytest.mark.slow
def test_an_azeotrope_under_jit_and_grad():
    def share(kij):
        return jx.azeotropes(azeotropic_pair().replace(kij=kij), T=250.0).x[0, 0]

    slope = (share(0.1301) - share(0.1299)) / 2e-4
    assert_allclose(jax.jit(jax.grad(share))(0.13), slope, rtol=1e-5)


@pytest.mark.slow
def test_azeotropes_of_one_two_and_three_liquids():
    found = jx.azeotropes(jx.model("predictive", ["water", "hexane", "nitromethane"]), P=101325)
    assert found.n_liquids.tolist() == [3, 2, 2, 1]
    assert_allclose((found.fractions[..., None] * found.liquids).sum(1), found.y, atol=1e-10)
    counts = azeotropes.run(["ethanol", "water", "benzene"])
    assert (counts["found"], counts["missed"], counts["false"]) == (4, 0, 0)


@pytest.mark.slow
@pytest.mark.parametrize("water", [1.0, 0.003])
def test_each_liquid_forms_at_its_dew_point(water):
    model, z, P = wet(*GAS), [97, 3, water], np.array([2e5, 2e6, 6e6])
    for liquid in ("aqueous", "organic"):
        found = jx.dew_point(model, z, P=P, liquid=liquid)
        beside = jx.multiphase_flash(model, z, T=found.T + np.array([[1e-3], [-1e-3]]), P=P)
        assert (np.diff(beside.n_phases, axis=0) == 1).all()
        assert ((found.x[:, 2] > 0.5) == (liquid == "aqueous")).all()
        assert_allclose(jx.dew_point(model, z, T=found.T[0], liquid=liquid).P, P[0], rtol=1e-7)
    assert jx.dew_point(model, z, P=3e7, liquid="organic").status == jx.Status.NO_SOLUTION


@pytest.mark.slow
def test_the_hydrocarbon_envelope_beside_free_water():
    model, z = wet(*GAS), [97, 3, 1]
    curve = jx.envelope(model, z, liquid="organic")
    dew = ~curve.is_bubble & (curve.T > curve.T[curve.is_bubble].max() + 2) & (curve.P > 1e6)
    branches = ("normal", "retrograde")
    points = [jx.dew_point(model, z, P=curve.P[dew], liquid="organic", branch=b) for b in branches]
    assert np.fmin(*(np.abs(own.T - curve.T[dew]) for own in points)).max() < 1e-5
    for name, extreme in (("P", curve.cricondenbar), ("T", curve.cricondentherm)):
        assert 0 <= getattr(extreme, name) / getattr(curve, name).max() - 1 < 1e-3
    water = jx.envelope(model, z, liquid="aqueous")
    assert (water.x[:, 2] > 0.5).all()
    assert not water.cricondenbar.ok


def test_a_liquid_that_cannot_be_meant():
    with pytest.raises(ValueError, match="needs water"):
        jx.dew_point(azeotropic_pair(), [1, 1], T=250, liquid="aqueous")
    with pytest.raises(TypeError, match="does not go with"):
        jx.envelope(azeotropic_pair(), [1, 1], liquid="organic", points=50)
