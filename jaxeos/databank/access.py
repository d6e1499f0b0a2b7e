"""`chemicals` loads its tables on first use, in a way that two threads must not do at once."""

import functools
import os
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])

_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def looked_up_once(function: _Function) -> _Function:
    remembered = functools.lru_cache(4096)(function)

    @functools.wraps(function)
    def locked(*args: Any) -> Any:
        with _lock:
            return remembered(*args)

    return cast(_Function, locked)
