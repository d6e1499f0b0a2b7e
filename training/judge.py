"""The errors of an ensemble on measured rows, through the solvers, beside modified UNIFAC's."""

import functools
import math
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd

import jaxeos as jx
from jaxeos.databank.learned import network
from jaxeos.databank.learned.ensemble import Ensemble
from training import binaries, corpus, unifac
from training.binaries import Arrays, fractions
from training.substances import Substances

# In %: the error of a bubble point that is not found, and the most that any other can have.
FAILURE = 100.0
# UNIFAC is for liquids beside a nearly ideal gas.
UNIFAC_P = 1e6
# The liquids tried for a split, and how far below the tangent plane one must lie, over RT.
TRIALS, LEAST_DISTANCE = 1 / (1 + np.exp(-np.linspace(-7, 7, 71))), 1e-3


def each_members(ensemble: Ensemble, rows: pd.DataFrame, substances: Substances) -> Arrays:
    """The pair parameters, with an axis of members and one of rows."""
    pairs, places = np.unique(substances.pairs(rows), axis=0, return_inverse=True)
    found = network.predicted(ensemble.networks, substances.features(ensemble.vocabulary), pairs)
    return {name: value[:, places] for name, value in found.items()}


def errors(pairs: Arrays, rows: pd.DataFrame, substances: Substances) -> pd.Series:
    """In % of the bubble pressure, in ln γ, or in J/mol."""
    parameters = pairs | substances.constants(substances.pairs(rows))
    found = pd.Series(math.nan, rows.index)
    for kind, compute in {"bubble": _pressure, "activity": _log_gamma, "enthalpy": _heat}.items():
        if (is_own := (rows.kind == kind).to_numpy()).any():
            own = {name: value[is_own] for name, value in parameters.items()}
            states = (rows[name].to_numpy()[is_own] for name in ("x1", "T", "P"))
            found[is_own] = binaries.for_each_row(compute, own, *states)
    return sizes(found, rows).mask((rows.kind == "bubble") & found.isna(), FAILURE)


def sizes(found: Any, rows: pd.DataFrame) -> pd.Series:
    in_pressure = np.minimum(100 * abs(found / rows.P - 1), FAILURE)
    return in_pressure.where(rows.kind == "bubble", abs(found - rows.value))


def _pressure(stack: jx.Model, x1: Any, T: Any, _: Any) -> Any:
    return jx.bubble_point(stack, fractions(x1), T=T, stable=False).P


def _log_gamma(stack: jx.Model, x1: Any, T: Any, P: Any) -> Any:
    mixed = jx.state(stack, fractions(x1), T=T, P=P, phase="liquid")
    return mixed.lnphi[:, 0] - binaries.pure_liquids(stack, T, P)[0]


def _heat(stack: jx.Model, x1: Any, T: Any, P: Any) -> Any:
    mixed = jx.state(stack, fractions(x1), T=T, P=P, phase="liquid")
    return mixed.h_res - (fractions(x1) * binaries.pure_liquids(stack, T, P)[1]).sum(1)


def unifac_errors(rows: pd.DataFrame, substances: Substances) -> pd.Series:
    """With Raoult's law and our own vapour pressures. NaN where it does not apply."""
    binary = functools.cache(functools.partial(unifac.binary, table="DOUFIP2016"))
    is_liquid = rows["T"] < substances.Tc[substances.pairs(rows)].min(1)
    applies = is_liquid & (rows.kind != "split") & ((rows.kind != "bubble") | (rows.P < UNIFAC_P))
    pressures, found = np.exp(substances.log_vapor_pressures(rows)), np.full(len(rows), math.nan)
    for at, row in enumerate(rows.itertuples()):
        if applies.iloc[at] and (model := binary(row.cas1, row.cas2)):
            mixed = unifac.at(model, row.T, row.x1)
            if row.kind == "bubble":
                found[at] = np.multiply(mixed.gammas(), mixed.xs) @ pressures[at]
            else:
                found[at] = math.log(mixed.gammas()[0]) if row.kind == "activity" else mixed.HE()
    return sizes(found, rows)


def by_pair(rows: pd.DataFrame, **columns: pd.Series) -> pd.DataFrame:
    """The mean of each column for each part, kind and pair."""
    return pd.DataFrame(columns).groupby([rows.part, rows.kind, corpus.pair_names(rows)]).mean()


def splits(pairs: Arrays, rows: pd.DataFrame, substances: Substances) -> tuple[pd.Series, ...]:
    """Whether any liquid would split at a row's T and P, and whether its own would.

    It is by brute force, and NaN where a pure component may have no liquid.
    """
    constants = substances.constants(substances.pairs(rows))
    states = (rows[name].to_numpy() for name in ("x1", "T", "P"))
    found = binaries.for_each_row(_splits, pairs | constants, *states)
    is_cold = rows["T"] < corpus.HIGHEST_LIQUID_TR * constants["Tc"].min(1)
    return tuple(pd.Series(own, rows.index, float).where(is_cold) for own in found)


def _splits(stack: jx.Model, x1: Any, T: Any, P: Any) -> tuple[Any, Any]:
    def potentials(x: Any) -> Any:
        return jnp.log(x) + jx.state(stack, x, T=T, P=P, phase="liquid").lnphi

    trials = fractions(TRIALS[:, None])
    on_grid = potentials(trials)
    distances = (trials * (on_grid - potentials(fractions(x1)))).sum(-1)
    return (jnp.diff(on_grid[..., 0], axis=0) < 0).any(0), distances.min(0) < -LEAST_DISTANCE
