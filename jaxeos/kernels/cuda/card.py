"""One card: launching kernels on it, and no longer doing so once it has failed."""

import contextlib
import functools
import queue
import threading
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from jaxeos.kernels import devices
from jaxeos.kernels.compiler.machine import MachineError
from jaxeos.kernels.compiler.threads import WARP
from jaxeos.kernels.cuda.driver import Driver
from jaxeos.kernels.program import CardKernel, Program

# A block's warps start together, and so share the cache of instructions, which limits our speed.
BLOCK = 8 * WARP
# Threads on a multiprocessor, where each needs scratch memory from us. Its registers allow no more.
RESIDENT = 256


class Card:
    """It `is_checked` once some of its results have been compared with the CPU's."""

    def __init__(self, device: Any, driver: Driver) -> None:
        self.device, self.driver = device, driver
        self.is_checked, self.has_failed = False, False
        self.launches = 0
        self.idle_channels: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._modules: dict[tuple[Program, int], list[int]] = {}
        self._lock = threading.Lock()

    def __repr__(self) -> str:
        return f"{self.device.device_kind} ({self.device})"

    def kernel(self, program: Program) -> CardKernel:
        return program.card_kernel(self.driver.target, self.driver.assemble)

    def launch(
        self, program: Program, stream: int, count: int, room: int, addresses: Sequence[int]
    ) -> None:
        """The addresses are those that `compiler.threads` lists. `room` is as `scratch_bytes`."""
        driver, kernel = self.driver, self.kernel(program)
        blocks = room // (BLOCK * kernel.scratch_bytes) if room else -(-count // BLOCK)
        with self._lock:
            # What `prepare` leaves must last until the kernel has run, so streams do not share it.
            if (program, stream) not in self._modules:
                variables = ["prepared", "constants"][: 1 + bool(kernel.constant_bytes)]
                found = driver.load(kernel.code, ["prepare", "kernel"], variables)
                self._modules[program, stream] = found
            prepare, solve, prepared, *constants = self._modules[program, stream]
            driver.launch(prepare, 1, 1, stream, addresses[0])
            for address in constants:
                driver.copy(address, prepared, kernel.constant_bytes, stream)
            driver.launch(solve, blocks, BLOCK, stream, count, *addresses)
            self.launches += 1

    def scratch_bytes(self, kernel: CardKernel, count: int, share: float) -> int:
        """For as many threads as the card runs at once, or as fit in this share of its memory."""
        if not kernel.scratch_bytes:
            return 0
        each = BLOCK * kernel.scratch_bytes
        threads = min(count, RESIDENT * self.driver.multiprocessors)
        fitting = max(int(share * self.driver.memory_bytes) // each, 1)
        return each * min(-(-threads // BLOCK), fitting)

    @contextlib.contextmanager
    def attempt(self) -> Iterator[None]:
        """A failure inside is told to the user, and shows as `has_failed`."""
        try:
            yield
        except MachineError as failure:
            self.give_up(str(failure))

    def give_up(self, cause: str) -> None:
        is_news, self.has_failed = not self.has_failed, True
        if is_news:
            message = f"The CPU answers in place of {self}, since {cause}."
            warnings.warn(message, RuntimeWarning, stacklevel=1)


@functools.cache
def all_cards() -> list[Card]:
    """Those of JAX's devices that are NVIDIA's."""
    own = [at for at in devices.accelerators() if "cuda" in at.client.platform_version.lower()]
    try:
        return [Card(device, Driver(device.local_hardware_id)) for device in own]
    except MachineError as failure:
        warnings.warn(f"XLA runs the GPU, more slowly, since {failure}.", RuntimeWarning, 1)
        return []
