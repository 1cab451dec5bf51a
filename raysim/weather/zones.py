"""Time zones: their names, and stamps moved from them to UTC."""

import datetime
import re
import zoneinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, suggest


def parse_zone(zone: str | float) -> datetime.tzinfo:
    """A zone from hours ahead of UTC, from "UTC-07:00" or from an IANA name."""
    if isinstance(zone, str):
        fixed = re.fullmatch(
            r"(?i)z|(?:utc|gmt)? ?(?:([-+−]?)(\d{1,2})(?::?(\d\d)|(\.\d+))?)?", zone
        )
        if fixed is None:
            try:
                return zoneinfo.ZoneInfo(zone)
            except (KeyError, ValueError, OSError):
                hint = suggest(zone, sorted(zoneinfo.available_timezones()))
                hint = (
                    hint if hint.startswith("Did") else 'Give hours from UTC, or "Europe/Berlin".'
                )
                raise InputError(f"timezone: {zone!r} is unknown. {hint}") from None
        hours = int(fixed[2] or 0) + int(fixed[3] or 0) / 60 + float(fixed[4] or 0)
        zone = -hours if fixed[1] in ("-", "−") else hours
    if not -14 <= zone <= 14:
        raise InputError(f"timezone: {zone:g} hours from UTC is no zone. Give -12 to 14.")
    return datetime.timezone(datetime.timedelta(minutes=round(zone * 60)))


def zone_name(zone: datetime.tzinfo) -> str:
    """A name that both pandas and `parse_zone` read back."""
    return str(zone)


def offsets_in(zone: datetime.tzinfo, clock: NDArray, lines: NDArray) -> NDArray:
    """How far each wall-clock stamp is ahead of UTC."""
    if isinstance(zone, datetime.timezone):
        return np.full(len(clock), np.timedelta64(zone.utcoffset(None), "ns"))
    index = pd.DatetimeIndex(clock)
    # In the hour that autumn repeats, a stamp's first appearance is summer time.
    summer = ~index.duplicated(keep="first" if clock[0] <= clock[-1] else "last")
    placed = index.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
    if placed.hasnans:
        row = int(np.argmax(placed.isna()))
        raise InputError(
            f"line {lines[row]}: clocks in {zone} skip {index[row]}, so the stamps do not follow "
            "daylight saving. Set timezone to the fixed hours from UTC, such as timezone = -5."
        )
    return clock - placed.tz_convert(None).as_unit("ns").to_numpy()
