"""The pair parameters of a model whose user gave none: the best that we have for each pair.

A kij is first the one that we fitted for that equation, then a published one, and then predicted.
"""

import csv
import functools
import itertools
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from jaxeos.databank import critical, molecules, pairs, structures, water
from jaxeos.databank.equations.assembly import ESTIMATED
from jaxeos.databank.learned import predicted_kij
from jaxeos.fitting.measurements import DataWarning
from jaxeos.models import validity
from jaxeos.models.component import Component
from jaxeos.models.model import Model
from jaxeos.models.preparation import part_of
from jaxeos.models.provenance import Sources, abridged, pair_label

FITTED_FILE = Path(__file__).with_name("kij.csv")
FITTED = "fitted to measured bubble points"
NO_IDENTITY = "0, since a component is no known substance"
# Published kij suit these, whatever their α: ChemSep's, and those with water.
WITH_CHEMSEP, WITH_WATER_RULE = ("pr",), ("pr", "srk", "tc-pr")

Places = list[tuple[int, int]]
# Makes `predictive` for some components.
Teacher = Callable[[Sequence[Component]], Model]


def kij(model: Model, is_stock: bool, teacher: Teacher) -> tuple[np.ndarray, dict[str, str]]:
    """The matrix, and each pair's source. If it `is_stock`, it has no option of the user's."""
    fluids = model.components
    matrix, sources, untabulated = np.zeros((len(fluids),) * 2), {}, []
    for i, j in itertools.combinations(range(len(fluids)), 2):
        found = _tabulated(model.name, is_stock, fluids[i], fluids[j])
        matrix[i, j], sources[_label(model, (i, j))] = found or (0.0, NO_IDENTITY)
        untabulated += [] if found else [(i, j)]
    if wanted := _predictable(model, untabulated):
        own, predictive, places = _beside_predictive(model, wanted, teacher)
        matched = predicted_kij.matched(own, predictive, places, has_slope=False)
        matrix[*np.transpose(wanted)] = matched.kij
        # Among more components, one poor pair seldom matters to what is asked.
        with warnings.catch_warnings(action="ignore" if len(fluids) > 2 else None):
            sources |= predicted_kij.notes(own, predictive, places, matched.miss)
    return matrix + matrix.T, sources


def reducing(model: Model, sources: Sources, teacher: Teacher) -> tuple[Model, Sources]:
    """A reference equation, with the pairs that nobody has published matched to `predictive`."""
    every = itertools.combinations(range(len(model.components)), 2)
    lacking = [pair for pair in every if sources["gamma_T"][_label(model, pair)] == ESTIMATED]
    notes = {}
    if wanted := _predictable(model, lacking):
        own, predictive, places = _beside_predictive(model, wanted, teacher)
        *found, misses = predicted_kij.reducing_parameters(own, predictive, places)
        matrices = {name: np.array(model.parameters[name]) for name in ("beta_T", "gamma_T")}
        for matrix, values in zip(matrices.values(), found, strict=True):
            matrix[*np.transpose(wanted)] = matrix.T[*np.transpose(wanted)] = values
        model, notes = (
            model.replace(**matrices),
            predicted_kij.notes(own, predictive, places, misses),
        )
    if rest := [_label(model, pair) for pair in lacking if pair not in wanted]:
        message = f"The parameters of {abridged(rest)} are {ESTIMATED}. Fit them if you can."
        validity.warn(message, DataWarning)
    return model, {name: sources[name] | notes for name in ("beta_T", "gamma_T")}


def _label(model: Model, pair: tuple[int, int]) -> str:
    return pair_label(*(model.components[at].name for at in pair))


def _tabulated(
    name: str, is_stock: bool, first: Component, second: Component
) -> tuple[float, str] | None:
    if not (first.cas and second.cas):
        return None
    if first.cas == second.cas:
        return 0.0, "0, for two parts of one substance"
    if name in WITH_WATER_RULE and (value := water.kij(first, second)) is not None:
        return value, water.SOURCE
    row = _fitted().get(frozenset((first.cas, second.cas)), {})
    if row.get(name) and is_stock and _has_our_constants(first) and _has_our_constants(second):
        return float(row[name]), FITTED
    value = pairs.tabulated_kij(first.cas, second.cas) if name in WITH_CHEMSEP else None
    # Where there were measurements, and no fit to them passed, a published kij will not either.
    is_trusted = value is not None and not row and not pairs.is_doubtful(value, first, second)
    return (value or 0.0, pairs.CHEMSEP) if is_trusted else None


@functools.cache
def _fitted() -> dict[frozenset[str], dict[str, str]]:
    with FITTED_FILE.open(encoding="utf-8") as stream:
        rows = csv.DictReader(line for line in stream if not line.startswith("#"))
        return {frozenset((row["cas1"], row["cas2"])): row for row in rows}


def _has_our_constants(fluid: Component) -> bool:
    ours = critical.constants(fluid.cas or "").values
    return all(getattr(fluid, key) == ours.get(key) for key in ("Tc", "Pc", "omega"))


def _predictable(model: Model, places: Places) -> Places:
    @functools.cache
    def is_known(at: int) -> bool:
        """A substance of the databank or from SMILES, of which `predictive` can make sense."""
        fluid = model.components[at]
        has_identity = fluid.cas or (fluid.formula and not molecules.mean_formula(fluid))
        molecule = has_identity and fluid.Tc and fluid.Pc and molecules.structure_of(fluid)
        return bool(molecule) and not structures.why_not_molecular(molecule)

    return [(i, j) for i, j in places if is_known(i) and is_known(j)]


def _beside_predictive(
    model: Model, places: Places, teacher: Teacher
) -> tuple[Model, Model, np.ndarray]:
    """Both models of only the components that are in these pairs, and the pairs' places there."""
    involved, pairs_there = np.unique(places, return_inverse=True)
    own = part_of(model, involved.tolist())
    # Its doubts are in each pair's source.
    with warnings.catch_warnings(action="ignore"):
        return own, teacher(own.components), pairs_there.reshape(-1, 2)
