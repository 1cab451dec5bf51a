"""What many rays land on, and what each of those surfaces does to light."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...geometry.mesh import Comb, Finish
from ...model.scenery import Scenery
from ...model.signatures import GREY, event
from ...optics.specular import COSINES, hemispherical
from .intersect import Intersector

_FAR_GROUND = 1e5  # metres


def dot(a: NDArray, b: NDArray) -> NDArray:
    return np.einsum("...i,...i->...", a, b)


def tabulated(curves: NDArray, which: NDArray, cosine: NDArray) -> NDArray:
    """Each ray's own curve, at its own cosine of incidence."""
    place = np.clip(cosine, 0, 1 - 1e-12) * (len(COSINES) - 1)
    below = place.astype(int)
    return curves[which, below] + (curves[which, below + 1] - curves[which, below]) * (
        place - below
    )


def on_comb(comb: Comb, x: NDArray) -> NDArray:
    tooth = np.searchsorted(comb.starts, x, side="right") - 1
    return (tooth >= 0) & (x - comb.starts[tooth] <= comb.size)


class Landing(NamedTuple):
    escaped: NDArray
    point: NDArray
    normal: NDArray  # towards the side that the ray came from
    finish: NDArray


class SurfaceTable:
    """Finishes are numbered. The last stands for a face that is not there, seen from inside."""

    def __init__(self, scenery: Scenery, intersector: Intersector | None = None) -> None:
        self.world = world = scenery.world
        self.rays = 0
        self.intersector = intersector or Intersector(world, scenery.sweep)
        worn = [finish for mesh in world.meshes for finish in mesh.palette]
        extra = [finish.gap for finish in worn if finish.gap] + [
            Finish(c.material) for c in world.covers
        ]
        self.finishes = list(dict.fromkeys([Finish(0), *worn, *extra]))
        self.absent = len(self.finishes)
        numbered = [
            np.array([self.finishes.index(f) for f in m.palette])[m.finishes] for m in world.meshes
        ]
        self.face_finishes = np.concatenate([np.zeros(0, int), *numbered])
        self.face_normals = np.concatenate(
            [np.zeros((0, 3)), *(m.area_vectors for m in world.meshes)]
        )
        self.face_anchors = np.concatenate([np.zeros((0, 2)), *(m.anchors for m in world.meshes)])

        count = self.absent + 1
        self.shares = np.zeros((count, len(COSINES)))
        self.roughness, self.gain = np.zeros(count), np.ones(count)
        self.factors = np.tile([0.0, 0.0, 1.0], (count, 1))  # matt, specular, transmitted
        self.events = np.full((count, 3), event(GREY, False))
        for row, finish in enumerate(self.finishes):
            material = world.materials[finish.material]
            matt, through = (
                scenery.reflectances[finish.material],
                scenery.transmittances[finish.material],
            )
            specular = matt if material.is_metal else (1.0, GREY)
            self.factors[row] = matt[0], specular[0], through[0]
            self.events[row] = (
                event(matt[1], True),
                event(specular[1], True),
                event(through[1], False),
            )
            self.roughness[row] = material.roughness
            if material.specular_share is not None and (material.is_metal or not finish.matt):
                self.shares[row] = material.specular_share
                self.gain[row] = 1 / max(hemispherical(1 - material.specular_share), 1e-6)

    def lobes(self, finish: NDArray, cosine: NDArray) -> NDArray:
        """[ray, matt or specular or transmitted]: the grey factor of each."""
        share = tabulated(self.shares, finish, cosine)
        return self.factors[finish] * np.column_stack([1 - share, share, 1 - share])

    def _ground_finishes(self, points: NDArray) -> NDArray:
        finish = np.zeros(len(points), int)
        for cover in self.world.covers:
            offset = points[:, :2] + self.world.centre[:2] - cover.corner
            x, y = offset @ cover.x_axis, offset @ [-cover.x_axis[1], cover.x_axis[0]]
            inside = (x >= 0) & (x <= cover.width) & on_comb(cover.comb, y)
            finish[inside] = self.finishes.index(Finish(cover.material))
        return finish

    def _height(self, points: NDArray) -> NDArray:
        return (points + self.world.centre - self.world.ground.point) @ self.world.ground.normal

    def under_skyline(self, directions: NDArray) -> NDArray:
        skyline = self.world.skyline if len(self.world.skyline) else np.zeros(1)
        turns = np.arctan2(directions[:, 0], directions[:, 1]) / (2 * np.pi) % 1
        return directions[:, 2] <= skyline[(turns * len(skyline)).astype(int) % len(skyline)]

    def far_ground(self, origins: NDArray, directions: NDArray) -> NDArray:
        points = origins + _FAR_GROUND * directions
        return points - self._height(points)[:, None] * self.world.ground.normal

    def land(self, origins: NDArray, directions: NDArray, poses: NDArray) -> Landing:
        world = self.world
        self.rays += len(origins)
        hits = self.intersector.nearest(origins, directions, poses)
        descent = -directions @ world.ground.normal
        to_ground = np.where(
            descent > 0, np.maximum(self._height(origins), 0) / np.maximum(descent, 1e-9), np.inf
        )
        distance = np.minimum(hits.distance, to_ground)
        escaped = np.isinf(distance)
        points = origins + np.where(escaped, 0, distance)[:, None] * directions
        normals, finishes = (
            np.tile(world.ground.normal, (len(points), 1)),
            self._ground_finishes(points),
        )

        rays = np.flatnonzero(hits.distance < to_ground)
        faces, frames = hits.face[rays], hits.frame[rays]
        axes = self.intersector.axes(poses[rays], frames)
        normal = np.einsum("ra,rax->rx", self.face_normals[faces], axes)
        behind = dot(normal, directions[rays]) > 0
        normals[rays] = normal * (np.where(behind, -1, 1) / np.linalg.norm(normal, axis=1))[:, None]
        local = np.einsum("rax,rx->ra", axes, points[rays] + world.centre - world.origins[frames])
        x, y = (local[:, :2] - self.face_anchors[faces]).T
        worn = self.face_finishes[faces]
        for number in np.unique(worn):
            finish, mine = self.finishes[number], worn == number
            if not finish.is_ground:
                finishes[rays[mine]] = number
            if finish.cells and finish.gap:
                between = mine & ~(on_comb(finish.cells[0], x) & on_comb(finish.cells[1], y))
                finishes[rays[between]] = self.finishes.index(finish.gap)
            if finish.one_sided:
                finishes[rays[mine & behind]] = self.absent
        return Landing(escaped, points, normals, finishes)
