"""Each kind of table in other spellings, alone and in random combinations."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import jaxeos as jx
from tests.fluids import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::jaxeos.DataWarning")
POINTS = np.array(
    [[300, 1e5, 0.1, 0.4], [300, 2e5, 0.3, 0.7], [320, 3e5, 0.2, 0.5], [320, 4e5, 0.6, 0.8]]
)
ROWS = "300,1,0.1,0.4\n300,2,0.3,0.7\n320,3,0.2,0.5\n320,4,0.6,0.8"
PERCENT = "300,1,10,40\n300,2,30,70\n320,3,20,50\n320,4,60,80"
COLD, HOT = "1,0.1,0.4\n2,0.3,0.7", "3,0.2,0.5\n4,0.6,0.8"
USUAL = "T/K,P/bar,x1,y1"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def written(text, reader=jx.read_vle, **hints):
        path = tmp_path_factory.getbasetemp() / "spelled.csv"
        path.write_text(text, encoding="utf-8")
        return reader(path, **hints)

    return written


def points(data):
    return np.column_stack([data.T, data.P, data.x[:, 0], data.y[:, 0]])


def with_column(rows, value):
    return "\n".join(f"{row},{value}" for row in rows.split("\n"))


HEADINGS = [
    "Temperature (K),Pressure (bar abs),x_1,y_1",
    "T [K],10^-5 P/Pa,x(1),y(1)",
    "T/K,P × 10⁻⁵ (Pa),x₁,y₁",
    "T/K,P/(10² kPa),x1 exp,y1 (exptl)",
    "T/Kᵃ,p/bar*,x1,y1ᵇ",
    "Lämpötila [K],Paine [bar],x1,y1",
    "Température/K,Druck/bar,x1,y1",
    "**T**/K,$p$/bar,$x_{1}$,y<sub>1</sub>",
    "Texp/K,Pexp/bar,x1exp,y1exp",
    "T/K,P/bar,xN2,yN2",
    "T/K,P/bar,liquid mole fraction,vapour mole fraction",
    "T/K,P/bar,mole fraction of ethanol in liquid,mole fraction of ethanol in vapor",
    "T/K,P/bar,x1/(mol·mol⁻¹),y1 [mol/mol]",
    "T/K,P,x1,y1\n-,bar,-,-",
    "T,P,x1,y1\n(K),(bar),(-),(-)",
    "T/K,P/bar,mole fraction,\n,,x1,y1",
    "T in K and P in bar\nT,P,x1,y1",
]
SCALED = [
    "x1×100,y1×100",
    "10² x1,10²y1",
    "x1*100,y1 (%)",
    "x1/10^-2,y1 (x10^2)",
    "x1 [1e-2],100*y1",
]
EXTRAS = [
    "y1 (UNIFAC)",
    "ycalc",
    "u(y1)",
    "P1s/bar",
    "P (SRK)/bar",
    "ΔP/bar",
    "T stdev",
    "t/min",
    "K",
    "w1",
]
SUBHEADINGS = [
    "T = {} K",
    "T/K = {}",
    "T = ({} ± 0.05) K",
    "{} K",
    "Isotherm at {}K",
    "Temperature: {} K",
    "T (K),{},",
    "# T={}K, u(T) = 0.01 K",
    "T = {} K (Tc = 304.2 K)",
]
TABLES = [
    *(f"{heading}\n{ROWS}" for heading in HEADINGS),
    *(f"T/K,P/bar,{heading}\n{PERCENT}" for heading in SCALED),
    *(f"{USUAL},{heading}\n{with_column(ROWS, 0.9)}" for heading in EXTRAS),
    *(f"P/bar,x1,y1\n{s.format(300)}\n{COLD}\n{s.format(320)}\n{HOT}" for s in SUBHEADINGS),
    f"Compositions in mol %\n{USUAL}\n{PERCENT}",
    f"{USUAL}\n{ROWS}\nMean,2.5,0.3,0.6",
    f"{USUAL},\n{with_column(ROWS, '')}\n0.1,0.01,0.002,0.002,std. dev.",
    f"Table 2. Data at 300 K and 320 K\nP/bar,x1,y1\nt = 26.85 °C\n{COLD}\nt = 46.85 °C\n{HOT}",
    f"{USUAL}\n300,1,0.1,0.4\n〃,2,0.3,0.7\n320,3,0.2,0.5\n'',4,0.6,0.8",
    f"{USUAL}\n300,,,\n,1,0.1,0.4\n,2,0.3,0.7\n320,,,\n,3,0.2,0.5\n,4,0.6,0.8",
    f"{USUAL}\n300 ± 1,1.0(1),1×10⁻¹,0.4a\n300,2†,3.0 x 10-1,0.7\n320,3[2],0.2,0.5\n320,4,0.6,0.8",
    "T/K  P/bar  x1   y1\n300  1      0.1  0.4\n     2      0.3  0.7\n320  3      0.2  0.5\n  "
    "   4      0.6  0.8",
    "T = 300 K,,,T = 320 K,,\nP/bar,x1,y1,P/bar,x1,y1\n1,0.1,0.4,3,0.2,0.5\n2,0.3,0.7,4,0.6,0.8",
    ",,Predicted,,Measured,\nT/K,x1,P/bar,y1,P/bar,y1\n300,0.1,9,0.9,1,0.4\n300,0.3,9,0.9,2,0.7\n"
    "320,0.2,9,0.9,3,0.5\n320,0.6,9,0.9,4,0.8",
    "T (K) 300 300 320 320\nP (bar) 1 2 3 4\nx1 0.1 0.3 0.2 0.6\ny1 0.4 0.7 0.5 0.8",
    "T/K,P/bar,y1\nx1 = 0.1\n300,1,0.4\nx1 = 0.3\n300,2,0.7\nx1 = 0.2\n320,3,0.5\nx1 = 0.6\n"
    "320,4,0.8",
]


@pytest.mark.parametrize("text", TABLES)
def test_is_read(read, text):
    assert_allclose(points(read(text)), POINTS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"T/K,P/kPa(g),x1,y1\n{ROWS}", "gauge"),
        (f"{USUAL}\n{ROWS}\nAll pressures are gauge.", "gauge"),
        (f"Compositions in weight per cent\n{USUAL}\n{PERCENT}", "mass fractions"),
        (f",,mass fraction,\n{USUAL}\n{ROWS}", "mass fractions"),
        (f"T/K,P/bar,x1 (mol/kg),y1\n{ROWS}", "mol/kg"),
        (f"T/K,P/bar,x1 (vol frac),y1\n{ROWS}", "vol frac"),
        (f"T/K,P/bar,x1·103,y1\n{ROWS}", "x1·103"),
        (f"T/K,P/bar,x1,y1 (Smith)\n{ROWS}", "'Smith'"),
        (f"T/K,P×10^6 (Pa),x1,y1\n{ROWS}", "no possible pressure"),
        (f"x1 is multiplied by 1000\n{USUAL}\n{ROWS}", "multiplied by"),
        (f"P/bar,x1,y1\nT = 300 K\n{COLD}\nsecond bath at 47\n{HOT}", "not understood"),
        (f"P/bar,x1,y1\nT = 300 K\n{COLD}\nT' = 320 K?\n{HOT}", "row 5"),
        (f"P/bar,x1,y1\nT = 300 K\n{COLD}\n320,,\n{HOT}", "one number alone"),
        (f"P/bar,x1,y1\nT = 300 K\n{COLD}\nT = 47\n{HOT}", "no unit"),
        (f"P/bar,x1,y1\nT = 300 K\n{COLD}\nIsotherm II\n{HOT}", "not understood"),
        ("P = 200 mmHg vacuum\nT/K,x1\n350,0.1", "in doubt"),
        (f"Data from 300 to 320 K\nP/bar,x1,y1\n{COLD}", "in doubt"),
        (f"{USUAL}\nCO2 + pentane\n{ROWS}\nCO2 + hexane\n{ROWS}", "one system"),
        (f"{USUAL}\n{ROWS}\nCalculated with PR\n{ROWS}", "calculated"),
        ("T/K,P/bar,x1\n300,1,0.1\ndew points\n300,2,0.3", "column of y"),
    ],
)
def test_is_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_the_hints_that_refusals_give_work(read):
    gauge = read(f"T/K,P/barg,x1,y1\n{ROWS}", ambient="1bar")
    assert_allclose(gauge.P, POINTS[:, 1] + 1e5)
    assert_allclose(read("P = 2 bar (g)\nT/K,x1\n300,0.1", ambient=9e4).P, 2.9e5)
    scaled = read("x1 is multiplied by 1000\nT/K,P/bar,x1\n300,1,0.5", units={"x": "1e-3"})
    assert_allclose(scaled.x[:, 0], 5e-4)
    chosen = read(f"T/K,P/bar,x1,y1 (Smith)\n{ROWS}", columns=("T", "P", "x1", "y1"))
    assert_allclose(points(chosen), POINTS)
    for text, columns in (("w1", None), ("wt% light", ("T", "P", "x1"))):
        value = 50 if columns else 0.5
        data = read(
            f"T/K,P/bar,{text}\n300,1,{value}", components=["ethanol", "water"], columns=columns
        )
        assert_allclose(data.x[:, 0], 18.015 / (18.015 + 46.068), rtol=1e-4)


def test_the_files_own_order_of_components_counts(read):
    data = read(f"Ethyl acetate (1) + water (2)\n{USUAL}\n{ROWS}", components=["water", "EtOAc"])
    assert_allclose(data.x[:, 1], POINTS[:, 2])
    data = read(f"1 = water, 2 = ethanol\n{USUAL}\n{ROWS}", components=["ethanol", "water"])
    assert_allclose(data.x[:, 1], POINTS[:, 2])


def test_a_sign_apart_from_its_number_counts(read):
    assert_allclose(read(f"t = - 15 C\nP/bar,x1,y1\n{COLD}").T, 258.15)


def test_a_composition_that_is_not_understood_draws_a_warning(read):
    with pytest.warns(jx.DataWarning, match="'ln x1': not understood"):
        read(f"T/K,P/bar,ln x1,y1\n{ROWS}")


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        # Two compounds that only their CAS numbers tell apart, and a solvent named beside x.
        ("reference-by-cas.xml", "<nOrgNum>2</nOrgNum>", "<nOrgNum>1</nOrgNum>"),
        (
            "reference-by-index.xml",
            "</eVarPhase>",
            "</eVarPhase><nCompIndex>2</nCompIndex>",
        ),
        ("reference-by-index.xml", "carbon dioxide", "sample A"),
    ],
)
def test_thermoml_references(read, name, old, new):
    text = (ROOT / "tests" / "inputs" / name).read_text()
    data = read(text.replace(old, new))
    assert old in text
    assert (data.components[0].cas, data.x[0, 0]) == ("124-38-9", 0.1)


def test_a_thermoml_set_that_cannot_be_read_is_named(read):
    text = (ROOT / "tests" / "inputs" / "mass-fraction-set.xml").read_text()
    assert_allclose(read(text).x[2, 0], 0.1001, atol=1e-4)
    with pytest.warns(jx.DataWarning, match="Left out set 2 .Molality"):
        assert len(read(text.replace("Mass fraction", "Molality, mol/kg"))) == 2


def test_a_steam_table(read):
    text = (
        "t/°C,p/bar,vf×10³ (m³/kg),vg (m³/kg),hf (kJ/kg),hg (kJ/kg)\n"
        "100,1.014,1.0435,1.672,419,2676"
    )
    data = read(text, jx.read_saturation, component="water")
    assert_allclose([data.rho_liquid, data.rho_vapor, data.h_vap], [[53195], [33.2], [40660]], 1e-3)


def test_the_notes_tell_the_reading(read):
    notes = read(
        "Run of May\nT/°C,P/bar,x1×100,y calc,operator\n25,1,10,0.4,A\nmean,1,10,0.4,"
    ).notes
    for part in ("T, in °C", "units of 0.01", "'y calc'", "'operator'", "row 1", "row 4"):
        assert any(part in note for note in notes), part


def test_one_long_cell_costs_no_memory_in_other_rows(read):
    text = f"{USUAL},source\n300,1,0.1,0.4,{'a' * 50_000}\n" + "300,1,0.1,0.4,b\n" * 3000
    read(f"{USUAL}\n{ROWS}")
    tracemalloc.start()
    data = read(text)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(data.sources[0]), data.sources[-1]) == (50_000, "b")
    assert peak < 2e7


T_FORMS = [("T/K", 1, 0), ("t/°C", 1, 273.15), ("θ [°C]", 1, 273.15), ("Temp (°F)", 5 / 9, 459.67)]
P_FORMS = [
    ("p/kPa", 1e3),
    ("P/10^5 Pa", 1e5),
    ("10⁻³ p/Pa", 1e3),
    ("P (kgf/cm²)", 98066.5),
    ("P", 1e4),
]
FRACTIONS = [("{}1", 1), ("10³{}1", 1e3), ("{}1·10²", 100), ("{}1 (mol%)", 100), ("{}1·103", 1e3)]
MARKS = ["{}", "{}(3)", "{} ± 0.01", "{}*", "{}²", "{}ᵃ"]


@settings(max_examples=400)
@given(
    st.sampled_from(T_FORMS),
    st.sampled_from(P_FORMS),
    st.tuples(st.sampled_from(FRACTIONS), st.sampled_from(FRACTIONS)),
    st.sampled_from(["column", "blank", "ditto", "sub-heading", "side by side"]),
    st.sampled_from([None, *EXTRAS[:-1]]),
    st.sampled_from(MARKS),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (" | ", "."), ("   ", ".")]),
    st.sampled_from(["", "Table 4. Equilibria of a made-up system, 2031", "# accuracy 0.2 K"]),
    st.sampled_from(["", "Standard uncertainties are u(T) = 0.1 K and u(p) = 2 kPa.", "AAD"]),
)
def test_known_points_come_back_or_are_refused(
    read, T, P, fractions, layout, extra, mark, marks, title, foot
):
    def number(value):
        return mark.format(f"{value:.9f}").replace(".", marks[1])

    heads = [T[0], P[0], fractions[0][0].format("x"), fractions[1][0].format("y"), extra][
        : 4 + bool(extra)
    ]
    values = POINTS * [1 / T[1], 1 / P[1], fractions[0][1], fractions[1][1]] - [T[2], 0, 0, 0]
    rows = [[*map(number, row), *[number(0.5)] * bool(extra)] for row in values]
    if layout in ("blank", "ditto"):
        rows[1][0] = rows[3][0] = "" if layout == "blank" else '"'
    if layout == "sub-heading":
        cold, hot = ([f"{T[0]} = {values[at, 0]:.9f}".replace(".", marks[1])] for at in (0, 2))
        heads, rows = heads[1:], [cold, rows[0][1:], rows[1][1:], hot, rows[2][1:], rows[3][1:]]
    if layout == "side by side":
        heads, rows = heads * 2, [rows[0] + rows[2], rows[1] + rows[3]]
    summary = [foot, *[number(0.01)] * (len(heads) - 1)] if foot == "AAD" else [foot]
    text = "\n".join(marks[0].join(row) for row in [[title], heads, *rows, summary])
    try:
        data = read(text)
    except ValueError:
        # Only what is in doubt: no unit, a lost superscript, or cells that spaces cannot place.
        assert P[0] == "P" or "·103" in text or marks[0] == "   "
    else:
        assert_allclose(points(data), POINTS, rtol=1e-8)
