"""The albedo at each step, by the weather or by a law, and the days on which snow lies."""

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio
from ..errors import InputError, warn
from ..scene.surroundings import AlbedoLaw, Snow
from .record import HOUR, Weather

# Snow lies from this depth or, where the weather has none, above this albedo.
SNOW_DEPTH = 1.0  # cm
SNOW_ALBEDO = 0.5  # between that of most bare ground and that of snow
_LOWEST_SUN = 85.0  # degrees of zenith. Nkemdirim's law would grow without end


def diffuse_share(weather: Weather) -> NDArray:
    """[step]: of GHI; 1 in the dark."""
    ghi = np.nan_to_num(weather.ghi)
    return np.where(ghi > 0, np.minimum(ratio(np.nan_to_num(weather.dhi), ghi), 1), 1)


def albedo_by_law(law: AlbedoLaw, weather: Weather) -> NDArray:
    """[step], by Aghaei et al. (2022), section 2.3."""
    if law.model == "nkemdirim":
        assert law.a0 is not None and law.b is not None
        return np.minimum(law.a0 * np.exp(law.b * np.minimum(weather.zenith, _LOWEST_SUN)), 1)
    assert law.beam is not None and law.diffuse is not None
    return law.beam + (law.diffuse - law.beam) * diffuse_share(weather)


def measured_albedo(weather: Weather, key: str) -> NDArray:
    """The albedo at every step. Gaps take the straight line in time between valid values.

    `key` is the scene's key that asks for it, for messages.
    """
    albedo = weather.others.get("albedo", np.full(len(weather.dni), np.nan))
    valid = np.isfinite(albedo)
    if not valid.any():
        raise InputError(
            f'{key} = "weather", but the weather has no valid albedo (0, codes such as 999 and '
            "values over 1 count as missing). Give a number or a material instead."
        )
    gaps = ~valid & (weather.ghi > 0)
    if gaps.any():
        warn(
            f"The weather's albedo is missing in {gaps.sum():,} daylight rows. Gaps are filled by "
            "a straight line in time between valid values, and by the nearest one at either end."
        )
    hours = (weather.timeline.middle - weather.timeline.middle[0]) / HOUR
    return np.interp(hours, hours[valid], albedo[valid])


def snowy_steps(weather: Weather, snow: Snow) -> NDArray:
    """Whether snow lies at each step, by the scene's dates or by the weather."""
    local = weather.timeline.local
    day = (local.month * 100 + local.day).to_numpy()  # 15 February is 215, so days sort in order
    snowy = np.zeros(len(day), bool)
    for first_text, last_text in snow.dates:
        first = int(first_text.replace("-", ""))
        last = int(last_text.replace("-", ""))
        if first <= last:
            snowy |= (day >= first) & (day <= last)
        else:  # over the new year
            snowy |= (day >= first) | (day <= last)
    if snow.from_weather:
        snowy |= _snow_in_weather(weather)
    return snowy


def _snow_in_weather(weather: Weather) -> NDArray:
    if "snow_depth" in weather.others:
        return weather.others["snow_depth"] >= SNOW_DEPTH
    if "albedo" in weather.others:
        return measured_albedo(weather, "ground.snow") > SNOW_ALBEDO
    raise InputError(
        "ground.snow.from_weather: the weather has no snow_depth and no albedo. Give dates."
    )
