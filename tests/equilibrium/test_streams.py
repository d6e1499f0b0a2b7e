"""Streams, blends, activities and solids, and the rarer pairs of conditions."""

import contextlib

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import round_trip, streams
from benchmarks.workloads import binary
from jaxeos.databank import blends
from tests.fluids import co2_pentane, wet

THREE = "methane", "decane", "water"


def differences(model, z, at):
    """cp, the speed of sound and the Joule-Thomson coefficient, from flashes alone."""
    steps = np.array([1 - 1e-5, 1 + 1e-5])[:, None]
    warmed = jx.multiphase_flash(model, z, T=at.T * steps, P=at.P)
    squeezed = jx.multiphase_flash(model, z, S=at.s, P=at.P * steps)
    throttled = jx.multiphase_flash(model, z, H=at.h, P=at.P * steps)

    def slope(values, along):
        return (np.diff(values, axis=0) / np.diff(along, axis=0))[0]

    sound = np.sqrt(slope(squeezed.P, at.molar_mass / squeezed.v))
    return slope(warmed.h, warmed.T), sound, slope(throttled.T, throttled.P)


@pytest.mark.slow
def test_the_whole_fluids_slopes_in_one_two_and_three_phases():
    model, z = wet(*THREE), [1, 1, 1]
    found = jx.stream(model, z, T=[650, 470, 330], P=2e6)
    assert found.n_phases.tolist() == [1, 2, 3]
    assert found.phases.kind[2].tolist() == ["vapor", "liquid", "aqueous"]
    ours = found.cp, found.speed_of_sound, found.joule_thomson
    assert_allclose(ours, differences(model, z, found), rtol=1e-4)

    liquids = jx.stream(model, [0, 1, 1], T=330, P=2e6)
    assert (liquids.n_phases, liquids.vapor_fraction) == (2, 0)
    with pytest.warns(jx.ValidityWarning, match="hydrates"):
        jx.stream(model, z, T=280, P=5e6)


@pytest.mark.slow
def test_a_boiling_pure_fluid():
    model = jx.model("tc-pr", "propane")
    found, curve = jx.stream(model, P=[5e5], H=-8000), jx.saturation(model, P=5e5)
    squeezed = jx.flash(model, S=found.s, P=5e5 + np.array([-1.0, 1.0]))
    assert found.cp == np.inf
    assert_allclose(found.speed_of_sound**2, 2 / np.diff(found.molar_mass / squeezed.v), rtol=1e-5)
    clapeyron = curve.T * (1 / curve.rho_vapor - 1 / curve.rho_liquid) / curve.h_vap
    assert_allclose(found.joule_thomson, clapeyron, rtol=1e-8)


def test_by_mass_and_by_moles():
    model = jx.model("tc-pr", ["methane", "butane"])
    molar = jx.stream(model, [0.6, 0.4], flow=[[10.0], [20.0]], T=[280, 300, 400], P=3e6)
    mass = molar.mass
    again = jx.stream(model, mass.z, "mass", mass.flow, T=molar.T, P=molar.P)
    for name in ("z", "rho", "h", "cp", "flow", "vapor_fraction"):
        assert getattr(molar, name).shape[:2] == (2, 3)
        assert_allclose(getattr(again, name), getattr(molar, name), rtol=1e-10)
    carried = (mass.phases.flow[..., None] * mass.phases.x).sum(-2)
    assert_allclose(carried, mass.flow[..., None] * mass.z, rtol=1e-12)
    assert_allclose((mass.phases.fraction * mass.phases.h).sum(-1), mass.h, rtol=1e-10)
    assert len(molar.to_pandas()) == 6
    assert "flow, kg/h" in repr(jx.stream(model, [0.6, 0.4], flow=1.0, T=280, P=3e6))


@pytest.mark.slow
def test_a_vapour_fraction_by_mass():
    model, shares = jx.model("tc-pr", ["methane", "butane"]), [0, 0.1, 0.5, 0.9, 1]
    found = jx.stream(model, [1, 1], "mass", P=[[1e6], [8e6]], vapor_fraction=shares)
    again = jx.stream(model, [1, 1], "mass", P=found.P, T=found.T)
    assert_allclose(found.mass.vapor_fraction, [shares] * 2, atol=1e-12)
    assert_allclose(again.mass.vapor_fraction[:, 1:-1], [shares[1:-1]] * 2, rtol=1e-8)


@pytest.mark.slow
def test_thermopacks_speed_of_sound_in_two_phases():
    pytest.importorskip("thermopack")
    assert streams.sound_error(["CO2", "N2"], [0.9, 0.1], 260.0, np.array([3e6, 6e6])) < 1e-6


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.parametrize("name", ["R407C", "R454B"])
def test_coolprops_glide_and_cycle(name):
    pytest.importorskip("CoolProp")
    assert_allclose(streams.our_cycle(name), streams.coolprops_cycle(name), rtol=1e-3)


@pytest.mark.slow
def test_a_cycle_lies_on_its_charts():
    model = jx.model("pr", "propane")
    cycle = [jx.stream(model, P=P, H=-9000) for P in (15e5, 4e5)]
    for chart, place in (
        (jx.plot.ph, [cycle[1].mass.h / 1e3, 4]),
        (jx.plot.ts, [cycle[1].mass.s / 1e3, cycle[1].T - 273.15]),
    ):
        ax = chart(model, cycle=cycle)
        assert_allclose(ax.lines[-1].get_xydata()[1], place)
        assert all(np.isfinite(line.get_xydata()).all() for line in ax.lines)
    with pytest.raises(ValueError, match="list of results"):
        jx.plot.ph(model, cycle=[jx.flash(model, T=-300, P=1e5)])


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_stack_of_streams_by_mass_has_gradients():
    models = jx.stack([jx.model("pr", ["methane", other]) for other in ("propane", "butane")])

    def sound(T):
        return jx.stream(models, [1, 3], "mass", T=T, P=3e6).speed_of_sound.sum()

    assert_allclose(jax.grad(sound)(280.0), (sound(280.001) - sound(279.999)) / 0.002, rtol=1e-5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxeos.ValidityWarning")
@pytest.mark.parametrize(
    "name", ["pure", pytest.param("close-boiling", marks=pytest.mark.exhaustive)]
)
def test_the_rarer_pairs_return_to_their_states(name):
    model, z = round_trip.FLUIDS[name]()
    states = round_trip.random_states(model, z, 100, seed=1)
    for pair in round_trip.RARER_PAIRS.split(","):
        assert round_trip.misses(model, z, states, pair.split()).max() < round_trip.SAME, pair


def test_blends():
    for name in ("R454B", "r-454b", "HFO 454B", "454B"):
        components, z = jx.blend(name)
        assert [own.cas for own in components] == ["75-10-5", "754-12-1"]
        assert_allclose(z[0], 0.8292, atol=1e-4)
    assert_allclose(jx.blend("Dry air")[1].sum(), 1)
    assert all(abs(sum(own.values()) - 100) < 1e-9 for own in blends.BY_MASS.values())
    with pytest.raises(ValueError, match="R410A"):
        jx.blend("R410")


@pytest.mark.slow
def test_blends_against_coolprops_list():
    coolprop = pytest.importorskip("CoolProp.CoolProp")
    listed = coolprop.get_global_param_string("predefined_mixtures").split(",")
    states = {}
    for name in (name for name in blends.BY_MASS if f"{name}.mix" in listed):
        with contextlib.suppress(ValueError):  # It lacks some of their pairs.
            states[name] = coolprop.AbstractState("HEOS", f"{name}.mix")
    assert len(states) > 40
    for name, state in states.items():
        components, z = jx.blend(name)
        numbers = [coolprop.get_fluid_param_string(own, "CAS") for own in state.fluid_names()]
        theirs = dict(zip(numbers, state.get_mole_fractions(), strict=True))
        assert_allclose(z, [theirs[own.cas] for own in components], atol=2e-4, err_msg=name)


def test_activities_obey_gibbs_duhem_and_gibbs_helmholtz():
    model, x = (
        jx.model("pr", ["hexane", "benzene"], kij=0.01),
        binary(0.3 + np.array([-1e-5, 0, 1e-5])),
    )
    found = jx.activity(model, x, T=np.array([[299.999], [300], [300.001]]), P=1e5)
    assert abs(x[1] @ (found.ln_gamma[1, 2] - found.ln_gamma[1, 0])) < 1e-12
    slope = np.diff((found.g_excess / found.T)[::2, 1])[0] / 0.002
    assert_allclose(found.h_excess[1, 1], -(300**2) * slope, rtol=1e-5)
    assert jx.activity(co2_pentane(), [1, 9], T=400, P=2e6).status == jx.Status.NO_SOLUTION


def test_henrys_constant_gives_the_first_bubble():
    model = co2_pentane()
    found, bubble = jx.henry(model, T=[280, 350, 500]), jx.bubble_point(model, [1e-9, 1], T=350)
    vapor = jx.state(model, bubble.y, T=350, P=bubble.P, phase="vapor")
    assert_allclose(found.H[1, 0, 1], bubble.K[0] * bubble.P * np.exp(vapor.lnphi[0]), rtol=1e-6)
    assert np.isfinite(found.H).all(1).tolist() == [[True, True], [False, True], [False, False]]
    assert found.ok.tolist() == [True, True, False]


def test_dry_ice():
    model = jx.model("tc-pr", "CO2")
    assert_allclose(jx.freezing_point(model, P=101325).T, 194.69, atol=1.5)
    with pytest.warns(jx.ValidityWarning, match="Solid carbon dioxide would form"):
        jx.stream(model, P=101325, H=-12000)


@pytest.mark.slow
def test_the_ideal_solubility_of_benzene_in_toluene():
    model, x1 = jx.model("predictive", ["benzene", "toluene"]), np.array([1, 0.8, 0.4, 0.02])
    found = jx.freezing_point(model, binary(x1), P=1e5)
    assert found.solid.tolist() == [0, 0, 0, 1]
    assert_allclose(found.T[:3], 1 / (1 / 278.674 - jx.R * np.log(x1[:3]) / 9870), atol=1.5)

    def frozen(share):
        return jx.freezing_point(model, jax.numpy.stack([share, 1 - share]), P=1e5).T

    assert_allclose(jax.grad(frozen)(0.6), (frozen(0.60001) - frozen(0.59999)) / 2e-5, rtol=1e-4)
