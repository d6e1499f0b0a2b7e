"""Grids on simulated cards: their pieces, and what happens when a card fails."""

import ctypes

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from jaxeos.kernels import devices, grids, placement
from jaxeos.kernels.compiler.machine import MachineError
from jaxeos.kernels.cuda import pieces
from jaxeos.kernels.cuda.card import Card, all_cards
from jaxeos.kernels.cuda.simulated import SimulatedDriver
from jaxeos.kernels.ordering import order_on_device
from jaxeos.kernels.pointwise import Shared, pointwise
from tests.fluids import co2_pentane
from tests.kernels.mapping import mapped
from tests.kernels.test_cuda import programs_of

X = np.linspace(0.1, 3, 5000)


def decay(rate, x):
    return jnp.exp(-rate * x) / x


def plainly(x):
    return mapped(decay, [np.array(2.0)], x)


CALLS = {"plain": plainly, "jit": lambda x: np.asarray(jax.jit(lambda x: plainly(x))(x))}
EXPECTED = np.exp(-2 * X) / X


def test_two_cards_share_the_pieces_of_a_grid(card, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 2**13)
    all_cards().append(other := Card(card.device, SimulatedDriver()))
    assert_allclose(plainly(X), EXPECTED, rtol=1e-14)
    assert min(card.launches, other.launches) > 5


@pytest.mark.parametrize("how", CALLS)
def test_a_card_whose_first_points_are_wrong_is_given_up(how, card, monkeypatch):
    launch = card.driver.launch

    def spoil(function, blocks, threads, stream, *args):
        launch(function, blocks, threads, stream, *args)
        if len(args) > 1:
            ctypes.memset(args[-1], 0x40, 8 * args[0])

    monkeypatch.setattr(card.driver, "launch", spoil)
    with pytest.warns(RuntimeWarning, match="The CPU answers .* differ from the CPU's") as told:
        found = [CALLS[how](X) for _ in range(2)]
    assert len(told) == 1
    assert_allclose(found, [EXPECTED] * 2, rtol=1e-14)


@pytest.mark.parametrize("how", CALLS)
@pytest.mark.parametrize("step", ["assemble", "load", "launch", "allocate_pinned"])
def test_a_card_that_fails_is_given_up(step, how, card, monkeypatch):
    def fail(*_):
        raise MachineError("it is out of memory")

    monkeypatch.setattr(card.driver, "target", f"one that fails to {step}")
    monkeypatch.setattr(card.driver, step, fail)
    monkeypatch.setenv("JAXEOS_CACHE", "off")
    with pytest.warns(RuntimeWarning, match="The CPU answers .* since it is out of memory"):
        assert_allclose(CALLS[how](X), EXPECTED, rtol=1e-14)


def doubled(_, point):
    return {"x": 2 * point["x"]}


def test_a_launch_that_fails_later_redoes_only_the_marked_points(card, monkeypatch):
    def redo(x):
        return pointwise(doubled, Shared(None), {"x": x}, X.shape, redo=(x > 1, {"x": -x}))["x"]

    def fail(*_):
        raise MachineError("the card has gone")

    compiled, expected = jax.jit(redo), np.where(X > 1, 2 * X, -X)
    assert_allclose(compiled(X), expected)
    monkeypatch.setattr(card.driver, "launch", fail)
    with pytest.warns(RuntimeWarning, match="the card has gone"):
        assert_allclose(compiled(X), expected)


def test_the_order_on_a_device_puts_like_points_together_and_unmarked_ones_last():
    values = np.array([9.0, np.nan, 1.0, 5.0, 2.0, 8.0])
    marks = np.array([True, False, True, True, False, True])
    assert order_on_device([values], 6, marks).tolist() == [2, 3, 5, 0, -1, -1]


def test_a_call_moves_to_a_card_by_its_work_and_the_cores_at_hand(card, monkeypatch):
    def fewest(call, cores):
        *_, program = programs_of(call)
        monkeypatch.setattr(grids, "cores", lambda: cores)
        sizes = (2**power for power in range(28))
        return next((size for size in sizes if placement.is_worth_a_card(program, size)), np.inf)

    def flash():
        return jx.flash(co2_pentane(), [1, 1], T=300, P=1e6)

    def state():
        return jx.state(co2_pentane(), [1, 1], T=300, rho=100)

    monkeypatch.setenv("JAXEOS_KERNELS", "auto")
    monkeypatch.setattr(devices, "accelerators", lambda: [card.device])
    assert 1000 < fewest(flash, 2) < fewest(flash, 16) < 10**6
    assert fewest(state, 16) == np.inf  # It would take longer to copy than to compute.
    assert card.launches == 0


def test_asking_for_a_card_where_there_is_none(monkeypatch):
    monkeypatch.setenv("JAXEOS_KERNELS", "cuda")
    monkeypatch.setattr("jaxeos.kernels.cuda.card.all_cards", list)
    with pytest.raises(ValueError, match="no NVIDIA card"):
        plainly(X)
