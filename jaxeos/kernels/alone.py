"""Run a program on a single point, as one scalar function.

XLA sets up a buffer for every operation of a block's kernels at each call, which takes as
long as some hundreds of points. This form has no such cost, and compiles sooner.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.experimental.xla_metadata import set_xla_metadata

from jaxeos.kernels.compiler import compiler_options
from jaxeos.kernels.emit import evaluate
from jaxeos.kernels.program import Program, split_columns
from jaxeos.kernels.tracing import on_host


def can_run_alone(program: Program) -> bool:
    return program.graph is not None and jax.default_backend() == "cpu"


def run_alone(program: Program, args: Sequence[Any]) -> list[Any]:
    inputs = np.concatenate([np.asarray(arg) for arg in args], axis=None, dtype=float)
    table: Any = np.asarray(_compiled(program)(inputs))[None]
    return split_columns(table, program.outputs)


@functools.cache
def _compiled(program: Program) -> Callable[..., Array]:
    assert program.graph is not None
    inputs, outputs = program.graph

    @jax.jit
    def scalars(vector: Array) -> Array:
        pairs = zip(inputs, jnp.unstack(vector), strict=True)
        known = {node: value.astype(node.dtype) for node, value in pairs}
        return jnp.stack([value.astype(float) for value in evaluate(outputs, known, ())])

    def whole(vector: Array) -> Array:
        # XLA emits a call with these marks as one function, loops and all.
        return set_xla_metadata(scalars(vector), xla_cpu_small_call="true", inlineable="false")

    with on_host():
        lowered = jax.jit(whole).lower(jax.ShapeDtypeStruct((len(inputs),), np.float64))
    return lowered.compile(compiler_options(one_point=True))
