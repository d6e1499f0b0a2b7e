"""Three coexisting phases, found from two beside which a third would form."""

import numpy as np

from jaxeos.diagrams.tracing import curves, trios
from jaxeos.diagrams.tracing.nodes import across
from jaxeos.diagrams.tracing.tracer import Tracer
from jaxeos.equilibrium.boundary.route import LOG_ODDS, LOG_T
from jaxeos.kernels.tracing import constant
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.status import Status
from jaxeos.results import Result, Values, result

# The unknowns of a binary's `Trio`.
BINARY_SIZE = 8


@result
class ThreePhasePoint(Result):
    """`compositions` end in axes of phases and components, and `rho` in one of phases.

    The least packed phase comes first.
    """

    T: Values
    P: Values
    compositions: Values
    rho: Values
    status: Values


def trials_from(tracer: Tracer, T: np.ndarray, x: np.ndarray, rho: np.ndarray) -> np.ndarray:
    return tracer.each(trios.from_phases, T.shape, T=T, compositions=x, rho=rho)["trials"]


def guesses_beside(tracer: Tracer, points: Fields) -> np.ndarray:
    """Points of `trios`, from a boundary's known phase x, its new one, and the `third`."""
    T, contrasts = points["T"], points["point"][:, :LOG_ODDS]
    known = trials_from(tracer, T, points["x"][:, None], points["rho_liquid"][:, None])[:, 0]
    log_P = np.log(np.maximum(points["P"], 1e-300))
    return np.column_stack([known, known + contrasts, known + points["third"], np.log(T), log_P])


def distinct(tracer: Tracer, found: Fields) -> Fields:
    """The stable ones, each once."""
    found = curves.examined(tracer, found)
    plain = constant(found)
    kept = (plain["status"] == Status.OK) & plain["stable"]
    return curves.take(found, curves.first_of_each(kept, plain["point"][:, LOG_T:]))


def on_branches(tracer: Tracer, branches: list[Fields]) -> ThreePhasePoint:
    """Of a binary's isotherm or isobar."""
    found = at_corners(tracer, branches)
    return ThreePhasePoint(**{name: found[name] for name in (*trios.FIELDS, "status")})


def at_corners(tracer: Tracer, branches: list[Fields]) -> Fields:
    corners = curves.corners(branches)
    if not len(corners["T"]):  # As in most diagrams, which then need no further kernel.
        shapes = {"T": (), "P": (), "compositions": (3, 2), "rho": (3,), "point": (BINARY_SIZE,)}
        empty = {name: np.zeros((0, *shape)) for name, shape in shapes.items()}
        return empty | {"status": np.zeros(0, np.int32)}
    found = distinct(
        tracer, tracer.exact(trios.TrioNode(), across(guesses_beside(tracer, corners)))
    )
    below = np.asarray(constant(found["P"])) <= tracer.P_max
    return curves.solved(curves.take(found, below), (*trios.FIELDS, "point"))
