"""A stand-in for the driver, which runs a GPU's kernels on the CPU: one thread takes every point.

It checks all but NVIDIA's assembler and the launch itself.
"""

import contextlib
import ctypes
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import jax
import numpy as np

from jaxeos.kernels.compiler import machine
from jaxeos.kernels.cuda.card import Card, all_cards
from jaxeos.kernels.cuda.driver import Driver

_FOR_A_CPU = {"ptx_kernel ": "", "@__nv_": "@", "@llvm.nvvm.": "@simulated."}
_ONE_THREAD = "".join(
    f"\ndefine internal i32 @simulated.read.ptx.sreg.{name}.x() {{ ret i32 {value} }}"
    for name, value in {"tid": 0, "ctaid": 0, "ntid": 1, "nctaid": 1}.items()
)
# As a card's, it has 20 bits, and takes a subnormal number for 0.
_ROUGH_RECIPROCAL = """
define internal double @simulated.rcp.approx.ftz.d(double %given) {
  %size = call double @llvm.fabs(double %given)
  %is_subnormal = fcmp olt double %size, 0x0010000000000000
  %zero = fmul double %given, 0.0
  %flushed = select i1 %is_subnormal, double %zero, double %given
  %exact = fdiv double 1.0, %flushed
  %bits = bitcast double %exact to i64
  %upper = and i64 %bits, u0xFFFFFFFF00000000
  %rough = bitcast i64 %upper to double
  ret double %rough
}
"""


class SimulatedDriver(Driver):
    platform, architecture, target = "cpu", "simulated", "one thread of the CPU"
    memory_bytes, multiprocessors = 2**32, 1

    def __init__(self) -> None:
        self._memory: dict[int, np.ndarray] = {}
        self._streams = itertools.count(1)

    @contextlib.contextmanager
    def current(self) -> Iterator[None]:
        yield

    def assemble(self, text: str) -> bytes:
        for old, new in _FOR_A_CPU.items():
            text = text.replace(old, new)
        return machine.assemble(text + _ONE_THREAD + _ROUGH_RECIPROCAL, machine.host())

    def load(self, code: bytes, functions: Sequence[str], variables: Sequence[str]) -> list[int]:
        return machine.link(code, *functions, *variables)

    def launch(self, function: int, blocks: int, threads: int, stream: int, *args: int) -> None:
        ctypes.CFUNCTYPE(None, *[ctypes.c_uint64] * len(args))(function)(*args)

    def copy(self, target: int, source: int, size: int, stream: int) -> None:
        ctypes.memmove(target, source, size)

    def new_stream(self) -> int:
        return next(self._streams)

    def wait(self, stream: int) -> None:
        """All is done at once."""

    def allocate(self, size: int) -> int:
        memory = np.empty(size, np.uint8)
        self._memory[memory.ctypes.data] = memory
        return memory.ctypes.data

    def free(self, address: int) -> None:
        del self._memory[address]

    allocate_pinned = allocate

    def address_of(self, buffer: Any) -> int:
        return np.asarray(buffer).ctypes.data

    def stream_of(self, context: Any) -> int:
        return 0


def install() -> None:
    """Make a simulated card the only one, for the rest of this process."""
    all_cards()[:] = [Card(jax.devices("cpu")[0], SimulatedDriver())]
