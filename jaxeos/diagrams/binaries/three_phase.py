"""A binary's three-phase lines, traced from the critical end points at which they begin."""

import dataclasses
import functools
from typing import Any, NamedTuple

import numpy as np
from jax.typing import ArrayLike

from jaxeos.diagrams.binaries.critical_line import every_branch
from jaxeos.diagrams.binaries.isolines import branches_of, require_binary
from jaxeos.diagrams.tracing import curves, trios
from jaxeos.diagrams.tracing.curves import Curve
from jaxeos.diagrams.tracing.host import on_host
from jaxeos.diagrams.tracing.nodes import HOLD_P, HOLD_T, across
from jaxeos.diagrams.tracing.tracer import (
    CRITICAL_END,
    SPINODAL_END,
    STALLED,
    TEMPERATURE_END,
    Trace,
    Tracer,
    axis,
)
from jaxeos.diagrams.tracing.trio_points import (
    BINARY_SIZE,
    ThreePhasePoint,
    distinct,
    guesses_beside,
    on_branches,
    trials_from,
)
from jaxeos.diagrams.tracing.trios import EndPoint, TrioNode, TrioPoint, trials_of
from jaxeos.equilibrium.boundary.line import HIGHEST_PRESSURE
from jaxeos.equilibrium.boundary.route import LOG_ODDS, LOG_T
from jaxeos.equilibrium.pure.curves import fluid_of
from jaxeos.kernels.tracing import array_module, constant
from jaxeos.models import arguments
from jaxeos.models.model import Model
from jaxeos.models.points import points_of
from jaxeos.models.preparation import prepared
from jaxeos.numerics.grid import Fields, solve_grid
from jaxeos.results import Values, result

# Of the two phases that a critical end point divides into.
FIRST_SEPARATIONS, LAST_SEPARATION, NEARLY_CRITICAL = (0.02, 0.06, 0.2), 0.03, 0.3
SAME_END = 1e-5
_KEPT = (*trios.FIELDS, "x", "log_odds", "contrast", "point", "genuine", "status")


@result
class ThreePhaseLine(Curve):
    """A binary's lines of three phases, each from low to high T, and their critical `end_points`.

    At an end point two of the phases are the same. `ends` has two entries for each branch.
    """

    T: Values
    P: Values
    compositions: Values
    rho: Values
    stable: Values
    branch: Values
    status: Values
    end_points: ThreePhasePoint
    ends: tuple[str, ...] = dataclasses.field(metadata={"static": True})


def three_phase_line(model: Model) -> ThreePhaseLine:
    """A binary's lines of three phases, traced from their critical end points.

    They reach down to a quarter of the lower Tc, but not below 0.03 times the higher. Within
    about 0.1 K of a tricritical point a line may be incomplete.

    Args:
        model: Of two components.

    Returns:
        T, P and the phases along each line. It is empty if the binary has no three phases.

    Examples:
        >>> line = jx.three_phase_line(jx.model("pr", ["CO2", "hexadecane"], kij=0.09))
        >>> print(f"{line.T.max():.1f}")
        308.4
    """
    require_binary(model, "three_phase_line")
    tracer = Tracer.of_binary(model, HIGHEST_PRESSURE)
    return line_of(tracer, every_branch(tracer)[1])


def line_of(tracer: Tracer, critical: list[Fields]) -> ThreePhaseLine:
    lines = _trace_lines(tracer, critical)
    ends = [end for line in lines for end in line.ends]
    points = curves.join([line.points for line in lines], _KEPT)
    at_ends = _separations(np.asarray(constant(points["point"]))) == 0
    return ThreePhaseLine(
        **curves.finish(tracer, [line.points for line in lines], ends, trios.FIELDS),
        end_points=ThreePhasePoint(**curves.solved(curves.take(points, at_ends), trios.FIELDS)),
    )


def three_phase_point(
    model: Model, *, T: ArrayLike | None = None, P: ArrayLike | None = None
) -> ThreePhasePoint:
    """Where a binary has three stable phases, in the range of `three_phase_line`.

    Args:
        model: Of two components.
        T: Temperature in K.
        P: In place of `T`, pressure in Pa. Of several such points, the hottest is given.

    Returns:
        T, P, and the phases' compositions and densities, the least packed first.

    Examples:
        >>> model = jx.model("pr", ["CO2", "hexadecane"], kij=0.09)
        >>> print(f"{jx.three_phase_point(model, T=290).P:.3e}")
        5.226e+06
    """
    require_binary(model, "three_phase_point", takes_stacks=True)
    name, value = arguments.exactly_one(T=T, P=P)
    points, shape = points_of(model, "z", np.ones(2), **{name: value})
    points["target"] = points.pop(name)
    points["guess"] = on_host(
        functools.partial(_guess, name), np.zeros(BINARY_SIZE), model, points, shape
    )
    points["hold"] = np.broadcast_to(HOLD_T if name == "T" else HOLD_P, shape)
    points["normal"] = np.ones((*shape, BINARY_SIZE))
    found = solve_grid(TrioPoint(), prepared(model, fluid_of), points, shape)
    return ThreePhasePoint(**{key: found[key] for key in (*trios.FIELDS, "status")})


class _Line(NamedTuple):
    points: Fields
    ends: tuple[str, ...]


def _trace_lines(tracer: Tracer, critical: list[Fields]) -> list[_Line]:
    """At least one, which may be empty."""
    lines, waiting = [], _end_points(tracer, critical)
    while len(waiting["point"]):
        start, waiting = curves.take(waiting, 0), curves.take(waiting, np.s_[1:])
        heading = np.concatenate([[0, 0], start["opening"], -start["opening"], [0, 0]])
        guesses = (start["point"] + apart / 2 * heading for apart in FIRST_SEPARATIONS)
        traces = (follow_trio(tracer, guess, heading) for guess in guesses)
        if (trace := next(filter(None, traces), None)) is None:
            raise RuntimeError(f"The three-phase line could not be started at {start['T']:.6g} K.")
        lines.append(_line(tracer, trace))
        reached = np.asarray(constant(lines[-1].points["point"]))[[0, -1], LOG_T:]
        apart = np.abs(waiting["point"][:, None, LOG_T:] - reached).max(2).min(1)
        waiting = curves.take(waiting, apart > SAME_END)
    if not any(TEMPERATURE_END in line.ends for line in lines):
        lines += _from_the_cold(tracer)
    nowhere = tracer.exact(TrioNode(), across(np.zeros((0, BINARY_SIZE))))
    return lines or [_Line(nowhere | {"stable": np.zeros(0, bool)}, ())]


def _from_the_cold(tracer: Tracer) -> list[_Line]:
    """A line whose end point is a pure critical point to within rounding, as hydrogen's may be."""
    T, lines = np.exp(tracer.log_temperatures(2)[0]), []
    isotherm = branches_of(constant(tracer.model), "T", 1.01 * T, HIGHEST_PRESSURE)
    found = on_branches(isotherm.tracer, isotherm.points)
    for at in range(len(found.T)):
        trials = trials_from(
            tracer, *(field[at, None] for field in (found.T, found.compositions, found.rho))
        )
        guess = np.append(trials, np.log([found.T[at], found.P[at]]))
        if trace := follow_trio(tracer, guess, axis(BINARY_SIZE, LOG_T)):
            lines.append(_line(tracer, trace, TEMPERATURE_END))
    return lines


def follow_trio(tracer: Tracer, guess: np.ndarray, heading: np.ndarray) -> Trace | None:
    return tracer.follow(TrioNode(), trios.step, guess, heading, functools.partial(stop, tracer))


def stop(tracer: Tracer, taken: Fields) -> str | None:
    if taken["closing"] and taken["separation"] < LAST_SEPARATION:
        return CRITICAL_END
    if not taken["genuine"] and taken["separation"] > LAST_SEPARATION:
        return SPINODAL_END
    return TEMPERATURE_END if taken["point"][LOG_T] < tracer.log_temperatures(2)[0] else None


def _end_points(tracer: Tracer, critical: list[Fields]) -> Fields:
    """Where a critical line stops being stable, the hottest first."""
    guesses = [np.zeros((0, BINARY_SIZE))]
    for branch in map(constant, critical):
        points = curves.take(branch, curves.beside_third_phase(branch)[1])
        guess = guesses_beside(tracer, curves.as_boundary(points))
        own, _, other = trials_of(guess, 2).swapaxes(0, 1)
        guesses.append(np.hstack([other, own, points["point"][:, :LOG_ODDS], guess[:, LOG_T:]]))
    found = distinct(tracer, tracer.exact(EndPoint(), across(np.vstack(guesses)), plain=True))
    return curves.take(found, np.argsort(-found["T"]))


def _line(tracer: Tracer, trace: Trace, start: str = CRITICAL_END) -> _Line:
    def coordinates(found: Fields) -> list[np.ndarray]:
        return [found["T"], found["P"], *found["compositions"][..., 0].T]

    if trace.end == STALLED and trace.steps["separation"][-1] < NEARLY_CRITICAL:
        trace = trace._replace(end=CRITICAL_END)
    parts = [curves.evenly(tracer, TrioNode(), trace, coordinates)]
    if start == CRITICAL_END:
        parts.insert(0, _end(tracer, trace.steps["point"][0]))
    if trace.end == CRITICAL_END:
        parts.append(_end(tracer, trace.steps["point"][-1]))
    points = curves.examined(tracer, curves.join(parts, _KEPT))
    order = 1 if trace.steps["point"][0, LOG_T] < trace.steps["point"][-1, LOG_T] else -1
    return _Line(curves.take(points, np.s_[::order]), (start, trace.end)[::order])


def _end(tracer: Tracer, near: np.ndarray) -> Fields:
    """The end point, with its phases in the order of a point beside it."""
    found = tracer.exact(
        EndPoint(), across(tracer.once(trios.end_guess, point=near)["guess"][None])
    )
    point = np.asarray(constant(found["point"]))[0]
    trials = trials_of(point, 2)
    nearest = np.abs(trials_of(near, 2)[:, None] - trials).max(2).argmin(1)
    return found | {
        "point": array_module(found).asarray(np.append(trials[nearest], point[LOG_T:])[None])
    }


def _separations(points: np.ndarray) -> np.ndarray:
    return np.abs(trios.PAIRS @ trials_of(points, 2)).max(-1).min(-1)


@dataclasses.dataclass(frozen=True)
class _Numbers:
    """A model, equal to any other that has its equation and numbers."""

    key: tuple[Any, bytes]
    model: Model = dataclasses.field(compare=False)


@functools.lru_cache(16)
def _stable_segments(numbers: _Numbers) -> tuple[np.ndarray, np.ndarray]:
    """The points at their two ends, the hottest segment first."""
    tracer, pairs = Tracer.of_binary(numbers.model, HIGHEST_PRESSURE), []
    for line in _trace_lines(tracer, every_branch(tracer)[1]):
        points, stable = line.points["point"], line.points["stable"]
        pairs.append(np.stack([points[:-1], points[1:]])[:, stable[:-1] & stable[1:]])
    first, second = np.concatenate(pairs, 1)
    order = np.argsort(-first[:, LOG_T])
    return first[order], second[order]


def _guess(name: str, model: Model, points: Fields) -> np.ndarray:
    shared = prepared(model, fluid_of)
    key = shared.layout, np.asarray(shared.numbers).tobytes()
    first, second = _stable_segments(_Numbers(key, model))
    column = LOG_T if name == "T" else trios.LOG_P
    guess = np.full((len(points["target"]), BINARY_SIZE), np.nan)
    with np.errstate(all="ignore"):  # A bad value lies on no segment.
        logs = np.log(points["target"])
        for start, end in zip(first[::-1], second[::-1], strict=True):
            along = (logs - start[column]) / (end[column] - start[column])
            inside = (along >= 0) & (along <= 1)
            along, (low, high) = along[inside], _separations(np.stack([start, end]))
            # Toward an end point, T and P change as the square of the phases' separation.
            if min(low, high) < NEARLY_CRITICAL and abs(high - low) > 0.1 * max(low, high):
                along = (np.sqrt(low**2 + along * (high**2 - low**2)) - low) / (high - low)
            guess[inside] = start + along[:, None] * (end - start)
    return guess
