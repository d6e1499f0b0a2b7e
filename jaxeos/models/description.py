"""A model's numbers in words: their values, and where those that cite no source came from."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from jax import Array

from jaxeos.kernels.tracing import is_traced, is_zero
from jaxeos.models.family import INTERACTIONS, Family, Pair
from jaxeos.models.provenance import DEFAULT_SOURCE, Sources, pair_label


def own_sources(family: Family, names: Sequence[str], given: Collection[str]) -> Sources:
    return {
        key: dict.fromkeys(names, "given" if key in given else DEFAULT_SOURCE)
        for key in family.parameters
    }


def pair_sources(family: Family, names: Sequence[str], matrices: Mapping[str, Any]) -> Sources:
    found: Sources = {}
    for key, matrix in matrices.items():
        pair = family.pairs.get(key, Pair(None))
        is_set = np.ones(matrix.shape, bool) if is_traced(matrix) else matrix != pair.default
        for i, j in itertools.combinations(range(len(names)), 2):
            source = "given" if is_set[i, j] or is_set[j, i] else _if_unset(pair)
            found.setdefault(key, {})[pair_label(names[i], names[j])] = source
    return found


def settings(family: Family, values: Mapping[str, Any]) -> list[str]:
    """As name=value, without the tables of groups and the pairs that are left to a rule."""
    combined = [name for name, pair in family.pairs.items() if pair.is_combined]
    return [
        f"{name}={_brief(value, name in INTERACTIONS or name in family.pairs)}"
        for name, value in values.items()
        if name not in family.tables and not (name in combined and is_zero(value))
    ]


def _if_unset(pair: Pair) -> str:
    return "the combining rule" if pair.is_combined else f"assumed to be {pair.default:g}"


def _brief(value: Any, is_of_pairs: bool) -> str:
    if is_traced(value) or not isinstance(value, np.ndarray | Array):
        return repr(value)
    array = np.asarray(value)
    if is_of_pairs:
        unlike = array[~np.eye(len(array), dtype=bool)]
        array = np.append(unlike, 0)[0] if len(set(unlike)) <= 1 else array
    rounded = np.vectorize(lambda number: float(f"{number:.6g}"), "d")(array)
    return f"{array:.6g}" if array.ndim == 0 else str(rounded.tolist())
