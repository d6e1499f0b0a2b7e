"""The multiphase flash, as users call it."""

import dataclasses

from jax.typing import ArrayLike

from jaxeos.equilibrium.flash.problem import flash_grid
from jaxeos.models import arguments
from jaxeos.models.model import Model
from jaxeos.results import Result, Values, result

SLOTS = 3


@result
class MultiphaseFlash(Result):
    """A feed in up to three phases, the least packed first.

    `fractions` and `rho` end in an axis of phases, and `compositions` in one of phases and one of
    components. An absent phase comes last, has the fraction 0, and repeats the one before it.
    Where a fourth would form, `n_phases` is 4 and the status `NO_SOLUTION`. `h` and `s` are NaN
    if a component has no `cp_ideal`.
    """

    T: Values
    P: Values
    n_phases: Values
    h: Values
    s: Values
    fractions: Values
    compositions: Values
    rho: Values
    status: Values


def multiphase_flash(
    model: Model,
    z: ArrayLike | None = None,
    *,
    P: ArrayLike,
    T: ArrayLike | None = None,
    H: ArrayLike | None = None,
    S: ArrayLike | None = None,
) -> MultiphaseFlash:
    """The globally stable state of a feed, in up to three phases.

    Args:
        model: Any model. H and S need each component's `cp_ideal`.
        z: The feed's amounts, on the last axis.
        P: Pressure in Pa.
        T: Temperature in K.
        H: In place of `T`, enthalpy in J/mol.
        S: In place of `T`, entropy in J/(mol K).

    Returns:
        Each phase's share of the moles, composition and density, the least packed first.

    Examples:
        >>> model = jx.model("pr", ["methane", "decane", "water"], kij=0.05)
        >>> jx.multiphase_flash(model, [1, 1, 1], T=300, P=2e6).fractions.round(2).tolist()
        [0.3, 0.37, 0.33]
    """
    name, value = arguments.exactly_one(T=T, H=H, S=S)
    found = flash_grid(model, z, {"P": P, name: value}, SLOTS)
    return MultiphaseFlash(*(found[field.name] for field in dataclasses.fields(MultiphaseFlash)))
