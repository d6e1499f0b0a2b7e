"""Screen the databank's Tc, Pc and ω, and write sound ones in place of those that fail.

Along a homologous series, boiling points must lie on a smooth curve, and critical points must keep
one ratio to those that are estimated from them. Any other organic substance must be within the
errors of that estimate, and have an ω that a molecule of its size can have. A measured Tc is
never replaced, nor any constant of a substance whose vapour pressure is known.

    python scripts/screen_constants.py
"""

import csv
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import chemicals
import numpy as np
from scipy.optimize import least_squares

from jaxeos.databank import correlations, critical, estimates, index, structures

MEASURED = {"HEOS", "IUPAC", "MATTHEWS", "CRC", "WEBBOOK"}
# What each chain of carbons ends in. Shorter chains than this do not yet follow their series.
SERIES = {
    "alkanes": "C",
    "2-methylalkanes": "C(C)C",
    "1-alkenes": "C=C",
    "1-alkynes": "C#C",
    "alkylbenzenes": "c1ccccc1",
    "alkylcyclohexanes": "C1CCCCC1",
    "alkylcyclopentanes": "C1CCCC1",
    "1-alkanols": "O",
    "alkanals": "C=O",
    "2-alkanones": "C(=O)C",
    "acids": "C(=O)O",
    "methyl esters": "C(=O)OC",
    "ethyl esters": "C(=O)OCC",
    "acetates": "OC(=O)C",
    "amines": "N",
    "nitriles": "C#N",
    "thiols": "S",
    "chlorides": "Cl",
    "bromides": "Br",
}
CHAINS, FEWEST_MEMBERS = range(4, 100), 5
# How far from its series a member may lie: in ln Tb; in ln Tc and ln Pc; and in ω.
SMOOTH_TB, SMOOTH_CRITICAL, SMOOTH_OMEGA = 0.012, np.array([0.025, 0.17]), 0.12
FAR_OMEGA = 0.35  # Below that of the estimate, for a substance of no series.


class Substance(NamedTuple):
    record: Any
    molecule: Any
    given: critical.Constants

    @classmethod
    def of(cls, record: Any) -> "Substance | None":
        molecule = record and structures.parsed(record.smiles or "")
        if (
            not molecule
            or structures.why_not_molecular(molecule)
            or "C" not in record.smiles.upper()
        ):
            return None
        given = critical.tabulated(record.CASs)
        return cls(record, molecule, given) if given.values.keys() >= {"Tc", "Pc"} else None

    @property
    def is_measured(self) -> bool:
        return self.given.sources["Tc"] in MEASURED

    @property
    def has_defined_omega(self) -> bool:
        return correlations.vapor_pressure(self.record.CASs) is not None

    @property
    def critical_point(self) -> np.ndarray:
        return np.array([self.given.values[key] for key in ("Tc", "Pc")])

    def boiling_omega(self, T: float) -> float | None:
        return estimates.with_omega(*self.critical_point, T).get("omega")

    def row(self, sound: dict[str, float], source: str, cause: str) -> list[str]:
        numbers = f"{sound['Tc']:.7g}", f"{sound['Pc']:.7g}", f"{sound['omega']:.4f}"
        return [self.record.CASs, self.record.common_name.lower(), *numbers, source, cause]


def members(ending: str) -> dict[int, Substance]:
    keys = (structures.inchi_keys(structures.parsed("C" * n + ending))[0] for n in CHAINS)
    found = (Substance.of(index.search(f"InChIKey={key}")) for key in keys)
    return {n: own for n, own in zip(CHAINS, found, strict=True) if own}


def smooth_boiling_points(series: dict[int, Substance]) -> dict[int, float]:
    """Each member's own, or else the curve's, which is the alkanes' with a shift."""
    known = {
        n: T for n, own in series.items() if (T := correlations.boiling_point(own.record.CASs))
    }

    def curve(parameters: np.ndarray, n: Any) -> Any:
        shift, excess = parameters
        carbons = np.asarray(n) + abs(shift)
        return correlations.alkane_boiling_point(carbons) + excess / carbons

    def misses(parameters: np.ndarray) -> np.ndarray:
        return np.log(curve(parameters, list(known)) / list(known.values()))

    best = least_squares(misses, [3.0, 0.0], loss="cauchy", f_scale=SMOOTH_TB / 2).x
    smooth = {n: float(curve(best, n)) for n in series}
    return {
        n: known[n] if abs(np.log(known.get(n, 1) / T)) < SMOOTH_TB else T
        for n, T in smooth.items()
    }


def along_series(name: str, series: dict[int, Substance]) -> Iterator[list[str]]:
    boiling = smooth_boiling_points(series)
    estimated = {
        n: estimates.critical_constants(own.molecule, boiling[n]) for n, own in series.items()
    }
    usual = {n: np.array([own["Tc"], own["Pc"]]) for n, own in estimated.items() if own}
    gaps = {n: np.log(series[n].critical_point / usual[n]) for n in usual}
    # The lighter half has nearly all the measurements.
    ratio = np.median(list(gaps.values())[: max(len(gaps) // 2, FEWEST_MEMBERS)], axis=0)
    for n, own in ((n, series[n]) for n in usual if not series[n].has_defined_omega):
        # Where the estimate is itself a curve through the alkanes, it needs no ratio.
        is_long = correlations.alkane_carbons(boiling[n]) > estimates.LONG_CHAIN
        sound = estimates.with_omega(*usual[n] * np.exp(ratio * (not is_long)), boiling[n])
        omegas = own.given.values.get("omega"), own.boiling_omega(boiling[n])
        if not sound:
            continue
        if not own.is_measured and (np.abs(gaps[n] - ratio) > SMOOTH_CRITICAL).any():
            yield own.row(sound, critical.BY_SERIES, f"Tc or Pc strays from the {name}")
        elif not all(abs((omega or np.nan) - sound["omega"]) < SMOOTH_OMEGA for omega in omegas):
            Tc = own.given.values["Tc"] if own.is_measured else sound["Tc"]
            sound = estimates.with_pressure(Tc, sound["omega"], boiling[n])
            yield own.row(sound, critical.BY_SERIES, f"ω strays from the {name}")


def alone(own: Substance) -> Iterator[list[str]]:
    """A boiling point may be the value at fault, so an estimate is made without it too."""
    values, cas = own.given.values, own.record.CASs
    boiling_points = correlations.boiling_point(cas), None
    estimated = [estimates.critical_constants(own.molecule, T) for T in boiling_points]
    estimated = [each for each in estimated if each and not estimates.has_absurd_omega(each)]
    # The estimates know little of silicon and phosphorus.
    if not estimated or re.search("Si|P", own.record.formula):
        return
    if own.has_defined_omega or own.given.sources["Tc"] == "HEOS":
        return
    point = {key: values[key] for key in ("Tc", "Pc")}
    if not own.is_measured and all(estimates.has_run_away(point, each) for each in estimated):
        yield own.row(estimated[0], critical.BY_STRUCTURE, "Tc or Pc is far from its structure's")
    elif estimates.has_absurd_omega(values):
        omegas = [chemicals.omega(cas, method=method) for method in chemicals.omega_methods(cas)]
        omegas += [estimated[-1]["omega"]]
        sound = next(filter(_is_sound, (point | {"omega": omega} for omega in omegas)), None)
        cause = "no molecule of its size has its ω"
        if sound:
            yield own.row(sound, "SCREENED", cause)
        elif not own.is_measured:
            yield own.row(estimated[0], critical.BY_STRUCTURE, cause)
    elif not own.is_measured and all(
        values.get("omega", np.inf) < each["omega"] - FAR_OMEGA for each in estimated
    ):
        yield own.row(estimated[0], critical.BY_STRUCTURE, "ω is far from its structure's")


def _is_sound(constants: dict[str, float]) -> bool:
    return not estimates.has_absurd_omega(constants)


def main() -> None:
    warnings.simplefilter("ignore")
    rows, in_series = [], set()
    for name, ending in SERIES.items():
        if len(series := members(ending)) >= FEWEST_MEMBERS:
            rows += along_series(name, series)
            in_series |= {own.record.CASs for own in series.values()}
    tables = "IUPAC Matthews CRC PSRKR4 PassutDanner Yaws PinaMartines".split()
    numbers = {
        cas for name in tables for cas in getattr(chemicals.critical, f"critical_data_{name}").index
    }
    for cas in sorted(map(str, numbers - in_series)):
        if (own := Substance.of(index.search(cas))) and own.record.CASs == cas:
            rows += alone(own)
    with critical.SCREENED_FILE.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerows([["cas", "name", "Tc", "Pc", "omega", "source", "cause"], *rows])
    print(
        f"Of {len(numbers)} substances:", dict(Counter(row[-1].split(" from")[0] for row in rows))
    )


if __name__ == "__main__":
    main()
