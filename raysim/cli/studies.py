"""The commands of the studies: sweep and place-sensors."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError, collect_warnings
from .common import (
    Accuracy,
    AsJson,
    BackendName,
    DeviceNumber,
    SceneFile,
    Seed,
    Settings,
    beside,
    json_text,
    open_scene,
    output_option,
    pairs,
    print_tables,
    save_plots,
    span,
)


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
            metavar="FIGURE",
            help="Find the most specific_yield, energy_per_area, insolation_total, ...",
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
    from ..files.writing import check_output
    from ..studies import optimiser, sweeps
    from ..studies.cases import parse_values

    loaded, ranges, output = (
        open_scene(scene, settings),
        pairs(vary, "--vary"),
        output or beside(scene, ".sweep.h5"),
    )
    shared: dict[str, Any] = {
        "output": output,
        "scheduler": scheduler,
        "backend": backend,
        "device": device,
        "accuracy": accuracy,
        "seed": seed,
    }
    if (optimise and (cases or time_series)) or (require and not optimise):
        raise InputError(
            "--optimise takes --vary KEY=LOW:HIGH and --require, but no --cases or --time-series."
        )
    table, folder = output.with_name(output.name + ".csv"), output.with_name(output.name + ".plots")
    with track_inputs() as inputs:
        if optimise:
            bounds = {key: span(text, "--vary") for key, text in ranges.items()}
            result = optimiser.optimise(
                loaded, bounds, goal=optimise, require=require or (), **shared
            )
        else:
            grid = {key: parse_values(text, key) for key, text in ranges.items()}
            result = sweeps.sweep(loaded, grid, cases=cases, time_series=time_series, **shared)

    from ..report.study_plots import sweep_plots
    from ..report.style import styled
    from ..report.summaries import sweep_frame, sweep_tables
    from ..report.tables import write_table

    check_output(table, inputs)
    write_table(sweep_frame(result), table)
    save_plots(styled(lambda: dict(sweep_plots(result)))(), folder)
    if as_json:
        rows = sweep_frame(result).to_dict("records")
        best = {"best": rows[result.attrs["best_case"]]} if optimise else {}
        print(
            json_text(
                best
                | {
                    "cases": rows,
                    "reused_cases": result.attrs["reused_cases"],
                    "output": str(output),
                }
            )
        )
        return
    tables = sweep_tables(result)
    print_tables({"Best case": tables["Best case"]} if optimise else tables)
    reused = f" {result.attrs['reused_cases']} finished cases were reused." * bool(
        result.attrs["reused_cases"]
    )
    print(f"\nWrote {output}, {table} and {folder}.{reused}")


def _table_choice(text: str, option: str) -> dict[str, Any]:
    *array, row, column = ["", *text.rsplit(",", 2)][-3:] if "," in text else ("", "", "")
    if not (row.strip().isdecimal() and column.strip().isdecimal()):
        raise InputError(f"{option} {text}: write ROW,COLUMN or ARRAY,ROW,COLUMN.")
    return {"array": array[0] or None, "row": int(row), "column": int(column)}


def place_sensors(
    scene: SceneFile,
    count: Annotated[int, typer.Option(help="How many sensors.")] = 1,
    target: Annotated[
        str, typer.Option(help="Follow the mean rear light of a table, its row or the plant.")
    ] = "table",
    table: Annotated[
        str | None,
        typer.Option(metavar="[ARRAY,]ROW,COLUMN", help="That table; by default the central one."),
    ] = None,
    on: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[ARRAY,]ROW,COLUMN",
            help="Mount on this table, not the target's own. Repeatable.",
        ),
    ] = None,
    objective: Annotated[
        str, typer.Option(help="Least yearly bias, worst monthly bias or hourly RMS error.")
    ] = "yearly",
    quantity: Annotated[
        str,
        typer.Option(help="Follow the irradiance, or the effective light for the device's rear."),
    ] = "irradiance",
    sensor_type: Annotated[
        str | None,
        typer.Option(help="thermopile, silicon_pyranometer or reference_cell; by default ideal."),
    ] = None,
    offset: Annotated[float, typer.Option(help="Metres behind the rear plane.")] = 0.001,
    across: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LOW:HIGH", help="Where a sensor can be fixed, from 0 to 1. Repeatable."
        ),
    ] = None,
    along: Annotated[
        list[str] | None, typer.Option(metavar="LOW:HIGH", help="The same along the table.")
    ] = None,
    post_distance: Annotated[float, typer.Option(help="The least metres from a post.")] = 0.0,
    end_distance: Annotated[float, typer.Option(help="The least metres from a row's end.")] = 0.0,
    mounting_error: Annotated[
        float, typer.Option(help="Metres by which a sensor may miss its place.")
    ] = 0.05,
    output: Annotated[
        Path | None,
        output_option("The HDF5 result; its plots go beside it. By default SCENE.placement.h5."),
    ] = None,
    backend: BackendName = "auto",
    device: DeviceNumber = None,
    accuracy: Accuracy = None,
    seed: Seed = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Find the mounting points whose mean reading best follows the modules' rear."""
    from ..studies import placement

    output = output or beside(scene, ".placement.h5")
    with collect_warnings() as warnings:
        result = placement.place_sensors(
            open_scene(scene, settings),
            count,
            target=target,
            table=_table_choice(table, "--table") if table else None,
            on=[_table_choice(text, "--on") for text in on or ()],
            objective=objective,
            quantity=quantity,
            sensor_type=sensor_type,
            offset=offset,
            across=[span(text, "--across") for text in across or ["0:1"]],
            along=[span(text, "--along") for text in along or ["0:1"]],
            post_distance=post_distance,
            end_distance=end_distance,
            mounting_error=mounting_error,
            output=output,
            backend=backend,
            device=device,
            accuracy=accuracy,
            seed=seed,
        )

    from ..report.study_plots import placement_plots
    from ..report.style import styled
    from ..report.summaries import placement_tables, sensor_lines

    folder = output.with_name(output.name + ".plots")
    save_plots(styled(lambda: dict(placement_plots(result)))(), folder)
    if as_json:
        places = result[
            ["array", "row", "column", "along", "across", "from_left_edge", "from_lower_edge"]
        ]
        errors = (
            result[
                ["bias", "worst_month", "hourly_error", "mounting_error", "performance_ratio_bias"]
            ]
            .to_dataframe()
            .reset_index()
        )
        options = errors.assign(monthly_bias=result.monthly_bias.values.tolist()).to_dict("records")
        print(
            json_text(
                {
                    "sensors": places.to_dataframe().to_dict("records"),
                    "options": options,
                    "output": str(output),
                    "warnings": warnings,
                }
            )
        )
        return
    print_tables(placement_tables(result), count + 9)
    print(f"\n{sensor_lines(result)}\nWrote {output} and {folder}.")
