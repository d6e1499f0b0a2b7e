"""Telling values from JAX's tracers, so that plain calls can stay on the host."""

import functools
from collections.abc import Callable
from contextlib import AbstractContextManager
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.core import Tracer


def is_traced(*trees: Any) -> bool:
    return any(isinstance(leaf, Tracer) for leaf in jax.tree.leaves(trees))


def array_module(*trees: Any) -> ModuleType:
    """NumPy for plain values: `jax.numpy` would compile each operation for each new shape."""
    return jnp if is_traced(*trees) else np


def on_host() -> AbstractContextManager[Any]:
    """Evaluate now, even inside a function that the user is tracing."""
    return jax.core.eval_context()


def constant(tree: Any) -> Any:
    """`stop_gradient` that leaves plain values alone."""
    return jax.tree.map(
        lambda leaf: jax.lax.stop_gradient(leaf) if isinstance(leaf, Tracer) else leaf, tree
    )


def host_jit(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jax.jit` that gives NumPy arrays, safe to keep, whenever its arguments are plain."""
    compiled = jax.jit(function)

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        if is_traced(args):
            return compiled(*args)
        with on_host():
            return jax.tree.map(np.asarray, compiled(*args))

    return call


def require_float64() -> None:
    if not jax.config.read("jax_enable_x64"):
        raise RuntimeError(
            "jaxeos needs float64, but JAX's 64-bit mode has been turned off. "
            'Turn it on again with jax.config.update("jax_enable_x64", True).'
        )
