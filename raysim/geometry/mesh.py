"""Meshes made of solid parts, and the finish of each face."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import trimesh
from numpy.typing import ArrayLike, NDArray

ROUND_SIDES = 24


class Comb(NamedTuple):
    """`count` teeth of `size` every `pitch` metres, the upper half shifted by `split`."""

    count: int  # type: ignore[assignment]
    pitch: float
    size: float
    split: float = 0.0

    @property
    def starts(self) -> NDArray:
        teeth = np.arange(self.count)
        return teeth * self.pitch + self.split * (teeth >= self.count / 2)


def solid_comb(size: float) -> Comb:
    return Comb(1, size, size)


class Finish(NamedTuple):
    """A material, and how a face wears it."""

    material: int
    one_sided: bool = False  # met from inside, the face is not there
    matt: bool = False  # glass without its mirror, for ground edges
    is_ground: bool = False  # takes the ground's cover at that spot
    cells: tuple[Comb, Comb] | None = None  # along local x and y, from the face's anchor
    gap: "Finish | None" = None  # between the cells


@dataclass(frozen=True, eq=False)
class Mesh:
    triangles: NDArray  # [face, corner, xyz]
    palette: tuple[Finish, ...]
    finishes: NDArray  # [face], into `palette`
    anchors: NDArray  # [face, xy]
    part_starts: NDArray  # the first face of each solid part
    part_names: tuple[str, ...]

    @property
    def bounds(self) -> NDArray:
        return np.array([self.triangles.min(axis=(0, 1)), self.triangles.max(axis=(0, 1))])

    @property
    def area_vectors(self) -> NDArray:
        """Each face's normal times its area."""
        a, b, c = self.triangles.transpose(1, 0, 2)
        return np.cross(b - a, c - a) / 2


def part(name: str, triangles: NDArray, finish: Finish) -> Mesh:
    count = len(triangles)
    return Mesh(
        triangles, (finish,), np.zeros(count, int), np.zeros((count, 2)), np.zeros(1, int), (name,)
    )


def joined(meshes: Sequence[Mesh]) -> Mesh:
    palette = tuple(dict.fromkeys(finish for mesh in meshes for finish in mesh.palette))
    starts = np.cumsum([0] + [len(mesh.triangles) for mesh in meshes])
    return Mesh(
        np.concatenate([mesh.triangles for mesh in meshes]),
        palette,
        np.concatenate(
            [np.array([palette.index(f) for f in m.palette])[m.finishes] for m in meshes]
        ),
        np.concatenate([mesh.anchors for mesh in meshes]),
        np.concatenate(
            [mesh.part_starts + start for mesh, start in zip(meshes, starts, strict=False)]
        ),
        tuple(name for mesh in meshes for name in mesh.part_names),
    )


def repeated(mesh: Mesh, offsets: NDArray) -> Mesh:
    """A copy at each of the [copy, xyz] offsets."""
    copies, faces = len(offsets), len(mesh.triangles)
    return replace(
        mesh,
        triangles=(mesh.triangles + offsets[:, None, None]).reshape(-1, 3, 3),
        finishes=np.tile(mesh.finishes, copies),
        anchors=(mesh.anchors + offsets[:, None, :2]).reshape(-1, 2),
        part_starts=(mesh.part_starts + faces * np.arange(copies)[:, None]).ravel(),
        part_names=mesh.part_names * copies,
    )


@cache
def unit_box() -> NDArray:
    """The triangles of the cube from 0 to 1, wound outwards."""
    return np.asarray(trimesh.creation.box().triangles) + 0.5


def box(low: ArrayLike, high: ArrayLike) -> NDArray:
    return np.where(unit_box() > 0.5, high, low).astype(float)


def tube(shape: str, diameter: float, length: float) -> NDArray:
    """A closed prism along x, about the origin, with a flat face up."""
    sides = {"round": ROUND_SIDES, "square": 4, "octagonal": 8}[shape]
    half_angle = np.pi / sides
    # A polygon with the circle's perimeter casts the circle's mean shadow.
    radius = (
        diameter
        / 2
        * (half_angle / np.sin(half_angle) if shape == "round" else 1 / np.cos(half_angle))
    )
    prism = trimesh.creation.cylinder(radius, length, sections=sides)
    prism.apply_transform(trimesh.transformations.rotation_matrix(half_angle, [0, 0, 1]))
    return np.asarray(prism.triangles)[..., [2, 0, 1]]


def turned(degrees: ArrayLike) -> NDArray:
    """[..., axis, xyz]: the x, y and z axes after a clockwise turn seen from above."""
    angle = np.radians(degrees)
    cosine, sine, zero = np.cos(angle), np.sin(angle), np.zeros_like(angle)
    rows = [[cosine, -sine, zero], [sine, cosine, zero], [zero, zero, zero + 1]]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def tilted(degrees: ArrayLike) -> NDArray:
    """[..., axis, xyz]: the axes after a tilt about x that lifts y."""
    angle = np.radians(degrees)
    cosine, sine, zero = np.cos(angle), np.sin(angle), np.zeros_like(angle)
    rows = [[zero + 1, zero, zero], [zero, cosine, sine], [zero, -sine, cosine]]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def corners(bounds: NDArray) -> NDArray:
    """[..., 8, xyz] from [..., low or high, xyz]."""
    high = (np.arange(8)[:, None] >> np.arange(3) & 1).astype(bool)
    return np.where(high, bounds[..., 1:, :], bounds[..., :1, :])
