"""The scene's sensors as receivers."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..optics.responses import Instrument, instrument_of
from ..scene.outputs import Sensor
from ..scene.schema import Scene
from .receivers import (
    POINT,
    Receivers,
    chosen_table,
    concatenated,
    mounted_points,
    receivers_at,
    streams_of,
)
from .world import SCENE_FRAME, World

DEFAULT_OFFSET = 0.001  # metres off the table


@dataclass(frozen=True, eq=False)
class Sensors:
    """Every field has one entry for each point. One [[sensors]] table can give several."""

    names: list[str]
    keys: list[str]  # of the table that gave it, such as "sensors.0"
    instruments: list[Instrument]
    receivers: Receivers


def _names(sensor: Sensor) -> list[str]:
    if sensor.type == "albedometer":
        return [f"{sensor.name}.up", f"{sensor.name}.down"]
    if isinstance(sensor.across, list):
        return [f"{sensor.name}.{number + 1}" for number in range(len(sensor.across))]
    return [sensor.name]


def _points(scene: Scene, world: World, sensor: Sensor, key: str) -> Receivers:
    streams = np.array([streams_of(name, 0) for name in _names(sensor)])
    if sensor.position is None:
        index, row, column = chosen_table(scene, world, sensor, key)
        return mounted_points(
            world.arrays[index],
            row=np.array([row]),
            column=np.array([column]),
            along=np.atleast_1d(0.5 if sensor.along is None else sensor.along),
            across=np.atleast_1d(0.5 if sensor.across is None else sensor.across),
            side=str(sensor.side),
            offset=DEFAULT_OFFSET if sensor.offset is None else sensor.offset,
            streams=streams,
        )
    normal = np.array(sensor.normal or [0.0, 0.0, 1.0])
    normal = normal / np.linalg.norm(normal)
    axes = np.zeros((len(streams), 3, 3))  # a point needs no u or v
    axes[:, 2] = [normal, -normal] if sensor.type == "albedometer" else [normal]
    corners = np.tile(sensor.position - world.centre, (len(streams), 1))
    return receivers_at(SCENE_FRAME, corners, axes, POINT, streams)


def sensors_of(scene: Scene, world: World) -> Sensors:
    """All the scene's sensors, in its order. Their receivers have no angular response yet."""
    key_by_name: dict[str, str] = {}
    instruments: list[Instrument] = []
    groups = [receivers_at(SCENE_FRAME, np.zeros((0, 3)), np.eye(3), POINT, np.zeros(0, int))]
    for index, sensor in enumerate(scene.sensors):
        key = f"sensors.{index}"
        groups.append(_points(scene, world, sensor, key))
        names = _names(sensor)
        for name in names:
            if name in key_by_name:
                raise InputError(
                    f"{key}.name: {key_by_name[name]} is called {name!r} too. Give each its own "
                    "name."
                )
            key_by_name[name] = key
        instruments += [instrument_of(scene, sensor, key)] * len(names)
    return Sensors(
        names=list(key_by_name),
        keys=list(key_by_name.values()),
        instruments=instruments,
        receivers=concatenated(groups),
    )
