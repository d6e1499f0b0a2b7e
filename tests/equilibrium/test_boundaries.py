"""Saturation, bubble, dew and critical points, with the inputs that have broken other libraries."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import sweep, workloads
from jaxeos import Status
from tests.fluids import ETHANE, METHANE, PROPANE, azeotropic_pair, co2_pentane, fluid, light_pair


def test_a_near_trivial_root_is_not_the_answer_and_the_critical_point_is_the_end():
    found = jx.bubble_point(light_pair(), workloads.binary(np.array([0.3046, 0.35, 0.36])), T=280)
    assert_allclose(found.P[:2], [6.115974e6, 6.344706e6], atol=1)
    assert_allclose(found.y[:2, 0], [0.372895, 0.356801], atol=1e-6)
    assert found.status.tolist() == [Status.OK, Status.OK, Status.NO_SOLUTION]
    assert np.isnan([found.P[2], *found.y[2], found.rho_liquid[2]]).all()
    critical = jx.critical_point(light_pair(), [0.353538, 0.646462])
    assert_allclose([critical.T, critical.P], [280, 6.346892e6], rtol=1e-6)


def test_retrograde_condensation():
    both = [
        jx.dew_point(light_pair(), [0.365, 0.635], T=280, branch=branch)
        for branch in ("normal", "retrograde")
    ]
    assert_allclose([point.P for point in both], [5.705530e6, 6.311099e6], atol=1)
    assert_allclose([point.x[0] for point in both], [0.256865, 0.337565], atol=1e-6)
    assert (
        jx.dew_point(light_pair(), [0.2, 0.8], T=280, branch="retrograde").status
        == Status.NO_SOLUTION
    )


def test_above_the_highest_two_phase_pressure():
    found = jx.bubble_point(jx.model("pr", [METHANE, ETHANE, PROPANE]), [1, 1, 1], P=[4e6, 12e6])
    assert_allclose(found.T[0], 244.59084, atol=1e-5)
    assert found.status[1] == Status.NO_SOLUTION


def test_pure_fluids_at_the_extremes():
    propane = jx.model("pr", PROPANE)
    assert_allclose(jx.saturation(propane, T=0.2 * PROPANE.Tc).P, 2.216008e-6, rtol=1e-6)
    assert_allclose(jx.saturation(propane, P=PROPANE.Pc - 1e3).T, 369.816194, atol=1e-6)
    assert jx.saturation(propane, P=PROPANE.Pc + 1).status == Status.NO_SOLUTION
    T = PROPANE.Tc * np.linspace(0.2, 0.999999, 300)
    assert_allclose(jx.saturation(propane, P=jx.saturation(propane, T=T).P).T, T, rtol=1e-11)
    assert_allclose(
        jx.saturation(jx.model("srk", fluid("hydrogen", 33.145, 1.2964, -0.219)), T=20.4).P,
        97574.91,
        atol=0.01,
    )


def test_a_model_whose_critical_point_is_not_the_input():
    acetone = jx.model("ptv", fluid("acetone", 508.1, 4.6924, 0.3071, Vc=2.1277e-4))
    critical = jx.critical_point(acetone)
    assert_allclose([critical.T, critical.P], [508.6006, 4.696225e6], rtol=2e-7)
    assert jx.saturation(acetone, T=508.3).ok


def test_a_vapour_with_more_moles_per_litre_than_its_liquid():
    pair = [fluid("methane", 190.564, 4.5992, 0.01142), fluid("decane", 617.7, 2.103, 0.4884)]
    found = jx.bubble_point(jx.model("pr", pair, kij=0.04), [0.75, 0.25], T=344.26)
    assert_allclose([found.P, found.y[0]], [32.02615e6, 0.966204], rtol=1e-6)
    assert_allclose([found.rho_liquid, 1 / found.v_vapor], [10261.1, 11906.4], atol=0.1)


def test_an_azeotrope_is_not_the_trivial_root():
    found = jx.bubble_point(azeotropic_pair(), [0.654351, 0.345649], T=243.15)
    assert_allclose([found.P, found.y[0]], [1.745651e6, 0.654351], rtol=1e-6)


def test_hydrogen_dissolves_better_when_hot():
    model = jx.model("pr", ["hydrogen", "decane"])
    P = jx.bubble_point(model, [0.1, 0.9], T=400).P
    assert_allclose(jx.bubble_point(model, [0.1, 0.9], P=P, branch="retrograde").T, 400, rtol=1e-9)
    assert jx.bubble_point(model, [0.1, 0.9], P=P).ok


def test_a_fraction_of_exactly_zero():
    three = jx.model("pr", [METHANE, ETHANE, PROPANE])
    expected = jx.bubble_point(light_pair(), [0.3, 0.7], P=3e6)
    T, gradient = jax.value_and_grad(lambda x: jx.bubble_point(three, x, P=3e6).T)(
        jnp.array([0.3, 0.7, 0])
    )
    assert_allclose(T, expected.T, rtol=1e-12)
    assert_allclose(
        gradient[2], (jx.bubble_point(three, [0.3, 0.7, 1e-7], P=3e6).T - T) / 1e-7, rtol=1e-5
    )


def test_every_point_of_the_bubble_workload_solves_and_nothing_compiles_again(compilations):
    work = workloads.bubble(100_000)
    assert work.ours(work.model, *work.points).ok.all()
    assert jx.dew_point(work.model, [0.3, 0.7], T=300).ok
    compilations.clear()
    found = jx.bubble_point(
        work.model.replace(kij=0.1),
        work.points[1][:200],
        T=np.linspace(260, 300, 7)[:, None],
    )
    assert found.y.shape == (7, 200, 2)
    assert jx.dew_point(light_pair(), [0.5, 0.5], T=200).ok
    assert jx.dew_point(light_pair(), [0.5, 0.5], T=[200]).ok.all()
    assert not compilations


def test_bad_points_are_marked_and_spare_their_neighbours():
    x = [[3, 7], [np.nan, 1], [-0.1, 1.1], [0, 0], [3, 7], [3, 7]]
    found = jx.bubble_point(co2_pentane(), x, T=[300, 300, 300, 300, -25, np.inf])
    assert found.status.tolist() == [Status.OK] + [Status.INVALID_INPUT] * 5
    assert_allclose(
        found.P[0],
        jx.bubble_point(co2_pentane(), np.float32([0.3, 0.7]), T=np.int32(300)).P,
        rtol=1e-7,
    )
    assert jx.bubble_point(co2_pentane(), np.zeros((0, 2)), T=[]).y.shape == (0, 2)
    assert "5 INVALID_INPUT" in repr(found)
    assert found.to_pandas()["status"][1] == "INVALID_INPUT"


@given(st.floats(150, 300), st.floats(0, 1), st.floats(-0.05, 0.05))
def test_a_bubble_point_is_its_vapours_dew_point_at_either_specification(T, x1, kij):
    model = light_pair().replace(kij=kij)
    bubble = jx.bubble_point(model, [x1, 1 - x1], T=T)
    assert bubble.status in (Status.OK, Status.NO_SOLUTION)
    if bubble.ok:
        for given_, other in (({"T": T}, "P"), ({"P": bubble.P}, "T")):
            dews = [
                jx.dew_point(model, bubble.y, branch=branch, **given_)
                for branch in ("normal", "retrograde")
            ]
            assert any(abs(getattr(dew, other) / getattr(bubble, other) - 1) < 1e-7 for dew in dews)


@pytest.mark.parametrize(
    "case", list(sweep.cases("pr", 6, seed=1)), ids=lambda case: f"{case.T:.0f}"
)
def test_cold_calls_find_the_traced_curve(case):
    counts = sweep.run(case)["jaxeos"]
    assert counts["wrong"] == 0
    assert counts["found"] == counts["exist"] > 100


def differences(function, values, steps):
    shifts = np.diag(steps)
    return np.array(
        [
            (function(values + shift) - function(values - shift)) / (2 * shift.sum())
            for shift in shifts
        ]
    ).T


def test_gradients_in_both_modes_inside_jit_and_vmap():
    pair, pure = co2_pentane(), jx.model("pr", "CO2")

    def pressures(values):
        kij, T, Tc = values
        model = pair.replace(kij=kij, Tc=[Tc, 469.7])
        x = [0.3, 0.7]
        found = (
            jx.saturation(pure.replace(Tc=Tc), T=T),
            jx.bubble_point(model, x, T=T),
            jx.dew_point(model, x, T=T),
        )
        return jnp.log(jnp.stack([point.P for point in found]))

    points = np.array([[0.11, 280, 304.1], [0.05, 250, 300.0]])
    expected = [differences(pressures, point, [1e-5, 1e-3, 1e-3]) for point in points]

    def jacobians(values):
        push = jax.linearize(pressures, values)[1]
        pull = jax.linear_transpose(push, values)
        return jax.vmap(push)(np.eye(3)).T, jax.vmap(pull)(np.eye(3))[0]

    forward, reverse = jax.jit(jax.vmap(jacobians))(points)
    assert_allclose(forward, expected, rtol=1e-6, atol=1e-10)
    assert_allclose(reverse, expected, rtol=1e-6, atol=1e-10)


def test_failed_points_leave_first_and_second_derivatives_finite():
    x = workloads.binary(np.array([0.3046, 0.35, 0.9, np.nan]))

    def total(kij):
        found = jx.bubble_point(light_pair().replace(kij=kij), x, T=280)
        return jnp.where(found.ok, found.P, 0).sum()

    assert_allclose(jax.grad(total)(0.0), (total(1e-5) - total(-1e-5)) / 2e-5, rtol=1e-4)
    assert_allclose(
        jax.hessian(total)(0.0), (jax.grad(total)(1e-4) - jax.grad(total)(-1e-4)) / 2e-4, rtol=1e-3
    )
    assert_allclose(jax.jit(total)(0.0), total(0.0), rtol=1e-9)
