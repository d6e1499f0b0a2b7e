"""The envelope of one kind of liquid in a wet feed.

Where it is the first liquid, that is part of the feed's boundary. Where the other kind has formed
already, it is part of the edge of the region of three phases.
"""

from typing import Any, NamedTuple

import numpy as np

from jaxeos.diagrams.feeds.three_phase_region import trace_edges
from jaxeos.diagrams.tracing import curves
from jaxeos.diagrams.tracing.boundary import Branches, by_packing
from jaxeos.diagrams.tracing.curves import BOUNDARY_FIELDS
from jaxeos.diagrams.tracing.nodes import BoundaryNode, across
from jaxeos.diagrams.tracing.tracer import Tracer
from jaxeos.diagrams.tracing.trios import TrioNode
from jaxeos.equilibrium.boundary.route import LOG_ODDS
from jaxeos.equilibrium.flash.responses import is_aqueous
from jaxeos.kernels.tracing import array_module, constant
from jaxeos.models.points import is_water
from jaxeos.numerics.grid import Fields, Problem
from jaxeos.numerics.status import Status

# In mol/m³: well above water's critical density, so that steam is not taken for a liquid.
DENSE_WATER = 25000.0
# Over the chord between a point's neighbours: the half-widths of parabolas that find an extreme.
HALF_WIDTHS = 0.5, 0.1, 0.02


class Piece(NamedTuple):
    """A stable stretch, of the solutions of one `node`."""

    node: Problem
    points: Fields
    is_cut: np.ndarray  # Whether each point is the last below the cap.


class OneLiquid(NamedTuple):
    tracer: Tracer
    aqueous: bool
    pieces: list[Piece]
    ends: list[str]

    @classmethod
    def beside(cls, boundary: Branches, aqueous: bool) -> "OneLiquid":
        """The dew points come first, from low pressure up."""
        edges, ends = trace_edges(boundary.tracer, boundary.points)
        made = cls(boundary.tracer, aqueous, [], boundary.ends + ends)
        for node, branches in ((BoundaryNode(), boundary.points), (TrioNode(), edges)):
            made.pieces.extend(piece for points in branches for piece in made._cut(node, points))
        made.pieces.sort(key=_place_in_order)
        return made

    def fields(self) -> Fields:
        """Those of a `Curve`."""
        branches = [piece.points for piece in self.pieces]
        return curves.finish(self.tracer, branches, self.ends, (*BOUNDARY_FIELDS, "is_bubble"))

    def extreme(self, name: str) -> Fields:
        """Where it turns back in T or in P: one point, or none."""
        critical = self.tracer.pure.critical_log_odds.max()
        with_vapor = [
            own for own in self.pieces if constant(own.points["thinnest"]).min() < critical
        ]
        pieces = with_vapor if name == "P" and with_vapor and not self.aqueous else self.pieces
        piece = max(pieces, key=lambda own: constant(own.points[name]).max())
        best = int(constant(piece.points[name]).argmax())
        found = curves.take(piece.points, np.s_[best : best + (not piece.is_cut[best])])
        if 0 < best < len(piece.is_cut) - 1:
            around = np.asarray(constant(piece.points["point"]))[best - 1 : best + 2]
            vertex = self._vertex(piece.node, around, name)
            return vertex if constant(vertex[name]) >= constant(found[name]) else found
        return found  # At a corner, or beside a critical point.

    def _vertex(self, node: Problem, around: np.ndarray, name: str) -> Fields:
        """The last parabola's values have derivatives, and so then has the place of its vertex."""
        chord, centre = around[2] - around[0], around[1]
        for half in HALF_WIDTHS:
            guess = np.asarray(constant(centre)) + half * np.outer([-1, 0, 1], chord)
            before, middle, after = self.tracer.exact(node, across(guess, chord))[name]
            centre = guess[1] + half * chord * (before - after) / (before - 2 * middle + after) / 2
        return self._tie_lines(node, self.tracer.exact(node, across(centre[None], chord)))

    def _cut(self, node: Problem, points: Fields) -> list[Piece]:
        lines = self._tie_lines(node, points)
        plain = constant(lines)
        is_above = np.pad(plain["P"] > self.tracer.P_max, 1)
        kept = plain["is_wanted"] & plain["stable"] & (plain["status"] == Status.OK)
        (rows,) = np.nonzero(kept & ~is_above[1:-1])
        pieces = []
        for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
            if len(run) > 1:
                rises = plain["P"][run[0]] < plain["P"][run[-1]]
                is_in_order = rises != plain["is_bubble"][run[0]] or isinstance(node, BoundaryNode)
                run = run if is_in_order else run[::-1]
                is_cut = is_above[run] | is_above[run + 2]
                pieces.append(Piece(node, curves.take(lines, run), is_cut))
        return pieces

    def _tie_lines(self, node: Problem, points: Fields) -> Fields:
        """Between the two phases that matter, and whether the new phase is one of those."""
        x, rho, new, thinnest = _phases(node, points)
        plain_x, plain_rho = constant((x, rho))
        rows, slots = np.arange(len(new)), np.arange(rho.shape[1])
        are_aqueous = is_aqueous(plain_x, is_water(self.tracer.model))
        are_aqueous = are_aqueous & ((slots > 0) | (plain_rho > DENSE_WATER))
        others = np.argsort(are_aqueous, axis=1, kind="stable")  # The least packed first.
        vapor = others[:, 0]
        if self.aqueous:
            liquid, is_wanted = new, are_aqueous[rows, new]
        else:
            liquid = others[:, 1]
            is_wanted = ~are_aqueous[rows, new] & ((~are_aqueous).sum(1) == 2)
        xp, is_present = array_module(x), plain_x[rows, liquid] > 0
        return points | {
            "x": x[rows, liquid],
            "y": x[rows, vapor],
            "K": x[rows, vapor] / xp.where(is_present, x[rows, liquid], np.nan),
            "rho_liquid": rho[rows, liquid],
            "rho_vapor": rho[rows, vapor],
            "is_bubble": new == vapor,
            "is_wanted": is_wanted,
            "thinnest": thinnest,
        }


def _phases(node: Problem, points: Fields) -> tuple[Any, Any, np.ndarray, Any]:
    """Compositions and densities, the least packed first; which is new; and the least log odds."""
    if isinstance(node, TrioNode):
        new = np.asarray(constant(points["trace"]))
        return points["compositions"], points["rho"], new, points["log_odds"]
    xp, pair = array_module(points), by_packing(points)
    return (
        xp.stack([pair["y"], pair["x"]], 1),
        xp.stack([pair["rho_vapor"], pair["rho_liquid"]], 1),
        1 - np.asarray(constant(points["is_bubble"]), int),
        xp.minimum(points["point"][:, LOG_ODDS], points["new_log_odds"]),
    )


def _place_in_order(piece: Piece) -> tuple[bool, float]:
    is_bubble, P = bool(piece.points["is_bubble"][0]), float(constant(piece.points["P"])[0])
    return is_bubble, -P if is_bubble else P
