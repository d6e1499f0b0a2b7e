"""Write the equations and pairs in which the installed CoolProp is newer than teqp's files.

python scripts/copy_from_coolprop.py
"""

import json
from importlib import metadata
from pathlib import Path
from typing import Any

from CoolProp import CoolProp

from jaxeos.databank.equations import library

OF_EQUATION = "BibTeX_EOS molar_mass gas_constant Ttriple T_max p_max alpha0 alphar".split()
OF_PAIR = "CAS1 CAS2 betaT gammaT betaV gammaV xi zeta F function".split()
OLDER_IN_COOLPROP = {"Methanol"}


def embedded(key: str) -> list[dict[str, Any]]:
    """The list with this key. CoolProp has no call that gives its departure functions."""
    library_bytes = Path(CoolProp.__file__).read_bytes()
    text_start = library_bytes.rindex(b"\0", 0, library_bytes.index(f'"{key}"'.encode())) + 1
    text = library_bytes[library_bytes.index(b"[", text_start) :].decode(errors="ignore")
    return json.JSONDecoder().raw_decode(text)[0]


def part(record: dict[str, Any], keys: list[str]) -> dict[str, Any]:
    return {key: record[key] for key in keys if key in record}


def newer_fluids() -> list[dict[str, Any]]:
    theirs = {
        own["INFO"]["CAS"].lower(): own["EOS"][0]["BibTeX_EOS"] for own in library.teqp_fluids()
    }
    found = []
    for name in sorted(
        {*CoolProp.get_global_param_string("FluidsList").split(",")} - OLDER_IN_COOLPROP
    ):
        (fluid,) = json.loads(CoolProp.get_fluid_param_string(name, "JSON"))
        equation, labels = fluid["EOS"][0], fluid["INFO"]
        if theirs.get(labels["CAS"].lower()) != equation["BibTeX_EOS"]:
            reducing = part(equation["STATES"]["reducing"], ["T", "rhomolar"])
            own = part(equation, OF_EQUATION) | {"STATES": {"reducing": reducing}}
            found.append({"INFO": part(labels, ["NAME", "CAS", "ALIASES"]), "EOS": [own]})
    return found


def main() -> None:
    theirs = [part(own, OF_PAIR) for own in library.teqp_mixtures("binary_pairs")]
    pairs = [own for own in embedded("betaT") if part(own, OF_PAIR) not in theirs]
    named = {own.get("function") for own in pairs}
    lists = {
        "fluids": newer_fluids(),
        "binary_pairs": [part(own, [*OF_PAIR, "BibTeX"]) for own in pairs],
        "departure_functions": [own for own in embedded("Npower") if own["Name"] in named],
    }
    package = metadata.distribution("coolprop")
    credit = f"From CoolProp {package.version}. Each entry names its paper."
    entries = [f'"credit": {json.dumps(credit)}']
    entries += [f'"licence": {json.dumps(package.read_text("licenses/LICENSE"))}']
    for name, items in lists.items():
        lines = ",\n".join(f"  {json.dumps(item)}" for item in items)
        entries.append(f'"{name}": [\n{lines}\n]')
    library.NEWER_FILE.write_text("{\n" + ",\n".join(entries) + "\n}\n", encoding="utf-8")
    print({name: len(items) for name, items in lists.items()})


if __name__ == "__main__":
    main()
