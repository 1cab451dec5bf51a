"""The whole scene as meshes and the frames that place them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..errors import InputError, suggest
from ..optics.materials import Material, MaterialBook
from ..scene.schema import Scene, array_index
from .ground import ground_surface, skyline
from .layout import PlacedArray, place_array
from .mesh import Comb, Finish, Mesh, corners, part, solid_comb, tilted, turned
from .objects import object_mesh
from .posts import posts_mesh
from .surface import Surface, level_surface
from .table import section_mesh

STILL = -1  # the motion of a frame that does not move
SCENE_FRAME = 0  # has no mesh; carries free sensors and map tiles
LARGEST_SCENE = 50_000.0  # metres from the centre, beyond which float32 is too coarse


class Cover(NamedTuple):
    """Rectangles of another material on the ground: `width` along x, and a comb along y."""

    corner: NDArray  # [xy] in the scene's coordinates
    x_axis: NDArray
    width: float
    comb: Comb
    material: int


@dataclass(frozen=True, eq=False)
class World:
    """Coordinates are the scene's. Back ends subtract `centre`, so that UTM sizes do no harm."""

    centre: NDArray
    materials: list[Material]  # the ground's is first
    ground: Surface
    covers: list[Cover]
    skyline: NDArray
    arrays: list[PlacedArray]
    meshes: list[Mesh]
    origins: NDArray  # [frame, xyz]
    axes: NDArray  # [frame, axis, xyz]
    frame_meshes: NDArray  # -1 for none
    frame_motions: NDArray  # which of `trackers` turns it, or STILL

    @property
    def trackers(self) -> list[PlacedArray]:
        return [array for array in self.arrays if array.spec.tracker]

    def posed_axes(self, pose: NDArray, frames: NDArray | slice = slice(None)) -> NDArray:
        """The frames' axes in one pose or many. A pose is [tracker, tilt or turn] in degrees."""
        pose = np.concatenate([pose, np.zeros((*pose.shape[:-2], 1, 2))], axis=-2)  # for STILL
        moves = tilted(pose[..., 0]) @ turned(-pose[..., 1])
        return moves[..., self.frame_motions[frames], :, :] @ self.axes[frames]

    def frame_bounds(self, poses: NDArray) -> NDArray:
        """[frame, low or high, xyz]: boxes that hold each frame's mesh in all of the poses."""
        local = corners(np.array([*(mesh.bounds for mesh in self.meshes), np.zeros((2, 3))]))
        low, high = np.full((2, len(self.origins), 3), [[[np.inf]], [[-np.inf]]])
        for pose in poses:
            points = local[self.frame_meshes] @ self.posed_axes(pose)
            low, high = np.minimum(low, points.min(axis=1)), np.maximum(high, points.max(axis=1))
        return np.stack([low, high], axis=1) + self.origins[:, None]


def _base(scene: Scene, index: int, ground: Surface, objects: list[Mesh]) -> Surface:
    spec = scene.arrays[index]
    if spec.on is None:
        return (
            level_surface(spec.position[2])
            if len(spec.position) == 3 and spec.position[2]
            else ground
        )
    names = [item.name for item in scene.objects]
    if spec.on not in names:
        hint = suggest(spec.on, filter(None, names))
        raise InputError(f"arrays.{index}.on: no object has the name {spec.on!r}. {hint}")
    return replace(ground, triangles=objects[names.index(spec.on)].triangles, bounded=True)


def _strip_covers(array: PlacedArray, width: float, offset: float, material: int) -> list[Cover]:
    x_axes = array.axes[:, 0, 0, :2] / np.linalg.norm(
        array.axes[:, 0, 0, :2], axis=1, keepdims=True
    )
    first, last = array.origins[:, 0, :2], array.origins[:, -1, :2]
    halves = array.shape.length(array.section_columns[[0, -1]]) / 2
    length = float(np.linalg.norm(last[0] - first[0]) + halves.sum())
    starts = first - x_axes * halves[0] + x_axes[:, ::-1] * [-1, 1] * (offset - width / 2)
    if array.spec.layout is None and array.pitch:
        if width < array.pitch:
            return [
                Cover(starts[0], x_axes[0], length, Comb(array.rows, array.pitch, width), material)
            ]
        whole = solid_comb(width + (array.rows - 1) * array.pitch)
        return [Cover(starts[0], x_axes[0], length, whole, material)]
    return [
        Cover(s, x, length, solid_comb(width), material)
        for s, x in zip(starts, x_axes, strict=True)
    ]


def _covers(scene: Scene, arrays: list[PlacedArray], book: MaterialBook) -> list[Cover]:
    covers = []
    for index, strip in enumerate(scene.ground.strips):
        key = f"ground.strips.{index}"
        material, chosen = (
            book.find_cover(strip.material, f"{key}.material"),
            array_index(scene, strip.array, key),
        )
        for array in arrays if strip.array is None else [arrays[chosen]]:
            covers += _strip_covers(array, strip.width, strip.offset, material)
    for index, patch in enumerate(scene.ground.patches):
        material = book.find_cover(patch.material, f"ground.patches.{index}.material")
        axes = turned(patch.rotation)[:2, :2]
        corner = patch.position - np.array(patch.size) / 2 @ axes
        covers.append(Cover(corner, axes[0], patch.size[0], solid_comb(patch.size[1]), material))
    what = "ground: patches and strips make {} rectangles"
    limits.check(len(covers), limits.COVERS, what, "Use fewer, or rows without a layout file.")
    return covers


def _focus(scene: Scene) -> NDArray:
    """A point near what the scene is about, from its keys alone."""
    points = [array.position for array in scene.arrays] + [
        s.position for s in scene.sensors if s.position
    ]
    if scene.map and scene.map.position:
        points.append(scene.map.position)
    return np.array([*(points[0][:2] if points else [0.0, 0.0]), 0.0])


def build_world(scene: Scene) -> World:
    book = MaterialBook(scene)
    book.add_ground()
    centre = _focus(scene)
    ground = ground_surface(scene, centre)
    fixtures = [object_mesh(scene, index, book, ground) for index in range(len(scene.objects))]

    arrays: list[PlacedArray] = []
    meshes: list[Mesh] = []
    origins, axes, frame_meshes, motions = (
        [np.zeros((1, 3))],
        [np.eye(3)[None]],
        [np.array([-1])],
        [[STILL]],
    )
    for index, spec in enumerate(scene.arrays):
        array = place_array(
            scene, index, _base(scene, index, ground, fixtures), sum(map(len, origins))
        )
        sizes, kinds = np.unique(array.section_columns, return_inverse=True)
        origins.append(array.origins.reshape(-1, 3))
        axes.append(array.axes.reshape(-1, 3, 3))
        frame_meshes.append(np.tile(kinds + len(meshes), array.rows))
        motion = sum(other.spec.tracker is not None for other in arrays) if spec.tracker else STILL
        motions.append([motion] * len(origins[-1]))
        meshes += [section_mesh(spec, scene.module, array.shape, n, book, array.key) for n in sizes]
        arrays.append(array)

    fixtures += [posts_mesh(array, book) for array in arrays if array.spec.posts]
    if ground.triangles is not None:
        fixtures.append(part("terrain", ground.triangles, Finish(0, is_ground=True)))
    for mesh in fixtures:
        middle = mesh.bounds.mean(axis=0)
        origins.append(middle[None])
        axes.append(np.eye(3)[None])
        frame_meshes.append(np.array([len(meshes)]))
        motions.append([STILL])
        meshes.append(replace(mesh, triangles=mesh.triangles - middle))
    what = "the scene has {} distinct triangles"
    limits.check(
        sum(len(mesh.triangles) for mesh in meshes), limits.TRIANGLES, what, "Simplify its meshes."
    )

    if arrays:
        plan = np.concatenate([array.origins.reshape(-1, 3) for array in arrays])
        centre = (plan.min(axis=0) + plan.max(axis=0)) / 2
    centre[2] = ground.heights(centre)
    origins[SCENE_FRAME] = centre[None]
    world = World(
        centre,
        book.materials,
        ground,
        _covers(scene, arrays, book),
        skyline(scene),
        arrays,
        meshes,
        np.concatenate(origins),
        np.concatenate(axes),
        np.concatenate(frame_meshes),
        np.concatenate(motions),
    )
    _check_extent(world)
    return world


def _check_extent(world: World) -> None:
    distances = np.abs(world.origins - world.centre).max(axis=1)
    if distances.max() > LARGEST_SCENE:
        mesh = world.meshes[world.frame_meshes[np.argmax(distances)]]
        name = "arrays: a row" if mesh.part_names[0] == "module" else mesh.part_names[0]
        raise InputError(
            f"{name} lies {distances.max() / 1000:,.0f} km from the centre of the plant; "
            "the limit is "
            f"{LARGEST_SCENE / 1000:g} km. Give every position in the same coordinates, in metres."
        )
