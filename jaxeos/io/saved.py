"""Models as JSON, with every number that they use, so that no databank is needed again."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from jaxeos.files import PathLike, atomic
from jaxeos.models.component import CONSTANTS, Component
from jaxeos.models.ideal_gas import EINSTEIN_TEMPERATURES, POLYNOMIAL_TERMS, HeatCapacity
from jaxeos.models.model import Model, build, equation_of
from jaxeos.models.registry import find_family

FORMAT = 1
LARGEST_FILE = 10_000_000


def save(model: Model, path: PathLike, *, overwrite: bool = False) -> None:
    """Write the model, whole or not at all. Without `overwrite` it replaces only a saved model."""
    equation_of(model)
    document = {
        "format": FORMAT,
        "model": model.name,
        "components": [_component_entry(component) for component in model.components],
        "parameters": {
            name: np.asarray(value).tolist()
            for name, value in model.parameters.items()
            if name not in CONSTANTS
        },
    }
    with atomic(path, overwrite or _is_replaceable(Path(path))) as scratch:
        scratch.write_text(
            json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n",
            encoding="utf-8",
        )


def load(path: PathLike) -> Model:
    """Read a saved model. The user's own equation must have been defined first."""
    document = _read(Path(path))
    if document["format"] != FORMAT:
        raise ValueError(
            f"{path} has format {document['format']!r}, but this jaxeos reads format {FORMAT}. "
            "Upgrade jaxeos if the file is from a later one."
        )
    try:
        components = [_component(**entry) for entry in document["components"]]
        return build(find_family(document["model"]), components, **document["parameters"])
    except KeyError as error:
        raise ValueError(f"{path} is not a whole saved model: it has no entry {error}.") from None
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path} is not a usable saved model. {error}") from None


def _read(path: Path) -> dict[str, Any]:
    if path.stat().st_size > LARGEST_FILE:
        raise ValueError(f"{path} is too large to be a saved model.")
    try:
        document = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not a saved model: it is not valid JSON ({error}).") from None
    if not isinstance(document, dict) or not {"format", "model"} <= document.keys():
        raise ValueError(f'{path} is not a saved model: it needs the entries "format" and "model".')
    return document


def _is_replaceable(path: Path) -> bool:
    try:
        return path.stat().st_size == 0 or bool(_read(path))
    except (OSError, ValueError):
        return False


def _component_entry(component: Component) -> dict[str, Any]:
    entry = {"name": component.name, "cas": component.cas, "formula": component.formula}
    entry |= {key: getattr(component, key) for key in (*CONSTANTS, "cp_range")}
    if component.cp_ideal is not None:
        terms = {
            key: np.asarray(value).tolist() for key, value in component.cp_ideal._asdict().items()
        }
        entry["cp_ideal"] = terms | {"einstein_temperatures": list(EINSTEIN_TEMPERATURES)}  # type: ignore[assignment]
    return {key: value for key, value in entry.items() if value is not None}


def _component(cp_ideal: dict[str, Any] | None = None, **constants: Any) -> Component:
    if cp_ideal is None:
        return Component(**constants)
    capacity = HeatCapacity(*(tuple(map(float, cp_ideal[key])) for key in HeatCapacity._fields))
    sizes = POLYNOMIAL_TERMS, len(EINSTEIN_TEMPERATURES)
    if (
        tuple(map(len, capacity)) != sizes
        or tuple(cp_ideal["einstein_temperatures"]) != EINSTEIN_TEMPERATURES
    ):
        raise ValueError(
            f"The cp_ideal of {constants['name']} does not have the terms of format {FORMAT}."
        )
    return Component(**constants, cp_ideal=capacity)
