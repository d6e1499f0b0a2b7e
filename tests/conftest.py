import gc
import os
import tempfile

import jax
import pytest
from hypothesis import settings

from jaxeos.kernels.compiler import machine
from jaxeos.kernels.cuda import simulated
from jaxeos.kernels.cuda.card import all_cards

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    # Workers and the commands that tests start share what any of them compiles.
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ["JAXEOS_CACHE"] = os.environ.get("JAXEOS_TEST_CACHE", folder.name)
    os.environ["MPLBACKEND"] = "agg"
    # The suite's time is nearly all tracing and compiling, and these two shorten it.
    gc.set_threshold(100_000)
    os.environ.setdefault("XLA_FLAGS", "--xla_backend_optimization_level=0")


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def card(monkeypatch):
    """A simulated one, which takes every call."""
    monkeypatch.setenv("JAXEOS_KERNELS", "cuda")
    earlier = list(all_cards())
    simulated.install()
    yield all_cards()[0]
    all_cards()[:] = earlier


@pytest.fixture(
    params=["llvm", *(pytest.param(own, marks=pytest.mark.slow) for own in ("cuda", "xla"))]
)
def back_end(request, monkeypatch):
    if request.param == "cuda":
        request.getfixturevalue("card")
    monkeypatch.setenv("JAXEOS_KERNELS", request.param)


@pytest.fixture
def compilations(monkeypatch):
    """A list that grows by one with each kernel loaded, and with each compilation by XLA."""
    seen, load = [], machine.load

    def listen(event, *_, **__):
        if event.endswith("jaxpr_to_mlir_module_duration"):
            seen.append(event)

    monkeypatch.setattr(machine, "load", lambda code: seen.append("kernel") or load(code))
    jax.monitoring.register_event_duration_secs_listener(listen)
    yield seen
    jax.monitoring.unregister_event_duration_listener(listen)
