"""The equations of practice: reference values, physical laws, and other libraries."""

import json
import warnings
import zlib

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import brute_force, peers, practice, sweep
from benchmarks.workloads import binary
from jaxeos.kernels import xla
from jaxeos.kernels.pointwise import Shared, pointwise
from tests.models.suite import REFERENCE, Laws

LINES = list(map(json.loads, (REFERENCE / "practice.jsonl").read_text().splitlines()))
NAMES = ["tc-pr", "e-ppr78", "psrk", "cpa", "pc-saft", "predictive"]
RULES = ["tc-pr:residual-wilson", "srk:huron-vidal", "pr:wong-sandler"]


def model_of(line):
    options = dict(line["parameters"])
    name, cubic = line["equation"].partition(",")[0], options.pop("cubic", None)
    options |= {"translation": options.pop("c")} if "c" in options else {}
    options |= {"alpha": "pr78"} if name == "pr78" else {}
    return jx.model(
        name if name in NAMES else cubic, [*map(jx.Component, line["components"])], **options
    )


@pytest.mark.parametrize("line", LINES, ids=lambda line: line["equation"])
def test_reference_states(line, monkeypatch):
    monkeypatch.setattr(xla, "run", None)  # Falling back to it would be right, but slow.
    found = jx.state(model_of(line), line["x"], T=line["T"], rho=line["rho"])
    assert_allclose([found.P, *found.lnphi], [line["P"], *line["ln_phi"]], rtol=1e-9)
    alphar = np.dot(line["x"], found.lnphi) + np.log(found.Z) - found.Z + 1
    assert_allclose(alphar, line["alpha_r"], rtol=1e-9)


@pytest.mark.parametrize("line", LINES, ids=lambda line: line["equation"])
def test_reference_energies_after_saving(line, scratch):
    jx.save(model_of(line), "model.json")
    found = jx.load("model.json").alphar(line["T"], line["rho"], line["x"])
    assert_allclose(found, line["alpha_r"], rtol=1e-9)


class TestLaws(Laws):
    mixture = ("water", "methanol", "heptane")

    @pytest.fixture(params=NAMES + RULES)
    def name(self, request):
        return request.param

    def build(self, name, fluids):
        if name == "e-ppr78":  # It has no alcohols.
            fluids = [fluid.replace("methanol", "carbon dioxide") for fluid in fluids]
        substances = np.char.strip(fluids)
        unlike = substances[:, None] != substances
        ordered = unlike * [
            [zlib.crc32(f"{a}{b}".encode()) % 500 for b in substances] for a in substances
        ]
        options = (
            {} if name in ("psrk", "predictive") or "wilson" in name else {"kij": 0.03 * unlike}
        )
        options |= {"wilson_A" if "wilson" in name else "tau_A": ordered} if ":" in name else {}
        return jx.model(
            name, [jx.component(fluid.strip(), name=fluid) for fluid in fluids], **options
        )


def test_second_derivatives_through_association_match_finite_differences():
    for line in (
        line for line in LINES if line["equation"].endswith(("CR-1", "cross-association"))
    ):
        model, x, T, P = model_of(line), line["x"], line["T"], line["P"]
        cold, middle, hot = (
            jx.state(model, x, T=T + step, P=P, phase="liquid") for step in (-0.01, 0, 0.01)
        )
        assert_allclose(middle.cp_res, (hot.h_res - cold.h_res) / 0.02, rtol=1e-7)


def association(_, point):
    def energy(log_rho):
        return jx.association.alphar(
            point["x"], point["sites"], jnp.exp(log_rho) * point["strength"]
        )

    derivatives = [energy]
    for _ in range(4):
        derivatives.append(jax.jacfwd(derivatives[-1]))
    return {"values": jnp.stack([derivative(0.0) for derivative in derivatives])}


def by_association(x, sites, strength):
    return pointwise(
        association, Shared(None), {"x": x, "sites": sites, "strength": strength}, (len(x),)
    )["values"]


def test_the_closed_form_is_the_general_solution_to_fourth_order():
    random = np.random.default_rng(0)
    x, strength = random.uniform(0, 1, (500, 1)), 10 ** random.uniform(-6, 7, (500, 1, 1))
    sites = random.integers(0, 4, (500, 1, 2)).astype(float)
    halves = by_association(x * [0.3, 0.7], np.tile(sites, (1, 2, 1)), np.tile(strength, (1, 2, 2)))
    assert_allclose(halves, by_association(x, sites, strength), rtol=1e-7, atol=1e-8)


def test_bonds_of_any_strength_are_solved_with_exact_derivatives():
    random, count = np.random.default_rng(0), 2000
    x = binary(random.choice([0, 1e-12, 1e-3, 0.3, 0.5, 0.9, 1], count))
    sites = random.integers(0, 4, (count, 2, 2)).astype(float)
    strength = 10 ** (random.uniform(-4, 20, (count, 1, 1)) * random.uniform(0.3, 1, (count, 2, 2)))
    found = by_association(x, sites, strength)
    assert np.isfinite(found[:, :2]).all()

    mild = strength.max((1, 2)) < 100
    x, sites, strength, found = x[mild], sites[mild], strength[mild], found[mild]
    amounts, X = x[..., None] * sites, np.ones(sites.shape)
    for _ in range(3000):  # Plain substitution, and the textbook's formula.
        X[..., 0] = 1 / (1 + np.einsum("pij,pj->pi", strength, (amounts * X)[..., 1]))
        X[..., 1] = 1 / (1 + np.einsum("pij,pi->pj", strength, (amounts * X)[..., 0]))
    assert_allclose(found[:, 0], (amounts * (np.log(X) - X / 2 + 0.5)).sum((1, 2)), atol=1e-11)
    below, above = (by_association(x, sites, strength * np.exp(step)) for step in (-1e-4, 1e-4))
    assert_allclose(found[:, 1:], (above - below)[:, :-1] / 2e-4, atol=1e-7)


@pytest.mark.parametrize(("name", "peer"), [("pc-saft", "FeOs"), ("cpa", "thermopack")])
@pytest.mark.slow
def test_bubble_points_agree_with_peers(name, peer):
    pytest.importorskip(peer.lower())
    model, T, x = (
        practice.associating(name),
        np.linspace(290, 490, 12),
        binary(np.tile([0.1, 0.5, 0.9], 4)),
    )
    found = jx.bubble_point(model, x, T=T)
    expected = peers.in_child(practice.PEERS[name][peer], model.parameters, T, x)
    assert_allclose(np.stack([found.P, found.y[:, 0]], 1), expected, rtol=1e-7)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_sweep_of_two_alcohols():
    counts = sweep.run(list(sweep.cases("cpa", 3, 0))[-1])["jaxeos"]
    assert counts["found"] == counts["exist"] > 100
    assert counts["wrong"] == 0


@pytest.mark.slow
def test_gradients_of_a_bubble_point_in_every_parameter_of_cpa():
    model = jx.model("cpa", ["water", "methanol"], kij=-0.09)
    for name in ("kij", "beta", "a0"):

        def pressure(scale, name=name):
            changed = model.replace(**{name: scale * model.parameters[name]})
            return jx.bubble_point(changed, [0.4, 0.6], T=350.0).P

        slope = (pressure(1 + 1e-6) - pressure(1 - 1e-6)) / 2e-6
        assert_allclose(jax.jacfwd(pressure)(1.0), slope, rtol=1e-6)


@pytest.mark.parametrize("name", ["pr", "chen"])
def test_a_translation_moves_volumes_and_no_equilibrium(name):
    plain = jx.model(name, "hexane")
    moved = jx.model(name, "hexane", translation="fitted")
    T, (c,) = np.array([0.6, 0.8]) * plain.components[0].Tc, moved.parameters["translation"]
    before, after = jx.saturation(plain, T=T), jx.saturation(moved, T=T)
    assert_allclose([after.P, after.h_vap], [before.P, before.h_vap], rtol=1e-10)
    assert_allclose(1 / after.rho_liquid, 1 / before.rho_liquid - c, rtol=1e-10)
    assert_allclose(
        after.rho_liquid[1], jx.reference_saturation("hexane", T[1]).rho_liquid, rtol=1e-9
    )


def test_huron_and_vidal_is_classical_until_a_pair_has_its_own_parameters():
    fluids, at = ["water", "methanol", "CO2"], {"x": [0.3, 0.3, 0.4], "T": 400.0, "rho": 5000.0}
    rule = jx.model("srk", fluids, kij=0.1, mixing="huron-vidal")
    classical = jx.state(jx.model("srk", fluids, kij=0.1), **at).P
    assert_allclose(jx.state(rule, **at).P, classical, rtol=1e-12)
    assert abs(jx.state(rule.replace(classical_pair=False), **at).P / classical - 1) > 1e-3


def test_wong_and_sandler_gives_no_number_where_it_has_no_covolume():
    model = jx.model("pr", ["hydrogen", "water"], mixing="wong-sandler", kij=0.5, tau_B=1.0)
    x = binary(np.linspace(0, 1, 400))
    lacking = np.isnan(model.max_density(500.0, x))
    assert 0 < lacking.mean() < 0.5
    assert (jx.state(model, x, T=500.0, P=1e5).ok == ~lacking).all()


def test_wong_and_sandler_warns_where_a_gas_is_near_its_boyle_temperature():
    model = jx.model("pr:wong-sandler", ["methane", "water"], kij=0.4, tau_B=1.0)
    with warnings.catch_warnings(action="error"):
        assert jx.stability(model, [1, 1], T=450.0, P=1e5).stable
    with pytest.warns(jx.ValidityWarning, match="methane above 543 K"):
        jx.stability(model, [1, 1], T=[450.0, 600.0], P=1e5)


@pytest.mark.slow
def test_an_isobar_is_not_followed_to_thousands_of_kelvin():
    """There psrk's polynomials in T make the fluid split again."""
    model = jx.model("psrk", ["nitrogen", "butane", "water", "ethane", "hexane", "hexadecane"])
    z = [0.4572, 0.1278, 0.0228, 0.0434, 0.0976, 0.2512]
    found = jx.bubble_point(model, z, P=5.4285e6)
    assert found.n_liquids == 2
    assert found.T < 200


def test_a_liquid_hidden_between_two_others_is_found():
    """Trials from pure methane and pure water each stop in a well of their own."""
    options = {"kij": 0.477, "tau_A": [[0, 813.3], [1306.4, 0]]}
    model, z = jx.model("pr:wong-sandler", ["methane", "water"], **options), np.array([1, 7e-5])
    T, P = np.array([89.0, 92.0]), np.full(2, 3.877e7)
    assert (brute_force.least_distance(model, z, T, P) < -1e-6).tolist() == [True, False]
    found = jx.stability(model, z, T=T, P=P)
    assert found.stable.tolist() == [False, True]
    assert 0.1 < found.trial[0, 0] < 0.9


def test_the_pieces_build_a_users_own_model(scratch):
    def mixed(T, x, p):
        a, b = (
            0.42748023354034140 * (jx.R * p.Tc) ** 2 / p.Pc,
            0.08664034996495772 * jx.R * p.Tc / p.Pc,
        )
        e = a * jx.alpha.soave(T / p.Tc, 0.8) / (b * jx.R * T)
        return jx.mixing.residual_wilson(x, e, b, b, p.energy / T, np.log(2))

    def alphar(T, rho, x, p):
        e, b = mixed(T, x, p)
        return -jnp.log1p(-b * rho) - e * jnp.log1p(b * rho)

    limit, pairs = (lambda T, x, p: 1 / mixed(T, x, p)[1]), {"energy": (-500, 1500)}
    jx.define_model("pieces", alphar=alphar, max_density=limit, pairs=pairs)
    fluids, A = ["CO2", "ethanol"], [[0, 260], [175, 0]]
    jx.save(jx.model("pieces", fluids, energy=A), "own.json")
    ours = jx.model("srk", fluids, F=0.8, mixing="residual-wilson", wilson_A=A)
    state = 320.0, 15000.0, [0.3, 0.7]
    assert_allclose(jx.load("own.json").alphar(*state), ours.alphar(*state), rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("pr", {"wilson_A": 100}, "with mixing='residual-wilson'"),
        ("pr", {"mixing": "wilson"}, "The choices are classical, huron-vidal"),
        ("pr", {"twu": [0.1, 0.9]}, "twu must be 3 numbers"),
        ("pr", {"translation": 5.2}, "in m³/mol"),
        ("pr", {"translation": "peneloux"}, "or 'fitted'"),
        ("pr:huron-vidal", {"tau_A": [[1, 2], [3, 4]]}, "diagonal of tau_A"),
        ("pr:huron-vidal", {"lij": 0.1}, "has no lij"),
        ("srk", {"alpha": "pr78"}, "The choices are soave, twu"),
        ("tc-pr:residual-wilson", {"kij": 0.1}, "has no kij.*wilson_A"),
        ("psrk", {"kij": 0.1}, "has no kij"),
        ("psrk", {"groups": [[1, 0], [0, 1]]}, "give group_names"),
        (
            "psrk",
            {"groups": [[1, 0, 0], [0, 1, 0]], "group_names": [16, 15]},
            "must have the shape",
        ),
        ("cpa", {"a0": 1.2, "b": 0.0145, "c1": 0.67}, "b must be from"),
        ("cpa", {"a0": 0.12, "b": 1.45e-5, "c1": 0.67, "sites": [2, 2]}, "sites need epsilon_ab"),
        ("pc-saft", {"m": 1.5, "sigma": 3.0, "epsilon_k": 200}, "sigma must be in m"),
        ("cpa", {"cross_beta": -0.01}, "cross_beta must not be negative"),
        ("pc-saft", {"kij": "databank"}, "mean nothing in pc-saft"),
    ],
)
def test_mistakes_are_named(name, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        jx.model(name, ["water", "methanol"], **options)
