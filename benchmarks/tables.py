"""Results as Markdown."""

from collections.abc import Iterable
from typing import Any

import numpy as np


def table(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    def text(cell: Any) -> str:
        return (
            cell if isinstance(cell, str) else ", ".join(f"{value:.2f}" for value in np.ravel(cell))
        )

    header = list(header)
    print(
        "\n".join(
            "| " + " | ".join(map(text, row)) + " |"
            for row in (header, ["---"] * len(header), *rows)
        )
        + "\n",
        flush=True,
    )
