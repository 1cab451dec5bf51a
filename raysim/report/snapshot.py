"""A scene frozen at one moment, ready to be drawn."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import blame
from ..geometry.poses import following_poses, poses_within_steps
from ..geometry.receivers import world_points
from ..geometry.world import World
from ..model.building import Model, build_model
from ..model.survey import Survey
from ..scene.schema import Scene, source_of
from ..sky.patches import direction
from ..weather.loading import load_weather
from ..weather.record import Weather
from ..weather.sun import SunPosition, solar_position
from ..weather.zones import local_moment
from .render import Camera

# By default the sun is that of a morning near the March equinox, whose shadows are easy to read.
_WANTED_ZENITH = 55  # degrees
_WANTED_DAY = 80  # of the year
# A step is judged by its degrees from that zenith. These put its other faults in degrees too.
_AFTERNOON_PENALTY = 30
_DAYS_PER_DEGREE = 10


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Points are in the scene's coordinates, in metres."""

    survey: Survey
    camera: Camera
    caption: str
    bounds: NDArray  # [low or high, xyz] of what is worth showing
    sensors: NDArray  # [sensor, xyz]
    normals: NDArray  # [sensor, xyz]

    @property
    def world(self) -> World:
        return self.survey.world


def _default_moment(weather: Weather) -> pd.Timestamp:
    local = weather.timeline.local
    is_afternoon = weather.azimuth % 360 > 180
    misfit = np.abs(weather.zenith - _WANTED_ZENITH)
    misfit = misfit + np.where(is_afternoon, _AFTERNOON_PENALTY, 0)
    misfit = misfit + np.abs(local.day_of_year - _WANTED_DAY) / _DAYS_PER_DEGREE
    return local[int(np.argmin(misfit))]


def _pose_at(instant: NDArray, sun: SunPosition, model: Model) -> NDArray:
    """Within a step of the weather, the trackers are stowed or logged as they are in it."""
    world = model.survey.world
    starts, ends = model.weather.timeline.bounds.T
    steps = np.flatnonzero((starts <= instant) & (instant <= ends))[:1]
    if not len(steps):
        return following_poses(world, sun)[0]
    return poses_within_steps(world, model.weather, model.poses, steps, sun)[0]


def _is_worth_showing(world: World, mesh_index: int) -> bool:
    if mesh_index < 0:
        return False
    is_terrain = world.meshes[mesh_index].palette[0].is_ground
    return not (is_terrain and world.arrays)  # terrain would dwarf the arrays on it


def _bounds(survey: Survey, pose: NDArray, sensors: NDArray) -> NDArray:
    """[low or high, xyz] about the solids and the map or, with no solids, about the sensors."""
    world = survey.world
    shown_frames = [_is_worth_showing(world, index) for index in world.frame_meshes]
    points = world.frame_bounds(pose[None])[shown_frames].reshape(-1, 3)
    if len(points) == 0:
        points = np.vstack([sensors, world.centre])
    elif survey.tiles:
        points = np.vstack([points, survey.tiles.receivers.corners + world.centre])
    return np.array([points.min(axis=0), points.max(axis=0)])


def _caption(moment: pd.Timestamp, zenith: float, azimuth: float) -> str:
    if zenith < 90:
        sun = f"sun {90 - zenith:.0f}° high at azimuth {azimuth:.0f}°"
    else:
        sun = "sun below the horizon"
    return f"{moment:%Y-%m-%d %H:%M}, {sun}"


def snapshot(scene: Scene, time: str | datetime.datetime | None) -> Snapshot:
    """The scene with its sun and its trackers as at a local time, or on a morning of its own."""
    with blame(source_of(scene)):
        weather = load_weather(scene)
        model = build_model(scene, weather)
        survey = model.survey
        if time is None:
            moment = _default_moment(weather)
        else:
            moment = local_moment(time, weather.timeline.zone, "time")
        instant = np.array([moment.tz_convert(None).to_datetime64()], "M8[ns]")
        position = solar_position(instant, weather.place)
        pose = _pose_at(instant, position, model)
        (sun,) = direction(*position)
        camera = Camera(model.scenery, pose, sun)
    sensors, normals = world_points(survey.world, survey.sensors.receivers, pose)
    return Snapshot(
        survey=survey,
        camera=camera,
        caption=_caption(moment, position.zenith[0], position.azimuth[0]),
        bounds=_bounds(survey, pose, sensors),
        sensors=sensors,
        normals=normals,
    )
