"""The compiled pieces of a curve on which three phases coexist.

A point is (each phase as a trial of `plane`, ln T, ln P). For a binary that leaves one degree of
freedom. For a given feed it begins with the log odds of the second phase's moles against the
first's, which together make up the feed, and the third is only a trace.
"""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.diagrams.nodes import HOLD_P, HOLD_T, TURN, ExactPoint, across_plane
from jaxeos.equilibrium import coexistence, critical
from jaxeos.equilibrium.boundary import route
from jaxeos.equilibrium.boundary.route import LOG_T
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.equilibrium.specification import composition
from jaxeos.models.ideal_gas import R
from jaxeos.numerics import continuation
from jaxeos.numerics.continuation import Node
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.status import Status
from jaxeos.properties import helmholtz
from jaxeos.properties.helmholtz import Phase

LOG_P = -1
FIELDS = ("T", "P", "compositions", "rho")
# Each pair of the three phases, as a difference.
PAIRS = np.array([[1.0, -1, 0], [1, 0, -1], [0, 1, -1]])
GREATEST_DRIFT = 0.5


def trials_of(point: Any, count: int) -> Any:
    return point[..., LOG_T - 3 * count : LOG_T].reshape(*point.shape[:-1], 3, count)


def _phases(fluid: Fluid, z: Array, trials: Array, T: Array) -> Phase:
    amounts = z * jnp.exp(trials)
    return jax.vmap(helmholtz.unpacked, (None, None, 0, 0))(
        fluid.equation, T, amounts, amounts.sum(1)
    )


def _mismatch(fluid: Fluid, z: Array, trials: Array, point: Array) -> Array:
    phases = _phases(fluid, z, trials, jnp.exp(point[LOG_T]))
    Z, residual = jax.vmap(helmholtz.potentials, (None, 0, 0, 0))(fluid.equation, *phases[:3])
    potentials = trials - jnp.log1p(phases.odds)[:, None] + residual
    return jnp.append(
        jnp.diff(potentials, axis=0), Z - jnp.exp(point[LOG_P]) / (phases.rho * R * phases.T)
    )


def _equations(fluid: Fluid, z: Array, point: Array) -> Array:
    trials = trials_of(point, len(z))
    mismatch = _mismatch(fluid, z, trials, point)
    if len(point) == trials.size + 2:
        return mismatch
    first, second = trials[:2] - jnp.log(jnp.exp(trials[:2]) @ z)[:, None]
    return jnp.append(mismatch, jnp.diff(jnp.log(jnp.exp(first) + jnp.exp(second + point[0]))))


def _scale(point: Array) -> Array:
    """What counts as a long way. A usual density is e⁷ mol/m³, and a usual pressure e¹⁵ Pa."""
    shares, count = len(point) % 3 == 0, (len(point) - 2) // 3
    trials = (1 + 0.3 * jnp.abs(trials_of(point, count).ravel() - 7)) * count**0.5
    conditions = jnp.stack([0.25, 1 + 0.3 * jnp.abs(point[LOG_P] - 15)])
    return jnp.concatenate([1 + 0.1 * jnp.abs(point[: int(shares)]), trials, conditions])


def _closest(point: Array, count: int) -> Array:
    """The line of `PAIRS` whose phases are most alike."""
    return (jnp.arange(3) == jnp.abs(PAIRS @ trials_of(point, count)).max(1).argmin()) @ PAIRS


def _tolerance(z: Array, point: Array, usual: Array | float = coexistence.STEP_TOLERANCE) -> Array:
    pair, trials = _closest(point, len(z)), trials_of(point, len(z))
    amounts = z * jnp.exp(jnp.abs(pair) @ trials / 2)
    # Toward a tricritical point the third phase is alike too, and rounding tells more.
    widest = (jnp.square(PAIRS @ trials) @ amounts).max() / amounts.sum()
    return coexistence.step_tolerance(pair @ trials, amounts, usual) / jnp.clip(widest, 0.01, 1)


def _describe(fluid: Fluid, z: Array, trials: Array, point: Array) -> Fields:
    """For users, the least packed phase comes first. The rest is for `curves.examined`."""
    T = jnp.exp(point[LOG_T])
    phases = _phases(fluid, z, trials, T)
    x, keys = phases.amounts / phases.amounts.sum(1, keepdims=True), phases.odds
    before = (keys < keys[:, None]) | ((keys == keys[:, None]) & np.tri(3, k=-1, dtype=bool))
    order = before.sum(1) == jnp.arange(3)[:, None]
    return {
        "T": T,
        "P": jnp.exp(point[LOG_P]),
        "compositions": order @ x,
        "rho": order @ phases.rho,
        "x": order[0] @ x,
        "log_odds": jnp.log(phases.odds.min()),
        "contrast": order[1] @ trials - order[0] @ trials,
        "point": point,
    }


def _is_genuine(fluid: Fluid, z: Array, point: Array) -> Array:
    phases = _phases(fluid, z, trials_of(point, len(z)), jnp.exp(point[LOG_T]))
    each = (jax.tree.map(lambda field, at=at: field[at], phases) for at in range(3))
    return jnp.stack([helmholtz.is_locally_stable(fluid.equation, phase) for phase in each]).all()


def from_phases(fluid: Fluid, state: Fields) -> Fields:
    """The trials of some phases, given as `compositions` and `rho`."""
    x, z = state["compositions"], composition(state)
    free = 1 / state["rho"] - 1 / jax.vmap(fluid.equation.max_density, (None, 0))(state["T"], x)
    return {"trials": jnp.log(jnp.where(z > 0, jnp.maximum(x, 1e-300) / z, 1) / free[:, None])}


def step(fluid: Fluid, task: Fields) -> Fields:
    """It never more than halves the contrast of two phases, which vanishes at a critical end."""
    z, start, size = composition(task), Node(task["point"], task["tangent"]), _scale(task["point"])
    pair = _closest(start.point, len(z))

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
    trials = trials_of(node.point, len(z))
    closest = coexistence.separation(_closest(node.point, len(z)) @ trials)
    return node._asdict() | {
        "accepted": accepted & (closest > coexistence.LEAST_CONTRAST),
        "step": jnp.minimum(following, route.LONGEST_STEP),
        "span": continuation.length(node.point - start.point, size),
        "scale": _scale(node.point),
        "P": jnp.exp(node.point[LOG_P]),
        "odds": _phases(fluid, z, trials, jnp.exp(node.point[LOG_T])).odds.max(),
        "crosses": jnp.array(False),
        "genuine": _is_genuine(fluid, z, node.point),
        "separation": closest,
        "closing": closest < apart,
    }


@dataclasses.dataclass(frozen=True)
class TrioNode(ExactPoint):
    """At the task's T or P if it holds one, and else in its plane."""

    def scale(self, point: Array) -> Array:
        return _scale(point)

    def tolerance(self, z: Array, unknowns: Array) -> Array:
        return _tolerance(z, unknowns) * _scale(unknowns)

    def is_distinct(self, z: Array, unknowns: Array) -> Array:
        contrast = _closest(unknowns, len(z)) @ trials_of(unknowns, len(z))
        return coexistence.separation(contrast) > coexistence.LEAST_CONTRAST

    def residual(self, unknowns: Array, shared: Fluid, point: Fields) -> Array:
        given = jnp.where(point["hold"] == HOLD_T, unknowns[LOG_T], unknowns[LOG_P])
        held = jnp.where(
            point["hold"] <= HOLD_P, given - jnp.log(point["target"]), across_plane(point, unknowns)
        )
        return jnp.append(_equations(shared, composition(point), unknowns), held)

    def report(self, unknowns: Array, shared: Fluid, point: Fields) -> Fields:
        z = composition(point)
        fields = _describe(shared, z, trials_of(unknowns, len(z)), unknowns)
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
        stayed = (jnp.abs(unknowns - point["guess"]) < GREATEST_DRIFT * _scale(unknowns)).all()
        status = jnp.where(
            stayed & _is_genuine(shared, composition(point), unknowns),
            status,
            Status.NOT_CONVERGED.value,
        )
        return unknowns, jnp.where(jnp.isnan(point["guess"][0]), Status.NO_SOLUTION.value, status)


@dataclasses.dataclass(frozen=True)
class EndPoint(ExactPoint):
    """A binary's critical phase beside another. Its point has the critical mode in third place."""

    def scale(self, point: Array) -> Array:
        return _scale(point)

    def tolerance(self, z: Array, unknowns: Array) -> Array:
        return critical.TOLERANCE * _scale(unknowns)

    def is_distinct(self, z: Array, unknowns: Array) -> Array:
        other, own, _ = trials_of(unknowns, 2)
        return coexistence.separation(own - other) > 10 * coexistence.LEAST_CONTRAST

    def residual(self, unknowns: Array, shared: Fluid, point: Fields) -> Array:
        parts, z = trials_of(unknowns, 2), composition(point)
        conditions = critical.conditions(shared.equation, self._own(unknowns, shared, z), parts[2])
        return jnp.append(conditions, _mismatch(shared, z, parts[:2], unknowns))

    def report(self, unknowns: Array, shared: Fluid, point: Fields) -> Fields:
        (other, own, mode), z = trials_of(unknowns, 2), composition(point)
        trials = jnp.stack([other, own, own])
        opening = helmholtz.in_free_volume(shared.equation, self._own(unknowns, shared, z), mode)
        fields = _describe(shared, z, trials, jnp.append(trials, unknowns[LOG_T:]))
        return fields | {
            "genuine": jnp.array(True),
            "opening": opening / coexistence.separation(opening),
        }

    def _own(self, unknowns: Array, fluid: Fluid, z: Array) -> Phase:
        amounts = z * jnp.exp(trials_of(unknowns, 2)[1])
        phase = helmholtz.unpacked(fluid.equation, jnp.exp(unknowns[LOG_T]), amounts, amounts.sum())
        return phase._replace(amounts=phase.x)


def end_guess(fluid: Fluid, task: Fields) -> Fields:
    """For `EndPoint`, from a point at which two of the phases are nearly one."""
    point, z = task["point"], composition(task)
    pair, trials = _closest(point, 2), trials_of(point, 2)
    phases = _phases(fluid, z, trials, jnp.exp(point[LOG_T]))
    own = jnp.abs(pair) @ trials / 2
    mode, amounts = pair @ (trials - jnp.log1p(phases.odds)[:, None]), z * jnp.exp(own)
    mode *= jnp.sqrt(amounts.sum() / (amounts @ mode**2))
    return {"guess": jnp.concatenate([(pair == 0) @ trials, own, mode, point[LOG_T:]])}
