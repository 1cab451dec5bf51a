"""The sun's way through the sky within each step.

One sun an hour stands in nearly the same places day after day, and so paints false stripes of
shade. Here each step gets an *arc*: the turn of the sky during which its sun can be seen. The
irradiance is taken as steady meanwhile, since the weather does not say otherwise.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..weather.record import HOUR, Weather
from ..weather.sun import SunPosition
from .light import Light, under_skyline
from .radiance import sky_parts

_RADIANS_IN_AN_HOUR = np.pi / 12
_SKYLINE_MARKS = 32  # along an arc, at which the far horizon is looked for
_STRAY = np.radians(5)  # by which a real sun may miss the place to which the sky's turn takes it


def _turned(suns: NDArray, latitude: float, angles: NDArray) -> NDArray:
    """[sun, angle, xyz]: [sun, xyz] directions once the sky has turned west by so many radians.

    The angles are [sun, angle], or [angle] for all.
    """
    pole = np.array([0, np.cos(np.radians(latitude)), np.sin(np.radians(latitude))])
    polar = (suns @ pole)[:, None] * pole
    parts = np.stack([polar, suns - polar, np.cross(suns, pole)], axis=1)
    return np.stack([np.ones_like(angles), np.cos(angles), np.sin(angles)], axis=-1) @ parts


def position_of(suns: NDArray) -> SunPosition:
    """The angles of [sun, xyz] unit vectors."""
    east, north, up = suns.T
    zenith = np.degrees(np.arctan2(np.hypot(east, north), up))
    return SunPosition(zenith, np.degrees(np.arctan2(east, north)) % 360)


def _turn_to_horizon(suns: NDArray, latitude: float) -> NDArray:
    """[sun]: radians by which the sky can turn, either way, before it is under the horizon."""
    east, north, up = suns.T
    sine = np.sin(np.radians(latitude))
    cosine = np.cos(np.radians(latitude))
    towards_noon = cosine * up - sine * north
    hour_angle = np.abs(np.arctan2(east, towards_noon))
    # A sun's height is steady + swing × the cosine of its hour angle.
    steady = sine * (cosine * north + sine * up)
    swing = np.maximum(cosine * np.hypot(east, towards_noon), 1e-12)
    at_sunset = np.arccos(np.clip(-steady / swing, -1, 1))
    return np.where(steady >= swing, np.inf, np.maximum(at_sunset - hour_angle, 0))


def _follows_the_sky(weather: Weather, suns: NDArray) -> bool:
    """Whether each step's sun leads to the next one's. Angles that were made up have no way."""
    if not {"solar_zenith", "solar_azimuth"} & weather.others.keys():
        return True
    turns = np.diff(weather.timeline.middle) / HOUR * _RADIANS_IN_AN_HOUR
    expected = _turned(suns[:-1], weather.place.latitude, turns[:, None])[:, 0]
    agrees = (expected * suns[1:]).sum(axis=1) > np.cos(_STRAY)
    by_day = (suns[:-1, 2] > 0) & (suns[1:, 2] > 0)
    return 2 * agrees[by_day].sum() > by_day.sum()


def suns_within(light: Light, steps: NDArray, shares: NDArray) -> NDArray:
    """[step, moment, xyz]: the sun at [step, moment] shares, from 0 to 1, of these steps' arcs."""
    assert light.arcs is not None
    angles = light.arcs[steps, None] * (shares - 0.5)
    return _turned(light.sun[steps], light.weather.place.latitude, angles)


def _behind_skyline(light: Light, skyline: NDArray) -> Light:
    """The light with its arcs cut down to where the sun clears the far horizon.

    That is treated as a sunrise is: the sun stands in the middle of what is left. Its light counts
    for the share of the time in which it is seen.
    """
    assert light.arcs is not None
    weather = light.weather
    reach = np.sin(np.minimum(np.arcsin(skyline.max()) + light.arcs / 2, np.pi / 2))
    steps = np.flatnonzero((light.arcs > 0) & (light.sun[:, 2] < reach))
    marks = (np.arange(_SKYLINE_MARKS) + 0.5) / _SKYLINE_MARKS
    on_the_way = position_of(suns_within(light, steps, marks).reshape(-1, 3))
    is_seen = ~under_skyline(skyline, *on_the_way).reshape(len(steps), _SKYLINE_MARKS)
    start = is_seen.argmax(axis=1) / _SKYLINE_MARKS
    end = 1 - is_seen[:, ::-1].argmax(axis=1) / _SKYLINE_MARKS

    dni = np.nan_to_num(weather.dni[steps])
    dhi = np.nan_to_num(weather.dhi[steps])
    unhidden = sky_parts(light.sky_model, dni, dhi, weather.zenith[steps], light.extra[steps])

    def changed(values: NDArray, at_steps: NDArray) -> NDArray:
        values = values.copy()
        values[steps] = at_steps
        return values

    circumsolar = changed(light.sky.circumsolar, unhidden.circumsolar * is_seen.mean(axis=1))
    return replace(
        light,
        sun=changed(light.sun, suns_within(light, steps, (start + end)[:, None] / 2)[:, 0]),
        arcs=changed(light.arcs, light.arcs[steps] * (end - start)),
        beam=changed(light.beam, dni * is_seen.mean(axis=1)),
        sky=light.sky._replace(circumsolar=circumsolar),
    )


def moving_light(light: Light, skyline: NDArray) -> Light:
    """The light with its arcs, unless its steps are instants. `skyline` is as in `light_of`."""
    weather = light.weather
    if weather.timeline.label == "instant" or not _follows_the_sky(weather, light.sun):
        return light
    # A step's sun is in the middle of its sunlit part, so the arc is the same on either side.
    to_horizon = _turn_to_horizon(light.sun, weather.place.latitude)
    arcs = np.minimum(weather.timeline.hours * _RADIANS_IN_AN_HOUR, 2 * to_horizon)
    light = replace(light, arcs=arcs)
    return _behind_skyline(light, skyline) if len(skyline) else light
