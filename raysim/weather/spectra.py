"""Reading time series of spectra, as spectroradiometers and the NSRDB export them."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, blame
from ..files.numbers import is_number, parse_numbers
from ..files.outline import detect_separator, split_line
from ..files.stamps import Stamps, parse_stamps
from ..files.table import Table, parse_table, plain_name, read_text
from ..scene.light import MeasuredSpectra
from .clock import build_timeline
from .columns import column_choices
from .record import RawWeather, Timeline
from .time_columns import table_stamps, zone_in_header

# A header that is one wavelength, such as 400, wl_400.5 or 1,000 (nm).
_WAVELENGTH_HEADER = re.compile(
    r"(?i)[a-z_ ]*?"
    r"(?P<number>(?:\d[.,'’\s](?=\d{3}))?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
    r" ?(?:\(?(nm|[uµμ]m)\)?)?"
)
# A header over a column of wavelengths.
_WAVELENGTH_WORD = re.compile(r"(?i)wavel|lambda|wl\b|nm\b")
_FEWEST_WAVELENGTHS = 5
_HEADER_WITHIN = 60  # lines


class SpectrumSeries(NamedTuple):
    timeline: Timeline
    wavelengths: NDArray  # rising, in the file's unit
    heading: str  # any text that names that unit
    values: NDArray  # [time, wavelength], in any one unit


class _WrittenSpectra(NamedTuple):
    """The same, with times and wavelengths in the file's order."""

    stamps: Stamps
    wavelengths: NDArray
    heading: str
    values: NDArray


def read_spectra(path: Path, options: MeasuredSpectra) -> SpectrumSeries:
    """The spectra in a file that has a row for each time, or one for each wavelength."""
    with blame(path):
        text = read_text(path, options.encoding, options.sheet)
        first_header = _first_header(text)
        table = parse_table(text, path, options.decimal, plain_name(first_header))
        if _WAVELENGTH_WORD.match(first_header):
            written = _by_columns(table, options)
        else:
            written = _by_rows(table, options)

        zone = zone_in_header(table)
        raw = RawWeather(
            format="spectra",
            stamps=written.stamps,
            lines=np.arange(1, len(written.values) + 1),
            values={},
            zone=zone,
            local_zone=zone,
        )
        timeline, rows = build_timeline(raw, options, options.label or "instant")
        columns = _rising_columns(written.wavelengths)
    return SpectrumSeries(
        timeline=timeline,
        wavelengths=written.wavelengths[columns],
        heading=written.heading,
        values=written.values[rows][:, columns],
    )


def _first_header(text: str) -> str:
    """The header's first cell, or nothing. A header of wavelengths would else pass for data."""
    lines = text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN]
    separator = detect_separator(lines)
    rows = [split_line(line, separator) for line in lines]
    rows = [cells for cells in rows if cells]
    for cells in rows:
        if _WAVELENGTH_WORD.match(cells[0]):
            return cells[0]
    for cells in rows:
        if not is_number(cells[0]) and len(_wavelength_columns(cells)) >= _FEWEST_WAVELENGTHS:
            return cells[0]
    return ""


def _wavelength_columns(headers: list[str]) -> dict[int, float]:
    """The wavelength of each column that is headed by one."""
    numbers = {}
    for column, header in enumerate(headers):
        match = _WAVELENGTH_HEADER.fullmatch(header)
        if match:
            numbers[column] = match["number"].lower()
    # Among wavelengths such as 950, the mark in 1,000 groups thousands; among microns it does not.
    in_nm = any(re.match(r"\d{3}", number) for number in numbers.values())
    thousands_mark = r"(?<=^\d)[.,'’\s](?=\d{3}(?![\de]))" if in_nm else r"['’\s]"
    return {
        column: float(re.sub(thousands_mark, "", number).replace(",", "."))
        for column, number in numbers.items()
    }


def _by_rows(table: Table, options: MeasuredSpectra) -> _WrittenSpectra:
    """A row for each time, under a header of wavelengths."""
    columns = _wavelength_columns(table.headers)
    if len(columns) < _FEWEST_WAVELENGTHS:
        raise InputError(
            "holds no spectra. Give a time and a column for each wavelength, or a column of "
            "wavelengths and one for each time."
        )
    for column in range(min(columns), max(columns)):
        if column not in columns:
            label = table.label(column)
            raise InputError(
                f"column {label} is among the wavelengths but is none. Mend its header."
            )
    return _WrittenSpectra(
        stamps=table_stamps(table, options, column_choices(options.columns, names=())),
        wavelengths=np.array(list(columns.values())),
        heading=table.headers[max(columns)].lstrip("0123456789."),
        values=np.column_stack([table.numbers(column) for column in columns]),
    )


def _by_columns(table: Table, options: MeasuredSpectra) -> _WrittenSpectra:
    """A row for each wavelength, and after the first column one for each time."""
    stamps = _stamps_of_columns(table, options)
    cells = table.cells.iloc[:, 1:]
    # A file may have thousands of columns, so they are parsed as one.
    lines = cells.index.repeat(cells.shape[1])
    all_cells = pd.Series(cells.to_numpy().ravel(), lines, object)
    values = parse_numbers(all_cells, table.decimal, "of a spectrum").reshape(cells.shape)
    return _WrittenSpectra(
        stamps=stamps,
        wavelengths=table.numbers(0),
        heading=f"{table.headers[0]} {table.units[0]}",
        values=values.T,
    )


def _stamps_of_columns(table: Table, options: MeasuredSpectra) -> Stamps:
    """The times in lines of Date and Time above the header, as EKO has them, or else in it."""
    count = len(table.headers) - 1
    above = {plain_name(cells[0]): cells[1:] for cells in table.preamble if cells}
    rows = [above[name] for name in ("date", "time") if name in above] or [table.headers[1:]]
    if any(len(row) != count for row in rows):
        raise InputError(
            "the Date and Time lines do not have one entry for each spectrum. Mend them."
        )
    lines = [1] * count  # what messages call the head of the file
    dates = pd.Series(rows[0], lines, object)
    clocks = pd.Series(rows[1], lines, object) if len(rows) > 1 else None
    return parse_stamps(dates, clocks, options.date_order)


def _rising_columns(wavelengths: NDArray) -> NDArray:
    """The indices that put the wavelengths in order, without any that are missing or repeated."""
    known = np.flatnonzero(np.isfinite(wavelengths))
    _, order = np.unique(wavelengths[known], return_index=True)
    if len(order) < _FEWEST_WAVELENGTHS:
        raise InputError(f"has only {len(order)} wavelengths. Give {_FEWEST_WAVELENGTHS} or more.")
    return known[order]
