"""Every line of a binary in the plane of T and P, and its type."""

import dataclasses

import numpy as np

from jaxeos.diagrams.binaries.azeotropes import azeotropic_line
from jaxeos.diagrams.binaries.critical_line import CriticalLine, every_branch
from jaxeos.diagrams.binaries.isolines import require_binary
from jaxeos.diagrams.binaries.three_phase import ThreePhaseLine, line_of
from jaxeos.diagrams.tracing import curves
from jaxeos.diagrams.tracing.curves import CRITICAL_FIELDS, DEFAULT_P_MAX, Curve
from jaxeos.diagrams.tracing.tracer import CRITICAL_END, PURE_END, Trace, Tracer
from jaxeos.equilibrium.boundary.line import HIGHEST_PRESSURE
from jaxeos.equilibrium.boundary.points import TieLine
from jaxeos.equilibrium.pure.saturation import Saturation, saturation
from jaxeos.kernels.tracing import constant
from jaxeos.models.model import Model
from jaxeos.models.preparation import component_model
from jaxeos.numerics.grid import Fields
from jaxeos.results import Tabular, Values, format_table, result

SATURATION_POINTS, LOWEST_REDUCED_T = 150, 0.3
# Relative, between the last stable point of a critical line and its exact end point.
SAME_END = 1e-4


@result
class AzeotropicLine(Curve, TieLine):
    """Where a binary's liquid and vapour have one composition."""

    stable: Values
    branch: Values
    status: Values
    ends: tuple[str, ...] = dataclasses.field(metadata={"static": True})


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class GlobalDiagram(Tabular):
    """`type` is that of van Konynenburg and Scott, "I" to "V", or "VI" for a closed loop.

    Some models have a further, short three-phase line, which none of those types has.
    """

    saturation: tuple[Saturation, Saturation]
    critical: CriticalLine
    three_phase: ThreePhaseLine
    azeotropic: AzeotropicLine
    type: str

    def table(self) -> dict[str, np.ndarray]:
        """The stable points of every line, with a column that names it."""
        lines = {f"saturation {at + 1}": line for at, line in enumerate(self.saturation)}
        rows = [(name, 0, line.ok, line) for name, line in lines.items()]
        for name in ("critical", "three_phase", "azeotropic"):
            curve = getattr(self, name)
            rows.append((name.replace("_", " "), curve.branch, curve.stable, curve))
        parts = [
            {
                "line": np.full(kept.sum(), name),
                "branch": np.broadcast_to(branch, kept.shape)[kept],
                "T_K": line.T[kept],
                "P_Pa": line.P[kept],
                "status": np.full(kept.sum(), "OK"),
            }
            for name, branch, kept, line in rows
        ]
        return curves.join(parts)

    def __repr__(self) -> str:
        return f"GlobalDiagram of type {self.type}\n{format_table(self.table())}"


def global_diagram(model: Model, *, P_max: float = DEFAULT_P_MAX) -> GlobalDiagram:
    """A binary's saturation curves and its critical, three-phase and azeotropic lines.

    Args:
        model: Of two components.
        P_max: The pressure at which to stop, in Pa.

    Returns:
        The lines, down to a quarter of the lower Tc, and the `type` that shows above that.

    Examples:
        >>> jx.global_diagram(jx.model("pr", ["CO2", "hexadecane"], kij=0.09)).type
        'III'
    """
    require_binary(model, "global_diagram")
    tracer = Tracer.of_binary(model, HIGHEST_PRESSURE)
    traces, branches = every_branch(tracer)
    three_phase, capped = line_of(tracer, branches), dataclasses.replace(tracer, P_max=P_max)
    Tc = tracer.pure.Tc
    reduced = 1 - np.linspace((1 - LOWEST_REDUCED_T) ** 0.5, 1e-3, SATURATION_POINTS) ** 2
    first, second = (saturation(component_model(model, at), T=Tc[at] * reduced) for at in range(2))
    return GlobalDiagram(
        (first, second),
        CriticalLine(
            **curves.finish(capped, branches, [trace.end for trace in traces], CRITICAL_FIELDS)
        ),
        three_phase,
        AzeotropicLine(**azeotropic_line(model, P_max)),
        _classify(traces[0], constant(branches), three_phase),
    )


def _classify(from_heavier: Trace, critical: list[Fields], three_phase: ThreePhaseLine) -> str:
    cold_ends = three_phase.ends[::2]
    from_cold = [at for at, end in enumerate(cold_ends) if end != CRITICAL_END]
    # Where the lighter component's line stops being stable, nearest to that component.
    if from_heavier.end == PURE_END:
        lighter_end = _stable_ends(critical[0])[-1:]
    else:
        lighter_end = np.concatenate([[], *map(_stable_ends, critical[1:2])])[:1]
    T, branch = constant(three_phase.T), three_phase.branch
    if any(
        np.isclose(T[branch == at][-1:], lighter_end[:, None], SAME_END).any() for at in from_cold
    ):
        return "III"  # Even if a further, short three-phase line cuts the heavier's.
    if len(_stable_ends(critical[0])):
        return "IV" if from_cold else "V"
    if from_heavier.end != PURE_END:
        return "III"
    return "II" if from_cold else "VI" if cold_ends else "I"


def _stable_ends(line: Fields) -> np.ndarray:
    """The temperatures at which a third phase appears, in order along a critical line."""
    return np.asarray(line["T"])[np.sort(curves.beside_third_phase(line)[0])]
