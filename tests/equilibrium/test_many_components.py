"""Mixtures whose arrays are loops, and whose searches begin by substitution."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import flash_agreement, wet_sweep, workloads
from tests.fluids import METHANE, fluid

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jaxeos.ValidityWarning")]


def test_flashes_of_twenty_agree_with_thermopack():
    pytest.importorskip("thermopack")
    work = flash_agreement.with_points_near_envelope(workloads.flash_condensate(20, 300), 50)
    counts = flash_agreement.compare(work)
    assert counts["two-phase"] > 200
    assert counts["we failed"] == counts["theirs lower"] == 0


@pytest.mark.exhaustive
def test_a_small_sweep_of_twenty():
    notes = []
    counts = [wet_sweep.run(mixture, notes) for mixture in wet_sweep.mixtures("pr", 20, 2, 1)]
    assert not notes
    assert sum(count["found"] for count in counts) > 20


@pytest.mark.exhaustive
def test_a_binary_cut_into_twenty_is_the_same_binary():
    """The binary takes the unrolled path, by Newton's method alone."""
    decane, random = fluid("decane", 617.7, 2.103, 0.4884), np.random.default_rng(0)
    kinds, parts = np.arange(20) % 2, random.uniform(0.1, 1, 20)
    parts /= np.bincount(kinds, parts)[kinds]
    pure = [(METHANE, decane)[kind] for kind in kinds]
    cuts = [fluid(f"cut {at}", one.Tc, one.Pc / 1e6, one.omega) for at, one in enumerate(pure)]
    z, T, P = np.array([0.85, 0.15]), random.uniform(250, 600, 400), random.uniform(1e5, 4e7, 400)

    def answers(kij, components, pattern, z):
        model = jx.model("pr", components, kij=kij * pattern)
        return [
            jx.flash(model, z, T=T, P=P).vapor_fraction,
            jx.stability(model, z, T=T, P=P).distance,
            jx.bubble_point(model, z, T=T[:40]).P,
            jx.dew_point(model, z, T=T[:40]).P,
            jx.critical_point(model, z).P,
        ]

    def slope(components, pattern, z):
        model = jx.model("pr", components)
        return jax.grad(lambda k: jx.flash(model.replace(kij=k * pattern), z, T=400, P=1e7).v)(0.04)

    whole, cut = (
        ([METHANE, decane], 1 - np.eye(2), z),
        (cuts, kinds != kinds[:, None], z[kinds] * parts),
    )
    for expected, found in zip(answers(0.04, *whole), answers(0.04, *cut), strict=True):
        assert_allclose(found, expected, rtol=1e-7, atol=1e-10)
    assert_allclose(slope(*cut), slope(*whole), rtol=1e-8)


def test_a_condensates_boundary_close_to_its_critical_point():
    pytest.importorskip("thermopack")
    model, z = workloads.condensate(20)
    critical = jx.critical_point(model, z)
    assert jx.bubble_point(model, z, T=critical.T - np.linspace(0.2, 2, 40)).ok.all()


def test_too_many_components_are_refused_at_once():
    with pytest.raises(ValueError, match="101 components are over the limit of 100"):
        jx.model("pr", [fluid(f"cut {at}", 300 + at, 4, 0.1) for at in range(101)])
