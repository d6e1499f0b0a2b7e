"""Molecules as RDKit holds them, from SMILES."""

import re
from typing import Any

from jaxeos.databank.access import looked_up_once

_ATOM = r"Cl|Br|[BCNOPSFIcnops]|\[[^\]\s]+\]"
_SMILES = re.compile(rf"(?:{_ATOM})(?:{_ATOM}|[-=#()/\\.%\d])*")
# Those of molecular fluids. Any other element is a metal, whose compounds are taken for salts.
_NONMETALS = set("H He B C N O F Ne Si P S Cl Ar Ge As Se Br Kr Te I Xe Rn".split())
_BASE_METALS = set("Li Na K Rb Cs Mg Ca Sr Ba".split())


@looked_up_once
def parsed(smiles: str) -> Any:
    """None for any other text, for which RDKit is mostly not even loaded."""
    if not _SMILES.fullmatch(smiles):
        return None
    from rdkit import Chem, rdBase

    with rdBase.BlockLogs():
        return Chem.MolFromSmiles(smiles)


def inchi_keys(molecule: Any) -> list[str]:
    """Its own, its mirror image's, and that with no stereo marks."""
    from rdkit import Chem, rdBase

    mirrored, flat = Chem.Mol(molecule), Chem.Mol(molecule)
    for atom in mirrored.GetAtoms():
        atom.InvertChirality()
    Chem.RemoveStereochemistry(flat)
    with rdBase.BlockLogs():
        return [str(Chem.MolToInchiKey(own)) for own in (molecule, mirrored, flat)]


def stereo_marks(molecule: Any) -> tuple[int, int]:
    """How many atoms have one, and how many double bonds."""
    atoms = sum(bool(atom.GetChiralTag()) for atom in molecule.GetAtoms())
    return atoms, sum(bool(bond.GetStereo()) for bond in molecule.GetBonds())


def formula_and_mass(molecule: Any) -> tuple[str, float]:
    """In kg/mol."""
    from rdkit.Chem import Descriptors, rdMolDescriptors

    return rdMolDescriptors.CalcMolFormula(molecule), Descriptors.MolWt(molecule) / 1000  # type: ignore[attr-defined]


def why_not_molecular(molecule: Any) -> str | None:
    from rdkit import Chem

    if Chem.GetFormalCharge(molecule):
        return "an ion"
    if any(atom.GetSymbol() not in _NONMETALS for atom in molecule.GetAtoms()):
        return "a salt, a metal or a compound of one"
    return "a salt, or several molecules" if len(Chem.GetMolFrags(molecule)) > 1 else None


def is_radical(molecule: Any) -> bool:
    """Of carbon, as a slip in a SMILES makes. The oxides of nitrogen are fluids like any other."""
    atoms = molecule.GetAtoms()
    return any(atom.GetNumRadicalElectrons() for atom in atoms) and any(
        atom.GetSymbol() == "C" for atom in atoms
    )


def is_salt(formula: str, smiles: str) -> bool:
    """Or an ion. From a table's text alone, which spares loading RDKit."""
    elements = set(re.findall(r"[A-Z][a-z]?", formula))
    has_base = len(elements) > 1 and not elements.isdisjoint(_BASE_METALS)
    charges = (re.findall(r"([+-])\d?\]", part) for part in smiles.split("."))
    return has_base or any(len(set(signs)) == 1 for signs in charges)
