"""Devices, machines, and lowering for a GPU."""

import os
import socket
import subprocess
import sys

import jax
import numpy as np
import pytest

import jaxeos as jx
from tests.fluids import ROOT, co2_pentane

pytestmark = pytest.mark.slow

TEMPERATURES = np.linspace(220, 465, 100_001)


def checksum():
    result = jx.saturation(jx.model("pr", "pentane"), T=TEMPERATURES)
    return repr(float(result.P @ result.T))


def start(*arguments, **variables):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | variables
    return subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.PIPE, text=True, env=environment
    )


def test_several_devices_share_a_grid_and_give_the_same_answer():
    script = (
        "from tests.numerics.test_scale import *; used, put = set(), jax.device_put;"
        "jax.device_put = lambda arrays, device: used.add(device) or put(arrays, device);"
        "print(checksum(), len(used))"
    )
    with start("-c", script, JAX_NUM_CPU_DEVICES="3", JAXEOS_KERNELS="xla") as process:
        total, devices = process.communicate(timeout=300)[0].split()
    assert (float(total), devices) == (pytest.approx(float(checksum()), rel=1e-13), "3")


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


def outputs_of(processes):
    try:
        return [process.communicate(timeout=300)[0] for process in processes]
    finally:
        for process in processes:
            process.kill()


def test_two_processes_on_loopback_give_the_same_answer():
    script, address = ROOT / "examples" / "distributed.py", free_address()
    for output in outputs_of([start(script, address, "2", rank) for rank in "01"]):
        assert f"100001 points, checksum {checksum()}" in output


DISAGREEING = """
import sys, jax, numpy as np, jaxeos as jx
rank = int(sys.argv[2])
jax.distributed.initialize(sys.argv[1], 2, rank)
model, T = jx.model("pr", "pentane"), np.linspace(300, 400, 20_000)
for model, T in [(model, T + rank), (model.replace(omega=0.2 + rank / 10), T), (model, T[rank:])]:
    try:
        jx.saturation(model, T=T)
    except ValueError as error:
        print(error)
"""


def test_processes_that_pass_different_inputs_are_told_so():
    address = free_address()
    for output in outputs_of([start("-c", DISAGREEING, address, rank) for rank in "01"]):
        assert output.count("Process 1 has another model or other inputs") == 3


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
def test_lowers_for_cuda_with_no_call_to_the_host(name):
    model = co2_pentane()
    exported = jax.export.export(jax.jit(lambda v: SOLVERS[name](model, v)), platforms=["cuda"])
    text = exported(jax.ShapeDtypeStruct((256,), np.float64)).mlir_module()
    assert "stablehlo.while" in text
    assert "custom_call" not in text
    assert "callback" not in text
