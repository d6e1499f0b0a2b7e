"""The public names and signatures are a promise: they may be added to, and never changed."""

import dataclasses
import inspect
import subprocess
import sys
from pathlib import Path

import typer

import jaxeos as jx
from jaxeos.cli.main import app
from tests.fluids import ROOT

PINNED = Path(__file__).with_name("interface.txt")


def signature(function):
    found = inspect.signature(function)
    plain = [item.replace(annotation=item.empty) for item in found.parameters.values()]
    return str(found.replace(parameters=plain, return_annotation=found.empty))


def interface():
    for module in (jx, jx.plot, jx.pvt, jx.hard_bodies, jx.mixing, jx.alpha, jx.association):
        for name in module.__all__:
            item, label = (
                getattr(module, name),
                name if module is jx else f"{module.__name__.split('.')[-1]}.{name}",
            )
            yield label + (
                signature(item)
                if inspect.isfunction(item) or name == "Component" or name.endswith("Data")
                else ""
            )
            if item is jx.Status:
                yield from (f"Status.{member.name} = {member.value}" for member in item)
            elif inspect.isclass(item) and not issubclass(item, Warning):
                fields = (
                    [field.name for field in dataclasses.fields(item)]
                    if dataclasses.is_dataclass(item)
                    else []
                )
                keys = {key for key in (*fields, *dir(item)) if not key.startswith(("_", "tree_"))}
                yield f"{label}: {' '.join(sorted(keys))}"
    for name, command in typer.main.get_command(app).commands.items():
        yield f"jaxeos {name} {' '.join('/'.join(option.opts) for option in command.params)}"


def test_the_interface_is_the_pinned_one():
    assert list(interface()) == PINNED.read_text().splitlines()


def test_importing_loads_no_edge_library():
    edges = "{'chemicals', 'matplotlib', 'openpyxl', 'pandas', 'typer', 'rich', 'defusedxml'}"
    edges += "| {'rdkit', 'thermo'}"
    script = f"import sys, jaxeos; print(sorted(({edges}) & sys.modules.keys()))"
    assert (
        subprocess.check_output([sys.executable, "-c", script], text=True, cwd=ROOT).strip() == "[]"
    )
