"""The loops of `kernels.elimination`, in place on a table of a matrix and its right-hand sides."""

import contextlib
import dataclasses
from collections.abc import Iterator

from jaxeos.kernels.compiler.graph import FLOAT, Node
from jaxeos.kernels.compiler.instructions import Writer
from jaxeos.kernels.compiler.memory import Memory
from jaxeos.kernels.compiler.nests import Nests, Values


def eliminate(nests: Nests, node: Node, known: Values) -> Memory:
    """The table ends with the pivots on its diagonal, and a solution in each further column."""
    write, table, (size, width) = nests.write, nests.allocate(node), node.shape
    matrix, sides = (known[arg] for arg in node.args)
    nests.copy(matrix, table, (size, size))
    strides = (1, width) if width > size + 1 else (width,)
    nests.copy(sides, table.view(size, strides), (width - size, size)[-len(strides) :])

    def row(index: str) -> Memory:
        return dataclasses.replace(table.view(write(f"mul nsw i64 {index}, {width}")), strides=(1,))

    def compute(op: str, *args: str) -> str:
        return write.operation(op, args, FLOAT, FLOAT)

    def subtract(target: Memory, factor: str, source: Memory, at: str) -> None:
        product = compute("mul", factor, source.load([at]))
        target.store(compute("sub", target.load([at]), product), [at])

    with write.count(size) as step:
        top = row(step)
        if node.detail is None:
            with _beyond(write, step, size) as below:
                _raise_if_larger(write, top, row(below), step, width)
        pivot = top.load([step])
        if node.detail is not None:
            pivot = compute("max", write.constant(node.detail, FLOAT), compute("abs", pivot))
        scale = compute("reciprocal", pivot)
        with _beyond(write, step, width) as at:
            top.store(compute("mul", top.load([at]), scale), [at])
        with _beyond(write, step, size) as below:
            other = row(below)
            factor = other.load([step])
            with _beyond(write, step, width) as at:
                subtract(other, factor, top, at)
    with _beyond(write, str(size - 1), width) as side, write.count(size) as count:
        step = write(f"sub i64 {size - 1}, {count}")
        solution, column = (table.view(at, (width,)) for at in (side, step))
        factor = solution.load([step])
        with _beyond(write, "-1", step) as above:
            subtract(solution, factor, column, above)
    return table


def _raise_if_larger(write: Writer, top: Memory, other: Memory, step: str, width: int) -> None:
    sizes = [write.operation("abs", [row.load([step])], FLOAT, FLOAT) for row in (other, top)]
    larger = write.compare("gt", sizes[0], sizes[1], FLOAT)
    stop = write(f"select i1 {write.any(larger)}, i64 {width}, i64 0")
    with _beyond(write, write(f"sub i64 {step}, 1"), stop) as at:
        upper, lower = top.load([at]), other.load([at])
        top.store(write.select(larger, lower, upper, FLOAT), [at])
        negated = write.operation("neg", [upper], FLOAT, FLOAT)
        other.store(write.select(larger, negated, lower, FLOAT), [at])


@contextlib.contextmanager
def _beyond(write: Writer, index: str, stop: int | str) -> Iterator[str]:
    """A counter from the next index, for a loop that may not run at all."""
    first = write(f"add nsw i64 {index}, 1")
    with write.only_if(write(f"icmp slt i64 {first}, {stop}")), write.count(stop, 1, first) as at:
        yield at
