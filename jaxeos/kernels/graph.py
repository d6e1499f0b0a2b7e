"""Scalar expression graphs, simplified as they are built.

Unrolled derivatives are mostly zeros, ones and repeats, so folding those away removes
the greater part of the work before XLA sees it.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

FLOAT, BOOL = np.dtype(np.float64), np.dtype(np.bool_)

# How often a value changes. Each enclosing loop adds one to PER_POINT.
CONSTANT, SHARED, PER_POINT = 0, 1, 2

_COMMUTATIVE = {"add", "mul", "max", "min", "and", "or", "eq", "ne"}
_PREDICATES = {"eq", "ne", "lt", "le", "gt", "ge", "is_finite"}
_FOLDS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(operator, name)
        for name in ("add", "sub", "mul", "neg", "abs", "eq", "ne", "lt", "le", "gt", "ge")
    },
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.invert,
    "max": np.maximum,
    "min": np.minimum,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "reciprocal": np.reciprocal,
    "convert": lambda value: value,
}


@dataclass(eq=False, slots=True, repr=False)
class Node:
    """One scalar. `detail` is a constant's value, or the loop that yields a result."""

    order: int
    op: str
    args: tuple["Node", ...]
    dtype: np.dtype
    level: int
    detail: Any = None

    def equals(self, number: float) -> bool:
        return self.op == "constant" and self.detail == number


@dataclass(eq=False, repr=False)
class Loop:
    """A while loop whose first carried value says whether a point goes on."""

    start: list[Node]
    carry: list[Node]
    update: list[Node]
    invariants: list[Node]
    results: list[Node]


def ancestors(targets: Iterable[Node], stop: Callable[[Node], bool]) -> list[Node]:
    """What the targets depend on, in order of evaluation, up to the nodes that `stop`."""
    seen, pending = set(), list(targets)
    while pending:
        node = pending.pop()
        if node not in seen:
            seen.add(node)
            if not stop(node):
                pending.extend(node.args)
    return sorted(seen, key=lambda node: node.order)


class Graph:
    """Makes nodes, never the same one twice."""

    def __init__(self) -> None:
        self._known: dict[tuple[Any, ...], Node] = {}
        self._count = 0

    def new(
        self, op: str, dtype: Any, level: int, args: Sequence[Node] = (), detail: Any = None
    ) -> Node:
        self._count += 1
        return Node(self._count, op, tuple(args), np.dtype(dtype), level, detail)

    def constant(self, value: Any, dtype: Any = FLOAT) -> Node:
        scalar = np.dtype(dtype).type(value)
        key = (scalar.dtype, scalar.tobytes())
        if key not in self._known:
            self._known[key] = self.new("constant", dtype, CONSTANT, detail=scalar)
        return self._known[key]

    def apply(self, op: str, *args: Node, dtype: Any = None) -> Node:
        if dtype is None:
            dtype = BOOL if op in _PREDICATES else args[op == "select_n"].dtype
        if op in _COMMUTATIVE and _rank(args[0]) > _rank(args[1]):
            args = args[::-1]
        key = (op, dtype, *args)
        node = self._known.get(key)
        if node is None:
            node = self._simplify(op, args, dtype) or self.new(
                op, dtype, max(SHARED, *(arg.level for arg in args)), args
            )
            self._known[key] = node
        return node

    def power(self, base: Node, exponent: int) -> Node:
        if exponent < 0:
            return self.power(self.apply("reciprocal", base), -exponent)
        if exponent == 0:
            return self.constant(1, base.dtype)
        half = self.power(base, exponent // 2)
        square = self.apply("mul", half, half)
        return self.apply("mul", square, base) if exponent % 2 else square

    def _simplify(self, op: str, args: tuple[Node, ...], dtype: np.dtype) -> Node | None:
        if op in _FOLDS and all(arg.op == "constant" for arg in args):
            with np.errstate(all="ignore"):
                return self.constant(_FOLDS[op](*(arg.detail for arg in args)), dtype)
        first, last = args[0], args[-1]
        match op:
            case "div" if dtype == FLOAT:
                # Derivatives divide by the same few numbers again and again.
                return self.apply("mul", first, self.apply("reciprocal", last))
            case "mul" | "and" if first.equals(0):
                return first
            case "mul" if first.equals(1):
                return last
            case "mul" if first.equals(-1):
                return self.apply("neg", last)
            case "and" if dtype == BOOL and first.equals(1):
                return last
            case "add" | "or" if first.equals(0):
                return last
            case "sub" if last.equals(0):
                return first
            case "sub" if first.equals(0):
                return self.apply("neg", last)
            case "neg" if first.op == "neg":
                return first.args[0]
            case "convert" if first.dtype == dtype:
                return first
            case "select_n" if first.op == "constant":
                return args[1 + int(first.detail)]
            case "select_n" if all(case is last for case in args[1:]):
                return last
            case "sub" if first is last:
                return self.constant(0, dtype)
            case "add" | "sub" | "mul" | "reciprocal" if "neg" in (first.op, last.op):
                return self._lift_signs(op, args)
        return None

    def _lift_signs(self, op: str, args: tuple[Node, ...]) -> Node:
        """Move negations outward, where they cancel or leave terms that are already known."""
        negative = [arg.op == "neg" for arg in args]
        plain = [arg.args[0] if flag else arg for arg, flag in zip(args, negative, strict=True)]
        if op in ("mul", "reciprocal"):
            size, flipped = self.apply(op, *plain), sum(negative) == 1
        elif negative[0] == (negative[1] != (op == "sub")):
            size, flipped = self.apply("add", *plain), negative[0]
        else:
            size, flipped = self.apply("sub", *plain[:: -1 if negative[0] else 1]), False
        return self.apply("neg", size) if flipped else size


def _rank(node: Node) -> tuple[bool, int]:
    return node.op != "constant", node.order
