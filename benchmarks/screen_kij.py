"""The tabulated kij against measured bubble pressures, and against their neighbours in a series.

The pairs that it prints as wrong are those that the databank leaves out.

    python -m benchmarks.screen_kij
"""

import csv
import gzip
import sys
import warnings
from collections import defaultdict

import numpy as np

import jaxeos as jx
from benchmarks.workloads import SHARED_DATA, binary
from jaxeos.databank import pairs

TRIALS = np.linspace(-0.3, 0.6, 91)
FEWEST_POINTS = 8
# In the median of |ln P/P measured|: a kij is wrong if it does this much worse than 0 does, and
# this many times worse than the best.
WORSE_THAN_ZERO, TIMES_THE_BEST = 0.05, 3
# With no data, it is wrong if it lies this far outside the span of its neighbours.
OUT_OF_LINE = 0.15
Pair = tuple[str, str]


def tabulated() -> dict[Pair, float]:
    from thermo.interaction_parameters import IPDB

    entries = IPDB.tables[pairs.KIJ_TABLE].items()
    return {tuple(sorted(key.split())): entry["kij"] for key, entry in entries}


def measured(wanted: set[Pair]) -> dict[Pair, np.ndarray]:
    """T, P and x1 of each pair's mixtures."""
    found = defaultdict(list)
    with gzip.open(SHARED_DATA / "corpus" / "vle.csv.gz", "rt") as stream:
        for row in csv.DictReader(stream):
            pair = tuple(sorted((row["cas1"], row["cas2"])))
            if pair in wanted and row["x1"] and 0 < (x := float(row["x1"])) < 1:
                found[pair].append(
                    (float(row["T"]), float(row["P"]), x if pair[0] == row["cas1"] else 1 - x)
                )
    return {pair: np.array(rows).T for pair, rows in found.items() if len(rows) >= FEWEST_POINTS}


def against_data(pair: Pair, kij: float, points: np.ndarray) -> str | None:
    (T, P, x), trials = points, np.append([kij, 0], TRIALS)
    copies = jx.stack([jx.model("pr", pair)] * len(trials)).replace(kij=trials)
    found = jx.bubble_point(copies[:, None], binary(x), T=T, stable=False)
    own, zero, *others = errors = np.median(np.where(found.ok, np.abs(np.log(found.P / P)), 1), 1)
    if own > zero + WORSE_THAN_ZERO and own > TIMES_THE_BEST * min(others):
        best = trials[errors.argmin()]
        misses = f"{own:.0%}, with 0 by {zero:.0%}, with {best:.2f} by {errors.min():.0%}"
        return f"{len(T)} points miss by {misses}"
    return None


def against_neighbours(table: dict[Pair, float]) -> dict[Pair, str]:
    """Each substance with the n-alkanes from ethane on: the three nearest are the guide."""
    alkanes = {jx.component(f"C{carbons}").cas: carbons for carbons in range(2, 21)}
    series: dict[str, dict[int, Pair]] = defaultdict(dict)
    for pair in table:
        for own, other in (pair, pair[::-1]):
            if other in alkanes:
                series[own][alkanes[other]] = pair
    doubts = {}
    for line in (line for line in series.values() if len(line) > 3):
        for carbons, pair in line.items():
            _, *nearest = sorted(line, key=lambda other: abs(other - carbons))[:4]
            values = [table[line[other]] for other in nearest]
            if not min(values) - OUT_OF_LINE < table[pair] < max(values) + OUT_OF_LINE:
                doubts[pair] = f"its neighbours have {min(values):g} to {max(values):g}"
    return doubts


def wrong_pairs() -> dict[Pair, str]:
    table = tabulated()
    data = measured(set(table))
    with warnings.catch_warnings(action="ignore"):
        verdicts = {pair: against_data(pair, table[pair], points) for pair, points in data.items()}
    print(f"{len(table)} pairs are tabulated, and {len(data)} have data.")
    return {pair: why for pair, why in (against_neighbours(table) | verdicts).items() if why}


if __name__ == "__main__":
    if not SHARED_DATA.exists():
        sys.exit(f"Skipped: this reads measured data from {SHARED_DATA}.")
    for pair, why in wrong_pairs().items():
        names = " + ".join(jx.component(cas).name for cas in pair)
        print(f"{names} ({' '.join(pair)}), {tabulated()[pair]:g}: {why}")
