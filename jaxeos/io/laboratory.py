"""A laboratory's tables of measurements, as `pvt.tune` takes them."""

import re
from typing import Any

import numpy as np

from jaxeos.files import PathLike
from jaxeos.io.readers import blaming
from jaxeos.io.tables.listing import Listing, read_listing, recognise, warn_of_the_rest
from jaxeos.io.units import EXAMPLES, find_unit
from jaxeos.pvt.reports import SCF_PER_STB, kind_of

_P, _T = r"p|pres(?:sure|s?\.)?", r"t|temp(?:erature|\.)?"
_GAS_Z = r"(?:gas[ _])?(?:z(?:[ -]factor)?|deviation factor(?: z)?)"
_GAS_GRAVITY = r"(?:incremental )?gas[ _](?:specific[ _])?gravity"
_GOR = r"gas[ _/-]oil[ _-]ratio|gor"
_LIQUID = r"(?:retrograde )?liquid[ _](?:volume|drop-?out)"
_FVF = r"(?:(?:formation )?volume[ _]factor|fvf)"
_FACTOR = rf"bo[df]?b?|(?:oil[ _])?{_FVF}"
# Each test's columns. A longer name comes before one with which it begins.
COLUMNS = {
    "constant_composition": {
        "P": _P,
        "relative_volume": r"relative[ _]volume|v/vsat|vrel",
        "liquid_volume": _LIQUID,
        "density": r"(?:oil |fluid )?density",
        "Z": _GAS_Z,
        "Y_function": r"y[ _-]function",
    },
    "constant_volume": {
        "P": _P,
        "liquid_volume": _LIQUID,
        "produced": r"(?:cumulative )?(?:moles |gas |well ?stream )?produced",
        "two_phase_Z": r"(?:two|2)[ _-]phase[ _]z",
        "gas_Z": _GAS_Z,
        "gas_gravity": _GAS_GRAVITY,
    },
    "differential_liberation": {
        "P": _P,
        "solution_gas_ratio": (
            rf"rsd?|solution[ _]gas[ _]ratio|(?:(?:solution|dissolved)[ _])?(?:{_GOR})"
        ),
        "total_volume_factor": rf"btd?|(?:total|two[ _-]phase)[ _]{_FVF}|relative total volume",
        "gas_volume_factor": rf"bgd?|gas[ _]{_FVF}",
        "volume_factor": rf"{_FACTOR}|relative oil volume",
        "oil_density": r"(?:oil[ _])?density",
        "gas_Z": _GAS_Z,
        "gas_gravity": _GAS_GRAVITY,
    },
    "separators": {
        "tank_T": rf"(?:stock[ -])?tank[ _](?:{_T})",
        "P": rf"(?:separator )?(?:{_P})",
        "T": rf"(?:separator )?(?:{_T})",
        "gas_oil_ratio": rf"(?:total )?(?:{_GOR})",
        "volume_factor": _FACTOR,
        "api": r"(?:(?:stock[ -])?tank )?°?api(?: gravity)?",
    },
}
_RATIOS = {r"s?m3[/_]s?m3|v/v": 1.0, r"(?:scf|s?ft3|cuft)[/_](?:stb|bbl)": SCF_PER_STB}
_RATIOS |= {r"mscf[/_](?:stb|bbl)": 1e3 * SCF_PER_STB}
_NUMBERS = {r"|-|fraction|°?api|r?m3/s?m3|(?:rb|bbl)/(?:stb|bbl)|(?:r?cf|ft3)/scf": 1.0, "%": 0.01}


def read_test(path: PathLike, kind: str, ambient: float | None) -> dict[str, np.ndarray]:
    """Columns in SI units, with NaN for an empty cell. A gauge pressure needs the `ambient`."""
    with blaming(path):
        table = read_listing(path)
        found = recognise(table, COLUMNS[kind], set())
        warn_of_the_rest(path, table, {at for at, _ in found.values()})
        values = {name: _in_si(table, name, *found[name], ambient) for name in found}
        for name in ("P", "T") if kind == "separators" else ("P",):
            if name not in values:
                raise ValueError(f"no column holds {name}. Head one such as P/psia or T/C.")
            if (is_empty := np.isnan(values[name])).any():
                raise ValueError(f"row {table.rows[is_empty.argmax()].number} has no {name}.")
    return values


def separator_tests(columns: dict[str, np.ndarray], tank_P: float) -> list[dict[str, Any]]:
    """Each row is a test of one separator, before a stock tank that is by default as warm."""
    tests = []
    for values in zip(*columns.values(), strict=True):
        row = dict(zip(columns, values, strict=True))
        T, P, tank_T = row.pop("T"), row.pop("P"), row.pop("tank_T", np.nan)
        stages = [(T, P), (T if np.isnan(tank_T) else tank_T, tank_P)]
        tests.append(
            {"stages": stages} | {name: own for name, own in row.items() if np.isfinite(own)}
        )
    return tests


def _in_si(table: Listing, name: str, column: int, text: str, ambient: float | None) -> np.ndarray:
    kind, heading = kind_of(name.removeprefix("tank_")), table.headings[column]
    numbers = table.numbers(column, percent="%" in text)
    if kind in EXAMPLES:
        unit = find_unit(text, kind)
        if unit is None or (kind == "density" and not unit.mass_power):
            examples = "kg/m3 or g/cm3" if kind == "density" else EXAMPLES[kind]
            raise ValueError(f"the heading {heading!r} needs a unit of {kind}: {examples}.")
        if unit.basis == "gauge" and ambient is None:
            raise ValueError(f"{heading!r} is a gauge pressure. Give --ambient, such as 14.7psia.")
        return np.asarray(unit.to_si(numbers) + (unit.basis == "gauge") * (ambient or 0))
    spelt = re.sub(r"[\s()\[\]^]", "", text.lower())
    for pattern, factor in (_RATIOS if kind else _NUMBERS).items():
        if re.fullmatch(pattern, spelt):
            return factor * numbers
    examples = "m3/m3 or scf/STB" if kind else "none, or %"
    raise ValueError(f"the unit of {heading!r} is not understood. Use {examples}.")
