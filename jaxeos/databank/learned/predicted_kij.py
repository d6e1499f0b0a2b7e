"""A kij for any equation: that with which it comes nearest to the bubble points of `predictive`.

So no equation needs a network of its own, and the values suit whatever pure parameters it has.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxeos.databank.learned.prediction import usual_temperature
from jaxeos.equilibrium.bubble import bubble_point
from jaxeos.equilibrium.stability import stability
from jaxeos.fitting.measurements import DataWarning
from jaxeos.models import validity
from jaxeos.models.families.rules import WILSON_TAU
from jaxeos.models.model import Model
from jaxeos.models.parameter import KIJ_REFERENCE_T
from jaxeos.models.preparation import constants_of, part_of
from jaxeos.models.provenance import abridged, pair_label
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
POOR_MATCH = 0.3  # In ln P: twice what one constant kij leaves for an alcohol with an alkane.
PAIRS_AT_ONCE = 64
NOT_PREDICTED = "not predicted, so the plain combining rules are assumed"
# Those of a reference equation. The first is preferred where nothing tells them apart.
BETAS, GAMMA_RANGE = (1.0, 0.98, 1.02, 0.96, 1.04, 0.93, 1.07), (0.7, 1.45)
# Liquids are tested for a split at these x1, if both are this far below their Tc.
FINE_FRACTIONS, WARMEST_LIQUID = np.linspace(0.02, 0.98, 25), 0.9
# In kij: how far to stay from a split, and how far to go for that.
MISCIBLE_MARGIN, GREATEST_LOWERING, BISECTIONS = 0.002, 0.15, 8


class Matched(NamedTuple):
    """For each pair. `miss` is the mean in ln P that is left, or NaN where nothing was matched."""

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
    is_miscible: np.ndarray  # At that temperature, in all proportions.


def matched(model: Model, predictive: Model, pairs: np.ndarray, has_slope: bool) -> Matched:
    """`pairs` has two places in each line. With no slope, a kij leaves miscible liquids so."""
    found = []
    for own, points in _in_batches(model, predictive, pairs):
        values, misses = _best(own, points, "kij", KIJ_RANGE)
        kij, slope, miss = _line_through(points, values, misses, has_slope)
        if not has_slope:
            kij = _miscible(own, points, kij)
            left = _misses(own.replace(kij=kij)[:, None, None, None], points)[..., 0]
            is_known = misses < FAILED_MISS
            miss = np.where(is_known, left, 0).sum(1) / np.where(
                is_known.any(1), is_known.sum(1), np.nan
            )
        found.append([kij, slope, miss])
    return Matched(*np.hstack(found))


def kept_miscible(model: Model, predictive: Model, kij: float) -> float:
    """Of a binary: this kij or, if it would split liquids that mix, the greatest that does not."""
    ((own, points),) = _in_batches(model, predictive, np.array([[0, 1]]))
    return float(_miscible(own, points, np.array([kij]))[0])


def reducing_parameters(model: Model, predictive: Model, pairs: np.ndarray) -> np.ndarray:
    """For a reference equation's pairs: a line each of `beta_T`, `gamma_T` and the miss."""
    found = []
    for own, points in _in_batches(model, predictive, pairs):
        tried = []
        for beta in BETAS:
            gammas, misses = _best(own.replace(beta_T=beta), points, "gamma_T", GAMMA_RANGE)
            gamma, _, miss = _line_through(points, gammas - 1, misses, has_slope=False)
            tried.append([np.full_like(gamma, beta), 1 + gamma, miss])
        table = np.array(tried)
        best = np.nan_to_num(table[:, 2], nan=np.inf).argmin(0)
        found.append(table[best, :, np.arange(len(best))].T)
    return np.hstack(found)


def _in_batches(
    model: Model, predictive: Model, pairs: np.ndarray
) -> Iterator[tuple[Model, _Points]]:
    for start in range(0, len(pairs), PAIRS_AT_ONCE):
        some = pairs[start : start + PAIRS_AT_ONCE]
        own, theirs = (
            stack([part_of(whole, pair) for pair in some]) for whole in (model, predictive)
        )
        yield own, _bubble_points(theirs)


def notes(model: Model, predictive: Model, pairs: np.ndarray, misses: np.ndarray) -> dict[str, str]:
    """Each pair's source. Those that the model cannot be made to fit draw a warning."""
    theirs, written, unsuited = predictive.sources[WILSON_TAU[0]], {}, []
    for (i, j), miss in zip(pairs.tolist(), misses, strict=True):
        label = pair_label(model.components[i].name, model.components[j].name)
        match = f"matched to predictive within {100 * miss:.1f} % in P, which is {theirs[label]}"
        written[label] = NOT_PREDICTED if np.isnan(miss) else match
        unsuited += [label] * bool(miss > POOR_MATCH)
    if unsuited:
        validity.warn(
            f"No pair parameter makes {label_of(model)} fit {abridged(unsuited)}. The model "
            "predictive is much nearer.",
            DataWarning,
        )
    return written


def _miscible(pairs: Model, points: _Points, kij: np.ndarray) -> np.ndarray:
    """Lowered, where it splits two liquids that `predictive` mixes in all proportions."""
    x = np.stack([FINE_FRACTIONS, 1 - FINE_FRACTIONS], -1)
    P = 1.5 * points.P.max(-1, keepdims=True)

    def is_split(values: np.ndarray) -> np.ndarray:
        each = pairs.replace(kij=values)[:, None, None, None]
        liquid = state(each, x, T=points.T, P=P, phase="liquid")
        return (liquid.ok & ~liquid.locally_stable & points.is_miscible).any((1, 2, 3))

    if not (is_lowered := is_split(kij + MISCIBLE_MARGIN)).any():
        return kij
    low, high = kij - GREATEST_LOWERING, kij + MISCIBLE_MARGIN
    is_lowered &= ~is_split(low)
    for _ in range(BISECTIONS):
        splits = is_split(middle := (low + high) / 2)
        low, high = np.where(splits, low, middle), np.where(splits, middle, high)
    return np.where(is_lowered, low - MISCIBLE_MARGIN, kij)


def _bubble_points(pairs: Model) -> _Points:
    """Those of stable liquids."""
    x1 = np.concatenate([TRACES, FRACTIONS, 1 - TRACES])
    x, each = np.stack([x1, 1 - x1], -1), pairs[:, None, None, None]
    Tc = constants_of(pairs, "Tc", "")
    T = np.outer(usual_temperature(Tc), TEMPERATURES)[..., None, None]
    found = bubble_point(each, x, T=T, stable=False)
    P = np.where(found.P < HIGHEST_P, found.P, HIGHEST_P)
    # Just above its bubble pressure, only a second liquid can split a liquid.
    counts = (found.P < HIGHEST_P) & stability(each, x, T=T, P=1.001 * P).stable
    weights = np.where(np.isin(x1, FRACTIONS), 1, TRACE_WEIGHT) * counts
    y = np.where(counts[..., None], found.y, 0.5)
    are_liquids = T < WARMEST_LIQUID * Tc.min(-1)[:, None, None, None]
    is_miscible = counts.all(-1, keepdims=True) & are_liquids
    return _Points(T, P, x, y, weights, found.rho_liquid, found.rho_vapor, is_miscible)


def _best(
    pairs: Model, points: _Points, name: str, ends: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """The parameter at each temperature, with its mean miss."""
    shape = len(pairs), len(TEMPERATURES), SCANNED
    each = pairs[np.broadcast_to(np.arange(len(pairs))[:, None, None], shape)][..., None]
    low, high = (np.full(shape[:2], end) for end in ends)
    for scan in range(SCANS):
        tried = np.linspace(low, high, SCANNED, axis=-1)
        misses = _misses(each.replace(**{name: tried[..., None]}), points)
        if not scan:  # The temperatures choose together, or one could go to a far, false minimum.
            misses = np.broadcast_to(np.nansum(misses, 1, keepdims=True), shape)
        best = np.take_along_axis(tried, misses.argmin(-1)[..., None], -1)[..., 0]
        step = (high - low) / (SCANNED - 1)
        low, high = best - step, best + step
    return best, misses.min(-1)


def _misses(model: Model, points: _Points) -> np.ndarray:
    """In ln P, from the distance of the vapour to the liquid's tangent plane."""
    T, P, x, y, weights, rho_liquid, rho_vapor, _ = points
    liquid = state(model, x, T=T, P=P, phase="liquid")
    vapor = state(model, y, T=T, P=P, phase="vapor")
    with np.errstate(all="ignore"):
        distance = np.nansum(y * (np.log(y / x) + vapor.lnphi - liquid.lnphi), -1)
        sizes = np.abs(distance) / np.maximum(vapor.Z - liquid.Z, LEAST_SENSITIVITY)
        # If both are on one branch, a vapour that is like its liquid would seem to fit any kij.
        has_both = (vapor.rho < OTHER_BRANCH * rho_vapor) & (rho_liquid < OTHER_BRANCH * liquid.rho)
        sizes = np.where(has_both, sizes, FAILED_MISS)
        return (weights * np.fmin(sizes, FAILED_MISS)).sum(-1) / weights.sum(-1)


def _line_through(
    points: _Points, kij: np.ndarray, misses: np.ndarray, has_slope: bool
) -> np.ndarray:
    """For each pair, kij at its reference temperature, the slope, and the mean miss."""
    found = np.tile([0, 0, np.nan], (len(kij), 1))
    for at, is_known in enumerate(misses < FAILED_MISS):
        if is_known.any():
            T, values = points.T[at, is_known].ravel(), kij[at, is_known]
            distance = KIJ_REFERENCE_T - T.mean()
            spread = T.var() + (SLOPE_DAMPING * distance) ** 2 + 1  # In K², and never 0.
            slope = np.mean((T - T.mean()) * values) / spread * has_slope
            found[at] = values.mean() + slope * distance, slope, misses[at, is_known].mean()
    return found.T
