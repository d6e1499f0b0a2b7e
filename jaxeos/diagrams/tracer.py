"""Following a curve from the host, one compiled step at a time."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxeos.diagrams.nodes import HOLD_PLANE
from jaxeos.equilibrium.boundary import line, route
from jaxeos.equilibrium.boundary.route import LOG_T, TILT
from jaxeos.equilibrium.pure.curves import Fluid, fluid_of
from jaxeos.kernels.pointwise import Shared, pointwise
from jaxeos.kernels.tracing import array_module, constant, is_traced
from jaxeos.models import arguments
from jaxeos.models.model import Model, prepared
from jaxeos.numerics.continuation import Node, hermite
from jaxeos.numerics.grid import Fields, Problem, solve_grid
from jaxeos.numerics.status import Status

MAX_STEPS, FIRST_STEP = 3000, 0.1
PURE = 1 - 1e-6
# Why a trace ended.
PURE_END, CRITICAL_END, CLOSED_END = "pure component", "critical point", "low pressure"
PRESSURE_END, TEMPERATURE_END, STALLED = "pressure cap", "low temperature", "stalled"


class Trace(NamedTuple):
    """The accepted steps, with a line for each in every field, and why they ended."""

    steps: Fields
    end: str

    def between(self, positions: np.ndarray) -> Fields:
        """Guesses and planes at fractional step numbers."""
        steps = self.steps
        index = np.minimum(positions.astype(int), len(steps["span"]) - 2)
        start, end = (Node(steps["point"][at], steps["tangent"][at]) for at in (index, index + 1))
        fraction = (positions - index)[:, None]
        guess = hermite(start, end, steps["span"][index + 1, None], fraction)
        return {"guess": guess, "normal": (end.point - start.point) / steps["scale"][index] ** 2}


@dataclasses.dataclass(frozen=True)
class Tracer:
    """One curve of one model. Tracing sees plain values; exact points carry the derivatives."""

    model: Model
    task: Fields
    P_max: float

    def __post_init__(self) -> None:
        if is_traced(constant((self.fluid, self.task))):
            raise TypeError(
                "A traced curve's length depends on the numbers, so it cannot be made inside "
                "jax.jit or jax.vmap (jax.grad works). Use bubble_point, dew_point or "
                "critical_point on a fixed grid there."
            )
        if not self.P_max > 0:
            raise ValueError(f"P_max must be a positive pressure in Pa, not {self.P_max!r}.")

    @classmethod
    def of(
        cls,
        model: Model,
        P_max: float,
        z: Any,
        direction: Any,
        hold: float = HOLD_PLANE,
        target: Any = 1.0,
    ) -> "Tracer":
        given = {"z": z, "direction": direction, "hold": hold, "target": target}
        return cls(
            model, {name: arguments.floats(name, value) for name, value in given.items()}, P_max
        )

    @property
    def fluid(self) -> Fluid:
        return fluid_of(self.model)

    @functools.cached_property
    def plain(self) -> tuple[Shared, Fields]:
        return Shared(constant(self.fluid)), constant(self.task)

    def once(self, function: Callable[..., Fields], **fields: Any) -> Fields:
        shared, task = self.plain
        given = {name: np.asarray(value) for name, value in fields.items()}
        return {
            name: value[()] for name, value in pointwise(function, shared, task | given, ()).items()
        }

    def exact(self, problem: Problem, planes: Fields, plain: bool = False) -> Fields:
        """The curve's points in `planes`, whose fields have a line each and override the task's."""
        count = len(planes["guess"])
        shared, task = self.plain if plain else (prepared(self.model, fluid_of), self.task)
        task = {
            name: array_module(value).broadcast_to(value, (count, *value.shape))
            for name, value in task.items()
        }
        return solve_grid(problem, shared, task | planes, (count,))

    def follow(
        self,
        problem: Problem,
        step: Callable[..., Fields],
        guess: np.ndarray,
        heading: np.ndarray,
        stop: Callable[[Fields], str | None],
    ) -> Trace | None:
        """Trace from near `guess`, toward `heading`. None if there is no curve to start on."""
        first = self.exact(problem, {"guess": guess[None], "normal": heading[None]}, plain=True)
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
                steps.append(taken)
                end = stop(taken) or self._out_of_range(taken, steps[0]) or end
            if end:
                break
        fields = {name: np.array([taken[name] for taken in steps]) for name in steps[0]}
        return Trace(fields, end or STALLED) if len(steps) > 1 else None

    def _out_of_range(self, taken: Fields, first: Fields) -> str | None:
        rising = taken["P"] > max(self.P_max, first["P"])
        if rising or taken["P"] < -line.HIGHEST_PRESSURE or taken["odds"] > line.GREATEST_ODDS:
            return PRESSURE_END
        floor = math.log(line.LOWEST_REDUCED_T * np.min(self.fluid.curves.Tc))
        return (
            TEMPERATURE_END
            if taken["point"][LOG_T] < min(floor, first["point"][LOG_T] - 0.1)
            else None
        )


def reaches_pure(taken: Fields) -> str | None:
    outward = taken["point"][TILT] * taken["tangent"][TILT] > 0
    return PURE_END if outward and taken["purity"] > PURE else None


def axis(size: int, index: int) -> np.ndarray:
    return np.eye(size)[index]
