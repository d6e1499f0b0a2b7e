"""A deck's text as keywords, each with its values and its line."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxeos.files import PathLike, decode, read_bytes
from jaxeos.pvt.decks.keywords import (
    HARMLESS,
    OF_THE_RUN,
    OTHER_SECTIONS,
    READ_SECTIONS,
    SILENT,
    UNDERSTOOD,
    WITHOUT_DATA,
)

_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|--.*|/.*|(?:(?!--)[^\s/])+""")
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?")
_RULE = re.compile(r"[=_#~+-]{2,}|\*{3,}")
_FILE_NAME = re.compile(r"""\s*(?:'([^']+)'|"([^"]+)"|(\S*[^\s/]))""")
_KNOWN = UNDERSTOOD | HARMLESS | SILENT | OF_THE_RUN | {"INCLUDE"}
MOST_VALUES = 10**4  # More than any list of 100 components has.
MOST_INCLUDED = 100  # Files, which also ends a deck that includes itself.


class Line(NamedTuple):
    place: str  # Its number and, in a file that is included, that file's name.
    text: str
    tokens: list[str]


class Record(NamedTuple):
    keyword: str
    line: str
    tokens: list[tuple[str, str]]  # Each with its own line.
    text: list[str]  # Its lines as they stand.

    def error(self, cause: str, line: str | None = None) -> ValueError:
        return ValueError(f"{self.keyword}, line {line or self.line}: {cause}")

    def words(self) -> list[str]:
        return [text.strip("'\"").strip() for _, text in self.tokens]

    def numbers(self, count: int, default: float | None = None) -> np.ndarray:
        """3*0.1 repeats a value, and 3* the default, which also fills a list that ends early."""
        found: list[float] = []
        for line, token in self.tokens:
            repeats, star, text = token.rpartition("*")
            if (star and not repeats.isdecimal()) or (text and not _NUMBER.fullmatch(text)):
                raise self.error(f"{token!r} is not a number.", line)
            if len(found) + float(repeats or 1) > MOST_VALUES:
                raise self.error(f"it is over the limit of {MOST_VALUES} values.", line)
            value = float(text.lower().replace("d", "e")) if text else default
            if value is None:
                raise self.error(f"{token} asks for a default, and there is none.", line)
            found += [value] * int(repeats or 1)
        if default is not None:
            found += [default] * (count - len(found))
        if len(found) != count:
            raise self.error(f"it has {len(found)} values, but needs {count}.")
        if not np.isfinite(found).all():
            raise self.error("a value is too large.")
        return np.array(found)


def read_records(path: PathLike) -> dict[str, Record]:
    """A keyword that might change the equilibrium, and that we do not know, is refused."""
    records: list[Record] = []
    is_open = False
    for place, text, tokens in _Deck(Path(path)).lines(Path(path)):
        first, current = tokens[0].upper(), records[-1] if records else None
        if current and is_open and current.keyword == "TITLE":
            # A title may be empty, and the next keyword is then no title.
            is_open = False
            if len(tokens) > 1 or first not in _KNOWN:
                current.text.append(text)
                continue
            current.text.append("")
        if current and is_open and first in (UNDERSTOOD | HARMLESS) - WITHOUT_DATA | {"PRCORR"}:
            raise current.error(f"no / ends its values before {first}, at line {place}.")
        if not is_open and first[0].isalpha():
            if first == "END":
                break
            records.append(current := _begun(first, place))
            is_open, tokens = first not in WITHOUT_DATA, tokens[1:]
        if current is None:
            raise ValueError(f"line {place} comes before any keyword. Is this an E300 deck?")
        current.text.append(text)
        values = [(place, own) for own in tokens if own[0] != "/"]
        if values and not is_open and current.keyword in UNDERSTOOD | SILENT:
            cause = "values follow its end. A deck of several regions must be read one at a time."
            raise current.error(cause, place)
        current.tokens.extend(values)
        if len(current.tokens) > MOST_VALUES and current.keyword in UNDERSTOOD:
            raise current.error(f"it is over the limit of {MOST_VALUES} values.")
        is_open &= len(values) == len(tokens)
    if records and is_open:
        raise records[-1].error("the deck ends before the / that ends its values. Is it cut off?")
    return _by_keyword(records)


def _begun(keyword: str, line: str) -> Record:
    record = Record(keyword, line, [], [])
    if keyword not in _KNOWN and not keyword.endswith("DIMS"):
        raise record.error(
            "this keyword is not understood, and may change the equilibrium. If it does not, "
            "remove it."
        )
    return record


def _by_keyword(records: list[Record]) -> dict[str, Record]:
    """Those of the fluid. One may come again, as in an included file, but not changed."""
    found: dict[str, Record] = {}
    for record in (own for own in records if own.keyword in UNDERSTOOD | HARMLESS):
        earlier = found.get(record.keyword, record)
        if record.keyword in UNDERSTOOD and earlier.words() != record.words():
            raise record.error(f"it was given already, with other values, at line {earlier.line}.")
        found[record.keyword] = record
    return found


class _Deck:
    """The lines that may describe the fluid, with each included file's in their place."""

    def __init__(self, path: Path) -> None:
        self.path, self.is_read, self.included = path, True, 0

    def lines(self, path: Path) -> Iterator[Line]:
        where = "" if path == self.path else f" of {path.name}"
        texts = enumerate(decode(read_bytes(path)).splitlines(), 1)
        for number, text in texts:
            tokens = _tokens(text)
            first = tokens[0].upper() if tokens else ""
            if len(tokens) == 1 and first in READ_SECTIONS | OTHER_SECTIONS:
                self.is_read = first in READ_SECTIONS
            if self.is_read and first == "INCLUDE":
                rest = text.strip()[len(first) :]
                while not _tokens(rest):
                    rest = next(texts, (0, "/"))[1]
                yield from self.lines(self._included(rest, f"{number}{where}"))
            elif self.is_read and tokens:
                yield Line(f"{number}{where}", text.rstrip(), tokens)

    def _included(self, text: str, place: str) -> Path:
        """As the simulator does, it looks beside the deck that was opened."""
        record, named = Record("INCLUDE", place, [], []), _FILE_NAME.match(text)
        if not named:
            raise record.error("it names no file.")
        self.included += 1
        if self.included > MOST_INCLUDED:
            raise record.error(f"it is over the limit of {MOST_INCLUDED} files. Is there a circle?")
        path = self.path.parent / (named[1] or named[2] or named[3]).replace("\\", "/")
        if not path.is_file():
            raise record.error(f"there is no file {path}.")
        return path


def _tokens(text: str) -> list[str]:
    """Without comments, and without the rules that are drawn beside a section's name."""
    found = _TOKEN.findall(text)
    return [own for own in found if not own.startswith("--") and not _RULE.fullmatch(own)]
