"""Options that several commands share, and how their text is read."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from jaxeos.databank import blends
from jaxeos.databank import constants as databank
from jaxeos.databank.correlations import is_cas
from jaxeos.databank.names import check_one_notation, is_substance
from jaxeos.files import check_writable
from jaxeos.io.units import quantity
from jaxeos.models.component import Component
from jaxeos.models.model import Model
from jaxeos.models.registry import model_names

Components = Annotated[
    list[str] | None,
    typer.Argument(
        help="Names, formulas, CAS numbers or blends; none with a saved model.", show_default=False
    ),
]
ModelName = Annotated[
    str,
    typer.Option(
        "--model",
        "-m",
        help="A name from `jaxeos models`, a saved .json model, or a parameter file of FeOs.",
        autocompletion=model_names,
    ),
]
ModelNames = Annotated[
    list[str] | None,
    typer.Option(
        "--model",
        "-m",
        help="Names or saved models; repeat it or use commas.",
        autocompletion=model_names,
    ),
]
Kij = Annotated[
    str | None,
    typer.Option(help="For every unlike pair, `databank` for tabulated values, or `predicted`."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        help="Any option or constant: lij=0.02, beta=0.5,0.7, wilson_A=[[0,260],[175,0]].",
    ),
]
Temperatures = Annotated[
    list[str] | None,
    typer.Option("--T", "-T", help="Such as 250K, 0C,25C or the range 200:300:51."),
]
Pressures = Annotated[
    list[str] | None,
    typer.Option("--P", "-P", help="Such as 1atm, 10bar,20bar or the range 1bar:80bar:80."),
]
Amounts = Annotated[
    str | None,
    typer.Option(
        "--z", "-z", help="Amounts, as 0.3,0.7. For a binary, z1 alone or a range 0:1:101."
    ),
]
FeedFile = Annotated[
    Path | None,
    typer.Option(
        "--feed", help="A table of names and amounts, in place of the components and --z."
    ),
]
KijTable = Annotated[
    Path | None,
    typer.Option(help="A matrix of kij under names, a list of pairs, or FeOs's file of pairs."),
]
Out = Annotated[
    Path | None,
    typer.Option(
        "--out", "-o", help="Where to write: a name, to which .png, .csv and so on are added."
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace files that exist.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]

PLOT_SUFFIXES = (".png", ".pdf", ".svg")
_LOCANT = r"(?:\d+[a-zRSEZ]?|[NnOop])'*"
_ENDS_IN_LOCANT = re.compile(rf"(?:^|[-\s,(\[]){_LOCANT}$")
LONGEST_RANGE = 10**8
_STARTS_WITH_LOCANTS = re.compile(rf"(?:{_LOCANT},)*{_LOCANT}\)?-[A-Za-z(\[]")


def listed(texts: Iterable[str] | None) -> list[str]:
    return [part.strip() for text in texts or () for part in text.split(",") if part.strip()]


def fluids(texts: Sequence[str] | None) -> tuple[Component, ...] | None:
    """A blend stands for its components."""
    found: list[Component] = []
    check_one_notation(names(texts))
    for name in names(texts):
        found += blends.blend(name)[0] if blends.is_blend(name) else databank.resolve(name)
    return tuple(found) or None


def names(texts: Sequence[str] | None) -> list[str]:
    """Commas separate names, except between locants, as in 1,2-dichloroethane and N,N-dimethyl."""
    return [part for text in texts or () for part in _split_names(text)]


def _split_names(text: str) -> Iterator[str]:
    for group in re.split(r"\s\+\s", text):
        start = 0
        for comma in re.finditer(",", group):
            before, after = group[start : comma.start()].strip(), group[comma.end() :]
            is_inside = _ENDS_IN_LOCANT.search(before) and _STARTS_WITH_LOCANTS.match(after)
            # R-32 and a CAS number end in a digit too.
            if not is_inside or is_cas(before) or (len(before) > 2 and is_substance(before)):
                yield before
                start = comma.end()
        yield group[start:]


def pairs(texts: list[str] | None, flag: str) -> dict[str, str]:
    for text in texts or ():
        if "=" not in text:
            raise ValueError(f"{flag} takes NAME=VALUE, not {text!r}.")
    return {
        key.strip(): value.strip()
        for key, _, value in (text.partition("=") for text in texts or ())
    }


def values(texts: Iterable[str] | None, kind: str, molar_mass: float = math.nan) -> np.ndarray:
    """Quantities and ranges, in SI and by moles."""
    found: list[Any] = []
    for text in listed(texts):
        *ends, count = text.split(":")
        if ends and (len(ends) != 2 or not count.isdigit() or int(count) < 2):
            raise ValueError(f"A range is FIRST:LAST:COUNT, such as 200K:300K:51, not {text!r}.")
        if ends and int(count) > LONGEST_RANGE:
            raise ValueError(f"The range {text} is over the limit of {LONGEST_RANGE:,} points.")
        numbers = [quantity(own, kind, molar_mass=molar_mass) for own in ends or [text]]
        found.append(np.linspace(numbers[0], numbers[1], int(count)) if ends else numbers)
    array = np.concatenate([[], *found])
    if kind in ("temperature", "pressure") and (array <= 0).any():
        raise ValueError(
            f"A {kind} must be positive in SI, not {array.min():g}. Did you leave "
            "out its unit, as in -20C?"
        )
    return array


def required(texts: Iterable[str] | None, kind: str, purpose: str) -> np.ndarray:
    if not listed(texts):
        raise ValueError(f"{purpose} needs a {kind}: give --{kind[0].upper()}.")
    return values(texts, kind)


def amounts(text: str | None, count: int) -> np.ndarray:
    """A line for each composition."""
    if text is None and count > 1:
        raise ValueError(f"Give the composition with --z: {count} amounts, separated by commas.")
    z = values([text or "1"], "fraction")
    z = np.stack([z, 1 - z], -1) if count == 2 and (len(z) == 1 or ":" in (text or "")) else z[None]
    if z.shape[1] != count or z.min() < 0 or not z.sum(1).all():
        raise ValueError(
            f"--z needs {count} amounts, none negative and not all zero, but is {text}."
        )
    return z


def outputs(
    out: Path | None,
    default: str,
    suffixes: Sequence[str],
    overwrite: bool,
    inputs: Sequence[Path] = (),
) -> dict[str, Path]:
    """The file for each suffix, checked before any work. The plot's may be .pdf or .svg."""
    base = out or Path(default)
    stem = (
        base.with_suffix("") if base.suffix.lower() in (*PLOT_SUFFIXES, ".csv", ".json") else base
    )
    plot = base.suffix if base.suffix.lower() in PLOT_SUFFIXES else ".png"
    paths = {suffix: Path(f"{stem}{plot if suffix == '.png' else suffix}") for suffix in suffixes}
    for path in paths.values():
        if any(path.resolve() == source.resolve() for source in inputs):
            raise ValueError(f"{path} is an input, and is never replaced. Choose another --out.")
        check_writable(path, overwrite)
    return paths


def title(model: Model) -> str:
    return " + ".join(component.name for component in model.components)


def warn(message: str) -> None:
    typer.echo(f"Warning: {message}", err=True)


def note(message: str) -> None:
    typer.echo(message, err=True)


def report(paths: Iterable[Path]) -> None:
    typer.echo(f"Wrote {', '.join(map(str, paths))}", err=True)


def records(table: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    return [
        dict(zip(table, line, strict=True))
        for line in zip(*(column.tolist() for column in table.values()), strict=True)
    ]


def print_json(document: Any) -> None:
    def plain(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: plain(value) for key, value in item.items()}
        if isinstance(item, list):
            return [plain(value) for value in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    typer.echo(json.dumps(plain(document), indent=2))
