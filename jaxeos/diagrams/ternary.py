"""A ternary at given T and P, marched from one tie line to the next by flashes between them."""

import dataclasses
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxeos.diagrams.tracing.curves import CRITICAL_FIELDS, Curve
from jaxeos.diagrams.tracing.tracer import STALLED
from jaxeos.diagrams.tracing.trio_points import ThreePhasePoint
from jaxeos.equilibrium import critical
from jaxeos.equilibrium.boundary.points import TwoPhases
from jaxeos.equilibrium.critical import CriticalPoint
from jaxeos.equilibrium.flash.multiphase import MultiphaseFlash, multiphase_flash
from jaxeos.equilibrium.pure.curves import Fluid, fluid_of
from jaxeos.kernels.tracing import array_module, constant, is_traced
from jaxeos.models import arguments, validity
from jaxeos.models.model import Model
from jaxeos.models.preparation import prepared
from jaxeos.models.record import check_model
from jaxeos.numerics.grid import Fields, Problem, solve_grid
from jaxeos.numerics.newton import newton
from jaxeos.numerics.status import verdict
from jaxeos.properties import helmholtz
from jaxeos.properties.helmholtz import Phase
from jaxeos.results import Values, result

GRID, EDGE_POINTS, BISECTIONS = 60, 400, 30
# In mole fraction: the most that a phase moves in a step, and a tie line next to a plait point.
SPACING, PLAIT_LENGTH = 0.01, 0.01
FIRST_STEP, SHORTEST_STEP, MOST_STEPS = 1e-4, 1e-10, 5000
SIDE_END, PLAIT_END, TRIANGLE_END = "binary", "plait point", "three phases"


@result
class Ternary(Curve, TwoPhases):
    """Tie lines from x to y, whose ends along a `branch` draw its binodal.

    `three_phase` has the corners of each triangle. `ends` has two entries for each branch.
    """

    T: Values
    P: Values
    x: Values
    y: Values
    rho_liquid: Values
    rho_vapor: Values
    stable: Values
    branch: Values
    status: Values
    plait_points: CriticalPoint
    three_phase: ThreePhasePoint
    ends: tuple[str, ...] = dataclasses.field(metadata={"static": True})


def ternary(model: Model, T: ArrayLike, P: ArrayLike) -> Ternary:
    """The phase diagram of three components.

    Args:
        model: Of three components.
        T: One temperature, in K.
        P: One pressure, in Pa.

    Returns:
        Tie lines, whose ends draw the binodals; plait points; and triangles of three phases.

    Examples:
        >>> found = jx.ternary(jx.model("pr", ["methane", "butane", "decane"]), 340, 2e7)
        >>> found.plait_points.z.round(2).tolist()
        [[0.73, 0.23, 0.04]]
    """
    check_model(model, "ternary")
    if len(model.components) != 3:
        raise ValueError(f"ternary is for three components, not {len(model.components)}.")
    given = {"T": arguments.scalar("T", T), "P": arguments.scalar("P", P)}
    if is_traced(constant((model, given))):
        raise TypeError(
            "A ternary's length depends on the numbers, so it cannot be made inside jax.jit."
        )
    if min(constant(given).values()) <= 0:
        raise ValueError(f"T and P must be positive, in K and Pa, not {T} and {P}.")
    survey = _Survey(constant(model), constant(given))
    survey.cover()
    if STALLED in survey.ends:
        validity.warn("A binodal could not be followed to its end: see its `ends`.", RuntimeWarning)
    lines = [line for branch in survey.branches for line in branch]
    middles = np.array([line.middle for line in lines]).reshape(-1, 3)
    found = multiphase_flash(model, middles, **given)
    triangles = multiphase_flash(model, np.reshape(survey.triangles, (-1, 3, 3)).mean(1), **given)
    # Where the phases change places in packing, each end stays on its own side of the binodal.
    rows, light = np.arange(len(lines)), np.array([line.is_swapped for line in lines], int)
    return Ternary(
        T=found.T,
        P=found.P,
        x=found.compositions[rows, 1 - light],
        y=found.compositions[rows, light],
        rho_liquid=found.rho[rows, 1 - light],
        rho_vapor=found.rho[rows, light],
        stable=found.ok,
        branch=np.repeat(
            np.arange(len(survey.branches)), [len(branch) for branch in survey.branches]
        ),
        status=found.status,
        plait_points=_plait_points(model, given, survey.plaits),
        three_phase=ThreePhasePoint(
            triangles.T, triangles.P, triangles.compositions, triangles.rho, triangles.status
        ),
        ends=tuple(survey.ends),
    )


class _TieLine(NamedTuple):
    ends: np.ndarray
    rho: np.ndarray
    is_swapped: bool = False

    @property
    def middle(self) -> np.ndarray:
        return self.ends.mean(0)

    @property
    def length(self) -> float:
        return float(np.abs(self.ends[0] - self.ends[1]).max())

    def turned(self) -> "_TieLine":
        return _TieLine(self.ends[::-1], self.rho[::-1], not self.is_swapped)

    def distance(self, other: "_TieLine") -> float:
        by_density = 0.1 * np.abs(np.log(self.rho / other.rho)).max()
        return float(max(np.abs(self.ends - other.ends).max(), by_density))


@dataclasses.dataclass
class _Survey:
    model: Model
    given: Fields
    branches: list[list[_TieLine]] = dataclasses.field(default_factory=list)
    ends: list[str] = dataclasses.field(default_factory=list)
    triangles: list[np.ndarray] = dataclasses.field(default_factory=list)
    plaits: list[_TieLine] = dataclasses.field(default_factory=list)
    feeds: list[np.ndarray] = dataclasses.field(default_factory=list)

    def flash(self, z: np.ndarray) -> MultiphaseFlash:
        return multiphase_flash(self.model, z, **self.given)

    def cover(self) -> None:
        """Follow every two-phase region that a grid, a side or a triangle meets."""
        steps = np.array(
            [(i, j, GRID - i - j) for i in range(GRID + 1) for j in range(GRID + 1 - i)]
        )
        self.feeds += [*self._on_sides(), *((steps + 0.01) / (GRID + 0.03))]
        while self.feeds:
            found, self.feeds = self.flash(np.array(self.feeds)), []
            for corners in found.compositions[found.n_phases == 3]:
                self._add_triangle(corners)
            two = found.n_phases == 2
            ends, rho = found.compositions[two, :2], found.rho[two, :2]
            waiting = self._uncovered(ends, self.branches)
            while waiting.any():
                at = int(np.where(waiting, np.minimum(ends.mean(1).min(1), 0.05), -1).argmax())
                self._add_branch(_TieLine(ends[at], rho[at]))
                waiting &= self._uncovered(ends, self.branches[-1:])

    def _uncovered(self, ends: np.ndarray, branches: list[list[_TieLine]]) -> np.ndarray:
        known = np.reshape([line.ends for branch in branches for line in branch], (-1, 2, 3))
        gaps = np.abs(ends[:, None] - np.concatenate([known, known[:, ::-1]])).max((2, 3))
        return gaps.min(1, initial=1) > 1.5 * SPACING

    def _on_sides(self) -> np.ndarray:
        """Binaries that split. A window too narrow for the grid shows as a leap in density."""
        share = np.linspace(0, 1, EDGE_POINTS)
        z = np.stack([np.roll([share, 1 - share, 0 * share], turn, 0).T for turn in range(3)])
        found = self.flash(z)
        leaps = np.abs(np.diff(np.log(found.rho[..., 0]))) > 0.2
        low, high, rho = z[:, :-1][leaps], z[:, 1:][leaps], found.rho[:, :-1, 0][leaps]
        for _ in range(BISECTIONS):
            middle = self.flash((low + high) / 2)
            alike, split = (
                (np.abs(np.log(middle.rho[:, 0] / rho)) < 0.1)[:, None],
                (middle.n_phases > 1)[:, None],
            )
            low, high = (
                np.where(moves | split, (low + high) / 2, end)
                for moves, end in ((alike, low), (~alike, high))
            )
        return np.vstack([low, z[found.n_phases == 2][::5]])

    def _add_triangle(self, corners: np.ndarray) -> None:
        if all(np.abs(corners - known).max() > 1e-6 for known in self.triangles):
            self.triangles.append(corners)
            sides = (corners.sum(0) - corners) / 2
            outside = np.maximum(sides + 1e-7 * (sides - corners), sides / 2)
            self.feeds += list(outside)

    def _add_branch(self, seed: _TieLine) -> None:
        across = np.cross(seed.ends[0] - seed.ends[1], np.ones(3))
        across = across if seed.length > 1e-9 else np.cross(seed.middle == 0, np.ones(3))
        back, onward = (self._march(seed, sign * across) for sign in (-1, 1))
        self.branches.append([*back[::-1], seed, *onward])

    def _march(self, line: _TieLine, heading: np.ndarray) -> list[_TieLine]:
        lines: list[_TieLine] = []
        step, end = FIRST_STEP, STALLED
        for _ in range(MOST_STEPS):
            heading = heading / np.abs(heading).max()
            room = np.min(line.middle[heading < 0] / -heading[heading < 0])
            if room < SHORTEST_STEP or step < SHORTEST_STEP:
                end = SIDE_END if room < SHORTEST_STEP else end
                break
            feed = line.middle + min(step, room) * heading
            found = self.flash(np.where(feed > 1e-15, feed, 0))
            new = _TieLine(found.compositions[:2], found.rho[:2])
            new = min(new, new.turned(), key=line.distance)
            if found.n_phases == 3:
                self._add_triangle(found.compositions)
                end = TRIANGLE_END
            # Toward a plait point, a tie line shortens by a part at a time.
            if (
                found.n_phases != 2
                or not new.distance(line) < SPACING
                or new.length < 0.5 * line.length * (new.distance(line) > 1e-6)
            ):
                step = min(step, room) / 2
                continue
            moved, heading = new.distance(line), new.middle - line.middle
            step = np.abs(heading).max() * min(2, 0.7 * SPACING / max(moved, 1e-300))
            # Steps that only creep up on a triangle replace one another.
            if len(lines) > 1 and new.distance(lines[-2]) < 0.3 * SPACING:
                lines.pop()
            lines.append(line := new)
            if (
                new.length < PLAIT_LENGTH
                and np.abs(np.log(new.rho[0] / new.rho[1])) < 5 * PLAIT_LENGTH
                and len(lines) > 1
                and new.length < lines[-2].length
            ):
                self.plaits.append(new)
                end = PLAIT_END
                break
        self.ends.append(end)
        return lines


def _plait_points(model: Model, given: Fields, lines: list[_TieLine]) -> CriticalPoint:
    densities = np.reshape([line.ends * line.rho[:, None] for line in lines], (-1, 2, 3))
    points = {
        name: array_module(value).broadcast_to(value, len(lines)) for name, value in given.items()
    }
    found = solve_grid(
        _PlaitPoint(), prepared(model, fluid_of), points | {"densities": densities}, (len(lines),)
    )
    return CriticalPoint(
        **{name: found[name] for name in (*CRITICAL_FIELDS, "status")}, stable=found["status"] == 0
    )


class _Plait(NamedTuple):
    mode: Array
    log_densities: Array


@dataclasses.dataclass(frozen=True)
class _PlaitPoint(Problem):
    """From the `densities` of two close phases."""

    def blank(self, point: Fields) -> _Plait:
        return _Plait(*point["densities"])

    def search(self, shared: Fluid, point: Fields) -> tuple[_Plait, Array]:
        middle, logs = point["densities"].mean(0), jnp.log(point["densities"])
        mode = logs[1] - logs[0]
        guess = _Plait(mode * jnp.sqrt(middle.sum() / (middle @ mode**2)), jnp.log(middle))
        root = newton(
            lambda unknowns: self.residual(unknowns, shared, point),
            guess,
            max_step=0.2,
            max_iterations=critical.MAX_ITERATIONS,
        )
        return root.unknowns, verdict(root.converged)

    def residual(self, unknowns: _Plait, shared: Fluid, point: Fields) -> Array:
        phase = self._phase(unknowns, point)
        excess = helmholtz.pressure(shared.equation, phase) / point["P"] - 1
        return jnp.append(critical.conditions(shared.equation, phase, unknowns.mode), excess)

    def report(self, unknowns: _Plait, shared: Fluid, point: Fields) -> Fields:
        return critical.critical_fields(shared.equation, self._phase(unknowns, point))

    def _phase(self, unknowns: _Plait, point: Any) -> Phase:
        densities = jnp.exp(unknowns.log_densities)
        return Phase(point["T"], densities.sum(), densities / densities.sum())
