"""From stamps as written to intervals in UTC: labels, zones, typical years, order and gaps."""

import datetime
import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, warn
from ..files.stamps import calendar_days
from ..scene.light import TimedTable
from .record import HOUR, SECOND, RawWeather, Timeline
from .zones import offsets_in, parse_zone

DEFAULT_YEAR = 2021
_TOWARDS_MIDDLE = {"start": 0.5, "middle": 0.0, "instant": 0.0, "end": -0.5}
_LONGEST_STEP = 3600 * 1.02  # seconds, with room for a logger's jitter


def _duration(seconds: NDArray | float) -> NDArray:
    return np.round(np.asarray(seconds) * 1e3).astype(np.int64).astype("m8[ms]").astype("m8[ns]")


def offset_hours(offset: float | str) -> float:
    if not isinstance(offset, str):
        return offset
    parts = re.fullmatch(r"([-+]?\d{1,6}(?:\.\d+)?) ?(h|hours?|min|minutes?|s)", offset.strip())
    if parts is None:
        raise InputError(
            f'time_offset = {offset!r}: give hours as a number, or text like "-30min".'
        )
    return float(parts[1]) / {"h": 1, "m": 60, "s": 3600}[parts[2][0]]


def _distinct_steps(clock: NDArray) -> NDArray:
    steps = np.diff(np.sort(clock, kind="stable")) / SECOND
    return steps[steps > 0]


def usual_step(clock: NDArray) -> float:
    """The median seconds between distinct stamps; NaN if there is only one."""
    steps = _distinct_steps(clock)
    return float(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) else np.nan


def _is_typical_year(clock: NDArray) -> bool:
    """Each month comes from a single year, yet the months are not one run of twelve."""
    months = pd.unique(clock.astype("M8[M]").astype(int))
    return len(np.unique(months % 12)) == len(months) and np.ptp(months) >= 12


def _move_to_year(clock: NDArray, year: int) -> tuple[NDArray, NDArray]:
    """The stamps in another year, and which to keep: a real 29 February may have no place."""
    index = pd.DatetimeIndex(clock)
    time_of_day = clock - clock.astype("M8[D]")
    years, month, day = np.full(len(index), year), index.month.to_numpy(), index.day.to_numpy()
    days = calendar_days(years, month, day)
    homeless = np.isnat(days)
    # pvlib's read_tmy3 puts the last hour of a leap February a day late. It fills a vacancy.
    moved = np.where(homeless, calendar_days(years, month, day - homeless), days) + time_of_day
    keep = ~homeless | ~np.isin(moved, moved[~homeless])
    if not keep.all():
        warn(f"{year} has no 29 February, so {np.sum(~keep)} rows of that day are left out.")
    return moved, keep


def _own_intervals(stamps: NDArray, label: str) -> NDArray:
    """Seconds that each row covers. A long silence among regular rows is a gap, not an interval."""
    steps = np.diff(stamps) / SECOND
    if np.ptp(steps) == 0:
        return np.full(len(stamps), steps[0])
    alike = np.isclose(steps[1:], steps[:-1], rtol=0.05)
    steady = np.r_[alike, False] | np.r_[False, alike]
    if steady.mean() >= 0.5 or len(steps) < 8:
        series = pd.Series(steps).where(steps <= _LONGEST_STEP)
        local = series.rolling(9, center=True, min_periods=1).quantile(0.5, "lower")
        usual = local.fillna(usual_step(stamps)).to_numpy()
        steps = np.where(steps > 1.5 * usual, usual, steps)
    else:
        steps = np.where(steps > _LONGEST_STEP, usual_step(stamps), steps)
    before, after = np.r_[steps[0], steps], np.r_[steps, steps[-1]]
    return {"end": before, "start": after}.get(label, (before + after) / 2)


def _is_regular(clock: NDArray, step: float) -> bool:
    steps = _distinct_steps(clock)
    if not step <= _LONGEST_STEP:
        return False
    return bool(np.mean(np.isclose(steps, step, rtol=0.05)) > 0.7)


def _without_duplicates(order: NDArray, stamps: NDArray, reading: RawWeather) -> NDArray:
    repeats = np.r_[False, np.diff(stamps[order]) == np.timedelta64(0)]
    if not repeats.any():
        return order
    again, before = order[repeats], order[np.flatnonzero(repeats) - 1]
    differ = np.zeros(len(again), bool)
    for column in reading.values.values():
        differ |= ~np.isclose(column[again], column[before], equal_nan=True)
    if differ.mean() > 0.5 and len(again) > 0.2 * len(order):
        first = int(np.argmax(differ))
        raise InputError(
            f"lines {reading.lines[before[first]]} and {reading.lines[again[first]]}, "
            "and many more, "
            "have the same time but other values. Name the date and the time with `columns`."
        )
    message = f"{len(again)} rows repeat an earlier time (first at line {reading.lines[again[0]]})"
    if differ.any():
        message += (
            f", {differ.sum()} of them with other values; if the clock follows daylight saving, "
            'set timezone to a name such as "Europe/Berlin"'
        )
    warn(message + ". The first of each is kept.")
    return order[~repeats]


def _offsets_and_zone(reading: RawWeather, options: TimedTable) -> tuple[NDArray, datetime.tzinfo]:
    stated = None if options.timezone is None else parse_zone(options.timezone)
    stamps = reading.stamps
    if stamps.offsets is not None:
        return stamps.offsets, stated or parse_zone(float(stamps.offsets.min() / HOUR))
    if reading.zone is not None:
        declared = parse_zone(reading.zone)
        local = stated or (
            declared if reading.local_zone is None else parse_zone(reading.local_zone)
        )
        # A header can be wrong. But no provider's stamps follow daylight saving, so a zone's
        # name sets only the local days, as any zone does where the format fixes the stamps'.
        if (
            reading.local_zone is None
            and isinstance(stated, datetime.timezone)
            and stated != declared
        ):
            warn(
                f"The file says that its stamps are in {declared}; timezone reads them as {stated}."
            )
            declared = stated
        return offsets_in(declared, stamps.clock, reading.lines), local
    if stated is None:
        raise InputError(
            "the stamps have no time zone. Set timezone to their hours from UTC (timezone = -7, "
            'or 0 for UTC) or, if they follow daylight saving, to a name such as "Europe/Berlin".'
        )
    if stamps.has_year or isinstance(stated, datetime.timezone):
        return offsets_in(stated, stamps.clock, reading.lines), stated
    return offsets_in(stated, _move_to_year(stamps.clock, DEFAULT_YEAR)[0], reading.lines), stated


def build_timeline(
    reading: RawWeather, options: TimedTable, label: str, year: int | None = None
) -> tuple[Timeline, NDArray]:
    """The intervals in rising order, and the row of the reading that each is."""
    offsets, zone = _offsets_and_zone(reading, options)
    standard = offsets.min()
    clock = reading.stamps.clock - offsets + standard  # one fixed zone, so no hour repeats
    step = options.step * 60 if options.step else usual_step(clock)
    regular = bool(options.step) or (
        _is_regular(clock, step) if label == "instant" else step <= _LONGEST_STEP
    )
    if not regular and label != "instant":
        spacing = "there is only one row" if np.isnan(step) else f"rows are {step / 3600:g} h apart"
        raise InputError(
            f"{spacing}, but a row may cover an hour at most. Set step to the minutes that each "
            'covers, or label = "instant"; for monthly means use weather.monthly.'
        )
    rows = np.arange(len(clock))
    inward = _duration(3600 * reading.shift + (_TOWARDS_MIDDLE[label] * step if regular else 0))
    typical = not reading.stamps.has_year or (regular and _is_typical_year(clock + inward))
    if typical or (year and len(np.unique((clock + inward).astype("M8[Y]"))) == 1):
        moved, keep = _move_to_year(clock + inward, year or DEFAULT_YEAR)
        clock, rows = moved - inward, rows[keep]
    elif year:
        warn(f"year = {year} is ignored: these are real dates across years. Use start and end.")
    rows = _without_duplicates(rows[np.argsort(clock[rows], kind="stable")], clock, reading)

    stamps = clock[rows] - standard
    if options.step or not regular:
        seconds = np.full(len(rows), step if regular else np.nan)
    else:
        seconds = _own_intervals(stamps, label) if len(rows) > 1 else np.array([step])
    shift = 3600 * (reading.shift + offset_hours(options.time_offset))
    middle = stamps + _duration(_TOWARDS_MIDDLE[label] * np.nan_to_num(seconds) + shift)
    return Timeline(middle, seconds / 3600, label, zone), rows


def _moment(value: datetime.date | str, key: str, timeline: Timeline) -> pd.Timestamp:
    text = str(value).strip()
    if re.fullmatch(r"\d\d-\d\d", text):
        text = f"{timeline.local[len(timeline.middle) // 2].year}-{text}"
    try:
        moment = datetime.datetime.fromisoformat(text)
        if key == "end" and len(text) <= 10:
            moment += datetime.timedelta(days=1)
        return pd.Timestamp(moment if moment.tzinfo else moment.replace(tzinfo=timeline.zone))
    except (ValueError, OverflowError):
        raise InputError(
            f'weather.{key} = {value!r} is no date. Write 2021-06-01 or "06-01".'
        ) from None


def rows_between(
    timeline: Timeline, start: datetime.date | str | None, end: datetime.date | str | None
) -> NDArray:
    """Which rows have their middle in the period. An `end` that is a day includes that day."""
    keep = np.ones(len(timeline.middle), bool)
    if start is not None:
        keep &= timeline.utc >= _moment(start, "start", timeline)
    if end is not None:
        keep &= timeline.utc < _moment(end, "end", timeline)
    if not keep.any():
        raise InputError(
            f"weather.start and end leave no rows. The weather runs from "
            f"{timeline.local[0]:%Y-%m-%d} to {timeline.local[-1]:%Y-%m-%d}; choose days "
            "within that."
        )
    return keep
