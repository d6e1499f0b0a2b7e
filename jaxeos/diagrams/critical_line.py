"""The critical line of a binary mixture."""

import dataclasses

import numpy as np

from jaxeos.diagrams import curves, nodes
from jaxeos.diagrams.binary import START_TILT, pure_end, require_binary
from jaxeos.diagrams.curves import CRITICAL_FIELDS, DEFAULT_P_MAX, Curve
from jaxeos.diagrams.nodes import CriticalNode
from jaxeos.diagrams.tracer import CLOSED_END, PURE_END, Trace, Tracer, axis, reaches_pure
from jaxeos.equilibrium.boundary.route import TILT
from jaxeos.models.model import Model
from jaxeos.numerics.grid import Fields
from jaxeos.results import Values, result


@result
class CriticalLine(Curve):
    """Critical points from the heavier component on; from the lighter too if they do not meet."""

    T: Values
    P: Values
    rho: Values
    z: Values
    stable: Values
    branch: Values
    status: Values
    ends: tuple[str, ...] = dataclasses.field(metadata={"static": True})

    @property
    def x(self) -> Values:
        return self.z

    @property
    def y(self) -> Values:
        return self.z


def critical_line(model: Model, *, P_max: float = DEFAULT_P_MAX) -> CriticalLine:
    """The critical lines that start at the pure components, up to `P_max`."""
    require_binary(model, "critical_line")
    tracer, traces = Tracer.of(model, P_max, [0.5, 0.5], [1, 0]), []
    pure = tracer.fluid.curves

    def stop(taken: Fields) -> str | None:
        return CLOSED_END if taken["P"] < 0 else reaches_pure(taken)

    for index in np.argsort(-np.asarray(pure.Tc)):
        sign = 1 - 2 * index
        guess = np.array(
            [
                *axis(2, index),
                pure.critical_log_odds[index],
                np.log(pure.Tc[index]),
                sign * START_TILT,
            ]
        )
        trace = tracer.follow(
            CriticalNode(), nodes.critical_step, guess, -sign * axis(len(guess), TILT), stop
        )
        if trace is None:
            raise RuntimeError(
                f"The critical line could not be started at {model.components[index].name}."
            )
        traces.append(trace)
        if trace.end == PURE_END:
            break
    branches = [_branch(tracer, trace) for trace in traces]
    return CriticalLine(
        **curves.finish(tracer, branches, [trace.end for trace in traces], CRITICAL_FIELDS)
    )


def _branch(tracer: Tracer, trace: Trace) -> Fields:
    problem, points = CriticalNode(), trace.steps["point"]
    positions = curves.spread(
        tracer, problem, trace, lambda found: [found["T"], found["P"], found["z"][:, 0]]
    )
    parts = [pure_end(tracer, problem, points[0]), tracer.exact(problem, trace.between(positions))]
    if trace.end == PURE_END:
        parts.append(pure_end(tracer, problem, points[-1]))
    return curves.examined(tracer, curves.join(parts))
