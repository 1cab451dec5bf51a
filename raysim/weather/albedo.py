"""The weather's albedo with its gaps filled, and the days on which snow lies."""

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, warn
from ..scene.surroundings import Snow
from .record import HOUR, Weather

SNOW_DEPTH = 1.0  # cm
SNOW_ALBEDO = 0.5


def measured_albedo(weather: Weather, key: str) -> NDArray:
    """The albedo at every step. Gaps take the straight line in time between valid values."""
    albedo = weather.others.get("albedo", np.full(len(weather.dni), np.nan))
    valid = np.isfinite(albedo)
    if not valid.any():
        raise InputError(
            f'{key} = "weather", but the weather has no valid albedo (0, codes such as 999 and '
            "values over 1 count as missing). Give a number or a material instead."
        )
    if (gaps := ~valid & (weather.ghi > 0)).any():
        warn(
            f"The weather's albedo is missing in {gaps.sum():,} daylight rows. Gaps are filled by "
            "a straight line in time between valid values, and by the nearest one at either end."
        )
    hours = (weather.timeline.middle - weather.timeline.middle[0]) / HOUR
    return np.interp(hours, hours[valid], albedo[valid])


def snowy_steps(weather: Weather, snow: Snow) -> NDArray:
    local = weather.timeline.local
    day = (local.month * 100 + local.day).to_numpy()
    snowy = np.zeros(len(day), bool)
    for period in snow.dates:
        first, last = (int(text.replace("-", "")) for text in period)
        after, before = day >= first, day <= last
        snowy |= after & before if first <= last else after | before
    if snow.from_weather:
        if "snow_depth" in weather.others:
            snowy |= weather.others["snow_depth"] >= SNOW_DEPTH
        elif "albedo" in weather.others:
            snowy |= measured_albedo(weather, "ground.snow") > SNOW_ALBEDO
        else:
            raise InputError(
                "ground.snow.from_weather: the weather has no snow_depth and no albedo. Give dates."
            )
    return snowy
