"""A stack gives what its members give one by one."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxeos as jx
from benchmarks import stack_agreement
from tests.fluids import ETHANE, METHANE, PROPANE, azeotropic_pair, co2_pentane

X, KIJ = [0.3, 0.7], np.array([0.11, 0.01, 0.02])


@pytest.fixture(scope="module")
def models():
    pairs = ["CO2", "pentane"], ["methane", "propane"], ["ethane", "heptane"]
    return [jx.model("pr", pair, kij=kij) for pair, kij in zip(pairs, KIJ, strict=True)]


@pytest.fixture(scope="module")
def stack(models):
    return jx.stack(models)


def pressure(model):
    return jx.bubble_point(model, X, T=300.0).P


def assert_same(stacked, each):
    expected = jax.tree.map(lambda *parts: np.stack(parts), *each)
    for found, wanted in zip(*map(jax.tree.leaves, (stacked, expected)), strict=True):
        assert_allclose(found, wanted, rtol=1e-9, atol=1e-12)


CALLS = {
    "state": lambda model: jx.state(model, X, T=300, P=1e6),
    "total_properties": lambda model: jx.total_properties(model, X, T=300, P=1e5),
    "virial_coefficients": lambda model: jx.virial_coefficients(model, X, T=300),
    "bubble_point": lambda model: jx.bubble_point(model, X, T=300),
    "flash": lambda model: jx.flash(model, X, T=300, P=1e6),
    "alphar": lambda model: model.alphar(300, 100, X),
    "max_density": lambda model: model.max_density(300, X),
}
SLOW_CALLS = {
    "dew_point": lambda model: jx.dew_point(model, X, P=1e6),
    "stability": lambda model: jx.stability(model, X, T=300, P=1e6),
    "critical_point": lambda model: jx.critical_point(model, X),
    "multiphase_flash": lambda model: jx.multiphase_flash(model, X, T=300, P=1e6),
    "flash at enthalpy": lambda model: jx.flash(model, X, H=-1e4, P=1e6),
}


@pytest.mark.parametrize(
    "name", [*CALLS, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW_CALLS)]
)
def test_every_call_on_a_grid(name, models, stack):
    call = (CALLS | SLOW_CALLS)[name]
    assert_same(call(stack), map(call, models))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["psrk", *(pytest.param(name, marks=pytest.mark.exhaustive) for name in ("cpa", "multifluid"))],
)
def test_padded_groups_and_sites(name):
    assert stack_agreement.greatest_gap(name, ["state"]) < 1e-9


def test_the_shape_broadcasts_and_an_index_gives_each_point_its_fluid(models, stack):
    T = np.array([280.0, 300.0])
    each = np.array([jx.bubble_point(model, X, T=T).P for model in models])
    assert (stack.shape, stack[:, None].shape, models[0].shape, len(stack)) == ((3,), (3, 1), (), 3)
    assert_allclose(jx.bubble_point(stack[:, None], X, T=T).P, each, rtol=1e-12)
    assert_allclose(pressure(stack[[2, 0, 0, -2]]), each[[2, 0, 0, 1], 1], rtol=1e-12)
    assert_allclose(pressure(stack[::-1][KIJ > 0.015]), each[[2, 0], 1], rtol=1e-12)
    assert_allclose(
        pressure(jx.stack([models, stack[::-1]])), [each[:, 1], each[::-1, 1]], rtol=1e-12
    )
    assert pressure(stack[:0]).shape == (0,)
    with pytest.raises(ValueError, match=r"T has \(2,\) points, the stack has \(3,\)"):
        jx.bubble_point(stack, X, T=T)
    with pytest.raises(IndexError):
        stack[3]
    with pytest.raises(TypeError, match="one model, not a stack"):
        models[0][0]


def test_a_member_is_the_model_that_went_in():
    models = [
        jx.model("psrk", ["water", "ethanol"]),
        jx.model("psrk", ["toluene", "acetone"], translation=[1e-6, 2e-6]),
        jx.model("psrk", ["methane", "CO2"]),
    ]
    stack = pickle.loads(pickle.dumps(jx.stack(models)))
    for member, model in zip(stack, models, strict=True):
        assert jax.tree.structure(member) == jax.tree.structure(model)
        assert member.sources == model.sources
        assert member.components == model.components
        assert repr(member) == repr(model)
        jax.tree.map(assert_array_equal, member, model)
    assert "toluene + acetone" in repr(stack)


@pytest.mark.slow
def test_under_jit_and_vmap(models, stack):
    each = [pressure(model) for model in models]
    assert_allclose(jax.jit(pressure)(stack), each, rtol=1e-12)
    assert_allclose(jax.vmap(pressure)(stack), each, rtol=1e-12)
    assert_allclose(jax.vmap(pressure)(jx.stack([stack, stack[::-1]]))[1], each[::-1], rtol=1e-12)
    assert_allclose(jax.vmap(lambda at: pressure(stack[at]))(np.arange(3)), each, rtol=1e-12)
    beyond = jax.jit(lambda at: jx.bubble_point(stack[at], X, T=300.0))(np.array([1, 3]))
    assert beyond.status.tolist() == [jx.Status.OK, jx.Status.INVALID_INPUT]


@pytest.mark.slow
def test_gradients_add_up_over_each_members_points(models, stack):
    def total(kij):
        return pressure(stack.replace(kij=kij)[np.array([0, 2, 2])]).sum()

    each = [jax.grad(pressure)(model) for model in models]
    slopes = np.array([2 * own.kij[0, 1] for own in each]) * [1, 0, 2]
    assert_allclose(jax.grad(total)(KIJ), slopes, rtol=1e-10)
    assert_allclose(jax.jit(jax.jacfwd(total))(KIJ), slopes, rtol=1e-10)
    whole = jax.grad(lambda stack: pressure(stack).sum())(stack)
    assert_allclose(whole.components[1].Tc, [own.components[1].Tc for own in each], rtol=1e-10)


def test_a_fluid_that_fails_spoils_neither_the_others_nor_their_gradients(stack):
    Pc = stack.parameters["Pc"]

    def total(factor, Pc):
        found = jx.bubble_point(stack.replace(Pc=factor * Pc), X, T=300.0)
        return jnp.where(found.ok, found.P, 0).sum()

    found = jax.jit(jax.value_and_grad(total))(1.0, Pc * np.array([[1], [0], [1]]))
    assert_allclose(found, pressure(stack)[[0, 2]].sum(), rtol=1e-9)  # P is in proportion to Pc.


def test_one_compilation_however_many_fluids(models, stack, compilations):
    pressure(stack)
    compilations.clear()
    assert np.isfinite(pressure(jx.stack(models * 7))).all()
    assert np.isfinite(pressure(jx.stack(models[:1]))).all()
    assert not compilations


def test_replace_takes_the_stacks_axes_in_front(models, stack):
    omega = np.array([[0.2, 0.3], [0.0, 0.1], [0.1, 0.4]])
    for changes, own in [
        ({"kij": 0.05}, lambda at: {"kij": 0.05}),
        ({"kij": -KIJ, "omega": omega}, lambda at: {"kij": -KIJ[at], "omega": omega[at]}),
        ({"omega": omega[0]}, lambda at: {"omega": omega[0]}),
        ({"F": omega[:, 1]}, lambda at: {"F": omega[at, 1]}),
    ]:
        expected = [pressure(model.replace(**own(at))) for at, model in enumerate(models)]
        assert_allclose(pressure(stack.replace(**changes)), expected, rtol=1e-12)
    assert_allclose(pressure(stack[[1, 1]].replace(kij=[0.5, KIJ[1]]))[1], pressure(models[1]))
    with pytest.raises(ValueError, match=r"Give it the whole shape \(2, 2\)"):
        stack[:2].replace(omega=[0.1, 0.2])
    with pytest.raises(ValueError, match=r"after the stack's axes \(3,\), not \(4,\)"):
        stack.replace(kij=np.zeros(4))
    with pytest.raises(ValueError, match="Tc of heptane is"):
        stack.replace(Tc=stack.parameters["Tc"] * [[1, 1], [1, 1], [1, 1e3]])


@pytest.mark.filterwarnings("ignore:Another omega")
def test_a_default_still_follows_its_constants_beside_a_member_that_has_a_value(models):
    unlike = [models[0], models[1].replace(F=[0.4, 0.6])]
    stack, omega = jx.stack(unlike), np.array([[0.1, 0.3], [0.1, 0.3]])
    expected = [pressure(model.replace(omega=omega[0])) for model in unlike]
    assert_allclose(pressure(stack.replace(omega=omega)), expected, rtol=1e-12)
    assert_allclose(stack.parameters["F"], [model.parameters["F"] for model in unlike])


def test_a_member_with_no_heat_capacity(models):
    stack = jx.stack([models[0], jx.model("pr", [METHANE, PROPANE])])
    found = jx.flash(stack, X, T=300, P=1e6)
    assert found.ok.all()
    assert_allclose(found.h, [jx.flash(models[0], X, T=300, P=1e6).h, np.nan], rtol=1e-10)
    with pytest.warns(jx.ValidityWarning, match="methane has no"):
        totals = jx.total_properties(stack, X, T=300, P=1e5)
    assert totals.status.tolist() == [jx.Status.OK, jx.Status.INVALID_INPUT]


def test_a_warning_is_for_the_member_whose_points_are_beyond_its_range():
    ranges = {"narrow": (250, 350), "wide": (100, 900)}
    own = {"Tc": 305.0, "Pc": 4.9e6, "omega": 0.1, "molar_mass": 0.03, "cp_ideal": 50.0}
    stack = jx.stack(
        [jx.model("pr", [jx.Component(k, **own, cp_range=v)]) for k, v in ranges.items()]
    )
    with pytest.warns(jx.ValidityWarning) as caught:
        jx.total_properties(stack, T=[400, 400], P=1e5)
    assert ["narrow" in str(warning.message) for warning in caught] == [True]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: jx.model("srk", [METHANE, ETHANE]), "their equation, pr and srk"),
        (lambda: jx.model("pr", [METHANE]), "number of components, 2 and 1"),
        (
            lambda: jx.model("pr", [METHANE, ETHANE], mixing="huron-vidal"),
            "mixing, '.*' and 'huron-vidal'",
        ),
    ],
)
def test_models_that_differ_are_named(other, message, models):
    with pytest.raises(
        ValueError, match=rf"models\[0\] \(carbon.*\) and models\[3\] \(met.*{message}"
    ):
        jx.stack([*models, other()])


def test_what_is_not_a_stack_and_what_takes_none(models, stack):
    with pytest.raises(ValueError, match="at least one model"):
        jx.stack([])
    with pytest.raises(TypeError, match="Expected a model"):
        jx.stack([models[0], "pr"])
    for call in (jx.critical_line, jx.global_diagram, lambda model: jx.pxy(model, 300)):
        with pytest.raises(TypeError, match="is for one model, but this is a stack"):
            call(stack)


def test_a_stack_is_saved_whole(stack, scratch):
    jx.save(stack[:, None], "stack.json")
    loaded = jx.load("stack.json")
    assert loaded.shape == (3, 1)
    assert loaded[2, 0].components == stack[2].components
    assert_allclose(pressure(loaded)[:, 0], pressure(stack), rtol=1e-13)


@pytest.mark.slow
def test_on_xla(models, stack, monkeypatch):
    def volume(kij):
        return jx.state(stack.replace(kij=kij)[np.array([2, 0, 2])], X, T=300.0, P=2e7).Z

    expected = volume(KIJ), jax.jacrev(volume)(KIJ)
    monkeypatch.setenv("JAXEOS_KERNELS", "xla")
    assert_allclose(volume(KIJ), expected[0], rtol=1e-11)
    assert_allclose(jax.jit(jax.jacrev(volume))(KIJ), expected[1], rtol=1e-9)


@pytest.mark.slow
def test_three_phase_points():
    models = [jx.model("pr", ["CO2", "hexadecane"], kij=0.09), co2_pentane(), azeotropic_pair()]
    assert_same(
        jx.three_phase_point(jx.stack(models), T=290.0),
        [jx.three_phase_point(model, T=290.0) for model in models],
    )
