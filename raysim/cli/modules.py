"""The commands about the modules' electrical side: audit, iv and rate."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError, warn
from .answers import DeviceName, Outputs, put_out
from .options import (
    Accuracy,
    AsJson,
    BackendName,
    DeviceNumber,
    ReadOptions,
    SceneFile,
    Seed,
    Settings,
    default_output,
    open_scene,
    output_option,
    parse_settings,
)


def audit(
    scene: SceneFile,
    outputs: Annotated[
        list[Path] | None,
        output_option("Also write a .html page, or a .csv or .xlsx table. Repeatable."),
    ] = None,
    backend: BackendName = "auto",
    device: DeviceNumber = None,
    accuracy: Accuracy = None,
    seed: Seed = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """How far a run's yield is from one with paths from every cell."""
    from ..studies import auditing

    work = partial(
        auditing.audit,
        open_scene(scene, settings),
        backend=backend,
        device=device,
        accuracy=accuracy,
        seed=seed,
    )
    put_out(work, [scene], outputs, as_json)


def iv(
    scene: SceneFile,
    time: Annotated[str, typer.Option(help='A local time, such as "2021-12-21 10:30".')],
    array: Annotated[
        str | None, typer.Option(help="The array's name; by default the first.")
    ] = None,
    row: Annotated[int | None, typer.Option(help="Only the strings in this row.")] = None,
    device_name: DeviceName = None,
    outputs: Outputs = None,
    backend: BackendName = "auto",
    device: DeviceNumber = None,
    accuracy: Accuracy = None,
    seed: Seed = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """The strings' curves at one time, their peaks, and each method's way up them.

    With no --output it writes SCENE.iv.png and SCENE.iv.csv.
    """
    from ..studies.iv import iv_curves

    work = partial(
        iv_curves,
        open_scene(scene, settings),
        time,
        array=array,
        row=row,
        device_name=device_name,
        backend=backend,
        device=device,
        accuracy=accuracy,
        seed=seed,
    )
    outputs = outputs or [default_output(scene, ending) for ending in (".iv.png", ".iv.csv")]
    put_out(work, [scene], outputs, as_json)


def rate(
    scene: Annotated[
        Path | None,
        typer.Argument(metavar="[SCENE]", help="A TOML scene with [[devices]].", readable=False),
    ] = None,
    rear: Annotated[float, typer.Option(help="W/m² from behind.")] = 135.0,
    front: Annotated[
        Path | None,
        typer.Option(help="In place of a scene: a flash curve of the front.", readable=False),
    ] = None,
    rear_curve: Annotated[
        Path | None, typer.Option(help="That of the rear.", readable=False)
    ] = None,
    options: ReadOptions = None,
    outputs: Outputs = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Rate a scene's devices as the indoor test does, or a module from its flash curves."""
    from ..report.rating_report import device_lines
    from ..studies import flash_curves, rating

    if front:
        reading = parse_settings(options, "--read")
        of_curves = partial(flash_curves.rate_curves, front, rear_curve, rear=rear, **reading)
        inputs = [path for path in (scene, front, rear_curve) if path]
        if scene:
            warn(f"{scene.name} is not rated, since there are flash curves. Leave one out.")
        put_out(of_curves, inputs, outputs, as_json, scene_lines=device_lines)
    elif scene and not rear_curve:
        put_out(
            partial(rating.rate, open_scene(scene, settings), rear=rear), [scene], outputs, as_json
        )
    else:
        raise InputError("give a SCENE, or --front FILE and any --rear-curve FILE.")
