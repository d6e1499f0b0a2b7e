import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import jaxeos as jx
from jaxeos.models import registry
from jaxeos.models.terms import attraction
from tests.fluids import ETHANE, METHANE, PROPANE, light_pair

PAIR = [METHANE, ETHANE]


@pytest.fixture(autouse=True)
def forget_defined_models(monkeypatch):
    monkeypatch.setattr(registry, "_defined", {})


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: jx.model("peng", PAIR), "Unknown model.*pr, srk"),
        (lambda: jx.model("pr", PAIR, kji=0.1), "Did you mean 'kij'"),
        (lambda: jx.model("pr", PAIR, kij=[0.1, 0.2]), "symmetric 2 by 2"),
        (lambda: jx.model("pr", PAIR, kij=[[0, 0.1], [0.2, 0]]), "must be symmetric"),
        (lambda: jx.model("pr", PAIR, kij=[[1, 0], [0, 1]]), "diagonal"),
        (lambda: jx.model("pr", PAIR, kij=np.nan), "finite"),
        (lambda: jx.model("pr", PAIR, F=[1, 2, 3]), "each of the 2 components"),
        (lambda: jx.model("pr", ["methane", "C1"]), "listed twice"),
        (lambda: jx.model("pr", []), "at least one"),
        (lambda: jx.model("chen", PAIR, supercritical="powr"), "Did you mean 'power'"),
        (lambda: jx.model("chen", "hydrogen"), "no parameters for hydrogen: the shape factor"),
        (lambda: jx.model("shah", "R134a"), r"needs dipole.*component\('norflurane', dipole="),
        (lambda: jx.model("ptv", PAIR), "needs Vc"),
        (lambda: jx.model("phsgeos", ["C1", "C2"], lij=0.1), "has no lij"),
        (lambda: jx.Component("propane", Tc=369.8, Pc=42.5), "Pc of propane is 42.5.*unit"),
        (lambda: light_pair().replace(Tc=-82.6), "Tc of methane"),
        (
            lambda: jx.bubble_point(light_pair(), [0.5, 0.5], T=200, P=1e6),
            "exactly one of T= or P=",
        ),
        (lambda: jx.bubble_point(light_pair(), 0.5, T=200), "last axis"),
        (lambda: jx.bubble_point(light_pair(), np.ones((3, 2)), T=[1, 2]), r"T\[:, None\]"),
        (lambda: jx.bubble_point(light_pair(), [0.5, 0.5], T="25C"), "SI units"),
        (lambda: jx.bubble_point("pr", [0.5, 0.5], T=200), "Expected a model"),
        (lambda: jx.saturation(light_pair(), T=200), "pure fluid"),
        (lambda: jx.state(light_pair(), T=200, P=1e5), "needs its composition"),
        (
            lambda: jx.state(light_pair(), [1, 1], T=200, P=1e5, phase="vapour"),
            "Did you mean 'vapor'",
        ),
        (lambda: jx.flash(light_pair(), [1, 1], P=1e5, H=0), "needs cp_ideal"),
        (lambda: jx.pxy(jx.model("pr", PROPANE), 300), "binary"),
    ],
)
def test_a_mistake_names_its_cause(mistake, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mistake()


def test_float32_mode_is_refused():
    model = light_pair()
    with jax.enable_x64(False), pytest.raises(RuntimeError, match="float64"):
        jx.bubble_point(model, [0.5, 0.5], T=200)


def test_one_warning_gives_every_cause_and_a_new_kij_repeats_none(recwarn):
    model = jx.model("chen", ["water", "C24"])
    model.replace(kij=0.1)
    (warning,) = [item for item in recwarn if item.category is jx.ValidityWarning]
    assert "tetracosane, its correlations cover acentric factors" in str(warning.message)
    assert "water, its correlations are for nonpolar" in str(warning.message)
    assert warning.filename == __file__


def test_hard_spheres_alone_leave_no_stable_liquid():
    with pytest.warns(jx.ValidityWarning, match="attraction's pole"):
        model = jx.model("phsgeos", "methane", f=0, C1=0, C2=0.3, C3=0)
    assert np.isfinite(model.alphar(200.0, 3000.0))


def test_a_model_is_immutable_and_defaults_follow_its_constants():
    kij = np.array([[0, 0.1], [0.1, 0]])
    model = jx.model("pr", PAIR, kij=kij)
    kij[:] = 0
    assert model.kij[0, 1] == 0.1
    with pytest.raises(AttributeError, match="replace"):
        model.kij = 0.2
    changed = model.replace(omega=0.0)
    assert changed.components[1] == dataclasses.replace(ETHANE, omega=0.0)
    assert_allclose(changed.parameters["F"], 0.37464)


def test_kij_may_depend_on_temperature():
    sloped, flat = light_pair().replace(kij=0.1, dkij_dT=1e-3), light_pair().replace(kij=0.05)
    assert_allclose(
        sloped.alphar(248.15, 5e3, [1, 1]), flat.alphar(248.15, 5e3, [1, 1]), rtol=1e-13
    )


@pytest.mark.parametrize("q", [-1.0, 0.2499, 0.25, 0.2501, 0.26, 3.0])
def test_the_attraction_integral_holds_for_any_roots(q):
    value, slope = jax.value_and_grad(attraction.over_quadratic, 2)(0.7, 1.0, q)
    assert_allclose(value, quad(lambda r: 1 / (1 + r + q * r**2), 0, 0.7)[0], rtol=1e-13)
    assert_allclose(slope, quad(lambda r: -((r / (1 + r + q * r**2)) ** 2), 0, 0.7)[0], rtol=1e-10)


def test_hard_body_terms_approximate_spheres():
    assert_allclose(jx.hard_bodies.carnahan_starling(0.5), 13.0)
    assert_allclose(jx.hard_bodies.walsh_gubbins(0.5, 2.0), 1 + 3 * 12 + 2 * (1 / 3 - 3))
    assert_allclose(jx.hard_bodies.soave(0.125, 1.0), 2.0)
    for name in ("chen", "shah", "lin", "wang_guo", "elliott"):
        assert_allclose(
            getattr(jx.hard_bodies, name)(0.3), jx.hard_bodies.carnahan_starling(0.3), rtol=0.1
        )


def test_critical_constants_are_the_published_ones():
    assert_allclose(
        jx.critical_constants(lambda u, t: 1 / (1 - u) - t * u), [1 / 3, 27 / 8, 3 / 8], rtol=1e-10
    )
    found = jx.critical_constants(
        lambda y, t: jx.hard_bodies.carnahan_starling(y) * jnp.exp(-4 * t * y)
    )
    assert_allclose(found, [0.38213188288951, 2.0932571954831, 0.25454014436825], rtol=1e-10)
    with pytest.raises(ValueError, match="no critical point"):
        jx.critical_constants(lambda u, t: 1 / (1 - u) + t * u)


def covolume(x, p):
    return x @ (jx.R * p.Tc / (8 * p.Pc))


def cohesion(T, x, p):
    return jx.mixing.geometric(x, 27 / 64 * (jx.R * p.Tc) ** 2 / p.Pc, p.kij) / (jx.R * T)


@pytest.mark.parametrize(
    "equation",
    [
        {
            "alphar": lambda T, rho, x, p: (
                -jnp.log(1 - covolume(x, p) * rho) - cohesion(T, x, p) * rho
            )
        },
        {"Z": lambda T, rho, x, p: 1 / (1 - covolume(x, p) * rho) - cohesion(T, x, p) * rho},
    ],
)
def test_the_users_own_van_der_waals_is_the_built_in_one(equation):
    name = jx.define_model("mine", max_density=lambda T, x, p: 1 / covolume(x, p), **equation)
    mine, ours = (jx.model(key, PAIR, kij=0.05) for key in (name, "vdw"))
    assert jx.model_names()[-1] == "mine"
    assert_allclose(*(jx.bubble_point(m, [0.3, 0.7], T=200).P for m in (mine, ours)), rtol=1e-10)
    assert_allclose(
        *(jx.virial_coefficients(m, [0.3, 0.7], T=200).C for m in (mine, ours)), rtol=1e-10
    )


def test_a_slip_in_the_users_equation_is_caught_at_once():
    jx.define_model(
        "slip",
        Z=lambda T, rho, x, p: covolume(x, p) * rho,
        max_density=lambda T, x, p: 1 / covolume(x, p),
    )
    with pytest.raises(ValueError, match="Z to 1"):
        jx.model("slip", METHANE)
    with pytest.raises(ValueError, match="built-in"):
        jx.define_model("PR", Z=covolume, max_density=covolume)


def test_a_model_keeps_the_variables_that_its_equation_read_when_it_was_made(monkeypatch):
    monkeypatch.setattr(registry, "_defined", {})
    strength = [1e-4]
    jx.define_model(
        "linear", alphar=lambda T, rho, x, p: strength[0] * rho, max_density=lambda *_: 1e4
    )
    first = jx.model("linear", "argon")
    strength[0] = 2e-4
    second = jx.model("linear", "argon")
    assert_allclose([first.alphar(300.0, 10.0), second.alphar(300.0, 10.0)], [1e-3, 2e-3])
