"""Flashes, as users call them."""

from typing import Any

from jax.typing import ArrayLike

from jaxeos.equilibrium.boundary.points import TwoPhases
from jaxeos.equilibrium.flash.problem import flash_grid
from jaxeos.models.model import Model
from jaxeos.results import Result, Values, result


@result
class Flash(Result, TwoPhases):
    """A feed in equilibrium. The "vapor" is its least packed phase, even if that is a liquid.

    With one phase x = y = z, the densities are equal, and `vapor_fraction` is 1 if the phase
    is less packed than at its components' critical points, else 0. With three, `x`, `K` and
    `rho_liquid` are of both liquids together. `h`, `s`, `u` and `v` are of the whole feed, and
    the first three NaN if a component has no `cp_ideal`.
    """

    T: Values
    P: Values
    n_phases: Values
    vapor_fraction: Values
    x: Values
    y: Values
    K: Values
    rho_liquid: Values
    rho_vapor: Values
    h: Values
    s: Values
    status: Values
    u: Values = None
    v: Values = None


def flash(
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
) -> Flash:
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
        vapor_fraction: The share of the moles that is vapour, from 0 to 1.
        V: Volume in m³/mol.
        U: Internal energy in J/mol.
        branch: Where two states have the vapour fraction, "normal" is that of the lower pressure
            or the higher temperature, and "retrograde" the other. Just below the critical
            temperature an isotherm can have a third, which neither gives. Likewise at T and H.
            At V and a vapour fraction, "normal" is the colder.

    Returns:
        The phases, and the feed's h, s, u and v. For each of two liquids, see
        `multiphase_flash`. Where a fourth phase would form, the status is `NO_SOLUTION`.

    Examples:
        >>> model = jx.model("pr", ["CO2", "pentane"], kij=0.11)
        >>> jx.flash(model, [0.3, 0.7], T=320, P=[1e6, 5e6]).vapor_fraction.round(3).tolist()
        [0.276, 0.0]
    """
    given = {"T": T, "P": P, "H": H, "S": S, "vapor_fraction": vapor_fraction, "U": U, "V": V}
    return Flash(**flash_grid(model, z, 2, branch, given, later=()))


def two_phase_flash(model: Model, z: Any, branch: str = "normal", **given: Any) -> Flash:
    """For a caller to whom a third phase is a failure: there the status is `NO_SOLUTION`."""
    return Flash(**flash_grid(model, z, 2, branch, given))
