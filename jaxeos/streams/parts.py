"""The phases of a stream, the least packed first. An absent one has the fraction 0."""

from typing import Any, NamedTuple

import numpy as np

from jaxeos.equilibrium.flash.responses import KINDS
from jaxeos.results import Values


class PartsByMass(NamedTuple):
    fraction: Values
    x: Values
    density: Values
    h: Values
    s: Values
    cp: Values
    flow: Values


class Parts(NamedTuple):
    """Each array ends in an axis of phases; `x` then has one of components."""

    kind_code: Values
    fraction: Values
    flow: Values
    x: Values
    molar_mass: Values
    rho: Values
    h: Values
    s: Values
    cp: Values
    speed_of_sound: Values

    @property
    def kind(self) -> np.ndarray:
        """One of "vapor", "liquid" and "aqueous", or "" for a phase that is absent."""
        return np.array(KINDS)[self.kind_code]

    def by_mass(self, molar_masses: Values, of_whole: Values) -> PartsByMass:
        fraction = self.fraction * self.molar_mass / of_whole[..., None]
        x = self.x * molar_masses[..., None, :] / self.molar_mass[..., None]
        return PartsByMass(fraction, x, **per_kilogram(self, self.molar_mass))


def per_kilogram(molar: Any, molar_mass: Values) -> dict[str, Values]:
    specific = {name: getattr(molar, name) / molar_mass for name in ("h", "s", "cp")}
    return specific | {"density": molar.rho * molar_mass, "flow": molar.flow * molar_mass}
