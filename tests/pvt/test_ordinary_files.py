"""Decks and laboratories' reports as people save them, and inputs past the limits."""

from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from jaxeos.cli.main import main
from jaxeos.io import feeds, laboratory
from jaxeos.pvt.decks.reading import conditions_of

FILES = Path(__file__).parents[1] / "inputs" / "more"
DECK = (FILES / "empty-title.e300").read_text()


def command(*words):
    with pytest.raises(SystemExit) as stopped:
        main(list(map(str, words)))
    return stopped.value.code


def written(text, name="deck.e300"):
    Path(name).write_text(text)
    return name


@pytest.mark.parametrize(
    ("name", "Tc"), [("no-units.e300", [190.56, 617.22]), ("empty-title.e300", [195, 620])]
)
def test_field_units_are_not_taken_for_metric(name, Tc):
    assert_allclose([own.Tc for own in jx.read_e300(FILES / name)[0].components], Tc, atol=0.01)


@pytest.mark.parametrize("name", ["ruled-section.e300", "whole-deck.DATA"])
def test_a_deck_with_sections(name):
    model, z = jx.read_e300(FILES / name)
    assert len(model.components) == len(z) == 2


@pytest.mark.parametrize(
    "more", ["SSHIFT\n/", "OMEGAA\n0.45723553 /", "EOS\n/", "NCOMPS\n2 /\nNCOMPS\n2 /"]
)
def test_what_is_left_out_takes_its_default(scratch, more):
    plain, z = jx.read_e300(written(DECK))
    model, _ = jx.read_e300(written(f"{DECK}\n{more}\n"))
    assert_allclose(*(jx.state(own, z, T=350, P=2e7).rho for own in (model, plain)), rtol=1e-6)


def test_an_included_file_and_an_empty_table_of_pairs(scratch):
    written(DECK.replace("0.03 /", "/"), "fluid.inc")
    model, z = jx.read_e300(written("INCLUDE\n 'fluid.inc' /\n"))
    assert (z.tolist(), model.kij[0, 1]) == ([0.4, 0.6], 0)


def test_a_deck_states_its_conditions(scratch):
    stated = conditions_of(Path(written(f"{DECK}\nRTEMPA\n 666 /\nSTCOND\n 68 14.7 /\n")))
    assert_allclose([stated.reservoir_T, *stated.standard], [370, 293.15, 101352.9], rtol=1e-6)


def test_a_laboratory_s_headings():
    columns = laboratory.read_test(FILES / "liberation.csv", "differential_liberation", None)
    assert len(columns) == 4


def test_a_footer_describes_the_plus_fraction():
    feed = feeds.read_feed(FILES / "plus-footer.csv")
    plus = feed.z[-1], feed.components[-1].molar_mass, feed.gravities[-1]
    assert_allclose(plus, [0.3, 0.27, 0.88], rtol=2e-3)


@pytest.mark.slow
def test_a_sheet_is_named(scratch):
    assert "Well A, Well B" in command("pvt", FILES / "two-sheets.xlsx", "-T", "90C")
    assert command("pvt", FILES / "two-sheets.xlsx", "-T", "90C", "--sheet", "Well A") == 0


def test_a_line_of_counts_is_named():
    with pytest.raises(ValueError, match="row 1 seems to be a line that counts the 3 points"):
        jx.read_vle(
            FILES / "count-line.dat", columns=("T", "P", "x1", "y1"), units={"T": "K", "P": "MPa"}
        )


def test_a_hint_is_not_overruled_in_silence():
    with pytest.raises(ValueError, match="mass"):
        jx.read_lle(
            FILES / "second-liquid-w.csv", columns=("P", "T", "x1", "x2", "x1_beta", "x2_beta")
        )


@pytest.mark.parametrize(
    "values", ["10000*0.1\n" * 150_000, "1000000000*0.1"], ids=["lines", "repeats"]
)
def test_a_deck_past_the_limit(scratch, values):
    with pytest.raises(ValueError, match="limit"):
        jx.read_e300(written(DECK.replace("0.03 /", f"{values} /")))


def test_other_limits(scratch):
    with pytest.raises(ValueError, match="limit"):
        jx.characterize({"C1": 45, "C7+": 55}, 0.218, 0.85, cuts=10**6)
    rows = "".join(f"cut{number},1,{100 + number / 10},0.8\n" for number in range(5000))
    with pytest.raises(ValueError, match="limit"):
        feeds.read_feed(written(f"Component,mol%,MW,SG\n{rows}", "feed.csv"))
    assert "limit" in command("flash", "propane", "-T", "200:300:10000000000", "-P", "1bar")


def test_thousands_beside_decimal_commas_are_not_read_as_decimals(scratch):
    table = written("Pressure (psia);Bo\n2.000;1,36\n1.000;1,25\n", "test.csv")
    with pytest.raises(ValueError, match="decimals or thousands"):
        laboratory.read_test(table, "differential_liberation", None)


def test_a_row_of_separators_is_empty(scratch):
    spaced = (FILES / "plus-footer.csv").read_text().replace(",", ", ")
    assert feeds.read_feed(written(spaced, "feed.csv")).labels == ["C1", "C3", "C10+"]
