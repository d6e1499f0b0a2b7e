"""Streams against thermopack's two-phase speed of sound and CoolProp's cycles; and their cost.

python -m benchmarks.streams
"""

import functools
import warnings

import numpy as np

import jaxeos as jx
from benchmarks import peers, timing

EVAPORATING, CONDENSING, SUPERHEAT, EFFICIENCY = 273.15, 318.15, 5.0, 0.7
GAS = {"N2": 2, "CO2": 2, "C1": 75, "C2": 8, "C3": 5, "nC4": 3, "nC5": 2, "nC6": 1.5}
GAS |= {"nC8": 1, "nC10": 0.5}


def _thermopacks(names: list[str], z: list[float], T: float, P: np.ndarray) -> tuple:
    """Its own constants and heat capacities at T, and its speeds of sound."""
    from thermopack.cubic import cubic

    equation, speeds = cubic(",".join(names), "PR"), []
    for pressure in P:
        x, y, vapor, liquid, phase = equation.two_phase_tpflash(T, pressure, z)
        speeds.append(equation.speed_of_sound(T, pressure, x, y, z, vapor, liquid, phase))
    numbers = range(1, len(names) + 1)
    capacities = [
        equation.enthalpy(T, 1e-3, x, equation.VAPPH, dhdt=True)[1] for x in np.eye(len(z))
    ]
    masses = [equation.compmoleweight(at) / 1e3 for at in numbers]
    return *peers.thermopack_databank(names), capacities, masses, np.array(speeds)


def sound_error(names: list[str], z: list[float], T: float, P: np.ndarray) -> float:
    """The greatest relative difference, over states that all have two phases."""
    constants, kij, capacities, masses, theirs = peers.in_child(_thermopacks, names, z, T, P)
    fluids = [
        jx.Component(name, Tc=Tc, Pc=Pc, omega=omega, cp_ideal=cp, molar_mass=mass)
        for name, Tc, Pc, omega, cp, mass in zip(names, *constants, capacities, masses, strict=True)
    ]
    found = jx.stream(jx.model("pr", fluids, kij=kij), z, T=T, P=P)
    assert (found.n_phases == 2).all()
    return float(np.abs(found.speed_of_sound / theirs - 1).max())


def our_cycle(blend: str) -> tuple[float, float]:
    """The evaporator's glide, and the COP of cooling."""
    components, z = jx.blend(blend)
    stream = functools.partial(jx.flash, jx.model("multifluid", components), z)
    low, liquid = stream(T=EVAPORATING, vapor_fraction=1), stream(T=CONDENSING, vapor_fraction=0)
    suction = stream(T=EVAPORATING + SUPERHEAT, P=low.P)
    work = (stream(P=liquid.P, S=suction.s).h - suction.h) / EFFICIENCY
    return EVAPORATING - stream(P=low.P, vapor_fraction=0).T, (suction.h - liquid.h) / work


def coolprops_cycle(blend: str) -> tuple[float, float]:
    from CoolProp import CoolProp
    from scipy.optimize import brentq

    state = CoolProp.AbstractState("HEOS", f"{blend}.mix")

    def at(*inputs: float) -> tuple[float, ...]:
        state.update(*inputs)
        return state.T(), state.p(), state.hmolar(), state.smolar()

    low = at(CoolProp.QT_INPUTS, 1, EVAPORATING)[1]
    _, high, liquid, _ = at(CoolProp.QT_INPUTS, 0, CONDENSING)
    glide = EVAPORATING - at(CoolProp.PQ_INPUTS, low, 0)[0]
    state.specify_phase(CoolProp.iphase_gas)
    *_, h, s = at(CoolProp.PT_INPUTS, low, EVAPORATING + SUPERHEAT)
    T = brentq(lambda T: at(CoolProp.PT_INPUTS, high, T)[3] - s, CONDENSING + 5, 420)
    return glide, (h - liquid) * EFFICIENCY / (at(CoolProp.PT_INPUTS, high, T)[2] - h)


def cost(model: jx.Model, z: list[float], **given: np.ndarray) -> float:
    """Over that of the multiphase flash beneath it."""
    calls = (functools.partial(own, model, z, **given) for own in (jx.stream, jx.multiphase_flash))
    whole, flash = timing.in_turn(*map(timing.clock, calls))
    return whole / flash


def main() -> None:
    warnings.simplefilter("ignore", jx.ValidityWarning)
    for case in (
        (["CO2", "N2"], [0.9, 0.1], 260.0, np.linspace(30e5, 62e5, 30)),
        (["C1", "C3", "NC6"], [0.7, 0.2, 0.1], 300.0, np.linspace(5e5, 120e5, 30)),
    ):
        print(f"speed of sound, {case[0]}: within {sound_error(*case):.0e} of thermopack's")
    timing.pin({0})
    T, P = np.linspace(280, 420, 200), np.geomspace(1e5, 2e7, 200)[:, None]
    kij = np.array([[0, 0.04, 0.5], [0.04, 0, 0.5], [0.5, 0.5, 0]])
    for label, model, z in (
        ("a binary", jx.model("pr", ["methane", "butane"], kij=0.0), [0.5, 0.5]),
        ("three phases", jx.model("pr", ["methane", "decane", "water"], kij=kij), [1, 1, 1]),
        ("ten components", jx.model("pr", list(GAS), kij=0.0), list(GAS.values())),
    ):
        H = jx.multiphase_flash(model, z, T=T, P=P).h
        ratios = cost(model, z, T=T, P=P), cost(model, z, H=H, P=P)
        print("cost of a stream, {}: {:.2f} at T and P, {:.2f} at P and H".format(label, *ratios))
    for blend in ("R407C", "R454B"):
        both = *our_cycle(blend), *coolprops_cycle(blend)
        print("{}: glide {:.4f} K, COP {:.5f}; CoolProp {:.4f} K, {:.5f}".format(blend, *both))


if __name__ == "__main__":
    main()
