"""Which kind of data a table holds. The numbers here are invented."""

from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from jaxeos.io.readers import read_mixture


@pytest.mark.parametrize(
    "heading",
    [
        "x1 (I),x1 (II)",
        "x1_alpha,x1_beta",
        "x1^α,x1^β",
        "x1',x1''",
        "x1 aqueous phase,x1 organic phase",
    ],
)
def test_headings_of_two_liquids(heading, scratch):
    Path("lle.csv").write_text(f"T/K,{heading}\n300,0.99,0.02\n320,0.98,0.03\n", encoding="utf-8")
    data = jx.read_lle("lle.csv", P="1atm")
    assert_allclose([data.x[:, 0], data.x_beta[:, 0]], [[0.99, 0.98], [0.02, 0.03]])
    with pytest.raises(ValueError, match="read_lle"):
        jx.read_vle("lle.csv", P="1atm")
    data.to_csv("again.csv")
    assert_allclose(jx.read_lle("again.csv").x_beta, data.x_beta)


@pytest.mark.parametrize(
    "heading",
    [
        "HE (kJ/mol)",
        "H_m^E/(kJ·mol^-1)",
        "ΔHmix [kJ/mol]",
        "excess enthalpy (kJ/mol)",
        "h (kJ/mol)",
    ],
)
def test_headings_of_mixing_enthalpies(heading, scratch):
    Path("h.csv").write_text(
        f"T = 25 °C, P = 1 bar\nx1,{heading}\n0.2,-0.75\n0.9,0.1\n", encoding="utf-8"
    )
    data = jx.read_mixing_enthalpy("h.csv")
    assert_allclose([data.h, data.T], [[-750, 100], [298.15] * 2])


def test_a_vapour_is_not_taken_for_a_second_liquid(scratch):
    Path("vle.csv").write_text("T/K,P/bar,x1,y1\n300,1,0.2,0.4\n300,2,0.3,0.5\n")
    for reader in (jx.read_lle, jx.read_mixing_enthalpy):
        with pytest.raises(ValueError, match="is of a vapour"):
            reader("vle.csv")


@pytest.mark.parametrize(
    "heading",
    [
        "x_extract,y_extract",
        "x (top),y (top)",
        "x1_aq,y1",
        "x1 (organic),y1",
        "x1',y1",
    ],
)
def test_a_mark_does_not_make_a_second_liquid_of_the_only_one(heading, scratch):
    Path("vle.csv").write_text(f"T/K,P/kPa,{heading}\n300,100,0.1,0.3\n300,120,0.2,0.5\n")
    for data in (jx.read_vle("vle.csv"), read_mixture("vle.csv")):
        assert_allclose([data.x[:, 0], data.y[:, 0]], [[0.1, 0.2], [0.3, 0.5]])


@pytest.mark.parametrize("heading", ["x1_aq,x1_org,y1", "x_raffinate,y_extract,n", "x1'',n,n"])
def test_marks_that_leave_the_phases_in_doubt_are_refused(heading, scratch):
    Path("vle.csv").write_text(f"T/K,P/kPa,{heading}\n300,100,0.1,0.3,0.4\n300,120,0.2,0.5,0.6\n")
    with pytest.raises(ValueError, match="columns="):
        read_mixture("vle.csv")


def test_bubble_points_beside_their_enthalpies_stay_bubble_points(scratch):
    Path("a.csv").write_text("T/K,P/kPa,x1,HE (J/mol)\n300,10,0.1,90\n300,12,0.3,200\n")
    with pytest.warns(jx.DataWarning, match="read as bubble points, without 'HE"):
        data = read_mixture("a.csv")
    assert isinstance(data, jx.VLEData)
    assert_allclose(data.P, [1e4, 1.2e4])
    assert_allclose(read_mixture("a.csv", columns=["T", "P", "x1", "h"]).h, [90, 200])


@pytest.mark.parametrize(
    "rows",
    [
        "300,10,0.1,1\n300,10,0.3,2\n300,20,0.1,3\n300,20,0.3,4",
        "300,10,0.5,1\n310,11,0.5,2\n320,20,0.5,3\n330,25,0.5,4",
    ],
    ids=["several mixtures at each state", "one mixture"],
)
def test_enthalpies_at_several_pressures(rows, scratch):
    Path("a.csv").write_text(f"T/K,P/kPa,x1,HE (J/mol)\n{rows}\n")
    assert_allclose(read_mixture("a.csv").h, [1, 2, 3, 4])
