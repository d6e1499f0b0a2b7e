"""Numbers as people print them: decimal commas, powers of ten, uncertainties, footnote marks."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from jaxeos.io.tables import markup

MISSING = {*"- -- --- — – . ... … ? na n/a n.a. n.d. n.m. #n/a nan none null undefined".split(), ""}
DITTO = {*"\" '' 〃 ” “ „ ″ do. ditto idem".split()}
NAME_THE_MARK = "Name the decimal mark with decimal='.' or decimal=',' (--decimal)."

UNCERTAINTY = r"\s*(?:(?:±|\+/?-)\s*[\d.,]*\d(?:[eE][-+]?\d+)?|\(\s*±?\s*[\d.,]*\d\s*\))"
_NUMBER = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+]?)(?P<digits>(?:\d{{1,3}}(?:[ ']\d{{3}})+|\d)[\d.,]*|[.,]\d+)"
    rf"(?P<spread>{UNCERTAINTY})?(?(open)\))"
    r"(?:[eEdD](?P<power>[-+]?\d+)|\s*[×x·*]\s*10(?:\^|\*\*|(?=-))\(?(?P<printed>[-+]?\d+)\)?)?"
    rf"(?:{UNCERTAINTY})?\s*(?P<percent>%?)"
    r"(?P<footnote>\s*(?:[*†‡§]+|\^[a-z\d*](?:,\^?[a-z\d])*|(?<=\d)[a-df]|\s[a-f]|\([a-f]\)|\[\w{1,3}\]))?"
)
# Nearly every cell is like the first. The second may hold decimals or thousands.
_SIMPLE = re.compile(r"-?\d+(?:([.,])\d+)?(?:[eE][-+]?\d+)?")
_EITHER = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_WITH_MARK = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+)(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}


class Number(NamedTuple):
    """The value if the decimal mark is a point, and if it is a comma; None where it cannot be."""

    with_point: float | None
    with_comma: float | None
    is_percent: bool = False


BLANK = Number(math.nan, math.nan)


def parse(cell: str | float) -> Number | None:
    """`BLANK` for a value that is missing, and None for anything that is no number."""
    if isinstance(cell, float):
        return Number(cell, cell)
    if simple := _SIMPLE.fullmatch(cell):
        value = float(cell.replace(",", "."))
        if not (mark := simple[1]):
            return Number(value, value)
        other = float(cell.replace(mark, "")) if _EITHER.fullmatch(cell) else None
        return Number(value, other) if mark == "." else Number(other, value)
    if cell.lower() in MISSING:
        return BLANK
    match = len(cell) < 100 and _NUMBER.fullmatch(markup.plain(cell))
    # A value in brackets is often an estimate, and 10² may be a hundred.
    if not match or (match["open"] and not match["spread"]):
        return None
    if match["digits"] == "10" and re.match(r"\^\d", match["footnote"] or ""):
        return None
    digits, power = re.sub("[ ']", "", match["digits"]), match["power"] or match["printed"]
    with_point, with_comma = (
        float(f"{match['sign']}{digits.replace(other, '').replace(mark, '.')}e{power or 0}")
        if _WITH_MARK[mark].fullmatch(digits) and not (power and other in digits)
        else None
        for mark, other in (".,", ",.")
    )
    is_number = with_point is not None or with_comma is not None
    return Number(with_point, with_comma, bool(match["percent"])) if is_number else None


def plain_column(cells: Sequence[str | float]) -> np.ndarray | None:
    """At once, if each cell is empty or a number as a program would write it."""
    texts = [str(cell) or "nan" for cell in cells]
    if not set("".join(texts).replace("nan", "")) <= set("0123456789.-+eE"):
        return None
    try:
        return np.array(texts, float)
    except ValueError:
        return None


def looks_numeric(cell: str | float) -> bool:
    if isinstance(cell, float) or _SIMPLE.fullmatch(cell):
        return True
    return not cell[:1].isalpha() and parse(cell) not in (None, BLANK)


def decimal_mark(
    cells: Iterable[tuple[int, str | float, Number | None]], remedy: str = NAME_THE_MARK
) -> str:
    """The mark that these cells, each with its row number and its reading, agree on."""
    proofs: dict[str, str] = {}
    doubts: dict[str, str] = {}
    for row, text, number in cells:
        if number is None or number is BLANK or number.with_point == number.with_comma:
            continue
        found = proofs if None in number else doubts
        is_comma = number.with_point is None or (found is doubts and "," in str(text))
        if (mark := "," if is_comma else ".") not in found:
            found[mark] = f"{text!r} in row {row}"
    if len(proofs) > 1:
        raise ValueError(
            f"{proofs['.']} has a decimal point, but {proofs[',']} a decimal "
            "comma. Use one or the other."
        )
    mark = next(iter(proofs), ".")
    if doubt := doubts.get("," if mark == "." else "."):
        raise ValueError(f"{doubt} could hold decimals or thousands. {remedy}")
    return mark
