"""Units as people write them in headers and on command lines. The factors are SciPy's."""

import math
import re
from typing import Any, NamedTuple

from scipy import constants

from jaxeos.io.tables import markup


class Unit(NamedTuple):
    """SI value = (number + offset) × factor, times the molar mass to `mass_power`.

    The `basis` of a pressure may be gauge or absolute, and that of a fraction mass or mole.
    """

    factor: float
    offset: float = 0.0
    mass_power: int = 0
    basis: str = ""
    name: str = ""

    def to_si(self, number: Any) -> Any:
        return (number + self.offset) * self.factor


def _spelled(table: dict[str, Unit]) -> dict[str, Unit]:
    return {
        spelling.lower(): unit._replace(name=spellings.split()[0])
        for spellings, unit in table.items()
        for spelling in spellings.split()
    }


_BTU_PER_POUND = constants.Btu / constants.pound
_AMOUNTS = {"mol": Unit(1), "mmol": Unit(1e-3), "kmol": Unit(1e3)}
_AMOUNTS |= dict.fromkeys(("lbmol", "lb-mol"), Unit(1e3 * constants.pound))
_AMOUNTS |= {
    name: Unit(kilograms, 0, -1)
    for name, kilograms in {"mg": 1e-6, "g": 1e-3, "kg": 1, "t": 1e3, "lb": constants.pound}.items()
}
_PERIODS = {"s": 1, "min": 60, "h": 3600, "hr": 3600, "d": 86400, "day": 86400}
_UNITS = {
    "temperature": {
        "K kelvin kelvins k90": Unit(1),
        "°C c celsius oc centigrade": Unit(1, constants.zero_Celsius),
        "°F f fahrenheit of": Unit(constants.degree_Fahrenheit, 459.67),
        "°R r rankine": Unit(constants.degree_Fahrenheit),
    },
    "pressure": {
        "Pa pascal pascals n/m2": Unit(1),
        "hPa mbar": Unit(100),
        "kPa kn/m2": Unit(1e3),
        "MPa mn/m2 n/mm2": Unit(1e6),
        "GPa": Unit(1e9),
        "bar bars": Unit(constants.bar),
        "atm atmosphere atmospheres": Unit(constants.atm),
        "kgf/cm2 kg/cm2 kp/cm2 at": Unit(constants.kgf * 1e4),
        "mmHg torr": Unit(constants.mmHg),
        "cmHg": Unit(10 * constants.mmHg),
        "inHg": Unit(25.4 * constants.mmHg),
        "mmH2O": Unit(constants.g),
        "dyn/cm2": Unit(0.1),
        "psi lb/in2 lbf/in2 lb/sqin": Unit(constants.psi),
    },
    "density": {
        "mol/m3": Unit(1),
        "mol/L mol/dm3 kmol/m3": Unit(1e3),
        "mol/cm3": Unit(1e6),
        "kg/m3 g/l g/dm3": Unit(1, 0, -1),
        "g/cm3 g/ml g/cc gr/cc gr/cm3 gm/cc gm/cm3 kg/l kg/dm3": Unit(1e3, 0, -1),
        "lb/ft3": Unit(constants.pound / constants.foot**3, 0, -1),
    },
    "volume": {
        "m3/mol": Unit(1),
        "L/mol dm3/mol m3/kmol": Unit(1e-3),
        "cm3/mol ml/mol cc/mol": Unit(1e-6),
        "m3/kg": Unit(1, 0, 1),
        "cm3/g l/kg dm3/kg ml/g": Unit(1e-3, 0, 1),
        "ft3/lb": Unit(constants.foot**3 / constants.pound, 0, 1),
    },
    "energy": {
        "J/mol kj/kmol": Unit(1),
        "kJ/mol": Unit(1e3),
        "cal/mol": Unit(constants.calorie),
        "kcal/mol": Unit(1e3 * constants.calorie),
        "J/kg": Unit(1, 0, 1),
        "kJ/kg j/g": Unit(1e3, 0, 1),
        "kcal/kg cal/g": Unit(1e3 * constants.calorie, 0, 1),
        "Btu/lb": Unit(_BTU_PER_POUND, 0, 1),
    },
    "entropy": {
        "J/mol/K j/molk j/(molk) kj/kmol/k kj/kmolk kj/(kmolk)": Unit(1),
        "kJ/mol/K": Unit(1e3),
        "J/kg/K j/kgk j/(kgk)": Unit(1, 0, 1),
        "kJ/kg/K kj/kgk kj/(kgk) j/g/k": Unit(1e3, 0, 1),
        "Btu/lb/F btu/lb/r": Unit(_BTU_PER_POUND / constants.degree_Fahrenheit, 0, 1),
    },
    "flow": {
        f"{amount}/{period}": unit._replace(factor=unit.factor / seconds)
        for amount, unit in _AMOUNTS.items()
        for period, seconds in _PERIODS.items()
    },
}
UNITS = {kind: _spelled(table) for kind, table in _UNITS.items()}
EXAMPLES = {
    "temperature": "K, C or F",
    "pressure": "Pa, kPa, MPa, bar, atm, mmHg or psia",
    "fraction": "mole fraction, mol%, mass fraction or wt%",
    "density": "mol/m3, mol/L or kg/m3",
    "volume": "m3/mol, cm3/mol or m3/kg",
    "energy": "J/mol, kJ/mol or kJ/kg",
    "entropy": "J/mol/K or kJ/kg/K",
    "flow": "mol/s, kmol/h, kg/s, kg/h or t/d",
}
# A power of ten, as in 10^3, 10-3, 1e3 or 1000.
POWER = (
    r"10\s*(?:\^|\*\*)\s*(?:\([-+]?\d+\)|[-+]?\d+)|(?<![\w.])(?:10-\d+|1(?:\.0)?[eE][-+]?\d+|"
    r"100+(?![\d.]))"
)
_PRESSURE_BASES = {"gauge": r"\(?(?:g|gau?ge)\)?", "absolute": r"\(?(?:a|abs|absolute)\)?"}
# The words of a fraction's unit, each with its factor and its basis.
_FRACTION_WORDS = {
    r"ppm\s?w|(?:mg|µg|μg)/kg": (1e-6, "mass"),
    r"ppm\s?v?|[µμu]mol/mol": (1e-6, ""),
    r"mmol/mol": (1e-3, "mole"),
    r"k?g/k?g(?<!/kg)|kg/kg|w/w|m/m|(?:by )?(?:mass|weight|wt)(?:frac(?:tion)?)?": (1, "mass"),
    r"(k?mol)[/ ·]\1(?:\^?-1)?": (1, "mole"),
    r"mol(?:e|ar)?(?:frac(?:tion)?|(?=percent|pct))?(?![ /·]*(?:kg|l|dm|m)\b)": (1, "mole"),
    r"%|per ?cent|pct": (0.01, ""),
    r"fractions?|frac|fr": (1, ""),
}


def power_of(text: str) -> int:
    if exponent := re.search(r"(?:\^|\*\*|[eE]|(?<=10)(?=-))\s*\(?([-+]?\d+)", text):
        return max(-30, min(int(exponent[1]), 30))
    return text.count("0")


def has_power(text: str) -> bool:
    return re.search(POWER, text) is not None


def split_fraction(text: str) -> tuple[Unit, str]:
    """The unit that the words of `text` give to a fraction, and the rest of it."""
    unit = Unit(1)
    for pattern, (factor, basis) in _FRACTION_WORDS.items():
        whole = (
            rf"(?:(?<![^\W\d_])|(?=%|percent|pct))(?:{pattern})(?:(?<=%)|(?![^\W\d_])|"
            r"(?=percent|pct))\.?"
        )
        text, count = re.subn(whole, " ", text, flags=re.IGNORECASE)
        if count:
            clash = basis and unit.basis and basis != unit.basis
            unit = Unit(unit.factor * factor, basis="either" if clash else basis or unit.basis)
    return unit, text


def find_unit(text: str, kind: str) -> Unit | None:
    plain = re.sub(r"^[\[(](.*)[\])]$", r"\1", markup.plain(text)).strip()
    if scaled := re.match(rf"[×x*·]?\s*({POWER}|10(?=\s+[^\W\d]))\s*[×*·]?(.*)", plain):
        power, unit = power_of(scaled[1]), find_unit(scaled[2] or "-", kind)
        if not unit or unit.offset:
            return None
        factor = unit.factor * 10.0 ** (-abs(power) if kind == "fraction" else power)
        return unit._replace(factor=factor, name=f"1e{power} {unit.name}")
    if kind == "fraction":
        unit, rest = split_fraction(plain)
        return unit if plain and rest.strip(" _-()") in ("", "1") else None
    if plain.startswith("mPa"):  # Millipascal, or a slip for MPa.
        return None
    key = re.sub(r"^(k?mol|k?g|k?j|c?m3)_(?=(m3|mol|l|kg|cm3)$)", r"\1/", plain.lower())
    key = re.sub(
        r"[\s·*_.]*(kmol|mol|dm|cm|kg|m|l|g)\^?-(\d)$",
        lambda m: f"/{m[1]}{m[2].replace('1', '')}",
        key,
    )
    key = re.sub(r"[\s._^,]", "", key)
    if kind == "temperature":
        # The degree sign comes out as anything at all in the wrong code page.
        key = re.sub(r"^(degrees?|deg|[^\x00-\x7f]+o?|\?)", "", key)
    if kind == "pressure" and key not in UNITS[kind]:
        for basis, ending in _PRESSURE_BASES.items():
            bare = re.sub(rf"^[\[(]?(.*?)[\])]?{ending}$", r"\1", key)
            if bare in UNITS[kind]:
                return UNITS[kind][bare]._replace(basis=basis)
    return UNITS[kind].get(key)


def require_unit(text: str, kind: str) -> Unit:
    unit = find_unit(text, kind)
    if unit is None:
        raise ValueError(f"{text!r} is not a unit of {kind}. Use {EXAMPLES[kind]}.")
    return unit


def split_quantity(value: str, kind: str) -> tuple[float, str]:
    """The number, and any unit."""
    match = re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", value)
    if not match:
        raise ValueError(
            f"{value!r} is not a {kind}: write a number, with a unit ({EXAMPLES[kind]}) or in SI."
        )
    return float(match[1]), match[2]


def quantity(
    value: Any, kind: str, ambient: float | None = None, molar_mass: float = math.nan
) -> float:
    """In SI units and by moles, from a number in those or from text such as 25C or 50 bar."""
    if not isinstance(value, str):
        return float(value)
    number, name = split_quantity(value, kind)
    unit = require_unit(name, kind) if name else Unit(1)
    if unit.mass_power and math.isnan(molar_mass):
        raise ValueError(
            f"{value!r} is for a mass, which needs one composition with known molar masses. "
            "Give it for a mole."
        )
    if unit.basis == "gauge" and ambient is None:
        raise ValueError(f"{value!r} is a gauge pressure. Add the ambient pressure to it.")
    molar = unit.to_si(number) * molar_mass**unit.mass_power
    return float(molar) + (unit.basis == "gauge") * (ambient or 0)
