"""How far tie lines and mixing enthalpies lie from the measured ones, at trial parameters."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.equilibrium.flash import conditions
from jaxeos.equilibrium.flash.problem import AtConditions
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.fitting.candidates import Candidate, Candidates, Variation
from jaxeos.fitting.deviations import are_apart, independent
from jaxeos.fitting.measurements import MixingEnthalpyData
from jaxeos.fitting.objective import Residuals
from jaxeos.kernels.pointwise import Fields, Shared, pointwise
from jaxeos.models.ideal_gas import EINSTEIN_TEMPERATURES, POLYNOMIAL_TERMS, HeatCapacity, R
from jaxeos.numerics.grid import differentiable, search_grid
from jaxeos.numerics.status import Status

# Where the middle of a tie line does not split, feeds this far along it, in log odds, are tried.
FEED_SHIFTS, BISECTIONS = np.array([-7.0, -2.5, -0.8, 0.8, 2.5, 7.0]), 9
# A smaller mixing enthalpy than this, over RT, is judged as if it were this large.
LEAST_ENTHALPY = 0.01
TRACE = 1e-12


def enthalpy_scale(data: MixingEnthalpyData) -> np.ndarray:
    return np.maximum(np.abs(data.h), LEAST_ENTHALPY * R * data.T)


class _Flashes:
    def __init__(self, candidates: Candidates, T: np.ndarray, P: np.ndarray) -> None:
        self.candidates, self.T, self.P = candidates, T, P

    def flash(
        self, candidate: Candidate, z: np.ndarray, rows: np.ndarray | slice = slice(None)
    ) -> Fields:
        """Of feeds whose last axis but one is that of the rows."""
        T, P = (np.broadcast_to(values[rows], z.shape[:-1]) for values in (self.T, self.P))
        points = {"z": z, "T": T, "P": P}
        found = search_grid(
            AtConditions(), Shared(_with_no_ideal_gas(candidate.fluid)), points, z.shape[:-1]
        )
        return found | {name: np.array(values) for name, values in points.items()}

    def linearised(
        self, candidate: Candidate, found: Fields, kind: str, measured: Fields
    ) -> Residuals:
        rows = {name: found[name] for name in ("z", "T", "P", "unknowns", "status")} | measured
        shape, variation = found["T"].shape, self.candidates.variation
        return Residuals(**pointwise(_row, Shared(candidate), rows, shape, variation, kind))


class TieLines(_Flashes):
    """The errors at both ends of the tie line that a flash gives at each row's T and P.

    Of a liquid and a vapour they are differences, and of two liquids logarithms of ratios, since
    mutual solubilities span many powers of ten. One end of a binary's may be NaN.
    """

    def __init__(
        self,
        candidates: Candidates,
        T: np.ndarray,
        P: np.ndarray,
        ends: np.ndarray,
        are_liquids: bool,
    ) -> None:
        super().__init__(candidates, T, P)
        self.ends, self.are_liquids = ends, are_liquids
        first, second = np.where(np.isnan(ends), ends[:, ::-1, ::-1], ends).swapaxes(0, 1)
        self.middle, along = (first + second) / 2, np.log((second + TRACE) / (first + TRACE))
        self.along = along / np.maximum(np.ptp(along, 1, keepdims=True), TRACE)

    def __call__(self, parameters: np.ndarray) -> Residuals:
        candidate = self.candidates(parameters)
        found = self.flash(candidate, self.middle)
        if len(rows := np.flatnonzero(found["n_phases"] != 2)):
            self._look_further(candidate, found, rows)
        is_turned = self._distance(found, slice(None), -1) < self._distance(found, slice(None), 1)
        measured = {"ends": self.ends, "is_turned": is_turned & self.are_liquids}
        return self.linearised(
            candidate, found, "liquids" if self.are_liquids else "vapor", measured
        )

    def _distance(self, found: Fields, rows: np.ndarray | slice, order: int) -> np.ndarray:
        ends = np.stack([found["x"], found["y"]][::order], -2)
        distance = np.nansum(np.abs(ends - self.ends[rows]), (-2, -1))
        return np.where(found["n_phases"] == 2, distance, np.inf)

    def _at_shifts(self, candidate: Candidate, rows: np.ndarray, shifts: np.ndarray) -> Fields:
        return self.flash(
            candidate, self.middle[rows] * np.exp(shifts[..., None] * self.along[rows]), rows
        )

    def _look_further(self, candidate: Candidate, found: Fields, rows: np.ndarray) -> None:
        """Writes into `found` another feed's split, the nearest or one found by bisection."""

        def keep(tried: Fields, rows: np.ndarray) -> np.ndarray:
            orders = (1, -1) if self.are_liquids else (1,)
            distance = np.min([self._distance(tried, rows, order) for order in orders], 0)
            splits = np.isfinite(distance.min(0))
            for name, values in found.items():
                values[rows[splits]] = tried[name][distance.argmin(0)[splits], splits]
            return ~splits

        own = found["vapor_fraction"][rows]
        tried = self._at_shifts(candidate, rows, FEED_SHIFTS[:, None])
        differs = np.abs(tried["vapor_fraction"] - own) == 1
        left = keep(tried, rows) & differs.any(0) & (not self.are_liquids)
        far = FEED_SHIFTS[np.where(differs, np.abs(FEED_SHIFTS)[:, None], np.inf).argmin(0)]
        rows, own, bracket = rows[left], own[left], np.stack([0 * far, far])[:, left]
        for _ in range(BISECTIONS):
            if not len(rows):
                break
            shifts = bracket.mean(0, keepdims=True)
            tried = self._at_shifts(candidate, rows, shifts)
            is_near = tried["vapor_fraction"][0] == own
            bracket, left = np.where([is_near, ~is_near], shifts, bracket), keep(tried, rows)
            rows, own, bracket = rows[left], own[left], bracket[:, left]


class MixingEnthalpies(_Flashes):
    """Δh/|h| of each row. The mixture and each pure fluid are in their stable states."""

    def __init__(self, candidates: Candidates, data: MixingEnthalpyData) -> None:
        super().__init__(candidates, data.T, data.P)
        self.x = data.x / data.x.sum(1, keepdims=True)
        self.measured, self.scale = data.h[:, None], enthalpy_scale(data)[:, None]
        self.unmixed: Residuals | None = None

    def __call__(self, parameters: np.ndarray) -> Residuals:
        candidate = self.candidates(parameters)
        if self.unmixed is None or self.candidates.changes_components:
            self.unmixed = self._unmixed(candidate)
        mixed = self.linearised(candidate, self.flash(candidate, self.x), "enthalpy", {})
        solved = mixed.solved & self.unmixed.solved
        factor = solved[:, None] / self.scale
        values = factor * (mixed.values - self.unmixed.values - self.measured)
        jacobian = factor[..., None] * (mixed.jacobian - self.unmixed.jacobian)
        return Residuals(values, jacobian, solved, solved)

    def _unmixed(self, candidate: Candidate) -> Residuals:
        """The enthalpy of each row's components, apart."""
        x, count = self.x.T, self.x.shape[1]
        feeds = np.broadcast_to(np.eye(count)[:, None], (count, *self.x.shape))
        each = self.linearised(candidate, self.flash(candidate, feeds), "enthalpy", {})
        values, jacobian = (np.einsum("ir,ir...->r...", x, part) for part in each[:2])
        solved = (each.solved | (x == 0)).all(0)
        return Residuals(values, jacobian, solved, solved)


def _with_no_ideal_gas(fluid: Fluid) -> conditions.Substances:
    """It adds nothing to an enthalpy of mixing."""
    sizes, count = (POLYNOMIAL_TERMS, len(EINSTEIN_TEMPERATURES)), len(fluid.curves.Tc)
    return conditions.Substances(fluid, HeatCapacity(*(np.zeros((count, size)) for size in sizes)))


def _row(candidate: Candidate, row: Fields, variation: Variation, kind: str) -> Fields:
    point = {name: row[name] for name in ("z", "T", "P", "unknowns", "status")}

    def deviations(fluid: Fluid) -> tuple[Array, Fields]:
        found = differentiable(_with_no_ideal_gas(fluid), point, AtConditions())
        solved = found["status"] == Status.OK.value
        if kind == "enthalpy":
            return found["h"][None], {"solved": solved, "secure": solved}
        ends = jnp.stack([found["x"], found["y"]])
        ends, solved = (
            jnp.where(row["is_turned"], ends[::-1], ends),
            solved & (found["n_phases"] == 2),
        )
        if kind == "liquids":
            errors = jnp.log(ends + TRACE) - jnp.log(row["ends"] + TRACE)
        else:
            errors = independent(ends - row["ends"])
        secure = solved & are_apart(found)
        return jnp.where(solved, errors.ravel(), 0), {"solved": solved, "secure": secure}

    return variation.linearise(candidate, deviations)
