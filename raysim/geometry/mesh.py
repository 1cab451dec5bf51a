"""Meshes made of solid parts, and the finish of each face. Lengths are in metres."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

X, Y, Z = range(3)  # of a point's coordinates, or of a frame's axes
LOW, HIGH = range(2)  # the two corners of a box's bounds
ROUND_SIDES = 24  # of a round tube: more give a truer shadow, and cost triangles
_TUBE_SIDES = {"round": ROUND_SIDES, "square": 4, "octagonal": 8}


class Comb(NamedTuple):
    """`count` teeth of `size` every `pitch` metres, the upper half shifted by `split`."""

    count: int  # type: ignore[assignment]  # it hides the tuple's method of that name
    pitch: float
    size: float
    split: float = 0.0

    @property
    def starts(self) -> NDArray:
        """[tooth]: metres from the start of the first tooth to the start of each."""
        teeth = np.arange(self.count)
        in_upper_half = teeth >= self.count / 2
        return teeth * self.pitch + np.where(in_upper_half, self.split, 0.0)


def solid_comb(size: float) -> Comb:
    """A comb of one tooth."""
    return Comb(count=1, pitch=size, size=size)


class Finish(NamedTuple):
    """A material, and how a face wears it."""

    material: int  # its place in the world's materials
    one_sided: bool = False  # met from inside, the face is not there
    matt: bool = False  # glass without its mirror, for ground edges
    is_ground: bool = False  # takes the ground's cover at that spot
    cells: tuple[Comb, Comb] | None = None  # along local x and y, from the face's anchor
    gap: "Finish | None" = None  # between the cells
    solid: bool = False  # the face is one of a closed body's, wound outwards, and all are as opaque


class MeshKind(Enum):
    """What a mesh is in the scene."""

    SECTION = auto()  # a rigid section of a row, or a part of one
    POSTS = auto()  # all those of one array
    OBJECT = auto()  # one of the scene's [[objects]]
    TERRAIN = auto()
    BODY = auto()  # of the sensors that one frame carries


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles with their finishes. Each solid part is a run of faces."""

    kind: MeshKind
    triangles: NDArray  # [face, corner, xyz]
    palette: tuple[Finish, ...]
    finishes: NDArray  # [face], into `palette`
    anchors: NDArray  # [face, xy]: where the face's pattern of cells starts
    part_starts: NDArray  # [part]: its first face
    part_names: tuple[str, ...]  # what messages call each part

    @property
    def bounds(self) -> NDArray:
        """[low or high, xyz]: the box that holds every triangle."""
        return np.array([self.triangles.min(axis=(0, 1)), self.triangles.max(axis=(0, 1))])

    @property
    def area_vectors(self) -> NDArray:
        """[face, xyz]: each face's normal times its area."""
        a, b, c = self.triangles.transpose(1, 0, 2)
        return np.cross(b - a, c - a) / 2


def part(name: str, triangles: NDArray, finish: Finish, kind: MeshKind = MeshKind.SECTION) -> Mesh:
    """A mesh of one part, whose [face, corner, xyz] triangles all have one finish."""
    faces = len(triangles)
    return Mesh(
        kind=kind,
        triangles=triangles,
        palette=(finish,),
        finishes=np.zeros(faces, int),
        anchors=np.zeros((faces, 2)),
        part_starts=np.zeros(1, int),
        part_names=(name,),
    )


def joined(meshes: Sequence[Mesh]) -> Mesh:
    """One mesh with the parts of several of the same kind, in their order."""
    palette = tuple(dict.fromkeys(finish for mesh in meshes for finish in mesh.palette))
    finishes = []
    part_starts = []
    first_face = 0
    for mesh in meshes:
        places_in_palette = np.array([palette.index(finish) for finish in mesh.palette])
        finishes.append(places_in_palette[mesh.finishes])
        part_starts.append(mesh.part_starts + first_face)
        first_face += len(mesh.triangles)
    return Mesh(
        kind=meshes[0].kind,
        triangles=np.concatenate([mesh.triangles for mesh in meshes]),
        palette=palette,
        finishes=np.concatenate(finishes),
        anchors=np.concatenate([mesh.anchors for mesh in meshes]),
        part_starts=np.concatenate(part_starts),
        part_names=tuple(name for mesh in meshes for name in mesh.part_names),
    )


def repeated(mesh: Mesh, offsets: NDArray) -> Mesh:
    """One mesh with a copy of this one at each of the [copy, xyz] offsets."""
    copies = len(offsets)
    first_faces = len(mesh.triangles) * np.arange(copies)
    return replace(
        mesh,
        triangles=(mesh.triangles + offsets[:, None, None]).reshape(-1, 3, 3),
        finishes=np.tile(mesh.finishes, copies),
        anchors=(mesh.anchors + offsets[:, None, :2]).reshape(-1, 2),
        part_starts=(mesh.part_starts + first_faces[:, None]).ravel(),
        part_names=mesh.part_names * copies,
    )


class NamedTriangles(NamedTuple):
    """One piece of a mesh file."""

    names: tuple[str, ...]  # of its node, its geometry and its material, as far as it has them
    triangles: NDArray  # [face, corner, xyz]


def _prism(outline: NDArray, start: float, end: float) -> NDArray:
    """[face, corner, xyz], along x and wound outwards, from a convex [corner, yz] outline.

    The outline runs anticlockwise, from y towards z.
    """
    count = len(outline)
    corners = np.column_stack([np.repeat([start, end], count), np.tile(outline, (2, 1))])
    faces = []
    for here in range(count):
        onward = (here + 1) % count
        faces += [(here, onward, count + onward), (here, count + onward, count + here)]
    for here in range(1, count - 1):
        faces += [(0, here + 1, here), (count, count + here, count + here + 1)]
    return corners[np.array(faces)]


@cache
def unit_box() -> NDArray:
    """[face, corner, xyz]: the triangles of the cube from 0 to 1, wound outwards."""
    return _prism(np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]]), 0, 1)


def box(low: ArrayLike, high: ArrayLike) -> NDArray:
    """[face, corner, xyz]: the triangles of the box between two corners, wound outwards."""
    return np.where(unit_box() > 0.5, high, low).astype(float)


def tube(shape: str, diameter: float, length: float) -> NDArray:
    """[face, corner, xyz]: a closed prism along x, about the origin, with a flat face up."""
    sides = _TUBE_SIDES[shape]
    half_angle = np.pi / sides  # half of what one side subtends at the axis
    if shape == "round":
        # A convex outline's mean shadow is its perimeter over pi, so match the circle's perimeter.
        corner_radius = diameter / 2 * (half_angle / np.sin(half_angle))
    else:
        corner_radius = diameter / 2 * (1 / np.cos(half_angle))  # the diameter is across the flats
    from_top = (2 * np.arange(sides) + 1) * half_angle
    outline = corner_radius * np.column_stack([-np.sin(from_top), np.cos(from_top)])
    return _prism(outline, -length / 2, length / 2)


def turned(degrees: ArrayLike) -> NDArray:
    """[..., axis, xyz]: the x, y and z axes after a clockwise turn seen from above."""
    return _rotated(degrees, start=Y, towards=X)


def tilted(degrees: ArrayLike) -> NDArray:
    """[..., axis, xyz]: the axes after a tilt about x that lifts y."""
    return _rotated(degrees, start=Y, towards=Z)


def climbing(degrees: ArrayLike) -> NDArray:
    """[..., axis, xyz]: the axes after a tilt about y that lifts x."""
    return _rotated(degrees, start=X, towards=Z)


def _rotated(degrees: ArrayLike, start: int, towards: int) -> NDArray:
    """[..., axis, xyz]: the axes after one of them has swung towards another."""
    angle = np.radians(degrees)
    cosine = np.cos(angle)
    sine = np.sin(angle)
    axes = np.multiply.outer(np.eye(3, dtype=angle.dtype), np.ones_like(angle))  # [axis, xyz, ...]
    axes[start, start] = cosine
    axes[start, towards] = sine
    axes[towards, start] = -sine
    axes[towards, towards] = cosine
    return np.moveaxis(axes, (0, 1), (-2, -1))


def corners(bounds: NDArray) -> NDArray:
    """[..., corner, xyz]: the eight corners of [..., low or high, xyz] boxes, x running fastest."""
    is_high = (np.arange(8)[:, None] >> np.arange(3) & 1).astype(bool)  # the bits of its number
    return np.where(is_high, bounds[..., HIGH, None, :], bounds[..., LOW, None, :])


def point_of(position: Sequence[float], height: float = 0.0) -> NDArray:
    """[xyz] of a scene's position, which stands at `height` if it gives only x and y."""
    return np.array(position if len(position) == 3 else [*position, height])
