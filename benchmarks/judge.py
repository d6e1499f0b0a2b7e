"""Whether a flash's answer is the stable state, told with none of the flash's searches.

The phases must add up to the feed, and be at its pressure with equal fugacities. No other density
of theirs, and no composition in a dense cloud of trials, may lie below their tangent plane. The
cloud's lowest trial near each component then goes on downhill by plain substitution.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax, xlogy

import jaxeos as jx

CLOUD, SUBSTITUTIONS = 1500, 10
LOG_ODDS = np.linspace(-12, 8, 41)
# Fine enough for a reference equation's false loops, and for what counts as a loop.
FINE_LOG_ODDS, CONCAVE = np.hstack([np.arange(-24, -4, 0.5), np.arange(-4, 2.6, 0.08), 9]), 1e-6
# Far below the triple point, PC-SAFT has a second liquid beyond these log odds, which is no state.
SPURIOUS = {"pc-saft": 1.5}
# Relative, in the balance of each component and in density; and over RT, in the rest.
BALANCE, SAME_DENSITY, SAME_FUGACITY, BELOW = 1e-9, 1e-6, 1e-6, -1e-7
ROUNDING = 2e-15  # Of a liquid's fraction, which `flash` gives as 1 less the vapour's.
ROUNDING_AT_POLE = 5e-14  # Float64's, times a compressibility factor of up to 200.
# A smaller mole fraction has lost digits to underflow.
LEAST_FRACTION = 1e-300
ABSENT = -1e9  # In place of the logarithm of no fugacity.


class Answer(NamedTuple):
    """With axes of conditions, feeds and phases. An absent phase repeats one that is present."""

    fractions: np.ndarray
    x: np.ndarray
    rho: np.ndarray

    @classmethod
    def of(cls, found: jx.Flash | jx.MultiphaseFlash) -> "Answer":
        if isinstance(found, jx.MultiphaseFlash):
            return cls(found.fractions, found.compositions, found.rho)
        return cls(
            np.stack([found.vapor_fraction, 1 - found.vapor_fraction], -1),
            np.stack([found.y, found.x], -2),
            np.stack([found.rho_vapor, found.rho_liquid], -1),
        )


def faults(
    model: jx.Model, T: np.ndarray, P: np.ndarray, z: np.ndarray, answer: Answer
) -> dict[str, np.ndarray]:
    """A mask for each kind of fault. `z` has a line of feeds for each T and P."""
    T, P = T[:, None, None], P[:, None, None]
    with np.errstate(all="ignore"):
        surplus = (answer.fractions[..., None] * answer.x).sum(2) - z
        is_balanced = np.abs(surplus) <= BALANCE * z + ROUNDING * answer.x.max(2)
        lnphi = _at_own_root(model, T, P, answer)
        richest = answer.x.argmax(2)[:, :, None]
        plane = np.take_along_axis(np.log(answer.x) + lnphi, richest, 2).clip(ABSENT)
        # Measured so, a mole fraction that underflows is right if it should.
        expected, actual = (
            np.maximum(logs, np.log(LEAST_FRACTION)) for logs in (plane - lnphi, np.log(answer.x))
        )
        # The rounding of a potential grows with its size, as for a polymer's.
        slack = SAME_FUGACITY * (1 + 1e-3 * np.abs(lnphi))
        blur = _blur(model, T, answer.x, answer.rho).max(2)
        slack += blur[..., None, None]
        return {
            "unbalanced": ~is_balanced.all(2) | (answer.fractions < 0).any(2),
            "no equilibrium": ~(np.abs(actual - expected) < slack).all((2, 3)),
            "a better density": _gain_by_density(model, T, P, answer).min(2) + blur < BELOW,
            "unstable": _least_distance(model, T, P, plane) + blur < BELOW,
        }


def _blur(model: jx.Model, T: np.ndarray, x: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """The rounding of a Gibbs energy. It counts only within 1e-6 of the greatest density."""
    return ROUNDING_AT_POLE / (1 - rho / np.asarray(model.max_density(T, x)))


def _at_own_root(model: jx.Model, T: np.ndarray, P: np.ndarray, answer: Answer) -> np.ndarray:
    """ln φ. A liquid's is exact only where P is given, and a middle root's only where ρ is."""
    own = jx.state(model, answer.x, T=T, rho=answer.rho)
    lnphi = np.where((np.abs(own.P / P - 1) < SAME_DENSITY)[..., None], own.lnphi, np.nan)
    for phase in ("liquid", "vapor"):
        root = jx.state(model, answer.x, T=T, P=P, phase=phase)
        is_own = np.abs(root.rho / answer.rho - 1) < SAME_DENSITY
        lnphi = np.where(is_own[..., None], root.lnphi, lnphi)
    return lnphi


def _gain_by_density(model: jx.Model, T: np.ndarray, P: np.ndarray, answer: Answer) -> np.ndarray:
    """Of each phase, along its isotherm. This reads nothing but αʳ."""
    is_reference = "greatest_delta" in model.parameters
    log_odds = FINE_LOG_ODDS if is_reference else LOG_ODDS.clip(max=SPURIOUS.get(model.name))
    T, P, x = T[..., None], P[..., None], answer.x[..., None, :]
    others = np.asarray(model.max_density(T, x)) / (1 + np.exp(-log_odds))
    rho = np.concatenate([answer.rho[..., None], others], -1)
    gas_constant = np.mean(model.parameters.get("gas_constant", jx.R))
    energy = np.asarray(model.alphar(T, rho, x)) + np.log(rho) + P / (rho * gas_constant * T)
    if is_reference:
        is_state = _are_outer(1 / others, energy[..., 1:])
        is_own_state = np.take_along_axis(
            is_state, (others < rho[..., :1]).sum(-1, keepdims=True), -1
        )
        is_own_state |= np.take_along_axis(
            is_state, (others < rho[..., :1]).sum(-1, keepdims=True) - 1, -1
        )
        energy[..., 1:][~is_state] = np.nan
        return np.where(is_own_state[..., 0], np.fmin.reduce(energy, -1) - energy[..., 0], -np.inf)
    return np.fmin.reduce(energy, -1) - energy[..., 0]


def _are_outer(v: np.ndarray, energy: np.ndarray) -> np.ndarray:
    """Whether each point of an isotherm comes before its first concave stretch, or after its last.

    That leaves out the false loops of a reference equation.
    """
    is_concave = np.diff(np.diff(energy) / np.diff(v)) > CONCAVE / v[..., 1:-1]
    is_concave = np.pad(is_concave, [(0, 0)] * (v.ndim - 1) + [(1, 1)])
    return (is_concave.cumsum(-1) <= 1) | (is_concave[..., ::-1].cumsum(-1)[..., ::-1] <= 1)


def _cloud(model: jx.Model, T: float) -> np.ndarray:
    """Shares of the volume, spread evenly and in their logarithms, over every face."""
    random, count = np.random.default_rng(0), len(model.components)
    shape = CLOUD // 3, count
    even, wide = random.exponential(size=shape), 10 ** random.uniform(-9, 0, shape)
    shares = np.vstack([even, wide, wide**0.3])
    shares *= random.random(shares.shape) > 1 - 2 / count  # Mostly two or three components.
    shares = np.vstack([np.eye(count), shares[shares.any(1)], even[: CLOUD // 6]])
    moles = shares * np.asarray(model.max_density(T, np.eye(count)))
    return moles / moles.sum(1, keepdims=True)


def _least_distance(model: jx.Model, T: np.ndarray, P: np.ndarray, plane: np.ndarray) -> np.ndarray:
    def gibbs_energy(x: np.ndarray, T: np.ndarray, P: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At its highest, within rounding; and ln φ."""
        found = jx.state(model, x, T=T, P=P)
        return (xlogy(x, x) + x * found.lnphi).sum(-1) + _blur(model, T, x, found.rho), found.lnphi

    cloud = _cloud(model, T.max())
    energies = gibbs_energy(cloud, T[:, 0], P[:, 0])[0]
    distances = np.nan_to_num(energies[:, None] - plane[:, :, 0] @ cloud.T, nan=np.inf)
    regions = [np.flatnonzero(cloud.argmax(1) == main) for main in range(cloud.shape[1])]
    starts = [cloud[region[distances[..., region].argmin(-1)]] for region in regions]
    x = np.stack([*starts, softmax(plane[:, :, 0], -1)], 2)
    least = distances.min(-1)
    for _ in range(SUBSTITUTIONS):
        energies, lnphi = gibbs_energy(x, T, P)
        least = np.fmin(least, np.fmin.reduce(energies - (x * plane).sum(-1), -1))
        x = softmax(plane - lnphi, -1)
    return least
