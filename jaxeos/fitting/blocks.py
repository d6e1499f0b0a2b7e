"""Data of several kinds as one table of residuals: a row for each point, and its weights."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxeos.fitting.candidates import Candidates
from jaxeos.fitting.deviations import Deviations, independent
from jaxeos.fitting.flashes import MixingEnthalpies, TieLines
from jaxeos.fitting.measurements import DataWarning, LLEData, MixtureData, VLEData
from jaxeos.fitting.objective import Objective, Residuals
from jaxeos.models import arguments, validity

# An error of 10 % in a solubility or in a mixing enthalpy is as usual as one of 1 % in pressure.
MINOR_SHARE = 0.1
# In the objective `composition`, a smaller fraction is judged as if it were this large.
LEAST_FRACTION = 0.01


class Block(NamedTuple):
    """Some rows of one data set. `weights` has each quantity's columns, NaN where not measured."""

    rows: np.ndarray
    residuals: Callable[[np.ndarray], Residuals]
    weights: dict[str, np.ndarray]


class Blocks:
    """`measured` has, for each quantity, a row for each point and a column for each component."""

    def __init__(
        self,
        candidates: Candidates,
        sets: Sequence[MixtureData],
        objective: str,
        sigmas: dict[str, Any],
        shares: np.ndarray,
    ) -> None:
        self.blocks: list[Block] = []
        row_shares: list[float] = []
        for data, share in zip(sets, shares, strict=True):
            for block in _blocks(candidates, data, objective, sigmas):
                self.blocks.append(block._replace(rows=block.rows + len(row_shares)))
            if not isinstance(data, VLEData) and objective != "composition":
                share *= MINOR_SHARE ** (2 if objective == "least-squares" else 1)
            row_shares += [share] * len(data)
        widths = {name: w.shape[1] for block in self.blocks for name, w in block.weights.items()}
        columns = np.repeat(list(widths), list(widths.values()))
        self.columns = [
            np.concatenate([np.flatnonzero(columns == name) for name in block.weights])
            for block in self.blocks
        ]
        weights = np.full((len(row_shares), len(columns)), np.nan)
        for block, own in zip(self.blocks, self.columns, strict=True):
            weights[np.ix_(block.rows, own)] = np.hstack(list(block.weights.values()))
        self.measured = {name: ~np.isnan(weights[:, columns == name]) for name in widths}
        squared = np.array(objective == "least-squares")
        self.objective = Objective(np.nan_to_num(weights), squared, np.array(row_shares))

    def __call__(self, parameters: np.ndarray) -> Residuals:
        shape = self.objective.weights.shape
        if len(self.blocks) == 1 and len(self.blocks[0].rows) == shape[0]:
            return self.blocks[0].residuals(parameters)
        whole = Residuals.blank(shape, len(parameters))
        for block, columns in zip(self.blocks, self.columns, strict=True):
            found, cells = block.residuals(parameters), np.ix_(block.rows, columns)
            whole.values[cells], whole.jacobian[cells] = found.values, found.jacobian
            whole.solved[block.rows], whole.secure[block.rows] = found.solved, found.secure
        return whole


def _blocks(candidates: Candidates, data: MixtureData, objective: str, sigmas: Any) -> list[Block]:
    has_x = ~np.isnan(data.x).any(1)
    if isinstance(data, VLEData):
        return _vapor_liquid(candidates, data, objective, sigmas)
    if isinstance(data, LLEData):
        has_beta, is_binary = ~np.isnan(data.x_beta).any(1), data.x.shape[1] == 2
        rows = _usable(data, has_x | has_beta if is_binary else has_x & has_beta)
        ends = np.stack([data.x, data.x_beta], 1)[rows]
        weights = np.where(ends > 0, 0.5, np.nan).swapaxes(0, 1)
        lines = TieLines(candidates, data.T[rows], data.P[rows], ends, True)
        return [Block(rows, lines, dict(zip(("ln_x", "ln_x_beta"), weights, strict=True)))]
    rows = _usable(data, has_x & ~np.isnan(data.h))
    return [Block(rows, MixingEnthalpies(candidates, data[rows]), {"h": np.ones((len(rows), 1))})]


def _vapor_liquid(
    candidates: Candidates, data: VLEData, objective: str, sigmas: Any
) -> list[Block]:
    has_x, has_y = (~np.isnan(z).any(1) for z in (data.x, data.y))
    rows = _usable(data, has_x | has_y)
    is_tie_line = has_x & has_y & (data.x != data.y).any(1) & (objective == "composition")
    tied, rows = rows[is_tie_line[rows]], rows[~is_tie_line[rows]]

    # Half of Σ|Δyi| is |Δy1| in a binary.
    each = 1 if data.y.shape[1] == 2 else 0.5
    of_y = np.where((has_x & has_y)[:, None], each * (objective != "pressure"), np.nan)
    weights = {"P": np.ones((len(data), 1)), "y": of_y + 0 * independent(data.y)}
    if objective == "least-squares":
        weights = _by_sigmas(weights, sigmas)
    of_rows = {name: values[rows] for name, values in weights.items()}
    blocks = [Block(rows, Deviations(candidates, data[rows]), of_rows)] if len(rows) else []
    if len(tied):
        ends = np.stack([data.x, data.y], 1)[tied]
        relative = 0.5 / np.maximum(ends, LEAST_FRACTION).swapaxes(0, 1)
        x, y = relative.sum(-1, keepdims=True) if each == 1 else relative
        lines = TieLines(candidates, data.T[tied], data.P[tied], ends, False)
        blocks.append(Block(tied, lines, {"x": x, "y": y}))
    return blocks


def _by_sigmas(weights: dict[str, np.ndarray], given: dict[str, Any]) -> dict[str, np.ndarray]:
    sigmas = {name: arguments.floats(f"sigma_{name}", given[name]) for name in weights}
    shapes = ((), weights["P"].shape[:1])
    if any(sigma.shape not in shapes or not (sigma > 0).all() for sigma in sigmas.values()):
        raise ValueError("sigma_P and sigma_y must be positive: one number, or one for each point.")
    weights = {name: weights[name] / sigmas[name].reshape(-1, 1) ** 2 for name in weights}
    # Scaled so that an error of 1 in the most exact quantity costs 1.
    largest = max(np.nanmax(values, initial=0) for values in weights.values())
    return {name: values / largest for name, values in weights.items()}


def _usable(data: MixtureData, is_complete: np.ndarray) -> np.ndarray:
    usable = is_complete & ~np.isnan(data.T + data.P)
    if usable.any() and not usable.all():
        rows = ", ".join(map(str, np.flatnonzero(~usable)[:10] + 1))
        lacked = "a composition" if isinstance(data, VLEData | LLEData) else "x or h"
        validity.warn(
            f"{(~usable).sum()} points lack T, P or {lacked}, and are left out: {rows}.",
            DataWarning,
        )
    elif not usable.any():
        raise ValueError(
            f"Fitting needs points with T, P and a composition, but the {type(data).__name__} "
            "have 0."
        )
    return np.flatnonzero(usable)
