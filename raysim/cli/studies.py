"""The commands of the layout studies: sweep and factors."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypedDict

import typer

from ..errors import InputError
from .options import (
    Accuracy,
    AsJson,
    BackendName,
    DeviceNumber,
    SceneFile,
    Seed,
    Settings,
    default_output,
    open_scene,
    output_option,
    parse_named_ranges,
    parse_pairs,
)
from .printing import plots_folder, print_json, print_study, print_tables, save_plots

if TYPE_CHECKING:
    import xarray as xr


class _SweepOptions(TypedDict):
    """The arguments that a sweep and a search both take."""

    output: Path
    scheduler: str | None
    backend: str
    device: int | None
    accuracy: float | None
    seed: int | None


def _table_file(output: Path) -> Path:
    return output.with_name(output.name + ".csv")


def _write_beside_sweep(result: "xr.Dataset", output: Path, inputs: Iterable[Path]) -> None:
    from ..files.writing import check_output
    from ..report.sweep_plots import sweep_plots
    from ..report.sweep_tables import sweep_frame
    from ..report.table_files import write_table

    check_output(_table_file(output), inputs)
    write_table(sweep_frame(result), _table_file(output))
    save_plots(sweep_plots(result), plots_folder(output))


def _print_sweep_json(result: "xr.Dataset", output: Path) -> None:
    from ..report.sweep_tables import sweep_frame

    cases = sweep_frame(result).to_dict("records")
    summary = {}
    if "best_case" in result.attrs:
        summary["best"] = cases[result.attrs["best_case"]]
        summary["goal"] = result.attrs["goal"]
        summary["require"] = json.loads(result.attrs["require"])
        summary["feasible"] = bool(result.attrs["feasible"])
    summary["cases"] = cases
    summary["reused_cases"] = result.attrs["reused_cases"]
    summary["output"] = str(output)
    print_json(summary)


def _print_sweep(result: "xr.Dataset", output: Path) -> None:
    from ..report.sweep_tables import sweep_tables

    tables = sweep_tables(result)
    if "Best case" in tables:  # the other cases of a search are of little interest
        tables = {name: tables[name] for name in ("Search", "Best case", "Key")}
    print_tables(tables)
    closing = f"Wrote {output}, {_table_file(output)} and {plots_folder(output)}."
    if reused := result.attrs["reused_cases"]:
        closing += f" {reused} finished cases were reused."
    print(f"\n{closing}")


def sweep(
    scene: SceneFile,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES",
            help="A key with A,B,C or START:STOP:STEP; LOW:HIGH to optimise. Repeatable.",
        ),
    ] = None,
    cases: Annotated[
        Path | None,
        typer.Option(
            help="A table with scene keys as columns and a row for each case.", readable=False
        ),
    ] = None,
    optimise: Annotated[
        str | None,
        typer.Option(
            "--optimise",
            "--optimize",
            metavar="FIGURE",
            help="Find the least lcoe, or the most specific_yield, net_present_value, ...",
        ),
    ] = None,
    require: Annotated[
        list[str] | None,
        typer.Option(metavar="LIMIT", help='With --optimise, a limit such as "ground_light>=0.6".'),
    ] = None,
    time_series: Annotated[
        bool, typer.Option("--time-series", help="Also keep irradiance and power at every step.")
    ] = False,
    output: Annotated[
        Path | None,
        output_option(
            "The HDF5 result; its CSV and plots go beside it. By default SCENE.sweep.h5."
        ),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    backend: BackendName = "auto",
    device: DeviceNumber = None,
    accuracy: Accuracy = None,
    seed: Seed = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Vary any keys of the scene, or search for their best values. Run it again to resume."""
    from ..files.reading import track_inputs
    from ..studies import optimiser, sweeps
    from ..studies.cases import parse_values

    loaded = open_scene(scene, settings)
    varied = parse_pairs(vary, "--vary")
    if (optimise and (cases or time_series)) or (require and not optimise):
        raise InputError(
            "--optimise takes --vary KEY=LOW:HIGH and --require, but no --cases or --time-series."
        )
    output = output or default_output(scene, ".sweep.h5")
    shared = _SweepOptions(
        output=output,
        scheduler=scheduler,
        backend=backend,
        device=device,
        accuracy=accuracy,
        seed=seed,
    )
    with track_inputs() as inputs:
        if optimise:
            bounds = parse_named_ranges(varied, "--vary")
            required = require or ()
            result = optimiser.optimise(loaded, bounds, goal=optimise, require=required, **shared)
        else:
            grid = {key: parse_values(text, key) for key, text in varied.items()}
            result = sweeps.sweep(loaded, grid, cases=cases, time_series=time_series, **shared)

    _write_beside_sweep(result, output, inputs)
    if as_json:
        _print_sweep_json(result, output)
    else:
        _print_sweep(result, output)


def factors(
    scene: SceneFile,
    array: Annotated[
        str | None, typer.Option(help="The array's name; by default the first.")
    ] = None,
    output: Annotated[
        Path | None, output_option("The HDF5 result. By default SCENE.factors.h5.")
    ] = None,
    backend: BackendName = "auto",
    device: DeviceNumber = None,
    accuracy: Accuracy = None,
    seed: Seed = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Work out the bifacial factors that PVsyst, SAM and pvlib ask for."""
    from ..studies.factors import bifacial_factors

    output = output or default_output(scene, ".factors.h5")
    result = bifacial_factors(
        open_scene(scene, settings),
        array=array,
        output=output,
        backend=backend,
        device=device,
        accuracy=accuracy,
        seed=seed,
    )
    print_study(result, output, as_json)
