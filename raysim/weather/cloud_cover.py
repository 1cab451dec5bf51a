"""GHI from cloud cover alone, as a weather service forecasts it (Sansa and Bellaaj 2022)."""

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, warn

# Each unit's value for a sky that is all cloud.
OVERCAST = {"oktas": 8.0, "tenths": 10.0, "%": 100.0, "fraction": 1.0}
_OBSCURED = 9  # the code, among oktas, for a sky that fog or snow hides
_MISSING = 99  # in any unit but percent
_FEWEST_HIGH_VALUES = 3


def clear_sky_share(oktas: NDArray) -> NDArray:
    """GHI over that of a clear sky, by equation 14, which is Kasten and Czeplak's (1980)."""
    return 1 - 0.75 * (oktas / OVERCAST["oktas"]) ** 3.4


def _only_unit(cover: NDArray) -> str:
    """Percent is the only one that shows: low values suit them all, and one high one is a code."""
    if len(np.unique(cover[cover > OVERCAST["tenths"]])) < _FEWEST_HIGH_VALUES:
        raise InputError(
            "the values of cloud_cover leave its unit open. Set units.cloud_cover to one of "
            f"{', '.join(OVERCAST)}."
        )
    return "%"


def in_oktas(cover: NDArray, unit: str, source: str) -> NDArray:
    """From values in that unit or, if it is none of ours, in percent."""
    cover = np.where((cover >= 0) & (cover <= OVERCAST["%"]), cover, np.nan)
    unit = unit if unit in OVERCAST else _only_unit(cover)
    if unit == "oktas":
        cover = np.where(cover == _OBSCURED, OVERCAST[unit], cover)
    is_over = cover > OVERCAST[unit]
    if (cover[is_over] != _MISSING).any():
        raise InputError(
            f"cloud_cover reaches {np.nanmax(cover):g}, too much for {unit}. Correct its values, "
            "or its unit."
        )
    cover = np.where(is_over, np.nan, cover)
    warn(
        f"{source}: it has no irradiance, so GHI is estimated from its cloud_cover, taken in "
        f"{unit}. An hour's light may be far off, which the stated errors leave out."
    )
    return cover / OVERCAST[unit] * OVERCAST["oktas"]
