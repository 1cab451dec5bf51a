"""Weather formats with a layout of their own, which pvlib reads."""

import io
import json
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pvlib import iotools

from ..errors import InputError
from ..files.outline import split_line
from ..files.stamps import Stamps, stamps_from_fields
from ..files.table import plain_name
from ..scene.light import WeatherSpec
from .frames import frame_column, frame_values, index_stamps
from .headers import header_number, header_place, refuse_tilted
from .record import Place, RawWeather
from .units import BROADBAND_TO_500, standardise

TextReader: TypeAlias = Callable[[str, WeatherSpec], RawWeather]
_FrameAndSite: TypeAlias = tuple[pd.DataFrame, dict[str, Any]]  # what pvlib's readers return

_EPW_LOCATION = re.compile(r'(?im)^[\s"]*LOCATION"?\s*[,;\t|]')
_EPW_KEYWORD = re.compile(r"(?i)DATA PERIODS|DESIGN COND")
# A station's number, city, state and zone, and the hemisphere of its latitude.
_TMY2_START = re.compile(r"\s*\d{5} .{22} .. [-+ \d]{3} [NS] ")
# A station's name, then its latitude, longitude and altitude, and the format's version.
_SURFRAD_START = re.compile(r"\s*.*\n\s*[-\d.]+\s+[-\d.]+\s+\d+\s+m\s+version\s+\d")

_DATE_AND_HOUR = ("year", "month", "day", "hour")
_EPW_FIELDS = 35
_EPW_FIELDS_NEEDED = 16  # the last of these is DHI
# pvlib gets an EPW's rows under these eight lines, so that no quirk of the real ones can trip it.
_PLAIN_EPW_HEADER = "LOCATION,,,,,,0,0,0,0\n" + "-\n" * 6 + "," * (_EPW_FIELDS - 1) + "\n"
_TMY2_CITY = slice(7, 29)  # characters of the first line
_TMY2_COLUMNS = {  # pvlib's header, and the factor to raysim's unit
    "ghi": ("GHI", 1),
    "dni": ("DNI", 1),
    "dhi": ("DHI", 1),
    "temp_air": ("DryBulb", 0.1),
    "wind_speed": ("Wspd", 0.1),
    "relative_humidity": ("RHum", 1),
    "pressure": ("Pressure", 100),
    "precipitable_water": ("Pwat", 0.1),
    "aod500": ("AOD", 0.001 * BROADBAND_TO_500),
    "snow_depth": ("SnowDepth", 1),
}
_SURFRAD_BAD = 1  # the flag of a value that is known to be wrong
# How pvlib and json fail on a damaged file.
_PARSING_ERRORS = (
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    ArithmeticError,
    RecursionError,
)


def reader_for(text: str) -> TextReader | None:
    """The reader of this text's format, or None if it is a table."""
    head = text[:5000]
    if _EPW_LOCATION.search(head) and _EPW_KEYWORD.search(text[:50_000]):
        return _epw
    if _TMY2_START.match(head):
        return _tmy2
    if _SURFRAD_START.match(head):
        return _surfrad
    if head.lstrip().startswith("{"):
        return _pvgis_json
    return None


@contextmanager
def _as_format(name: str) -> Iterator[None]:
    """Turn a failure to parse into a refusal that names the format."""
    try:
        yield
    except _PARSING_ERRORS as error:
        raise InputError(
            f"looks like {name} but cannot be read as it ({str(error)[:150]}). Download it again."
        ) from None


def _through_file(reader: Callable[[str], _FrameAndSite], text: str) -> _FrameAndSite:
    """For readers that take only a name. Ours is absolute, so they never take it for a URL."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder).absolute() / "weather.txt"
        path.write_text(text, encoding="ascii", errors="replace")
        return reader(str(path))


def _site_place(site: Mapping[str, Any], altitude_key: str) -> Place:
    return header_place(str(site["latitude"]), str(site["longitude"]), str(site[altitude_key]))


class _EpwParts(NamedTuple):
    head: dict[str, list[str]]  # the cells of each line above the data, by its first's plain name
    rows: list[str]  # the data as pvlib expects them
    lines: list[int]  # of each row, from 1


def _epw(text: str, options: WeatherSpec) -> RawWeather:
    parts = _split_epw(text)
    location = parts.head.get("location", [])
    if len(location) < 9 or not parts.rows:
        raise InputError("this EPW has no complete LOCATION line or no data. Download it again.")
    if len(location) == 9:
        location = [*location, ""]  # the tenth cell, the altitude, is left out
    latitude, longitude, zone, altitude = location[-4:]

    with _as_format("an EPW"):
        frame, _ = iotools.read_epw(io.StringIO(_PLAIN_EPW_HEADER + "\n".join(parts.rows)))
    lines = np.array(parts.lines)
    stamps = _epw_stamps(frame, lines, parts.head.get("dataperiods", []))
    values, per_interval = frame_values(frame, options, lines, choices={})
    raw = RawWeather(
        format="EPW",
        stamps=stamps,
        lines=lines,
        values=values,
        per_interval=per_interval,
        label="end",
        zone=header_number(zone, "time zone"),
        place=header_place(latitude, longitude, altitude),
    )

    comments = ",".join(parts.head.get("comments2", []))
    pvgis_offset = re.search(r"(?i)Irradiance Time Offset \(h\):(.*)", comments)
    if pvgis_offset is None:
        return raw
    # PVGIS declares a local zone but stamps in UTC, and says when its satellite looked.
    shift = header_number(pvgis_offset[1], "time offset")
    return replace(
        raw, format="PVGIS EPW", label="instant", zone=0.0, local_zone=raw.zone, shift=shift
    )


def _split_epw(text: str) -> _EpwParts:
    """An EPW's head and rows, though a spreadsheet may have saved it with other separators."""
    after_location = re.search(r'(?i)LOCATION"?\s*?([,;\t|])', text)
    assert after_location is not None  # `reader_for` has seen it
    separator = after_location[1]
    parts = _EpwParts(head={}, rows=[], lines=[])
    for number, line in enumerate(text.split("\n"), start=1):
        # The data begin at the first line that starts with a year.
        in_head = not parts.rows and not re.match(r"\W*\d{4}\D", line)
        if in_head:
            cells = split_line(line, separator)
            if cells:
                parts.head[plain_name(cells[0])] = cells
        elif re.match(r'[\s"]*\d', line):
            parts.rows.append(_plain_epw_row(line, number, separator))
            parts.lines.append(number)
    return parts


def _plain_epw_row(line: str, number: int, separator: str) -> str:
    """The row with commas between its fields, decimal points, and its full count of fields."""
    is_plain = separator == "," and '"' not in line
    cells = line.split(",") if is_plain else split_line(line, separator)
    if len(cells) < _EPW_FIELDS_NEEDED:
        raise InputError(f"line {number} is cut short. Download the file again.")
    cells = [cell.strip().replace(",", ".") for cell in cells[:_EPW_FIELDS]]
    padding = [""] * (_EPW_FIELDS - len(cells))
    return ",".join(cells + padding)


def _epw_stamps(frame: pd.DataFrame, lines: NDArray, data_periods: list[str]) -> Stamps:
    """The end of each row. `data_periods` is the line DATA PERIODS, periods, records per hour."""
    fields = {name: frame_column(frame, name, lines) for name in _DATE_AND_HOUR}
    records_per_hour = data_periods[2] if len(data_periods) > 2 else ""
    if header_number(records_per_hour or "1", "records per hour") > 1:
        # Hour 1 runs from midnight, and the minute says how far into it the row ends.
        minute = frame_column(frame, "minute", lines)
        fields["hour"] = fields["hour"] - 1
        fields["minute"] = np.where(minute == 0, 60, minute)
    return stamps_from_fields(fields, pd.Index(lines))


def _tmy2(text: str, options: WeatherSpec) -> RawWeather:
    first, *rows = [line for line in text.split("\n") if line.strip()]
    # pvlib splits the header at spaces, which a city of two words would upset.
    city = "_".join(first[_TMY2_CITY].split()) or "_"
    header = f"{first[: _TMY2_CITY.start]}{city} {first[_TMY2_CITY.stop :]}"
    with _as_format("TMY2"):
        frame, site = _through_file(iotools.read_tmy2, "\n".join([header, *rows, ""]))

    lines = np.arange(2, len(frame) + 2)  # under one line of header
    fields = {name: frame[name].to_numpy(float) for name in _DATE_AND_HOUR}
    stamps = stamps_from_fields(fields, pd.Index(lines))
    columns = {
        name: frame[column].to_numpy(float) * factor
        for name, (column, factor) in _TMY2_COLUMNS.items()
    }
    values, per_interval = standardise(columns, written={}, stated=options.units)
    return RawWeather(
        format="TMY2",
        stamps=stamps,
        lines=lines,
        values=values,
        per_interval=per_interval,
        label="end",
        zone=float(site["TZ"]),
        place=_site_place(site, "altitude"),
    )


def _surfrad(text: str, options: WeatherSpec) -> RawWeather:
    with _as_format("SURFRAD"):
        frame, site = _through_file(iotools.read_surfrad, text.lstrip("\n"))
        for name in ("ghi", "dni", "dhi"):
            frame[name] = frame[name].where(frame[f"{name}_flag"] != _SURFRAD_BAD)
    # Every station is in the western hemisphere, and some files leave the sign out.
    site["longitude"] = -abs(site["longitude"])
    place = _site_place(site, "elevation")

    lines = np.arange(3, len(frame) + 3)  # under two lines of header
    frame = frame.drop(columns="solar_zenith")  # it has no azimuth to go with it
    values, per_interval = frame_values(frame, options, lines, choices={})
    return RawWeather(
        format="SURFRAD",
        stamps=index_stamps(frame.index),
        lines=lines,
        values=values,
        per_interval=per_interval,
        label="end",
        place=place,
    )


def _pvgis_json(text: str, options: WeatherSpec) -> RawWeather:
    with _as_format("PVGIS JSON"):
        document = json.loads(text)
        site = document["inputs"]["location"]
        is_typical = "tmy_hourly" in document["outputs"]
        if is_typical:
            frame, _ = iotools.read_pvgis_tmy(io.StringIO(text), pvgis_format="json")
        else:
            fixed = document["inputs"]["mounting_system"].get("fixed")
            refuse_tilted(str(fixed["slope"]["value"]) if fixed else "")
            frame, _ = iotools.read_pvgis_hourly(io.StringIO(text), pvgis_format="json")
            horizontal = {"poa_global": "ghi", "poa_direct": "bhi", "poa_sky_diffuse": "dhi"}
            frame = frame.rename(columns=horizontal)

        lines = np.arange(1, len(frame) + 1)
        stamps = index_stamps(frame.index)
        values, per_interval = frame_values(frame, options, lines, choices={})
        offset = header_number(str(site.get("irradiance_time_offset", 0)), "offset")
        return RawWeather(
            format="PVGIS typical year" if is_typical else "PVGIS hourly",
            stamps=stamps,
            lines=lines,
            values=values,
            per_interval=per_interval,
            label="instant",
            shift=offset if is_typical else 0.0,  # hourly stamps have it in their minutes
            place=_site_place(site, "elevation"),
        )
