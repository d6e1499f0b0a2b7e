"""What a title, sub-heading or footnote says that bears on the numbers."""

import re
from typing import NamedTuple

from jaxeos.databank.names import is_substance
from jaxeos.io import units
from jaxeos.io.tables import labels, markup
from jaxeos.io.tables.cells import COMMENT_MARKS
from jaxeos.io.tables.labels import KINDS, PRESSURE, TEMPERATURE, Label
from jaxeos.io.tables.numbers import UNCERTAINTY
from jaxeos.io.units import POWER, Unit

LONGEST_TITLE = 2000


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE)


_POWER_OF_TEN = r"(?:[eE][-+]?\d+|\s*[×x·*]\s*10\^?-?\d+)?"
_VALUE = (
    rf"\(?\s*(?P<value>(?:[-+]|(?<=[=:] )- )?"
    rf"(?:\d{{1,3}}(?: \d{{3}})+|\d+)(?:[.,]\d+)*{_POWER_OF_TEN})"
    rf"(?:{UNCERTAINTY})?\s*\)?"
)
_UNIT = r"(?:deg(?:rees?|\.)?\s*|[°?�]\s*|mm\s+)?[^\s\d,;:.()\[\]=+±-]+(?:2|\^2|\s?\([ag]\))?"
_AFTER = rf"(?:\s*[(\[]?(?P<unit>{_UNIT})[)\]]?)?"
_NAME = (
    rf"(?<![\wΔ∆δσ(])(?:(?P<T>isotherm|{TEMPERATURE})|(?P<P>isobar|{PRESSURE})|"
    r"(?P<fraction>[xyw](?:_?\d|_\w+|\([^()]+\))?))(?:_?(?:exp|tot(?:al)?|abs))?"
)
_STATEMENT = _pattern(
    rf"{_NAME}(?:\s*[/_(\[ ]\s*(?:in )?(?P<before>{_UNIT})[)\]]?)??"
    rf"(?P<link>\s*[=:≈]\s*|\s+(?:(?:of|is|was|at)\s+)?){_VALUE}{_AFTER}"
)
_BARE = _pattern(rf"(?<![\w.,/^]){_VALUE}\s*(?P<unit>{_UNIT})")
_MORE = _pattern(r"\s*(?:,|and|or|to|-|&)\s*-?\d+(?:[.,]\d+)?\s*(?:$|[,)]|and|°|K\b|[kM]?Pa|bar)")
_FEWER = _pattern(r"\d\s*(?:,|,? ?and|or|to|-|&)\s*$")
# Clauses with a temperature or pressure that is not the table's.
_ASIDES = _pattern(
    r"(?:uncertaint|accura|precis|toleran|resolution|stab[il]|deviation|error)(?:[^.;]|\.\d)*|"
    r"(?:ambient|room|atmospheric|barometric|critical|reference|standard|ma[xi]\w*|min\w*|normal|"
    r"partial|vapou?r|saturation|boiling|melting|triple|delta|azeotrop\w*)[ _]"
    rf"(?:point|{TEMPERATURE}|{PRESSURE})(?![a-z])[^\d;]{{0,25}}[\d.,]+\s*(?:{_UNIT})?|"
    rf"(?:up to|below|above|within|[<>≤≥])\s*[\d.,]+\s*(?:{_UNIT})?"
)
_ABOUT_DATA = _pattern(
    r"isotherm|isobar|equilibri|\bVLE\b|\bdata\b|\btable\b|solubilit|measure|\bp-?x|\bt-?x|system|\+|"
    r"bubble|\bdew\b|^\W*(?:at|run|series|set)\b"
)
_GAUGE = _pattern(
    r"gau?ge pressure|(?:pressures?|\bp) (?:\w+ ){0,3}(?:are|is|as|in|=) (?:\w+ )?gau?ge|"
    r"[(,:]\s*gau?ge\b|"
    r"(?:bar|pa|psi|atm|cm2)\s*(?:gau?ge|\(g\)|g\b)|overpressure|überdruck|"
    r"(?:above|relative to) (?:the )?(?:atmospher|ambient)|^\W*gau?ge\W*$"
)
_BY_MASS = _pattern(
    r"(?:mass|weight|\bwt\.?)[ _-]*(?:frac|%|per ?cent|basis)|%\s*\(?(?:by )?(?:mass|weight|wt|"
    r"m/m)|"
    r"\bw/w|by (?:mass|weight)|\b(?:kg/kg|g/g)\b|ppmw|massen(?:anteil|bruch)|gew\.?-?%"
)
_BY_MOLE = _pattern(r"mol(?:e|ar)?[ _-]*(?:frac|%|per ?cent)")
_PERCENT = _pattern(r"(?:mol[e.]?|mass|weight|wt\.?|\bin|\bas)[ _-]*(?:%|per ?cent)|^\W*%\W*$")
_OTHER_SCALE = _pattern(
    r"vol(?:ume|\.)?[ _-]*(?:frac|%|per ?cent)|by volume|\bv/v|molalit|mol/kg|(?:mole?|molar|"
    r"mass) ratio|"
    rf"\bpp[mb]|(?:multiplied|divided|scaled) by|\b[xy]_?\d?\s*(?:[×·*x]|times)\s*(?:{POWER})|"
    rf"(?:{POWER})\s*[×·*]?\s*[xy]_?\d?\b|in units of|(?:values|fractions)\W+(?:[×x*]|times)\s*1"
)
# A sample's purity, or a solvent's strength, says nothing of the table.
_OF_SAMPLES = _pattern(
    r"[^.;]*(?:purit|impur)(?:[^.;]|\.\d)*|\d\s*(?:wt|mass|mol|vol)?\.?\s*(?:%|ppm)"
)
_IN_UNIT = _pattern(
    rf"(?<!\w)(?:(?P<T>{TEMPERATURE})|(?P<P>{PRESSURE}))\s*(?:(?:are |is )?(?:given )?in |"
    rf"[/(\[])\s*(?P<unit>{_UNIT})"
)
_HARMLESS = _pattern(
    r"(?:table|run|series|set|ref(?:erence)?|page|part|no|experiment|sample|day)s?\.?\s*#?[\d.]+|"
    r"\b(?:19|20)\d\d\b|\[\d+\]|\(\d\)|10\.\d{4}/\S+|(?<=[a-z])\d+"
)


class Statement(NamedTuple):
    """A value for the rows below. With no `value` it is a list or a range."""

    label: Label
    value: str | None
    is_explicit: bool  # As in T = 300 K, and not just a temperature that the text mentions.


class Title(NamedTuple):
    row: int
    text: str
    is_comment: bool
    statements: list[Statement]
    remainder: str  # The text without its statements and asides.
    units: dict[str, Unit]  # For columns that have none.
    other_scale: str | None  # Words for fractions that are neither by mole nor by mass.
    is_gauge: bool
    system: tuple[str, ...]
    is_ordered: bool  # The system says which component is the first.

    @property
    def is_about_data(self) -> bool:
        return not self.has_words or bool(_ABOUT_DATA.search(self.text))

    @property
    def has_words(self) -> bool:
        return bool(re.search(r"[^\W\d_]{4}", self.remainder))

    @property
    def has_stray_numbers(self) -> bool:
        rest = self.remainder
        for name in self.system:
            rest = rest.replace(name, "")
        return bool(re.search(r"\d", _HARMLESS.sub("", rest)))


def read_title(row: int, line: str) -> Title:
    whole = line[:LONGEST_TITLE].strip().lstrip('#%!/"').strip()
    # Cells of their own, as in T,303.15,K, read as words.
    text = markup.plain(re.sub(r'[\t;|"]|(?<!\d),|,(?![\d ])', " ", whole))
    statements: list[Statement] = []

    def take(match: re.Match[str]) -> str:
        found = _statement(match)
        statements.extend([found] if found else [])
        return " " if found else match[0]

    rest = _STATEMENT.sub(take, _ASIDES.sub(" ", text))
    rest = re.sub(rf"[\w()Δ∆δσ/°]+\s*=\s*{_VALUE}{_AFTER}", _unless_unknown, rest)
    rest = _BARE.sub(take, re.sub(rf"±\s*[\d.,]+\s*(?:{_UNIT})?(?<!\d)", _keep_unit, rest))
    general = _OF_SAMPLES.sub(" ", rest)
    other = _OTHER_SCALE.search(general)
    return Title(
        row,
        text,
        line.lstrip(' \t"').startswith(COMMENT_MARKS),
        statements,
        rest,
        _units(general),
        other and other[0],
        bool(_GAUGE.search(text)),
        *_system(whole),
    )


def _keep_unit(match: re.Match[str]) -> str:
    """300 ± 1 K has a value; 300 K ± 1 K and a lone ± 1 K must not gain one."""
    follows_number = re.search(r"\d\s*$", match.string[: match.start()])
    return match[0] if follows_number else " "


def _unless_unknown(match: re.Match[str]) -> str:
    """Another quantity's value is understood, unless it might be a garbled T or P."""
    name = match[0].partition("=")[0].strip()
    known = re.fullmatch(
        r"[uU]\w*\(.*|[Δ∆δσd].+|[TP]_?(?:[cbmr0]|\d?_?sat|\d?s|crit)\d?(/.*)?|[kl]_?(ij|\d\d)|[nN]",
        name,
    )
    return " " if known else re.sub(r"(?<=\d)\s*(?=\D*$)", "_", match[0], count=1)


def _statement(match: re.Match[str]) -> Statement | None:
    parts = match.groupdict()
    texts = [text for text in (parts.get("before"), parts["unit"]) if text]
    is_list = _MORE.match(match.string, match.end()) and not parts["unit"]
    value = (
        None if is_list or _FEWER.search(match.string, 0, match.start("value")) else match["value"]
    )
    # A vacuum is counted down from an ambient pressure.
    value = (
        None
        if re.match(r"\W*vac", match.string[match.end() :])
        else value and value.replace("- ", "-")
    )
    is_explicit = "link" in parts
    if parts.get("fraction"):
        label = labels.parse_label(" ".join([parts["fraction"], *(t for t in texts if t != "and")]))
        return Statement(label, value, True) if label and "=" in parts["link"] else None
    for quantity in [name for name in "TP" if not is_explicit or parts[name]]:
        found = [
            units.find_unit(text, KINDS[quantity]) for text in texts if text not in ("of", "at")
        ]
        unit = next(filter(None, found), None)
        # A lone letter after a number, as in "Table 3c", is no unit unless it is K.
        if not is_explicit and (not unit or re.fullmatch("[cfrkFR]", texts[0])):
            continue
        if unit is None and (not parts["link"].strip() and (texts or len(parts[quantity]) == 1)):
            return None
        if unit is None and texts and re.fullmatch(r"s|min|h|hr|hours?|days?", texts[0]):
            return None
        unknown = None if unit or not found or re.fullmatch("and|for|with", texts[0]) else texts[0]
        return Statement(
            Label(match[0].strip(), quantity, unit, unknown_unit=unknown), value, is_explicit
        )
    return None


def _units(text: str) -> dict[str, Unit]:
    found = {}
    for match in _IN_UNIT.finditer(text):
        quantity = "T" if match["T"] else "P"
        if unit := units.find_unit(match["unit"], KINDS[quantity]):
            found[quantity] = unit
    by_mass, by_mole = _BY_MASS.search(text), _BY_MOLE.search(text)
    if by_mass or _PERCENT.search(text):
        basis = "either" if by_mass and by_mole else "mass" if by_mass else ""
        symbols = set(re.findall(r"(?<![^\s(])([xyw])_?\d?(?![^\s,)])", text))
        symbols |= {"x"} if not symbols and re.search("liquid", text, re.IGNORECASE) else set()
        symbols |= (
            {"y"} if symbols <= {"x"} and re.search("vapo|gas", text, re.IGNORECASE) else set()
        )
        unit = Unit(0.01 if _PERCENT.search(text) else 1, basis=basis)
        found |= dict.fromkeys(sorted(symbols - {"w"} if symbols else "xy"), unit)
    return found


def _system(line: str) -> tuple[tuple[str, ...], bool]:
    if match := re.search(r"components\s*:\s*(.+ \+ .+?)[\s,;\"]*$", line, re.IGNORECASE):
        return tuple(re.sub(r"\s*\(\d\)$", "", name) for name in match[1].split(" + ")), True
    text = markup.plain(line.replace("\t", " ")).strip(' ,;"')
    # "1 = water, 2 = ethanol" says what "water (1) + ethanol (2)" does.
    text = re.sub(r"(?:[Cc]omponent )?\b(\d) ?[=:] ?([A-Za-z](?:[^;,]|,(?=\d))*)", r"\2(\1)", text)
    pieces = re.split(r"\((\d)\)", text)
    numbered = {
        int(n): _substance(piece, -1) for piece, n in zip(pieces[:-1:2], pieces[1::2], strict=True)
    }
    ordered = [numbered.get(number + 1) for number in range(len(numbered))]
    if len(ordered) > 1 and all(ordered):
        return tuple(filter(None, ordered)), True
    sides = re.split(r"\s*\+\s*(?![\d/.-]+\s)", re.sub(r"\(\d\)", "", text))
    if len(sides) < 2:
        sides = re.split(r"\s*/\s*|\s+-\s+|(?<=[a-z\d]{3})-(?=[A-Za-z]{3})", text, maxsplit=1)
        names = [_substance(side, end) for side, end in zip(sides, (-1, 1), strict=False)]
        return (
            (tuple(filter(None, names)), False) if len(names) == 2 and all(names) else ((), False)
        )
    ends = [(side, -1 if index == 0 else 1) for index, side in enumerate(sides)]
    names = [_substance(side, end) or " ".join(side.split()[::end][:1]) for side, end in ends]
    return (tuple(filter(None, names)), False) if all(names) else ((), False)


def _substance(text: str, end: int) -> str | None:
    """The longest run of words at the start (1) or the end (−1) that names one."""
    tokens = text.strip(" +-/{}(:,.)").split()
    for count in range(min(4, len(tokens)), 0, -1):
        name = " ".join(tokens[:count] if end > 0 else tokens[-count:]).strip("{}:,.")
        if any(map(is_substance, (name, name := name.strip("()")))):
            return name
    return None
