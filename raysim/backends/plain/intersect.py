"""Nearest hits of many rays at once, through trees of boxes walked level by level."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...geometry.world import World

_BRANCHES = 4
_RAYS_AT_ONCE = 20_000


class BoxTree(NamedTuple):
    levels: list[NDArray]  # each [box, low or high, xyz], from the root's children down
    items: NDArray  # what each box of the last level holds


def _median_order(centres: NDArray) -> NDArray:
    """An order in which every aligned run of a power of two is a compact cluster."""
    order = np.arange(len(centres))
    size = 1 << max(len(centres) - 1, 0).bit_length()
    while size > 1:
        cluster = np.arange(len(order)) // size
        starts = np.arange(0, len(order), size)
        points = centres[order]
        extents = np.maximum.reduceat(points, starts) - np.minimum.reduceat(points, starts)
        order = order[
            np.lexsort((points[np.arange(len(order)), extents.argmax(axis=1)[cluster]], cluster))
        ]
        size //= 2
    return order


def box_tree(bounds: NDArray) -> BoxTree:
    order = _median_order(bounds.mean(axis=1))
    levels = [bounds[order] + [[-1e-7], [1e-7]]]
    while len(levels[0]) > _BRANCHES:
        starts, boxes = np.arange(0, len(levels[0]), _BRANCHES), levels[0]
        levels.insert(
            0,
            np.stack(
                [
                    np.minimum.reduceat(boxes[:, 0], starts),
                    np.maximum.reduceat(boxes[:, 1], starts),
                ],
                1,
            ),
        )
    return BoxTree([np.ascontiguousarray(level.transpose(2, 1, 0)) for level in levels], order)


def candidates(tree: BoxTree, origins: NDArray, directions: NDArray) -> tuple[NDArray, NDArray]:
    """Every ray and item whose box that ray meets."""
    starts = np.ascontiguousarray(origins.T)
    inverse = np.ascontiguousarray(1 / np.where(directions == 0, 1e-30, directions).T)
    ray, box = np.arange(len(origins)), np.zeros(len(origins), int)
    for level in tree.levels:
        ray, box = (
            np.repeat(ray, _BRANCHES),
            (box[:, None] * _BRANCHES + np.arange(_BRANCHES)).ravel(),
        )
        real = box < level.shape[2]
        ray, box = ray[real], box[real]
        enter, leave = np.zeros(len(ray)), np.full(len(ray), np.inf)
        for axis in range(3):
            start, rate = starts[axis][ray], inverse[axis][ray]
            a, b = (level[axis, 0][box] - start) * rate, (level[axis, 1][box] - start) * rate
            enter, leave = np.maximum(enter, np.minimum(a, b)), np.minimum(leave, np.maximum(a, b))
        ray, box = ray[enter <= leave], box[enter <= leave]
    return ray, tree.items[box]


def triangle_distances(triangles: NDArray, origins: NDArray, directions: NDArray) -> NDArray:
    """Möller and Trumbore's test of each ray against its own triangle; inf for a miss."""
    first, second = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    p, offset = np.cross(directions, second), origins - triangles[:, 0]
    q = np.cross(offset, first)
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = 1 / np.einsum("ij,ij->i", first, p)
        u, v = (
            np.einsum("ij,ij->i", offset, p) * scale,
            np.einsum("ij,ij->i", directions, q) * scale,
        )
        distance = np.einsum("ij,ij->i", second, q) * scale
        return np.where(
            (u >= -1e-10) & (v >= -1e-10) & (u + v <= 1 + 1e-10) & (distance > 0), distance, np.inf
        )


class Hits(NamedTuple):
    distance: NDArray  # inf for a miss
    face: NDArray  # counted through all meshes; -1 for a miss
    frame: NDArray


class Intersector:
    def __init__(self, world: World, sweep: NDArray) -> None:
        self.world = world
        self.solid = np.flatnonzero(world.frame_meshes >= 0)
        bounds = world.frame_bounds(sweep)[self.solid] - world.centre
        self.frame_tree = box_tree(bounds + np.array([[-0.1], [0.1]]))
        self.mesh_trees = [
            box_tree(np.stack([m.triangles.min(1), m.triangles.max(1)], 1)) for m in world.meshes
        ]
        self.first_faces = np.cumsum([0] + [len(mesh.triangles) for mesh in world.meshes])

    def axes(self, poses: NDArray, frames: NDArray) -> NDArray:
        """[ray, axis, xyz] of each ray's frame in that ray's own pose."""
        axes = self.world.axes[frames]
        moving = np.flatnonzero(self.world.frame_motions[frames] >= 0)
        tilt, turn = np.radians(poses[moving, self.world.frame_motions[frames[moving]]]).T[
            :, :, None
        ]
        x, y, z = axes[moving].transpose(1, 0, 2)
        x, y = x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn)
        axes[moving] = np.stack(
            [x, y * np.cos(tilt) + z * np.sin(tilt), z * np.cos(tilt) - y * np.sin(tilt)], 1
        )
        return axes

    def _some_nearest(
        self, origins: NDArray, directions: NDArray, poses: NDArray, hits: Hits
    ) -> None:
        world = self.world
        rays, items = candidates(self.frame_tree, origins, directions)
        frames = self.solid[items]
        axes = self.axes(poses[rays], frames)
        starts = np.einsum(
            "rax,rx->ra", axes, origins[rays] - (world.origins[frames] - world.centre)
        )
        headings = np.einsum("rax,rx->ra", axes, directions[rays])
        for index in np.unique(world.frame_meshes[frames]):
            mine = np.flatnonzero(world.frame_meshes[frames] == index)
            pair, face = candidates(self.mesh_trees[index], starts[mine], headings[mine])
            pair = mine[pair]
            distance = triangle_distances(
                world.meshes[index].triangles[face], starts[pair], headings[pair]
            )
            np.minimum.at(hits.distance, rays[pair], distance)
            won = np.isfinite(distance) & (distance == hits.distance[rays[pair]])
            hits.face[rays[pair[won]]] = face[won] + self.first_faces[index]
            hits.frame[rays[pair[won]]] = frames[pair[won]]

    def nearest(self, origins: NDArray, directions: NDArray, poses: NDArray) -> Hits:
        """Origins are measured from the world's centre. `poses` holds each ray's own."""
        hits = Hits(
            np.full(len(origins), np.inf), np.full(len(origins), -1), np.zeros(len(origins), int)
        )
        for start in range(0, len(origins) if len(self.solid) else 0, _RAYS_AT_ONCE):
            some = slice(start, start + _RAYS_AT_ONCE)
            self._some_nearest(
                origins[some], directions[some], poses[some], Hits(*(x[some] for x in hits))
            )
        return hits
