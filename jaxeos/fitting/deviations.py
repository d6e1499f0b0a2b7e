"""How far a binary's bubble and dew points lie from the measured ones, at trial parameters."""

import dataclasses

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.equilibrium.boundary.choice import BUBBLE, ORDINARY, RETROGRADE, STABLE
from jaxeos.equilibrium.boundary.points import Boundary
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.fitting.measurements import VLEData
from jaxeos.fitting.objective import Residuals
from jaxeos.fitting.optimiser import linearise
from jaxeos.kernels.pointwise import Fields, Shared, pointwise
from jaxeos.numerics.grid import differentiable, search_grid
from jaxeos.numerics.status import Status

# Phases whose K-values and densities are all within this ratio are about to merge.
SECURE_RATIO = 1.001
_UNLIKE = 1 - np.eye(2)


class Deviations:
    """ΔP/P and Δy1 of each row. `bubble` and `dew` say which rows are which."""

    def __init__(
        self,
        fluid: Fluid,
        names: tuple[str, ...],
        data: VLEData,
        bubble: np.ndarray,
        dew: np.ndarray,
    ) -> None:
        self.fluid, self.names, self.count = fluid, names, len(data)
        # A row that may have a retrograde dew point is asked for a second time.
        self.repeated = np.flatnonzero(dew & (data.T > np.min(fluid.curves.Tc)))
        rows = np.append(np.arange(len(data)), self.repeated)
        request = np.where(bubble, BUBBLE + ORDINARY, STABLE)[rows]
        request[len(data) :] += RETROGRADE
        self.points = {
            "z": np.where(bubble[:, None], data.x, data.y)[rows],
            "T": np.where(bubble | dew, data.T, np.nan)[rows],
            "request": request,
        }
        self.measured = np.stack([data.P, data.y[:, 0]], 1)[rows]

    def __call__(self, parameters: np.ndarray) -> Residuals:
        shared, shape = Shared(_varied(self.fluid, self.names, parameters)), self.measured.shape[:1]
        found = search_grid(Boundary(), shared, self.points, shape)
        solved = self.points | {name: found[name] for name in ("unknowns", "status")}
        rows = pointwise(_row, shared, solved | {"measured": self.measured}, shape, self.names)
        chosen = np.arange(self.count)
        if len(self.repeated):
            misses = np.where(rows["solved"], np.abs(rows["values"][:, 0]), np.inf)
            (nearer,) = np.nonzero(misses[self.count :] < misses[self.repeated])
            chosen[self.repeated[nearer]] = self.count + nearer
        return Residuals(*(rows[name][chosen] for name in Residuals._fields))


def _varied(fluid: Fluid, names: tuple[str, ...], parameters: Array | np.ndarray) -> Fluid:
    trial = {name: value * _UNLIKE for name, value in zip(names, parameters, strict=True)}
    interactions = fluid.equation.interactions | trial
    return fluid._replace(equation=dataclasses.replace(fluid.equation, interactions=interactions))


def _row(fluid: Fluid, row: Fields, names: tuple[str, ...]) -> Fields:
    P, y1 = row.pop("measured")

    def deviations(parameters: Array) -> tuple[Array, Fields]:
        found = differentiable(_varied(fluid, names, parameters), row, Boundary())
        ratios = jnp.append(found["K"], found["rho_liquid"] / found["rho_vapor"])
        solved = found["status"] == Status.OK.value
        secure = solved & ((ratios > SECURE_RATIO) | (ratios < 1 / SECURE_RATIO)).any()
        values = jnp.stack([found["P"] / P - 1, found["y"][0] - y1])
        return values, {"solved": solved, "secure": secure}

    return linearise(
        deviations, jnp.stack([fluid.equation.interactions[name][0, 1] for name in names])
    )
