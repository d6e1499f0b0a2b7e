"""Numbers as people type them: decimal commas, grouped thousands, per cent signs."""

import re
import unicodedata
from collections.abc import Iterable

MISSING = {
    "",
    "-",
    "--",
    "---",
    "—",
    "–",
    ".",
    "?",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "nan",
    "none",
    "null",
}
_NUMBER = re.compile(
    r"([-+]?)((?:\d{1,3}(?:[ '’]\d{3})+|\d)[\d.,]*|[.,]\d+)(?:[eEdD]([-+]?\d+))?\s*(%?)"
)


def _match(text: str) -> re.Match[str] | None:
    match = _NUMBER.fullmatch(unicodedata.normalize("NFKC", text).replace("−", "-").strip())
    return match if match and _marks(match) else None


def _marks(match: re.Match[str]) -> str:
    """The decimal marks under which these digits are a number."""
    digits = re.sub("[ '’]", "", match[2])
    grouped = "" if match[3] else r"|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+"
    pattern = rf"(?:\d*{grouped})(?:[{{mark}}]\d*)?"
    return "".join(
        mark
        for mark, other in (".,", ",.")
        if re.fullmatch(pattern.format(mark=mark, other=other), digits)
    )


def looks_numeric(cell: str | float) -> bool:
    return isinstance(cell, float) or _match(cell) is not None


def decimal_mark(cells: Iterable[tuple[int, str]]) -> str:
    """The mark that these cells, each with its row number, agree on."""
    proofs: dict[str, str] = {}
    doubts: dict[str, str] = {}
    for row, text in cells:
        if match := _match(text):
            marks, place = _marks(match), f"{text!r} in row {row}"
            if len(marks) == 1:
                proofs.setdefault(marks, place)
            elif found := re.search("[.,]", match[2]):
                doubts.setdefault(found[0], place)
    if len(proofs) > 1:
        raise ValueError(
            f"{proofs['.']} has a decimal point, but {proofs[',']} a decimal "
            "comma. Use one or the other."
        )
    mark = next(iter(proofs), ".")
    if doubt := doubts.get("," if mark == "." else "."):
        raise ValueError(
            f"{doubt} could hold decimals or thousands. Name the decimal mark with "
            "decimal='.' or decimal=',' (--decimal)."
        )
    return mark


def parse(cell: str | float, mark: str) -> tuple[float, bool] | None:
    """The number and whether it has a per cent sign; NaN for a blank, None for anything else."""
    if isinstance(cell, float):
        return cell, False
    if cell.lower() in MISSING:
        return float("nan"), False
    match = _match(cell)
    if not match or mark not in _marks(match):
        return None
    digits = re.sub(rf"[^\d{mark}]", "", match[2]).replace(mark, ".")
    return float(f"{match[1]}{digits}e{match[3] or 0}"), bool(match[4])
