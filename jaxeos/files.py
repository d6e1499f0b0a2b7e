"""Reading files as text, and writing them whole or not at all."""

import codecs
import contextlib
import csv
import importlib.util
import math
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

PathLike = str | os.PathLike[str]
LARGEST_FILE = 50_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def package_folder(package: str) -> Path | None:
    """Of one that is installed, without the seconds that importing it may take."""
    spec = importlib.util.find_spec(package)
    return Path(spec.origin).parent if spec and spec.origin else None


def read_bytes(path: PathLike) -> bytes:
    file = Path(path)
    if not file.exists():
        raise FileNotFoundError(f"There is no file {file}.")
    if file.is_dir():
        raise IsADirectoryError(f"{file} is a folder, not a data file.")
    with file.open("rb") as stream:
        size = file.stat().st_size if file.is_file() else LARGEST_FILE
        content = stream.read(min(size, LARGEST_FILE) + 1)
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
        raise ValueError("this is not a text file. Save a table as CSV or .xlsx.")
    return text


def check_writable(path: PathLike, overwrite: bool) -> Path:
    target = Path(path)
    if target.is_dir():
        raise IsADirectoryError(f"Cannot write {target}: it is a folder.")
    if target.exists() and not overwrite:
        raise FileExistsError(
            f"{target} exists already. Choose another name, or replace it with "
            "overwrite=True (--overwrite on the command line)."
        )
    target = Path(os.path.realpath(target)) if target.is_symlink() else target
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {target}: there is no folder {target.parent}.")
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(f"Cannot write {target}: its folder is read-only.")
    return target


@contextlib.contextmanager
def atomic(path: PathLike, overwrite: bool) -> Iterator[Path]:
    """A scratch file that takes the name `path` only if the block succeeds.

    A file that it replaces keeps its permissions, and a symbolic link is followed.
    """
    target = check_writable(path, overwrite)
    scratch = target.with_name(f".{target.name}.{secrets.token_hex(4)}.partial")
    try:
        # Private from the start, if the file that it replaces may be.
        scratch.touch(0o600 if target.exists() else 0o666)
    except OSError as error:
        raise type(error)(f"Cannot write {target}: {error.strerror}.") from None
    try:
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    finally:
        scratch.unlink(missing_ok=True)


def write_csv(path: PathLike, columns: Mapping[str, Any], overwrite: bool) -> None:
    with atomic(path, overwrite) as scratch, open_csv(scratch) as stream:
        append_csv(stream, columns, header=True)


def open_csv(path: Path) -> IO[str]:
    return path.open("w", newline="", encoding="utf-8")


def append_csv(stream: IO[str], columns: Mapping[str, Any], header: bool) -> None:
    writer = csv.writer(stream)
    if header:
        writer.writerow(map(_cell, columns))
    cells = (map(_cell, np.asarray(column).tolist()) for column in columns.values())
    writer.writerows(zip(*cells, strict=True))


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else value
    # A spreadsheet would run such text as a formula.
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value
