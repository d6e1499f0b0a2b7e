"""The multiphase flash, as users call it."""

import dataclasses

from jax.typing import ArrayLike

from jaxeos.equilibrium.flash.conditions import SLOTS
from jaxeos.equilibrium.flash.problem import flash_grid
from jaxeos.models.model import Model
from jaxeos.results import Result, Values, result


@result
class MultiphaseFlash(Result):
    """A feed in up to three phases, the least packed first.

    `fractions` and `rho` end in an axis of phases, and `compositions` in one of phases and one of
    components. An absent phase comes last, has the fraction 0, and repeats the one before it.
    Where a fourth would form, `n_phases` is 4 and the status `NO_SOLUTION`. `h`, `s`, `u` and `v`
    are of the whole feed, and the first three NaN if a component has no `cp_ideal`.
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
    u: Values = None
    v: Values = None


def multiphase_flash(
    model: Model,
    z: ArrayLike | None = None,
    *,
    P: ArrayLike | None = None,
    T: ArrayLike | None = None,
    H: ArrayLike | None = None,
    S: ArrayLike | None = None,
    vapor_fraction: ArrayLike | None = None,
    V: ArrayLike | None = None,
    U: ArrayLike | None = None,
    branch: str = "normal",
) -> MultiphaseFlash:
    """The globally stable state of a feed, in up to three phases.

    Give T, P or V with any other, though U only with V; or H with S.
    For the whole fluid's properties, or to work by mass, see `stream`.

    Args:
        model: Any model. H, S and U need each component's `cp_ideal`.
        z: The feed's amounts, on the last axis.
        P: Pressure in Pa.
        T: Temperature in K.
        H: Enthalpy in J/mol.
        S: Entropy in J/(mol K).
        vapor_fraction: The share of the moles that is vapour. At 0 the feed begins to boil,
            whether it is one liquid or two, and the vapour counts as a phase.
        V: Volume in m³/mol.
        U: Internal energy in J/mol.
        branch: Where two states have the vapour fraction, or T and H, as in `flash`.

    Returns:
        Each phase's share of the moles, composition and density, the least packed first.

    Examples:
        >>> model = jx.model("pr", ["methane", "decane", "water"], kij=0.05)
        >>> jx.multiphase_flash(model, [1, 1, 1], T=300, P=2e6).fractions.round(2).tolist()
        [0.3, 0.37, 0.33]
    """
    given = {"T": T, "P": P, "H": H, "S": S, "vapor_fraction": vapor_fraction, "U": U, "V": V}
    fields = flash_grid(model, z, SLOTS, branch, given)
    return MultiphaseFlash(
        **{own.name: fields[own.name] for own in dataclasses.fields(MultiphaseFlash)}
    )
