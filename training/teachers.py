"""Computed rows, for pairs of which nothing was measured. They have the corpus's columns."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import jaxeos as jx
from jaxeos.databank.correlations import ATMOSPHERE
from jaxeos.models.component import WATER
from training import blends, corpus, unifac
from training.blends import GAS_TC, HIGHEST_P
from training.substances import Substances

LIQUID_PAIRS, LIQUID_T, LIQUID_TR = 50_000, (280.0, 400.0), (0.3, 0.85)
GREATEST_LOG_GAMMA, GREATEST_ENTHALPY = 20.0, 6e3
GAS_PAIRS, GAS_POINTS = 10_000, 10
# A substance's fame is the root of its number of measured partners. As in use, the famous are drawn
# more often, and for the second of a pair by this power.
SOLVENT_POWER = 2


def computed(rows: pd.DataFrame, substances: Substances) -> pd.DataFrame:
    random = np.random.default_rng(0)
    partners = pd.concat(
        [rows.groupby(a)[b].nunique() for a, b in (("cas1", "cas2"), ("cas2", "cas1"))]
    )
    fame = np.sqrt(1 + partners.groupby(level=0).sum().reindex(substances.cas).fillna(0).to_numpy())
    fitted = pd.DataFrame([*blends.with_a_gas(substances, random), *blends.wet_gases(random)])
    gases = _gases(substances, fame, random)
    gases = gases[~corpus.pair_names(gases).isin(corpus.pair_names(fitted))]
    liquids = pd.DataFrame(_liquids(substances, fame, random))
    table = pd.concat([liquids, gases, fitted], ignore_index=True)
    return table.reindex(columns=rows.columns).fillna({"offset1": 0, "offset2": 0})


def _drawn(one: np.ndarray, other: np.ndarray, count: int, random: Any) -> np.ndarray:
    """Pairs of places, with these odds for each of the two. A likely pair may come many times."""
    pairs = np.stack([random.choice(len(own), count, p=own / own.sum()) for own in (one, other)], 1)
    return pairs[pairs[:, 0] != pairs[:, 1]]


def _liquids(substances: Substances, fame: np.ndarray, random: Any) -> Iterator[dict[str, Any]]:
    has_groups = np.array([bool(unifac.groups(cas)) for cas in substances.cas])
    anyone, solvent = 1.0 * has_groups, fame**SOLVENT_POWER * has_groups
    drawn = [_drawn(first, solvent, LIQUID_PAIRS, random) for first in (anyone, fame * solvent)]
    for pair in np.vstack(drawn):
        (cas1, cas2), Tc = substances.cas[pair], substances.Tc[pair]
        low = max(LIQUID_T[0], LIQUID_TR[0] * Tc.max())
        high = min(LIQUID_T[1], LIQUID_TR[1] * Tc.min())
        if low > high or not (model := unifac.binary(cas1, cas2, "DOUF2IP")):
            continue
        T, x1 = random.uniform(low, high), random.uniform(0.1, 0.9)
        mixed = unifac.at(model, T, x1)
        first, second = (math.log(unifac.at(model, T, end).gammas()[end]) for end in (0, 1))
        if max(abs(first), abs(second)) > GREATEST_LOG_GAMMA or abs(mixed.HE()) > GREATEST_ENTHALPY:
            continue
        row = {"kind": "activity", "cas1": cas1, "cas2": cas2, "T": T, "P": ATMOSPHERE}
        row["source"] = "modified UNIFAC 2.0"
        yield row | {"x1": 0.0, "value": first}
        yield row | {"cas1": cas2, "cas2": cas1, "x1": 0.0, "value": second}
        yield row | {"x1": x1, "value": math.log(mixed.gammas()[0])}
        yield row | {"kind": "enthalpy", "x1": x1, "value": mixed.HE()}


def _gases(substances: Substances, fame: np.ndarray, random: Any) -> pd.DataFrame:
    """Bubble pressures by the first of e-ppr78 and psrk that has the groups."""
    is_gas, is_sound = substances.Tc < GAS_TC, substances.is_measured & (substances.cas != WATER)
    pairs = _drawn(fame * is_gas * is_sound, fame**SOLVENT_POWER * is_sound, GAS_PAIRS, random)
    pairs = np.unique(np.take_along_axis(pairs, substances.Tc[pairs].argsort(1), 1), axis=0)
    models: dict[str, dict[int, jx.Model]] = {"e-ppr78": {}, "psrk": {}}
    for at, pair in enumerate(pairs):
        for name, own in models.items():
            with contextlib.suppress(ValueError):
                own[at] = jx.model(name, substances.cas[pair].tolist())
                break
    tables = []
    for name, own in models.items():
        places = np.repeat(pairs[list(own)], GAS_POINTS, 0)
        T = blends.temperatures(substances.Tc[places], random)
        x1 = random.uniform(0.05, 0.9, len(T)) ** 2
        each = jx.stack(own.values())[np.arange(len(T)) // GAS_POINTS]
        x = np.stack([x1, 1 - x1], 1)
        P = jx.bubble_point(each, x, T=T, stable=False).P
        is_kept = (P < HIGHEST_P) & (P > ATMOSPHERE / 2)
        is_kept &= jx.flash(each, x, T=T, P=1.01 * np.nan_to_num(P, nan=ATMOSPHERE)).n_phases == 1
        cas1, cas2 = substances.cas[places].T
        table = {"kind": "bubble", "cas1": cas1, "cas2": cas2, "T": T, "P": P, "x1": x1}
        tables.append(pd.DataFrame(table | {"source": name})[is_kept])
    return pd.concat(tables)
