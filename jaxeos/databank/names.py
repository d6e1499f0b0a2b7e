"""From what an engineer types to a substance of the `chemicals` databank.

Its synonyms include slang, trade names and plain errors. So a name is trusted only if it is the
substance's own, or the one that a table of thermodynamic data gives it.
"""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxeos.databank import index, structures
from jaxeos.databank.access import looked_up_once
from jaxeos.databank.index import hill_formula, search
from jaxeos.databank.shorthand import MIXTURES, SHORTHAND
from jaxeos.fitting.measurements import DataWarning
from jaxeos.models import validity

_ELEMENT = r"cl|br|si|he|ne|ar|kr|xe|[chnofsip]"
_STEREO = r"\b(?:cis|trans|meso|dl|[dl]|\(\d?[ezrs±+-](?:,\d?[ezrs])*\))[- ]+"
_LOCANTS = r"\b(?:ortho|meta|para|[omp]|\d+(?:,\d+)*)-"


class Match(NamedTuple):
    record: Any  # With `CASs`, `common_name`, `formula` and `MW`.
    doubt: str | None = None
    is_drawn: bool = False  # Whether the text was read as SMILES.


def identify(text: str) -> Any:
    """The databank's record. A choice that may not be the user's draws a warning."""
    match = _match(_typed(text))
    if isinstance(match, str):
        raise ValueError(match or _unknown(text))
    if match.doubt:
        validity.warn(f"{match.doubt} A fuller name or a CAS number is safer.", DataWarning)
    return match.record


def check_one_notation(texts: Sequence[str]) -> None:
    """Among SMILES, a formula such as CO might be meant as one more of them."""
    matches = {text: _match(_typed(text)) for text in texts}
    drawn = [
        text
        for text, match in matches.items()
        if (match.is_drawn if isinstance(match, Match) else not match and structures.parsed(text))
    ]
    for text, match in matches.items():
        if not drawn or isinstance(match, str) or match.is_drawn:
            continue
        if _has_formula(match.record, text) and structures.parsed(text):
            raise ValueError(
                f"{text!r} is ambiguous beside the SMILES {drawn[0]!r}. Write smiles={text} or, "
                f"for the formula, {match.record.common_name.lower()}."
            )


def well_known() -> list[str]:
    """The CAS numbers of the substances whose critical points are."""
    return [cas for cas, _, _ in _common()]


def plainly_named(text: str) -> str | None:
    """The CAS number, if the name leaves no doubt."""
    match = _match(_typed(text)) if is_substance(text) else ""
    return None if isinstance(match, str) or match.doubt else str(match.record.CASs)


def is_known(text: str) -> bool:
    """Whether the databank has it, or has a reason to refuse it."""
    return _match(_typed(text)) != ""


def confirmed(name: str, formula: str | None) -> str | None:
    """The CAS number for a name, if the substance has this formula."""
    match = _match(_typed(name))
    if isinstance(match, str) or not formula or not _has_formula(match.record, formula):
        return None
    return str(match.record.CASs)


def is_substance(text: str) -> bool:
    """Whether a word in a file plainly names a fluid. This loads no large table."""
    typed = _typed(text)
    is_symbol = len(typed) < 3 and not re.fullmatch(r"[A-Za-z]\d|CO|NO|H[eF]|Ne|Ar|Kr|Xe", typed)
    return not is_symbol and len(typed) < 80 and _is_common(typed)


@looked_up_once
def _is_common(typed: str) -> bool:
    if _key(typed) in SHORTHAND or _plain(typed) in _tabulated():
        return True
    return bool(index.common().search_formula(_as_formula(typed))) and not typed.isdigit()


def _typed(text: str) -> str:
    """As on a keyboard: CO₂ as CO2, and any dash as a hyphen."""
    return re.sub("[‐-—−]", "-", unicodedata.normalize("NFKC", text)).strip()


def _key(typed: str) -> str:
    joined = re.sub(r"[-\s_]", "", typed.lower())
    return re.sub(r"^(hfc|hcfc|cfc|hfo|hcfo)(?=\d)", "r", re.sub(r"^iso(?=c\d)", "i", joined))


def _plain(name: str) -> str:
    spelled = re.sub(r"\bn-(?!\w*[ ,-]|methyl|ethyl)", "", name.lower().replace("sulph", "sulf"))
    return re.sub(r"[-\s_]", "", spelled)


def _as_formula(typed: str) -> str:
    """c3h8o as C3H8O. Anything else stays."""
    lower = typed.lower()
    if typed in (lower, typed.upper()) and re.fullmatch(rf"(?=.*\d)(?:(?:{_ELEMENT})\d*)+", lower):
        return re.sub(_ELEMENT, lambda symbol: symbol[0].capitalize(), lower)
    return typed


@looked_up_once
def _match(typed: str) -> Match | str:
    """Or the reason to refuse it, which is empty for a name that is just unknown."""
    key = _key(typed)
    if key in SHORTHAND:
        record = search(SHORTHAND[key])
        return Match(record) if record else f"The databank has no constants for {typed}."
    if key in MIXTURES:
        return f"{typed!r} is a mixture, not one substance. List its components."
    # Refrigerants of the 400 and 500 series are blends.
    if re.fullmatch(r"(dry)?air|r[45]\d\d[a-z]?|r729", key):
        return f"{typed!r} is a mixture: see jaxeos.blend.{_composition_of(key)}"
    # The databank would take a bare number for an element, and R999 for anything.
    if not typed or typed.isdigit() or re.fullmatch(r"r[ce]?\d+\w*(\(\w\))?|[ni]?c\d+\+?", key):
        return ""
    written, typed = typed, _as_formula(typed)
    record = search(typed) or search(typed.lower().replace("sulph", "sulf"))
    if (
        record
        and re.fullmatch(r"(?:[A-Z][a-z]?\d*|[()]\d*)+", typed)
        and _has_formula(record, typed)
    ):
        return _by_formula(typed, record)
    if drawn := structures.parsed(written.removeprefix("smiles=")):
        own = _by_structure(drawn)
        # Some acronyms are SMILES too, as PCP is, and keep their meaning.
        is_acronym = (
            record and written.isalpha() and written.lower() in map(str.lower, record.synonyms)
        )
        if not is_acronym or (isinstance(own, Match) and own.record.CASs == record.CASs):
            return own._replace(is_drawn=True) if isinstance(own, Match) else ""
    if record and re.fullmatch(
        r"\d+-\d\d-\d|(inchi|inchikey|pubchem|smiles)=.*", typed, re.IGNORECASE
    ):
        return Match(record)
    return _by_name(typed, record)


def _by_structure(molecule: Any) -> Match | str:
    """Mirror images have the same constants, and a table may list either, or their mixture."""
    exact, mirrored, flat = (search(f"InChIKey={key}") for key in structures.inchi_keys(molecule))
    if structures.stereo_marks(molecule) == (1, 0):
        return Match(flat or exact or mirrored) if flat or exact or mirrored else ""
    if exact or mirrored or not flat:
        return Match(exact or mirrored) if exact or mirrored else ""
    return Match(flat, f"That stereoisomer is not listed, and was taken as {_described(flat)}.")


def _composition_of(key: str) -> str:
    """A sentence, for the blends that the databank lists."""
    from chemicals import identifiers

    wanted = "air" if key in ("dryair", "r729") else key
    for name, blend in identifiers.common_mixtures.items():
        if name.lower() in (wanted, f"{wanted}a"):
            parts = zip(blend.CASs, blend.zs, strict=True)
            listed = ", ".join(f"{_name_of(cas)} {share:.4f}" for cas, share in parts)
            return f" Its mole fractions are: {listed}."
    return ""


def _name_of(cas: str) -> str:
    return record.common_name.lower() if (record := search(cas)) else cas


def _has_formula(record: Any, typed: str) -> bool:
    return bool(hill_formula(typed) == record.formula)


def _by_formula(typed: str, record: Any) -> Match | str:
    """A formula does not tell isomers apart, and the databank picks one without a word."""
    if not re.match(r"C\d", record.formula):
        return Match(record)
    others = [
        name for cas, name, formula in _common() if formula == record.formula and cas != record.CASs
    ]
    if not others and record.CASs not in well_known():
        isomers = index.with_formula(record.formula)
        others = [own.common_name for own in isomers if own.CASs != record.CASs]
    choices = ", ".join([record.common_name, *others[:5]])
    if others and typed != record.formula:
        return f"The formula {typed} could be any of {choices}. Give the name or CAS number."
    return Match(
        record, f"{typed} was taken as {record.common_name}, out of {choices}." if others else None
    )


def _by_name(typed: str, record: Any) -> Match | str:
    plain = _plain(typed)
    is_own = record and plain in (_plain(record.common_name), _plain(record.iupac_name))
    if (
        is_own
        and not re.search(r"[ezrs]\)|cis|trans", record.iupac_name)
        and not re.search(r"[/\\]", record.smiles)
    ):
        return Match(record)
    named, isomers = _tabulated().get(plain, []), _isomers().get(plain, [])
    if len(isomers) > 1 and not re.match(r"n-|iso|sec|tert", typed.lower()):
        chosen = record if record and record.CASs in (*isomers, *named) else search(isomers[0])
        others = ", ".join(_name_of(cas) for cas in isomers[:6] if cas != chosen.CASs)
        return Match(chosen, f"{typed!r} was taken as {_described(chosen)}, and not as {others}.")
    if is_own or (record and record.CASs in named):
        return Match(record)
    if named and (tabulated := search(named[0])):
        return Match(tabulated, record and f"{typed!r} was taken as {_described(tabulated)}.")
    return Match(record, f"{typed!r} was taken as {_described(record)}.") if record else ""


def _described(record: Any) -> str:
    return f"{record.common_name.lower()} ({record.formula}, CAS {record.CASs})"


@looked_up_once
def _table_names() -> list[tuple[str, str]]:
    from chemicals import critical, heat_capacity, vapor_pressure

    tables = (
        critical.critical_data_IUPAC,
        critical.critical_data_PSRKR4,
        critical.critical_data_CRC,
        critical.critical_data_PassutDanner,
        vapor_pressure.Psat_data_Perrys2_8,
        vapor_pressure.Psat_data_VDI_PPDS_3,
        heat_capacity.Cp_data_Poling,
        critical.critical_data_Yaws,
    )
    pairs = [(cas, name) for table in tables for cas, name in table["Chemical"].items()]
    pairs += [(cas, name) for cas, name, _ in _common()]
    return [(cas, name.strip().lower()) for cas, name in pairs if isinstance(name, str)]


@looked_up_once
def _tabulated() -> dict[str, list[str]]:
    found: dict[str, list[str]] = defaultdict(list)
    for cas, name in _table_names():
        found[_plain(name)].append(cas)
    return dict(found)


@looked_up_once
def _isomers() -> dict[str, list[str]]:
    """The substances that each name covers if it leaves out their prefixes."""
    known = {cas for cas, _, _ in _common()}
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for cas, name in _table_names():
        unsigned = re.sub(_STEREO, "", name)
        for shorter in {unsigned, re.sub(_LOCANTS, "", unsigned)} - {name} if cas in known else ():
            found[_plain(shorter)][cas] = None
    return {name: list(numbers) for name, numbers in found.items()}


@looked_up_once
def _common() -> list[tuple[str, str, str]]:
    """The CAS number, name and formula of each substance with a well-known critical point."""
    from chemicals import critical

    numbers = dict.fromkeys(
        [*critical.critical_data_IUPAC.index, *critical.critical_data_PSRKR4.index]
    )
    records = map(index.common().search_CAS, numbers)
    return [
        (record.CASs, record.common_name.lower(), record.formula) for record in records if record
    ]


def _unknown(text: str) -> str:
    known = [name for _, name, _ in _common()] + list(SHORTHAND)
    close = difflib.get_close_matches(text.strip().lower(), known, n=3, cutoff=0.7)
    hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
    return (
        f"Unknown component: {text!r}.{hint} Give a name, formula, CAS number or SMILES, or the "
        "constants themselves with jaxeos.Component(name, Tc=..., Pc=..., omega=...)."
    )
