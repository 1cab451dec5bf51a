"""The `raysim` command. Each subcommand imports what it needs when it runs, so `--help`
is quick."""

import atexit
import gc
import signal
import sys
import warnings
from typing import Annotated, Any

import typer

from ..errors import InputError, InputWarning
from ..version import __version__
from . import fits, machine, results, scenes, studies

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
fit = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Fit the atmosphere, or a module's current, to measurements.",
)
for command in (
    scenes.new,
    scenes.view,
    scenes.run,
    scenes.weather,
    results.report,
    results.export,
    results.compare,
    studies.sweep,
    studies.place_sensors,
    machine.check,
    machine.bench,
):
    app.command()(command)
fit.command()(fits.atmosphere)
fit.command()(fits.isc)
app.add_typer(fit, name="fit")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"raysim {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """A spectral ray tracer for bifacial solar plants."""


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    if issubclass(category, InputWarning):
        print(f"warning: {message}", file=sys.stderr)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # some consoles have no ± or ²
    gc.set_threshold(200_000, 20, 20)  # else the imports alone set off a dozen full collections
    atexit.register(gc.freeze)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that temporary files are removed
    run_command()


def run_command() -> None:
    warnings.showwarning = _show_warning
    try:
        app(prog_name="raysim")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print(
            "error: out of memory. Trace fewer receivers, or set output.time_series = false.",
            file=sys.stderr,
        )
        sys.exit(2)
