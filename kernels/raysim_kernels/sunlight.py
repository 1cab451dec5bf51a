"""Rays towards the sun: straight, through sheets, and by way of one mirror."""

from .device import FAR, ZERO, Vector, device, f32, i32, u32
from .records import RAY_COUNTER, ROUGHNESS, SPECULAR, SPECULAR_EVENT
from .scatter import Throughput, after, passed_through
from .surfaces import (
    NO_MATERIAL,
    PathContext,
    Spot,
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
def cast(context: PathContext, origin: Vector, direction: Vector, any_hit: bool) -> Hit:
    """Trace triangles and ground. A ray that escapes has distance FAR."""
    context.stack[RAY_COUNTER] = u32(context.stack[RAY_COUNTER] + u32(1))
    reach = ground_distance(context.surfaces, origin, direction)
    geometry, poses = context.geometry, context.trace_pass.poses
    return trace(geometry, poses, context.pose, origin, direction, reach, any_hit, context.stack)


@device
def shadow(context: PathContext, origin: Vector, sun: Vector, carried: Throughput) -> Throughput:
    """What is left of the throughput when a ray has reached the sun."""
    any_hit = True
    for _ in range(MAX_SHEETS):
        hit = cast(context, origin, sun, any_hit)
        if hit.distance >= FAR:
            return carried
        if hit.face < 0 or context.surfaces.opaque[context.surfaces.face_materials[hit.face]]:
            break
        spot = spot_of(context, hit, origin, sun)
        beyond = passed_through(context.surfaces, carried, spot, sun)
        if beyond.weight <= ZERO:
            break
        if not any_hit:
            carried, origin = beyond, behind(spot)
        any_hit = False  # sheets must each count once, so from here they are taken in order
    return Throughput(ZERO, carried.signature)


@device
def mirror_normal(context: PathContext, plane: int) -> Vector:
    mirrors, pose = context.trace_pass.mirrors, context.pose
    return mirrors[pose, plane, 0], mirrors[pose, plane, 1], mirrors[pose, plane, 2]


@device
def _lies_in_plane(context: PathContext, spot: Spot, plane: int) -> bool:
    optics = context.surfaces.optics
    if spot.material == NO_MATERIAL:
        return False
    if optics[spot.material, SPECULAR] <= ZERO or optics[spot.material, ROUGHNESS] > ZERO:
        return False
    nearest, closeness = i32(-1), PLANE_COSINE
    for other in range(context.trace_pass.mirrors.shape[1]):
        cosine = abs(dot(mirror_normal(context, other), spot.normal))
        if cosine > closeness:
            nearest, closeness = i32(other), cosine
    return nearest == plane


@device
def next_mirror(
    context: PathContext, origin: Vector, image: Vector, plane: int, carried: Throughput
) -> tuple[Spot, Throughput, Throughput]:
    """Follow a ray towards the sun's image in one plane as far as the next surface.

    Returns the surface, the throughput that it mirrors to the sun, and that which goes through.
    """
    surfaces = context.surfaces
    nothing = Throughput(ZERO, carried.signature)
    hit = cast(context, origin, image, False)
    if hit.distance >= FAR:
        return Spot(origin, image, i32(NO_MATERIAL), ZERO), nothing, nothing
    spot = spot_of(context, hit, origin, image)
    mirrored = nothing
    if _lies_in_plane(context, spot, plane):
        share = specular_share(
            surfaces, spot.material, abs(dot(image, mirror_normal(context, plane)))
        )
        factor = share * surfaces.optics[spot.material, SPECULAR]
        mirrored = after(surfaces, carried, surfaces.traits[spot.material, SPECULAR_EVENT], factor)
    return spot, mirrored, passed_through(surfaces, carried, spot, image)
