"""Reading curves against wavelength or angle from users' tables."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, blame
from ..files.table import Table
from ..scene.fields import CurveFile
from ..scene.schema import Scene
from ..scene.tables import open_table

# What a heading may say of its column.
_AXIS = re.compile(r"(?i)wav|lambda|λ|^wl|^nm|^[uµμ]m$|micro|angle|aoi|theta|deg")
_MICROMETRES = re.compile(r"(?i)(?<![a-z])[uµμ]m(?![a-z])|micro")
_NANOMETRES = re.compile(r"(?i)(?<![a-z])nm(?![a-z])|nano")
_PERCENT = re.compile(r"(?i)%|percent")
_SPREAD = re.compile(r"(?i)std|deviation|uncert|error|sigma")

_MISSING_CODE = -900  # values at or under this mark gaps: -999, or the USGS's -1.23e34
_SUNLIGHT = {"nm": (300, 2500), "um": (0.3, 2.5)}  # a curve must overlap this, in its own unit
_LATEST_START = 2000  # nm: bare numbers that start later are as likely ångströms or wavenumbers
# Instruments stray a little past both ends of 0 to 1.
_LOWEST_FRACTION = -0.05
_HIGHEST_FRACTION = 1.05
_LOWEST_PERCENT_PEAK = 5  # a lower peak is as likely a mistake as a very dark surface


class TabulatedCurve(NamedTuple):
    """A curve in its file's own units."""

    x: NDArray  # [point]: wavelengths or angles, rising
    y: NDArray  # [point]
    table: Table
    x_heading: str  # with its unit, if the file gives one
    y_heading: str


def as_curve_file(source: str | CurveFile) -> CurveFile:
    """A CurveFile, whether the scene gave one or only its path."""
    return source if isinstance(source, CurveFile) else CurveFile(file=source)


def _holds_values(table: Table, column: int, axes: list[int]) -> bool:
    header = table.headers[column]
    if column in axes or _SPREAD.search(header):
        return False
    if not header and column < axes[0]:  # an index written by pandas
        return False
    return bool((table.text(column) != "").any())


def _value_column(table: Table, axes: list[int], source: CurveFile, key: str) -> int:
    """The column that the scene names, or else the only one that holds values."""
    if source.column is not None:
        return table.require(source.column, f"{key}.column")
    columns = range(len(table.headers))
    choices = [column for column in columns if _holds_values(table, column, axes)]
    if len(choices) != 1:
        labels = [table.label(column) for column in choices]
        raise InputError(
            f"{key}: the file has {len(choices)} columns of values, {labels}. "
            "Give one beside the wavelengths, or choose with { file = ..., column = ... }.",
            table.path,
        )
    return choices[0]


def _heading(table: Table, column: int) -> str:
    return f"{table.headers[column]} {table.units[column]}".strip()


def read_curve(scene: Scene, source: CurveFile, key: str) -> TabulatedCurve:
    """The file's values, against the nearest column of wavelengths or angles to their left.

    Gaps are left out, and the values at a repeated wavelength or angle are averaged.
    """
    table = open_table(scene, source, key)
    named_axes = [column for column, name in enumerate(table.names) if _AXIS.search(name)]
    axes = named_axes or [0]
    y_column = _value_column(table, axes, source, key)
    x_column = max((axis for axis in axes if axis < y_column), default=axes[0])

    x = table.numbers(x_column)
    y = table.numbers(y_column)
    known = np.isfinite(x) & np.isfinite(y) & (y > _MISSING_CODE)
    distinct_x, point_of_row = np.unique(x[known], return_inverse=True)
    if len(distinct_x) < 2:
        raise InputError(f"{key}: a curve needs at least two points. Add more rows.", table.path)
    return TabulatedCurve(
        x=distinct_x,
        y=np.bincount(point_of_row, weights=y[known]) / np.bincount(point_of_row),
        table=table,
        x_heading=_heading(table, x_column),
        y_heading=_heading(table, y_column),
    )


def _overlaps_sunlight(wavelengths: NDArray, unit: str) -> bool:
    shortest, longest = _SUNLIGHT[unit]
    return wavelengths[0] < longest and wavelengths[-1] > shortest


def _unit_in_heading(heading: str) -> str | None:
    if _MICROMETRES.search(heading):
        return "um"
    if _NANOMETRES.search(heading):
        return "nm"
    return None


def _only_unit_that_fits(wavelengths: NDArray) -> str | None:
    fitting = [unit for unit in _SUNLIGHT if _overlaps_sunlight(wavelengths, unit)]
    if len(fitting) != 1 or wavelengths[0] > _LATEST_START:
        return None
    return fitting[0]


def nanometres(values: NDArray, heading: str, stated: str | None, key: str) -> NDArray:
    """Rising wavelengths in nm, by the stated unit, the heading's or the only one that fits."""
    unit = stated or _unit_in_heading(heading) or _only_unit_that_fits(values)
    if unit is None or not _overlaps_sunlight(values, unit) or values[0] < 0:
        problem = f"are outside sunlight if they are in {unit}" if unit else "could be in nm or µm"
        raise InputError(
            f"{key}: wavelengths from {values[0]:g} to {values[-1]:g} {problem}. "
            'Give them in nm, or set wavelength_unit = "nm" or "um" beside the file\'s name.'
        )
    return values * 1000 if unit == "um" else values


def wavelengths_of(curve: TabulatedCurve, source: CurveFile, key: str) -> NDArray:
    """[point]: the curve's wavelengths in nm."""
    with blame(curve.table.path):
        return nanometres(curve.x, curve.x_heading, source.wavelength_unit, key)


def _is_in_percent(curve: TabulatedCurve, source: CurveFile, key: str) -> bool:
    """Whether the values are still to be divided by 100."""
    first_row = curve.table.cells.iloc[0]
    if first_row.str.contains("%").any():  # the table reader has divided such cells
        return False
    if source.unit is not None:
        return source.unit == "percent"
    if _PERCENT.search(curve.y_heading):
        return True
    peak = curve.y.max()
    if _HIGHEST_FRACTION < peak < _LOWEST_PERCENT_PEAK:
        raise InputError(
            f"{key}: values up to {peak:g} are too high for a fraction and low for a percentage. "
            'Correct them, or set unit = "percent" beside the file\'s name.',
            curve.table.path,
        )
    return peak >= _LOWEST_PERCENT_PEAK


def fractions(curve: TabulatedCurve, source: CurveFile, key: str) -> NDArray:
    """[point]: values from 0 to 1, by the stated unit, the heading's or the only one that fits."""
    full_scale = 100 if _is_in_percent(curve, source, key) else 1
    values = curve.y / full_scale
    if values.max() > _HIGHEST_FRACTION or values.min() < _LOWEST_FRACTION:
        worst = int(np.argmax(np.abs(values - 0.5)))
        raise InputError(
            f"{key}: the value {curve.y[worst]:g} at {curve.x[worst]:g} is outside 0 to "
            f"{full_scale}. Correct it.",
            curve.table.path,
        )
    return np.clip(values, 0, 1)
