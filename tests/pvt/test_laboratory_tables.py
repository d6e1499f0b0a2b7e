"""A laboratory's tables of measurements."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxeos.io.laboratory import read_test, separator_tests

PSI = 6894.757293168


@pytest.fixture
def read(tmp_path):
    def from_text(text, kind="differential_liberation", ambient=None):
        (tmp_path / "test.csv").write_text(text, encoding="utf-8")
        return read_test(tmp_path / "test.csv", kind, ambient)

    return from_text


@pytest.mark.parametrize(
    "text",
    [
        "Pressure (psig),Rs (scf/STB),Bo (rb/STB),Density (g/cm3)\n2000,561.4583,1.591,0.6656",
        "P/psia;Rs (m3/m3);Bo;Oil density (kg/m3)\n2014,7;100;1,591;665,6",
    ],
)
def test_units_and_decimal_marks(read, text):
    found = read(text, ambient=14.7 * PSI)
    names = "P", "solution_gas_ratio", "volume_factor", "oil_density"
    expected = 2014.7 * PSI, 100, 1.591, 665.6
    assert_allclose([found[name][0] for name in names], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("P/psig,Bo\n2000,1.5", "gauge pressure"),
        ("P/psia;Bo\n2,811;1.5", "decimals or thousands"),
        ("P/psia,Rs\n2000,500", "unit of 'Rs'"),
        ("P/psia,Bo\n2000,1.5\n,1.4", "row 3 has no P"),
    ],
)
def test_a_doubtful_table_is_refused(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_an_empty_cell_of_a_separator_test_was_not_measured(read):
    columns = read("P/bar,T/K,GOR (m3/m3),API\n8,300,140,40.7\n15,300,142,", "separators")
    assert np.isnan(columns["api"][1])
    first, second = separator_tests(columns, 1e5)
    assert first == {"stages": [(300, 8e5), (300, 1e5)], "gas_oil_ratio": 140, "api": 40.7}
    assert "api" not in second
