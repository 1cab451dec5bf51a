"""The rows of the weather between the scene's `start` and `end`."""

import datetime
import re
from dataclasses import replace

import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, warn
from .record import Timeline, Weather

_SLACK = pd.Timedelta(days=1)  # by which a period may overhang the rows, which may lack a night
_LONGEST_YEAR = pd.Timedelta(days=366)


def rows_between(
    timeline: Timeline, start: datetime.date | str | None, end: datetime.date | str | None
) -> NDArray:
    """Whether each row has its middle in the period. An `end` that is a day includes that day.

    In a single year of weather, a season such as "11-01" to "02-28" takes both of its ends.
    """
    times = timeline.utc
    first = times[0] if start is None else _moment(start, "start", timeline)
    last = times[-1] + _SLACK if end is None else _moment(end, "end", timeline)
    span = f"The weather runs from {timeline.local[0]:%Y-%m-%d} to {timeline.local[-1]:%Y-%m-%d}"
    keep = (times >= first) & (times < last)

    if first >= last and start is not None and end is not None:
        is_season = _has_no_year(start) and _has_no_year(end) and str(start) > str(end)
        if not is_season or times[-1] - times[0] > _LONGEST_YEAR:
            raise InputError(
                f"weather.start is not before weather.end. {span}. Write both with their years, "
                'or, for a season of a single year, both without, as in "11-01" and "02-28".'
            )
        keep = (times >= first) | (times < last)
    if not keep.any():
        raise InputError(f"weather.start and end leave no rows. {span}; choose days within that.")

    bounds = (first, last)
    if min(bounds) < times[0] - _SLACK or max(bounds) > times[-1] + _SLACK:
        warn(
            f"weather.start and end ask for days that are not there, which are left out. {span}. "
            'For a season across New Year in a single year, write days such as "11-01" and "02-28".'
        )
    return keep


def _has_no_year(value: datetime.date | str) -> bool:
    return bool(re.fullmatch(r"\d\d-\d\d", str(value).strip()))


def only_steps(weather: Weather, steps: slice) -> Weather:
    """Those steps of it, without any plane that it was worked back from."""
    timeline = weather.timeline
    series = ("zenith", "azimuth", "ghi", "dni", "dhi")
    return replace(
        weather,
        timeline=replace(timeline, middle=timeline.middle[steps], hours=timeline.hours[steps]),
        others={name: column[steps] for name, column in weather.others.items()},
        on_plane=None,
        **{name: getattr(weather, name)[steps] for name in series},
    )


def _year_of(day: str, key: str, timeline: Timeline) -> int:
    """For a day such as "06-01": the only one that has it, or else that of the middle row."""
    local = timeline.local
    year = local[len(local) // 2].year
    month, day_of_month = map(int, day.split("-"))
    on_that_day = local.year[(local.month == month) & (local.day == day_of_month)].unique()
    if len(on_that_day) == 1:
        return on_that_day[0]
    if len(on_that_day) > 1:
        warn(
            f'weather.{key} = "{day}" names no year, and the weather has that day in '
            f"{len(on_that_day)} years. {year} is taken. Write {key} = {year}-{day} to choose."
        )
    return year


def _moment(value: datetime.date | str, key: str, timeline: Timeline) -> pd.Timestamp:
    """The instant that `start` or `end` means. The timeline gives any year or zone left out."""
    text = str(value).strip()
    if _has_no_year(text):
        text = f"{_year_of(text, key, timeline)}-{text}"
    is_whole_day = len(text) <= len("2021-06-01")
    try:
        moment = datetime.datetime.fromisoformat(text)
        if key == "end" and is_whole_day:
            moment += datetime.timedelta(days=1)
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=timeline.zone)
        return pd.Timestamp(moment)
    except (ValueError, OverflowError):
        message = f'weather.{key} = {value!r} is no date. Write 2021-06-01 or "06-01".'
        raise InputError(message) from None
