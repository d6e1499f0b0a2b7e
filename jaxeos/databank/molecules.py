"""What follows from a molecule's structure: its association sites, and its groups."""

import re
from typing import Any, NamedTuple

from jaxeos.databank import critical, structures
from jaxeos.databank.access import looked_up_once
from jaxeos.databank.correlations import is_cas
from jaxeos.databank.names import identify, is_known, plainly_named
from jaxeos.models.component import Component

SAME_TC = 0.03
LIGHTEST_OIL = 7  # In carbons. The rules for kij do not tell heavier ones apart.


class Bond(NamedTuple):
    """A kind of group that forms hydrogen bonds, with a typical energy for each model, in K.

    Saturation curves cannot fix both the energy and the volume of a bond. These energies are
    round figures near those of Kontogeorgis and Folas (2010) and of Gross and Sadowski (2002).
    Water has its bond's volume fixed too, near the values that its solubilities call for.
    """

    name: str
    pattern: str
    sites: tuple[int, int]
    kelvins: dict[str, float]
    volumes: dict[str, float] | None = None


# An atom belongs to the first that it matches.
BONDS = (
    Bond("water", "[OH2]", (2, 2), {"cpa": 2000, "pc-saft": 1800}, {"cpa": 0.07, "pc-saft": 0.09}),
    Bond("acid", "[OH;$(OC=O)]", (1, 1), {"cpa": 3600, "pc-saft": 3000}),
    Bond("phenol", "[OH;$(Oc)]", (1, 1), {"cpa": 2100, "pc-saft": 1900}),
    Bond("hydroxyl", "[OH]", (1, 1), {"cpa": 2600, "pc-saft": 2600}),
    Bond("hydrogen fluoride", "[FH]", (1, 1), {"cpa": 3000, "pc-saft": 2700}),
    Bond("amide", "[NX3;!H0;$(NC=O)]", (1, 1), {"cpa": 2200, "pc-saft": 2000}),
    Bond("amine", "[#7X3;!H0]", (1, 1), {"cpa": 1200, "pc-saft": 1100}),
)

# Whole molecules that are groups of their own, and that thermo does not assign.
_PPR78_MOLECULES = {
    "7446-09-5": "SO2",
    "10024-97-2": "N2O",
    "76-16-4": "C2F6",
    "75-37-6": "C2H4F2",
    "811-97-2": "C2H2F4",
}
_PPR78_GASES = "CO CO2 COS H2 H2O H2S N2 N2O NH3 NO NO2N2O4 O2 SO2".split()
# Nor does it assign fluorocarbons.
_FLUOROCARBON_GROUPS = {
    "CF3": "[CX4;!R;$(C(F)(F)(F)[#6])]",
    "CF2": "[CX4;!R;$(C(F)(F)([#6])[#6])]",
    "CF2CFdouble": "[CX3H0;!R;$(C(F)=C)]",
    "CH3": "[CX4H3;$(C[#6])]",
    "CH2": "[CX4H2;!R;$(C([#6])[#6])]",
    "CH2CHalkenic": "[CX3;!H0;!R;$(C=C);!$(CF)]",
}
_PSRK_CARBONS = {1: "[CH3]", 2: "[CH2]", 3: "[CH1]", 9: "[cH1]", 10: "[cH0]"}
_PSRK_MOLECULES = {
    "74-85-1": 109,
    "74-86-2": 110,
    "7664-41-7": 111,
    "630-08-0": 112,
    "1333-74-0": 113,
    "7783-06-4": 114,
    "7727-37-9": 115,
    "7440-37-1": 116,
    "124-38-9": 117,
    "74-82-8": 118,
    "7782-44-7": 119,
    "7782-39-0": 120,
    "7446-09-5": 121,
    "10102-43-9": 122,
    "10024-97-2": 123,
    "2551-62-4": 124,
    "7440-59-7": 125,
    "7440-01-9": 126,
    "7439-90-9": 127,
    "7440-63-3": 128,
    "7664-39-3": 129,
    "7647-01-0": 130,
    "10035-10-6": 131,
    "10034-85-2": 132,
    "463-58-1": 133,
    "7782-41-4": 142,
    "7782-50-5": 143,
    "7726-95-6": 144,
    "74-90-8": 145,
    "10102-44-0": 146,
    "10028-15-6": 148,
}


@looked_up_once
def hydrogen_bonds(cas: str) -> tuple[Bond, ...]:
    """One for each group of the molecule that both gives and takes a hydrogen bond."""
    found: dict[int, Bond] = {}
    if (molecule := _molecule(cas)) is None:
        raise ValueError(f"The databank has no structure for CAS {cas}: give its sites.")
    for bond in reversed(BONDS):
        found |= dict.fromkeys(_atoms(molecule, bond.pattern), bond)
    return tuple(sorted(found.values(), key=BONDS.index))


@looked_up_once
def ppr78_groups(cas: str) -> dict[Any, int]:
    """Empty where the groups do not make up the molecule."""
    if cas in _PPR78_MOLECULES:
        return {_PPR78_MOLECULES[cas]: 1}
    molecule = _molecule(cas)
    return {} if molecule is None else _ppr78_fragments(molecule)


def _ppr78_fragments(molecule: Any) -> dict[Any, int]:
    from thermo.group_contribution.ppr78 import fragment_PPR78

    if not _atoms(molecule, "F"):
        found = fragment_PPR78([molecule], "extended")[0] or {}
        # The SO2 of a sulfone is nothing like the gas, to which that group was fitted.
        is_misplaced = len(found) > 1 and not found.keys().isdisjoint(_PPR78_GASES)
        return {} if is_misplaced else found
    counts = {
        name: len(_atoms(molecule, pattern)) for name, pattern in _FLUOROCARBON_GROUPS.items()
    }
    is_whole = sum(counts.values()) == len(_atoms(molecule, "[!F]"))
    return {name: count for name, count in counts.items() if count and is_whole}


@looked_up_once
def psrk_groups(cas: str) -> dict[Any, int]:
    """By the subgroups' numbers. Empty where none were assigned."""
    from thermo.unifac import UNIFAC_group_assignment_DDBST

    if cas in _PSRK_MOLECULES:
        return {_PSRK_MOLECULES[cas]: 1}
    return UNIFAC_group_assignment_DDBST(cas, "PSRK")


def cas_of(component: Component) -> str | None:
    """Its own if the databank has that, or that of its name if its Tc bears the name out."""
    if component.cas:
        return component.cas if is_cas(component.cas) and is_known(component.cas) else None
    cas = plainly_named(component.name)
    Tc = cas and critical.constants(cas).values.get("Tc")
    return cas if Tc and component.Tc and abs(component.Tc / Tc - 1) < SAME_TC else None


def structure_of(component: Component) -> Any:
    """From its CAS number, or from its name if that is SMILES for its formula; or None.

    A petroleum cut has a stand-in.
    """
    if atoms := mean_formula(component):
        return structures.parsed(_stand_in(*atoms))
    if cas := cas_of(component):
        return _molecule(cas)
    drawn = structures.parsed(component.name)
    return drawn if drawn and structures.formula_and_mass(drawn)[0] == component.formula else None


def mean_formula(component: Component) -> tuple[float, float] | None:
    """A petroleum cut's carbons and hydrogens, which its formula has with decimals."""
    found = re.fullmatch(r"C(\d+\.\d+)H(\d+\.\d+)", component.formula or "")
    return (float(found[1]), float(found[2])) if found else None


def hydrocarbon_carbons(component: Component) -> int:
    """Of a hydrocarbon, and else 0. A component with no formula is taken for a cut."""
    from chemicals.elements import simple_formula_parser

    if not component.formula:
        return 0 if component.cas else LIGHTEST_OIL
    if atoms := mean_formula(component):
        return round(atoms[0])
    counts = simple_formula_parser(component.formula)
    return int(counts["C"]) if counts.keys() == {"C", "H"} else 0


def _stand_in(carbons: float, hydrogens: float) -> str:
    """SMILES for a chain, with as many rings of six as its lack of hydrogen calls for."""
    unsaturation, room = max(round(carbons + 1 - hydrogens / 2), 0), (round(carbons) - 1) // 6
    aromatic = min(unsaturation // 4, room)  # Each such ring lacks four pairs of hydrogens.
    naphthenic = min(unsaturation - 4 * aromatic, room - aromatic)
    chain = round(carbons) - 6 * (aromatic + naphthenic)
    return "C" * chain + "C1CCC(CC1)" * naphthenic + "c1ccc(cc1)" * aromatic


def groups_of(component: Component, model: str) -> dict[Any, int]:
    """For e-ppr78 or psrk. Empty where they are not known."""
    if mean_formula(component):
        molecule = structure_of(component)
        if model == "e-ppr78":
            return _ppr78_fragments(molecule)
        counts = {group: len(_atoms(molecule, own)) for group, own in _PSRK_CARBONS.items()}
        return {group: count for group, count in counts.items() if count}
    assign = ppr78_groups if model == "e-ppr78" else psrk_groups
    return assign(component.cas) if component.cas else {}


def _molecule(cas: Any) -> Any:
    return structures.parsed(identify(cas).smiles or "")


def _atoms(molecule: Any, pattern: str) -> list[int]:
    from rdkit import Chem

    return [match[0] for match in molecule.GetSubstructMatches(Chem.MolFromSmarts(pattern))]
