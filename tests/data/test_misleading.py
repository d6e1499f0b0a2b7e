"""Names, tables and files that could be taken for something else."""

import json
import warnings

import numpy as np
import pytest

import jaxeos as jx
from benchmarks import screen_kij
from jaxeos.cli import options
from jaxeos.databank import pairs
from jaxeos.io.feeds import read_feed
from tests.fluids import ROOT, needs_measured_data


@pytest.mark.parametrize(
    ("name", "choices"),
    [
        ("tc-pr", {}),
        ("pr", {"alpha": "twu"}),
        ("srk", {"alpha": "mathias-copeman"}),
        ("pr", {"translation": "fitted"}),
    ],
)
def test_a_component_with_no_cas_number(name, choices):
    cut = jx.Component("C7+", Tc=560.0, Pc=2.8e6, omega=0.35)
    with warnings.catch_warnings(action="ignore", category=jx.DataWarning):
        model = jx.model(name, [cut], **choices)
    assert jx.saturation(model, T=0.7 * 560).P == pytest.approx(2.8e6 * 10**-1.35, rel=0.02)


def test_a_tabulated_kij_that_is_wrong_is_left_out_and_one_like_it_is_doubted():
    with pytest.warns(jx.DataWarning, match=r"nitrogen \+ octane is tabulated, but at odds"):
        assert not jx.model("pr", ["nitrogen", "octane"], kij="databank").kij.any()
    with pytest.warns(jx.DataWarning, match="-0.1167, is doubtful"):
        jx.model("pr", ["hydrogen", "heptane"], kij="databank")
    assert jx.model("pr", ["ammonia", "water"], kij="databank").kij[0, 1] == -0.2552


@pytest.mark.slow
@needs_measured_data
def test_the_pairs_left_out_are_those_that_the_screen_finds():
    assert set(map(frozenset, screen_kij.wrong_pairs())) == pairs.WRONG_KIJ


def test_zeros_that_mean_unknown_and_a_gas_inside_a_molecule_are_refused():
    with pytest.raises(ValueError, match="no parameters for the groups H2O with HCOO"):
        jx.model("psrk", ["water", "ethyl formate"])
    assert jx.model("psrk", ["dichloromethane", "chloroform"]).parameters["a_mk"].shape == (2, 2)
    for name in ("nitromethane", "nitrobenzene", "sulfolane"):
        with pytest.raises(ValueError, match="has no groups for"):
            jx.model("e-ppr78", ["methane", name])
    assert "SO2" in jx.model("e-ppr78", ["CO2", "SO2"]).parameters["group_names"]


@pytest.mark.parametrize(
    "parts",
    [
        ["water", "1-butanol"],
        ["water", "1,2-dichloroethane", "2-propanol"],
        ["C1", "2,2,4-trimethylpentane"],
        ["N,N-dimethylformamide", "N-methylpyrrolidone"],
        ["74-82-8", "1-butene"],
        ["R-32", "1,1-difluoroethane"],
        ["propane-1,2-diol", "trans-1,2-dichloroethylene"],
    ],
)
def test_a_comma_parts_names_unless_it_is_between_locants(parts):
    assert list(options._split_names(",".join(parts))) == parts


def test_typeset_names_and_iso():
    names = {"iso-C4": "isobutane", "iso-C5": "isopentane", "C₁": "methane", "CO₂": "CO2"}
    for typed, plain in names.items():
        assert jx.component(typed).cas == jx.component(plain).cas


@pytest.mark.parametrize("heading", ["Mole fraction (yi)", "mol% (x_i)", "MolarComposition[-]"])
def test_a_feeds_heading(heading, scratch):
    total = 100 if "%" in heading else 1
    (scratch / "feed.csv").write_text(f"name,{heading}\nC1,{0.75 * total}\nC3,{0.25 * total}\n")
    assert read_feed("feed.csv").z.tolist() == [0.75, 0.25]


def test_an_isobar_is_no_vapour_pressure_curve(scratch):
    (scratch / "isobar.csv").write_text("T/K,P/MPa\n250,2\n280,2\n340,2\n")
    with pytest.raises(ValueError, match="do not rise with T"):
        jx.read_saturation("isobar.csv")
    with pytest.warns(jx.DataWarning, match="do not rise with T"):
        jx.fit_pure(jx.model("pr", "propane"), jx.SaturationData([250, 280, 340], 2e6))


def test_partial_pressures_and_an_unknown_factor_are_named(scratch):
    (scratch / "partial.csv").write_text("x1,p1/kPa,p2/kPa\n0.2,5,20\n0.6,14,11\n")
    with pytest.raises(ValueError, match="partial pressures"):
        jx.read_vle("partial.csv", T=300)
    (scratch / "factor.csv").write_text("T/K,P/25 kPa,x1\n300,4,0.2\n300,5,0.7\n")
    with pytest.raises(ValueError, match="unknown unit '25 kPa'"):
        jx.read_vle("factor.csv", columns=["T", "P", "x1"])


@pytest.mark.parametrize(("pure", "pair"), [({"lr": 15.0}, {}), ({"z": 1}, {}), ({}, {"kij": 0.1})])
def test_numbers_that_feos_would_not_know_are_refused(pure, pair, scratch):
    usual = {"m": 2.0, "sigma": 3.6, "epsilon_k": 208.0, "source": "invented"}
    records = [{"identifier": {"name": name}, **usual, **pure} for name in ("ethane", "propane")]
    binary = [{"id1": {"name": "ethane"}, "id2": {"name": "propane"}, **pair}]
    for name, content in (("pure.json", records), ("pairs.json", binary)):
        (scratch / name).write_text(json.dumps(content))
    with pytest.raises(ValueError, match=f"has '{next(iter(pure | pair))}', which is no parameter"):
        jx.read_feos("pure.json", ["ethane", "propane"], "pairs.json")


@pytest.mark.parametrize("tag", ["AuxiliarySubstance", "Prediction"])
def test_a_thermoml_set_that_is_no_measured_binary_is_left_out(tag, scratch):
    text = (ROOT / "tests" / "inputs" / "reference-by-index.xml").read_text(encoding="utf-8")
    start, end = text.index("<PureOrMixtureData"), text.rindex("</PureOrMixtureData>") + 20
    marked = text[start:end].replace("</Property>", f"<{tag}/></Property>")
    (scratch / "sound.xml").write_text(text, encoding="utf-8")
    (scratch / "both.xml").write_text(text[:end] + marked + text[end:], encoding="utf-8")
    (scratch / "only.xml").write_text(text[:start] + marked + text[end:], encoding="utf-8")
    with pytest.warns(jx.DataWarning, match=tag):
        assert np.array_equal(jx.read_vle("both.xml").P, jx.read_vle("sound.xml").P)
    with pytest.raises(ValueError, match=tag):
        jx.read_vle("only.xml")


@pytest.mark.parametrize("components", [[1, 2], [{"name": "a", "Tcrit": 300}], [{"Tc": 300}]])
def test_a_saved_models_faulty_field_is_named(components, scratch):
    document = {"format": 1, "model": "pr", "components": components, "parameters": {}}
    (scratch / "model.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match='"components"'):
        jx.load("model.json")
