"""Weather in a DataFrame, whether the user's or one from a reader of pvlib's."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, suggest
from ..files.numbers import parse_numbers
from ..files.stamps import Stamps, parse_stamps
from ..files.table import plain_name
from ..scene.light import WeatherSpec
from .columns import QUANTITIES, column_choices
from .record import RawWeather
from .units import BROADBAND_TO_500, StandardColumns, standardise

_EPW_MISSING_AEROSOL = 0.999


def read_frame(frame: pd.DataFrame, options: WeatherSpec) -> RawWeather:
    """The weather in a user's frame, timed by its `time` column or else by its index."""
    choices = column_choices(options.columns, QUANTITIES)
    if frame.empty:
        raise InputError("the DataFrame is empty. Give it a row for each time step.")
    lines = np.arange(1, len(frame) + 1)
    time_header = choices.get("time", "time")
    times = frame[time_header] if time_header in frame.columns else frame.index
    if pd.api.types.is_datetime64_any_dtype(times):
        stamps = index_stamps(pd.DatetimeIndex(times))
    elif pd.api.types.is_numeric_dtype(times):
        raise InputError("the DataFrame has no times. Give it a DatetimeIndex or a `time` column.")
    else:
        text = pd.Series([str(time) for time in times], lines, object)
        stamps = parse_stamps(text, None, options.date_order)
    values, per_interval = frame_values(frame, options, lines, choices)
    return RawWeather(
        format="DataFrame", stamps=stamps, lines=lines, values=values, per_interval=per_interval
    )


def index_stamps(index: pd.DatetimeIndex) -> Stamps:
    """The stamps of an index, with their offsets from UTC if it has a zone."""
    if index.hasnans:
        raise InputError(f"row {int(np.argmax(index.isna())) + 1} has no time. Drop that row.")
    clock = index.tz_localize(None).as_unit("ns").to_numpy()
    if index.tz is None:
        return Stamps(clock, None)
    utc = index.tz_convert(None).as_unit("ns").to_numpy()
    return Stamps(clock, clock - utc)


def frame_column(frame: pd.DataFrame, header: Hashable, lines: NDArray) -> NDArray:
    """A column as floats, with NaN for missing values. `lines` numbers the rows for messages."""
    column = frame[header]
    if isinstance(column, pd.DataFrame):
        raise InputError(f"several columns are called {header!r}. Keep one.")
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float, na_value=np.nan)
    text = ["" if pd.isna(cell) else str(cell) for cell in column]
    return parse_numbers(pd.Series(text, lines, object), ".", str(header))


def frame_values(
    frame: pd.DataFrame, options: WeatherSpec, lines: NDArray, choices: Mapping[str, str | int]
) -> StandardColumns:
    """Each quantity that the frame has, in raysim's units. `choices` are the user's headers."""
    columns = _quantities(frame, lines, choices)
    units = {}
    # pvlib leaves a file's units and codes as they are, so its other columns must show the format.
    is_epw = "data_source_unct" in frame.columns
    is_tmy3 = "AOD (unitless)" in frame.columns
    if is_epw:
        units["precipitable_water"] = "mm"
        if "aerosol_optical_depth" in frame.columns:
            aerosol = frame_column(frame, "aerosol_optical_depth", lines)
            aerosol = np.where(aerosol == _EPW_MISSING_AEROSOL, np.nan, aerosol)
            columns.setdefault("aod500", aerosol * BROADBAND_TO_500)
    elif is_tmy3:
        aerosol = frame_column(frame, "AOD (unitless)", lines)
        columns.setdefault("aod500", aerosol * BROADBAND_TO_500)
    return standardise(columns, units, options.units)


def _quantities(
    frame: pd.DataFrame, lines: NDArray, choices: Mapping[str, str | int]
) -> dict[str, NDArray]:
    """The numbers under the user's header for each quantity, or else under a usual one."""
    headers = {plain_name(str(header)): header for header in frame.columns}
    columns = {}
    for name, aliases in QUANTITIES.items():
        usual = [headers[key] for key in map(plain_name, (name, *aliases)) if key in headers]
        if name in choices:
            chosen = choices[name]
            if chosen not in frame.columns:
                hint = suggest(str(chosen), map(str, frame.columns))
                raise InputError(f"columns.{name}: there is no column {chosen!r}. {hint}")
            columns[name] = frame_column(frame, chosen, lines)
        elif usual:
            columns[name] = frame_column(frame, usual[0], lines)
    return columns
