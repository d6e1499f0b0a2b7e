"""`jaxeos saturation`, `jaxeos component` and `jaxeos models`"""

from typing import Annotated

import numpy as np
import typer

import jaxeos as jx
from jaxeos.cli import building, options
from jaxeos.databank import constants as databank
from jaxeos.files import write_csv
from jaxeos.models.component import CONSTANTS
from jaxeos.models.registry import find_family
from jaxeos.results import format_table, stacked

TABLE_ROWS, LOWEST_REDUCED_T = 11, 0.5


def saturation_temperatures(model: jx.Model) -> np.ndarray:
    """Closer together near the model's critical point, where the densities change fast."""
    if len(model.components) != 1:
        raise ValueError(f"A saturation curve is for one fluid, not {options.title(model)}.")
    return jx.critical_point(model).T * (
        1 - np.linspace((1 - LOWEST_REDUCED_T) ** 0.5, 1e-3, 200) ** 2
    )


def saturation(
    fluid: Annotated[
        str | None, typer.Argument(help="A name, formula or CAS number; none with a saved model.")
    ] = None,
    model: options.ModelNames = None,
    T: options.Temperatures = None,
    settings: options.Settings = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Tabulate and plot a fluid's saturation curve: each model, and the databank's."""
    from jaxeos.plot import pure, style

    paths = options.outputs(out, "saturation", (".png", ".csv"), overwrite)
    component = databank.resolve(fluid) if fluid else None
    equations = {
        name: building.build_model(name, component, None, settings)
        for name in options.listed(model) or ["pr"]
    }
    curves = {
        name: jx.saturation(equation, T=saturation_temperatures(equation))
        for name, equation in equations.items()
    }
    substance = next(iter(equations.values())).components[0]
    given = (
        options.values(T, "temperature")
        if T
        else (substance.Tc or next(iter(curves.values())).T[-1])
        * np.linspace(LOWEST_REDUCED_T, 0.98, TABLE_ROWS)
    )
    tables = {
        name: jx.saturation(equation, T=given).table() | {"T_K": given}
        for name, equation in equations.items()
    }
    reference = None
    try:
        reference = jx.reference_saturation(substance, given)
        tables["reference correlation"] = reference.table() | {"status": np.full(len(given), "")}
    except ValueError:
        options.warn(f"the databank has no correlation for {substance.name} to compare with.")
    table = stacked(
        [{"model": np.full(len(given), name)} | columns for name, columns in tables.items()]
    )
    table = {
        name: column[np.argsort(table["T_K"], kind="stable")] for name, column in table.items()
    }
    figure = pure.saturation_panels(curves, reference)
    figure.suptitle(style.literal(substance.name))
    write_csv(paths[".csv"], table, overwrite)
    style.save_figure(figure, paths[".png"], overwrite)
    typer.echo(format_table(table, most=None))
    options.report(paths.values())


def component(
    names: Annotated[
        list[str], typer.Argument(help="Names, formulas or CAS numbers, or a saved .json model.")
    ],
    as_json: options.AsJson = False,
) -> None:
    """Show which substance a name stands for, its constants, and the tables that they come from."""
    documents = []
    for name in names:
        is_saved = building.is_saved(name)
        for fluid in jx.load(name).components if is_saved else options.fluids([name]) or ():
            sources = {} if is_saved else databank.sources(fluid.cas or "", fluid.formula or "")
            documents.append(
                {key: getattr(fluid, key) for key in ("name", "cas", "formula", *CONSTANTS)}
                | {"sources": sources}
            )
            if not as_json:
                typer.echo(
                    f"{fluid.name} ({fluid.formula}, CAS {fluid.cas})" if fluid.cas else fluid.name
                )
                for key, (meaning, *_) in CONSTANTS.items():
                    value = (
                        "missing" if getattr(fluid, key) is None else f"{getattr(fluid, key):.8g}"
                    )
                    typer.echo(
                        f"  {key:<11}{value:<15}{meaning:<28}{sources.get(key, '')}".rstrip()
                    )
                known = "missing" if fluid.cp_ideal is None else "known"
                known = "{:g} to {:g} K".format(*fluid.cp_range) if fluid.cp_range else known
                line = f"{known:<15}{'ideal-gas heat capacity':<28}{sources.get('cp_ideal', '')}"
                typer.echo(f"  cp_ideal   {line}".rstrip())
    if as_json:
        options.print_json(documents)


def models() -> None:
    """List the equations of state, with the constants that they need and their options."""
    families = [find_family(name) for name in jx.model_names()]
    table = {
        "model": [family.name for family in families],
        "equation": [family.summary for family in families],
        "needs": [" ".join(family.needed_constants()) for family in families],
        "options": [
            " ".join(
                [
                    *(name for name, own in family.parameters.items() if not own.is_of_groups),
                    *(name for name, words in family.choices.items() if len(words) > 1),
                ]
            )
            for family in families
        ],
    }
    typer.echo(format_table({name: np.array(column) for name, column in table.items()}, most=None))
