"""Feeds, tables of kij and tables of conditions."""

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from jaxeos.io.feeds import read_feed
from jaxeos.io.flash_tables import read_conditions
from jaxeos.io.kij_tables import read_kij

MASSES = np.array([16.04246, 44.0095])


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return write


@pytest.mark.parametrize(
    ("text", "by_mass"),
    [
        ("Component,Mole %\nmethane,80\ncarbon dioxide,20\nTotal,100", False),
        ("name;z\nC1;0,8\nCO2;0,2", False),
        ("name z\nmethane 8\ncarbon dioxide 2", False),
        ("Komponente\tFlow (kmol/h)\nCH4\t40\nCO2\t10", False),
        ("| Component | mole fraction |\n|---|---|\n| methane | 0.8 |\n| CO2 | 0.2 |", False),
        ("mol%,name\n80%,methane\n20%,CO2", False),
        ("Component,,Amount\n,,mol%\nmethane,,80\nCO2,,20", False),
        ("Component,wt%\nmethane,80\nCO2,20", True),
        ("Component,Mass fraction\nmethane,0.8\nCO2,0.2", True),
        ("Component,kg/h\nmethane,800\nCO2,200", True),
        ("Component,Weight %\nmethane,80\nCO2,20", True),
    ],
)
def test_spellings_of_a_feed(file, text, by_mass):
    feed = read_feed(file(text))
    expected = np.array([0.8, 0.2]) / (MASSES if by_mass else 1)
    assert [component.name for component in feed.components] == ["methane", "carbon dioxide"]
    assert_allclose(feed.z, expected / expected.sum(), rtol=1e-9)


def test_pseudo_components_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Component", "wt %", "Tc (°C)", "Pc/bar", "Acentric factor", "Mol. weight"])
    book.active.append(["methane", 50])
    book.active.append(["C7+", 50, 340, 23.5, 0.43, 134])
    book.save(tmp_path / "feed.xlsx")
    (_, plus), z, *_ = read_feed(tmp_path / "feed.xlsx")
    assert_allclose([plus.Tc, plus.Pc, plus.omega, plus.molar_mass], [613.15, 23.5e5, 0.43, 0.134])
    assert_allclose(z[0] / z[1], 134 / MASSES[0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,amount\nmethane,1", "moles or of mass"),
        ("name,vol%\nmethane,100", "moles or of mass"),
        ("name,mol%\nmethane,100\nethane,<0.01", "not a plain number"),
        ("name,mol%\nmethane,100\nethane,", "row 3 needs an amount"),
        ("name,mol%\nmethane,90\nC7+,10", "pseudo-component needs"),
        ("name,mol%,Tc\nmethane,100,190", "unit of temperature"),
        ("name,mol%\nmethane,90\n1,3-butadiene,10", "more cells"),
        ("name,mol%,mol%\nmethane,100,100", "Keep one"),
        ("methane,90\nethane,10", "row of headings"),
        ("name,wt%,Tc/K,Pc/bar,omega\nC7+,100,600,20,0.4", "molar"),
    ],
)
def test_a_feed_that_is_not_understood(file, text, message):
    with pytest.raises(ValueError, match=message):
        read_feed(file(text))


def test_what_is_left_out_is_said(file):
    with pytest.warns(jx.DataWarning) as said:
        feed = read_feed(file("Well 7\nname,wt%,mol%\nmethane,50,60\nethane,50,30"))
    assert_allclose(feed.z, [2 / 3, 1 / 3])
    assert "the line 'Well 7', the column 'wt%'" in str(said[0].message)
    assert "add up to 90, not 100" in str(said[1].message)


@pytest.mark.parametrize(
    "text",
    [
        ",CO2,C1,ethane\nCO2,0,0.1,0.13\nC1,0.1,0,\nethane,0.13,,0",
        "kij,ethane,methane\ncarbon dioxide,0.13,0.1",
        "first,second,kij\nmethane,CO2,0.1\nCO2,C2,0.13",
        "kij,a,b\n0.1,methane,CO2\n0.13,CO2,C2",
    ],
)
def test_spellings_of_kij(file, text):
    found = read_kij(file(text), jx.model("pr", ["C1", "C2", "CO2"]).components, [])
    assert_allclose(found, [[0, np.nan, 0.1], [np.nan, 0, 0.13], [0.1, 0.13, 0]])


def test_kij_must_be_symmetric(file):
    with pytest.raises(ValueError, match="symmetric"):
        read_kij(file(",C1,C2\nC1,0,0.1\nC2,0.2,0"), jx.model("pr", ["C1", "C2"]).components, [])


def test_conditions(file):
    found = read_conditions(file("Pressure (bar),T/°C\n10,-20\n20,5"))
    assert_allclose([found["T"], found["P"]], [[253.15, 278.15], [1e6, 2e6]])
    assert_allclose(read_conditions(file("T_K,vapor_fraction\n300,0.5"))["vapor_fraction"], 0.5)
    for text in ("T,P/bar\n300,1", "T/K,P/barg\n300,1", "P/bar,h (kJ/kg)\n1,100"):
        with pytest.raises(ValueError, match="needs a unit"):
            read_conditions(file(text))
    with pytest.raises(ValueError, match="row 3 has no P"):
        read_conditions(file("T/K,P/bar\n300,1\n310,"))
