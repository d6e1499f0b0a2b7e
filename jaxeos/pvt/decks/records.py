"""A deck's text as keywords, each with its values and its line."""

import re
from typing import NamedTuple

import numpy as np

from jaxeos.files import PathLike, decode, read_bytes
from jaxeos.pvt.decks.keywords import HARMLESS, SILENT, UNDERSTOOD, WITHOUT_DATA

_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|--.*|/.*|(?:(?!--)[^\s/])+""")
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?")
MOST_REPEATS = 10**4  # More than any list of 100 components has values.


class Record(NamedTuple):
    keyword: str
    line: int
    tokens: list[tuple[int, str]]  # Each with its own line.
    text: list[str]  # Its lines as they stand.

    def error(self, cause: str, line: int | None = None) -> ValueError:
        return ValueError(f"{self.keyword}, line {line or self.line}: {cause}")

    def words(self) -> list[str]:
        return [text.strip("'\"").strip() for _, text in self.tokens]

    def numbers(self, count: int, default: float | None = None) -> np.ndarray:
        """3*0.1 repeats a value, and 3* the default."""
        found: list[float] = []
        for line, token in self.tokens:
            repeats, star, text = token.rpartition("*")
            is_counted = not star or (repeats.isdecimal() and int(repeats) <= MOST_REPEATS)
            if is_counted and star and not text:
                if default is None:
                    raise self.error(f"{token} asks for a default, and there is none.", line)
                found += [default] * int(repeats)
            elif is_counted and _NUMBER.fullmatch(text):
                found += [float(text.lower().replace("d", "e"))] * int(repeats or 1)
            else:
                raise self.error(f"{token!r} is not a number.", line)
        if len(found) != count:
            raise self.error(f"it has {len(found)} values, but needs {count}.")
        if not np.isfinite(found).all():
            raise self.error("a value is too large.")
        return np.array(found)


def read_records(path: PathLike) -> dict[str, Record]:
    """A keyword that might change the equilibrium, and that we do not know, is refused."""
    records: dict[str, Record] = {}
    current, is_open = None, False
    for number, line in enumerate(decode(read_bytes(path)).splitlines(), 1):
        tokens = [own for own in _TOKEN.findall(line) if not own.startswith("--")]
        if not tokens:
            continue
        first = tokens[0].upper()
        if current and is_open and current.keyword == "TITLE":
            tokens = ["/"]
        elif current and is_open and first in (UNDERSTOOD | HARMLESS) - WITHOUT_DATA | {"PRCORR"}:
            raise current.error(f"no / ends its values before {first}, at line {number}.")
        elif not is_open and first[0].isalpha():
            if first == "END":
                break
            current, tokens = _begun(first, number, records), tokens[1:]
            is_open = first not in WITHOUT_DATA
        if current is None:
            raise ValueError(f"line {number} comes before any keyword. Is this an E300 deck?")
        current.text.append(line.rstrip())
        values = [(number, own) for own in tokens if own[0] != "/"]
        if values and not is_open and current.keyword not in HARMLESS:
            cause = "values follow its end. A deck of several regions must be read one at a time."
            raise current.error(cause, number)
        current.tokens.extend(values)
        is_open &= len(values) == len(tokens)
    if current and is_open:
        raise current.error("the deck ends before the / that ends its values. Is it cut off?")
    return records


def _begun(keyword: str, line: int, records: dict[str, Record]) -> Record:
    record = Record(keyword, line, [], [])
    if keyword not in UNDERSTOOD | HARMLESS | SILENT:
        raise record.error(
            "this keyword is not understood, and may change the equilibrium. If it does not, "
            "remove it."
        )
    if keyword in records and keyword in UNDERSTOOD - WITHOUT_DATA:
        raise record.error(f"it was given already, at line {records[keyword].line}.")
    if keyword not in SILENT:
        records[keyword] = record
    return record
