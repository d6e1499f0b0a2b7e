"""Reservoir fluids against measurements, and their tests against other libraries.

    python -m benchmarks.reservoir [measured] [thermo] [speed]

`measured` needs the folder of data beside the project. `speed` takes NeqSim too if it is installed.
"""

import argparse
import importlib.util
import json
import time
from pathlib import Path
from typing import Any

import numpy as np

import jaxeos as jx
from benchmarks import peers, timing
from jaxeos.pvt.correlations import STANDARD

OILS = Path(__file__).parents[2] / "shared" / "data" / "oils.jsonl"
REPORTED_STANDARD = STANDARD[0], 101008.0
# An invented black oil, which has 15 components when its plus fraction is split.
OIL = {"N2": 0.4, "CO2": 1.2, "C1": 38, "C2": 8, "C3": 6.5, "iC4": 1.3, "nC4": 3.4, "iC5": 1.5}
OIL |= {"nC5": 1.7, "C6": 3, "C7+": 35}
PLUS, RESERVOIR_T = (0.21, 0.85), 370.0
STEPS = np.append(np.linspace(16e6, 1e6, 11), STANDARD[1])
VARIATIONS, SCATTER = 1000, 0.1


def oils() -> list[dict[str, Any]]:
    return [json.loads(line) for line in OILS.read_text().splitlines()]


def characterized(oil: dict[str, Any]) -> tuple[jx.Model, np.ndarray]:
    return jx.characterize(oil["z"], oil["molar_mass"], oil["specific_gravity"])


def saturation_error(oil: dict[str, Any]) -> float:
    """In %, or NaN if it is of the wrong kind."""
    found = jx.pvt.saturation_pressure(*characterized(oil), T=oil["T"])
    return 100 * (found.P / oil["P_saturation"] - 1) if found.kind == oil["kind"] else np.nan


def separator_errors(oil: dict[str, Any]) -> np.ndarray:
    """In % of each test's gas-oil ratio and volume factor, after tuning to two other numbers."""
    (model, z), tests = characterized(oil), oil["separators"]
    given = {"T": oil["T"], "standard": REPORTED_STANDARD}
    gravity = {name: tests[1][name] for name in ("stages", "api")}
    tuned = jx.pvt.tune(model, z, P_saturation=oil["P_saturation"], separators=gravity, **given)
    found = jx.pvt.separators(tuned.model, z, stages=[own["stages"] for own in tests], **given)
    names = "gas_oil_ratio", "volume_factor"
    return 100 * np.array([getattr(found, key) / [own[key] for own in tests] - 1 for key in names])


def measured() -> None:
    errors = [saturation_error(oil) for oil in oils()]
    print(f"saturation pressures, %: {np.round(errors, 1)}, mean {np.mean(np.abs(errors)):.2f}")
    first = oils()[0]
    print(f"separators' ratios and volume factors, %:\n{separator_errors(first).round(1)}")
    names = "T", "P_saturation", "separators", "differential_liberation"
    everything = {name: first[name] for name in names} | {"standard": REPORTED_STANDARD}
    model, z = characterized(first)
    for turn in ("first", "second"):
        seconds, tuned = timing.timed(lambda: jx.pvt.tune(model, z, **everything))
        print(f"the {turn} tuning to everything took {seconds:.2f} s")
    print(tuned)


class Thermo:
    """thermo's flash, with the numbers of one of our cubics. It gives our translated volumes."""

    def __init__(self, model: jx.Model) -> None:
        import thermo

        given, count = model.parameters, len(model.components)
        numbers = {f"{name}s": given[name].tolist() for name in ("Tc", "Pc", "omega")}
        kind = {"pr": thermo.PRMIX, "srk": thermo.SRKMIX}[model.name]
        kind = thermo.PR78MIX if given.get("alpha") == "pr78" else kind
        if "omega_a" in given:
            (a,), (b,) = set(given["omega_a"]), set(given["omega_b"])
            own = {"c1": a, "c2": b, "c1R2": a * jx.R**2, "c2R": b * jx.R, "c1R2_c2R": a * jx.R / b}
            kind = type("Rounded", (kind,), own)
        masses = [1e3 * own.molar_mass for own in model.components]
        constants = thermo.ChemicalConstantsPackage(**numbers, MWs=masses, CASs=[None] * count)
        shared = {"eos_kwargs": numbers | {"kijs": model.kij.tolist()}}
        gas, liquid = thermo.CEOSGas(kind, **shared), thermo.CEOSLiquid(kind, **shared)
        self.flasher = thermo.FlashVL(constants, None, gas=gas, liquid=liquid)
        self.flasher.PT_SS_TOL, self.flasher.PT_SS_MAXITER = 1e-24, 10**5
        self.liquid, self.masses = liquid, np.array(masses)
        self.translation = given.get("translation", np.zeros(count))

    def flash(self, z: Any, T: float, P: float) -> list[tuple[float, np.ndarray, float]]:
        """Each phase's share, composition and molar volume, the lighter first."""
        found = self.flasher.flash(zs=list(z / np.sum(z)), T=float(T), P=float(P))
        each = zip(found.betas, found.phases, strict=True)
        phases = [
            (share, np.array(own.zs), own.V() - own.zs @ self.translation) for share, own in each
        ]
        return sorted(phases, key=lambda own: own[1] @ self.masses)

    def train(self, z: Any, stages: Any) -> tuple[np.ndarray, np.ndarray]:
        """After each stage, the gas that is left and the oil's volume, over the last oil's."""
        left, moles, volumes = 1.0, [], []
        for T, P in stages:
            share, z, volume = self.flash(z, T, P)[-1]
            left *= share
            moles, volumes = [*moles, left], [*volumes, left * volume]
        tank = left * (self.liquid.to(list(z), *STANDARD).V() - z @ self.translation)
        gas = (np.array([1, *moles]) - left) * jx.R * STANDARD[0] / STANDARD[1]
        return gas / tank, np.array(volumes) / tank

    def depletion(self, z: Any, T: float, steps: Any, volume: float) -> np.ndarray:
        amounts, rows = z, []
        for P in steps:
            (gas, y, gas_volume), (oil, _, oil_volume) = self.flash(amounts, T, P)
            total = amounts.sum()
            excess = total * (gas * gas_volume + oil * oil_volume) - volume
            amounts = amounts - y * excess / gas_volume
            rows.append([total * oil * oil_volume / volume, 1 - amounts.sum()])
        return np.array(rows).T

    def has_split(self, z: Any, T: float, P: float) -> bool:
        return len(self.flash(z, T, P)) > 1


def against_thermo() -> dict[str, float]:
    """Each test's greatest relative difference from a loop over thermo's flash."""
    model, z = jx.characterize(OIL, *PLUS)
    T, peer, steps = RESERVOIR_T, Thermo(model), STEPS[:-1]
    stages = [(320, 3e6), (300, 4e5), STANDARD]

    def gap(ours: Any, theirs: Any) -> float:
        return float(np.abs(np.array(ours) / theirs - 1).max())

    def saturated_volume(z: Any, P: float) -> float:
        assert peer.has_split(z, T, P * (1 - 1e-4))
        ((_, _, volume),) = peer.flash(z, T, P * (1 + 1e-7))
        return volume

    expansion = jx.pvt.constant_composition(model, z, T=T, P=steps)
    volume = saturated_volume(z, expansion.P_saturation)
    volumes = [sum(share * v for share, _, v in peer.flash(z, T, P)) for P in steps]
    depletion = jx.pvt.constant_volume(model, z, T=T, P=steps)
    liberation = jx.pvt.differential_liberation(model, z, T=T, P=STEPS)
    gas, oil = peer.train(z, [(T, P) for P in STEPS])
    separators = jx.pvt.separators(model, z, stages=stages)
    swelling = jx.pvt.swelling(model, z, np.eye(len(z))[2], T=T, added=[0.2, 0.5])
    swollen = np.array(list(map(saturated_volume, swelling.z, swelling.P_saturation)))
    return {
        "constant composition": gap(expansion.relative_volume * volume, volumes),
        "constant volume": gap(
            [depletion.liquid_volume, depletion.produced], peer.depletion(z, T, steps, volume)
        ),
        "differential liberation": max(
            gap(liberation.solution_gas_ratio[:-1], gas[1:-1]), gap(liberation.volume_factor, oil)
        ),
        "separators": gap(separators.gas_oil_ratio, peer.train(z, stages)[0][0]),
        "swelling": gap(swelling.swelling_factor, swollen * (1 + swelling.added) / volume),
    }


def _thermopacks(constants: peers.Constants, kij: np.ndarray, feeds: np.ndarray) -> float:
    """Its time for the bubble pressure, and for each step's flash and volumes."""
    equation = peers.thermopack(constants, kij)
    start = time.perf_counter()
    for z in feeds:
        equation.bubble_pressure(RESERVOIR_T, z)
        for P in STEPS:
            x, y, share, *_ = equation.two_phase_tpflash(RESERVOIR_T, P, z)
            if 0 < share < 1:
                z = x
                equation.specific_volume(RESERVOIR_T, P, y, equation.VAPPH)
            equation.specific_volume(RESERVOIR_T, P, z, equation.LIQPH)
    return time.perf_counter() - start


def _neqsims(names: list[str], cuts: list[tuple[float, float]], feeds: np.ndarray) -> float:
    """Its own test, on its own characterisation of the same cuts, once Java has warmed up."""
    from neqsim import jneqsim

    def liberate(z: np.ndarray) -> float:
        fluid = jneqsim.thermo.system.SystemPrEos(RESERVOIR_T, 160.0)
        for name, amount in zip(names, z, strict=False):
            fluid.addComponent(name, float(amount))
        for at, ((M, gravity), amount) in enumerate(zip(cuts, z[len(names) :], strict=True)):
            fluid.addTBPfraction(f"F{at}", float(amount), M, gravity)
        fluid.setMixingRule(2)
        test = jneqsim.pvtsimulation.simulation.DifferentialLiberation(fluid)
        test.setPressures((STEPS / 1e5).tolist())
        test.setTemperature(RESERVOIR_T)
        return timing.timed(test.runCalc)[0]

    return [sum(map(liberate, feeds)) for _ in range(2)][-1]


def speed() -> None:
    timing.pin({0})
    model, z = jx.characterize(OIL, *PLUS)
    feeds = z * np.random.default_rng(0).lognormal(0, SCATTER, (VARIATIONS, len(z)))
    feeds /= feeds.sum(1, keepdims=True)

    def liberate() -> None:
        assert jx.pvt.differential_liberation(model, feeds, T=RESERVOIR_T, P=STEPS).ok.all()

    numbers = peers.constants_of(model), np.asarray(model.kij), feeds
    sides = timing.clock(liberate), lambda: peers.in_child(_thermopacks, *numbers)
    ours, theirs = timing.in_turn(*sides, turns=3)
    print(f"{VARIATIONS} liberations: {ours:.3f} s; thermopack {theirs / ours:.1f} times as long")
    if importlib.util.find_spec("neqsim"):
        names = "nitrogen CO2 methane ethane propane i-butane n-butane i-pentane n-pentane n-hexane"
        heavy = jx.state(model, np.eye(len(z))[10:], T=STANDARD[0], P=STANDARD[1], phase="liquid")
        masses = np.array([own.molar_mass for own in model.components[10:]])
        cuts = np.column_stack([masses, masses * heavy.rho / 1e3]).tolist()
        theirs = peers.in_child(_neqsims, names.split(), cuts, feeds)
        print(f"NeqSim {theirs / ours:.0f} times as long")


def main() -> None:
    parts = {"measured": measured, "thermo": lambda: print(against_thermo()), "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts)
    for name in parser.parse_args().parts:
        parts[name]()


if __name__ == "__main__":
    main()
