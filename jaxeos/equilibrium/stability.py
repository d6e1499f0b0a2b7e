"""The stability test, as users call it."""

import dataclasses
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxeos.equilibrium.plane import Basin, Plane, plane_of
from jaxeos.equilibrium.pure.curves import Fluid, fluid_of
from jaxeos.equilibrium.specification import composition, spans_edge
from jaxeos.equilibrium.tangent_plane import THRESHOLD, UNTESTABLE_LOG_ODDS, find_instability
from jaxeos.models import arguments
from jaxeos.models.form import Equation
from jaxeos.models.model import Model
from jaxeos.models.points import points_of, warn_of_conditions
from jaxeos.models.preparation import prepared
from jaxeos.numerics.grid import Fields, Problem, solve_grid
from jaxeos.numerics.status import verdict
from jaxeos.properties import helmholtz
from jaxeos.properties.density import find_log_odds
from jaxeos.properties.helmholtz import Phase
from jaxeos.results import Result, Values, result


@result
class Stability(Result):
    """Whether a phase is stable. If not, `trial` is a composition that lowers the Gibbs energy.

    `distance` is its molar tangent-plane distance over RT; a stable phase has 0 and its own z.
    """

    T: Values
    P: Values
    stable: Values
    distance: Values
    trial: Values
    status: Values


def stability(
    model: Model,
    z: ArrayLike | None = None,
    *,
    T: ArrayLike,
    P: ArrayLike | None = None,
    rho: ArrayLike | None = None,
) -> Stability:
    """Test whether one phase would split, by its tangent-plane distance.

    Args:
        model: Any model.
        z: Amounts, on the last axis.
        T: Temperature in K.
        P: Pressure in Pa. The root of least Gibbs energy is tested.
        rho: In place of `P`, density in mol/m³.

    Returns:
        `stable` and, where it is not, a `trial` composition that lowers the Gibbs energy.

    Examples:
        >>> model = jx.model("pr", ["CO2", "pentane"], kij=0.11)
        >>> jx.stability(model, [0.3, 0.7], T=320, P=[1e6, 5e6]).stable.tolist()
        [False, True]
    """
    fluid = prepared(model, fluid_of)
    name, value = arguments.exactly_one(P=P, rho=rho)
    points, shape = points_of(model, "z", z, T=T, **{name: value})
    fields = solve_grid(_Stability(), fluid, points, shape)
    warn_of_conditions(model, fields["T"], fields["P"])
    return Stability(stable=fields["distance"] == 0, **fields)


class _Tested(NamedTuple):
    trial: Array  # The lowest.
    log_odds: Array  # Of the phase under test.


@dataclasses.dataclass(frozen=True)
class _Stability(Problem):
    title = "the stability test"
    is_uneven = True

    def blank(self, point: Fields) -> _Tested:
        return _Tested(point["z"], jnp.zeros(()))

    def search(self, shared: Fluid, point: Fields) -> tuple[_Tested, Array]:
        equation, T, z = shared.equation, point["T"], composition(point)
        limit = equation.max_density(T, z)
        if "P" in point:
            log_odds = find_log_odds(equation, T, point["P"], z, "stable")
        else:
            log_odds = jnp.log(point["rho"] / (limit - point["rho"]))
        exists = jnp.isfinite(log_odds) & (log_odds < UNTESTABLE_LOG_ODDS)
        basin = Basin.of(equation, self._feed(equation, point, log_odds), 0)
        plane = self._plane(equation, point, log_odds)
        lowest = find_instability(shared, plane, [basin], THRESHOLD, exists)
        trial = jnp.where(lowest.is_found, lowest.trial, log_odds + jnp.log(limit))
        # In a false loop, a density can lie below every true phase.
        is_stable = lowest.settled & helmholtz.are_states(equation, [basin.phase])
        return _Tested(trial, log_odds), verdict(exists & (is_stable | lowest.is_found))

    def residual(self, unknowns: _Tested, shared: Fluid, point: Fields) -> Array:
        equation, log_odds = shared.equation, unknowns.log_odds
        gaps = self._plane(equation, point, log_odds).excess(equation, unknowns.trial)[1]
        feed = self._feed(equation, point, log_odds)
        given = (
            helmholtz.pressure(equation, feed) / point["P"]
            if "P" in point
            else feed.rho / point["rho"]
        )
        return jnp.append(gaps, given - 1)

    def report(self, unknowns: _Tested, shared: Fluid, point: Fields) -> Fields:
        equation, plane = shared.equation, self._plane(shared.equation, point, unknowns.log_odds)
        distance = plane.excess(equation, unknowns.trial)[0]
        return {
            "T": plane.T,
            "P": point.get("P", plane.pressure * equation.R * plane.T),
            "distance": jnp.where(distance < THRESHOLD, distance, 0),
            "trial": plane.phase(equation, unknowns.trial).x,
        }

    def may_leave_domain(self, shared: Fluid, point: Fields, fields: Fields) -> Array:
        return spans_edge(shared, point, fields)

    def _feed(self, equation: Equation, point: Fields, log_odds: Array) -> Phase:
        return helmholtz.packed(equation, point["T"], composition(point), jnp.exp(log_odds))

    def _plane(self, equation: Equation, point: Fields, log_odds: Array) -> Plane:
        feed = self._feed(equation, point, log_odds)
        P = point["P"] if "P" in point else helmholtz.pressure(equation, feed)
        return plane_of(equation, feed, feed.amounts, 0, P)
