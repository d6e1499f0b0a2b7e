"""Cuts made to suit a model: within its range, with their own volumes, and with its kij."""

import warnings
from typing import Any

import numpy as np

from jaxeos.kernels.tracing import array_module
from jaxeos.models import validity
from jaxeos.models.family import ValidityWarning
from jaxeos.models.model import Model
from jaxeos.models.preparation import constants_of
from jaxeos.models.record import credited, family_of
from jaxeos.properties.state import state
from jaxeos.pvt.correlations import STANDARD

OMEGA_WARNING = ".*acentric factor"
HIGHEST_OMEGAS = np.arange(40, 5, -1) / 20  # Those that are tried, in turn.
TRANSLATIONS = -5.0, 0.5  # Over the core's volume at Tc: half of what a model allows.
RESERVOIR_T, RESERVOIR_P = 370.0, 2e7  # Of a usual one, in K and Pa.
KIJ_STEP, GREATEST_KIJ = 0.01, 0.5


def standard_volumes(model: Model, places: Any) -> Any:
    """Of these components, each as a pure liquid at 60 °F."""
    pure = np.eye(len(model.components))[places]
    return 1 / state(model, pure, T=STANDARD[0], P=STANDARD[1], phase="liquid").rho


def with_volumes(model: Model, places: Any, volumes: Any) -> Model:
    """Translated so that these components have those `standard_volumes`."""
    count = len(model.components)
    old = model.parameters.get("translation", np.zeros(count))
    excess = standard_volumes(model, places) - volumes
    return model.replace(translation=old + array_module(excess).dot(excess, np.eye(count)[places]))


def with_omegas_in_range(model: Model, places: np.ndarray) -> Model:
    """A polynomial in ω that is followed beyond its range gives no liquid at all like an oil."""
    if "omega" not in model.parameters:
        return model
    own = constants_of(model, "omega", "")
    for highest in HIGHEST_OMEGAS:
        omega = own.copy()
        omega[places] = np.minimum(own[places], highest)
        with warnings.catch_warnings(record=True, action="always") as caught:
            limited = model.replace(omega=omega)
        names = [model.components[at].name for at in places]
        complaints = [str(note.message) for note in caught if "acentric" in str(note.message)]
        if not any(name in text for name in names for text in complaints):
            break
    if not (held := [model.components[at].name for at in np.flatnonzero(omega < own)]):
        return model
    note = f"lowered to {highest:g}, where the correlations of {model.name} end"
    validity.warn(f"The ω of {', '.join(held)} was {note}.", ValidityWarning)
    return credited(limited, {"omega": dict.fromkeys(held, note)})


def with_room(model: Model, places: np.ndarray, volumes: np.ndarray) -> Model:
    """A hard body's core may be too small for the translation that a cut would need.

    Such a cut gets another Pc, with which all its volumes scale.
    """
    if "Pc" not in family_of(model).constants:
        return model
    plain, Tc = model.replace(translation=0.0), constants_of(model, "Tc", "")[places]
    cores = 1 / np.asarray(plain.max_density(Tc, np.eye(len(model.components))[places]))
    highest, lowest = (standard_volumes(plain, places) - np.outer(TRANSLATIONS, cores)) / volumes
    factors = np.clip(1, lowest, highest)
    if (factors == 1).all():
        return model
    Pc = constants_of(model, "Pc", "").copy()
    Pc[places] *= factors
    changed = [model.components[at].name for at in places[factors != 1]]
    source = "changed, so that a translation can give it its gravity"
    return credited(model.replace(Pc=Pc), {"Pc": dict.fromkeys(changed, source)})


def kij_like(model: Model, reference: Model) -> np.ndarray:
    """With which a trace of each component dissolves in each heavier one as in the reference."""
    count, Tc = len(model.components), constants_of(reference, "Tc", "")

    def log_activities(own: Model, kij: Any) -> np.ndarray:
        """A line for each solvent."""
        found = state(
            own.replace(kij=kij, translation=0.0), np.eye(count), T=RESERVOIR_T, P=RESERVOIR_P
        )
        return np.asarray(found.lnphi - found.lnphi.diagonal())

    # Under the classical rule they are linear in kij.
    without = log_activities(model, 0.0)
    slopes = (log_activities(model, KIJ_STEP) - without) / KIJ_STEP
    is_heavier = Tc[:, None] > Tc
    gaps = log_activities(reference, reference.kij) - without
    kij = np.where(is_heavier, gaps, 0) / np.where(is_heavier, slopes, 1)
    return np.asarray(np.clip(kij + kij.T, -GREATEST_KIJ, GREATEST_KIJ))
