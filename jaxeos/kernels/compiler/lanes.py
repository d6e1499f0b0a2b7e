"""A kernel for a CPU, with a point in each SIMD lane: one function, `kernel(arrays, count)`.

`arrays` holds the addresses of NumPy arrays: the shared numbers, scratch memory, the indices of the
`count` points to compute, each per-point input, and each output.
"""

from typing import NamedTuple

from jaxeos.kernels.compiler.emit import Column, Emitter, Plan
from jaxeos.kernels.compiler.graph import INT
from jaxeos.kernels.compiler.instructions import Writer
from jaxeos.kernels.compiler.memory import Scratch

# NumPy's C interface fixes the address of an array's data right after the object's header.
_DATA_OFFSET = object.__basicsize__


class Source(NamedTuple):
    text: str
    scratch_bytes: int
    work: int  # A rough measure of a point's cost.


def emit(plan: Plan, lanes: int) -> Source:
    write = Writer(lanes)
    numbers, spare, indices, *arrays = (_data(write, at) for at in range(3 + plan.array_count))
    end = write(f"getelementptr i8, ptr {spare}, i64 {write.alignment - 1}")
    aligned = write(f"call ptr @llvm.ptrmask(ptr {end}, i64 {-write.alignment})")
    scratch = Scratch(write, aligned, write.byte)
    emitter = Emitter(scratch)
    known = emitter.read_common(plan, numbers)
    emitter.compute(plan.shared, known)
    with write.count("%count", lanes) as first:
        emitter.solve(plan, numbers, arrays, _chunk(write, indices, first), known)
    scratch_bytes = scratch.lay_out() + write.alignment
    write.define("@kernel", "void @kernel(ptr %arrays, i64 %count)")
    return Source(write.module, scratch_bytes, emitter.work)


def _data(write: Writer, number: int) -> str:
    array = write(f"load ptr, ptr {write(f'getelementptr ptr, ptr %arrays, i64 {number}')}")
    return write(f"load ptr, ptr {write(f'getelementptr i8, ptr {array}, i64 {_DATA_OFFSET}')}")


def _chunk(write: Writer, indices: str, first: str) -> str:
    """The points in the lanes. The last one is repeated to fill them."""
    ramp = ", ".join(f"i64 {lane}" for lane in range(write.lanes))
    lanes = write(f"add {write.vector(INT)} {write.splat(first, INT)}, <{ramp}>")
    last = write.splat(write("sub i64 %count, 1"), INT)
    within = write.operation("min", [lanes, last], INT, INT)
    return Column(write, indices, within, 1).load(0, INT)
