"""`azeotropes` against a search of the boiling liquid over a fine grid of compositions.

The search looks for the cells in which all K-values pass through 1. It boils each liquid with
`multiphase_flash`, where `azeotropes` starts from dew points.

    python -m benchmarks.azeotropes [--ternaries 60]
"""

import argparse
import itertools
import warnings
from collections import Counter

import numpy as np
from scipy.spatial import Delaunay

import jaxeos as jx

SOLVENTS = (
    "water,methanol,ethanol,2-propanol,1-butanol,acetone,2-butanone,chloroform,benzene,toluene,"
    "hexane,cyclohexane,heptane,ethyl acetate,methyl acetate,acetonitrile,tetrahydrofuran,"
    "nitromethane"
).split(",")
PRESSURE, DIVISIONS, EDGE_POINTS = 101325.0, 60, 401
NEAR = 0.04  # In mole fraction: two of the grid's widest steps.


def _log_ratios(model: jx.Model, x: np.ndarray) -> np.ndarray:
    boiling = jx.multiphase_flash(model, x, P=PRESSURE, vapor_fraction=0)
    with np.errstate(invalid="ignore"):
        return np.log(boiling.compositions[:, 0] / x)


def brute_force(model: jx.Model) -> tuple[list[np.ndarray], int]:
    """Their compositions, and how many of the liquids did not boil."""
    found, failed = [], 0
    for first, second in itertools.combinations(range(3), 2):
        share = 1 / (1 + np.exp(np.sinh(np.linspace(-3, 3, EDGE_POINTS))))
        x = np.outer(share, np.eye(3)[first]) + np.outer(1 - share, np.eye(3)[second])
        log_K = _log_ratios(model, x)
        volatility = log_K[:, first] - log_K[:, second]
        found += list(x[:-1][volatility[:-1] * volatility[1:] < 0])
        failed += np.isnan(volatility).sum()
    steps = [
        (i, j, DIVISIONS - i - j) for i in range(DIVISIONS + 1) for j in range(DIVISIONS + 1 - i)
    ]
    x = (np.array(steps) + 0.02) ** 1.3
    x /= x.sum(1, keepdims=True)
    volatilities, cells = np.diff(_log_ratios(model, x)), Delaunay(x[:, :2]).simplices
    corners = volatilities[cells]
    following = np.roll(corners, 1, 1)
    turns = corners[..., 0] * following[..., 1] - corners[..., 1] * following[..., 0]
    surrounds = (turns > 0).all(1) | (turns < 0).all(1)
    is_small = np.ptp(x[cells], axis=1).max(1) < NEAR
    found += list(x[cells[surrounds & is_small]].mean(1))
    return found, int(failed + np.isnan(volatilities[:, 0]).sum())


def run(names: list[str]) -> Counter[str]:
    model = jx.model("predictive", names)
    ours, (theirs, failed) = jx.azeotropes(model, P=PRESSURE), brute_force(model)
    counts = Counter({"searched for": len(theirs), "liquids that failed": failed})
    for x in theirs:
        is_match = (np.abs(ours.x - x).max(1) < NEAR) & ((ours.x > 0) == (x > 0)).all(1)
        if not is_match.any():
            counts["missed"] += 1
            print("missed", names, x.round(4))
    boiled = jx.multiphase_flash(model, ours.x, P=PRESSURE, vapor_fraction=0)
    is_true = np.abs(boiled.compositions[:, 0] - ours.x).max(1) < 1e-6
    counts.update(found=len(ours), false=int((~is_true).sum()))
    counts.update(
        ternary=int((ours.x > 0).all(1).sum()), heterogeneous=int(ours.heterogeneous.sum())
    )
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ternaries", type=int, default=60)
    warnings.simplefilter("ignore", UserWarning)
    every = list(itertools.combinations(SOLVENTS, 3))
    chosen = np.random.default_rng(0).choice(len(every), parser.parse_args().ternaries, False)
    total: Counter[str] = Counter(missed=0)
    for at in chosen:
        total.update(run(list(every[at])))
    print(dict(total))


if __name__ == "__main__":
    main()
