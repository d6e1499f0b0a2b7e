"""Isotherms and isobars of binary mixtures."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from jax.typing import ArrayLike

from jaxeos.diagrams.tracing import curves, fixed, nodes, trio_points, trios
from jaxeos.diagrams.tracing.boundary import POINT_FIELDS, Branches, critical_near
from jaxeos.diagrams.tracing.curves import BOUNDARY_FIELDS, DEFAULT_P_MAX, Curve
from jaxeos.diagrams.tracing.nodes import HOLD_P, HOLD_T, BoundaryNode
from jaxeos.diagrams.tracing.tracer import (
    CRITICAL_END,
    PURE_END,
    Trace,
    Tracer,
    axis,
    check_cap,
    reaches_pure,
)
from jaxeos.diagrams.tracing.trio_points import ThreePhasePoint
from jaxeos.equilibrium.boundary.points import BoundaryPoint, TieLine
from jaxeos.equilibrium.boundary.route import LOG_ODDS, TILT
from jaxeos.equilibrium.critical import CriticalPoint
from jaxeos.equilibrium.pure.saturation import saturation
from jaxeos.kernels.tracing import array_module, constant
from jaxeos.models import arguments
from jaxeos.models.model import Model
from jaxeos.models.points import points_of
from jaxeos.models.preparation import component_model
from jaxeos.models.record import check_model, count_of
from jaxeos.numerics.grid import Fields
from jaxeos.results import Values, result

START_TILT, DENSE = 15.0, 1.05
# The grid on which regions are looked for that no pure component leads to.
TILTS, LEVELS = np.sinh(np.linspace(-4.8, 4.8, 41)), 40
# Takes ln(K1/K2) from a point of a route.
VOLATILITY = np.array([1.0, -1, 0, 0, 0])
_SIZE, _EVEN = 5, np.array([0.5, 0.5])
_ALONG_TILT = axis(_SIZE, TILT)
_NOWHERE = nodes.across(np.zeros((0, _SIZE)))


@result
class BinaryDiagram(Curve, TieLine):
    """Coexisting phases along an isotherm or isobar, with its special points.

    `three_phase` has the three phases on each line where two regions meet a third. `two_liquids`
    says whether even the lighter phase is more packed than at its components' critical points.
    """

    stable: Values
    branch: Values
    status: Values
    critical_points: CriticalPoint
    azeotropes: BoundaryPoint
    ends: tuple[str, ...] = dataclasses.field(metadata={"static": True})
    three_phase: ThreePhasePoint | None = None
    two_liquids: Values = None


def pxy(
    model: Model, T: ArrayLike, *, P_max: float = DEFAULT_P_MAX, points: int | None = None
) -> BinaryDiagram:
    """A binary's whole isotherm.

    Args:
        model: Of two components.
        T: One temperature, in K.
        P_max: The pressure at which to stop, in Pa.
        points: Give only the stable curve, at this many points. Then the model may be a stack and
            `T` an array, and the call may be under `jit` and `vmap`.

    Returns:
        Its tie lines, critical points, azeotropes and three phases. It is empty where no two
        phases coexist.

    Examples:
        >>> curve = jx.pxy(jx.model("pr", ["CO2", "ethane"], kij=0.13), 250)
        >>> curve.azeotropes.x.round(3).tolist()
        [[0.666, 0.334]]
    """
    return _diagram(model, "T", T, P_max, points)


def txy(model: Model, P: ArrayLike, *, points: int | None = None) -> BinaryDiagram:
    """A binary's whole isobar.

    Args:
        model: Of two components.
        P: One pressure, in Pa.
        points: Give only the stable curve, at this many points. Then the model may be a stack and
            `P` an array, and the call may be under `jit` and `vmap`.

    Returns:
        Its tie lines, critical points, azeotropes and three phases. It is empty where no two
        phases coexist.

    Examples:
        >>> print(f"{jx.txy(jx.model('pr', ['methane', 'ethane']), 2e6).T.max():.1f}")
        265.8
    """
    return _diagram(model, "P", P, np.inf, points)


def require_binary(model: Model, what: str, takes_stacks: bool = False) -> None:
    check_model(model, "" if takes_stacks else what)
    if count_of(model) != 2:
        raise ValueError(
            f"{what} is for a binary mixture, but this model has {count_of(model)} components."
        )


def pure_end(tracer: Tracer, problem: Any, point: np.ndarray) -> Fields:
    """The pure component next to a nearly pure point."""
    z = axis(2, int(point[TILT] < 0))[None]
    found = tracer.exact(problem, nodes.across(point[None], _ALONG_TILT) | {"z": z})
    # Normalising can leave a fraction one rounding short of 1.
    return found | {name: z for name in ("x", "y", "z") if name in found}


def branches_of(model: Model, name: str, value: Any, P_max: float) -> Branches:
    value = arguments.scalar(name, value)
    tracer = Tracer.of_binary(model, P_max, HOLD_T if name == "T" else HOLD_P, value)
    if not constant(value) > 0:
        raise ValueError(
            f"{name} must be positive, in {'K' if name == 'T' else 'Pa'}, not {value}."
        )
    branches = Branches(tracer, TILT, _stop, functools.partial(_points, tracer))
    _from_pure_components(branches, {name: constant(value)})
    held = np.log(np.asarray(constant(value)))
    if name == "T":
        samples = np.broadcast_arrays(tracer.log_pressures(LEVELS)[:, None], held, TILTS)
    else:
        samples = np.broadcast_arrays(held, tracer.log_temperatures(LEVELS)[:, None], TILTS)
    branches.complete(np.stack(samples, -1))
    if not branches.points:
        branches.add([], tracer.exact(BoundaryNode(), _NOWHERE))
    return branches


def _diagram(model: Model, name: str, value: Any, P_max: float, points: Any) -> BinaryDiagram:
    call = "pxy" if name == "T" else "txy"
    check_model(model, f"Without points=, {call}" if points is None else "")
    require_binary(model, call, takes_stacks=True)
    if points is not None:
        return _of_length(model, name, value, P_max, fixed.checked_count(points))
    branches = branches_of(model, name, value, P_max)
    tracer = branches.tracer
    branches.points = [
        part | {"two_liquids": _is_dense(tracer, constant(part))} for part in branches.points
    ]
    return BinaryDiagram(
        **branches.fields((*BOUNDARY_FIELDS, "two_liquids")),
        three_phase=trio_points.on_branches(tracer, branches.points),
        critical_points=branches.critical_points(),
        azeotropes=BoundaryPoint(**_azeotropes(branches, BOUNDARY_FIELDS)),
    )


def _of_length(model: Model, name: str, value: Any, P_max: float, count: int) -> BinaryDiagram:
    check_cap(P_max)
    task, shape = points_of(model, "z", _EVEN, **{name: value})
    task["target"] = task.pop(name)
    task["hold"] = np.broadcast_to(HOLD_T if name == "T" else HOLD_P, shape)
    task["direction"] = np.broadcast_to(axis(2, 0), (*shape, 2))
    empty = {
        group: fixed.blank(fixed.SLOTS, _SIZE, z=_EVEN) for group in ("critical", "azeotropes")
    }
    empty["curve"] = fixed.blank(count, _SIZE, z=_EVEN, two_liquids=False)
    empty["trios"] = fixed.blank(fixed.SLOTS, trio_points.BINARY_SIZE)
    spots = fixed.spots_of(functools.partial(_fill, name, P_max), empty, model, task, shape)
    curve, critical, azeotropes = (
        fixed.reported(model, task, spots[group], fixed.KINDS[: fixed.EXTREME])
        for group in ("curve", "critical", "azeotropes")
    )
    # Normalising can leave a fraction one rounding short of 1.
    is_pure = (curve["z"] == 0).any(-1, keepdims=True)
    curve |= {key: array_module(curve).where(is_pure, curve["z"], curve[key]) for key in "xy"}
    three = fixed.reported(model, task, spots["trios"], [trios.TrioNode()])
    return BinaryDiagram(
        **fixed.boundary_fields(curve, "stable", "branch", "two_liquids"),
        critical_points=fixed.critical_points(critical),
        azeotropes=BoundaryPoint(**fixed.boundary_fields(azeotropes)),
        ends=curves.FIXED_ENDS,
        three_phase=ThreePhasePoint(*(three[key] for key in (*trios.FIELDS, "status"))),
    )


def _fill(name: str, P_max: float, model: Model, task: Fields, spots: fixed.Groups) -> None:
    branches = branches_of(model, name, task["target"], P_max)
    tracer, critical = branches.tracer, branches.critical()
    if curve := fixed.curve_of(branches, critical, len(spots["curve"]["point"]), _coordinates):
        is_pure = (curve["x"] == 0).any(1, keepdims=True)
        curve["z"] = np.where(is_pure, curve["x"], _EVEN)
        curve["normal"] = np.where(is_pure, _ALONG_TILT, curve["normal"])
        fixed.fill(spots["curve"], curve | {"two_liquids": _is_dense(tracer, curve)})
    azeotropes = _azeotropes(branches, ["point"])
    azeotropes["normal"] = np.broadcast_to(VOLATILITY, azeotropes["point"].shape)
    fixed.fill(spots["azeotropes"], azeotropes, "azeotropes")
    fixed.fill(spots["critical"], fixed.as_critical(critical), "critical points")
    fixed.fill(
        spots["trios"], trio_points.at_corners(tracer, branches.points), "three-phase points"
    )


def _azeotropes(branches: Branches, names: Sequence[str]) -> Fields:
    planes = curves.join([_NOWHERE, *map(_azeotrope_planes, branches.traces)])
    return curves.solved(branches.tracer.exact(BoundaryNode(), planes), names)


def _coordinates(found: Fields) -> list[np.ndarray]:
    return [found["x"][:, 0], found["y"][:, 0], found["T"], found["P"]]


def _is_dense(tracer: Tracer, points: Fields) -> np.ndarray:
    known, new = points["point"][:, LOG_ODDS], points["new_log_odds"]
    lighter = np.where((new < known)[:, None], points["y"], points["x"])
    critical_odds = lighter @ np.exp(tracer.pure.critical_log_odds)
    return np.exp(np.minimum(known, new)) > DENSE * critical_odds


def _stop(taken: Fields) -> str | None:
    # Past a critical point the curve repeats itself with the phases exchanged.
    return CRITICAL_END if taken["crosses"] else reaches_pure(taken)


def _from_pure_components(branches: Branches, given: Fields) -> None:
    tracer = branches.tracer
    pure = tracer.pure
    for index in np.argsort(-np.asarray(pure.Tc)):
        if not given.get("T", 0) < pure.Tc[index] or not given.get("P", 0) < pure.Pc[index]:
            continue
        alone = component_model(constant(tracer.model), index)
        T = given["T"] if "T" in given else saturation(alone, **given).T
        # Start where the vapour, too, is nearly pure.
        log_P = np.log(pure.Pc) - 7 * (pure.Tc / T - 1)
        sign = 1 - 2 * index
        tilt = sign * (START_TILT + 1.5 * max(log_P[1 - index] - log_P[index], 0))
        guess = tracer.once(nodes.first_guess, T=T, tilt=tilt, bubble=True)["guess"]
        if trace := branches.follow(guess, -sign * _ALONG_TILT):
            start = pure_end(tracer, BoundaryNode(), trace.steps["point"][0])
            points = curves.join([start, _points(tracer, trace)], POINT_FIELDS)
            # All along such a curve, x is the phase that was the pure liquid.
            branches.add([trace], points | {"is_bubble": np.ones(len(points["T"]), bool)})
            if trace.end == PURE_END:
                break


def _points(tracer: Tracer, trace: Trace) -> Fields:
    problem, points = BoundaryNode(), trace.steps["point"]
    planes = trace.between(curves.spread(tracer, problem, trace, _coordinates))
    if trace.end == CRITICAL_END:
        last_step = trace.between(np.array([len(points) - 2.0]))["guess"][0]
        mirrored = planes["guess"][:, :2] @ last_step[:2] <= 0
        beyond = np.logical_and.accumulate(mirrored[::-1])[::-1]
        planes = curves.take(planes, ~beyond)
    parts = [tracer.exact(problem, planes)]
    if trace.end == PURE_END:
        parts.append(pure_end(tracer, problem, points[-1]))
    if trace.end == CRITICAL_END:
        parts.append(critical_near(tracer, trace.critical))
    return curves.join(parts, POINT_FIELDS)


def _azeotrope_planes(trace: Trace) -> Fields:
    """Where the two K-values cross, other than at a critical point."""
    values = trace.steps["point"] @ VOLATILITY
    steps = np.flatnonzero((values[:-1] * values[1:] < 0) & ~trace.steps["crosses"][1:])
    guess = trace.between(steps + values[steps] / (values[steps] - values[steps + 1]))["guess"]
    guess[:, :2] = guess[:, :2].mean(1, keepdims=True)
    return nodes.across(guess, VOLATILITY)
