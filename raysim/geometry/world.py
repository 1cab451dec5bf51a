"""The whole scene as meshes and the frames that place them. Lengths are in metres.

A frame is an origin and three axes, and carries at most one mesh. The scene's own frame is first.
Then come the sections of each array, the objects, each array's posts, the terrain, and the
sensors' bodies.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..errors import InputError, suggest
from ..optics.materials import Material, MaterialBook
from ..scene.schema import Scene
from .covers import Cover, ground_covers
from .ground import ground_surface, skyline
from .layout import PlacedArray, place_array
from .mesh import Finish, Mesh, MeshKind, Z, corners, part, point_of, tilted, turned
from .objects import object_mesh
from .posts import posts_mesh
from .surface import Surface, level_surface
from .table import section_mesh

STILL = -1  # the motion of a frame that does not move
NO_MESH = -1  # the mesh of a frame that has none. As an index it picks a blank entry at the end

SCENE_FRAME = 0  # has no mesh; carries free sensors and map tiles
LARGEST_SCENE = 50_000.0  # metres from the centre, where float32 resolves only 4 mm
_GROUND_MATERIAL = 0
_BODY_MATERIAL = "black_backsheet"


@dataclass(frozen=True, eq=False)
class World:
    """Everything that a ray can meet, in the scene's coordinates."""

    centre: NDArray  # [xyz]. Back ends subtract it, so that UTM coordinates do no harm.
    materials: list[Material]  # the ground's is first
    ground: Surface
    covers: list[Cover]
    skyline: NDArray  # [sector]: the sine of the far horizon's elevation; empty with none
    arrays: list[PlacedArray]
    meshes: list[Mesh]
    origins: NDArray  # [frame, xyz]
    axes: NDArray  # [frame, axis, xyz]
    frame_meshes: NDArray  # [frame]: which of `meshes` it carries, or NO_MESH
    frame_motions: NDArray  # [frame]: its motion in a pose, or STILL
    body_material: int | None = None  # if any sensor has a body

    @property
    def trackers(self) -> list[PlacedArray]:
        """The arrays that move, in the order in which a pose lists them."""
        return [array for array in self.arrays if array.spec.tracker]

    @cached_property
    def motions(self) -> list[slice]:
        """Those of each of `trackers`, within a pose."""
        ends = accumulate((array.motion_count for array in self.trackers), initial=0)
        return [slice(*pair) for pair in pairwise(ends)]

    @property
    def motion_count(self) -> int:
        return self.motions[-1].stop if self.motions else 0

    @property
    def has_own_angles(self) -> bool:
        return any(array.has_own_angles for array in self.arrays)

    def _angles_of(self, poses: NDArray, frames: NDArray | slice) -> tuple[NDArray, NDArray]:
        """[..., motion, tilt or turn] of just these frames' motions, and which each frame has."""
        motions, own = np.unique(self.frame_motions[frames], return_inverse=True)
        angles = np.zeros((*poses.shape[:-2], len(motions), 2))
        angles[..., motions != STILL, :] = poses[..., motions[motions != STILL], :]
        return angles, own

    def posed_axes(self, pose: NDArray, frames: NDArray | slice = slice(None)) -> NDArray:
        """[..., frame, axis, xyz]: the axes in [..., motion, tilt or turn] poses, in degrees."""
        angles, own = self._angles_of(pose, frames)
        tilts, turns = np.moveaxis(angles, -1, 0)
        moves = tilted(tilts) @ turned(-turns)
        return moves[..., own, :, :] @ self.axes[frames]

    def posed_directions(self, poses: NDArray, frames: NDArray, directions: NDArray) -> NDArray:
        """[pose, direction, xyz], for [direction, xyz] that are each fixed in one of `frames`.

        It is `directions @ posed_axes`, but several times faster for very many poses.
        """
        degrees, own = self._angles_of(poses, frames)
        angles = np.radians(degrees).T  # [angle, motion, pose]
        cos_tilt, cos_turn = np.cos(angles)[:, own]
        sin_tilt, sin_turn = np.sin(angles)[:, own]
        x, y, z = directions.T[..., None]
        level = y * cos_tilt - z * sin_tilt
        up = y * sin_tilt + z * cos_tilt
        moved = [x * cos_turn - level * sin_turn, x * sin_turn + level * cos_turn, up]
        return (np.stack(moved, axis=-1) @ self.axes[frames]).transpose(1, 0, 2)

    def frame_bounds(self, poses: NDArray) -> NDArray:
        """[frame, low or high, xyz]: boxes that hold each frame's mesh in all of the poses."""
        empty = np.zeros((2, 3))  # what NO_MESH picks
        mesh_bounds = np.array([*(mesh.bounds for mesh in self.meshes), empty])
        local = corners(mesh_bounds)[self.frame_meshes]  # [frame, corner, xyz]
        low = np.full(self.origins.shape, np.inf)
        high = np.full(self.origins.shape, -np.inf)
        for pose in poses:
            points = local @ self.posed_axes(pose)
            low = np.minimum(low, points.min(axis=1))
            high = np.maximum(high, points.max(axis=1))
        return np.stack([low, high], axis=1) + self.origins[:, None]


class _FrameGroup(NamedTuple):
    """Consecutive frames of the world."""

    origins: NDArray  # [frame, xyz]
    axes: NDArray  # [frame, axis, xyz]
    meshes: NDArray  # [frame], into the world's
    motions: NDArray  # [frame]


def build_world(scene: Scene) -> World:
    """The scene's ground, arrays and objects, in place. Collisions are not checked here."""
    book = MaterialBook(scene)
    book.add_ground()
    focus = _focus(scene)
    ground = ground_surface(scene, focus)
    objects = [object_mesh(scene, index, book, ground) for index in range(len(scene.objects))]

    # Each section of an array is a frame. Sections of one length share a mesh.
    arrays: list[PlacedArray] = []
    meshes: list[Mesh] = []
    groups: list[_FrameGroup] = []
    motions = 0
    for index in range(len(scene.arrays)):
        first_frame = arrays[-1].frames.stop if arrays else SCENE_FRAME + 1
        array = place_array(scene, index, _base(scene, index, ground, objects), first_frame)
        groups.append(_section_frames(array, motions, first_mesh=len(meshes)))
        motions += array.motion_count
        for columns in np.unique(array.section_columns):
            mesh = section_mesh(array.spec, array.module, array.shape, columns, book, array.key)
            meshes.append(mesh)
        arrays.append(array)

    # Everything else has a frame at its own middle, where float32 is finest.
    for mesh in [*objects, *_posts_and_terrain(arrays, ground, book)]:
        middle = mesh.bounds.mean(axis=0)
        groups.append(_still_frame(middle, len(meshes)))
        meshes.append(replace(mesh, triangles=mesh.triangles - middle))
    _check_triangles(meshes)

    centre = _centre(arrays, ground, focus)
    groups.insert(SCENE_FRAME, _still_frame(centre, NO_MESH))
    covers = ground_covers(scene, arrays, book)
    has_bodies = any(sensor.body for sensor in scene.sensors)
    body_material = book.find(_BODY_MATERIAL, "sensors") if has_bodies else None
    world = World(
        centre=centre,
        materials=book.materials,
        ground=ground,
        covers=covers,
        skyline=skyline(scene),
        arrays=arrays,
        meshes=meshes,
        origins=np.concatenate([group.origins for group in groups]),
        axes=np.concatenate([group.axes for group in groups]),
        frame_meshes=np.concatenate([group.meshes for group in groups]),
        frame_motions=np.concatenate([group.motions for group in groups]),
        body_material=body_material,
    )
    _check_extent(world)
    return world


def with_carried(world: World, bodies: dict[int, NDArray]) -> World:
    """With these [face, corner, xyz] sensors' bodies, each in a twin of the frame that it is in."""
    assert world.body_material is not None
    finish = Finish(world.body_material)
    meshes = [part("sensor's body", each, finish, MeshKind.BODY) for each in bodies.values()]
    frames = list(bodies)
    return replace(
        world,
        meshes=world.meshes + meshes,
        origins=np.concatenate([world.origins, world.origins[frames]]),
        axes=np.concatenate([world.axes, world.axes[frames]]),
        frame_meshes=np.r_[world.frame_meshes, len(world.meshes) + np.arange(len(meshes))],
        frame_motions=np.r_[world.frame_motions, world.frame_motions[frames]],
    )


def _focus(scene: Scene) -> NDArray:
    """[xyz] at z = 0: a point near what the scene is about, from its keys alone."""
    positions = [array.position for array in scene.arrays]
    positions += [sensor.position for sensor in scene.sensors if sensor.position]
    if scene.map and scene.map.position:
        positions.append(scene.map.position)
    return point_of(positions[0][:2]) if positions else np.zeros(3)


def _centre(arrays: list[PlacedArray], ground: Surface, focus: NDArray) -> NDArray:
    """[xyz]: the point of the ground amid the arrays or, with none, at the focus."""
    middle = focus
    if arrays:
        origins = np.concatenate([array.origins for array in arrays])
        middle = (origins.min(axis=0) + origins.max(axis=0)) / 2
    return np.append(middle[:2], ground.heights(middle))


def _base(scene: Scene, index: int, ground: Surface, objects: list[Mesh]) -> Surface:
    """What an array stands on: the top of an object, a level base, or the ground."""
    spec = scene.arrays[index]
    if spec.on is None:
        height = point_of(spec.position)[Z]
        return level_surface(height) if height else ground
    names = [item.name for item in scene.objects]
    if spec.on not in names:
        hint = suggest(spec.on, filter(None, names))
        raise InputError(f"arrays.{index}.on: no object has the name {spec.on!r}. {hint}")
    number = names.index(spec.on)
    roof = objects[number]
    triangles = roof.triangles
    if scene.objects[number].parapet:  # its walls are the later parts, and nothing stands on them
        triangles = triangles[: roof.part_starts[1]]
    return replace(ground, triangles=triangles, bounded=True)


def _section_frames(array: PlacedArray, first_motion: int, first_mesh: int) -> _FrameGroup:
    """An array's frames, given a mesh for each length of section from the shortest up."""
    _, length_ranks = np.unique(array.section_columns, return_inverse=True)
    motions = np.full(len(length_ranks), first_motion if array.spec.tracker else STILL)
    if array.has_own_angles:
        motions += np.arange(len(motions))
    return _FrameGroup(array.origins, array.axes, first_mesh + length_ranks, motions)


def _still_frame(origin: NDArray, mesh: int) -> _FrameGroup:
    return _FrameGroup(
        origins=origin[None],
        axes=np.eye(3)[None],
        meshes=np.array([mesh]),
        motions=np.array([STILL]),
    )


def _posts_and_terrain(
    arrays: list[PlacedArray], ground: Surface, book: MaterialBook
) -> list[Mesh]:
    meshes = [posts_mesh(array, book) for array in arrays if array.spec.posts]
    if ground.triangles is not None:
        finish = Finish(_GROUND_MATERIAL, is_ground=True)
        meshes.append(part("terrain", ground.triangles, finish, MeshKind.TERRAIN))
    return meshes


def _check_triangles(meshes: list[Mesh]) -> None:
    triangles = sum(len(mesh.triangles) for mesh in meshes)
    what = "the scene has {} distinct triangles"
    limits.check(triangles, limits.TRIANGLES, what, "Simplify its meshes.")


def _check_extent(world: World) -> None:
    distances = np.abs(world.origins - world.centre).max(axis=1)
    if distances.max() > LARGEST_SCENE:
        mesh = world.meshes[world.frame_meshes[np.argmax(distances)]]
        name = "arrays: a row" if mesh.kind is MeshKind.SECTION else mesh.part_names[0]
        raise InputError(
            f"{name} lies {distances.max() / 1000:,.0f} km from the centre of the plant; "
            f"the limit is {LARGEST_SCENE / 1000:g} km. "
            "Give every position in the same coordinates, in metres."
        )
