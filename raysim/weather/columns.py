"""Which header means which quantity, and in what unit."""

import re
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, blame, suggest
from ..files.numbers import is_number
from ..files.stamps import Stamps, parse_stamps, stamps_from_fields, stamps_from_numbers
from ..files.table import Table, plain_name, plain_unit
from ..scene.light import TimedTable

IRRADIANCE = ("ghi", "dni", "dhi", "bhi")
# raysim's names, each with the other headers that can only mean the same.
QUANTITIES = {
    "ghi": ("global horizontal irradiance", "global horizontal", "GlobHor", "G(h)", "gh", "global"),
    "dni": ("direct normal irradiance", "direct normal", "Gb(n)", "dn", "bni"),
    "dhi": ("diffuse horizontal irradiance", "diffuse horizontal", "DiffHor", "Gd(h)", "dif", "df"),
    "bhi": ("beam horizontal", "direct horizontal", "BeamHor", "ebh"),
    "temp_air": ("air temp", "air temperature", "temperature", "temp", "T2m", "Tdry", "dry-bulb"),
    "wind_speed": ("wind speed 10m", "WS10m", "ws", "wspd"),
    "relative_humidity": ("rh", "rhum"),
    "pressure": ("surface pressure", "atmospheric pressure", "sp", "ap", "pres"),
    "precipitable_water": ("pwat",),
    "aod500": (),
    "albedo": ("surface albedo", "alb"),
    "snow_depth": (),
    "solar_zenith": (),
    "solar_azimuth": (),
    "tracker_angle": (),
}
_STAMP_HEADERS = (
    *("time", "datetime", "timestamp", "date time", "time stamp", "dt", "utc", "time utc"),
    *("local time", "interval start", "interval end", "period end", "period start", "時刻"),
)
_DATE_HEADERS = ("date", "日付")
_FIELDS = {
    "year": ("yr",),
    "month": ("mo",),
    "day": ("dy",),
    "day_of_year": ("doy",),
    "hour": ("hr",),
    "minute": (),
    "second": (),
}
TIME_NAMES = ("time", "date", *_FIELDS)

_POWER = {"w/m2": 1.0, "kw/m2": 1000.0, "mw/cm2": 10.0}
_ENERGY = {  # to Wh/m²
    "wh/m2": 1.0,
    "kwh/m2": 1000.0,
    "j/m2": 1 / 3600,
    "kj/m2": 1 / 3.6,
    "mj/m2": 1000 / 3.6,
    "j/cm2": 10 / 3.6,
}
_FACTORS = {
    "wind_speed": {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "kn": 0.514444, "knots": 0.514444},
    "precipitable_water": {"cm": 1.0, "mm": 0.1, "kg/m2": 0.1},
    "snow_depth": {"cm": 1.0, "mm": 0.1, "m": 100.0},
    "albedo": {"fraction": 1.0, "%": 0.01, "percent": 0.01},
}
# Outside these a value is a missing-value code. The first three use 0 as one, too.
_VALID = {
    "albedo": (1e-9, 1),
    "precipitable_water": (1e-9, 9.8),
    "aod500": (1e-9, 5),
    "temp_air": (-90, 65),
    "wind_speed": (0, 75),
    "relative_humidity": (0, 105),
    "pressure": (30_000, 115_000),
    "snow_depth": (0, 998),
    "solar_zenith": (0, 180),
    "solar_azimuth": (-360, 360),
    "tracker_angle": (-90, 90),
}
_IRRADIANCE_CODES = (6999, 7999, 9999, 9999.9, 32767, 99999, 999999)


def column_choices(columns: Mapping[str, str | int], names: Iterable[str]) -> dict[str, str | int]:
    """The `columns` key as {raysim's name: header}, whichever way round it was written."""
    known = {*names, *TIME_NAMES}
    if not set(columns) <= known and set(columns.values()) <= known:
        return {str(name): header for header, name in columns.items()}
    for name in columns:
        if name not in known:
            raise InputError(f"columns.{name}: unknown name. {suggest(name, sorted(known))}")
    return dict(columns)


def _irradiance_unit(name: str, unit: str) -> tuple[float, bool]:
    """The factor to W/m² or Wh/m², and whether it is the second."""
    unit = re.sub(r"[./]?m-2$|/sqm$|/qm$", "/m2", unit)
    if unit in _POWER or unit in _ENERGY:
        return {**_POWER, **_ENERGY}[unit], unit in _ENERGY
    if "/" in unit or unit in ("lx", "lux", "kw", "kwh", "mj", "mv"):
        raise InputError(
            f"the unit {unit!r} of {name} is unknown. Set units.{name} to one of "
            + ", ".join([*_POWER, *_ENERGY])
        )
    return 1.0, False


def _converted(name: str, values: NDArray, unit: str) -> NDArray:
    if name == "temp_air":
        unit = unit.removeprefix("deg")
        return values - 273.15 if unit == "k" else (values - 32) / 1.8 if unit == "f" else values
    if name == "pressure":  # kPa, hPa and Pa do not overlap
        return values * np.where(
            (values > 30) & (values < 115), 1000, np.where(values < 1150, 100, 1)
        )
    return values * _FACTORS.get(name, {}).get(unit, 1.0)


def standardise(
    raw: dict[str, NDArray], units: Mapping[str, str], stated: Mapping[str, str]
) -> tuple[dict[str, NDArray], frozenset[str]]:
    """Values in raysim's units with NaN for missing, and the names that are energy per row."""
    for name, unit in stated.items():
        known = {**_POWER, **_ENERGY} if name in IRRADIANCE else _FACTORS.get(name, {})
        choices = ["c", "k", "f"] if name == "temp_air" else list(known)
        if not choices:
            raise InputError(
                f"units.{name}: unknown. {suggest(name, [*IRRADIANCE, *_FACTORS, 'temp_air'])}"
            )
        if plain_unit(unit) not in choices:
            raise InputError(
                f"units.{name}: {unit!r} is unknown. Choose from {', '.join(choices)}."
            )
    values, per_interval = {}, set()
    for name, column in raw.items():
        unit = plain_unit(stated.get(name, units.get(name, "")))
        if name in IRRADIANCE:
            factor, is_energy = _irradiance_unit(name, unit)
            is_code = (column <= -99) | np.isin(column, _IRRADIANCE_CODES) | np.isinf(column)
            values[name] = np.where(is_code, np.nan, column * factor)
            per_interval |= {name} if is_energy else set()
        else:
            column, (low, high) = _converted(name, column, unit), _VALID[name]
            values[name] = np.where((column >= low) & (column <= high), column, np.nan)
    return values, frozenset(per_interval)


def table_quantities(
    table: Table, choices: Mapping[str, str | int], extra: Mapping[str, str] | None = None
) -> tuple[dict[str, NDArray], dict[str, str]]:
    """The numbers and the written unit of each quantity that the table has.

    `choices` are the user's headers; `extra` are a format's own, tried after the usual ones.
    """
    found = {n: table.require(c, f"columns.{n}") for n, c in choices.items() if n in QUANTITIES}
    for name, aliases in QUANTITIES.items():
        if name not in found:
            column = table.find(
                [name, *aliases, *([extra[name]] if extra and name in extra else [])]
            )
            if column is not None and column not in found.values():
                found[name] = column
    return (
        {name: table.numbers(column) for name, column in found.items()},
        {name: table.units[column] for name, column in found.items()},
    )


def _date_order(table: Table, column: int, stated: str | None) -> str | None:
    """The stated order or, failing that, the one that a header such as 'Date
    (MM/DD/YYYY)' gives."""
    pattern = re.match(r"(dd\W?mm|mm\W?dd)\W?yy", table.units[column])
    return stated or (pattern and ("dmy" if pattern[0][0] == "d" else "mdy")) or None


def table_stamps(table: Table, options: TimedTable, choices: Mapping[str, str | int]) -> Stamps:
    """The table's stamps, from one column, a date and a time, or year to minute."""
    named = {n: table.require(c, f"columns.{n}") for n, c in choices.items() if n in TIME_NAMES}
    time = named.get("time", table.find(_STAMP_HEADERS) if "hour" not in named else None)
    date = named.get("date", table.find(_DATE_HEADERS))
    fields = {n: named.get(n, table.find([n, *aliases])) for n, aliases in _FIELDS.items()}
    present = {name: column for name, column in fields.items() if column is not None}
    first = table.cells.iloc[0, 0].strip()
    if time is None and date is None and not is_number(first) and re.search(r"\d:\d\d", first):
        time = 0  # pandas writes its index with no header
    with blame(table.path):
        if time is None and "hour" in present and date is not None:
            time = present["hour"]
        if time is None and date is None:
            if "hour" in present and ("day_of_year" in present or {"month", "day"} <= set(present)):
                numbers = {name: table.numbers(column) for name, column in present.items()}
                return stamps_from_fields(numbers, table.cells.index)
            raise InputError(
                f"has no time column among {[h for h in table.headers[:12] if h]}. "
                'Name it with columns = { time = "..." }.'
            )
        # A full stamp beside a date column needs no help from it.
        if date is not None and time is not None and date != time:
            if re.match(r"(?!1899|1900)\d+[-/.]\d+[-/.]\d+", table.cells[time].iloc[0].strip()):
                date = None
            elif not re.fullmatch(r"\d{5}", table.cells[date].iloc[0].strip()):
                order = _date_order(table, date, options.date_order)
                return parse_stamps(table.text(date), table.text(time), order)
            else:
                days = stamps_from_numbers(table.numbers(date), table.cells.index).clock
                dates = table.text(date)
                dates[:] = np.datetime_as_string(days, "D")
                return parse_stamps(dates, table.text(time), None)
        column = time if time is not None else date
        assert column is not None
        text = table.text(column)
        if is_number(text.iloc[0]) and not re.fullmatch(
            r"(19|20)\d{10}(\d\d)?|.*\..*\..*", text.iloc[0]
        ):
            return stamps_from_numbers(table.numbers(column), table.cells.index)
        return parse_stamps(text, None, _date_order(table, column, options.date_order))


def header_says_utc(table: Table) -> bool:
    """Whether the time column is headed 'time (UTC)' or the like."""
    return any(
        plain_name(h) in ("utc", "timeutc", "datetimeutc", "timestamputc") for h in table.headers
    )
