"""A table with the conditions of a flash in each row."""

import math

import numpy as np

from jaxeos.files import PathLike
from jaxeos.io.readers import blaming
from jaxeos.io.tables.listing import in_si, read_listing, recognise, warn_of_the_rest

_CONDITIONS = {
    "T": r"t|temp(?:erature|\.)?",
    "P": r"p|pres(?:sure|s?\.)?",
    "H": r"h|enthalpy",
    "S": r"s|entropy",
    "vapor_fraction": r"vapou?r[ _-]fraction|vf|beta|β",
    "U": r"u|internal[ _]energy",
    "V": r"v|(?:molar[ _])?volume",
}
KINDS = {"T": "temperature", "P": "pressure", "V": "volume", "H": "energy", "U": "energy"}
KINDS |= {"S": "entropy", "vapor_fraction": "fraction"}


def read_conditions(path: PathLike, molar_mass: float = math.nan) -> dict[str, np.ndarray]:
    """Columns for `flash`, in SI units and by moles."""
    with blaming(path):
        table = read_listing(path)
        found = recognise(table, _CONDITIONS, set())
        warn_of_the_rest(path, table, {at for at, _ in found.values()})
        values = {
            name: in_si(table, KINDS[name], *found[name], molar_mass)
            for name in _CONDITIONS
            if name in found
        }
        for name, column in values.items():
            if np.isnan(column).any():
                raise ValueError(
                    f"row {table.rows[np.isnan(column).argmax()].number} has no {name}."
                )
    return values
