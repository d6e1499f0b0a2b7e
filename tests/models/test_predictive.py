"""The predictive model and predicted kij. training/report.md has their errors on unseen pairs."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import flash_sweep
from benchmarks.workloads import binary
from jaxeos.cli.main import main
from jaxeos.databank.learned import ensemble
from jaxeos.models.families.rules import CHI, WILSON_TAU

UNLISTED = "CC(C)CC(C)(C)COC"


def test_known_mixtures_from_names_alone():
    wet = jx.flash(jx.model("predictive", ["CO2", "water"]), [1, 1], T=298.15, P=10.13e6)
    assert_allclose(wet.y[1], 3500e-6, rtol=0.3)  # CoolProp's.

    blend, z = jx.model("predictive", ["R32", "R1234yf"]), [68.9 / 52.024, 31.1 / 114.04]
    glide = 278.15 - jx.bubble_point(blend, z, P=jx.dew_point(blend, z, T=278.15).P).T
    assert_allclose(glide, 1.48, atol=0.5)

    spirit = jx.bubble_point(jx.model("predictive", ["ethanol", "water"]), [0.894, 0.106], P=101325)
    assert_allclose([spirit.T, 100 * spirit.y[0]], [351.3, 89.4], atol=1)  # Its azeotrope.


def test_a_pair_is_the_same_in_any_order_and_any_company():
    pair = jx.model("predictive", ["acetone", "hexane"]).parameters
    twin = jx.component("hexane", name="more hexane")
    many = jx.model("predictive", ["hexane", "toluene", "acetone", twin]).parameters
    for name in (*WILSON_TAU, *CHI):
        assert_allclose(many[name][np.ix_([2, 0], [2, 0])], pair[name], atol=1e-12)
        assert_allclose(many[name][0, 3], 0, atol=1e-12)
    assert pair["wilson_tau"][0, 1] != pair["wilson_tau"][1, 0]


@pytest.mark.parametrize(
    ("smiles", "name"),
    [
        ("c1ccccc1", "benzene"),
        ("OCC", "ethanol"),
        ("C(C)(=O)C", "acetone"),
        ("smiles=CO", "methanol"),
    ],
)
def test_smiles_in_any_form(smiles, name):
    assert jx.component(smiles).name == name


def test_what_is_estimated_or_unseen_says_so():
    with pytest.warns(jx.DataWarning, match="Tc, Pc, omega, cp_ideal .*estimated"):
        model = jx.model("predictive", [UNLISTED, "ethanol", "benzene"])
    assert 550 < model.components[0].Tc < 650
    notes = model.sources["chi"]
    assert f"in ln γ; not trained on {UNLISTED}" in notes[f"{UNLISTED} + ethanol"]
    assert notes["ethanol + benzene"] in repr(model)
    assert "trained on this pair" in repr(jx.model("predictive", ["ethanol", "water"]))
    with pytest.warns(jx.DataWarning, match="cut .*no known structure"):
        jx.model("predictive", ["methane", jx.Component("cut", Tc=600, Pc=2.3e6, omega=0.45)])
    with pytest.warns(jx.DataWarning, match="far from the training data"):
        jx.model("predictive", ["water", "germane"])


@pytest.mark.parametrize("salt", ["sodium chloride", "[Na+]", "CCCCn1cc[n+](C)c1.F[B-](F)(F)F"])
@pytest.mark.filterwarnings("ignore::jaxeos.DataWarning")
def test_salts_and_ions_are_refused(salt):
    with pytest.raises(ValueError, match=r"a salt|an ion"):
        jx.model("predictive", [salt, "water"])


def test_a_saved_model_needs_no_network(scratch, monkeypatch):
    model = jx.model("predictive", ["CO2", "ethanol"])
    jx.save(model, "model.json")
    monkeypatch.setattr(ensemble, "shipped", None)
    loaded = jx.load("model.json")
    assert loaded.sources == model.sources
    assert (
        jx.bubble_point(loaded, [0.3, 0.7], T=320).P == jx.bubble_point(model, [0.3, 0.7], T=320).P
    )


def test_the_weights_are_small():
    assert ensemble.WEIGHTS.stat().st_size < 2_000_000


@pytest.mark.slow
def test_a_stack_is_fitted_from_the_prediction():
    models = [jx.model("predictive", ["CO2", other]) for other in ("ethanol", "toluene")]
    truth = jx.stack(models).replace(
        wilson_tau=[own.parameters["wilson_tau"] + 0.1 - 0.1 * np.eye(2) for own in models]
    )
    x = binary(np.linspace(0.05, 0.6, 8))
    points = jx.bubble_point(truth[:, None], x, T=320.0, stable=False)
    with warnings.catch_warnings(action="ignore", category=jx.DataWarning):
        fitted = jx.fit(jx.stack(models), [jx.VLEData(320.0, P, x) for P in points.P])
    assert_allclose(
        fitted.model.parameters["wilson_tau"], truth.parameters["wilson_tau"], atol=1e-3
    )


@pytest.mark.slow
def test_a_small_sweep():
    notes = []
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        for batch in flash_sweep.batches("predictive", 3, 7, [2]):
            assert flash_sweep.run(batch, notes)["flashes"] >= 1500
    assert not notes


@pytest.mark.parametrize("name", ["pr", "chen", pytest.param("pc-saft", marks=pytest.mark.slow)])
def test_a_predicted_kij_is_right_for_its_own_equation(name):
    fluids, x = ["CO2", "ethane"], binary(np.linspace(0.1, 0.7, 7))
    wanted = jx.bubble_point(jx.model("predictive", fluids), x, T=250.0).P
    plain, predicted = (jx.model(name, fluids, kij=kij) for kij in (0.0, "predicted"))
    before, after = (
        abs(jx.bubble_point(own, x, T=250.0).P / wanted - 1).mean() for own in (plain, predicted)
    )
    assert after < 0.02 < 0.1 < before
    assert "kij, dkij_dT of carbon dioxide + ethane: matched to predictive" in repr(predicted)


def test_what_no_kij_can_do():
    with pytest.warns(jx.DataWarning, match=r"No pair parameter makes pr fit water \+ hydrogen"):
        jx.model("pr", ["water", "hydrogen"], kij="predicted")
    for name in ("predictive", "psrk"):
        with pytest.raises(ValueError, match="has no kij"):
            jx.model(name, ["CO2", "pentane"], kij="predicted")
    with pytest.raises(ValueError, match=r"only in jaxeos\.model"):
        jx.model("pr", ["CO2", "pentane"]).replace(kij="predicted")


@pytest.mark.parametrize("name", ["cpa", "pc-saft", "e-ppr78", "psrk"])
def test_models_that_are_poor_for_water_in_co2_warn(name):
    with warnings.catch_warnings(action="error"):
        model = jx.model(name, ["CO2", "water", "methane"])
        jx.flash(model, [[0.015, 0.01, 1], [1, 0.01, 0]], T=310, P=[7e6, 1e6])
    with pytest.warns(jx.ValidityWarning, match="poor for the water in dense CO2"):
        jx.flash(model, [1, 0.01, 0], T=310, P=1e7)


def test_in_the_command(capsys):
    def flash(*options):
        with pytest.raises(SystemExit, match=r"^0$"):
            main(["flash", "CO2", "toluene", "-z", "1,1", "-T", "320", "-P", "30bar", *options])
        return capsys.readouterr()

    plain, predicted, whole = flash(), flash("--kij", "predicted"), flash("--model", "predictive")
    assert not plain.err + predicted.err + whole.err
    assert len({plain.out, predicted.out, whole.out}) == 3


@pytest.mark.slow
@pytest.mark.parametrize(("names", "x1"), [(["R32", "R125"], 0.7), (["CO2", "argon"], 0.98)])
def test_a_predicted_kij_is_no_false_minimum(names, x1):
    T = [230, 290]
    models = jx.model("pc-saft", names, kij="predicted"), jx.model("predictive", names)
    assert_allclose(*(jx.bubble_point(own, [x1, 1 - x1], T=T).P for own in models), rtol=0.06)
