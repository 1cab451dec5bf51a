"""The `raysim` command.

Each subcommand imports what it needs when it runs, so that `--help` is quick. Its docstring and
its options' help are also the manual's text.
"""

import atexit
import gc
import signal
import sys
import warnings
from typing import Annotated, NoReturn

import typer

from ..errors import InputError, InputWarning
from ..version import __version__
from . import fits, machine, modules, operate, results, scenes, sensors, studies, weather

_BAD_INPUT = 2  # the exit status, as for a wrong option

app = typer.Typer(
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
fit = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Fit the atmosphere, the albedo, a current or a power to measurements.",
)
operation = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Study a plant's ramps, a load that follows it, or a forecast.",
)
for command in (
    scenes.new,
    scenes.view,
    scenes.run,
    modules.audit,
    weather.weather,
    results.report,
    results.export,
    results.compare,
    studies.sweep,
    studies.factors,
    sensors.place_sensors,
    sensors.place_albedometer,
    modules.iv,
    modules.rate,
    machine.check,
    machine.bench,
):
    app.command()(command)
for fitting in (fits.atmosphere, fits.albedo, fits.isc, fits.power):
    fit.command()(fitting)
for study in (operate.ramps, operate.load, operate.forecast):
    operation.command()(study)
app.add_typer(fit, name="fit")
app.add_typer(operation, name="operate")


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


def _show_warning(
    message: Warning | str, category: type[Warning], *_: object, **__: object
) -> None:
    """Print raysim's own warnings. Those of its libraries mean nothing to a user."""
    if issubclass(category, InputWarning):
        print(f"warning: {message}", file=sys.stderr)


def _exit_on_signal(number: int, _: object) -> NoReturn:
    """Leave by an exception, so that temporary files are removed, with the shell's usual status."""
    sys.exit(128 + number)


def _refuse(message: str) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(_BAD_INPUT)


def main() -> None:
    """Set up a process that is raysim's alone, and run the command in it."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # some consoles have no ± or ²
    gc.set_threshold(200_000, 20, 20)  # else the imports alone set off a dozen full collections
    atexit.register(gc.freeze)  # nor is one needed on the way out
    signal.signal(signal.SIGTERM, _exit_on_signal)
    run_command()


def run_command() -> None:
    """Run the command in `sys.argv` and exit. Bad input gives one line, not a traceback."""
    warnings.showwarning = _show_warning
    try:
        app(prog_name="raysim")
    except InputError as error:
        _refuse(str(error))
    except MemoryError:
        _refuse("out of memory. Trace fewer receivers, or set output.time_series = false.")
