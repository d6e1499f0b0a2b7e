"""Other libraries, set up with our constants so that both sides solve the same problem."""

import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from benchmarks.timing import timed

# Tc, Pc and omega, each with one value for each component.
Constants = tuple[list[float], list[float], list[float]]


def constants_of(model: Any) -> Constants:
    Tc, Pc, omega = (np.asarray(model.parameters[name]).tolist() for name in ("Tc", "Pc", "omega"))
    return Tc, Pc, omega


def child() -> ProcessPoolExecutor:
    """thermopack can end the process. A child also inherits our pinning to a core."""
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def in_child(function: Callable[..., Any], *args: Any) -> Any:
    with child() as pool:
        return pool.submit(function, *args).result()


def thermopack_databank(names: list[str]) -> tuple[Constants, np.ndarray]:
    """Its own constants and kij."""
    from thermopack.cubic import cubic

    equation, numbers = cubic(",".join(names), "PR"), range(1, len(names) + 1)
    readers = equation.critical_temperature, equation.critical_pressure, equation.acentric_factor
    Tc, Pc, omega = (list(map(read, numbers)) for read in readers)
    kij = [[equation.get_kij(i, j) * (i != j) for j in numbers] for i in numbers]
    return (Tc, Pc, omega), np.array(kij)


def thermopack(constants: Constants, kij: Any) -> Any:
    from thermopack.cubic import cubic

    count = len(constants[0])
    equation = cubic(",".join(["PSEUDO"] * count), "PR")
    equation.init_pseudo(
        ",".join(f"FLUID{index}" for index in range(count)), *constants, [0.05] * count
    )
    equation.set_tmin(20.0)
    pairs = np.broadcast_to(kij, (count, count))
    for first, second in zip(*np.tril_indices(count, -1), strict=True):
        equation.set_kij(first + 1, second + 1, pairs[first, second])
    return equation


def each_point(solve: Callable[..., Any], width: int, *columns: np.ndarray) -> np.ndarray:
    """A line of `width` results for each point, or of NaN where the peer raised."""
    rows = []
    for point in zip(*columns, strict=True):
        try:
            rows.append(solve(*point))
        except Exception:  # thermopack raises nothing more specific.
            rows.append([np.nan] * width)
    return np.array(rows, dtype=float).reshape(-1, width)


def thermopack_boundary(
    constants: Constants, kij: float, bubble: bool, T: np.ndarray, z: np.ndarray
) -> np.ndarray:
    """P, and the new phase's first mole fraction."""
    equation = thermopack(constants, kij)
    method = equation.bubble_pressure if bubble else equation.dew_pressure

    def solve(T: float, z: np.ndarray) -> list[float]:
        P, new = method(T, z)
        return [P, new[0]]

    return each_point(solve, 2, T, z)


def coolprop_boundary(
    constants: Constants, kij: float, bubble: bool, T: np.ndarray, z: np.ndarray
) -> np.ndarray:
    import json

    from CoolProp import CoolProp

    names = [f"FLUID{Tc:.4f}".replace(".", "") for Tc in constants[0]]
    units = {
        "Tc_units": "K",
        "pc_units": "Pa",
        "molemass": 0.05,
        "molemass_units": "kg/mol",
        "aliases": [],
    }
    fluids = [
        {"name": name, "CAS": name, "Tc": Tc, "pc": Pc, "acentric": omega, **units}
        for name, Tc, Pc, omega in zip(names, *constants, strict=True)
    ]
    CoolProp.set_config_bool(CoolProp.OVERWRITE_FLUIDS, True)
    CoolProp.add_fluids_as_JSON("PR", json.dumps(fluids))
    state = CoolProp.AbstractState("PR", "&".join(names))
    state.set_binary_interaction_double(0, 1, "kij", kij)

    def solve(T: float, z: np.ndarray) -> list[float]:
        state.set_mole_fractions(z.tolist())
        state.update(CoolProp.QT_INPUTS, 0 if bubble else 1, T)
        return [
            state.p(),
            (state.mole_fractions_vapor() if bubble else state.mole_fractions_liquid())[0],
        ]

    return each_point(solve, 2, T, z)


def thermopack_flash(
    constants: Constants, kij: Any, T: np.ndarray, P: np.ndarray, z: np.ndarray
) -> np.ndarray:
    """The number of phases, the vapour fraction, then x and y; with one phase both are z."""
    equation = thermopack(constants, kij)

    def solve(T: float, P: float, z: np.ndarray) -> list[float]:
        found = equation.two_phase_tpflash(T, P, z)
        return (
            [2, found.betaV, *found.x, *found.y]
            if found.phase == equation.TWOPH
            else [1, 0, *z, *z]
        )

    return each_point(solve, 2 + 2 * z.shape[1], T, P, z)


def thermopack_throttle(names: list[str], T: np.ndarray, P: np.ndarray, z: np.ndarray) -> Any:
    """The seconds that flashes at P and the enthalpy of T take, and the T that they find."""
    from thermopack.cubic import cubic

    # Pseudo-components have no heat capacity.
    equation = cubic(",".join(names), "PR")

    def enthalpy(T: float, P: float, z: np.ndarray) -> list[float]:
        found = equation.two_phase_tpflash(T, P, z)
        if found.phase != equation.TWOPH:
            roots = equation.LIQPH, equation.VAPPH
            stable = min(roots, key=lambda root: z @ equation.thermo(T, P, z, root)[0])
            return equation.enthalpy(T, P, z, stable)
        liquid, vapor = (
            equation.enthalpy(T, P, *phase)[0]
            for phase in ((found.x, equation.LIQPH), (found.y, equation.VAPPH))
        )
        return [found.betaL * liquid + found.betaV * vapor]

    def solve(H: float, P: float, z: np.ndarray) -> list[float]:
        return [equation.two_phase_phflash(P, z, H).T]

    return timed(each_point, solve, 1, each_point(enthalpy, 1, T, P, z)[:, 0], P, z)


def thermopack_fit(
    constants: Constants, kij: float, T: np.ndarray, P: np.ndarray, x: np.ndarray, y1: np.ndarray
) -> np.ndarray:
    """The kij of least mean |ΔP/P| + |Δy|, by SciPy's bounded minimiser."""
    from scipy.optimize import minimize_scalar

    equation = thermopack(constants, kij)

    def solve(T: float, x: np.ndarray) -> list[float]:
        P, y = equation.bubble_pressure(T, x)
        return [P, y[0]]

    def objective(kij: float) -> float:
        equation.set_kij(1, 2, kij)
        found = each_point(solve, 2, T, x)
        return np.nan_to_num(
            np.abs(found[:, 0] / P - 1) + np.nan_to_num(np.abs(found[:, 1] - y1)), nan=1
        ).mean()

    return np.array([minimize_scalar(objective, bounds=(-0.1, 0.3), method="bounded").x])


def thermo_flasher(constants: Constants, kij: np.ndarray) -> Any:
    """For a gas and two liquids. Its heat capacities play no part at given T and P."""
    import thermo

    Tc, Pc, omega = constants
    given = {"Tcs": Tc, "Pcs": Pc, "omegas": omega}
    package = thermo.ChemicalConstantsPackage(**given, MWs=[50.0] * len(Tc), CASs=[None] * len(Tc))
    capacities = [thermo.HeatCapacityGas(poly_fit=(50.0, 1000.0, [30.0])) for _ in Tc]
    gas, liquid = (
        kind(thermo.PRMIX, given | {"kijs": kij.tolist()}, HeatCapacityGases=capacities)
        for kind in (thermo.CEOSGas, thermo.CEOSLiquid)
    )
    properties = thermo.PropertyCorrelationsPackage(
        package, HeatCapacityGases=capacities, skip_missing=True
    )
    return thermo.FlashVLN(package, properties, liquids=[liquid, liquid], gas=gas)


def thermo_flash(
    constants: Constants, kij: np.ndarray, T: np.ndarray, P: np.ndarray, z: np.ndarray
) -> np.ndarray:
    """The moles of each component in each of three phases."""
    flasher, count = thermo_flasher(constants, kij), z.shape[1]

    def solve(T: float, P: float, z: np.ndarray) -> np.ndarray:
        found = flasher.flash(T=float(T), P=float(P), zs=z.tolist())
        moles = np.array([found.betas]).T * [phase.zs for phase in found.phases]
        return np.pad(moles, ((0, 3 - len(moles)), (0, 0))).ravel()

    return each_point(solve, 3 * count, T, P, z).reshape(-1, 3, count)


def teqp_model(constants: Constants, kij: float) -> Any:
    import teqp

    Tc, Pc, omega = constants
    return teqp.canonical_PR(Tc, Pc, list(map(_as_of_1978, omega)), kij * (1 - np.eye(len(Tc))))


def _as_of_1978(omega: float) -> float:
    """Above 0.491 teqp takes the slope of 1978: the acentric factor at which that is `pr`'s."""
    if omega <= 0.491:
        return omega
    slope = 0.37464 + 1.54226 * omega - 0.26992 * omega**2
    roots = np.roots([0.016666, -0.164423, 1.48503, 0.379642 - slope])
    return float(roots[np.abs(roots - omega).argmin()].real)


def teqp_saturation(constants: Constants, kij: float, T: np.ndarray) -> np.ndarray:
    """The two densities, from the superancillary."""
    solve = teqp_model(constants, kij).superanc_rhoLV
    return np.array([solve(value) for value in T.tolist()])
