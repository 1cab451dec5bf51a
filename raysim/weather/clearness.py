"""Clear and cloudy days and hours, drawn at random about a mean.

A clearness index is the light on the horizontal over that above the atmosphere.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import optimize, special

CLEAREST_MONTH = 0.85
_DARKEST_MONTH = 0.08
_DARKEST_DAY = 0.05  # as in Bendt et al. (1981)
# How well each day's chance part correlates with the day before's, and likewise each hour's.
# More gives longer spells of one weather.
_DAILY_PERSISTENCE = 0.3
_HOURLY_PERSISTENCE = 0.54
_MEMORY = 30  # terms of red noise; the next would be 1e-8 of the first, or less


def hourly_clearness(
    mean: NDArray, month_of_day: NDArray, air_mass: NDArray, rng: np.random.Generator
) -> NDArray:
    """[hour] clearness indices, drawn about `mean`, which is [day]. `air_mass` is [hour]."""
    # Every month gets the whole range of days, in an order with the weather's persistence.
    noise = pd.Series(_red_noise(len(month_of_day), _DAILY_PERSISTENCE, rng))
    months = noise.groupby(month_of_day)
    quantiles = ((months.rank() - 0.5) / months.transform("size")).to_numpy()
    days = [_daily_clearness(*pair) for pair in zip(mean, quantiles, strict=True)]
    daily = np.repeat(days, 24)

    # The trend with air mass and the scatter about it are Graham and Hollands's (1990).
    at_low_sun = daily - 1.167 * daily**3 * (1 - daily)
    extinction = 1.141 * (1 - daily) / daily
    trend = at_low_sun + 0.979 * (1 - daily) * np.exp(-extinction * air_mass)
    deviation = 0.16 * np.sin(np.pi * np.minimum(daily, 0.9) / 0.9)
    scatter = deviation * _red_noise(len(daily), _HOURLY_PERSISTENCE, rng)
    return np.maximum(trend + scatter, 0.2 * trend)  # no hour of daylight is black


def _red_noise(count: int, correlation: float, rng: np.random.Generator) -> NDArray:
    """Normal numbers of variance 1, each with this correlation to the one before."""
    weights = np.sqrt(1 - correlation**2) * correlation ** np.arange(_MEMORY)
    return np.convolve(rng.normal(size=count + _MEMORY - 1), weights, "valid")


def _daily_clearness(mean: float, quantile: float) -> float:
    """A quantile of the days' clearness index in a month of this mean (Bendt et al. 1981).

    Between the darkest day and the clearest, the density is exponential, at the rate that
    gives the mean.
    """
    mean = float(np.clip(mean, _DARKEST_MONTH, CLEAREST_MONTH))
    # The clearest day is Hollands and Huget's (1983). For very dull or very clear months their
    # fit comes too near the mean, so it has two floors.
    fitted = 0.6313 + 0.267 * mean - 11.9 * (mean - 0.75) ** 8
    clearest = max(fitted, min(3 * mean, 0.6), mean + 0.02)
    grid = np.linspace(_DARKEST_DAY, clearest, 200)

    def chances(rate: float) -> NDArray:
        return special.softmax(rate * grid)

    rate = optimize.brentq(lambda rate: chances(rate) @ grid - mean, -500, 500)
    return float(np.interp(quantile, np.cumsum(chances(rate)), grid))
