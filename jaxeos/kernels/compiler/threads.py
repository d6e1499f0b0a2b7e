"""A kernel for a GPU, with a point to a thread. It has two functions.

`prepare(numbers)` runs in one thread, and leaves what all points share in `@prepared`. If that fits
the constant memory, from which an instruction reads at no cost, it is then copied to `@constants`.

`kernel(count, numbers, scratch, order, *inputs, *outputs)` runs in any number of threads, which
take the `count` entries of `order` in turn. Each is the index of a point, or −1 for none.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxeos.kernels.compiler.arrays import dense_strides
from jaxeos.kernels.compiler.emit import Emitter, Plan
from jaxeos.kernels.compiler.graph import FLOAT, Node
from jaxeos.kernels.compiler.instructions import Writer, literal
from jaxeos.kernels.compiler.memory import Memory, Scratch

WARP = 32  # Threads that run in step.
CONSTANT_MEMORY = 2**16  # In bytes, on every card.
# In bytes. The driver sets local memory aside for all the threads that a card can hold, which at
# this size is 9 GB on an H100. A thread that needs more takes it from `scratch`.
LARGEST_LOCAL = 2**15
# In lines. ptxas would unroll longer loops too, and takes several times as long for no gain.
LONGEST_UNROLLED_LOOP = 60
_GLOBAL, _CONSTANT = "addrspace(1)", "addrspace(4)"


class Source(NamedTuple):
    text: str
    scratch_bytes: int  # What each thread needs of `scratch`: none if its local memory will do.
    constant_bytes: int  # The size of `@constants`, if there is such.


class ThreadWriter(Writer):
    alignment = 16
    byte = "%byte"
    attributes = ""
    divides_quickly = False

    def __init__(self) -> None:
        super().__init__(lanes=1)

    def in_lanes(self, scalar: str) -> str:
        return scalar

    def cell(self, dtype: Any) -> tuple[str, int]:
        """Of one size for all types, or threads whose memory is interleaved could collide."""
        return "[8 x %byte]", 8

    def constant(self, value: Any, dtype: Any) -> str:
        return literal(value, dtype).partition(" ")[2]

    def splat(self, scalar: str, dtype: Any) -> str:
        return scalar

    def first_lane(self, value: str, dtype: Any) -> str:
        return value

    def any(self, mask: str) -> str:
        return mask

    def gather(self, kind: str, addresses: str) -> str:
        return self(f"load {kind}, ptr {addresses}")

    def scatter(self, kind: str, value: str, addresses: str) -> None:
        self.do(f"store {kind} {value}, ptr {addresses}")

    def loop_hint(self, lines: range) -> str:
        if len(lines) <= LONGEST_UNROLLED_LOOP:
            return ""
        self.globals["!0"] = '!0 = distinct !{!0, !{!"llvm.loop.unroll.disable"}}'
        return ", !llvm.loop !0"

    def reciprocal(self, value: str, dtype: Any) -> str:
        """The card's rough one, improved to the last place.

        Its own division takes a slow path at every 0 and NaN, of which a solver has many.
        """
        if dtype != FLOAT:
            return super().reciprocal(value, dtype)

        def fused(*terms: str) -> str:
            return self(f"call double @llvm.fma.f64({', '.join(f'double {x}' for x in terms)})")

        rough = self(f"call double @llvm.nvvm.rcp.approx.ftz.d(double {value})")
        error = fused(self(f"fneg double {value}"), rough, "1.0")
        better = fused(rough, fused(error, error, error), rough)
        # At 0 and infinity the rough one is exact, and its error NaN.
        return self.select(self.compare("uno", better, better, dtype), rough, better, dtype)

    def library(self, name: str, args: Sequence[str]) -> str:
        """From NVIDIA's libdevice."""
        self.globals[name] = f"declare double @__nv_{name}({', '.join(['double'] * len(args))})"
        return self(f"call double @__nv_{name}({', '.join(f'double {arg}' for arg in args)})")


def emit(plan: Plan) -> Source:
    write = ThreadWriter()
    offsets, size = _emit_prepare(write.another(), plan)
    shared = _variable(write, "@prepared", _GLOBAL, size)
    if constant_bytes := size * (size <= CONSTANT_MEMORY):
        shared = _variable(write, "@constants", _CONSTANT, size)

    thread, threads = _thread_and_count(write)
    write.do(f"%warp = udiv i64 {thread}, {WARP}")
    write.do(f"%lane = getelementptr i64, ptr %scratch, i64 {write(f'urem i64 {thread}, {WARP}')}")
    own_line = len(write.lines)
    write.do("")  # For the address of the thread's own memory, once its size is known.
    known = {node: _fetched(write, node, shared, offset) for node, offset in offsets.items()}
    arrays = [f"%array{at}" for at in range(plan.array_count)]
    scratch = Scratch(write, "%own", write.byte)
    with (
        write.only_if(write(f"icmp slt i64 {thread}, %count")),
        write.count("%count", threads, thread) as turn,
    ):
        entry = write(f"load i32, ptr {write(f'getelementptr i32, ptr %order, i64 {turn}')}")
        point = write(f"sext i32 {entry} to i64")
        with write.only_if(write(f"icmp sge i64 {point}, 0")):
            Emitter(scratch).solve(plan, "%numbers", arrays, point, known)
    size = scratch.lay_out()
    is_local = size <= LARGEST_LOCAL
    local = f"alloca [{size} x i8], align {write.alignment}"
    # A warp's threads take turns by the cell, so that they read together from one line of cache.
    interleaved = f"getelementptr [{size * WARP} x i8], ptr %lane, i64 %warp"
    write.lines[own_line] = f"%own = {local if is_local else interleaved}"
    pointers = ", ".join(
        f"ptr noalias {name}" for name in ("%numbers", "%scratch", "%order", *arrays)
    )
    write.define("@kernel", f"ptx_kernel void @kernel(i64 %count, {pointers})")
    byte = f"%byte = type [{1 if is_local else WARP} x i8]"
    return Source(f"{byte}\n{write.module}", 0 if is_local else size, constant_bytes)


def _emit_prepare(write: ThreadWriter, plan: Plan) -> tuple[dict[Node, int], int]:
    """Gives the offset of each node that it leaves, and the size of its memory."""
    scratch = Scratch(write, _generic("@prepared", _GLOBAL), "i8")
    emitter = Emitter(scratch)
    known = emitter.read_common(plan, "%numbers")
    # A view or a constant costs nothing to make again.
    sources = dict.fromkeys(node.args[0] if node.op == "view" else node for node in plan.shared)
    wanted = [node for node in sources if not _is_constant(node)]
    emitter.compute(wanted, known)
    for node in wanted:
        if not node.shape:
            value, known[node] = known[node], emitter.nests.allocate(node)
            known[node].store(value)
    for node in wanted:
        known[node].keep()
    size = scratch.lay_out()
    write.define("@prepare", "ptx_kernel void @prepare(ptr noalias %numbers)")
    return {node: known[node].block.offset for node in wanted}, size


def _is_constant(node: Node) -> bool:
    return node.op == "constant" or (
        node.op == "pack" and all(a.op == "constant" for a in node.args)
    )


def _variable(write: Writer, name: str, space: str, size: int) -> str:
    kind = f"[{max(size, 1)} x i8] zeroinitializer, align {write.alignment}"
    write.globals[name] = f"{name} = {space} externally_initialized global {kind}"
    return _generic(name, space)


def _generic(name: str, space: str) -> str:
    return f"addrspacecast (ptr {space} {name} to ptr)"


def _fetched(write: Writer, node: Node, shared: str, offset: int) -> Any:
    address = write(f"getelementptr inbounds i8, ptr {shared}, i64 {offset}")
    memory = Memory(write, address, dense_strides(node.shape), node.dtype, shared=True)
    return memory if node.shape else memory.load()


def _thread_and_count(write: Writer) -> tuple[str, str]:
    within, block, block_size, blocks = (
        write(f"zext i32 {write(f'call i32 @llvm.nvvm.read.ptx.sreg.{name}.x()')} to i64")
        for name in ("tid", "ctaid", "ntid", "nctaid")
    )
    first = write(f"mul i64 {block}, {block_size}")
    return write(f"add i64 {first}, {within}"), write(f"mul i64 {blocks}, {block_size}")
