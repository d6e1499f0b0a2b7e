"""Traces, absent components, long chains and rugged mixing rules."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import flash_sweep, judge, wet_sweep
from benchmarks.workloads import binary
from jaxeos import Status

pytestmark = pytest.mark.filterwarnings("ignore::jaxeos.ValidityWarning")


def test_a_compressed_liquid_beside_a_ridge_of_the_distance():
    model = jx.model("pr", ["CO2", "ethane"], kij=0.13)
    assert jx.flash(model, [0.4, 0.6], T=250.78, P=3.07e6).n_phases == 1
    T, P = np.linspace(248, 254, 300), np.linspace(2.9e6, 3.6e6, 200)[:, None]
    assert (jx.flash(model, [0.4, 0.6], T=T, P=P).n_phases == 1).all()


@pytest.mark.parametrize("heavy", [0, 1e-12])
def test_a_heavy_component_that_is_absent_or_nearly_so(heavy):
    model, z = jx.model("pr", ["helium", "methane", "hexadecane"], kij=0.0), [0.99, 0.01, heavy]
    T = np.append(np.geomspace(5, 400, 60), 290)
    found = jx.flash(model, z, T=T, P=5e5)
    assert found.ok.all()
    back = jx.flash(model, z, P=5e5, H=found.h)
    assert_allclose(back.T, T, rtol=1e-7)


@pytest.mark.slow
def test_absent_components_leave_a_pure_fluid():
    pure, mixed = jx.model("pr", "hydrogen"), jx.model("pr", ["hydrogen", "nitrogen", "toluene"])
    T = np.linspace(17, 24.5, 12)
    P = jx.saturation(pure, T=T).P
    H = sum(jx.total_properties(pure, T=T, P=P, phase=kind).h for kind in ("liquid", "vapor")) / 2
    found = jx.flash(mixed, [1, 0, 0], P=P, H=H)
    assert_allclose([found.T, found.vapor_fraction], [T, np.full(12, 0.5)], rtol=1e-7)


def test_a_trace_in_a_boiling_vessel():
    found = jx.flash(jx.model("pr", ["propane", "decane"]), [1, 1e-13], T=260, V=0.002)
    assert_allclose([found.P, found.vapor_fraction], [309954.676, 0.302724], rtol=2e-6)


def test_a_trace_of_gas_takes_the_place_of_a_trace_of_liquid():
    model = jx.model("pr", ["methane", "water"], kij=0.274771)
    found = jx.flash(model, binary(np.array([2e-12, 1e-11, 1e-9])), T=161.895, P=355696)
    assert (found.n_phases == 2).all()
    assert (found.rho_vapor < 400).all()


def test_a_type_three_critical_line_has_no_hole():
    z1 = np.append(0.69, np.linspace(0.67, 0.703, 34))
    found = jx.critical_point(jx.model("pr", ["nitrogen", "ethane"], kij=0.04), binary(z1))
    assert found.ok.all()
    assert_allclose([found.T[0], found.P[0]], [188.514849, 17268683], rtol=1e-7)


def solution(m, **constants):
    fluids = ["propylene", jx.Component("chain", **constants)]
    sigma, epsilon_k = [3.5356e-10, 4.1473e-10], [207.19, 298.64]
    return jx.model("pc-saft", fluids, m=[1.9597, m], sigma=sigma, epsilon_k=epsilon_k)


@pytest.mark.parametrize(
    ("m", "z2", "x2", "share"),
    [(50, 0.005, 0.24632798, 0.97970186), (3026.9, 1e-4, 0.006254315, 0.98401104)],
)
@pytest.mark.slow
def test_a_chain_in_propylene(m, z2, x2, share):
    """The values are FeOs's."""
    model, at = solution(m, molar_mass=0.033 * m), {"T": 343.15, "P": 1e6}
    found = jx.flash(model, [1 - z2, z2], **at)
    assert_allclose([found.x[1], found.vapor_fraction], [x2, share], rtol=1e-7)
    if m > 1000:
        liquid, vapor = jx.state(model, [found.x, found.y], **at).lnphi[:, 1]
        assert (found.K[1], round(liquid - vapor)) == (0, -8109)


@pytest.mark.slow
@pytest.mark.parametrize("m", [45, 100, 3000])
def test_other_calls_on_a_chain(m):
    model, z = solution(m, cp_ideal=50.0 * m), [1, 0.3 / m]
    found = jx.flash(model, z, T=343.15, P=1e6)
    assert_allclose(jx.bubble_point(model, found.x, T=343.15).P, 1e6, rtol=1e-7)
    assert_allclose(jx.flash(model, z, P=1e6, vapor_fraction=found.vapor_fraction).T, 343.15)
    assert_allclose(jx.flash(model, z, P=1e6, H=found.h).T, 343.15)


@pytest.mark.parametrize(
    ("m", "T", "P"), [(50, 1229.580469, 101619.605), (110, 1319.714692, 16893.683)]
)
@pytest.mark.slow
def test_a_chains_critical_point_is_that_of_its_liquid(m, T, P):
    chain = jx.model("pc-saft", jx.Component("chain"), m=m, sigma=4.1473e-10, epsilon_k=298.64)
    found = jx.critical_point(chain)
    assert_allclose([found.T, found.P], [T, P], rtol=1e-7)


def test_a_molar_mass_in_grams_is_not_taken_for_a_polymers():
    with pytest.raises(ValueError, match="kg/mol"):
        jx.Component("butane", Tc=425, Pc=3.8e6, molar_mass=58)
    with pytest.raises(ValueError, match="kg/mol"):
        solution(2.3, molar_mass=58)


def test_wong_and_sandlers_rule_says_where_it_has_no_equilibrium():
    options = {"kij": 0.05, "tau_A": [[0, 120], [90, 0]]}
    model, z = jx.model("pr:wong-sandler", ["hydrogen", "methanol"], **options), [0.2, 0.8]
    # At 1 MPa the vapour would have 99.3 % of hydrogen, and the gap is from 97.7 to 99.4 %.
    found = jx.flash(model, z, T=283.6, P=[1e5, 3e5, 1e6, 9.8e7])
    assert found.status.tolist() == [Status.OK] * 2 + [Status.OUT_OF_DOMAIN] * 2
    x = binary(np.linspace(0.8, 1, 200))
    gap = np.isnan(model.max_density(283.6, x))
    assert gap.any()
    assert (jx.state(model, x[gap], T=283.6, P=1e5).status == Status.OUT_OF_DOMAIN).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxeos.ValidityWarning")
def test_no_bubble_point_has_a_false_vapour_from_beyond_that_gap():
    model, z = jx.model("pr:wong-sandler", ["nitrogen", "water"]), [0.2657, 0.7343]
    bubble = jx.bubble_point(model, z, T=518.6)
    around = jx.flash(model, z, T=518.6, P=bubble.P * np.array([0.999, 1.001]))
    assert around.n_phases.tolist() == [2, 1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "size"),
    [("pr", 3), ("chains", 2), ("dieterici", 2), ("srk:huron-vidal", 2), ("pr:wong-sandler", 2)],
)
def test_a_small_sweep(name, size):
    notes = []
    for batch in flash_sweep.batches(name, 4, 7, [size]):
        assert flash_sweep.run(batch, notes)["flashes"] >= 1500
    assert not notes


@pytest.mark.slow
def test_the_wells_of_nrtl_far_below_the_freezing_point():
    random, notes = np.random.default_rng(0), []
    for model, *_ in wet_sweep.mixtures("srk:huron-vidal", 2, 12, 1):
        T, P = random.uniform(25, 110, 40), 10 ** random.uniform(4, 8, 40)
        z = binary(random.uniform(0, 1, (40, 10)) ** 3)
        flash_sweep.run(flash_sweep.Batch(model, T, P, z), notes)
    assert not [note for note in notes if "wrong" in note]


def test_the_judge_finds_each_kind_of_fault():
    model, z = jx.model("pr", ["CO2", "pentane"], kij=0.11), np.array([[[0.3, 0.7]]])
    T, P = np.array([320.0]), np.array([1e6])
    right = judge.Answer.of(jx.flash(model, z, T=320, P=1e6))

    def found(answer):
        return {name for name, mask in judge.faults(model, T, P, z, answer).items() if mask.any()}

    def alone(feed, P, phase):
        rho = jx.state(model, feed, T=320, P=P, phase=phase).rho
        return judge.Answer(np.ones((1, 1, 1)), feed[:, :, None], rho[..., None])

    assert not found(right)
    assert found(right._replace(fractions=right.fractions[..., ::-1])) == {"unbalanced"}
    assert "no equilibrium" in found(right._replace(rho=1.001 * right.rho))
    assert found(alone(z, 1e6, "liquid")) == {"unstable"}
    P /= 100
    assert "a better density" in found(alone(z, 1e4, "liquid"))


@pytest.mark.slow
def test_a_polymer_solution_just_inside_its_cloud_point():
    model = list(flash_sweep.batches("chains", 8, 0, [3]))[-1].model
    found = jx.flash(model, [0.968837453, 0.031162547, 5.675889e-12], T=543.9983864, P=92702040.0)
    assert found.n_phases == 2
    assert 1e-4 < max(found.x[2], found.y[2]) < 1e-3


@pytest.mark.parametrize(
    ("fluids", "kij", "T", "P", "x1"),
    [("H2S hexane", 0.04, 247.0, 1.5e6, 0.87), ("CO2 hexane", 0.08, 312.0, 1.2e7, 0.74)],
)
def test_a_soft_feed_just_inside_its_boundary_splits(fluids, kij, T, P, x1):
    """A long step from a pure liquid would leap over the other phase, and roll into the feed."""
    model, T = jx.model("chen", fluids.split(), kij=kij), T + np.linspace(-2, 2, 400)
    found = jx.flash(model, [x1, 1 - x1], T=T, P=P)
    assert (found.n_phases == 2).all()
    for near, far in ((found.x, found.y), (found.y, found.x)):
        assert (jx.flash(model, near + 1e-4 * (far - near), T=T, P=P).n_phases == 2).all()


def test_a_liquid_too_near_its_pole_is_left_undecided():
    model = jx.model("dieterici", ["hydrogen sulfide", "nitrogen"], kij=0.0)
    for solver in (jx.flash, jx.stability):
        assert solver(model, [0.96, 0.04], T=49.2, P=1.3e7).status == jx.Status.NOT_CONVERGED


@pytest.mark.slow
def test_a_liquid_that_boils_near_its_pole_has_a_stable_bubble_point():
    mixture = list(wet_sweep.mixtures("dieterici", 5, 13, 0))[-1]
    model, z, P = mixture.model, mixture.z, 9.4e4
    found = jx.bubble_point(model, z, P=P, stable=True)
    assert found.ok
    assert jx.flash(model, z, T=found.T * np.array([0.99, 1.01]), P=P).n_phases.tolist() == [1, 2]


@pytest.mark.slow
def test_the_way_to_a_bubble_point_may_lead_through_a_liquid_under_tension():
    mixture = list(wet_sweep.mixtures("tc-pr", 4, 8, 0))[-1]  # Benzene, with 7 % of helium.
    model, z, T = mixture.model, mixture.z, np.linspace(270, 320, 201)
    found = jx.bubble_point(model, z, T=T)
    assert found.ok.all()
    assert (jx.flash(model, z, T=T, P=found.P * [[0.99], [1.01]]).n_phases == [[2], [1]]).all()


def test_a_cold_chain_has_the_pressure_that_was_asked_for():
    """Beyond its liquid, this isotherm falls all the way to the greatest density."""
    model, T = jx.model("pc-saft", "hexadecane"), np.linspace(60, 150, 46)[:, None]
    P = np.array([1e3, 1e5, 1e7])
    found = jx.state(model, T=T, P=P, phase="liquid")
    back = jx.state(model, T=T, rho=np.where(found.ok, found.rho, 1.0))
    assert (np.abs(back.P - P)[found.ok] < 1).all()
    assert (found.rho[T[:, 0] > 120] > 4000).all()
