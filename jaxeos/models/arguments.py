"""Checking what users pass in, with messages that give the cause and the remedy."""

import difflib
from collections.abc import Iterable, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxeos.kernels.devices import is_on_accelerator
from jaxeos.kernels.pointwise import MEMBER
from jaxeos.kernels.tracing import is_traced
from jaxeos.numerics.grid import Fields, Shape, broadcast


def unknown(kind: str, name: Any, known: Iterable[str]) -> str:
    names = list(known)
    by_lower = {candidate.lower(): candidate for candidate in names}
    close = difflib.get_close_matches(str(name).lower(), by_lower, n=1)
    hint = f" Did you mean {by_lower[close[0]]!r}?" if close else ""
    return f"Unknown {kind}: {name!r}.{hint} The choices are {', '.join(names)}."


def one_of(name: str, value: Any, words: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in words:
        raise ValueError(unknown(name, value, words))
    return value


def exactly_one(**given: Any) -> tuple[str, Any]:
    present = [(name, value) for name, value in given.items() if value is not None]
    if len(present) != 1:
        got = " and ".join(name for name, _ in present) or "none"
        raise TypeError(
            f"Give exactly one of {' or '.join(f'{name}=' for name in given)}; got {got}."
        )
    return present[0]


def floats(name: str, value: Any) -> Any:
    if not isinstance(value, np.ndarray | float) and is_traced(value):
        return jnp.asarray(value, dtype=float)
    try:
        array = np.asarray(value)
        if array.dtype.kind in "fiu" or (array.dtype.kind == "O" and value is not None):
            return array.astype(float, copy=False)
    except (TypeError, ValueError):
        pass
    raise TypeError(
        f"{name} must be a number or a rectangular array of numbers in SI units, not {value!r}."
    )


def grid(
    count: int, label: str, amounts: Any, rows: Any = None, /, **scalars: Any
) -> tuple[Fields, Shape]:
    """Inputs broadcast over one grid, with the composition as `z`, and any `rows` of a stack."""
    if amounts is None and count > 1:
        raise TypeError(f"A mixture needs its composition: give {label}, with {count} amounts.")
    z = _where_it_is(label, [1.0] if amounts is None else amounts)
    if z.ndim == 0 or z.shape[-1] != count:
        hint = " For a binary from x1, use np.stack([x1, 1 - x1], axis=-1)." if count == 2 else ""
        raise ValueError(
            f"{label} has shape {z.shape}, but its last axis must have one amount for each of "
            f"the model's {count} components.{hint}"
        )
    given = {name: _where_it_is(name, value) for name, value in scalars.items()}
    return broadcast({"z": z}, given if rows is None else given | {MEMBER: rows})


def _where_it_is(name: str, value: Any) -> Any:
    return value.astype(float) if is_on_accelerator(value) else floats(name, value)


def finite(name: str, value: Any) -> Any:
    array = floats(name, value)
    if is_traced(array):
        return array
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, not {value!r}.")
    return read_only(array.copy())


def read_only(array: Any) -> Any:
    if isinstance(array, np.ndarray):
        array.flags.writeable = False
    return array


def scalar(name: str, value: Any) -> Any:
    array = finite(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be one number, not an array of shape {array.shape}.")
    return array
