"""Where the sun is."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pvlib import atmosphere, solarposition, spa

from .record import HOUR, Place, Timeline

_CHUNK = 100_000  # SPA's series make large temporaries
_DEGREES_PER_HOUR = 15.1  # the fastest that the sun's elevation can change
_SUBDIVISIONS = 6


def _by_spa(times: NDArray, place: Place) -> NDArray:
    """[apparent zenith, azimuth or true elevation, time] in degrees."""
    parts = [
        solarposition.get_solarposition(
            pd.DatetimeIndex(times[start : start + _CHUNK], tz="UTC"),
            place.latitude,
            place.longitude,
            place.altitude,
        )[["apparent_zenith", "azimuth", "elevation"]].to_numpy()
        for start in range(0, len(times), _CHUNK)
    ]
    return np.concatenate([np.zeros((0, 3)), *parts]).T.copy()


def _between_hours(times: NDArray, hours: NDArray, place: Place) -> NDArray:
    """SPA on the hour and the Earth's turn in between: within 0.0001° of SPA, at a tenth of the
    cost."""
    _, azimuth, elevation = np.radians(_by_spa(hours, place))
    sine, cosine = np.sin(np.radians(place.latitude)), np.cos(np.radians(place.latitude))
    east, north, up = (
        np.cos(elevation) * np.sin(azimuth),
        np.cos(elevation) * np.cos(azimuth),
        np.sin(elevation),
    )
    known, wanted = (hours - hours[0]) / HOUR, (times - hours[0]) / HOUR
    # Seen from a frame that turns with the sky, the sun hardly moves in an hour.
    around = (cosine * up - sine * north - 1j * east) * np.exp(-1j * np.pi / 12 * known)
    around = np.interp(wanted, known, around) * np.exp(1j * np.pi / 12 * wanted)
    polar = np.interp(wanted, known, cosine * north + sine * up)
    east, north = -around.imag, cosine * polar - sine * around.real
    elevation = np.degrees(np.arctan2(sine * polar + cosine * around.real, np.hypot(east, north)))
    millibars = atmosphere.alt2pres(place.altitude) / 100
    lift = spa.atmospheric_refraction_correction(
        millibars, 12.0, elevation, 0.5667
    )  # SPA's defaults
    return np.array([90 - elevation - lift, np.degrees(np.arctan2(east, north)) % 360, elevation])


def _positions(times: NDArray, place: Place) -> NDArray:
    hours = pd.unique(times.astype("M8[h]").astype(np.int64))
    if len(times) <= 4 * len(hours):
        return _by_spa(times, place)
    return _between_hours(
        times, np.union1d(hours, hours + 1).astype("M8[h]").astype("M8[ns]"), place
    )


def solar_position(times: NDArray, place: Place) -> tuple[NDArray, NDArray]:
    """Apparent zenith and azimuth in degrees, by pvlib's SPA, for datetime64 in UTC."""
    zenith, azimuth, _ = _positions(times, place)
    return zenith, azimuth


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
    zenith, azimuth, elevation = _positions(timeline.middle, place)
    if timeline.label == "instant":
        return zenith, azimuth
    rows = np.flatnonzero(np.abs(zenith - 90) < _DEGREES_PER_HOUR * timeline.hours / 2 + 1)
    length = (timeline.hours[rows] * 3.6e12).astype("m8[ns]")
    marks = np.linspace(-0.5, 0.5, _SUBDIVISIONS + 1)
    # The rough sun gives the shape of the elevation within an interval, and SPA pins it down.
    times = timeline.middle[rows, None] + length[:, None] * marks
    rough = np.degrees(np.arcsin(rough_cos_zenith(*rough_hour_angle(times, place), place.latitude)))

    height = (
        rough
        + (elevation[rows] - rough[:, _SUBDIVISIONS // 2])[:, None]
        + _horizon_refraction(place)
    )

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
