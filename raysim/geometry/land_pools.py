"""The plant's land as receivers: pools of points that lie on whatever its arrays stand on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from ..arithmetic import golden_shares
from .land import Strips, strips_of
from .layout import PlacedArray
from .receivers import POINT, Members, Receivers, receivers_at, streams_of
from .world import SCENE_FRAME, World

_POINTS = 8192  # on the largest array's land, so evenly spread that they stand for all of it
_HEIGHT = 0.001  # metres over the ground
_SLOPE_RUN = 0.01  # metres over which the ground's slope is measured


class _GroundPoints(NamedTuple):
    points: NDArray  # [point, xyz]
    slopes: NDArray  # [point, eastwards or northwards]


def _middle_of(strips: Strips) -> Strips:
    """The middle third of the rows, over the middle half of their length."""
    rows = len(strips.rows)
    is_kept = np.abs(np.arange(rows) - (rows - 1) / 2) <= max(rows / 6, 0.5)
    middle = Strips(*(field[is_kept] for field in strips))
    return middle._replace(sides=middle.sides * [0.5, 1])


def _heights(array: PlacedArray, rows: NDArray, points: NDArray) -> NDArray:
    """[row, point]: of what the array stands on, under [row, point, xy] in those of its rows."""
    levels = array.footing.row_levels
    if levels is None:
        return array.footing.surface.heights(points)
    return np.broadcast_to(levels[rows, None], points.shape[:-1])


def _lattice(array: PlacedArray, strips: Strips, count: int) -> _GroundPoints:
    """About that many points, evenly spread along each row and across the pitch."""
    rows = len(strips.rows)
    each = max(round(count / rows), 1)
    along = (np.arange(each) + golden_shares(rows, 0.5)[:, None]) / each
    across = golden_shares(rows * each, 0.5).reshape(rows, each)
    plan = strips.points(np.stack([along, across], axis=-1) - 0.5)
    here, east, north = (
        _heights(array, strips.rows, plan + step).ravel()
        for step in ([0, 0], [_SLOPE_RUN, 0], [0, _SLOPE_RUN])
    )
    return _GroundPoints(
        points=np.column_stack([plan.reshape(-1, 2), here + _HEIGHT]),
        slopes=np.column_stack([east - here, north - here]) / _SLOPE_RUN,
    )


def _points_on(world: World, by_array: list[Strips]) -> _GroundPoints:
    """Equally dense on all these strips, even where those of two arrays overlap."""
    areas = np.array([strips.sides.prod(axis=1).sum() for strips in by_array])
    counted = shapely.Polygon()
    kept = []
    for array, strips, area in zip(world.arrays, by_array, areas, strict=True):
        found = _lattice(array, strips, int(_POINTS * area / areas.max()))
        is_new = ~shapely.intersects_xy(counted, *found.points[:, :2].T)
        is_kept = is_new & np.isfinite(found.slopes).all(axis=1)  # not past the edge of a roof
        kept.append(_GroundPoints(found.points[is_kept], found.slopes[is_kept]))
        counted = shapely.union(counted, strips.outline)
    return _GroundPoints(*map(np.concatenate, zip(*kept, strict=True)))


def land_pools(world: World) -> Receivers:
    """Two pools, which face as most of their ground does: amid the arrays, and all the land."""
    whole = strips_of(world)
    pools = [_points_on(world, [_middle_of(strips) for strips in whole]), _points_on(world, whole)]
    normals = np.array([[*-np.median(pool.slopes, axis=0), 1] for pool in pools])
    axes = np.zeros((len(pools), 3, 3))  # a point needs no u or v
    axes[:, 2] = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    counts = np.array([len(pool.points) for pool in pools])
    members = Members(
        frames=np.full(counts.sum(), SCENE_FRAME),
        corners=np.concatenate([pool.points for pool in pools]) - world.centre,
        first=np.cumsum(counts) - counts,
        counts=counts,
    )
    streams = streams_of("land", np.arange(len(pools)))
    receivers = receivers_at(SCENE_FRAME, np.zeros((len(pools), 3)), axes, POINT, streams)
    return replace(receivers, members=members)
