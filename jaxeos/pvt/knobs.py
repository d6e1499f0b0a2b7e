"""What tuning may turn: a few numbers, each of which moves all the cuts together.

A level scales a property, and a spread stretches its logarithm away from the lightest cut's.
Neither can change the order of the cuts.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxeos.models import arguments
from jaxeos.models.model import Model
from jaxeos.models.preparation import constants_of
from jaxeos.models.record import family_of, wholly_given
from jaxeos.pvt.adapting import standard_volumes, with_volumes
from jaxeos.pvt.interactions import CARBON_DIOXIDE, METHANE, NITROGEN

LIGHTEST_CUT = 0.08  # In kg/mol. A lighter pseudo-component is a lump of known substances.


class Knob(NamedTuple):
    """Each starts at 0. The correlations are about as unsure as its `width`."""

    width: float
    bound: float


SPREAD = Knob(0.1, 0.5)
CONSTANTS = {"Tc": Knob(0.015, 0.05), "Pc": Knob(0.05, 0.2), "omega": Knob(0.05, 0.2)}
LEVELS = CONSTANTS | {"density": Knob(0.01, 0.08)}
PARTNERS = {"kij_methane": METHANE, "kij_CO2": CARBON_DIOXIDE, "kij_nitrogen": NITROGEN}
KNOBS = LEVELS | {f"{name}_spread": SPREAD for name in LEVELS}
KNOBS |= dict.fromkeys(PARTNERS, Knob(0.015, 0.1))


def cuts_of(model: Model, names: Sequence[str] | None) -> tuple[int, ...]:
    """Their places, the lightest first. By default, the heavy components with no CAS number."""
    fluids, masses = model.components, constants_of(model, "molar_mass", "Tuning")
    known = [own.name for own in fluids]
    if names is None:
        names = [own.name for own in fluids if not own.cas and own.molar_mass > LIGHTEST_CUT]
    if not names:
        raise ValueError("This model has no cuts to tune. Name its heavy components in cuts=.")
    places = {known.index(arguments.one_of("component", name, known)) for name in names}
    return tuple(sorted(places, key=lambda at: masses[at]))


def available(model: Model, cuts: Sequence[int]) -> list[str]:
    """Those that this model would feel."""
    family, numbers = family_of(model), [own.cas for own in model.components]
    felt = family.needed_constants(wholly_given(model))
    levels = [name for name in LEVELS if name in felt or name not in CONSTANTS]
    spreads = [f"{name}_spread" for name in levels if len(cuts) > 1]
    pairs = [name for name, cas in PARTNERS.items() if cas in numbers and "kij" in family.used]
    return levels + spreads + pairs


def turned(model: Model, cuts: Sequence[int], settings: Mapping[str, Any]) -> Model:
    """A cut keeps its density at 60 °F whatever its constants, by a new translation."""
    places, count = np.array(cuts), len(model.components)

    def factors(name: str, values: Any) -> Any:
        stretch = (values / values[0]) ** settings.get(f"{name}_spread", 0.0)
        return (1 + settings.get(name, 0.0)) * stretch

    changes = {}
    for name in (name for name in CONSTANTS if {name, f"{name}_spread"} & settings.keys()):
        values = jnp.asarray(constants_of(model, name, "Tuning"))
        changes[name] = values.at[places].set(values[places] * factors(name, values[places]))
    is_cut = np.isin(np.arange(count), places)
    for name in PARTNERS.keys() & settings.keys():
        pairs = np.outer([own.cas == PARTNERS[name] for own in model.components], is_cut)
        changes["kij"] = changes.get("kij", model.kij) + settings[name] * (pairs | pairs.T)
    volumes = standard_volumes(model, places)
    densities = constants_of(model, "molar_mass", "Tuning")[places] / volumes
    return with_volumes(model.replace(**changes), places, volumes / factors("density", densities))
