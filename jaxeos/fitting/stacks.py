"""Fitting every member of a stack to its own data."""

import contextlib
import dataclasses
import functools
import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from jaxeos.fitting.joint import fit_together
from jaxeos.fitting.measurements import DataWarning
from jaxeos.fitting.outcome import Fit, scalar_names
from jaxeos.fitting.system import System
from jaxeos.models import validity
from jaxeos.models.model import Model
from jaxeos.models.record import each_member, label_of
from jaxeos.models.stacking import shaped
from jaxeos.results import format_table

_FIGURES = ("objective", "n_points", "n_failed", "converged", "bic")


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class StackFit(Fit):
    """The fits of a stack. `result[3]` is one member's, and `model` the fitted stack.

    Each value, error and figure is an array of the stack's shape, but for the weights, which are
    common. `residuals`, `correlation` and `data` are lists. A member that could not be fitted is
    left as it was, with NaN for its values, and `refused` has the reason under its place.
    """

    fits: tuple[Fit, ...] = ()
    refused: dict[tuple[int, ...], str] = dataclasses.field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.model)

    def __getitem__(self, place: Any) -> Fit:
        return self.fits[np.arange(len(self.fits)).reshape(self.model.shape)[place]]

    @property
    def aad(self) -> dict[str, Any]:
        return _arrays([fit.aad for fit in self.fits], self.model)

    @property
    def mean_dy(self) -> Any:
        return np.reshape([fit.mean_dy for fit in self.fits], self.model.shape)

    def table(self) -> dict[str, np.ndarray]:
        columns: dict[str, Any] = {"system": [_label(fit.model) for fit in self.fits]}
        for name in scalar_names(self):
            columns |= {name: self.values[name], f"{name}_stderr": self.stderr[name]}
        columns |= {f"aad_{name}": values for name, values in self.aad.items()}
        columns |= {name: getattr(self, name) for name in ("mean_dy", *_FIGURES)}
        return {name: np.ravel(values) for name, values in columns.items()}

    def __repr__(self) -> str:
        heading = f"{label_of(self.model)} fitted to {len(self.fits)} systems"
        refusals = [f"{list(place)} was refused: {why}" for place, why in self.refused.items()]
        return "\n".join([heading, format_table(self.table()), *refusals])


def for_each(name: str, given: Any, model: Model, is_common: bool = False) -> list[Any]:
    """An argument with the stack's axes in front, as a flat list."""
    if is_common:
        return [given] * math.prod(model.shape)
    items = [given]
    for length in model.shape:
        for item in items:
            if not isinstance(item, list | tuple | np.ndarray) or len(item) != length:
                raise ValueError(
                    f"For a stack of shape {model.shape}, {name} must be a list with an entry for "
                    "each member."
                )
        items = [part for item in items for part in item]
    return items


def fit_stack(model: Model, system_of: Callable[[Model, int], System]) -> StackFit:
    """`system_of` takes a member and its number."""
    members, places = each_member(model), list(np.ndindex(model.shape))
    systems: dict[int, System] = {}
    fits: dict[int, Fit] = {}
    refused: dict[int, ValueError] = {}
    for at, member in enumerate(members):
        with _as_member(member, places[at], functools.partial(refused.__setitem__, at)):
            system = system_of(member, at)
            if system.has_weights:
                systems[at] = system
            else:
                fits[at] = system.fit()
    if len(refused) == len(members):  # The fault is then in the request.
        raise refused[0]
    if systems:
        fits = dict(zip(systems, fit_together(list(systems.values())), strict=True))
    common = {"weights": fits[min(fits)].model.weights} if systems else {}
    for at, reason in refused.items():
        message = f"{_heading(members[at], places[at])} could not be fitted. {reason}"
        validity.warn(message, DataWarning)
        fits[at] = _unfitted(members[at].replace(**common) if common else members[at])
    ordered = tuple(fits[at] for at in range(len(members)))
    return _gathered(model, ordered, {places[at]: str(why) for at, why in refused.items()}, common)


@contextlib.contextmanager
def _as_member(member: Model, place: Any, refuse: Callable[[ValueError], None]) -> Iterator[None]:
    """Warnings say whose they are, and a refusal stops no other fit."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            yield
        except ValueError as reason:
            refuse(reason)
    for warning in caught or ():
        validity.warn(f"{_heading(member, place)}: {warning.message}", warning.category)


def _label(member: Model) -> str:
    return " + ".join(component.name for component in member.components)


def _heading(member: Model, place: tuple[int, ...]) -> str:
    return f"Member {list(place)} ({_label(member)})"


def _unfitted(member: Model) -> Fit:
    return Fit(member, {}, {}, np.zeros((0, 0)), math.nan, 0, 0, False, {}, None)


def _arrays(each: list[dict[str, Any]], model: Model) -> dict[str, Any]:
    names = dict.fromkeys(name for own in each for name in own)
    return {
        name: np.reshape([own.get(name, math.nan) for own in each], model.shape) for name in names
    }


def _gathered(model: Model, fits: tuple[Fit, ...], refused: Any, common: Any) -> StackFit:
    fitted = shaped([fit.model for fit in fits], model.shape)
    fields: dict[str, Any] = {
        name: np.reshape([getattr(fit, name) for fit in fits], model.shape) for name in _FIGURES
    }
    fields |= {
        name: [getattr(fit, name) for fit in fits] for name in ("correlation", "residuals", "data")
    }
    for field in ("values", "stderr"):
        each = [getattr(fit, field) for fit in fits]
        scalars = [
            {name: own[name] for name in scalar_names(fit)}
            for fit, own in zip(fits, each, strict=True)
        ]
        fields[field] = _arrays(scalars, model) | {
            name: own[name] for own in each for name in common.keys() & own.keys()
        }
    return StackFit(model=fitted, **fields, fits=fits, refused=refused)
