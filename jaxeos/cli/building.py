"""The model that a command's options describe."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxeos.cli.mixtures import Mixture
from jaxeos.cli.options import note, pairs, title, warn
from jaxeos.databank import models
from jaxeos.io import feeds, feos, kij_tables, saved
from jaxeos.models.component import Component
from jaxeos.models.model import Model
from jaxeos.models.record import choices_of, family_of
from jaxeos.pvt.characterization import reservoir_model
from jaxeos.pvt.fractions import Carbons


def is_saved(name: str) -> bool:
    return name.lower().endswith(".json")


def build_model(
    name: str,
    components: Sequence[Component] | None,
    kij: str | None = None,
    settings: list[str] | None = None,
    binary: Path | None = None,
    gravities: np.ndarray | None = None,
) -> Model:
    """`gravities` are those of a feed that has petroleum cuts."""
    changes = options_of(kij, settings)
    if not is_saved(name) or feos.is_feos(name):
        if not components:
            raise ValueError(
                "Name the components (with --components for a data file), or give a saved model."
            )
        if is_saved(name):
            return feos.read_feos(name, components, binary).replace(**changes)
        if gravities is not None:
            return reservoir_model(name, components, gravities, **changes)
        return models.model(name, components, **changes)
    model = saved.load(name)
    if components and [c.name for c in components] != [c.name for c in model.components]:
        raise ValueError(
            f"{name} is for {title(model)}. Leave the components out, or give those in that order."
        )
    return model.replace(**changes)


def options_of(kij: str | None, settings: list[str] | None) -> dict[str, Any]:
    changes = {key: _setting(text) for key, text in pairs(settings, "--set").items()}
    return changes | ({} if kij is None else {"kij": _setting(kij)})


def tell_of_cuts(feed: feeds.FeedTable) -> None:
    """Which of the rows that are named by a carbon number were taken for what."""
    is_cut = feed.gravities > 0
    if cuts := [label for label, own in zip(feed.labels, is_cut, strict=True) if own]:
        note(f"Taken as petroleum cuts, with estimated constants: {', '.join(cuts)}.")
    rows = zip(feed.labels, feed.components, strict=True)
    heavy = [(label, own) for label, own in rows if own.cas and (Carbons.of(label) or [0])[0] > 5]
    if heavy:
        named = ", ".join(f"{label} is {own.name}" for label, own in heavy)
        note(f"Taken as normal alkanes: {named}. With a molar mass and a gravity, each is a cut.")


def with_feed(
    name: str,
    names: Sequence[str] | None,
    feed: Path | None,
    kij: str | None,
    kij_table: Path | None,
    settings: list[str] | None,
) -> tuple[Model, Mixture]:
    if feed and names:
        raise ValueError("Name the components or give --feed, not both.")
    mixture, labels, gravities = Mixture.named(names), [], None
    if feed:
        read = feeds.read_feed(feed)
        mixture, labels = Mixture(read.components, read.z, read.flow), read.labels
        gravities = read.gravities if (read.gravities > 0).any() else None
        tell_of_cuts(read)
    components = mixture.components
    if kij_table and is_saved(name) and feos.is_feos(name) and feos.is_feos(kij_table):
        return build_model(name, components, kij, settings, kij_table), mixture
    model = build_model(name, components, kij, settings, gravities=gravities)
    if kij_table:
        table = kij_tables.read_kij(kij_table, model.components, labels)
        if (missing := np.isnan(table)).any():
            words = {"databank": "are the databank's", "predicted": "are predicted"}
            rest = words.get(kij or "", f"have {kij}")
            rest = "stay as they are in the model" if kij is None else rest
            warn(f"{kij_table} has no kij for {missing.sum() // 2} pairs, which {rest}.")
        model = model.replace(kij=np.where(missing, model.kij, table))
        if kij == "predicted":  # A slope belongs to its own kij.
            model = model.replace(dkij_dT=np.where(missing, model.parameters["dkij_dT"], 0))
    elif kij is None and not is_saved(name) and gravities is None:
        _warn_of_assumptions(model, pairs(settings, "--set"))
    return model, mixture


def _warn_of_assumptions(model: Model, settings: dict[str, str]) -> None:
    family = family_of(model)
    unset = [name for name in family.fitting.natural if name not in settings]
    if len(model.components) == 1 or any(family.declared[name].source for name in unset):
        return
    if set(unset) - {"kij"} and choices_of(model).get("mixing") != "huron-vidal":
        warn(f"{unset[-1]} is assumed to be 0. Give it with --set, or fit it with `jaxeos fit`.")


def _setting(text: str) -> Any:
    try:
        if text.startswith("["):
            return json.loads(text)
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        return text
    return numbers[0] if len(numbers) == 1 else numbers
