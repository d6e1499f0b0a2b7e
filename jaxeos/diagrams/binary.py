"""Isotherms and isobars of binary mixtures."""

import dataclasses
from typing import Any

import numpy as np
from jax.typing import ArrayLike

from jaxeos.diagrams import curves, nodes
from jaxeos.diagrams.curves import Curve
from jaxeos.diagrams.nodes import HOLD_P, HOLD_T, BoundaryNode, CriticalNode
from jaxeos.diagrams.tracer import (
    CRITICAL_END,
    PRESSURE_END,
    PURE_END,
    Trace,
    Tracer,
    axis,
    reaches_pure,
)
from jaxeos.equilibrium.boundary.points import BoundaryPoint, TwoPhases, bubble_point
from jaxeos.equilibrium.boundary.route import TILT
from jaxeos.equilibrium.critical import CriticalPoint
from jaxeos.equilibrium.flash.flash import Flash, flash
from jaxeos.equilibrium.pure.saturation import saturation
from jaxeos.equilibrium.stability import stability
from jaxeos.kernels.tracing import constant
from jaxeos.models import arguments
from jaxeos.models.model import Model, component_model, equation_of
from jaxeos.numerics.grid import Fields
from jaxeos.results import Values, result

DEFAULT_P_MAX = 1e8
START_TILT = 15.0
BOUNDARY_FIELDS = ("T", "P", "x", "y", "K", "rho_liquid", "rho_vapor")
CRITICAL_FIELDS = ("T", "P", "rho", "z")
_SIZE = 5
_ALONG_TILT = axis(_SIZE, TILT)
_SCANNED = 1 / (1 + np.exp(np.linspace([6, -6], [-6, 6], 121)))


@result
class BinaryDiagram(Curve, TwoPhases):
    """Coexisting phases along an isotherm or isobar, with its critical points and azeotropes."""

    T: Values
    P: Values
    x: Values
    y: Values
    K: Values
    rho_liquid: Values
    rho_vapor: Values
    stable: Values
    branch: Values
    status: Values
    critical_points: CriticalPoint
    azeotropes: BoundaryPoint
    ends: tuple[str, ...] = dataclasses.field(metadata={"static": True})


def pxy(model: Model, T: ArrayLike, *, P_max: float = DEFAULT_P_MAX) -> BinaryDiagram:
    """The isotherm at T, up to `P_max`. It is empty where no two phases coexist."""
    return _diagram(model, "T", T, P_max)


def txy(model: Model, P: ArrayLike) -> BinaryDiagram:
    """The isobar at P. It is empty where no two phases coexist."""
    return _diagram(model, "P", P, np.inf)


def require_binary(model: Model, what: str) -> None:
    equation_of(model)
    if len(model.components) != 2:
        raise ValueError(
            f"{what} is for a binary mixture, but this model has "
            f"{len(model.components)} components."
        )


def pure_end(tracer: Tracer, problem: Any, point: np.ndarray) -> Fields:
    """The pure component next to a nearly pure point."""
    z = axis(2, int(point[TILT] < 0))[None]
    found = tracer.exact(problem, {"guess": point[None], "normal": _ALONG_TILT[None], "z": z})
    # Normalising can leave a fraction one rounding short of 1.
    return found | {name: z for name in ("x", "y", "z") if name in found}


def _diagram(model: Model, name: str, value: Any, P_max: float) -> BinaryDiagram:
    require_binary(model, "pxy" if name == "T" else "txy")
    value = arguments.scalar(name, value)
    tracer = Tracer.of(model, P_max, [0.5, 0.5], [1, 0], HOLD_T if name == "T" else HOLD_P, value)
    if not constant(value) > 0:
        raise ValueError(
            f"{name} must be positive, in {'K' if name == 'T' else 'Pa'}, not {value}."
        )
    given = {name: constant(value)}
    traces = _from_pure_components(tracer, given)
    branches = [_branch(tracer, trace, from_pure=True) for trace in traces]
    seed = _seed_at_cap(tracer, given, traces) or (None if traces else _seed_within(tracer, given))
    if seed and (halves := _both_ways(tracer, seed)):
        first, *second = (_branch(tracer, trace, from_pure=False) for trace in halves)
        branches.append(curves.join([curves.take(first, slice(None, None, -1)), *second]))
        traces += halves
    nowhere = {"guess": np.zeros((0, _SIZE)), "normal": np.zeros((0, _SIZE))}
    critical = curves.join([nowhere, *map(_critical_planes, traces)])
    azeotropes = curves.join([nowhere, *map(_azeotrope_planes, traces)])
    return BinaryDiagram(
        **curves.finish(
            tracer,
            branches or [tracer.exact(BoundaryNode(), nowhere)],
            [trace.end for trace in traces],
            BOUNDARY_FIELDS,
        ),
        critical_points=CriticalPoint(
            **curves.solved(tracer.exact(CriticalNode(), critical), CRITICAL_FIELDS)
        ),
        azeotropes=BoundaryPoint(
            **curves.solved(tracer.exact(BoundaryNode(), azeotropes), BOUNDARY_FIELDS)
        ),
    )


def _follow(tracer: Tracer, guess: np.ndarray, sign: float) -> list[Trace]:
    def stop(taken: Fields) -> str | None:
        # Past a critical point the curve repeats itself with the phases exchanged.
        return CRITICAL_END if taken["crosses"] else reaches_pure(taken)

    trace = tracer.follow(BoundaryNode(), nodes.boundary_step, guess, sign * _ALONG_TILT, stop)
    return [trace] if trace else []


def _from_pure_components(tracer: Tracer, given: Fields) -> list[Trace]:
    pure, traces = tracer.fluid.curves, []
    for index in np.argsort(-np.asarray(pure.Tc)):
        if not given.get("T", 0) < pure.Tc[index] or not given.get("P", 0) < pure.Pc[index]:
            continue
        T = (
            given["T"]
            if "T" in given
            else saturation(component_model(constant(tracer.model), index), **given).T
        )
        # Start where the vapour, too, is nearly pure.
        log_P = np.log(pure.Pc) - 7 * (pure.Tc / T - 1)
        sign = 1 - 2 * index
        tilt = sign * (START_TILT + 1.5 * max(log_P[1 - index] - log_P[index], 0))
        traces += _follow(
            tracer, tracer.once(nodes.first_guess, T=T, tilt=tilt, bubble=True)["guess"], -sign
        )
        if traces and traces[-1].end == PURE_END:
            break
    return traces


def _seed_within(tracer: Tracer, given: Fields) -> Fields | None:
    """Beyond both components' critical points, any bubble point will do to start from."""
    found = bubble_point(constant(tracer.model), _SCANNED, **given)
    return _widest(found, found.ok)


def _seed_at_cap(tracer: Tracer, given: Fields, traces: list[Trace]) -> Fields | None:
    """Two dense phases may part again at high pressure, in a region that no pure end reaches."""
    if (
        "T" not in given
        or tracer.P_max == np.inf
        or any(trace.end == PRESSURE_END for trace in traces)
    ):
        return None
    model, conditions = constant(tracer.model), given | {"P": tracer.P_max}
    if not (stability(model, _SCANNED, **conditions).distance < 0).any():
        return None
    found = flash(model, _SCANNED, **conditions)
    return _widest(found, found.n_phases == 2)


def _widest(found: BoundaryPoint | Flash, split: np.ndarray) -> Fields | None:
    gaps = np.where(split, np.abs(found.y - found.x)[:, 0], -1)
    return curves.take(vars(found), gaps.argmax()) if split.any() else None


def _both_ways(tracer: Tracer, seed: Fields) -> list[Trace]:
    T, x, densities = seed["T"], seed["x"], np.array([seed["rho_liquid"], seed["rho_vapor"]])
    packings = densities / np.asarray(
        constant(tracer.model).max_density(T, np.stack([x, seed["y"]]))
    )
    liquid, vapor = densities / (1 - packings)
    guess = np.log([*(seed["K"] * vapor / liquid), packings[0] / (1 - packings[0]), T, x[0] / x[1]])
    return _follow(tracer, guess, -1) + _follow(tracer, guess, 1)


def _branch(tracer: Tracer, trace: Trace, from_pure: bool) -> Fields:
    def coordinates(found: Fields) -> list[np.ndarray]:
        return [found["x"][:, 0], found["y"][:, 0], found["T"], found["P"]]

    problem, points = BoundaryNode(), trace.steps["point"]
    planes = trace.between(curves.spread(tracer, problem, trace, coordinates))
    if trace.end == CRITICAL_END:
        last_step = trace.between(np.array([len(points) - 2.0]))["guess"][0]
        mirrored = planes["guess"][:, :2] @ last_step[:2] <= 0
        beyond = np.logical_and.accumulate(mirrored[::-1])[::-1]
        planes = curves.take(planes, ~beyond)
    parts = [pure_end(tracer, problem, points[0])] if from_pure else []
    parts.append(tracer.exact(problem, planes))
    if trace.end == PURE_END:
        parts.append(pure_end(tracer, problem, points[-1]))
    if trace.end == CRITICAL_END:
        parts.append(curves.as_boundary(tracer.exact(CriticalNode(), _critical_planes(trace))))
    return curves.join(parts, (*BOUNDARY_FIELDS, "genuine", "status"))


def _critical_planes(trace: Trace) -> Fields:
    guess = trace.steps["critical"][trace.steps["crosses"]]
    return {"guess": guess, "normal": np.zeros_like(guess)}


def _azeotrope_planes(trace: Trace) -> Fields:
    """Where the two K-values cross, other than at a critical point."""
    volatility = np.array([1.0, -1, 0, 0, 0])
    values = trace.steps["point"] @ volatility
    steps = np.flatnonzero((values[:-1] * values[1:] < 0) & ~trace.steps["crosses"][1:])
    guess = trace.between(steps + values[steps] / (values[steps] - values[steps + 1]))["guess"]
    guess[:, :2] = guess[:, :2].mean(1, keepdims=True)
    return {"guess": guess, "normal": np.broadcast_to(volatility, guess.shape)}
