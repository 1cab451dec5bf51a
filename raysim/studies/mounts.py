"""The places on the tables' rears where a sensor may go."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..geometry.hidden import hiding_places
from ..geometry.poses import pose_sweep
from ..geometry.posts import post_places
from ..geometry.receivers import Receivers, concatenated, mounted_points
from ..geometry.world import World

# A mount is a row of these, in an array of floats.
ARRAY, ROW, COLUMN, ALONG, ACROSS = range(5)


@dataclass(frozen=True, eq=False)
class Mounting:
    world: World
    offset: float
    across: Sequence[Sequence[float]]  # ranges that a sensor can be fixed in
    along: Sequence[Sequence[float]]
    post_distance: float
    end_distance: float
    slip: float  # metres of mounting error, which must not take a sensor off its table

    def receivers(self, mounts: NDArray) -> Receivers:
        """Each has the same random numbers, so that differences between neighbours are sharp."""
        runs = np.split(mounts, np.flatnonzero(np.diff(mounts[:, ARRAY])) + 1)
        return concatenated(
            [
                mounted_points(  # type: ignore[call-arg]
                    self.world.arrays[int(run[0, ARRAY])],
                    *run[:, [ROW, COLUMN]].astype(int).T,
                    run[:, ALONG],
                    run[:, ACROSS],
                    "rear",
                    self.offset,
                    np.ones(len(run), int),
                )
                for run in runs
            ]
        )

    def sizes(self, mounts: NDArray) -> NDArray:
        """[mount, along or across]: the metres that a table measures."""
        sizes = np.array(
            [(array.shape.module.size[0], array.shape.span) for array in self.world.arrays]
        )
        return sizes[mounts[:, ARRAY].astype(int)]

    def _distances(self, mount: NDArray) -> tuple[float, float]:
        """Metres along the row to the nearest post and to the nearer end."""
        array = self.world.arrays[int(mount[ARRAY])]
        within_table = mount[ALONG] * array.shape.module.size[0]
        from_left = (mount[COLUMN] - 1) * array.shape.column_pitch + within_table
        to_end = min(from_left, float(array.shape.length(array.spec.columns)) - from_left)
        if array.spec.posts is None:
            return np.inf, to_end
        row = int(mount[ROW])
        frames, corners = array.locate(np.array([row]), mount[[COLUMN]].astype(int), np.array([1]))
        axis, (section, x) = self.world.axes[frames[0], 0], post_places(array)
        own = self.world.origins[frames[0]] @ axis + corners[0, 0] + within_table
        return float(np.abs(array.origins[row - 1, section] @ axis + x - own).min()), to_end

    def is_hidden(self, mounts: NDArray) -> NDArray:
        hidden = hiding_places(
            self.world, self.receivers(mounts), pose_sweep(self.world, None, 30.0)
        )
        return np.isin(np.arange(len(mounts)), list(hidden))

    def is_allowed(self, mounts: NDArray) -> NDArray:
        allowed = ~self.is_hidden(mounts)
        for column, ranges in ((ACROSS, self.across), (ALONG, self.along)):
            allowed &= np.any(
                [
                    (mounts[:, column] >= low - 1e-9) & (mounts[:, column] <= high + 1e-9)
                    for low, high in ranges
                ],
                axis=0,
            )
        allowed &= (0.5 - np.abs(mounts[:, ACROSS] - 0.5)) * self.sizes(mounts)[:, 1] >= self.slip
        distances = np.array([self._distances(mount) for mount in mounts])
        return allowed & (distances >= [self.post_distance, self.end_distance]).all(axis=1)


def spread_over(ranges: Sequence[Sequence[float]], count: int) -> NDArray:
    """About `count` places from 0 to 1, evenly over the ranges, with at least one in each."""
    total = max(sum(high - low for low, high in ranges), 1e-9)
    counts = [max(round(count * (high - low) / total), 1) for low, high in ranges]
    return np.unique(
        np.concatenate(
            [
                low + (np.arange(n) + 0.5) / n * (high - low)
                for (low, high), n in zip(ranges, counts, strict=True)
            ]
        )
    )


def grid_on(tables: NDArray, along: NDArray, across: NDArray) -> NDArray:
    """Mounts on each [table, array index, row, column], with `across` running fastest."""
    table, a, b = (index.ravel() for index in np.indices((len(tables), len(along), len(across))))
    return np.column_stack([tables[table], along[a], across[b]])
