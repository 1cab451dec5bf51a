"""From stamps as written to intervals in UTC: labels, zones, typical years, order and repeats."""

import datetime
import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, warn
from ..files.dates import calendar_days
from ..files.stamps import as_duration
from ..scene.light import Label, TimedTable
from .record import HOUR, RawWeather, Timeline
from .spacing import LONGEST_STEP, is_regular, own_intervals, usual_step
from .zones import offsets_in, parse_zone

DEFAULT_YEAR = 2021
# From a stamp to the middle of its row, in lengths of that row.
_TOWARDS_MIDDLE = {"start": 0.5, "middle": 0.0, "instant": 0.0, "end": -0.5}
_PER_HOUR = {"h": 1, "m": 60, "s": 3600}  # by a unit's first letter


class TimedRows(NamedTuple):
    timeline: Timeline
    rows: NDArray  # [interval]: the row of the source that each is


class _Zoning(NamedTuple):
    offsets: NDArray  # [row] timedelta64[ns] by which each stamp is ahead of UTC
    local_zone: datetime.tzinfo  # for local days and months


class _MovedStamps(NamedTuple):
    clock: NDArray  # [row] datetime64[ns]
    keep: NDArray  # [row]: False where the new year has no place for the row


def offset_hours(offset: float | str) -> float:
    """The `time_offset` key in hours, whether it is a number or text such as "-30min"."""
    if not isinstance(offset, str):
        return offset
    parts = re.fullmatch(r"([-+]?\d{1,6}(?:\.\d+)?) ?(h|hours?|min|minutes?|s)", offset.strip())
    if parts is None:
        raise InputError(
            f'time_offset = {offset!r}: give hours as a number, or text like "-30min".'
        )
    number, unit = parts.groups()
    return float(number) / _PER_HOUR[unit[0]]


def build_timeline(
    raw: RawWeather, options: TimedTable, label: Label, year: int | None = None
) -> TimedRows:
    """The intervals in rising order, and the row of `raw` that each is.

    A typical year, or a source with no year, is moved to `year` or else to DEFAULT_YEAR.
    """
    # Work in standard time, in which no hour repeats.
    offsets, local_zone = _zoning(raw, options)
    standard_offset = offsets.min()
    clock = raw.stamps.clock - offsets + standard_offset
    step = _regular_step(clock, options, label)

    # Settle the year by the rows' middles: the last stamp of a year may lie in the next.
    to_middle = as_duration(3600 * raw.shift + _TOWARDS_MIDDLE[label] * (step or 0))
    middles = clock + to_middle
    rows = np.arange(len(clock))
    is_typical = not raw.stamps.has_year or (step is not None and _is_typical_year(middles))
    if is_typical or (year and _in_one_year(middles)):
        moved = _move_to_year(middles, year or DEFAULT_YEAR)
        clock = moved.clock - to_middle
        rows = rows[moved.keep]
    elif year:
        warn(f"year = {year} is ignored: these are real dates across years. Use start and end.")

    # Put the rows in order, each time once.
    rows = rows[np.argsort(clock[rows], kind="stable")]
    rows = _without_repeats(rows, clock, raw)
    stamps = clock[rows] - standard_offset

    # Give each row its length, and so its middle.
    if step is None:
        seconds = np.full(len(rows), np.nan)
    elif options.step or len(rows) == 1:
        seconds = np.full(len(rows), step)
    else:
        seconds = own_intervals(stamps, label)
    shift = 3600 * (raw.shift + offset_hours(options.time_offset))
    middle = stamps + as_duration(_TOWARDS_MIDDLE[label] * np.nan_to_num(seconds) + shift)
    timeline = Timeline(middle=middle, hours=seconds / 3600, label=label, zone=local_zone)
    return TimedRows(timeline, rows)


def _zoning(raw: RawWeather, options: TimedTable) -> _Zoning:
    """Offsets from the stamps themselves, or else from the header, or else from `timezone`."""
    stated = None if options.timezone is None else parse_zone(options.timezone)
    stamps = raw.stamps
    if stamps.offsets is not None:
        standard_hours = float(stamps.offsets.min() / HOUR)
        return _Zoning(stamps.offsets, stated or parse_zone(standard_hours))
    if raw.zone is not None:
        return _zoning_from_header(raw, parse_zone(raw.zone), stated)
    if stated is None:
        raise InputError(
            "the stamps have no time zone. Set timezone to their hours from UTC (timezone = -7, "
            'or 0 for UTC) or, if they follow daylight saving, to a name such as "Europe/Berlin".'
        )
    clock = stamps.clock
    if not stamps.has_year and not isinstance(stated, datetime.timezone):
        clock = _move_to_year(clock, DEFAULT_YEAR).clock  # daylight saving needs a real year
    return _Zoning(offsets_in(stated, clock, raw.lines), stated)


def _zoning_from_header(
    raw: RawWeather, declared: datetime.tzinfo, stated: datetime.tzinfo | None
) -> _Zoning:
    """Offsets for a file that declares its zone, which the scene's `timezone` may correct.

    A header can be wrong. But no provider's stamps follow daylight saving, so a zone's name sets
    only the local days, as any zone does where the format fixes the zone of the stamps.
    """
    stamp_zone = declared
    if raw.local_zone is not None:
        local_zone = stated or parse_zone(raw.local_zone)
    else:
        local_zone = stated or declared
        if isinstance(stated, datetime.timezone) and stated != declared:
            warn(
                f"The file says that its stamps are in {declared}; timezone reads them as {stated}."
            )
            stamp_zone = stated
    return _Zoning(offsets_in(stamp_zone, raw.stamps.clock, raw.lines), local_zone)


def _regular_step(clock: NDArray, options: TimedTable, label: Label) -> float | None:
    """The seconds that a row usually covers. None for irregular instants, which cover no time."""
    if options.step:
        return options.step * 60
    step = usual_step(clock)
    if label == "instant":
        return step if is_regular(clock, step) else None
    if step <= LONGEST_STEP:
        return step
    spacing = "there is only one row" if np.isnan(step) else f"rows are {step / 3600:g} h apart"
    raise InputError(
        f"{spacing}, but a row may cover an hour at most. Set step to the minutes that each "
        'covers, or label = "instant". Daily totals are too coarse; monthly means of the weather '
        "go under weather.monthly."
    )


def _is_typical_year(clock: NDArray) -> bool:
    """Whether each month comes from a single year, yet the months are not one run of twelve.

    A month's first and last days do not count, since its year may change at midnight in UTC.
    """
    margin = np.timedelta64(2, "D")  # a February may lack its leap day
    is_inner = (clock - margin).astype("M8[M]") == (clock + margin).astype("M8[M]")
    return _has_months_apart(clock) or (is_inner.any() and _has_months_apart(clock[is_inner]))


def _has_months_apart(clock: NDArray) -> bool:
    months_since_1970 = pd.unique(clock.astype("M8[M]").astype(int))
    each_month_once = len(np.unique(months_since_1970 % 12)) == len(months_since_1970)
    return bool(each_month_once and np.ptp(months_since_1970) >= 12)


def _in_one_year(clock: NDArray) -> bool:
    return len(np.unique(clock.astype("M8[Y]"))) == 1


def _move_to_year(clock: NDArray, year: int) -> _MovedStamps:
    """The stamps in another year, and which to keep: a real 29 February may have no place."""
    index = pd.DatetimeIndex(clock)
    years = np.full(len(index), year)
    month = index.month.to_numpy()
    day = index.day.to_numpy()
    time_of_day = clock - clock.astype("M8[D]")

    # pvlib's read_tmy3 puts the last hour of a leap February a day late. So a row of 29 February
    # goes to the day before, and is kept if no other row has that time.
    homeless = np.isnat(calendar_days(years, month, day))
    day = np.where(homeless, day - 1, day)
    moved = calendar_days(years, month, day) + time_of_day
    keep = ~homeless | ~np.isin(moved, moved[~homeless])
    if not keep.all():
        warn(f"{year} has no 29 February, so {np.sum(~keep)} rows of that day are left out.")
    return _MovedStamps(moved, keep)


def _without_repeats(rows: NDArray, clock: NDArray, raw: RawWeather) -> NDArray:
    """Of `rows`, which are in order of `clock`, the first at each time."""
    is_repeat = np.r_[False, np.diff(clock[rows]) == np.timedelta64(0)]
    if not is_repeat.any():
        return rows
    repeats = rows[is_repeat]
    earlier = rows[np.flatnonzero(is_repeat) - 1]
    differ = np.zeros(len(repeats), bool)
    for column in raw.values.values():
        differ |= ~np.isclose(column[repeats], column[earlier], equal_nan=True)

    # Daylight saving repeats an hour a year, and a download that overlaps repeats the values too.
    # Many repeats with other values mean that part of the stamp was not found.
    if differ.mean() > 0.5 and len(repeats) > 0.2 * len(rows):
        first = int(np.argmax(differ))
        raise InputError(
            f"lines {raw.lines[earlier[first]]} and {raw.lines[repeats[first]]}, and many more, "
            "have the same time but other values. Name the date and the time with `columns`."
        )
    message = f"{len(repeats)} rows repeat an earlier time (first at line {raw.lines[repeats[0]]})"
    if differ.any():
        message += (
            f", {differ.sum()} of them with other values; if the clock follows daylight saving, "
            'set timezone to a name such as "Europe/Berlin"'
        )
    warn(message + ". The first of each is kept.")
    return rows[~is_repeat]
