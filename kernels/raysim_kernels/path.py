"""One path, walked backwards from a receiver. Every coefficient comes from here."""

from typing import NamedTuple

from numpy.typing import NDArray

from .device import FAR, HALF, ONE, PI, ZERO, Vector, device, f32, i32, u32
from .frames import to_world
from .records import (
    AXIS_U,
    AXIS_V,
    COMB_SIZE,
    COMB_U,
    COMB_V,
    CORNER,
    DIRECT,
    FRAME_ORIGIN,
    HORIZON_BAND,
    MIRROR_ONE_IN,
    NORMAL,
    RECEIVER_CURVE,
    RECEIVER_FRAME,
    RECEIVER_STREAM,
    SCATTERED,
    SEED,
    VIEW_FIRST_SUN,
    VIEW_POSE,
    VIEW_SKY_COLUMN,
    VIEW_SKY_ROW,
    VIEW_STREAM,
    VIEW_SUN_COUNT,
    PackedGeometry,
    PackedPass,
    PackedReceivers,
    PackedSurfaces,
)
from .sampling import circle_point, cosine_direction, mix, shuffled, sobol
from .scatter import (
    MIRROR,
    THROUGH,
    Throughput,
    choose_lobe,
    lobe_direction,
    lobe_value,
    roulette,
)
from .sunlight import MAX_SHEETS, cast, mirror_normal, next_mirror, shadow
from .surfaces import (
    NO_MATERIAL,
    PathContext,
    Spot,
    before,
    behind,
    below_skyline,
    comb_position,
    compass_sector,
    curve_at,
    ground_spot,
    safe_margin,
    spot_of,
)
from .tally import Tally, record
from .vector import about, along, dot, load, reflected

RECEIVER = -1  # the lobe of a path's first vertex
MAX_BOUNCES = 2000  # roulette ends a path long before; this only bounds a launch
HORIZON_BAND_SINE = f32(1e-4)
DISTANT = f32(1e5)  # metres: ground this far away is shaded by nothing


class Vertex(NamedTuple):
    spot: Spot
    lobe: int
    direction: Vector  # of the ray that arrived here
    carried: Throughput
    response: float  # of the receiver, to the path's first ray


@device
def draws_views(trace_pass: PackedPass) -> bool:
    """Whether each path draws its own view, rather than being walked once in every view."""
    return trace_pass.sky_weights.shape[0] > 0


@device
def _receiver_spot(
    context: PathContext, receivers: PackedReceivers, receiver: int, u: float, v: float
) -> Spot:
    shapes, frame = receivers.shapes, receivers.links[receiver, RECEIVER_FRAME]
    local = load(shapes, receiver, CORNER)
    local = along(local, load(shapes, receiver, AXIS_U), comb_position(shapes, receiver, COMB_U, u))
    local = along(local, load(shapes, receiver, AXIS_V), comb_position(shapes, receiver, COMB_V, v))
    geometry, poses = context.geometry, context.trace_pass.poses
    offset = to_world(geometry, poses, context.pose, frame, local)
    point = along(load(geometry.frames, frame, FRAME_ORIGIN), offset, ONE)
    normal = to_world(geometry, poses, context.pose, frame, load(shapes, receiver, NORMAL))
    return Spot(point, normal, i32(NO_MATERIAL), safe_margin(point, ZERO))


@device
def _response(surfaces: PackedSurfaces, curve: int, cosine: float) -> float:
    return curve_at(surfaces.curves, curve, cosine) if curve >= 0 else ONE


@device
def _gather_source(
    context: PathContext,
    tally: Tally,
    vertex: Vertex,
    curve: int,
    source: Vector,
    plane: int,
    column: int,
    factor: float,
) -> None:
    """Record the light of a distant point source, seen straight (plane -1) or in a mirror."""
    surfaces = context.surfaces
    to = source if plane < 0 else reflected(source, mirror_normal(context, plane))
    if vertex.lobe == RECEIVER:
        value = dot(to, vertex.spot.normal)
        response = _response(surfaces, curve, value)
    else:
        value = lobe_value(surfaces, vertex.spot, vertex.lobe, vertex.direction, to)
        response = vertex.response
    if value <= ZERO:
        return
    origin, carried = before(vertex.spot), vertex.carried
    for _ in range(MAX_SHEETS):
        start, lit = origin, carried
        if plane >= 0:
            spot, lit, carried = next_mirror(context, origin, to, plane, carried)
            start, origin = before(spot), behind(spot)
        if lit.weight > ZERO:
            lit = shadow(context, start, source, lit)
            if lit.weight > ZERO:
                record(context.trace_pass, tally, lit, column, value * factor, response)
        if plane < 0 or carried.weight <= ZERO:
            break


@device
def _gather_sources(
    context: PathContext, tally: Tally, vertex: Vertex, curve: int, view: int, index: int, seed: int
) -> None:
    """Record the light that a vertex gets from the view's suns and from the horizon band."""
    trace_pass = context.trace_pass
    first, count = trace_pass.views[view, VIEW_FIRST_SUN], trace_pass.views[view, VIEW_SUN_COUNT]
    sky_column, band = (
        trace_pass.views[view, VIEW_SKY_COLUMN],
        trace_pass.ring_starts[trace_pass.ring_tops.shape[0]],
    )
    last = first if vertex.lobe == RECEIVER and trace_pass.settings[DIRECT] == 0 else first + count
    with_band = trace_pass.settings[HORIZON_BAND] != 0 and sky_column >= 0

    # For a single step, the receiver looks into every mirror plane. Else, into one now and then.
    first_plane, planes, plane_weight = 0, trace_pass.mirrors.shape[1], ONE
    if (vertex.lobe != RECEIVER or draws_views(trace_pass)) and planes > 0:
        plane_weight = f32(planes * trace_pass.settings[MIRROR_ONE_IN])
        first_plane = i32(sobol(trace_pass.sobol, index, 6, seed) * plane_weight)
        planes = 1 if first_plane < planes else 0

    for sun in range(first - (1 if with_band else 0), last):
        if sun >= first:
            source, column, factor = (
                load(trace_pass.suns, sun, 0),
                trace_pass.sun_columns[sun],
                trace_pass.suns[sun, 3],
            )
        else:
            x, y = circle_point(sobol(trace_pass.sobol, index, 5, seed))
            source = (x, y, HORIZON_BAND_SINE)
            if below_skyline(context.surfaces, source):
                continue
            column, factor = _sky_column(trace_pass, view, band)
            factor *= PI  # so that an open vertical plane gathers 1
        for k in range(planes + 1 if sun >= first else 1):
            plane = -1 if k == 0 else first_plane + k - 1
            weight = factor if k == 0 else factor * plane_weight
            _gather_source(context, tally, vertex, curve, source, plane, column, weight)


@device
def _sky_column(trace_pass: PackedPass, view: int, patch: int) -> tuple[int, float]:
    column = trace_pass.views[view, VIEW_SKY_COLUMN]
    if draws_views(trace_pass):
        return column, trace_pass.sky_weights[trace_pass.views[view, VIEW_SKY_ROW], patch]
    return i32(column + patch), ONE


@device
def _sky_patch(trace_pass: PackedPass, direction: Vector) -> int:
    ring = 0
    while ring < trace_pass.ring_tops.shape[0] - 1 and direction[2] > trace_pass.ring_tops[ring]:
        ring += 1
    start = trace_pass.ring_starts[ring]
    return start + compass_sector(direction, trace_pass.ring_starts[ring + 1] - start)


@device
def walk(
    geometry: PackedGeometry,
    surfaces: PackedSurfaces,
    receivers: PackedReceivers,
    trace_pass: PackedPass,
    tally: Tally,
    receiver: int,
    replicate: int,
    view: int,
    path: int,
    stack: NDArray,
) -> None:
    """Walk one path. Its random numbers follow from its receiver, replicate, view and number."""
    tables, scattered = trace_pass.sobol, trace_pass.settings[SCATTERED] != 0
    seed = mix(
        mix(trace_pass.settings[SEED], receivers.links[receiver, RECEIVER_STREAM]), replicate
    )
    seed = mix(seed, trace_pass.views[view, VIEW_STREAM])
    index = u32(path)
    # The first two dimensions are the best stratified: give them to what matters most.
    lead = 0
    if draws_views(trace_pass):
        count = trace_pass.views.shape[0]
        view, lead = min(i32(sobol(tables, index, 0, seed) * f32(count)), count - 1), 1
    place = lead + 2 if scattered else lead
    context = PathContext(geometry, surfaces, trace_pass, trace_pass.views[view, VIEW_POSE], stack)
    u, v = HALF, HALF
    if receivers.shapes[receiver, COMB_U + COMB_SIZE] > ZERO:
        u, v = sobol(tables, index, place, seed), sobol(tables, index, place + 1, seed)
    spot = _receiver_spot(context, receivers, receiver, u, v)
    curve = receivers.links[receiver, RECEIVER_CURVE]
    lobe, direction, carried, response = RECEIVER, spot.normal, Throughput(ONE, i32(0)), ONE

    for bounce in range(MAX_BOUNCES):
        if lobe != MIRROR and lobe != THROUGH:
            vertex = Vertex(spot, lobe, direction, carried, response)
            _gather_sources(context, tally, vertex, curve, view, index, seed)
        if not scattered:
            break

        origin = behind(spot) if lobe == THROUGH else before(spot)
        if lobe != THROUGH:
            u, v = sobol(tables, index, lead, seed), sobol(tables, index, lead + 1, seed)
            if lobe == RECEIVER:
                local = cosine_direction(u, v)
                direction = about(spot.normal, local)
                response = _response(surfaces, curve, local[2])
            else:
                direction, weight = lobe_direction(surfaces, spot, lobe, direction, u, v)
                carried = Throughput(carried.weight * weight, carried.signature)
                if weight <= ZERO:
                    break

        hit = cast(context, origin, direction, False)
        if hit.distance < FAR:
            spot = spot_of(context, hit, origin, direction)
        elif below_skyline(surfaces, direction):
            # Far hills, and the land beyond a slope, are as bright as open ground.
            spot = ground_spot(surfaces, along(origin, direction, DISTANT))
            direction = (-spot.normal[0], -spot.normal[1], -spot.normal[2])
        else:
            if trace_pass.views[view, VIEW_SKY_COLUMN] >= 0:
                column, factor = _sky_column(trace_pass, view, _sky_patch(trace_pass, direction))
                record(trace_pass, tally, carried, column, factor, response)
            break

        seed, lead = mix(seed, bounce + 8), 0
        index = shuffled(path, seed)
        lobe, carried = choose_lobe(
            surfaces, carried, spot, direction, sobol(tables, index, 2, seed)
        )
        carried = roulette(surfaces, carried, bounce, sobol(tables, index, 3, seed))
        if carried.weight <= ZERO:
            break
