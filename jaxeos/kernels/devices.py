"""JAX's devices, and the user's say in where kernels run."""

import functools
import os
from typing import Any

import jax
from jax.core import Tracer

_CHOICES = ("auto", "llvm", "cuda", "xla")
# As it does for a GPU. Without this, XLA computes a value anew for each result that needs it.
_FUSE_OUTPUTS = "xla_cpu_use_multi_output_fusion,xla_cpu_disable_loop_unrolling"


def choice() -> str:
    word = os.environ.get("JAXEOS_KERNELS") or "auto"
    if word not in _CHOICES:
        raise ValueError(f"JAXEOS_KERNELS must be auto, cuda, llvm or xla, not {word!r}.")
    return word


def tune_xla() -> None:
    """XLA reads this option only from the environment, and only when it starts."""
    flags, option = os.environ.get("XLA_FLAGS", ""), "--xla_backend_extra_options="
    if os.environ.get("JAXEOS_KERNELS") == "xla" and option not in flags:
        os.environ["XLA_FLAGS"] = f"{flags} {option}{_FUSE_OUTPUTS}".strip()


@functools.cache
def accelerators() -> list[Any]:
    return [device for device in jax.local_devices() if device.platform != "cpu"]


def is_on_accelerator(value: Any) -> bool:
    if not isinstance(value, jax.Array) or isinstance(value, Tracer):
        return False
    return not value.devices().isdisjoint(accelerators())
