"""Bytes kept on disk under a key. Whatever goes wrong here costs only the time to make them again.

Entries are machine code, so they are read only from a folder that no one else can write to.
"""

import contextlib
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path

LARGEST_SIZE = 256 * 2**20
_OFF = ("off", "0", "false", "no", "none")
# An entry, or one that a process died while writing. Nothing else is ever deleted.
_OURS = re.compile(r"[0-9a-f]{64}(\.\w+)?")


def kept(key: str | None, make: Callable[[], bytes]) -> bytes:
    """The entry under `key`, made and stored if it is missing or damaged."""
    folder = private_folder("kernels") if key else None
    if key is None or folder is None:
        return make()
    with contextlib.suppress(OSError):
        stored = (folder / key).read_bytes()
        if stored[:32] == _checksum(key, stored[32:]):
            with contextlib.suppress(OSError):
                os.utime(folder / key)
            return stored[32:]
    content = make()
    with contextlib.suppress(OSError):
        _write(folder, key, _checksum(key, content) + content)
        trim(folder, _OURS)
    return content


def location() -> Path | None:
    """Where `JAXEOS_CACHE` says, or the user's cache folder. None if it is turned off."""
    if setting := os.environ.get("JAXEOS_CACHE", ""):
        return None if setting.lower() in _OFF else Path(os.path.expanduser(setting))
    import platformdirs  # A bare machine with a GPU may lack it.

    return platformdirs.user_cache_path("jaxeos")


def private_folder(name: str) -> Path | None:
    """None if the cache is off, or if others could write to this folder or put one in its place."""
    try:
        if (root := location()) is None:
            return None
        root.mkdir(0o700, parents=True, exist_ok=True)
        if not _is_private(root):
            return None
        (root / name).mkdir(0o700, exist_ok=True)
        return root / name if _is_private(root / name) else None
    except (ImportError, OSError, RuntimeError):  # The last where the user has no home.
        return None


def _is_private(folder: Path) -> bool:
    status = folder.stat()
    return not hasattr(os, "geteuid") or (
        status.st_uid == os.geteuid() and not status.st_mode & 0o022
    )


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def _write(folder: Path, key: str, content: bytes) -> None:
    """Another process sees the whole entry or none of it."""
    descriptor, partial = tempfile.mkstemp(prefix=f"{key}.", dir=folder)
    try:
        with open(descriptor, "wb") as stream:
            stream.write(content)
        os.replace(partial, folder / key)
    finally:
        Path(partial).unlink(missing_ok=True)


def trim(folder: Path, entry_name: re.Pattern[str]) -> None:
    """Drop the entries that have gone unused for longest."""
    entries = []
    for entry in os.scandir(folder):
        if entry_name.fullmatch(entry.name):
            with contextlib.suppress(FileNotFoundError):
                entries.append((entry.stat().st_mtime_ns, entry.stat().st_size, entry.path))
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        total += size
        if total > LARGEST_SIZE:
            Path(path).unlink(missing_ok=True)
