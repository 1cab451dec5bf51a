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
    GRAIN,
    MEMBER_CORNER,
    MEMBER_NORMAL,
    MEMBERS,
    NORMAL,
    OWN_VIEWS,
    RECEIVER_FRAME,
    SCATTERED,
    WINDOW_U,
    WINDOW_V,
    PackedPass,
    PackedReceivers,
)
from .sampling import fanned_direction
from .scatter import RECEIVER, THROUGH, Throughput, choose_lobe, lobe_direction, roulette
from .streams import (
    ACROSS_DIMENSION,
    ALONG_DIMENSION,
    DIRECTION_DIMENSIONS,
    FAN_DIMENSION,
    LEAN_DIMENSION,
    LOBE_DIMENSION,
    MEMBER_DIMENSION,
    ROULETTE_DIMENSION,
    VIEW_DIMENSION,
    Sampler,
    draw,
)
from .surfaces import NO_MATERIAL, Spot, before, behind, comb_position, curve_at, safe_margin
from .vector import along, cross, dot, load, scaled, unit

_ALMOST_ONE = f32(1 - 2.0**-24)


class Vertex(NamedTuple):
    """A point of a path, with the lobe by which the path goes on."""

    spot: Spot
    lobe: int
    direction: Vector  # of the ray that arrived here; on a receiver, its grain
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
    is_drawn = draws_views(trace_pass) and trace_pass.settings[OWN_VIEWS] == 0
    return VIEW_DIMENSION + 1 if is_drawn else 0


@device
def _within(shapes: NDArray, receiver: int, window: int, share: float) -> float:
    """That share of the way through the window. Rounding must not carry it past the comb's end."""
    return min(shapes[receiver, window] + share * shapes[receiver, window + 1], _ALMOST_ONE)


@device
def _draw_place(shapes: NDArray, receiver: int, trace_pass: PackedPass, sampler: Sampler) -> Vector:
    """A point of the receiver's sensitive area, in its frame."""
    u = HALF
    v = HALF
    if shapes[receiver, COMB_U + COMB_SIZE] > ZERO:
        first = _first_free_dimension(trace_pass)
        along_row = ALONG_DIMENSION if trace_pass.settings[SCATTERED] != 0 else FAN_DIMENSION
        u = draw(trace_pass.sobol, sampler, first + along_row)
        v = draw(trace_pass.sobol, sampler, first + ACROSS_DIMENSION)
        u = _within(shapes, receiver, WINDOW_U, u)
        v = _within(shapes, receiver, WINDOW_V, v)
    place = load(shapes, receiver, CORNER)
    place = along(place, load(shapes, receiver, AXIS_U), comb_position(shapes, receiver, COMB_U, u))
    return along(place, load(shapes, receiver, AXIS_V), comb_position(shapes, receiver, COMB_V, v))


@device
def first_vertex(
    context: PathContext, receivers: PackedReceivers, receiver: int, sampler: Sampler
) -> Vertex:
    """A vertex drawn on the receiver, at which nothing has been lost yet."""
    tables = context.trace_pass.sobol
    local_place = _draw_place(receivers.shapes, receiver, context.trace_pass, sampler)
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

    grain = load(receivers.shapes, receiver, GRAIN)
    grain = to_world(geometry, poses, context.pose, frame, grain)
    grain = unit(along(grain, normal, -dot(grain, normal)))

    margin = safe_margin(point, ZERO)
    spot = Spot(point=point, normal=normal, material=i32(NO_MATERIAL), margin=margin)
    whole = Throughput(ONE, i32(0))
    return Vertex(spot=spot, lobe=RECEIVER, direction=grain, carried=whole, response=ONE)


@device
def onward_ray(context: PathContext, vertex: Vertex, sampler: Sampler) -> PathRay:
    """A ray drawn from the vertex's lobe. Its weight is 0 if the path ends here."""
    spot, lobe, direction, carried, response = vertex
    origin = behind(spot) if lobe == THROUGH else before(spot)
    trace_pass = context.trace_pass
    if lobe == RECEIVER:
        first = _first_free_dimension(trace_pass)
        u = draw(trace_pass.sobol, sampler, first + FAN_DIMENSION)
        v = draw(trace_pass.sobol, sampler, first + LEAN_DIMENSION)
        x, y, cosine = fanned_direction(trace_pass.semicircle, u, v)
        in_plane = along(scaled(direction, x), cross(spot.normal, direction), y)
        direction = along(in_plane, spot.normal, cosine)
        response = angular_response(context.surfaces.curves, context.response_curve, cosine)
    elif lobe != THROUGH:
        u = draw(trace_pass.sobol, sampler, DIRECTION_DIMENSIONS)
        v = draw(trace_pass.sobol, sampler, DIRECTION_DIMENSIONS + 1)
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
