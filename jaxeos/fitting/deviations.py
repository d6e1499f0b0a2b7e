"""How far bubble and dew points lie from the measured ones, at trial parameters."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.equilibrium.boundary.choice import BUBBLE, ORDINARY, RETROGRADE, STABLE
from jaxeos.equilibrium.boundary.points import Boundary
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.fitting.entries import Entry, read, varied
from jaxeos.fitting.measurements import VLEData
from jaxeos.fitting.objective import Residuals
from jaxeos.fitting.optimiser import linearise
from jaxeos.kernels.pointwise import Fields, Shared, pointwise
from jaxeos.numerics.grid import differentiable, search_grid
from jaxeos.numerics.status import Status

# Phases whose K-values and densities are all within this ratio are about to merge.
SECURE_RATIO = 1.001


def independent(fractions: Any) -> Any:
    """All of them, or of a binary the first, which fixes the other."""
    return fractions[..., :1] if fractions.shape[-1] == 2 else fractions


class Deviations:
    """ΔP/P and Δy of each row: a bubble point if it has x, or else a dew point."""

    def __init__(self, fluid: Fluid, entries: tuple[Entry, ...], data: VLEData) -> None:
        self.fluid, self.entries, self.count = fluid, entries, len(data)
        bubble = ~np.isnan(data.x).any(1)
        # A row that may have a retrograde dew point is asked for a second time.
        self.repeated = np.flatnonzero(~bubble & (data.T > np.min(fluid.curves.Tc)))
        rows = np.append(np.arange(len(data)), self.repeated)
        request = np.where(bubble, BUBBLE + ORDINARY, STABLE)[rows]
        request[len(data) :] += RETROGRADE
        z = np.where(bubble[:, None], data.x, data.y)
        self.points = {"z": z[rows], "T": data.T[rows], "request": request}
        self.measured = np.column_stack([data.P, independent(data.y)])[rows]

    def __call__(self, parameters: np.ndarray) -> Residuals:
        shared, shape = Shared(varied(self.fluid, self.entries, parameters)), (len(self.measured),)
        found = search_grid(Boundary(), shared, self.points, shape)
        solved = self.points | {name: found[name] for name in ("unknowns", "status")}
        rows = pointwise(_row, shared, solved | {"measured": self.measured}, shape, self.entries)
        chosen = np.arange(self.count)
        if len(self.repeated):
            misses = np.where(rows["solved"], np.abs(rows["values"][:, 0]), np.inf)
            (nearer,) = np.nonzero(misses[self.count :] < misses[self.repeated])
            chosen[self.repeated[nearer]] = self.count + nearer
        return Residuals(*(rows[name][chosen] for name in Residuals._fields))


def are_apart(found: Fields) -> Array:
    ratios = jnp.append(found["K"], found["rho_liquid"] / found["rho_vapor"])
    return ((ratios > SECURE_RATIO) | (ratios < 1 / SECURE_RATIO)).any()


def _row(fluid: Fluid, row: Fields, entries: tuple[Entry, ...]) -> Fields:
    measured = row.pop("measured")

    def deviations(parameters: Array) -> tuple[Array, Fields]:
        found = differentiable(varied(fluid, entries, parameters), row, Boundary())
        solved = found["status"] == Status.OK.value
        values = jnp.append(found["P"] / measured[0] - 1, independent(found["y"]) - measured[1:])
        return values, {"solved": solved, "secure": solved & are_apart(found)}

    return linearise(deviations, read(fluid.equation.interactions, entries))
