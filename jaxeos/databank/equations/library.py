"""The fluids and pairs of `multifluid`: the files that teqp carries, or a user's own.

Where CoolProp has newer ones, or more, we ship those: see `scripts/copy_from_coolprop.py`.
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

NEWER_FILE = Path(__file__).with_name("coolprop.json")
# From scripts/fit_ammonia_water.py.
OUR_PAIRS = {
    ("7664-41-7", "7732-18-5"): Pair(
        0.998545,
        1.15325,
        source="fitted to Tillner-Roth and Friend (1998), within 8 % in P",
    )
}


def _folder() -> Path:
    if not (folder := package_folder("teqp")):
        raise ValueError(
            "multifluid reads its coefficients from the package teqp, which is not installed. "
            "Run: pip install teqp"
        )
    return folder / "fluiddata" / "dev"


@functools.cache
def _newer() -> dict[str, Any]:
    return dict(json.loads(NEWER_FILE.read_bytes()))


def shipped(name: str) -> Entry:
    """One of the newer equations, with no help from teqp, and no identity to be looked up."""
    document = next(own for own in _newer()["fluids"] if own["INFO"]["NAME"] == name)
    return coolprop_format.entry(document)._replace(cas=None)


def _plain(name: str) -> str:
    return re.sub(r"[-\s_]", "", name.lower())


@functools.cache
def _documents() -> dict[str, Any]:
    """Under their CAS numbers, names and aliases."""
    found: dict[str, Any] = {}
    documents = [*teqp_fluids(), *_newer()["fluids"]]
    newest = {document["INFO"]["CAS"]: document for document in documents}
    for labels in (document["INFO"] for document in documents):
        spellings = map(_plain, [labels["CAS"], labels["NAME"], *labels["ALIASES"]])
        found |= dict.fromkeys(spellings, newest[labels["CAS"]])
    return found


def teqp_fluids() -> list[Any]:
    return [json.loads(path.read_bytes()) for path in sorted((_folder() / "fluids").glob("*.json"))]


def teqp_mixtures(name: str) -> list[dict[str, Any]]:
    return list(json.loads((_folder() / "mixtures" / f"mixture_{name}.json").read_bytes()))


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
    return [*_newer()[name], *teqp_mixtures(name)]


def pair(first: Entry, second: Entry) -> Pair | None:
    """None if it is not listed, or is listed in the other order."""
    listed, numbers = _mixtures("binary_pairs"), {first.cas, second.cas}
    own = next((it for it in listed if {it["CAS1"], it["CAS2"]} == numbers), None)
    if own is None:
        return OUR_PAIRS.get((first.cas or "", second.cas or ""))
    if own["CAS1"] != first.cas:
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
    if own["type"] not in ("Exponential", "Gaussian+Exponential"):
        raise ValueError(f"The departure function {name} is of the unknown type {own['type']}.")
    bell = {key: own[key] for key in ("eta", "epsilon", "beta", "gamma") if key in own}
    return usual_lines(own["n"], own["d"], own["t"], g=np.array(own["l"]) > 0, l=own["l"], **bell)
