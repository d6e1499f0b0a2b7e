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
    407G 32:2.5 125:2.5 134a:95
    407H 32:32.5 125:15 134a:52.5
    407I 32:19.5 125:8.5 134a:72
    408A 125:7 143a:46 22:47
    409A 22:60 124:25 142b:15
    410A 32:50 125:50
    410B 32:45 125:55
    411A 1270:1.5 22:87.5 152a:11
    411B 1270:3 22:94 152a:3
    415A 22:82 152a:18
    415B 22:25 152a:75
    417A 125:46.6 134a:50 600:3.4
    417B 125:79 134a:18.3 600:2.7
    417C 125:19.5 134a:78.8 600:1.7
    418A 290:1.5 22:96 152a:2.5
    419A 125:77 134a:19 E170:4
    419B 125:48.5 134a:48 E170:3.5
    420A 134a:88 142b:12
    421A 125:58 134a:42
    421B 125:85 134a:15
    422A 125:85.1 134a:11.5 600a:3.4
    422B 125:55 134a:42 600a:3
    422C 125:82 134a:15 600a:3
    422D 125:65.1 134a:31.5 600a:3.4
    422E 125:58 134a:39.3 600a:2.7
    423A 134a:52.5 227ea:47.5
    425A 32:18.5 134a:69.5 227ea:12
    427A 32:15 125:25 143a:10 134a:50
    427C 32:25 125:25 143a:10 134a:40
    428A 125:77.5 143a:20 290:0.6 600a:1.9
    430A 152a:76 600a:24
    431A 290:71 152a:29
    432A 1270:80 E170:20
    433A 1270:30 290:70
    433B 1270:5 290:95
    433C 1270:25 290:75
    434A 125:63.2 143a:18 134a:16 600a:2.8
    436A 290:56 600a:44
    436B 290:52 600a:48
    436C 290:95 600a:5
    437A 125:19.5 134a:78.5 600:1.4 601:0.6
    438A 32:8.5 125:45 134a:44.2 600:1.7 601a:0.6
    439A 32:50 125:47 600a:3
    440A 290:0.6 134a:1.6 152a:97.8
    441A 170:3.1 290:54.8 600a:6 600:36.1
    442A 32:31 125:31 134a:30 152a:3 227ea:5
    443A 1270:55 290:40 600a:5
    444A 32:12 152a:5 1234ze(E):83
    444B 32:41.5 152a:10 1234ze(E):48.5
    445A 744:6 134a:9 1234ze(E):85
    447A 32:68 125:3.5 1234ze(E):28.5
    447B 32:68 125:8 1234ze(E):24
    448A 32:26 125:26 1234yf:20 134a:21 1234ze(E):7
    448B 32:21 125:21 1234yf:20 134a:31 1234ze(E):7
    449A 32:24.3 125:24.7 1234yf:25.3 134a:25.7
    449B 32:25.2 125:24.3 1234yf:23.2 134a:27.3
    449C 32:20 125:20 1234yf:31 134a:29
    450A 134a:42 1234ze(E):58
    451A 1234yf:89.8 134a:10.2
    451B 1234yf:88.8 134a:11.2
    452A 32:11 125:59 1234yf:30
    452B 32:67 125:7 1234yf:26
    452C 32:12.5 125:61 1234yf:26.5
    454A 32:35 1234yf:65
    454B 32:68.9 1234yf:31.1
    454C 32:21.5 1234yf:78.5
    455A 744:3 32:21.5 1234yf:75.5
    456A 32:6 134a:45 1234ze(E):49
    457A 32:18 1234yf:70 152a:12
    457B 32:35 1234yf:55 152a:10
    457C 32:7.5 1234yf:78 152a:14.5
    459A 32:68 1234yf:26 1234ze(E):6
    459B 32:21 1234yf:69 1234ze(E):10
    460A 32:12 125:52 134a:14 1234ze(E):22
    460B 32:28 125:25 134a:20 1234ze(E):27
    460C 32:2.5 125:2.5 134a:46 1234ze(E):49
    462A 32:9 125:42 143a:2 134a:44 600:3
    463A 744:6 32:36 125:30 1234yf:14 134a:14
    464A 32:27 125:27 1234ze(E):40 227ea:6
    465A 32:21 290:7.9 1234yf:71.1
    466A 32:49 125:11.5 13i1:39.5
    467A 32:22 125:5 134a:72.4 600a:0.6
    469A 744:35 32:32.5 125:32.5
    470A 744:10 32:17 125:19 134a:7 1234ze(E):44 227ea:3
    470B 744:10 32:11.5 125:11.5 134a:3 1234ze(E):57 227ea:7
    472A 744:69 32:12 134a:19
    472B 744:58 32:10 134a:32
    475A 1234yf:45 134a:43 1234ze(E):12
    500 12:73.8 152a:26.2
    501 22:75 12:25
    502 22:48.8 115:51.2
    503 23:40.1 13:59.9
    504 32:48.2 115:51.8
    507A 125:50 143a:50
    508A 23:39 116:61
    508B 23:46 116:54
    509A 22:44 218:56
    510A E170:88 600a:12
    511A 290:95 E170:5
    512A 134a:5 152a:95
    513A 1234yf:56 134a:44
    514A 1336mzz(Z):74.7 1130(E):25.3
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
