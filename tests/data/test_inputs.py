"""Files with invented numbers, typed as papers and laboratories type them."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from tests.fluids import ROOT

INPUTS = ROOT / "tests" / "inputs"
EXPECTED = json.loads((INPUTS / "expected.json").read_text(encoding="utf-8"))


@pytest.mark.filterwarnings("ignore::jaxeos.DataWarning")
@pytest.mark.parametrize("name", EXPECTED)
def test_file(name):
    expected = EXPECTED[name]
    read = getattr(jx, expected["reader"])
    if "refuse" in expected:
        with pytest.raises(ValueError, match=f"(?i){name}: .*{expected['refuse']}"):
            read(INPUTS / name, **expected["hints"])
        return
    data = read(INPUTS / name, **expected["hints"])
    assert len(data) == expected["rows"]
    columns = [data.T, data.P, *([data.x[:, 0], data.y[:, 0]] if read is jx.read_vle else [])]
    for key, row in (("first", 0), ("last", -1)):
        if key in expected:
            assert_allclose(np.array(columns)[:, row], np.array(expected[key], float), rtol=1e-9)
    for key, value in expected.get("first_also", {}).items():
        assert_allclose(getattr(data, key)[0], np.ravel(value)[0], rtol=1e-9)
    if "cas" in expected:
        assert [component.cas for component in data.components] == expected["cas"]
