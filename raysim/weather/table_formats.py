"""Weather formats that are a table under a preamble: each is known by what its lines say.

docs/weather.md lists each format's time label, zone, units and missing-value codes.
"""

import itertools
import re
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..files.table import Table, plain_name
from ..scene.light import WeatherSpec
from .columns import (
    QUANTITIES,
    column_choices,
    header_says_utc,
    standardise,
    table_quantities,
    table_stamps,
)
from .record import Place, RawWeather

ANGSTROM_EXPONENT = 1.14  # rural aerosol, as in SPECTRL2
# A broadband aerosol depth equals the spectral one near 700 nm (Molineaux et al. 1998).
BROADBAND_TO_500 = (700 / 500) ** ANGSTROM_EXPONENT


def header_number(text: str, what: str) -> float:
    number = re.match(r"\s*([-+−]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)", text)
    if number is None:
        raise InputError(f"the header's {what}, {text[:30]!r}, is not a number. Correct it.")
    return float(number[1].replace(",", ".").replace("−", "-"))


def header_place(latitude: str, longitude: str, altitude: str) -> Place:
    place = Place(
        header_number(latitude, "latitude"),
        header_number(longitude, "longitude"),
        header_number(altitude or "0", "elevation"),
    )
    if abs(place.latitude) > 90 or abs(place.longitude) > 180 or not -500 < place.altitude < 9000:
        raise InputError(f"the header's site, {place}, is not on Earth. Correct it.")
    return place


def _stated(table: Table, name: str) -> str:
    """What follows 'name...:' in the preamble, or nothing."""
    for cells in table.preamble:
        found = re.match(rf"\W*{name}[^:]*:\s*(.*)", ",".join(filter(None, cells)), re.IGNORECASE)
        if found:
            return found[1].lstrip(",")
    return ""


def _stated_place(table: Table) -> Place | None:
    latitude, longitude = _stated(table, "latitude"), _stated(table, "longitude")
    return header_place(latitude, longitude, _stated(table, "elevation")) if latitude else None


def _read(
    table: Table,
    options: WeatherSpec,
    name: str,
    headers: dict[str, str] | None = None,
    units: dict[str, str] | None = None,
) -> RawWeather:
    choices = column_choices(options.columns, QUANTITIES)
    raw, written = table_quantities(table, choices, headers)
    written |= {key: unit for key, unit in (units or {}).items() if key not in choices}
    values, per_interval = standardise(raw, written, options.units)
    stamps = table_stamps(table, options, choices)
    zone = 0.0 if header_says_utc(table) else None
    return RawWeather(
        name, stamps, table.cells.index.to_numpy(), values, per_interval, zone=zone, local_zone=zone
    )


def _with_aerosol(reading: RawWeather, table: Table, factor: float) -> RawWeather:
    column = table.find(["aod"])
    if column is None or "aod500" in reading.values:
        return reading
    aerosol, _ = standardise({"aod500": table.numbers(column) * factor}, {}, {})
    return replace(reading, values=reading.values | aerosol)


def _tmy3(table: Table, options: WeatherSpec) -> RawWeather:
    reading = _with_aerosol(_read(table, options, "TMY3"), table, BROADBAND_TO_500)
    site = next((cells for cells in table.preamble if len(cells) >= 7), None)
    if site is None:
        return replace(reading, label="end")
    zone = header_number(site[-4], "time zone")
    return replace(reading, label="end", zone=zone, local_zone=None, place=header_place(*site[-3:]))


def _sam_header(table: Table) -> dict[str, str]:
    lines = [cells for cells in table.preamble if cells]
    for names, values in itertools.pairwise(lines):
        fields = dict(zip(map(plain_name, names), values, strict=False))
        if {"latitude", "lat"} & set(fields) and {"timezone", "tz"} & set(fields):
            return fields
    return {}


def _sam(table: Table, options: WeatherSpec) -> RawWeather:
    fields = _sam_header(table)

    def field(*names: str) -> str:
        return next((fields[name] for name in names if name in fields), "")

    is_nsrdb = not fields or "nsrdb" in field("source").lower()
    headers = {"dni": "beam", "dhi": "diffuse", "snow_depth": "snow"}
    reading = _read(table, options, "NSRDB" if is_nsrdb else "SAM CSV", headers)
    reading = _with_aerosol(reading, table, (550 / 500) ** ANGSTROM_EXPONENT)
    # With a minute column, a row is that instant; without one, it is the hour that starts then.
    reading = replace(reading, label="start" if table.find(["minute"]) is None else "instant")
    if not fields:
        return reading
    return replace(
        reading,
        zone=header_number(field("timezone", "tz"), "time zone"),
        local_zone=header_number(field("localtimezone", "timezone", "tz"), "local time zone"),
        place=header_place(
            field("latitude", "lat"), field("longitude", "lon", "long"), field("elevation", "elev")
        ),
    )


def refuse_tilted(slope: str) -> None:
    if not re.fullmatch(r"0([.,]0*)?( deg.*)?", slope.strip()):
        raise InputError(
            f"these PVGIS data are for a tilted or tracking plane (slope {slope or 'not fixed'}), "
            "not the horizontal. Download them again with a fixed plane at slope 0."
        )


def _pvgis_hourly(table: Table, options: WeatherSpec) -> RawWeather:
    refuse_tilted(_stated(table, "slope"))
    headers = {"ghi": "G(i)", "bhi": "Gb(i)", "dhi": "Gd(i)"}
    reading = _read(table, options, "PVGIS hourly", headers)
    return replace(reading, label="instant", zone=0.0, local_zone=0.0, place=_stated_place(table))


def _pvgis_typical(table: Table, options: WeatherSpec) -> RawWeather:
    shift = header_number(_stated(table, "irradiance time offset") or "0", "time offset")
    reading = _read(table, options, "PVGIS typical year")
    return replace(
        reading, label="instant", zone=0.0, local_zone=0.0, shift=shift, place=_stated_place(table)
    )


def _solargis(table: Table, options: WeatherSpec) -> RawWeather:
    notes = "\n".join(" ".join(cells) for cells in table.preamble)
    units = {"precipitable_water": "kg/m2"}
    for name, header in (("ghi", "GHI"), ("dni", "DNI"), ("dhi", "DIF")):
        if unit := re.search(rf"(?i)#{header} - [^\[\n]*\[(.*?)\]", notes):
            units[name] = unit[1]
    options = options.model_copy(update={"date_order": options.date_order or "dmy"})
    reading = _read(table, options, "Solargis", units=units)
    values = {
        name: np.where(column == -9, np.nan, column) if name in units else column
        for name, column in reading.values.items()
    }
    zone = re.search(r"(?i)time reference UTC\s*([-+]\d+)?(?::(\d\d)|(\.\d+))?", notes)
    hours = None
    if zone:
        fraction = int(zone[2] or 0) / 60 + float(zone[3] or 0)
        hours = int(zone[1] or 0) + (-fraction if (zone[1] or "").startswith("-") else fraction)
    moment = re.search(r"(?i)(cent|middle|start|begin|end)\w* of the (averaging )?interval", notes)
    labels = {
        "cent": "middle",
        "middle": "middle",
        "start": "start",
        "begin": "start",
        "end": "end",
    }
    label = labels[moment[1].lower()] if moment else "instant" if "nstantaneous" in notes else None
    return replace(reading, values=values, label=label, zone=hours, place=_stated_place(table))


def _solcast(table: Table, options: WeatherSpec) -> RawWeather:
    choices = {"time": "period end", **column_choices(options.columns, QUANTITIES)}
    options = options.model_copy(update={"columns": choices})
    headers = {"albedo": "albedo daily"}
    return replace(
        _read(table, options, "Solcast", headers, {"precipitable_water": "kg/m2"}), label="end"
    )


def read_weather_table(table: Table, options: WeatherSpec) -> RawWeather:
    headers = {plain_name(header) for header in table.headers}
    if {"datemmddyyyy", "timehhmm", "etrwm2"} <= headers:
        return _tmy3(table, options)
    if _sam_header(table) or {"minute", "fillflag", "dni"} <= headers:
        return _sam(table, options)
    if "timeutc" in headers and {"gh", "gbn"} <= headers:
        return _pvgis_typical(table, options)
    if "hsun" in headers and {"gi", "gbi"} & headers:
        return _pvgis_hourly(table, options)
    if any("solargis" in " ".join(cells).lower() for cells in table.preamble) and "date" in headers:
        return _solargis(table, options)
    if {"periodend", "period"} <= headers:
        return _solcast(table, options)
    return _read(table, options, "plain table")
