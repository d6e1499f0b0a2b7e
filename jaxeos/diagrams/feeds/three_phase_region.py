"""The edge of the region of T and P in which a feed has three phases."""

import functools

import numpy as np

from jaxeos.diagrams.binaries import three_phase
from jaxeos.diagrams.binaries.three_phase import ThreePhaseLine
from jaxeos.diagrams.tracing import curves, trios
from jaxeos.diagrams.tracing.nodes import across
from jaxeos.diagrams.tracing.tracer import CLOSED_END, JOINED_END, Trace, Tracer, axis, both_ways
from jaxeos.diagrams.tracing.trio_points import ThreePhasePoint, guesses_beside, trials_from
from jaxeos.diagrams.tracing.trios import LOG_P, TrioNode, trials_of
from jaxeos.equilibrium.boundary.route import LOG_T, START_PRESSURE
from jaxeos.equilibrium.flash.multiphase import multiphase_flash
from jaxeos.kernels.tracing import constant
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.status import Status

ISOBARS, TEMPERATURES, BISECTIONS = 24, 300, 14
# Log odds of one phase against the other: to start from a corner of the envelope, and to end there.
SCARCE, VANISHED = 14.0, 16.0
ENVELOPE_END = "envelope"


def trace_region(tracer: Tracer, boundary: list[Fields]) -> ThreePhaseLine:
    branches, ends = trace_edges(tracer, boundary)
    nothing = curves.take(branches[0], np.s_[:0])
    return ThreePhaseLine(
        **curves.finish(tracer, branches, ends, trios.FIELDS),
        end_points=ThreePhasePoint(**curves.solved(nothing, trios.FIELDS)),
    )


def trace_edges(tracer: Tracer, boundary: list[Fields]) -> tuple[list[Fields], list[str]]:
    """From the corners of the envelope's `boundary`, and from flashes on a grid.

    Also why each trace ended. If there is none, there is one branch with no points.
    """
    planes = curves.join([_at_corners(tracer, boundary), _on_grid(tracer)])
    found = curves.examined(tracer, tracer.exact(TrioNode(), planes, plain=True)) | planes
    seeds = curves.take(
        found, (found["status"] == Status.OK) & found["stable"] & (found["P"] <= tracer.P_max)
    )
    traces: list[Trace] = []

    def stop(taken: Fields) -> str | None:
        point, tangent = taken["point"], taken["tangent"]
        if abs(point[0]) > VANISHED and point[0] * tangent[0] > 0:
            return ENVELOPE_END
        if taken["P"] < START_PRESSURE and tangent[LOG_P] < 0:
            return CLOSED_END
        return three_phase.stop(tracer, taken) or (JOINED_END if _is_on(traces, point) else None)

    branches = []
    for point, normal in zip(seeds["point"], seeds["normal"], strict=True):
        if _is_on(traces, point):
            continue
        halves = both_ways(
            functools.partial(tracer.follow, TrioNode(), trios.step, point, stop=stop), normal
        )
        traces += halves
        if parts := list(map(functools.partial(_points, tracer), halves)):
            branches.append(curves.end_to_end(parts))
    return branches or [curves.take(found, np.s_[:0])], [trace.end for trace in traces]


def _points(tracer: Tracer, trace: Trace) -> Fields:
    found = curves.evenly(tracer, TrioNode(), trace, lambda found: [found["T"], found["P"]])
    return curves.examined(tracer, found)


def _is_on(traces: list[Trace], point: np.ndarray) -> bool:
    """With its first two phases in either order."""
    first, second, third = trials_of(point, (len(point) - 3) // 3)
    views = np.stack([point, np.concatenate([-point[:1], second, first, third, point[LOG_T:]])])
    return any(trace.passes(views).any() for trace in traces)


def _at_corners(tracer: Tracer, boundary: list[Fields]) -> Fields:
    guess = guesses_beside(tracer, curves.corners(boundary))
    guess = np.column_stack([np.full(len(guess), -SCARCE), guess])
    return across(guess, axis(guess.shape[1], 0))


def _on_grid(tracer: Tracer) -> Fields:
    """On each isobar, just inside the region wherever a flash of two phases lies next to it."""
    model, z = constant(tracer.model), tracer.plain[1]["z"]
    T, P = np.meshgrid(
        np.exp(tracer.log_temperatures(TEMPERATURES)), np.exp(tracer.log_pressures(ISOBARS))
    )
    inside = multiphase_flash(model, z, T=T, P=P).n_phases >= 3
    row, column = np.nonzero(inside[:, 1:] != inside[:, :-1])
    enters, P = inside[row, column + 1], P[row, column]
    three, fewer = T[row, column + enters], T[row, column + ~enters]
    for _ in range(BISECTIONS):
        middle = (three + fewer) / 2
        is_three = multiphase_flash(model, z, T=middle, P=P).n_phases >= 3
        three, fewer = np.where(is_three, middle, three), np.where(is_three, fewer, middle)
    found, outside = (multiphase_flash(model, z, T=T, P=P) for T in (three, fewer))
    # The phase that is missing outside comes last.
    gaps = np.abs(found.compositions[:, :, None] - outside.compositions[:, None]).sum(3)
    gaps += np.abs(np.log(found.rho[:, :, None] / outside.rho[:, None]))
    order = np.arange(len(P))[:, None], np.argsort(gaps.min(2), 1)
    trials = trials_from(tracer, three, found.compositions[order], found.rho[order])
    first, second, _ = found.fractions[order].T
    guess = np.column_stack(
        [np.log(second / first), trials.reshape(len(P), 3 * len(z)), np.log(three), np.log(P)]
    )
    return across(guess, axis(guess.shape[1], LOG_P))
