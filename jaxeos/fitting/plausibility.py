"""Do the data belong to this model? Catches a wrong unit, or components in the wrong order."""

import dataclasses
from typing import Any

import numpy as np

from jaxeos.equilibrium.bubble import bubble_point, bubble_point_of_one_liquid
from jaxeos.equilibrium.pure.curves import fluid_of
from jaxeos.fitting.measurements import DataWarning, MixtureData, VLEData, compositions
from jaxeos.fitting.uncertainty import quantile
from jaxeos.models import validity
from jaxeos.models.model import Model

# The likely ratios of pressure to that of Raoult's law, for each kind of liquid.
NEAR_PURE, ALIKE, UNLIKE = (1 / 1.5, 1.5), (1 / 3, 3.0), (0.2, 8.0)
CLEARLY_LIGHTER = 4.0
# Of ln P against ln T. Helium has about 3, and a heavy liquid at its triple point about 40.
FLATTEST_SLOPE, STEEPEST_SLOPE = 1.0, 100.0
# In ln T, the range that shows a slope; and in ln P, more scatter than measurements have.
TELLING_RANGE, SCATTER = 0.02, 0.3
SAME_PRESSURE = 1e-7  # Relative: two searches for one root agree within this.


def aligned(model: Model, data: MixtureData) -> MixtureData:
    """The data in the order of the model's components, of which they may have only some."""
    for key in ("cas", "name"):
        theirs, ours = (
            [getattr(c, key) for c in group] for group in (data.components or (), model.components)
        )
        is_whole = len(theirs) == len(set(theirs)) == data.x.shape[1] and all(theirs)
        if is_whole and all(ours.count(label) == 1 for label in theirs):
            placing = np.equal.outer(np.array(theirs, object), np.array(ours, object)).astype(float)
            placed: Any = {name: z @ placing for name, z in compositions(data).items()}
            return dataclasses.replace(data, components=model.components, **placed)
    if data.x.shape[1] != len(model.components):
        raise ValueError(
            f"The data have {data.x.shape[1]} components and the model has {len(model.components)}."
        )
    if data.components and all(
        component.cas for component in (*data.components, *model.components)
    ):
        measured, modelled = (
            " + ".join(c.name for c in group) for group in (data.components, model.components)
        )
        raise ValueError(f"The data are for {measured}, but the model is for {modelled}.")
    return data


def why_not_saturated(T: np.ndarray, P: np.ndarray) -> str | None:
    """Any fluid's ln P rises steeply along a nearly straight line in 1/T."""
    known = (T > 0) & (P > 0)
    if known.sum() < 2:
        return None
    warmth, log_P = -T[known].mean() / T[known], np.log(P[known])
    warmth, log_P = warmth - warmth.mean(), log_P - log_P.mean()
    slope = min(warmth @ log_P / max(warmth @ warmth, 1e-300), STEEPEST_SLOPE)
    is_flat = np.ptp(warmth) > TELLING_RANGE and slope < FLATTEST_SLOPE
    is_scattered = np.std(log_P - slope * warmth) > max(SCATTER, np.std(log_P) / 2)
    if not (is_flat or is_scattered):
        return None
    fault = "do not rise with T" if is_flat else "differ widely at one T"
    return f"the pressures {fault}, so these seem to be states of one phase, not vapour pressures."


def warn_if_implausible(model: Model, data: VLEData) -> None:
    if doubt := _doubt(model, data):
        validity.warn(
            f"The data contradict the pure components' vapour pressures: {doubt}", DataWarning
        )


def warn_of_splits(fitted: Model, data: Any) -> None:
    """A fit takes each measured liquid to be one, and its model may say otherwise."""
    splits = 0
    for own in data if isinstance(data, tuple) else [data]:
        if isinstance(own, VLEData):
            as_one = bubble_point(fitted, own.x, T=own.T, stable=False)
            stable = bubble_point_of_one_liquid(fitted, own.x, own.T)
            splits += np.sum(as_one.ok & ~np.isclose(stable.P, as_one.P, SAME_PRESSURE, 0))
    if splits:
        validity.warn(
            f"At {splits} of the points, the fitted model's liquid would split in two. If the real "
            "one does not, take a rule for unlike liquids, such as mixing='residual-wilson'.",
            DataWarning,
        )


def _doubt(model: Model, data: VLEData) -> str | None:
    curves = fluid_of(model).curves
    Tr = data.T[:, None] / curves.Tc
    if np.mean((Tr.min(1) > 1.1) | (Tr.max(1) < 0.3)) > 0.5:
        return (
            f"most temperatures (near {np.nanmedian(data.T):.5g} K) are far from any "
            "liquid's. Check the unit of T."
        )
    pure = curves.rough_pressures(data.T)
    first, second = (component.name for component in model.components)
    swapped = (
        f"they fit better with {second} as component 1, not {first}. Check the "
        "order of the components."
    )
    lighter = np.log(pure[:, 0] / pure[:, 1]) / np.log(CLEARLY_LIGHTER)
    if _median(np.where(np.abs(lighter) > 1, lighter * (data.y - data.x)[:, 0], np.nan)) < 0:
        return swapped

    def excess(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.log(
            data.P / np.where(np.isnan(x[:, 0]), 1 / (y / pure).sum(1), (x * pure).sum(1))
        )

    given, reverse = excess(data.x, data.y), excess(data.x[:, ::-1], data.y[:, ::-1])
    liquids = Tr.max(1) < 1
    far_off = np.nanmax(np.abs(given[liquids]), initial=0) > 0.3
    if far_off and _spread(reverse[liquids]) < 0.4 * _spread(given[liquids]):
        return swapped
    alike = liquids & (np.abs(lighter) < 3)
    # A trace of a much lighter component can lift the pressure far above the solvent's.
    near_pure = liquids & (data.x.max(1) > 0.98) & (data.x.argmax(1) == pure.argmax(1))
    for rows, (low, high) in ((near_pure, NEAR_PURE), (alike, ALIKE), (~alike, UNLIKE)):
        typical = np.exp(_median(given[rows]))
        if typical < low or typical > high:
            return (
                f"the pressures are about {typical:.3g} times those expected. "
                "Check the units of P and T."
            )
    return None


def _median(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return quantile(known, 0.5) if len(known) else np.nan


def _spread(values: np.ndarray) -> float:
    return _median(np.abs(values - _median(values)))
