"""Solvers among threads, child processes, signals and JAX's debugging modes."""

import gc
import logging
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxeos as jx
from jaxeos.kernels import native
from tests.fluids import ROOT, co2_pentane, light_pair

X, T = [0.3, 0.7], np.linspace(250, 480, 2000)


def test_threads_that_compile_and_solve_at_once():
    def solve(kij):
        model = jx.model("rk", light_pair().components, kij=kij)
        return jx.flash(model, X, T=T - 100, P=2e6).rho_liquid

    values = np.linspace(0, 0.1, 8)
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(solve, values))
    assert_array_equal(together, list(map(solve, values)))
    assert np.isfinite(together).all()


WORKERS = """
import multiprocessing, sys, warnings, numpy as np, jaxeos as jx

def solve(model):
    grid = jx.bubble_point(model, [0.3, 0.7], T=np.linspace(250, 480, 30_000))
    return np.nansum(grid.P) + jx.pxy(model, 300.0).P.sum() + jx.txy(model, 9e6).T.sum()

if __name__ == "__main__":
    warnings.simplefilter("ignore")  # JAX and Python warn of any fork.
    model = jx.model("pr", ["CO2", "pentane"], kij=0.11)
    jx.bubble_point(model, [0.3, 0.7], T=300)
    with multiprocessing.get_context(sys.argv[1]).Pool(2) as pool:
        print(*pool.map(solve, [model] * 2), solve(model))
"""


@pytest.mark.parametrize("method", ["fork", "spawn"])
@pytest.mark.slow
def test_multiprocessing_workers(method, scratch, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    (scratch / "workers.py").write_text(WORKERS)
    totals = subprocess.check_output([sys.executable, "workers.py", method], timeout=300).split()
    assert totals == 3 * totals[:1]
    assert float(totals[0]) > 0


def test_with_jit_disabled_and_with_nans_debugged():
    def pressure(kij):
        return jx.bubble_point(co2_pentane().replace(kij=kij), X, T=300).P

    with jax.disable_jit():
        found = jax.value_and_grad(pressure)(0.11)
    assert_allclose(found, jax.value_and_grad(pressure)(0.11), rtol=1e-12)
    with jax.debug_nans():
        assert pressure(0.11) == found[0]


@pytest.mark.slow
def test_under_jaxs_strict_settings_with_nothing_compiled():
    def volume(kij):
        return jx.flash(model.replace(kij=kij), X, T=300.0, P=1e6).v

    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        model = jx.model("vdw", ["CO2", "pentane"], lij=0.01, dkij_dT=1e-4)
        found = volume(0.1), *jax.jit(jax.value_and_grad(volume))(0.1)
    assert_allclose(found, [volume(0.1), *jax.value_and_grad(volume)(0.1)], rtol=1e-12)


@pytest.mark.slow
def test_a_grid_that_is_terminated_leaves_nothing_behind(scratch):
    arguments = "grid bubble CO2,pentane -z 0.3,0.7 -T 250:350:50000000 -o big.csv".split()
    start = f"import sys; sys.path.insert(0, {str(ROOT)!r}); import _jaxeos_command as c; c.main()"
    with subprocess.Popen([sys.executable, "-c", start, *arguments]) as process:
        while process.poll() is None and not any(scratch.iterdir()):
            time.sleep(0.05)
        process.terminate()
    assert process.returncode == 128 + signal.SIGTERM
    assert not any(scratch.iterdir())


@pytest.fixture
def ctrl_c():
    """A process that was started in the background ignores it, and so do its children."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.disable()  # An exception in one of its callbacks would be lost.
    yield
    gc.enable()
    signal.signal(signal.SIGINT, earlier)


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_stops_a_long_grid_within_a_few_blocks(monkeypatch):
    model, run, blocks = co2_pentane(), native._run_block, []
    jx.flash(model, X, T=300, P=1e6)

    def interrupted(*args):
        blocks.append(None)
        if len(blocks) == 3:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            time.sleep(0.05)
        run(*args)

    monkeypatch.setattr(native, "_run_block", interrupted)
    threads = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        jx.flash(model, X, T=T[:, None], P=np.linspace(1e5, 1e7, 5000))
    assert len(blocks) < 10**7 / native.LARGEST_BLOCK / 2
    assert threading.active_count() == threads


def test_a_fit_and_its_diagrams_need_nothing_of_xla(compilations, caplog):
    data = jx.read_vle(ROOT / "examples" / "co2_ethane.csv")
    with caplog.at_level(logging.INFO, "jaxeos"):
        model = jx.fit(jx.model("srk", ["CO2", "ethane"]), data).model
        assert len(jx.txy(model, 2e6)) > len(jx.pxy(model, 400)) == 0
        assert jx.envelope(model, X).closed
    assert set(compilations) <= {"kernel"}
    assert not caplog.text
