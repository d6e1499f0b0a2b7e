"""How far bubble and dew points lie from the measured ones, at trial parameters."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.equilibrium.boundary.choice import BUBBLE, ORDINARY, RETROGRADE, STABLE
from jaxeos.equilibrium.boundary.points import Boundary
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.fitting.candidates import Candidate, Candidates, Variation
from jaxeos.fitting.measurements import VLEData
from jaxeos.fitting.objective import Residuals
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

    def __init__(self, candidates: Candidates, data: VLEData) -> None:
        self.candidates, self.count = candidates, len(data)
        bubble = ~np.isnan(data.x).any(1)
        # A row that may have a retrograde dew point is asked for a second time.
        self.repeated = np.flatnonzero(
            ~bubble & (data.T > np.min(candidates.first.fluid.curves.Tc))
        )
        rows = np.append(np.arange(len(data)), self.repeated)
        request = np.where(bubble, BUBBLE + ORDINARY, STABLE)[rows]
        request[len(data) :] += RETROGRADE
        z = np.where(bubble[:, None], data.x, data.y)
        self.points = {"z": z[rows], "T": data.T[rows], "request": request}
        self.measured = np.column_stack([data.P, independent(data.y)])[rows]

    def __call__(self, parameters: np.ndarray) -> Residuals:
        candidate, shape = self.candidates(parameters), (len(self.measured),)
        found = search_grid(Boundary(), Shared(candidate.fluid), self.points, shape)
        solved = self.points | {name: found[name] for name in ("unknowns", "status")}
        solved["measured"] = self.measured
        rows = pointwise(_row, Shared(candidate), solved, shape, self.candidates.variation)
        chosen = np.arange(self.count)
        if len(self.repeated):
            misses = np.where(rows["solved"], np.abs(rows["values"][:, 0]), np.inf)
            (nearer,) = np.nonzero(misses[self.count :] < misses[self.repeated])
            chosen[self.repeated[nearer]] = self.count + nearer
        return Residuals(*(rows[name][chosen] for name in Residuals._fields))


def are_apart(found: Fields) -> Array:
    ratios = jnp.append(found["K"], found["rho_liquid"] / found["rho_vapor"])
    return ((ratios > SECURE_RATIO) | (ratios < 1 / SECURE_RATIO)).any()


def _row(candidate: Candidate, row: Fields, variation: Variation) -> Fields:
    measured = row.pop("measured")

    def deviations(fluid: Fluid) -> tuple[Array, Fields]:
        found = differentiable(fluid, row, Boundary())
        solved = found["status"] == Status.OK.value
        values = jnp.append(found["P"] / measured[0] - 1, independent(found["y"]) - measured[1:])
        return values, {"solved": solved, "secure": solved & are_apart(found)}

    return variation.linearise(candidate, deviations)
