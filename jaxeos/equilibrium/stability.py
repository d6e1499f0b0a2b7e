"""The tangent-plane test, over the densities of a trial phase.

At given T and chemical potentials a phase is stable if no other has a higher pressure. That
is Michelsen's criterion, with no density to solve for inside the search.
"""

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.equilibrium import estimates
from jaxeos.equilibrium.pure.curves import Fluid, fluid_of
from jaxeos.equilibrium.specification import composition
from jaxeos.models import arguments
from jaxeos.models.family import Equation
from jaxeos.models.ideal_gas import R
from jaxeos.models.model import Model, prepared
from jaxeos.numerics.descent import Assessment, descend
from jaxeos.numerics.grid import Fields, Problem, solve_grid
from jaxeos.numerics.linear import solve_downhill
from jaxeos.numerics.newton import choose, shortened
from jaxeos.numerics.status import verdict
from jaxeos.properties import helmholtz
from jaxeos.properties.density import find_log_odds
from jaxeos.properties.helmholtz import Phase
from jaxeos.results import Result, Values, result

MAX_ITERATIONS = 80
LAST_STEP, FLAT_GRADIENT = 1e-5, 1e-10
# The rounding error of a chemical potential over RT, which grows toward the pole.
ROUNDING = 1e-13
# A distance, over RT, must be below this to count as a new phase.
THRESHOLD = -1e-10
# Among many components, most pure liquids turn at once into the liquid already tried.
# Only those that keep this share through their first substitution are followed.
FEW_COMPONENTS, LEAST_SHARE = 3, 0.3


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
    """Test one phase at T and density, or at T and P on its root of lowest Gibbs energy."""
    fluid = prepared(model, fluid_of)
    name, value = arguments.exactly_one(P=P, rho=rho)
    points, shape = arguments.grid(len(model.components), "z", z, T=T, **{name: value})
    fields = solve_grid(_Stability(), fluid, points, shape)
    return Stability(stable=fields["distance"] == 0, **fields)


class Plane(NamedTuple):
    """The tangent plane: pressure over RT, and ln(fugacity / (z RT)) for each component."""

    T: Array
    z: Array
    pressure: Array
    potentials: Array

    def phase(self, equation: Equation, trial: Array) -> Phase:
        """A trial is the logarithm of each component's density in the free volume, over z."""
        amounts = self.z * jnp.exp(trial)
        return helmholtz.unpacked(equation, self.T, amounts, amounts.sum())

    def excess(self, equation: Equation, trial: Array) -> tuple[Array, Array]:
        """A trial's molar distance above the plane, and its chemical potentials'."""
        phase = self.phase(equation, trial)
        Z, residual = helmholtz.potentials(equation, *phase[:3])
        gaps = trial - jnp.log1p(phase.odds) + residual - self.potentials
        return phase.x @ gaps - Z + self.pressure / phase.rho, gaps


class Finding(NamedTuple):
    """The lowest trial, any other below the plane on the far side, and whether all came to rest."""

    trial: Array
    distance: Array
    opposite: Array
    settled: Array

    @property
    def is_unstable(self) -> Array:
        return self.distance < 0


def plane_of(equation: Equation, phase: Phase, z: Array, log_shares: ArrayLike, P: Array) -> Plane:
    """The plane of a phase whose amounts are z exp(log_shares)."""
    residual = helmholtz.potentials(equation, *phase[:3])[1]
    ideal = log_shares + jnp.log(phase.rho / phase.amounts.sum())
    return Plane(phase.T, z, P / (R * phase.T), ideal + residual)


def probe(fluid: Fluid, plane: Plane, threshold: ArrayLike, active: ArrayLike) -> Finding:
    """Descend from a vapour, from Raoult's liquid, and from each component as a liquid."""
    equation, count = fluid.equation, len(plane.z)

    def next_trial(state: tuple[Array, Finding]) -> tuple[Array, Finding]:
        index, best = state
        start, possible = _start(fluid, plane, index)
        wanted = active & possible
        trial, last = descend(
            lambda trial: _assess(equation, plane, trial), start, MAX_ITERATIONS, wanted
        )
        phase = plane.phase(equation, trial)
        distance = last.energy / phase.rho
        below = wanted & (distance < threshold - last.noise / phase.rho)
        lower, trial = below & (distance < best.distance), trial + last.step
        across = below & ((phase.x - plane.z) @ (plane.phase(equation, best.trial).x - plane.z) < 0)
        opposite = jnp.where(across, jnp.where(lower, best.trial, trial), best.opposite)
        settled = best.settled & (last.converged | ~wanted)
        trial, distance = choose(lower, (trial, distance), best[:2])
        return index + 1, Finding(trial, distance, opposite, settled)

    nothing = jnp.full(count, jnp.nan)
    start = jnp.array(0), Finding(nothing, jnp.zeros(()), nothing, jnp.array(True))
    return lax.while_loop(lambda state: active & (state[0] < count + 2), next_trial, start)[1]


def _start(fluid: Fluid, plane: Plane, index: Array) -> tuple[Array, Array]:
    equation, T, z = fluid.equation, plane.T, plane.z
    alone = jnp.arange(len(z)) == index - 2
    raoult = jnp.exp(plane.potentials - fluid.curves.log_pressure(T, estimates.ROUGH_TERMS))
    x = jnp.where(index < 2, z * raoult / (z @ raoult), alone)
    # One successive substitution brings in the other components, and the model's own activities.
    odds = jnp.exp(estimates.liquid_log_odds(fluid, T, x))
    residual = helmholtz.potentials(equation, *helmholtz.packed(equation, T, x, odds)[:3])[1]
    log_ratios = plane.potentials - jnp.where(index == 0, 0, residual)
    amounts = z * jnp.exp(log_ratios)
    liquid = jnp.exp(estimates.liquid_log_odds(fluid, T, amounts))
    limit = equation.max_density(T, amounts)
    vapor = jnp.minimum(
        amounts.sum() / limit, estimates.DENSEST_VAPOR * estimates.critical_odds(fluid, amounts)
    )
    size = jnp.log(jnp.where(index == 0, vapor, liquid) * limit / amounts.sum())
    persists = amounts @ alone > amounts.sum() * (LEAST_SHARE if len(z) > FEW_COMPONENTS else 0)
    return log_ratios + size, (index < 2) | persists


def _assess(equation: Equation, plane: Plane, trial: Array) -> Assessment:
    phase = plane.phase(equation, trial)
    distance, gaps = plane.excess(equation, trial)
    growth = solve_downhill(helmholtz.stiffness(equation, *phase[:3]), -gaps)

    def crowding(growth: Array) -> Array:
        grown = phase.amounts * (1 + growth)
        packing = (
            phase.rho * grown.sum() / phase.amounts.sum() / equation.max_density(phase.T, grown)
        )
        return (1 + phase.odds) * packing

    step = growth + jax.jvp(crowding, (jnp.zeros_like(growth),), (growth,))[1]
    noise = ROUNDING * (1 + phase.odds)
    converged = (jnp.abs(step).max() < LAST_STEP) | (jnp.abs(gaps).max() < FLAT_GRADIENT + noise)
    # The scarcer a component is in the trial's volume, the more linear its equation.
    reach = 0.7 - 0.5 * jnp.log(jnp.clip(4 * phase.x * phase.odds, 1e-30, 1))
    step = jnp.where(converged & (jnp.abs(step).max() > LAST_STEP), 0, shortened(step, reach))
    return Assessment(phase.rho * distance, phase.rho * noise, step, converged)


@dataclasses.dataclass(frozen=True)
class _Stability(Problem):
    """The unknowns are the lowest trial, and the log odds of the phase under test."""

    def search(self, shared: Fluid, point: Fields) -> tuple[Array, Array]:
        equation, T, z = shared.equation, point["T"], composition(point)
        limit = equation.max_density(T, z)
        if "P" in point:
            log_odds = find_log_odds(equation, T, point["P"], z, "stable")
        else:
            log_odds = jnp.log(point["rho"] / (limit - point["rho"]))
        exists = jnp.isfinite(log_odds)
        finding = probe(shared, self._plane(equation, point, log_odds), THRESHOLD, exists)
        trial = jnp.where(finding.is_unstable, finding.trial, log_odds + jnp.log(limit))
        return jnp.append(trial, log_odds), verdict(
            exists & (finding.settled | finding.is_unstable)
        )

    def residual(self, unknowns: Array, shared: Fluid, point: Fields) -> Array:
        equation, log_odds = shared.equation, unknowns[-1]
        gaps = self._plane(equation, point, log_odds).excess(equation, unknowns[:-1])[1]
        feed = self._feed(equation, point, log_odds)
        given = (
            helmholtz.pressure(equation, *feed[:3]) / point["P"]
            if "P" in point
            else feed.rho / point["rho"]
        )
        return jnp.append(gaps, given - 1)

    def report(self, unknowns: Array, shared: Fluid, point: Fields) -> Fields:
        equation, plane = shared.equation, self._plane(shared.equation, point, unknowns[-1])
        distance = plane.excess(equation, unknowns[:-1])[0]
        return {
            "T": plane.T,
            "P": point.get("P", plane.pressure * R * plane.T),
            "distance": jnp.where(distance < THRESHOLD, distance, 0),
            "trial": plane.phase(equation, unknowns[:-1]).x,
        }

    def _feed(self, equation: Equation, point: Fields, log_odds: Array) -> Phase:
        return helmholtz.packed(equation, point["T"], composition(point), jnp.exp(log_odds))

    def _plane(self, equation: Equation, point: Fields, log_odds: Array) -> Plane:
        feed = self._feed(equation, point, log_odds)
        P = point["P"] if "P" in point else helmholtz.pressure(equation, *feed[:3])
        return plane_of(equation, feed, feed.amounts, 0, P)
