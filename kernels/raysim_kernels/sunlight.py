"""Rays towards a source: straight, through sheets, and by way of one mirror."""

from .context import PathContext
from .device import ZERO, Vector, device, f32, i32
from .records import ROUGHNESS, SPECULAR, SPECULAR_EVENT
from .scatter import Throughput, after, passed_through
from .surfaces import NO_MATERIAL, Spot, before, behind, specular_share
from .vector import dot, put, taken
from .vertex import PathRay
from .walk import IMAGE, SOURCE, SOURCE_BY_SHEETS, UNAIMED, Walk, keep_ray

MAX_SHEETS = 64  # a ray that would go through more surfaces than this counts as blocked
# A smooth face shines as if it lay in the nearest listed plane, if that is within 15 degrees.
PLANE_COSINE = f32(0.966)


@device
def leave_source(walk: Walk) -> None:
    """Its ray has ended. Go on looking for its image behind a sheet of glass, if there was one."""
    walk.aim = UNAIMED
    if walk.weight_behind > ZERO:
        carried = Throughput(walk.weight_behind, walk.signature_behind)
        ray = PathRay(taken(walk.behind), taken(walk.image), carried, walk.ray_response)
        keep_ray(walk, IMAGE, ray)
        walk.weight_behind = ZERO


@device
def meet_sheet(context: PathContext, walk: Walk, ray: PathRay, spot: Spot) -> None:
    """A ray to a source has met a surface that may let it through."""
    beyond = passed_through(context.surfaces, ray.carried, spot, ray.direction)
    walk.sheets += i32(1)
    if beyond.weight <= ZERO or walk.sheets == MAX_SHEETS:
        leave_source(walk)
    elif walk.aim == SOURCE:
        walk.aim = SOURCE_BY_SHEETS
    else:
        keep_ray(walk, SOURCE_BY_SHEETS, PathRay(behind(spot), ray.direction, beyond, ray.response))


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
def meet_mirror(context: PathContext, walk: Walk, ray: PathRay, spot: Spot) -> None:
    """A ray to a source's image has met a surface, which may mirror it and may let it through."""
    surfaces = context.surfaces
    beyond = passed_through(surfaces, ray.carried, spot, ray.direction)
    walk.mirrors += i32(1)
    put(walk.image, ray.direction)
    put(walk.behind, behind(spot))
    walk.weight_behind = beyond.weight if walk.mirrors < MAX_SHEETS else ZERO
    walk.signature_behind = beyond.signature

    if _is_mirror_in(context, spot, walk.plane):
        cosine = abs(dot(ray.direction, mirror_normal(context, walk.plane)))
        share = specular_share(surfaces, spot.material, cosine)
        factor = share * surfaces.optics[spot.material, SPECULAR]
        event = surfaces.traits[spot.material, SPECULAR_EVENT]
        mirrored = after(surfaces, ray.carried, event, factor)
        keep_ray(walk, SOURCE, PathRay(before(spot), taken(walk.source), mirrored, ray.response))
        walk.sheets = 0
    else:
        leave_source(walk)
