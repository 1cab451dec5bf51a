"""Rays towards the sun: straight, through sheets, and by way of one mirror."""

from .context import PathContext
from .device import FAR, ZERO, Vector, device, f32, i32, u32
from .records import RAY_COUNTER, ROUGHNESS, SPECULAR, SPECULAR_EVENT
from .scatter import Throughput, after, passed_through
from .surfaces import NO_MATERIAL, Spot, behind, ground_distance, specular_share, spot_of
from .traverse import Hit, trace
from .vector import dot

MAX_SHEETS = 64  # a ray that would go through more surfaces than this counts as blocked
# A smooth face shines as if it lay in the nearest listed plane, if that is within 15 degrees.
PLANE_COSINE = f32(0.966)


@device
def cast(context: PathContext, origin: Vector, direction: Vector, any_hit: bool) -> Hit:
    """Where a ray ends. Its face is -1 on the ground, and its distance FAR if it escapes."""
    context.stack[RAY_COUNTER] = u32(context.stack[RAY_COUNTER] + u32(1))
    reach = ground_distance(context.surfaces.ground, origin, direction)
    poses = context.trace_pass.poses
    stack = context.stack
    return trace(context.geometry, poses, context.pose, origin, direction, reach, any_hit, stack)


@device
def shadow(context: PathContext, origin: Vector, sun: Vector, carried: Throughput) -> Throughput:
    """What is left of the throughput when a ray has reached the sun."""
    surfaces = context.surfaces
    # Most rays are free or blocked outright, which any hit will show.
    any_hit = True
    for _ in range(MAX_SHEETS):
        hit = cast(context, origin, sun, any_hit)
        if hit.distance >= FAR:
            return carried
        if hit.face < 0 or surfaces.opaque[surfaces.face_materials[hit.face]]:
            break
        spot = spot_of(context, hit, origin, sun)
        beyond = passed_through(surfaces, carried, spot, sun)
        if beyond.weight <= ZERO:
            break
        if not any_hit:
            carried = beyond
            origin = behind(spot)
        any_hit = False  # sheets must each count once, so from here they are taken in order
    return Throughput(ZERO, carried.signature)


@device
def mirror_normal(context: PathContext, plane: int) -> Vector:
    """The normal of a mirror plane, in the path's pose."""
    mirrors = context.trace_pass.mirrors
    pose = context.pose
    return mirrors[pose, plane, 0], mirrors[pose, plane, 1], mirrors[pose, plane, 2]


@device
def _is_mirror_in(context: PathContext, spot: Spot, plane: int) -> bool:
    """Whether the spot is smooth, and lies nearer to that plane than to any other."""
    optics = context.surfaces.optics
    if spot.material == NO_MATERIAL:
        return False
    if optics[spot.material, SPECULAR] <= ZERO or optics[spot.material, ROUGHNESS] > ZERO:
        return False
    nearest = i32(-1)
    nearest_cosine = PLANE_COSINE
    for other in range(context.trace_pass.mirrors.shape[1]):
        cosine = abs(dot(mirror_normal(context, other), spot.normal))
        if cosine > nearest_cosine:
            nearest = i32(other)
            nearest_cosine = cosine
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
        nowhere = Spot(point=origin, normal=image, material=i32(NO_MATERIAL), margin=ZERO)
        return nowhere, nothing, nothing
    spot = spot_of(context, hit, origin, image)
    mirrored = nothing
    if _is_mirror_in(context, spot, plane):
        cosine = abs(dot(image, mirror_normal(context, plane)))
        share = specular_share(surfaces, spot.material, cosine)
        factor = share * surfaces.optics[spot.material, SPECULAR]
        mirrored = after(surfaces, carried, surfaces.traits[spot.material, SPECULAR_EVENT], factor)
    return spot, mirrored, passed_through(surfaces, carried, spot, image)
