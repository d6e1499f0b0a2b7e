"""Where to start a curve that no pure component or low pressure leads to.

Between a stable state and one that would split lies a point of the stable boundary, and the new
phase of the second is a guess for it. Such pairs are found on a grid over the whole diagram, and
along the curves that are known already. A sample is a state given as (ln P, ln T, tilt).
"""

import numpy as np

from jaxeos.diagrams.tracing import curves
from jaxeos.diagrams.tracing.tracer import Tracer
from jaxeos.equilibrium.boundary.route import LOG_ODDS, LOG_T, TILT
from jaxeos.numerics.grid import Fields

BISECTIONS = 10
# A region too small for the grid has a critical point, and so shows as a soft place nearby.
SOFT, SOFT_PLACES, ZOOMS = 0.05, 3, 10
_ZOOM = np.linspace(-1, 1, 7)


def on_grid(tracer: Tracer, samples: np.ndarray, along: int) -> Fields:
    """Guesses and planes, from a two-dimensional array of samples."""
    found = _examine(tracer, samples)
    pairs = [_neighbours(samples, found)]
    for place in _soft_places(found):
        pairs.append(_zoom(tracer, samples, *place))
    stable, split = np.concatenate(pairs, axis=1)
    for _ in range(BISECTIONS):
        middle = (stable + split) / 2
        is_stable = _examine(tracer, middle)["stable"][:, None]
        stable, split = np.where(is_stable, middle, stable), np.where(is_stable, split, middle)
    return _planes(_examine(tracer, stable), _examine(tracer, split), along)


def on_curve(points: Fields, along: int) -> Fields:
    """Guesses and planes where a third phase appears, for its curve with each of the two."""
    sides = [points]
    if along == TILT:
        third = points["third"] - points["point"][:, :LOG_ODDS]
        sides.append({"point": curves.mirrored(points), "third": third})
    inside, outside = curves.beside_third_phase(points)
    return curves.join(
        [_planes(curves.take(side, inside), curves.take(side, outside), along) for side in sides]
    )


def _examine(tracer: Tracer, samples: np.ndarray) -> Fields:
    task, tilt = tracer.plain[1], samples[..., TILT, None]
    z = task["z"] * np.exp(task["direction"] * tilt)
    found = tracer.examine(z, np.exp(samples[..., LOG_T]), P=np.exp(samples[..., 0]))
    parts = np.zeros_like(z), found["log_odds"][..., None], samples[..., LOG_T:]
    return found | {"point": np.concatenate(parts, -1)}


def _neighbours(samples: np.ndarray, found: Fields) -> np.ndarray:
    """Stable samples, and next to each one that would split."""
    stable, splits, pairs = found["stable"], ~np.isnan(found["third"][..., 0]), []
    for sides in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
        for one, other in (sides, sides[::-1]):
            across = stable[one] & splits[other]
            pairs.append([samples[one][across], samples[other][across]])
    return np.concatenate(pairs, axis=1)


def _soft_places(found: Fields) -> np.ndarray:
    """The rows and columns of the lowest minima of the curvature, away from any split."""
    curvature = np.where(found["stable"], found["curvature"], -1)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(curvature, 1, "edge"), (3, 3))
    least = (curvature == around.min((2, 3))) & (curvature > 0) & (curvature < SOFT)
    return np.argwhere(least)[np.argsort(curvature[least])[:SOFT_PLACES]]


def _zoom(tracer: Tracer, samples: np.ndarray, row: int, column: int) -> np.ndarray:
    centre, limits = samples[row, column], (samples.min((0, 1)), samples.max((0, 1)))
    down, across = (2 * np.gradient(samples, axis=axis)[row, column] for axis in (0, 1))
    for zoom in range(ZOOMS):
        offsets = _ZOOM[:, None, None] * down + _ZOOM[:, None] * across
        close = np.clip(centre + offsets * 0.6**zoom, *limits)
        found = _examine(tracer, close)
        if (pairs := _neighbours(close, found)).size:
            break
        centre = close.reshape(-1, 3)[np.argmin(np.nan_to_num(found["curvature"], nan=1))]
    return pairs


def _planes(stable: Fields, split: Fields, along: int) -> Fields:
    """Each plane holds the line from a stable state to its neighbour."""
    chord, normal = split["point"] - stable["point"], np.zeros_like(split["point"])
    normal[:, along], normal[:, LOG_ODDS] = chord[:, LOG_ODDS], -chord[:, along]
    normal /= np.abs(normal).max(1, keepdims=True, initial=1e-300)
    return {"guess": np.hstack([split["third"], split["point"][:, LOG_ODDS:]]), "normal": normal}
