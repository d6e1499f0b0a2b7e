"""Launch a kernel from inside a compiled JAX function, on XLA's own buffers and in its stream."""

import functools
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jax import Array
from jax.experimental.buffer_callback import buffer_callback

from jaxeos.kernels import native
from jaxeos.kernels.cuda import pieces
from jaxeos.kernels.cuda.card import Card
from jaxeos.kernels.grids import Grid
from jaxeos.kernels.ordering import order_on_device
from jaxeos.kernels.program import Program


def call(
    cards: Sequence[Card],
    program: Program,
    numbers: Array,
    points: Sequence[Array],
    redo: Sequence[Array],
) -> list[Array]:
    """`redo` is empty, or the marks and then the results so far."""
    count, room = len(points[0]), 0
    for card in cards:
        with card.attempt():
            room = card.scratch_bytes(card.kernel(program), count, pieces.SCRATCH_SHARE)
    order = order_on_device(points if program.is_uneven else [], count, *redo[:1])
    results = [jax.ShapeDtypeStruct((room,), np.uint8), *program.results_for(count)]
    in_place = {2 + len(points) + number: 1 + number for number in range(len(redo) - 1)}
    callback = functools.partial(_callback, cards, program)
    launch = buffer_callback(callback, results, input_output_aliases=in_place)
    return launch(numbers, order, *points, *redo[1:])[1:]


def _callback(
    cards: Sequence[Card], program: Program, context: Any, results: Any, *buffers: Any
) -> None:
    numbers, order, *inputs = buffers[: 2 + len(program.point_inputs)]
    scratch, *outputs = results
    card = _owner(cards, order)
    driver, count = card.driver, order.shape[0]
    stream = driver.stream_of(context)
    with driver.current():
        if not card.is_checked:
            rows = pieces.checked_rows(count)
            few = [np.stack([_row(card, stream, array, row) for row in rows]) for array in inputs]
            pieces.check(card, program, _fetched(card, stream, numbers), few)
        with card.attempt():
            if not card.has_failed:
                addresses = map(driver.address_of, (numbers, scratch, order, *inputs, *outputs))
                card.launch(program, stream, count, scratch.shape[0], list(addresses))
                return
        _through_host(card, stream, program, numbers, order, inputs, outputs)


def _owner(cards: Sequence[Card], buffer: Any) -> Card:
    ordinal = buffer.__dlpack_device__()[1]
    return next((at for at in cards if at.device.local_hardware_id == ordinal), cards[0])


def _fetched(card: Card, stream: int, buffer: Any) -> np.ndarray:
    return _filled(card, stream, np.empty(buffer.shape, buffer.dtype), buffer, 0)


def _row(card: Card, stream: int, buffer: Any, row: int) -> np.ndarray:
    array = np.empty(buffer.shape[1:], buffer.dtype)
    return _filled(card, stream, array, buffer, int(row) * array.nbytes)


def _filled(card: Card, stream: int, array: np.ndarray, buffer: Any, start: int) -> np.ndarray:
    driver = card.driver
    driver.copy(array.ctypes.data, driver.address_of(buffer) + start, array.nbytes, stream)
    driver.wait(stream)
    return array


def _through_host(
    card: Card,
    stream: int,
    program: Program,
    numbers: Any,
    order: Any,
    inputs: Sequence[Any],
    outputs: Sequence[Any],
) -> None:
    """The CPU solves the points, for a card that can still copy."""
    fetch, driver = functools.partial(_fetched, card, stream), card.driver
    marks = np.isin(np.arange(order.shape[0]), fetch(order))
    grid = Grid(list(map(fetch, inputs)), list(map(fetch, outputs)), marks.shape, marks)
    native.run(program, fetch(numbers), grid)
    for buffer, array in zip(outputs, grid.outputs, strict=True):
        driver.copy(driver.address_of(buffer), array.ctypes.data, array.nbytes, stream)
    driver.wait(stream)
