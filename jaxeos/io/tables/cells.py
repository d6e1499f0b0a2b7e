"""From a text file to rows of cells, whatever its encoding and separator."""

import csv
import re
from typing import NamedTuple

from jaxeos.files import decode
from jaxeos.io.tables import markup
from jaxeos.io.tables.numbers import looks_numeric

MOST_ROWS, MOST_COLUMNS = 200_000, 500
# Room for titles and headings above the greatest number of points.
SPARE_ROWS, SAMPLED_LINES = 50, 500
COMMENT_MARKS = ("#", "%", "!", "//")
UNSAVED_FORMULA = "#FORMULA!"
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])|#{3,}[,;\t]\s*-?\d")
_SEPARATORS = ("\t", ";", "|", ",", " ")


class Row(NamedTuple):
    """A row that is not empty. A workbook's numbers are floats; all other cells are text."""

    number: int
    cells: list[str | float]
    text: str

    @property
    def is_comment(self) -> bool:
        start = self.text.lstrip(' \t"')
        return start.startswith(COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(start)

    @property
    def numbers(self) -> int:
        return 0 if self.is_comment else sum(map(looks_numeric, self.cells))


class Sheet(NamedTuple):
    rows: list[Row]
    aligned: bool  # Whether an empty cell keeps its place, as it does not between spaces.


def read_text(content: bytes, least_numbers: int = 2) -> Sheet:
    text = decode(content).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    checked(text.rstrip().count("\n"), [], "")
    lines = text.split("\n")
    if re.search(r"&.*\\\\\s*$", text[:20_000], re.MULTILINE):
        lines = list(map(markup.from_latex, lines))
    sample = [line[:5000] for line in lines[:SAMPLED_LINES] if not line.startswith("#")]
    # Any table also splits at spaces, and so do its notes.
    separator = max(
        _SEPARATORS,
        key=lambda mark: _score(sample, mark, least_numbers) * (1 if mark in ", " else 2),
    )
    if separator == "|" and all(line.lstrip()[0] == "|" for line in sample if "|" in line):
        lines = [re.sub(r"^\s*\||\|\s*$", "", line) for line in lines]
    return Sheet(_text_rows(lines, separator), separator != " ")


def checked(number: int, cells: list[str | float], text: str) -> Row:
    if number > MOST_ROWS + min(SPARE_ROWS, MOST_ROWS // 100):
        raise ValueError(f"the file is over the limit of {MOST_ROWS} rows.")
    if len(cells) > MOST_COLUMNS:
        raise ValueError(f"row {number} is over the limit of {MOST_COLUMNS} columns.")
    return Row(number, cells, text)


def _text_rows(lines: list[str], separator: str) -> list[Row]:
    rows, index = [], 0
    while index < len(lines):
        line, extent = lines[index], 1
        if '"' in line:
            line, extent = _with_quotes(lines[index : index + 5], separator)
        cells = _split(line, separator)
        if any(cells) and (cells[0][:1].isdigit() or not markup.is_rule(line)):
            rows.append(checked(index + 1, [*cells], line))
        index += extent
    return rows


def _with_quotes(lines: list[str], separator: str) -> tuple[str, int]:
    """A quoted cell may run over several lines; a stray quote must not swallow the file."""
    edge = re.escape(separator)
    dittos = re.sub(rf'(?<![^{edge} ])"(?= *(?:{edge}|$))', "〃", lines[0])
    if '"' not in dittos:
        return dittos, 1
    if re.search(rf'(^|{edge})\s*"[^"]*$', lines[0]):
        for extent in range(1, len(lines) + 1):
            if "".join(lines[:extent]).count('"') % 2 == 0:
                return " ".join(lines[:extent]), extent
    return lines[0], 1


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
        line = (
            line if line.isascii() and "+" not in line else re.sub(r" ?(±|\+/-|×) ?", r"\1", line)
        )
    cells = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _score(lines: list[str], separator: str, least_numbers: int) -> int:
    """Rows that split into numbers, less those left with numbers stuck together."""
    score = 0
    for line in lines:
        cells = _split(re.sub(rf'(?<![^{separator}])"(?![^{separator}])', "", line), separator)
        numeric = [looks_numeric(cell) for cell in cells]
        stuck = any(
            not flag and re.fullmatch(r"[-\d\s.,;|]+", cell) and re.search(r"\d[\s,;|]", cell)
            for cell, flag in zip(cells, numeric, strict=True)
        )
        score += len(cells) > 1 and sum(numeric) >= least_numbers and not stuck
    return score
