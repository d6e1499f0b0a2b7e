"""Write the work of a kernel as LLVM: what all points share, and then each point's own.

`lanes` and `threads` put these parts into functions for a CPU and for a GPU.

A kernel reads the shared numbers as float64: the common inputs, and then the tables side by side,
one row after another. Each per-point input and each output is a contiguous array of its own.
"""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxeos.kernels.compiler import nests, triangle
from jaxeos.kernels.compiler.arrays import dense_strides
from jaxeos.kernels.compiler.graph import BOOL, FLOAT, INT, PER_POINT, Loop, Node, Scope, ancestors
from jaxeos.kernels.compiler.instructions import TYPES, Writer
from jaxeos.kernels.compiler.memory import Memory, Rows, Scratch, offset
from jaxeos.kernels.compiler.nests import Nests, Values
from jaxeos.kernels.compiler.routines import Routine
from jaxeos.kernels.compiler.unroll import Unrolled


class Plan:
    """A graph's nodes, by their part in a kernel. `sizes` are those of its inputs and outputs."""

    def __init__(self, graph: Unrolled, scopes: Sequence[Scope], sizes: Sequence[int]) -> None:
        inputs = list(zip(graph.inputs, scopes, sizes, strict=False))
        self.common, self.tabled, self.row = (
            [node for nodes, scope, _ in inputs if scope is wanted for node in nodes]
            for wanted in (Scope.COMMON, Scope.TABLE, Scope.ROW)
        )
        self.columns = [(nodes, size) for nodes, scope, size in inputs if scope.is_per_point]
        self.results = list(zip(graph.outputs, sizes[len(inputs) :], strict=True))
        self.targets = [*itertools.chain(*graph.outputs)]
        varying = [node for node in ancestors(self.targets, _is_shared) if not _is_shared(node)]
        needed = self.targets + [arg for node in varying for arg in node.args]
        self.shared = list(dict.fromkeys(filter(_is_shared, needed)))
        # Of most tables only some elements are read, so the rest need not be fetched.
        read_whole = (arg for node in varying if node.op != "element" for arg in node.args)
        self.whole = {*self.targets, *read_whole}

    @property
    def array_count(self) -> int:
        return len(self.columns) + len(self.results)


def _is_shared(node: Node) -> bool:
    return node.level < PER_POINT


class Column(NamedTuple):
    """An array with `size` scalars for each point, seen from the `points` in the lanes."""

    write: Writer
    address: str
    points: str
    size: int

    def load(self, place: int | str, dtype: Any) -> str:
        write, (kind, addresses) = self.write, self._addresses(place, dtype)
        value = write.gather(kind, addresses)
        return write(f"icmp ne {kind} {value}, zeroinitializer") if dtype == BOOL else value

    def store(self, value: str, place: int | str, dtype: Any) -> None:
        write, (kind, addresses) = self.write, self._addresses(place, dtype)
        if dtype == BOOL:
            value = write(f"zext {write.vector(BOOL)} {value} to {kind}")
        write.scatter(kind, value, addresses)

    def _addresses(self, place: int | str, dtype: Any) -> tuple[str, str]:
        write, scalar = self.write, "i8" if dtype == BOOL else TYPES[dtype]
        line, points = f"[{self.size} x {scalar}]", f"{write.vector(INT)} {self.points}"
        found = write(f"getelementptr {line}, ptr {self.address}, {points}, i64 {place}")
        return write.in_lanes(scalar), found


class Emitter:
    """For one function. Its `work` counts the operations of one pass through every loop."""

    def __init__(self, scratch: Scratch) -> None:
        self.write, self.nests, self.work = scratch.write, Nests(scratch), 0
        self.routines: dict[Routine, tuple[str, int]] = {}

    def read_common(self, plan: Plan, numbers: str) -> Values:
        """From the address of the shared numbers."""
        common, start, known = Memory(self.write, numbers, (), FLOAT, shared=True), 0, Values()
        for node in plan.common:
            source = common.view(start, dense_strides(node.shape))
            with self.nests.filling(node, known) as (at, store):
                store(self.write.convert(source.load(at), FLOAT, node.dtype))
            start += math.prod(node.shape)
        return known

    def solve(
        self, plan: Plan, numbers: str, arrays: Sequence[str], points: str, known: Values
    ) -> None:
        """Read the inputs of the `points` from the first `arrays`, and write to the others."""
        for (nodes, size), address in zip(plan.columns, arrays, strict=False):
            self._read_points(nodes, Column(self.write, address, points, size), known)
        if plan.tabled:
            self._read_rows(plan, numbers, known)
        self.compute(plan.targets, known)
        for (nodes, size), address in zip(plan.results, arrays[len(plan.columns) :], strict=True):
            self._write_points(nodes, Column(self.write, address, points, size), known)

    def _read_rows(self, plan: Plan, numbers: str, known: Values) -> None:
        """Only the nodes that are used whole are fetched now."""
        write, start = self.write, 0
        tables = write(f"getelementptr double, ptr {numbers}, i64 {_scalars(plan.common)}")
        line, rows = f"[{_scalars(plan.tabled)} x double]", known[plan.row[0]]
        address = write(f"getelementptr {line}, ptr {tables}, {write.vector(INT)} {rows}")
        for node in plan.tabled:
            row = Rows(write, address, (), node.dtype, shared=False)
            source = known[node] = row.view(start, dense_strides(node.shape))
            if node in plan.whole:
                with self.nests.filling(node, known) as (at, store):
                    store(source.load(at))
            start += math.prod(node.shape)

    def _read_points(self, nodes: Sequence[Node], column: Column, known: Values) -> None:
        for place, node in enumerate(nodes):
            with self.nests.filling(node, known) as (at, store):
                where = offset(self.write, at, dense_strides(node.shape)) if at else place
                store(column.load(where, node.dtype))

    def _write_points(self, nodes: Sequence[Node], column: Column, known: Values) -> None:
        for place, node in enumerate(nodes):
            # One node may stand for a whole array of equal values.
            shape = node.shape or ((column.size,) if len(nodes) < column.size else ())
            with self.nests.over(shape) as at:
                where = offset(self.write, at, dense_strides(shape)) if shape else place
                column.store(nests.element(known[node], at), where, node.dtype)

    def compute(self, targets: Sequence[Node], known: Values) -> None:
        nodes = [node for node in ancestors(targets, known.__contains__) if node not in known]
        uses = Counter(itertools.chain(targets, *(node.args for node in nodes)))
        stage = nests.stages(nodes)

        def turn(node: Node) -> tuple[int, tuple[int, ...]]:
            return stage[node], nests.nest_shape(node)

        # A reciprocal that is used once is a division, which is quicker and more exact.
        divisors = {
            node: arg
            for node in nodes
            if node.op == "mul" and not node.shape and self.write.divides_quickly
            for arg in node.args
            if arg.op == "reciprocal"
            and uses[arg] == 1
            and arg in stage
            and arg.level == node.level
        }
        for (_, shape), members in itertools.groupby(sorted(nodes, key=turn), turn):
            group = list(members)
            self.work += len(group) * math.prod(shape)
            if shape:
                inside = Counter(itertools.chain(*(node.args for node in group)))
                kept = {node for node in group if uses[node] > inside[node]}
                self.nests.compute(group, kept, known)
                continue
            for node in group:
                if node in divisors:
                    top = node.args[node.args[0] is divisors[node]]
                    args = known[top], known[divisors[node].args[0]]
                    known[node] = self.write.operation("div", args, node.dtype, node.dtype)
                elif node not in known:
                    known[node] = self._scalar(node, known)

    def _scalar(self, node: Node, known: Values) -> Any:
        args = [known[arg] for arg in node.args]
        match node.op:
            case "constant":
                return self.write.constant(node.detail, node.dtype)
            case "loop":
                return self._loop(node.detail, known)
            case "call":
                return self._call(node.detail, args)
            case "returned":
                return args[0][node.detail]
            case "view":
                return args[0].view(*node.detail)
            case "element":
                return args[0].view(node.detail).load()
            case "pack":
                return self.nests.pack(node, known)
            case "eliminate":
                return triangle.eliminate(self.nests, node, known)
        return self.write.operation(node.op, args, node.args[-1].dtype, node.dtype)

    def _call(self, routine: Routine, args: Sequence[str]) -> list[str]:
        write = self.write
        if routine not in self.routines:
            self.routines[routine] = self._define(routine)
        name, work = self.routines[routine]
        self.work += work
        kind = self._structure(routine.results)
        found = write(f"call fastcc {kind} {name}({self._typed(routine.parameters, args)})")
        return [write(f"extractvalue {kind} {found}, {at}") for at in range(len(routine.results))]

    def _define(self, routine: Routine) -> tuple[str, int]:
        """Its name and work. It has no large arrays, and so needs no scratch memory."""
        write, kind = self.write.another(), self._structure(routine.results)
        inner = Emitter(Scratch(write, "null", write.byte))
        names = [f"%given{at}" for at in range(len(routine.parameters))]
        known = dict(zip(routine.parameters, names, strict=True))
        inner.compute(routine.results, known)
        found = "poison"
        for at, node in enumerate(routine.results):
            found = write(f"insertvalue {kind} {found}, {self._typed([node], [known[node]])}, {at}")
        name, parameters = f"@routine{len(write.globals)}", self._typed(routine.parameters, names)
        write.define(name, f"internal fastcc {kind} {name}({parameters})", f"{kind} {found}")
        return name, inner.work

    def _typed(self, nodes: Sequence[Node], values: Sequence[str]) -> str:
        pairs = zip(nodes, values, strict=True)
        return ", ".join(f"{self.write.vector(node.dtype)} {value}" for node, value in pairs)

    def _structure(self, nodes: Sequence[Node]) -> str:
        return f"{{{', '.join(self.write.vector(node.dtype) for node in nodes)}}}"

    def _loop(self, loop: Loop, known: Values) -> None:
        """Go round until no lane goes on. Scalars are carried in registers, arrays in memory."""
        write, inside = self.write, dict(known)
        arrays = [at for at, node in enumerate(loop.carry) if node.shape]
        scalars = [at for at, node in enumerate(loop.carry) if not node.shape]
        for at in arrays:
            memory = inside[loop.carry[at]] = self.nests.allocate(loop.carry[at])
            self.nests.copy(known[loop.start[at]], memory, loop.carry[at].shape)
            known[loop.results[at]] = memory
        types = [write.vector(loop.carry[at].dtype) for at in scalars]
        start = [known[loop.start[at]] for at in scalars]
        tag, before = f"while{len(write.lines)}", write.block
        write.do(f"br i1 {write.any(start[0])}, label %{tag}, label %{tag}.end")
        write.label(tag)
        with write.repeat(types, start) as carried:
            inside.update(zip((loop.carry[at] for at in scalars), carried, strict=True))
            self.compute(loop.update, inside)
            for at in arrays:
                if loop.update[at] is not loop.carry[at]:
                    self.nests.copy(
                        inside[loop.update[at]], inside[loop.carry[at]], loop.carry[at].shape
                    )
            carried[:] = [inside[loop.update[at]] for at in scalars]
            carried.append(write.any(carried[0]))
        after = write.block
        write.do(f"br label %{tag}.end")
        write.label(f"{tag}.end")
        for at, kind, old, new in zip(scalars, types, start, carried, strict=True):
            known[loop.results[at]] = write(f"phi {kind} [{old}, %{before}], [{new}, %{after}]")


def _scalars(nodes: Sequence[Node]) -> int:
    return sum(math.prod(node.shape) for node in nodes)
