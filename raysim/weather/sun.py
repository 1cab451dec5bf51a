"""Where the sun is."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pvlib import solarposition

from .record import HOUR, Place, Timeline

_CHUNK = 100_000  # SPA's series make large temporaries
_DEGREES_PER_HOUR = 15.1  # the fastest that the sun's elevation can change
_SUBDIVISIONS = 6


def solar_position(times: NDArray, place: Place) -> tuple[NDArray, NDArray]:
    """Apparent zenith and azimuth in degrees, by pvlib's SPA, for datetime64 in UTC."""
    parts = [
        solarposition.get_solarposition(
            pd.DatetimeIndex(times[start : start + _CHUNK], tz="UTC"),
            place.latitude,
            place.longitude,
            place.altitude,
        )[["apparent_zenith", "azimuth"]].to_numpy()
        for start in range(0, len(times), _CHUNK)
    ]
    zenith, azimuth = np.concatenate([np.zeros((0, 2)), *parts]).T
    return zenith.copy(), azimuth.copy()


def rough_hour_angle(times: NDArray, place: Place) -> tuple[NDArray, NDArray]:
    """Hour angle and declination in radians, good to a quarter of a degree and far cheaper."""
    day = (times - times.astype("M8[Y]")) / (24 * HOUR) + 1
    hours = (times - times.astype("M8[D]")) / HOUR
    minutes_fast = solarposition.equation_of_time_spencer71(day)
    angle = np.radians(15 * (hours - 12) + place.longitude + minutes_fast / 4)
    return angle, solarposition.declination_spencer71(day)


def rough_cos_zenith(hour_angle: NDArray, declination: NDArray, latitude: float) -> NDArray:
    sine, cosine = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
    return sine * np.sin(declination) + cosine * np.cos(declination) * np.cos(hour_angle)


def sun_in_intervals(timeline: Timeline, place: Place) -> tuple[NDArray, NDArray]:
    """The sun at the middle of the sunlit part of each interval, or at each instant."""
    zenith, azimuth = solar_position(timeline.middle, place)
    if timeline.label == "instant":
        return zenith, azimuth
    rows = np.flatnonzero(np.abs(zenith - 90) < _DEGREES_PER_HOUR * timeline.hours / 2 + 1)
    length = (timeline.hours[rows] * 3.6e12).astype("m8[ns]")
    marks = np.linspace(-0.5, 0.5, _SUBDIVISIONS + 1)
    # The rough sun gives the shape of the elevation within an interval, and SPA pins it down.
    times = timeline.middle[rows, None] + length[:, None] * marks
    rough = np.degrees(np.arcsin(rough_cos_zenith(*rough_hour_angle(times, place), place.latitude)))
    exact = solarposition.get_solarposition(
        timeline.utc[rows], place.latitude, place.longitude, place.altitude
    )["elevation"].to_numpy()
    height = rough + (exact - rough[:, _SUBDIVISIONS // 2])[:, None] + _horizon_refraction(place)

    early, late = height[:, :-1], height[:, 1:]
    crossing = np.clip(early / np.where(early == late, 1e-12, early - late), 0, 1)
    begins, ends = np.where(early > 0, 0, crossing), np.where(late > 0, 1, crossing)
    lit = np.where((early > 0) | (late > 0), ends - begins, 0)
    centres = marks[:-1] + (begins + ends) / 2 / _SUBDIVISIONS
    partly = (lit.sum(axis=1) > 0) & (lit.min(axis=1) < 1)
    centre = (lit * centres).sum(axis=1)[partly] / lit.sum(axis=1)[partly]
    rows = rows[partly]
    zenith[rows], azimuth[rows] = solar_position(
        timeline.middle[rows] + length[partly] * centre, place
    )
    return zenith, azimuth


def _horizon_refraction(place: Place) -> float:
    """Degrees by which the air lifts a sun that appears on the horizon."""
    return 0.57 * float(np.exp(-place.altitude / 8400))
