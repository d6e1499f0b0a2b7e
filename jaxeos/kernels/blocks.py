"""Run a program on plain arrays, in blocks of one size, on every core and device.

One block shape means one compilation for every grid size, and constant working memory.
"""

import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxeos.kernels.compiler import compiler_options
from jaxeos.kernels.program import Program, column_ranges, pick, split_columns
from jaxeos.kernels.tracing import on_host

CPU_CHUNKS_PER_BLOCK = 128


def run_blocks(program: Program, args: Sequence[Any]) -> list[np.ndarray]:
    """The program's outputs for every point, as NumPy arrays."""
    arrays = [np.asarray(arg) for arg in args]
    return _runner(program).run(pick(arrays, program.shared), pick(arrays, program.shared, False))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Runner:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.chunk = program.chunk
        self.chunks = CPU_CHUNKS_PER_BLOCK if jax.default_backend() == "cpu" else 1
        self.input_rows = column_ranges(pick(program.inputs, program.shared, False))
        self.output_rows = column_ranges(program.outputs)
        self.executables: dict[Any, Callable[..., Array]] = {}

    def executable(self, device: Any) -> Callable[..., Array]:
        if device not in self.executables:
            shared = pick(self.program.inputs, self.program.shared)

            def block(header: Array, rows: Array) -> Array:
                values = [array[0] for array in split_columns(header[None, 1:], shared)]
                return self.program.map_rows(values, rows, header[0].astype(int))

            place = jax.sharding.make_single_device_sharding(device)
            shapes = [
                (1 + sum(aval.size for aval in shared),),
                (self.chunks, self.input_rows[-1].stop, self.chunk),
            ]
            with on_host():
                avals = [
                    jax.ShapeDtypeStruct(shape, np.float64, sharding=place) for shape in shapes
                ]
                self.executables[device] = jax.jit(block).lower(*avals).compile(compiler_options())
        return self.executables[device]

    def run(self, shared: list[np.ndarray], points: list[np.ndarray]) -> list[np.ndarray]:
        count = len(points[0])
        header = np.concatenate([[0.0], *(array.ravel() for array in shared)])
        results = [np.empty((count, *aval.shape), aval.dtype) for aval in self.program.outputs]
        size = self.chunk * self.chunks
        spans = [slice(start, start + size) for start in range(0, count, size)]
        executables = [self.executable(device) for device in jax.local_devices()[: len(spans)]]

        def work(index: int) -> None:
            inputs, outputs = (
                [array[spans[index]] for array in side] for side in (points, results)
            )
            self._block(executables[index % len(executables)], header.copy(), inputs, outputs)

        # A second thread for each core keeps it busy while the first waits for the interpreter.
        threads = 2 * _cores() if _cores() > 1 else 1
        workers = min(len(spans), max(threads, len(executables)))
        if workers <= 1:
            for index in range(len(spans)):
                work(index)
        else:
            # XLA keeps a kernel this small on one core, but lets go of the interpreter meanwhile.
            with ThreadPoolExecutor(workers) as pool:
                list(pool.map(work, range(len(spans))))
        return results

    def _block(
        self,
        executable: Callable[..., Array],
        header: np.ndarray,
        inputs: list[np.ndarray],
        outputs: list[np.ndarray],
    ) -> None:
        count = header[0] = len(inputs[0])
        used = -(-count // self.chunk)
        table = np.empty((self.input_rows[-1].stop, used * self.chunk))
        for rows, array in zip(self.input_rows, inputs, strict=True):
            table[rows, :count] = array.reshape(count, -1).T
        table[:, count:] = table[:, count - 1 : count]  # Copies of a real point finish with it.
        block = np.empty((self.chunks, len(table), self.chunk))
        block[:used] = table.reshape(-1, used, self.chunk).swapaxes(0, 1)
        solved = np.asarray(executable(header, block))[:used]
        table = solved.swapaxes(0, 1).reshape(-1, used * self.chunk)
        for rows, array in zip(self.output_rows, outputs, strict=True):
            array.reshape(count, -1)[:] = table[rows, :count].T


_runner = functools.cache(_Runner)
