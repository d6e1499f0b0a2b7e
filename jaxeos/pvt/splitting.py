"""A plus fraction split by Whitson's (1983) gamma distribution, and cuts lumped together."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc

from jaxeos.pvt import correlations
from jaxeos.pvt.fractions import LIGHTEST_CUT, Carbons, Cut

# A plus fraction begins this far below the usual molar mass of its first carbon number, in kg/mol.
BELOW_FIRST = 0.002
FAR_TAIL = 200.0  # In units of the distribution's scale: beyond every boundary.


def split(plus: Cut, first: int, count: int, shape: float) -> list[Cut]:
    """Into cuts of equal mass, which together have its molar mass and its gravity."""
    if first < LIGHTEST_CUT:
        raise ValueError(f"{plus.name} is too light a plus fraction: begin it at C{LIGHTEST_CUT}.")
    least = correlations.usual_molar_mass(first) - BELOW_FIRST
    if plus.molar_mass <= least:
        raise ValueError(
            f"The molar mass of {plus.name} is {plus.molar_mass:g} kg/mol, but even its lightest "
            f"part has {least:g}."
        )
    if count == 1:
        return [plus]
    scale = (plus.molar_mass - least) / shape

    def mass_share(reduced: float) -> float:
        lighter = least * gammainc(shape, reduced) + shape * scale * gammainc(shape + 1, reduced)
        return float(lighter / plus.molar_mass)

    inner = [
        brentq(lambda at, share: mass_share(at) - share, 0, FAR_TAIL, (part / count,), xtol=1e-14)
        for part in range(1, count)
    ]
    moles = np.diff(gammainc(shape, [0, *inner, np.inf]))
    masses = plus.molar_mass / (count * moles)

    def gravities(factor: float) -> np.ndarray:
        return np.array([correlations.gravity_in_series(M, factor) for M in masses])

    factor = brentq(lambda factor: 1 / np.mean(1 / gravities(factor)) - plus.gravity, 0, 1)
    each = zip(plus.amount * moles, masses, gravities(factor), strict=True)
    return [Cut(f"C{first}P{at}", *map(float, own)) for at, own in enumerate(each, 1)]


def lump(cuts: Sequence[Cut], count: int) -> list[Cut]:
    """Neighbours together, in at most this many groups of about equal mass."""
    if len(cuts) <= count:
        return list(cuts)
    masses = np.array([own.amount * own.molar_mass for own in cuts])
    middles = (masses.cumsum() - masses / 2) / (masses.sum() or 1)
    groups = np.minimum(middles * count, count - 1).astype(int)
    runs = itertools.groupby(zip(groups, cuts, strict=True), lambda pair: pair[0])
    return [_merged([cut for _, cut in run]) for _, run in runs]


def _merged(cuts: list[Cut]) -> Cut:
    """Masses and volumes add."""
    if len(cuts) == 1:
        return cuts[0]
    amounts, molar_masses, gravities = np.array([own[1:] for own in cuts]).T
    weights = amounts if amounts.any() else np.ones(len(cuts))
    masses = weights * molar_masses
    first, last = Carbons.of(cuts[0].name), Carbons.of(cuts[-1].name)
    name = f"C{first.first}-C{last.last}" if first and last else f"{cuts[0].name}-{cuts[-1].name}"
    gravity = masses.sum() / (masses / gravities).sum()
    return Cut(name, amounts.sum(), masses.sum() / weights.sum(), gravity)
