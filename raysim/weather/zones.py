"""Time zones: their names, and stamps moved from them to UTC."""

import datetime
import re
import zoneinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, did_you_mean

# Z, UTC, -7, UTC-07:00 or GMT+5.5.
_FIXED_ZONE = re.compile(
    r"(?i)z|(?:utc|gmt)? ?"
    r"(?:(?P<sign>[-+−]?)(?P<hours>\d{1,2})(?::?(?P<minutes>\d\d)|(?P<decimals>\.\d+))?)?"
)


def parse_zone(zone: str | float) -> datetime.tzinfo:
    """A zone from hours ahead of UTC, from "UTC-07:00" or from an IANA name.

    It is a `datetime.timezone` unless it is named, in which case it may follow daylight saving.
    """
    if not isinstance(zone, str):
        return _fixed_zone(zone)
    fixed = _FIXED_ZONE.fullmatch(zone)
    if fixed is None:
        return _named_zone(zone)
    parts = fixed.groupdict(default="0")
    hours = int(parts["hours"]) + int(parts["minutes"]) / 60 + float(parts["decimals"])
    return _fixed_zone(-hours if parts["sign"] in ("-", "−") else hours)


def _fixed_zone(hours: float) -> datetime.timezone:
    if not -14 <= hours <= 14:
        raise InputError(f"timezone: {hours:g} hours from UTC is no zone. Give -12 to 14.")
    return datetime.timezone(datetime.timedelta(minutes=round(hours * 60)))


def _named_zone(name: str) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        # There are too many zones to list, so offer only a near one.
        hint = did_you_mean(name, sorted(zoneinfo.available_timezones()))
        hint = hint or 'Give hours from UTC, or "Europe/Berlin".'
        raise InputError(f"timezone: {name!r} is unknown. {hint}") from None


def zone_name(zone: datetime.tzinfo) -> str:
    """A name that both pandas and `parse_zone` read back."""
    return str(zone)


def local_moment(time: str | datetime.date, zone: datetime.tzinfo | str, key: str) -> pd.Timestamp:
    """The user's time, which is in that zone unless it has its own. `key` is for the message."""
    try:
        moment = pd.Timestamp(datetime.datetime.fromisoformat(str(time)))
        if moment.tzinfo:
            return moment.tz_convert(zone)
        return moment.tz_localize(zone, ambiguous=True)  # of a repeated hour, summer time's
    except (ValueError, OverflowError):
        message = f'{key}: {time!r} is no local time. Write it like "2021-12-21 09:00".'
        raise InputError(message, file="") from None  # no file is to blame


def offsets_in(zone: datetime.tzinfo, clock: NDArray, lines: NDArray) -> NDArray:
    """[row] timedelta64[ns] by which each wall-clock stamp is ahead of UTC."""
    if isinstance(zone, datetime.timezone):
        return np.full(len(clock), np.timedelta64(zone.utcoffset(None), "ns"))
    index = pd.DatetimeIndex(clock)
    # In the hour that autumn repeats, a stamp's first appearance is summer time.
    runs_forward = clock[0] <= clock[-1]
    summer = ~index.duplicated(keep="first" if runs_forward else "last")
    placed = index.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
    if placed.hasnans:
        row = int(np.argmax(placed.isna()))
        raise InputError(
            f"line {lines[row]}: clocks in {zone} skip {index[row]}, so the stamps do not follow "
            "daylight saving. Set timezone to the fixed hours from UTC, such as timezone = -5."
        )
    return clock - placed.tz_convert(None).as_unit("ns").to_numpy()
