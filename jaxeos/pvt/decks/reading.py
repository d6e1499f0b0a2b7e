"""From a deck to a model."""

import dataclasses
import warnings
from typing import Any, NamedTuple

import numpy as np
from jax.typing import ArrayLike

from jaxeos.databank import models
from jaxeos.databank.constants import resolve_or_name
from jaxeos.files import PathLike
from jaxeos.fitting.measurements import DataWarning
from jaxeos.models import arguments, validity
from jaxeos.models.component import CONSTANTS, Component
from jaxeos.models.families.two_parameter import HEAVY_OMEGA
from jaxeos.models.family import ValidityWarning
from jaxeos.models.ideal_gas import R
from jaxeos.models.model import Model
from jaxeos.models.record import credited
from jaxeos.pvt import correlations
from jaxeos.pvt.decks import keywords
from jaxeos.pvt.decks.keywords import CUBICS, OF_COMPONENTS, OMEGAS, UNITS
from jaxeos.pvt.decks.records import Record, read_records
from jaxeos.pvt.fractions import RANGES, Carbons, petroleum_fraction

Records = dict[str, Record]
_UNSTATED = -1e300
# A component is the databank's substance of its name if its molar mass and Tc are this near.
SAME_MASS, SAME_TC = 0.005, 0.05
WRONG_UNIT = 1.4  # A known substance's Tc is off by 1.8 if kelvins and °R were mixed up.
ROUNDED_TOTAL = 1e-3
# The median of R Tc / (Pc M), in m³/kg: it is 0.008 for CO2 and 0.02 for an alkane. Field units
# taken for metric ones make it an eighth of that, and Pc 14 times as high as this.
LEAST_SPECIFIC_VOLUME, HIGHEST_PC = 0.0055, 2.5e7


def read_e300(
    path: PathLike, *, z: ArrayLike | None = None, units: str | None = None
) -> tuple[Model, np.ndarray]:
    """The reservoir's equation of state, from a fluid deck of Eclipse 300: PR, PR78 or SRK.

    It may be a whole deck, and may include other files. Keywords that bear on no equilibrium are
    passed over, and `write_e300` can copy them. Any other that is not understood is refused.

    Args:
        path: The deck.
        z: Amounts, in place of its ZI.
        units: "metric" or "field", for a deck that does not say. By default, those in which its
            critical points are possible.

    Returns:
        The model, and its mole fractions. The cuts' heat capacities are estimates.

    Examples:
        >>> model, z = jx.characterize({"C1": 45, "C7+": 55}, 0.218, 0.85, cuts=1)
        >>> jx.write_e300(model, z, "oil.e300")
        >>> jx.read_e300("oil.e300")[1].tolist()
        [0.45, 0.55]
    """
    try:
        records = read_records(path)
        model = _model(records, units_of(records, units))
        amounts = _amounts(records, len(model.components), z)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if "BIC" not in records and len(amounts) > 1:
        validity.warn(f"{path} has no BIC, so every kij is 0. Is it cut off?", DataWarning)
    if surface := sorted(keywords.AT_SURFACE & records.keys()):
        message = f"{', '.join(surface)}: at the surface too, the reservoir's equation is used."
        validity.warn(f"{path} has {message}", DataWarning)
    return model, amounts


def units_of(records: Records, wanted: str | None = None) -> str:
    """As a keyword."""
    stated = {keyword: records[keyword] for keyword in UNITS if keyword in records}
    if own := records.get("FILEUNIT"):
        stated[_word(own, list(UNITS))] = own
    if wanted is not None:
        wanted = arguments.one_of("system of units", wanted, ("metric", "field")).upper()
    for name, record in stated.items():
        if name != (wanted := wanted or name):
            raise record.error(f"the units are also given as {wanted}.")
    return wanted or _likely_units(records)


def _likely_units(records: Records) -> str:
    if not records:
        return "METRIC"
    count = len(_names(records))
    Tc, Pc, M = (_needed(records, key).numbers(count) for key in ("TCRIT", "PCRIT", "MW"))
    for name, unit in ((name, UNITS[name]) for name in ("METRIC", "FIELD")):
        with np.errstate(all="ignore"):
            volume = np.median(R * Tc * unit.Tc / (Pc * unit.Pc * M * unit.molar_mass))
        if volume > LEAST_SPECIFIC_VOLUME and Pc.max() * unit.Pc < HIGHEST_PC:
            return name
    raise ValueError(
        "it does not state its units, and its critical points suit neither metric nor field ones. "
        "Add METRIC or FIELD to it, or give units=."
    )


class Conditions(NamedTuple):
    """In SI, as far as a deck states them."""

    reservoir_T: float | None
    standard: tuple[float, float] | None


def conditions_of(path: PathLike) -> Conditions:
    records = read_records(path)
    unit, reservoir_T, standard = UNITS[units_of(records)], None, None
    for keyword, zero in (("RTEMP", unit.zero), ("RTEMPA", 0)):
        if keyword in records:
            reservoir_T = float((records[keyword].numbers(1)[0] + zero) * unit.Tc)
    if "STCOND" in records:
        T, P = records["STCOND"].numbers(2, _UNSTATED)
        usual_T, usual_P = correlations.STANDARD
        standard = (
            usual_T if T == _UNSTATED else float((T + unit.zero) * unit.Tc),
            usual_P if P == _UNSTATED else float(P * unit.Pc),
        )
    return Conditions(reservoir_T, standard)


def _word(record: Record, allowed: list[str]) -> str:
    """The first is the default."""
    if (word := " ".join(record.words()).upper()) in ("", "1*"):
        return allowed[0]
    if word not in allowed:
        raise record.error(f"{word!r} is not one of {', '.join(allowed)}.")
    return word


def _needed(records: Records, keyword: str) -> Record:
    if keyword not in records:
        last = next(reversed(records.values()), None)
        ending = (
            f" It ends with {last.keyword}, at line {last.line}: is it cut off?" if last else ""
        )
        raise ValueError(f"the deck has no {keyword}.{ending}")
    return records[keyword]


def _names(records: Records) -> list[str]:
    record = _needed(records, "CNAMES")
    names = record.words()
    for counted in (records[key] for key in ("NCOMPS", "COMPS") if key in records):
        if (count := counted.numbers(1)[0]) != len(names):
            cause = f"it has {len(names)} names, but {counted.keyword}, at line {counted.line}, is"
            raise record.error(f"{cause} {count:g}.")
    validity.check_count(len(names))
    if not names or not all(names) or len(set(names)) < len(names):
        raise record.error("each component needs a name of its own.")
    return names


def _model(records: Records, units: str) -> Model:
    names = _names(records)
    name = _word(records["EOS"], ["PR", "SRK"]).lower() if "EOS" in records else "pr"
    constants = _constants(records, names, UNITS[units])
    rows = [{key: own[at] for key, own in constants.items()} for at in range(len(names))]
    components = [_component(records["TCRIT"], *pair) for pair in zip(names, rows, strict=True)]
    options = _options(records, name, constants)
    # The deck's own equation is what it is, whatever the range of its correlation.
    with warnings.catch_warnings(action="ignore", category=ValidityWarning):
        model = models.model(name, components, **options)
    estimated = [own.name for own in components if own.cp_ideal is not None and not own.cas]
    source = "estimated from its molar mass, by Kesler and Lee's correlation"
    return credited(model, {"cp_ideal": dict.fromkeys(estimated, source)})


def _constants(records: Records, names: list[str], units: keywords.Units) -> dict[str, np.ndarray]:
    found = {}
    for keyword, key in OF_COMPONENTS.items():
        if keyword == "VCRIT" and keyword not in records:
            continue
        record = _needed(records, keyword)
        found[key] = record.numbers(len(names)) * getattr(units, key)
        _check(record, names, found[key], *CONSTANTS[key][1:])
    if factors := records.get("ZCRIT"):
        _check(factors, names, Zc := factors.numbers(len(names)), 0.01, 10)
        found.setdefault("Vc", Zc * R * found["Tc"] / found["Pc"])
    return found


def _check(record: Record, names: list[str], values: np.ndarray, low: float, high: float) -> None:
    for name, value in zip(names, values, strict=False):
        if not low <= value <= high:
            raise record.error(f"the value for {name} is not possible. Check the deck's units.")


def _component(record: Record, name: str, constants: dict[str, Any]) -> Component:
    """A known substance gets its CAS number and heat capacity, and a cut an estimate."""
    with warnings.catch_warnings(action="ignore"):
        known, M = resolve_or_name(name), constants["molar_mass"]
        if known.Tc and abs(known.molar_mass / M - 1) < SAME_MASS:
            ratio = constants["Tc"] / known.Tc
            if max(ratio, 1 / ratio) > WRONG_UNIT:
                raise record.error(f"{name} has a Tc of {constants['Tc']:.4g} K. Check the units.")
            is_cut = (carbons := Carbons.of(name)) and carbons.first > 6
            if abs(ratio - 1) < SAME_TC and not is_cut:
                return dataclasses.replace(known, name=name, **constants)
        if not RANGES["molar_mass"][1] <= M <= RANGES["molar_mass"][2]:
            return Component(name, **constants)
        usual = petroleum_fraction(name, M, correlations.usual_gravity(M))
    return dataclasses.replace(usual, **constants)


def _options(records: Records, name: str, constants: dict[str, np.ndarray]) -> dict[str, Any]:
    names, omega = records["CNAMES"].words(), constants["omega"]
    options: dict[str, Any] = {"kij": np.zeros((len(names),) * 2)}
    if name == "pr" and "PRCORR" in records:
        options["alpha"] = "pr78"
        if ((omega > keywords.HEAVY_OMEGA) & (omega <= HEAVY_OMEGA)).any():
            options["F"] = keywords.slopes(name, omega, True)
    for keyword, key in OMEGAS.items():
        if record := records.get(keyword):
            options[key] = record.numbers(len(names), getattr(CUBICS[name], key))
            _check(record, names, options[key], 1e-3, 10)
    if record := records.get("SSHIFT"):
        _check(record, names, shifts := record.numbers(len(names), 0.0), -10, 0.999)
        reduced = options.get("omega_b", CUBICS[name].omega_b)
        options["translation"] = shifts * reduced * R * constants["Tc"] / constants["Pc"]
    if record := records.get("BIC"):
        below = np.tril_indices(len(names), -1)
        options["kij"][below] = values = record.numbers(len(below[0]), 0.0)
        _check(record, [f"{names[i]} + {names[j]}" for i, j in np.transpose(below)], values, -1, 1)
        options["kij"] += options["kij"].T.copy()
    return options


def _amounts(records: Records, count: int, given: ArrayLike | None) -> np.ndarray:
    if given is not None:
        amounts = arguments.finite("z", given)
        if amounts.shape != (count,) or amounts.min() < 0 or not amounts.any():
            raise ValueError(f"z must have {count} amounts, none negative and not all zero.")
        return np.asarray(amounts / amounts.sum())
    try:
        record = _needed(records, "ZI")
    except ValueError as error:
        raise ValueError(f"{error} If it has no composition, give z=.") from None
    amounts = record.numbers(count)
    if amounts.min() < 0 or not amounts.any():
        raise record.error("no amount may be negative, nor all of them zero.")
    if abs(amounts.sum() - 1) > ROUNDED_TOTAL:
        message = f"ZI, line {record.line}: it adds up to {amounts.sum():.6g}, and was scaled."
        validity.warn(message, DataWarning)
    return np.asarray(amounts / amounts.sum())
