"""Writing files whole or not at all."""

import contextlib
import csv
import math
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

PathLike = str | os.PathLike[str]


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
