"""The commands that start from a scene: new, view, run and weather."""

from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError, blame, collect_warnings, suggest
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
    print_tables,
    values,
)


def templates() -> dict[str, bytes]:
    files = sorted(resources.files("raysim_scenes").iterdir(), key=lambda file: file.name)
    return {
        file.name.removesuffix(".toml"): file.read_bytes()
        for file in files
        if file.name.endswith(".toml")
    }


def new(
    file: Annotated[Path, typer.Argument(help="The scene file to write.", readable=False)],
    template: Annotated[
        str,
        typer.Option(
            help="sheds, tracker-1p, tracker-2p, vertical, agrivoltaics, roof or carport."
        ),
    ] = "sheds",
) -> None:
    """Write a commented scene that runs as it is."""
    known = templates()
    if template not in known:
        raise InputError(f"--template: there is no {template!r}. {suggest(template, known)}")
    try:
        with file.open("xb") as scene:
            scene.write(known[template])
    except FileExistsError:
        raise InputError(
            "this already exists, and is left as it is. Choose another name.", file
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot be written ({error.strerror}). Choose another folder.", file
        ) from None
    print(f"Wrote {file}. Trace it with `raysim run`, or see it with `raysim view`.")


def view(
    scene: SceneFile,
    output: Annotated[
        Path | None,
        output_option("A .png, .svg or .pdf picture, or a .glb model. By default SCENE.png."),
    ] = None,
    time: Annotated[
        str | None, typer.Option(help='The local time of the shadows, such as "2021-12-21 09:00".')
    ] = None,
    settings: Settings = None,
) -> None:
    """Draw the scene in plan, section and perspective, or export it as GLB."""
    from ..files.reading import track_inputs
    from ..files.writing import check_output, write_bytes
    from ..report.render import glb_bytes
    from ..report.snapshot import snapshot
    from ..report.style import picture_kind, save_figure
    from ..report.view import draw_all

    output = output or beside(scene, ".png")
    is_model = output.suffix.lower() == ".glb" or not picture_kind(output)
    with track_inputs() as inputs:
        shot = snapshot(open_scene(scene, settings), time)
    check_output(output, [scene, *inputs])
    if is_model:
        write_bytes(output, glb_bytes(shot.survey.world, shot.camera.pose))
    else:
        save_figure(draw_all(shot), output)
    print(f"Wrote {output}")


def run(
    scene: SceneFile,
    output: Annotated[
        Path | None, output_option("The HDF5 result. By default SCENE.h5 in the current folder.")
    ] = None,
    backend: BackendName = "auto",
    device: DeviceNumber = None,
    accuracy: Accuracy = None,
    seed: Seed = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Trace the scene through its weather, and write the result."""
    from ..scene.loading import as_scene

    loaded, output = (
        as_scene(open_scene(scene, settings), accuracy, seed),
        output or beside(scene, ".h5"),
    )

    from ..report.summaries import run_figures, run_tables
    from ..simulation import run_job

    with collect_warnings() as warnings:
        store = run_job(loaded, None, output, backend, device, progress=True)
    figures = run_figures(store.values, store.attrs)
    if as_json:
        print(json_text(figures | {"output": str(output), "warnings": warnings}))
        return
    tables = run_tables(figures)
    tables[""].loc[len(tables[""])] = ["Result", str(output)]
    print_tables(tables, 12)


def weather(
    file: Annotated[Path, typer.Argument(help="A weather file, or a scene.", readable=False)],
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="A key that the file lacks, as in weather.label=end or site.latitude=52.",
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw it to this .png, .svg or .pdf.", readable=False)
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show what is understood of a weather file: its format, site, clock, sums and any findings."""
    import warnings

    import numpy as np
    import pandas as pd

    from ..files.writing import check_output
    from ..report.style import save_figure
    from ..report.weather_plot import monthly_sums, plot_weather
    from ..scene.schema import Scene, source_of
    from ..weather.loading import load_weather

    is_scene = file.suffix.lower() == ".toml"
    keys = {
        key if key.startswith(("site.", "weather.")) else f"weather.{key}": value
        for key, value in values(settings, "--set").items()
    }
    scene = open_scene(file, settings) if is_scene else Scene().updated(keys)
    with blame(source_of(scene)), collect_warnings() as findings, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are printed below
        read = load_weather(scene, None if is_scene else file)
    timeline, sums = read.timeline, monthly_sums(read)
    span = pd.DatetimeIndex(timeline.bounds[[0, -1], [0, 1]], tz="UTC").tz_convert(timeline.zone)
    facts = {
        "format": read.format,
        "latitude": read.place.latitude,
        "longitude": read.place.longitude,
        "altitude": read.place.altitude,
        "timezone": str(timeline.zone),
        "label": timeline.label,
        "step_minutes": round(float(np.median(timeline.hours)) * 60, 4),
        "rows": len(timeline.hours),
        "start": span[0].isoformat(timespec="seconds"),
        "end": span[1].isoformat(timespec="seconds"),
        "missing_hours": round(read.missing_hours, 3),
        "other_columns": sorted(read.others),
    }
    if plot:
        check_output(plot, [file])
        save_figure(plot_weather(read), plot)
    totals = sums.sum(min_count=1)
    if as_json:
        print(
            json_text(
                facts
                | {
                    "totals": totals.round(3).to_dict(),
                    "monthly": sums.round(3).to_dict(),
                    "findings": findings,
                }
            )
        )
        return
    lines = [
        (
            key.replace("_", " ").capitalize(),
            ", ".join(value) or "none" if isinstance(value, list) else value,
        )
        for key, value in facts.items()
    ]
    months = (
        pd.concat([sums, totals.to_frame("all").T])
        .round(1)
        .rename(columns=str.upper)
        .rename_axis("Month")
        .reset_index()
        .astype(str)
    )
    print_tables(
        {
            "": pd.DataFrame(lines, columns=["", " "]),
            "Sums as used (kWh/m²)": months,
            "Findings": pd.DataFrame({"": findings or ["none"]}),
        }
    )
