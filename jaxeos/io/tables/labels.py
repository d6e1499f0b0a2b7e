"""What a column's heading says: which quantity, of which component, in which unit."""

import re
from typing import NamedTuple

from jaxeos.databank.names import is_substance
from jaxeos.io import units
from jaxeos.io.tables import markup
from jaxeos.io.units import POWER, Unit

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
    "h_liquid": "energy",
    "h_vapor": "energy",
    "h": "energy",  # Of mixing.
}
LONGEST_HEADING, MOST_COMPONENTS = 200, 50


def words(pattern: str) -> re.Pattern[str]:
    """Whole words, also where they are joined to a symbol, as in Pexp or y1calc."""
    start = r"(?:(?<![^\W\d_])|(?<=^[txypw]))"
    return re.compile(rf"{start}(?:{pattern})(?![^\W\d_])\.?", re.IGNORECASE)


TEMPERATURE = r"temp[eé]rat(?:ure|ura|ur|uur)s?|temp\.?|teplota|температура|温度|[tθϑ]"
PRESSURE = r"pressures?|pres(?:i[oó]n|sion|sione|s[aã]o)|press?\.?|druc?k|давление|压力|圧力|p"
MEASURED = words(r"experiment(?:al)?|exptl|expt|exp|measured|meas|data|out|obs(?:erved)?|this work")
CALCULATED = words(
    r"calc(?:d|ulated|ulation)?|cal(?![ /·]*(?:mol|g))|computed|model|pred(?:icted|iction)?|"
    r"fit(?:ted)?|sim(?:ulated|ulation)?|correlat(?:ed|ion)|theor(?:y|etical)?|smoothed|ideal|"
    r"nrtl|uniquac|unifac|wilson|margules|van laar|raoult|pr(?:sv|78)?|p?srk|eos|(?:pc-?)?saft|cpa|"
    r"peng[- ]robinson|cosmo(?:-\w+)?|aspen|refprop|gerg"
)
UNCERTAIN = words(
    r"err(?:ors?)?|unc(?:ertaint(?:y|ies))?|dev(?:iations?)?|st\.? ?dev|std|sd|sigma|σ|"
    r"residuals?|diff(?:erence)?|a?ard|aad|rmsd?|accuracy|precision"
)
_LIQUID, _VAPOR = r"(?:liquid|liq\.?|l|f|'(?!'))", r"(?:vapou?r|vap\.?|gas|v|g|''|\")"
_SATURATED = r"(?:sat(?:urated|\.)?[ _])?"


def _of_phase(symbol: str, word: str, phase: str) -> str:
    named = rf"{_SATURATED}{phase}[ _](?:molar[ _]|specific[ _])?(?:{word})"
    return rf"(?:{symbol}|{word})[ _^,]*(?:\({phase}\)|{phase}|\({phase},)|{named}"


# Tried in order, at the start of a heading.
_NAMES = {
    "source": r"sources?|references?|refs?|citation|doi|authors?",
    "system": r"system|mixture",
    "fluid": r"fluid|component|compound|comp|cas|substance",
    "h_vap": (
        r"(?:delta|d|Δ)[ _]?(?:h[ _]?(?:vap|lv|fg|v)|vap[ _]?hm?)|h[ _]?(?:vap|lv|fg)|"
        r"(?:enthalpy|heat)[ _]of[ _]e?vapo(?:ri[sz]|r)ation|latent[ _]heat"
    ),
    "h_liquid": _of_phase("h", "enthalpy", _LIQUID),
    "h_vapor": _of_phase("h", "enthalpy", _VAPOR),
    "h": (
        r"(?:delta|d|Δ)?[ _]?(?:h[ _^]?m?[ _^,]?(?:excess|exc?|e|mix(?:ing)?)(?:[ _,]m)?|"
        r"mix[ _]?h(?:_?m)?)|(?:molar[ _])?excess[ _](?:molar[ _])?enthalpy|mixing[ _]enthalpy|"
        r"(?:molar[ _])?(?:enthalpy|heat)[ _]of[ _]mixing|(?:delta|d|Δ)?[ _]?h"
    ),
    "rho_liquid": _of_phase("rho|ρ|d", "density|dens", _LIQUID),
    "rho_vapor": _of_phase("rho|ρ|d", "density|dens", _VAPOR),
    "v_liquid": _of_phase("vm?", "volume", _LIQUID),
    "v_vapor": _of_phase("vm?", "volume", _VAPOR),
    "T": rf"(?:(?:saturation|boiling|bubble|dew|equilibrium)[ _-](?:point[ _])?)?(?:{TEMPERATURE})",
    "P": (
        r"(?:(?:total|vapou?r|saturation|bubble|dew|equilibrium|absolute|ga[u]?ge)"
        r"[ _-](?:point[ _])?)?"
        rf"(?:{PRESSURE})"
    ),
    "x": r"[xw]",
    "y": r"y",
}
_STATE = words(r"saturation|sat|vap|total|tot|bubble|bub|dew|eq|s|b")
_PURE = words(r"saturation|sat|vap(?:ou?r)?|s")
_PHASES = {
    "x": words(r"liquid|liq|(?-i:L)|fl[üu]ssig\w*"),
    "y": words(r"vapou?r|vap|gas|(?-i:[VG])|dampf\w*"),
}
_FILLERS = words(r"phase|in|of|the|composition|component|comp|eq|equilibrium")
_FOOTNOTE = re.compile(r"\s*(?:[*†‡]+|\^[a-f]|\s[a-e]|\s?\([b-e]\)|\s\[[a-e]\])$")
_CONDITION = re.compile(
    r"(?:\bat\s|@|[(\[,]|\s)\s*(?:[TtPp]\s*=\s*)?-?\d+(?:[.,]\d+)?\s*(°?\s?[A-Za-z]+)[)\]]?"
)
_NO_FRACTION = re.compile(
    r"[/%^]|vol|molal|molar|ratio|pp[bt]|\blog|\bln\b|^[\d\W]+$", re.IGNORECASE
)
_OTHER_THINGS = words(
    r"fugacity|henry|delta|offset|ambient|barometer|room|bath|drop|range|modulus|(?:über|unter|partial)\w+"
)
# The marks of two liquids. The second is read where a vapour would be.
_LIQUIDS = [
    re.compile(
        rf"(?<![^\W\d_])(?:(?-i:{roman})(?![\w(])|(?:{names})(?![^\W\d_]|[- ]\w{{3}}(?<!pha)))"
        rf"(?:[ _]phase)?|(?<!')(?:{primes})(?!')",
        re.IGNORECASE,
    )
    for roman, names, primes in (
        ("I", "alpha|α|aq(?:ueous)?|lower|bottom|raffinate|L1", "'"),
        ("II", "beta|β|org(?:anic)?|upper|top|extract|L2", "''|\""),
    )
]
_TIME = re.compile(r"s|sec|min|h|hr|hours?|days?", re.IGNORECASE)


class Label(NamedTuple):
    heading: str
    quantity: str
    unit: Unit | None = None
    power: int = 0  # The column holds the quantity times this power of ten.
    number: int | None = None  # A fraction's component, by its number as written,
    name: str | None = None  # and by name.
    unknown_unit: str | None = None
    unknown_words: str | None = None
    is_derived: bool = False  # Calculated, or an uncertainty.
    is_weak: bool = False  # It may be something else, and serves only if nothing else does.
    condition: str = ""  # As in "P/kPa at 303.15 K".
    liquid_mark: str = ""  # As in x1 (II), of the second of two liquids.

    @property
    def meaning(self) -> str:
        return "x_beta" if self.liquid_mark else self.quantity


def is_partial_pressure(label: Label) -> bool:
    pattern = r"[pP][ _(]?[1-9]\)?(?![\d^])(?!.*sat)|(?i:.*partial)"
    return label.quantity == "P" and re.match(pattern, markup.plain(label.heading)) is not None


def parse_label(heading: str, quantity: str | None = None, liquids: bool = False) -> Label | None:
    """None for a column that holds something else. With `quantity`, only its unit is sought.

    In a table of two `liquids` a word such as "extract" marks one of them. Elsewhere it is a name.
    """
    text = markup.plain(heading[:LONGEST_HEADING])
    text = re.sub(r"^ω(?=_?\d)", "w", text)
    text = text.strip(text[0]) if text[:1] in ("'", '"') else text
    for name in ("source", "system", "fluid"):
        if not quantity and (rest := _after(_NAMES[name], text)) is not None:
            number = re.fullmatch(r"[ _\[(]*(\d+)[\])]?.*", rest)
            if name != "fluid" or number:
                return Label(heading, name, number=int(number[1]) if number else None)
    derived = bool(CALCULATED.search(text) or UNCERTAIN.search(text))
    for pattern in (MEASURED, CALCULATED, UNCERTAIN, _FOOTNOTE):
        text = pattern.sub(" ", text)
    text = re.sub(r"[(\[][\s,;_]*[)\]]", " ", text).strip(" _^,")
    text = re.sub(r"(?<=[\d\s()])[xX](?=\s*1(?:0|[eE]))", "×", text)
    label = Label(heading, quantity or "", is_derived=derived and not quantity)
    if leading := re.match(rf"(?:{POWER}|10(?![\d^-]))\s*[×·*]?\s*(?=[^\W\d])", text):
        label, text = label._replace(power=units.power_of(leading[0])), text[leading.end() :]
    for match in _CONDITION.finditer(text):
        is_value = any(units.find_unit(match[1], KINDS[name]) for name in "TP")
        # P (100 kPa) is a unit, where x (100 kPa) is a condition.
        is_unit = re.match(r"\W*10+\s", match[0]) and _after(_NAMES["P"], text) is not None
        if is_value and not is_unit:
            label, text = label._replace(condition=match[0]), text.replace(match[0], " ").strip()
    found = _named(label, text, liquids) or _by_phase(label, text) or _by_unit(label, text)
    if quantity and (not found or KINDS[found.quantity] != KINDS[quantity]):
        found = (
            _as_fraction(label, text) if quantity in "xy" else _with_unit(label, text, strict=False)
        )
    # The user's name for a column settles its words, but a number there may be a factor.
    if quantity and found and re.search(r"\d[\d.]|[×·*]\s*\d", found.unknown_words or ""):
        found = found._replace(unit=None, unknown_unit=_bare(text[1:]))
    return found and (found._replace(quantity=quantity, unknown_words=None) if quantity else found)


def _after(pattern: str, text: str) -> str | None:
    match = re.fullmatch(rf"(?:{pattern})(?:(?<=\W)|(?![^\W\d_]))(.*)", text, re.IGNORECASE)
    return match and match[1]


def _named(label: Label, text: str, liquids: bool) -> Label | None:
    for quantity in KINDS:
        if quantity in "TP":
            name = re.match(_NAMES[quantity], text, re.IGNORECASE)
            rest = _after(
                _NAMES[quantity], _STATE.sub(" ", text) if name and name.end() == 1 else text
            )
        else:
            rest = _after(_NAMES[quantity], text)
        if rest is None:
            continue
        label = label._replace(quantity=quantity)
        if quantity == "x" and liquids:
            label, rest = _of_liquid(label, rest, text[0] in "wW")
        if quantity in "xy":
            return _as_fraction(label, rest + " mass" * (text[0] in "wW"), text[0] in "wW")
        if (
            quantity == "T"
            and _TIME.fullmatch(_bare(text[1:]))
            and text[1:2] in "/ (["
            and text[0] == "t"
        ):
            return None
        if quantity == "h":  # With no unit of energy it is something else, such as helium.
            found = _with_unit(
                label._replace(
                    is_weak=not re.search("(?i)h.?.?e|mix|exc", text.removesuffix(rest))
                ),
                rest,
            )
            if (found.unit and not found.unknown_words) or text in ("h", "hE", "HE", "h_mix"):
                return found
            continue
        weak = quantity == "P" and bool(_PURE.search(text))
        gauge = " gauge" * bool(re.match("gau?ge", text, re.IGNORECASE))
        return _with_unit(label._replace(is_weak=weak), _STATE.sub(" ", rest) + gauge)
    # A component joined to its symbol, as in yCO2.
    if joined := re.fullmatch(r"([xyw])([A-Z].*|[a-z]{4,}.*)|([XY])([A-Z]\w*\d.*)", text):
        symbol, rest = (joined[1] or joined[3]).lower(), joined[2] or joined[4]
        found = _as_fraction(
            label._replace(quantity=symbol.replace("w", "x")),
            rest + " mass" * (symbol == "w"),
            symbol == "w",
        )
        return found if rest[0].isupper() or (found.name and is_substance(found.name)) else None
    return None


def _of_liquid(label: Label, rest: str, is_by_mass: bool) -> tuple[Label, str]:
    for quantity, pattern in zip("yx", _LIQUIDS[::-1], strict=True):
        # After w, primes tell the liquid from the vapour.
        if (mark := pattern.search(rest)) and not (is_by_mass and mark[0][0] in "'\""):
            label = label._replace(quantity=quantity, liquid_mark=mark[0] * (quantity == "y"))
            return label, re.sub(r"[(\[][\s_]*[)\]]|\^", " ", pattern.sub(" ", rest, 1))
    return label, rest


def _by_phase(label: Label, text: str) -> Label | None:
    """As in "liquid mole fraction", "ethanol in vapour (wt %)" or "mole fraction x1"."""
    unit, rest = units.split_fraction(text)
    is_qualified = unit != Unit(1) or any(phase.match(text) for phase in _PHASES.values())
    if symbol := is_qualified and re.search(r"(?<![^\s,(])([xy])_?\d?(?![^\s,)])", rest):
        rest = text.replace(symbol[0], symbol[0][1:], 1) if text.count(symbol[0]) == 1 else text
        return _as_fraction(
            label._replace(quantity=symbol[1]), re.sub(r"(.*?)\b(\d)\b", r"\2 \1", rest)
        )
    phases = [quantity for quantity, pattern in _PHASES.items() if pattern.search(text)]
    if len(phases) != 1 or len(text) < 3:
        return None
    found = _as_fraction(label._replace(quantity=phases[0]), text)
    sure = re.search(r"fra[ck]|composition|%", text, re.IGNORECASE)
    # A "vapour fraction" is the share of that phase.
    if re.fullmatch(r"\w+[ _]frac(tion)?\W*", text, re.IGNORECASE):
        return None
    return (
        found
        if sure or (not found.unknown_unit and (not found.name or is_substance(found.name)))
        else None
    )


def _by_unit(label: Label, text: str) -> Label | None:
    """A unit alone, or after one word of another language."""
    worded = re.fullmatch(r"([^\W\d_]{4,}|[^\x00-\u052f]+)\s*([/,(\[].+)", text)
    for quantity in "TP":
        if (unit := units.find_unit(text, KINDS[quantity])) and text.lower() not in (
            "of",
            "c",
            "f",
            "r",
            "at",
        ):
            return label._replace(quantity=quantity, unit=unit, is_weak=len(_bare(text)) == 1)
        unit = worded and units.find_unit(_bare(worded[2]), KINDS[quantity])
        if worded and unit and not _OTHER_THINGS.search(text):
            return label._replace(quantity=quantity, unit=unit, is_weak=True, name=worded[1])
    return None


def _with_unit(label: Label, rest: str, strict: bool = True) -> Label:
    """The unit is the longest ending that is one; what is left is not understood."""
    kind = KINDS[label.quantity]
    if scaled := re.match(rf"\s*[×·*]\s*({POWER}|10\b)\s*(?=[/,(\[]|$)", rest):
        label, rest = (
            label._replace(power=label.power + units.power_of(scaled[1])),
            rest[scaled.end() :],
        )
    rest = (
        re.sub(r"\^\d$", "", rest)
        if kind == "temperature" or re.search(r"(Pa|bar)\^\d$", rest)
        else rest
    )
    if not _bare(rest).strip("-"):
        return label
    for start in (match.start() for match in re.finditer(r"^|[/,_ (\[]", rest)):
        ending, before = _bare(rest[start:]), _bare(rest[:start])
        is_reduced = ending in ("r", "R") and not re.search(r"[/(\[]", rest)
        if (unit := units.find_unit(ending, kind)) and not is_reduced:
            if units.find_unit(before, kind) == unit:
                before = ""
            elif units.find_unit(before, kind) or re.search(rf"{POWER}|10\d|\b(?:ln|log)", before):
                break
            return label._replace(unit=unit, unknown_words=before or None)
    return (
        label._replace(unknown_unit=_bare(rest)) if strict or re.search(r"[/(\[]", rest) else label
    )


def _as_fraction(label: Label, rest: str, any_phase: bool = False) -> Label:
    """`any_phase` is for w, which is the liquid's unless the heading says otherwise."""
    power = label.power
    if scaled := re.search(rf"[×·*/]?\s*(?:{POWER})(?![\d\s]*(?:g|ml)\b)|[×·*]\s*10(?!\d)", rest):
        power, rest = power + units.power_of(scaled[0]), rest.replace(scaled[0], " ", 1)
    numbered = re.match(r"[ _]*(?:\((\d+)\)|\[(\d+)\]|(\d+)(?![\d,]*-[a-zA-Z]))(?:\^\d$)?", rest)
    if numbered and (index := int(numbered[1] or numbered[2] or numbered[3])) <= MOST_COMPONENTS:
        label, rest = label._replace(number=index), rest[numbered.end() :]
    unit, rest = units.split_fraction(rest)
    marked = re.search(r"''|\"|(?<![a-zA-Z])[yvg](?![a-zA-Z])", rest) or _PHASES["y"].search(rest)
    if any_phase and marked:
        label, rest = (
            label._replace(quantity="y"),
            re.sub(r"''|\"|\b[yvg]\b", " ", rest.replace("_", " ")),
        )
    elif any_phase:
        rest = re.sub(r"'|\b[xl]\b", " ", rest.replace("_", " "))
    rest = _FILLERS.sub(" ", _PHASES[label.quantity].sub(" ", rest))
    rest = _bare(re.sub(r"[(\[][\s,;_/1-]*[)\]]|[\s/,](?:-|1)\s*$|\^(?=\s|$)", " ", rest)).replace(
        "_", " "
    )
    if rest.isdigit() and label.number is None and int(rest) <= MOST_COMPONENTS:
        label, rest = label._replace(number=int(rest)), ""
    # No one prints a fraction smaller than it is, whichever way the power is written.
    label = label._replace(unit=None if unit == Unit(1) else unit, power=abs(power))
    if rest in ("", "-"):
        return label
    if _NO_FRACTION.search(rest) and not is_substance(rest):
        return label._replace(unknown_unit=rest)
    return label._replace(name=rest)


def _bare(text: str) -> str:
    """Without what joins it to the name: brackets, a slash, a comma or "in"."""
    text = re.sub(r"^[\s_/,:]*(?:in[\s_])?[\s_]*", "", text).rstrip(" _,")
    if text.count(")") > text.count("("):
        text = text.removesuffix(")")
    enclosed = re.fullmatch(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]", text)
    return (enclosed[1] or enclosed[2] or "").strip(" _,") if enclosed else text
