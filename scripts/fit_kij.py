"""Fit one constant kij to each measured pair, for the equations that are most used.

The objective is the mean miss in ln P of the bubble points. A fit is kept if it has enough points
and misses them by little. One that would split two liquids that mix is first lowered.

    python scripts/fit_kij.py FOLDER    # which has corpus/vle.csv.gz
"""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

import jaxeos as jx
from jaxeos.databank import default_pairs, regression
from jaxeos.databank.learned import predicted_kij

EQUATIONS = "pr", "srk", "tc-pr", "chen", "cpa", "pc-saft"
FEWEST_POINTS, MOST_POINTS = 5, 60
STARTS, STEPS, LONGEST_STEP, NUDGE = (0.0, 0.08, -0.08), 5, 0.1, 1e-5
FAILED_MISS, GREATEST_MISS = 0.5, 0.15
# The least mean of d ln P/d kij. With less, the points are too near the pure fluids to tell a kij.
LEAST_SENSITIVITY = 0.5
HEADING = (
    "# Fitted by scripts/fit_kij.py to the bubble points of NIST's ThermoML Archive and others.\n"
)


def measured_pairs(data: Path) -> Iterator[pd.DataFrame]:
    rows = pd.read_csv(data / "corpus" / "vle.csv.gz")
    rows = rows[rows.x1.between(0, 1, "neither") & (rows.P > 1) & (rows.cas1 != rows.cas2)]
    swapped = rows.assign(cas1=rows.cas2, cas2=rows.cas1, x1=1 - rows.x1)
    for _, own in rows.where(rows.cas1 < rows.cas2, swapped).groupby(["cas1", "cas2"]):
        if len(own) >= FEWEST_POINTS:
            yield own.sample(min(len(own), MOST_POINTS), random_state=0)


def misses(model: jx.Model, rows: pd.DataFrame, kij: float) -> np.ndarray:
    x = np.stack([rows.x1, 1 - rows.x1], -1)
    found = jx.bubble_point(model.replace(kij=kij), x, T=rows["T"].to_numpy(), stable=False)
    return np.log(found.P / rows.P.to_numpy())


def mean_miss(gaps: np.ndarray) -> float:
    return float(np.fmin(np.abs(gaps), FAILED_MISS).mean())


def descend(model: jx.Model, rows: pd.DataFrame, kij: float) -> tuple[float, float]:
    """The mean miss, and its kij. Each step is to the weighted median of the points' own."""
    best = np.inf, kij
    for _ in range(STEPS):
        gaps = misses(model, rows, kij)
        slopes = (misses(model, rows, kij + NUDGE) - gaps) / NUDGE
        usable = np.isfinite(slopes) & (slopes != 0)
        if not usable.any() or np.abs(slopes[usable]).mean() < LEAST_SENSITIVITY:
            break
        best = min(best, (mean_miss(gaps), kij))
        steps, weights = -gaps[usable] / slopes[usable], np.abs(slopes[usable])
        step = np.quantile(steps, 0.5, weights=weights, method="inverted_cdf")
        kij += float(np.clip(step, -LONGEST_STEP, LONGEST_STEP))
    return best


def fitted(model: jx.Model, predictive: jx.Model, rows: pd.DataFrame) -> float:
    for start in STARTS:
        miss, kij = descend(model, rows, start)
        if miss < GREATEST_MISS:
            kij = predicted_kij.kept_miscible(model, predictive, kij)
            return kij if mean_miss(misses(model, rows, kij)) < GREATEST_MISS else np.nan
    return np.nan


def row_of(rows: pd.DataFrame) -> dict[str, str | float]:
    warnings.simplefilter("ignore")
    numbers = [rows.cas1.iloc[0], rows.cas2.iloc[0]]
    found: dict[str, str | float] = {}
    with contextlib.suppress(ValueError):
        predictive = jx.model("predictive", numbers, translation=0.0)
        for name in EQUATIONS:
            # A parameter set that is regressed on demand may change, and its kij with it.
            if name not in regression.NAMES or all(
                cas in regression.shipped_table(name) for cas in numbers
            ):
                with contextlib.suppress(ValueError):
                    found[name] = fitted(jx.model(name, numbers, kij=0.0), predictive, rows)
    return {"cas1": numbers[0], "cas2": numbers[1]} | found


def main() -> None:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        table = pd.DataFrame(pool.map(row_of, measured_pairs(Path(sys.argv[1])), chunksize=20))
    table = table[["cas1", "cas2", *EQUATIONS]].dropna(subset=EQUATIONS, how="all")
    default_pairs.FITTED_FILE.write_text(HEADING + table.to_csv(index=False, float_format="%.4f"))
    print(table.count().to_dict())


if __name__ == "__main__":
    main()
