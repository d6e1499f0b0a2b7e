"""A user's pytree of arrays, kept as one vector."""

import math
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxeos.kernels.tracing import array_module, is_traced
from jaxeos.models import arguments
from jaxeos.numerics.grid import Shape


class Tree(NamedTuple):
    """How the leaves lie in the vector. `paths` name them, as in ['layers'][0]."""

    structure: Any
    paths: tuple[str, ...]
    shapes: tuple[Shape, ...]

    @classmethod
    def of(cls, example: Any) -> "Tree":
        leaves, structure = jax.tree.flatten_with_path(example)
        paths = tuple(jax.tree_util.keystr(path) for path, _ in leaves)
        return cls(structure, paths, tuple(np.shape(leaf) for _, leaf in leaves))

    def vector(self, name: str, value: Any, stack: Shape = ()) -> Any:
        """With the stack's axes in front: of length 1, unless the members have their own."""
        leaves, structure = jax.tree.flatten(value)
        if structure != self.structure:
            raise ValueError(f"{name} must have the structure {self.structure}, not {structure}.")
        parts = []
        for path, shape, leaf in zip(self.paths, self.shapes, leaves, strict=True):
            array = arguments.finite(name + path, leaf)
            if array.shape not in (shape, stack + shape):
                raise ValueError(f"{name}{path} must have the shape {shape}, not {array.shape}.")
            leading = (1,) * len(stack) if array.shape == shape else stack
            parts.append(array.reshape(*leading, math.prod(shape)))
        xp, leading = array_module(parts), max(part.shape[:-1] for part in parts)
        parts = [xp.broadcast_to(part, leading + part.shape[-1:]) for part in parts]
        return arguments.read_only(xp.concatenate(parts, axis=-1))

    def unravel(self, vector: Any) -> Any:
        """Any leading axes stay in front of each leaf."""
        ends = np.cumsum([0, *map(math.prod, self.shapes)]).tolist()
        return self.structure.unflatten(
            vector[..., start:end].reshape(vector.shape[:-1] + shape)
            for start, end, shape in zip(ends, ends[1:], self.shapes, strict=False)
        )


def once_if_alike(vectors: Any) -> Any:
    """A stack's weights with leading axes of length 1, if all members are known to share them."""
    first = vectors[(slice(1),) * (vectors.ndim - 1)]
    return (
        vectors if is_traced(first) or (np.asarray(vectors) != np.asarray(first)).any() else first
    )
