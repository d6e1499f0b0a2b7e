"""Every azeotrope of up to three components, from the dew points of a lattice of vapours.

A vapour and its first drop are a guess for a homogeneous one. Where the drop changes abruptly
between neighbours, their drops together are a guess for a heterogeneous one.
"""

import functools
import itertools
import math
from typing import Any

import numpy as np
from jax.typing import ArrayLike

from jaxeos.diagrams.tracing import curves
from jaxeos.diagrams.tracing.host import on_host
from jaxeos.equilibrium.azeotrope import MOST_LIQUIDS, Azeotrope
from jaxeos.equilibrium.dew import dew_point
from jaxeos.equilibrium.pure.curves import fluid_of
from jaxeos.kernels.pointwise import MEMBER
from jaxeos.kernels.tracing import array_module, is_traced
from jaxeos.models import arguments, validity
from jaxeos.models.model import Model
from jaxeos.models.points import points_of, warn_of_conditions
from jaxeos.models.preparation import prepared
from jaxeos.models.record import check_model, count_of
from jaxeos.numerics.grid import Fields, broadcast, nan_unless, solve_grid
from jaxeos.numerics.status import Status
from jaxeos.results import Result, Values, result

# The lattice's steps along a side, for two components and for three.
DIVISIONS = {2: 48, 3: 18}
# In steps: how near an edge the outermost vapours lie. Amounts grow as this power of the steps,
# since a scarce component matters by its logarithm.
MARGIN, CROWDING = 0.05, 2
# Drops that differ this many times as much as their vapours, in the logarithm, may be two liquids.
ABRUPT = 2.0
LEAST_SHARE = 1e-4  # Of a guessed liquid, so that none starts absent.
SAME_AZEOTROPE = 1e-5  # In mole fraction.
PLACES_FOR_EACH_SUBSET = 2


@result
class Azeotropes(Result):
    """The last axis of `T`, `P` and `status` runs over the azeotropes, the most volatile first.

    `x` is the composition of the whole liquid, and `y` that of the vapour, which is the same.
    A heterogeneous one has `n_liquids` above 1: `liquids` has their compositions, the least packed
    first, and `fractions` their shares. A place that is not needed is `NO_SOLUTION`.
    """

    T: Values
    P: Values
    x: Values
    y: Values
    n_liquids: Values
    fractions: Values
    liquids: Values
    status: Values

    @property
    def heterogeneous(self) -> Values:
        return self.n_liquids > 1

    def __len__(self) -> int:
        return len(self.status)


def azeotropes(
    model: Model, *, T: ArrayLike | None = None, P: ArrayLike | None = None
) -> Azeotropes:
    """The stable azeotropes of every two and every three of the components.

    Args:
        model: Any model of a mixture.
        T: Temperature in K.
        P: In place of `T`, pressure in Pa.

    Returns:
        As many as there are; over a grid, as many places as any point needs. Under `jit` and
        `vmap` there are two places for each subset of the components.

    Examples:
        >>> found = jx.azeotropes(jx.model("pr", ["CO2", "ethane"], kij=0.13), T=250)
        >>> found.x.round(2).tolist(), found.heterogeneous.tolist()
        ([[0.67, 0.33]], [False])
    """
    check_model(model)
    if (count := count_of(model)) < 2:
        raise ValueError("An azeotrope needs a model of two or more components.")
    name, value = arguments.exactly_one(T=T, P=P)
    points, shape = points_of(model, "z", np.ones(count), **{name: value})
    search = functools.partial(_search, name)
    guesses = on_host(search, _blank(count), model, points, shape)
    verdicts = guesses.pop("status")
    if not is_traced(verdicts):
        needed = (verdicts != Status.NO_SOLUTION).sum(-1).max(initial=0)
        kept = (*[np.s_[:]] * len(shape), np.s_[:needed])
        guesses, verdicts = curves.take(guesses, kept), verdicts[kept]
    held = {key: own[..., None] for key, own in points.items() if key in (name, MEMBER)}
    held = broadcast({}, held | {"status": verdicts})[0]
    is_found = held.pop("status") == Status.OK.value
    fluid = prepared(model, fluid_of)
    found = solve_grid(Azeotrope(), fluid, guesses | nan_unless(is_found, held), verdicts.shape)
    warn_of_conditions(model[..., None] if model.shape else model, found["T"], found["P"])
    xp = array_module(found)
    return Azeotropes(
        **{key: found[key] for key in ("T", "P", "fractions", "liquids")},
        x=found["z"],
        y=found["z"],
        n_liquids=xp.where(is_found, found["n_liquids"], 0),
        status=xp.where(is_found, found["status"], verdicts),
    )


def _blank(count: int) -> Fields:
    """The places for one point's guesses."""
    places = PLACES_FOR_EACH_SUBSET * (math.comb(count, 2) + math.comb(count, 3))
    liquids = min(count, MOST_LIQUIDS)
    shapes = {"z": (count,), "K": (liquids, count), "rho": (liquids + 1,)}
    shapes |= {"fractions": (liquids,), "guess_T": (), "guess_P": ()}
    return {name: np.full((places, *shape), np.nan) for name, shape in shapes.items()} | {
        "n_liquids": np.ones(places, int),
        "status": np.full(places, Status.NO_SOLUTION, np.int32),
    }


def _search(name: str, model: Model, points: Fields) -> Fields:
    each = [_at(model, name, value) for value in points[name]]
    return {key: np.stack([own[key] for own in each]) for key in each[0]}


def _at(model: Model, name: str, value: float) -> Fields:
    """The azeotropes themselves, as guesses from which Newton's method has nowhere to go."""
    places = _blank(count_of(model))
    if not 0 < value < np.inf:
        places["status"][0] = Status.INVALID_INPUT
        return places
    guesses, is_doubtful = _guesses(model, name, value)
    shape = guesses["n_liquids"].shape
    held = {name: np.full(shape, value)}
    found = solve_grid(Azeotrope(), prepared(model, fluid_of), guesses | held, shape)
    found = curves.take(found, found["status"] == Status.OK)
    found = curves.take(found, np.argsort(found["T"] if name == "P" else -found["P"]))
    distinct: list[int] = []
    for at, z in enumerate(found["z"]):
        others = found["z"][distinct]
        is_same = (np.abs(others - z) < SAME_AZEOTROPE) & ((others > 0) == (z > 0))
        distinct += [] if is_same.all(1).any() else [at]
    if len(distinct) > len(places["status"]):
        raise RuntimeError(f"There are {len(distinct)} azeotropes, more than there is room for.")
    if is_doubtful:
        message = f"At {name} = {value:g}, some dew points failed, so an azeotrope may be missed."
        validity.warn(message, RuntimeWarning)
    found |= {"guess_T": found["T"], "guess_P": found["P"]}
    for key, own in places.items():
        own[: len(distinct)] = found[key][distinct]
    return places


def _guesses(model: Model, name: str, value: Any) -> tuple[Fields, bool]:
    """And whether a dew point was left undecided."""
    vapors, groups = _lattices(count_of(model))
    dew = dew_point(model, vapors, **{name: value})
    log_x, log_y = (np.log(np.where(vapors > 0, own, 1)) for own in (dew.x, vapors))
    counts = 1 + (np.diff(groups) != 0).sum(1)
    is_wanted = dew.ok[groups].all(1)
    for one, other in itertools.combinations(groups.T, 2):
        drops, gases = (np.abs(logs[one] - logs[other]).max(1) for logs in (log_x, log_y))
        is_wanted &= (one == other) | (drops > ABRUPT * gases)
    groups, first, counts = groups[is_wanted], groups[is_wanted, 0], counts[is_wanted]
    # Each drop as it is, beside the first one's vapour.
    K = dew.K[groups] * np.exp(log_y[first, None] - log_y[groups])
    return {
        "z": vapors[first],
        "K": K,
        "rho": np.column_stack([dew.rho_vapor[first], dew.rho_liquid[groups]]),
        "guess_T": dew.T[first],
        "guess_P": dew.P[first],
        "n_liquids": counts,
        "fractions": _lever_rule(dew.x[groups], counts, vapors[first]),
    }, bool((dew.status == Status.NOT_CONVERGED).any())


def _lever_rule(drops: np.ndarray, counts: np.ndarray, vapor: np.ndarray) -> np.ndarray:
    """The shares in which each group's first drops come nearest to making up its vapour."""
    is_used = np.arange(drops.shape[1]) < counts[:, None]
    shares = (vapor[:, None] @ np.linalg.pinv(drops * is_used[..., None]))[:, 0]
    shares = np.maximum(shares, LEAST_SHARE) * is_used
    return shares / shares.sum(1, keepdims=True)


@functools.cache
def _lattices(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Vapours over every subset, and each group of mutual neighbours, padded with its last."""
    vapors: list[np.ndarray] = []
    groups: list[list[int]] = []
    width = min(count, MOST_LIQUIDS)
    for size in DIVISIONS:
        amounts, cliques = _lattice(size)
        for subset in itertools.combinations(range(count), size):
            padded = (own + own[-1:] * (width - len(own)) for own in cliques)
            groups += [[len(vapors) + node for node in own] for own in padded]
            vapors += list(amounts @ np.eye(count)[list(subset)])
    return np.array(vapors), np.array(groups)


def _lattice(size: int) -> tuple[np.ndarray, list[list[int]]]:
    steps = itertools.product(range(DIVISIONS[size] + 1), repeat=size)
    nodes = np.array([own for own in steps if sum(own) == DIVISIONS[size]])
    follows = np.triu(np.abs(nodes[:, None] - nodes).sum(2) == 2)
    edges = np.argwhere(follows).tolist()
    cells = [[*edge, int(last)] for edge in edges for last in np.flatnonzero(follows[edge].all(0))]
    amounts = (nodes + MARGIN) ** CROWDING
    singles = [[node] for node in range(len(nodes))]
    return amounts / amounts.sum(1, keepdims=True), singles + edges + cells
