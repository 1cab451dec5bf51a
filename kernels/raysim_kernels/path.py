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
    Geometry,
    Job,
    Receivers,
    Surfaces,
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
    Spot,
    Stage,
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
def draws_views(job: Job) -> bool:
    """Whether each path draws its own view, rather than being walked once in every view."""
    return job.sky_weights.shape[0] > 0


@device
def _receiver_spot(stage: Stage, receivers: Receivers, receiver: int, u: float, v: float) -> Spot:
    shapes, frame = receivers.shapes, receivers.links[receiver, RECEIVER_FRAME]
    local = load(shapes, receiver, CORNER)
    local = along(local, load(shapes, receiver, AXIS_U), comb_position(shapes, receiver, COMB_U, u))
    local = along(local, load(shapes, receiver, AXIS_V), comb_position(shapes, receiver, COMB_V, v))
    geometry, poses = stage.geometry, stage.job.poses
    offset = to_world(geometry, poses, stage.pose, frame, local)
    point = along(load(geometry.frames, frame, FRAME_ORIGIN), offset, ONE)
    normal = to_world(geometry, poses, stage.pose, frame, load(shapes, receiver, NORMAL))
    return Spot(point, normal, i32(NO_MATERIAL), safe_margin(point, ZERO))


@device
def _response(surfaces: Surfaces, curve: int, cosine: float) -> float:
    return curve_at(surfaces.curves, curve, cosine) if curve >= 0 else ONE


@device
def _gather_source(
    stage: Stage,
    tally: Tally,
    vertex: Vertex,
    curve: int,
    source: Vector,
    plane: int,
    column: int,
    factor: float,
) -> None:
    """Record the light of a distant point source, seen straight (plane -1) or in a mirror."""
    surfaces = stage.surfaces
    to = source if plane < 0 else reflected(source, mirror_normal(stage, plane))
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
            spot, lit, carried = next_mirror(stage, origin, to, plane, carried)
            start, origin = before(spot), behind(spot)
        if lit.weight > ZERO:
            lit = shadow(stage, start, source, lit)
            if lit.weight > ZERO:
                record(stage.job, tally, lit, column, value * factor, response)
        if plane < 0 or carried.weight <= ZERO:
            break


@device
def _gather_sources(
    stage: Stage, tally: Tally, vertex: Vertex, curve: int, view: int, index: int, seed: int
) -> None:
    """Record the light that a vertex gets from the view's suns and from the horizon band."""
    job = stage.job
    first, count = job.views[view, VIEW_FIRST_SUN], job.views[view, VIEW_SUN_COUNT]
    sky_column, band = job.views[view, VIEW_SKY_COLUMN], job.ring_starts[job.ring_tops.shape[0]]
    last = first if vertex.lobe == RECEIVER and job.settings[DIRECT] == 0 else first + count
    with_band = job.settings[HORIZON_BAND] != 0 and sky_column >= 0

    # For a single step, the receiver looks into every mirror plane. Else, into one now and then.
    first_plane, planes, plane_weight = 0, job.mirrors.shape[1], ONE
    if (vertex.lobe != RECEIVER or draws_views(job)) and planes > 0:
        plane_weight = f32(planes * job.settings[MIRROR_ONE_IN])
        first_plane = i32(sobol(job.sobol, index, 6, seed) * plane_weight)
        planes = 1 if first_plane < planes else 0

    for sun in range(first - (1 if with_band else 0), last):
        if sun >= first:
            source, column, factor = load(job.suns, sun, 0), job.sun_columns[sun], job.suns[sun, 3]
        else:
            x, y = circle_point(sobol(job.sobol, index, 5, seed))
            source = (x, y, HORIZON_BAND_SINE)
            if below_skyline(stage.surfaces, source):
                continue
            column, factor = _sky_column(job, view, band)
            factor *= PI  # so that an open vertical plane gathers 1
        for k in range(planes + 1 if sun >= first else 1):
            plane = -1 if k == 0 else first_plane + k - 1
            weight = factor if k == 0 else factor * plane_weight
            _gather_source(stage, tally, vertex, curve, source, plane, column, weight)


@device
def _sky_column(job: Job, view: int, patch: int) -> tuple[int, float]:
    column = job.views[view, VIEW_SKY_COLUMN]
    if draws_views(job):
        return column, job.sky_weights[job.views[view, VIEW_SKY_ROW], patch]
    return i32(column + patch), ONE


@device
def _sky_patch(job: Job, direction: Vector) -> int:
    ring = 0
    while ring < job.ring_tops.shape[0] - 1 and direction[2] > job.ring_tops[ring]:
        ring += 1
    start = job.ring_starts[ring]
    return start + compass_sector(direction, job.ring_starts[ring + 1] - start)


@device
def walk(
    geometry: Geometry,
    surfaces: Surfaces,
    receivers: Receivers,
    job: Job,
    tally: Tally,
    receiver: int,
    replicate: int,
    view: int,
    path: int,
    stack: NDArray,
) -> None:
    """Walk one path. Its random numbers follow from its receiver, replicate, view and number."""
    tables, scattered = job.sobol, job.settings[SCATTERED] != 0
    seed = mix(mix(job.settings[SEED], receivers.links[receiver, RECEIVER_STREAM]), replicate)
    seed = mix(seed, job.views[view, VIEW_STREAM])
    index = u32(path)
    # The first two dimensions are the best stratified: give them to what matters most.
    lead = 0
    if draws_views(job):
        count = job.views.shape[0]
        view, lead = min(i32(sobol(tables, index, 0, seed) * f32(count)), count - 1), 1
    place = lead + 2 if scattered else lead
    stage = Stage(geometry, surfaces, job, job.views[view, VIEW_POSE], stack)
    u, v = HALF, HALF
    if receivers.shapes[receiver, COMB_U + COMB_SIZE] > ZERO:
        u, v = sobol(tables, index, place, seed), sobol(tables, index, place + 1, seed)
    spot = _receiver_spot(stage, receivers, receiver, u, v)
    curve = receivers.links[receiver, RECEIVER_CURVE]
    lobe, direction, carried, response = RECEIVER, spot.normal, Throughput(ONE, i32(0)), ONE

    for bounce in range(MAX_BOUNCES):
        if lobe != MIRROR and lobe != THROUGH:
            vertex = Vertex(spot, lobe, direction, carried, response)
            _gather_sources(stage, tally, vertex, curve, view, index, seed)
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

        hit = cast(stage, origin, direction, False)
        if hit.distance < FAR:
            spot = spot_of(stage, hit, origin, direction)
        elif below_skyline(surfaces, direction):
            # Far hills, and the land beyond a slope, are as bright as open ground.
            spot = ground_spot(surfaces, along(origin, direction, DISTANT))
            direction = (-spot.normal[0], -spot.normal[1], -spot.normal[2])
        else:
            if job.views[view, VIEW_SKY_COLUMN] >= 0:
                column, factor = _sky_column(job, view, _sky_patch(job, direction))
                record(job, tally, carried, column, factor, response)
            break

        seed, lead = mix(seed, bounce + 8), 0
        index = shuffled(path, seed)
        lobe, carried = choose_lobe(
            surfaces, carried, spot, direction, sobol(tables, index, 2, seed)
        )
        carried = roulette(surfaces, carried, bounce, sobol(tables, index, 3, seed))
        if carried.weight <= ZERO:
            break
