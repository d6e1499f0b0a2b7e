"""A binary's lines of azeotropes, started wherever a ladder of isotherms has one."""

import functools

import numpy as np

from jaxeos.diagrams.binaries.isolines import TILTS, VOLATILITY, pure_end
from jaxeos.diagrams.tracing import curves, nodes
from jaxeos.diagrams.tracing.boundary import POINT_FIELDS, Branches, critical_near
from jaxeos.diagrams.tracing.curves import BOUNDARY_FIELDS
from jaxeos.diagrams.tracing.nodes import HOLD_AZEOTROPE, HOLD_T, BoundaryNode, across
from jaxeos.diagrams.tracing.tracer import (
    CRITICAL_END,
    PURE_END,
    TEMPERATURE_END,
    Trace,
    Tracer,
    axis,
    reaches_pure,
)
from jaxeos.equilibrium.boundary.route import LOG_T, TILT
from jaxeos.kernels.tracing import constant
from jaxeos.models.model import Model
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.status import Status

ISOTHERMS = 80


def azeotropic_line(model: Model, P_max: float) -> Fields:
    """The fields of a `Curve`."""
    tracer = Tracer.of_binary(model, P_max, HOLD_AZEOTROPE)
    coldest = tracer.log_temperatures(2)[0]

    def stop(taken: Fields) -> str | None:
        if taken["point"][LOG_T] < coldest:
            return TEMPERATURE_END
        return CRITICAL_END if taken["crosses"] else reaches_pure(taken)

    branches = Branches(tracer, TILT, stop, functools.partial(_points, tracer))
    seeds = _seeds(tracer, coldest)
    for index in range(len(seeds["T"])):
        if not branches.holds(curves.take(seeds, [index]))[0]:
            branches.grow(curves.take(seeds, index) | {"normal": axis(5, LOG_T)})
    return curves.finish(tracer, branches.points or [seeds], branches.ends, BOUNDARY_FIELDS)


def _seeds(tracer: Tracer, coldest: float) -> Fields:
    T = np.linspace(np.exp(coldest), np.max(tracer.pure.Tc), ISOTHERMS + 1)[1:]
    T, tilt = (grid.ravel() for grid in np.meshgrid(T, TILTS[np.abs(TILTS) < 12], indexing="ij"))
    bubble = np.ones(len(T), bool)
    guess = tracer.each(nodes.first_guess, T.shape, T=T, tilt=tilt, bubble=bubble)["guess"]
    planes = across(guess, axis(5, TILT)) | {"hold": np.full(len(T), HOLD_T), "target": T}
    found = tracer.exact(BoundaryNode(), planes, plain=True)
    sign = np.where(found["genuine"], found["point"] @ VOLATILITY, np.nan)
    guess = found["point"][:-1][(sign[:-1] * sign[1:] < 0) & (T[:-1] == T[1:])]
    planes = across(guess, axis(5, LOG_T))
    found = curves.examined(tracer, tracer.exact(BoundaryNode(), planes, plain=True))
    return curves.take(found, (found["status"] == Status.OK) & found["stable"])


def _points(tracer: Tracer, trace: Trace) -> Fields:
    points = curves.evenly(
        tracer, BoundaryNode(), trace, lambda found: [found["T"], found["P"], found["x"][:, 0]]
    )
    kind = np.asarray(constant(points["is_bubble"]))
    parts = [curves.take(points, kind == kind[0])]
    if trace.end == CRITICAL_END:
        parts.append(critical_near(tracer, trace.critical))
    if trace.end == PURE_END:
        parts.append(pure_end(tracer, BoundaryNode(), trace.steps["point"][-1]))
    return curves.join(parts, POINT_FIELDS)
