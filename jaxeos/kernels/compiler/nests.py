"""The nests of loops that compute large arrays."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from jaxeos.kernels.compiler.arrays import dense_strides
from jaxeos.kernels.compiler.graph import PER_POINT, Node, Shape
from jaxeos.kernels.compiler.memory import Memory, Scratch

# Sums that run side by side in registers do not wait for one another.
SUMS_AT_ONCE, OPERATIONS_AT_ONCE = 8, 32
_NOT_COMPUTED = {"input", "carry", "result", "view", "pack", "eliminate"}

# A scalar node is a vector in a register; a large array is in memory.
Values = dict[Node, Any]


def element(value: Any, indices: Sequence[str]) -> str:
    return value.load(indices) if isinstance(value, Memory) else value


def nest_shape(node: Node) -> Shape:
    """The loops that a node is computed in: none for a scalar, or for what only moves data."""
    if node.op == "reduce":
        return node.args[0].shape
    return () if node.op in _NOT_COMPUTED else node.shape


def stages(nodes: Sequence[Node]) -> dict[Node, int]:
    """When to compute each node: arrays at odd stages, and the rest at even ones.

    Arrays of one stage and shape share a nest, and pass their elements on in registers.
    """
    looped = {node: bool(nest_shape(node)) for node in nodes}

    def delay(arg: Node, node: Node) -> int:
        if looped[arg] != looped[node]:
            return 1
        return 2 if arg.op == "reduce" else 0

    stage: dict[Node, int] = {}
    for node in nodes:
        ready = (stage[arg] + delay(arg, node) for arg in node.args if arg in looped)
        stage[node] = max(ready, default=int(looped[node]))
    # Put each array off until it is needed, which often spares storing it.
    needed: dict[Node, int] = {}
    for node in reversed(nodes):
        if looped[node] and node.op != "reduce":
            stage[node] = needed.get(node, stage[node])
        for arg in filter(looped.__contains__, node.args):
            needed[arg] = min(needed.get(arg, 2**62), stage[node] - delay(arg, node))
    return stage


class Nests:
    """Writes the loops over large arrays."""

    def __init__(self, scratch: Scratch) -> None:
        self.write, self.scratch = scratch.write, scratch

    def allocate(self, node: Node) -> Memory:
        is_shared = node.level < PER_POINT
        each = node.dtype.itemsize if is_shared else self.write.cell(node.dtype)[1]
        address, block = self.scratch.reserve(each * math.prod(node.shape))
        return Memory(self.write, address, dense_strides(node.shape), node.dtype, is_shared, block)

    @contextlib.contextmanager
    def over(self, shape: Shape) -> Iterator[list[str]]:
        with contextlib.ExitStack() as loops:
            yield [loops.enter_context(self.write.count(size)) for size in shape]

    @contextlib.contextmanager
    def filling(self, node: Node, known: Values) -> Iterator[tuple[list[str], Any]]:
        """The indices of each element in turn, and a function that gives it its value."""
        if not node.shape:
            yield [], lambda value: known.update({node: value})
            return
        memory = known[node] = self.allocate(node)
        with self.over(node.shape) as indices:
            yield indices, lambda value: memory.store(value, indices)

    def copy(self, source: Any, target: Memory, shape: Shape) -> None:
        with self.over(shape) as indices:
            target.store(element(source, indices), indices)

    def pack(self, node: Node, known: Values) -> Memory:
        write, (owners, places) = self.write, np.frombuffer(node.detail, np.int32).reshape(2, -1)
        if all(arg.op == "constant" for arg in node.args):
            table = write.table(np.array([arg.detail for arg in node.args])[owners])
            return Memory(write, table, dense_strides(node.shape), node.dtype, shared=True)
        target = self.allocate(node)
        commonest = np.bincount(owners).argmax()
        fills = not node.args[commonest].shape and (owners == commonest).mean() > 0.5
        if fills:
            self.copy(known[node.args[commonest]], target, node.shape)
        for number, arg in enumerate(node.args):
            if fills and number == commonest:
                continue
            (mine,) = np.nonzero(owners == number)
            if len(mine) == 1 and not arg.shape:
                target.view(mine[0]).store(known[arg])
                continue
            tables = [write.table(part.astype(np.int64)) for part in (mine, places[mine])]
            with write.count(len(mine)) as index:
                entries = (write(f"getelementptr i64, ptr {at}, i64 {index}") for at in tables)
                to, place = (write(f"load i64, ptr {entry}") for entry in entries)
                target.view(to).store(known[arg].view(place).load() if arg.shape else known[arg])
        return target

    def compute(self, nodes: Sequence[Node], kept: set[Node], known: Values) -> None:
        """One nest for nodes of one stage and shape. Only those that are `kept` are stored."""
        write, shape = self.write, nest_shape(nodes[0])
        stored = {node: self.allocate(node) for node in nodes if node in kept and node.shape}
        sums = [node for node in nodes if node.op == "reduce"]

        def visit(indices: list[str], totals: Sequence[str]) -> list[str]:
            here: Values = dict(zip(sums, totals, strict=True))
            for node in nodes:
                for arg in node.args:
                    if arg not in here:
                        here[arg] = element(known[arg], indices)
                args, kind = [here[arg] for arg in node.args], node.args[-1].dtype
                if node.op == "reduce":
                    here[node] = write.operation(node.detail, [*args, here[node]], kind, kind)
                else:
                    here[node] = write.operation(node.op, args, kind, node.dtype)
                    if node in stored:
                        stored[node].store(here[node], indices)
            return [here[node] for node in sums]

        def sum_up(lines: list[list[str]]) -> list[list[str]]:
            """Along the first axis, at each of these indices of the others."""
            types = [write.vector(node.dtype) for node in sums] * len(lines)
            start = [*map(self._identity, sums)] * len(lines)
            with write.repeat(["i64", *types], ["0", *start]) as carried:
                index, *before = carried
                totals = [
                    visit([index, *line], before[number * len(sums) :][: len(sums)])
                    for number, line in enumerate(lines)
                ]
                carried[:] = [write(f"add i64 {index}, 1"), *itertools.chain(*totals)]
                carried.append(write(f"icmp slt i64 {carried[0]}, {shape[0]}"))
            return totals

        if not sums:
            with self.over(shape) as indices:
                visit(indices, [])
        elif len(shape) == 1:
            known.update(zip(sums, *sum_up([[]]), strict=True))
        else:
            most = max(min(SUMS_AT_ONCE // len(sums), OPERATIONS_AT_ONCE // len(nodes)), 1)
            with self.over(shape[1:-1]) as middle, self._blocks(shape[-1], most) as lasts:
                lines = [[*middle, last] for last in lasts]
                for line, totals in zip(lines, sum_up(lines), strict=True):
                    for node, total in zip(sums, totals, strict=True):
                        stored[node].store(total, line)
        known.update(stored)

    @contextlib.contextmanager
    def _blocks(self, size: int, most: int) -> Iterator[list[str]]:
        """Several neighbouring indices at a time. The last block may overlap the one before."""
        write, width = self.write, -(-size // -(-size // most))
        with write.count(size, width) as start:
            first = write(f"call i64 @llvm.smin(i64 {start}, i64 {size - width})")
            yield [write(f"add nsw i64 {first}, {step}") for step in range(width)]

    def _identity(self, node: Node) -> str:
        low: float
        high: float
        if node.dtype.kind == "i":
            low, high = np.iinfo(node.dtype).min, np.iinfo(node.dtype).max
        else:
            low, high = (-np.inf, np.inf) if node.dtype.kind == "f" else (0, 1)
        identities = {"add": 0, "or": 0, "mul": 1, "and": -1, "max": low, "min": high}
        return self.write.constant(identities[node.detail], node.dtype)
