"""The compiled pieces of a curve on which three phases coexist.

A point is a `Trio` as a vector. For a binary its equations leave one degree of freedom. For a given
feed they do too, since the first two phases then make up the feed, and the third is only a trace.
"""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.diagrams.tracing import nodes
from jaxeos.diagrams.tracing.nodes import HOLD_P, HOLD_T, TURN, ExactPoint, across_plane
from jaxeos.equilibrium import coexistence, critical
from jaxeos.equilibrium.boundary import route
from jaxeos.equilibrium.boundary.route import LOG_T
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.equilibrium.specification import composition
from jaxeos.numerics import continuation
from jaxeos.numerics.continuation import Knot
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.status import Status
from jaxeos.numerics.unknowns import as_vector
from jaxeos.properties import helmholtz
from jaxeos.properties.helmholtz import Phase

LOG_P = -1
FIELDS = ("T", "P", "compositions", "rho")
# Each pair of the three phases, as a difference.
PAIRS = np.array([[1.0, -1, 0], [1, 0, -1], [0, 1, -1]])
GREATEST_DRIFT = 0.5
# A trial's usual size, and ln P's, from which lengths are counted: e⁷ mol/m³ and e¹⁵ Pa.
USUAL_TRIAL, USUAL_LOG_P = 7.0, 15.0


class Trio(NamedTuple):
    log_ratio: Array  # Of the second phase's moles to the first's. It is empty without a feed.
    trials: Array  # Each phase, as a trial of `plane`.
    log_T: Array
    log_P: Array

    @classmethod
    def of(cls, point: Any, count: int) -> "Trio":
        """From vectors on the last axis."""
        start = LOG_T - 3 * count
        trials = point[..., start:LOG_T].reshape(*point.shape[:-1], 3, count)
        return cls(point[..., :start], trials, point[..., LOG_T], point[..., LOG_P])

    def states(self, fluid: Fluid, z: Array) -> list[Phase]:
        T, each = jnp.exp(self.log_T), z * jnp.exp(self.trials)
        return [helmholtz.unpacked(fluid.equation, T, amounts, amounts.sum()) for amounts in each]

    def odds(self, fluid: Fluid, z: Array) -> Array:
        return jnp.stack([phase.odds for phase in self.states(fluid, z)])

    def log_ratios(self, z: Array) -> Array:
        """Of each phase's mole fractions to z."""
        return self.trials - jnp.log(jnp.exp(self.trials) @ z)[:, None]

    def imbalance(self, fluid: Fluid, z: Array) -> Array:
        log_K, P = jnp.diff(self.log_ratios(z), axis=0), jnp.exp(self.log_P)
        return as_vector(coexistence.imbalance(fluid.equation, self.states(fluid, z), log_K, P))


def trials_of(point: Any, count: int) -> Any:
    return Trio.of(point, count).trials


def _equations(fluid: Fluid, z: Array, point: Array) -> Array:
    trio = Trio.of(point, len(z))
    if not trio.log_ratio.size:
        return trio.imbalance(fluid, z)
    first, second, _ = trio.log_ratios(z)
    material_balance = jnp.diff(jnp.log(jnp.exp(first) + jnp.exp(second + trio.log_ratio)))
    return jnp.append(trio.imbalance(fluid, z), material_balance)


def _scale(z: Array, point: Array) -> Array:
    """What counts as a long way. Far from its usual size, an unknown acts nearly linearly."""
    trio = Trio.of(point, len(z))
    scale = Trio(
        log_ratio=1 + 0.1 * jnp.abs(trio.log_ratio),
        trials=(1 + 0.3 * jnp.abs(trio.trials - USUAL_TRIAL)) * len(z) ** 0.5,
        log_T=jnp.array(0.25),
        log_P=1 + 0.3 * jnp.abs(trio.log_P - USUAL_LOG_P),
    )
    return as_vector(scale)


def _closest(point: Array, count: int) -> Array:
    """The line of `PAIRS` whose phases are most alike."""
    return (jnp.arange(3) == jnp.abs(PAIRS @ trials_of(point, count)).max(1).argmin()) @ PAIRS


def _least_separation(point: Array, count: int) -> Array:
    return jnp.abs(PAIRS @ trials_of(point, count)).max(1).min()


def _tolerance(z: Array, point: Array, usual: Array | float = coexistence.STEP_TOLERANCE) -> Array:
    pair, trials = _closest(point, len(z)), trials_of(point, len(z))
    amounts = z * jnp.exp(jnp.abs(pair) @ trials / 2)
    # Toward a tricritical point the third phase is alike too, and rounding tells more.
    widest = (jnp.square(PAIRS @ trials) @ amounts).max() / amounts.sum()
    return coexistence.step_tolerance(pair @ trials, amounts, usual) / jnp.clip(widest, 0.01, 1)


def _describe(fluid: Fluid, z: Array, point: Array) -> Fields:
    """For users, the least packed phase comes first. The rest is for `curves.examined`."""
    trio = Trio.of(point, len(z))
    states, odds = trio.states(fluid, z), trio.odds(fluid, z)
    order = helmholtz.ranks(odds) == jnp.arange(3)[:, None]
    compositions, trials = order @ jnp.stack([phase.x for phase in states]), order @ trio.trials
    return {
        "T": jnp.exp(trio.log_T),
        "P": jnp.exp(trio.log_P),
        "compositions": compositions,
        "rho": order @ jnp.stack([phase.rho for phase in states]),
        "x": compositions[0],
        "log_odds": jnp.log(odds.min()),
        "contrast": trials[1] - trials[0],
        "trace": helmholtz.ranks(odds)[2].astype(jnp.int32),  # Where the third phase has gone.
        "point": point,
    }


def _is_genuine(fluid: Fluid, z: Array, point: Array) -> Array:
    states = Trio.of(point, len(z)).states(fluid, z)
    return jnp.stack([helmholtz.is_locally_stable(fluid.equation, phase) for phase in states]).all()


def from_phases(fluid: Fluid, state: Fields) -> Fields:
    """The trials of some phases, given as `compositions` and `rho`."""
    x, z = state["compositions"], composition(state)
    free = 1 / state["rho"] - 1 / jax.vmap(fluid.equation.max_density, (None, 0))(state["T"], x)
    return {"trials": jnp.log(jnp.where(z > 0, jnp.maximum(x, 1e-300) / z, 1) / free[:, None])}


def step(fluid: Fluid, task: Fields) -> Fields:
    """It never more than halves the contrast of two phases, which vanishes at a critical end."""
    z, start = composition(task), Knot(task["point"], task["tangent"])
    pair, size = _closest(start.point, len(z)), _scale(z, start.point)

    def contrast_of(point: Array) -> Array:
        return pair @ trials_of(point, len(z))

    contrast, rate = map(contrast_of, start)
    apart = coexistence.separation(contrast)
    # There a plane of nearly constant contrast keeps the corrector off the trivial root.
    tilt = jax.grad(lambda point: contrast_of(point) @ rate)(start.point) / (2 * apart) ** 2
    node, accepted, following = continuation.advance(
        lambda point: _equations(fluid, z, point),
        start,
        jnp.minimum(task["step"], 0.5 * apart / coexistence.separation(rate)),
        start.tangent / size**2 + jnp.where(apart < route.LEAP_SEPARATION, tilt, 0),
        scale=size,
        turn=TURN,
        tolerance=lambda point: _tolerance(
            z, point, route.CORRECTOR_TOLERANCE * jnp.minimum(apart, 1)
        ),
    )
    closest = _least_separation(node.point, len(z))
    accepted &= closest > coexistence.LEAST_CONTRAST
    return nodes.step_fields(start, node, accepted, following, lambda point: _scale(z, point)) | {
        "P": jnp.exp(node.point[LOG_P]),
        "odds": Trio.of(node.point, len(z)).odds(fluid, z).max(),
        "genuine": _is_genuine(fluid, z, node.point),
        "separation": closest,
        "closing": closest < apart,
    }


@dataclasses.dataclass(frozen=True)
class TrioNode(ExactPoint):
    """At the task's T or P if it holds one, and else in its plane."""

    def scale(self, z: Array, point: Array) -> Array:
        return _scale(z, point)

    def tolerance(self, z: Array, unknowns: Array) -> Array:
        return _tolerance(z, unknowns) * _scale(z, unknowns)

    def is_distinct(self, z: Array, unknowns: Array) -> Array:
        return _least_separation(unknowns, len(z)) > coexistence.LEAST_CONTRAST

    def residual(self, unknowns: Array, shared: Fluid, point: Fields) -> Array:
        given = jnp.where(point["hold"] == HOLD_T, unknowns[LOG_T], unknowns[LOG_P])
        held = jnp.where(
            point["hold"] <= HOLD_P, given - jnp.log(point["target"]), across_plane(point, unknowns)
        )
        return jnp.append(_equations(shared, composition(point), unknowns), held)

    def report(self, unknowns: Array, shared: Fluid, point: Fields) -> Fields:
        z = composition(point)
        fields = _describe(shared, z, unknowns)
        for name, hold in (("T", HOLD_T), ("P", HOLD_P)):
            fields[name] = jnp.where(point["hold"] == hold, point["target"], fields[name])
        return fields | {"genuine": _is_genuine(shared, z, unknowns)}


@dataclasses.dataclass(frozen=True)
class TrioPoint(TrioNode):
    """As users ask for one: the guess is from the traced line, or NaN if that has no such point."""

    def is_valid(self, point: Fields) -> Array:
        return (point["target"] > 0) & (point["target"] < jnp.inf)

    def search(self, shared: Fluid, point: Fields) -> tuple[Array, Array]:
        unknowns, status = super().search(shared, point)
        stayed = (
            jnp.abs(unknowns - point["guess"]) < GREATEST_DRIFT * _scale(point["z"], unknowns)
        ).all()
        status = jnp.where(
            stayed & _is_genuine(shared, composition(point), unknowns),
            status,
            Status.NOT_CONVERGED.value,
        )
        return unknowns, jnp.where(jnp.isnan(point["guess"][0]), Status.NO_SOLUTION.value, status)


@dataclasses.dataclass(frozen=True)
class EndPoint(TrioNode):
    """A binary's critical phase beside another. Its point has the critical mode in third place."""

    def tolerance(self, z: Array, unknowns: Array) -> Array:
        return critical.TOLERANCE * _scale(z, unknowns)

    def is_distinct(self, z: Array, unknowns: Array) -> Array:
        other, own, _ = trials_of(unknowns, 2)
        return coexistence.separation(own - other) > 10 * coexistence.LEAST_CONTRAST

    def residual(self, unknowns: Array, shared: Fluid, point: Fields) -> Array:
        trio, z = Trio.of(unknowns, 2), composition(point)
        other, own, mode = trio.trials
        conditions = critical.conditions(shared.equation, self._own(unknowns, shared, z), mode)
        return jnp.append(
            conditions, trio._replace(trials=jnp.stack([other, own])).imbalance(shared, z)
        )

    def report(self, unknowns: Array, shared: Fluid, point: Fields) -> Fields:
        (other, own, mode), z = trials_of(unknowns, 2), composition(point)
        trials = jnp.stack([other, own, own])
        opening = helmholtz.in_free_volume(shared.equation, self._own(unknowns, shared, z), mode)
        fields = _describe(shared, z, jnp.append(trials, unknowns[LOG_T:]))
        return fields | {
            "genuine": jnp.array(True),
            "opening": opening / coexistence.separation(opening),
        }

    def _own(self, unknowns: Array, fluid: Fluid, z: Array) -> Phase:
        _, phase, _ = Trio.of(unknowns, 2).states(fluid, z)
        return phase._replace(amounts=phase.x)


def end_guess(fluid: Fluid, task: Fields) -> Fields:
    """For `EndPoint`, from a point at which two of the phases are nearly one."""
    point, z = task["point"], composition(task)
    pair, trials = _closest(point, 2), trials_of(point, 2)
    odds = Trio.of(point, 2).odds(fluid, z)
    own = jnp.abs(pair) @ trials / 2
    mode, amounts = pair @ (trials - jnp.log1p(odds)[:, None]), z * jnp.exp(own)
    mode *= jnp.sqrt(amounts.sum() / (amounts @ mode**2))
    return {"guess": jnp.concatenate([(pair == 0) @ trials, own, mode, point[LOG_T:]])}
