"""A call of each solver, for the tests of XLA and of CUDA."""

import jax
import numpy as np

import jaxeos as jx
from benchmarks import workloads
from jaxeos.cli.gpu.agreement import Agreement, running_on
from jaxeos.cli.gpu.solvers import SOLVERS
from tests.fluids import EXAMPLE, azeotropic_pair


def three_phases():
    """The line ends on critical end points."""
    model = jx.model("pr", ["nitrogen", "ethane"], kij=0.04)
    return jx.three_phase_line(model).T.max(), jx.three_phase_point(model, T=125.0).P


def flash_of_ten():
    work = workloads.flash10(40)
    return work.ours(work.model, *work.points)


def fitted():
    return jx.fit(azeotropic_pair(), jx.read_vle(EXAMPLE)).model.kij


CALLS = SOLVERS | {"flash of ten": flash_of_ten, "three phases": three_phases, "fit": fitted}


def assert_agrees(call, kernels):
    with running_on("llvm"):
        expected = call()
    with running_on(kernels):
        agreement = Agreement.of(call(), expected)
    assert all(np.isfinite(leaf).any() for leaf in jax.tree.leaves(expected)[:2])
    assert agreement.holds, agreement
