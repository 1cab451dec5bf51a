"""The commands that start from a scene: new, view and run."""

from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError, collect_warnings, suggest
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
)
from .printing import print_json, print_tables


def new(
    file: Annotated[Path, typer.Argument(help="The scene file to write.", readable=False)],
    template: Annotated[
        str,
        typer.Option(
            help="sheds, tracker-1p, tracker-2p, east-west, vertical, agrivoltaics, roof or "
            "carport."
        ),
    ] = "sheds",
) -> None:
    """Write a commented scene that runs as it is."""
    from ..scene.templates import templates

    known = templates()
    if template not in known:
        raise InputError(f"--template: there is no {template!r}. {suggest(template, known)}")
    try:
        with file.open("xb") as scene:
            scene.write(known[template])
    except FileExistsError:
        message = "this already exists, and is left as it is. Choose another name."
        raise InputError(message, file) from None
    except OSError as error:
        message = f"cannot be written ({error.strerror}). Choose another folder."
        raise InputError(message, file) from None
    print(f"Wrote {file}. Trace it with `raysim run`, or see it with `raysim view`.")


def view(
    scene: SceneFile,
    output: Annotated[
        Path | None,
        output_option(
            "A .png, .svg or .pdf picture, or an .html or .glb model. By default SCENE.png."
        ),
    ] = None,
    time: Annotated[
        str | None, typer.Option(help='The local time of the shadows, such as "2021-12-21 09:00".')
    ] = None,
    settings: Settings = None,
) -> None:
    """Draw the scene in plan, section and perspective, or make a 3D model of it."""
    from ..files.reading import track_inputs
    from ..files.writing import check_output, write_bytes
    from ..report.glb import glb_bytes, viewer_bytes
    from ..report.snapshot import snapshot
    from ..report.style import picture_kind, save_figure
    from ..report.view import draw_all

    output = output or default_output(scene, ".png")
    model_bytes = {".glb": glb_bytes, ".html": viewer_bytes}.get(output.suffix.lower())
    if not model_bytes:
        picture_kind(output)  # refuses a wrong ending before any work is done
    with track_inputs() as inputs:
        shot = snapshot(open_scene(scene, settings), time)
    check_output(output, [scene, *inputs])
    if model_bytes:
        write_bytes(output, model_bytes(shot.world, shot.camera.pose))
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

    loaded = as_scene(open_scene(scene, settings), accuracy, seed)
    output = output or default_output(scene, ".h5")

    # Only after the scene is read, so that a mistake in it does not wait for the tracer.
    from ..report.run_figures import run_figures
    from ..report.run_summary import run_tables
    from ..simulation import run_job

    with collect_warnings() as warnings:
        store = run_job(loaded, None, output, backend, device, progress=True)
    figures = run_figures(store.values, store.attrs)
    if as_json:
        print_json({**figures, "output": str(output), "warnings": warnings})
    else:
        print_tables(run_tables(figures, str(output)), most_rows=12)
