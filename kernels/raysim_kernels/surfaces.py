"""From a hit to the surface there: its place, its normal and its material."""

import math
from typing import NamedTuple

from numpy.typing import NDArray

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
    IS_GROUND,
    ONE_SIDED,
    PackedGeometry,
    PackedPass,
    PackedSurfaces,
)
from .traverse import Hit
from .vector import along, dot, load, minus, scaled

NO_MATERIAL = -1  # the inside of a one-sided face: the ray goes on as if nothing were there


class PathContext(NamedTuple):
    """Everything that stays the same along one path."""

    geometry: PackedGeometry
    surfaces: PackedSurfaces
    trace_pass: PackedPass
    pose: int
    stack: NDArray


class Spot(NamedTuple):
    point: Vector
    normal: Vector  # on the side that the ray came from
    material: int
    margin: float  # how far off the surface a new ray must start


@device
def safe_margin(point: Vector, distance: float) -> float:
    """More than the float32 error of a point found at the end of a ray, in metres."""
    size = max(max(abs(point[0]), abs(point[1])), abs(point[2]))
    return f32(2e-5) + f32(5e-7) * (size + distance)


@device
def curve_at(curves: NDArray, curve: int, cosine: float) -> float:
    last = curves.shape[1] - 1
    position = min(max(cosine, ZERO), ONE) * f32(last)
    below = min(i32(position), last - 1)
    low = curves[curve, below]
    return low + (curves[curve, below + 1] - low) * (position - f32(below))


@device
def specular_share(surfaces: PackedSurfaces, material: int, cosine: float) -> float:
    curve = surfaces.traits[material, CURVE]
    return curve_at(surfaces.curves, curve, cosine) if curve >= 0 else ZERO


@device
def _on_comb(table: NDArray, row: int, column: int, x: float) -> bool:
    count, pitch = table[row, column + COMB_COUNT], table[row, column + COMB_PITCH]
    middle = HALF * count * pitch
    if x > middle:
        x -= table[row, column + COMB_SPLIT]
        if x < middle:
            return False
    if x < ZERO or x >= count * pitch:
        return False
    return x - f32(i32(x / pitch)) * pitch <= table[row, column + COMB_SIZE]


@device
def comb_position(table: NDArray, row: int, column: int, u: float) -> float:
    """Spread a number from [0, 1) evenly over the teeth of a comb."""
    teeth = u * table[row, column + COMB_COUNT]
    tooth = f32(i32(teeth))
    x = tooth * table[row, column + COMB_PITCH] + (teeth - tooth) * table[row, column + COMB_SIZE]
    return x + table[row, column + COMB_SPLIT] if u >= HALF else x


@device
def _ground_cover(surfaces: PackedSurfaces, point: Vector) -> int:
    covers = surfaces.covers
    for cover in range(covers.shape[0] - 1, -1, -1):
        east, north = point[0] - covers[cover, COVER_X], point[1] - covers[cover, COVER_Y]
        cosine, sine = covers[cover, COVER_COS], covers[cover, COVER_SIN]
        x, y = cosine * east + sine * north, cosine * north - sine * east
        if ZERO <= x <= covers[cover, COVER_WIDTH] and _on_comb(covers, cover, COVER_COMB, y):
            return surfaces.cover_materials[cover]
    return i32(0)


@device
def ground_normal(surfaces: PackedSurfaces) -> Vector:
    return surfaces.ground[0], surfaces.ground[1], surfaces.ground[2]


@device
def ground_distance(surfaces: PackedSurfaces, origin: Vector, direction: Vector) -> float:
    """How far the ray runs to the infinite ground plane; FAR if it never gets there."""
    normal = ground_normal(surfaces)
    descent = -dot(direction, normal)
    if descent <= ZERO:
        return FAR
    height = max(dot(origin, normal) - surfaces.ground[3], ZERO)
    return min(height / descent, f32(1e6))


@device
def ground_spot(surfaces: PackedSurfaces, point: Vector) -> Spot:
    normal = ground_normal(surfaces)
    point = along(point, normal, surfaces.ground[3] - dot(point, normal))
    return Spot(point, normal, _ground_cover(surfaces, point), safe_margin(point, ZERO))


@device
def spot_of(context: PathContext, hit: Hit, origin: Vector, direction: Vector) -> Spot:
    """The surface at the end of a ray: a triangle if one was hit, else the ground."""
    geometry, surfaces, trace_pass, pose, _ = context
    point = along(origin, direction, hit.distance)
    if hit.face < 0:
        return ground_spot(surfaces, point)
    material = surfaces.face_materials[hit.face]
    local_normal = load(surfaces.faces, hit.face, FACE_NORMAL)
    normal = to_world(geometry, trace_pass.poses, pose, hit.frame, local_normal)
    from_behind = dot(normal, direction) > ZERO
    if from_behind:
        normal = scaled(normal, -ONE)
    if from_behind and surfaces.traits[material, ONE_SIDED] != 0:
        material = i32(NO_MATERIAL)
    elif surfaces.traits[material, IS_GROUND] != 0:
        material = _ground_cover(surfaces, point)
    elif surfaces.traits[material, GAP_MATERIAL] >= 0:
        offset = minus(point, load(geometry.frames, hit.frame, FRAME_ORIGIN))
        local = to_local(geometry, trace_pass.poses, pose, hit.frame, offset)
        x = local[0] - surfaces.faces[hit.face, FACE_ANCHOR]
        y = local[1] - surfaces.faces[hit.face, FACE_ANCHOR + 1]
        optics = surfaces.optics
        if not (_on_comb(optics, material, CELLS_X, x) and _on_comb(optics, material, CELLS_Y, y)):
            material = surfaces.traits[material, GAP_MATERIAL]
    return Spot(point, normal, material, safe_margin(point, hit.distance))


@device
def before(spot: Spot) -> Vector:
    return along(spot.point, spot.normal, spot.margin)


@device
def behind(spot: Spot) -> Vector:
    return along(spot.point, spot.normal, -spot.margin)


@device
def compass_sector(direction: Vector, count: int) -> int:
    """Which of `count` equal sectors, clockwise from north, holds the direction."""
    turns = math.atan2(direction[0], direction[1]) * (HALF / PI)
    return min(i32((turns + ONE if turns < ZERO else turns) * f32(count)), i32(count - 1))


@device
def below_skyline(surfaces: PackedSurfaces, direction: Vector) -> bool:
    if direction[2] <= ZERO:
        return True
    count = surfaces.skyline.shape[0]
    return count > 0 and direction[2] < surfaces.skyline[compass_sector(direction, count)]
