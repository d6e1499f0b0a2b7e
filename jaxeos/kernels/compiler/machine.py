"""From LLVM's text to machine code, and from that to a function that Python can call."""

import contextlib
import ctypes
import functools
import itertools
import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

# LLVM's newer linker keeps code and constants close together, but is not ready for Windows.
_SHORT_ADDRESSES = sys.platform != "win32"
_INLINE_PROBE = 'attributes #0 = { "probe-stack"="inline-asm" }'
# On Windows LLVM cannot do that itself, and would call the C compiler's runtime. This touches each
# page of the %rax bytes below the stack. `_fltused` marks code with floats, and is never read.
_OWN_PROBE = r"""
attributes #0 = { "probe-stack"="probe_stack" }
@_fltused = global i32 0
define void @probe_stack() naked nounwind {
  call void asm sideeffect "movq %rsp, %r10; movq %rax, %r11
    1: subq $$4096, %r10; testb %al, (%r10); subq $$4096, %r11; jg 1b; retq", ""()
  unreachable
}
"""
_numbers = itertools.count()
_libraries: list[Any] = []  # Never unloaded, since a thread may be inside one.


class MachineError(Exception):
    """LLVM cannot be loaded here, or cannot make or link code."""


@contextlib.contextmanager
def llvm_failures() -> Iterator[None]:
    try:
        yield
    except (ImportError, OSError, RuntimeError) as failure:
        raise MachineError(str(failure)) from failure


class Processor(NamedTuple):
    triple: str
    name: str
    features: str

    @property
    def lanes(self) -> int:
        """A register's worth of float64, or two registers' where they are short."""
        return 8 if "+avx512dq" in self.features else 4


@functools.cache
def llvm() -> Any:
    from llvmlite import binding  # On first use, since it takes a tenth of a second.

    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    binding.initialize_native_asmparser()
    return binding


@functools.cache
def host() -> Processor:
    try:
        binding = llvm()
    except (ImportError, OSError):  # It is reported when code is first needed.
        return Processor("", "", "")
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # The name alone then decides.
        features = ""
    return Processor(binding.get_process_triple(), binding.get_host_cpu_name(), features)


def _target(processor: Processor) -> Any:
    addresses = {"reloc": "pic", "codemodel": "small"} if _SHORT_ADDRESSES else {}
    target = llvm().Target.from_triple(processor.triple)
    return target.create_target_machine(processor.name, processor.features, opt=2, **addresses)


@llvm_failures()
def assemble(text: str, processor: Processor) -> bytes:
    """An object file. The graph is simplified already, so LLVM's optimiser is not run."""
    target = _target(processor)
    is_windows_x64 = processor.triple.startswith("x86_64") and "windows" in processor.triple
    text += "\n" + (_OWN_PROBE if is_windows_x64 else _INLINE_PROBE)
    with llvm().create_context() as context, llvm().parse_assembly(text, context) as module:
        module.triple, module.data_layout = processor.triple, str(target.target_data)
        module.verify()  # LLVM would end the process on a faulty module.
        return bytes(target.emit_object(module))


@functools.cache
def _linker() -> Any:
    return llvm().create_lljit_compiler(use_jit_link=_SHORT_ADDRESSES)


@llvm_failures()
def link(code: bytes, *names: str) -> list[int]:
    """The addresses of these symbols of an object file."""
    builder = llvm().JITLibraryBuilder().add_object_img(code).add_current_process()
    for name in names:
        builder.export_symbol(name)
    _libraries.append(library := builder.link(_linker(), f"kernel{next(_numbers)}"))
    return [library[name] for name in names]


def load(code: bytes) -> Callable[[bytes, int], None]:
    """The object's `kernel`. It lets go of the interpreter while it runs."""
    return ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_int64)(*link(code, "kernel"))
