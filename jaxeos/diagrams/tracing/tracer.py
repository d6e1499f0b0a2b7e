"""Following a curve from the host, one compiled step at a time."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxeos.diagrams.tracing.nodes import HOLD_PLANE, across
from jaxeos.equilibrium import third_phase
from jaxeos.equilibrium.boundary import line, route
from jaxeos.equilibrium.boundary.route import LOG_ODDS, LOG_T, TILT
from jaxeos.equilibrium.pure.curves import PureCurves, fluid_of
from jaxeos.kernels.pointwise import Shared, pointwise
from jaxeos.kernels.tracing import array_module, constant, is_traced
from jaxeos.models import arguments
from jaxeos.models.model import Model
from jaxeos.models.preparation import prepared
from jaxeos.numerics.continuation import Knot, hermite
from jaxeos.numerics.grid import Fields, Problem, Shape, solve_grid
from jaxeos.numerics.status import Status

MAX_STEPS, FIRST_STEP, LEAST_LOOP = 3000, 0.1, 12
PURE = 1 - 1e-6
# Why a trace ended.
PURE_END, CRITICAL_END, CLOSED_END = "pure component", "critical point", "low pressure"
PRESSURE_END, TEMPERATURE_END, STALLED = "pressure cap", "low temperature", "stalled"
SPINODAL_END, JOINED_END, LOOP_END = "spinodal", "another branch", "its own start"
SPLIT_END = "a third phase"
# In the units of `route.scale`.
ON_TRACE = 0.01


class Trace(NamedTuple):
    """The accepted steps, with a line for each in every field, and why they ended."""

    steps: Fields
    end: str

    def between(self, positions: np.ndarray) -> Fields:
        """Guesses and planes at fractional step numbers."""
        steps = self.steps
        index = np.minimum(positions.astype(int), len(steps["span"]) - 2)
        start, end = (Knot(steps["point"][at], steps["tangent"][at]) for at in (index, index + 1))
        fraction = (positions - index)[:, None]
        guess = hermite(start, end, steps["span"][index + 1, None], fraction)
        return {"guess": guess, "normal": (end.point - start.point) / steps["scale"][index] ** 2}

    @property
    def critical(self) -> np.ndarray:
        """A guess for each critical point that was crossed."""
        return self.steps["critical"][self.steps["crosses"]]

    @property
    def every_critical(self) -> np.ndarray:
        """And for any that the trace stalled short of."""
        close = np.abs(self.steps["point"][-1:, :LOG_ODDS]).max(1) < route.STALLING_SEPARATION
        ahead = self.steps["critical"][-1:][close & (self.end == STALLED)]
        return np.vstack([self.critical, ahead])

    def passes(self, points: np.ndarray) -> np.ndarray:
        """Whether the curve runs through each of some route points."""
        corners, scale = self.steps["point"], self.steps["scale"][:-1]
        chords, offsets = np.diff(corners, axis=0) / scale, (points[:, None] - corners[:-1]) / scale
        squares = np.maximum((chords**2).sum(1), 1e-300)
        along = np.clip((offsets * chords).sum(2) / squares, 0, 1)
        nearest = np.square(offsets - along[..., None] * chords).sum(2).argmin(1)
        along, chord = along[np.arange(len(points)), nearest], chords[nearest]
        miss = (points - self.between(nearest + along)["guess"]) / scale[nearest]
        # Within a step, the cubic does not advance evenly along its chord.
        slip = ((along > 0) & (along < 1)) * (miss * chord).sum(1) / squares[nearest]
        return np.linalg.norm(miss - slip[:, None] * chord, axis=1) < ON_TRACE


@dataclasses.dataclass(frozen=True)
class Tracer:
    """One curve of one model. Tracing sees plain values; exact points carry the derivatives."""

    model: Model
    task: Fields
    P_max: float

    def __post_init__(self) -> None:
        if is_traced(constant((fluid_of(self.model), self.task))):
            raise TypeError(
                "A traced curve's length depends on the numbers, so it cannot be made inside "
                "jax.jit or jax.vmap (jax.grad works). There, give points= to envelope, pxy or "
                "txy, or use bubble_point, dew_point or critical_point on a fixed grid."
            )
        check_cap(self.P_max)

    @classmethod
    def of(
        cls,
        model: Model,
        P_max: float,
        z: Any,
        direction: Any,
        hold: float = HOLD_PLANE,
        target: Any = 1.0,
        **others: Any,
    ) -> "Tracer":
        given = {"z": z, "direction": direction, "hold": hold, "target": target, **others}
        return cls(
            model, {name: arguments.floats(name, value) for name, value in given.items()}, P_max
        )

    @classmethod
    def of_binary(
        cls, model: Model, P_max: float, hold: float = HOLD_PLANE, target: Any = 1.0
    ) -> "Tracer":
        """Whose tilt is ln(z1/z2)."""
        return cls.of(model, P_max, [0.5, 0.5], [1, 0], hold, target)

    @functools.cached_property
    def plain(self) -> tuple[Shared, Fields]:
        return Shared(constant(fluid_of(self.model))), constant(self.task)

    @property
    def pure(self) -> PureCurves:
        return self.plain[0].tree.curves

    def each(self, function: Callable[..., Fields], shape: Shape, **fields: Any) -> Fields:
        """`function` at plain points, whose fields override the task's."""
        shared, task = self.plain
        return pointwise(function, shared, _repeated(task, shape) | fields, shape)

    def once(self, function: Callable[..., Fields], **fields: Any) -> Fields:
        found = self.each(function, (), **{name: np.asarray(at) for name, at in fields.items()})
        return {name: value[()] for name, value in found.items()}

    def exact(self, problem: Problem, planes: Fields, plain: bool = False) -> Fields:
        """The curve's points in `planes`, whose fields have a line each and override the task's."""
        shape = planes["guess"].shape[:1]
        shared, task = self.plain if plain else (prepared(self.model, fluid_of), self.task)
        return solve_grid(problem, shared, _repeated(task, shape) | planes, shape)

    def examine(
        self, z: Any, T: Any, P: Any = np.nan, log_odds: Any = np.nan, contrast: Any = 0.0
    ) -> Fields:
        """See `third_phase.examine`."""
        state = {"z": z, "T": T, "contrast": np.broadcast_to(contrast, z.shape)}
        state |= {"P": np.broadcast_to(P, T.shape), "log_odds": np.broadcast_to(log_odds, T.shape)}
        return pointwise(third_phase.examine, self.plain[0], state, T.shape)

    def log_pressures(self, count: int) -> np.ndarray:
        """Evenly over the range in which branches are looked for."""
        highest = min(self.P_max, line.HIGHEST_PRESSURE)
        return np.linspace(
            math.log(min(3 * route.START_PRESSURE, highest / 2)), math.log(highest), count
        )

    def log_temperatures(self, count: int) -> np.ndarray:
        return np.linspace(self._log_T_range[0], self._log_T_range[1], count)

    @functools.cached_property
    def _log_T_range(self) -> np.ndarray:
        Tc = np.asarray(self.pure.Tc)[self.plain[1]["z"] > 0]
        lowest = max(line.LOWEST_REDUCED_T * Tc.min(), line.VANISHING_VAPOR * Tc.max())
        return np.log([lowest, line.HIGHEST_REDUCED_T * Tc.max()])

    def follow(
        self,
        problem: Problem,
        step: Callable[..., Fields],
        guess: np.ndarray,
        heading: np.ndarray,
        stop: Callable[[Fields], str | None],
    ) -> Trace | None:
        """Trace from near `guess`, toward `heading`. None if there is no curve to start on."""
        first = self.exact(problem, across(guess[None], heading), plain=True)
        if first["status"][0] != Status.OK:
            return None
        # A step of no length gives the tangent.
        steps = [self.once(step, point=first["point"][0], tangent=heading, step=0.0)]
        steps[0]["crosses"], length = False, FIRST_STEP
        for _ in range(MAX_STEPS):
            taken = self.once(
                step, point=steps[-1]["point"], tangent=steps[-1]["tangent"], step=length
            )
            length = taken["step"]
            end = None if length > route.SHORTEST_STEP else STALLED
            if taken["accepted"]:
                before = steps[-1]
                steps.append(taken)
                end = stop(taken | {"earlier_P": before["P"]}) or self._leaves(taken, before) or end
                if not end and len(steps) > LEAST_LOOP and _returns(steps):
                    end = LOOP_END
            if end:
                break
        return _trace(steps, end or STALLED) if len(steps) > 1 else None

    def _leaves(self, taken: Fields, before: Fields) -> str | None:
        rising = taken["P"] > max(self.P_max, before["P"])
        crowded = taken["odds"] > max(route.GREATEST_ODDS, before["odds"])
        if rising or crowded or taken["P"] < -line.HIGHEST_PRESSURE:
            return PRESSURE_END
        cooling = taken["point"][LOG_T] < min(self._log_T_range[0], before["point"][LOG_T] - 1e-9)
        return TEMPERATURE_END if cooling and not self._may_go_colder(taken) else None

    def _may_go_colder(self, taken: Fields) -> bool:
        """A vapour's curve is followed as far as the pressure leads it."""
        return bool(min(taken["point"][LOG_ODDS], taken.get("new_log_odds", 0)) < -2)


def check_cap(P_max: float) -> None:
    if not P_max > 0:
        raise ValueError(f"P_max must be a positive pressure in Pa, not {P_max!r}.")


def _repeated(task: Fields, shape: Shape) -> Fields:
    broadcast_to = array_module(task).broadcast_to
    return (
        {name: broadcast_to(at, shape + at.shape) for name, at in task.items()} if shape else task
    )


def _trace(steps: list[Fields], end: str) -> Trace:
    return Trace({name: np.array([taken[name] for taken in steps]) for name in steps[0]}, end)


def _returns(steps: list[Fields]) -> bool:
    """Whether the last step has passed the start."""
    start, last = steps[0]["point"], steps[-1]
    near = np.linalg.norm((start - last["point"]) / last["scale"]) < 2 * last["span"]
    return bool(near and _trace(steps[-2:], LOOP_END).passes(start[None])[0])


def reaches_pure(taken: Fields) -> str | None:
    outward = taken["point"][TILT] * taken["tangent"][TILT] > 0
    return PURE_END if outward and taken["purity"] > PURE else None


def axis(size: int, index: int) -> np.ndarray:
    return np.eye(size)[index]


def both_ways(follow: Callable[[np.ndarray], Trace | None], heading: np.ndarray) -> list[Trace]:
    """The halves of a curve through a point, backward first. A closed loop has only one."""
    halves: list[Trace] = []
    for sign in (-1, 1):
        if not halves or halves[0].end != LOOP_END:
            halves += filter(None, [follow(sign * heading)])
    return halves
