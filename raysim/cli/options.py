"""The options that the commands share, and how their text is read."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.models import OptionInfo

from ..errors import InputError

if TYPE_CHECKING:
    from ..scene.schema import Scene

# With readable=False, Typer leaves a file that cannot be read to raysim's own message.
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


def output_option(text: str) -> OptionInfo:
    """The option --output or -o, with this help."""
    return typer.Option("--output", "-o", help=text, readable=False)


def default_output(source: Path, ending: str) -> Path:
    """A file that is named after the input, in the current folder."""
    return Path(source.stem + ending)


def parse_pairs(texts: Iterable[str] | None, option: str) -> dict[str, str]:
    """The text of each NAME=VALUE, by its name. `option` is for the message."""
    pairs = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{option} {text}: write NAME=VALUE, such as arrays.0.tilt=30.")
        pairs[name.strip()] = value.strip()
    return pairs


def parse_settings(texts: Iterable[str] | None, option: str) -> dict[str, Any]:
    """The value of each KEY=VALUE, read as a scene's would be, by its key."""
    from ..scene.overrides import parse_value

    return {key: parse_value(text) for key, text in parse_pairs(texts, option).items()}


def parse_range(text: str, option: str) -> tuple[float, float]:
    """The two ends of LOW:HIGH. One number stands for both."""
    first, colon, second = text.partition(":")
    try:
        low = float(first)
        high = float(second) if colon else low
    except ValueError:
        raise InputError(f"{option} {text}: write LOW:HIGH, such as 0.2:0.8.") from None
    return low, high


def parse_named_ranges(texts: dict[str, str], option: str) -> dict[str, tuple[float, float]]:
    """The two ends of each LOW:HIGH, under the same name."""
    return {name: parse_range(text, option) for name, text in texts.items()}


def parse_table(text: str, option: str) -> dict[str, str | int | None]:
    """The "array" (None if not given), "row" and "column" of [ARRAY,]ROW,COLUMN."""
    # From the right, because an array's name may hold commas.
    rest, _, column = text.rpartition(",")
    array, _, row = rest.rpartition(",")
    if not (row.strip().isdecimal() and column.strip().isdecimal()):
        raise InputError(f"{option} {text}: write ROW,COLUMN or ARRAY,ROW,COLUMN.")
    return {"array": array or None, "row": int(row), "column": int(column)}


def open_scene(path: Path, settings: list[str] | None) -> "Scene":
    """The file's scene, with the changes that --set asks for."""
    from ..scene.loading import load_scene

    return load_scene(path, overrides=parse_settings(settings, "--set"))
