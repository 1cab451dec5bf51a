"""The yearly change of measured over modelled energy, by the year-on-year median.

The method is that of Jordan, Deline, Kurtz, Kimball and Anderson (2018): each day is held against
the same day a year later, which takes out the seasons, and the median takes out the bad days.
"""

import numpy as np
import pandas as pd
import xarray as xr

from .one_scene import variable

CONFIDENCES = (0.68, 0.95)
_YEAR = pd.Timedelta(days=365)
_SHORTEST = 2 * _YEAR - pd.Timedelta(days=14)  # which allows for outages at either end
_FEWEST_PAIRS = 100
_DULL = 0.2  # of the usual day's energy. A duller one's ratio is mostly noise
_RESAMPLES = 2000


def _daily_ratios(measured: pd.Series, modelled: pd.Series) -> pd.Series:
    days = measured.index.tz_localize(None).normalize()
    expected = modelled.groupby(days).sum()
    return (measured.groupby(days).sum() / expected)[expected > _DULL * expected.median()]


def _intervals(changes: pd.Series) -> np.ndarray:
    """[confidence, low or high], by a bootstrap of whole months, since days go in spells."""
    months = [each.to_numpy() for _, each in changes.groupby(changes.index.to_period("M"))]
    draws = np.random.default_rng(0).integers(len(months), size=(_RESAMPLES, len(months)))
    medians = [np.median(np.concatenate([months[month] for month in draw])) for draw in draws]
    return np.quantile(medians, 0.5 + np.outer(CONFIDENCES, [-0.5, 0.5]))


def trend_variables(measured: pd.Series, modelled: pd.Series) -> dict[str, xr.Variable]:
    """Each day's ratio and, with two years of them, their trend. Both have one index of times."""
    ratios = _daily_ratios(measured, modelled)
    variables = {
        "day": variable("day", ratios.index, "1", "local day"),
        "daily_ratio": variable("day", ratios, "1", "measured over scaled modelled energy"),
    }
    first_year = ratios[ratios.index < ratios.index[0] + _YEAR].median()
    changes = (ratios - ratios.shift(freq=_YEAR)).dropna() / first_year
    if ratios.index[-1] - ratios.index[0] < _SHORTEST or len(changes) < _FEWEST_PAIRS:
        return variables
    intervals = _intervals(changes)
    low, high = intervals[-1]
    return variables | {
        "confidence": variable("confidence", list(CONFIDENCES), "1", "of an interval"),
        "trend": variable((), changes.median(), "1/year", "share of the first year's power"),
        "trend_interval": variable(("confidence", "bound"), intervals, "1/year", "low and high"),
        "is_significant": variable((), low > 0 or high < 0, "1", "whether 95% leaves out 0"),
    }
