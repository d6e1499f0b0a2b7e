"""GERG-2008, the multi-fluid equations and polar PC-SAFT, against other libraries."""

import importlib.util
import json
import warnings
from pathlib import Path

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import flash_sweep, reference_fluids, reference_mixtures
from jaxeos.databank.equations import library

teqp = pytest.importorskip("teqp")
FLUIDS = Path(teqp.get_datapath()) / "dev" / "fluids"
GERG = (
    "methane nitrogen carbondioxide ethane propane n-butane isobutane n-pentane isopentane "
    "n-hexane n-heptane n-octane n-nonane n-decane hydrogen oxygen carbonmonoxide water "
    "hydrogensulfide helium argon"
).split()


def test_gerg_2008_with_all_its_components():
    random = np.random.default_rng(0)
    names = random.permutation(GERG).tolist()
    spelled = [name.replace("carbon", "carbon ").replace("sulfide", " sulfide") for name in names]
    model = jx.model("gerg-2008", spelled)
    residual, ideal = (
        teqp.make_model({"kind": f"GERG2008{part}", "model": {"names": names}})
        for part in ("resid", "idealgas")
    )
    x, T, rho = (
        random.dirichlet([0.5] * 21, 12),
        random.uniform(620, 700, 12),
        10 ** random.uniform(0, 3.6, 12),
    )
    x[0, :2] = 0  # Two absent components make 0/0 in the reducing functions.
    x /= x.sum(1, keepdims=True)
    found, R = jx.total_properties(model, x, T=T, rho=rho), 8.314472
    for at, state in enumerate(zip(T, rho, np.maximum(x, 1e-30), strict=True)):
        Z = 1 + residual.get_Ar01(*state)
        cv = -R * (residual.get_Ar20(*state) + ideal.get_Ar20(*state))
        assert_allclose([found.P[at], found.cv[at]], [Z * rho[at] * R * T[at], cv], rtol=1e-9)


@pytest.mark.slow
def test_every_fluids_helmholtz_energy():
    """teqp cannot read methanol, and lacks the equations that we took from CoolProp."""
    names = library.names()
    assert len(names) >= 120
    with warnings.catch_warnings(action="ignore", category=jx.ValidityWarning):
        models = [jx.model("multifluid", name) for name in names]
        Tc, rho = (
            np.array([own.parameters[key][0] for own in models])
            for key in ("reducing_T", "reducing_rho")
        )
        found = jx.state(jx.stack(models), T=1.03 * Tc, rho=1.2 * rho)
    shipped = json.loads(Path(library.__file__).with_name("coolprop.json").read_bytes())
    newer = [document["INFO"]["NAME"] for document in shipped["fluids"]]
    for at, name in enumerate(names):
        if name not in ("Methanol", *newer):
            theirs = teqp.build_multifluid_model([name], teqp.get_datapath())
            Z = 1 + theirs.get_Ar01(1.03 * Tc[at], 1.2 * rho[at], np.ones(1))
            assert_allclose(found.Z[at], Z, rtol=1e-9, err_msg=name)
    methanol = models[names.index("Methanol")]  # At its file's own anchor.
    assert_allclose(jx.state(methanol, T=563.75, rho=7668.022380513673).P, 15029457.57735522)
    coolprop = pytest.importorskip("CoolProp.CoolProp")
    for at in map(names.index, newer):
        Z = coolprop.PropsSI("Z", "T", 1.03 * Tc[at], "Dmolar", 1.2 * rho[at], names[at])
        assert_allclose(found.Z[at], Z, rtol=1e-9, err_msg=names[at])


@pytest.mark.slow
@pytest.mark.parametrize(
    "names", [("Ethane", "Methane"), ("Water", "CarbonDioxide"), ("Argon", "CarbonDioxide")]
)
def test_pairs_in_either_order(names):
    for listed in (list(names), list(names[::-1])):
        theirs, x = teqp.build_multifluid_model(listed, teqp.get_datapath()), np.array([0.3, 0.7])
        model = jx.model("multifluid", listed)
        assert_allclose(model.alphar(400, 3000, x), theirs.get_Ar00(400, 3000, x), rtol=1e-10)
    assert_allclose(jx.virial_coefficients(model, x, T=400).B, theirs.get_B2vir(400, x), rtol=1e-7)


@pytest.mark.slow
def test_a_pair_in_lemmon_and_jacobsens_form():
    model = jx.model("multifluid", ["R125", "R32"])
    assert_allclose(model.alphar(400, 3000, [0.3, 0.7]), -0.38117134603969643)  # CoolProp's.


def test_water_as_its_formulation_tabulates_it(scratch):
    """Wagner and Pruß (2002), tables 6.6 and 13.1, of which IAPWS R6-95 gives nine digits."""
    jx.save(jx.model("multifluid", "water"), "water.json")
    water, mass = jx.load("water.json"), 0.018015268
    found = jx.total_properties(water, T=[300, 647], rho=np.array([996.556, 358]) / mass)
    assert_allclose(found.P, [0.0992418352e6, 22.0384756e6], rtol=2e-8)
    assert_allclose(found.speed_of_sound, [1501.51914, 252.145078], rtol=1e-8)
    assert_allclose(jx.saturation(water, T=[275, 625]).P, [698.451167, 16.9082693e6], rtol=1e-8)
    with pytest.warns(jx.ValidityWarning, match="down to 273.16 K"):
        jx.saturation(water, T=260)
    with pytest.warns(jx.ValidityWarning, match="with water holds up to 2000 K"):
        jx.total_properties(water, T=2100, rho=1.0)


@pytest.mark.slow
def test_no_false_loop_counts():
    """R-124's cold isotherms have one at a three-hundredth of its critical density."""
    found = jx.flash(jx.model("multifluid", "R124"), T=[128.655, 169.436], P=[3.958e5, 3.787e6])
    assert_allclose(1 / found.v, [13412.0, 12669.0], rtol=1e-4)  # CoolProp's.
    notes = []
    with warnings.catch_warnings(action="ignore", category=jx.ValidityWarning):
        batch = reference_mixtures.batch("CO2 + nitrogen", 0)
        flash_sweep.run(flash_sweep.Batch(batch.model, *(own[:20] for own in batch[1:])), notes)
    assert not notes
    # As one phase, this feed has no root but a false one.
    assert jx.flash(batch.model, [0.6344, 0.3656], T=224.011, P=4.86935e6).n_phases == 2


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxeos.ValidityWarning")
def test_against_coolprop_and_from_its_files():
    pytest.importorskip("CoolProp")
    for name, model in {
        "R134a": jx.model("multifluid", "R134a"),
        "R1234yf": reference_fluids.from_coolprops_file("R1234yf"),
    }.items():
        counts = reference_fluids.run(name, model, 120)[0]
        assert counts["unsolved"] == counts["elsewhere"] == counts["differ"] == 0


@pytest.mark.slow
def test_an_unpublished_pair_is_estimated_and_can_be_fitted():
    model = jx.model("multifluid", ["R134a", "toluene"])
    assert "matched to predictive" in repr(model)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        fitted = jx.fit(model, model.replace(gamma_T=0.97, beta_T=1.01))
    assert_allclose([fitted.values["beta_T"], fitted.values["gamma_T"]], [1.01, 0.97], rtol=1e-5)
    assert "computed by multifluid, not measured" in repr(fitted)


@pytest.mark.slow
def test_as_a_source_of_data_and_in_a_gradient():
    reference = jx.model("gerg-2008", "propane")
    fitted = jx.fit_pure(jx.model("tc-pr", "propane"), reference)
    assert fitted.aad["P"] < 0.5
    assert "computed by gerg-2008" in repr(fitted)
    terms = reference.parameters["terms"]

    def pressure(factor):
        return jx.saturation(reference.replace(terms=factor * terms), T=300.0).P

    slope = (pressure(1 + 1e-7) - pressure(1 - 1e-7)) / 2e-7
    assert_allclose(jax.grad(pressure)(1.0), slope, rtol=1e-5)


def damaged(change):
    document = json.loads((FLUIDS / "R134a.json").read_bytes())
    change(document["EOS"][0])
    return json.dumps(document)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lambda: damaged(lambda own: own["alphar"][0].update(type="XiangDeiters")), "XiangDeiters"),
        (lambda: damaged(lambda own: own["alpha0"][1].update(type="Cosh")), "ideal-gas .* Cosh"),
        (lambda: damaged(lambda own: own["alphar"][0]["n"].pop()), "not all of one length"),
        (lambda: damaged(lambda own: own.update(molar_mass_units="g/mol")), "in kg/mol"),
        (lambda: damaged(lambda own: own.pop("gas_constant")), "no entry 'gas_constant'"),
        (lambda: damaged(lambda own: None)[:-40], "line 1"),
        (lambda: "[1, 2]", "no fluid"),
    ],
)
def test_a_file_that_is_not_understood_is_refused(text, words, scratch):
    Path("mine.json").write_text(text())
    with pytest.raises(ValueError, match=f"mine.json: .*{words}"):
        jx.model("multifluid", "mine.json")


def test_what_is_lacking_is_named(monkeypatch):
    with pytest.raises(ValueError, match="gerg-2008 has no benzene"):
        jx.model("gerg-2008", ["methane", "benzene"])
    with pytest.raises(ValueError, match="no reference equation for aniline"):
        jx.model("multifluid", "aniline")
    library._documents.cache_clear()
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    with pytest.raises(ValueError, match="pip install teqp"):
        jx.model("multifluid", "water")


POLAR = [
    {"m": 1.5, "sigma": 3.2, "epsilon_k": 163.0, "q": 4.4},
    {"m": 2.7, "sigma": 3.3, "epsilon_k": 233.0, "mu": 2.9},
    {"m": 1.2, "sigma": 3.5, "epsilon_k": 250.0, "mu": 1.0, "q": 3.0},
    {"m": 1.6, "sigma": 3.1, "epsilon_k": 190.0, "mu": 1.7}
    | {"association_sites": [{"na": 1, "nb": 1, "kappa_ab": 0.035, "epsilon_k_ab": 2600.0}]},
]


@pytest.mark.slow
def test_multipoles_against_feos(scratch):
    feos, si = pytest.importorskip("feos"), pytest.importorskip("si_units")
    names = [f"fluid {at}" for at in range(len(POLAR))]
    labels = [{"identifier": {"name": name}, "molarweight": 50.0} for name in names]
    Path("pure.json").write_text(
        json.dumps([own | more for own, more in zip(POLAR, labels, strict=True)])
    )
    theirs = feos.EquationOfState.pcsaft(feos.Parameters.from_json(names, "pure.json"))
    model = jx.read_feos("pure.json", names)
    for x in ([0.1, 0.2, 0.3, 0.4], [0.0, 0.6, 0.0, 0.4], [1.0, 0.0, 0.0, 0.0]):
        density = 18000 * si.MOL / si.METER**3
        state = feos.State(theirs, 400 * si.KELVIN, density=density, composition=np.array(x))
        found = jx.state(model, x, T=400, rho=18000)
        assert_allclose(found.P, state.pressure() / si.PASCAL, rtol=1e-8)
        assert_allclose(found.lnphi, state.ln_phi(), rtol=1e-8)


@pytest.mark.slow
def test_a_dipole_is_paid_for_only_if_given():
    acetone = {"m": 2.7447, "sigma": 3.2742e-10, "epsilon_k": 232.99}  # Gross and Vrabec (2006).
    plain, polar = (
        jx.model("pc-saft", "acetone", **acetone, **more) for more in ({}, {"mu": 2.88})
    )
    assert "mu" not in plain.parameters
    assert_allclose(jx.saturation(polar, P=101325).T, 329.2, atol=0.5)
    assert_allclose(polar.replace(mu=0).alphar(300, 1e4), plain.alphar(300, 1e4), rtol=1e-14)
    with pytest.raises(ValueError, match="debye"):
        polar.replace(mu=9.6e-30)
