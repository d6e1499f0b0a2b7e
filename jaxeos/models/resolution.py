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

_KNOWN, _DERIVED = "known ", "derived "
_traced: weakref.WeakKeyDictionary[Family, dict[Any, Any]] = weakref.WeakKeyDictionary()


class Resolution(NamedTuple):
    known: Fields  # The constants and parameters, with the defaults filled in.
    derived: Fields  # What the family makes of them for its equation.
    traces: Traces
    pure_traces: Traces  # For any one of the components.


def resolve(family: Family, choices: tuple[tuple[str, str], ...], given: Fields) -> Resolution:
    function = derivation(family, given)
    found = (
        _staged(function, given) if is_traced(given) else pointwise(function, NOTHING, given, ())
    )
    known, derived = split_derivation(found)

    def traces(count: int) -> Traces:
        values = {name: np.zeros((count,) * value.ndim) for name, value in derived.items()}
        return _remembered(
            family, (choices, count), lambda: Traces.of(family.functions, dict(choices), values)
        )

    return Resolution(known, derived, traces(len(given["Tc"])), traces(1))


def derivation(family: Family, given: Fields) -> Frozen:
    """A function of `(None, given)`, whose result `split_derivation` takes."""
    shapes = tuple((name, value.shape) for name, value in given.items())
    return _remembered(
        family, shapes, lambda: Frozen(functools.partial(_derive, family), None, given)
    )


def split_derivation(found: Fields) -> tuple[Fields, Fields]:
    known, derived = (
        {name.removeprefix(kind): value for name, value in found.items() if name.startswith(kind)}
        for kind in (_KNOWN, _DERIVED)
    )
    return known, derived


def forget(family: Family) -> None:
    """Have the family's functions read again, with whatever variables they use."""
    _traced.pop(family, None)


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
    for name, default in family.parameters.items():
        if name not in known:
            value = default(Parameters(**known)) if callable(default) else default
            known[name] = jnp.broadcast_to(jnp.asarray(value, float), known["Tc"].shape)
    derived = {"Tc": known["Tc"], **family.derive(Parameters(**known))}
    return {_KNOWN + name: value for name, value in known.items()} | {
        _DERIVED + name: jnp.asarray(value, float) for name, value in derived.items()
    }
