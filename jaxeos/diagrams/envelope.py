"""The phase envelope of a given composition."""

import dataclasses

import numpy as np
from jax.typing import ArrayLike

from jaxeos.diagrams import curves, nodes
from jaxeos.diagrams.binary import BOUNDARY_FIELDS, CRITICAL_FIELDS, DEFAULT_P_MAX
from jaxeos.diagrams.curves import Curve
from jaxeos.diagrams.nodes import BoundaryNode, CriticalNode, ExtremeNode
from jaxeos.diagrams.tracer import CLOSED_END, Trace, Tracer, axis
from jaxeos.equilibrium import estimates
from jaxeos.equilibrium.boundary import route
from jaxeos.equilibrium.boundary.points import BoundaryPoint, TwoPhases
from jaxeos.equilibrium.boundary.route import LOG_ODDS, LOG_T, TILT
from jaxeos.equilibrium.critical import CriticalPoint
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.kernels.tracing import array_module, constant
from jaxeos.models import arguments
from jaxeos.models.model import Model, equation_of
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.status import Status
from jaxeos.results import Values, result

_FIELDS = (*BOUNDARY_FIELDS, "is_bubble")


@result
class Envelope(Curve, TwoPhases):
    """Dew points from low pressure, through the critical point, and on down the bubble points.

    `cricondenbar` is `NO_SOLUTION` for an envelope that does not close, and so is
    `cricondentherm` if T is still rising where the curve ends.
    """

    T: Values
    P: Values
    x: Values
    y: Values
    K: Values
    rho_liquid: Values
    rho_vapor: Values
    is_bubble: Values
    stable: Values
    branch: Values
    status: Values
    critical_points: CriticalPoint
    cricondenbar: BoundaryPoint
    cricondentherm: BoundaryPoint
    ends: tuple[str, ...] = dataclasses.field(metadata={"static": True})

    @property
    def closed(self) -> bool:
        return self.ends == (CLOSED_END,)


def envelope(model: Model, z: ArrayLike | None = None, *, P_max: float = DEFAULT_P_MAX) -> Envelope:
    """The envelope from about 0.3 bar up to `P_max`. An open one gets a second, bubble branch."""
    equation_of(model)
    points, shape = arguments.grid(len(model.components), "z", z)
    z = points["z"]
    tracer = Tracer.of(model, P_max, z, np.zeros(z.shape))
    plain = np.asarray(constant(z))
    if shape or not (np.isfinite(plain).all() and plain.min() >= 0 and plain.sum() > 0):
        raise ValueError(
            f"envelope takes one composition, with no negative amount, not {plain.tolist()}."
        )
    traces = _from_low_pressure(tracer, bubble=False)
    if not traces or traces[0].end != CLOSED_END:
        traces += _from_low_pressure(tracer, bubble=True)
    if not traces:
        raise RuntimeError(
            "No dew or bubble point was found at low pressure to start the envelope from."
        )
    branches, criticals = zip(*(_branch(tracer, trace) for trace in traces), strict=True)
    fields, everything = (
        curves.finish(tracer, branches, [trace.end for trace in traces], _FIELDS),
        curves.join(branches),
    )
    return Envelope(
        **fields,
        critical_points=CriticalPoint(**curves.solved(curves.join(criticals), CRITICAL_FIELDS)),
        cricondenbar=_extreme(tracer, everything, "P"),
        cricondentherm=_extreme(tracer, everything, "T"),
    )


def _low_pressure_guess(fluid: Fluid, task: Fields) -> Fields:
    T = estimates.raoult_temperature(fluid, task["P"], task["z"] / task["z"].sum(), task["bubble"])
    return nodes.first_guess(fluid, task | {"T": T, "tilt": 0 * T})


def _from_low_pressure(tracer: Tracer, bubble: bool) -> list[Trace]:
    guess = tracer.once(_low_pressure_guess, P=route.START_PRESSURE, bubble=bubble)["guess"]

    def stop(taken: Fields) -> str | None:
        other_side = (taken["point"][LOG_ODDS] > -2) != bubble
        thin = np.abs(taken["point"][:LOG_ODDS]).min() > 1 and 0 < taken["P"] < route.START_PRESSURE
        return CLOSED_END if other_side and thin and taken["tangent"][LOG_T] < 0 else None

    trace = tracer.follow(BoundaryNode(), nodes.boundary_step, guess, axis(len(guess), LOG_T), stop)
    return [trace] if trace else []


def _branch(tracer: Tracer, trace: Trace) -> tuple[Fields, Fields]:
    """The points of a trace, with its critical points in their places, and those alone."""
    steps = trace.steps
    positions = curves.spread(tracer, BoundaryNode(), trace, lambda found: [found["T"], found["P"]])
    boundary = _by_packing(tracer.exact(BoundaryNode(), trace.between(positions)))
    after = np.flatnonzero(steps["crosses"])
    guess = steps["critical"][after]
    normal = np.broadcast_to(axis(guess.shape[1], TILT), guess.shape)
    critical = tracer.exact(CriticalNode(), {"guess": guess, "normal": normal})
    # The contrasts change sign between the two points that a critical point belongs between.
    contrasts = np.asarray(constant(boundary["point"]))[:, :LOG_ODDS]
    flips = np.flatnonzero((contrasts[1:] * contrasts[:-1]).sum(1) < 0)
    places = [flips[np.abs(positions[flips] - (step - 0.5)).argmin()] + 0.5 for step in after]
    order = np.argsort(np.concatenate([np.arange(len(positions)), places]))
    merged = curves.join(
        [boundary, curves.as_boundary(critical)], (*_FIELDS, "genuine", "status", "point")
    )
    return curves.take(merged, order), critical


def _by_packing(fields: Fields) -> Fields:
    """Nodes report the known phase as x; on the dew side it is the vapour."""
    xp, bubble = array_module(fields), np.asarray(fields["is_bubble"])
    others = {"x": fields["y"], "y": fields["x"], "K": 1 / fields["K"]}
    others |= {"rho_liquid": fields["rho_vapor"], "rho_vapor": fields["rho_liquid"]}
    return fields | {
        name: xp.where(bubble, fields[name].T, other.T).T for name, other in others.items()
    }


def _extreme(tracer: Tracer, points: Fields, name: str) -> BoundaryPoint:
    plain = {key: np.asarray(value) for key, value in constant(points).items()}
    usable = np.flatnonzero((plain["status"] == Status.OK) & plain["genuine"])
    best = usable[plain[name][usable].argmax()]
    if best == usable[-1] or plain["P"][best : best + 2].max() > tracer.P_max:
        missing = {key: np.full_like(plain[key][best], np.nan) for key in BOUNDARY_FIELDS}
        return BoundaryPoint(**missing, status=np.int32(Status.NO_SOLUTION))
    guess = plain["point"][max(best - 1, 0) : best + 2]
    planes = {
        "guess": guess,
        "normal": 0 * guess,
        "hottest": np.full(len(guess), float(name == "T")),
    }
    exact = _by_packing(tracer.exact(ExtremeNode(), planes))
    values = np.where(
        np.asarray(exact["genuine"]), np.nan_to_num(np.asarray(constant(exact[name]))), 0
    )
    # In a nearly pure fluid the extreme cannot be told from the critical point itself.
    source, index = (
        (exact, values.argmax()) if values.max() >= plain[name][best] else (points, best)
    )
    return BoundaryPoint(**{key: source[key][index] for key in (*BOUNDARY_FIELDS, "status")})
