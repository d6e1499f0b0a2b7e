"""Signatures that read well in `help`, where JAX's `ArrayLike` would be spelled out each time."""

import inspect
from collections.abc import Iterable
from typing import Any


def hide_annotations(items: Iterable[Any]) -> None:
    """Of functions, and of classes' methods. Type checkers and `get_type_hints` still see them."""
    for item in items:
        if inspect.isclass(item):
            hide_annotations(value for name, value in vars(item).items() if name[0] != "_")
        elif inspect.ismodule(item):
            hide_annotations(getattr(item, name) for name in item.__all__)
        elif inspect.isfunction(item):
            whole = inspect.signature(item)
            bare = [part.replace(annotation=part.empty) for part in whole.parameters.values()]
            item.__signature__ = inspect.Signature(bare)  # type: ignore[attr-defined]
