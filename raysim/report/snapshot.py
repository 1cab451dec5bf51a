"""A scene frozen at one moment, ready to be drawn."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, blame
from ..geometry.poses import poses_at_steps
from ..geometry.receivers import world_points
from ..model.building import build_model
from ..model.survey import Survey
from ..scene.schema import Scene, source_of
from ..sky.patches import direction
from ..weather.loading import load_weather
from ..weather.record import Timeline, Weather
from ..weather.sun import solar_position
from .render import Camera


@dataclass(frozen=True, eq=False)
class Snapshot:
    survey: Survey
    camera: Camera
    caption: str
    bounds: NDArray  # [low or high, xyz] of what is worth showing
    sensors: NDArray  # [sensor, xyz]
    normals: NDArray


def _moment(time: str | datetime.datetime | None, weather: Weather) -> pd.Timestamp:
    timeline = weather.timeline
    if time is None:  # a morning sun about 35° high, which casts shadows that can be read
        misfit = (
            np.abs(weather.zenith - 55)
            + 30 * (weather.azimuth % 360 > 180)
            + np.abs(timeline.local.day_of_year - 80) / 10
        )
        return timeline.local[int(np.argmin(misfit))]
    try:
        moment = pd.Timestamp(
            time if isinstance(time, datetime.datetime) else datetime.datetime.fromisoformat(time)
        )
        return (
            moment.tz_convert(timeline.zone)
            if moment.tzinfo
            else moment.tz_localize(timeline.zone, ambiguous=True)
        )
    except (ValueError, OverflowError):
        raise InputError(
            f'time: {time!r} is no local time. Write it like "2021-12-21 09:00".', ""
        ) from None


def snapshot(scene: Scene, time: str | datetime.datetime | None) -> Snapshot:
    with blame(source_of(scene)):
        weather = load_weather(scene)
        model = build_model(scene, weather)
        survey = model.survey
        moment, world = _moment(time, weather), survey.world
        middle = np.array([moment.tz_convert(None).to_datetime64()], "M8[ns]")
        zenith, azimuth = solar_position(middle, weather.place)
        logged = {
            k: v[weather.timeline.middle == middle]
            for k, v in weather.others.items()
            if k == "tracker_angle" and middle in weather.timeline.middle
        }
        then = Weather(  # type: ignore[misc]
            "",
            weather.place,
            Timeline(middle, np.ones(1), "instant", weather.timeline.zone),
            zenith,
            azimuth,
            *np.zeros((3, 1)),
            others=logged,
        )
        pose = poses_at_steps(world, then)[0]
        camera = Camera(model.scenery, pose, direction(zenith, azimuth)[0])
    points, normals = world_points(world, survey.sensors.receivers, pose)
    solid = [
        m >= 0 and not (world.arrays and world.meshes[m].palette[0].is_ground)
        for m in world.frame_meshes
    ]
    shown = [world.frame_bounds(pose[None])[solid].reshape(-1, 3)]
    shown += [survey.tiles.receivers.corners + world.centre] if survey.tiles else []
    everything = np.vstack(shown) if len(shown[0]) else np.vstack([points, world.centre])
    bounds = np.array([everything.min(axis=0), everything.max(axis=0)])
    sun = (
        f"sun {90 - zenith[0]:.0f}° high at azimuth {azimuth[0]:.0f}°"
        if zenith[0] < 90
        else "sun below the horizon"
    )
    return Snapshot(survey, camera, f"{moment:%Y-%m-%d %H:%M}, {sun}", bounds, points, normals)
