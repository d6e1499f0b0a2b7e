"""The kij of a reservoir fluid, for the Peng-Robinson equation."""

import itertools
from collections.abc import Sequence

import numpy as np

from jaxeos.databank import water
from jaxeos.databank.molecules import hydrocarbon_carbons
from jaxeos.databank.pairs import CHEMSEP, NO_KIJ, tabulated_kij
from jaxeos.models.component import Component
from jaxeos.models.provenance import pair_label
from jaxeos.pvt import correlations

METHANE, CARBON_DIOXIDE, NITROGEN, HYDROGEN_SULFIDE = (
    "74-82-8",
    "124-38-9",
    "7727-37-9",
    "7783-06-4",
)
# Nagy and Shirkovskiy's (1982), with hydrocarbons of 1 to 7 or more carbons, and among themselves.
WITH_HYDROCARBONS = {
    NITROGEN: (0.025, 0.01, 0.09, 0.095, 0.11, 0.11, 0.11),
    CARBON_DIOXIDE: (0.105, 0.13, 0.125, 0.115, 0.115, 0.115, 0.115),
    HYDROGEN_SULFIDE: (0.07, 0.085, 0.08, 0.075, 0.07, 0.055, 0.05),
}
AMONG_GASES = {
    frozenset((NITROGEN, CARBON_DIOXIDE)): 0.0,
    frozenset((NITROGEN, HYDROGEN_SULFIDE)): 0.13,
    frozenset((CARBON_DIOXIDE, HYDROGEN_SULFIDE)): 0.135,
}
GASES_SOURCE = "Nagy and Shirkovskiy (1982)"


def of_reservoir_fluid(components: Sequence[Component]) -> tuple[np.ndarray, dict[str, str]]:
    """The matrix, and each pair's source."""
    matrix, sources = np.zeros((len(components),) * 2), {}
    for (i, first), (j, second) in itertools.combinations(enumerate(components), 2):
        value, source = _ruled(first, second) or _ruled(second, first) or _tabulated(first, second)
        matrix[i, j] = matrix[j, i] = value
        sources[pair_label(first.name, second.name)] = source
    return matrix, sources


def _ruled(first: Component, second: Component) -> tuple[float, str] | None:
    if (gases := frozenset((first.cas, second.cas))) in AMONG_GASES:
        return AMONG_GASES[gases], GASES_SOURCE  # type: ignore[index]
    if (value := water.kij(first, second)) is not None:
        return value, water.SOURCE
    if not (carbons := hydrocarbon_carbons(second)):
        return None
    if first.cas in WITH_HYDROCARBONS:
        values = WITH_HYDROCARBONS[first.cas]
        return values[min(carbons, len(values)) - 1], GASES_SOURCE
    is_heavy = second.cas is None or carbons >= len(WITH_HYDROCARBONS[NITROGEN])
    if first.cas == METHANE and is_heavy and second.Vc:
        return correlations.kij_with_methane(second.Vc, first.Vc), "Chueh and Prausnitz's rule"
    if hydrocarbon_carbons(first) and second.cas != METHANE:
        return 0.0, "0, as is usual between hydrocarbons"
    return None


def _tabulated(first: Component, second: Component) -> tuple[float, str]:
    value = tabulated_kij(first.cas, second.cas)
    return (0.0, NO_KIJ) if value is None else (value, CHEMSEP)
