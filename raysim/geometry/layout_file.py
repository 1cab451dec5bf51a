"""Reading an array's layout: a table with a line for each row."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..errors import InputError, did_you_mean, warn
from ..files.table import Table, plain_name
from ..scene.plant import Array
from ..scene.schema import Scene
from ..scene.tables import open_table

_HEADERS = {
    "x": ["x", "easting", "east"],
    "y": ["y", "northing", "north"],
    "z": ["z"],
    "tilt": ["tilt"],
    "azimuth": ["azimuth"],
    "columns": ["columns"],
    "inverter": ["inverter", "inverter id", "inverter label", "inverter name"],
}
_RANGES = {"tilt": (0, 90), "azimuth": (0, 360)}
_LABEL = re.compile(r"(row|f?id|objectid|no|nr|number|name|index|label|unnamed)?(id|no|number|\d*)")
_COORDINATE_RANGE = (-1e8, 1e8)  # metres: wider than any map projection


class ListedRows(NamedTuple):
    """A layout's columns, each [row]; None for one that it leaves out."""

    x: NDArray  # metres from the array's position to the row's centre
    y: NDArray
    columns: NDArray  # its tables
    z: NDArray | None = None  # of a level base under the row, metres
    tilt: NDArray | None = None  # degrees
    azimuth: NDArray | None = None  # degrees
    inverter: NDArray | None = None  # its label; "" where the cell is empty


def read_layout(scene: Scene, spec: Array, key: str) -> ListedRows:
    """The rows that the array's layout file lists, checked against its other keys."""
    assert spec.layout is not None
    table = open_table(scene, spec.layout, f"{key}.layout")
    columns = {name: table.find(headers) for name, headers in _HEADERS.items()}
    if columns["x"] is None or columns["y"] is None:
        raise InputError(
            f"{key}.layout: the table needs columns called x and y, in metres.", table.path
        )
    _warn_of_unread(table, {*columns.values()}, key)
    values = {
        name: _checked_column(table, column, name, key)
        for name, column in columns.items()
        if column is not None and name not in ("columns", "inverter")
    }
    if columns["inverter"] is not None:
        values["inverter"] = _labels(table, columns["inverter"])
    values["columns"] = _row_lengths(table, columns["columns"], spec, key)
    what = f"{key}.layout: its rows hold {{}} modules"
    limits.check(values["columns"].sum() * spec.stack, limits.MODULES, what, "Use a part of it.")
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
    if name not in _RANGES and unit not in ("", "m"):
        raise InputError(f"{key}.layout: give {name} in metres, not {unit}.", table.path)
    values = table.numbers(column)
    if unit.startswith("rad"):
        values = np.degrees(values)
    low, high = _RANGES.get(name, _COORDINATE_RANGE)
    in_range = (values >= low) & (values <= high)  # a missing value is not
    if not in_range.all():
        line = table.cells.index[np.argmin(in_range)]
        raise InputError(
            f"line {line}: {name} must be a number from {low:g} to {high:g}.", table.path
        )
    return values


def _labels(table: Table, column: int) -> NDArray:
    """[row] text. A spreadsheet may write the label 3 as 3.0 or 3,00."""
    text = table.text(column)
    has_control = text.str.contains(r"[\x00-\x1f]")
    if has_control.any():
        raise InputError(
            f"line {has_control.idxmax()}: the inverter has a control character. Remove it.",
            table.path,
        )
    return text.str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True).to_numpy(str)


def _row_lengths(table: Table, column: int | None, spec: Array, key: str) -> NDArray:
    """[row]: its tables. A row that gives no count has the array's."""
    if column is None:
        return np.full(len(table.cells), spec.columns)
    counts, _ = table.numbers_among_words(column)
    is_count = (counts >= 1) & (counts <= limits.MODULES) & (counts % 1 == 0)
    is_wrong = ~is_count & (table.text(column) != "").to_numpy()
    if is_wrong.any():
        warn(
            f"{key}.layout: in line {table.cells.index[np.argmax(is_wrong)]} of {table.path.name}, "
            f"columns is no count of tables. Such rows get the array's {spec.columns}."
        )
    if is_count.all() and "columns" in spec.model_fields_set and spec.columns != counts.max():
        warn(f"{key}.columns is not used, since {table.path.name} gives each row's. Remove it.")
    return np.where(is_count, counts, spec.columns).astype(int)


def _warn_of_unread(table: Table, read: set[int | None], key: str) -> None:
    """Text is a remark unless its header is nearly a known one. So are the rows' numbers."""
    for column, name in enumerate(table.names):
        is_a_label = _LABEL.fullmatch(plain_name(name))
        matters = table.holds_numbers(column) or did_you_mean(name, ["inverter"])
        if column not in read and not is_a_label and matters:
            hint = did_you_mean(name, _HEADERS) or f"Only these are read: {', '.join(_HEADERS)}."
            warn(f"{key}.layout: the column {name!r} of {table.path.name} is not used. {hint}")
