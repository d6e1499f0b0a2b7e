"""The critical line of a binary mixture."""

import dataclasses
import functools
from typing import Any

import numpy as np

from jaxeos.diagrams.binaries.isolines import START_TILT, branches_of, pure_end, require_binary
from jaxeos.diagrams.tracing import curves, nodes
from jaxeos.diagrams.tracing.curves import CRITICAL_FIELDS, DEFAULT_P_MAX, Curve
from jaxeos.diagrams.tracing.nodes import CriticalNode, across
from jaxeos.diagrams.tracing.tracer import (
    CLOSED_END,
    PURE_END,
    Trace,
    Tracer,
    axis,
    both_ways,
    reaches_pure,
)
from jaxeos.equilibrium.boundary.route import LOG_ODDS, TILT
from jaxeos.kernels.tracing import constant
from jaxeos.models import validity
from jaxeos.models.model import Model
from jaxeos.numerics.grid import Fields
from jaxeos.results import Values, result

LOWER_ISOBAR = 1.5  # Times the higher Pc.
# Of the lighter component's Tc to the heavier's.
VANISHING_LINE = 0.1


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
    """A binary's critical lines that start at its pure components.

    Args:
        model: Of two components.
        P_max: The pressure at which to stop, in Pa.

    Returns:
        T, P, composition and density along each. A warning tells of one that cannot be started.

    Examples:
        >>> print(f"{jx.critical_line(jx.model('pr', ['methane', 'ethane'])).P.max():.2e}")
        6.98e+06
    """
    require_binary(model, "critical_line")
    tracer = Tracer.of_binary(model, P_max)
    traces = _from_pure_components(tracer)
    branches = [_branch(tracer, trace) for trace in traces]
    return CriticalLine(
        **curves.finish(tracer, branches, [trace.end for trace in traces], CRITICAL_FIELDS)
    )


def every_branch(tracer: Tracer) -> tuple[list[Trace], list[Fields]]:
    """With the lines between two liquids, which are met on two isobars at high pressure."""
    traces = _from_pure_components(tracer)
    branches = [_branch(tracer, trace) for trace in traces]
    for P in (DEFAULT_P_MAX, LOWER_ISOBAR * np.max(tracer.pure.Pc)):
        isobar = branches_of(constant(tracer.model), "P", P, np.inf)
        for guesses in (trace.every_critical for trace in isobar.traces):
            for seed in isobar.tracer.exact(CriticalNode(), across(guesses), plain=True)["point"]:
                halves = _through(tracer, traces, seed)
                if halves:
                    joined = curves.end_to_end([_inner_points(tracer, half) for half in halves])
                    branches.append(curves.examined(tracer, joined))
                    traces += halves
    return traces, branches


def _through(tracer: Tracer, known: list[Trace], seed: np.ndarray) -> list[Trace]:
    """Both ways from a point, unless it is on a known line with its mode of either sign."""
    views = np.stack([seed, seed * np.where(np.arange(len(seed)) < 2, -1, 1)])
    if np.isnan(seed).any() or any(trace.passes(views).any() for trace in known):
        return []
    return both_ways(functools.partial(_follow, tracer, seed), -axis(len(seed), LOG_ODDS))


def _follow(tracer: Tracer, guess: np.ndarray, heading: np.ndarray) -> Trace | None:
    return tracer.follow(CriticalNode(), nodes.critical_step, guess, heading, _stop)


def _stop(taken: Fields) -> str | None:
    return CLOSED_END if taken["P"] < 0 else reaches_pure(taken)


def _from_pure_components(tracer: Tracer) -> list[Trace]:
    model, pure = tracer.model, tracer.pure
    traces: list[Trace] = []
    for index in np.argsort(-np.asarray(pure.Tc)):
        sign = 1 - 2 * index
        state: Any = [pure.critical_log_odds[index], np.log(pure.Tc[index]), sign * START_TILT]
        trace = _follow(tracer, np.append(axis(2, index), state), -sign * axis(5, TILT))
        failure = f"The critical line could not be started at {model.components[index].name}"
        if trace is None and not traces:
            raise RuntimeError(f"{failure}.")
        if trace is None:
            # Helium or hydrogen holds so little oil that its line is shorter than rounding.
            if pure.Tc[index] > VANISHING_LINE * np.max(pure.Tc):
                validity.warn(f"{failure}, so any branch from there is missing.", RuntimeWarning)
            continue
        traces.append(trace)
        if trace.end == PURE_END:
            break
    return traces


def _inner_points(tracer: Tracer, trace: Trace) -> Fields:
    def coordinates(found: Fields) -> list[np.ndarray]:
        return [found["T"], np.arcsinh(found["P"] / 1e7), found["z"][:, 0]]

    return curves.evenly(tracer, CriticalNode(), trace, coordinates)


def _branch(tracer: Tracer, trace: Trace) -> Fields:
    problem, points = CriticalNode(), trace.steps["point"]
    parts = [pure_end(tracer, problem, points[0]), _inner_points(tracer, trace)]
    if trace.end == PURE_END:
        parts.append(pure_end(tracer, problem, points[-1]))
    return curves.examined(tracer, curves.join(parts))
