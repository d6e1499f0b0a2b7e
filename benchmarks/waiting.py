"""How long a whole process takes, with an empty cache and again, in floors.

A floor is the processor time of a process that does only what no such program can avoid.
"""

import functools
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import in_turn

TURNS = 4
EXAMPLE = Path(__file__).parents[1] / "examples" / "co2_ethane.csv"
FLOOR = """
import jax, chemicals, matplotlib.pyplot as plt
jax.jit(abs)(1.0)
chemicals.Tc("74-84-0")
plt.plot([0, 1])
plt.savefig("floor.png")
"""
GRADIENT = """
import jax, jaxeos as jx
model = jx.model("pr", ["CO2", "ethane"])
pressure = lambda kij: jx.bubble_point(model.replace(kij=kij), [0.4, 0.6], T=243.15).P
print(jax.jit(jax.grad(pressure))(0.13))
"""
JOBS = {
    "`jaxeos fit`, with its plot": [
        *(Path(sys.executable).with_name("jaxeos"), "fit", EXAMPLE, "--overwrite")
    ],
    "`jit(grad(...))` of a bubble point": [sys.executable, "-c", GRADIENT],
}


def processor_time(command: list[str], folder: Path, cold: bool = False) -> float:
    if cold:
        shutil.rmtree(folder / "cache", ignore_errors=True)
    environment = os.environ | {"JAXEOS_CACHE": str(folder / "cache"), "MPLBACKEND": "agg"}
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def report(_: list[int]) -> None:
    print("| process | first, floors | again, floors | a floor, s |\n|---|---|---|---|")
    for name, command in JOBS.items():
        with tempfile.TemporaryDirectory() as folder:
            run = functools.partial(processor_time, folder=Path(folder))
            floor, first, again = in_turn(
                functools.partial(run, [sys.executable, "-c", FLOOR]),
                functools.partial(run, command, cold=True),
                functools.partial(run, command),
                turns=TURNS,
            )
        print(f"| {name} | {first / floor:.1f} | {again / floor:.1f} | {floor:.1f} |", flush=True)
