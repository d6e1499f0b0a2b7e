"""What the databank gives with no option, and what a file is not allowed to do."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks.workloads import binary
from tests.fluids import ROOT


@pytest.mark.filterwarnings("ignore::jaxeos.DataWarning")
def test_heavy_molecules_have_sound_constants():
    names = ["triacontane", "dotriacontane", "hexatriacontane", "tetracontane"]
    omegas = [jx.component(name).omega for name in names]
    assert all(1.2 < omega < 1.8 for omega in omegas)
    assert_allclose(omegas[2], 1.5, atol=0.1)
    assert 0.7 < jx.component("cholesterol").omega < 1.3
    assert jx.model("predictive", ["triolein", "hexane"]).components[0].omega > 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fluids", "x1", "T", "P"),
    [
        (["CO2", "hydrogen"], 0.98, 273.15, 6477798),
        (["CO2", "R1234ze(E)"], 0.3, 283.15, 1513281),
        (["propane", "R1234yf"], 0.3, 273.15, 459551),
    ],
)
def test_reference_equations_have_the_newest_pairs(fluids, x1, T, P):
    """The pressures are CoolProp's."""
    found = jx.bubble_point(jx.model("multifluid", fluids), binary(np.array(x1)), T=T)
    assert_allclose(found.P, P, rtol=1e-5)


@pytest.mark.slow
def test_ammonia_and_water_are_near_a_measured_pressure():
    found = jx.bubble_point(jx.model("multifluid", ["water", "ammonia"]), [0.636, 0.364], T=313.15)
    assert_allclose(found.P, 0.267e6, rtol=0.05)


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["CO2", "water", "NaCl"], "salt"),
        (["CO", "CCO", "CCCO"], "CO"),
        (["C[CH]CCC(C)CC"], "radical"),
    ],
)
def test_names_that_are_refused(names, cause):
    with pytest.raises(ValueError, match=cause):
        jx.model("pr", names)


def test_stereo_marks_keep_measured_constants():
    assert 590 < jx.component("C[C@H]1CCCC[C@@H]1C").Tc < 610


@pytest.mark.slow
def test_a_name_does_not_depend_on_what_was_looked_up_before():
    script = """
import jaxeos as jx

def found():
    try:
        return jx.component("dimethylaniline").cas, jx.component("C10H7OH").cas
    except ValueError as error:
        return str(error)

before = found()
jx.component("C[C@H](O)CC")
print(before == found())
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True, cwd=ROOT) == "True\n"


@pytest.mark.parametrize("name", ["R431A", "R511A", "R514A"])
def test_blends(name):
    fluids, fractions = jx.blend(name)
    assert len(fluids) == 2
    assert_allclose(sum(fractions), 1)


def test_a_cut_as_a_key_keeps_its_gravity():
    cut = jx.petroleum_fraction("C9", 0.122, 0.78)
    model, _ = jx.characterize({"methane": 40, cut: 20, "C10+": 40}, 0.25, 0.87, cuts=1)
    liquid = jx.state(model, [0, 1, 0], T=288.706, P=101325, phase="liquid")
    assert_allclose(liquid.rho * 0.122 / 999.016, 0.78, rtol=2e-3)


def test_water_in_an_oil_has_the_kij_of_soreide_and_whitson():
    model, _ = jx.characterize({"water": 5, "nitrogen": 1, "CO2": 2, "C7+": 50}, 0.2, 0.84, cuts=1)
    assert_allclose(model.kij[0, 1:3], [0.4778, 0.1896])


def test_a_saved_model_is_replaced_only_by_one_of_its_kind(scratch):
    model = jx.model("pr", ["CO2", "pentane"])
    jx.save(model, "model.json")
    jx.save(model.replace(kij=0.2), "model.json")
    for other in (jx.model("srk", ["CO2", "pentane"]), jx.model("pr", ["CO2", "hexane"])):
        with pytest.raises(FileExistsError):
            jx.save(other, "model.json")
    assert jx.load("model.json").kij[0, 1] == 0.2
    jx.save(other, "model.json", overwrite=True)
    assert np.array_equal(jx.load("model.json").kij, other.kij)
