"""A feed in equilibrium as one fluid, by moles or by mass, with its flow and its phases."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from jax.typing import ArrayLike

from jaxeos.equilibrium.flash.conditions import SLOTS
from jaxeos.equilibrium.flash.problem import flash_grid
from jaxeos.equilibrium.flash.responses import OF_EACH_PHASE, VAPOR
from jaxeos.kernels.tracing import array_module, is_traced
from jaxeos.models import arguments
from jaxeos.models.model import Model
from jaxeos.models.preparation import constants_of
from jaxeos.models.record import check_model, count_of
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.status import Status
from jaxeos.results import Result, Values, named_columns, result, with_status_names
from jaxeos.streams import cautions, sheet
from jaxeos.streams.parts import Parts, PartsByMass, per_kilogram

_PER_AMOUNT = "H", "S", "U", "V"


class ByMass(NamedTuple):
    """A stream in kilograms: `density` in kg/m³, `flow` in kg/s, `h` and `u` in J/kg, and so on."""

    vapor_fraction: Values
    z: Values
    density: Values
    h: Values
    s: Values
    u: Values
    cp: Values
    flow: Values
    phases: PartsByMass


@result
class Stream(Result):
    """A feed of up to three phases, by moles; `mass` has it by kilograms.

    `cp`, `speed_of_sound` and `joule_thomson` are those of the equilibrium, in which the phases
    exchange heat and matter. `cp` is infinite where T cannot change at constant P, as in a boiling
    pure fluid. `phases` has each one's own, and `flow` is NaN unless it was given.
    """

    T: Values
    P: Values
    n_phases: Values
    vapor_fraction: Values
    z: Values
    molar_mass: Values
    rho: Values
    h: Values
    s: Values
    u: Values
    cp: Values
    speed_of_sound: Values
    joule_thomson: Values
    flow: Values
    status: Values
    phases: Parts
    _molar_masses: Values
    _names: tuple[str, ...] = dataclasses.field(metadata={"static": True})

    @property
    def mass(self) -> ByMass:
        phases = self.phases.by_mass(self._molar_masses, self.molar_mass)
        share = (phases.fraction * (self.phases.kind_code == VAPOR)).sum(-1)
        z = self.z * self._molar_masses / self.molar_mass[..., None]
        own = per_kilogram(self, self.molar_mass)
        return ByMass(share, z, u=self.u / self.molar_mass, phases=phases, **own)

    def table(self) -> dict[str, np.ndarray]:
        fields = {name: own for name, own in vars(self).items() if name[0] != "_"}
        del fields["phases"]
        return with_status_names(named_columns(fields, np.shape(self.status))) | sheet.by_mass(self)

    def __repr__(self) -> str:
        is_one = self._has_table and not np.shape(self.status) and self.ok
        return sheet.page(self, self._names) if is_one else super().__repr__()


def stream(
    model: Model,
    z: ArrayLike | None = None,
    basis: str = "mole",
    flow: ArrayLike | None = None,
    *,
    P: ArrayLike | None = None,
    T: ArrayLike | None = None,
    H: ArrayLike | None = None,
    S: ArrayLike | None = None,
    vapor_fraction: ArrayLike | None = None,
    V: ArrayLike | None = None,
    U: ArrayLike | None = None,
    branch: str = "normal",
) -> Stream:
    """The equilibrium of a feed, as one fluid and by phase, at any pair that `flash` takes.

    Args:
        model: Any model, whose components have a `molar_mass` and a `cp_ideal`.
        z: The feed's amounts, on the last axis.
        basis: With "mass", z and the vapour fraction are by mass, the flow is in kg/s, and H, S,
            V and U are for a kilogram.
        flow: In mol/s.
        P: Pressure in Pa.
        T: Temperature in K.
        H: Enthalpy in J/mol.
        S: Entropy in J/(mol K).
        vapor_fraction: The share of the feed that is vapour.
        V: Volume in m³/mol.
        U: Internal energy in J/mol.
        branch: As in `flash`.

    Returns:
        The stream. Where a pure solid would form, or perhaps a hydrate, there is a warning.

    Examples:
        >>> model = jx.model("tc-pr", ["methane", "butane"])
        >>> found = jx.stream(model, [1, 1], "mass", flow=2.0, T=280, P=3e6)
        >>> found.phases.kind.tolist(), found.mass.phases.flow.round(1).tolist()
        (['vapor', 'liquid', ''], [1.2, 0.8, 0.0])
    """
    check_model(model)
    masses = constants_of(model, "molar_mass", "A stream")
    offered = {"T": T, "P": P, "H": H, "S": S, "vapor_fraction": vapor_fraction, "U": U, "V": V}
    given = {name: arguments.floats(name, own) for name, own in offered.items() if own is not None}
    amounts = arguments.grid(count_of(model), "z", z)[0]["z"]
    rate = arguments.floats("flow", np.nan if flow is None else flow)
    if not is_traced(rate) and (np.any(rate < 0) or np.isinf(rate).any()):
        raise ValueError("A flow must be finite, and not negative.")
    by_mass = arguments.one_of("basis", basis, ("mole", "mass")) == "mass"
    with np.errstate(all="ignore"):  # The flash marks amounts that are none.
        if by_mass:
            molar_mass = amounts.sum(-1) / (amounts / masses).sum(-1)
            amounts = amounts / masses
            given |= {name: given[name] * molar_mass for name in _PER_AMOUNT if name in given}
            rate = rate / molar_mass
        # The flow may have axes of its own.
        amounts = amounts + np.zeros((*rate.shape, 1))
        fields = flash_grid(model, amounts, SLOTS, branch, given, basis)
        found = _assembled(model, fields, masses, rate)
    cautions.warn_of_solids(model, found)
    return found


def _assembled(model: Model, fields: Fields, masses: Any, flow: Any) -> Stream:
    xp, is_solved = array_module(fields, flow), fields["status"] == Status.OK.value
    flow = xp.where(is_solved, flow, np.nan)
    phases = Parts(
        kind_code=fields["kinds"] * is_solved[..., None],
        fraction=fields["fractions"],
        flow=fields["fractions"] * flow[..., None],
        x=fields["compositions"],
        rho=fields["rho"],
        **{name: fields[f"each_{name}"] for name in ("molar_mass", *OF_EACH_PHASE)},
    )
    whole = (own.name for own in dataclasses.fields(Stream) if own.name in fields)
    return Stream(
        **{name: fields[name] for name in whole} | {"rho": 1 / fields["v"]},
        flow=flow,
        phases=phases,
        _molar_masses=xp.broadcast_to(masses, fields["z"].shape),
        _names=tuple(fluid.name for fluid in model.components),
    )
