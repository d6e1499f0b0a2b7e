"""Parameters from names alone, from FeOs's files, and in saved models."""

import json
import pickle
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from jaxeos.databank import molecules, regression
from jaxeos.models import registry


@pytest.mark.parametrize("name", ["tc-pr", "cpa", "pc-saft"])
@pytest.mark.parametrize("fluid", ["water", "methanol", "ammonia", "CO2", "benzene", "R134a"])
@pytest.mark.slow
def test_saturation_curves_from_names_alone(name, fluid):
    properties = pytest.importorskip("CoolProp.CoolProp").PropsSI
    T = np.linspace(0.55, 0.9, 8) * properties("Tcrit", fluid)
    T = T[T > properties("Tmin", fluid)]
    found = jx.saturation(jx.model(name, fluid), T=T)
    assert np.abs(found.P / properties("P", "T", T, "Q", 0, fluid) - 1).mean() < 0.02
    assert np.abs(found.rho_liquid / properties("Dmolar", "T", T, "Q", 0, fluid) - 1).mean() < 0.05


def test_twus_table_is_screened_and_every_number_has_its_source():
    model = jx.model("tc-pr", ["ethanol", "1-butanol", "nitrous oxide"])
    assert_allclose(model.parameters["twu"][0], [0.853, 0.913, 1.5187])
    sources = list(model.sources["twu"].values())
    assert [source[:10] for source in sources] == ["Piña-Marti", "fitted to ", "the acentr"]
    assert all(source in repr(model) for source in sources)
    data = jx.reference_saturation("1-butanol")
    assert (
        np.abs(jx.saturation(jx.model("tc-pr", "1-butanol"), T=data.T).P / data.P - 1).mean() < 0.05
    )

    assert "other constants" in jx.model("tc-pr", "methane", omega=0.05).sources["twu"]["methane"]
    assert set(model.replace(twu=[0.3, 0.9, 2]).sources["twu"].values()) == {"given"}


@pytest.mark.filterwarnings("ignore::jaxeos.ValidityWarning")
@pytest.mark.parametrize("fluid", ["hydrogen", "helium"])
def test_a_hot_quantum_gas_is_nearly_ideal_with_twus_function(fluid):
    own = jx.component(fluid)
    nameless = jx.Component("gas", Tc=own.Tc, Pc=own.Pc, omega=own.omega)
    for gas in (own, nameless):
        found = jx.state(jx.model("tc-pr", gas), T=[300.0, 1500.0], P=1e7)
        assert ((found.Z > 1) & (found.Z < 1.1)).all()


def test_tabulated_kij_and_the_pairs_that_have_none():
    with pytest.warns(jx.DataWarning, match=r"no kij for methane \+ aniline; decane \+ aniline"):
        model = jx.model("pr", ["methane", "decane", "aniline"], kij="databank")
    assert model.kij[1, 0] == 0.0411
    assert "not tabulated" in model.sources["kij"]["decane + aniline"]


@pytest.mark.parametrize(
    ("name", "fluids", "words"),
    [
        ("e-ppr78", ["ethanol", "hexane"], "no groups for ethanol"),
        ("e-ppr78", ["ammonia", "R134a"], "no parameters for the groups C2H2F4 with NH3"),
        ("psrk", ["R32", "hexane"], "no groups for difluoromethane"),
        ("psrk", ["xenon", "acetonitrile"], "no parameters for the groups"),
        ("psrk", [jx.Component("cut", Tc=600, Pc=2e6, omega=0.5), "methane"], "no groups for cut"),
    ],
)
def test_a_missing_group_or_pair_is_refused(name, fluids, words):
    with pytest.raises(ValueError, match=words):
        jx.model(name, fluids)


def test_groups_and_their_tables_are_the_references():
    lines = (Path(__file__).parents[1] / "reference" / "practice.jsonl").read_text().splitlines()
    for line in map(json.loads, lines):
        if (name := line["equation"]) in ("psrk", "e-ppr78"):
            given = {
                k: v
                for k, v in line["parameters"].items()
                if k in ("Tc", "Pc", "omega", "mathias_copeman")
            }
            model = jx.model(name, line["components"], **given)
            assert_allclose(
                model.alphar(line["T"], line["rho"], line["x"]), line["alpha_r"], rtol=1e-9
            )
    assert molecules.ppr78_groups("76-19-7") == {"CF3": 2, "CF2": 1}
    assert molecules.ppr78_groups("354-33-6") == {}


def test_sites_follow_from_the_molecule():
    fluids = {"water": 2, "ethylene glycol": 2, "phenol": 1, "diethylamine": 1, "acetic acid": 1}
    fluids |= dict.fromkeys(["triethylamine", "acetone", "diethyl ether", "hexane"], 0)
    sites = jx.model("pc-saft", list(fluids), kij=0.0).parameters["sites"]
    assert sites.tolist() == [[count, count] for count in fluids.values()]


def test_the_shipped_parameters_are_those_of_the_regression_for_any_tc():
    propane = jx.component("propane")
    shipped, anew = jx.model("cpa", propane), regression.regress("cpa", propane, {})
    assert_allclose(
        *(
            [source[key] for key in ("a0", "b", "c1")]
            for source in ({k: v[0] for k, v in shipped.parameters.items()}, anew.values)
        ),
        rtol=1e-5,
    )
    pressures = [
        jx.saturation(model, T=300.0).P for model in (shipped, jx.model("cpa", propane, Tc=380))
    ]
    assert_allclose(*pressures, rtol=1e-12)


def test_any_other_substance_is_fitted_on_demand():
    cut = jx.Component("cut", Tc=617.7, Pc=2.11e6, omega=0.492)
    with pytest.warns(
        jx.DataWarning, match="cut are not tabulated, and were regressed on .* estimated"
    ):
        model = jx.model("cpa", cut)
    assert_allclose(jx.saturation(model, T=447.3).P, 101325, rtol=0.03)  # Decane boils there.


def test_a_saved_model_holds_its_sources_and_needs_no_table(scratch, monkeypatch):
    models = [jx.model(name, ["water", "propane"]) for name in registry.UNRESERVED]
    monkeypatch.setattr(regression, "shipped_table", None)
    for model in models:
        jx.save(model, "model.json", overwrite=True)
        for copy in (jx.load("model.json"), pickle.loads(pickle.dumps(model))):
            assert copy.sources == model.sources
            jax.tree.map(np.testing.assert_array_equal, copy.parameters, model.parameters)
    assert json.loads(Path("model.json").read_text())["format"] == 2
    jx.save(jx.model("pr", "water"), "model.json", overwrite=True)
    assert json.loads(Path("model.json").read_text())["format"] == 1


def test_a_users_equation_may_keep_a_name_that_is_now_ours(scratch, monkeypatch):
    monkeypatch.setattr(registry, "_defined", {})
    jx.save(jx.model("cpa", "water"), "ours.json")
    jx.define_model(
        "cpa",
        alphar=lambda T, rho, x, p: -jnp.log1p(-p.translation[0] * rho) - rho / (10 * T),
        max_density=lambda T, x, p: 1 / p.translation[0],
        parameters={"translation": 3e-5},
    )
    jx.save(jx.model("cpa", "water"), "theirs.json")
    assert jx.load("theirs.json").parameters["translation"] == 3e-5
    assert "a0" in jx.load("ours.json").parameters
    monkeypatch.setattr(registry, "_defined", {})
    with pytest.raises(ValueError, match="call define_model first"):
        jx.load("theirs.json")


def record(name, cas, **numbers):
    usual = {"m": 1.5, "sigma": 3.2, "epsilon_k": 190.0}
    return {"identifier": {"name": name, "cas": cas}, "molarweight": 32.0, **usual, **numbers}


SITES = {"na": 1, "nb": 1, "kappa_ab": 0.035, "epsilon_k_ab": 2900.0}
RECORDS = [
    record("methanol", "67-56-1", association_sites=[SITES]),
    record("acetone", "67-64-1", m=2.8, association_sites=[{"nb": 1}]),
    record("my solvent", None, m=3.0),
    record("carbon dioxide", "124-38-9", q=4.4),
    record("water 2B", "7732-18-5"),
    record("water 4C", "7732-18-5", m=1.2),
]


@pytest.mark.slow
def test_feos_files_of_both_layouts(scratch):
    own = ("m", "sigma", "epsilon_k")
    older = {key: RECORDS[0][key] for key in ("identifier", "molarweight")}
    older["model_record"] = {key: RECORDS[0][key] for key in own} | SITES
    pair = {"id1": RECORDS[1]["identifier"], "id2": RECORDS[0]["identifier"], "k_ij": 0.02}
    pair["association_sites"] = [{"kappa_ab": 0.03, "epsilon_k_ab": 1500.0}]
    for name, content in {"new": RECORDS, "old": [older, *RECORDS[1:]], "pairs": [pair]}.items():
        Path(f"{name}.json").write_text(json.dumps(content))
    for path in ("new.json", "old.json"):
        with pytest.warns(jx.DataWarning, match=r"no kij for methanol \+ my solvent"):
            found = jx.read_feos(path, ["MeOH", "acetone", "my solvent"], "pairs.json").parameters
        assert_allclose([found["m"], found["sigma"]], [[1.5, 2.8, 3], [3.2e-10] * 3])
        assert found["sites"].tolist() == [[1, 1], [0, 1], [0, 0]]
        assert (found["kij"][0, 1], found["cross_epsilon_k_ab"][1, 0]) == (0.02, 1500)
    assert jx.read_feos("new.json", "water 4C").parameters["m"] == 1.2
    assert jx.read_feos("new.json", "CO2").parameters["q"] == 4.4
    for fluid, words in {"water": "2 records", "hexane": "no record"}.items():
        with pytest.raises(ValueError, match=f"new.json: .*{words}"):
            jx.read_feos("new.json", fluid)

    feos, si = pytest.importorskip("feos"), pytest.importorskip("si_units")
    Path("new.json").write_text(json.dumps(RECORDS[:2]))
    theirs = feos.EquationOfState.pcsaft(
        feos.Parameters.from_json(["methanol", "acetone"], "new.json", "pairs.json")
    )
    state = feos.State(
        theirs,
        320 * si.KELVIN,
        density=15000 * si.MOL / si.METER**3,
        composition=np.array([0.4, 0.6]),
    )
    expected = state.molar_helmholtz_energy(feos.Contributions.Residual) / (
        si.RGAS * 320 * si.KELVIN
    )
    ours = jx.read_feos("new.json", ["methanol", "acetone"], "pairs.json")
    assert_allclose(ours.alphar(320.0, 15000.0, [0.4, 0.6]), expected, rtol=1e-10)
