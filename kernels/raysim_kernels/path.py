"""One path, walked backwards from a receiver. Every coefficient comes from here.

A driver starts a path, and then takes steps until it has ended. Each step casts one ray, of
whatever kind. So there is just one search of the BVH in the code, and a GPU's threads all come to
it together, however their paths differ.
"""

from typing import NamedTuple

from .context import PathContext, draws_views
from .device import FAR, ONE, ZERO, Vector, device, f32, i32, u32
from .gather import aim_at_next_source, list_sources, sky_source
from .records import (
    OWN_VIEWS,
    RECEIVER_CURVE,
    RECEIVER_STREAM,
    RECEIVER_VIEW,
    SCATTERED,
    SEED,
    VIEW_POSE,
    VIEW_STREAM,
    PackedGeometry,
    PackedPass,
    PackedReceivers,
    PackedSurfaces,
)
from .relief import relief_at
from .sampling import mix
from .scatter import Throughput
from .streams import VIEW_DIMENSION, Sampler, draw, next_sampler
from .sunlight import leave_source, meet_mirror, meet_sheet
from .surfaces import Spot, below_skyline, distant_ground, ground_distance, spot_of
from .tally import Tally, record
from .traverse import Hit, trace
from .vector import negated, taken
from .vertex import PathRay, first_vertex, next_vertex, onward_ray
from .walk import (
    ENDED,
    IMAGE,
    ONWARD,
    SOURCE,
    UNAIMED,
    Walk,
    keep_ray,
    keep_vertex,
    ray_of,
    sampler_of,
    vertex_of,
)

MAX_BOUNCES = 2000  # roulette ends a path long before; this only bounds a launch


class PathInputs(NamedTuple):
    """All that the paths of one pass read."""

    geometry: PackedGeometry
    surfaces: PackedSurfaces
    receivers: PackedReceivers
    trace_pass: PackedPass


@device
def _first_sampler(
    trace_pass: PackedPass, receiver_stream: int, replicate: int, view: int, path: int
) -> Sampler:
    seed = mix(trace_pass.settings[SEED], receiver_stream)
    seed = mix(seed, replicate)
    seed = mix(seed, trace_pass.views[view, VIEW_STREAM])
    return Sampler(u32(path), seed)


@device
def _draw_view(trace_pass: PackedPass, sampler: Sampler) -> int:
    count = trace_pass.views.shape[0]
    return min(i32(draw(trace_pass.sobol, sampler, VIEW_DIMENSION) * f32(count)), count - 1)


@device
def _context(inputs: PathInputs, walk: Walk) -> PathContext:
    return PathContext(
        geometry=inputs.geometry,
        surfaces=inputs.surfaces,
        trace_pass=inputs.trace_pass,
        view_row=walk.view_row,
        pose=walk.pose,
        response_curve=walk.response_curve,
        stack=walk.stack,
    )


@device
def start_path(
    inputs: PathInputs, walk: Walk, receiver: int, replicate: int, view: int, path: int
) -> None:
    """Put the walk on a point of the receiver.

    Its random numbers follow from its receiver, replicate, view and number, and from nothing else.
    """
    trace_pass = inputs.trace_pass
    links = inputs.receivers.links
    sampler = _first_sampler(trace_pass, links[receiver, RECEIVER_STREAM], replicate, view, path)
    if trace_pass.settings[OWN_VIEWS] != 0:
        view = links[receiver, RECEIVER_VIEW]
    elif draws_views(trace_pass):
        view = _draw_view(trace_pass, sampler)
    walk.aim = UNAIMED
    walk.number = path
    walk.view_row = view
    walk.pose = trace_pass.views[view, VIEW_POSE]
    walk.response_curve = links[receiver, RECEIVER_CURVE]
    walk.bounce = 0
    walk.relief = ONE
    walk.weight_behind = ZERO
    vertex = first_vertex(_context(inputs, walk), inputs.receivers, receiver, sampler)
    keep_vertex(walk, vertex, sampler)
    list_sources(trace_pass, walk)


@device
def _aim(context: PathContext, walk: Walk) -> None:
    """At each of the vertex's sources in turn, and then along the way on."""
    aim_at_next_source(context, walk)
    if walk.aim != UNAIMED:
        return
    walk.aim = ENDED
    if context.trace_pass.settings[SCATTERED] != 0:
        vertex = vertex_of(walk)
        ray = onward_ray(context, vertex, sampler_of(walk))
        walk.ray_relief = walk.relief * relief_at(context.surfaces, vertex, ray.direction)
        keep_ray(walk, ONWARD if ray.carried.weight > ZERO else ENDED, ray)


@device
def _cast(context: PathContext, walk: Walk) -> Hit:
    """Where the ray ends. Its face is -1 on the ground, and its distance FAR if it escapes."""
    origin = taken(walk.origin)
    direction = taken(walk.heading)
    reach = ground_distance(context.surfaces.ground, origin, direction)
    poses = context.trace_pass.poses
    any_hit = walk.aim == SOURCE
    return trace(context.geometry, poses, walk.pose, origin, direction, reach, any_hit, walk.stack)


@device
def _escape(inputs: PathInputs, tally: Tally, walk: Walk, ray: PathRay) -> None:
    """The ray has met nothing."""
    trace_pass = inputs.trace_pass
    column = walk.column
    factor = ZERO if walk.aim == IMAGE else walk.factor
    if walk.aim == ONWARD:
        _, column, factor = sky_source(trace_pass, walk.view_row, ray.direction)
    if factor != ZERO:
        carried = ray.carried
        record(trace_pass, tally, carried, column, factor * walk.ray_relief, ray.response)
        twin = Throughput(carried.weight, inputs.surfaces.twins[carried.signature])
        if twin.signature != carried.signature:
            record(trace_pass, tally, twin, column, factor, ray.response)
    if walk.aim == ONWARD:
        walk.aim = ENDED
    else:
        leave_source(walk)


@device
def _is_opaque(surfaces: PackedSurfaces, hit: Hit) -> bool:
    return hit.face < 0 or surfaces.opaque[surfaces.face_materials[hit.face]] != 0


@device
def _bounce(context: PathContext, walk: Walk, ray: PathRay, spot: Spot, arriving: Vector) -> None:
    """Choose a lobe at the path's next surface, and perhaps end the path by roulette."""
    sampler = next_sampler(sampler_of(walk), walk.number, walk.bounce)
    vertex = next_vertex(context, ray, spot, arriving, walk.bounce, sampler)
    walk.bounce += i32(1)
    walk.relief = walk.ray_relief
    walk.aim = ENDED
    if vertex.carried.weight > ZERO and walk.bounce < MAX_BOUNCES:
        walk.aim = UNAIMED
        keep_vertex(walk, vertex, sampler)
        list_sources(context.trace_pass, walk)


@device
def take_step(inputs: PathInputs, tally: Tally, walk: Walk) -> int:
    """Cast the path's next ray, and add any light that it finds. Returns the rays cast: 1 or 0."""
    context = _context(inputs, walk)
    surfaces = inputs.surfaces
    if walk.aim == UNAIMED:
        _aim(context, walk)
    if walk.aim == ENDED:
        return i32(0)
    hit = _cast(context, walk)

    # Find the surface that it has met, unless that is of no account.
    ray = ray_of(walk)
    arriving = ray.direction
    if hit.distance < FAR:
        if walk.aim >= SOURCE and _is_opaque(surfaces, hit):
            leave_source(walk)
            return i32(1)
        spot = spot_of(context, hit, ray.origin, ray.direction)
    elif walk.aim == ONWARD and below_skyline(surfaces.skyline, ray.direction):
        # Far hills, and the land beyond a slope, are as bright as open ground seen from above.
        spot = distant_ground(surfaces, ray.origin, ray.direction)
        arriving = negated(spot.normal)
    else:
        _escape(inputs, tally, walk, ray)
        return i32(1)

    if walk.aim == ONWARD:
        _bounce(context, walk, ray, spot, arriving)
    elif walk.aim == IMAGE:
        meet_mirror(context, walk, ray, spot)
    else:
        meet_sheet(context, walk, ray, spot)
    return i32(1)
