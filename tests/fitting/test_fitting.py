import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import coverage, measured
from benchmarks.workloads import SHARED_DATA, binary
from jaxeos.fitting.objective import Objective
from tests.fluids import EXAMPLE, co2_pentane, light_pair, needs_measured_data


def computed(model, T, x1):
    found = jx.bubble_point(model, binary(np.asarray(x1)), T=T)
    return jx.VLEData(found.T, found.P, found.x, found.y)


@pytest.mark.parametrize("objective", ["absolute", "pressure", "least-squares"])
def test_planted_parameters_come_back(objective, recwarn):
    data = computed(
        co2_pentane().replace(lij=0.03), np.linspace(260, 380, 12), np.tile([0.1, 0.3, 0.5], 4)
    )
    found = jx.fit(co2_pentane().replace(kij=0), data, ("kij", "lij"), objective)
    assert found.converged
    assert_allclose([found.values["kij"], found.model.lij[0, 1]], [0.11, 0.03], atol=1e-5)
    assert found.aad_pressure < 1e-3


def test_stated_errors_cover_the_planted_values():
    covered = np.mean(np.abs(coverage.standardised_errors("absolute", 60, 60)) < 1.96)
    assert 0.87 < covered <= 0.995


def test_dew_points_alone_count_on_either_branch():
    data = computed(light_pair().replace(kij=0.02), 280.0, [0.05, 0.15, 0.25, 0.32])
    found = jx.fit(light_pair(), jx.VLEData(data.T, data.P, y=data.y))
    assert_allclose(found.values["kij"], 0.02, atol=1e-5)
    assert (found.n_points, found.n_failed) == (4, 0)


def test_a_fit_goes_on_past_points_with_no_solution_and_reports_them():
    good = computed(light_pair().replace(kij=0.02), 280.0, [0.05, 0.15, 0.25, 0.32])
    data = jx.VLEData(280.0, np.append(good.P, 6e6), np.append(good.x[:, 0], 0.9))
    found = jx.fit(light_pair().replace(kij=0.45), data)
    assert_allclose([found.values["kij"], found.objective], [0.02, 0.2], atol=1e-5)
    assert found.n_failed == 1
    assert np.isnan(found.residuals["P"]).tolist() == [False] * 4 + [True]


def test_losing_a_point_never_pays():
    objective = Objective(np.ones((1, 2)), np.array(False), np.ones(1))
    costs = [
        objective.value(np.full((1, 2), size), np.array([True]))
        for size in (0.1, 0.45, 0.5, 5, 500)
    ]
    assert (np.diff([*costs, objective.value(np.zeros((1, 2)), np.array([False]))]) > 0).all()


def test_warns_when_kij_and_lij_cannot_be_told_apart():
    data = computed(co2_pentane(), 300.0, np.linspace(0.3, 0.31, 6))
    with pytest.warns(jx.DataWarning, match="cannot tell kij from lij"):
        jx.fit(co2_pentane(), data, ("kij", "lij"), "pressure")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: dataclasses.replace(data, P=data.P / 10), "units of P"),
        (
            lambda data: dataclasses.replace(data, x=data.x[:, ::-1], y=data.y[:, ::-1]),
            "order of the components",
        ),
        (
            lambda data: dataclasses.replace(data, P=np.where(data.x[:, 0] < 0.15, np.nan, data.P)),
            "left out: 1",
        ),
    ],
)
def test_warns_of_data_that_look_wrong(spoil, message):
    with pytest.warns(jx.DataWarning, match=message):
        jx.fit(co2_pentane(), spoil(computed(co2_pentane(), 280.0, [0.1, 0.3, 0.5])))


def test_the_datas_components_are_matched_to_the_models():
    data = jx.read_vle(EXAMPLE)
    forward, backward = (
        jx.fit(jx.model("pr", names), data).values["kij"]
        for names in (["CO2", "C2"], ["C2", "CO2"])
    )
    assert_allclose(forward, backward, atol=1e-5)
    with pytest.raises(ValueError, match="data are for carbon dioxide"):
        jx.fit(co2_pentane(), data)


def test_compare_ranks_models_and_lists_refusals():
    data = computed(jx.model("srk", ["hydrogen", "methane"], kij=0.05), 140.0, [0.01, 0.03, 0.06])
    found = jx.compare(data, ["pr", "chen", "srk"], components=["hydrogen", "methane"])
    assert found.table()["model"].tolist() == ["srk", "pr"]
    assert "shape factor" in found.refused["chen"]
    assert_allclose(found.best.values["kij"], 0.05, atol=1e-5)


def test_fit_pure_recovers_planted_parameters_and_fits_the_databank():
    model = jx.model("geos", "propane")
    curve = jx.saturation(model.replace(C1=0.3, C2=0.2, C3=0.4), T=np.linspace(200, 350, 8))
    found = jx.fit_pure(
        model, jx.SaturationData(curve.T, rho_vapor=curve.rho_vapor, h_vap=curve.h_vap)
    )
    assert_allclose(list(found.values.values()), [0.3, 0.2, 0.4], atol=1e-3)
    databank = jx.fit_pure(model)
    assert databank.converged
    assert databank.aad_pressure < 0.35
    assert databank.aad["rho_liquid"] < 2.7


@needs_measured_data
def test_measured_co2_and_ethane():
    data = jx.read_vle(SHARED_DATA / "vle" / "carbon-dioxide__ethane.csv")
    found = jx.fit(jx.model("pr", ["CO2", "ethane"]), data[data.T < 271])
    assert_allclose(found.values["kij"], 0.13, atol=0.005)
    assert found.aad_pressure < 1.3


@needs_measured_data
def test_no_scan_beats_a_fit_to_points_near_critical():
    data = jx.read_vle(SHARED_DATA / "vle" / "methane__propane.csv")
    found = jx.fit(jx.model("pr", ["C1", "C3"]), data)
    scanned = [
        measured.scanned_objective(found.model.replace(kij=kij), data)
        for kij in np.linspace(-0.03, 0.07, 53)
    ]
    assert found.objective <= min(scanned)


@needs_measured_data
def test_a_line_search_that_ends_at_a_jump_is_not_the_end_of_the_fit():
    model = jx.model("pr", ["cyclohexane", "aniline"])
    data = jx.read_vle(SHARED_DATA / "vle" / "cyclohexane__aniline.csv")
    assert jx.fit(model, data).objective <= measured.scanned_objective(
        model.replace(kij=0.0649), data
    )
