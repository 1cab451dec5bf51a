"""Rays towards the sun: straight, through sheets, and by way of one mirror."""

from .device import FAR, ZERO, Vector, device, f32, i32, u32
from .records import RAY_COUNTER, ROUGHNESS, SPECULAR, SPECULAR_EVENT
from .scatter import Throughput, after, passed_through
from .surfaces import (
    NO_MATERIAL,
    Spot,
    Stage,
    behind,
    ground_distance,
    specular_share,
    spot_of,
)
from .traverse import Hit, trace
from .vector import dot

MAX_SHEETS = 64
# A smooth face shines as if it lay in the nearest listed plane, if that is within 15 degrees.
PLANE_COSINE = f32(0.966)


@device
def cast(stage: Stage, origin: Vector, direction: Vector, any_hit: bool) -> Hit:
    """Trace triangles and ground. A ray that escapes has distance FAR."""
    stage.stack[RAY_COUNTER] = u32(stage.stack[RAY_COUNTER] + u32(1))
    reach = ground_distance(stage.surfaces, origin, direction)
    geometry, poses = stage.geometry, stage.job.poses
    return trace(geometry, poses, stage.pose, origin, direction, reach, any_hit, stage.stack)


@device
def shadow(stage: Stage, origin: Vector, sun: Vector, carried: Throughput) -> Throughput:
    """What is left of the throughput when a ray has reached the sun."""
    any_hit = True
    for _ in range(MAX_SHEETS):
        hit = cast(stage, origin, sun, any_hit)
        if hit.distance >= FAR:
            return carried
        if hit.face < 0 or stage.surfaces.opaque[stage.surfaces.face_materials[hit.face]]:
            break
        spot = spot_of(stage, hit, origin, sun)
        beyond = passed_through(stage.surfaces, carried, spot, sun)
        if beyond.weight <= ZERO:
            break
        if not any_hit:
            carried, origin = beyond, behind(spot)
        any_hit = False  # sheets must each count once, so from here they are taken in order
    return Throughput(ZERO, carried.signature)


@device
def mirror_normal(stage: Stage, plane: int) -> Vector:
    mirrors, pose = stage.job.mirrors, stage.pose
    return mirrors[pose, plane, 0], mirrors[pose, plane, 1], mirrors[pose, plane, 2]


@device
def _lies_in_plane(stage: Stage, spot: Spot, plane: int) -> bool:
    optics = stage.surfaces.optics
    if spot.material == NO_MATERIAL:
        return False
    if optics[spot.material, SPECULAR] <= ZERO or optics[spot.material, ROUGHNESS] > ZERO:
        return False
    nearest, closeness = i32(-1), PLANE_COSINE
    for other in range(stage.job.mirrors.shape[1]):
        cosine = abs(dot(mirror_normal(stage, other), spot.normal))
        if cosine > closeness:
            nearest, closeness = i32(other), cosine
    return nearest == plane


@device
def next_mirror(
    stage: Stage, origin: Vector, image: Vector, plane: int, carried: Throughput
) -> tuple[Spot, Throughput, Throughput]:
    """Follow a ray towards the sun's image in one plane as far as the next surface.

    Returns the surface, the throughput that it mirrors to the sun, and that which goes through.
    """
    surfaces = stage.surfaces
    nothing = Throughput(ZERO, carried.signature)
    hit = cast(stage, origin, image, False)
    if hit.distance >= FAR:
        return Spot(origin, image, i32(NO_MATERIAL), ZERO), nothing, nothing
    spot = spot_of(stage, hit, origin, image)
    mirrored = nothing
    if _lies_in_plane(stage, spot, plane):
        share = specular_share(
            surfaces, spot.material, abs(dot(image, mirror_normal(stage, plane)))
        )
        factor = share * surfaces.optics[spot.material, SPECULAR]
        mirrored = after(surfaces, carried, surfaces.traits[spot.material, SPECULAR_EVENT], factor)
    return spot, mirrored, passed_through(surfaces, carried, spot, image)
