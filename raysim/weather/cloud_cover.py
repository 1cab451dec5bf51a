"""GHI from cloud cover alone, as a weather service forecasts it (Sansa and Bellaaj 2022)."""

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, warn

# Each unit's value for a sky that is all cloud.
OVERCAST = {"oktas": 8.0, "tenths": 10.0, "%": 100.0, "fraction": 1.0}
_OBSCURED = 9  # the code, among oktas, for a sky that fog or snow hides


def clear_sky_share(oktas: NDArray) -> NDArray:
    """GHI over that of a clear sky, by equation 14, which is Kasten and Czeplak's (1980)."""
    return 1 - 0.75 * (oktas / OVERCAST["oktas"]) ** 3.4


def _likely_unit(cover: NDArray) -> str:
    most = np.nanmax(cover, initial=0)
    if most > OVERCAST["tenths"]:
        return "%"
    if most > OVERCAST["oktas"] or 0 < most <= OVERCAST["fraction"]:
        raise InputError(
            f"cloud_cover reaches {most:g}, which leaves its unit open. Set units.cloud_cover to "
            f"one of {', '.join(OVERCAST)}."
        )
    return "oktas"


def in_oktas(cover: NDArray, unit: str, source: str) -> NDArray:
    """From values in that unit or, if it is none of ours, in the one that their range shows."""
    cover = np.where((cover >= 0) & (cover <= OVERCAST["%"]), cover, np.nan)
    unit = unit if unit in OVERCAST else _likely_unit(cover)
    if unit == "oktas":
        cover = np.where(cover == _OBSCURED, OVERCAST[unit], cover)
    if (cover > OVERCAST[unit]).any():
        raise InputError(
            f"cloud_cover reaches {np.nanmax(cover):g}, too much for {unit}. Set units.cloud_cover."
        )
    warn(
        f"{source}: it has no irradiance, so GHI is estimated from its cloud_cover, taken in "
        f"{unit}. An hour's light may be far off, which the stated errors leave out."
    )
    return cover / OVERCAST[unit] * OVERCAST["oktas"]
