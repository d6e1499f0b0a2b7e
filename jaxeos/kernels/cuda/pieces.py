"""Run a grid of host arrays on the cards, a piece at a time.

Several threads each send a piece, wait for it and fetch it, so copies run beside the work.
"""

import contextlib
import ctypes
import math
import queue
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxeos.kernels import grids, native
from jaxeos.kernels.cuda.card import Card
from jaxeos.kernels.grids import Grid
from jaxeos.kernels.ordering import in_z_order
from jaxeos.kernels.program import Program

# On each card. Smaller or more pieces leave the threads waiting for the interpreter.
PIECE_BYTES, PIECES_AT_ONCE = 2**25, 8
FEWEST_IN_PIECE = 2**14  # Points, which fill half of a large card.
SCRATCH_SHARE = 1 / 8  # Of a card's memory, for all of them. JAX keeps three quarters for itself.
ALIGNMENT = 256
# The first points are compared with the CPU's. One beside a phase boundary may differ by rounding.
CHECKED_POINTS, SAME, MOST_DIFFERING = 32, 1e-4, 1 / 8


class _Channel(NamedTuple):
    """A stream, with room for one piece on the host and on the card."""

    stream: int
    pinned: np.ndarray
    address: int


def run(cards: Sequence[Card], program: Program, numbers: np.ndarray, grid: Grid) -> None:
    """As `native.run`. The CPU takes over the pieces of a card that fails."""
    if grid.marks is not None:
        marked = grid.gathered()
        run(cards, program, numbers, marked)
        grid.scatter(marked)
        return
    for card in (card for card in cards if not card.is_checked):
        check(card, program, numbers, grid.inputs_at(checked_rows(grid.size)))
    threads = min(grids.cores(), PIECES_AT_ONCE * len(cards))
    room = PIECE_BYTES - ALIGNMENT * (1 + len(grid.inputs) + len(grid.outputs))
    fitting = room // (np.dtype(np.int32).itemsize + program.point_bytes)
    size = min(fitting, max(math.ceil(grid.size / threads), FEWEST_IN_PIECE))
    with contextlib.ExitStack() as held:
        sent = [_sent(card, program, numbers, held) for card in cards]

        def run_piece(number: int, piece: Grid) -> None:
            card, address = cards[number % len(cards)], sent[number % len(cards)]
            with card.attempt():
                if not card.has_failed:
                    return _run_piece(card, program, address, piece)
            return native.run(program, numbers, piece)

        grids.share_out(run_piece, list(enumerate(grid.blocks(size))), threads)


def checked_rows(count: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, CHECKED_POINTS)).astype(int)


def check(card: Card, program: Program, numbers: np.ndarray, inputs: list[np.ndarray]) -> None:
    """Solve a few points on the card and on the CPU, and give the card up if they differ."""
    count = len(inputs[0])
    found, expected = (Grid(inputs, program.blank(count), (count,)) for _ in range(2))
    native.run(program, numbers, expected)
    with card.attempt(), contextlib.ExitStack() as held:
        address = _sent(card, program, numbers, held)
        if not card.has_failed:
            _run_piece(card, program, address, found)
            if (differing := _differing(found, expected)) > MOST_DIFFERING * count:
                card.give_up(f"{differing} of its first {count} points differ from the CPU's")
    card.is_checked = True


def _differing(found: Grid, expected: Grid) -> int:
    ours, theirs = (
        np.hstack([array.reshape(grid.size, -1) for array in grid.outputs], dtype=float)
        for grid in (found, expected)
    )
    # Where a search has failed, rounding decides what it was left with.
    has_failed = np.isnan(theirs).any(1, keepdims=True)
    is_close = np.isclose(ours, theirs, rtol=SAME, atol=SAME)
    agrees = np.where(has_failed, np.isnan(ours).any(1, keepdims=True), is_close)
    return int(np.count_nonzero(~agrees.all(1)))


def _sent(card: Card, program: Program, numbers: np.ndarray, held: contextlib.ExitStack) -> int:
    """The address of a copy of the numbers on the card, which lasts as long as `held`."""
    with card.attempt():
        if not card.has_failed:
            card.kernel(program)  # Here, so that Ctrl-C can stop the wait.
            address = held.enter_context(_memory(card, numbers.nbytes))
            with card.driver.current(), _channel(card) as channel:
                card.driver.copy(address, numbers.ctypes.data, numbers.nbytes, channel.stream)
                card.driver.wait(channel.stream)
            return address
    return 0


@contextlib.contextmanager
def _memory(card: Card, size: int) -> Iterator[int]:
    if not size:
        yield 0
        return
    with card.driver.current():
        address = card.driver.allocate(size)
    try:
        yield address
    finally:
        with card.attempt(), card.driver.current():
            card.driver.free(address)


@contextlib.contextmanager
def _channel(card: Card) -> Iterator[_Channel]:
    """Pinning memory is slow, so a channel is kept for later pieces."""
    driver = card.driver
    try:
        channel = card.idle_channels.get_nowait()
    except queue.Empty:
        pinned = (ctypes.c_uint8 * PIECE_BYTES).from_address(driver.allocate_pinned(PIECE_BYTES))
        channel = _Channel(driver.new_stream(), np.asarray(pinned), driver.allocate(PIECE_BYTES))
    try:
        yield channel
    finally:
        card.idle_channels.put(channel)


def _run_piece(card: Card, program: Program, numbers: int, piece: Grid) -> None:
    """Its order, inputs and outputs lie one after another, alike on the host and on the card."""
    driver, count = card.driver, piece.size
    room = card.scratch_bytes(card.kernel(program), count, SCRATCH_SHARE / PIECES_AT_ONCE)
    with driver.current(), _channel(card) as channel, _memory(card, room) as scratch:
        host, stream = channel.pinned.ctypes.data, channel.stream
        kinds = [np.empty((), np.int32), *program.point_inputs, *program.outputs.values()]
        starts, (order, *arrays) = _laid_out(channel.pinned, piece.shape, kinds)
        given, found = arrays[: len(piece.inputs)], arrays[len(piece.inputs) :]
        for array, values in zip(given, piece.inputs, strict=True):
            array[...] = values
        points = np.arange(count)
        if program.is_uneven:
            points = in_z_order(points, [array.reshape(count, -1) for array in given])
        order.reshape(-1)[:] = points
        driver.copy(channel.address, host, starts[1 + len(given)], stream)
        addresses = [channel.address + start for start in starts[:-1]]
        card.launch(program, stream, count, room, [numbers, scratch, *addresses])
        wanted = [
            (output, array)
            for output, array in zip(piece.outputs, found, strict=True)
            if isinstance(output, np.ndarray)
        ]
        for _, array in wanted:
            start = array.ctypes.data - host
            driver.copy(host + start, channel.address + start, array.nbytes, stream)
        driver.wait(stream)
        for output, array in wanted:
            output[...] = array


def _laid_out(
    memory: np.ndarray, shape: tuple[int, ...], kinds: Sequence[Any]
) -> tuple[list[int], list[np.ndarray]]:
    """An array of each kind for every point. Also where each starts, and where the last ends."""
    starts, arrays = [0], []
    for kind in kinds:
        arrays.append(np.ndarray(shape + kind.shape, kind.dtype, memory, starts[-1]))
        starts.append(starts[-1] + math.ceil(arrays[-1].nbytes / ALIGNMENT) * ALIGNMENT)
    return starts, arrays
