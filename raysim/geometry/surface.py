"""What things stand on: a plane, with or without a mesh over it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_MOST_CELLS_ACROSS = 1024


def _pairs_in_plan(triangles: NDArray, points: NDArray) -> tuple[NDArray, NDArray]:
    """Every triangle and point that share a cell of a grid, as two arrays of indices."""
    low, high = triangles[..., :2].min(axis=1), triangles[..., :2].max(axis=1)
    start, end = points.min(axis=0), points.max(axis=0)
    near = np.flatnonzero(((low <= end + 1e-6) & (high >= start - 1e-6)).all(axis=1))
    if not len(near):
        return near, near
    cell = max((high - low)[near].mean(), (end - start).max() / _MOST_CELLS_ACROSS, 1e-6)
    shape = ((end - start) // cell).astype(int) + 1
    first, last = (
        np.clip((corner - start) // cell, 0, shape - 1).astype(int)
        for corner in (low[near] - 1e-6, high[near] + 1e-6)
    )
    keys = ((points - start) // cell).astype(int) @ [shape[1], 1]
    order = np.argsort(keys)
    # Within one column of the grid, a triangle's cells are a single run of the sorted points.
    owner, column = _ranges(first[:, 0], last[:, 0] + 1)
    begins = np.searchsorted(keys[order], column * shape[1] + first[owner, 1])
    ends = np.searchsorted(keys[order], column * shape[1] + last[owner, 1], side="right")
    run, position = _ranges(begins, ends)
    return near[owner[run]], order[position]


def _ranges(begins: NDArray, ends: NDArray) -> tuple[NDArray, NDArray]:
    """Every member of every range, with the number of its range."""
    owner = np.repeat(np.arange(len(begins)), ends - begins)
    return owner, np.arange(len(owner)) - (np.cumsum(ends - begins) - ends)[owner]


def top_heights(triangles: NDArray, points: NDArray) -> NDArray:
    """The z of the highest triangle over each [point, xy]; NaN where there is none."""
    heights = np.full(len(points), np.nan)
    face, point = _pairs_in_plan(triangles, points)
    x, y = (triangles[face, :, :2] - points[point, None]).transpose(2, 0, 1)
    weights = np.roll(x, -1, 1) * np.roll(y, -2, 1) - np.roll(y, -1, 1) * np.roll(x, -2, 1)
    total = weights.sum(axis=1, keepdims=True)
    weights /= np.where(np.abs(total) > 1e-12, total, np.nan)
    inside = (weights >= -1e-7).all(axis=1)
    np.fmax.at(heights, point[inside], (weights * triangles[face, :, 2]).sum(axis=1)[inside])
    return heights


@dataclass(frozen=True, eq=False)
class Surface:
    point: NDArray  # on the plane
    normal: NDArray
    triangles: NDArray | None = None
    bounded: bool = False  # a roof: beyond its triangles there is nothing to stand on

    def heights(self, points: NDArray) -> NDArray:
        """The z under each [..., xy or xyz]."""
        plan = points[..., :2]
        plane = self.point[2] - (plan - self.point[:2]) @ self.normal[:2] / self.normal[2]
        if self.triangles is None or not plan.size:
            return plane
        top = top_heights(self.triangles, plan.reshape(-1, 2)).reshape(plane.shape)
        return top if self.bounded else np.fmax(top, plane)


def level_surface(height: float) -> Surface:
    return Surface(np.array([0.0, 0.0, height]), np.array([0.0, 0.0, 1.0]))
