"""Fits of any pair parameter to several kinds of data. All the data here are computed."""

import json
import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import grading
from benchmarks.workloads import SHARED_DATA, binary
from jaxeos.cli.main import main
from tests.fitting.test_fitting import computed
from tests.fluids import co2_pentane, needs_measured_data

PLANTED = [[0, -160], [620, 0]]


def wilson(**options):
    return jx.model("tc-pr", ["ethanol", "water"], mixing="residual-wilson", **options)


def heats(model, T, x1):
    x = binary(np.asarray(x1))
    mixed, *pure = (jx.state(model, z, T=T, P=1e5).h_res for z in (x, [1, 0], [0, 1]))
    return jx.MixingEnthalpyData(T, 1e5, x1, mixed - x @ pure, model.components)


def planted_data():
    model, x1 = wilson(wilson_A=PLANTED), np.linspace(0.05, 0.8, 6)
    boiling = computed(model, np.tile([330.0, 370.0], 3), x1)
    return [boiling, heats(model, 300.0, x1)]


@pytest.mark.parametrize("objective", ["absolute", "composition"])
def test_unsymmetric_parameters_come_back_from_tie_lines_and_enthalpies(objective):
    found = jx.fit(wilson(), planted_data(), objective=objective)
    assert_allclose(found.model.parameters["wilson_A"], PLANTED, atol=0.02)
    assert list(found.values) == ["wilson_A[0][1]", "wilson_A[1][0]"]
    assert (found.n_points, found.n_failed, found.converged) == (12, 0, True)
    assert found.model.sources["wilson_A"] == {"ethanol + water": "fitted to 12 points"}
    table = found.table()
    assert np.isnan(table["residual_h"]).tolist() == (table["set"] == 1).tolist()


def test_two_liquids_from_no_start_even_with_one_end_measured():
    model, T = jx.model("pr", ["water", "hexane"], kij=0.35), np.array([300.0, 340.0, 380.0])
    split = jx.flash(model, [0.5, 0.5], T=T, P=2e6)
    assert (split.n_phases == 2).all()
    for ends in ((split.x, split.y), (split.y, split.x), (None, split.y)):
        found = jx.fit(model.replace(kij=-0.2), jx.LLEData(T, 2e6, *ends))
        assert_allclose(found.values["kij"], 0.35, atol=1e-5)


def test_three_components_with_a_binarys_data_among_them():
    kij = np.array([[0, 0.11, 0.09], [0.11, 0, 0.03], [0.09, 0.03, 0]])
    model = jx.model("pr", ["CO2", "pentane", "methane"], kij=kij)
    x = np.random.default_rng(0).dirichlet([2, 8, 1], 8)
    found = jx.bubble_point(model, x, T=320.0)
    pair = computed(co2_pentane(), 300.0, [0.2, 0.4])
    pair = jx.VLEData(pair.T, pair.P, pair.x[:, ::-1], pair.y[:, ::-1], model.components[1::-1])
    fitted = jx.fit(model.replace(kij=0), [jx.VLEData(320.0, found.P, x, found.y), pair])
    assert_allclose(fitted.model.kij, kij, atol=1e-5)
    assert fitted.residuals["y"].shape == (10, 3)


def test_more_parameters_must_earn_their_place():
    random = np.random.default_rng(0)
    exact = computed(co2_pentane(), 300.0, np.linspace(0.05, 0.5, 30))
    noisy = jx.VLEData(exact.T, exact.P * random.normal(1, 0.02, 30), exact.x)
    with pytest.warns(jx.DataWarning, match="cannot tell"):
        ranked = jx.compare(noisy, ["pr:huron-vidal", "pr"], components=["CO2", "pentane"])
    assert list(ranked.fits) == ["pr", "pr:huron-vidal"]
    assert ranked["pr:huron-vidal"].objective < ranked["pr"].objective
    assert ranked.table()["n_parameters"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("names", "words"),
    [("kij", "has no kij"), ("tau_A", "parameter to fit"), ("wilson_A[0][2]", "no unlike pair")],
)
def test_parameters_that_the_model_lacks(names, words):
    with pytest.raises(ValueError, match=words):
        jx.fit(wilson(), planted_data(), names)


def command(line):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(shlex.split(line))


def test_the_command_fits_several_files_and_ranks_on_them(scratch, capsys):
    for name, data in zip(("vle", "heats"), planted_data(), strict=True):
        data.to_csv(f"{name}.csv")
    command("fit vle.csv heats.csv -c ethanol,water -m tc-pr:residual-wilson --no-plot")
    assert_allclose(jx.load("fit.json").parameters["wilson_A"], PLANTED, atol=0.02)
    capsys.readouterr()
    command(
        "compare vle.csv --also heats.csv -c ethanol,water "
        "-m pr,e-ppr78,tc-pr:residual-wilson --json --no-plot"
    )
    found = json.loads(capsys.readouterr().out)
    assert [fit["model"] for fit in found["fits"]] == ["tc-pr:residual-wilson", "pr"]
    assert "no groups for ethanol" in found["refused"]["e-ppr78"]


def test_plots_of_other_data():
    found = jx.fit(wilson(), planted_data()[::-1])
    measured, modelled = jx.plot.fit(found).lines
    assert_allclose(modelled.get_ydata(), measured.get_ydata(), rtol=1e-3)
    assert np.isfinite(jx.plot.residuals(found, "h").lines[1].get_ydata()).sum() == 6


def test_the_command_takes_a_published_kij(capsys):
    line = "flash methane decane -z 0.5 -T 350 -P 50bar"
    outputs = []
    for kij in ("databank", "0.0411"):
        command(f"{line} --kij {kij} --json")
        outputs.append(capsys.readouterr())
    assert outputs[0] == outputs[1]
    assert not outputs[0].err


def test_marks_follow_their_definition():
    x, h = np.array([10, 30, -1, np.nan]), np.array([20, 200, np.nan, 20])
    assert_allclose(grading.class_mark([grading.Errors(x, 5 * abs(x), h)]), (7.5 + 0 + 7.5) / 3)


@needs_measured_data
def test_methanol_and_water_earn_good_marks_when_fitted():
    system = grading.read(SHARED_DATA / "benchmark" / "1101_1921.json", "file")
    model = jx.model("tc-pr:residual-wilson", system.components)
    fitted = jx.fit(model, system.data, objective="composition").model
    assert grading.class_mark([grading.errors(fitted, system)]) > 12
    assert grading.class_mark([grading.errors(model, system)]) < 8
