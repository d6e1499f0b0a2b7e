"""Turn the jaxpr of one point into a graph of scalars."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from jax.extend.core import ClosedJaxpr, Literal

from jaxeos.kernels.graph import PER_POINT, SHARED, Graph, Loop, Node, ancestors
from jaxeos.kernels.operations import OPERATIONS
from jaxeos.kernels.tracing import on_host

# Beyond this (about a dozen components), unrolled code takes too long to compile.
LARGEST_ARRAY = 2400

_IDENTITIES = {"stop_gradient", "copy", "copy_p"}
_CALLS = {"jit", "pjit", "closed_call", "custom_jvp_call", "custom_vjp_call"}
_REDUCTIONS = {
    "reduce_sum": ("add", 0),
    "reduce_prod": ("mul", 1),
    "reduce_and": ("and", True),
    "reduce_or": ("or", False),
    "reduce_max": ("max", None),
    "reduce_min": ("min", None),
}


class CannotUnrollError(Exception):
    """The function is too large, or uses an operation with no scalar form."""


def unroll(jaxpr: ClosedJaxpr, shared: Sequence[bool]) -> tuple[list[Node], list[Node]]:
    """The scalars of all inputs and of all outputs, each in row-major order."""
    graph = Graph()
    inputs = [
        _filled(aval.shape, graph.new, "input", aval.dtype, SHARED if is_shared else PER_POINT)
        for aval, is_shared in zip(jaxpr.in_avals, shared, strict=True)
    ]
    with np.errstate(all="ignore"):  # Constants may be NaN or infinite on purpose.
        return _scalars(inputs), _scalars(_Unroller(graph, PER_POINT).run(jaxpr, inputs))


def _filled(shape: tuple[int, ...], make: Callable[..., Node], *args: Any) -> np.ndarray:
    return _shaped([make(*args) for _ in range(math.prod(shape))], shape)


def _shaped(nodes: Sequence[Node], shape: tuple[int, ...]) -> np.ndarray:
    return np.array(nodes, dtype=object).reshape(shape)


def _scalars(arrays: Sequence[np.ndarray]) -> list[Node]:
    return [node for array in arrays for node in array.flat]


def _regroup(nodes: Sequence[Node], like: Sequence[np.ndarray]) -> list[np.ndarray]:
    stream = iter(nodes)
    return [_filled(array.shape, next, stream) for array in like]


def _each(function: Callable[..., Node], *arrays: np.ndarray) -> np.ndarray:
    return np.asarray(np.frompyfunc(function, len(arrays), 1)(*arrays), dtype=object)


class _Unroller:
    """Evaluates jaxprs on NumPy arrays of nodes, at one depth of loops."""

    def __init__(self, graph: Graph, level: int) -> None:
        self.graph, self.level = graph, level

    def run(self, closed: ClosedJaxpr, args: Sequence[np.ndarray]) -> list[np.ndarray]:
        jaxpr = closed.jaxpr
        values = dict(zip(jaxpr.invars, args, strict=True))
        for var, value in zip(jaxpr.constvars, closed.consts, strict=True):
            values[var] = self._constants(value, var.aval)

        def read(var: Any) -> np.ndarray:
            return self._constants(var.val, var.aval) if isinstance(var, Literal) else values[var]

        for equation in jaxpr.eqns:
            if not equation.outvars:
                continue
            if any(var.aval.size > LARGEST_ARRAY for var in equation.outvars):
                raise CannotUnrollError("arrays too large")
            results = self._evaluate(equation, [read(var) for var in equation.invars])
            if not equation.primitive.multiple_results:
                results = [results]
            for var, result in zip(equation.outvars, results, strict=True):
                values[var] = np.asarray(result, dtype=object)
        return [read(var) for var in jaxpr.outvars]

    def _constants(self, value: Any, aval: Any) -> np.ndarray:
        nodes = [self.graph.constant(item, aval.dtype) for item in np.asarray(value).flat]
        return _shaped(nodes, aval.shape)

    def _evaluate(self, equation: Any, args: list[np.ndarray]) -> Any:
        name, params, graph = equation.primitive.name, equation.params, self.graph
        dtype = equation.outvars[0].aval.dtype
        if name in OPERATIONS:
            return _each(functools.partial(graph.apply, name), *args)
        if name in _IDENTITIES:
            return args[0]
        if name in _CALLS:
            return self.run(params.get("jaxpr") or params["call_jaxpr"], args)
        if name in _REDUCTIONS:
            return self._reduce(name, args[0], params["axes"], dtype)
        match name:
            case "add_any":
                return _each(functools.partial(graph.apply, "add"), *args)
            case "integer_pow" | "square":
                return _each(lambda node: graph.power(node, params.get("y", 2)), *args)
            case "convert_element_type":
                return self._convert(args[0], dtype)
            case "iota":
                indices = np.indices(params["shape"])[params["dimension"]]
                return self._constants(indices, equation.outvars[0].aval)
            case "dot_general":
                left, right = (self._convert(array, dtype) for array in args)
                return self._dot(left, right, params["dimension_numbers"])
            case "while":
                return self._while(args, **params)
        return _rearrange(equation, args)

    def _convert(self, array: np.ndarray, dtype: np.dtype) -> np.ndarray:
        return _each(functools.partial(self.graph.apply, "convert", dtype=dtype), array)

    def _reduce(self, name: str, array: np.ndarray, axes: Sequence[int], dtype: Any) -> np.ndarray:
        op, identity = _REDUCTIONS[name]
        moved = np.moveaxis(array, axes, range(len(axes)))
        shape = moved.shape[len(axes) :]
        if not array.size:
            return _filled(shape, self.graph.constant, identity, dtype)
        combine = np.frompyfunc(functools.partial(self.graph.apply, op), 2, 1)
        return np.asarray(combine.reduce(moved.reshape(-1, *shape), axis=0))

    def _dot(self, left: np.ndarray, right: np.ndarray, dimensions: Any) -> np.ndarray:
        (left_sum, right_sum), (left_batch, right_batch) = dimensions
        lead = len(left_sum) + len(left_batch)
        left = np.moveaxis(left, (*left_sum, *left_batch), range(lead))
        right = np.moveaxis(right, (*right_sum, *right_batch), range(lead))
        products = _each(
            functools.partial(self.graph.apply, "mul"),
            left.reshape(left.shape + (1,) * (right.ndim - lead)),
            right.reshape(right.shape[:lead] + (1,) * (left.ndim - lead) + right.shape[lead:]),
        )
        return self._reduce("reduce_sum", products, range(len(left_sum)), np.float64)

    def _while(
        self,
        args: list[np.ndarray],
        cond_jaxpr: ClosedJaxpr,
        cond_nconsts: int,
        body_jaxpr: ClosedJaxpr,
        body_nconsts: int,
    ) -> list[np.ndarray]:
        graph, inner = self.graph, _Unroller(self.graph, self.level + 1)
        split = cond_nconsts + body_nconsts
        cond_args, body_args, state = args[:cond_nconsts], args[cond_nconsts:split], args[split:]

        start = _scalars(self.run(cond_jaxpr, cond_args + state) + state)
        carry = [graph.new("carry", node.dtype, inner.level) for node in start]
        stepped = inner.run(body_jaxpr, body_args + _regroup(carry[1:], state))
        proposed = _scalars(inner.run(cond_jaxpr, cond_args + stepped) + stepped)
        # A point that has finished keeps its values while its neighbours go on.
        update = [
            graph.apply("select_n", carry[0], old, new)
            for old, new in zip(carry, proposed, strict=True)
        ]
        # What does not change in the loop, such as a function of T alone, is done before it.
        reached = ancestors(update, lambda node: node.level <= self.level)
        invariants = [node for node in reached if PER_POINT <= node.level <= self.level]
        loop = Loop(start, carry, update, invariants, [])
        needs = start + invariants
        loop.results = [graph.new("loop", node.dtype, self.level, needs, loop) for node in start]
        return _regroup(loop.results[1:], state)


def _rearrange(equation: Any, args: list[np.ndarray]) -> Any:
    """Primitives that compute nothing."""
    name, params, array = equation.primitive.name, equation.params, args[0]
    shape = equation.outvars[0].aval.shape
    match name:
        case "broadcast_in_dim":
            sizes = dict(zip(params["broadcast_dimensions"], array.shape, strict=True))
            aligned = [sizes.get(axis, 1) for axis in range(len(shape))]
            return np.broadcast_to(array.reshape(aligned), shape)
        case "reshape" | "squeeze" if params.get("dimensions") is None or name == "squeeze":
            return array.reshape(shape)
        case "transpose":
            return array.transpose(params["permutation"])
        case "rev":
            return np.flip(array, params["dimensions"])
        case "slice":
            strides = params["strides"] or [1] * array.ndim
            return array[*map(slice, params["start_indices"], params["limit_indices"], strides)]
        case "concatenate":
            return np.concatenate(args, params["dimension"])
        case "stack":
            return np.stack(args, params["axis"])
        case "unstack":
            return list(np.moveaxis(array, params["axis"], 0))
        case "split":
            return np.split(array, np.cumsum(params["sizes"])[:-1], params["axis"])
        case "pad" if all(min(config) >= 0 for config in params["padding_config"]):
            padded = np.full(shape, args[1].item(), dtype=object)
            places = zip(params["padding_config"], shape, strict=True)
            padded[*(slice(low, size - high, gap + 1) for (low, high, gap), size in places)] = array
            return padded
        case "gather" | "dynamic_slice":
            return _index(equation, array, args[1:])
    raise CannotUnrollError(name)


def _index(equation: Any, array: np.ndarray, indices: list[np.ndarray]) -> np.ndarray:
    """Index by constants: let JAX move the elements' positions, and follow them."""
    if any(node.op != "constant" for node in _scalars(indices)):
        raise CannotUnrollError("an index that varies")
    known = [
        np.array([node.detail for node in index.flat]).reshape(index.shape) for index in indices
    ]
    with on_host():
        places = np.arange(array.size, dtype=float).reshape(array.shape)
        moved = np.asarray(equation.primitive.bind(places, *known, **equation.params))
    if not np.isfinite(moved).all():
        raise CannotUnrollError("an index out of bounds")
    return array.ravel()[moved.astype(int)]
