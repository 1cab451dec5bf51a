"""Ray-cast pictures of a scene, with its shadows; and the scene as a GLB."""

import numpy as np
import trimesh
from numpy.typing import NDArray

from raysim_kernels import cpu

from ..backends.packing import pack_geometry, pack_poses
from ..backends.plain.intersect import Hits, Intersector
from ..backends.plain.surfaces import SurfaceTable, dot
from ..geometry.world import World
from ..model.scenery import Scenery
from ..optics.bins import broadband, fine_bins
from ..optics.materials import Material

_SKY = np.array([0.72, 0.84, 0.96])
_CELL = np.array([0.03, 0.06, 0.2])
_LAYERS = 4


def colour_of(material: Material) -> NDArray:
    """Linear red, green and blue. Dark things are drawn blue, as cells are, so that their shapes
    show."""
    spectrum = material.reflectance.spectrum
    if isinstance(material.reflectance.level, float | list | str) and np.ptp(spectrum) == 0:
        spectrum = spectrum * 0.25
    colour = spectrum[np.searchsorted(fine_bins().edges, [620, 545, 460]) - 1]
    return (
        _CELL if broadband(spectrum) < 0.06 else np.clip(colour * max(0.25 / colour.max(), 1), 0, 1)
    )


class _FastIntersector(Intersector):
    def __init__(self, world: World, pose: NDArray) -> None:
        self.world, self._poses = world, pack_poses(pose[None])
        self._geometry, faces = pack_geometry(world, pose[None])
        self._faces = np.r_[faces, -1]

    def nearest(self, origins: NDArray, directions: NDArray, poses: NDArray) -> Hits:
        rays = (np.ascontiguousarray(x, np.float32) for x in (origins, directions))
        faces, frames, distances = cpu.first_hits(self._geometry, self._poses, *rays)  # type: ignore[arg-type]
        return Hits(np.where(faces < 0, np.inf, distances), self._faces[faces], frames)


class Camera:
    """Casts rays into a scenery in one pose. Points are in the scene's coordinates."""

    def __init__(self, scenery: Scenery, pose: NDArray, sun: NDArray) -> None:
        self.world, self.pose, self.sun = scenery.world, pose, sun
        self._surfaces = SurfaceTable(scenery, _FastIntersector(scenery.world, pose))
        materials = [scenery.world.materials[finish.material] for finish in self._surfaces.finishes]
        self._colours = np.array([*map(colour_of, materials), _SKY])
        self._clarity = np.array([*(broadband(m.transmittance.spectrum) for m in materials), 1.0])

    def _land(self, origins: NDArray, directions: NDArray) -> tuple[NDArray, ...]:
        poses = np.broadcast_to(self.pose, (len(origins), *self.pose.shape))
        landing = self._surfaces.land(origins - self.world.centre, directions, poses)
        return landing._replace(point=landing.point + self.world.centre)

    def _margin(self, points: NDArray) -> NDArray:
        return 1e-3 + 4e-6 * np.abs(points - self.world.centre).max(axis=1, keepdims=True)

    def sunlit(self, points: NDArray) -> NDArray:
        """The share of the sun that reaches each point."""
        share, rays = np.full(len(points), float(self.sun[2] > 0)), np.arange(len(points))
        for _ in range(_LAYERS):
            escaped, points, normals, finishes = self._land(
                points, np.broadcast_to(self.sun, points.shape)
            )
            share[rays[~escaped]] *= self._clarity[finishes[~escaped]]
            on = ~escaped & (share[rays] > 0)
            rays, points = rays[on], (points - self._margin(points) * normals)[on]
        return share

    def see(self, origins: NDArray, directions: NDArray) -> NDArray:
        """[..., rgb] for display, from [..., xyz] rays."""
        origins, directions = np.broadcast_arrays(origins, directions)
        shape, origins, directions = (
            origins.shape,
            origins.reshape(-1, 3),
            directions.reshape(-1, 3),
        )
        picture, rays, weight = (
            np.zeros(origins.shape),
            np.arange(len(origins)),
            np.ones(len(origins)),
        )
        for _ in range(_LAYERS):
            escaped, points, normals, finishes = self._land(origins, directions)
            lit = np.maximum(dot(normals, self.sun), 0) * self.sunlit(
                points + self._margin(points) * normals
            )
            light = 0.3 + 0.15 * normals[:, 2] + 0.85 * lit / max(self.sun[2], 0.5)
            clarity = np.where(
                escaped,
                0,
                np.minimum(
                    self._clarity[finishes], np.where(finishes == self._surfaces.absent, 1, 0.8)
                ),
            )
            picture[rays] += (weight * (1 - clarity))[:, None] * np.where(
                escaped[:, None], _SKY, self._colours[finishes] * light[:, None]
            )
            on = clarity > 0
            rays, weight, directions = rays[on], (weight * clarity)[on], directions[on]
            origins = (points - self._margin(points) * normals)[on]
        return np.clip(picture, 0, 1).reshape(shape) ** (1 / 2.2)


def glb_bytes(world: World, pose: NDArray) -> bytes:
    """The meshes about the scene's centre, in metres with y up, as glTF has them."""
    scene, to_y_up = trimesh.Scene(), np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])
    colours = np.array([colour_of(material) for material in world.materials])

    def coloured(triangles: NDArray, materials: NDArray) -> trimesh.Trimesh:
        corners = np.repeat((255 * colours[materials]).astype(np.uint8), 3, axis=0)
        return trimesh.Trimesh(
            **trimesh.triangles.to_kwargs(triangles), vertex_colors=corners, process=False
        )

    for index, mesh in enumerate(world.meshes):
        scene.geometry[f"mesh_{index}"] = coloured(
            mesh.triangles, np.array([f.material for f in mesh.palette])[mesh.finishes]
        )
    for frame, axes in enumerate(world.posed_axes(pose)):
        if world.frame_meshes[frame] >= 0:
            matrix = np.eye(4)
            matrix[:3] = (np.vstack([axes, world.origins[frame] - world.centre]) @ to_y_up).T
            scene.graph.update(
                f"part_{frame}", matrix=matrix, geometry=f"mesh_{world.frame_meshes[frame]}"
            )
    if world.ground.triangles is None:
        bounds = world.frame_bounds(pose[None])
        (west, south), (east, north) = (
            bounds[:, 0, :2].min(axis=0) - 5,
            bounds[:, 1, :2].max(axis=0) + 5,
        )
        plan = np.array([[west, south], [east, south], [east, north], [west, north]])
        quad = (np.column_stack([plan, world.ground.heights(plan)]) - world.centre) @ to_y_up
        scene.add_geometry(
            coloured(quad[[[0, 1, 2], [0, 2, 3]]], np.zeros(2, int)), geom_name="ground"
        )
    return bytes(scene.export(file_type="glb"))
