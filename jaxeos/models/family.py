"""The contract that every equation of state meets."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from types import SimpleNamespace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.kernels.fingerprint import Frozen

# kij(T) = kij + dkij_dT (T − KIJ_REFERENCE_T)
KIJ_REFERENCE_T = 298.15
POLAR_DIPOLE = 1.4
# The pair parameters that every model has.
INTERACTIONS = ("kij", "lij", "dkij_dT")

# Constants, parameters and choices by attribute; per-component ones are arrays.
Parameters = SimpleNamespace
DensityFunction = Callable[[Array, Array, Array, Parameters], Array]


class ValidityWarning(UserWarning):
    """A model is used outside the range for which it was made."""


class Limit(NamedTuple):
    """A bound on where a model holds, with the components that lie beyond it."""

    exceeded: Any
    cause: str
    fatal: bool = False


class Functions(NamedTuple):
    """The equation itself: `alphar(T, rho, x, p)` and `max_density(T, x, p)` at one state.

    `x` holds amounts on any scale, which the rules in `mixing` normalise. `compressibility`
    is given only where `alphar` is its integral, for derivatives at zero density.
    """

    alphar: DensityFunction
    max_density: Callable[[Array, Array, Parameters], Array]
    compressibility: DensityFunction | None = None


class Pair(NamedTuple):
    """A parameter of each unlike pair, with the range in which a fit looks for it.

    One with no range is not fitted, and one with no default is absent until it is given. One that
    `is_combined` is never negative, and where it is 0 a rule combines the components' own values.
    """

    range: tuple[float, float] | None
    is_symmetric: bool = True
    default: float | None = 0.0
    is_combined: bool = False


def always(_: Parameters) -> bool:
    return True


def _mapping() -> Any:
    return dataclasses.field(default_factory=dict)


@dataclasses.dataclass(frozen=True, eq=False)
class Family:
    """A named equation of state.

    `derive` turns the constants, parameters and settings into what `functions` read from
    `p`, beside `Tc`, `kij`, `lij` and the choices. `parameters` has a value for each
    component, by default a number or a function of what precedes it; `settings` has one
    for the whole mixture; `choices` lists the words allowed, the default first. `pairs` and
    `tables` go to `functions` as they are, and only for a mixture.
    """

    name: str
    summary: str
    functions: Functions
    constants: tuple[str, ...]
    derive: Callable[[Parameters], dict[str, Any]] = vars
    parameters: Mapping[str, float | Callable[[Parameters], Any] | None] = _mapping()
    settings: Mapping[str, float] = _mapping()
    choices: Mapping[str, tuple[str, ...]] = _mapping()
    # Sees the parameters, what `derive` made, the choices, `dipole`, and the names `given`.
    limits: Callable[[Parameters], Iterable[Limit]] = lambda _: ()
    # What `fit_pure` adjusts unless told; by default, all the parameters.
    fitted: tuple[str, ...] = ()
    uses_lij: Callable[[Parameters], bool] = always
    uses_kij: bool = True
    # For a parameter with several numbers for each component, how many.
    columns: Mapping[str, int] = _mapping()
    # The constants that are needed only for a parameter's default.
    correlated: Mapping[str, tuple[str, ...]] = _mapping()
    pairs: Mapping[str, Pair] = _mapping()
    # Each one's axes, n for components and g for groups, or else a number that is its default.
    tables: Mapping[str, str | float] = _mapping()
    # Those of the tables that are matrices like kij, over the groups.
    symmetric: tuple[str, ...] = ()
    # What goes wrong in a mixture above any component's `highest_T`, if `derive` gives that.
    when_hot: str = ""
    # What `fit` adjusts when asked for the model's natural parameters.
    natural: tuple[str, ...] = ("kij",)
    # A family that is put together from pieces gives its variant for the choices that were made,
    assemble: Callable[..., "Family"] | None = None
    # and says which choices follow from the options that are given.
    implied: Callable[[Mapping[str, Any]], dict[str, Any]] = lambda _: {}


jax.tree_util.register_static(Family)


class Traces(NamedTuple):
    """`Functions` as traced for one number of components, taking a dict of arrays for `p`."""

    alphar: Frozen
    max_density: Frozen
    compressibility: Frozen | None

    @classmethod
    def of(cls, functions: Functions, choices: dict[str, Any], values: dict[str, Any]) -> "Traces":
        def freeze(function: Callable[..., Array] | None, *state: Any) -> Any:
            return function and Frozen(
                lambda *args: function(*args[:-1], Parameters(**args[-1], **choices)),
                *state,
                values | {"kij": pairs, "lij": pairs},
            )

        x = np.zeros(len(values["Tc"]))
        pairs = np.outer(x, x)
        alphar, max_density, Z = functions
        return cls(freeze(alphar, 0, 0, x), freeze(max_density, 0, x), freeze(Z, 0, 0, x))


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Equation:
    """All that a solver knows of a model. Models with equal `traces` share compiled code."""

    values: dict[str, Array]
    interactions: dict[str, Array]
    traces: Traces = dataclasses.field(metadata={"static": True})

    @jax.jit
    def alphar(self, T: Array, rho: Array, amounts: Array) -> Array:
        return self.traces.alphar(T, rho, amounts, self._parameters(T))

    @jax.jit
    def max_density(self, T: Array, amounts: Array) -> Array:
        return self.traces.max_density(T, amounts, self._parameters(T))

    def compressibility(self, T: Array, rho: Array, amounts: Array) -> Array:
        if self.traces.compressibility is not None:
            return self.traces.compressibility(T, rho, amounts, self._parameters(T))
        return 1 + rho * jax.grad(self.alphar, 1)(T, rho, amounts)

    def _parameters(self, T: Array) -> dict[str, Array]:
        count = len(self.values["Tc"])
        upper, diagonal = ~np.tri(count, dtype=bool), np.eye(count, dtype=bool)
        # Reading one triangle lets the compiler see that the matrices are symmetric.
        pairs = self.interactions | {
            name: jnp.where(diagonal, 0, jnp.where(upper, matrix, matrix.T))
            for name, matrix in self.interactions.items()
            if name in INTERACTIONS
        }
        if "dkij_dT" in pairs:
            pairs["kij"] += pairs.pop("dkij_dT") * (T - KIJ_REFERENCE_T)
        return self.values | {"lij": jnp.zeros((count, count))} | pairs


def omega_within(p: Parameters, low: float, high: float) -> Limit:
    outside = (p.omega < low) | (p.omega > high)
    return Limit(outside, f"its correlations cover acentric factors from {low} to {high}")


def nonpolar(p: Parameters, remedy: str) -> Limit:
    return Limit(p.dipole > POLAR_DIPOLE, f"its correlations are for nonpolar fluids ({remedy})")
