"""PC-SAFT parameters from the JSON files of FeOs. What our pc-saft lacks is refused."""

import itertools
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxeos.databank.constants import resolve_or_name
from jaxeos.files import PathLike, decode, read_bytes
from jaxeos.fitting.measurements import DataWarning
from jaxeos.io.readers import blaming
from jaxeos.io.tables import numbers
from jaxeos.models import validity
from jaxeos.models.component import Component
from jaxeos.models.families.pc_saft import MULTIPOLES
from jaxeos.models.model import Model, build
from jaxeos.models.provenance import pair_label
from jaxeos.models.record import credited
from jaxeos.models.registry import BUILT_IN

Record = dict[str, Any]
_UNSUPPORTED = {"nc": "sites that bond with their own kind"}
_OF_SITES = ("na", "nb", "nc", "kappa_ab", "epsilon_k_ab")
# What FeOs has for transport and the ideal gas changes no equilibrium.
_HARMLESS = (
    "viscosity",
    "diffusion",
    "thermal_conductivity",
    "ideal_gas_record",
    "chemical_record",
)
_OF_ANY = (*_UNSUPPORTED, *_OF_SITES, *_HARMLESS, "model_record", "association_sites")
_OF_SUBSTANCE = (*_OF_ANY, "identifier", "molarweight", "m", "sigma", "epsilon_k", *MULTIPOLES)
_OF_PAIR = (*_OF_ANY, "id1", "id2", "k_ij", "site_indices")
_NO_RECORD = "not in the file, so assumed to be 0"


def read_feos(
    path: PathLike,
    components: str | Component | Sequence[str | Component],
    binary: PathLike | None = None,
) -> Model:
    """A pc-saft model from FeOs's parameter files, of today's layout or that before 0.9.

    Args:
        path: A JSON list of substances' records. One that is used may not have
            self-bonding sites, several kinds of site, or numbers under any other name.
        components: Names in the file, or any that `component` knows.
        binary: A JSON list of pairs' records, for kij and cross-association.

    Returns:
        The model. A pair that `binary` lacks draws a `DataWarning`.

    Examples:
        >>> record = {"identifier": {"name": "propane"}, "m": 2.0, "sigma": 3.6, "epsilon_k": 208.0}
        >>> _ = Path("pure.json").write_text(json.dumps([record]))
        >>> jx.read_feos("pure.json", "C3").sources["sigma"]
        {'propane': 'pure.json'}
    """
    listed = [components] if isinstance(components, str | Component) else components
    with blaming(path):
        records = _records(path)
        found = [_find(records, wanted) for wanted in listed]
        rows = [_parameters(record) for _, record in found]
    fluids = [fluid for fluid, _ in found]
    values: dict[str, Any] = {name: [row[name] for row in rows] for name in rows[0]}
    values = {name: own for name, own in values.items() if name not in MULTIPOLES or any(own)}
    sources = {name: {fluid.name: Path(path).name for fluid in fluids} for name in values}
    if binary is not None:
        with blaming(binary):
            matrices, present = _pairs(_records(binary), [record for _, record in found])
        values |= matrices
        sources["kij"] = {
            pair_label(fluids[i].name, fluids[j].name): Path(binary).name if has else _NO_RECORD
            for (i, j), has in present.items()
        }
        if missing := [pair for pair, source in sources["kij"].items() if source == _NO_RECORD]:
            validity.warn(
                f"{binary} has no kij for {'; '.join(missing)}, so 0 is assumed.", DataWarning
            )
    return credited(build(BUILT_IN["pc-saft"], fluids, **values), sources)


def is_feos(path: PathLike) -> bool:
    """A list, where a saved model is an object."""
    return str(path).lower().endswith(".json") and decode(read_bytes(path)).lstrip().startswith("[")


def _records(path: PathLike) -> list[Record]:
    try:
        records = json.loads(decode(read_bytes(path)))
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"it is not valid JSON ({error}).") from None
    if not isinstance(records, list) or not all(isinstance(item, dict) for item in records):
        raise ValueError("a parameter file of FeOs is a list of records.")
    return [_flattened(record) for record in records]


def _flattened(record: Record) -> Record:
    inner = record.get("model_record", {})
    flat = record | (inner if isinstance(inner, dict) else {"k_ij": inner})
    sites = flat.get("association_sites") or [{key: flat[key] for key in _OF_SITES if key in flat}]
    if not isinstance(sites, list) or not all(isinstance(site, dict) for site in sites):
        raise ValueError("association_sites must be a list of records.")
    return (
        sites[0]
        | flat
        | {key: sites[0].get(key) for key in _OF_SITES}
        | {"association_sites": sites}
    )


def _labels(identifier: Any) -> dict[str, str]:
    given = identifier if isinstance(identifier, dict) else {}
    return {key: str(given[key]).lower() for key in ("cas", "name", "iupac_name") if given.get(key)}


def _find(records: list[Record], wanted: str | Component) -> tuple[Component, Record]:
    """By the file's own name first, which may tell several records of one substance apart."""
    text = (wanted if isinstance(wanted, str) else wanted.name).lower()
    matches = [item for item in records if text in _labels(item.get("identifier")).values()]
    cas = _labels(matches[0]["identifier"]).get("cas") if matches else None
    fluid = resolve_or_name(cas or wanted if isinstance(wanted, str) else wanted)
    known = {fluid.cas, fluid.name.lower()}
    matches = matches or [r for r in records if known & {*_labels(r.get("identifier")).values()}]
    if len(matches) != 1:
        names = ", ".join(_labels(item["identifier"]).get("name", "?") for item in matches)
        raise ValueError(
            f"it has {len(matches)} records for {text}: {names}. Give the name of one."
            if matches
            else f"it has no record for {text}."
        )
    if isinstance(wanted, str) and fluid.cas is None:
        mass = _number(matches[0], "molarweight", 0.0) / 1000
        fluid = Component(wanted, molar_mass=mass or None)
    return fluid, matches[0]


def _name(record: Record) -> str:
    identifiers = (_labels(record[key]) for key in ("identifier", "id1", "id2") if key in record)
    return " + ".join(labels.get("name", labels.get("cas", "?")) for labels in identifiers)


def _number(record: Record, key: str, default: float | None = None) -> float:
    value = default if record.get(key) is None else record[key]
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"the record of {_name(record)} needs a number for {key}, not {value!r}.")
    return float(value)


def _check_supported(record: Record, known: Sequence[str]) -> None:
    """Text, such as a citation, may stand under any name. Numbers may not."""
    for key, value in record.items():
        is_prose = isinstance(value, str) and not numbers.looks_numeric(value)
        if key not in known and value and not is_prose:
            raise ValueError(
                f"the record of {_name(record)} has {key!r}, which is no parameter of pc-saft here."
                f"{' It should be k_ij.' * (key.lower() == 'kij')}"
            )
    lacks = [f"{what} ({key})" for key, what in _UNSUPPORTED.items() if _number(record, key, 0.0)]
    lacks += ["several kinds of association site"] * (len(record["association_sites"]) > 1)
    if lacks:
        raise ValueError(f"the record of {_name(record)} has {lacks[0]}, which pc-saft here lacks.")


def _parameters(record: Record) -> dict[str, Any]:
    _check_supported(record, _OF_SUBSTANCE)
    values: dict[str, Any] = {key: _number(record, key) for key in ("m", "sigma", "epsilon_k")}
    values |= {key: _number(record, key, 0.0) for key in ("kappa_ab", "epsilon_k_ab", *MULTIPOLES)}
    sites = [_number(record, key, 0.0) for key in ("na", "nb")]
    if values["kappa_ab"] and not any(sites):
        raise ValueError(
            f"the record of {_name(record)} has kappa_ab but no sites. Add na and nb, which are "
            "1 and 1 for the scheme 2B."
        )
    return values | {"sigma": values["sigma"] * 1e-10, "sites": sites}


def _pairs(
    records: list[Record], pure: list[Record]
) -> tuple[dict[str, np.ndarray], dict[tuple[int, int], bool]]:
    def is_same(identifier: Any, own: Record) -> bool:
        theirs, ours = _labels(identifier), _labels(own["identifier"])
        return any(theirs[key] == ours[key] for key in sorted(theirs.keys() & ours.keys())[:1])

    keys = {"kij": "k_ij", "cross_kappa_ab": "kappa_ab", "cross_epsilon_k_ab": "epsilon_k_ab"}
    matrices, present = {name: np.zeros((len(pure),) * 2) for name in keys}, {}
    for i, j in itertools.combinations(range(len(pure)), 2):
        matches = [
            record
            for record in records
            if any(
                is_same(record.get("id1"), pure[a]) and is_same(record.get("id2"), pure[b])
                for a, b in ((i, j), (j, i))
            )
        ]
        if len(matches) > 1:
            raise ValueError(f"it has {len(matches)} records for {_name(matches[0])}. Keep one.")
        present[i, j] = bool(matches)
        for record in matches:
            _check_supported(record, _OF_PAIR)
            for name, key in keys.items():
                matrices[name][i, j] = matrices[name][j, i] = _number(record, key, 0.0)
    return matrices, present
