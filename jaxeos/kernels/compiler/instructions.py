"""LLVM's text for each operation, on a vector that has a point in each lane.

`threads` has the subclass for a GPU, whose one lane is a plain scalar.
"""

import contextlib
import copy
import functools
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from jaxeos.kernels.compiler.graph import BOOL, COMPARISONS, FLOAT, INT

TYPES: dict[Any, str] = {
    FLOAT: "double",
    np.dtype(np.float32): "float",
    INT: "i64",
    np.dtype(np.int32): "i32",
    BOOL: "i1",
}

# By the kind of the first argument: float, integer or boolean. `contract` allows a fused
# multiply-add and nothing else, since the statuses rely on NaN.
_PLAIN = {
    "f": {name: f"f{name} contract" for name in ("add", "sub", "mul", "div")}
    | {"quotient": "fdiv"},
    "i": {name: name for name in ("add", "sub", "mul", "and", "or", "xor")},
    "b": {"and": "and", "or": "or", "xor": "xor", "add": "or", "mul": "and"}
    | {"max": "or", "min": "and"},
}
_SHIFTS = {"shift_left": "shl", "shift_right_logical": "lshr"}
_INTRINSICS = {
    "f": {"abs": "fabs", "sqrt": "sqrt", "floor": "floor", "ceil": "ceil"},
    "i": {"max": "smax", "min": "smin"},
    "b": {},
}
_SPECIAL = {"f": {"neg", "max", "min"}, "i": {"neg", "abs", "not", "rem", *_SHIFTS}, "b": {"not"}}
# Rare in equations of state, and left to the C library, one lane at a time.
_LIBRARY = {name: name for name in "pow cbrt exp2 erf erfc lgamma atan2".split()} | {
    name: name for stem in ("sin", "cos", "tan") for name in (stem, f"{stem}h", f"a{stem}h")
}
_LIBRARY |= {"asin": "asin", "acos": "acos", "rem": "fmod"}


@functools.cache
def has_instruction(op: str, dtype: Any) -> bool:
    tables = _PLAIN[dtype.kind], _INTRINSICS[dtype.kind], _SPECIAL[dtype.kind]
    general = (*COMPARISONS, "convert", "bitcast", *(_LIBRARY if dtype == FLOAT else ()))
    return op in general or any(op in table for table in tables)


def literal(value: Any, dtype: Any) -> str:
    if dtype.kind == "f":
        return f"{TYPES[dtype]} 0x{np.float64(value).view(np.uint64):016X}"
    return f"{TYPES[dtype]} {int(value)}"


class Writer:
    """The lines of one function. Calling it adds an instruction, and gives its result's name."""

    alignment = 64  # Of an array in scratch memory: a line of the cache.
    byte = "i8"  # The type of one byte there.
    divides_quickly = True  # Whether a quotient costs no more than a reciprocal.

    def __init__(self, lanes: int) -> None:
        self.lanes, self.block = lanes, "entry"
        self.lines: list[str] = []
        self.loops: list[range] = []  # The lines of each.
        self.globals: dict[str, str] = {}

    def another(self) -> Self:
        """For a further function of the same module."""
        other = copy.copy(self)
        other.block, other.lines, other.loops = "entry", [], []
        return other

    def __call__(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def do(self, instruction: str) -> None:
        self.lines.append(instruction)

    def define(self, name: str, signature: str, result: str = "void") -> None:
        """End the function, and add it to the module."""
        head = f"define {signature} nounwind {self.attributes} {{"
        self.globals[name] = "\n".join([head, "entry:", *self.lines, f"ret {result}", "}"])

    @property
    def attributes(self) -> str:
        """`machine` says what #0 is: how this platform's stack is to grow."""
        bits = 64 * self.lanes
        return f'"min-legal-vector-width"="{bits}" "prefer-vector-width"="{bits}" #0'

    @property
    def module(self) -> str:
        return "\n".join(self.globals.values())

    def label(self, name: str) -> None:
        self.lines.append(f"{name}:")
        self.block = name

    def in_lanes(self, scalar: str) -> str:
        """The type that has one of these for each point."""
        return f"<{self.lanes} x {scalar}>"

    def vector(self, dtype: Any) -> str:
        return self.in_lanes(TYPES[dtype])

    def cell(self, dtype: Any) -> tuple[str, int]:
        """The room that one element of each point takes in scratch memory: a type and its bytes."""
        return self.vector(dtype), self.lanes * dtype.itemsize

    def constant(self, value: Any, dtype: Any) -> str:
        return f"splat ({literal(value, dtype)})"

    def splat(self, scalar: str, dtype: Any) -> str:
        kind = self.vector(dtype)
        first = self(f"insertelement {kind} poison, {TYPES[dtype]} {scalar}, i64 0")
        zeros = f"<{self.lanes} x i32> zeroinitializer"
        return self(f"shufflevector {kind} {first}, {kind} poison, {zeros}")

    def first_lane(self, value: str, dtype: Any) -> str:
        return self(f"extractelement {self.vector(dtype)} {value}, i64 0")

    def table(self, values: np.ndarray) -> str:
        """The address of an array of constants."""
        items = ", ".join(literal(value, values.dtype) for value in values)
        name = f"@table{len(self.globals)}"
        self.globals[name] = (
            f"{name} = private constant [{len(values)} x {TYPES[values.dtype]}] [{items}]"
        )
        return name

    @contextlib.contextmanager
    def repeat(self, types: Sequence[str], start: Sequence[str]) -> Iterator[list[str]]:
        """Values that go round a loop. The block replaces them by the next ones, and then
        appends the condition for going round again."""
        head, before = f"loop{len(self.lines)}", self.block
        self.do(f"br label %{head}")
        self.label(head)
        first, names = len(self.lines), [self("") for _ in start]
        values = list(names)
        yield values
        for at, (name, kind, old, new) in enumerate(zip(names, types, start, values, strict=False)):
            self.lines[first + at] = (
                f"{name} = phi {kind} [{old}, %{before}], [{new}, %{self.block}]"
            )
        self.loops.append(lines := range(first, len(self.lines) + 1))
        self.do(f"br i1 {values.pop()}, label %{head}, label %{head}.end{self.loop_hint(lines)}")
        self.label(f"{head}.end")

    def loop_hint(self, lines: range) -> str:
        """What the next compiler is told of a loop."""
        return ""

    @contextlib.contextmanager
    def count(self, stop: int | str, step: int | str = 1, start: str = "0") -> Iterator[str]:
        """A counter, for a loop that runs at least once."""
        with self.repeat(["i64"], [start]) as values:
            yield values[0]
            values[0] = self(f"add i64 {values[0]}, {step}")
            values.append(self(f"icmp slt i64 {values[0]}, {stop}"))

    @contextlib.contextmanager
    def only_if(self, condition: str) -> Iterator[None]:
        """For lines whose values are not needed afterwards."""
        tag = f"if{len(self.lines)}"
        self.do(f"br i1 {condition}, label %{tag}, label %{tag}.end")
        self.label(tag)
        yield
        self.do(f"br label %{tag}.end")
        self.label(f"{tag}.end")

    def any(self, mask: str) -> str:
        return self(f"call i1 @llvm.vector.reduce.or({self.vector(BOOL)} {mask})")

    def select(self, mask: str, if_true: str, if_false: str, dtype: Any) -> str:
        kind = self.vector(dtype)
        return self(f"select {self.vector(BOOL)} {mask}, {kind} {if_true}, {kind} {if_false}")

    def compare(self, op: str, left: str, right: str, dtype: Any) -> str:
        if dtype.kind == "f":
            test = "fcmp " + {"ne": "une", "uno": "uno"}.get(op, f"o{op}")
        else:
            test = f"icmp {'' if op in ('eq', 'ne') else 'u' if dtype == BOOL else 's'}{op}"
        return self(f"{test} {self.vector(dtype)} {left}, {right}")

    def gather(self, kind: str, addresses: str) -> str:
        return self(f"call {kind} @llvm.masked.gather({self._all_of(addresses)}, {kind} poison)")

    def scatter(self, kind: str, value: str, addresses: str) -> None:
        self.do(f"call void @llvm.masked.scatter({kind} {value}, {self._all_of(addresses)})")

    def _all_of(self, addresses: str) -> str:
        """With their alignment, and a mask that leaves no lane out."""
        return f"{self.in_lanes('ptr')} {addresses}, i32 1, {self.vector(BOOL)} splat (i1 1)"

    def convert(self, value: str, source: Any, target: Any) -> str:
        if source == target:
            return value
        if target == BOOL:
            return self.compare("ne", value, self.constant(0, source), source)
        before, after = self.vector(source), self.vector(target)
        if (source.kind, target.kind) == ("f", "i"):
            return self(f"call {after} @llvm.fptosi.sat({before} {value})")
        wider = target.itemsize > source.itemsize
        how = {
            "bf": "uitofp",
            "bi": "zext",
            "if": "sitofp",
            "ii": "sext" if wider else "trunc",
            "ff": "fpext" if wider else "fptrunc",
        }[source.kind + target.kind]
        return self(f"{how} {before} {value} to {after}")

    def operation(self, op: str, args: Sequence[str], dtype: Any, result: Any) -> str:
        """`dtype` is that of the last argument."""
        kind, first, last = self.vector(dtype), args[0], args[-1]
        if op in _PLAIN[dtype.kind]:
            return self(f"{_PLAIN[dtype.kind][op]} {kind} {first}, {last}")
        if op in COMPARISONS:
            return self.compare(op, first, last, dtype)
        if op in _INTRINSICS[dtype.kind]:
            listed = ", ".join(f"{kind} {arg}" for arg in args)
            return self(f"call {kind} @llvm.{_INTRINSICS[dtype.kind][op]}({listed})")
        zero, one, ones = (self.constant(value, dtype) for value in (0, 1, -1))
        match op:
            case "select":
                return self.select(first, args[1], last, dtype)
            case "after":
                return last
            case "convert":
                return self.convert(first, dtype, result)
            case "bitcast":
                return self(f"bitcast {kind} {first} to {self.vector(result)}")
            case "reciprocal":
                return self.reciprocal(first, dtype)
            case "neg":
                return self(
                    f"fneg {kind} {first}" if dtype.kind == "f" else f"sub {kind} {zero}, {first}"
                )
            case "abs":
                return self(f"call {kind} @llvm.abs({kind} {first}, i1 0)")
            case "not":
                return self(f"xor {kind} {first}, {ones}")
            case "max" | "min":  # NaN on either side wins.
                beats = self.compare("gt" if op == "max" else "lt", first, last, dtype)
                chosen = self.select(beats, first, last, dtype)
                if not first.startswith("%") and "0x7FF8" not in first:
                    return chosen
                return self.select(self.compare("uno", first, first, dtype), first, chosen, dtype)
            case "shift_left" | "shift_right_logical":
                fits = self(f"icmp ult {kind} {last}, {self.constant(8 * dtype.itemsize, dtype)}")
                return self.select(fits, self(f"{_SHIFTS[op]} {kind} {first}, {last}"), zero, dtype)
            case "rem" if dtype.kind == "i":  # The processor traps on 0, and can on −1.
                shifted = self(f"add {kind} {last}, {one}")
                small = self(f"icmp ule {kind} {shifted}, {one}")
                rest = self(f"srem {kind} {first}, {self.select(small, one, last, dtype)}")
                return self.select(self.compare("eq", last, zero, dtype), first, rest, dtype)
        return self.library(_LIBRARY[op], args)

    def reciprocal(self, value: str, dtype: Any) -> str:
        return self(f"fdiv {self.vector(dtype)} {self.constant(1, dtype)}, {value}")

    def library(self, name: str, args: Sequence[str]) -> str:
        kind, result = self.vector(FLOAT), "poison"
        self.globals[name] = f"declare double @{name}({', '.join(['double'] * len(args))})"
        for lane in range(self.lanes):
            scalars = [self(f"extractelement {kind} {arg}, i64 {lane}") for arg in args]
            value = self(f"call double @{name}({', '.join(f'double {x}' for x in scalars)})")
            result = self(f"insertelement {kind} {result}, double {value}, i64 {lane}")
        return result
