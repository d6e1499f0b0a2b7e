"""A given number of points, spread evenly along the stable pieces of a traced boundary.

Each lies where one unknown has a round value. So a small change in the model leaves it in the same
plane, and its derivative is that which finite differences see.
"""

from collections.abc import Sequence

import numpy as np

from jaxeos.diagrams.tracing import curves
from jaxeos.diagrams.tracing.nodes import BoundaryNode
from jaxeos.diagrams.tracing.tracer import Tracer
from jaxeos.equilibrium.boundary.route import LOG_ODDS, LOG_T
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.status import Status

# Round values lie at least this many to a gap, so that rounding leaves the gaps nearly even.
ROUND_VALUES = 4
# A step in ln T counts this much more than one in another unknown, as in `route.scale`.
WEIGHT_OF_LOG_T = 4
_KEPT = ("point", "x", "y", "is_bubble", "new_log_odds")


def spaced(
    tracer: Tracer, branches: Sequence[Fields], count: int, coordinates: curves.Coordinates
) -> Fields | None:
    """Solved points with their planes' `normal`, and a `branch` for each piece; or None."""
    pieces = [piece for branch in branches for piece in _stable_pieces(tracer, branch)]
    if not pieces:
        return None
    plotted = [np.stack(coordinates(piece), 1) for piece in pieces]
    everything = np.concatenate(plotted)
    extents = np.ptp(everything, 0) + 1e-9 * np.abs(everything).max(0)
    gaps = [np.linalg.norm(np.diff(values, axis=0) / extents, axis=1) for values in plotted]
    shares = _shares(np.array([own.sum() for own in gaps]), count)
    kept = [piece for piece in zip(pieces, gaps, shares, strict=True) if piece[2]]
    parts = [_along(tracer, *piece) for piece in kept]
    return curves.join(parts) | {"branch": np.repeat(np.arange(len(kept)), shares[shares > 0])}


def is_critical(points: Fields) -> np.ndarray:
    return ~points["point"][:, :LOG_ODDS].any(1)


def _stable_pieces(tracer: Tracer, branch: Fields) -> list[Fields]:
    """`is_corner` marks an end at which something happens, unlike one where tracing stopped."""
    branch = curves.take(branch, branch["status"] == Status.OK)
    shown = np.pad(branch["stable"] & (branch["P"] <= tracer.P_max), 1)
    unstable = np.pad(~branch["stable"], 1)
    is_pure = ((branch["x"] == 0) & (tracer.plain[1]["z"] > 0)).any(1)
    branch["is_corner"] = is_pure | is_critical(branch) | unstable[:-2] | unstable[2:]
    ends = np.flatnonzero(shown[1:] != shown[:-1]).reshape(-1, 2)
    return [curves.take(branch, np.s_[start:end]) for start, end in ends if end - start > 1]


def _shares(lengths: np.ndarray, count: int) -> np.ndarray:
    """Two points for each piece, the longest first, and the rest by length."""
    is_shown = np.argsort(np.argsort(-lengths)) < count // 2
    reach = np.cumsum(lengths * is_shown)
    rest = np.round((count - 2 * is_shown.sum()) * reach / reach[-1]).astype(int)
    return 2 * is_shown + np.diff(rest, prepend=0)


def _along(tracer: Tracer, piece: Fields, gaps: np.ndarray, count: int) -> Fields:
    arc, spacing = np.append(0, gaps.cumsum()), gaps.sum() / (count - 1)
    is_exact = piece["is_corner"][[0, -1]]
    margins = np.where(is_exact, 0, min(spacing / ROUND_VALUES, curves.SPACING / 2))
    places = np.linspace(margins[0], arc[-1] - margins[1], count)
    start = np.searchsorted(arc, places, "right").clip(1, len(gaps)) - 1
    fraction = (places - arc[start]) / np.maximum(gaps[start], 1e-300)
    chord = piece["point"][start + 1] - piece["point"][start]
    weights = np.ones(chord.shape[1])
    weights[LOG_T] = WEIGHT_OF_LOG_T
    normal = np.eye(len(weights))[np.abs(chord * weights).argmax(1)]
    guess = piece["point"][start] + fraction[:, None] * chord
    with np.errstate(all="ignore"):  # A chord of no length gives NaN, and the traced point stays.
        held, rate = (guess * normal).sum(1), (chord * normal).sum(1)
        widest = np.abs(rate) * np.minimum(spacing / ROUND_VALUES / gaps[start], 1)
        unit = 2 ** np.floor(np.log2(widest))
        # Half way between multiples, so that no contrast is 0, as at a critical point.
        guess += (((np.floor(held / unit) + 0.5) * unit - held) / rate)[:, None] * chord
    planes = {"guess": guess, "normal": normal}
    found = curves.examined(tracer, tracer.exact(BoundaryNode(), planes, plain=True))
    is_new = (found["status"] == Status.OK) & found["stable"] & (found["P"] <= tracer.P_max)
    is_new[[0, -1]] &= ~is_exact
    nearest = start + (fraction > 0.5)
    nearest[[0, -1]] = 0, -1
    chosen = {name: np.where(is_new, found[name].T, piece[name][nearest].T).T for name in _KEPT}
    if tracer.plain[1]["direction"].any():  # All along a binary's branch, x is the same phase.
        chosen["is_bubble"] = piece["is_bubble"][nearest]
    return chosen | {"normal": normal}
