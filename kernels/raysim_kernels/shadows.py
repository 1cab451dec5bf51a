"""Drawing a triangle's shadow on the raster. It is cut exactly along each line."""

from typing import NamedTuple

from .device import FAR, ONE, ZERO, Vector, device, f32, i32
from .plant_records import GRID_X, GRID_Y, PackedGrid
from .prism import Plane, Prism, Shadow, Triangle, plane_through, shadow_of
from .raster import (
    END_LINE,
    END_POINT,
    FIRST_LINE,
    FIRST_POINT,
    WORD_BITS,
    Raster,
    first_past,
    teeth_of,
    word_bits,
)
from .records import FACE_NORMAL, IN_A_SOLID, ONE_SIDED, PackedSurfaces
from .sheets import dim_behind_sheet
from .simd import (
    Floats,
    batch_size,
    highest,
    lane_numbers,
    load_batch,
    lowest,
    select,
    store_batch,
)
from .vector import dot, load

_NO_POINT = i32(2**30)


class _Edge(NamedTuple):
    u: float
    v: float
    per_u: float  # the share of it that each metre of u takes
    rise: float


@device
def _by_rising_u(us: Vector, vs: Vector) -> tuple[Vector, Vector]:
    u0, u1, u2 = us
    v0, v1, v2 = vs
    if u0 > u1:
        u0, u1, v0, v1 = u1, u0, v1, v0
    if u1 > u2:
        u1, u2, v1, v2 = u2, u1, v2, v1
    if u0 > u1:
        u0, u1, v0, v1 = u1, u0, v1, v0
    return (u0, u1, u2), (v0, v1, v2)


@device
def _edge(left: tuple[float, float], right: tuple[float, float]) -> _Edge:
    """Always from its left end, so that two triangles which share it agree exactly."""
    return _Edge(left[0], left[1], ONE / max(right[0] - left[0], f32(1e-12)), right[1] - left[1])


@device
def _edge_at(edge: _Edge, u: Floats) -> Floats:
    return edge.v + min(max((u - edge.u) * edge.per_u, ZERO), ONE) * edge.rise


@device
def _standing_out(w: Plane, margin: float, u: Floats) -> tuple[Floats, Floats]:
    """The range of v, on each line, in which a triangle's plane is on the sun's side."""
    slope = w.per_v if abs(w.per_v) > f32(1e-12) else f32(1e-12)
    at_cut = (margin - w.offset - w.per_u * u) * (ONE / slope)
    if slope > ZERO:
        return at_cut, max(at_cut, FAR)
    return min(at_cut, -FAR), at_cut


@device
def _cut_lines(
    grid: PackedGrid, raster: Raster, shadow: Shadow, margin: float, lines: tuple[int, int]
) -> tuple[int, int]:
    """Fill in these lines' `starts` and `stops`. Returns the lowest start and the highest stop."""
    us, vs = _by_rising_u(shadow.us, shadow.vs)
    long_edge = _edge((us[0], vs[0]), (us[2], vs[2]))
    left_edge = _edge((us[0], vs[0]), (us[1], vs[1]))
    right_edge = _edge((us[1], vs[1]), (us[2], vs[2]))
    cuts_plane = min(min(shadow.ws[0], shadow.ws[1]), shadow.ws[2]) < margin
    w = plane_through(shadow, shadow.ws)
    teeth = teeth_of(grid.sizes, 0, GRID_Y)

    first_point = _NO_POINT
    end_point = i32(0)
    for line in range(lines[0], lines[1], batch_size()):
        u = load_batch(raster.us, line)
        on_long = _edge_at(long_edge, u)
        on_short = select(u < us[1], _edge_at(left_edge, u), _edge_at(right_edge, u))
        low = min(on_long, on_short)
        high = max(on_long, on_short)
        if cuts_plane:
            least, most = _standing_out(w, margin, u)
            low = max(low, least)
            high = min(high, most)

        shifts = load_batch(raster.shifts, line)
        starts = first_past(teeth, low, grid.points_per_cell, shifts)
        stops = first_past(teeth, high, grid.points_per_cell, shifts)
        has_points = (starts < stops) & (lane_numbers() < i32(lines[1] - line))
        starts = select(has_points, starts, _NO_POINT)
        stops = select(has_points, stops, i32(0))
        store_batch(raster.starts, line, starts)
        store_batch(raster.stops, line, stops)
        first_point = min(first_point, lowest(starts))
        end_point = max(end_point, highest(stops))
    return first_point, end_point


@device
def _darken(raster: Raster, lines: tuple[int, int], points: tuple[int, int]) -> None:
    """Set the bits of these lines from their `starts` to their `stops`, all within `points`."""
    for line in range(lines[0], lines[1], batch_size()):
        starts = load_batch(raster.starts, line)
        stops = load_batch(raster.stops, line)
        for word in range(points[0] // WORD_BITS, (points[1] - 1) // WORD_BITS + 1):
            place = word * raster.us.shape[0] + line
            dark = load_batch(raster.dark, place) | word_bits(word, starts, stops)
            store_batch(raster.dark, place, dark)


@device
def is_seen(surfaces: PackedSurfaces, face: int, sun: Vector) -> bool:
    """Whether the face can take any sun from a ray towards it."""
    cosine = -dot(load(surfaces.faces, face, FACE_NORMAL), sun)
    if surfaces.traits[surfaces.face_materials[face], ONE_SIDED] != 0:
        return cosine > f32(1e-6)
    if surfaces.traits[surfaces.face_materials[face], IN_A_SOLID] != 0:
        return cosine < f32(-1e-6)  # a solid's sunny faces cast all of its shadow
    return abs(cosine) > f32(1e-6)


@device
def draw_shadow(
    surfaces: PackedSurfaces,
    grid: PackedGrid,
    raster: Raster,
    prism: Prism,
    shift_x: float,
    face: int,
    triangle: Triangle,
) -> None:
    """Take the sun from the points behind one triangle, or dim it."""
    shadow = shadow_of(prism, triangle)
    teeth = teeth_of(grid.sizes, 0, GRID_X)
    u0, u1, u2 = shadow.us
    lines = (
        first_past(teeth, min(min(u0, u1), u2), grid.lines_per_cell, shift_x),
        first_past(teeth, max(max(u0, u1), u2), grid.lines_per_cell, shift_x),
    )
    if lines[0] == lines[1]:
        return
    points = _cut_lines(grid, raster, shadow, prism.margin, lines)
    if points[1] == 0:
        return

    if surfaces.opaque[surfaces.face_materials[face]]:
        _darken(raster, lines, points)
    else:
        cosine = abs(dot(load(surfaces.faces, face, FACE_NORMAL), prism.sun))
        dim_behind_sheet(surfaces, grid, raster, face, cosine, triangle, shadow, lines)
    drawn = raster.drawn
    drawn[FIRST_LINE] = min(drawn[FIRST_LINE], lines[0])
    drawn[END_LINE] = max(drawn[END_LINE], lines[1])
    drawn[FIRST_POINT] = min(drawn[FIRST_POINT], points[0])
    drawn[END_POINT] = max(drawn[END_POINT], points[1])
