"""Reading curves against wavelength or angle from users' tables."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..files.table import Table
from ..scene.fields import CurveFile
from ..scene.schema import Scene
from ..scene.tables import open_table

_AXIS = re.compile(r"(?i)wav|lambda|λ|^wl|^nm|^[uµμ]m$|micro|angle|aoi|theta|deg")
_MICROMETRES = re.compile(r"(?i)(?<![a-z])[uµμ]m(?![a-z])|micro")
_NANOMETRES = re.compile(r"(?i)(?<![a-z])nm(?![a-z])|nano")
_SPREAD = re.compile(r"(?i)std|deviation|uncert|error|sigma")


class TabulatedCurve(NamedTuple):
    x: NDArray  # rising
    y: NDArray
    table: Table
    x_heading: str  # with its unit, if the file gives one
    y_heading: str


def as_curve_file(source: str | CurveFile) -> CurveFile:
    return source if isinstance(source, CurveFile) else CurveFile(file=source)


def _value_column(table: Table, axes: list[int], source: CurveFile, key: str) -> int:
    if source.column is not None:
        return table.require(source.column, f"{key}.column")
    choices = [
        column
        for column, header in enumerate(table.headers)
        if column not in axes
        and not _SPREAD.search(header)
        and (header or column > axes[0])  # an index written by pandas has no header
        and (table.text(column) != "").any()
    ]
    if len(choices) != 1:
        raise InputError(
            f"{key}: the file has {len(choices)} columns of values, "
            f"{[table.label(c) for c in choices]}. "
            "Give one beside the wavelengths, or choose with { file = ..., column = ... }.",
            table.path,
        )
    return choices[0]


def read_curve(scene: Scene, source: CurveFile, key: str) -> TabulatedCurve:
    """The values, and the nearest column of wavelengths or angles to their left."""
    table = open_table(scene, source, key)
    axes = [column for column, name in enumerate(table.names) if _AXIS.search(name)] or [0]
    column = _value_column(table, axes, source, key)
    axis = max((a for a in axes if a < column), default=axes[0])
    x, y = table.numbers(axis), table.numbers(column)
    known = np.isfinite(x) & np.isfinite(y) & (y > -900)  # USGS marks gaps with -1.23e34
    x, place = np.unique(x[known], return_inverse=True)
    if len(x) < 2:
        raise InputError(f"{key}: a curve needs at least two points. Add more rows.", table.path)
    y = np.bincount(place, y[known]) / np.bincount(place)
    headings = (f"{table.headers[c]} {table.units[c]}".strip() for c in (axis, column))
    return TabulatedCurve(x, y, table, *headings)


def nanometres(values: NDArray, heading: str, stated: str | None, key: str) -> NDArray:
    """Wavelengths in nm, by the stated unit, the heading's or the only one that fits sunlight."""
    fits = {
        "nm": values[0] < 2500 and values[-1] > 300,
        "um": values[0] < 2.5 and values[-1] > 0.3,
    }
    unit = stated or (
        "um" if _MICROMETRES.search(heading) else "nm" if _NANOMETRES.search(heading) else None
    )
    if unit is None and sum(fits.values()) == 1 and not (fits["nm"] and values[0] > 2000):
        unit = "nm" if fits["nm"] else "um"
    if unit is None or not fits[unit] or values[0] < 0:
        problem = f"are outside sunlight if they are in {unit}" if unit else "could be in nm or µm"
        raise InputError(
            f"{key}: wavelengths from {values[0]:g} to {values[-1]:g} {problem}. "
            'Give them in nm, or set wavelength_unit = "nm" or "um" beside the file\'s name.'
        )
    return values * 1000 if unit == "um" else values


def fractions(curve: TabulatedCurve, source: CurveFile, key: str) -> NDArray:
    """Values from 0 to 1, by the stated unit, the heading's or the only one that fits."""
    highest = curve.y.max()
    signs = curve.table.cells.iloc[0].str.contains("%").any()  # the table reader has divided those
    unit = source.unit or ("percent" if re.search("(?i)%|percent", curve.y_heading) else None)
    if unit is None and not signs and 1.05 < highest < 5:
        raise InputError(
            f"{key}: values up to {highest:g} are too high for a fraction and low for a "
            "percentage. "
            'Correct them, or set unit = "percent" beside the file\'s name.',
            curve.table.path,
        )
    percent = not signs and (unit == "percent" or (unit is None and highest >= 5))
    values = curve.y / 100 if percent else curve.y
    if values.max() > 1.05 or values.min() < -0.05:  # instruments stray a little past both ends
        worst = int(np.argmax(np.abs(values - 0.5)))
        raise InputError(
            f"{key}: the value {curve.y[worst]:g} at {curve.x[worst]:g} is outside 0 to "
            f"{100 if percent else 1}. Correct it.",
            curve.table.path,
        )
    return np.clip(values, 0, 1)


def wavelengths_of(curve: TabulatedCurve, source: CurveFile, key: str) -> NDArray:
    try:
        return nanometres(curve.x, curve.x_heading, source.wavelength_unit, key)
    except InputError as error:
        raise InputError(error.args[0], curve.table.path) from None
