"""Reading an array's layout: a table with a line for each row."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..errors import InputError
from ..files.table import Table
from ..scene.plant import Array
from ..scene.schema import Scene
from ..scene.tables import open_table

_HEADERS = {
    "x": ["x", "easting", "east"],
    "y": ["y", "northing", "north"],
    "z": ["z"],
    "tilt": ["tilt"],
    "azimuth": ["azimuth"],
}
_ANGLE_RANGES = {"tilt": (0, 90), "azimuth": (0, 360)}  # degrees
_COORDINATE_RANGE = (-1e8, 1e8)  # metres: wider than any map projection


class ListedRows(NamedTuple):
    """A layout's columns, each [row]; None for one that it leaves out."""

    x: NDArray  # metres from the array's position to the row's centre
    y: NDArray
    z: NDArray | None = None  # of a level base under the row, metres
    tilt: NDArray | None = None  # degrees
    azimuth: NDArray | None = None  # degrees


def read_layout(scene: Scene, spec: Array, key: str) -> ListedRows:
    """The rows that the array's layout file lists, checked against its other keys."""
    assert spec.layout is not None
    table = open_table(scene, spec.layout, f"{key}.layout")
    columns = {name: table.find(headers) for name, headers in _HEADERS.items()}
    if columns["x"] is None or columns["y"] is None:
        raise InputError(
            f"{key}.layout: the table needs columns called x and y, in metres.", table.path
        )
    modules = len(table.cells) * spec.columns * spec.stack
    what = f"{key}.layout: its rows hold {{}} modules"
    limits.check(modules, limits.MODULES, what, "Use a part of it.")

    values = {
        name: _checked_column(table, column, name, key)
        for name, column in columns.items()
        if column is not None
    }
    if spec.tracker and ("tilt" in values or "azimuth" in values):
        raise InputError(
            f"{key}.layout: trackers have no tilt or azimuth. Remove those columns.", table.path
        )
    if not spec.tracker and spec.tilt is None and "tilt" not in values:
        raise InputError(
            f"{key}.tilt is missing. Give it in the scene or as a column of the layout."
        )
    return ListedRows(**values)


def _checked_column(table: Table, column: int, name: str, key: str) -> NDArray:
    unit = table.units[column]
    if name not in _ANGLE_RANGES and unit not in ("", "m"):
        raise InputError(f"{key}.layout: give {name} in metres, not {unit}.", table.path)
    values = table.numbers(column)
    low, high = _ANGLE_RANGES.get(name, _COORDINATE_RANGE)
    in_range = (values >= low) & (values <= high)  # a missing value is not
    if not in_range.all():
        line = table.cells.index[np.argmin(in_range)]
        raise InputError(
            f"line {line}: {name} must be a number from {low:g} to {high:g}.", table.path
        )
    return values
