"""Models by name."""

from jaxeos.models import arguments
from jaxeos.models.families import beta, chen, cubic, geos, shah, yu_lu
from jaxeos.models.family import Family

BUILT_IN = {
    family.name: family
    for module in (cubic, yu_lu, chen, geos, shah, beta)
    for family in module.FAMILIES
}
_defined: dict[str, Family] = {}


def model_names() -> list[str]:
    """The names that `jaxeos.model` takes: the built-in ones, then the user's own."""
    return [*BUILT_IN, *_defined]


def find_family(name: str) -> Family:
    family = _defined.get(name) or BUILT_IN.get(name.lower()) if isinstance(name, str) else None
    if family is None:
        raise ValueError(arguments.unknown("model", name, model_names()))
    return family


def register(family: Family) -> None:
    if family.name.lower() in BUILT_IN:
        raise ValueError(f"{family.name} is a built-in model: give yours another name.")
    _defined[family.name] = family
