"""Fits of a stack, of weights, and of a component's own constants."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks.workloads import binary
from jaxeos.models import registry
from tests.fluids import ETHANE, METHANE, PROPANE, azeotropic_pair, co2_pentane


def computed(model, T, noise=0.0):
    x, T = binary(np.tile(np.linspace(0.1, 0.5, 5), 2)), np.repeat([T, T + 20], 5)
    found = jx.bubble_point(model, x, T=T)
    scatter = 1 + noise * np.random.default_rng(0).normal(size=len(T))
    return jx.VLEData(T, found.P * scatter, x, found.y)


def test_each_member_gets_the_values_and_errors_that_it_gets_alone():
    truths = [co2_pentane(), azeotropic_pair()]
    data = [computed(model, T, 0.01) for model, T in zip(truths, (300, 230), strict=True)]
    models = [model.replace(kij=0) for model in truths]
    together = jx.fit(jx.stack(models), data)
    for at, alone in enumerate(map(jx.fit, models, data)):
        assert together[at].values == alone.values
        assert together.stderr["kij"][at] == alone.stderr["kij"]
        assert together.aad_pressure[at] == alone.aad_pressure
        assert together.model[at].kij[0, 1] == alone.values["kij"]
    assert_allclose(together.values["kij"], [0.11, 0.13], atol=0.005)
    assert together.table()["system"].tolist() == ["carbon dioxide + pentane", "CO2 + ethane"]
    assert "fitted to 2 systems" in repr(together)


def test_a_member_that_cannot_be_fitted_spoils_no_other():
    stack, data = jx.stack([co2_pentane()] * 2), computed(co2_pentane(), 300)
    with pytest.warns(jx.DataWarning, match=r"Member \[0\] \(carbon dioxide \+ pentane\)"):
        found = jx.fit(stack, [jx.VLEData(data.T + 2000, data.P, data.x), data])
    assert_allclose(found.values["kij"], [np.nan, 0.11], rtol=1e-6)
    assert found.converged.tolist() == [False, True]
    assert "no equilibrium" in found.refused[0,]
    with pytest.raises(ValueError, match="a list with an entry for each member"):
        jx.fit(stack, data)
    with pytest.raises(ValueError, match="Unknown parameter to fit: 'kji'"):
        jx.fit(stack, [data, data], "kji")


def test_a_components_own_constant_beside_a_pairs():
    truth = co2_pentane()
    start = truth.replace(kij=0.05, omega=[0.15, truth.components[1].omega])
    found = jx.fit(start, computed(truth, 250), ["kij", "omega[0]"])
    assert_allclose(list(found.values.values()), [0.11, truth.components[0].omega], rtol=1e-5)
    assert found.model.components[0].omega == found.values["omega[0]"]


@pytest.fixture
def trainable(monkeypatch):
    """Van der Waals' equation, with a polynomial in T as a factor on its attraction."""

    def limit(T, x, p):
        return 1 / (x @ (jx.R * p.Tc / (8 * p.Pc)))

    def alphar(T, rho, x, p):
        factor = jnp.polyval(p.weights["polynomial"], 1 - T / p.Tc)
        a = jx.mixing.geometric(x, 27 / 64 * (jx.R * p.Tc) ** 2 / p.Pc * factor, p.kij)
        return -jnp.log1p(-rho / limit(T, x, p)) - a * rho / (jx.R * T)

    monkeypatch.setattr(registry, "_defined", {})
    weights = {"polynomial": np.array([0.0, 0.3, 1.0])}
    return jx.define_model("trainable", alphar=alphar, max_density=limit, weights=weights)


PLANTED = {"polynomial": np.array([0.2, 0.6, 1.01])}


@pytest.mark.parametrize("objective", ["absolute", "least-squares"])
def test_weights_are_common_to_pure_fluids(trainable, objective):
    stack = jx.stack([jx.model(trainable, [fluid]) for fluid in (METHANE, ETHANE, PROPANE)])
    T = stack.parameters["Tc"] * np.linspace(0.6, 0.9, 12).reshape(3, 4)
    truth = jx.saturation(stack[:, None].replace(weights=PLANTED), T=T)
    data = list(map(jx.SaturationData, T, truth.P))
    found = jx.fit(stack, data, "weights", objective)
    assert found.converged.all()
    for weights in (found.values["weights"], found.model.weights, found[1].model.weights):
        assert_allclose(weights["polynomial"], PLANTED["polynomial"], rtol=1e-4)
    assert jax.tree.structure(found.stderr["weights"]) == jax.tree.structure(PLANTED)
    assert "aad_P" in repr(found)
    alone = jx.fit_pure(stack[0], data[0], objective=objective)
    assert alone.aad["P"] < 1e-3
    assert "fitted to 4 points" in repr(alone)


@pytest.mark.slow
def test_weights_are_common_while_each_pair_has_its_own_kij(trainable):
    stack = jx.stack([jx.model(trainable, [METHANE, other]) for other in (ETHANE, PROPANE)])
    truth = stack.replace(weights=PLANTED, kij=[0.02, 0.05])
    found = jx.fit(stack, [computed(model, 180) for model in truth], ["weights", "kij"])
    assert_allclose(found.values["kij"], [0.02, 0.05], rtol=1e-3)
    assert_allclose(found.values["weights"]["polynomial"], PLANTED["polynomial"], rtol=1e-3)
