"""Searching the names and structures of `chemicals`, with an answer that has no history.

Its own search loads a large table at the first miss, and may then answer otherwise than before. So
we keep its table of common substances apart, and always ask that first.
"""

import contextlib
import re
from typing import Any

from jaxeos.databank.access import looked_up_once

_PREFIXES = {"inchi=1s/": "InChI", "inchi=1/": "InChI", "inchikey=": "InChI_key"}
_PREFIXES |= {"pubchem=": "pubchem", "smiles=": "smiles"}


@looked_up_once
def common() -> Any:
    from chemicals.identifiers import ChemicalMetadataDB

    return ChemicalMetadataDB(main_db=None)


@looked_up_once
def _whole() -> Any:
    from chemicals.identifiers import ChemicalMetadataDB

    table = ChemicalMetadataDB()
    table.finish_loading()
    return table


def search(text: str) -> Any:
    """A record, or None. Both a name and what follows it in brackets may be given."""
    found = _in_table(common(), text) or _in_table(_whole(), text)
    if not found and (parts := re.fullmatch(r"(.+?)\s*\(([^()]+)\)", text)):
        first, second = map(search, parts.groups())
        return first if first and second and first.CASs == second.CASs else None
    return found or None


def with_formula(formula: str) -> list[Any]:
    return [record for record in _whole().CAS_index.values() if record.formula == formula]


def _in_table(table: Any, text: str) -> Any:
    from chemicals import elements, identifiers

    if text in elements.periodic_table:
        element = elements.periodic_table[text]
        return table.search_CAS(
            element.CAS if text in (element.symbol, element.CAS) else element.CAS_standard
        )
    if identifiers.check_CAS(number := text.replace(" ", "")):
        return table.search_CAS(number) or table.search_name(number)
    for prefix, kind in _PREFIXES.items():
        if text.lower().startswith(prefix):
            with contextlib.suppress(ValueError):
                return getattr(table, f"search_{kind}")(text[len(prefix) :])
    is_formula = text in identifiers.FORMULA_SEARCH_BEFORE_SMILES_EXCEPTIONS
    joined = text.replace(" ", "")
    spellings = (
        form for own in (text, joined, joined.replace("-", "")) for form in (own, own.lower())
    )
    return (
        (not is_formula and table.search_smiles(text))
        or table.search_formula(hill_formula(text))
        or next(filter(None, map(table.search_name, spellings)), None)
    )


def hill_formula(text: str) -> str | None:
    """As the tables write a formula, or None if the text is none."""
    from chemicals.elements import serialize_formula

    try:
        return str(serialize_formula(text))
    except Exception:  # Its parser raises many kinds.
        return None
