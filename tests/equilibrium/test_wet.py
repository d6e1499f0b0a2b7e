"""Wet gases, second liquids and detached regions. The values are thermo's or teqp's."""

import jax
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import brute_force, wet_sweep
from benchmarks.workloads import binary
from jaxeos import Status
from tests.fluids import azeotropic_pair, co2_pentane, light_pair, wet

pytestmark = pytest.mark.filterwarnings("ignore::jaxeos.ValidityWarning")
WET_GAS = [0.9498, 0.05, 0.0002]


def along(curve, given, value, wanted):
    """`wanted` wherever the stable curve passes `value` of `given`."""
    gap = given - value
    joined = curve.stable[1:] & curve.stable[:-1] & (np.diff(curve.branch) == 0)
    (at,) = np.nonzero(joined & (gap[1:] * gap[:-1] <= 0))
    return wanted[at] + (wanted[at + 1] - wanted[at]) * gap[at] / (gap[at] - gap[at + 1])


def test_a_dew_point_is_no_far_cold_root():
    y = [1 - 0.0006944, 0.0006944]
    plain = jx.dew_point(jx.model("pr", ["CO2", "water"], kij=0.0), y, P=6e6)
    assert_allclose([plain.T, plain.x[1]], [295.366693, 0.003580], atol=1e-6)
    assert_allclose(jx.dew_point(wet("CO2", "water"), y, P=6e6).T, 295.143977, atol=1e-6)


def test_the_drop_that_comes_first():
    found = jx.dew_point(wet("methane", "propane", "water"), WET_GAS, P=4e6)
    assert_allclose(found.T, 277.024237, atol=1e-6)
    assert found.x[2] > 0.999
    back = jx.dew_point(wet("methane", "propane", "water"), WET_GAS, T=found.T)
    assert_allclose(back.P, 4e6, rtol=1e-9)
    sour = jx.dew_point(wet("CO2", "methane", "water"), [0.85, 0.15, 0.00014], P=1e6)
    assert_allclose(sour.T, 256.139051, atol=1e-6)


def test_a_bubble_point_is_metastable_only_if_told():
    model, x = co2_pentane().replace(kij=0.15), binary(np.array([0.1, 0.5]))
    usual, strict = (jx.bubble_point(model, x, T=220, stable=flag) for flag in (False, True))
    assert usual.ok.all()
    assert jx.flash(model, x, T=220, P=1.01 * usual.P).n_phases.tolist() == [1, 2]
    assert strict.n_liquids.tolist() == [1, 2]
    assert strict.P[1] < usual.P[1]
    assert_allclose(strict.P[0], usual.P[0], rtol=1e-12)


@pytest.mark.slow
def test_an_envelope_has_its_water_line():
    curve = jx.envelope(wet("methane", "propane", "water"), WET_GAS)
    assert_allclose(along(curve, np.log(curve.P), np.log(7e6), curve.T), [282.783956], atol=0.01)
    assert not curve.closed
    assert curve.cricondentherm.status == curve.cricondenbar.status == Status.NO_SOLUTION
    assert curve.critical_points.stable.tolist() == [False]


def test_a_split_of_the_cold_liquid_is_drawn_and_leaves_the_cricondenbar_alone():
    curve = jx.envelope(azeotropic_pair(), [0.5, 0.5])
    (T,) = along(curve, curve.P, 5e7, curve.T)
    around = jx.flash(azeotropic_pair(), [0.5, 0.5], T=[T - 0.01, T + 0.01], P=5e7)
    assert around.n_phases.tolist() == [2, 1]
    assert curve.closed
    assert_allclose(curve.cricondenbar.P, curve.critical_points.P[0], rtol=1e-3)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_gradient_of_a_cricondentherm_beside_other_branches():
    def hottest(kij):
        return jx.envelope(azeotropic_pair().replace(kij=kij), [0.3, 0.7]).cricondentherm.T

    expected = (hottest(0.1301) - hottest(0.1299)) / 2e-4
    assert_allclose(jax.grad(hottest)(0.13), expected, rtol=1e-5)


def test_a_critical_point_is_listed_once():
    curve = jx.envelope(
        jx.model("pr", ["methane", "propane", "helium"], kij=0.0), [0.9497, 0.05, 0.0003]
    )
    assert_allclose(curve.critical_points.T, [209.646580], atol=1e-6)


def test_near_the_fold_of_a_critical_line():
    model = jx.model("pr", ["methane", "H2S"], kij=0.08)
    found = jx.critical_point(model, [0.51, 0.49])
    assert_allclose([found.T, found.P], [275.429924, 14729708.6], rtol=5e-9)
    assert found.stable
    assert list(found.table())[-2:] == ["status", "stable"]
    both = jx.envelope(model, [0.51, 0.49]).critical_points.T
    assert both[0] == pytest.approx(found.T, rel=1e-9) != both[1]
    # The line itself is traced by other equations, and turns back at z1 = 0.51811.
    line = jx.critical_line(model)
    hot = (line.branch == 0) & (line.z[:, 0] > 0.5) & (line.T > 265)
    assert hot.sum() > 3
    assert_allclose(jx.critical_point(model, line.z[hot]).T, line.T[hot], rtol=1e-8)


def test_an_isobar_with_two_liquids_alone():
    curve = jx.txy(jx.model("pr", ["nitrogen", "ethane"], kij=0.04), 24e6)
    sides = [along(curve, curve.T, 110, phase[:, 0]) for phase in (curve.x, curve.y)]
    assert_allclose(np.sort(np.concatenate(sides)), [0.41998, 0.87543], atol=2e-5)


def test_a_region_smaller_than_any_grid_is_found():
    top = jx.critical_point(light_pair(), binary(np.linspace(0.6, 0.65, 501))).P.max()
    assert len(jx.txy(light_pair(), top * (1 - 1e-4)).critical_points.T) == 2
    assert len(jx.txy(light_pair(), top * (1 + 1e-4))) == 0


def test_only_a_stable_critical_point_is_starred():
    curve = jx.pxy(jx.model("pr", ["nitrogen", "ethane"], kij=0.05), 120)
    critical = curve.critical_points
    assert_allclose(critical.P[critical.stable], [67.2e6], rtol=1e-3)
    assert_allclose(critical.P[~critical.stable], [0.74e6], rtol=1e-2)
    ax = jx.plot.pxy(curve)
    stars = [line.get_ydata() for line in ax.lines if line.get_marker() == "*"]
    pyplot.close(ax.figure)
    assert_allclose(np.concatenate(stars), [67.2], rtol=1e-3)


def test_a_boundary_in_a_detached_region():
    model = jx.model("pr", ["CO2", "dodecane"], kij=0.1276)
    split = jx.flash(model, [0.9, 0.1], T=401.89, P=4.5e8)
    assert split.n_phases == 2
    found = jx.bubble_point(model, split.x, T=401.89, branch="retrograde")
    assert_allclose(found.P, 4.5e8, rtol=1e-7)


def test_a_trial_phase_does_not_leap_over_a_shallow_minimum():
    model, z = jx.model("pr", ["hydrogen", "hexadecane"], kij=0.06854), np.array([0.8374, 0.1626])
    T, P = 621.8, 5.8e7 * np.linspace(0.98, 1.02, 21)
    splits = brute_force.least_distance(model, z, np.full(21, T), P) < -1e-9
    assert 0 < splits.sum() < 21
    assert (jx.flash(model, z, T=T, P=P).n_phases == 1 + splits).all()


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.slow
def test_a_small_sweep(size):
    notes = []
    counts = [wet_sweep.run(mixture, notes) for mixture in wet_sweep.mixtures("pr", size, 8, 1)]
    assert not notes
    assert sum(count["found"] for count in counts) > 100
