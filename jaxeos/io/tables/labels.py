"""What a column's heading says: which quantity, of which component, in which unit."""

import re
import unicodedata
from typing import NamedTuple

from jaxeos.io.units import find_unit

KINDS = {
    "T": "temperature",
    "P": "pressure",
    "x": "fraction",
    "y": "fraction",
    "rho_liquid": "density",
    "rho_vapor": "density",
    "v_liquid": "volume",
    "v_vapor": "volume",
    "h_vap": "energy",
}
_LIQUID, _VAPOR = r"(?:liquid|liq|l|')", r"(?:vapou?r|vap|gas|v|g|'')"
_SAT = r"(?:_?(?:saturation|sat|vap|total|tot|abs|bubble|bub|dew|s|b))?"
_FRACTION = r"_?(?:phase_)?(?:mole?_?fraction|mole?_?frac|composition)"
# Tried in order on a heading in lower case, with underscores for spaces.
_NAMES = {
    "source": r"sources?|references?|refs?|citation|doi|authors?",
    "fluid": r"fluid|component|compound|comp|cas|substance",
    "h_vap": (
        r"(?:delta|d|δ)?_?h_?(?:vap|lv|fg|v)|(?:delta|δ)_?vap_?h|(?:enthalpy|"
        r"heat)_of_vapori[sz]ation|latent_heat"
    ),
    "rho_liquid": rf"(?:rho|ρ|density|dens|d)_?\(?{_LIQUID}\)?|{_LIQUID}_?density",
    "rho_vapor": rf"(?:rho|ρ|density|dens|d)_?\(?{_VAPOR}\)?|{_VAPOR}_?density",
    "v_liquid": rf"(?:volume|v)_?{_LIQUID}|{_LIQUID}_(?:molar_)?volume",
    "v_vapor": rf"(?:volume|v)_?{_VAPOR}|{_VAPOR}_(?:molar_)?volume",
    "T": rf"(?:saturation_|boiling_)?(?:temperature|temperatur|temp\.?|t){_SAT}",
    "P": rf"(?:total_|vapou?r_|saturation_|bubble_|dew_)?(?:pressure|press?\.?|p){_SAT}",
    "x": rf"x|{_LIQUID}{_FRACTION}",
    "y": rf"y|{_VAPOR}{_FRACTION}",
}
_MEASURED = (
    r"(?:^|_|(?<=[txyp\d]))(?:experimental|exptl|expt|exp|measured|meas|data|out|"
    r"obs)(?:\.|_|$|(?=[(\[/,]))"
)
_DERIVED = (
    r"(?<![a-z])(?:calc|calculated|cal|model|pred|fit|err|error|unc|uncertainty|dev|std|sd|"
    r"sigma|residual|crit|c(?=$))(?![a-z])"
)
_BY_MASS = r"mass|weight|(?<![a-z])wt(?![a-z])|w/w|kg/kg"


class Label(NamedTuple):
    """`which` is a fraction's component: its number as written, or its name.

    `unit` may be unknown.
    """

    heading: str
    quantity: str
    which: int | str | None = None
    unit: str | None = None


def parse_label(heading: str) -> Label | None:
    """None for a column that holds something else, such as an uncertainty or a calculated value."""
    plain = (
        unicodedata.normalize("NFKC", heading)
        .strip()
        .strip("$'\"" if heading[:1] in "$'\"" else "")
    )
    plain = re.sub(r"\s+", "_", re.sub(r"[{}]", "", plain))
    plain = re.sub(_MEASURED, "_", plain, flags=re.IGNORECASE).strip("_")
    for kind, quantity in (("pressure", "P"), ("temperature", "T")):
        if len(plain) > 1 and plain.lower() != "of" and find_unit(plain, kind):
            return Label(heading, quantity, unit=plain)
    for quantity, pattern in _NAMES.items():
        if match := re.fullmatch(rf"(?:{pattern})(?![a-z])(.*)", plain, re.IGNORECASE):
            return _finish(heading, quantity, match[1].strip("_"))
    return None


def _finish(heading: str, quantity: str, rest: str) -> Label | None:
    if quantity == "source":
        return Label(heading, quantity)
    if quantity in ("x", "y", "fluid"):
        return _of_component(heading, quantity, rest)
    unit = _bare(rest)
    if not find_unit(unit, KINDS[quantity]) and re.search(_DERIVED, rest, re.IGNORECASE):
        return None
    return Label(heading, quantity, unit=unit or None)


def _of_component(heading: str, quantity: str, rest: str) -> Label | None:
    if re.search(_DERIVED.replace("|c(?=$)", ""), rest, re.IGNORECASE):
        return None
    which: int | str | None = None
    if numbered := re.fullmatch(r"[\[(]?(\d+)[\])]?(?![\d,]*-[a-z])(.*)", rest):
        which, rest = int(numbered[1]), numbered[2]
    if quantity == "fluid":
        return None if which is None else Label(heading, quantity, which)
    if re.search(_BY_MASS, rest, re.IGNORECASE):
        return Label(heading, quantity, which, "by mass")
    unit = None
    # The unit is the longest ending that is one; what is left names the component.
    for start in range(len(rest)):
        at_break = start == 0 or rest[start] in "_([/,%"
        if at_break and find_unit(_bare(rest[start:]), "fraction") and _bare(rest[start:]) != "1":
            unit, rest = _bare(rest[start:]), rest[:start]
            break
    name = _bare(re.sub(r"^of_", "", rest)).replace("_", " ")
    if re.search(r"ppm|\d\^|%", name):
        return Label(heading, quantity, which, name)
    return Label(heading, quantity, name or None if which is None else which, unit)


def _bare(text: str) -> str:
    """Without what joins it to the name: brackets, a slash, a comma or "in"."""
    text = re.sub(r"^[_/,:]*(?:in_)?_*", "", text).rstrip("_")
    return re.sub(r"^[\[(](.*)[\])]$", r"\1", text).strip("_")
