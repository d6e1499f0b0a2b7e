"""Telling values from JAX's tracers, so that plain calls can stay on the host."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.core import Tracer

from jaxeos.kernels.devices import is_on_accelerator

_Value = TypeVar("_Value")
_ROUTINE = "_with_slow_"
_reading, _readings = jax.make_user_context(default_value=None), itertools.count()


def is_traced(*trees: Any) -> bool:
    return any(isinstance(leaf, Tracer) for leaf in jax.tree.leaves(trees))


def stays_with_jax(value: Any) -> bool:
    return isinstance(value, Tracer) or is_on_accelerator(value)


def is_zero(value: Any) -> bool:
    """Known to be, which a traced value never is."""
    return not is_traced(value) and not np.any(value)


def array_module(*trees: Any) -> ModuleType:
    """NumPy for plain values: `jax.numpy` would compile each operation for each new shape."""
    return jnp if any(map(stays_with_jax, jax.tree.leaves(trees))) else np


@contextlib.contextmanager
def staging() -> Iterator[None]:
    """Trace or compile apart from any trace of the user's, and whatever their strict flags."""
    with jax.core.eval_context(), jax.disable_jit(False), jax.debug_nans(False), lenient():
        yield


@contextlib.contextmanager
def lenient() -> Iterator[None]:
    """Our arrays broadcast and mix their types as NumPy's do, even if the user's may not."""
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        yield


def routine(function: Callable[..., _Value]) -> Callable[..., _Value]:
    """`jit` for a function that kernels call in many places, and may compile only once.

    Its first argument holds what changes seldom, and so is worth computing with ahead of a loop.
    """

    @functools.cache
    def traced(count: int) -> Callable[..., _Value]:
        named = functools.wraps(function)(lambda *args: function(*args))
        named.__name__ = f"{function.__name__}{_ROUTINE}{count}"
        return jax.jit(named)

    return lambda slow, *fast: traced(len(jax.tree.leaves(slow)))(slow, *fast)


def slow_arguments(name: str) -> int | None:
    """How many a `routine` has, from the name of its call. Any count gives the right result."""
    count = name.partition(_ROUTINE)[2]
    return int(count) if count.isdigit() else None


def afresh() -> Any:
    """A context in which JAX remembers no function that it has traced, such as a branch."""
    return _reading(next(_readings))


def constant(tree: Any) -> Any:
    """`stop_gradient` that leaves plain values alone."""
    return jax.tree.map(
        lambda leaf: jax.lax.stop_gradient(leaf) if isinstance(leaf, Tracer) else leaf, tree
    )


def require_float64() -> None:
    if not jax.config.read("jax_enable_x64"):
        raise RuntimeError(
            "jaxeos needs float64, but JAX's 64-bit mode has been turned off. "
            'Turn it on again with jax.config.update("jax_enable_x64", True).'
        )
