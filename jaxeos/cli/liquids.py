"""A flash's table, with further columns for each of two liquids."""

from typing import Any

import numpy as np

from jaxeos.equilibrium.flash.flash import Flash
from jaxeos.equilibrium.flash.problem import flash_grid
from jaxeos.models.model import Model
from jaxeos.results import named_columns

LIQUIDS = ("liquid1", "liquid2")
_COLUMN_OF_FIELD = {"fractions": "fraction", "compositions": "x", "rho": "rho_mol_m3"}


class FlashTable:
    """The liquids' columns are empty unless there are three phases."""

    def __init__(self, model: Model, z: np.ndarray, branch: str = "normal", **given: Any) -> None:
        self.fields = flash_grid(model, z, 2, branch, given, later=list(_COLUMN_OF_FIELD))
        by_phase = {part: self.fields.pop(name) for name, part in _COLUMN_OF_FIELD.items()}
        has_three = self.fields["n_phases"] == 3
        self.liquids = {
            f"{liquid}_{part}": np.where(has_three, values[:, slot].T, np.nan).T
            for slot, liquid in enumerate(LIQUIDS, 1)
            for part, values in by_phase.items()
        }

    def table(self) -> dict[str, np.ndarray]:
        return Flash(**self.fields).table() | named_columns(self.liquids, self.fields["T"].shape)
