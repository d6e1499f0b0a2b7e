"""Bubble points of water + methanol by the equations of practice, beside FeOs and thermopack.

python -m benchmarks practice
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import jaxeos as jx
from benchmarks import peers, workloads
from benchmarks.timing import clock, in_turn, timed
from benchmarks.workloads import binary

FLUIDS, POINTS, PEER_POINTS = ["water", "methanol"], 200_000, 200
RULES = {
    "pr": {"kij": -0.08},
    "pr:huron-vidal": {"tau_A": [[0, 290], [-150, 0]]},
    "pr:wong-sandler": {"tau_A": [[0, 290], [-100, 0]], "kij": 0.05},
    "pr:residual-wilson": {"wilson_A": [[0, 800], [-470, 0]]},
    "tc-pr:residual-wilson": {"wilson_A": [[0, 800], [-470, 0]]},
    "psrk": {},
}


def feos_bubble(p: dict[str, Any], T: np.ndarray, x: np.ndarray) -> np.ndarray:
    """P and y1, of pc-saft with these parameters."""
    import feos
    import si_units as si

    records = [
        feos.PureRecord(
            feos.Identifier(name=str(at)),
            20.0,
            m=float(p["m"][at]),
            sigma=float(1e10 * p["sigma"][at]),
            epsilon_k=float(p["epsilon_k"][at]),
            association_sites=[
                {"na": float(na), "nb": float(nb)}
                | {key: float(p[key][at]) for key in ("kappa_ab", "epsilon_k_ab")}
            ][: bool(na + nb)],
        )
        for at, (na, nb) in enumerate(p["sites"])
    ]
    equation = feos.EquationOfState.pcsaft(
        feos.Parameters.new_binary(records, k_ij=float(p["kij"][0, 1]))
    )

    def solve(T: float, x: np.ndarray) -> list[float]:
        vapor = feos.PhaseEquilibrium.bubble_point(equation, T * si.KELVIN, np.array(x)).vapor
        return [vapor.pressure() / si.PASCAL, vapor.molefracs[0]]

    return peers.each_point(solve, 2, T, x)


def _thermopack_bubble(equation: Any, T: np.ndarray, x: np.ndarray) -> np.ndarray:
    def solve(T: float, x: np.ndarray) -> list[float]:
        P, y = equation.bubble_pressure(T, x)
        return [P, y[0]]

    return peers.each_point(solve, 2, T, x)


def thermopack_cpa(_: dict[str, Any], T: np.ndarray, x: np.ndarray) -> np.ndarray:
    from thermopack.cpa import cpa

    return _thermopack_bubble(cpa("H2O,MEOH", "SRK"), T, x)


def thermopack_pc_saft(p: dict[str, Any], T: np.ndarray, x: np.ndarray) -> np.ndarray:
    """For its time alone: it keeps its own parameters, since its rule for unlike pairs differs."""
    from thermopack.pcsaft import pcsaft

    return _thermopack_bubble(pcsaft("H2O,MEOH"), T, x)


def associating(name: str) -> jx.Model:
    """cpa takes thermopack's parameters, and pc-saft its own."""
    if name != "cpa":
        return jx.model(name, FLUIDS, kij=-0.06)
    from thermopack.cpa import cpa

    equation = cpa("H2O,MEOH", "SRK")
    a0, b, epsilon_ab, beta, c1 = np.transpose([equation.get_pure_params(at) for at in (1, 2)])
    bonds = {"sites": [[2, 2], [1, 1]], "epsilon_ab": epsilon_ab, "beta": beta}
    cubic = {"a0": 1e-6 * a0, "b": 1e-3 * b, "c1": c1, "Tc": [647.3, 512.6]}
    return jx.model(name, FLUIDS, kij=equation.get_kij(1, 2)[0], **bonds, **cubic)


PEERS: dict[str, dict[str, Callable[..., np.ndarray]]] = {
    "cpa": {"thermopack": thermopack_cpa},
    "pc-saft": {"FeOs": feos_bubble, "thermopack, on its own parameters": thermopack_pc_saft},
}


def speed(_: list[int]) -> None:
    random = np.random.default_rng(0)
    T, x = random.uniform(300, 480, POINTS), binary(random.uniform(0.02, 0.98, POINTS))

    def ours(model: jx.Model) -> jx.BoundaryPoint:
        return jx.bubble_point(model, x, T=T)

    print("| model | ours, µs | peer, µs | ratio | failed | largest difference | compile, s |")
    print("|---" * 7 + "|")
    for name, functions in PEERS.items():
        model = associating(name)
        first, found = timed(ours, model)
        given = model.parameters, T[:PEER_POINTS], x[:PEER_POINTS]
        for label, peer in functions.items():
            with peers.child() as child:

                def run(peer: Any = peer, given: Any = given, child: Any = child) -> Any:
                    return child.submit(timed, peer, *given).result()

                difference = np.nanmax(np.abs(run()[1][:, 0] / found.P[:PEER_POINTS] - 1))
                own, theirs = in_turn(clock(ours, model), lambda run=run: run()[0])
            each, peer_each = 1e6 * own / POINTS, 1e6 * theirs / PEER_POINTS
            print(
                f"| `{name}` | {each:.3g} | {label} {peer_each:.3g} | {peer_each / each:.0f} | "
                f"{(~found.ok).sum()} | {difference:.1g} | {first - own:.1f} |",
                flush=True,
            )
    models = [jx.model(name, FLUIDS, **options) for name, options in RULES.items()]
    failures = [(~ours(model).ok).sum() for model in models]
    times = in_turn(*(clock(ours, model) for model in models))
    print("\n| model | µs | times `pr` | failed |\n|---|---|---|---|")
    for name, seconds, failed in zip(RULES, times, failures, strict=True):
        print(f"| `{name}` | {1e6 * seconds / POINTS:.3g} | {seconds / times[0]:.2f} | {failed} |")


def predictive(_: list[int]) -> None:
    """How long it takes to make, and its grids beside those of the rule that it extends."""
    warnings.simplefilter("ignore")
    names, solvents = "C1 CO2 C3 nC6 water methanol acetone toluene THF MEG".split(), slice(4, 6)
    jx.model("predictive", ["ethanol", "benzene", "nitrogen"])
    print(f"ten components are made in {timed(jx.model, 'predictive', names)[0]:.2f} s")
    pair, gas = workloads.bubble(POINTS), workloads.flash10(POINTS // 4)
    wet = pair._replace(
        model=jx.model("pr", names[solvents], kij=0.0), points=(pair.points[0] + 50, pair.points[1])
    )
    for label, work in {"bubble": pair, "water + methanol": wet, "flash10": gas}.items():
        fluids = [own.cas or own.name for own in work.model.components]
        models = [jx.model(name, fluids) for name in ("predictive", "tc-pr:residual-wilson")]
        failed = (~work.ours(models[0], *work.points).ok).sum()
        own, other = in_turn(*(clock(work.ours, model, *work.points) for model in models))
        print(f"{label}: {own / other:.2f} times tc-pr:residual-wilson; {failed} failed")
