"""The decks of Eclipse 300."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import reservoir

DECKS = sorted((reservoir.OILS.parent / "decks").glob("*"))
DECK = """-- An invented fluid.
FIELD
NCOMPS
 3 /
EOS
 PR / all the rest is a comment
PRCORR
CNAMES
 'C1' C3 "C20-C30" /
TCRIT
 343.0 665.7 1500 /
PCRIT
 667.8 616.3 1.7D2 /
ACF
 0.011 0.152 0.95 /
MW
 16.043 44.097 340 /
OMEGAA
 2* 0.44 /
OMEGAB
 3*0.0778 /
SSHIFT
 -0.15 -0.08 0.1 /
BIC
 0.01
 0.05 0.02 /
ZI
 0.5 0.2 0.3 /
"""


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (tmp_path / "in.e300").write_text(text, newline="")
        return jx.read_e300(tmp_path / "in.e300")

    return from_text


def assert_same(one, other):
    assert [own.name for own in one.components] == [own.name for own in other.components]
    ours, theirs = one.parameters, other.parameters
    assert ours.pop("alpha", None) == theirs.pop("alpha", None)
    for name, values in ours.items():
        assert_allclose(values, theirs[name], rtol=1e-13, err_msg=name)


def test_a_decks_numbers_give_its_equation(read):
    model, z = read(DECK)
    Tc, Pc = np.array([343, 665.7, 1500]) / 1.8, np.array([667.8, 616.3, 170]) * 6894.757293168
    omega, T, v = np.array([0.011, 0.152, 0.95]), 400.0, 2e-4
    F = 0.37464 + 1.54226 * omega - 0.26992 * omega**2
    F[2] = np.polyval([0.016666, -0.164423, 1.48503, 0.379642], 0.95)
    a = [0.45723552892, 0.45723552892, 0.44] * (jx.R * Tc) ** 2 / Pc
    a *= (1 + F * (1 - np.sqrt(T / Tc))) ** 2
    each = 0.0778 * jx.R * Tc / Pc
    kij = np.array([[0, 0.01, 0.05], [0.01, 0, 0.02], [0.05, 0.02, 0]])
    a, b = z @ (np.sqrt(np.outer(a, a)) * (1 - kij)) @ z, z @ each
    own = v + z @ (each * [-0.15, -0.08, 0.1])
    P = jx.R * T / (own - b) - a / (own**2 + 2 * b * own - b**2)
    assert_allclose(jx.state(model, z, T=T, rho=1 / v).P, P, rtol=1e-8)
    assert model.components[0].cas == "74-82-8"


@pytest.mark.parametrize("units", ["metric", "field"])
def test_a_deck_is_written_saved_and_read_again(read, tmp_path, units):
    model, z = read(DECK.lower().replace("\n", "\r\n"))
    jx.write_e300(model, z, tmp_path / "out.e300", units=units)
    assert_same(model, jx.read_e300(tmp_path / "out.e300")[0])
    jx.save(model, tmp_path / "model.json")
    assert_same(model, jx.load(tmp_path / "model.json"))
    assert_same(model, jx.stack([model, model])[1])
    with pytest.raises(FileExistsError):
        jx.write_e300(model, z, tmp_path / "out.e300")


def test_other_keywords_are_copied(read, tmp_path):
    model, z = read(f"{DECK}PARACHOR\n 77 150 900 /\nPEDERSEN\n")
    jx.write_e300(model, z, tmp_path / "out.e300", like=tmp_path / "in.e300")
    text = (tmp_path / "out.e300").read_text()
    assert "FIELD" in text
    assert "PARACHOR\n 77 150 900 /" in text


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("PRCORR", "BICT", "BICT, line 7: this keyword is not understood"),
        (" PR /", " ZJ /", "EOS, line 5: 'ZJ' is not one of"),
        ("0.152 0.95", "0.152", "ACF, line 14: it has 2 values, but needs 3"),
        ("0.152 0.95 /", "0.152 0.95", "ACF, line 14: no / ends its values before MW"),
        ("0.152", "0,152", "ACF, line 15: '0,152' is not a number"),
        (" 3 /", " 4 /", "CNAMES, line 8: it has 3 names, but NCOMPS, at line 3, is 4"),
        ("FIELD", "METRIC", "TCRIT, line 10: C1 has a Tc of 343 K"),
        ("1500 /", "1500 /\n 1 2 3 /", "TCRIT, line 12: values follow its end"),
        ("0.2 0.3 /\n", "0.2", "ZI, line 27: the deck ends before"),
        ("ZI\n 0.5 0.2 0.3 /\n", "", "no ZI. It ends with BIC, at line 24"),
        ("OMEGAB", "OMEGAA", "OMEGAA, line 20: it was given already"),
    ],
)
def test_a_faulty_deck_is_refused_by_keyword_and_line(read, old, new, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        read(DECK.replace(old, new))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("chen", {}),
        ("tc-pr", {}),
        ("pr", {"lij": 0.01}),
        ("pr", {"dkij_dT": 1e-4}),
        ("srk", {"F": 1}),
    ],
)
def test_a_model_that_no_deck_can_hold(tmp_path, name, options):
    with pytest.raises(ValueError, match="cannot hold"):
        jx.write_e300(jx.model(name, ["CO2", "pentane"], **options), [1, 1], tmp_path / "out.e300")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.filterwarnings("ignore::jaxeos.DataWarning")
@pytest.mark.parametrize("path", DECKS, ids=lambda path: path.name)
def test_the_industrys_decks_against_thermo(path, tmp_path):
    model, z = jx.read_e300(path)
    jx.write_e300(model, z, tmp_path / "out.e300", units="field")
    assert_same(model, jx.read_e300(tmp_path / "out.e300")[0])
    z = np.where([own.name == "H2O" for own in model.components], 1e-6, z)
    for T, P in ((380.0, 6e6), (300.0, 1e6)):
        (_, y, _), (_, x, v) = reservoir.Thermo(model).flash(z, T, P)
        found = jx.flash(model, z, T=T, P=P)
        assert_allclose([*found.K, found.v_liquid], [*(y / x), v], rtol=1e-6)
