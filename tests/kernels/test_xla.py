"""Whole calls on XLA, from the pure curves on. The models' suite has the other references."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import workloads
from tests.models.suite import CONSTANTS, assert_matches, build, lines

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["pr", "vdw"])
def test_reference_bubble_and_critical_points(name, monkeypatch):
    """No solver knows its model, and XLA takes a minute for each."""
    monkeypatch.setenv("JAXEOS_KERNELS", "xla")
    for line in lines("bubble_points", name):
        found = jx.bubble_point(
            build(name, line["components"], **line["options"]), line["x"], T=line["T"]
        )
        assert_matches(found, line, ["P", "y", "rho_liquid", "rho_vapor"], 1e-8)
    for line in lines("critical_points", name):
        fluids = [jx.Component(fluid, **CONSTANTS[fluid]) for fluid in line["components"]]
        found = jx.critical_point(jx.model(name, fluids, **line["options"]))
        assert_matches(found, line, ["T", "P"], 1e-6)


def test_a_flash_of_many_components(monkeypatch):
    work = workloads.flash10(60)
    expected = work.columns(work.ours(work.model, *work.points))
    monkeypatch.setenv("JAXEOS_KERNELS", "xla")
    assert 0 < np.mean(expected[:, 0] == 2) < 1
    assert_allclose(work.columns(work.ours(work.model, *work.points)), expected, rtol=1e-8)
