"""A name gives the substance that is meant, with constants that belong together."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import databank
from tests.fluids import ROOT


def heat_capacity(name, T):
    return jx.total_properties(jx.model("vdw", name), T=T, rho=1e-9).cp


def test_a_tables_misprint_is_caught_by_the_others():
    found = jx.component("methylcyclopentane")
    assert_allclose([found.Tc, found.Pc], [532.7, 3.79e6], rtol=1e-3)
    assert found.Vc != jx.component("cyclohexane").Vc


@pytest.mark.parametrize(
    ("name", "T"),
    [
        ("methyldiethanolamine", 520.2),
        ("ethylenediamine", 390.3),
        ("1,2-dichlorobenzene", 453.5),
        ("DMF", 426.1),
        ("cyclohexanone", 428.6),
        ("benzonitrile", 464.0),
    ],
)
@pytest.mark.filterwarnings("ignore::jaxeos.ValidityWarning")
def test_a_substance_boils_where_it_should(name, T):
    assert_allclose(jx.saturation(jx.model("pr", name), T=T).P, 101325, rtol=0.05)


def test_some_of_all_substances_boil_rightly_or_say_so():
    verdicts = [databank.verdict(cas) for cas in databank.with_vapor_pressure()[::12]]
    assert "beyond, in silence" not in verdicts
    assert verdicts.count("within 7 %") > 0.85 * len(verdicts)


def test_constants_of_reference_equations_stay():
    found = jx.component("hexadecane")
    assert (found.Tc, found.Pc, found.omega) == (722.1, 1479850.0, 0.749)


def test_heat_capacities_hold_from_the_triple_point_or_say_where_they_stop(tmp_path):
    assert_allclose(heat_capacity("hydrogen", [20, 77]), [20.8, 21.4], rtol=0.01)
    at_room = {"SF6": 97.0, "R1234yf": 101.7, "R1234ze(E)": 98.9, "styrene": 121.0, "DMF": 91.0}
    for name, expected in at_room.items():
        assert_allclose(heat_capacity(name, 298.15), expected, rtol=0.04, err_msg=name)
    own = jx.Component("own", Tc=300, Pc=4e6, molar_mass=0.04, cp_ideal=30, cp_range=(250, 600))
    jx.save(jx.model("vdw", own), tmp_path / "own.json")
    with pytest.warns(jx.ValidityWarning, match="from 250 to 600 K"):
        heat_capacity(jx.load(tmp_path / "own.json").components, 200)


@pytest.mark.filterwarnings("ignore:The databank's")
@pytest.mark.parametrize(
    ("typed", "cas"),
    [
        ("sulphur", "7704-34-9"),
        ("sulphur dioxide", "7446-09-5"),
        ("MDEA", "105-59-9"),
        ("PG", "57-55-6"),
        ("MEG", "107-21-1"),
        ("MEA", "141-43-5"),
        ("THF", "109-99-9"),
        ("R1234ze(Z)", "29118-25-0"),
        ("R1336mzz(Z)", "692-49-9"),
        ("n2", "7727-37-9"),
        ("h2", "1333-74-0"),
        ("ch2cl2", "75-09-2"),
        ("isopropanol", "67-63-0"),
        ("ethylene", "74-85-1"),
        ("n-butanol", "71-36-3"),
        ("trans-2-butene", "624-64-6"),
    ],
)
def test_names_that_engineers_use(typed, cas):
    assert jx.component(typed).cas == cas


@pytest.mark.parametrize(
    ("typed", "formula", "message"),
    [
        ("dichloroethylene", "C2H2Cl2", "and not as"),
        ("xylene", "C8H10", "p-xylene"),
        ("2-butene", "C4H8", "and not as"),
        ("cresol", "C7H8O", "and not as"),
        ("c3h8o", "C3H8O", "out of"),
        ("c3h6", "C3H6", "out of"),
        ("wood alcohol", "CH4O", "taken as methanol"),
    ],
)
@pytest.mark.filterwarnings("ignore:The databank's")
def test_a_choice_is_named(typed, formula, message):
    with pytest.warns(jx.DataWarning, match=message):
        assert jx.component(typed).formula == formula


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        *((name, "is a mixture") for name in ("natural gas", "petroleum ether", "LPG", "Kerosene")),
        ("air", "nitrogen 0.7812"),
        ("R410A", r"difluoromethane 0\.69"),
        ("R-407C", "mole fractions are"),
        ("R454B", "see jaxeos.blend"),
    ],
)
def test_a_mixture_is_refused(typed, message):
    with pytest.raises(ValueError, match=message):
        jx.component(typed)


def test_reference_curves():
    frozen = jx.reference_saturation("CO2", T=100)
    assert np.isnan([frozen.P, frozen.rho_liquid, frozen.h_vap]).all()
    for name, T in (("valeric acid", 459.3), ("2-octanol", 452.9)):
        assert_allclose(jx.reference_saturation(name, T=T).P, 101325, rtol=0.04)


THREADS = """
from concurrent.futures import ThreadPoolExecutor
import jaxeos as jx
names = "methane aniline isopropanol phenol water styrene DMF CO2".split()
print(len(list(ThreadPoolExecutor(8).map(jx.reference_saturation, names))))
"""


def test_the_first_look_ups_may_come_from_several_threads():
    assert subprocess.check_output([sys.executable, "-c", THREADS], cwd=ROOT, timeout=300) == b"8\n"


def test_a_centre_of_symmetry_leaves_no_dipole():
    assert jx.component("cyclohexane").dipole == 0


@pytest.mark.filterwarnings("ignore:.*(Tc|Pc|in doubt)")
@pytest.mark.parametrize(
    ("cas", "cp", "error"),
    # Chloroacetic acid; and, as naphthalene's 132 and 23 for each carbon, two of its alkyls.
    [("79-11-8", 78.8, 0.01), ("2765-18-6", 204, 0.05), ("1134-62-9", 227, 0.05)],
)
def test_a_misprinted_heat_capacity_is_estimated_and_says_so(cas, cp, error):
    with pytest.warns(jx.DataWarning, match="cp_ideal .* estimated"):
        fluid = jx.component(cas, Tc=700, Pc=4e6, omega=0.5)
    found = jx.total_properties(jx.model("pr", fluid), T=298.15, rho=1e-9).cp
    assert abs(found / cp - 1) < error
