"""Søreide and Whitson's (1992) kij of water in a cubic, for the phases that are not aqueous."""

from jaxeos.databank.molecules import hydrocarbon_carbons
from jaxeos.models.component import WATER, Component
from jaxeos.models.provenance import NOT_FOR_AQUEOUS

SOURCE = f"Søreide and Whitson (1992), {NOT_FOR_AQUEOUS}"
# With hydrocarbons of 1 to 5 or more carbons.
WITH_HYDROCARBONS = 0.485, 0.492, 0.5525, 0.5091, 0.5
# With nitrogen, CO2, and H2S at 100 °C, from 0.19031 − 0.05965 Tr.
WITH_GASES = {"7727-37-9": 0.4778, "124-38-9": 0.1896, "7783-06-4": 0.1307}


def kij(first: Component, second: Component) -> float | None:
    """None unless one is water, and the other a hydrocarbon or one of those gases."""
    if WATER not in (first.cas, second.cas):
        return None
    other = second if first.cas == WATER else first
    if carbons := hydrocarbon_carbons(other):
        return WITH_HYDROCARBONS[min(carbons, len(WITH_HYDROCARBONS)) - 1]
    return WITH_GASES.get(other.cas or "")
