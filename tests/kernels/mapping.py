"""Any function of arrays, run through the kernels."""

import functools

import numpy as np

from jaxeos.kernels import placement
from jaxeos.kernels.compiler.graph import Scope
from jaxeos.kernels.grids import Grid
from jaxeos.kernels.pointwise import Shared, pointwise
from jaxeos.kernels.program import Program


@functools.cache
def _adapted(function):
    return lambda shared, point: {"value": function(*shared, *point.values())}


def mapped(function, shared, *columns):
    points = {str(number): column for number, column in enumerate(columns)}
    return pointwise(_adapted(function), Shared(shared), points, columns[0].shape[:1])["value"]


def compiled(function, *columns):
    """As `mapped`, but it must not fall back on XLA."""
    program = Program(
        lambda *args: [function(*args)],
        [column[0] for column in columns],
        [Scope.OWN] * len(columns),
        repr(object()),
    )
    assert program.kernel is not None
    (aval,), shape = program.outputs.values(), columns[0].shape[:1]
    result = np.empty(shape + aval.shape, aval.dtype)
    placement.run(program, [], np.zeros(0), Grid(columns, [result], shape))
    return result
