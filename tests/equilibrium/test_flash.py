import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import flash_agreement, workloads
from jaxeos import Status
from tests.fluids import co2_pentane, fluid, light_pair


def naphtha():
    fluids = [
        fluid("butane", 425.12, 3.796, 0.200164),
        fluid("pentane", 469.7, 3.37, 0.251506),
        fluid("hexane", 507.6, 3.025, 0.301261),
        fluid("heptane", 540.2, 2.74, 0.349469),
    ]
    kij = np.zeros((4, 4))
    kij[np.triu_indices(4, 1)] = 0.0174, -0.0056, 0.0033, -0.00071726, 0.0074, -0.0078
    return jx.model("pr", fluids, kij=kij + kij.T)


@pytest.mark.slow
def test_a_two_phase_window_three_hundredths_of_a_kelvin_wide():
    z, P = [55.461373, 0.092649, 7.265e-9, 8.855e-14], 1.98555061e6
    assert_allclose(jx.bubble_point(naphtha(), z, P=P).T, 386.77097, atol=1e-5)
    assert_allclose(jx.dew_point(naphtha(), z, P=P).T, 386.80418, atol=1e-5)
    found = jx.flash(naphtha(), z, T=[386.7709, 386.7711, 386.8041, 386.8043, 416.66288], P=P)
    assert found.n_phases.tolist() == [1, 2, 2, 1, 1]
    assert found.vapor_fraction[[0, 3, 4]].tolist() == [0, 1, 1]
    assert np.isnan(found.h).all()


def test_vanishing_fractions():
    z = [[0.007682, 0.9923, 1.517e-17, 1.918e-31], [0.007682, 0.9923, 0, 0]]
    found = jx.flash(naphtha(), z, T=321.9670623578, P=153823)
    assert_allclose(found.vapor_fraction, 0.955554, atol=1e-6)
    assert_allclose(found.x[:, 0], 0.00236666, atol=1e-8)


@pytest.mark.slow
def test_agrees_with_thermopack_or_has_the_lower_gibbs_energy():
    pytest.importorskip("thermopack")
    counts = flash_agreement.compare(
        flash_agreement.with_points_near_envelope(workloads.flash2(1000), 100)
    )
    assert counts["we failed"] == counts["theirs lower"] == 0
    assert counts["differ"] < 5 < counts["two-phase"]


def test_holds_all_around_a_critical_point():
    random, model = np.random.default_rng(0), co2_pentane()
    z, T, P = (
        0.63 + random.normal(0, 0.003, 3000),
        398 + random.normal(0, 0.3, 3000),
        9.3e6 + random.normal(0, 5e4, 3000),
    )
    found = jx.flash(model, workloads.binary(z), T=T, P=P)
    assert found.ok.all()
    assert 500 < (found.n_phases == 2).sum() < 2500
    assert (
        (found.n_phases == 1) == jx.stability(model, workloads.binary(z), T=T, P=P).stable
    ).all()


@pytest.mark.parametrize("name", ["H", "S"])
def test_enthalpy_and_entropy_return_to_their_temperature(name):
    work = workloads.flash2(2000)
    T, P, z = work.points
    forward = jx.flash(work.model, z, T=T, P=P)
    back = jx.flash(work.model, z, P=P, **{name: getattr(forward, name.lower())})
    assert_allclose(back.T, T, rtol=1e-9)
    assert_allclose(back.vapor_fraction, forward.vapor_fraction, atol=1e-7)
    assert jx.flash(work.model, z[0], P=P[0], **{name: -1e9}).status == Status.NO_SOLUTION


@pytest.mark.parametrize("z", [None, [0, 1], [1e-10, 1]])
def test_a_pure_fluid_inside_the_dome(z):
    pure = jx.model("pr", "pentane")
    model, curve = co2_pentane() if z else pure, jx.saturation(pure, P=np.array([1e4, 1e6, 3.3e6]))
    liquid = jx.flash(pure, T=curve.T - 1e-9, P=curve.P)
    found = jx.flash(model, z, P=curve.P, H=liquid.h + 0.3 * curve.h_vap)
    assert_allclose(found.T, curve.T, rtol=1e-8)
    assert_allclose(found.vapor_fraction, 0.3, rtol=1e-5)
    assert_allclose(found.rho_vapor, curve.rho_vapor, rtol=1e-6)


def test_two_liquids_and_the_line_of_three_phases():
    model = jx.model("pr", ["water", "hexane"], kij=0.5)
    found = jx.flash(model, [0.5, 0.5], T=[300, 380], P=1e5)
    assert found.n_phases.tolist() == [2, 1]
    assert min(found.rho_liquid[0], found.rho_vapor[0]) > 5000
    assert found.x[0, 0] > 0.999 > 0.01 > found.y[0, 0]
    between = jx.flash(model, [0.5, 0.5], P=1e5, H=0.7 * found.h[0] + 0.3 * found.h[1])
    assert (between.n_phases, between.status) == (3, Status.OK)


def test_two_liquids_beside_a_vapour_count_as_one():
    kij = np.zeros((4, 4))
    kij[0, 1:] = kij[1:, 0] = 0.5
    fluids = [
        fluid("water", 647.1, 22.064, 0.344),
        fluid("methane", 190.564, 4.6, 0.011),
        *naphtha().components[2:],
    ]
    model, z = jx.model("pr", fluids, kij=kij), [[0.05, 0.5, 0.2, 0.25], [0, 0.5, 0.2, 0.3]]
    found, each = (solver(model, z, T=300, P=2e6) for solver in (jx.flash, jx.multiphase_flash))
    assert found.n_phases.tolist() == [3, 2]
    assert_allclose(found.vapor_fraction, each.fractions[:, 0], rtol=1e-9)
    share = found.vapor_fraction[:, None]
    assert_allclose(share * found.y + (1 - share) * found.x, z, atol=1e-12)
    assert_allclose(found.K * found.x, found.y, rtol=1e-9)
    assert_allclose(share[:, 0] * found.v_vapor + (1 - share[:, 0]) * found.v_liquid, found.v)


def test_stability_changes_at_the_bubble_pressure():
    bubble = jx.bubble_point(light_pair(), [0.2, 0.8], T=250)
    found = jx.stability(
        light_pair(), [0.2, 0.8], T=250, P=bubble.P * np.array([1 - 1e-6, 1 + 1e-6])
    )
    assert found.stable.tolist() == [False, True]
    assert_allclose(found.trial, [bubble.y, bubble.x], atol=1e-5)


def test_gradients_through_one_phase_and_two():
    def outputs(H):
        found = jx.flash(co2_pentane(), [0.5, 0.5], P=2e6, H=H + np.array([-25e3, -12e3, 15e3]))
        return found.T + 100 * found.vapor_fraction

    assert_allclose(jax.jacrev(outputs)(0.0), (outputs(1.0) - outputs(-1.0)) / 2, rtol=1e-5)
