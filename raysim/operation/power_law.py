"""Taylor's power law for the changes of a clear-sky index (André and Calif 2022)."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .steps import Grid

_HOURS = (7, 17)  # of standard time, between which the chapter looks
_WHOLE_DAY = 0.8  # of those hours: a day with less is left out
_LOW_SUN = 0.1  # of the day's clear-sky peak. Under it the index is mostly the model's error
_FEWEST_DAYS = 5
_LEAST_CORRELATION = 0.6


class PowerLaw(NamedTuple):
    """Equation 5: the spread of a day's |ΔK| is `constant` × its mean to the `exponent`."""

    exponent: float  # λ
    constant: float  # C0
    correlation: float  # Pearson's r, of the logarithms


class DailyChanges(NamedTuple):
    """Of the index over one lag."""

    variability: float  # equation 3: the standard deviation of ΔK on all days
    means: pd.Series  # of |ΔK|, by day
    spreads: pd.Series


def standard_times(grid: Grid, longitude: float) -> pd.DatetimeIndex:
    """In the zone that the longitude would have, since many files are in UTC."""
    return grid.times.tz_convert(None) + pd.Timedelta(hours=round(longitude / 15))


def clear_sky_index(values: NDArray, clear: NDArray, times: pd.DatetimeIndex) -> NDArray:
    """[step]: equations 1 and 8, and NaN while the clear sky itself gives little."""
    peaks = pd.Series(clear).groupby(times.normalize()).transform("max").to_numpy()
    return values / np.where(clear > _LOW_SUN * peaks, clear, np.nan)


def daily_changes(
    index: NDArray, clear: NDArray, times: pd.DatetimeIndex, lag: int
) -> DailyChanges:
    """Over that many steps. A change is never taken across a gap."""
    start, end = _HOURS
    is_in_hours = (times.hour >= start) & (times.hour < end)
    days = times.normalize()
    changes = pd.Series(changes_over(np.where(is_in_hours, index, np.nan), lag))

    # A step with no clear-sky value is a gap in the weather, and one with a low value is no loss.
    is_low = np.isfinite(clear) & np.isnan(clear_sky_index(clear, clear, times))
    covered = pd.Series(is_in_hours & (np.isfinite(index) | is_low)).groupby(days).sum()
    step = times[1] - times[0]
    is_whole = covered * step >= _WHOLE_DAY * pd.Timedelta(hours=end - start)
    sizes = changes.abs().groupby(days)
    return DailyChanges(changes.std(), sizes.mean().where(is_whole), sizes.std().where(is_whole))


def changes_over(values: NDArray, lag: int) -> NDArray:
    """[step]: from each to that `lag` steps later; NaN if any of those is."""
    series = pd.Series(values)
    is_unbroken = series.rolling(lag + 1).count() == lag + 1
    return series.diff(lag).where(is_unbroken).shift(-lag).to_numpy()


def power_law(changes: DailyChanges) -> PowerLaw:
    """A straight line through the days' logarithms. As in the chapter, a poor one gives no law."""
    has_both = (changes.means > 0) & (changes.spreads > 0)
    means = np.log(changes.means[has_both])
    spreads = np.log(changes.spreads[has_both])
    if len(means) < _FEWEST_DAYS or not np.ptp(means) or not np.ptp(spreads):
        return PowerLaw(np.nan, np.nan, np.nan)
    correlation = np.corrcoef(means, spreads)[0, 1]
    if correlation < _LEAST_CORRELATION:
        return PowerLaw(np.nan, np.nan, correlation)
    exponent, logarithm = np.polyfit(means, spreads, 1)
    return PowerLaw(exponent, np.exp(logarithm), correlation)
