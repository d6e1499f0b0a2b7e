"""Fits to the measured systems: against a dense scan, and beside Chen, Chou and Chen's table.

python -m benchmarks.measured [scan published] [model ...]
"""

import sys
import warnings
from collections.abc import Iterator

import numpy as np

import jaxeos as jx
from benchmarks.published import read_table
from benchmarks.tables import table
from benchmarks.workloads import SHARED_DATA
from jaxeos.cli.systems import read_list
from jaxeos.fitting.objective import Objective
from jaxeos.studies import DEFAULT_MODELS

# Not the grid that `fit` itself scans.
COARSE, FINE = np.linspace(-0.195, 0.395, 60), np.linspace(-0.0195, 0.0195, 40)
MARGIN = 1e-4


def systems() -> Iterator[jx.VLEData]:
    for path, components in (read_list(SHARED_DATA / "systems.csv") or {}).items():
        yield jx.read_vle(path, components=components)


def scanned_objective(model: jx.Model, data: jx.VLEData) -> float:
    """The default objective, from the plain public calls."""
    dew = np.isnan(data.x[:, 0])
    found = jx.bubble_point(model, data.x, T=data.T, stable=False)
    P = found.P
    if dew.any():
        both = np.array(
            [
                jx.dew_point(model, data.y[dew], T=data.T[dew], branch=b).P
                for b in ("normal", "retrograde")
            ]
        )
        P[dew] = np.where(
            np.abs(both[1] - data.P[dew])
            < np.nan_to_num(np.abs(both[0] - data.P[dew]), nan=np.inf),
            both[1],
            both[0],
        )
    values = np.nan_to_num(np.stack([P / data.P - 1, (found.y - data.y)[:, 0]], 1))
    return float(
        Objective(np.ones_like(values), np.array(False), np.ones(len(P))).value(values, P > 0)
    )


def scan(models: list[str]) -> None:
    for name in models:
        gaps = []
        for data in systems():
            for fit in jx.compare(data, [name]).fits.values():
                trials = np.append(COARSE, fit.values["kij"] + FINE)
                scores = [scanned_objective(fit.model.replace(kij=kij), data) for kij in trials]
                gaps.append(fit.objective / min(scores) - 1)
                if gaps[-1] > MARGIN or not fit.converged:
                    print(
                        f"  {fit}\n  the scan's best is {gaps[-1]:.2%} lower, at kij = "
                        f"{trials[np.argmin(scores)]:.4f}"
                    )
        print(
            f"{name}: {len(gaps)} fits, {np.sum(np.array(gaps) > MARGIN)} worse than the "
            f"scan; greatest excess {max(gaps):.1e}",
            flush=True,
        )


def published(models: list[str]) -> None:
    print(
        "Within the paper's ranges of T and P: mean % in P, as paper, here; kij "
        "alone, and kij with lij for chen"
    )
    ours, rows = (
        {frozenset(fluid.cas for fluid in data.components or ()): data for data in systems()},
        [],
    )
    models = [name for name in models if name in ("pr", "pt", "yu-lu", "chen")]
    for row in read_table("binaries"):
        data = ours.get(frozenset(jx.component(row[key]).cas for key in ("fluid1", "fluid2")))
        if data is not None:
            data = data[
                (data.T > float(row["T_min_K"]) - 1)
                & (data.T < float(row["T_max_K"]) + 1)
                & (data.P < 1.02e6 * float(row["P_max_MPa"]))
            ]
        if data is not None and len(data) > 4:
            fits = [
                jx.fit(
                    jx.model(name, data.components), data, ("kij", "lij")[: 1 + (name == "chen")]
                )
                for name in models
            ]
            cells = [
                [float(row[f"aad_P_{name.replace('-', '_')}"]), fit.aad_pressure]
                for name, fit in zip(models, fits, strict=True)
            ]
            rows.append(
                [
                    f"{row['fluid1']} + {row['fluid2']}",
                    str(len(data)),
                    *cells,
                    ", ".join(str(fit.n_failed) for fit in fits),
                ]
            )
    table(["system", "our points", *models, "not solved"], rows)


if __name__ == "__main__":
    if not SHARED_DATA.exists():
        sys.exit(f"Skipped: this reads measured data from {SHARED_DATA}.")
    warnings.simplefilter("ignore", jx.ValidityWarning)
    parts = {"scan": scan, "published": published}
    for part in [name for name in sys.argv[1:] if name in parts] or parts:
        parts[part]([name for name in sys.argv[1:] if name not in parts] or list(DEFAULT_MODELS))
