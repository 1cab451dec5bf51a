"""How the small commands put out their answer: as tables or JSON, and to any files."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from .options import output_option
from .printing import print_json, print_tables

if TYPE_CHECKING:
    import xarray as xr

Outputs = Annotated[
    list[Path] | None,
    output_option(
        "Also write a .html page, a .png, .svg or .pdf plot, or a .csv or .xlsx table. Repeatable."
    ),
]
DeviceName = Annotated[
    str | None, typer.Option(help="One of the scene's [[devices]]; by default the first.")
]
_PICTURES = (".png", ".svg", ".pdf")
_TABLES = (".csv", ".xlsx")


def _check(outputs: list[Path], inputs: Iterable[Path]) -> None:
    from ..files.writing import check_output

    for path in outputs:
        if path.suffix.lower() not in (".html", *_PICTURES, *_TABLES):
            endings = ", ".join((*_PICTURES, *_TABLES))
            raise InputError(f"an output's name must end in {endings} or .html.", path)
        check_output(path, inputs)


def _write(result: "xr.Dataset", path: Path) -> None:
    from ..report.page import plot_result, write_report
    from ..report.style import save_figure
    from ..report.tables import export

    if path.suffix.lower() in _TABLES:
        export(result, path)
    elif path.suffix.lower() not in _PICTURES:
        write_report(result, path)
    elif plots := plot_result(result):
        save_figure(list(plots.values())[-1], path)  # any before it are of the scene
    else:
        raise InputError("this has no plot. Write a table or a page.", path)


def _json_values(variable: "xr.Variable") -> object:
    if variable.dtype.kind != "M":
        return variable.values
    zone = "Z" if "UTC" in variable.attrs.get("long_name", "") else ""
    return variable.values.astype("M8[s]").astype(str) + zone


def _as_json(result: "xr.Dataset", without: tuple[str, ...]) -> dict[str, object]:
    kept = result.drop_dims(without, errors="ignore")
    found = {str(name): _json_values(each) for name, each in kept.variables.items()}
    texts = {
        key: json.loads(result.attrs[key])
        for key in ("question", "warnings")
        if key in result.attrs
    }
    return found | texts


def put_out(
    work: Callable[[], "xr.Dataset"],
    inputs: Iterable[Path],
    outputs: list[Path] | None,
    as_json: bool,
    too_long: tuple[str, ...] = (),
    scene_lines: "Callable[[xr.Dataset], str] | None" = None,
) -> None:
    """Do the work, and put out its answer. JSON leaves out the dimensions that are `too_long`."""
    from ..files.reading import track_inputs
    from ..report.kinds import summary_tables

    outputs = outputs or []
    given = list(inputs)
    _check(outputs, given)
    with track_inputs() as read:
        result = work()
    _check(outputs, [*given, *read])
    for path in outputs:
        _write(result, path)

    lines = scene_lines(result) if scene_lines else ""
    if as_json:
        print_json(_as_json(result, too_long) | ({"scene_lines": lines} if lines else {}))
        return
    print_tables(summary_tables(result))
    if lines:
        print(f"\n{lines}")
    if outputs:
        print(f"\nWrote {', '.join(map(str, outputs))}")
