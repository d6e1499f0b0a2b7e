"""From a text file or workbook to rows of cells, whatever its encoding and separator."""

import codecs
import csv
import io
import re
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from jaxeos.files import PathLike
from jaxeos.io.tables.numbers import looks_numeric

LARGEST_FILE, LARGEST_UNPACKED = 50_000_000, 200_000_000
MOST_ROWS, MOST_COLUMNS = 200_000, 500
SAMPLED_LINES = 500
COMMENT_MARKS = ("#", "%", "!", "//")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])|#{3,}[,;\t]\s*-?\d")
_SEPARATORS = ("\t", ";", "|", ",", " ")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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


def read_bytes(path: PathLike) -> bytes:
    file = Path(path)
    if not file.exists():
        raise FileNotFoundError(f"There is no file {file}.")
    if file.is_dir():
        raise IsADirectoryError(f"{file} is a folder, not a data file.")
    with file.open("rb") as stream:
        content = stream.read(LARGEST_FILE + 1)
    if len(content) > LARGEST_FILE:
        raise ValueError(f"the file is over the limit of {LARGEST_FILE // 10**6} MB.")
    return content


def decode(content: bytes) -> str:
    """Numbers are ASCII in every code page, so a wrong legacy one can garble only labels."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    head = content[:400]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise ValueError(
            "this is not a text table, an .xlsx workbook or ThermoML. Save it as CSV or .xlsx."
        )
    return text


def read_sheet(content: bytes, sheet: str | int | None) -> Sheet:
    if content.startswith(b"PK\x03\x04"):
        return Sheet(_workbook_rows(content, sheet), True)
    if sheet is not None:
        raise ValueError("sheet= is for workbooks, but this is a text file.")
    text = decode(content).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    _check_rows(text.count("\n"))
    lines = text.split("\n")
    separator = max(_SEPARATORS, key=lambda candidate: _score(lines[:SAMPLED_LINES], candidate))
    return Sheet(_text_rows(lines, separator), separator != " ")


def _check_rows(count: int) -> None:
    if count > MOST_ROWS:
        raise ValueError(f"the file is over the limit of {MOST_ROWS} rows.")


def _text_rows(lines: list[str], separator: str) -> list[Row]:
    rows, index = [], 0
    while index < len(lines):
        # A quoted cell may run over several lines; a stray quote must not swallow the file.
        extent = next(
            (
                size
                for size in range(1, 6)
                if "".join(lines[index : index + size]).count('"') % 2 == 0
            ),
            1,
        )
        extent = (
            extent
            if extent == 1 or re.search(rf'(^|{re.escape(separator)})\s*"[^"]*$', lines[index])
            else 1
        )
        line = " ".join(lines[index : index + extent])
        cells = _split(line, separator)
        if len(cells) > MOST_COLUMNS:
            raise ValueError(f"row {index + 1} is over the limit of {MOST_COLUMNS} columns.")
        if any(cells):
            rows.append(Row(index + 1, [*cells], line))
        index += extent
    return rows


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = re.sub(r"[ \t]+", " ", line.strip())
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _score(lines: list[str], separator: str) -> int:
    """Rows that split into numbers, less those left with numbers stuck together."""
    score = 0
    for line in lines:
        cells = _split(line, separator)
        numeric = [looks_numeric(cell) for cell in cells]
        stuck = any(
            not flag and re.fullmatch(r"[-\d\s.,;|]*\d[\s,;|]+[-\d\s.,;|]*", cell)
            for cell, flag in zip(cells, numeric, strict=True)
        )
        score += sum(numeric) >= 2 and not stuck
    return score


def _workbook_rows(content: bytes, sheet: str | int | None) -> list[Row]:
    import openpyxl

    try:
        if (
            sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > LARGEST_UNPACKED
        ):
            raise ValueError(f"it unpacks to over the limit of {LARGEST_UNPACKED // 10**6} MB")
        workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        names = [page.title for page in workbook.worksheets]
        wanted = [name for index, name in enumerate(names) if sheet in (None, name, index)]
        pages = {name: _page_rows(workbook[name]) for name in wanted}
    except Exception as error:  # openpyxl passes on whatever its ZIP and XML layers raise.
        raise ValueError(f"the workbook cannot be read: {error}") from None
    if not pages:
        raise ValueError(f"there is no sheet {sheet!r}. The sheets are {', '.join(names)}.")
    tables = [name for name, rows in pages.items() if any(row.numbers >= 2 for row in rows)]
    if len(tables) > 1:
        raise ValueError(
            f"several sheets hold tables: {', '.join(tables)}. Choose one with sheet= (--sheet)."
        )
    return pages[(tables or wanted)[0]]


def _page_rows(page: Any) -> list[Row]:
    page.reset_dimensions()  # Some programs record them wrongly.
    rows = []
    for number, line in enumerate(page.iter_rows(), 1):
        cells = [_workbook_cell(cell) for cell in line[:MOST_COLUMNS]]
        if any(cell != "" for cell in cells):
            _check_rows(number)
            rows.append(Row(number, cells, "\t".join(map(str, cells))))
    return rows


def _workbook_cell(cell: Any) -> str | float:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        # What the user sees as 25 % is stored as 0.25.
        return f"{value * 100:.15e}%" if "%" in cell.number_format else float(value)
    return "" if value is None else str(value).strip()
