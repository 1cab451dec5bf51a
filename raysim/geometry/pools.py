"""Pools: many modules as one receiver.

Each path of a pool starts on one of its modules, drawn at random. Its reading is therefore their
exact mean, whatever stands among them, for about the price of one module.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .receivers import Members, Receivers, all_tables, module_faces, modules_on, streams_of
from .world import World

# The columns of a table of modules. The last three count from 1.
ARRAY = 0
ROW = 1
COLUMN = 2
LEVEL = 3


@dataclass(frozen=True, eq=False)
class Pools:
    """Modules in groups, each of which lies within one array."""

    modules: NDArray  # [module, 4], pool by pool
    starts: NDArray  # [pool + 1]: its first of `modules`

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def sizes(self) -> NDArray:
        return np.diff(self.starts)

    @property
    def arrays(self) -> NDArray:
        """[pool]: its array's index."""
        return self.modules[self.starts[:-1], ARRAY]


def all_modules(world: World) -> NDArray:
    """[module, 4]: by array, row, column and level, the last running fastest."""
    return modules_on(world, all_tables(world))


def pools_of(modules: NDArray) -> Pools:
    """A pool for each array among these modules."""
    _, pool = np.unique(modules[:, ARRAY], return_inverse=True)
    starts = np.r_[0, np.cumsum(np.bincount(pool))]
    return Pools(modules[np.argsort(pool, kind="stable")], starts)


def kinds_of(modules: NDArray) -> NDArray:
    """[module]: a number that those of one array and one level share."""
    return modules[:, ARRAY] * (modules[:, LEVEL].max() + 1) + modules[:, LEVEL]


def grid_windows(along_x: int, along_y: int) -> NDArray:
    """[part, x or y, start or span]: a face cut into equal parts, with y running fastest."""
    x, y = np.indices((along_x, along_y)).reshape(2, -1)
    starts = np.column_stack([x / along_x, y / along_y])
    return np.stack([starts, np.broadcast_to([1 / along_x, 1 / along_y], starts.shape)], axis=-1)


def pooled(faces: Receivers, pools: NDArray) -> Receivers:
    """A receiver for each pool, of faces that are in these [face] pools and alike within each."""
    members = faces[np.argsort(pools, kind="stable")]
    counts = np.bincount(pools)
    firsts = np.cumsum(counts) - counts
    return replace(
        members[firsts],
        corners=np.zeros((len(counts), 3)),
        members=Members(members.frames, members.corners, members.axes[:, 2], firsts, counts),
    )


def pooled_faces(world: World, pools: Pools, side: str) -> Receivers:
    """One side of each pool."""
    numbers = np.arange(len(pools))
    receivers = pooled(module_faces(world, pools.modules, side), np.repeat(numbers, pools.sizes))
    return replace(receivers, streams=streams_of(f"pool {side}", numbers))


def in_windows(receivers: Receivers, windows: NDArray) -> Receivers:
    """Receiver by receiver, each of these parts of it. The parts keep its random numbers."""
    parts = receivers[np.repeat(np.arange(len(receivers)), len(windows))]
    return replace(parts, windows=np.tile(windows, (len(receivers), 1, 1)))
