"""Run a graph of scalars on many points at once."""

import functools
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxeos.kernels.graph import FLOAT, PER_POINT, Loop, Node, ancestors
from jaxeos.kernels.operations import CPU_OPERATIONS, OPERATIONS
from jaxeos.kernels.tracing import on_host

Values = dict[Node, Any]
Shape = tuple[int, ...]


def evaluate(targets: Sequence[Node], known: Values, shape: Shape) -> list[Array]:
    """The targets for a row of points, or with an empty `shape` for one.

    `known` holds scalars, and an array of that shape for each per-point node.
    """
    known = dict(known)
    for node in ancestors(targets, known.__contains__):
        if node.op == "loop" and node not in known:
            known.update(_run_loop(node.detail, known, shape))
    return _straight_line(targets, known, shape)


def _run_loop(loop: Loop, known: Values, shape: Shape) -> Values:
    ready = _straight_line(loop.start + loop.invariants, known, shape)
    start = ready[: len(loop.start)]
    known = known | dict(zip(loop.invariants, ready[len(start) :], strict=True))

    def step(carry: list[Array]) -> list[Array]:
        return evaluate(loop.update, known | dict(zip(loop.carry, carry, strict=True)), shape)

    final = lax.while_loop(lambda carry: carry[0].any(), step, start)
    return dict(zip(loop.results, final, strict=True))


def _straight_line(targets: Sequence[Node], known: Values, shape: Shape) -> list[Array]:
    wanted = [n for n in dict.fromkeys(targets) if n not in known or n.level < PER_POINT]
    nodes = ancestors(wanted, known.__contains__)
    given = [node for node in nodes if node in known]

    def compute(values: Values, operations: dict[str, Callable[..., Array]]) -> list[Array]:
        for node in nodes:
            if node not in values:
                values[node] = _apply(node, [values[arg] for arg in node.args], operations)
        return [values[node] for node in wanted]

    if wanted and shape and can_fuse():
        kernel = functools.partial(compute, operations=CPU_OPERATIONS)
        rows = _fused(kernel, given, wanted, known, shape)
    else:
        values = {node: known[node] for node in given}
        rows = [jnp.broadcast_to(row, shape) for row in compute(values, OPERATIONS)]
    found = known | dict(zip(wanted, rows, strict=True))
    return [found[node] for node in targets]


def _apply(node: Node, args: list[Any], operations: dict[str, Callable[..., Array]]) -> Any:
    if node.op == "constant":
        return node.detail
    if node.op == "convert":
        return lax.convert_element_type(args[0], node.dtype)
    if node.op == "select_n" and len({np.shape(arg) for arg in args}) > 1:
        args = jnp.broadcast_arrays(*args)
    return operations[node.op](*args)


def _fused(
    compute: Callable[[Values], list[Array]],
    given: list[Node],
    wanted: list[Node],
    known: Values,
    shape: Shape,
) -> list[Array]:
    """One kernel with many outputs, which XLA's CPU fusion never makes by itself.

    A `reduce_window` with a window of one applies its reducer once to each element. Shared
    scalars enter as its initial values and rows as its operands. Each slot has one type
    for its initial value, operand and output; slots with nothing to carry are padding.
    """
    roles: dict[np.dtype, tuple[list[Node], ...]] = defaultdict(lambda: ([], [], []))
    for node in given:
        roles[node.dtype][node.level >= PER_POINT].append(node)
    for node in wanted:
        roles[node.dtype][2].append(node)
    slots: list[tuple[np.dtype, Any, Any, Any]] = [(FLOAT, None, None, None)]
    for dtype, lists in roles.items():
        for index in range(max(map(len, lists))):
            scalar, row, output = (items[index] if index < len(items) else None for items in lists)
            slots.append((dtype, scalar, row, output))

    def reducer(scalars: Sequence[Array], elements: Sequence[Array]) -> list[Array]:
        values: Values = {slot[1]: value for slot, value in zip(slots, scalars, strict=True)}
        values |= {slot[2]: value for slot, value in zip(slots, elements, strict=True)}
        results = dict(zip(wanted, compute(values), strict=True))
        return [results.get(slot[3], pad) for slot, pad in zip(slots, scalars, strict=True)]

    blank = {dtype: np.zeros(shape, dtype) for dtype in (FLOAT, *roles)}
    scalars = [known[scalar] if scalar else dtype.type(0) for dtype, scalar, _, _ in slots]
    operands = [known[row] if row else blank[dtype] for dtype, _, row, _ in slots]
    outputs = lax.reduce_window(operands, scalars, reducer, (1,), (1,), "VALID")
    by_node = {slot[3]: row for slot, row in zip(slots, outputs, strict=True)}
    return [by_node[node] for node in wanted]


@functools.cache
def can_fuse() -> bool:
    """Whether this XLA applies a reducer as `_fused` needs: its specification leaves that open."""
    if jax.default_backend() != "cpu":
        return False  # The other back ends fuse many outputs unaided.

    def probe(scalar: Array, row: Array) -> list[Array]:
        def reducer(scalars: list[Array], elements: list[Array]) -> list[Array]:
            return [scalars[0] - 2 * elements[1], scalars[1] * elements[0] + 1]

        return lax.reduce_window([row, row + 1], [scalar, scalar + 1], reducer, (1,), (1,), "VALID")

    row = np.arange(64.0)
    with on_host():
        return np.array_equal(jax.jit(probe)(3.0, row), [1 - 2 * row, 4 * row + 1])
