"""The points and rectangles whose irradiance is wanted, and those on modules and their cells."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arithmetic import places_in_runs
from ..errors import InputError
from ..scene.outputs import TableChoice
from ..scene.schema import Scene, array_index
from .layout import PlacedArray
from .mesh import Comb, solid_comb
from .rows import faces_of
from .world import World

SIDES = ("front", "rear")
NO_RESPONSE = -1  # the angular response of a receiver that follows the cosine law exactly
POINT = (solid_comb(0.0), solid_comb(0.0))
WHOLE = ((0.0, 1.0), (0.0, 1.0))  # the window that leaves nothing out
_TOOTH_SIZE = Comb._fields.index("size")
_KNUTHS_MULTIPLIER = 2654435761  # 2**32 over the golden ratio: it scatters neighbouring numbers


class Members(NamedTuple):
    """The modules or points of pools. Each path starts on one of its pool's, drawn at random."""

    frames: NDArray  # [member]
    corners: NDArray  # [member, xyz]
    normals: NDArray  # [member, xyz]
    first: NDArray  # [receiver]: its members follow each other from this one
    counts: NDArray  # [receiver]

    def of(self, chosen: slice | NDArray) -> "Members":
        return self._replace(first=self.first[chosen], counts=self.counts[chosen])


def no_members(receivers: int) -> Members:
    none = np.zeros(receivers, int)
    return Members(np.zeros(0, int), np.zeros((0, 3)), np.zeros((0, 3)), none, none)


@dataclass(frozen=True, eq=False)
class Receivers:
    """Each is a comb along u times a comb along v, in its frame. A point has teeth of size 0."""

    frames: NDArray  # [receiver]: the world's frame that carries it
    corners: NDArray  # [receiver, xyz], metres in that frame
    axes: NDArray  # [receiver, u or v or normal, xyz]
    combs: NDArray  # [receiver, u or v, field of a Comb]
    windows: NDArray  # [receiver, u or v, start or span]: the share of the teeth that counts
    streams: NDArray  # [receiver]: fixes its random numbers, whatever else is traced beside it
    responses: NDArray | None = None  # [receiver]: into the survey's, or NO_RESPONSE
    members: Members | None = None  # only if they are all pools
    views: NDArray | None = None  # [receiver]: for a pass in which each has its own

    def __len__(self) -> int:
        return len(self.frames)

    def __getitem__(self, chosen: slice | NDArray) -> "Receivers":
        return Receivers(
            frames=self.frames[chosen],
            corners=self.corners[chosen],
            axes=self.axes[chosen],
            combs=self.combs[chosen],
            windows=self.windows[chosen],
            streams=self.streams[chosen],
            responses=None if self.responses is None else self.responses[chosen],
            members=self.members and self.members.of(chosen),
            views=None if self.views is None else self.views[chosen],
        )

    @property
    def are_points(self) -> bool:
        return self.members is None and not self.combs[..., _TOOTH_SIZE].any()

    @property
    def channels(self) -> int:
        """2 if the light after an angular response is kept beside the light that arrives."""
        return 1 if self.responses is None else 2

    @property
    def response_numbers(self) -> NDArray:
        """[receiver]: each one's angular response, or NO_RESPONSE."""
        return np.full(len(self), NO_RESPONSE) if self.responses is None else self.responses

    def with_responses(self, responses: ArrayLike) -> "Receivers":
        """The same receivers with one angular response for all, or one for each."""
        numbers = np.broadcast_to(responses, len(self))
        return replace(self, responses=numbers if np.any(numbers != NO_RESPONSE) else None)


def concatenated(groups: Sequence[Receivers]) -> Receivers:
    """The groups' receivers, one group after another. Pools cannot be joined."""
    assert all(group.members is None for group in groups)
    joined = Receivers(
        frames=np.concatenate([group.frames for group in groups]),
        corners=np.concatenate([group.corners for group in groups]),
        axes=np.concatenate([group.axes for group in groups]),
        combs=np.concatenate([group.combs for group in groups]),
        windows=np.concatenate([group.windows for group in groups]),
        streams=np.concatenate([group.streams for group in groups]),
    )
    return joined.with_responses(np.concatenate([group.response_numbers for group in groups]))


def streams_of(label: str, numbers: ArrayLike) -> NDArray:
    """A stream of random numbers for each numbered receiver of a named family."""
    start = zlib.crc32(label.encode())
    return (start + np.asarray(numbers, np.int64) * _KNUTHS_MULTIPLIER) % 2**31


def receivers_at(
    frames: ArrayLike, corners: NDArray, axes: ArrayLike, combs: Sequence[Comb], streams: NDArray
) -> Receivers:
    """A receiver at each corner. Frames, axes and combs may be given once for all."""
    count = len(corners)
    return Receivers(
        frames=np.broadcast_to(frames, count),
        corners=corners,
        axes=np.broadcast_to(np.asarray(axes, float), (count, 3, 3)),
        combs=np.broadcast_to(np.asarray(combs, float), (count, 2, len(Comb._fields))),
        windows=np.broadcast_to(WHOLE, (count, 2, 2)),
        streams=streams,
    )


def _side_axes(side: str) -> NDArray:
    return np.diag([1.0, 1.0, 1.0 if side == "front" else -1.0])


def _central(count: int) -> int:
    return (count + 1) // 2


def chosen_table(scene: Scene, world: World, choice: TableChoice, key: str) -> tuple[int, int, int]:
    """The array's index, and the row and column from 1, with the central ones by default."""
    index = array_index(scene, choice.array, key)
    array = world.arrays[index]

    def checked(name: str, number: int | None, count: int) -> int:
        if number and number > count:
            raise InputError(
                f"{key}.{name} = {number}: there is no such table. Choose a {name} from "
                f"1 to {count}."
            )
        return number or _central(count)

    row = checked("row", choice.row or array.central_row, array.rows)
    column = checked("column", choice.column, int(array.row_columns[row - 1]))
    return index, row, column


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
    """Points `offset` metres off one side of tables. `along` and `across` run from 0 to 1."""
    frames, corners = array.locate(row, column, np.ones_like(row))
    shape = array.shape
    x = along * shape.module.size[0]
    y = across * shape.span
    z = shape.module.thickness + offset if side == "front" else -offset
    shifts = np.stack(np.broadcast_arrays(x, y, z), -1)
    return receivers_at(frames, corners + shifts, _side_axes(side), POINT, streams)


def _chosen_tables(scene: Scene, world: World) -> list[tuple[int, int, int]] | NDArray:
    choice = scene.output.modules
    if isinstance(choice, list):
        listed = [
            chosen_table(scene, world, table, f"output.modules.{number}")
            for number, table in enumerate(choice)
        ]
        return list(dict.fromkeys(listed))
    if choice == "none" or not world.arrays:
        return []
    if choice == "centre":
        return [
            (index, row, _central(array.row_columns[row - 1]))
            for index, array in enumerate(world.arrays)
            for row in range(array.central_row, array.central_row + faces_of(array.spec))
        ]
    return all_tables(world)


def all_tables(world: World) -> NDArray:
    """[table, array index or row or column]."""
    by_array = [np.insert(each.tables, 0, index, axis=1) for index, each in enumerate(world.arrays)]
    return np.concatenate([np.zeros((0, 3), int), *by_array])


def chosen_modules(scene: Scene, world: World) -> NDArray:
    """[module, array index or row or column or level] of those that the output asks for."""
    return modules_on(world, np.array(_chosen_tables(scene, world), int).reshape(-1, 3))


def modules_on(world: World, tables: NDArray) -> NDArray:
    """Every level of each [table, array index or row or column], as `chosen_modules` gives."""
    stack_by_array = np.array([array.spec.stack for array in world.arrays], int)
    stacks = stack_by_array[tables[:, 0]]
    levels = places_in_runs(stacks) + 1
    return np.column_stack([np.repeat(tables, stacks, axis=0), levels])


def _faces(array: PlacedArray, modules: NDArray, side: str, cells: bool) -> Receivers:
    _, row, column, level = modules.T
    frames, corners = array.locate(row, column, level)
    shape = array.shape.module
    depth = shape.thickness if side == "front" else 0.0
    corners = corners + np.array([shape.inset, shape.inset, depth])
    tables_before = np.cumsum(array.row_columns) - array.row_columns
    numbers = (tables_before[row - 1] + column - 1) * array.spec.stack + level
    if not cells:
        streams = streams_of(array.name + side, numbers)
        return receivers_at(frames, corners, _side_axes(side), shape.active, streams)

    # Cells count along the module's length first as rows, and across its width as columns.
    along_x, along_y = shape.active
    x, y = np.meshgrid(along_x.starts, along_y.starts, indexing="xy" if shape.portrait else "ij")
    offsets = np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])
    cell_numbers = numbers[:, None] * len(offsets) + np.arange(len(offsets))
    return receivers_at(
        frames=np.repeat(frames, len(offsets)),
        corners=(corners[:, None] + offsets).reshape(-1, 3),
        axes=_side_axes(side),
        combs=[solid_comb(along_x.size), solid_comb(along_y.size)],
        streams=streams_of(array.name + side + "cells", cell_numbers.ravel()),
    )


def module_faces(world: World, modules: NDArray, side: str, *, cells: bool = False) -> Receivers:
    """The active area of one side of each module or, module by module, each of its cells."""
    array_changes = np.flatnonzero(np.diff(modules[:, 0])) + 1
    runs = np.split(modules, array_changes)
    return concatenated([_faces(world.arrays[run[0, 0]], run, side, cells) for run in runs])


def world_points(world: World, receivers: Receivers, pose: NDArray) -> tuple[NDArray, NDArray]:
    """The receivers' corners and normals in the scene's coordinates, each [receiver, xyz]."""
    axes = world.posed_axes(pose, receivers.frames)
    corners = world.origins[receivers.frames] + np.einsum("ra,rax->rx", receivers.corners, axes)
    normals = np.einsum("ra,rax->rx", receivers.axes[:, 2], axes)
    return corners, normals
