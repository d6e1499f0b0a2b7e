"""Named blends: refrigerants, by their nominal compositions in ASHRAE Standard 34, and air."""

import re

import numpy as np

from jaxeos.databank.constants import component
from jaxeos.models import arguments
from jaxeos.models.component import Component

# In per cent by mass.
_REFRIGERANTS = """
    401A 22:53 152a:13 124:34
    401B 22:61 152a:11 124:28
    402A 125:60 290:2 22:38
    402B 125:38 290:2 22:60
    404A 125:44 143a:52 134a:4
    407A 32:20 125:40 134a:40
    407B 32:10 125:70 134a:20
    407C 32:23 125:25 134a:52
    407D 32:15 125:15 134a:70
    407E 32:25 125:15 134a:60
    407F 32:30 125:30 134a:40
    407H 32:32.5 125:15 134a:52.5
    408A 125:7 143a:46 22:47
    409A 22:60 124:25 142b:15
    410A 32:50 125:50
    410B 32:45 125:55
    417A 125:46.6 134a:50 600:3.4
    421A 125:58 134a:42
    422A 125:85.1 134a:11.5 600a:3.4
    422B 125:55 134a:42 600a:3
    422D 125:65.1 134a:31.5 600a:3.4
    423A 134a:52.5 227ea:47.5
    427A 32:15 125:25 143a:10 134a:50
    434A 125:63.2 143a:18 134a:16 600a:2.8
    436A 290:56 600a:44
    437A 125:19.5 134a:78.5 600:1.4 601:0.6
    438A 32:8.5 125:45 134a:44.2 600:1.7 601a:0.6
    442A 32:31 125:31 134a:30 152a:3 227ea:5
    444A 32:12 152a:5 1234ze(E):83
    444B 32:41.5 152a:10 1234ze(E):48.5
    447A 32:68 125:3.5 1234ze(E):28.5
    448A 32:26 125:26 1234yf:20 134a:21 1234ze(E):7
    449A 32:24.3 125:24.7 1234yf:25.3 134a:25.7
    450A 134a:42 1234ze(E):58
    452A 32:11 125:59 1234yf:30
    452B 32:67 125:7 1234yf:26
    454A 32:35 1234yf:65
    454B 32:68.9 1234yf:31.1
    454C 32:21.5 1234yf:78.5
    455A 744:3 32:21.5 1234yf:75.5
    457A 32:18 1234yf:70 152a:12
    463A 744:6 32:36 125:30 1234yf:14 134a:14
    500 12:73.8 152a:26.2
    502 22:48.8 115:51.2
    503 23:40.1 13:59.9
    507A 125:50 143a:50
    508A 23:39 116:61
    508B 23:46 116:54
    513A 1234yf:56 134a:44
    515B 1234ze(E):91.1 227ea:8.9
    516A 1234yf:77.5 134a:8.5 152a:14
"""
BY_MASS = {
    f"R{number}": {f"R{name}": float(share) for name, share in (part.split(":") for part in parts)}
    for number, *parts in map(str.split, _REFRIGERANTS.strip().splitlines())
}
# By moles, dry and without its traces (Lemmon, Jacobsen, Penoncello and Friend 2000).
AIR = {"nitrogen": 0.7812, "oxygen": 0.2096, "argon": 0.0092}
_OTHER_NAMES = {"DRYAIR": "AIR", "R729": "AIR", "R507": "R507A"}


def blend(name: str) -> tuple[list[Component], np.ndarray]:
    """A refrigerant blend, or air.

    Args:
        name: Such as "R454B", "R-410A", "HFC-407c" or "air".

    Returns:
        Its components, and their mole fractions.

    Examples:
        >>> components, z = jx.blend("R-410A")
        >>> [own.name for own in components], z.round(4).tolist()
        (['difluoromethane', 'pentafluoroethane'], [0.6976, 0.3024])
    """
    if (key := _key(name)) == "AIR":
        return list(map(component, AIR)), np.array(list(AIR.values()))
    if key not in BY_MASS:
        raise ValueError(arguments.unknown("blend", name, [*BY_MASS, "air"]))
    components = list(map(component, BY_MASS[key]))
    moles = np.array(list(BY_MASS[key].values())) / [own.molar_mass for own in components]
    return components, moles / moles.sum()


def is_blend(name: str) -> bool:
    return _key(name) in (*BY_MASS, "AIR") and not name.strip().isdigit()


def _key(name: str) -> str:
    if not isinstance(name, str):
        raise TypeError(f"A blend's name is some text, not {name!r}.")
    key = re.sub(r"^(?:HCFC|HFC|HFO|CFC|R)?(?=\d)", "R", re.sub(r"[-‐-—−\s_]", "", name.upper()))
    return _OTHER_NAMES.get(key, key)
