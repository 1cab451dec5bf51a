"""How many days the weather stands for, by the calendar and not by its rows.

A day whose night has no rows is still a whole day. One that lacks part of its daylight counts for
the part that it has, so that a gap does not pass for darkness.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arithmetic import ratio
from .record import HOUR, Weather
from .sun import rough_cos_zenith, rough_hour_angle

_DAY = 24 * HOUR
# Loggers leave out dawn and dusk, which hold little light. A day is whole if its rows, and the
# short gaps between them, span this much of its daylight.
_WHOLE_DAY = 0.9
_LONGEST_GAP = 4  # hours: a longer one is a night, or else costs more than that anyway
_MONTH_LENGTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_LEAST_OF_A_MONTH = 0.5  # that can stand for all of it in a mean year


class _DayParts(NamedTuple):
    """The rows, and then the days on which the sun never rises."""

    local: pd.DatetimeIndex
    days: NDArray  # that each stands for
    span: int  # days from the first row to the last


def _daylight(weather: Weather, middles: NDArray) -> NDArray:
    """[day]: the integral over it, in hours, of the cosine of the sun's zenith angle."""
    declination = rough_hour_angle(middles, weather.place).declination
    latitude = np.radians(weather.place.latitude)
    steady = np.sin(latitude) * np.sin(declination)
    swing = np.cos(latitude) * np.cos(declination)
    at_sunset = np.arccos(np.clip(-steady / swing, -1, 1))
    return 24 / np.pi * (steady * at_sunset + swing * np.sin(at_sunset))


def _lost_daylight(weather: Weather) -> NDArray:
    """[step]: as `_daylight`, for a missing row, and for a gap by day that follows the row."""
    timeline = weather.timeline
    heights = np.maximum(np.cos(np.radians(weather.zenith)), 0)
    lost = np.where(weather.missing, timeline.hours * heights, 0)
    starts, ends = timeline.bounds.T
    gaps = (starts[1:] - ends[:-1]) / HOUR
    rows = np.flatnonzero((gaps > timeline.hours.min() / 2) & (gaps < _LONGEST_GAP))
    sun = rough_hour_angle(ends[rows] + (starts[rows + 1] - ends[rows]) / 2, weather.place)
    lost[rows] += gaps[rows] * np.maximum(rough_cos_zenith(*sun, weather.place.latitude), 0)
    return lost


def _day_parts(weather: Weather) -> _DayParts:
    # Days are counted from the first row's start, so that whole days stay whole in any time zone.
    timeline = weather.timeline
    start = timeline.bounds[0, 0]
    day_of_step = (timeline.middle - start) // _DAY
    middles = start + _DAY // 2 + _DAY * np.arange(day_of_step[-1] + 1)
    possible = _daylight(weather, middles)

    hours = np.where(weather.missing, 0, timeline.hours)
    daylight = hours * np.maximum(np.cos(np.radians(weather.zenith)), 0)
    covered = np.bincount(day_of_step, daylight)
    dawn_to_dusk = covered + np.bincount(day_of_step, _lost_daylight(weather))
    has_all_hours = np.bincount(day_of_step, timeline.hours) >= 24 - timeline.hours.min() / 2
    is_whole = (dawn_to_dusk >= _WHOLE_DAY * possible) | has_all_hours
    whole = np.where(is_whole, dawn_to_dusk, possible)
    shares = np.where(whole > 0, ratio(covered, whole), 1)

    is_dark = (covered == 0) & (shares > 0)
    times = np.concatenate([timeline.middle, middles[is_dark]])
    return _DayParts(
        local=pd.DatetimeIndex(times, tz="UTC").tz_convert(timeline.zone),
        days=np.r_[daylight * ratio(shares, covered)[day_of_step], shares[is_dark]],
        span=len(middles),
    )


def days_by_month(weather: Weather) -> NDArray:
    """[month]: the days for which there is weather, in all years; NaN for irregular instants."""
    if not weather.timeline.has_totals:
        return np.full(len(_MONTH_LENGTHS), np.nan)
    parts = _day_parts(weather)
    return np.bincount(parts.local.month - 1, parts.days, len(_MONTH_LENGTHS)).round(6)


def mean_year_weights(weather: Weather) -> NDArray | None:
    """[month]: the factor that takes its total to that of a mean year.

    Each month counts once, however often the weather has it. It is None if the weather spans less
    than a year, or lacks most of a month in every year.
    """
    if not weather.timeline.has_totals:
        return None
    parts = _day_parts(weather)
    # Without the leap days, a February's weight is that of its year.
    is_leap_day = (parts.local.month == 2) & (parts.local.day == 29)
    days = np.bincount(parts.local.month - 1, parts.days * ~is_leap_day, len(_MONTH_LENGTHS))
    times_covered = days / _MONTH_LENGTHS
    if parts.span < _MONTH_LENGTHS.sum() or times_covered.min() < _LEAST_OF_A_MONTH:
        return None
    return 1 / times_covered
