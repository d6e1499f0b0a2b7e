"""From what an engineer types to a substance of the `chemicals` databank."""

import difflib
import functools
import re
from typing import Any

from jaxeos.fitting.measurements import DataWarning
from jaxeos.models import validity

_ALKANES = (
    "methane ethane propane butane pentane hexane heptane octane nonane decane undecane dodecane "
    "tridecane tetradecane pentadecane hexadecane heptadecane octadecane nonadecane eicosane "
    "heneicosane docosane tricosane tetracosane pentacosane hexacosane heptacosane octacosane "
    "nonacosane triacontane"
)
# The databank reads many of these as something else: C1 as carbon, R744 as a platinum salt.
_REFRIGERANTS = """
    10=56-23-5 11=75-69-4 12=75-71-8 13=75-72-9 13b1=75-63-8 13i1=2314-97-8 14=75-73-0 20=67-66-3
    21=75-43-4 22=75-45-6 23=75-46-7 30=75-09-2 32=75-10-5 40=74-87-3 41=593-53-3 50=74-82-8
    113=76-13-1 114=76-14-2 115=76-15-3 116=76-16-4 123=306-83-2 124=2837-89-0 125=354-33-6
    134=359-35-3 134a=811-97-2 141b=1717-00-6 142b=75-68-3 143a=420-46-2 152a=75-37-6 161=353-36-6
    170=74-84-0 e170=115-10-6 218=76-19-7 227ea=431-89-0 236ea=431-63-0 236fa=690-39-1
    245ca=679-86-7 245fa=460-73-1 290=74-98-6 c270=75-19-4 c318=115-25-3 365mfc=406-58-6
    600=106-97-8 600a=75-28-5 601=109-66-0 601a=78-78-4 702=1333-74-0 704=7440-59-7 717=7664-41-7
    718=7732-18-5 720=7440-01-9 728=7727-37-9 732=7782-44-7 740=7440-37-1 744=124-38-9
    744a=10024-97-2 764=7446-09-5 1150=74-85-1 1216=116-15-4 1234yf=754-12-1 1234ze=29118-24-9
    1234ze(e)=29118-24-9 1243zf=677-21-4 1270=115-07-1
"""
SHORTHAND = {
    **{
        f"{prefix}c{count}": name
        for count, name in enumerate(_ALKANES.split(), 1)
        for prefix in ("", "n")
    },
    **{f"r{number}": cas for number, cas in (entry.split("=") for entry in _REFRIGERANTS.split())},
    "ic4": "isobutane",
    "ic5": "isopentane",
    "neoc5": "neopentane",
    "ic6": "2-methylpentane",
    "ic8": "2,2,4-trimethylpentane",
    "c2=": "ethene",
    "c3=": "propene",
    "dme": "dimethyl ether",
    "meoh": "methanol",
    "etoh": "ethanol",
    "c2h5oh": "ethanol",
    "ch3ch2oh": "ethanol",
    "ch3och3": "dimethyl ether",
    "ch3coch3": "acetone",
    "ch3cooh": "acetic acid",
}


def identify(text: str) -> Any:
    """The databank's record, with `CASs`, `common_name`, `formula` and `MW`."""
    from chemicals.identifiers import search_chemical

    typed = text.strip()
    key = re.sub(r"^(hfc|hcfc|cfc|hfo)(?=\d)", "r", re.sub(r"[-\s]", "", typed.lower()))
    # The databank would take a bare number for an element, and R404 for anything.
    if key not in SHORTHAND and (
        not typed or typed.isdigit() or re.fullmatch(r"r[ce]?\d+\w*(\(\w\))?|[ni]?c\d+\+?", key)
    ):
        raise ValueError(_unknown(text))
    try:
        record = search_chemical(SHORTHAND.get(key, typed))
    except ValueError:
        raise ValueError(_unknown(text)) from None
    if key not in SHORTHAND:
        _check_isomers(typed, record)
    return record


def _check_isomers(typed: str, record: Any) -> None:
    """A formula does not tell isomers apart, and the databank picks one without a word."""
    from chemicals.elements import serialize_formula

    if not re.fullmatch(r"(?:[A-Z][a-z]?\d*|[()]\d*)+", typed) or not re.search(r"\d", typed):
        return
    others = [
        name for cas, name, formula in _common() if formula == record.formula and cas != record.CASs
    ]
    if others and "C" in record.formula and serialize_formula(typed) == record.formula:
        choices = ", ".join([record.common_name, *others[:5]])
        if typed != record.formula:
            raise ValueError(
                f"The formula {typed} could be any of {choices}. Give the name or CAS number."
            )
        validity.warn(
            f"{typed} was taken as {record.common_name}, out of {choices}. A name is safer.",
            DataWarning,
        )


@functools.cache
def _common() -> list[tuple[str, str, str]]:
    """The CAS number, name and formula of each substance with a well-known critical point."""
    from chemicals import critical
    from chemicals.identifiers import get_pubchem_db

    databank = get_pubchem_db()
    numbers = dict.fromkeys(
        [*critical.critical_data_IUPAC.index, *critical.critical_data_PSRKR4.index]
    )
    records = (databank.search_CAS(cas, autoload=False) for cas in numbers)
    return [
        (record.CASs, record.common_name.lower(), record.formula) for record in records if record
    ]


def _unknown(text: str) -> str:
    known = [name for _, name, _ in _common()] + list(SHORTHAND)
    close = difflib.get_close_matches(text.strip().lower(), known, n=3, cutoff=0.7)
    hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
    return (
        f"Unknown component: {text!r}.{hint} Give a name, formula or CAS number, or the constants "
        "themselves with jaxeos.Component(name, Tc=..., Pc=..., omega=...)."
    )
