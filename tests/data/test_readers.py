import re
import warnings

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks.workloads import SHARED_DATA
from jaxeos import files
from jaxeos.io.readers import read_systems
from jaxeos.io.tables import cells
from tests.fluids import needs_measured_data

POINTS = np.array([[298.15, 1.25e5, 0.25, 0.5], [323.15, 2.5e5, 0.5, np.nan]])


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    def written(text, encoding="utf-8"):
        path = tmp_path_factory.getbasetemp() / "points.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return written


def points(data):
    return np.column_stack([data.T, data.P, data.x[:, 0], data.y[:, 0]])


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        ("Y1,X1,p [BAR],t (°C)\n0.5,0.25,1.25,25\n\n,0.5,2.5,50\n,,,\n", {}),
        ("Table 2, run 3, 2020\nT;P;x;y\n°F;kPa;mol %;mol %\n77;125;25;50\n122;250,0;50;\n", {}),
        ("# T/K  P / MPa  x_1  y_1\n298.15 0.125 0.25 0.5\n# again\n323.15 0.25 0.5 -\n", {}),
        (
            "T_K,u(T),P_Pa,P_calc,x2,y2,y1_calc\n298.15,.1,1.25e5,9,0.75,0.5,1\n323.15,.1,2.5E+05,9,0.5,n/a,1",
            {},
        ),
        ("T = 25 °C\nP/kPa\tx1\ty1\n125\t25%\t50%\nT = 50 °C\nP/kPa\tx1\ty1\n250\t50%\t\n", {}),
        (
            "0.25,0.5,25,1.25\n0.5,,50,2.5",
            {"columns": ("x1", "y1", "T", "P"), "units": {"T": "C", "P": "bar"}},
        ),
        ("T/K;P/Pa;x1;y1\n298.15;125,000;0.25;0.5\n323.15;250,000;0.5;", {"decimal": "."}),
        (
            "T/K,P/bar,x_ethane,y(CO2)\n298.15,1.25,0.75,0.5\n323.15,2.5,0.5,",
            {"components": ["CO2", "C2"]},
        ),
    ],
)
def test_layouts(write, text, hints):
    assert_allclose(points(jx.read_vle(write(text), **hints)), POINTS)


@given(
    st.permutations(range(4)),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", "."), ("  ", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850", "mac-roman"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([str.lower, str.upper, str]),
)
def test_any_order_separator_encoding_and_case(write, order, marks, encoding, newline, case):
    rows = [
        ["T/°C", "P/kPa", "x1", "y1"],
        ["25", "125.0", "0.25", "0.5"],
        ["50", "250", "0.5", "nan"],
    ]
    text = newline.join(
        marks[0].join(case(row[index]).replace(".", marks[1]) for index in order) for row in rows
    )
    assert_allclose(points(jx.read_vle(write(text, encoding))), POINTS)


@given(st.text('TPxy12K/.,;\t\n"#=- e%', max_size=60))
def test_nonsense_is_read_or_refused_but_never_crashes(write, text):
    with warnings.catch_warnings(action="ignore", category=jx.DataWarning):
        try:
            data = jx.read_vle(write("T/K,P/Pa,x1\n300,1,0.5\n" + text))
        except ValueError as error:
            message = str(error)
        else:
            message = "points.csv" if 300 in data.T else "the first row was lost"
    assert "points.csv" in message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("T/K,P,x1\n300,1,0.5", r"column 'P' has no unit.*units=\{\"P\""),
        ("T,P/bar,x1\n25,1,0.5", "column 'T' has no unit"),
        ("T/K,P/psig,x1\n300,1,0.5", "gauge pressure.*ambient="),
        ("T/K,P/cubit,x1\n300,1,0.5", "unknown unit 'cubit'"),
        ("T/K,P/bar,x1\n300,1,0.5\n300,1.O,0.6", "row 3 has '1.O'"),
        ("T/K,P/bar,x1\n3OO,1.O,0.5\n300,1,0.6", "row 2 has '3OO'"),
        ("T/K,P/bar,x1\n#DIV/0!,1,0.5\n300,1,0.6", "row 2 has '#DIV/0!'"),
        ("T/K,P/bar,x1\n300,1,50", "row 2.*per cent"),
        ("T/K,P/bar,x1\n300,1,0.5\n300,1,0,6", "row 3 has more cells"),
        ("T/K,P/bar,x1 (wt%)\n300,1,50", "mass fractions"),
        ("T/K;P/Pa;x1\n300;101,325;1", "decimals or thousands"),
        ("T/K P/bar x1 y1\n300 1 0.5 0.6\n300 1 0.6", "row 3 has 3 cells"),
        ("T/K,P/bar,P/kPa,x1\n300,1,200,0.5", "both give P"),
        ("T/K,P/bar,x1\n300,1,0.5\nT/K,P/kPa,x1\n300,100,0.5", "row 3 starts a table"),
        ("x,y\n0.1,0.2", r"temperature \(T\) or of pressure"),
        ("0.1,0.2,300", "columns="),
        ("", "no table"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><DataReport>&b;</DataReport>', "entities"),
        ("<DataReport/>", "no vapour-liquid equilibria"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(write, text, message):
    with pytest.raises(ValueError, match=message):
        jx.read_vle(write(text))


def test_nothing_is_assumed_or_skipped_in_silence(write):
    with pytest.warns(jx.DataWarning, match="read as kelvin"):
        jx.read_vle(write("T,P/bar,x1\n300,1,0.5"))
    with pytest.warns(jx.DataWarning, match="skipped: 3"):
        jx.read_vle(write("T/K,P/bar,x1\n300,1,0.5\nsecond run\n300,2,0.6"))


@pytest.mark.parametrize("limit", ["LARGEST_FILE", "MOST_ROWS"])
def test_limits(write, monkeypatch, limit):
    monkeypatch.setattr(cells if limit == "MOST_ROWS" else files, limit, 50)
    with pytest.raises(ValueError, match="over the limit"):
        jx.read_vle(write("T/K,P/bar,x1\n" + "300,1,0.5\n" * 60))


def test_workbooks(tmp_path):
    workbook = openpyxl.Workbook()
    for title in ("cold", "hot"):
        sheet = workbook.create_sheet(title)
        for row in (["P (bar)", "x1"], [1.25, 0.25]):
            sheet.append(row)
        sheet["B2"].number_format = "0%"
    workbook.save(tmp_path / "book.xlsx")
    with pytest.raises(ValueError, match=r"cold, hot.*sheet="):
        jx.read_vle(tmp_path / "book.xlsx", T=300)
    assert_allclose(
        points(jx.read_vle(tmp_path / "book.xlsx", sheet="hot", T="25C"))[0, :3], POINTS[0, :3]
    )


def test_a_saturation_table(write):
    path = write(
        "T/K,Psat (bar),liquid density (kg/m3),v_vap [L/mol],dHvap / kJ mol-1\n300,10,489,2,14.7"
    )
    data = jx.read_saturation(path, component="propane")
    assert_allclose(
        [data.P, data.rho_liquid, data.rho_vapor, data.h_vap],
        [[1e6], [11089.5], [500], [14700]],
        rtol=1e-4,
    )
    with pytest.raises(ValueError, match="component="):
        jx.read_saturation(path)


def test_thermoml_sets_are_joined(write):
    def data_set(name, phase, owner, values):
        rows = "".join(
            f"<NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>{x}</nVarValue></VariableValue>"
            f"<PropertyValue><nPropNumber>1</nPropNumber><nPropValue>{value}</nPropValue></PropertyValue></NumValues>"
            for x, value in values
        )
        return (
            "<PureOrMixtureData><Component><nOrgNum>1</nOrgNum></Component><Component><nOrgNum>2</nOrgNum></Component>"
            f"<Property><nPropNumber>1</nPropNumber><ePropName>{name}</ePropName><ePropPhase>{phase}</ePropPhase>{owner}</Property>"
            "<PhaseID><ePhase>Liquid</ePhase></PhaseID><PhaseID><ePhase>Gas</ePhase></PhaseID>"
            "<Constraint><eTemperature>Temperature, K</eTemperature><nConstraintValue>"
            "250</nConstraintValue></Constraint>"
            "<Variable><nVarNumber>1</nVarNumber><eComposition>Mole "
            "fraction</eComposition><nOrgNum>2</nOrgNum>"
            f"<eVarPhase>Liquid</eVarPhase></Variable>{rows}</PureOrMixtureData>"
        )

    compounds = "".join(
        f"<Compound><nOrgNum>{n}</nOrgNum><sCommonName>{name}</sCommonName></Compound>"
        for n, name in ((1, "ethane"), (2, "propane"))
    )
    sets = data_set("Vapor or sublimation pressure, kPa", "Liquid", "", [(0.2, 1100), (0.6, 650)])
    sets += data_set("Mole fraction", "Gas", "<nOrgNum>1</nOrgNum>", [(0.6, 0.75)]) + data_set(
        "Speed of sound, m/s", "Liquid", "", [(0.3, 900)]
    )
    path = write(
        f"<DataReport><Citation><sDOI>made/up</sDOI></Citation>{compounds}{sets}</DataReport>"
    )
    assert_allclose(points(jx.read_vle(path)), [[250, 1.1e6, 0.8, np.nan], [250, 6.5e5, 0.4, 0.75]])
    swapped = jx.read_vle(path, components=["C3", "C2"])
    assert_allclose(swapped.x[:, 0], [0.2, 0.6])
    assert swapped.sources[0] == "doi:made/up"


WILD_HINTS = {
    "yaeos_CO2_C6.csv": {"units": {"T": "K", "P": "bar"}},
    "feos_binary_vle.csv": {"units": {"T": "K", "P": "bar"}},
    "clapeyron_bubble_point.csv": {"units": {"T": "K", "P": "Pa"}},
    "thermopack_H2O-MEOH.dat": {"columns": ("x1", "y1", "T"), "units": {"T": "K"}, "P": "1atm"},
    "pdenis_VLE_Methanol_Isopropanol_01.dat": {"units": {"P": "kPa"}},
    "sindri_chloroform_thf_303.15.txt": {"T": 303.15},
}


@needs_measured_data
@pytest.mark.filterwarnings("ignore:.*read as not measured")
def test_files_as_people_keep_them():
    sections = (SHARED_DATA / "wild" / "INDEX.md").read_text().split("\n## ")[1:]
    assert len(sections) > 10
    for section in sections:
        path = SHARED_DATA / "wild" / section.split("\n")[0]
        ends = np.array(re.findall(r"= ([\d.]+|none)(?=,|\n|$)", section.split("- first:")[1]))
        expected = np.where(ends == "none", "nan", ends).astype(float).reshape(2, 4)
        if np.isnan(expected[0, 0]):
            with pytest.raises(ValueError, match="needs both T and P"):
                jx.read_vle(path)
        else:
            data = jx.read_vle(path, **WILD_HINTS.get(path.name, {}))
            assert f"data rows: {len(data)}\n" in section
            assert_allclose(points(data)[[0, -1]], expected, rtol=1e-9)


@needs_measured_data
@pytest.mark.filterwarnings("ignore:.*estimated from its groups")
def test_every_thermoml_record_is_read():
    counts = [
        sum(map(len, read_systems(path))) for path in sorted((SHARED_DATA / "thermoml").iterdir())
    ]
    assert counts == [90, 76, 69, 33, 53, 38, 20]
    with pytest.raises(ValueError, match=r"sulfolane \+ water \(32 points\)"):
        jx.read_vle(SHARED_DATA / "thermoml" / "je034254m.xml")
