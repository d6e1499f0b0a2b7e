"""True division, where a branch hangs on it.

The compiler takes a quotient as a product with the reciprocal, which derivatives use again and
again. But T × (1/Tc) need not be 1 at T = Tc, and a model would then take its other branch.
"""

from typing import Any

from jax import lax
from jax.extend.core import ClosedJaxpr, Literal, Primitive
from jax.interpreters import ad, batching, mlir

# A quotient is kept true if it lies within this many operations before one of those below.
REACH = 6
_BRANCHES = {"eq", "ne", "lt", "le", "gt", "ge", "max", "min", "abs", "sign", "floor", "ceil"}

quotient = Primitive("quotient")
quotient.def_impl(lax.div)
quotient.def_effectful_abstract_eval(lax.div_p.abstract_eval)
mlir.register_lowering(quotient, mlir.lower_fun(lax.div, multiple_results=False))
batching.defbroadcasting(quotient)
ad.defjvp2(
    quotient,
    lambda change, _, top, bottom: change / bottom,
    lambda change, value, top, bottom: -change * value / bottom,
)


def with_true_quotients(closed: ClosedJaxpr) -> ClosedJaxpr:
    return _rewritten(closed, [])[0]


def _rewritten(closed: ClosedJaxpr, of_results: list[int]) -> tuple[ClosedJaxpr, list[int]]:
    """From how much reach is left at each result, also how much is left at each argument."""
    jaxpr, left, equations = closed.jaxpr, dict[Any, int](), []

    def extend(variables: Any, reaches: list[int]) -> None:
        # A call's own arguments, such as a branch's index, come before those that it passes on.
        for variable, reach in zip(variables[::-1], reaches[::-1], strict=False):
            if not isinstance(variable, Literal):
                left[variable] = max(left.get(variable, 0), reach)

    def descend(item: Any, equation: Any) -> Any:
        if type(item) is tuple:
            return tuple(descend(part, equation) for part in item)
        if isinstance(item, ClosedJaxpr):
            item, reaches = _rewritten(item, [left.get(result, 0) for result in equation.outvars])
            extend(equation.invars, reaches)
        return item

    extend(jaxpr.outvars, of_results)
    for equation in reversed(jaxpr.eqns):
        name = equation.primitive.name
        reach = max((left.get(result, 0) for result in equation.outvars), default=0)
        if name == "div" and reach and equation.outvars[0].aval.dtype == float:
            equation = equation.replace(primitive=quotient)
        if name in _BRANCHES:
            reach = REACH + 1
        elif name == "sub" and any(isinstance(side, Literal) for side in equation.invars):
            reach = max(reach, 2)  # 1 − T/Tc must vanish at Tc, for a root or a power of it.
        extend(equation.invars, [max(reach - 1, 0)] * len(equation.invars))
        params = {key: descend(value, equation) for key, value in equation.params.items()}
        equations.append(equation.replace(params=params))
    rewritten = ClosedJaxpr(jaxpr.replace(eqns=equations[::-1]), closed.consts)
    return rewritten, [left.get(argument, 0) for argument in jaxpr.invars]
