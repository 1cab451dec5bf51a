"""The points and rectangles whose irradiance is wanted: sensors, modules, cells and map tiles."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import limits
from ..errors import InputError
from ..optics.responses import Instrument, instrument_of
from ..scene.outputs import Sensor, TableChoice
from ..scene.schema import Scene, array_index
from .layout import PlacedArray
from .mesh import Comb, solid_comb
from .world import SCENE_FRAME, World

DEFAULT_OFFSET = 0.001
SIDES = ("front", "rear")


@dataclass(frozen=True, eq=False)
class Receivers:
    """Each is a comb along u times a comb along v, in its frame. A point has teeth of size 0."""

    frames: NDArray
    corners: NDArray  # [receiver, xyz]
    axes: NDArray  # [receiver, u or v or normal, xyz]
    combs: NDArray  # [receiver, u or v, count pitch size split]
    streams: NDArray  # fixes its random numbers, whatever else is traced beside it

    def __len__(self) -> int:
        return len(self.frames)

    def __getitem__(self, chosen: slice | NDArray) -> "Receivers":
        return Receivers(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def are_points(self) -> bool:
        return not self.combs[..., 2].any()


def concatenated(groups: Sequence[Receivers]) -> Receivers:
    return Receivers(
        *(np.concatenate([getattr(g, f.name) for g in groups]) for f in fields(Receivers))
    )


def _streams(label: str, numbers: ArrayLike) -> NDArray:
    return (zlib.crc32(label.encode()) + np.asarray(numbers, np.int64) * 2654435761) % 2**31


def _receivers(
    frames: ArrayLike, corners: NDArray, axes: ArrayLike, combs: Sequence[Comb], streams: NDArray
) -> Receivers:
    count = len(corners)
    return Receivers(
        np.broadcast_to(frames, count),
        corners,
        np.broadcast_to(np.asarray(axes, float), (count, 3, 3)),
        np.broadcast_to(np.asarray(combs, float), (count, 2, 4)),
        streams,
    )


def _side_axes(side: str) -> NDArray:
    return np.diag([1.0, 1.0, 1.0 if side == "front" else -1.0])


_POINT = (solid_comb(0.0), solid_comb(0.0))


def chosen_table(scene: Scene, world: World, choice: TableChoice, key: str) -> tuple[int, int, int]:
    """The array's index, and the row and column from 1, with the central ones by default."""
    index = array_index(scene, choice.array, key)
    array = world.arrays[index]
    for name, number, count in (
        ("row", choice.row, array.rows),
        ("column", choice.column, array.spec.columns),
    ):
        if number and number > count:
            raise InputError(
                f"{key}.{name} = {number}: there is no such table. Choose a {name} from "
                f"1 to {count}."
            )
    return (
        index,
        choice.row or (array.rows + 1) // 2,
        choice.column or (array.spec.columns + 1) // 2,
    )


def mounted_points(
    array: PlacedArray,
    row: NDArray,
    column: NDArray,
    along: NDArray,
    across: NDArray,
    side: str,
    offset: float,
    streams: NDArray,
) -> Receivers:
    frames, corners = array.locate(row, column, np.ones_like(row))
    shape = array.shape
    depth = shape.module.thickness + offset if side == "front" else -offset
    shifts = np.stack(
        np.broadcast_arrays(along * shape.module.size[0], across * shape.span, depth), -1
    )
    return _receivers(frames, corners + shifts, _side_axes(side), _POINT, streams)


@dataclass(frozen=True, eq=False)
class Sensors:
    names: list[str]
    keys: list[str]
    instruments: list[Instrument]
    receivers: Receivers


def _one_entry(scene: Scene, world: World, sensor: Sensor, key: str) -> tuple[list[str], Receivers]:
    names = [sensor.name]
    if sensor.type == "albedometer":
        names = [f"{sensor.name}.up", f"{sensor.name}.down"]
    elif isinstance(sensor.across, list):
        names = [f"{sensor.name}.{number + 1}" for number in range(len(sensor.across))]
    streams = np.array([_streams(name, 0) for name in names])
    if sensor.position is not None:
        normal = np.array(sensor.normal or [0.0, 0.0, 1.0])
        axes = np.zeros((len(names), 3, 3))
        axes[:, 2] = normal / np.linalg.norm(normal) * np.array([[1], [-1]])[: len(names)]
        corners = np.tile(sensor.position - world.centre, (len(names), 1))
        return names, _receivers(SCENE_FRAME, corners, axes, _POINT, streams)
    index, row, column = chosen_table(scene, world, sensor, key)
    along, across = (np.atleast_1d(0.5 if x is None else x) for x in (sensor.along, sensor.across))
    offset = DEFAULT_OFFSET if sensor.offset is None else sensor.offset
    place = np.array([row]), np.array([column]), along, across
    return names, mounted_points(world.arrays[index], *place, str(sensor.side), offset, streams)


def sensors_of(scene: Scene, world: World) -> Sensors:
    keys: dict[str, str] = {}
    instruments, groups = [], [_receivers(0, np.zeros((0, 3)), np.eye(3), _POINT, np.zeros(0, int))]
    for index, sensor in enumerate(scene.sensors):
        key = f"sensors.{index}"
        names, receivers = _one_entry(scene, world, sensor, key)
        for name in names:
            if name in keys:
                raise InputError(
                    f"{key}.name: {keys[name]} is called {name!r} too. Give each its own name."
                )
            keys[name] = key
        instruments += [instrument_of(scene, sensor, key)] * len(names)
        groups.append(receivers)
    return Sensors(list(keys), list(keys.values()), instruments, concatenated(groups))


def chosen_modules(scene: Scene, world: World) -> NDArray:
    """[module, array index, row, column, level] of the modules that the output asks for."""
    choice, tables = scene.output.modules, [np.zeros((0, 3), int)]
    if isinstance(choice, list):
        listed = [
            chosen_table(scene, world, table, f"output.modules.{k}")
            for k, table in enumerate(choice)
        ]
        tables.append(np.array(list(dict.fromkeys(listed)), int).reshape(-1, 3))
    elif choice != "none":
        for index, array in enumerate(world.arrays):
            row, column = (
                np.array([(array.rows + 1) // 2]),
                np.array([(array.spec.columns + 1) // 2]),
            )
            if choice == "all":
                row, column = np.indices((array.rows, array.spec.columns)).reshape(2, -1) + 1
            tables.append(np.column_stack([np.full(len(row), index), row, column]))
    return modules_on(world, np.concatenate(tables))


def modules_on(world: World, tables: NDArray) -> NDArray:
    """Every level of each [table, array index, row, column]."""
    stacks = np.array([array.spec.stack for array in world.arrays], int)[tables[:, 0]]
    modules = np.repeat(tables, stacks, axis=0)
    return np.column_stack(
        [modules, np.arange(len(modules)) - np.repeat(np.cumsum(stacks) - stacks, stacks) + 1]
    )


def _faces(array: PlacedArray, modules: NDArray, side: str, cells: bool) -> Receivers:
    _, row, column, level = modules.T
    frames, corners = array.locate(row, column, level)
    shape = array.shape.module
    corners = corners + np.array([shape.inset, shape.inset, shape.thickness * (side == "front")])
    numbers = ((row - 1) * array.spec.columns + column - 1) * array.spec.stack + level
    if not cells:
        return _receivers(
            frames, corners, _side_axes(side), shape.active, _streams(array.name + side, numbers)
        )
    # Cells count along the module's length first as rows, and across its width as columns.
    x, y = np.meshgrid(
        shape.active[0].starts, shape.active[1].starts, indexing="xy" if shape.portrait else "ij"
    )
    offsets = np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])
    streams = _streams(
        array.name + side + "cells", (numbers[:, None] * x.size + np.arange(x.size)).ravel()
    )
    combs = [solid_comb(comb.size) for comb in shape.active]
    places = (corners[:, None] + offsets).reshape(-1, 3)
    return _receivers(np.repeat(frames, x.size), places, _side_axes(side), combs, streams)


def module_faces(world: World, modules: NDArray, side: str, *, cells: bool = False) -> Receivers:
    """The active area of one side of each module or, module by module, each of its cells."""
    runs = np.split(modules, np.flatnonzero(np.diff(modules[:, 0])) + 1)
    return concatenated([_faces(world.arrays[run[0, 0]], run, side, cells) for run in runs])


@dataclass(frozen=True, eq=False)
class MapTiles:
    x: NDArray  # of the tiles' centres, in the scene's coordinates
    y: NDArray
    receivers: Receivers  # row by row from the south


def map_tiles(scene: Scene, world: World) -> MapTiles:
    """Tiles that lie parallel to the ground."""
    assert scene.map is not None
    counts = np.ceil(np.array(scene.map.size) / scene.map.resolution - 1e-9)
    limits.check(
        counts.prod(), limits.RECEIVERS, "map: it has {} tiles", "Raise its resolution in metres."
    )
    first = world.arrays[0].origins.mean(axis=(0, 1)) if world.arrays else world.centre
    centre, side = np.array(scene.map.position or first[:2]), scene.map.size / counts
    x, y = (centre[k] + (np.arange(counts[k]) - (counts[k] - 1) / 2) * side[k] for k in (0, 1))
    centres = np.stack(np.meshgrid(x, y), -1).reshape(-1, 2)
    return MapTiles(x, y, ground_tiles(world, centres, np.eye(2), side, scene.map.height))


def ground_tiles(
    world: World, centres: NDArray, axes: NDArray, side: NDArray, height: float
) -> Receivers:
    """Rectangles about [tile, xy] centres, with sides along two plan axes, just over the ground."""
    marks = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1], [0, 0]]) * side / 2
    heights = world.ground.heights(centres[:, None] + marks @ axes)
    rise = heights @ marks / (marks**2).sum(axis=0)
    lift = (heights - rise @ marks.T).max(axis=1) + height
    edges = np.concatenate([np.broadcast_to(axes, (len(rise), 2, 2)), rise[:, :, None]], axis=2)
    normals = np.cross(edges[:, 0], edges[:, 1])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    corners = np.column_stack([centres + marks[0] @ axes, lift + rise @ marks[0]]) - world.centre
    frame, combs = np.concatenate([edges, normals[:, None]], axis=1), [solid_comb(s) for s in side]
    return _receivers(SCENE_FRAME, corners, frame, combs, _streams("map", np.arange(len(rise))))


def world_points(world: World, receivers: Receivers, pose: NDArray) -> tuple[NDArray, NDArray]:
    """The receivers' corners and normals in the scene's coordinates."""
    axes = world.posed_axes(pose, receivers.frames)
    corners = world.origins[receivers.frames] + np.einsum("ra,rax->rx", receivers.corners, axes)
    return corners, np.einsum("ra,rax->rx", receivers.axes[:, 2], axes)
