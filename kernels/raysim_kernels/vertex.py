"""The vertices of a path, and the rays that lead from one to the next."""

from typing import NamedTuple

from numpy.typing import NDArray

from .context import PathContext, draws_views
from .device import HALF, ONE, ZERO, Vector, device, f32, i32
from .frames import to_world
from .records import (
    AXIS_U,
    AXIS_V,
    COMB_SIZE,
    COMB_U,
    COMB_V,
    CORNER,
    FIRST_MEMBER,
    FRAME_ORIGIN,
    MEMBER_CORNER,
    MEMBER_NORMAL,
    MEMBERS,
    NORMAL,
    RECEIVER_FRAME,
    SCATTERED,
    WINDOW_U,
    WINDOW_V,
    PackedPass,
    PackedReceivers,
)
from .sampling import cosine_direction
from .scatter import RECEIVER, THROUGH, Throughput, choose_lobe, lobe_direction, roulette
from .streams import (
    DIRECTION_DIMENSIONS,
    LOBE_DIMENSION,
    MEMBER_DIMENSION,
    ROULETTE_DIMENSION,
    VIEW_DIMENSION,
    Sampler,
    draw,
)
from .surfaces import NO_MATERIAL, Spot, before, behind, comb_position, curve_at, safe_margin
from .vector import about, along, load

_ALMOST_ONE = f32(1 - 2.0**-24)


class Vertex(NamedTuple):
    """A point of a path, with the lobe by which the path goes on."""

    spot: Spot
    lobe: int
    direction: Vector  # of the ray that arrived here
    carried: Throughput
    response: float  # of the receiver, to the path's first ray


class PathRay(NamedTuple):
    """The ray by which a path leaves a vertex."""

    origin: Vector
    direction: Vector
    carried: Throughput
    response: float  # of the receiver, to the path's first ray


@device
def angular_response(curves: NDArray, curve: int, cosine: float) -> float:
    """The share of the light from that angle that a receiver takes in; all, if it has no curve."""
    return curve_at(curves, curve, cosine) if curve >= 0 else ONE


@device
def _first_free_dimension(trace_pass: PackedPass) -> int:
    """Where the receiver's direction and place start, among the dimensions in `streams.py`."""
    return VIEW_DIMENSION + 1 if draws_views(trace_pass) else 0


@device
def _within(shapes: NDArray, receiver: int, window: int, share: float) -> float:
    """That share of the way through the window. Rounding must not carry it past the comb's end."""
    return min(shapes[receiver, window] + share * shapes[receiver, window + 1], _ALMOST_ONE)


@device
def _draw_place(
    shapes: NDArray, receiver: int, tables: NDArray, sampler: Sampler, dimension: int
) -> Vector:
    """A point of the receiver's sensitive area, in its frame."""
    u = v = HALF
    if shapes[receiver, COMB_U + COMB_SIZE] > ZERO:
        u = _within(shapes, receiver, WINDOW_U, draw(tables, sampler, dimension))
        v = _within(shapes, receiver, WINDOW_V, draw(tables, sampler, dimension + 1))
    place = load(shapes, receiver, CORNER)
    place = along(place, load(shapes, receiver, AXIS_U), comb_position(shapes, receiver, COMB_U, u))
    return along(place, load(shapes, receiver, AXIS_V), comb_position(shapes, receiver, COMB_V, v))


@device
def first_vertex(
    context: PathContext, receivers: PackedReceivers, receiver: int, sampler: Sampler
) -> Vertex:
    """A vertex drawn on the receiver, at which nothing has been lost yet."""
    dimension = _first_free_dimension(context.trace_pass)
    if context.trace_pass.settings[SCATTERED] != 0:
        dimension += 2  # the direction comes first
    tables = context.trace_pass.sobol
    local_place = _draw_place(receivers.shapes, receiver, tables, sampler, dimension)
    local_normal = load(receivers.shapes, receiver, NORMAL)

    frame = receivers.links[receiver, RECEIVER_FRAME]
    members = receivers.links[receiver, MEMBERS]
    if members > 0:
        drawn = i32(draw(tables, sampler, MEMBER_DIMENSION) * f32(members))
        member = receivers.links[receiver, FIRST_MEMBER] + min(drawn, members - 1)
        frame = receivers.member_frames[member]
        local_place = along(local_place, load(receivers.member_shapes, member, MEMBER_CORNER), ONE)
        local_normal = load(receivers.member_shapes, member, MEMBER_NORMAL)

    geometry = context.geometry
    poses = context.trace_pass.poses
    offset = to_world(geometry, poses, context.pose, frame, local_place)
    point = along(load(geometry.frames, frame, FRAME_ORIGIN), offset, ONE)
    normal = to_world(geometry, poses, context.pose, frame, local_normal)

    margin = safe_margin(point, ZERO)
    spot = Spot(point=point, normal=normal, material=i32(NO_MATERIAL), margin=margin)
    whole = Throughput(ONE, i32(0))
    return Vertex(spot=spot, lobe=RECEIVER, direction=normal, carried=whole, response=ONE)


@device
def onward_ray(context: PathContext, vertex: Vertex, sampler: Sampler) -> PathRay:
    """A ray drawn from the vertex's lobe. Its weight is 0 if the path ends here."""
    spot, lobe, direction, carried, response = vertex
    origin = behind(spot) if lobe == THROUGH else before(spot)
    if lobe != THROUGH:
        dimension = DIRECTION_DIMENSIONS
        if lobe == RECEIVER:
            dimension = _first_free_dimension(context.trace_pass)
        u = draw(context.trace_pass.sobol, sampler, dimension)
        v = draw(context.trace_pass.sobol, sampler, dimension + 1)
        if lobe == RECEIVER:
            local = cosine_direction(u, v)
            direction = about(spot.normal, local)
            response = angular_response(context.surfaces.curves, context.response_curve, local[2])
        else:
            direction, weight = lobe_direction(context.surfaces, spot, lobe, direction, u, v)
            carried = Throughput(carried.weight * weight, carried.signature)
    return PathRay(origin=origin, direction=direction, carried=carried, response=response)


@device
def next_vertex(
    context: PathContext, ray: PathRay, spot: Spot, arriving: Vector, bounce: int, sampler: Sampler
) -> Vertex:
    """The vertex where a ray has landed. Its weight is 0 if the path ends here."""
    tables = context.trace_pass.sobol
    u = draw(tables, sampler, LOBE_DIMENSION)
    lobe, carried = choose_lobe(context.surfaces, ray.carried, spot, arriving, u)
    u = draw(tables, sampler, ROULETTE_DIMENSION)
    carried = roulette(context.surfaces.brightness, carried, bounce, u)
    return Vertex(spot=spot, lobe=lobe, direction=arriving, carried=carried, response=ray.response)
