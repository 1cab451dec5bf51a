"""The options and the printing that the commands share."""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ..scene.schema import Scene

SceneFile = Annotated[Path, typer.Argument(metavar="SCENE", help="A TOML scene.", readable=False)]
ResultFile = Annotated[
    Path, typer.Argument(metavar="RESULT", help="An HDF5 result.", readable=False)
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a scene key, as in arrays.0.tilt=30. Repeatable."
    ),
]
BackendName = Annotated[str, typer.Option("--backend", help="auto, cuda, cpu or numpy.")]
DeviceNumber = Annotated[int | None, typer.Option("--device", help="The GPU's number, from 0.")]
Accuracy = Annotated[
    float | None, typer.Option(help="The relative standard error to reach, such as 0.01.")
]
Seed = Annotated[int | None, typer.Option(help="The same seed gives the same numbers.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")]
Timezone = Annotated[
    str | None, typer.Option(help="The zone of the file's stamps: hours from UTC, or a name.")
]
Label = Annotated[
    str | None, typer.Option(help="What a stamp names: start, middle, end or instant.")
]
ReadOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--read",
        metavar="KEY=VALUE",
        help="How to read the file: encoding, sheet, decimal, date_order, step, time_offset.",
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="NAME=HEADER", help="The file's header for a name. Repeatable."
    ),
]
_MOST_ROWS = 30


def output_option(text: str) -> Any:
    return typer.Option("--output", "-o", help=text, readable=False)


def pairs(settings: Iterable[str] | None, option: str) -> dict[str, str]:
    found = {}
    for setting in settings or ():
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{option} {setting}: write NAME=VALUE, such as arrays.0.tilt=30.")
        found[key.strip()] = value.strip()
    return found


def values(settings: Iterable[str] | None, option: str) -> dict[str, Any]:
    from ..scene.overrides import parse_value

    return {key: parse_value(text) for key, text in pairs(settings, option).items()}


def span(text: str, option: str) -> tuple[float, float]:
    """LOW:HIGH, or one number for both."""
    try:
        low, high = (
            float(part) for part in (text.split(":") * 2)[: 2 if text.count(":") < 2 else 0]
        )
    except ValueError:
        raise InputError(f"{option} {text}: write LOW:HIGH, such as 0.2:0.8.") from None
    return low, high


def open_scene(path: Path, settings: list[str] | None) -> "Scene":
    from ..scene.loading import load_scene

    return load_scene(path, overrides=values(settings, "--set"))


def beside(source: Path, ending: str) -> Path:
    """The default output: named after the input, in the current folder."""
    return Path(source.stem + ending)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_text(figures: Any) -> str:
    return json.dumps(_plain(figures), indent=2, default=str)


def print_tables(tables: "dict[str, pd.DataFrame]", most_rows: int = _MOST_ROWS) -> None:
    """Plain aligned text: no markup is read in it, so users' names print as they are."""
    for number, (heading, frame) in enumerate(tables.items()):
        rows = [[str(value) for value in row] for row in frame.values[:most_rows]]
        if "".join(map(str, frame)).strip():
            rows.insert(0, list(map(str, frame)))
        widths = [max(len(row[k]) for row in rows) for k in range(frame.shape[1])]
        print("\n" * bool(number) + f"{heading}\n" * bool(heading), end="")
        for row in rows:
            print("  " * bool(heading) + "  ".join(map(str.ljust, row, widths)).rstrip())
        if len(frame) > most_rows:
            print(f"  ... and {len(frame) - most_rows:,} more")


def save_plots(figures: "dict[str, Figure]", folder: Path, kind: str = "png") -> None:
    """The files take the plots' own names, never a name of the user's."""
    from ..report.style import save_figure

    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"the folder for the plots cannot be made ({error.strerror}). Choose another.", folder
        ) from None
    for name, figure in figures.items():
        save_figure(figure, folder / f"{name}.{kind}")
