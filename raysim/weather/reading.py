"""From a file or a frame to the weather as it is written, in raysim's names and units."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pvlib import atmosphere

from ..errors import warn
from ..files.stamps import Stamps
from ..files.table import Table, parse_table, read_text
from ..scene.light import WeatherSpec
from .columns import QUANTITIES, FoundColumn, column_choices, quantity_columns
from .components import are_enough, given_components
from .formats import conventions_of
from .formats.conventions import Conventions
from .formats.not_tables import known_table
from .formats.preamble import stated_place
from .frames import FRAME, frame_stamps, frame_table
from .logged import NamedColumn, read_named
from .record import LIGHT, ON_A_PLANE, RawWeather
from .time_columns import TIME_NAMES, table_stamps, zone_in_header
from .units import StandardColumns, is_known_unit, standardise
from .unread import unread_headers
from .water import in_likely_unit


def read_file(path: Path, options: WeatherSpec, named: Sequence[NamedColumn]) -> RawWeather:
    """The weather in a file, read by the rules of its provider if that is known."""
    text = read_text(path, options.encoding, options.sheet)
    if known := known_table(text, path):
        return _read(*known, options, named)
    table = parse_table(text, path, options.decimal)
    zone = zone_in_header(table)
    plain = Conventions("plain table", zone=zone, local_zone=zone)
    return _read(table, conventions_of(table) or plain, options, named)


def read_frame(
    frame: pd.DataFrame,
    metadata: Mapping[str, Any] | None,
    options: WeatherSpec,
    named: Sequence[NamedColumn],
) -> RawWeather:
    """The weather in a frame, timed by its `time` column or else by its index."""
    table = frame_table(frame, Path(FRAME), metadata)
    choices = column_choices(options.columns, QUANTITIES)
    stamps = frame_stamps(frame, choices.get("time", "time"), options.date_order)
    found = conventions_of(table) or Conventions("DataFrame")
    label = found.label
    if found.of_index:
        stamps, label = found.of_index(table, stamps)
    conventions = replace(
        found,
        stamps=lambda _: stamps,
        label=label,
        zone=found.zone if options.timezone is None else None,
        place=found.place or stated_place(table),
    )
    # A frame's headers may be numbers, which for a file would count its columns.
    headers = {name: str(header) for name, header in choices.items()}
    return _read(table, conventions, options.model_copy(update={"columns": headers}), named)


def _stamps(
    table: Table, conventions: Conventions, options: WeatherSpec, choices: Mapping[str, str | int]
) -> Stamps:
    if conventions.stamps:
        stamps = conventions.stamps(table)
    else:
        own = {
            column.name: column.header
            for column in conventions.columns
            if column.name in TIME_NAMES
            and column.header
            and table.find([column.header]) is not None
        }
        stamps = table_stamps(table, options, own | dict(choices), conventions.date_order)
    years = stamps.clock.astype("M8[Y]").astype(int) + 1970
    is_generic = np.isin(years, conventions.generic_years).all()
    return replace(stamps, has_year=False) if is_generic else stamps


def _numbers(table: Table, number: int, name: str) -> NDArray:
    """A word among the numbers stops a run only if it is in the light."""
    if name in LIGHT:
        return table.numbers(number)
    numbers, first_word = table.numbers_among_words(number)
    if first_word:
        warn(f"{table.path.name}: {first_word} is not a number. Such cells count as missing.")
    return numbers


def _standard_values(
    table: Table, found: dict[str, FoundColumn], options: WeatherSpec
) -> StandardColumns:
    """A unit is the first there is of the scene's, a known one in the header, and the format's."""
    numbers = {}
    units = {}
    for name, (number, column) in found.items():
        written = _numbers(table, number, name)
        numbers[name] = np.where(written == column.missing, np.nan, written)
        units[name] = table.units[number]
        if name not in options.units and not is_known_unit(name, units[name]):
            numbers[name] *= column.scale
            units[name] = column.unit or units[name]
    if "precipitable_water" not in found or "precipitable_water" in options.units:
        return standardise(numbers, units, options.units, table.path.name)
    water = {"precipitable_water": numbers.pop("precipitable_water")}
    others = standardise(numbers, units, options.units, table.path.name)
    water = in_likely_unit(water, units, _combined(others.values), table.path.name)
    return others._replace(values=others.values | water)


def _combined(values: dict[str, NDArray]) -> dict[str, NDArray]:
    """With the wind's speed in place of its components, and humidity in place of the dew point."""
    values = dict(values)
    east = values.pop("wind_east", None)
    north = values.pop("wind_north", None)
    if east is not None and north is not None:
        values.setdefault("wind_speed", np.hypot(east, north))
    dew = values.pop("temp_dew", None)
    if dew is not None and "temp_air" in values and "relative_humidity" not in values:
        humidity = atmosphere.rh_from_tdew(values["temp_air"], dew)
        values["relative_humidity"] = np.minimum(humidity, 100)
    return values


def _read(
    table: Table, conventions: Conventions, options: WeatherSpec, named: Sequence[NamedColumn]
) -> RawWeather:
    if conventions.last_line is not None:
        kept = len(table.cells.loc[: conventions.last_line])
        table = replace(table, cells=table.cells.iloc[:kept])
    if conventions.is_zone_a_habit and options.label and options.timezone is not None:
        conventions = replace(conventions, zone=None, local_zone=None)
    choices = column_choices(options.columns, QUANTITIES)
    found = quantity_columns(table, choices, conventions.columns)
    derived = {name: each for name, each in conventions.derived.items() if name not in choices}

    # The light on a plane is read only if it is asked for, or if there is too little else.
    to_read = {name: each for name, each in found.items() if name not in derived}
    on_a_plane = {name: to_read.pop(name) for name in ON_A_PLANE if name in to_read}
    clouds = {name: to_read.pop(name) for name in ["cloud_cover"] if name in to_read}
    if "reflected" in to_read and "reflected" not in choices.keys() | options.units.keys():
        unit = table.units[to_read["reflected"].number]
        if unit and not is_known_unit("reflected", unit):  # nobody asked for it, so no refusal
            del to_read["reflected"]
    values, per_interval = _standard_values(table, to_read, options)
    values |= standardise(derived, {}, {}).values
    if options.plane or not are_enough(given_components(values)):
        of_plane = _standard_values(table, on_a_plane, options)
        values |= of_plane.values
        per_interval |= of_plane.per_interval
    if not any(np.isfinite(values[name]).any() for name in LIGHT if name in values):
        values |= _standard_values(table, clouds, options).values

    return RawWeather(
        format=conventions.name,
        stamps=_stamps(table, conventions, options, choices),
        lines=table.cells.index.to_numpy(),
        values=_combined(values)
        | {each.name: read_named(table, each, options.units) for each in named},
        per_interval=per_interval,
        label=conventions.label,
        zone=conventions.zone,
        local_zone=conventions.local_zone,
        shift=conventions.shift,
        place=conventions.place,
        in_standard_time=conventions.in_standard_time,
        plane=conventions.plane,
        unread=unread_headers(table, found, [*choices.values(), *(each.header for each in named)]),
    )
