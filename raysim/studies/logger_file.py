"""Reading what a plant's logger measured, for comparison with a result."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, did_you_mean, suggest, warn
from ..files.table import Table, read_table
from ..scene.light import WeatherSpec
from ..scene.schema import Scene
from ..weather.clock import build_timeline
from ..weather.record import RawWeather, Timeline
from ..weather.time_columns import TIME_NAMES, table_stamps, zone_in_header
from ..weather.units import standardise

_POWER_HEADERS = ["power_ac", "ac_power", "p_ac", "power"]
_WATTS = {"": 1.0, "w": 1.0, "kw": 1e3, "mw": 1e6}  # by the header's unit; with an h, for each row
_CODES = (-99, -999, -9999, -99999)


class LoggerSeries(NamedTuple):
    timeline: Timeline
    sensors: list[str]  # those of the result that the file has a column for, or "power_ac"
    values: NDArray  # [step, sensor] W/m² or W, NaN where missing
    others: dict[str, NDArray]  # [step] by header, in the file's own units


class _Column(NamedTuple):
    values: NDArray  # [row]
    is_a_sum: bool  # in watt hours for each row, as some loggers keep it


def file_options(options: Mapping[str, Any]) -> WeatherSpec:
    """How to read a table, checked as the same keys under [weather] are."""
    return Scene().updated({f"weather.{key}": each for key, each in options.items()}).weather


def _table(path: Path, options: WeatherSpec) -> Table:
    if options.label is None:
        raise InputError(
            "does a stamp name the start, middle or end of its interval, or an instant? "
            "Give its label."
        )
    return read_table(path, encoding=options.encoding, sheet=options.sheet, decimal=options.decimal)


def read_logger(
    path: Path,
    options: WeatherSpec,
    sensors: list[str],
    columns: Mapping[str, str],
    other_headers: Iterable[str],
) -> LoggerSeries:
    """The measurements of these sensors in order of time, and the columns that `where` names.

    `columns` has the header of any sensor, or part of the time, that is not headed by its name.
    """
    table = _table(path, options)
    found = _sensor_columns(table, sensors, columns)
    read = {sensor: _irradiance(table, column, options) for sensor, column in found.items()}
    return _in_time(table, options, read, columns, other_headers)


def read_power(path: Path, options: WeatherSpec, columns: Mapping[str, str]) -> LoggerSeries:
    """A plant's AC power in order of time. `columns` may name "power_ac", and parts of the time."""
    table = _table(path, options)
    for name in columns.keys() - {"power_ac", *TIME_NAMES}:
        raise InputError(
            f"columns: {name!r} is unknown. {suggest(name, ['power_ac', *TIME_NAMES])}"
        )
    given = columns.get("power_ac")
    number = table.find(_POWER_HEADERS) if given is None else table.require(given, "columns")
    if number is None:
        raise InputError("no column is called power_ac. Name it with columns: power_ac=HEADER.")
    unit = table.units[number]
    if unit.removesuffix("h") not in _WATTS:
        raise InputError(
            f"the power's unit {unit!r} is unknown. Head it with W, kW, MW, Wh or kWh."
        )
    numbers = table.numbers(number)
    watts = np.where(np.isin(numbers, _CODES), np.nan, numbers) * _WATTS[unit.removesuffix("h")]
    return _in_time(table, options, {"power_ac": _Column(watts, unit.endswith("h"))}, columns, ())


def _in_time(
    table: Table,
    options: WeatherSpec,
    read: dict[str, _Column],
    columns: Mapping[str, str],
    other_headers: Iterable[str],
) -> LoggerSeries:
    assert options.label is not None
    measured = {name: column.values for name, column in read.items()}
    if all(np.isnan(values).all() for values in measured.values()):
        raise InputError(f"it has no value of {', '.join(measured)}. Check the columns and sheet.")
    # A sensor may be called "time" or "hour", and its column is then no part of the time.
    time_choices = {name: header for name, header in columns.items() if name not in measured}
    zone = zone_in_header(table)
    raw = RawWeather(
        format="logger",
        stamps=table_stamps(table, options, time_choices),
        lines=table.cells.index.to_numpy(),
        values=measured,
        zone=zone,
        local_zone=zone,
    )
    timeline, rows = build_timeline(raw, options, options.label)

    are_sums = [column.is_a_sum for column in read.values()]
    if any(are_sums) and not timeline.has_totals:
        raise InputError("irradiation per row needs the length of a row. Set step, in minutes.")
    hours = np.where(are_sums, timeline.hours[:, None], 1)

    others = {}
    for header in other_headers:
        others[header] = table.numbers(table.require(header, "where"))[rows]
    return LoggerSeries(
        timeline=timeline,
        sensors=list(measured),
        values=np.column_stack(list(measured.values()))[rows] / hours,
        others=others,
    )


def _sensor_columns(table: Table, sensors: list[str], columns: Mapping[str, str]) -> dict[str, int]:
    """The column of each sensor that has one."""
    for name in columns:
        if name not in sensors and name not in TIME_NAMES:
            hint = suggest(name, sensors)
            raise InputError(f"columns: the result has no sensor {name!r}. {hint}")
    found = {}
    for sensor in sensors:
        if sensor in columns:
            found[sensor] = table.require(columns[sensor], "columns")
        elif (column := table.find([sensor])) is not None:
            found[sensor] = column
    if not found:
        raise InputError(
            f"no column is named after a sensor, such as {sensors[0]!r}. Pair them with columns: "
            "SENSOR=HEADER."
        )
    unpaired = [name for number, name in enumerate(table.names) if number not in found.values()]
    for sensor in sensors:
        if sensor not in found and (alike := did_you_mean(sensor, unpaired)):
            warn(
                f"{table.path.name} has no column for the sensor {sensor!r}, which is left out. "
                f"{alike} Pair them with columns: SENSOR=HEADER."
            )
    return found


def _irradiance(table: Table, column: int, options: WeatherSpec) -> _Column:
    """A column with the units and missing-value codes that the weather's GHI may have."""
    unit = table.units[column]
    if "mol" in unit:
        unit = ""  # a PAR sensor's photons are compared as they are
    found = standardise({"ghi": table.numbers(column)}, written={"ghi": unit}, stated=options.units)
    return _Column(found.values["ghi"], bool(found.per_interval))
