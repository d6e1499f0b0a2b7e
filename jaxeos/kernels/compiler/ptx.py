"""From LLVM's text to NVIDIA's assembly language, PTX, and from that to a card's machine code."""

import functools
import importlib.util
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from jaxeos.kernels.compiler import machine
from jaxeos.kernels.compiler.machine import MachineError

_TRIPLE = "nvptx64-nvidia-cuda"
# The oldest card that CUDA 13 knows. PTX for it assembles for every later one.
_OLDEST_CARD, _PTX_VERSION = "sm_75", "+ptx80"


@functools.cache
def _of_toolkit(path: str) -> Path:
    """A file that came with JAX's CUDA build, or else with a CUDA toolkit on the PATH."""
    package = importlib.util.find_spec("nvidia")
    folders = (package and package.submodule_search_locations) or []
    roots = [root for folder in folders for root in sorted(Path(folder).iterdir())]
    for root in (*roots, *(Path(folder).parent for folder in os.get_exec_path())):
        if (root / path).is_file():
            return root / path
    raise MachineError(f"NVIDIA's {Path(path).name} was not found: install jaxeos[cuda]")


def assembler() -> Path:
    return _of_toolkit("bin/ptxas")


@functools.cache
@machine.llvm_failures()
def version() -> str:
    return subprocess.run([assembler(), "--version"], capture_output=True, text=True).stdout


@machine.llvm_failures()
def translate(text: str) -> str:
    """The PTX of a module."""
    llvm = machine.llvm()
    target = llvm.Target.from_triple(_TRIPLE).create_target_machine(_OLDEST_CARD, _PTX_VERSION)
    with llvm.create_context() as context, llvm.parse_assembly(text, context) as module:
        module.triple, module.data_layout = _TRIPLE, str(target.target_data)
        if "@__nv_" in text:
            module.link_in(_libdevice(module, context))
        module.verify()  # LLVM would end the process on a faulty module.
        # The graph is simplified already, and ptxas optimises what is left.
        options = llvm.create_pipeline_tuning_options(speed_level=0)
        builder = llvm.create_pass_builder(target, options)
        builder.getModulePassManager().run(module, builder)
        return str(target.emit_assembly(module))


def _libdevice(module: Any, context: Any) -> Any:
    """NVIDIA's mathematical functions, of which only those that are called will be linked."""
    path = _of_toolkit("nvvm/libdevice/libdevice.10.bc")
    library = machine.llvm().parse_bitcode(path.read_bytes(), context)
    library.triple, library.data_layout = module.triple, module.data_layout
    for function in library.functions:
        if not function.is_declaration:
            function.linkage = "linkonce_odr"
    return library


@machine.llvm_failures()
def assemble(ptx: str, architecture: str) -> bytes:
    """A cubin for such a card as "sm_90"."""
    with tempfile.TemporaryDirectory() as folder:
        source, code = Path(folder, "kernel.ptx"), Path(folder, "kernel.cubin")
        source.write_text(ptx)
        command = [f"{assembler()}", f"-arch={architecture}", f"{source}", f"-o={code}"]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise MachineError(f"ptxas failed: {done.stderr.strip()}")
        return code.read_bytes()
