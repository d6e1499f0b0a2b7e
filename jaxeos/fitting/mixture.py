"""A mixture with its equilibria and mixing enthalpies, as a system to fit."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from jax.typing import ArrayLike

from jaxeos.fitting import entries, outcome, plausibility
from jaxeos.fitting.blocks import Blocks
from jaxeos.fitting.candidates import Candidates
from jaxeos.fitting.entries import NATURAL, Entry
from jaxeos.fitting.measurements import MixtureData, VLEData, compositions
from jaxeos.fitting.optimiser import Minimiser
from jaxeos.fitting.outcome import Fit
from jaxeos.fitting.system import System
from jaxeos.models import arguments
from jaxeos.models.model import Model
from jaxeos.models.record import family_of, label_of

OBJECTIVES = ("absolute", "pressure", "least-squares", "composition")


def named(model: Model, parameters: str | Sequence[str]) -> tuple[str, ...]:
    names, natural = entries.check_names(parameters), family_of(model).fitting.natural
    return tuple(name for item in names for name in (natural if item == NATURAL else [item]))


def mixture_system(
    model: Model,
    data: MixtureData | Sequence[MixtureData],
    names: Sequence[str],
    objective: str,
    sigma_P: ArrayLike = 0.01,
    sigma_y: ArrayLike = 0.01,
    weights: Sequence[float] | None = None,
) -> System:
    """With no names, the model is judged as it is."""
    if (count := len(model.components)) < 2:
        raise ValueError("fit is for a mixture, but this model has 1 component. Use fit_pure.")
    arguments.one_of("objective", objective, OBJECTIVES)
    sets = [plausibility.aligned(model, item) for item in data_sets(data)]
    present = np.vstack(
        [np.nan_to_num(z) > 0 for item in sets for z in compositions(item).values()]
    )
    together = (present.T @ present) | (count == 2)
    model, labelled = entries.select(model, names, together)
    # The kernels need a parameter to differentiate by, even where none is to be fitted.
    candidates = Candidates(model, tuple(labelled.values()) or (Entry("kij", ((0, 1), (1, 0))),))
    sigmas = {"P": sigma_P, "y": sigma_y}
    blocks = Blocks(candidates, sets, objective, sigmas, checked_shares(weights, len(sets)))
    if (usable := blocks.objective.weights.any(1).sum()) < len(labelled):
        raise ValueError(
            f"Fitting needs at least {len(labelled)} points with T, P and x or y; the data have "
            f"{usable}."
        )
    for item in sets:
        if isinstance(item, VLEData) and count == 2:
            plausibility.warn_if_implausible(model, item)

    given = sets[0] if isinstance(data, MixtureData) else tuple(sets)
    minimiser = Minimiser(blocks, blocks.objective)
    check = functools.partial(_check, names)
    return System(candidates, list(labelled), minimiser, given, blocks.measured, check)


def _check(names: Sequence[str], result: Fit) -> None:
    if result.n_failed == result.n_points:
        tried = f", for any {' and '.join(names)} tried" if names else ""
        raise ValueError(
            f"The model {label_of(result.model)} has no equilibrium at any of the data's points"
            f"{tried}. Check the components and the units."
        )
    outcome.warn_if_indistinct(result)


def data_sets(data: Any) -> list[MixtureData]:
    sets = list(data) if isinstance(data, list | tuple) and data else [data]
    for item in sets:
        if not isinstance(item, MixtureData):
            raise TypeError(
                "Expected data from read_vle or VLEData, LLEData or MixingEnthalpyData, or a list "
                f"of them, not {type(item).__name__}."
            )
    return sets


def checked_shares(weights: Sequence[float] | None, count: int) -> np.ndarray:
    shares = (
        np.ones(count) if weights is None else np.atleast_1d(arguments.finite("weights", weights))
    )
    if shares.shape != (count,) or not (shares > 0).all():
        raise ValueError(f"weights must be {count} positive numbers, one for each data set.")
    return shares
