"""`jaxeos read`, and the hints that every command takes with a data file."""

from pathlib import Path
from typing import Annotated, Any

import typer

import jaxeos as jx
from jaxeos.cli import options, systems
from jaxeos.fitting.measurements import MixtureData
from jaxeos.io.readers import NoFractionsError

Components = Annotated[
    list[str] | None, typer.Option("--components", "-c", help="In the file's order, as CO2,ethane.")
]
Units = Annotated[
    list[str] | None,
    typer.Option("--unit", help="A unit that the file lacks or has wrong, as P=bar."),
]
Columns = Annotated[
    str | None, typer.Option(help="The columns in order, as x1,y1,T; a dash skips one.")
]
ConstantT = Annotated[
    str | None, typer.Option("--T", "-T", help="The temperature of a file that has none.")
]
ConstantP = Annotated[
    str | None, typer.Option("--P", "-P", help="The pressure of a file that has none.")
]
Sheet = Annotated[str | None, typer.Option(help="The name of a workbook's sheet.")]
Decimal = Annotated[
    str | None, typer.Option(help="The decimal mark, where a file leaves it in doubt.")
]
Ambient = Annotated[
    str | None, typer.Option(help="The pressure to add to a gauge pressure, as 1atm.")
]


def read(
    file: Annotated[Path, typer.Argument(help="A table, workbook or ThermoML record.")],
    components: Components = None,
    unit: Units = None,
    columns: Columns = None,
    T: ConstantT = None,
    P: ConstantP = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    ambient: Ambient = None,
    as_json: options.AsJson = False,
) -> None:
    """Show how a file is read: which column becomes what, and what is left out.

    A table with no fractions is read as one fluid's saturation curve.
    """
    given = hints(components, unit, columns, T, P, sheet, decimal, ambient)
    data = _read(file, given)
    names = [component.name for component in getattr(data, "components", None) or ()]
    if as_json:
        options.print_json(
            {"components": names, "notes": data.notes, "points": options.records(data.table())}
        )
    else:
        typer.echo("\n".join([*([" + ".join(names)] if names else []), *data.notes, repr(data)]))


def _read(file: Path, given: dict[str, Any]) -> MixtureData | jx.SaturationData:
    fluids = given["components"] or ()
    if len(fluids) != 1:
        try:
            return systems.read_named(file, given)
        except NoFractionsError:
            if fluids or given["T"] or given["P"]:
                raise
    others = {name: value for name, value in given.items() if name not in ("components", "T", "P")}
    return jx.read_saturation(file, component=next(iter(fluids), None), **others)


def hints(
    components: list[str] | None,
    unit: list[str] | None,
    columns: str | None,
    T: str | None,
    P: str | None,
    sheet: str | None,
    decimal: str | None,
    ambient: str | None,
) -> dict[str, Any]:
    return {
        "components": options.fluids(components),
        "units": options.pairs(options.listed(unit), "--unit") or None,
        "columns": columns and [name.strip() for name in columns.split(",")],
        "T": T,
        "P": P,
        "sheet": sheet,
        "decimal": decimal,
        "ambient": ambient,
    }
