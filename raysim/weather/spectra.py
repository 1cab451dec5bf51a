"""Reading time series of spectra, as spectroradiometers and the NSRDB export them."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, blame
from ..files.numbers import is_number, parse_numbers
from ..files.stamps import Stamps, parse_stamps
from ..files.table import Table, detect_separator, parse_table, plain_name, read_text, split_line
from ..scene.light import MeasuredSpectra
from .clock import build_timeline
from .columns import column_choices, header_says_utc, table_stamps
from .record import RawWeather, Timeline

_WAVELENGTH_HEADER = re.compile(
    r"(?i)[a-z_ ]*?((?:\d[.,'’\s](?=\d{3}))?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?) ?(?:\(?(nm|[uµμ]m)\)?)?"
)
_FEWEST_WAVELENGTHS = 5


class SpectrumSeries(NamedTuple):
    timeline: Timeline
    wavelengths: NDArray  # rising, in the file's unit
    heading: str  # any text that names that unit
    values: NDArray  # [time, wavelength], in any one unit


def _wavelength_columns(headers: list[str]) -> dict[int, float]:
    matches = {k: _WAVELENGTH_HEADER.fullmatch(header) for k, header in enumerate(headers)}
    texts = {k: match[1] for k, match in matches.items() if match}
    # Among wavelengths such as 950, the mark in 1,000 groups thousands; among microns it does not.
    in_nm = any(re.match(r"\d{3}", text) for text in texts.values())
    grouping = r"(?<=^\d)[.,'’\s](?=\d{3}(?![\de]))" if in_nm else r"['’\s]"
    return {
        k: float(re.sub(grouping, "", text.lower()).replace(",", ".")) for k, text in texts.items()
    }


def _by_rows(table: Table, options: MeasuredSpectra) -> tuple[Stamps, NDArray, str, NDArray]:
    """A row for each time, under a header of wavelengths."""
    columns = _wavelength_columns(table.headers)
    if len(columns) < _FEWEST_WAVELENGTHS:
        raise InputError(
            "holds no spectra. Give a time and a column for each wavelength, or a column of "
            "wavelengths and one for each time."
        )
    if odd := set(range(min(columns), max(columns))) - set(columns):
        raise InputError(
            f"column {table.label(min(odd))} is among the wavelengths but is none. Mend its header."
        )
    stamps = table_stamps(table, options, column_choices(options.columns, ()))
    values = np.column_stack([table.numbers(column) for column in columns])
    return (
        stamps,
        np.array(list(columns.values())),
        table.headers[max(columns)].lstrip("0123456789."),
        values,
    )


def _by_columns(table: Table, options: MeasuredSpectra) -> tuple[Stamps, NDArray, str, NDArray]:
    """A row for each wavelength, with the times in the header or, as EKO has them, above it."""
    above = {plain_name(cells[0]): cells[1:] for cells in table.preamble if cells}
    count = len(table.headers) - 1
    rows = [above[name] for name in ("date", "time") if name in above] or [table.headers[1:]]
    if any(len(row) != count for row in rows):
        raise InputError(
            "the Date and Time lines do not have one entry for each spectrum. Mend them."
        )
    dates, *clocks = (pd.Series(row, [1] * count, object) for row in rows)
    stamps = parse_stamps(dates, clocks[0] if clocks else None, options.date_order)
    cells = table.cells.iloc[:, 1:]
    flat = pd.Series(cells.to_numpy().ravel(), cells.index.repeat(count), object)
    values = parse_numbers(flat, table.decimal, "of a spectrum").reshape(-1, count).T
    return stamps, table.numbers(0), f"{table.headers[0]} {table.units[0]}", values


def read_spectra(path: Path, options: MeasuredSpectra) -> SpectrumSeries:
    with blame(path):
        text = read_text(path, options.encoding, options.sheet)
        lines = text.split("\n", 60)[:60]
        separator = detect_separator(lines)
        starts = [cells for line in lines if (cells := split_line(line, separator))]
        axis = next((c for c in starts if re.match(r"(?i)wavel|lambda|wl\b|nm\b", c[0])), None)
        header = axis or next(
            (
                c
                for c in starts
                if not is_number(c[0]) and len(_wavelength_columns(c)) >= _FEWEST_WAVELENGTHS
            ),
            [""],
        )
        table = parse_table(text, path, options.decimal, plain_name(header[0]))
        stamps, wavelengths, heading, values = (_by_columns if axis else _by_rows)(table, options)
        reading = RawWeather("spectra", stamps, np.arange(1, len(values) + 1), {})
        if header_says_utc(table):
            reading = replace(reading, zone=0.0, local_zone=0.0)
        timeline, rows = build_timeline(reading, options, options.label or "instant")
        known = np.flatnonzero(np.isfinite(wavelengths))
        wavelengths, order = np.unique(wavelengths[known], return_index=True)
        if len(wavelengths) < _FEWEST_WAVELENGTHS:
            raise InputError(
                f"has only {len(wavelengths)} wavelengths. Give {_FEWEST_WAVELENGTHS} or more."
            )
    return SpectrumSeries(timeline, wavelengths, heading, values[rows][:, known[order]])
