"""The few calls of NVIDIA's driver that we need. Addresses and handles are plain integers."""

import contextlib
import ctypes
import functools
from collections.abc import Iterator, Sequence
from typing import Any

from jaxeos.kernels.compiler import ptx
from jaxeos.kernels.compiler.machine import MachineError

_MULTIPROCESSORS, _MAJOR, _MINOR = 16, 75, 76  # The numbers of a card's attributes.
_NON_BLOCKING = 1  # A stream that does not wait for the default one.


@functools.cache
def _library() -> Any:
    try:
        return ctypes.CDLL("libcuda.so.1")
    except OSError as failure:
        raise MachineError(f"NVIDIA's driver cannot be loaded: {failure}") from failure


def _call(name: str, *args: Any) -> None:
    words = [ctypes.c_uint64(arg) if isinstance(arg, int) else arg for arg in args]
    if status := getattr(_library(), name)(*words):
        cause = ctypes.c_char_p(b"unknown error")
        _library().cuGetErrorString(status, ctypes.byref(cause))
        raise MachineError(f"{name} failed: {(cause.value or b'').decode()} ({status})")


def _fetch(name: str, *args: Any) -> int:
    """From a call that writes its result through its first argument."""
    found = ctypes.c_uint64()
    _call(name, ctypes.byref(found), *args)
    return found.value


class Driver:
    """For one card, in the context that JAX uses too. Calls are made inside `current`."""

    platform = "cuda"

    def __init__(self, ordinal: int) -> None:
        _call("cuInit", 0)
        card = _fetch("cuDeviceGet", ordinal)
        self._context = _fetch("cuDevicePrimaryCtxRetain", card)
        self.memory_bytes = _fetch("cuDeviceTotalMem_v2", card)
        self.multiprocessors, major, minor = (
            _fetch("cuDeviceGetAttribute", number, card)
            for number in (_MULTIPROCESSORS, _MAJOR, _MINOR)
        )
        self.architecture = f"sm_{major}{minor}"

    @contextlib.contextmanager
    def current(self) -> Iterator[None]:
        _call("cuCtxPushCurrent_v2", self._context)
        try:
            yield
        finally:
            _fetch("cuCtxPopCurrent_v2")

    @property
    def target(self) -> str:
        """All that decides what `assemble` makes of a text."""
        return f"{self.architecture} by {ptx.version()}"

    def assemble(self, text: str) -> bytes:
        return ptx.assemble(ptx.translate(text), self.architecture)

    def load(self, code: bytes, functions: Sequence[str], variables: Sequence[str]) -> list[int]:
        """A copy of the code with variables of its own. Gives the handles, then the addresses."""
        module = _fetch("cuModuleLoadData", code)
        return [_fetch("cuModuleGetFunction", module, name.encode()) for name in functions] + [
            _fetch("cuModuleGetGlobal_v2", 0, module, name.encode()) for name in variables
        ]

    def launch(self, function: int, blocks: int, threads: int, stream: int, *args: int) -> None:
        words = (ctypes.c_uint64 * len(args))(*args)
        first = ctypes.addressof(words)
        addresses = (ctypes.c_uint64 * len(args))(*range(first, first + 8 * len(args), 8))
        _call("cuLaunchKernel", function, blocks, 1, 1, threads, 1, 1, 0, stream, addresses, 0)

    def copy(self, target: int, source: int, size: int, stream: int) -> None:
        """In any direction. The driver tells by an address whose memory it is."""
        if size:
            _call("cuMemcpyAsync", target, source, size, stream)

    def new_stream(self) -> int:
        return _fetch("cuStreamCreate", _NON_BLOCKING)

    def wait(self, stream: int) -> None:
        _call("cuStreamSynchronize", stream)

    def allocate(self, size: int) -> int:
        return _fetch("cuMemAlloc_v2", size)

    def free(self, address: int) -> None:
        _call("cuMemFree_v2", address)

    def allocate_pinned(self, size: int) -> int:
        """Memory of the host that the card copies from and to while it computes."""
        return _fetch("cuMemAllocHost_v2", size)

    def address_of(self, buffer: Any) -> int:
        """Of one of XLA's."""
        return int(buffer.__cuda_array_interface__["data"][0])

    def stream_of(self, context: Any) -> int:
        """In which XLA runs a callback."""
        return int(context.stream)
