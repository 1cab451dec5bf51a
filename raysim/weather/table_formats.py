"""Weather formats that are a table under a preamble: each is known by what its lines say.

docs/weather.md lists each format's time label, zone, units and missing-value codes.
"""

import itertools
import re
from dataclasses import replace

import numpy as np

from ..files.table import Table, plain_name
from ..scene.light import Label, WeatherSpec
from .columns import QUANTITIES, column_choices, quantity_columns
from .headers import header_number, header_place, refuse_tilted
from .record import Place, RawWeather
from .time_columns import table_stamps, zone_in_header
from .units import AOD_550_TO_500, BROADBAND_TO_500, standardise

_SOLARGIS_MISSING = -9
_SOLARGIS_LABELS: dict[str, Label] = {  # by how the word starts in "... of the interval"
    "cent": "middle",
    "middle": "middle",
    "start": "start",
    "begin": "start",
    "end": "end",
}


def read_weather_table(table: Table, options: WeatherSpec) -> RawWeather:
    """The weather in a table, read by the rules of its provider if that is known."""
    headers = {plain_name(header) for header in table.headers}
    if {"datemmddyyyy", "timehhmm", "etrwm2"} <= headers:
        return _tmy3(table, options)
    if _sam_metadata(table) or {"minute", "fillflag", "dni"} <= headers:
        return _sam(table, options)
    if {"timeutc", "gh", "gbn"} <= headers:
        return _pvgis_typical(table, options)
    if "hsun" in headers and {"gi", "gbi"} & headers:
        return _pvgis_hourly(table, options)
    if "date" in headers and "solargis" in _preamble_text(table).lower():
        return _solargis(table, options)
    if {"periodend", "period"} <= headers:
        return _solcast(table, options)
    return _read_columns(table, options, "plain table")


def _read_columns(
    table: Table,
    options: WeatherSpec,
    format_name: str,
    headers: dict[str, str] | None = None,
    units: dict[str, str] | None = None,
) -> RawWeather:
    """What all formats share. `headers` and `units` are the format's own, by raysim's names."""
    choices = column_choices(options.columns, QUANTITIES)
    columns = quantity_columns(table, choices, headers or {})
    numbers = {name: table.numbers(column) for name, column in columns.items()}
    written_units = {name: table.units[column] for name, column in columns.items()}
    for name, unit in (units or {}).items():
        if name not in choices:  # a column that the user chose need not be the format's
            written_units[name] = unit
    values, per_interval = standardise(numbers, written_units, options.units)
    zone = zone_in_header(table)
    return RawWeather(
        format=format_name,
        stamps=table_stamps(table, options, choices),
        lines=table.cells.index.to_numpy(),
        values=values,
        per_interval=per_interval,
        zone=zone,
        local_zone=zone,
    )


def _with_aerosol(raw: RawWeather, table: Table, to_500_nm: float) -> RawWeather:
    """The weather with aod500 from a column headed AOD, whose wavelength depends on the format."""
    column = table.find(["aod"])
    if column is None or "aod500" in raw.values:
        return raw
    aerosol = standardise({"aod500": table.numbers(column) * to_500_nm}, written={}, stated={})
    return replace(raw, values=raw.values | aerosol.values)


def _preamble_text(table: Table) -> str:
    return "\n".join(" ".join(cells) for cells in table.preamble)


def _stated(table: Table, name: str) -> str:
    """What follows 'name...:' in the preamble, or nothing."""
    for cells in table.preamble:
        line = ",".join(filter(None, cells))
        found = re.match(rf"\W*{name}[^:]*:\s*(.*)", line, re.IGNORECASE)
        if found:
            return found[1].lstrip(",")
    return ""


def _stated_place(table: Table) -> Place | None:
    latitude = _stated(table, "latitude")
    if not latitude:
        return None
    return header_place(latitude, _stated(table, "longitude"), _stated(table, "elevation"))


def _tmy3(table: Table, options: WeatherSpec) -> RawWeather:
    raw = _read_columns(table, options, "TMY3")
    raw = _with_aerosol(raw, table, BROADBAND_TO_500)
    # The station's number, name and state come before these four.
    site = next((cells for cells in table.preamble if len(cells) >= 7), None)
    if site is None:
        return replace(raw, label="end")
    zone, latitude, longitude, altitude = site[-4:]
    return replace(
        raw,
        label="end",
        zone=header_number(zone, "time zone"),
        local_zone=None,
        place=header_place(latitude, longitude, altitude),
    )


def _sam_metadata(table: Table) -> dict[str, str]:
    """What SAM's line of names and line of values say, by `plain_name`. Empty if there are none."""
    lines = [cells for cells in table.preamble if cells]
    for names, values in itertools.pairwise(lines):
        metadata = dict(zip(map(plain_name, names), values, strict=False))
        has_latitude = "latitude" in metadata or "lat" in metadata
        has_zone = "timezone" in metadata or "tz" in metadata
        if has_latitude and has_zone:
            return metadata
    return {}


def _sam(table: Table, options: WeatherSpec) -> RawWeather:
    metadata = _sam_metadata(table)

    def first_of(*names: str) -> str:
        return next((metadata[name] for name in names if name in metadata), "")

    # A copy of an NSRDB file saved from pandas has no metadata.
    is_nsrdb = not metadata or "nsrdb" in first_of("source").lower()
    headers = {"dni": "beam", "dhi": "diffuse", "snow_depth": "snow"}
    raw = _read_columns(table, options, "NSRDB" if is_nsrdb else "SAM CSV", headers)
    raw = _with_aerosol(raw, table, AOD_550_TO_500)
    # With a minute column, a row is that instant; without one, it is the hour that starts then.
    has_minutes = table.find(["minute"]) is not None
    raw = replace(raw, label="instant" if has_minutes else "start")
    if not metadata:
        return raw
    latitude = first_of("latitude", "lat")
    longitude = first_of("longitude", "lon", "long")
    altitude = first_of("elevation", "elev")
    return replace(
        raw,
        zone=header_number(first_of("timezone", "tz"), "time zone"),
        local_zone=header_number(first_of("localtimezone", "timezone", "tz"), "local time zone"),
        place=header_place(latitude, longitude, altitude),
    )


def _pvgis_hourly(table: Table, options: WeatherSpec) -> RawWeather:
    refuse_tilted(_stated(table, "slope"))
    headers = {"ghi": "G(i)", "bhi": "Gb(i)", "dhi": "Gd(i)"}
    raw = _read_columns(table, options, "PVGIS hourly", headers)
    return replace(raw, label="instant", zone=0.0, local_zone=0.0, place=_stated_place(table))


def _pvgis_typical(table: Table, options: WeatherSpec) -> RawWeather:
    shift = header_number(_stated(table, "irradiance time offset") or "0", "time offset")
    raw = _read_columns(table, options, "PVGIS typical year")
    return replace(
        raw, label="instant", zone=0.0, local_zone=0.0, shift=shift, place=_stated_place(table)
    )


def _solargis(table: Table, options: WeatherSpec) -> RawWeather:
    notes = _preamble_text(table)
    units = _solargis_units(notes)
    options = options.model_copy(update={"date_order": options.date_order or "dmy"})
    raw = _read_columns(table, options, "Solargis", units=units)
    values = dict(raw.values)
    for name in units.keys() & values.keys():
        values[name] = np.where(values[name] == _SOLARGIS_MISSING, np.nan, values[name])
    return replace(
        raw,
        values=values,
        label=_solargis_label(notes),
        zone=_solargis_zone(notes),
        place=_stated_place(table),
    )


def _solargis_units(notes: str) -> dict[str, str]:
    """Units by raysim's names, from lines such as '#GHI - Global horizontal ... [Wh/m2]'."""
    units = {"precipitable_water": "kg/m2"}
    for name, header in {"ghi": "GHI", "dni": "DNI", "dhi": "DIF"}.items():
        unit = re.search(rf"(?i)#{header} - [^\[\n]*\[(.*?)\]", notes)
        if unit:
            units[name] = unit[1]
    return units


def _solargis_zone(notes: str) -> float | None:
    """Hours ahead of UTC, from 'time reference UTC+5:30' or 'UTC+5.5'."""
    zone = re.search(r"(?i)time reference UTC\s*([-+]\d+)?(?::(\d\d)|(\.\d+))?", notes)
    if zone is None:
        return None
    hours, minutes, decimals = zone.groups(default="0")
    fraction = int(minutes) / 60 + float(decimals)
    if hours.startswith("-"):
        return int(hours) - fraction
    return int(hours) + fraction


def _solargis_label(notes: str) -> Label | None:
    moment = re.search(r"(?i)(cent|middle|start|begin|end)\w* of the (averaging )?interval", notes)
    if moment:
        return _SOLARGIS_LABELS[moment[1].lower()]
    if re.search("[Ii]nstantaneous", notes):
        return "instant"
    return None


def _solcast(table: Table, options: WeatherSpec) -> RawWeather:
    choices = {"time": "period end", **column_choices(options.columns, QUANTITIES)}
    options = options.model_copy(update={"columns": choices})
    headers = {"albedo": "albedo daily"}
    units = {"precipitable_water": "kg/m2"}
    raw = _read_columns(table, options, "Solcast", headers, units)
    return replace(raw, label="end")
