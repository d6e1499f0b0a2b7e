"""Units as people write them in headers and on command lines. The factors are SciPy's."""

import re
import unicodedata
from typing import Any, NamedTuple

from scipy import constants


class Unit(NamedTuple):
    """SI value = (number + offset) × factor, times the molar mass to `mass_power`."""

    factor: float
    offset: float = 0.0
    mass_power: int = 0

    def to_si(self, number: Any) -> Any:
        return (number + self.offset) * self.factor

    def from_si(self, value: Any) -> Any:
        return value / self.factor - self.offset


def _spelled(table: dict[str, Unit]) -> dict[str, Unit]:
    return {spelling: unit for spellings, unit in table.items() for spelling in spellings.split()}


_ENERGY = {
    "j/mol kj/kmol": Unit(1),
    "kj/mol": Unit(1e3),
    "j/kg": Unit(1, 0, 1),
    "kj/kg j/g": Unit(1e3, 0, 1),
}
_UNITS = {
    "temperature": {
        "k kelvin kelvins k90": Unit(1),
        "c celsius oc": Unit(1, constants.zero_Celsius),
        "f fahrenheit of": Unit(constants.degree_Fahrenheit, 459.67),
        "r rankine": Unit(constants.degree_Fahrenheit),
    },
    "pressure": {
        "pa pascal pascals n/m2": Unit(1),
        "hpa mbar": Unit(100),
        "kpa": Unit(1e3),
        "mpa": Unit(1e6),
        "gpa": Unit(1e9),
        "bar bars bara bar(a)": Unit(constants.bar),
        "atm": Unit(constants.atm),
        "mmhg torr": Unit(constants.mmHg),
        "psia psi": Unit(constants.psi),
    },
    "fraction": {
        "- 1 fraction frac mol/mol molfrac molefrac molfraction molefraction molarfraction": Unit(
            1
        ),
        "% mol% mole% %mol percent molpercent molepercent pct molpct": Unit(0.01),
    },
    "density": {
        "mol/m3": Unit(1),
        "mol/l mol/dm3 kmol/m3": Unit(1e3),
        "mol/cm3": Unit(1e6),
        "kg/m3 g/l": Unit(1, 0, -1),
        "g/cm3 g/ml kg/l kg/dm3": Unit(1e3, 0, -1),
    },
    "volume": {
        "m3/mol": Unit(1),
        "l/mol dm3/mol m3/kmol": Unit(1e-3),
        "cm3/mol ml/mol": Unit(1e-6),
        "m3/kg": Unit(1, 0, 1),
        "cm3/g l/kg": Unit(1e-3, 0, 1),
    },
    "energy": _ENERGY,
    "entropy": {"j/mol/k j/molk j/(molk)": Unit(1), "kj/mol/k": Unit(1e3)},
}
UNITS = {kind: _spelled(table) for kind, table in _UNITS.items()}
EXAMPLES = {
    "temperature": "K, C or F",
    "pressure": "Pa, kPa, MPa, bar, atm, mmHg or psia",
    "fraction": "fraction or mol%",
    "density": "mol/m3, mol/L or kg/m3",
    "volume": "m3/mol, cm3/mol or m3/kg",
    "energy": "J/mol or kJ/mol",
    "entropy": "J/mol/K",
}


def find_unit(text: str, kind: str) -> Unit | None:
    plain = unicodedata.normalize("NFKC", text).strip().replace("−", "-")
    if plain == "mPa":  # Millipascal, or a slip for MPa.
        return None
    key = re.sub(r"^[\[(](.*)[\])]$", r"\1", plain.lower())
    key = re.sub(r"^(k?mol|k?g|k?j|c?m3)_(?=(m3|mol|l|kg|cm3)$)", r"\1/", key)
    key = re.sub(
        r"[\s·*_]+(m|dm|cm|l|mol|kg|g)\^?-(\d)$", lambda m: f"/{m[1]}{m[2].replace('1', '')}", key
    )
    key = re.sub(r"[\s._^]", "", key)
    if kind == "temperature":
        # The degree sign comes out as anything at all in the wrong code page.
        key = re.sub(r"^(degrees?|deg|[^\x00-\x7f]+o?|\?)", "", key)
    return UNITS[kind].get(key)


def require_unit(text: str, kind: str) -> Unit:
    unit = find_unit(text, kind)
    if unit is None:
        raise ValueError(f"{text!r} is not a unit of {kind}. Use {EXAMPLES[kind]}.")
    return unit


def quantity(value: Any, kind: str) -> float:
    """A number in SI units, or text such as 25C or 50 bar."""
    if not isinstance(value, str):
        return float(value)
    match = re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", value)
    if not match:
        raise ValueError(
            f"{value!r} is not a {kind}: write a number, with a unit ({EXAMPLES[kind]}) or in SI."
        )
    unit = require_unit(match[2], kind) if match[2] else Unit(1)
    if unit.mass_power:
        raise ValueError(f"Give {value!r} for a mole, not for a mass: {EXAMPLES[kind]}.")
    return float(unit.to_si(float(match[1])))
