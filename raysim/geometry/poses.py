"""The angles of the trackers: at each step of the weather, and at the ends of their travel."""

import numpy as np
from numpy.typing import NDArray
from pvlib import tracking

from ..errors import InputError, warn
from ..weather.record import Weather
from .layout import PlacedArray
from .world import World

TILT, TURN = 0, 1


def _axis_slopes(array: PlacedArray) -> tuple[float, float]:
    """pvlib's axis_tilt and cross_axis_tilt for the plane that best fits the array's axes."""
    tracker = array.spec.tracker
    assert tracker is not None
    along, across = array.axes[..., 0, :].mean(axis=(0, 1)), array.axes[..., 1, :].mean(axis=(0, 1))
    axis_tilt = -np.degrees(np.arcsin(along[2] / np.linalg.norm(along)))
    if tracker.cross_axis_tilt is not None:
        return axis_tilt, tracker.cross_axis_tilt
    hubs = array.origins.mean(axis=1) - array.origins.mean(axis=(0, 1))
    sideways, upwards = hubs @ across, hubs @ np.cross(along, across)
    # Row numbers rise against the direction in which a positive angle turns the table.
    return axis_tilt, np.degrees(np.arctan2(sideways @ upwards, sideways @ sideways + 1e-9))


def _single_axis(array: PlacedArray, weather: Weather) -> NDArray:
    tracker = array.spec.tracker
    assert tracker is not None
    logged = weather.others.get("tracker_angle", np.full(len(weather.zenith), np.nan))
    backtrack = tracker.backtrack and array.rows > 1
    if backtrack and array.pitch is None:
        raise InputError(
            f"{array.key}: backtracking needs gcr or pitch. Give one, or backtrack = false."
        )
    axis_tilt, cross_axis_tilt = _axis_slopes(array)
    angles = tracking.singleaxis(
        weather.zenith,
        weather.azimuth,
        axis_tilt=axis_tilt,
        axis_azimuth=tracker.axis_azimuth,
        max_angle=tracker.max_angle,
        backtrack=backtrack,
        gcr=array.shape.span / (array.pitch or np.inf),
        cross_axis_tilt=cross_axis_tilt,
    )["tracker_theta"]
    gaps = np.isnan(logged) & (weather.ghi > 0) & (weather.zenith < 90)
    if "tracker_angle" in weather.others and gaps.any():
        warn(
            f"tracker_angle is missing in {gaps.sum():,} daylight rows; the ideal angle stands in."
        )
    return np.where(np.isnan(logged), np.nan_to_num(angles), logged)


def poses_at_steps(world: World, weather: Weather) -> NDArray:
    """[step, tracker, tilt or turn] in degrees. With the sun down, tables lie flat."""
    poses = np.zeros((len(weather.zenith), len(world.trackers), 2))
    for index, array in enumerate(world.trackers):
        assert array.spec.tracker is not None
        if array.two_axis:
            up = weather.zenith < 90
            poses[:, index, TILT] = np.minimum(weather.zenith, array.spec.tracker.max_angle) * up
            poses[:, index, TURN] = (
                (array.spec.tracker.axis_azimuth - weather.azimuth + 180) % 360 - 180
            ) * up
        else:
            poses[:, index, TILT] = _single_axis(array, weather)
    return poses


def pose_sweep(world: World, weather: Weather | None, spacing: float) -> NDArray:
    """Poses about `spacing` degrees apart, through all that the trackers can reach."""
    if not world.trackers:
        return np.zeros((1, 0, 2))
    two_axis = any(array.two_axis for array in world.trackers)
    travel, turns = np.meshgrid(
        np.linspace(0, 1, 2 * int(60 / spacing) + 1),
        np.arange(0, 360 if two_axis else 1, 2 * spacing),
    )
    poses = np.zeros((travel.size, len(world.trackers), 2))
    logged = weather.others.get("tracker_angle") if weather else None
    for index, array in enumerate(world.trackers):
        assert array.spec.tracker is not None
        limit = array.spec.tracker.max_angle
        low, high = (0 if array.two_axis else -limit), limit
        if logged is not None and weather is not None and not array.two_axis:
            ideal = limit * (np.isnan(logged) & (weather.zenith < 90)).any()
            low, high = min(np.nanmin(logged), -ideal), max(np.nanmax(logged), ideal)
        poses[:, index, TILT] = low + (high - low) * travel.ravel()
        poses[:, index, TURN] = turns.ravel() * array.two_axis
    return poses
