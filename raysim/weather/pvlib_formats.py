"""Weather formats with a layout of their own, which pvlib reads, and pvlib's DataFrames."""

import io
import json
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pvlib import iotools

from ..errors import InputError, suggest
from ..files.numbers import parse_numbers
from ..files.stamps import Stamps, parse_stamps, stamps_from_fields
from ..files.table import plain_name, split_line
from ..scene.light import WeatherSpec
from .columns import QUANTITIES, column_choices, standardise
from .record import RawWeather
from .table_formats import BROADBAND_TO_500, header_number, header_place, refuse_tilted

_EPW_FIELDS = 35


@contextmanager
def _as_format(name: str) -> Iterator[None]:
    try:
        yield
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        ArithmeticError,
        RecursionError,
    ) as error:
        raise InputError(
            f"looks like {name} but cannot be read as it ({str(error)[:150]}). Download it again."
        ) from None


def _through_file(reader: Callable[[str], tuple], text: str) -> tuple:
    """For readers that take only a name. Ours is absolute, so they never take it for a URL."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder).absolute() / "weather.txt"
        path.write_text(text, encoding="ascii", errors="replace")
        return reader(str(path))


def _column(frame: pd.DataFrame, header: Any, lines: NDArray) -> NDArray:
    column = frame[header]
    if isinstance(column, pd.DataFrame):
        raise InputError(f"several columns are called {header!r}. Keep one.")
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float, na_value=np.nan)
    cells = pd.Series(["" if pd.isna(cell) else str(cell) for cell in column], lines, object)
    return parse_numbers(cells, ".", str(header))


def _frame_values(
    frame: pd.DataFrame, options: WeatherSpec, lines: NDArray, choices: Mapping[str, Any] = {}
) -> tuple[dict[str, NDArray], frozenset[str]]:
    headers = {plain_name(str(header)): header for header in frame.columns}
    raw = {}
    for name, aliases in QUANTITIES.items():
        if name in choices and choices[name] not in frame.columns:
            hint = suggest(str(choices[name]), map(str, frame.columns))
            raise InputError(f"columns.{name}: there is no column {choices[name]!r}. {hint}")
        known = [headers[key] for key in map(plain_name, (name, *aliases)) if key in headers]
        if name in choices or known:
            raw[name] = _column(frame, choices[name] if name in choices else known[0], lines)
    units = {}
    if "data_source_unct" in frame.columns:  # pvlib leaves an EPW's units and codes as they are
        units["precipitable_water"] = "mm"
        if "aerosol_optical_depth" in frame.columns:
            aerosol = _column(frame, "aerosol_optical_depth", lines)
            raw.setdefault("aod500", np.where(aerosol == 0.999, np.nan, aerosol) * BROADBAND_TO_500)
    elif "AOD (unitless)" in frame.columns:
        raw.setdefault("aod500", _column(frame, "AOD (unitless)", lines) * BROADBAND_TO_500)
    return standardise(raw, units, options.units)


def _index_stamps(index: pd.DatetimeIndex) -> Stamps:
    if index.hasnans:
        raise InputError(f"row {int(np.argmax(index.isna())) + 1} has no time. Drop that row.")
    clock = index.tz_localize(None).as_unit("ns").to_numpy()
    if index.tz is None:
        return Stamps(clock, None)
    return Stamps(clock, clock - index.tz_convert(None).as_unit("ns").to_numpy())


def read_frame(frame: pd.DataFrame, options: WeatherSpec) -> RawWeather:
    choices = column_choices(options.columns, QUANTITIES)
    lines = np.arange(1, len(frame) + 1)
    if frame.empty:
        raise InputError("the DataFrame is empty. Give it a row for each time step.")
    time = choices.get("time", "time")
    times = frame[time] if time in frame.columns else frame.index
    if pd.api.types.is_datetime64_any_dtype(times):
        stamps = _index_stamps(pd.DatetimeIndex(times))
    elif pd.api.types.is_numeric_dtype(times):
        raise InputError("the DataFrame has no times. Give it a DatetimeIndex or a `time` column.")
    else:
        stamps = parse_stamps(
            pd.Series(list(map(str, times)), lines, object), None, options.date_order
        )
    return RawWeather("DataFrame", stamps, lines, *_frame_values(frame, options, lines, choices))


def _epw(text: str, options: WeatherSpec) -> RawWeather:
    separator = re.search(r'(?i)LOCATION"?\s*?([,;\t|])', text)
    assert separator is not None
    rows: list[Any] = []
    head, lines = {}, []
    for number, line in enumerate(text.split("\n"), start=1):
        if not rows and not re.match(r"\W*\d{4}\D", line):
            cells = split_line(line, separator[1])
            head[plain_name(cells[0]) if cells else ""] = cells
        elif re.match(r'[\s"]*\d', line):
            cells = (
                line.split(",")
                if separator[1] == "," and '"' not in line
                else split_line(line, separator[1])
            )
            if len(cells) < 16:
                raise InputError(f"line {number} is cut short. Download the file again.")
            cells = [cell.strip().replace(",", ".") for cell in cells[:_EPW_FIELDS]]
            rows.append(",".join(cells + [""] * (_EPW_FIELDS - len(cells))))
            lines.append(number)
    location = head.get("location", [])
    if len(location) < 9 or not rows:
        raise InputError("this EPW has no complete LOCATION line or no data. Download it again.")
    latitude, longitude, zone, altitude = (
        location[-4:] if len(location) > 9 else [*location[-3:], ""]
    )
    with _as_format("an EPW"):
        # pvlib gets the rows under a plain header, so that no quirk of the real one can trip it.
        header = "LOCATION,,,,,,0,0,0,0\n" + "-\n" * 6 + "," * (_EPW_FIELDS - 1) + "\n"
        frame, _ = iotools.read_epw(io.StringIO(header + "\n".join(rows)))
    numbers = np.array(lines)
    fields = {name: _column(frame, name, numbers) for name in ("year", "month", "day", "hour")}
    periods = [*head.get("dataperiods", []), "", "", "1"][2] or "1"
    if header_number(periods, "records per hour") > 1:
        minute = _column(frame, "minute", numbers)
        fields |= {"hour": fields["hour"] - 1, "minute": np.where(minute == 0, 60, minute)}
    reading = RawWeather(
        "EPW",
        stamps_from_fields(fields, pd.Index(lines)),
        numbers,
        *_frame_values(frame, options, numbers),
        label="end",
        zone=header_number(zone, "time zone"),
        place=header_place(latitude, longitude, altitude),
    )
    comments = ",".join(head.get("comments2", []))
    if offset := re.search(r"(?i)Irradiance Time Offset \(h\):(.*)", comments):
        # PVGIS declares a local zone but stamps in UTC, and says when its satellite looked.
        shift = header_number(offset[1], "time offset")
        return replace(
            reading,
            format="PVGIS EPW",
            label="instant",
            zone=0.0,
            local_zone=reading.zone,
            shift=shift,
        )
    return reading


def _tmy2(text: str, options: WeatherSpec) -> RawWeather:
    first, *rows = [line for line in text.split("\n") if line.strip()]
    # pvlib splits the header at spaces, which a city of two words would upset.
    header = f"{first[:7]}{'_'.join(first[7:29].split()) or '_'} {first[29:]}"
    with _as_format("TMY2"):
        frame, site = _through_file(iotools.read_tmy2, "\n".join([header, *rows, ""]))
    raw = {
        name: frame[header].to_numpy(float) * factor
        for name, header, factor in (
            *((name, name.upper(), 1) for name in ("ghi", "dni", "dhi")),
            ("temp_air", "DryBulb", 0.1),
            ("wind_speed", "Wspd", 0.1),
            ("relative_humidity", "RHum", 1),
            ("pressure", "Pressure", 100),
            ("precipitable_water", "Pwat", 0.1),
            ("aod500", "AOD", 0.001 * BROADBAND_TO_500),
            ("snow_depth", "SnowDepth", 1),
        )
    }
    fields = {name: frame[name].to_numpy(float) for name in ("year", "month", "day", "hour")}
    lines = np.arange(2, len(frame) + 2)
    return RawWeather(
        "TMY2",
        stamps_from_fields(fields, pd.Index(lines)),
        lines,
        *standardise(raw, {}, options.units),
        label="end",
        zone=float(site["TZ"]),
        place=header_place(*(str(site[key]) for key in ("latitude", "longitude", "altitude"))),
    )


def _surfrad(text: str, options: WeatherSpec) -> RawWeather:
    with _as_format("SURFRAD"):
        frame, site = _through_file(iotools.read_surfrad, text.lstrip("\n"))
        for name in ("ghi", "dni", "dhi"):
            frame[name] = frame[name].where(frame[f"{name}_flag"] != 1)  # 1 is known to be bad
    lines = np.arange(3, len(frame) + 3)
    # Every station is in the western hemisphere, and some files leave the sign out.
    place = header_place(
        str(site["latitude"]), str(-abs(site["longitude"])), str(site["elevation"])
    )
    values = _frame_values(frame.drop(columns="solar_zenith"), options, lines)
    return RawWeather(
        "SURFRAD", _index_stamps(frame.index), lines, *values, label="end", place=place
    )


def _pvgis_json(text: str, options: WeatherSpec) -> RawWeather:
    with _as_format("PVGIS JSON"):
        document = json.loads(text)
        site = document["inputs"]["location"]
        typical = "tmy_hourly" in document["outputs"]
        if typical:
            frame, _ = iotools.read_pvgis_tmy(io.StringIO(text), pvgis_format="json")
        else:
            fixed = document["inputs"]["mounting_system"].get("fixed")
            refuse_tilted(str(fixed["slope"]["value"]) if fixed else "")
            frame, _ = iotools.read_pvgis_hourly(io.StringIO(text), pvgis_format="json")
            names = {"poa_global": "ghi", "poa_direct": "bhi", "poa_sky_diffuse": "dhi"}
            frame = frame.rename(columns=names)
        lines = np.arange(1, len(frame) + 1)
        return RawWeather(
            "PVGIS typical year" if typical else "PVGIS hourly",
            _index_stamps(frame.index),
            lines,
            *_frame_values(frame, options, lines),
            label="instant",
            shift=header_number(str(site.get("irradiance_time_offset", 0)), "offset") * typical,
            place=header_place(*(str(site[key]) for key in ("latitude", "longitude", "elevation"))),
        )


def reader_for(text: str) -> Callable[[str, WeatherSpec], RawWeather] | None:
    """The reader of this text's format, or None if it is a table."""
    head = text[:5000]
    if re.search(r'(?im)^[\s"]*LOCATION"?\s*[,;\t|]', head) and re.search(
        r"(?i)DATA PERIODS|DESIGN COND", text[:50_000]
    ):
        return _epw
    if re.match(r"\s*\d{5} .{22} .. [-+ \d]{3} [NS] ", head):
        return _tmy2
    if re.match(r"\s*.*\n\s*[-\d.]+\s+[-\d.]+\s+\d+\s+m\s+version\s+\d", head):
        return _surfrad
    return _pvgis_json if head.lstrip().startswith("{") else None
