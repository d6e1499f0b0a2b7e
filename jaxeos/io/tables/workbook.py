"""The cells of an .xlsx workbook, as its user sees them."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from jaxeos.io.tables import cells
from jaxeos.io.tables.cells import UNSAVED_FORMULA, Row

LARGEST_UNPACKED = 200_000_000
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_NO_VALUE = re.compile(
    rb"</(?:\w+:)?f>(?!\s*<(?:\w+:)?v>[^<])|<(?:\w+:)?f [^>]*/>(?!\s*<(?:\w+:)?v>[^<])"
)


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def read_rows(
    content: bytes,
    sheet: str | int | None,
    least_numbers: int = 2,
    hint: str = "with sheet= (--sheet)",
) -> list[Row]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(item.file_size for item in archive.infolist()) > LARGEST_UNPACKED:
            raise ValueError(f"it unpacks to over the limit of {LARGEST_UNPACKED // 10**6} MB")
        if "[Content_Types].xml" not in archive.namelist():
            raise ValueError("it is not in Excel's format. Save it as .xlsx or CSV")
        for name in archive.namelist() if sheet is None else ():
            _check_length(archive.read(name))
        workbook = _load(content, values=True)
        names = [page.title for page in workbook.worksheets]
        wanted = [name for index, name in enumerate(names) if sheet in (None, name, index)]
        pages = {name: _page_rows(content, archive, workbook[name]) for name in wanted}
    except Exception as error:  # openpyxl passes on whatever its ZIP and XML layers raise.
        raise ValueError(f"the workbook cannot be read: {str(error).rstrip('.')}.") from None
    if not pages:
        raise ValueError(f"there is no sheet {sheet!r}. The sheets are {', '.join(names)}.")
    tables = [
        name for name, rows in pages.items() if any(row.numbers >= least_numbers for row in rows)
    ]
    if len(tables) > 1:
        raise ValueError(f"several sheets hold tables: {', '.join(tables)}. Choose one {hint}.")
    return pages[(tables or wanted)[0]]


def _check_length(source: bytes) -> None:
    """From a sheet's XML, since openpyxl would take minutes to reach the limit."""
    last_value = max(source.rfind(b"</v>"), source.rfind(b"</is>"), 0)
    cells.checked(source.count(b"</row>", 0, last_value), [], "")


def _load(content: bytes, values: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)


def _page_rows(content: bytes, archive: zipfile.ZipFile, page: Any) -> list[Row]:
    from openpyxl.utils import range_boundaries

    _check_length(source := archive.read(page._worksheet_path))
    lines = {number: list(map(_seen, line)) for number, line in _lines(page)}
    # openpyxl's streaming reader tells of neither merged cells nor formulas with no value.
    if _NO_VALUE.search(source):
        stored = dict(_lines(page))
        for number, line in _lines(_load(content, values=False)[page.title]):
            for at, cell in enumerate(line):
                if (
                    cell.data_type == "f"
                    and lines[number][at] == ""
                    and stored[number][at].data_type == "n"
                ):
                    lines[number][at] = UNSAVED_FORMULA
    for extent in _MERGE.findall(source):
        column, top, _, bottom = range_boundaries(extent.decode())
        value = "".join(map(str, lines.get(top, [])[column - 1 : column]))
        for number in range(top + 1, min(bottom, len(lines)) + 1) if value[:1].isdigit() else ():
            if column <= len(lines[number]) and any(cell != "" for cell in lines[number]):
                lines[number][column - 1] = lines[top][column - 1]
    filled = ((number, line) for number, line in lines.items() if any(c != "" for c in line))
    return [cells.checked(number, line, "\t".join(map(str, line))) for number, line in filled]


def _lines(page: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    page.reset_dimensions()  # Some programs record them wrongly.
    for number, line in enumerate(page.iter_rows(), 1):
        beyond = line[cells.MOST_COLUMNS :] if number <= cells.MOST_ROWS else line
        if any(cell.value is not None for cell in beyond):
            cells.checked(number, list(line), "")
        if number <= cells.MOST_ROWS:
            yield number, line[: cells.MOST_COLUMNS]


def _seen(cell: Any) -> str | float:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        # What the user sees as 25 % is stored as 0.25, unless the sign is only quoted.
        scaled = "%" in cell.number_format and "%" in re.sub(
            r'"[^"]*"|[\\_].', "", cell.number_format
        )
        return f"{value * 100:.15e}%" if scaled else float(value)
    return "" if value is None else str(value).strip()
