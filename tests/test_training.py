"""A tiny training, on a corpus that modified UNIFAC computes."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

import jaxeos as jx
from jaxeos.databank.learned import ensemble
from training import corpus, descent, judge, unifac
from training.run import HELD_OUT, Run

FLUIDS = "hexane heptane octane cyclohexane benzene toluene acetone 2-butanone ethanol 1-butanol"
SMALL = descent.Settings(300, 40, (32, 12), (32,), learning_rate=1e-2)


class TinyRun(Run):
    kij_models = ("pr",)

    def others(self):
        return []

    def computed(self, rows, _):
        return rows[:0]


def write_corpus(folder):
    tables = {
        name: [] for name in ("vle", "infinite_dilution", "mixing_enthalpy", "vapor_pressure")
    }
    fluids, T = list(map(jx.component, FLUIDS.split())), 320.0
    pressures = {own.cas: jx.reference_saturation(own, T).P[0] for own in fluids}
    for first, second in itertools.permutations(pressures, 2):
        model = unifac.binary(first, second, "DOUFIP2016")
        row = {"cas1": first, "cas2": second, "T": T, "source": "computed"}
        tables["infinite_dilution"].append(
            row | {"ln_gamma1": math.log(unifac.at(model, T, 0).gammas()[0])}
        )
        mixed = unifac.at(model, T, 0.3)
        partial = np.multiply(mixed.gammas(), mixed.xs) * [pressures[first], pressures[second]]
        tables["vle"].append(
            row | {"x1": 0.3, "P": partial.sum(), "y1": partial[0] / partial.sum()}
        )
        tables["mixing_enthalpy"].append(row | {"x1": 0.3, "P": 1e5, "h": mixed.HE()})
    tables["vle"].append(row | {"x1": 0.3, "P": 1e4, "T": 295365.0})  # A misprint.
    tables["lle"] = [row | {"x1": 0.0, "P": 1e5}]
    curve = jx.reference_saturation("hexane", np.linspace(300, 340, 5))
    tables["vapor_pressure"] = {
        "cas1": fluids[0].cas,
        "T": curve.T,
        "P": curve.P,
        "source": "computed",
    }
    folder.mkdir()
    for name, rows in tables.items():
        pd.DataFrame(rows).to_csv(folder / f"{name}.csv.gz", index=False)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.exhaustive
def test_it_learns_reports_and_resumes(scratch, monkeypatch):
    write_corpus(scratch / "corpus")
    run = TinyRun(scratch, scratch / "work", SMALL, members=2, workers=1)
    run.finish(scratch / "weights", scratch / "report.md")
    fluids, rows, left_out, _ = run.prepared()
    assert left_out["a T, P or enthalpy out of range"] == 1
    assert "| pairs | bubble pressure, % |" in (scratch / "report.md").read_text("utf-8")

    unseen = rows[rows.part.str.startswith("judging") & (rows.kind == "activity")]
    judged, shipped = run.ensemble(HELD_OUT), ensemble.read(scratch / "weights" / "weights.npz")
    names = {tuple(pair.split()) for pair in corpus.pair_names(unseen)}
    assert names <= shipped.pairs - judged.pairs
    pairs = {name: own.mean(0) for name, own in judge.each_members(shipped, unseen, fluids).items()}
    untaught = {name: 0 * own for name, own in pairs.items()}
    after, before = (judge.errors(own, unseen, fluids).mean() for own in (pairs, untaught))
    assert after < before / 3

    monkeypatch.setattr(descent, "train", None)
    assert len(run.ensemble(HELD_OUT).networks) == 2
