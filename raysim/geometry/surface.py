"""What things stand on: a plane, with or without a mesh over it. Lengths are in metres."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .mesh import X, Y, Z

_MOST_BINS_ACROSS = 1024  # so that small triangles under far-flung points make no huge grid
_MARGIN = 1e-6  # metres around a triangle, so that rounding loses no point on its edge
_EDGE_WEIGHT = -1e-7  # the least barycentric weight that counts as inside, for the same reason
_UPRIGHT = 1e-12  # m²: a triangle with less than half of this in plan is a wall


@dataclass(frozen=True, eq=False)
class Surface:
    """The ground, a level base or a roof."""

    point: NDArray  # [xyz] on the plane
    normal: NDArray  # [xyz]
    triangles: NDArray | None = None  # [face, corner, xyz]
    bounded: bool = False  # a roof: beyond its triangles there is nothing to stand on

    @property
    def is_uneven(self) -> bool:
        return self.triangles is not None

    def heights(self, points: NDArray) -> NDArray:
        """[...]: the z under [..., xy or xyz] points; NaN beyond the edge of a roof."""
        plan = points[..., :2]
        plane = self.point[Z] - (plan - self.point[:2]) @ self.normal[:2] / self.normal[Z]
        if self.triangles is None or not plan.size:
            return plane
        top = _top_heights(self.triangles, plan.reshape(-1, 2)).reshape(plane.shape)
        return top if self.bounded else np.fmax(top, plane)


def level_surface(height: float) -> Surface:
    """The horizontal plane at z = `height`."""
    return Surface(point=np.array([0.0, 0.0, height]), normal=np.array([0.0, 0.0, 1.0]))


def _top_heights(triangles: NDArray, points: NDArray) -> NDArray:
    """[point]: the z of the highest triangle over each [point, xy]; NaN where there is none."""
    face, point = _pairs_in_plan(triangles, points)
    weights = _barycentric_weights(triangles[face, :, :2], points[point])
    inside = (weights >= _EDGE_WEIGHT).all(axis=1)
    pair_heights = (weights * triangles[face, :, Z]).sum(axis=1)
    heights = np.full(len(points), np.nan)
    np.fmax.at(heights, point[inside], pair_heights[inside])
    return heights


def _barycentric_weights(triangles: NDArray, points: NDArray) -> NDArray:
    """[pair, corner] for [pair, xy] points in [pair, corner, xy] triangles; NaN for a wall."""
    spokes = triangles - points[:, None]
    second = np.roll(spokes, -1, axis=1)
    third = np.roll(spokes, -2, axis=1)
    # Twice the signed area between the point and the side that faces each corner.
    areas = second[..., X] * third[..., Y] - second[..., Y] * third[..., X]
    total = areas.sum(axis=1, keepdims=True)
    return areas / np.where(np.abs(total) > _UPRIGHT, total, np.nan)


class _Overlays(NamedTuple):
    """Triangles and the points that they may lie over, as [pair] indices."""

    faces: NDArray
    points: NDArray


def _pairs_in_plan(triangles: NDArray, points: NDArray) -> _Overlays:
    """Every triangle and [point, xy] that share a bin of a square grid."""
    low = triangles[..., :2].min(axis=1)
    high = triangles[..., :2].max(axis=1)
    start = points.min(axis=0)
    end = points.max(axis=0)
    near = np.flatnonzero(((low <= end + _MARGIN) & (high >= start - _MARGIN)).all(axis=1))
    if not len(near):
        return _Overlays(near, near)

    # The grid covers the points, in bins about as large as a triangle.
    side = max((high - low)[near].mean(), (end - start).max() / _MOST_BINS_ACROSS, _MARGIN)
    shape = ((end - start) // side).astype(int) + 1

    def bins_of(places: NDArray) -> NDArray:
        return np.clip((places - start) // side, 0, shape - 1).astype(int)

    # Bins are numbered column by column, and the points sorted by that number.
    point_bins = bins_of(points)
    numbers = point_bins[:, X] * shape[Y] + point_bins[:, Y]
    order = np.argsort(numbers)
    numbers = numbers[order]

    # Within one column, a triangle's bins then hold a single run of the sorted points.
    first = bins_of(low[near] - _MARGIN)
    last = bins_of(high[near] + _MARGIN)
    face, column = _members_of(first[:, X], last[:, X] + 1)
    run_starts = np.searchsorted(numbers, column * shape[Y] + first[face, Y])
    run_stops = np.searchsorted(numbers, column * shape[Y] + last[face, Y], side="right")
    run, position = _members_of(run_starts, run_stops)
    return _Overlays(near[face[run]], order[position])


class _RangeMembers(NamedTuple):
    """The members of many ranges, end to end."""

    owners: NDArray  # [member]: which range it is of
    values: NDArray  # [member]


def _members_of(starts: NDArray, stops: NDArray) -> _RangeMembers:
    """`range(start, stop)` for every start and stop at once."""
    sizes = stops - starts
    owners = np.repeat(np.arange(len(starts)), sizes)
    first_members = np.cumsum(sizes) - sizes
    return _RangeMembers(owners, np.arange(len(owners)) + (starts - first_members)[owners])
