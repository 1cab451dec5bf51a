"""The rows of the weather between the scene's `start` and `end`."""

import datetime
import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, warn
from .record import Timeline, Weather


def rows_between(
    timeline: Timeline, start: datetime.date | str | None, end: datetime.date | str | None
) -> NDArray:
    """Whether each row has its middle in the period. An `end` that is a day includes that day."""
    keep = np.ones(len(timeline.middle), bool)
    if start is not None:
        keep &= timeline.utc >= _moment(start, "start", timeline)
    if end is not None:
        keep &= timeline.utc < _moment(end, "end", timeline)
    if not keep.any():
        span = f"{timeline.local[0]:%Y-%m-%d} to {timeline.local[-1]:%Y-%m-%d}"
        raise InputError(
            f"weather.start and end leave no rows. The weather runs from {span}; "
            "choose days within that."
        )
    return keep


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
    if re.fullmatch(r"\d\d-\d\d", text):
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
