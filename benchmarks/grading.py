"""Marks out of 20 on the binaries of Jaubert and others (2020), for models as they come and fitted.

This is a shortened form of that paper's mark, and is not comparable with published ones. It uses
the public interface alone, and finds each tie line by flashing a fine grid of feeds. Each model is
fitted on its natural parameters, and on any others that follow its name after a +.

    python -m benchmarks.grading [--data FOLDER] [--constants databank] [model ...]
"""

import argparse
import json
import multiprocessing
import time
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import jaxeos as jx
from benchmarks.workloads import SHARED_DATA, binary

# The dearest first, so that the workers finish together.
MODELS = ["pc-saft", "cpa", "tc-pr:residual-wilson+wilson_B"]
MODELS += "tc-pr:residual-wilson tc-pr:huron-vidal tc-pr:wong-sandler psrk e-ppr78".split()
MODELS += "phsgeos chen shah geos tc-pr pr srk pt ptv yu-lu cs-rk rk dieterici".split()
CLASSES = {"1 to 4": (1, 2, 3, 4), "5": (5,), "6": (6,), "7 to 9": (7, 8, 9)}
FEEDS, BISECTIONS = 1 / (1 + np.exp(-np.linspace(-9, 9, 37))), 14


class System(NamedTuple):
    kind: int
    components: list[jx.Component]
    tie_lines: jx.VLEData | None
    enthalpies: jx.MixingEnthalpyData | None

    @property
    def data(self) -> list[jx.VLEData | jx.MixingEnthalpyData]:
        return [data for data in (self.tie_lines, self.enthalpies) if data is not None]


class Errors(NamedTuple):
    """In %, for each point. They are NaN where the model has no two phases, or no enthalpy."""

    x: np.ndarray
    y: np.ndarray
    h: np.ndarray


def read(path: Path, constants: str) -> System:
    record = json.loads(path.read_text(encoding="utf-8"))

    def component(entry: dict) -> jx.Component:
        own = {key: entry[key] for key in ("Tc", "Pc", "omega") if constants == "file"}
        # Any heat capacity will do, since it cancels in an enthalpy of mixing.
        return jx.component(entry["cas"], cp_ideal=30.0, **own)

    def columns(kind: str, *names: str) -> list[np.ndarray]:
        return [np.array([point.get(name) for point in record[kind]], float) for name in names]

    tie_lines, heats = columns("tie_lines", *"TPxy"), columns("mixing_enthalpy", *"TPxh")
    return System(
        record["class"],
        [component(entry) for entry in record["components"]],
        jx.VLEData(*tie_lines) if record["tie_lines"] else None,
        jx.MixingEnthalpyData(*heats) if record["mixing_enthalpy"] else None,
    )


def tie_lines(model: jx.Model, data: jx.VLEData) -> np.ndarray:
    """x1 and y1 of the model's tie line that is nearest to each measured one, or NaN."""
    measured, T, P = np.stack([data.x[:, 0], data.y[:, 0]], 1), data.T[:, None], data.P[:, None]
    middle = np.nanmean(measured, 1, keepdims=True)
    feeds = np.sort(np.hstack([middle, np.broadcast_to(FEEDS, (len(data), len(FEEDS)))]), 1)
    found = jx.flash(model, binary(feeds), T=T, P=P)
    ends = np.stack([found.x[..., 0], found.y[..., 0]], -1)
    ends[found.n_phases != 2] = np.nan
    # A narrow region of two phases may lie between a liquid feed and a vapour one.
    rows, at = np.nonzero(np.abs(np.diff(found.vapor_fraction, axis=1)) == 1)
    low, high = feeds[rows, at], feeds[rows, at + 1]
    for _ in range(BISECTIONS if len(rows) else 0):
        between = jx.flash(model, binary((low + high) / 2), T=data.T[rows], P=data.P[rows])
        splits = between.n_phases == 2
        ends[rows[splits], at[splits]] = np.stack([between.x[:, 0], between.y[:, 0]], 1)[splits]
        is_low = between.vapor_fraction == found.vapor_fraction[rows, at]
        low, high = np.where([is_low & ~splits, ~is_low & ~splits], (low + high) / 2, [low, high])
    distance = np.where(
        np.isnan(ends[..., 0]), np.inf, np.nansum(abs(ends - measured[:, None]), -1)
    )
    return ends[np.arange(len(data)), distance.argmin(1)]


def errors(model: jx.Model | None, system: System) -> Errors:
    """An error that the mark drops is −1. A model that refused has no answer at any point."""
    x = y = h = np.zeros(0)
    if (data := system.tie_lines) is not None:
        measured = np.stack([data.x[:, 0], data.y[:, 0]], 1)
        found = tie_lines(model, data) if model else np.full(measured.shape, np.nan)
        with np.errstate(all="ignore"):
            sizes = 50 * np.abs(found - measured) * (1 / measured + 1 / (1 - measured))
        is_dropped = ~(sizes <= 45) & ~(np.minimum(measured, 1 - measured) >= 0.01)
        x, y = np.where(np.isnan(found), np.nan, np.where(is_dropped, -1, sizes)).T
    if (heats := system.enthalpies) is not None:
        h = np.full(len(heats), np.nan)
        if model:
            feeds = np.stack([heats.x, *np.broadcast_to(np.eye(2)[:, None], (2, len(heats), 2))])
            mixed, *pure = jx.flash(model, feeds, T=heats.T, P=heats.P).h
            own = mixed - (heats.x.T * pure).sum(0)
            with np.errstate(all="ignore"):
                h = 50 * np.abs(own - heats.h) * (1 / np.abs(heats.h) + 1 / np.abs(own))
    return Errors(x, y, h)


def class_mark(found: list[Errors]) -> float:
    if not found:
        return np.nan
    x, y, h = map(np.concatenate, zip(*found, strict=True))
    marks = [
        (20 - 0.5 * sizes[sizes >= 0].mean()) * np.mean(~np.isnan(sizes))
        if (sizes >= 0).any()
        else 0
        for sizes in (x, y)
        if len(sizes)
    ]
    marks += [20 - 0.25 * np.fmin(h, 80).mean()] if len(h) else []
    return float(np.maximum(marks, 0).mean())


def marks(systems: list[System], found: list[Errors]) -> list[float]:
    """Of each group of classes, and their mean."""
    groups = [
        class_mark(
            [own for own, system in zip(found, systems, strict=True) if system.kind in kinds]
        )
        for kinds in CLASSES.values()
    ]
    return [*groups, float(np.nanmean(groups))]


def grade(name: str, paths: list[Path], constants: str, objective: str) -> str:
    warnings.simplefilter("ignore", UserWarning)
    start, systems = time.perf_counter(), [read(path, constants) for path in paths]
    label, (name, *further) = name, name.split("+")
    predicted, fitted, refusals = [], [], Counter()
    for system in systems:
        model = best = None
        try:
            best = model = jx.model(name, system.components, kij=0.0)
            if name != "psrk" and system.data:
                best = jx.fit(model, system.data, objective=objective).model
                if further:
                    best = jx.fit(best, system.data, ["natural", *further], objective).model
        except ValueError:
            refusals["fit" if model else "model"] += 1
        predicted.append(errors(model, system))
        fitted.append(predicted[-1] if best is model else errors(best, system))
    cells = [f"{mark:.1f}" for found in (predicted, fitted) for mark in marks(systems, found)]
    cells += [str(refusals["model"]), str(refusals["fit"]), f"{time.perf_counter() - start:.0f}"]
    return f"| `{label}` | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=MODELS)
    parser.add_argument("--data", type=Path, default=SHARED_DATA / "benchmark")
    parser.add_argument("--constants", choices=("databank", "file"), default="file")
    parser.add_argument("--objective", default="composition", help="as in jaxeos.fit")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    if not (paths := sorted(options.data.glob("*.json"))):
        parser.exit(message=f"Skipped: there are no measured binaries in {options.data}.\n")
    headings = [
        f"{how} {group}" for how in ("as it comes:", "fitted:") for group in (*CLASSES, "all")
    ]
    headings = ["model", *headings, "refused", "not fitted", "seconds"]
    print(f"{len(paths)} binaries\n\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    one = partial(grade, paths=paths, constants=options.constants, objective=options.objective)
    with ProcessPoolExecutor(options.workers, multiprocessing.get_context("spawn")) as pool:
        for line in pool.map(one, options.models):
            print(line, flush=True)


if __name__ == "__main__":
    main()
