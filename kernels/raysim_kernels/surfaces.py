"""From a hit to the surface there: its place, its normal and its material."""

import math
from typing import NamedTuple

from numpy.typing import NDArray

from .context import PathContext
from .device import FAR, HALF, ONE, PI, ZERO, Vector, device, f32, i32
from .frames import to_local, to_world
from .records import (
    CELLS_X,
    CELLS_Y,
    COMB_COUNT,
    COMB_PITCH,
    COMB_SIZE,
    COMB_SPLIT,
    COVER_COMB,
    COVER_COS,
    COVER_SIN,
    COVER_WIDTH,
    COVER_X,
    COVER_Y,
    CURVE,
    FACE_ANCHOR,
    FACE_NORMAL,
    FRAME_ORIGIN,
    GAP_MATERIAL,
    GROUND_NORMAL,
    GROUND_OFFSET,
    IS_GROUND,
    ONE_SIDED,
    PackedSurfaces,
)
from .traverse import Hit
from .vector import along, dot, load, minus, rotated_back, scaled

NO_MATERIAL = -1  # the inside of a one-sided face: the ray goes on as if nothing were there
_BARE_GROUND = 0  # the material where no cover lies

# The margin keeps a ray from meeting the surface that it leaves, but hides any gap that is thinner.
_LEAST_MARGIN = f32(2e-5)  # metres
_RELATIVE_MARGIN = f32(5e-7)  # about four times float32's epsilon
_FURTHEST_GROUND = f32(1e6)  # metres: a grazing ray lands here at the latest, well short of FAR
_DISTANT = f32(1e5)  # metres: ground this far away is shaded by nothing


class Spot(NamedTuple):
    """A point of a surface, as a ray found it."""

    point: Vector
    normal: Vector  # on the side that the ray came from
    material: int
    margin: float  # how far off the surface a new ray must start


@device
def safe_margin(point: Vector, distance: float) -> float:
    """More than the float32 error of a point found at the end of a ray, in metres."""
    size = max(max(abs(point[0]), abs(point[1])), abs(point[2]))
    return _LEAST_MARGIN + _RELATIVE_MARGIN * (size + distance)


@device
def curve_at(curves: NDArray, curve: int, cosine: float) -> float:
    """A curve's value at that cosine of incidence, linear between its samples."""
    last = curves.shape[1] - 1
    position = min(max(cosine, ZERO), ONE) * f32(last)
    below = min(i32(position), last - 1)
    low = curves[curve, below]
    return low + (curves[curve, below + 1] - low) * (position - f32(below))


@device
def specular_share(surfaces: PackedSurfaces, material: int, cosine: float) -> float:
    """The share of the light, at that cosine of incidence, that goes to the specular lobe."""
    curve = surfaces.traits[material, CURVE]
    return curve_at(surfaces.curves, curve, cosine) if curve >= 0 else ZERO


@device
def _on_comb(table: NDArray, row: int, comb: int, x: float) -> bool:
    """Whether `x` lies on a tooth of the comb whose columns start at `comb`."""
    count = table[row, comb + COMB_COUNT]
    pitch = table[row, comb + COMB_PITCH]
    middle = HALF * count * pitch
    if x > middle:
        x -= table[row, comb + COMB_SPLIT]
        if x < middle:
            return False
    if x < ZERO or x >= count * pitch:
        return False
    tooth = f32(i32(x / pitch))
    return x - tooth * pitch <= table[row, comb + COMB_SIZE]


@device
def comb_position(table: NDArray, row: int, comb: int, u: float) -> float:
    """Metres along a comb, such that numbers from [0, 1) spread evenly over its teeth."""
    teeth = u * table[row, comb + COMB_COUNT]
    tooth = f32(i32(teeth))
    x = tooth * table[row, comb + COMB_PITCH] + (teeth - tooth) * table[row, comb + COMB_SIZE]
    return x + table[row, comb + COMB_SPLIT] if u >= HALF else x


@device
def _ground_material(surfaces: PackedSurfaces, point: Vector) -> int:
    """That of the topmost cover at the point, or else the bare ground's."""
    covers = surfaces.covers
    for cover in range(covers.shape[0] - 1, -1, -1):
        east = point[0] - covers[cover, COVER_X]
        north = point[1] - covers[cover, COVER_Y]
        x, y = rotated_back(east, north, covers[cover, COVER_COS], covers[cover, COVER_SIN])
        if ZERO <= x <= covers[cover, COVER_WIDTH] and _on_comb(covers, cover, COVER_COMB, y):
            return surfaces.cover_materials[cover]
    return i32(_BARE_GROUND)


@device
def _ground_normal(ground: NDArray) -> Vector:
    return ground[GROUND_NORMAL], ground[GROUND_NORMAL + 1], ground[GROUND_NORMAL + 2]


@device
def ground_distance(ground: NDArray, origin: Vector, direction: Vector) -> float:
    """How far the ray runs to the infinite ground plane; FAR if it never gets there."""
    normal = _ground_normal(ground)
    descent = -dot(direction, normal)
    if descent <= ZERO:
        return FAR
    height = max(dot(origin, normal) - ground[GROUND_OFFSET], ZERO)
    return min(height / descent, _FURTHEST_GROUND)


@device
def _ground_spot(surfaces: PackedSurfaces, point: Vector) -> Spot:
    """The spot of the ground plane that is nearest to the point."""
    normal = _ground_normal(surfaces.ground)
    point = along(point, normal, surfaces.ground[GROUND_OFFSET] - dot(point, normal))
    material = _ground_material(surfaces, point)
    return Spot(point=point, normal=normal, material=material, margin=safe_margin(point, ZERO))


@device
def distant_ground(surfaces: PackedSurfaces, origin: Vector, direction: Vector) -> Spot:
    """A spot of open ground, far away in the ray's direction."""
    return _ground_spot(surfaces, along(origin, direction, _DISTANT))


@device
def _on_cell(optics: NDArray, material: int, faces: NDArray, face: int, local: Vector) -> bool:
    """Whether a point of a face, in its mesh's frame, lies on a cell and not between cells."""
    x = local[0] - faces[face, FACE_ANCHOR]
    y = local[1] - faces[face, FACE_ANCHOR + 1]
    return _on_comb(optics, material, CELLS_X, x) and _on_comb(optics, material, CELLS_Y, y)


@device
def spot_of(context: PathContext, hit: Hit, origin: Vector, direction: Vector) -> Spot:
    """The surface at the end of a ray: a triangle if one was hit, else the ground."""
    geometry = context.geometry
    surfaces = context.surfaces
    poses = context.trace_pass.poses
    point = along(origin, direction, hit.distance)
    if hit.face < 0:
        return _ground_spot(surfaces, point)

    # Turn the normal to face the ray.
    local_normal = load(surfaces.faces, hit.face, FACE_NORMAL)
    normal = to_world(geometry, poses, context.pose, hit.frame, local_normal)
    from_behind = dot(normal, direction) > ZERO
    if from_behind:
        normal = scaled(normal, -ONE)

    # The material can depend on the side, and on the place.
    material = surfaces.face_materials[hit.face]
    if from_behind and surfaces.traits[material, ONE_SIDED] != 0:
        material = i32(NO_MATERIAL)
    elif surfaces.traits[material, IS_GROUND] != 0:
        material = _ground_material(surfaces, point)
    elif surfaces.traits[material, GAP_MATERIAL] >= 0:
        offset = minus(point, load(geometry.frames, hit.frame, FRAME_ORIGIN))
        local = to_local(geometry, poses, context.pose, hit.frame, offset)
        if not _on_cell(surfaces.optics, material, surfaces.faces, hit.face, local):
            material = surfaces.traits[material, GAP_MATERIAL]

    margin = safe_margin(point, hit.distance)
    return Spot(point=point, normal=normal, material=material, margin=margin)


@device
def before(spot: Spot) -> Vector:
    """Where a reflected ray starts: just off the surface, on the side that the ray came from."""
    return along(spot.point, spot.normal, spot.margin)


@device
def behind(spot: Spot) -> Vector:
    """Where a ray that goes through starts again: just off the other side."""
    return along(spot.point, spot.normal, -spot.margin)


@device
def compass_sector(direction: Vector, count: int) -> int:
    """Which of `count` equal sectors, clockwise from north, holds the direction."""
    turns = math.atan2(direction[0], direction[1]) * (HALF / PI)
    if turns < ZERO:
        turns += ONE
    return min(i32(turns * f32(count)), i32(count - 1))


@device
def below_skyline(skyline: NDArray, direction: Vector) -> bool:
    """Whether a direction points below the level, or at the far hills."""
    if direction[2] <= ZERO:
        return True
    count = skyline.shape[0]
    return count > 0 and direction[2] < skyline[compass_sector(direction, count)]
