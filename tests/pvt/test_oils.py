"""Cuts, their model, the laboratory's tests, and tuning."""

import functools

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import reservoir
from jaxeos.io.feeds import read_feed
from jaxeos.pvt.correlations import STANDARD, WATER_DENSITY
from jaxeos.pvt.fractions import Carbons

T, STEPS = 370.0, [2.5e7, 1.2e7, 6e6, 1e6, STANDARD[1]]
needs_oils = pytest.mark.skipif(not reservoir.OILS.exists(), reason="The oils' data are absent.")


@functools.cache
def oil():
    """Of three components, for which other tests compile the kernels too."""
    return jx.characterize({"C1": 45, "C7+": 55}, 0.218, 0.85, cuts=2)


def gravities(model):
    masses = np.array([own.molar_mass for own in model.components])
    liquids = jx.state(model, np.eye(len(masses)), T=STANDARD[0], P=STANDARD[1], phase="liquid")
    return masses, masses * liquids.rho / WATER_DENSITY


def test_a_cut_like_decane_is_like_decane():
    decane, given = jx.component("decane"), {"specific_gravity": 0.7342, "Tb": 447.3}
    cut = jx.petroleum_fraction("cut", molar_mass=decane.molar_mass, **given)
    for name, tolerance in (("Tc", 0.01), ("Pc", 0.06), ("omega", 0.05), ("Vc", 0.03)):
        assert_allclose(getattr(cut, name), getattr(decane, name), rtol=tolerance, err_msg=name)
    ours, theirs = (
        jx.total_properties(jx.model("pr", own), T=500, P=1).cp for own in (cut, decane)
    )
    assert_allclose(ours, theirs, rtol=0.03)
    from_two = jx.petroleum_fraction("cut", **given)
    assert_allclose(from_two.molar_mass, decane.molar_mass, rtol=0.01)
    again = jx.petroleum_fraction("cut", molar_mass=from_two.molar_mass, Tb=447.3)
    assert_allclose(again.Pc, from_two.Pc, rtol=1e-9)


@pytest.mark.parametrize(
    ("label", "carbons"),
    [("C7+", (7, 7, True)), ("Heptanes Plus", (7, 7, True)), ("c10 - c12", (10, 12, False))],
)
def test_the_names_of_cuts(label, carbons):
    assert Carbons.of(label) == carbons
    assert Carbons.of("nC7") is Carbons.of("heptane") is Carbons.of("CO2") is None


def test_the_cuts_make_up_the_heavy_end():
    amounts = {"C1": 40, "C7": 5, "C8": 5, "C9": 4, "C10+": 46}
    masses, gravity = {"C7": 0.096, "C8": 0.107, "C9": 0.121, "C10+": 0.26}, {"C10+": 0.88}
    model, z = jx.characterize(amounts, masses, gravity, cuts=2)
    assert [own.name for own in model.components] == ["methane", "C7-C9", "C10+"]
    assert_allclose(
        z[1:] @ gravities(model)[0][1:], sum(amounts[n] * masses[n] for n in masses) / 100
    )
    model, z = oil()
    each, gravity = (own[1:] for own in gravities(model))
    assert_allclose([z[1:] @ each / 0.55, z[1:] @ each / (z[1:] @ (each / gravity))], [0.218, 0.85])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (({"C1": 1, "C7+": 1}, 218, 0.85), "kg/mol"),
        (({"C1": 1, "C7+": 1}, 0.218, 850), "specific gravity"),
        (({"C1": 1, "C7+": 1}, 0.218), "needs both"),
        (({"C7+": 1, "C1": 1}, 0.218, 0.85), "must be a plus fraction"),
        (({"C1": 1, "C8": 1, "C7+": 1}, 0.218, 0.85), "count twice"),
        (({"C1": 1, "C20+": 1}, 0.218, 0.85), "lightest part"),
        (({"C1": -1, "C7+": 1}, 0.218, 0.85), "none negative"),
    ],
)
def test_a_composition_that_cannot_be_right(arguments, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        jx.characterize(*arguments)


def test_a_feeds_rows_become_cuts(tmp_path):
    path = tmp_path / "feed.csv"
    rows = "C1,50,16.04,\nHexanes,5,,\nC7,5,96,738\nnC8,5,,\nC9+,35,240,870\n"
    path.write_text(f"name,mol%,MW,Density at 15 C (kg/m3)\n{rows}")
    feed = read_feed(path)
    assert [own.cas is None for own in feed.components] == [False, False, True, False, True]
    assert_allclose(feed.gravities[[2, 4]] * WATER_DENSITY, [738, 870])


def test_every_test_closes_its_material_balance():
    model, z = oil()
    for found in (
        jx.pvt.differential_liberation(model, z, T=T, P=STEPS),
        jx.pvt.separators(model, z, T=T, stages=[(320, 3e6), STANDARD]),
    ):
        assert_allclose(
            found.gas_moles @ found.y + found.oil_moles[-1] * found.x[-1], z, rtol=0, atol=1e-10
        )
    found = jx.pvt.constant_volume(model, z, T=T, P=STEPS)
    drawn = np.diff(found.produced, prepend=0) @ found.y
    assert_allclose(drawn + (1 - found.produced[-1]) * found.z[-1], z, rtol=0, atol=1e-10)
    found = jx.pvt.constant_composition(model, z, T=T, P=STEPS)
    share = found.vapor_fraction[:, None]
    assert_allclose(share * found.y + (1 - share) * found.x, [z] * len(STEPS), rtol=0, atol=1e-10)


def test_a_batch_of_tests_and_their_tables():
    (model, z), gas = oil(), [0.995, 0.005, 0]
    found = jx.pvt.differential_liberation(model, [z, gas], T=[[T], [350]], P=STEPS[:-1])
    assert found.ok.all(-1).tolist() == [[True, False]] * 2
    one = jx.pvt.differential_liberation(model, z, T=T, P=STEPS)
    assert_allclose(found.volume_factor[0, 0], one.volume_factor[:-1], rtol=1e-9)
    assert len(found.to_pandas()) == 16
    field = one.table("field")
    assert_allclose(field["solution_gas_ratio_scf_STB"], one.solution_gas_ratio * 5.614583, 1e-6)
    assert_allclose(field["P_psia"][-1], 14.696, rtol=1e-5)
    assert len(jx.plot.laboratory(one, {"volume_factor": one.volume_factor})) == 1
    assert jx.pvt.saturation_pressure(model, [z, gas], T=T).kind.tolist() == ["bubble", "dew"]
    with pytest.raises(ValueError, match="must fall"):
        jx.pvt.constant_volume(model, z, T=T, P=STEPS[::-1])
    with pytest.raises(ValueError, match="stock tank"):
        jx.pvt.separators(model, z, stages=[(320, 3e6)])


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_gradient_of_a_stacks_tests():
    model, z = oil()
    both = jx.stack([model, model.replace(kij=0.02)])

    def total(T):
        liberation = jx.pvt.differential_liberation(both, z, T=T, P=STEPS).volume_factor
        return liberation.sum() + jx.pvt.constant_volume(both, z, T=T, P=STEPS).produced.sum()

    assert_allclose(jax.grad(total)(T), (total(T + 1e-3) - total(T - 1e-3)) / 2e-3, rtol=1e-5)


@pytest.mark.slow
def test_tuning_finds_a_fluid_again_and_keeps_its_cuts_in_order():
    model, z = oil()
    other, _ = jx.characterize({"C1": 45, "C7+": 55}, 0.218, 0.87, cuts=2, kij=0.06)
    test = jx.pvt.differential_liberation(other, z, T=T, P=STEPS)
    names = "P", "solution_gas_ratio", "oil_density"
    measured = {name: getattr(test, name) for name in names}
    given = {"T": T, "P_saturation": test.P_saturation, "differential_liberation": measured}
    tuned = jx.pvt.tune(model, z, pull=0.1, **given)
    table = tuned.table()
    assert tuned.converged
    assert table["before_percent"].min() > 1 > 5 * table["after_percent"].max()
    assert (
        np.diff([(own.Tc, -own.Pc, own.omega) for own in tuned.model.components[1:]], 1, 0) > 0
    ).all()
    assert len(jx.plot.tuning(tuned)) == 3
    with pytest.warns(jx.DataWarning, match="bounds of density"):
        jx.pvt.tune(model, z, bounds={"density": (-0.001, 0.001)}, **given)
    with pytest.raises(ValueError, match="Did you mean 'oil_density'"):
        jx.pvt.tune(model, z, T=T, differential_liberation={"P": STEPS, "density": STEPS})


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", sorted({*jx.model_names()[:25]} - {"gerg-2008", "multifluid"}))
def test_an_oil_in_every_model(name):
    model, z = jx.characterize({"C1": 45, "C7+": 55}, 0.218, 0.85, cuts=2, model=name)
    assert_allclose(gravities(model)[1][1:], gravities(oil()[0])[1][1:], rtol=1e-9)
    found = jx.multiphase_flash(model, z, T=T, P=2e6)
    assert_allclose(jx.multiphase_flash(model, z, H=found.h, P=2e6).T, T, rtol=1e-7)


@pytest.mark.slow
def test_against_a_loop_over_thermos_flash():
    assert max(reservoir.against_thermo().values()) < 1e-6


@pytest.mark.slow
@pytest.mark.exhaustive
@needs_oils
def test_against_measured_oils():
    assert np.mean(np.abs([reservoir.saturation_error(own) for own in reservoir.oils()])) < 5
    ratios, factors = np.abs(reservoir.separator_errors(reservoir.oils()[0])).max(1)
    assert ratios < 5
    assert factors < 3


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.filterwarnings("ignore::jaxeos.ValidityWarning")
@pytest.mark.parametrize("plus", [(0.21, 0.85), (0.33, 0.95)])
def test_saturation_pressures_are_where_flashes_first_see_one_phase(plus):
    """From heavy oils to lean gases rich in CO2, some of which split again at a higher pressure."""
    (model, z), random = jx.characterize(reservoir.OIL, *plus), np.random.default_rng(1)
    z = z * random.lognormal(0, 0.4, (1000, len(z)))
    z[:, 1:3] *= 10 ** random.uniform(-1, [2.2, 1.6], (len(z), 2))
    T, P = random.uniform(300, 440, len(z)), np.geomspace(1e3, 4.9e8, 100)
    is_split = jx.flash(model, z[:, None], T=T[:, None], P=P).n_phases > 1
    ends = is_split[:, :-1] & ~is_split[:, 1:]
    found, at = jx.pvt.saturation_pressure(model, z, T=T), ends.argmax(1)
    assert ((found.P > P[at]) & (found.P < P[at + 1]))[ends.any(1)].all()
