"""The accuracy tables of Chen, Chou and Chen, Fluid Phase Equilibria (1996)."""

import csv
from pathlib import Path


def read_table(name: str) -> list[dict[str, str]]:
    with (Path(__file__).parent / f"chen1996_{name}.csv").open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))
