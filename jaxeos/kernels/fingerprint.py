"""Names for code that change whenever the code does, so that a cache can never serve it stale.

The package's own code is named by its source. A model may be the user's, and may read any
variable, so it is traced once and named by that trace, which is then what every solver runs.
"""

import functools
import hashlib
import itertools
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal, jaxpr_as_fun

from jaxeos.kernels.compiler import machine
from jaxeos.kernels.quotient import with_true_quotients
from jaxeos.kernels.tracing import staging

_PACKAGE, _JAX = Path(__file__).parents[1], Path(jax.__file__).parent / "_src"
# JAX's other derivative rules wrap functions of the user's.
_OWN_RULES = (_PACKAGE, _JAX / "numpy", _JAX / "scipy", _JAX / "nn", _JAX / "lax" / "other.py")
# A user's rule is read to this order, which the Hessian of a critical point needs.
HIGHEST_DERIVATIVE = 5
NEVER_TRACED = ("cli", "io", "io/tables", "plot")  # So an edit there leaves the cache as it is.
_LIBRARIES = ("jax", "jaxlib", "llvmlite", "numpy", "optax")
# An address in a description, as in Python's default one, holds for this process only.
_ADDRESS = " at 0x"


def _digest(*parts: str | bytes) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


# Read on import: a file that is edited later is not the code that runs.
_SOURCES = [
    hashlib.sha256(path.read_bytes()).digest()
    for path in sorted(_PACKAGE.rglob("*.py"))
    if path.parent.relative_to(_PACKAGE).as_posix() not in NEVER_TRACED
]


@functools.cache
def _setting() -> str:
    from importlib.metadata import version

    return _digest(*_SOURCES, *map(version, _LIBRARIES), sys.version, *machine.host())


def cache_key(description: str) -> str | None:
    """None for what cannot be recognised in another process."""
    return None if _ADDRESS in description or not _SOURCES else _digest(_setting(), description)


def describe(function: Callable[..., Any]) -> str:
    """The name of a frozen function or of one of this package, or else its address."""
    if isinstance(function, Frozen):
        return repr(function)
    name = f"{function.__module__}.{getattr(function, '__qualname__', '<object>')}"
    return name if name.startswith("jaxeos.") and "<" not in name else object.__repr__(function)


class Frozen:
    """A function as it is now, for arguments of these shapes. Equal ones compute the same."""

    def __init__(self, function: Callable[..., Any], *examples: Any) -> None:
        avals = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(np.shape(leaf), float), examples)
        with staging():  # A new function each time, since JAX remembers what it has traced.
            traced, outputs = jax.make_jaxpr(lambda *args: function(*args), return_shape=True)(
                *avals
            )
            copied = ClosedJaxpr(traced.jaxpr, [np.array(value) for value in traced.consts])
            self._jaxpr = with_true_quotients(copied)
            words = list(_words(self._jaxpr, HIGHEST_DERIVATIVE))
        self._outputs: Any = jax.tree.structure(outputs)
        words += [str(jax.tree.structure(avals)), str(self._outputs)]
        is_lasting = not any(_ADDRESS in word for word in words)
        self._name = _digest(*words) + ("" if is_lasting else f"{_ADDRESS} of this process")

    def __call__(self, *args: Any) -> Any:
        leaves = [jax.numpy.asarray(leaf, float) for leaf in jax.tree.leaves(args)]
        return self._outputs.unflatten(jaxpr_as_fun(self._jaxpr)(*leaves))

    def __repr__(self) -> str:
        return self._name

    def __hash__(self) -> int:
        return hash(self._name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Frozen) and self._name == other._name


def _words(item: Any, order: int) -> Iterator[str]:
    """All that decides what a jaxpr computes, with every bit of its constants."""
    if isinstance(item, ClosedJaxpr):  # In later releases of JAX, every jaxpr is closed.
        yield from _equations(item.jaxpr, order)
        yield from _words(tuple(map(np.asarray, item.consts)), order)
    elif isinstance(item, Jaxpr):
        yield from _equations(item, order)
    elif isinstance(item, tuple | list):
        yield f"{type(item).__name__} of {len(item)}"
        for part in item:
            yield from _words(part, order)
    elif isinstance(item, np.ndarray):
        yield f"{item.dtype} {item.shape} {item.tobytes().hex()}"
    elif hasattr(item, "debug_info"):
        name = str(item.debug_info.func_src_info).partition(" at ")[0]
        yield name if _is_known(item) else object.__repr__(item)
    else:
        yield repr(item)


def _equations(jaxpr: Jaxpr, order: int) -> Iterator[str]:
    numbers: dict[Any, int] = {}

    def variables(group: Any) -> Iterator[str]:
        yield f"{len(group)} variables"
        for var in group:
            yield str(var.aval)
            if isinstance(var, Literal):
                yield from _words(np.asarray(var.val), order)
            else:
                yield str(numbers.setdefault(var, len(numbers)))

    yield from variables([*jaxpr.constvars, *jaxpr.invars])
    for equation in jaxpr.eqns:
        yield equation.primitive.name
        yield from variables([*equation.invars, *equation.outvars])
        params = dict(equation.params)
        if "jvp_jaxpr_fun" in params and not _is_known(params["jvp_jaxpr_fun"]):
            params["jvp_jaxpr_fun"] = [_ADDRESS, *_users_rule(equation, order)]
        yield from _words(sorted(params.items()), order)
    yield from variables(jaxpr.outvars)


def _is_known(rule: Any) -> bool:
    """A custom derivative is no part of a trace. Ours and JAX's are known by their source."""
    place = str(rule.debug_info.func_src_info).partition(" at ")[2].rpartition(":")[0]
    return any(Path(place).is_relative_to(folder) for folder in _OWN_RULES)


def _users_rule(equation: Any, order: int) -> Iterator[str]:
    """JAX traces a rule when it is first needed, and keeps that trace. So it is needed now."""
    params = equation.params
    flags = (False, True) if params["symbolic_zeros"] else (False,)
    for zeros in itertools.product(flags, repeat=len(equation.invars) - params["num_consts"]):
        if order and not all(zeros):
            jaxpr, consts, _ = params["jvp_jaxpr_fun"].call_wrapped(*zeros)
            consts[:] = map(np.array, consts)  # The user's own arrays may be written to.
            yield _digest(*_words((jaxpr, consts), order - 1))
