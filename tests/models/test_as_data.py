"""Models as data: weights, descent on a model's pytree, and equations read as they were made."""

import json

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxeos as jx
from jaxeos.kernels import primitive
from jaxeos.models import registry
from tests.fluids import ETHANE, EXAMPLE, METHANE, PROPANE, azeotropic_pair, co2_pentane

WEIGHTS = {"strength": 1.0, "layer": [np.full((2, 4), 0.1), np.linspace(-0.1, 0.1, 4)]}


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr(registry, "_defined", {})


def limit(T, x, p):
    return 1 / (x @ (jx.R * p.Tc / (8 * p.Pc)))


def van_der_waals(name, strength, **options):
    """Whose attraction is multiplied by `strength(T / Tc, p)`."""

    def alphar(T, rho, x, p):
        packing, Tc = rho / limit(T, x, p), x @ p.Tc
        return -jnp.log1p(-packing) - 27 / 8 * packing * Tc / T * strength(T / Tc, p)

    return jx.define_model(name, alphar=alphar, max_density=limit, **options)


def networked():
    def strength(Tr, p):
        inner, outer = p.weights["layer"]
        return p.weights["strength"] + jnp.tanh(jnp.array([Tr, 1.0]) @ inner) @ outer

    return van_der_waals("net", strength, weights=WEIGHTS)


def test_weights_are_replaced_differentiated_and_saved(scratch):
    model = jx.model(networked(), [ETHANE])
    other = jax.tree.map(lambda leaf: 1.05 * leaf, WEIGHTS)

    def pressure(weights):
        return jx.saturation(model.replace(weights=weights), T=250.0).P

    def shifted(step):
        return pressure(jax.tree.map(lambda leaf, at: leaf + step * at, WEIGHTS, other))

    slopes = jax.grad(pressure)(WEIGHTS)
    along = optax.tree_utils.tree_vdot(slopes, other)
    assert_allclose(along, (shifted(1e-6) - shifted(-1e-6)) / 2e-6, rtol=1e-7)
    of_model = jax.grad(lambda model: jx.saturation(model, T=250.0).P)(model)
    jax.tree.map(assert_allclose, of_model.weights, slopes)

    jx.save(model.replace(weights=other), "net.json")
    loaded = jx.load("net.json")
    jax.tree.map(assert_array_equal, loaded.parameters["weights"], other)
    assert jx.saturation(loaded, T=250.0).P == pressure(other) != pressure(WEIGHTS)
    van_der_waals("net", lambda *_: 1.0)
    with pytest.raises(ValueError, match=r"It has the weights .* now defined with \[\]"):
        jx.load("net.json")


def test_weights_of_another_form_are_refused():
    model = jx.model(networked(), [ETHANE])
    with pytest.raises(ValueError, match="must have the structure"):
        model.replace(weights={"strength": 1.0})
    with pytest.raises(ValueError, match=r"\['strength'\] must have the shape \(\), not \(2,\)"):
        model.replace(weights=WEIGHTS | {"strength": np.ones(2)})
    with pytest.raises(ValueError, match="must be finite"):
        model.replace(weights=WEIGHTS | {"strength": np.nan})


def test_a_stack_shares_its_weights_unless_its_members_differ(scratch, monkeypatch):
    models = [jx.model(networked(), [ETHANE])]
    models.append(jx.model("net", [PROPANE]))
    stack, T = jx.stack(models), np.linspace(230, 290, 7)[:, None]

    def total(weights, model):
        return jx.saturation(model.replace(weights=weights), T=T).P.sum()

    expected = jax.tree.map(np.add, *(jax.grad(total)(WEIGHTS, model) for model in models))
    monkeypatch.setattr(primitive, "MOST_SHARES", 13 * 4)  # So the 14 points are summed in fours.
    jax.tree.map(assert_allclose, jax.grad(total)(WEIGHTS, stack), expected)
    assert_allclose(jax.vmap(total, (None, 0))(WEIGHTS, stack).sum(), total(WEIGHTS, stack))
    jx.save(stack, "common.json")
    assert (scratch / "common.json").read_text().count("['strength']") == 1
    assert jx.load("common.json").weights["strength"] == 1

    models[1] = models[1].replace(weights=WEIGHTS | {"strength": 1.1})
    jx.save(jx.stack(models), "own.json")
    assert jx.load("own.json").weights["strength"].tolist() == [1, 1.1]
    each = [jx.saturation(model, T=250.0).P for model in models]
    assert_allclose(jx.saturation(jx.stack(models), T=250.0).P, each, rtol=1e-12)


def test_a_model_that_optax_has_moved_is_still_a_model(scratch):
    def pressure(model):
        return jx.bubble_point(model, [0.4, 0.6], T=243.15).P

    model, optimiser = azeotropic_pair(), optax.adam(0.01)
    state = optimiser.init(model)
    for _ in range(2):
        updates, state = optimiser.update(jax.grad(lambda m: pressure(m) ** 2)(model), state)
        model = optax.apply_updates(model, updates)
    assert_allclose(model.kij, [[0, 0.11], [0.11, 0]], atol=1e-3)
    assert_array_equal(model.kij, model.kij.T)
    jx.save(model, "moved.json")
    for same in (model.replace(kij=model.kij), jx.load("moved.json")):
        assert_allclose(pressure(same), pressure(model), rtol=1e-12)


@pytest.mark.slow
def test_sites_that_are_traced_are_not_ignored():
    hexane, water = jx.model("pc-saft", "hexane"), jx.model("pc-saft", "water")
    own = {name: value for name, value in water.parameters.items() if "cross" not in name}
    rows = {name: np.asarray(own[name])[None] for name in own.keys() - {"kij", "lij"}}
    found = jax.vmap(lambda row: jx.state(hexane.replace(**row), T=400.0, rho=100.0).Z)(rows)
    assert_allclose(found, jx.state(water, T=400.0, rho=100.0).Z, rtol=1e-12)


def test_a_constant_that_would_not_be_felt_draws_a_warning():
    decane = jx.component("decane")
    with pytest.warns(jx.ValidityWarning, match="omega.*coefficients twu"):
        jx.model("tc-pr", "pentane").replace(Tc=decane.Tc, Pc=decane.Pc, omega=decane.omega)


@pytest.mark.slow
def test_a_row_that_fails_under_vmap_leaves_the_gradient_of_the_sound_one():
    model = co2_pentane()

    def pressure(Pc):
        return jx.bubble_point(model.replace(Pc=Pc), [0.3, 0.7], T=300.0).P

    def masked(factor):
        P = jax.vmap(pressure)(factor * np.stack([model.parameters["Pc"], np.zeros(2)]))
        return jnp.where(jnp.isnan(P), 0, P).sum()

    assert_allclose(jax.grad(masked)(1.0), pressure(model.parameters["Pc"]), rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("densest", [3.5, 5])
@pytest.mark.parametrize(
    ("name", "T", "P", "rho"), [("Nitrogen", 70, 1e7, 30605), ("Propane", 224.3, 9.35e6, 13557)]
)
def test_an_equation_with_several_loops_gives_its_outer_root(name, T, P, rho, densest):
    peer = pytest.importorskip("CoolProp.CoolProp")
    equation = json.loads(peer.get_fluid_param_string(name, "JSON"))[0]["EOS"][0]
    reducing = equation["STATES"]["reducing"]
    power, bell = ({k: np.array(v) for k, v in term.items()} for term in equation["alphar"])

    def alphar(T, rho, x, p):
        tau, delta = reducing["T"] / T, rho / reducing["rhomolar"]
        decay = jnp.exp(-(power["l"] > 0).astype(float) * delta ** power["l"])
        spread = (
            bell["eta"] * (delta - bell["epsilon"]) ** 2 + bell["beta"] * (tau - bell["gamma"]) ** 2
        )
        return sum(
            term["n"] @ (delta ** term["d"] * tau ** term["t"] * factor)
            for term, factor in ((power, decay), (bell, jnp.exp(-spread)))
        )

    jx.define_model(
        "reference", alphar=alphar, max_density=lambda *_: densest * reducing["rhomolar"]
    )
    model = jx.model("reference", name)
    assert_allclose(jx.state(model, T=T, P=P).rho, rho, rtol=5e-5)
    assert_allclose(jx.saturation(model, T=T).P, peer.PropsSI("P", "T", T, "Q", 0, name), rtol=2e-5)


def test_a_derivative_rule_and_a_branch_are_read_when_the_model_is_made():
    factor = [1.0]

    @jax.custom_jvp
    def scaled(Tr):
        return factor[0] * Tr

    scaled.defjvp(lambda primals, tangents: (scaled(*primals), factor[0] * tangents[0]))

    def branch(_):
        return factor[0]

    def strength(Tr, p):
        return scaled(Tr) * jax.lax.cond(Tr > 0, branch, branch, None)

    first = jx.model(van_der_waals("late", strength), [METHANE])
    factor[0] = 1.1
    second = jx.model("late", [METHANE])
    for model, size in ((first, 1.0), (second, 1.1**2)):
        plain = jx.model(van_der_waals("plain", lambda Tr, p, size=size: size * Tr), [METHANE])
        found, wanted = (jx.state(own, T=300, rho=1000) for own in (model, plain))
        assert_allclose([found.Z, found.h_res], [wanted.Z, wanted.h_res], rtol=1e-12)


def test_a_branch_on_a_quotient_is_the_one_that_jax_takes():
    name = van_der_waals("stepped", lambda Tr, p: jnp.where(Tr < 1, 1.0, 1.1))
    butane = jx.component("butane")
    assert butane.Tc * (1 / butane.Tc) < 1
    model = jx.model(name, butane)
    at, above = jx.state(model, T=butane.Tc * np.array([1, 1 + 1e-12]), rho=1000).Z
    assert_allclose(at, above, rtol=1e-10)


@pytest.mark.filterwarnings("ignore:The data cannot tell")
def test_kij_means_kij_and_no_parameters_mean_the_natural_ones():
    model, data = azeotropic_pair().replace(mixing="huron-vidal"), jx.read_vle(EXAMPLE)[::4]
    assert all(name.startswith("tau_A") for name in jx.fit(model, data).values)
    assert list(jx.fit(azeotropic_pair(), data, ("kij",)).values) == ["kij"]
