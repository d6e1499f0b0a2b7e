"""Write a graph as JAX operations on arrays that end in an axis of points, for XLA to compile."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata

from jaxeos.kernels.compiler.arrays import places
from jaxeos.kernels.compiler.graph import BOOL, Loop, Node, Shape, ancestors
from jaxeos.kernels.compiler.routines import Routine
from jaxeos.kernels.elimination import eliminate_each

_BITWISE = {name: getattr(lax, f"bitwise_{name}") for name in ("and", "or", "xor", "not")}
_OF_FLAGS = {"add": "or", "max": "or", "mul": "and", "min": "and"}
_OPERATIONS: dict[str, Callable[..., Array]] = _BITWISE | {
    "quotient": lax.div,
    "reciprocal": lambda value: lax.div(np.ones((), value.dtype), value),
    "after": lambda _, value: value,
}
_REDUCTIONS: dict[str, Any] = {"add": jnp.sum, "mul": jnp.prod, "max": jnp.max, "min": jnp.min}
_REDUCTIONS |= {"and": jnp.all, "or": jnp.any}

# A node's value has its shape, and then an axis of points. One that all points share has length 1
# there or, if it is a scalar, no axis at all.
Values = dict[Node, Any]


class Lowering:
    """For `count` points at a time. If it `keeps_calls`, XLA compiles each routine once."""

    def __init__(self, count: int, keeps_calls: bool = False) -> None:
        self.count, self.keeps_calls = count, keeps_calls
        self.routines: dict[Routine, Callable[..., list[Any]]] = {}

    def whole(self, value: Any, shape: Shape) -> Array:
        """With each element and each point."""
        return _spread(value, (*shape, self.count))

    def of_points(self, nodes: Sequence[Node], array: Array) -> Values:
        """An input, from an array that begins with an axis of points."""
        lines = array.reshape(len(array), -1).T
        if nodes and nodes[0].shape:
            return {nodes[0]: lines.reshape(*nodes[0].shape, -1)}
        return dict(zip(nodes, lines, strict=True))

    def of_all(self, nodes: Sequence[Node], array: Array) -> Values:
        """An input that all points share."""
        if nodes and nodes[0].shape:
            return {nodes[0]: array.reshape(*nodes[0].shape, 1)}
        return dict(zip(nodes, array.ravel(), strict=True))

    def result(self, nodes: Sequence[Node], values: Sequence[Any], aval: Any) -> Array:
        """An output, beginning with an axis of points. One node may stand for equal elements."""
        each = [
            _flat(self.whole(value, node.shape)) for node, value in zip(nodes, values, strict=True)
        ]
        lines = jnp.concatenate(each) if each else jnp.zeros((0, self.count), aval.dtype)
        return jnp.broadcast_to(lines, (aval.size, self.count)).T.reshape(self.count, *aval.shape)

    def compute(self, targets: Sequence[Node], known: Values) -> list[Any]:
        for node in ancestors(targets, known.__contains__):
            if node not in known:
                known[node] = self._value(node, known)
        return [known[node] for node in targets]

    def _value(self, node: Node, known: Values) -> Any:
        args = [known[arg] for arg in node.args]
        match node.op:
            case "constant":
                return node.detail
            case "loop":
                return self._loop(node.detail, known)
            case "call":
                return self._call(node.detail, args)
            case "returned":
                return args[0][node.detail]
            case "view":
                return _view(args[0], node.shape, *node.detail)
            case "element":
                return _flat(args[0])[node.detail]
            case "pack":
                return _pack(node, args)
            case "reduce":
                return _REDUCTIONS[node.detail](args[0], 0).astype(node.dtype)
            case "eliminate":
                size, width = node.shape
                matrix = self.whole(args[0], (size, size))
                sides = self.whole(args[1], node.args[1].shape or (size,))
                return eliminate_each(matrix, sides.reshape(width - size, size, -1), node.detail)
        return _elementwise(node, args)

    def _call(self, routine: Routine, args: list[Any]) -> list[Any]:
        def run(*args: Array) -> list[Any]:
            return self.compute(routine.results, dict(zip(routine.parameters, args, strict=True)))

        if not self.keeps_calls:
            return run(*args)
        with set_xla_metadata(inlineable="false"):
            return self.routines.setdefault(routine, jax.jit(run))(*args)

    def _loop(self, loop: Loop, known: Values) -> None:
        """Go round until no point goes on."""

        def whole(values: Sequence[Any]) -> list[Array]:
            return [self.whole(*pair) for pair in zip(values, _carried(loop), strict=True)]

        def step(carry: list[Array]) -> list[Array]:
            return whole(
                self.compute(loop.update, known | dict(zip(loop.carry, carry, strict=True)))
            )

        start = whole([known[node] for node in loop.start])
        known.update(zip(loop.results, lax.while_loop(_any_goes_on, step, start), strict=True))


def _any_goes_on(carry: list[Array]) -> Array:
    return carry[0].any()


def _shapes(node: Node) -> list[Shape]:
    return [arg.shape for arg in node.args]


def _carried(loop: Loop) -> list[Shape]:
    return [node.shape for node in loop.carry]


def _spread(value: Any, shape: Shape) -> Any:
    rank = np.ndim(value)
    if np.shape(value) == shape:
        return value
    return lax.broadcast_in_dim(value, shape, range(len(shape) - rank, len(shape)))


def _flat(value: Array) -> Array:
    return value.reshape(-1, value.shape[-1])


def _elementwise(node: Node, args: list[Any]) -> Array:
    shape = np.broadcast_shapes(*map(np.shape, args))
    if node.op == "select":
        test, if_true, if_false = (_spread(arg, shape) for arg in args)
        return lax.select_n(test, if_false, if_true)
    if node.op == "convert":
        return lax.convert_element_type(args[0], node.dtype)
    if node.op == "bitcast":
        return lax.bitcast_convert_type(args[0], node.dtype)
    name = _OF_FLAGS.get(node.op, node.op) if node.dtype == BOOL else node.op
    args = [_spread(arg, shape) if np.ndim(arg) else arg for arg in args]
    return (_OPERATIONS.get(name) or getattr(lax, name))(*args)


def _view(source: Array, shape: Shape, start: int, strides: Shape) -> Array:
    """A slice, a transpose and a broadcast if it is no more than that: those XLA fuses freely."""
    flat = _flat(source)
    moving = sorted(
        (axis for axis, stride in enumerate(strides) if stride), key=lambda a: -strides[a]
    )
    wanted = places(tuple(shape[a] for a in moving), start, tuple(strides[a] for a in moving))
    core = _rows(flat, wanted.ravel()).reshape(*wanted.shape, -1)
    core = core.transpose(*np.argsort(moving), len(moving))
    return lax.broadcast_in_dim(core, (*shape, flat.shape[1]), (*sorted(moving), len(shape)))


def _rows(flat: Array, wanted: np.ndarray) -> Array:
    steps = np.unique(np.diff(wanted))
    if len(steps) == 1 and steps[0] > 0:
        return lax.slice_in_dim(flat, wanted[0], wanted[-1] + 1, steps[0])
    return flat.at[wanted].get(mode="promise_in_bounds")


def _pack(node: Node, args: list[Any]) -> Array:
    owners, within = np.frombuffer(node.detail, np.int32).reshape(2, -1)
    if all(arg.op == "constant" for arg in node.args):
        return jnp.asarray(np.array(args)[owners].reshape(*node.shape, 1))
    count = max(np.shape(arg)[-1] if np.ndim(arg) else 1 for arg in args)
    sizes = [math.prod(shape) for shape in _shapes(node)]
    lines = [
        _flat(_spread(arg, (*shape, count))) for arg, shape in zip(args, _shapes(node), strict=True)
    ]
    firsts = np.cumsum([0, *sizes[:-1]])
    return _rows(jnp.concatenate(lines), firsts[owners] + within).reshape(*node.shape, count)
