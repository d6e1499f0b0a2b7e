"""From a composition that ends in a plus fraction to a model."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxeos.databank import models
from jaxeos.databank.constants import resolve
from jaxeos.databank.cubic_parameters import fitted_translation
from jaxeos.fitting.measurements import DataWarning
from jaxeos.models import arguments, validity
from jaxeos.models.component import Component
from jaxeos.models.family import ValidityWarning
from jaxeos.models.model import Model
from jaxeos.models.preparation import component_model
from jaxeos.models.provenance import abridged
from jaxeos.models.record import choices_of, credited, family_of
from jaxeos.models.registry import find_variant
from jaxeos.pvt import correlations, interactions, splitting
from jaxeos.pvt.adapting import (
    OMEGA_WARNING,
    kij_like,
    with_omegas_in_range,
    with_room,
    with_volumes,
)
from jaxeos.pvt.correlations import WATER_DENSITY
from jaxeos.pvt.fractions import LIGHTEST_CUT, Carbons, Cut, checked, gravity_of, substance_name

USUAL_CUTS = 5  # More change a saturation pressure by less than the correlations' error.
SHAPES = 0.3, 30.0
Property = float | Mapping[str, float] | None


def characterize(
    amounts: Mapping[Any, float],
    molar_mass: Property = None,
    specific_gravity: Property = None,
    *,
    model: str = "pr",
    cuts: int | None = USUAL_CUTS,
    shape: float = 1.0,
    **options: Any,
) -> tuple[Model, np.ndarray]:
    """A model of a reservoir fluid: split, lumped, translated and with kij.

    Args:
        amounts: Moles under names, of which the last is a plus fraction such as "C7+". Names
            such as "C7" and "C10-C12" are cuts; "nC7" and "heptane" are substances.
        molar_mass: The plus fraction's, in kg/mol; or a mapping, with any cuts' too. A cut that
            is left out has the usual one for its carbon number.
        specific_gravity: Likewise, against water at 60 °F.
        model: Its name. For "pr" the temperature function is that of 1978.
        cuts: How many to make of the whole heavy end, each of about the same mass. With None,
            the cuts that were given stay as they are.
        shape: Of the gamma distribution of molar masses. At 1 it is exponential.
        **options: As `jaxeos.model` takes them, in place of those that would be chosen.

    Returns:
        The model, and its mole fractions. Each cut has its specific gravity in that model.

    Examples:
        >>> amounts = {"methane": 45, "propane": 15, "C7+": 40}
        >>> model, z = jx.characterize(amounts, molar_mass=0.218, specific_gravity=0.85, cuts=3)
        >>> [own.name for own in model.components], z.round(2).tolist()
        (['methane', 'propane', 'C7P1', 'C7P2', 'C7P3'], [0.45, 0.15, 0.22, 0.12, 0.07])
    """
    if not isinstance(amounts, Mapping) or not amounts:
        raise TypeError(
            f"amounts must be a mapping such as {{'C1': 40, 'C7+': 60}}, not {amounts!r}."
        )
    values = arguments.finite("amounts", list(amounts.values()))
    if values.ndim > 1 or values.min() < 0 or not values.any():
        raise ValueError("Each amount must be one number, none negative and not all zero.")
    masses = _by_name("molar_mass", molar_mass, amounts)
    gravities = _by_name("specific_gravity", specific_gravity, amounts)
    substances, heavy = [], []
    for name, amount in zip(amounts, values.tolist(), strict=True):
        if cut := as_cut(name, amount, masses.get(name), gravities.get(name)):
            heavy.append(cut)
        else:
            substances.append((substance_name(name) if isinstance(name, str) else name, amount))
    light = [(resolve(name)[0], amount) for name, amount in substances]
    return assembled(model, light, regrouped(heavy, cuts, shape), options)


def _by_name(key: str, given: Property, amounts: Mapping[Any, float]) -> Mapping[Any, float]:
    if isinstance(given, Mapping):
        if strange := [name for name in given if name not in amounts]:
            raise ValueError(arguments.unknown(f"name in {key}", strange[0], map(str, amounts)))
        return given
    last = list(amounts)[-1]
    carbons = Carbons.of(last) if isinstance(last, str) else None
    if given is not None and not (carbons and carbons.is_plus):
        raise ValueError(
            f"The last of the amounts must be a plus fraction such as C7+, not {last}."
        )
    return {} if given is None else {last: given}


def as_cut(name: Any, amount: float, M: float | None, gravity: float | None) -> Cut | None:
    """Or None for a substance, which the hexanes are unless they have properties of their own."""
    carbons = Carbons.of(name) if isinstance(name, str) else None
    if carbons and not carbons.is_plus:
        if carbons.last < LIGHTEST_CUT + (M is None and gravity is None):
            return None
        M = checked(name, "molar_mass", carbons.usual_molar_mass if M is None else M)
        gravity = correlations.usual_gravity(M) if gravity is None else gravity
    if M is None or gravity is None:
        if carbons or M or gravity:
            raise TypeError(f"{name} needs both its molar_mass and its specific_gravity.")
        return None
    M, gravity = checked(name, "molar_mass", M), checked(name, "specific_gravity", gravity)
    return Cut(name, amount, M, gravity)


def regrouped(heavy: Sequence[Cut], count: int | None, shape: float) -> list[Cut]:
    """The plus fraction and the cuts before it each get a share of the `count`, by their mass."""
    if count is not None and (not isinstance(count, int | np.integer) or count < 1):
        raise ValueError(f"cuts must be a whole number from 1 up, or None, not {count!r}.")
    validity.check_count(count or 0)
    if not SHAPES[0] <= shape <= SHAPES[1]:
        raise ValueError(f"shape must be from {SHAPES[0]} to {SHAPES[1]}, not {shape!r}.")
    ranges = [Carbons.of(own.name) for own in heavy]
    if early := [own for own, its in zip(heavy, ranges[:-1], strict=False) if its and its.is_plus]:
        raise ValueError(f"{early[0].name} is a plus fraction, and so must come last, and alone.")
    if not (ranges and (last := ranges[-1]) and last.is_plus):
        return splitting.lump(heavy, count or len(heavy))
    *rows, plus = heavy
    if inside := [
        own for own, its in zip(rows, ranges, strict=False) if its and its.last >= last.first
    ]:
        raise ValueError(f"{inside[0].name} is a part of {plus.name}, and would count twice.")
    masses = [own.amount * own.molar_mass for own in heavy]
    share = masses[-1] / sum(masses) if sum(masses) else 1
    parts = max(min(round((count or USUAL_CUTS) * share), (count or np.inf) - bool(rows)), 1)
    rows = splitting.lump(rows, max(count - int(parts), 1)) if count else rows
    return rows + splitting.split(plus, last.first, int(parts), shape)


def assembled(
    name: str, light: Sequence[tuple[Component, float]], heavy: Sequence[Cut], options: Any
) -> tuple[Model, np.ndarray]:
    components = [*(own for own, _ in light), *(own.component for own in heavy)]
    z = np.array([*(amount for _, amount in light), *(own.amount for own in heavy)])
    gravities = [gravity_of(own) for own, _ in light] + [own.gravity for own in heavy]
    return reservoir_model(name, components, gravities, **options), z / z.sum()


def reservoir_model(
    name: str, components: Sequence[Component], gravities: Any, /, **options: Any
) -> Model:
    """`gravities` are NaN for the components that are no cuts."""
    family, choices = find_variant(name)
    if family.name == "pr" and not {"alpha", "twu", "mathias_copeman"} & {*choices, *options}:
        options["alpha"] = "pr78"
    (places,) = np.nonzero(np.asarray(gravities) > 0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", OMEGA_WARNING, ValidityWarning)
        made = models.model(name, components, **{"kij": 0.0} | options)
    made = with_omegas_in_range(made, places)
    if "translation" not in options:
        made = _translated(made, np.asarray(gravities))
    if "kij" not in options and family_of(made).rests_on_kij and len(components) > 1:
        made = _with_kij(made, components)
    cuts = [components[at].name for at in places.tolist()]
    source = "estimated from its molar mass and gravity, by Kesler and Lee's correlations"
    return credited(made, {"constants": dict.fromkeys(cuts, source)})


def _translated(model: Model, gravities: np.ndarray) -> Model:
    fluids, (places,) = model.components, np.nonzero(gravities > 0)
    sources = model.sources.get("translation", {})
    if "translation" not in model.parameters:
        values = np.zeros(len(fluids))
        for at in np.flatnonzero(np.isnan(gravities)).tolist():
            values[at], sources[fluids[at].name] = fitted_translation(component_model(model, at))
        model = model.replace(translation=values)
    masses = np.array([fluids[at].molar_mass for at in places])
    volumes = masses / (gravities[places] * WATER_DENSITY)
    model = with_volumes(with_room(model, places, volumes), places, volumes)
    sources |= {fluids[at].name: f"its specific gravity, {gravities[at]:.4f}" for at in places}
    return credited(model, {"translation": sources})


def _with_kij(model: Model, components: Sequence[Component]) -> Model:
    """The published ones are for pr. Another equation gets those that give its solubilities."""
    kij, sources = interactions.of_reservoir_fluid(components)
    if missing := [pair for pair, source in sources.items() if source == interactions.NO_KIJ]:
        validity.warn(f"No kij is known for {abridged(missing)}, so 0 is assumed.", DataWarning)
    if model.name == "pr" and choices_of(model).get("alpha") in (None, "pr78"):
        return credited(model.replace(kij=kij), {"kij": sources})
    reference = models.model("pr", components, kij, alpha="pr78")
    matched = model.replace(kij=kij_like(model, reference))
    return credited(matched, {"kij": dict.fromkeys(sources, "matched to the solubilities of pr")})
