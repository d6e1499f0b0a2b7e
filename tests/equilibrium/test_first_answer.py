"""With default settings, the first answer is the stable one."""

import warnings

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks.workloads import binary
from jaxeos.cli.liquids import FlashTable

ATMOSPHERE = 101325.0


def hexane_water():
    return jx.model("pr", ["hexane", "water"], kij=0.5)


def test_two_liquids_boil_together():
    x = binary(np.array([0.9, 0.1, 0.9999]))
    found = jx.bubble_point(hexane_water(), x, T=350)
    assert found.n_liquids.tolist() == [2, 2, 1]
    assert_allclose(found.P[:2], 168886, atol=0.5)
    assert_allclose(found.x, x, rtol=1e-9)
    assert_allclose(jx.bubble_point(hexane_water(), x[0], T=350, stable=False).P, 1185808, atol=1)


@pytest.mark.slow
def test_butanol_and_water_boil_where_the_flash_says():
    model, x = jx.model("predictive", ["1-butanol", "water"]), binary(np.array([0.1, 0.3]))
    expected = jx.multiphase_flash(model, x, P=ATMOSPHERE, vapor_fraction=0.0).T
    assert_allclose(jx.bubble_point(model, x, P=ATMOSPHERE).T, expected, rtol=1e-9)
    assert_allclose(expected, 365.786, atol=1e-3)


@pytest.mark.slow
def test_liquids_that_mix_only_beyond_the_highest_pressure():
    model, x = jx.model("predictive", ["pentane", "water"]), binary(np.linspace(0.05, 0.95, 400))
    found = jx.bubble_point(model, x, T=295.258)
    assert_allclose(found.P, jx.multiphase_flash(model, [1, 1], T=295.258, vapor_fraction=0.0).P)


@pytest.mark.slow
def test_the_slope_of_a_bubble_point_is_right_with_one_liquid_and_with_two():
    def pressures(T):
        return jx.bubble_point(hexane_water(), binary(np.array([0.9, 0.9999])), T=T).P

    expected = (pressures(350.001) - pressures(349.999)) / 0.002
    assert_allclose(jax.jit(jax.jacrev(pressures))(350.0), expected, rtol=1e-7)


def test_a_third_phase_is_compiled_only_for_a_point_that_needs_it(compilations):
    model = jx.model("srk", ["methane", "hexane", "water"])
    dry, wet = np.array([1.0, 1, 0]), np.ones(3)
    count = jax.jit(lambda z: jx.flash(model, z, T=300, P=1e6).n_phases)
    assert count(dry) == 2
    compilations.clear()
    assert count(wet) == 3
    assert "kernel" in compilations


@pytest.mark.parametrize("name", ["pr", "srk"])
def test_liquids_that_mix_do_so_with_no_option(name):
    x = binary(np.linspace(0.05, 0.95, 19))
    found = jx.flash(jx.model(name, ["ethanol", "water"]), x, T=298.15, P=ATMOSPHERE)
    assert (found.n_phases == 1).all()


def test_a_pair_has_a_kij_until_the_user_gives_a_pair_parameter():
    model = jx.model("pr", ["CO2", "pentane"])
    assert 0.09 < model.kij[0, 1] < 0.14
    assert "fitted" in repr(model)
    assert "dkij_dT" not in model.parameters
    assert not jx.model("pr", ["CO2", "pentane"], lij=0.01).kij.any()
    unknown = jx.Component("mine", Tc=500.0, Pc=3e6, omega=0.3)
    assert not jx.model("pr", ["CO2", unknown]).kij.any()


@pytest.mark.parametrize(
    ("solvent", "T", "y"), [("aniline", 373.317828, 0.955587), ("furfural", 371.810110, 0.904733)]
)
def test_a_heteroazeotrope_beside_one_of_its_liquids(solvent, T, y):
    """Aniline's is thermo's, and furfural's the flash's."""
    found = jx.azeotropes(jx.model("pr", ["water", solvent], kij=0.0), P=ATMOSPHERE)
    assert found.heterogeneous.tolist() == [True]
    assert_allclose([found.T[0], found.y[0, 0]], [T, y], atol=1e-6)


@pytest.mark.parametrize("given", ["H", "S", "vapor_fraction"])
@pytest.mark.parametrize(
    "fluids", [["propane"], pytest.param(["CO2", "pentane"], marks=pytest.mark.slow)]
)
def test_a_volume_with_any_other_condition(fluids, given):
    model, z = jx.model("pr", fluids), np.ones(len(fluids))
    known = jx.flash(model, z, P=5e5, vapor_fraction=0.3)
    value = {"H": known.h, "S": known.s, "vapor_fraction": 0.3}[given]
    found = jx.flash(model, z, V=known.v, **{given: value})
    assert_allclose([found.T, found.P], [known.T, 5e5], rtol=1e-7)


@pytest.mark.parametrize(("name", "fluid"), [("multifluid", "water"), ("pr", "propane")])
@pytest.mark.parametrize("given", ["H", "S"])
def test_a_pure_fluid_on_its_saturation_line(name, fluid, given):
    model, P = jx.model(name, fluid), np.geomspace(1e4, 4e6, 40)[:, None, None]
    edges = jx.flash(model, P=P, vapor_fraction=np.array([[0.0], [1.0]]))
    values = getattr(edges, given.lower()) + np.array([-1e-9, 0, 1e-9])
    found = jx.flash(model, P=P, **{given: values})
    assert_allclose(found.T, np.broadcast_to(edges.T, values.shape), rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("pair", ["PV", "TV", "HS"])
def test_any_pair_on_and_inside_the_dome_of_a_reference_equation(pair):
    model, T = jx.model("multifluid", "CO2"), np.linspace(230, 300, 100)[:, None]
    known = jx.flash(model, T=T, vapor_fraction=np.array([0, 0.05, 0.1, 1]))
    values = {"T": known.T, "P": known.P, "V": known.v, "H": known.h, "S": known.s}
    found = jx.flash(model, **{name: values[name] for name in pair})
    assert_allclose([found.T, found.v], [known.T, known.v], rtol=1e-6)


def test_saturation_just_below_the_critical_point_of_water():
    model = jx.model("multifluid", "water")
    assert jx.saturation(model, T=647.096 - np.geomspace(1e-3, 3, 100)).ok.all()
    found = jx.saturation(model, T=647.0)
    assert_allclose([found.P, found.rho_liquid], [22.03841e6, 19835.45], rtol=3e-7)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:gerg-2008 puts far too little gas")
class TestWaterInGerg:
    def test_a_separator(self):
        model = jx.model("gerg-2008", ["methane", "octane", "water"])
        found = jx.multiphase_flash(model, [[0.2, 0.2, 0.6], [0.4, 0.3, 0.3]], T=300, P=2e6)
        assert_allclose(*found.compositions, rtol=1e-6)
        random = np.random.default_rng(0)
        z, T = random.dirichlet([1, 1, 1], 300), random.uniform(280, 400, 300)
        assert jx.multiphase_flash(model, z, T=T, P=random.uniform(2e5, 1e7, 300)).ok.all()

    def test_no_phase_holds_water_for_want_of_a_liquid(self):
        model = jx.model("gerg-2008", ["methane", "ethane", "water"])
        assert not jx.flash(model, [0.95, 0.049, 0.001], T=[112, 150, 200], P=5e6).ok.any()
        assert jx.flash(model, [0.95, 0.05, 0], T=112, P=5e6).ok

    def test_a_frost_point(self):
        model = jx.model("gerg-2008", ["nitrogen", "water"])
        assert_allclose(jx.freezing_point(model, [1, 40e-6], P=ATMOSPHERE).T, 223.4, atol=0.3)


@pytest.mark.slow
def test_gerg_names_a_better_model_only_for_gas_in_water():
    model = jx.model("gerg-2008", ["CO2", "water"])
    with warnings.catch_warnings(action="error"):
        jx.flash(model, [1, 1e-4], T=298.15, P=1e6)
    with pytest.warns(jx.ValidityWarning, match="take multifluid"):
        jx.flash(model, [1, 1], T=298.15, P=1e6)
    with pytest.warns(jx.ValidityWarning, match="take multifluid"):
        FlashTable(model, np.ones((1, 2)), T=298.15, P=1e6)


def test_a_fit_says_when_its_liquid_would_split():
    model, x = jx.model("pr", ["CO2", "pentane"], kij=0.15), binary(np.array([0.1, 0.3, 0.5]))
    data = jx.VLEData(T=220, P=jx.bubble_point(model, x, T=220, stable=False).P, x=x)
    with pytest.warns(jx.DataWarning, match="At 1 of the points, the fitted model's liquid"):
        jx.fit(model.replace(kij=0.0), data)


def test_a_cubic_names_a_better_model_only_for_gas_in_water():
    model = jx.model("pr", ["methane", "water"])
    with warnings.catch_warnings(action="error"):
        jx.flash(model, [1, 0.01], T=300, P=5e6)
        jx.henry(model.replace(kij=-0.3), T=300)
    with pytest.warns(jx.ValidityWarning, match="take cpa"):
        jx.henry(model, T=300)


def test_a_model_by_default_can_be_made_from_a_traced_constant():
    def pressure(omega):
        fluid = jx.component("furan", omega=omega)
        return jx.bubble_point(jx.model("pr", [fluid, "decane"]), [1, 1], T=350).P

    assert jax.grad(pressure)(0.2) < 0
