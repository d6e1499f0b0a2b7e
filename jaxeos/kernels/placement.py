"""The one place that decides where a program runs: on the CPU, on the cards, or through XLA."""

import functools
import logging
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.kernels import devices, grids, native, xla
from jaxeos.kernels.cuda import card, pieces, staged
from jaxeos.kernels.grids import Grid
from jaxeos.kernels.program import Program, pick

# In seconds, as measured beside an H100. For each operation that `Kernel.work` counts: what it
# takes one core for a point of a grid, and one thread of a card for its only point.
CORE_OPERATION, THREAD_OPERATION = 1e-10, 4e-8
BYTE = 1e-10  # For each that goes to a card or comes back.
# A call that would save less is not worth the seconds that a card's kernel takes to compile.
LEAST_SAVING = 0.01
FEWEST_FOR_CARD = 256  # Fewer points never pay, so a small call need not work that out.


def run(
    program: Program,
    shared: Sequence[Any],
    numbers: np.ndarray,
    grid: Grid,
    uses_cards: bool = True,
) -> None:
    """On arrays of the host. `numbers` are the `shared` inputs, packed."""
    word = devices.choice()
    stays = not uses_cards or (word == "auto" and grid.size < FEWEST_FOR_CARD)
    if word == "xla" or program.kernel is None:
        xla.run(program, shared, grid)
    elif stays or not is_worth_a_card(program, grid.size):
        native.run(program, numbers, grid)
    elif card.all_cards():
        cards = [own for own in card.all_cards() if not own.has_failed]
        pieces.run(cards, program, numbers, grid) if cards else native.run(program, numbers, grid)
    else:
        _warn_of_xla(devices.accelerators()[0].platform)
        xla.run(program, shared, grid)


def is_worth_a_card(program: Program, count: int, is_there: bool = False) -> bool:
    """Whether these points are done sooner there, by what they cost to compute and to move."""
    word = devices.choice()
    if word == "cuda" and not card.all_cards():
        raise ValueError("JAXEOS_KERNELS is cuda, but JAX sees no NVIDIA card. Run: jaxeos gpu")
    if word != "auto":
        return word != "llvm" and count > 0
    if count < FEWEST_FOR_CARD or not devices.accelerators():
        return False
    if program.kernel is None:
        return True
    on_cores = count * program.kernel.work * CORE_OPERATION / grids.cores()
    saving = on_cores - program.kernel.work * THREAD_OPERATION
    moving = count * program.point_bytes * BYTE
    return saving + moving > 0 if is_there else saving - moving > LEAST_SAVING


def may_wait(program: Program, platform: str, is_exported: bool) -> bool:
    """Whether a compiled function is to call back to the host, so that no kernel is made yet."""
    is_at_hand = platform == "cpu" or bool(devices.accelerators())  # JAX's callbacks need that.
    return program.is_seldom and is_at_hand and not is_exported and devices.choice() != "xla"


def lowered(program: Program, platform: str, is_exported: bool) -> Callable[..., list[Array]]:
    """A function of the primitive's operands, for JAX to compile for this platform."""
    return functools.partial(_staged, program, _launcher(program, platform, is_exported), platform)


def _launcher(program: Program, platform: str, is_exported: bool) -> Callable[..., Any] | None:
    """None where XLA is to run the program."""
    if devices.choice() == "xla":
        return None
    if is_exported:  # It must run where this process's kernels are not.
        _note_export()
        return None
    cards = [own for own in card.all_cards() if own.driver.platform == platform]
    if platform == "cpu" and not (cards and devices.choice() == "cuda"):
        return native.call if program.kernel else None
    # With no card at hand, a function can be lowered for CUDA but will never run.
    if cards or (platform == "cuda" and not devices.accelerators()):
        return functools.partial(staged.call, cards) if program.kernel else None
    _warn_of_xla(platform)
    return None


def _staged(
    program: Program, launch: Callable[..., Any] | None, platform: str, *operands: Array
) -> list[Array]:
    shared, points, redo = program.parts(operands)
    if launch is None or not len(points[0]):
        return xla.staged(program, platform, shared, points, redo)
    numbers = native.pack(shared, pick(program.scopes, program.per_point, False), jnp)
    return launch(program, numbers, points, redo)


def _warn_of_xla(platform: str) -> None:
    message = f"Our kernels do not run on this {platform} device, so XLA runs the solvers, slowly."
    warnings.warn(message, RuntimeWarning, stacklevel=1)


@functools.cache
def _note_export() -> None:
    logging.getLogger("jaxeos").warning("Exported solvers run as XLA's operations, more slowly.")
