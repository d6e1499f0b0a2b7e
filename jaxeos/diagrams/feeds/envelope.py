"""The phase envelope of a given composition."""

import dataclasses
import functools
from typing import Any

import jax
import numpy as np
from jax.typing import ArrayLike

from jaxeos.diagrams.binaries.three_phase import ThreePhaseLine
from jaxeos.diagrams.feeds import quality
from jaxeos.diagrams.feeds.one_liquid import OneLiquid
from jaxeos.diagrams.feeds.three_phase_region import trace_region
from jaxeos.diagrams.tracing import curves, fixed, nodes
from jaxeos.diagrams.tracing.boundary import POINT_FIELDS, Branches, by_packing, critical_near
from jaxeos.diagrams.tracing.curves import BOUNDARY_FIELDS, DEFAULT_P_MAX, Curve
from jaxeos.diagrams.tracing.nodes import HOLD_PLANE, BoundaryNode, ExtremeNode
from jaxeos.diagrams.tracing.tracer import CLOSED_END, Trace, Tracer, axis, check_cap
from jaxeos.equilibrium import estimates
from jaxeos.equilibrium.boundary import route
from jaxeos.equilibrium.boundary.points import BoundaryPoint, TieLine
from jaxeos.equilibrium.boundary.route import LOG_ODDS, LOG_T
from jaxeos.equilibrium.critical import CriticalPoint
from jaxeos.equilibrium.liquids import wants_aqueous
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.kernels.tracing import array_module, constant
from jaxeos.models import arguments
from jaxeos.models.model import Model
from jaxeos.models.points import points_of
from jaxeos.models.record import check_model
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.status import Status
from jaxeos.results import Values, result

# The grid on which further branches are looked for.
ISOBARS, ISOTHERMS = 16, 40


@result
class Envelope(Curve, TieLine):
    """The boundary of the one-phase region: the `stable` points of one or more branches.

    The first runs from a dew point at low pressure, through the critical point, and on down the
    bubble points. `cricondenbar` and `cricondentherm` are the highest P and T of the stable
    boundary, or `NO_SOLUTION` where it is still rising at its end. The first of them leaves out
    any branch on which only two dense phases part, and the `cold_branch`.

    With a `vapor_fraction` the points are that line's, and the special ones still the boundary's.
    With a `liquid` the points and the two extremes are those of that liquid's own envelope.
    """

    is_bubble: Values
    stable: Values
    branch: Values
    status: Values
    critical_points: CriticalPoint
    cricondenbar: BoundaryPoint
    cricondentherm: BoundaryPoint
    ends: tuple[str, ...] = dataclasses.field(metadata={"static": True})
    vapor_fraction: float | None = dataclasses.field(default=None, metadata={"static": True})
    three_phase: ThreePhaseLine | None = None
    liquid: str | None = dataclasses.field(default=None, metadata={"static": True})

    @property
    def closed(self) -> bool:
        if self.ends == curves.FIXED_ENDS:
            raise AttributeError("An envelope of a fixed length does not keep how it ended.")
        return self.ends[0] == CLOSED_END and bool(self.cricondenbar.ok)

    @property
    def cold_branch(self) -> np.ndarray:
        """Whether each point lies where the bubble pressure, past a minimum, rises for good.

        So it does with hydrogen or helium, which dissolve less in a colder liquid.
        """
        T, P, first = np.asarray(self.T), np.asarray(self.P), np.asarray(self.branch) == 0
        cold = np.zeros(T.shape, bool)
        for member in np.ndindex(T.shape[:-1]):
            cold[member][first[member]] = _cold_branch(*(a[member][first[member]] for a in (T, P)))
        return cold


def _cold_branch(T: np.ndarray, P: np.ndarray) -> np.ndarray:
    """Of one branch, whose pressure must first have had a maximum."""
    (falls,) = np.nonzero(np.diff(P) < 0)
    lowest = falls[-1] + 1 if len(falls) else 0
    if not lowest or P[0] >= P[:lowest].max() or T[-1] >= T[lowest]:
        return np.zeros(len(P), bool)
    return np.arange(len(P)) > lowest


def envelope(
    model: Model,
    z: ArrayLike | None = None,
    *,
    P_max: float = DEFAULT_P_MAX,
    vapor_fraction: float | None = None,
    three_phase: bool = False,
    points: int | None = None,
    liquid: str | None = None,
) -> Envelope:
    """A feed's phase envelope, from about 0.3 bar up, with any water line or split of the liquid.

    Args:
        model: Any model.
        z: One feed's amounts.
        P_max: The pressure at which to stop, in Pa.
        vapor_fraction: Trace instead the line on which this share of the moles is vapour.
        three_phase: Also trace the edge of the region of three phases, which has a small gap at
            each critical point.
        points: Give only the stable curve, at this many points. Then the model may be a stack and
            `z` many feeds, and the call may be under `jit` and `vmap`.
        liquid: "aqueous" or "organic", for the water or the hydrocarbon envelope of a wet feed,
            whether or not the other liquid has formed. Beside free water, the latter has a small
            gap in place of its critical point.

    Returns:
        The curve, with its critical points, cricondenbar and cricondentherm.

    Examples:
        >>> curve = jx.envelope(jx.model("pr", ["methane", "ethane"]), [0.5, 0.5])
        >>> print(f"{curve.cricondentherm.T:.1f}")
        269.2
    """
    if vapor_fraction is not None:
        _checked_share(vapor_fraction)
    check_model(model, "Without points=, envelope" if points is None else "")
    if liquid is not None:
        if three_phase or points is not None or vapor_fraction is not None:
            raise TypeError("liquid= does not go with vapor_fraction, three_phase or points.")
        return _of_liquid(model, z, P_max, liquid)
    if points is not None:
        if three_phase:
            raise TypeError("The region of three phases has no fixed length: leave points= out.")
        return _of_length(model, z, P_max, vapor_fraction, fixed.checked_count(points))
    whole = _boundary(model, z, P_max, three_phase)
    return whole if vapor_fraction is None else line_within(whole, model, z, P_max, vapor_fraction)


def line_within(
    whole: Envelope, model: Model, z: Any, P_max: float, vapor_fraction: float
) -> Envelope:
    """A line of one vapour fraction, with the special points of the `whole` boundary."""
    share = _checked_share(vapor_fraction)
    branches = _line(model, points_of(model, "z", z)[0]["z"], P_max, share)
    if not branches.points:
        raise ValueError(
            f"No state below P_max has two phases and a vapour fraction of {constant(share)}."
        )
    line = curves.finish(branches.tracer, branches.points, branches.ends, BOUNDARY_FIELDS)
    plain = float(constant(share))
    kind = np.full(len(line["status"]), plain == 0)
    return dataclasses.replace(whole, **line, is_bubble=kind, vapor_fraction=plain)


def _line(model: Model, z: Any, P_max: float, share: Any) -> Branches:
    tracer = Tracer.of(model, P_max, z, np.zeros(z.shape), share=share)
    return quality.trace_line(tracer, _reaches_low_pressure, _points)


def _checked_share(vapor_fraction: float) -> Any:
    share = arguments.scalar("vapor_fraction", vapor_fraction)
    if not 0 <= constant(share) <= 1:
        raise ValueError(f"vapor_fraction must be from 0 to 1, not {vapor_fraction}.")
    return share


def _boundary(model: Model, z: Any, P_max: float, three_phase: bool) -> Envelope:
    branches = _branches(model, z, P_max)
    cricondenbar, cricondentherm = map(_as_point, map(by_packing, _extremes(branches)))
    return Envelope(
        **branches.fields((*BOUNDARY_FIELDS, "is_bubble")),
        critical_points=branches.critical_points(),
        cricondenbar=cricondenbar,
        cricondentherm=cricondentherm,
        three_phase=trace_region(branches.tracer, branches.points) if three_phase else None,
    )


def _of_liquid(model: Model, z: Any, P_max: float, liquid: str) -> Envelope:
    aqueous = wants_aqueous(model, liquid)
    branches = _branches(model, z, P_max)
    own = OneLiquid.beside(branches, aqueous)
    if not own.pieces:
        raise ValueError(f"Between 0.3 bar and P_max, this feed forms no {liquid} liquid.")
    critical = branches.critical_points()
    is_its = constant(critical.stable) & (not aqueous)
    return Envelope(
        **own.fields(),
        critical_points=jax.tree.map(lambda values: values[is_its], critical),
        cricondenbar=_as_point(own.extreme("P")),
        cricondentherm=_as_point(own.extreme("T")),
        liquid=liquid,
    )


def _of_length(model: Model, z: Any, P_max: float, share: Any, count: int) -> Envelope:
    check_cap(P_max)
    task, shape = points_of(model, "z", z, hold=HOLD_PLANE, target=1.0)
    task["direction"], size = np.zeros(task["z"].shape), task["z"].shape[-1] + 3
    lengths = {"curve": count, "critical": fixed.SLOTS, "extremes": 2}
    empty = {group: fixed.blank(length, size) for group, length in lengths.items()}
    plain = None if share is None else float(constant(share))
    spots = fixed.spots_of(functools.partial(_fill, P_max, plain), empty, model, task, shape)
    line = {} if share is None else {"share": array_module(share).full(shape, share, float)}
    curve = fixed.boundary_fields(
        fixed.reported(model, task | line, spots["curve"]), "is_bubble", "stable", "branch"
    )
    if line:
        curve["is_bubble"] = np.full((*shape, count), plain == 0)
    extremes = fixed.boundary_fields(fixed.reported(model, task, spots["extremes"]))
    cricondenbar, cricondentherm = (
        BoundaryPoint(**curves.take(extremes, (*[np.s_[:]] * len(shape), at))) for at in range(2)
    )
    return Envelope(
        **curve,
        critical_points=fixed.critical_points(fixed.reported(model, task, spots["critical"])),
        cricondenbar=cricondenbar,
        cricondentherm=cricondentherm,
        ends=curves.FIXED_ENDS,
        vapor_fraction=plain,
    )


def _fill(P_max: float, share: Any, model: Model, task: Fields, spots: fixed.Groups) -> None:
    branches = _branches(model, task["z"], P_max)
    critical = branches.critical()
    fixed.fill(spots["critical"], fixed.as_critical(critical), "critical points")
    for at, extreme in enumerate(_extremes(branches)):
        if len(extreme["point"]):
            place = curves.take(spots["extremes"], np.s_[at : at + 1])
            fixed.fill(place, fixed.with_critical(extreme, critical))
    drawn = branches if share is None else _line(model, task["z"], P_max, share)
    count = len(spots["curve"]["point"])
    if drawn.points and (curve := fixed.curve_of(drawn, critical, count, _coordinates)):
        fixed.fill(spots["curve"], curve)


def _branches(model: Model, z: Any, P_max: float) -> Branches:
    points, shape = points_of(model, "z", z)
    z = points["z"]
    tracer = Tracer.of(model, P_max, z, np.zeros(z.shape))
    plain = np.asarray(constant(z))
    if shape or not (np.isfinite(plain).all() and plain.min() >= 0 and plain.sum() > 0):
        raise ValueError(
            f"envelope takes one composition, with no negative amount, not {plain.tolist()}."
        )
    branches = Branches(tracer, LOG_T, _reaches_low_pressure, functools.partial(_points, tracer))
    for bubble in (False, True):
        guess = tracer.once(_low_pressure_guess, P=route.START_PRESSURE, bubble=bubble)["guess"]
        trace = branches.follow(guess, axis(len(guess), LOG_T))
        if trace and trace.steps["genuine"].any():
            branches.add([trace], _points(tracer, trace))
            if trace.end == CLOSED_END and trace.steps["point"][-1, LOG_ODDS] > -2:
                break
    log_P, log_T = np.meshgrid(tracer.log_pressures(ISOBARS), tracer.log_temperatures(ISOTHERMS))
    branches.complete(np.stack([log_P, log_T, 0 * log_T], -1))
    if not branches.points:
        raise RuntimeError("No dew or bubble point was found to start the envelope from.")
    return branches


def _coordinates(found: Fields) -> list[np.ndarray]:
    return [found["T"], found["P"]]


def _low_pressure_guess(fluid: Fluid, task: Fields) -> Fields:
    T = estimates.raoult_temperature(fluid, task["P"], task["z"] / task["z"].sum(), task["bubble"])
    return nodes.first_guess(fluid, task | {"T": T, "tilt": 0 * T})


def _reaches_low_pressure(taken: Fields) -> str | None:
    thin = min(taken["point"][LOG_ODDS], taken["new_log_odds"]) < -2
    low = 0 < taken["P"] < route.START_PRESSURE
    return CLOSED_END if thin and low and taken["P"] < taken["earlier_P"] else None


def _points(tracer: Tracer, trace: Trace) -> Fields:
    """The points of a trace, with its critical points in their places."""
    positions = curves.spread(tracer, BoundaryNode(), trace, _coordinates)
    boundary = tracer.exact(BoundaryNode(), trace.between(positions))
    # The contrasts change sign between the two points that a critical point belongs between.
    contrasts = np.asarray(constant(boundary["point"]))[:, :LOG_ODDS]
    flips = np.flatnonzero((contrasts[1:] * contrasts[:-1]).sum(1) < 0)
    crossings = np.flatnonzero(trace.steps["crosses"] & bool(len(flips)))
    places = [flips[np.abs(positions[flips] - (at - 0.5)).argmin()] + 0.5 for at in crossings]
    order = np.argsort(np.concatenate([np.arange(len(positions)), places]))
    critical = critical_near(tracer, trace.critical[: len(places)])
    return curves.take(curves.join([boundary, critical], POINT_FIELDS), order)


def _has_vapor(points: Fields, critical_odds: float) -> bool:
    plain = constant(points)
    thinner = np.minimum(plain["point"][:, LOG_ODDS], plain["new_log_odds"])
    return bool((plain["stable"] & (thinner < np.log(critical_odds))).any())


def _extremes(branches: Branches) -> tuple[Fields, Fields]:
    """The cricondenbar and the cricondentherm."""
    tracer, every = branches.tracer, branches.points
    critical_odds = np.exp(tracer.pure.critical_log_odds).max()
    with_vapor = [points for points in every if _has_vapor(points, critical_odds)]
    return _extreme(tracer, with_vapor or every, "P"), _extreme(tracer, every, "T")


def _as_point(extreme: Fields) -> BoundaryPoint:
    if not len(extreme["T"]):
        missing = {key: np.full(extreme[key].shape[1:], np.nan) for key in BOUNDARY_FIELDS}
        return BoundaryPoint(**missing, status=np.int32(Status.NO_SOLUTION))
    return BoundaryPoint(**{key: extreme[key][0] for key in (*BOUNDARY_FIELDS, "status")})


def _extreme(tracer: Tracer, branches: list[Fields], name: str) -> Fields:
    """Where the stable boundary turns back in T or in P: one point, or none."""

    def heights(points: Fields) -> np.ndarray:
        plain = constant(points)
        return np.where(plain["stable"] & (plain["P"] <= tracer.P_max), plain[name], 0)

    each = list(map(heights, branches))
    each[0] = np.where(_cold_branch(*constant(_coordinates(branches[0]))), 0, each[0])
    points, values = max(zip(branches, each, strict=True), key=lambda pair: pair[1].max(initial=0))
    best = values.argmax()
    if best in (0, len(values) - 1) or not values[best - 1 : best + 2].all():
        return curves.take(points, np.s_[:0])
    guess = np.asarray(constant(points["point"]))[best - 1 : best + 2]
    planes = nodes.across(guess) | {"hottest": np.full(3, float(name == "T"))}
    exact = curves.examined(tracer, tracer.exact(ExtremeNode(), planes))
    # In a nearly pure fluid the extreme cannot be told from the critical point itself.
    if heights(exact).max() >= values[best]:
        kind = {"kind": np.full(3, fixed.EXTREME)}
        return curves.take(exact | planes | kind, np.array([heights(exact).argmax()]))
    return curves.take(points, np.s_[best : best + 1]) | {"normal": guess[2:] - guess[:1]}
