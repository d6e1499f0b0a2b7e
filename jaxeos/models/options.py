"""Which options a family takes, which variant of it they choose, and their checked values."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxeos.models import arguments
from jaxeos.models.component import CONSTANTS
from jaxeos.models.family import Choices, Family
from jaxeos.models.parameter import Parameter, Sizes
from jaxeos.models.translation import translated

# Words that `jaxeos.model` alone takes in place of numbers, since they need the databank.
_LOOK_UPS = {"databank": "kij", "fitted": "translation"}


@functools.lru_cache(256)
def variant(family: Family, choices: Choices, is_translated: bool) -> Family:
    assembled = family.variants.assemble(**dict(choices)) if family.variants else family
    if is_translated and "translation" not in assembled.parameters:
        assembled = translated(assembled)
    return dataclasses.replace(assembled, chosen=choices)


def choose(family: Family, choices: Choices, given: Mapping[str, Any], count: int) -> Choices:
    """A family of pieces lists only the choices that are not its defaults."""
    made = dict(choices)
    if family.variants:
        counts = given.keys() & family.names(lambda parameter: parameter.kind == "count")
        whole = {
            name: checked(name, family.declared[name], given[name], {"n": count})
            for name in counts
            if family.declared[name].is_of_components
        }
        made |= family.variants.implied({**given, **whole})
    for name, allowed in family.choices.items():
        made[name] = arguments.one_of(name, given.get(name, made.get(name, allowed[0])), allowed)
        if family.variants and made[name] == allowed[0]:
            del made[name]
    return tuple(sorted(made.items()))


def check_names(base: Family, chosen: Family, given: Mapping[str, Any]) -> None:
    """The message names the choice that would bring an unknown option in, if there is one."""
    known = [*chosen.declared, *base.choices, "translation", *CONSTANTS]
    known += ["group_names"] * bool(chosen.names(lambda parameter: parameter.is_of_groups))
    for name in (name for name in given if name not in known):
        for choice, words in base.choices.items() if base.variants else ():
            for word in words:
                if name in variant(base, ((choice, word),), False).parameters:
                    raise TypeError(f"{name} is an option of {base.name} with {choice}={word!r}.")
        raise TypeError(arguments.unknown(f"option of {base.name}", name, dict.fromkeys(known)))


def checked(name: str, parameter: Parameter, value: Any, sizes: Sizes) -> Any:
    if isinstance(value, str) and value in _LOOK_UPS:
        raise ValueError(
            f"Only {_LOOK_UPS[value]} can be {value!r}, and only in jaxeos.model, not {name} here."
        )
    return parameter.checked(name, value, sizes)


def group_count(family: Family, values: Mapping[str, Any]) -> int:
    """As the table that gives each component's groups has it."""
    for name in family.names(lambda parameter: parameter.axes == "ng"):
        if name in values:
            return (np.shape(arguments.floats(name, values[name])) or (1,))[-1]
    return 0
