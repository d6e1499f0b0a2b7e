"""A kij for any equation: that with which it comes nearest to the bubble points of `predictive`.

So no equation needs a network of its own, and the values suit whatever pure parameters it has.
"""

import itertools
from typing import NamedTuple

import numpy as np

from jaxeos.databank.learned.prediction import usual_temperature
from jaxeos.equilibrium.boundary.points import bubble_point
from jaxeos.equilibrium.stability import stability
from jaxeos.fitting.measurements import DataWarning
from jaxeos.models import validity
from jaxeos.models.families.rules import WILSON_TAU
from jaxeos.models.model import Model
from jaxeos.models.parameter import KIJ_REFERENCE_T
from jaxeos.models.preparation import constants_of, part_of
from jaxeos.models.provenance import abridged
from jaxeos.models.record import label_of
from jaxeos.models.stacking import stack
from jaxeos.properties.state import state

# Over the pair's usual temperature.
TEMPERATURES = np.array([0.88, 1.0, 1.12])
FRACTIONS = np.array([0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9])
# These decide only where a pair hardly mixes, or its gas hardly dissolves.
TRACES, TRACE_WEIGHT = np.array([1e-5, 1e-3, 0.02]), 0.05
HIGHEST_P = 3e7
# The scan covers this range, and then the two cells about its best value, and so on.
KIJ_RANGE, SCANNED, SCANS = (-0.6, 0.9), 16, 4
FAILED_MISS = 10.0
OTHER_BRANCH = 3.0  # A density that is off by this factor is not that phase's.
# Near a critical point the fugacities hardly tell one pressure from another.
LEAST_SENSITIVITY = 0.2
# A slope that was seen far from room temperature is damped, so as to do no harm there.
SLOPE_DAMPING = 0.3
POOR_MATCH = 0.15  # In ln P.
PAIRS_AT_ONCE = 64


class Matched(NamedTuple):
    """Matrices. `miss` is the mean in ln P that is left, or NaN where nothing could be matched."""

    kij: np.ndarray
    slope: np.ndarray
    miss: np.ndarray


class _Points(NamedTuple):
    """Their axes are the pair, its temperature, one for the scan, and the liquid."""

    T: np.ndarray
    P: np.ndarray
    x: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    rho_liquid: np.ndarray
    rho_vapor: np.ndarray


def matched(model: Model, predictive: Model) -> Matched:
    count = len(model.components)
    found = np.zeros((3, count, count))
    pairs = np.array([*itertools.combinations(range(count), 2)]).reshape(-1, 2)
    for start in range(0, len(pairs), PAIRS_AT_ONCE):
        some = pairs[start : start + PAIRS_AT_ONCE]
        own, theirs = (
            stack([part_of(whole, pair) for pair in some]) for whole in (model, predictive)
        )
        points = _bubble_points(theirs)
        found[:, *some.T] = _line_through(points, *_best_kij(own, points))
    return Matched(*(found + found.mT))


def notes(model: Model, predictive: Model, found: Matched) -> dict[str, str]:
    """Each pair's source. Those that no kij suits draw a warning."""
    theirs, unsuited = predictive.sources[WILSON_TAU[0]], []
    written = {}
    for label, miss in zip(theirs, found.miss[np.triu_indices(len(found.miss), 1)], strict=True):
        match = f"matched to predictive within {100 * miss:.1f} % in P, which is {theirs[label]}"
        written[label] = "not predicted, so assumed to be 0" if np.isnan(miss) else match
        unsuited += [label] * (not miss < POOR_MATCH)
    if unsuited:
        validity.warn(
            f"No kij makes {label_of(model)} fit {abridged(unsuited)}. The model predictive "
            "is much nearer.",
            DataWarning,
        )
    return written


def _bubble_points(pairs: Model) -> _Points:
    """Those of stable liquids."""
    x1 = np.concatenate([TRACES, FRACTIONS, 1 - TRACES])
    x, each = np.stack([x1, 1 - x1], -1), pairs[:, None, None, None]
    T = np.outer(usual_temperature(constants_of(pairs, "Tc", "")), TEMPERATURES)[..., None, None]
    found = bubble_point(each, x, T=T)
    P = np.where(found.P < HIGHEST_P, found.P, HIGHEST_P)
    # Just above its bubble pressure, only a second liquid can split a liquid.
    counts = (found.P < HIGHEST_P) & stability(each, x, T=T, P=1.001 * P).stable
    weights = np.where(np.isin(x1, FRACTIONS), 1, TRACE_WEIGHT) * counts
    y = np.where(counts[..., None], found.y, 0.5)
    return _Points(T, P, x, y, weights, found.rho_liquid, found.rho_vapor)


def _best_kij(pairs: Model, points: _Points) -> tuple[np.ndarray, np.ndarray]:
    """At each temperature, with its mean miss."""
    shape = len(pairs), len(TEMPERATURES), SCANNED
    each = pairs[np.broadcast_to(np.arange(len(pairs))[:, None, None], shape)][..., None]
    low, high = (np.full(shape[:2], end) for end in KIJ_RANGE)
    for scan in range(SCANS):
        tried = np.linspace(low, high, SCANNED, axis=-1)
        misses = _misses(each.replace(kij=tried[..., None]), points)
        if not scan:  # The temperatures choose together, or one could go to a far, false minimum.
            misses = np.broadcast_to(np.nansum(misses, 1, keepdims=True), shape)
        best = np.take_along_axis(tried, misses.argmin(-1)[..., None], -1)[..., 0]
        step = (high - low) / (SCANNED - 1)
        low, high = best - step, best + step
    return best, misses.min(-1)


def _misses(model: Model, points: _Points) -> np.ndarray:
    """In ln P, from the distance of the vapour to the liquid's tangent plane."""
    T, P, x, y, weights, rho_liquid, rho_vapor = points
    liquid = state(model, x, T=T, P=P, phase="liquid")
    vapor = state(model, y, T=T, P=P, phase="vapor")
    with np.errstate(all="ignore"):
        distance = np.nansum(y * (np.log(y / x) + vapor.lnphi - liquid.lnphi), -1)
        sizes = np.abs(distance) / np.maximum(vapor.Z - liquid.Z, LEAST_SENSITIVITY)
        # If both are on one branch, a vapour that is like its liquid would seem to fit any kij.
        has_both = (vapor.rho < OTHER_BRANCH * rho_vapor) & (rho_liquid < OTHER_BRANCH * liquid.rho)
        sizes = np.where(has_both, sizes, FAILED_MISS)
        return (weights * np.fmin(sizes, FAILED_MISS)).sum(-1) / weights.sum(-1)


def _line_through(points: _Points, kij: np.ndarray, misses: np.ndarray) -> np.ndarray:
    """For each pair, kij at its reference temperature, the slope, and the mean miss."""
    found = np.tile([0, 0, np.nan], (len(kij), 1))
    for at, is_known in enumerate(misses < FAILED_MISS):
        if is_known.any():
            T, values = points.T[at, is_known].ravel(), kij[at, is_known]
            distance = KIJ_REFERENCE_T - T.mean()
            spread = T.var() + (SLOPE_DAMPING * distance) ** 2 + 1  # In K², and never 0.
            slope = np.mean((T - T.mean()) * values) / spread
            found[at] = values.mean() + slope * distance, slope, misses[at, is_known].mean()
    return found.T
