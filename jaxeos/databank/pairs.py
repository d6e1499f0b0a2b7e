"""Tabulated interactions, of molecules and of their groups. What is missing is never a zero."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxeos.databank import molecules
from jaxeos.databank.access import looked_up_once
from jaxeos.fitting.measurements import DataWarning
from jaxeos.models import arguments, validity
from jaxeos.models.component import Component
from jaxeos.models.provenance import Sources, pair_label

KIJ_TABLE = "ChemSep PR"
CHEMSEP = "ChemSep's table for pr"
NO_KIJ = "not tabulated, so assumed to be 0"
SCREENED = "tabulated, but at odds with measurements, so assumed to be 0"
# What `benchmarks.screen_kij` finds wrong: nitrogen with octane; and hydrogen with propane, butane,
# toluene, bicyclohexyl and quinoline.
WRONG_KIJ = {
    frozenset(("7727-37-9", "111-65-9")),
    *(
        frozenset(("1333-74-0", cas))
        for cas in ("74-98-6", "106-97-8", "108-88-3", "92-51-3", "91-22-5")
    ),
}
# A lower kij needs an attraction that a nonpolar molecule, below this dipole in debye, cannot give.
# Each such value that there are data for proved wrong.
LOWEST_NONPOLAR_KIJ, NONPOLAR_DIPOLE = -0.1, 0.5
# The tables of groups have zeros for what is unknown, and each has one true zero.
_KNOWN_ZEROS = {"CF3", "CF2"}, {"CCL2", "CCL3"}


@looked_up_once
def tabulated_kij(first: str | None, second: str | None) -> float | None:
    """Of two CAS numbers, for the Peng-Robinson equation."""
    from thermo.interaction_parameters import IPDB

    if {first, second} in WRONG_KIJ:
        return None
    for pair in ([first, second], [second, first]):
        if first and second and IPDB.has_ip_specific(KIJ_TABLE, pair, "kij"):
            return float(IPDB.get_ip_specific(KIJ_TABLE, pair, "kij"))
    return None


def is_doubtful(kij: float, first: Component, second: Component) -> bool:
    is_nonpolar = min(first.dipole or 0, second.dipole or 0) < NONPOLAR_DIPOLE
    return kij < LOWEST_NONPOLAR_KIJ and is_nonpolar


def kij_matrix(components: Sequence[Component]) -> tuple[np.ndarray, dict[str, str]]:
    matrix, sources = np.zeros((len(components),) * 2), {}
    for (i, first), (j, second) in itertools.combinations(enumerate(components), 2):
        value = tabulated_kij(first.cas, second.cas)
        matrix[i, j] = matrix[j, i] = value or 0
        source = NO_KIJ if value is None else CHEMSEP
        label = pair_label(first.name, second.name)
        sources[label] = SCREENED if {first.cas, second.cas} in WRONG_KIJ else source
        if value and is_doubtful(value, first, second):
            validity.warn(
                f"The databank's kij of {label}, {value:g}, is doubtful: it is unchecked, and "
                "those like it proved wrong. Fit it if you can.",
                DataWarning,
            )
    return matrix, sources


def group_tables(
    name: str, wanted: Sequence[str], components: Sequence[Component], given: Mapping[str, Any]
) -> tuple[dict[str, Any], Sources]:
    """Those of the `wanted` tables of e-ppr78 or psrk that were not given."""
    look_up, origin = {
        "e-ppr78": (_ppr78_tables, "thermo's E-PPR78 table"),
        "psrk": (_psrk_tables, "thermo's PSRK table"),
    }[name]
    found: dict[str, Any] = {}
    sources: Sources = {}
    if "groups" not in given:
        if given.keys() & {"group_names", *wanted}:
            raise ValueError(
                f"Tables of groups need `groups` too, or {name} cannot tell their order."
            )
        found, sources = _assigned(name, components)
    if missing := [key for key in wanted if key not in given and key != "groups"]:
        labels = found.get("group_names", given.get("group_names"))
        if labels is None:
            raise ValueError(f"With `groups`, give group_names too, or else {', '.join(missing)}.")
        tables = look_up(np.asarray(labels, object).tolist())
        found |= {key: tables[key] for key in missing}
        sources |= {key: {"all groups": origin} for key in missing}
    return found, sources


def _assigned(name: str, components: Sequence[Component]) -> tuple[dict[str, Any], Sources]:
    counts = [molecules.groups_of(component, name) for component in components]
    if lacking := [c.name for c, own in zip(components, counts, strict=True) if not own]:
        raise ValueError(
            f"The model {name} has no groups for {', '.join(lacking)}. Give groups and "
            "group_names, or take another model."
        )
    labels = sorted({label for own in counts for label in own})
    groups = [[own.get(label, 0) for label in labels] for own in counts]
    origin = "its structure" if name == "e-ppr78" else "the Dortmund Data Bank's assignment"
    notes = {
        own.name: "a stand-in molecule" if molecules.mean_formula(own) else origin
        for own in components
    }
    return {"groups": groups, "group_names": labels}, {"groups": notes}


def _ppr78_tables(labels: list[Any]) -> dict[str, np.ndarray]:
    from thermo.group_contribution.ppr78 import EPPR78_GROUPS_LIST, EPPR78_INTERACTIONS_BY_STR

    for label in labels:
        arguments.one_of("group of e-ppr78", label, [group.group for group in EPPR78_GROUPS_LIST])
    unknown = [
        pair
        for pair in itertools.combinations(labels, 2)
        if not any(EPPR78_INTERACTIONS_BY_STR[pair]) and set(pair) not in _KNOWN_ZEROS
    ]
    _refuse("e-ppr78", unknown)
    table = np.array([[EPPR78_INTERACTIONS_BY_STR[k, m] for m in labels] for k in labels])
    return {"A": 1e6 * table[..., 0], "B": 1e6 * table[..., 1]}


def _psrk_tables(labels: list[Any]) -> dict[str, np.ndarray]:
    from thermo import unifac

    if strange := [label for label in labels if label not in unifac.PSRKSG]:
        raise ValueError(
            f"psrk's group_names are the subgroups' numbers, and {strange[0]!r} is none."
        )
    groups = [unifac.PSRKSG[label] for label in labels]
    mains = [group.main_group_id for group in groups]
    names = {group.main_group_id: group.main_group for group in groups}

    def coefficients(m: int, k: int) -> Any:
        return (0.0, 0.0, 0.0) if m == k else unifac.PSRKIP.get(m, {}).get(k)

    def is_known(m: int, k: int) -> bool:
        both = coefficients(m, k), coefficients(k, m)
        return all(both) and (bool(np.any(both)) or {names[m], names[k]} in _KNOWN_ZEROS)

    unknown = [pair for pair in itertools.combinations(names, 2) if not is_known(*pair)]
    _refuse("psrk", [(names[m], names[k]) for m, k in unknown])
    table = np.array([[coefficients(m, k) for k in mains] for m in mains])
    sizes = {"R_k": np.array([g.R for g in groups]), "Q_k": np.array([g.Q for g in groups])}
    return sizes | {f"{letter}_mk": table[..., at] for at, letter in enumerate("abc")}


def _refuse(name: str, unknown: Sequence[tuple[str, ...]]) -> None:
    if unknown:
        raise ValueError(
            f"The model {name} has no parameters for the groups "
            f"{'; '.join(' with '.join(pair) for pair in unknown)}. Take another model, or give "
            "its tables yourself."
        )
