import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from jaxeos import files
from jaxeos.databank import constants as databank

FORMAT_1 = Path(__file__).with_name("format1.json")
FORMAT_2 = Path(__file__).with_name("format2.json")


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("C1", "methane"),
        ("C2", "ethane"),
        ("nC4", "butane"),
        ("iC5", "isopentane"),
        ("R152a", "1,1-difluoroethane"),
        ("R-152a", "1,1-difluoroethane"),
        ("R744", "carbon dioxide"),
        ("CO2", "carbon dioxide"),
        ("C2H5OH", "ethanol"),
        ("71-43-2", "benzene"),
    ],
)
def test_names(typed, name):
    assert jx.component(typed).name == name


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("hexame", "Did you mean 'hexane'"),
        ("", "Unknown"),
        ("1", "Unknown"),
        ("C3H7OH", "could be any of"),
    ],
)
def test_a_doubtful_name_is_refused(typed, message):
    with pytest.raises(ValueError, match=message):
        jx.component(typed)


def test_isomers_draw_a_warning_and_constants_can_be_given():
    with pytest.warns(jx.DataWarning, match="isobutane"):
        jx.component("C4H10")
    assert "dipole=2.06" in repr(jx.component("R134a", dipole=2.06))


def test_a_saved_model_needs_no_databank(tmp_path, monkeypatch):
    model = jx.model(
        "phsgeos",
        ["CO2", jx.Component("=é", Tc=400, Pc=4e6, omega=0.2, Vc=2.3e-4)],
        kij=0.1,
        dkij_dT=1e-4,
        spheres="cube-root",
    )
    jx.save(model, tmp_path / "model.json")
    monkeypatch.setattr(databank, "identify", None)
    loaded = jx.load(tmp_path / "model.json")
    assert loaded.components == model.components
    assert_allclose(loaded.alphar(300, 9000, [1, 2]), model.alphar(300, 9000, [1, 2]), rtol=1e-14)


@pytest.mark.parametrize(
    ("path", "T", "rho", "alphar"),
    [(FORMAT_1, 250, 15000, -2.1094779955890846), (FORMAT_2, 350, 2000, -1.4475764468102286)],
    ids=["1", "2"],
)
def test_an_earlier_format_opens_whole(tmp_path, path, T, rho, alphar):
    model = jx.load(path)
    assert_allclose(model.alphar(T, rho, [0.4, 0.6]), alphar, rtol=1e-12)
    jx.save(model, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(path.read_text())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not valid JSON"),
        ("[]", "needs the entries"),
        ('{"format": 4, "model": "pr"}', "Upgrade"),
        ('{"format": 1, "model": "pr"}', "no entry 'components'"),
    ],
)
def test_a_damaged_model_is_refused(tmp_path, text, message):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        jx.load(tmp_path / "bad.json")


def test_no_file_is_lost_or_half_written(tmp_path):
    path = tmp_path / "notes.csv"
    path.write_text("precious")
    with pytest.raises(FileExistsError):
        jx.save(jx.load(FORMAT_1), path)
    with pytest.raises(ValueError, match="shorter"):
        files.write_csv(path, {"a": [1, 2], "b": [1]}, overwrite=True)
    assert [item.read_text() for item in tmp_path.iterdir()] == ["precious"]


def test_text_stays_text_in_a_spreadsheet_and_numbers_come_back(tmp_path):
    data = jx.VLEData([300.0], [1e5 / 3], [0.25], sources=["=1+1"])
    data.to_csv(tmp_path / "data.csv")
    again = jx.read_vle(tmp_path / "data.csv")
    assert (again.P[0], again.sources[0]) == (1e5 / 3, "'=1+1")
    assert np.isnan(again.y).all()


def test_overwriting_keeps_permissions_and_follows_a_link(tmp_path):
    real, link = tmp_path / "real.csv", tmp_path / "link.csv"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real)
    files.write_csv(link, {"a": [1]}, overwrite=True)
    assert link.is_symlink()
    assert (real.read_text().split(), real.stat().st_mode & 0o777) == (["a", "1"], 0o640)
