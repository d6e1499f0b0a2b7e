"""Code for other processors and systems, and a machine on which LLVM does not work."""

import platform
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import jaxeos as jx
from jaxeos.kernels import pointwise
from jaxeos.kernels.compiler import lanes, machine
from jaxeos.kernels.compiler.unroll import FOR_LANES
from tests.fluids import EXAMPLE, ROOT, co2_pentane, wet

pytestmark = pytest.mark.slow
on_x64 = pytest.mark.skipif(
    platform.machine() not in ("x86_64", "AMD64"), reason="LLVM reads only the host's assembly"
)
PROCESSORS = [
    ("x86_64-unknown-linux-gnu", "x86-64", ""),
    ("x86_64-unknown-linux-gnu", "skylake-avx512", "+avx512dq"),
    pytest.param("x86_64-pc-windows-msvc", "haswell", "+avx2", marks=on_x64),
    ("aarch64-unknown-linux-gnu", "neoverse-n1", "+neon"),
    ("arm64-apple-darwin", "apple-m1", ""),
]


@pytest.fixture(scope="module")
def programs():
    """Of a flash, which comes first; of its pure curves; and of a state whose arrays are loops."""
    seen, original = [], pointwise._program
    many = wet("methane", "ethane", "propane", "butane", "hexane", "decane", "CO2", "water")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pointwise, "_program", lambda *args: seen.append(original(*args)) or seen[-1])
        assert jx.flash(co2_pentane(), [0.3, 0.7], T=300, P=1e6).ok
        flash, curves = seen[-1], seen[-2]
        assert jx.state(many, np.ones(8), T=300, P=1e6).ok
    return flash, curves, seen[-1]


def undefined_symbols(lief, path):
    binary = lief.parse(str(path)) or lief.COFF.parse(str(path))
    symbols = [symbol for symbol in binary.symbols if symbol.name]
    assert any(symbol.name.lstrip("_") == "kernel" for symbol in symbols)
    if isinstance(binary, lief.ELF.Binary):
        return [symbol.name for symbol in symbols if symbol.shndx == 0]
    if isinstance(binary, lief.MachO.Binary):
        return [symbol.name for symbol in symbols if symbol.numberof_sections == 0]
    return [symbol.name for symbol in symbols if symbol.is_undefined]


@pytest.mark.parametrize(("triple", "name", "features"), PROCESSORS)
def test_object_code_needs_no_symbol_from_outside(triple, name, features, programs, tmp_path):
    lief, processor = pytest.importorskip("lief"), machine.Processor(triple, name, features)
    path = tmp_path / "kernel.o"
    for program in programs:
        text = lanes.emit(program.plan(FOR_LANES), processor.lanes).text
        path.write_bytes(machine.assemble(text, processor))
        assert undefined_symbols(lief, path) == []
    calling = text.replace("entry:", "entry: call void @outside()") + " declare void @outside()"
    path.write_bytes(machine.assemble(calling, processor))
    assert [name.lstrip("_") for name in undefined_symbols(lief, path)] == ["outside"]


@on_x64
def test_the_stack_probe_of_windows_runs(programs, monkeypatch):
    """Linux calls a probe in the same way."""
    program, arguments = programs[0], {"T": 300, "P": np.linspace(1e5, 5e6, 50)}
    expected = jx.flash(co2_pentane(), [0.3, 0.7], **arguments).vapor_fraction
    monkeypatch.setattr(machine, "_INLINE_PROBE", machine._OWN_PROBE)
    text = lanes.emit(program.plan(FOR_LANES), machine.host().lanes).text
    code = machine.assemble(text, machine.host())
    monkeypatch.setitem(
        vars(program), "kernel", program.kernel._replace(function=machine.load(code))
    )
    assert_array_equal(jx.flash(co2_pentane(), [0.3, 0.7], **arguments).vapor_fraction, expected)


BROKEN = f"""
import sys
sys.path.insert(0, {str(ROOT)!r})
sys.modules["llvmlite"] = None
import _jaxeos_command
_jaxeos_command.main()
"""


def test_the_readmes_first_command_with_no_llvm(scratch):
    command = [sys.executable, "-c", BROKEN, "fit", str(EXAMPLE), "--overwrite"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=900, check=True)
    assert run.stderr.count("XLA runs the solvers") == 1
    assert "kij = 0.12298" in run.stdout  # As with LLVM.
    assert (scratch / "fit.png").exists()
