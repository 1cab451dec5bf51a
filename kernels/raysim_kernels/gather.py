"""The light that a path gathers: suns and horizon band at each vertex, and the sky at its end."""

from typing import NamedTuple

from .context import PathContext, draws_views
from .device import ONE, PI, ZERO, Vector, device, f32, i32
from .records import (
    DIRECT,
    HORIZON_BAND,
    MIRROR_ONE_IN,
    SUN_DIRECTION,
    SUN_WEIGHT,
    VIEW_FIRST_SUN,
    VIEW_SKY_COLUMN,
    VIEW_SKY_ROW,
    VIEW_SUN_COUNT,
    PackedPass,
)
from .sampling import circle_point
from .scatter import RECEIVER, lobe_value
from .streams import HORIZON_DIMENSION, MIRROR_DIMENSION, Sampler, draw
from .sunlight import MAX_SHEETS, mirror_normal, next_mirror, shadow
from .surfaces import before, behind, below_skyline, compass_sector
from .tally import Tally, record
from .vector import dot, load, reflected
from .vertex import PathRay, Vertex, angular_response

NO_MIRROR = i32(-1)  # in place of a mirror plane: the source is seen straight
HORIZON_BAND_SINE = f32(1e-4)  # of the band's elevation: just enough to clear level ground


class DistantSource(NamedTuple):
    """A sun, or one point of the horizon band."""

    direction: Vector  # towards it
    column: int  # of the sums
    weight: float


class MirrorChoice(NamedTuple):
    """The run of mirror planes in which a vertex looks for the suns."""

    first: int
    planes: int
    weight: float  # one over the chance that a plane is chosen


@device
def _sky_column(trace_pass: PackedPass, view: int, patch: int) -> tuple[int, float]:
    """The column of the sums that takes a patch's light, and the weight of the light there."""
    column = trace_pass.views[view, VIEW_SKY_COLUMN]
    if draws_views(trace_pass):
        return column, trace_pass.sky_weights[trace_pass.views[view, VIEW_SKY_ROW], patch]
    return i32(column + patch), ONE


@device
def gather_sky(trace_pass: PackedPass, tally: Tally, view: int, ray: PathRay) -> None:
    """Record a ray that has escaped, under the patch of sky that it points at."""
    if trace_pass.views[view, VIEW_SKY_COLUMN] < 0:
        return
    top_ring = trace_pass.ring_tops.shape[0] - 1
    ring = 0
    while ring < top_ring and ray.direction[2] > trace_pass.ring_tops[ring]:
        ring += 1
    first_patch = trace_pass.ring_starts[ring]
    patches = trace_pass.ring_starts[ring + 1] - first_patch
    patch = first_patch + compass_sector(ray.direction, patches)
    column, weight = _sky_column(trace_pass, view, patch)
    record(trace_pass, tally, ray.carried, column, weight, ray.response)


@device
def _draw_horizon_point(trace_pass: PackedPass, view: int, sampler: Sampler) -> DistantSource:
    x, y = circle_point(draw(trace_pass.sobol, sampler, HORIZON_DIMENSION))
    band = trace_pass.ring_starts[trace_pass.ring_tops.shape[0]]
    column, weight = _sky_column(trace_pass, view, band)
    # An open vertical plane is to gather 1, and its mean cosine around the horizon is 1 / pi.
    return DistantSource((x, y, HORIZON_BAND_SINE), column, weight * PI)


@device
def _choose_mirrors(trace_pass: PackedPass, lobe: int, sampler: Sampler) -> MirrorChoice:
    """Every plane for the receiver's own glint at a single step. Else one plane, now and then."""
    first = i32(0)
    planes = i32(trace_pass.mirrors.shape[1])
    weight = ONE
    if (lobe != RECEIVER or draws_views(trace_pass)) and planes > 0:
        weight = f32(planes * trace_pass.settings[MIRROR_ONE_IN])
        first = i32(draw(trace_pass.sobol, sampler, MIRROR_DIMENSION) * weight)
        planes = i32(1) if first < planes else i32(0)
    return MirrorChoice(first, planes, weight)


@device
def _gather_source(
    context: PathContext, tally: Tally, vertex: Vertex, source: DistantSource, plane: int
) -> None:
    """Record the light of one source, seen straight or in the mirrors of one plane."""
    surfaces = context.surfaces
    in_mirror = plane >= 0
    towards = source.direction
    if in_mirror:
        towards = reflected(source.direction, mirror_normal(context, plane))

    # How much of the light from there does the vertex send along the path?
    if vertex.lobe == RECEIVER:
        value = dot(towards, vertex.spot.normal)
        response = angular_response(surfaces.curves, context.response_curve, value)
    else:
        value = lobe_value(surfaces, vertex.spot, vertex.lobe, vertex.direction, towards)
        response = vertex.response
    if value <= ZERO:
        return

    # Seen straight, it takes one shadow ray. In a mirror, one from each sheet of glass on the way.
    origin = before(vertex.spot)
    carried = vertex.carried
    for _ in range(MAX_SHEETS):
        shadow_origin = origin
        lit = carried
        if in_mirror:
            mirror, lit, carried = next_mirror(context, origin, towards, plane, carried)
            shadow_origin = before(mirror)
            origin = behind(mirror)
        if lit.weight > ZERO:
            lit = shadow(context, shadow_origin, source.direction, lit)
            if lit.weight > ZERO:
                factor = value * source.weight
                record(context.trace_pass, tally, lit, source.column, factor, response)
        if not in_mirror or carried.weight <= ZERO:
            break


@device
def gather_sources(context: PathContext, tally: Tally, vertex: Vertex, sampler: Sampler) -> None:
    """Record the light that a vertex gets from the horizon band and from the view's suns.

    Every call is inlined with a whole traversal of the BVH. So that there is only one, the band is
    counted as the sun before the first, and the straight view as the mirror before the first.
    """
    trace_pass = context.trace_pass
    view = context.view_row
    first_sun = trace_pass.views[view, VIEW_FIRST_SUN]
    with_suns = vertex.lobe != RECEIVER or trace_pass.settings[DIRECT] != 0
    with_sky = trace_pass.views[view, VIEW_SKY_COLUMN] >= 0
    with_band = with_sky and trace_pass.settings[HORIZON_BAND] != 0
    start = first_sun - 1 if with_band else first_sun
    stop = first_sun + trace_pass.views[view, VIEW_SUN_COUNT] if with_suns else first_sun
    mirrors = _choose_mirrors(trace_pass, vertex.lobe, sampler)

    for sun in range(i32(start), i32(stop)):  # 64-bit counters would cost the GPU registers
        if sun >= first_sun:
            direction = load(trace_pass.suns, sun, SUN_DIRECTION)
            column = trace_pass.sun_columns[sun]
            source = DistantSource(direction, column, trace_pass.suns[sun, SUN_WEIGHT])
            planes = mirrors.planes
        else:
            source = _draw_horizon_point(trace_pass, view, sampler)
            if below_skyline(context.surfaces.skyline, source.direction):
                continue
            planes = i32(0)

        for mirror in range(NO_MIRROR, planes):
            plane = NO_MIRROR
            seen = source
            if mirror != NO_MIRROR:
                plane = i32(mirrors.first + mirror)
                weight = source.weight * mirrors.weight
                seen = DistantSource(source.direction, source.column, weight)
            _gather_source(context, tally, vertex, seen, plane)
