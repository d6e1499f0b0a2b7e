"""From a family and the numbers given for it to all that its equation needs."""

import functools
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.kernels.fingerprint import Frozen
from jaxeos.kernels.pointwise import NOTHING, Fields, pointwise
from jaxeos.kernels.tracing import is_traced
from jaxeos.models.family import Family, Parameters, Traces

Choices = tuple[tuple[str, Any], ...]

_KNOWN, _DERIVED = "known ", "derived "
_traced: weakref.WeakKeyDictionary[Family, dict[Any, Any]] = weakref.WeakKeyDictionary()


class Resolution(NamedTuple):
    known: Fields  # The constants and parameters, with the defaults filled in.
    derived: Fields  # What the family makes of them for its equation.


def resolve(family: Family, given: Fields) -> Resolution:
    function = derivation(family, given)
    return split_derivation(
        _staged(function, given) if is_traced(given) else pointwise(function, NOTHING, given, ())
    )


def traces(family: Family, choices: Choices, count: int, derived: Fields, others: Fields) -> Traces:
    """For `count` of the components, and with `others` for the family's pairs and tables."""

    def trace() -> Traces:
        values = {
            name: np.zeros(value.shape and (count, *value.shape[1:]))
            for name, value in derived.items()
        }
        return Traces.of(family.functions, dict(choices), values | others)

    return _remembered(family, (choices, count, _shapes(others)), trace)


def derivation(family: Family, given: Fields) -> Frozen:
    """A function of `(None, given)`, whose result `split_derivation` takes."""
    return _remembered(
        family, _shapes(given), lambda: Frozen(functools.partial(_derive, family), None, given)
    )


def split_derivation(found: Fields) -> Resolution:
    known, derived = (
        {name.removeprefix(kind): value for name, value in found.items() if name.startswith(kind)}
        for kind in (_KNOWN, _DERIVED)
    )
    return Resolution(known, derived)


def forget(family: Family) -> None:
    """Have the family's functions read again, with whatever variables they use."""
    _traced.pop(family, None)


def _shapes(arrays: Fields) -> tuple[Any, ...]:
    return tuple((name, value.shape) for name, value in arrays.items())


def _remembered(family: Family, key: Any, trace: Callable[[], Any]) -> Any:
    traced = _traced.setdefault(family, {})
    if key not in traced:
        traced[key] = trace()
    return traced[key]


@functools.partial(jax.jit, static_argnums=0)
def _staged(function: Frozen, given: Fields) -> Fields:
    return function(None, given)


def _derive(family: Family, _: None, given: dict[str, Array]) -> dict[str, Array]:
    known = {name: jnp.asarray(value, float) for name, value in family.settings.items()} | given
    count = next(len(value) for value in given.values() if value.ndim)
    for name, default in family.parameters.items():
        if name not in known:
            value = default(Parameters(**known)) if callable(default) else default
            shape = (count, family.columns[name]) if name in family.columns else (count,)
            known[name] = jnp.broadcast_to(jnp.asarray(value, float), shape)
    derived = {"Tc": known.get("Tc"), **family.derive(Parameters(**known))}
    return {_KNOWN + name: value for name, value in known.items()} | {
        _DERIVED + name: jnp.asarray(value, float) for name, value in derived.items()
    }
