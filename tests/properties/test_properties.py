import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import peers
from tests.fluids import PROPANE, co2_pentane


@pytest.mark.parametrize("name", ["pr", "cs-vdw", "dieterici"])
def test_each_root_at_given_pressure(name):
    model = jx.model(name, PROPANE)
    curve = jx.saturation(model, T=PROPANE.Tc * np.linspace(0.35, 0.9999, 300))
    for phase, factor in (("liquid", 1 + 1e-7), ("vapor", 1 - 1e-7)):
        expected = getattr(curve, f"rho_{phase}")
        assert_allclose(jx.state(model, T=curve.T, P=curve.P, phase=phase).rho, expected, rtol=1e-8)
        assert_allclose(jx.state(model, T=curve.T, P=curve.P * factor).rho, expected, rtol=1e-3)
    T, P = np.linspace(150, 900, 60)[:, None], np.logspace(-3, 9, 60)
    found = jx.state(model, T=T, P=P)
    assert found.ok.all()
    assert found.locally_stable.all()
    assert (np.diff(found.rho, axis=1) > 0).all()


@pytest.mark.slow
def test_pr_matches_teqp():
    pytest.importorskip("teqp")
    model, x, T, rho = co2_pentane(), np.array([0.3, 0.7]), 330.0, 10500.0
    peer, found = (
        peers.teqp_model(peers.constants_of(model), 0.11),
        jx.state(model, x, T=T, rho=rho),
    )
    assert_allclose(model.alphar(T, rho, x), peer.get_Ar00(T, rho, x), rtol=1e-12)
    assert_allclose(np.exp(found.lnphi), peer.get_fugacity_coefficients(T, rho * x), rtol=1e-10)
    assert_allclose(
        found.h_res, jx.R * T * (peer.get_Ar10(T, rho, x) + peer.get_Ar01(T, rho, x)), rtol=1e-11
    )
    virial, expected = jx.virial_coefficients(model, x, T=T), peer.get_Bnvir(3, T, x)
    assert_allclose([virial.B, virial.C], [expected[2], expected[3]], rtol=1e-11)
    pure, T = jx.model("pr", PROPANE), PROPANE.Tc * np.linspace(0.3, 0.9999, 50)
    curve = jx.saturation(pure, T=T)
    assert_allclose(
        np.stack([curve.rho_liquid, curve.rho_vapor], 1),
        peers.teqp_saturation(peers.constants_of(pure), 0, T),
        rtol=1e-9,
    )


def test_total_properties_are_derivatives_of_one_another():
    model, x, T, P = co2_pentane(), [0.3, 0.7], 330.0, 8e6
    at = jx.total_properties(model, x, T=T, P=P)
    warmer = jx.total_properties(model, x, T=[T - 1e-3, T + 1e-3], P=P)
    denser = jx.total_properties(model, x, T=T, P=[P - 100, P + 100])
    by_T, by_P = (
        {key: np.diff(getattr(ends, key))[0] / step for key in ("h", "s", "rho")}
        for ends, step in ((warmer, 2e-3), (denser, 200))
    )
    assert_allclose([by_T["h"], T * by_T["s"]], at.cp, rtol=1e-7)
    assert_allclose(-by_P["h"] / at.cp, at.joule_thomson, rtol=1e-6)
    mass = np.dot(x, [fluid.molar_mass for fluid in model.components])
    isentropic = by_P["rho"] - by_T["rho"] * by_P["s"] / by_T["s"]
    assert_allclose((mass * isentropic) ** -0.5, at.speed_of_sound, rtol=1e-6)
    ideal = jx.total_properties(model, x, T=T, P=1e-3)
    assert_allclose(ideal.cp - ideal.cv, jx.R, rtol=1e-7)
    assert_allclose(at.cp - ideal.cp, jx.state(model, x, T=T, P=P).cp_res, rtol=1e-7)


@pytest.mark.slow
def test_the_reference_state_and_the_databanks_heat_capacity():
    properties = pytest.importorskip("CoolProp.CoolProp").PropsSI
    model = co2_pentane()
    gas = jx.total_properties(model, [1, 0], T=298.15, P=1e-3)
    assert_allclose([gas.h, gas.s - jx.R * np.log(101325 / 1e-3)], 0, atol=1e-5)
    T = np.linspace(220, 1400, 30)
    cp = properties("Cp0molar", "T", T, "P", 1.0, "CO2")
    assert_allclose(jx.total_properties(model, [1, 0], T=T, P=1e-3).cp, cp, rtol=2e-3)
    given = jx.model("pr", [jx.component("CO2", cp_ideal=[20.0, 0.05]), "pentane"])
    assert_allclose(jx.total_properties(given, [1, 0], T=400, P=1e-3).cp, 40, rtol=1e-8)


def test_states_that_do_not_exist():
    model = jx.model("pr", PROPANE)
    found = jx.state(model, T=250, rho=[8000, 1e5, -1])
    assert found.status.tolist() == [jx.Status.OK, jx.Status.INVALID_INPUT, jx.Status.INVALID_INPUT]
    assert found.P[0] < 0
    assert not found.locally_stable[0]
    assert np.isnan(found.lnphi).all()


def test_gradient_of_density():
    model = jx.model("pr", PROPANE)
    slope = jax.grad(lambda P: jx.state(model, T=300, P=P).rho)(2e6)
    assert_allclose(
        slope, np.diff(jx.state(model, T=300, P=[2e6 - 10, 2e6 + 10]).rho) / 20, rtol=1e-6
    )


def test_the_helmholtz_energy_of_a_large_grid_is_that_of_a_small_one():
    """From 4,096 points, XLA in jaxlib 0.10.2 fuses this equation's sums wrongly."""
    model, rho = jx.model("rk", ["nitrogen", "methanol"], kij=0.0), np.linspace(10, 20000, 50)
    many = model.alphar(165.0, np.tile(rho, (100, 1)), [0.9, 0.1])
    assert_allclose(many[-1], model.alphar(165.0, rho, [0.9, 0.1]), rtol=1e-13)
