"""Turn the jaxpr of one point into a graph."""

import functools
import itertools
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal, jaxprs_in_params

from jaxeos.kernels.compiler import elementary, indexing
from jaxeos.kernels.compiler.arrays import Arrays, References
from jaxeos.kernels.compiler.graph import (
    BOOL,
    CONSTANT,
    FLOAT,
    INT,
    PER_POINT,
    SHARED,
    Loop,
    Node,
    Scope,
    ancestors,
)
from jaxeos.kernels.compiler.instructions import TYPES, has_instruction
from jaxeos.kernels.compiler.routines import FAST, FEWEST_CALLS, SLOW, Template, with_loops
from jaxeos.kernels.tracing import slow_arguments, staging

_ALIASES = {"add_any": "add", "convert_element_type": "convert", "bitcast_convert_type": "bitcast"}
_CALLS = {"jit", "pjit", "closed_call", "custom_jvp_call", "custom_vjp_call"}
_REDUCTIONS = {
    "reduce_sum": ("add", 0),
    "reduce_prod": ("mul", 1),
    "reduce_and": ("and", True),
    "reduce_or": ("or", False),
    "reduce_max": ("max", -np.inf),
    "reduce_min": ("min", np.inf),
}

Operands = list[References]


class UnsupportedError(Exception):
    """The function has an operation that the compiler lacks."""


class Style(NamedTuple):
    """What suits the compiler that is to take the graph.

    Attributes:
        only_scalars: Whether even large arrays are taken apart.
        has_functions: Whether it has exp, log and the like of its own.
        calls_all: Whether even a short routine is called, and not copied.
        is_alone: Whether a point leaves a loop by itself, and waits for no neighbour.
    """

    only_scalars: bool = False
    has_functions: bool = False
    calls_all: bool = False
    is_alone: bool = False


FOR_LANES, FOR_THREADS = Style(), Style(is_alone=True)


class Unrolled(NamedTuple):
    """The nodes of each argument and of each result."""

    inputs: list[list[Node]]
    outputs: list[list[Node]]

    @property
    def computed(self) -> list[Node]:
        """Every node that the results need, once for each call of a routine."""
        return with_loops(ancestors(itertools.chain(*self.outputs), lambda _: False))


def unroll(jaxpr: ClosedJaxpr, scopes: Sequence[Scope], style: Style = FOR_LANES) -> Unrolled:
    arrays, avals = Arrays(style.only_scalars), jaxpr.in_avals
    _check_types(jaxpr.jaxpr.invars)
    inputs = [
        arrays.variables(
            "input", aval.dtype, SHARED if scope is Scope.COMMON else PER_POINT, aval.shape
        )
        for aval, scope in zip(avals, scopes, strict=True)
    ]
    args = [arrays.join(nodes, aval.shape) for nodes, aval in zip(inputs, avals, strict=True)]
    with np.errstate(all="ignore"):  # Constants may be NaN or infinite on purpose.
        going, library = arrays.graph.constant(True, BOOL), _Library(style, _calls(jaxpr.jaxpr), {})
        results = _Unroller(arrays, PER_POINT, going, library).run(jaxpr, args)
        return Unrolled(inputs, [arrays.split(result) for result in results])


def _check_types(variables: Sequence[Any]) -> None:
    for variable in variables:
        if (dtype := getattr(variable.aval, "dtype", None)) not in TYPES:
            raise UnsupportedError(f"the type {dtype}")


@functools.cache
def _elementary(name: str) -> Template:
    with staging():
        jaxpr = jax.make_jaxpr(elementary.FUNCTIONS[name])(np.float64(0))
    (inputs,), (outputs,) = unroll(jaxpr, [Scope.OWN])
    return Template(inputs, ancestors(outputs, lambda _: False), None, outputs)


def _calls(jaxpr: Jaxpr, seen: dict[Jaxpr, Counter[Any]] | None = None) -> Counter[Any]:
    """How often each jaxpr stands in this one, however deep."""
    seen = {} if seen is None else seen
    if jaxpr not in seen:
        counts = seen[jaxpr] = Counter()
        for inner in (
            inner for equation in jaxpr.eqns for inner in jaxprs_in_params(equation.params)
        ):
            counts.update(_calls(inner, seen))
            counts[inner] += 1
    return seen[jaxpr]


class _Library(NamedTuple):
    """What the unrollers of one program share."""

    style: Style
    calls: Counter[Any]
    templates: dict[Hashable, Template | None]


class _Unroller:
    """Evaluates jaxprs at one depth of loops, for the points that are still `going` there."""

    def __init__(self, arrays: Arrays, level: int, going: Node, library: _Library) -> None:
        self.arrays, self.graph, self.level, self.going = arrays, arrays.graph, level, going
        self.library = library
        self.called: dict[tuple[Any, ...], Operands] = {}

    def run(self, closed: ClosedJaxpr, args: Sequence[References]) -> Operands:
        jaxpr = closed.jaxpr
        values = dict(zip(jaxpr.invars, args, strict=True))
        _check_types(jaxpr.constvars)
        for var, value in zip(jaxpr.constvars, closed.consts, strict=True):
            values[var] = self.arrays.constants(value, var.aval.dtype)

        def read(var: Any) -> References:
            if isinstance(var, Literal):
                _check_types([var])
                return self.arrays.constants(var.val, var.aval.dtype)  # type: ignore[attr-defined]
            return values[var]

        for equation in jaxpr.eqns:
            if equation.effects:
                raise UnsupportedError(equation.primitive.name)
            if not equation.outvars:
                continue
            _check_types(equation.outvars)
            results = self._evaluate(equation, [read(var) for var in equation.invars])
            if not equation.primitive.multiple_results:
                results = [results]
            values.update(zip(equation.outvars, map(np.asarray, results), strict=True))
        return [read(var) for var in jaxpr.outvars]

    def _evaluate(self, equation: Any, args: Operands) -> Any:
        name, params, arrays = equation.primitive.name, equation.params, self.arrays
        name, result = _ALIASES.get(name, name), equation.outvars[0].aval
        if name == "iota":
            return arrays.constants(np.indices(result.shape)[params["dimension"]], result.dtype)
        if name == "platform_index":  # As in `jnp.diagonal`. None stands for any other.
            fitting = [names is None or "cpu" in names for names in params["platforms"]]
            return arrays.constants(fitting.index(True), result.dtype)
        if name in _CALLS:
            called = params.get("jaxpr") or params["call_jaxpr"]
            slow = slow_arguments(params.get("name", ""))
            return self._once(called, args, lambda: self._call(called, args, slow))
        kind = equation.invars[0].aval.dtype if args else FLOAT
        if name in elementary.FUNCTIONS and kind == FLOAT:
            if self.library.style.has_functions:
                return arrays.apply(name, *args, dtype=result.dtype)
            return self._once(name, args, lambda: self._elementary(name, args[0]))[0]
        if name == "pow":
            return arrays.each(self._power, args[0], self._convert(args[1], kind))
        if name == "bitcast" and result.dtype.itemsize != kind.itemsize:
            raise UnsupportedError("bitcast to another width")
        if has_instruction(name, kind):
            return arrays.apply(name, *args, dtype=result.dtype)
        if name in _REDUCTIONS:
            return self._reduce(name, args[0], params["axes"], result.dtype)
        match name:
            case "integer_pow" | "square":
                return arrays.each(lambda node: self.graph.power(node, params.get("y", 2)), *args)
            case "clamp":
                return arrays.apply("min", arrays.apply("max", args[0], args[1]), args[2])
            case "argmax" | "argmin":
                lines = np.moveaxis(args[0], params["axes"][0], 0)
                return self._first_at(lines, arrays.reduce(name[3:], lines), result.dtype)
            case "select_n":
                return self._select(args[0], args[1:], kind)
            case "dot_general":
                left, right = (self._convert(array, result.dtype) for array in args)
                return self._dot(left, right, params["dimension_numbers"], result.dtype)
            case "dynamic_slice":
                return indexing.Window(arrays, args[1:], result.shape, args[0].shape).read(args[0])
            case "dynamic_update_slice":
                window = indexing.Window(arrays, args[2:], args[1].shape, result.shape)
                return window.write(*args[:2])
            case "gather":
                return indexing.gather(arrays, args[0], args[1], params, result)
            case "scatter" | "scatter-add" if name != "scatter" or params["update_jaxpr"] is None:
                return indexing.scatter(arrays, args, params, adds=name != "scatter")
            case "eliminate":
                return arrays.eliminate(args[0], args[1], params["least_pivot"])
            case "custom_linear_solve":
                matvec, vecmat, solve, transposed = params["const_lengths"]
                given = args[matvec + vecmat :]
                return self.run(params["jaxprs"].solve, given[:solve] + given[solve + transposed :])
            case "while":
                loop = params["cond_jaxpr"], params["body_jaxpr"]
                return self._once(loop, args, lambda: self._while(args, **params))
            case "cond":
                return self._cond(args[0], args[1:], params["branches"])
            case "scan":
                return self._scan(args, params)
        moved = indexing.rearrange(name, params, args, result.shape) if args else None
        if moved is None:
            raise UnsupportedError(f"{name} of {kind}")
        return moved

    def _once(self, code: Hashable, args: Operands, evaluate: Callable[[], Operands]) -> Operands:
        """The graph would merge a repeat's arithmetic, but not its loops, and not for free."""
        key = code, *((array.shape, array.tobytes()) for array in args)
        if key not in self.called:
            self.called[key] = evaluate()
        return self.called[key]

    def _call(self, called: ClosedJaxpr, args: Operands, slow: int | None) -> Operands:
        """By its template, if it is a routine that stands in several places."""
        arrays, calls = self.arrays, self.library.calls[called.jaxpr]
        avals = [*called.in_avals, *called.out_avals]
        if (
            slow is None
            or calls < FEWEST_CALLS
            or any(arrays.is_large(aval.shape) for aval in avals)
        ):
            return self.run(called, args)
        given = [arrays.split(array) for array in args]
        flat = [*itertools.chain(*given)]
        key = called, *(node if node.op == "constant" else None for node in flat)
        if key not in self.library.templates:
            self.library.templates[key] = self._template(called, given, slow)
        if (template := self.library.templates[key]) is None:
            return self.run(called, args)
        variables = [node for node in flat if node.op != "constant"]
        found = iter(template.apply(self.graph, [self.going, *variables]))
        return [
            arrays.join(list(itertools.islice(found, aval.size)), aval.shape)
            for aval in called.out_avals
        ]

    def _template(self, called: ClosedJaxpr, given: list[list[Node]], slow: int) -> Template | None:
        """Constants stay what they are. The first input says which points are going."""
        arrays = Arrays(self.library.style.only_scalars)
        inputs = [arrays.graph.new("input", BOOL, FAST)]

        def stand_in(node: Node, level: int) -> Node:
            if node.op == "constant":
                return arrays.graph.constant(node.detail, node.dtype)
            inputs.append(arrays.graph.new("input", node.dtype, level))
            return inputs[-1]

        args = [
            arrays.join([stand_in(node, SLOW if at < slow else FAST) for node in nodes], aval.shape)
            for at, (nodes, aval) in enumerate(zip(given, called.in_avals, strict=True))
        ]
        inner = _Unroller(arrays, FAST, inputs[0], self.library._replace(calls=Counter()))
        results = inner.run(called, args)
        outputs = [node for array in results for node in arrays.split(array)]
        return Template.of(inputs, outputs, self.library.style.calls_all)

    def _elementary(self, name: str, array: References) -> Operands:
        template = _elementary(name)
        return [self.arrays.each(lambda node: template.apply(self.graph, [node])[0], array)]

    def _convert(self, array: References, dtype: Any) -> References:
        return self.arrays.apply("convert", array, dtype=dtype)

    def _power(self, base: Node, exponent: Node) -> Node:
        if exponent.op == "constant" and exponent.detail in range(-4, 5):
            return self.graph.power(base, int(exponent.detail))
        return self.graph.apply("pow", base, exponent)

    def _is(self, index: References, number: int) -> References:
        return self.arrays.apply(
            "eq", self._convert(index, INT), self.arrays.constants(number, INT)
        )

    def _select(self, index: References, cases: Operands, kind: Any) -> References:
        chosen = cases[0]
        for number, case in enumerate(cases[1:], 1):
            condition = index if kind == BOOL else self._is(index, number)
            chosen = self.arrays.apply("select", condition, case, chosen)
        return chosen

    def _reduce(self, name: str, array: References, axes: Sequence[int], dtype: Any) -> References:
        op, identity = _REDUCTIONS[name]
        moved = np.moveaxis(array, axes, range(len(axes)))
        shape = moved.shape[len(axes) :]
        if not array.size:
            return self.arrays.constants(np.full(shape, identity), dtype)
        return self.arrays.reduce(op, moved.reshape(-1, *shape))

    def _first_at(self, lines: References, extreme: References, dtype: Any) -> References:
        """The number of the first line that has this value, or NaN."""
        apply, numbers = self.arrays.apply, self.arrays.constants(np.arange(len(lines)), dtype)
        found = np.broadcast_to(numbers[-1], extreme.shape)
        for number, line in zip(numbers[-2::-1], lines[-2::-1], strict=True):
            hit = apply("or", apply("eq", line, extreme), apply("ne", line, line))
            found = apply("select", hit, number, found)
        return found

    def _dot(self, left: References, right: References, dimensions: Any, dtype: Any) -> References:
        (left_sum, right_sum), (left_batch, right_batch) = dimensions
        lead = len(left_sum) + len(left_batch)
        left = np.moveaxis(left, (*left_sum, *left_batch), range(lead))
        right = np.moveaxis(right, (*right_sum, *right_batch), range(lead))
        left = left.reshape(left.shape + (1,) * (right.ndim - lead))
        right = right.reshape(
            right.shape[:lead] + (1,) * (left.ndim - right.ndim) + right.shape[lead:]
        )
        if len(left_sum) == 1 and len(left):
            return self.arrays.dot(left, right)
        products = self.arrays.apply("mul", left, right)
        return self._reduce("reduce_sum", products, range(len(left_sum)), dtype)

    def _while(
        self,
        args: Operands,
        cond_jaxpr: ClosedJaxpr,
        cond_nconsts: int,
        body_jaxpr: ClosedJaxpr,
        body_nconsts: int,
    ) -> Operands:
        split = cond_nconsts + body_nconsts
        cond_args, body_args, state = args[:cond_nconsts], args[cond_nconsts:split], args[split:]

        def tested(inner: _Unroller, state: Operands) -> Operands:
            (goes,) = inner.run(cond_jaxpr, cond_args + state)
            return [self._reduce("reduce_or", goes, range(goes.ndim), BOOL), *state]

        def step(inner: _Unroller, state: Operands) -> Operands:
            stepped = inner.run(body_jaxpr, body_args + state)
            if cond_jaxpr.out_avals[0].shape:  # Under `vmap`, each member stops by itself.
                (goes,) = inner.run(cond_jaxpr, cond_args + state)
                stepped = [
                    self.arrays.apply("select", goes.T, new.T, old.T).T
                    for new, old in zip(stepped, state, strict=True)
                ]
            return tested(inner, stepped)

        return self._loop(tested(self, state), step)

    def _cond(self, index: References, args: Operands, branches: Sequence[ClosedJaxpr]) -> Operands:
        """A branch is a loop that runs once, so it is skipped when no point of a chunk takes it."""
        arrays = self.arrays
        if arrays.is_constant(index):
            return self.run(branches[int(arrays.split(index)[0].detail)], args)

        def take(branch: ClosedJaxpr, inner: _Unroller, _: Operands) -> Operands:
            def hold(node: Node) -> Node:
                # Without this, the branch's work would be moved ahead of the loop.
                varies = node.level >= PER_POINT
                return self.graph.apply("after", inner.going, node) if varies else node

            held = [
                array if arrays.is_constant(array) else arrays.each(hold, array) for array in args
            ]
            return [arrays.constants(False, BOOL), *inner.run(branch, held)]

        first, *others = sorted(enumerate(branches), key=lambda pair: len(pair[1].eqns))
        results = self.run(first[1], args)
        for number, branch in others:
            results = self._loop(
                [self._is(index, number), *results], functools.partial(take, branch)
            )
        return results

    def _scan(self, args: Operands, params: dict[str, Any]) -> Operands:
        """Written out, as short ones are. With no axis to scan, the count is carried instead."""
        body, length = params["jaxpr"], params["length"]
        if "ft_in" in params:  # Later releases of JAX give the arguments' groups, not their counts.
            fixed, carried, _ = map(len, params["ft_in"].unpack())
        else:
            fixed, carried = params.get("num_consts", -1), params.get("num_carry", -1)
        if fixed < 0 or not length:
            raise UnsupportedError("this form of scan")
        given, state, scanned = args[:fixed], args[fixed : fixed + carried], args[fixed + carried :]
        if not scanned and len(body.out_avals) == carried:
            yes, one = self.arrays.constants(True, BOOL), self.arrays.constants(1, INT)

            def step(inner: _Unroller, state: Operands) -> Operands:
                count = self.arrays.apply("add", state[0], one)
                more = self.arrays.apply("not", self._is(count, length + 1))
                return [more, count, *inner.run(body, given + state[1:])]

            return self._loop([yes, one, *state], step)[1:]
        lines = {}
        for at in range(length)[:: -1 if params["reverse"] else 1]:
            results = self.run(body, given + state + [array[at, ...] for array in scanned])
            state, lines[at] = results[:carried], results[carried:]
        return state + [np.stack(line) for line in zip(*map(lines.get, range(length)), strict=True)]

    def _loop(self, state: Operands, step: Callable[["_Unroller", Operands], Operands]) -> Operands:
        """Step while `state[0]` holds. `step` sees the rest, and gives all of the next state."""
        arrays, graph, level = self.arrays, self.graph, self.level + 1
        parts = [arrays.split(array) for array in state]
        parts[0] = [graph.apply("and", self.going, parts[0][0])]
        groups = [
            arrays.variables("carry", nodes[0].dtype if nodes else FLOAT, level, array.shape)
            for nodes, array in zip(parts, state, strict=True)
        ]

        def regroup(nodes: list[Node]) -> Operands:
            stream = iter(nodes)
            return [
                arrays.join(list(itertools.islice(stream, len(group))), array.shape)
                for group, array in zip(groups, state, strict=True)
            ][1:]

        start, carry = ([*itertools.chain(*nodes)] for nodes in (parts, groups))
        going = carry[0]
        stepped = step(_Unroller(arrays, level, going, self.library), regroup(carry))
        proposed = [node for array in stepped for node in arrays.split(array)]

        def updated(new: Node, old: Node) -> Node:
            """A point that has finished keeps its values while its neighbours go on."""
            # Carried arrays are written one by one, so a mere view of one must first be copied.
            is_view = new.op in ("view", "carry") and bool(new.shape)
            if self.library.style.is_alone and not is_view:
                return new
            return graph.apply("select", going, new, old)

        update = [graph.apply("and", going, proposed[0]), *map(updated, proposed[1:], carry[1:])]
        # What does not change in the loop, such as a function of T alone, is done before it.
        reached = ancestors(update, lambda node: node.level < level)
        needs = start + [node for node in reached if CONSTANT < node.level < level]
        loop = Loop(start, carry, update, [])
        whole = graph.new("loop", BOOL, self.level, (), needs, loop)
        loop.results = [
            graph.new("result", node.dtype, self.level, node.shape, [whole]) for node in carry
        ]
        return regroup(loop.results)
