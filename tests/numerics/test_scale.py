"""Slabs, devices, machines, and lowering for a GPU."""

import os
import socket
import subprocess
import sys

import jax
import numpy as np
import pytest

import jaxeos as jx
from jaxeos.kernels import emit
from jaxeos.numerics import grid
from tests.fluids import ROOT, co2_pentane

TEMPERATURES = np.linspace(220, 465, 100_001)


def checksum():
    result = jx.saturation(jx.model("pr", "pentane"), T=TEMPERATURES)
    return repr(float(result.P @ result.T))


def start(*arguments, **variables):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | variables
    return subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.PIPE, text=True, env=environment
    )


def test_slabs_change_nothing(monkeypatch):
    model, T = jx.model("pr", "pentane"), np.broadcast_to(TEMPERATURES[::100], (3, 1001))
    whole = jx.saturation(model, T=T)
    monkeypatch.setattr(grid, "SLAB_POINTS", 700)
    assert (jx.saturation(model, T=T).P == whole.P).all()


def test_several_devices_share_a_grid_and_give_the_same_answer():
    script = (
        "from tests.numerics.test_scale import *; from jaxeos.kernels import blocks;"
        "used = set(); original = blocks._Runner.executable;"
        "blocks._Runner.executable = lambda self, device: used.add(device) or "
        "original(self, device);"
        "print(checksum(), len(used))"
    )
    with start("-c", script, JAX_NUM_CPU_DEVICES="3") as process:
        assert process.communicate(timeout=300)[0].split() == [checksum(), "3"]


def test_two_processes_on_loopback_give_the_same_answer():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    processes = [start(ROOT / "examples" / "distributed.py", address, "2", rank) for rank in "01"]
    try:
        for process in processes:
            assert f"100001 points, checksum {checksum()}" in process.communicate(timeout=300)[0]
    finally:
        for process in processes:
            process.kill()


SOLVERS = {
    "state": lambda model, v: jx.state(model, [0.3, 0.7], T=v, P=1e6).rho,
    "saturation": lambda _, v: jx.saturation(jx.model("pr", "pentane"), T=v).P,
    "bubble": lambda model, v: jx.bubble_point(model, [0.3, 0.7], T=v).P,
    "dew": lambda model, v: jx.dew_point(model, [0.3, 0.7], P=v).T,
    "critical": lambda model, v: jx.critical_point(model, v.reshape(-1, 2)).T,
    "stability": lambda model, v: jx.stability(model, [0.3, 0.7], T=v, P=1e6).distance,
    "flash": lambda model, v: jx.flash(model, [0.3, 0.7], T=v, P=1e6).h,
    "enthalpy flash": lambda model, v: jx.flash(model, [0.3, 0.7], H=v, P=1e6).T,
}


@pytest.mark.parametrize("name", SOLVERS)
def test_lowers_for_cuda_with_no_call_to_the_host(name, monkeypatch):
    model = co2_pentane()
    monkeypatch.setattr(emit, "can_fuse", lambda: False)
    exported = jax.export.export(jax.jit(lambda v: SOLVERS[name](model, v)), platforms=["cuda"])
    text = exported(jax.ShapeDtypeStruct((256,), np.float64)).mlir_module()
    assert "stablehlo.while" in text
    assert "custom_call" not in text
    assert "callback" not in text
