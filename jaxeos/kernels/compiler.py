"""Options for XLA's CPU back end. Each is used only where this XLA knows it."""

import functools
from typing import Any

import jax

from jaxeos.kernels.tracing import on_host

# These take half of the time of a compilation, and `unroll` has tidied the loops already.
_IDLE_PASSES = (
    "while-loop-invariant-code-motion,simplify-while-loops,while-loop-trip-count-annotator,"
    "apply-xla-transforms"
)
_FOR_ROWS = {
    "xla_cpu_prefer_vector_width": 512,
    # The rest shorten compilation, and cost straight-line kernels nothing.
    "xla_disable_hlo_passes": _IDLE_PASSES,
    "xla_cpu_use_fusion_emitters": False,
    "xla_llvm_disable_expensive_passes": True,
}
# One point's arithmetic costs less than the call to it, so it is not worth optimising.
_FOR_ONE_POINT = {
    "xla_disable_hlo_passes": f"{_IDLE_PASSES},fusion,fusion-wrapper,algsimp,simplification",
    "xla_backend_optimization_level": 0,
}


@functools.cache
def compiler_options(one_point: bool = False) -> dict[str, Any]:
    options = _FOR_ROWS | _FOR_ONE_POINT if one_point else _FOR_ROWS
    return {name: value for name, value in options.items() if _is_accepted({name: value})}


def _is_accepted(options: dict[str, Any]) -> bool:
    try:
        with on_host():
            jax.jit(lambda: 0).lower().compile(options)
    except jax.errors.JaxRuntimeError:
        return False
    return jax.default_backend() == "cpu"
