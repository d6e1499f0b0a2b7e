"""A substance and its constants."""

import copy
import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxeos.kernels.tracing import is_traced
from jaxeos.models.ideal_gas import HeatCapacity

# Each constant's meaning, and bounds wide enough for any fluid but not for a wrong unit.
CONSTANTS = {
    "Tc": ("critical temperature in K", 1.0, 2e4),
    "Pc": ("critical pressure in Pa", 1e4, 1e10),
    "omega": ("acentric factor", -1.0, 5.0),
    "Vc": ("critical volume in m³/mol", 1e-6, 0.05),
    "dipole": ("dipole moment in debye", 0.0, 50.0),
    "molar_mass": ("molar mass in kg/mol", 5e-4, 1e4),
}
WATER = "7732-18-5"
# Only a polymer is this heavy, in kg/mol: any other such number is in g/mol, as hydrogen's 2 is.
# A polymer's critical point is hotter than this, and at a lower pressure.
POLYMER_MASS, POLYMER_TC, POLYMER_PC = 1.9, 1000.0, 3e5


@jax.tree_util.register_pytree_node_class
@dataclasses.dataclass(frozen=True, repr=False)
class Component:
    """A substance, in SI units and debye. A model asks only for the constants that it needs.

    `cp_ideal`, in J/(mol K), is a number or up to five coefficients of a polynomial in T,
    lowest power first. `cp_range` is where it holds, in K.
    """

    name: str
    _: dataclasses.KW_ONLY
    Tc: Any = None
    Pc: Any = None
    omega: Any = None
    Vc: Any = None
    dipole: Any = None
    molar_mass: Any = None
    cp_ideal: Any = None
    cas: str | None = None
    formula: str | None = None
    cp_range: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise TypeError(f"A component's name must be some text, not {self.name!r}.")
        for key in CONSTANTS:
            value = getattr(self, key)
            if value is not None and not is_traced(value):
                object.__setattr__(self, key, self._checked(key, value))
        self._check_mass()
        if self.cp_ideal is not None and not isinstance(self.cp_ideal, HeatCapacity):
            object.__setattr__(self, "cp_ideal", HeatCapacity.from_polynomial(self.cp_ideal))
        if self.cp_range is not None:
            low, high = map(float, self.cp_range)
            object.__setattr__(self, "cp_range", (low, high))

    def _checked(self, key: str, value: Any) -> float:
        meaning, low, high = CONSTANTS[key]
        is_number = np.ndim(value) == 0 and np.asarray(value).dtype.kind in "fiu"
        number = float(value) if is_number else math.nan
        if not low <= number <= high:
            raise ValueError(
                f"{key} of {self.name} is {value!r}, but the {meaning} must be one number "
                f"from {low:g} to {high:g}. Check its unit."
            )
        return number

    def _check_mass(self) -> None:
        if is_traced(self.molar_mass, self.Tc, self.Pc) or (self.molar_mass or 0) <= POLYMER_MASS:
            return
        if (self.Tc or math.inf) < POLYMER_TC or (self.Pc or 0) > POLYMER_PC:
            raise ValueError(
                f"molar_mass of {self.name} is {self.molar_mass!r}, but with this critical point "
                f"the molar mass in kg/mol must be below {POLYMER_MASS}. Check its unit."
            )

    def __repr__(self) -> str:
        shown = {key: getattr(self, key) for key in (*CONSTANTS, "cas", "formula")}
        given = "".join(f", {key}={value!r}" for key, value in shown.items() if value is not None)
        return f"Component({self.name!r}{given})"

    def tree_flatten(self) -> tuple[list[Any], tuple[Any, ...]]:
        return [getattr(self, key) for key in _NUMBERS], tuple(
            getattr(self, key) for key in _LABELS
        )

    @classmethod
    def tree_unflatten(cls, labels: tuple[Any, ...], numbers: Sequence[Any]) -> "Component":
        # No checks: JAX also fills this shape with gradients and placeholders.
        component = object.__new__(cls)
        vars(component).update(zip((*_LABELS, *_NUMBERS), (*labels, *numbers), strict=True))
        return component


_NUMBERS, _LABELS = (*CONSTANTS, "cp_ideal"), ("name", "cas", "formula", "cp_range")


def with_constants(
    components: Sequence[Component], arrays: dict[str, Any]
) -> tuple[Component, ...]:
    """Copies with other values, which end in an axis of components. They are not checked."""
    copies = tuple(map(copy.copy, components))
    for name, array in arrays.items():
        is_numbers = type(array) is np.ndarray and array.ndim == 1
        for at, component in enumerate(copies):
            vars(component)[name] = float(array[at]) if is_numbers else array[..., at]
    return copies
