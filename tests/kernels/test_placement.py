"""Which calls go to a GPU, with two of the CPU's devices standing in for two of those."""

import os
import subprocess
import sys
import time

import pytest

from jaxeos.kernels import waiting
from tests.fluids import ROOT

SIMULATED = """
import jax, numpy as np, pytest, jaxeos as jx
from jaxeos.kernels import devices, grids, xla
from jaxeos.kernels.cuda.card import Card, all_cards
from jaxeos.kernels.cuda.simulated import SimulatedDriver

host, *others = jax.devices()
grids.cores = lambda: 2
all_cards(), devices.accelerators().extend(others)
model, T = jx.model("pr", "pentane"), np.linspace(250, 460, 400_000)
expected = jx.saturation(model, T=T[::1000]).P
jx.envelope(jx.model("pr", ["methane", "ethane"]), [1, 1])

# They are not NVIDIA's, so XLA runs them, and says so.
places, compiled = set(), xla._compiled
xla._compiled = lambda *args: places.add(args[2]) or compiled(*args)
with pytest.warns(RuntimeWarning, match="XLA runs the solvers"):
    many = jx.saturation(model, T=T)
assert places == {0, 1}
assert type(many.P) is np.ndarray
np.testing.assert_allclose(many.P[::1000], expected, rtol=1e-10)

cards = all_cards()
cards += [Card(device, SimulatedDriver()) for device in others]
np.testing.assert_allclose(jx.saturation(model, T=T).P[::1000], expected, rtol=1e-10)
assert all(card.launches for card in cards)

for stride in (1, 10_000):
    there = jx.saturation(model, T=jax.device_put(T[::stride], others[1]))
    assert there.P.devices() == there.status.devices() == {others[1]}
    np.testing.assert_allclose(there.P, many.P[::stride], rtol=1e-10)
there = jx.state(model, T=jax.device_put(T[:9], others[0]), P=1e5)
assert there.lnphi.devices() == {others[0]}
"""


def run(*arguments, **variables):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "JAXEOS_KERNELS": ""} | variables
    return subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True
    )


@pytest.mark.slow
def test_grids_go_to_the_devices_and_small_calls_do_not():
    done = run("-W", "error::RuntimeWarning", "-c", SIMULATED, JAX_NUM_CPU_DEVICES="3")
    assert done.returncode == 0, done.stderr


class Program:
    title = "the flash"


@pytest.mark.parametrize(("is_terminal", "count"), [(True, 1), (False, 0)])
def test_a_long_wait_is_named_once_on_a_terminal(is_terminal, count, monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setattr(waiting, "SILENT", 0)
    monkeypatch.setattr(waiting, "LEAST_NAMED", 0.01)
    program = Program()
    for _ in range(2):
        with waiting.compiling(program):
            time.sleep(0.3)
    assert capsys.readouterr().err.count("compiling the flash") == count
