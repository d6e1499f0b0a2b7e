"""The branches of a phase boundary, gathered until every stable piece of it lies on one."""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np

from jaxeos.diagrams.tracing import curves, nodes, seeds
from jaxeos.diagrams.tracing.curves import BOUNDARY_FIELDS, CRITICAL_FIELDS, MARGINAL_SEPARATION
from jaxeos.diagrams.tracing.nodes import BoundaryNode, CriticalNode
from jaxeos.diagrams.tracing.tracer import (
    CLOSED_END,
    JOINED_END,
    SPINODAL_END,
    SPLIT_END,
    STALLED,
    Trace,
    Tracer,
    axis,
    both_ways,
)
from jaxeos.equilibrium.boundary.route import LOG_ODDS, LOG_T, START_PRESSURE, TILT
from jaxeos.equilibrium.critical import CriticalPoint
from jaxeos.equilibrium.tangent_plane import GREATEST_ODDS
from jaxeos.kernels.tracing import array_module, constant
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.status import Status

POINT_FIELDS = (*BOUNDARY_FIELDS, "is_bubble", "genuine", "status", "point", "new_log_odds")
MOST_BRANCHES = 20
# A binary's nearly pure ends are traced from the pure components.
NEARLY_PURE = 1 - 1e-4


@dataclasses.dataclass
class Branches:
    """`along` is what varies: `LOG_T` in an envelope, `TILT` in a binary's diagram.

    `stop` says where a trace ends, and `points_of` gives its exact points, with `POINT_FIELDS`.
    """

    tracer: Tracer
    along: int
    stop: Callable[[Fields], str | None]
    points_of: Callable[[Trace], Fields]
    traces: list[Trace] = dataclasses.field(default_factory=list)
    points: list[Fields] = dataclasses.field(default_factory=list)

    @property
    def ends(self) -> list[str]:
        return [trace.end for trace in self.traces]

    def follow(self, guess: np.ndarray, heading: np.ndarray, seeded: bool = False) -> Trace | None:
        """A `seeded` curve is wanted for its stable part, so it ends with local stability."""

        def stop(taken: Fields) -> str | None:
            if seeded and not taken["genuine"] and _separation(taken) > MARGINAL_SEPARATION:
                return self.stop(taken) or (SPINODAL_END if taken["P"] > 0 else CLOSED_END)
            joined = self.holds(curves.take(taken, None))[0]
            return self.stop(taken) or (JOINED_END if joined else None)

        trace = self.tracer.follow(BoundaryNode(), nodes.boundary_step, guess, heading, stop)
        if trace and trace.end == STALLED and self._ends_beside_third_phase(trace):
            trace = trace._replace(end=SPLIT_END)
        is_new = trace and (trace.end != JOINED_END or not self.holds(trace.steps)[0])
        return trace if is_new else None

    def add(self, traces: list[Trace], points: Fields) -> None:
        self.traces += traces
        self.points.append(curves.examined(self.tracer, points))

    def holds(self, points: Fields) -> np.ndarray:
        """Whether each lies on a curve that is traced already."""
        held = np.zeros(len(points["point"]), bool)
        for view in [points["point"], *([curves.mirrored(points)] if self.along == TILT else [])]:
            for trace in self.traces:
                held |= trace.passes(view)
        return held

    def complete(self, samples: np.ndarray) -> None:
        """Add a branch for each piece of the stable boundary that the samples or a branch meet."""
        found = [seeds.on_curve(constant(points), self.along) for points in self.points]
        waiting = self._solved([seeds.on_grid(self.tracer, samples, self.along), *found])
        while len(self.points) < MOST_BRANCHES:
            waiting = curves.take(waiting, ~self.holds(waiting))
            if not len(waiting["point"]):
                return
            best = _separation(waiting).argmax()
            seed = curves.take(waiting, best)
            waiting = curves.take(waiting, np.arange(len(waiting["point"])) != best)
            if self.grow(seed):
                found = [seeds.on_curve(constant(self.points[-1]), self.along)]
                waiting = curves.join([waiting, self._solved(found)])
        raise RuntimeError(f"The phase boundary has more than {MOST_BRANCHES} branches.")

    def critical_points(self) -> CriticalPoint:
        found = self.critical()
        return CriticalPoint(
            **{name: found[name] for name in (*CRITICAL_FIELDS, "status", "stable")}
        )

    def critical(self) -> Fields:
        size = len(self.tracer.plain[1]["z"]) + 3
        guess = np.vstack([np.zeros((0, size)), *(trace.every_critical for trace in self.traces)])
        found = curves.examined(self.tracer, critical_near(self.tracer, guess))
        plain = constant(found)
        kept = (plain["status"] == Status.OK) & plain["genuine"] & (plain["P"] <= self.tracer.P_max)
        return curves.take(found, curves.first_of_each(kept, plain["point"][:, LOG_ODDS:]))

    def _ends_beside_third_phase(self, trace: Trace) -> bool:
        """Then nothing stable is lost where it stalls."""
        planes = trace.between(np.array([len(trace.steps["span"]) - 1.0]))
        last = curves.examined(self.tracer, self.tracer.exact(BoundaryNode(), planes, plain=True))
        return not np.isnan(last["third"]).any()

    def _solved(self, planes: list[Fields]) -> Fields:
        given = curves.join(planes)
        found = self.tracer.exact(BoundaryNode(), given, plain=True) | given
        usable = (found["status"] == Status.OK) & found["genuine"]
        densest = np.maximum(found["point"][:, LOG_ODDS], found["new_log_odds"])
        usable &= densest < np.log(GREATEST_ODDS)
        if self.along == TILT:
            usable &= np.minimum(found["x"], found["y"]).max(1) < NEARLY_PURE
        else:
            usable &= found["P"] > START_PRESSURE
        return curves.take(found, usable)

    def grow(self, seed: Fields) -> bool:
        """Add the branch through a `point`, traced both ways along its `normal`."""
        halves = both_ways(
            functools.partial(self.follow, seed["point"], seeded=True), seed["normal"]
        )
        if not halves:
            return False
        if self.along == LOG_T:  # Like every envelope, from its thinnest end.
            halves.sort(key=lambda trace: trace.steps["point"][-1, LOG_ODDS])
        first, *second = map(self.points_of, halves)
        points = curves.end_to_end([first, *(curves.take(half, np.s_[1:]) for half in second)])
        if self.along == TILT:  # A binary's x is its liquid.
            points["is_bubble"] = np.full(len(points["T"]), seed["is_bubble"])
        self.add(halves, points)
        return True

    def fields(self, names: tuple[str, ...]) -> Fields:
        """Those of a `Curve`."""
        return curves.finish(self.tracer, list(map(by_packing, self.points)), self.ends, names)


def critical_near(tracer: Tracer, guess: np.ndarray) -> Fields:
    planes = nodes.across(guess, axis(guess.shape[1], TILT))
    return curves.as_boundary(tracer.exact(CriticalNode(), planes))


def by_packing(fields: Fields) -> Fields:
    """Nodes report the known phase as x; on the dew side it is the vapour."""
    xp, bubble = array_module(fields), fields["is_bubble"]
    others = {"x": fields["y"], "y": fields["x"], "K": 1 / fields["K"]}
    others |= {"rho_liquid": fields["rho_vapor"], "rho_vapor": fields["rho_liquid"]}
    return fields | {
        name: xp.where(bubble.T, fields[name].T, other.T).T for name, other in others.items()
    }


def _separation(points: Fields) -> np.ndarray:
    return np.abs(points["point"][..., :LOG_ODDS]).max(-1)
