"""Models as JSON, with every number that they use, so that no databank is needed again."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxeos.files import PathLike, atomic
from jaxeos.models import arguments, registry
from jaxeos.models.component import CONSTANTS, Component
from jaxeos.models.family import Family
from jaxeos.models.ideal_gas import EINSTEIN_TEMPERATURES, POLYNOMIAL_TERMS, HeatCapacity
from jaxeos.models.model import Model, build
from jaxeos.models.provenance import DEFAULT_SOURCE
from jaxeos.models.record import (
    base_family,
    check_model,
    credited,
    each_member,
    family_of,
    label_of,
    provenance_of,
)
from jaxeos.models.stacking import shaped
from jaxeos.models.weights import Tree

# A model is written in the earliest format that holds it.
FORMATS = (1, 2, 3)
LARGEST_FILE = 2_000_000_000
# Only a file that begins as ours do is read beyond this size.
LARGEST_OTHER, OUR_START = 10_000_000, b'{\n  "format": 3,'


def save(model: Model, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a model as JSON, with every number that it uses, whole or not at all.

    Args:
        model: Any model, or a stack.
        path: The file.
        overwrite: Whether to replace any file. Without it, only a saved model of the same
            equation and components is replaced, such as an earlier fit.

    Examples:
        >>> jx.save(jx.model("pr", "propane"), "propane.json")
    """
    check_model(model)
    document = _of_stack(model) if model.shape else _of_one(model)
    with atomic(path, overwrite or _is_replaceable(Path(path), document)) as scratch:
        scratch.write_text(
            json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n",
            encoding="utf-8",
        )


def _of_one(model: Model) -> dict[str, Any]:
    trees = _trees(family_of(model))
    parameters = {
        name: value if name == "group_names" else np.asarray(value).tolist()
        for name, value in model.parameters.items()
        if name not in (*CONSTANTS, *trees)
    }
    document = {
        "format": 1,
        "model": model.name,
        "components": [_component_entry(component) for component in model.components],
        "parameters": parameters,
    }
    if trees or not _fits_first_format(model):
        document |= {"format": 2, "is_built_in": registry.is_built_in(base_family(model))}
        # In the file, what was a default is a number like any other.
        defaults = {k: v for k, v in model.sources.items() if DEFAULT_SOURCE in v.values()}
        document["sources"] = defaults | provenance_of(model).sources
    for tree in trees.values():
        leaves = (np.asarray(leaf).tolist() for leaf in jax.tree.leaves(model.weights))
        document |= {"format": 3, "weights": dict(zip(tree.paths, leaves, strict=True))}
    return document


def _of_stack(model: Model) -> dict[str, Any]:
    """Weights that all members share are written once."""
    members = list(map(_of_one, each_member(model)))
    document = {"format": 3, "model": model.name, "shape": model.shape}
    weights = members[0].get("weights")
    if weights and all(member["weights"] == weights for member in members):
        members = [member | {"weights": None} for member in members]
        document["weights"] = weights
    return document | {"members": members}


def load(path: PathLike) -> Model:
    """Read a saved model. Your own equation must have been defined first.

    Args:
        path: A file from `save`, of this or any earlier release.

    Returns:
        The model, made with no help from the databank.

    Examples:
        >>> jx.save(jx.model("pr", "propane"), "propane.json")
        >>> jx.load("propane.json").name
        'pr'
    """
    document = _read(Path(path))
    if document["format"] not in FORMATS:
        raise ValueError(
            f"{path} has format {document['format']!r}, but this jaxeos reads formats 1 to 3. "
            "Upgrade jaxeos if the file is from a later one."
        )
    try:
        return _stack(document) if "members" in document else _model(document)
    except KeyError as error:
        raise ValueError(f"{path} is not a whole saved model: it has no entry {error}.") from None
    except (TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"{path} is not a usable saved model. {error}") from None


def _model(document: dict[str, Any]) -> Model:
    _check_entries(document)
    components = [_component(**entry) for entry in document["components"]]
    family, parameters = _family(document), dict(document["parameters"])
    saved, trees = document.get("weights") or {}, _trees(family)
    paths = [path for tree in trees.values() for path in tree.paths]
    if sorted(saved) != sorted(paths):
        raise ValueError(
            f"It has the weights {list(saved)}, but {family.name} is now defined with {paths}."
        )
    for name, tree in trees.items():
        parameters[name] = tree.structure.unflatten(np.asarray(saved[path]) for path in paths)
    model = build(family, components, **parameters)
    return credited(model, document["sources"]) if document["format"] > 1 else model


def _check_entries(document: dict[str, Any]) -> None:
    entries = document["components"]
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError('Its "components" must be a list with an object for each.')
    fields = [field.name for field in dataclasses.fields(Component)]
    for entry in entries:
        for key in entry:
            arguments.one_of('entry of "components"', key, fields)
        if "name" not in entry:
            raise ValueError('Each of its "components" needs a "name".')
    for key in ("parameters", "sources", "weights"):
        if not isinstance(document.get(key) or {}, dict):
            raise ValueError(f'Its "{key}" must be an object.')


def _stack(document: dict[str, Any]) -> Model:
    common = {"weights": document["weights"]} if "weights" in document else {}
    members = [_model(member | common) for member in document["members"]]
    return shaped(members, tuple(document["shape"]))


def _trees(family: Family) -> dict[str, Tree]:
    return {name: own.tree for name, own in family.parameters.items() if own.tree}


def _fits_first_format(model: Model) -> bool:
    base, family = base_family(model), family_of(model)
    is_new = registry.UNRESERVED.get(model.name) is base or label_of(model) != model.name
    is_translated = "translation" in family.parameters.keys() - base.parameters.keys()
    has_pairs = any(parameter.is_of_pairs for parameter in family.parameters.values())
    return not (is_new or is_translated or has_pairs or provenance_of(model).entries)


def _family(document: dict[str, Any]) -> Family:
    """A user's equation may have the name of one of ours that came later."""
    name = document["model"]
    if document["format"] > 1 and document["is_built_in"]:
        return registry.BUILT_IN.get(name) or registry.find_family(name)
    family = registry.find_family(name)
    if family in registry.UNRESERVED.values():
        raise ValueError(f"It is for your own equation {name!r}: call define_model first.")
    return family


def _read(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        is_ours = file.read(2 * len(OUR_START)).replace(b"\r", b"").startswith(OUR_START)
    if path.stat().st_size > (LARGEST_FILE if is_ours else LARGEST_OTHER):
        raise ValueError(f"{path} is too large to be a saved model.")
    try:
        document = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not a saved model: it is not valid JSON ({error}).") from None
    if not isinstance(document, dict) or not {"format", "model"} <= document.keys():
        raise ValueError(f'{path} is not a saved model: it needs the entries "format" and "model".')
    return document


def _is_replaceable(path: Path, document: dict[str, Any]) -> bool:
    try:
        return path.stat().st_size == 0 or _subject(_read(path)) == _subject(document)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return False


def _subject(document: dict[str, Any]) -> list[Any]:
    """The equation and components of each member."""
    return [
        (member["model"], [entry.get("cas") or entry["name"] for entry in member["components"]])
        for member in document.get("members", [document])
    ]


def _component_entry(component: Component) -> dict[str, Any]:
    entry = {"name": component.name, "cas": component.cas, "formula": component.formula}
    entry |= {key: np.asarray(getattr(component, key)).tolist() for key in (*CONSTANTS, "cp_range")}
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
            f"The cp_ideal of {constants['name']} does not have the terms of this format."
        )
    return Component(**constants, cp_ideal=capacity)
