"""The kernels of a GPU: on a simulated card, through NVIDIA's assembler, and as JAX lowers them."""

import re
import subprocess
import sys

import jax
import numpy as np
import pytest

import jaxeos as jx
from benchmarks import workloads
from jaxeos.cli.gpu.agreement import Agreement
from jaxeos.cli.gpu.workloads import WORKLOADS
from jaxeos.kernels import pointwise
from jaxeos.kernels.compiler import ptx
from jaxeos.kernels.compiler.machine import MachineError
from jaxeos.numerics.grid import Problem
from tests.fluids import ROOT
from tests.kernels.calls import CALLS, assert_agrees

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def programs_of(call):
    """Each that the call runs, with its options."""
    seen, original = {}, pointwise._program

    def record(function, options, *others):
        program = original(function, options, *others)
        seen[program] = options
        return program

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pointwise, "_program", record)
        call()
    return seen


def descendants(kind):
    return {kind}.union(*map(descendants, kind.__subclasses__()))


@pytest.mark.slow
def test_no_solver_is_left_out():
    programs = programs_of(lambda: [call() for call in CALLS.values()])
    solved = {type(option) for options in programs.values() for option in options}
    leaves = {kind for kind in descendants(Problem) if not kind.__subclasses__()}
    assert {kind for kind in leaves if kind.__module__.startswith("jaxeos")} <= solved


@pytest.mark.slow
@pytest.mark.parametrize("name", CALLS)
def test_each_solver_gives_the_cpus_results_and_assembles(name, card):
    assert_agrees(CALLS[name], "cuda")
    assert card.launches
    for program in {program for program, _ in card._modules}:
        assert assembled(program.card_source.text).startswith(b"\x7fELF")


def assembled(text, done={}):  # noqa: B006
    if text not in done:
        done[text] = ptx.assemble(ptx.translate(text), "sm_90")
    return done[text]


@pytest.mark.slow
def test_what_the_assembler_refuses_is_reported():
    with pytest.raises(MachineError, match="ptxas failed"):
        ptx.assemble("no such instruction", "sm_90")


@pytest.mark.parametrize("name", ["flash2", "flash10"])
def test_a_flash_is_lowered_to_a_few_operations_with_its_loops_inside(name):
    work = WORKLOADS[name]
    call = jax.jit(lambda z, conditions: work.solver(work.model(), z, **conditions))
    text = call.trace(*work.points(4096)).lower(lowering_platforms=("cuda",)).as_text()
    assert text.count("stablehlo.") < 600
    assert "stablehlo.while" not in text
    # The search, and the report that derivatives go through. A third phase needs three more.
    assert text.count("gpu_callback") == (2 if name == "flash2" else 5)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "most_bytes"), [(10, 30_000), (30, 150_000)])
def test_a_threads_scratch_memory_is_small(size, most_bytes, card):
    model, z = workloads.condensate(size)
    T = np.linspace(250, 450, 40)
    *_, flash = programs_of(lambda: assert_agrees(lambda: jx.flash(model, z, T=T, P=5e6), "cuda"))
    local = re.findall(r"alloca \[(\d+) x i8\]", flash.card_source.text)
    assert 8 * size**2 < flash.card_source.scratch_bytes + sum(map(int, local)) <= most_bytes


@pytest.mark.slow
def test_a_hundred_components_whose_parameters_overflow_the_constant_memory(card):
    ranks = np.linspace(0, 1, 100)
    fluids = [
        jx.Component(f"cut {at}", Tc=190 + 500 * rank, Pc=4.6e6 - 3e6 * rank, omega=0.6 * rank)
        for at, rank in enumerate(ranks)
    ]
    model = jx.model("pr", fluids, kij=0.05 * abs(ranks[:, None] - ranks))
    z, T = np.exp(-6 * ranks), np.linspace(300, 600, 4)
    *_, flash = programs_of(lambda: assert_agrees(lambda: jx.flash(model, z, T=T, P=3e6), "cuda"))
    assert flash.card_source.constant_bytes == 0


def test_agreement_sees_a_wrong_number_a_missing_one_and_another_status():
    found = jx.saturation(jx.model("pr", "pentane"), T=np.linspace(250, 460, 50))
    assert Agreement.of(found, found).holds
    is_first = np.arange(50) == 0
    for name, values in {
        "P": found.P * (1 + 1e-8),
        "rho_liquid": np.where(is_first, np.nan, found.rho_liquid),
        "status": found.status + is_first,
    }.items():
        assert not Agreement.of(jx.Saturation(**vars(found) | {name: values}), found).holds


BARE = f"""
import sys
sys.path.insert(0, {str(ROOT)!r})
for name in "chemicals thermo rdkit teqp pandas matplotlib openpyxl platformdirs".split():
    sys.modules[name] = None
from jaxeos.cli.gpu import solvers, workloads
for work in workloads.WORKLOADS.values():
    work.model()
solvers.SOLVERS["stream"]()
import _jaxeos_command
_jaxeos_command.main()
"""


@pytest.mark.slow
def test_the_command_on_a_machine_with_no_databank(monkeypatch):
    def run(*arguments):
        command = [sys.executable, "-c", BARE, "gpu", *arguments]
        return subprocess.run(command, capture_output=True, text=True, timeout=600)

    monkeypatch.setenv("JAX_PLATFORMS", "cpu")
    refused = run()
    assert refused.returncode == 1
    assert "no GPU" in refused.stderr
    done = run("bubble", "multifluid", "--simulate", "--points", "500")
    assert done.returncode == 0, done.stderr
    assert done.stdout.count(" | our kernel | ") == done.stdout.count(" | 0 of 500 |") == 2
