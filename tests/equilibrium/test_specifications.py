"""Flashes at a vapour fraction or a volume, and lines of constant vapour fraction."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import round_trip
from jaxeos import Status
from jaxeos.equilibrium.flash import problem
from tests.fluids import co2_pentane, light_pair

pytestmark = pytest.mark.filterwarnings("ignore::jaxeos.ValidityWarning")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.exhaustive] * (name == "condensate"))
        for name in round_trip.FLUIDS
    ],
)
@pytest.mark.slow
def test_every_pair_returns_to_its_state(name):
    model, z = round_trip.FLUIDS[name]()
    states = round_trip.random_states(model, z, 150, seed=1)
    assert 150 <= (states["n_phases"] == 2).sum() < 300
    # Each pair is a kernel to compile, and `test_flash` has H and S for many components.
    for pair in round_trip.PAIRS.split(",")[2 * (len(z) > 2) :]:
        assert round_trip.misses(model, z, states, pair.split()).max() < round_trip.SAME, pair


def test_a_closed_vessel():
    model = jx.model("pr", ["water", "hydrogen"], kij=0.0)
    found = jx.flash(model, [6480, 251], T=343.15, V=0.35 / 6731)
    assert_allclose([found.P, found.vapor_fraction], [3504030.22, 0.03758976], rtol=2e-7)
    back = jx.flash(model, [6480, 251], U=found.u, V=found.v)
    assert_allclose([back.T, back.P], [343.15, found.P], rtol=1e-8)


def test_the_ends_are_bubble_and_dew_points_on_either_branch():
    model, y = light_pair(), [0.365, 0.635]
    dews = [
        jx.flash(model, y, T=280, vapor_fraction=1, branch=name)
        for name in ("normal", "retrograde")
    ]
    assert_allclose([dew.P for dew in dews], [5.705530e6, 6.311099e6], rtol=1e-7)
    assert_allclose(dews[1].x[0], 0.337565, atol=1e-6)
    bubble = jx.flash(model, [0.3046, 0.6954], T=280, vapor_fraction=0)
    assert_allclose([bubble.P, bubble.y[0]], [6.115974e6, 0.372895], rtol=2e-6)


def test_states_that_do_not_exist():
    model, z = light_pair(), [0.365, 0.635]
    found = jx.flash(
        model, z, T=[280, 320, 250, 250, 250], vapor_fraction=[0.1, 0.5, -0.1, 1.1, 0.5]
    )
    assert found.status.tolist() == [1, 1, 3, 3, 0]
    assert jx.flash(model, z, T=250, vapor_fraction=0.5, branch="retrograde").status == 1
    assert jx.flash(co2_pentane(), z, T=300, V=[1e-6, -1]).status.tolist() == [1, 3]
    assert jx.flash(co2_pentane(), z, U=[0, 1e9], V=[1e-6, 1e-3]).status.tolist() == [1, 1]
    for given in ({"T": 250}, {"P": 1e5, "U": 1}, {"T": 250, "P": 1e5, "branch": "retrograde"}):
        with pytest.raises(TypeError, match=r"exactly one|Only a flash"):
            jx.flash(model, z, **given)


def test_a_fraction_or_volume_that_needs_three_phases():
    model = jx.model("pr", ["water", "hexane"], kij=0.5)
    for given in ({"vapor_fraction": 0.6}, {"V": 5e-3}):
        found = jx.flash(model, [0.5, 0.5], T=350, **given)
        assert (found.n_phases, found.status) == (3, Status.OK)
        assert_allclose(found.P, 168885.6848, rtol=1e-9)


@pytest.mark.parametrize(
    "given",
    [
        {"T": 330.0, "vapor_fraction": 0.4},
        {"P": 3e6, "vapor_fraction": 0.4},
        {"T": 330.0, "V": 5e-4},
        {"U": -9000.0, "V": 5e-4},
        {"U": 9000.0, "V": 5e-4},
    ],
    ids=str,
)
@pytest.mark.slow
def test_gradients_match_finite_differences(given):
    def outputs(factors):
        values = {name: value * factors[at] for at, (name, value) in enumerate(given.items())}
        model = co2_pentane().replace(kij=0.11 * factors[2])
        found = jx.flash(model, factors[3] * np.array([0.5, 0]) + np.array([0, 0.5]), **values)
        return found.T / 300 + found.P / 3e6 + found.vapor_fraction + found.y[0] + found.u / 1e4

    steps = 1e-5 * np.eye(4)
    expected = [(outputs(1 + step) - outputs(1 - step)) / 2e-5 for step in steps]
    assert_allclose(jax.grad(outputs)(np.ones(4)), expected, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("share", [0, 0.3, 0.9, 1])
@pytest.mark.slow
def test_a_line_of_constant_vapour_fraction(share):
    model, z = light_pair(), np.array([0.6, 0.4])
    line = jx.envelope(model, z, vapor_fraction=share)
    assert line.stable.all()
    assert line.P[0] < 1e5
    assert_allclose(
        [line.T[-1], line.P[-1]], [line.critical_points.T[0], line.critical_points.P[0]]
    )
    assert_allclose(share * line.y + (1 - share) * line.x - z, 0, atol=1e-9)
    if 0 < share < 1:
        clear = line.K[:, 0] > 1.01
        found = jx.flash(model, z, T=line.T[clear], P=line.P[clear])
        assert_allclose(found.vapor_fraction, share, atol=1e-7)
    with pytest.raises(ValueError, match="from 0 to 1"):
        jx.envelope(model, z, vapor_fraction=30)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["H", "S"])
def test_a_pure_fluids_fast_path_gives_what_the_general_search_does(name, monkeypatch):
    model, z = round_trip.FLUIDS["pure"]()
    states = round_trip.random_states(model, z, 300)
    given = {"P": states["P"], name: states[name.lower()]}
    fast = jx.flash(model, **given)
    monkeypatch.setattr(problem, "_WithoutJumps", problem.AtConditions)
    general = jx.flash(model, **given)
    for field in ("status", "n_phases", "T", "v", "vapor_fraction", "rho_liquid", "K"):
        assert_allclose(getattr(fast, field), getattr(general, field), rtol=1e-7, atol=1e-12)
