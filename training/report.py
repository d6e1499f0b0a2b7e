"""The report that goes with the weights: figures on what the networks did not see."""

import contextlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import jaxeos as jx
from benchmarks import grading
from jaxeos.databank.learned import predicted_kij, prediction
from jaxeos.databank.learned.ensemble import Ensemble
from jaxeos.models.families.rules import CHI, WILSON_TAU
from jaxeos.models.registry import BUILT_IN
from training import corpus, judge
from training.substances import Substances

KINDS = {"bubble": "bubble pressure, %", "activity": "ln γ at infinite dilution"}
KINDS |= {"enthalpy": "mixing enthalpy, J/mol"}
KIJ_PAIRS = 120
WITH_KIJ = [name for name, family in BUILT_IN.items() if "kij" in family.fitting.natural]
WITH_KIJ += ["pr:wong-sandler"]
# A pair counts as split, or as not, if this share of its points is.
DECIDING_SHARE = 0.25


def markdown(headings: list[str], rows: list[list[Any]]) -> str:
    def line(cells: list[Any]) -> str:
        texts = (
            f"{float(f'{cell:.3g}'):g}" if isinstance(cell, float) else str(cell) for cell in cells
        )
        return f"| {' | '.join(texts)} |"

    return "\n".join([line(headings), "|---" * len(headings) + "|", *map(line, rows)])


def of_data(rows: pd.DataFrame, left_out: Counter[str], refusals: list[str]) -> Iterator[str]:
    yield "## What was learned from"
    origin = rows.source.where(rows.is_computed, "measured").mask(
        rows.is_computed, "computed, " + rows.source
    )
    groups = corpus.pair_names(rows).groupby([origin, rows.kind])
    table = [[*key, len(own), own.nunique()] for key, own in groups]
    yield markdown(["origin", "kind", "points", "pairs"], table)
    yield markdown(["measurements left out for", "points"], [*map(list, left_out.items())])
    yield f"{len(refusals)} substances were refused, as salts or for want of constants."


def of_errors(ensemble: Ensemble, rows: pd.DataFrame, substances: Substances) -> Iterator[str]:
    each = judge.each_members(ensemble, rows, substances)
    pairs = {name: value.mean(0) for name, value in each.items()}
    errors, theirs = judge.errors(pairs, rows, substances), judge.unifac_errors(rows, substances)
    places = substances.pairs(rows)
    Tc = substances.Tc[places]
    doubts = prediction.uncertainties(each, Tc, substances.covolumes[places])
    means = judge.by_pair(
        rows,
        every=errors,
        ours=errors.where(theirs.notna()),
        unifac=theirs,
        failed=(errors == judge.FAILURE) & (rows.kind == "bubble"),
        doubt=pd.Series(doubts, rows.index),
    )
    yield from _accuracy(means)
    yield from _uncertainty(means)
    yield from _splits(pairs, rows, substances)


def _accuracy(means: pd.DataFrame) -> Iterator[str]:
    yield "## Errors"
    yield (
        "Each is the median over pairs of a pair's mean error; the worst tenth begins at the 90th "
        "percentile. A bubble point that is not found counts as 100 %. Modified UNIFAC (Dortmund) "
        "has our own vapour pressures and an ideal gas, and was fitted to many of these pairs."
    )
    table = []
    for (part, kind), own in means.dropna(subset="every").groupby(level=[0, 1]):
        ours, theirs = own.ours.median(), own.unifac.median()
        every = [len(own), own.every.median(), own.every.quantile(0.9)]
        table.append(
            [part.split()[1], KINDS[kind], *every, own.ours.count(), ours, theirs, ours / theirs]
        )
    headings = ["unseen", "quantity", "pairs", "median", "worst tenth"]
    yield markdown([*headings, "pairs that UNIFAC has", "ours there", "UNIFAC", "ratio"], table)
    failed = means.xs("bubble", level=1).failed
    yield (
        f"Of {len(failed)} pairs with bubble points, {100 * (failed < 1).mean():.1f} % have an "
        f"answer, and a pair has one at {100 * (1 - failed.mean()):.1f} % of its points."
    )


def _uncertainty(means: pd.DataFrame) -> Iterator[str]:
    yield "## Whether the uncertainty ranks the errors"
    table = []
    for kind, own in means.dropna(subset="every").groupby(level=1):
        thirds = own.every.groupby(
            pd.qcut(own.doubt.rank(method="first"), 3), observed=True
        ).median()
        far = own.every[own.doubt > prediction.FAR]
        rank = own.every.corr(own.doubt, "spearman")
        table.append([KINDS[kind], rank, *thirds, len(far), float(far.median())])
    headings = ["quantity", "rank correlation", "surest third", "middle third", "least sure third"]
    yield markdown([*headings, "pairs warned of", "their error"], table)
    dilute = means.xs("activity", level=1)
    share = 100 * (dilute.every < dilute.doubt).mean()
    yield f"The error in ln γ is within the uncertainty for {share:.0f} % of pairs."


def _splits(pairs: Any, rows: pd.DataFrame, substances: Substances) -> Iterator[str]:
    yield "## Two liquids"
    can_split, is_unstable = judge.splits(pairs, rows, substances)
    names = corpus.pair_names(rows)
    seen = can_split[rows.kind == "split"].groupby(names).mean().dropna()
    is_miscible = (rows.kind == "bubble") & ~names.isin(names[rows.kind == "split"])
    invented = is_unstable[is_miscible].groupby(names).mean().dropna()
    yield (
        f"Of {len(seen)} pairs that were seen to split, the model misses the split of "
        f"{(seen < DECIDING_SHARE).sum()}. Of {len(invented)} with bubble points and no record of "
        f"a split, it splits a quarter or more of the measured liquids of "
        f"{(invented >= DECIDING_SHARE).sum()}."
    )


def _predictive(components: Any, ensemble: Ensemble) -> jx.Model:
    model = jx.model("predictive", components, **dict.fromkeys((*WILSON_TAU, *CHI), 0.0))
    return model.replace(**prediction.predict(model, ensemble).parameters)


def of_benchmark(ensemble: Ensemble, rows: pd.DataFrame, data: Path) -> Iterator[str]:
    names = set(corpus.pair_names(rows))
    systems = [
        grading.read(path, "file") for path in sorted((data / corpus.BENCHMARK).glob("*.json"))
    ]
    systems = [
        own for own in systems if " ".join(sorted(str(c.cas) for c in own.components)) in names
    ]
    errors = [grading.errors(_predictive(own.components, ensemble), own) for own in systems]
    yield f"## The mark on {len(systems)} benchmark binaries"
    yield markdown(
        [*(f"class {name}" for name in grading.CLASSES), "all"], [grading.marks(systems, errors)]
    )


def of_kij(
    ensemble: Ensemble, rows: pd.DataFrame, substances: Substances, models: list[str]
) -> Iterator[str]:
    rows = rows[(rows.kind == "bubble") & substances.is_measured[substances.pairs(rows)].all(1)]
    groups = [own for _, own in rows.groupby(["cas1", "cas2"])]
    groups = groups[:: max(len(groups) // KIJ_PAIRS, 1)]
    teachers = [_predictive([own.cas1.iloc[0], own.cas2.iloc[0]], ensemble) for own in groups]
    table = []
    for name in models:
        found = []
        for own, teacher in zip(groups, teachers, strict=True):
            with contextlib.suppress(ValueError):
                found.append(_kij_errors(jx.model(name, teacher.components, kij=0.0), teacher, own))
        if found:
            table.append([f"`{name}`", len(found), *np.median(found, 0)])
    yield "## A predicted kij"
    yield f"Median % in bubble pressure, on those of {len(groups)} unseen pairs that a model takes."
    yield markdown(["model", "pairs", "kij = 0", "predicted"], table)


def _kij_errors(model: jx.Model, teacher: jx.Model, rows: pd.DataFrame) -> list[float]:
    found = predicted_kij.matched(model, teacher, np.array([[0, 1]]), has_slope=True)
    x = np.stack([rows.x1, 1 - rows.x1], 1)
    both = model.replace(dkij_dT=0.0), model.replace(kij=found.kij[0], dkij_dT=found.slope[0])
    pressures = (jx.bubble_point(own, x, T=rows["T"].to_numpy(), stable=False).P for own in both)
    return [judge.sizes(P, rows).fillna(judge.FAILURE).mean() for P in pressures]
