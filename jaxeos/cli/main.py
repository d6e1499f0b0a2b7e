"""The entry point: commands, plain messages in place of tracebacks, and the compilation cache."""

import contextlib
import functools
import os
import re
import sys
import warnings
from typing import Annotated, Any

import jax
import typer

from jaxeos import __version__
from jaxeos.cli import diagram, fitting, flash, fluids, points, pvt, reading
from jaxeos.cli.gpu.command import gpu
from jaxeos.kernels import cache, devices

app = typer.Typer(
    help="Fluid phase equilibria on JAX. Quantities are in SI, or carry a unit: 25C, 50bar.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    diagram.diagram,
    fitting.fit,
    fitting.compare,
    flash.flash,
    points.grid,
    fluids.saturation,
    fluids.component,
    fluids.models,
    reading.read,
    gpu,
    pvt.pvt,
):
    app.command()(command)
app.command("stream", help=flash.STREAM_HELP)(flash.flash)

INTERRUPTED = 130
_XLA_ENTRY = re.compile(r".+-[0-9a-f]{64}-cache")


def _print_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"jaxeos {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Holds the options that come before a command's name."""


def main(arguments: list[str] | None = None) -> None:
    os.environ.setdefault("MPLBACKEND", "agg")
    with warnings.catch_warnings():
        warnings.showwarning = functools.partial(_show_warning, set())
        # A cache that cannot be read or written only costs a compilation.
        warnings.filterwarnings("ignore", ".*compilation cache")
        try:
            _keep_compilations()
            app(arguments, prog_name="jaxeos")
        except KeyboardInterrupt:
            sys.exit(INTERRUPTED)
        except (ValueError, TypeError, OSError, RuntimeError, MemoryError) as error:
            sys.exit(f"Error: {error}")


def _show_warning(shown: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    """Python forgets what it has shown whenever a library sets a filter."""
    if str(message) not in shown:
        shown.add(str(message))
        print(f"Warning: {message}", file=sys.stderr)


def _keep_compilations() -> None:
    """Where XLA runs the solvers, its own cache takes the place of ours."""
    if devices.choice() != "xla" or "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    if folder := cache.private_folder("xla"):
        with contextlib.suppress(OSError):
            cache.trim(folder, _XLA_ENTRY)
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
