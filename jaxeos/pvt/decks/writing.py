"""From a model to a deck, which holds it exactly or not at all."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from jax.typing import ArrayLike

from jaxeos.files import PathLike, atomic
from jaxeos.fitting.measurements import DataWarning
from jaxeos.models import arguments, validity
from jaxeos.models.component import Component
from jaxeos.models.ideal_gas import R
from jaxeos.models.model import Model
from jaxeos.models.preparation import constants_of
from jaxeos.models.record import check_model, choices_of, label_of
from jaxeos.pvt.decks import keywords
from jaxeos.pvt.decks.keywords import CUBICS, HARMLESS, OF_COMPONENTS, OMEGAS, UNITS
from jaxeos.pvt.decks.reading import units_of
from jaxeos.pvt.decks.records import read_records

LONGEST_NAME, VALUES_TO_A_LINE = 8, 5  # The simulator reads 132 columns.
SHORT_NAMES = {"carbon dioxide": "CO2", "nitrogen": "N2", "hydrogen sulfide": "H2S", "water": "H2O"}
SHORT_NAMES |= {"methane": "C1", "ethane": "C2", "propane": "C3", "isobutane": "iC4"}
SHORT_NAMES |= {"butane": "nC4", "isopentane": "iC5", "pentane": "nC5", "hexane": "nC6"}


def write_e300(
    model: Model,
    z: ArrayLike,
    path: PathLike,
    *,
    units: str | None = None,
    T: float | None = None,
    like: PathLike | None = None,
    overwrite: bool = False,
) -> None:
    """Write a fluid deck for Eclipse 300. A model that the format cannot hold is refused.

    Args:
        model: `pr` or `srk`, with Soave's or the 1978 temperature function and a constant kij.
        z: Its amounts.
        path: Where to write.
        units: "metric" or "field". By default those of `like`, or else metric.
        T: The reservoir's temperature in K, for RTEMP.
        like: A deck of the same components, whose other keywords, such as PARACHOR, are copied.
        overwrite: Whether to replace a file that exists.

    Returns:
        Nothing.

    Examples:
        >>> model = jx.model("srk", ["methane", "decane"], kij=0.04)
        >>> jx.write_e300(model, [0.4, 0.6], "fluid.e300", units="field", T=360)
    """
    check_model(model, "A deck")
    is_corrected, amounts = check_fits(model), arguments.finite("z", z)
    if amounts.shape != (len(model.components),) or amounts.min() < 0 or not amounts.any():
        raise ValueError("z must have an amount for each component, none negative, not all zero.")
    names, copied = _deck_names(model.components), read_records(like) if like else {}
    system = units_of(copied, units)
    if like and ("CNAMES" not in copied or copied["CNAMES"].words() != names):
        raise ValueError(f"{like} has other components, so its keywords cannot be copied.")
    unit = UNITS[system]
    lines = ["-- Written by jaxeos.", system, *_record("NCOMPS", [len(names)])]
    lines += [*_record("EOS", [model.name.upper()]), *["PRCORR"] * is_corrected]
    if T is not None:
        lines += _record("RTEMP", [arguments.scalar("T", T) / unit.Tc - unit.zero])
        copied = {key: own for key, own in copied.items() if key not in ("RTEMP", "RTEMPA")}
    lines += _record("CNAMES", [f"'{name}'" for name in names])
    for keyword, values in _of_components(model, unit):
        lines += _record(keyword, values)
    lines += _record("ZI", amounts / amounts.sum())
    if len(names) > 1:
        lines += _record("BIC", *(row[:at] for at, row in enumerate(model.kij)))
    for record in (own for own in copied.values() if own.keyword in HARMLESS):
        lines += ["", *record.text]
    if surface := sorted(keywords.AT_SURFACE & copied.keys()):
        message = (
            f"{', '.join(surface)} were copied as they stand, and follow no change of the model."
        )
        validity.warn(message, DataWarning)
    with atomic(path, overwrite) as scratch:
        scratch.write_text("\n".join([*lines, ""]), encoding="utf-8")


def check_fits(model: Model) -> bool:
    """And whether it needs PRCORR."""

    def refusal(cause: str) -> ValueError:
        return ValueError(f"A deck cannot hold this {label_of(model)} model: {cause}.")

    choices, given = choices_of(model), model.parameters
    if model.name not in CUBICS or "mixing" in choices or "F" not in given:
        raise refusal("it takes pr and srk, with the classical rule and Soave's form of α")
    for name in ("lij", "dkij_dT"):
        if np.any(given.get(name, 0)):
            raise refusal(f"it has no {name}")
    omega = constants_of(model, "omega", "A deck")
    wanted = choices.get("alpha") == "pr78"
    for is_corrected in (wanted, model.name == "pr" and not wanted):
        if np.allclose(keywords.slopes(model.name, omega, is_corrected), given["F"], 1e-12, 0):
            return is_corrected
    raise refusal("there F must follow from ω by the simulator's own correlation")


def _of_components(model: Model, unit: keywords.Units) -> Iterator[tuple[str, Any]]:
    given, count = model.parameters, len(model.components)
    for keyword, key in OF_COMPONENTS.items():
        if key != "Vc" or all(own.Vc for own in model.components):
            yield keyword, constants_of(model, key, "A deck") / getattr(unit, key)
    usual = {key: np.full(count, getattr(CUBICS[model.name], key)) for key in OMEGAS.values()}
    given = usual | given
    yield from ((keyword, given[key]) for keyword, key in OMEGAS.items())
    if "translation" in given:
        yield "SSHIFT", given["translation"] * given["Pc"] / (given["omega_b"] * R * given["Tc"])


def _record(keyword: str, *rows: Sequence[Any]) -> list[str]:
    lines = ["", keyword]
    for row in rows:
        texts = [own if isinstance(own, str) else f"{own:.15g}" for own in row]
        starts = range(0, len(texts), VALUES_TO_A_LINE)
        lines += ["  " + " ".join(texts[at : at + VALUES_TO_A_LINE]) for at in starts]
    return [*lines, "/"]


def _deck_names(components: Sequence[Component]) -> list[str]:
    names, changed = [], []
    for number, own in enumerate(components, 1):
        usual = SHORT_NAMES.get(own.name, own.name)
        name = re.sub(r"[^A-Za-z0-9+.-]+|--+", "_", usual)[:LONGEST_NAME]
        while name in names:
            name, number = f"{name[: LONGEST_NAME - 4]}_{number}", number + len(components)
        names.append(name)
        changed += [f"{own.name} is {name}"] * (name != usual)
    if changed:
        message = f"A deck's names have {LONGEST_NAME} plain characters, so {'; '.join(changed)}."
        validity.warn(message, DataWarning)
    return names
