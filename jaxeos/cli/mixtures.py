"""What is mixed, and how much of it: from names, blends and --z, or from a feed's file."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxeos.cli import options
from jaxeos.databank import blends
from jaxeos.databank.constants import component
from jaxeos.io.units import require_unit, split_quantity
from jaxeos.models.component import Component
from jaxeos.models.model import Model


class Mixture(NamedTuple):
    """`z` and the `flow`, in mol/s, are a file's. `recipe` has a line for each name or blend."""

    components: tuple[Component, ...] | None
    z: np.ndarray | None = None
    flow: float = math.nan
    recipe: np.ndarray | None = None

    @classmethod
    def named(cls, texts: Sequence[str] | None) -> "Mixture":
        names = options.names(texts)
        if not any(map(blends.is_blend, names)):
            return cls(options.fluids(texts))
        each = [
            blends.blend(name) if blends.is_blend(name) else ([component(name)], np.ones(1))
            for name in names
        ]
        fluids = {own.name: own for components, _ in each for own in components}
        recipe = np.zeros((len(names), len(fluids)))
        for line, (components, z) in zip(recipe, each, strict=True):
            line[[list(fluids).index(own.name) for own in components]] = z
        return cls(tuple(fluids.values()), recipe=recipe)

    def compositions(self, text: str | None, model: Model, by_mass: bool = False) -> np.ndarray:
        """A line of moles for each. --z has an amount for each name, of which a blend is one."""
        if self.z is not None:
            if text is not None or by_mass:
                raise ValueError("A --feed gives the composition and its basis: leave --z out.")
            return self.z[None]
        recipe = np.eye(len(model.components)) if self.recipe is None else self.recipe
        amounts = options.amounts(text, len(recipe))
        if by_mass:
            amounts = amounts / (recipe @ molar_masses(model))
            if np.isnan(amounts).any():
                raise ValueError("--basis mass needs each component's molar mass.")
            amounts /= amounts.sum(1, keepdims=True)
        return amounts @ recipe

    def flows(self, text: str | None, molar_mass: np.ndarray) -> np.ndarray:
        """In mol/s, for feeds of these molar masses. NaN if none was given."""
        if text is None:
            return np.full_like(molar_mass, self.flow)
        number, name = split_quantity(text, "flow")
        unit = require_unit(name or "mol/s", "flow")
        if number < 0:
            raise ValueError(f"A flow cannot be negative, as {text} is.")
        return np.asarray(unit.to_si(number) * molar_mass**unit.mass_power)


def molar_masses(model: Model) -> np.ndarray:
    """NaN where one is unknown."""
    return np.array([own.molar_mass for own in model.components], float)
