"""The fluids and pairs of `multifluid`: the files that teqp carries, or a user's own.

For the refrigerants of today's blends, newer equations take the place of teqp's.
"""

import functools
import json
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from jaxeos.databank.equations import coolprop_format, gerg
from jaxeos.databank.equations.entries import Entry, Pair
from jaxeos.files import package_folder
from jaxeos.models.terms.empirical import usual_lines


def _folder() -> Path:
    if not (folder := package_folder("teqp")):
        raise ValueError(
            "multifluid reads its coefficients from the package teqp, which is not installed. "
            "Run: pip install teqp"
        )
    return folder / "fluiddata" / "dev"


@functools.cache
def _newer() -> dict[str, Any]:
    return dict(json.loads(Path(__file__).with_name("refrigerants.json").read_bytes()))


def shipped(cas: str, name: str) -> Entry:
    """One of the newer equations, with no help from teqp, and no identity to be looked up."""
    return coolprop_format.entry({"INFO": {"NAME": name}, "EOS": [_newer()["equations"][cas]]})


def _plain(name: str) -> str:
    return re.sub(r"[-\s_]", "", name.lower())


@functools.cache
def _documents() -> dict[str, Any]:
    """Under their CAS numbers, names and aliases."""
    found: dict[str, Any] = {}
    for path in sorted((_folder() / "fluids").glob("*.json")):
        document = json.loads(path.read_bytes())
        labels = document["INFO"]
        if newer := _newer()["equations"].get(labels["CAS"]):
            document["EOS"] = [newer]
        found |= dict.fromkeys(
            map(_plain, [labels["CAS"], labels["NAME"], *labels["ALIASES"]]), document
        )
    return found


def names() -> list[str]:
    return sorted({document["INFO"]["NAME"] for document in _documents().values()})


def by_cas(cas: str | None) -> Entry | None:
    return by_name(cas) if cas else None


def by_name(text: str) -> Entry | None:
    """Or the path of a file, which ends in .json."""
    if not text.lower().endswith(".json"):
        document = _documents().get(_plain(text))
        return document and coolprop_format.entry(document)
    try:
        return coolprop_format.entry(json.loads(Path(text).read_text(encoding="utf-8-sig")))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{text}: {error}") from None


def lacking(name: str) -> str:
    return (
        f"multifluid has no reference equation for {name}. Give the path of its .json file in "
        "CoolProp's format in place of the name, or take another model."
    )


@functools.cache
def _mixtures(name: str) -> list[dict[str, Any]]:
    """The newer come first."""
    path = _folder() / "mixtures" / f"mixture_{name}.json"
    return [*_newer()[name], *json.loads(path.read_bytes())]


def pair(first: Entry, second: Entry) -> Pair | None:
    """None if it is not listed, or is listed in the other order."""
    listed, numbers = _mixtures("binary_pairs"), {first.cas, second.cas}
    own = next((it for it in listed if {it["CAS1"], it["CAS2"]} == numbers), None)
    if own is None or own["CAS1"] != first.cas:
        return None
    if "xi" in own:  # Lemmon and Jacobsen's (2004) corrections to a linear rule.
        T, v = (
            (first.reducing_T, second.reducing_T),
            1 / np.array([first.reducing_rho, second.reducing_rho]),
        )
        gamma_T = (sum(T) + own["xi"]) / (2 * math.sqrt(math.prod(T)))
        gamma_v = 4 * (v.sum() + own["zeta"]) / np.cbrt(v).sum() ** 3
        found = Pair(gamma_T=gamma_T, gamma_v=gamma_v)
    else:
        found = Pair(own["betaT"], own["gammaT"], own["betaV"], own["gammaV"])
    function = _departure(own["function"]) if own["F"] else None
    return found._replace(departure_weight=own["F"], departure=function, source=own["BibTeX"])


def _departure(name: str) -> np.ndarray:
    own = next(
        it for it in _mixtures("departure_functions") if name in (it["Name"], *it["aliases"])
    )
    if own["type"] == "GERG-2008":
        return gerg.departure_lines(own)
    if own["type"] != "Exponential":
        raise ValueError(f"The departure function {name} is of the unknown type {own['type']}.")
    return usual_lines(own["n"], own["d"], own["t"], g=np.array(own["l"]) > 0, l=own["l"])
