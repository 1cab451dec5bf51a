"""Drawing a triangle's shadow on the raster. It is cut exactly along each line."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .device import FAR, HALF, ONE, ZERO, Vector, device, f32, i32
from .plant_records import GRID_X, GRID_Y, PackedGrid
from .prism import Prism, may_shade, value_at
from .raster import (
    FIRST_X,
    FIRST_Y,
    IS_COLOURED,
    LAST_X,
    LAST_Y,
    LINE_SHIFT,
    LINE_U,
    Raster,
    first_past,
    teeth_before,
)
from .records import (
    CELLS_X,
    CELLS_Y,
    COMB_COUNT,
    COMB_SIZE,
    FACE_ANCHOR,
    FACE_NORMAL,
    GAP_MATERIAL,
    ONE_SIDED,
    TRANSMITTED,
    TRANSMITTED_EVENT,
    PackedSurfaces,
)
from .surfaces import comb_position, specular_share
from .vector import dot, load

_GREY_PASSAGE = 0  # the event that leaves a signature as it is


class Triangle(NamedTuple):
    """In its instance's coordinates."""

    a: Vector
    b: Vector
    c: Vector


class _Plane(NamedTuple):
    """A quantity over a triangle, as a function of where its shadow falls."""

    per_u: float
    per_v: float
    offset: float


class _Edge(NamedTuple):
    u: float
    v: float
    per_u: float  # the share of it that each metre of u takes
    rise: float


class _Sheet(NamedTuple):
    """What a face lets through. An opaque one has 0 for both."""

    material: int
    through_cells: float  # or through all of it, if it has no cells
    through_gaps: float
    x: _Plane  # in the pattern of its cells
    y: _Plane


@device
def _plane(us: Vector, vs: Vector, values: Vector) -> _Plane:
    """The plane through three corners' values."""
    u1 = us[1] - us[0]
    u2 = us[2] - us[0]
    v1 = vs[1] - vs[0]
    v2 = vs[2] - vs[0]
    rise1 = values[1] - values[0]
    rise2 = values[2] - values[0]
    inverse = ONE / (u1 * v2 - u2 * v1)
    per_u = (rise1 * v2 - rise2 * v1) * inverse
    per_v = (rise2 * u1 - rise1 * u2) * inverse
    return _Plane(per_u, per_v, values[0] - per_u * us[0] - per_v * vs[0])


@device
def _through(surfaces: PackedSurfaces, material: int, cosine: float) -> float:
    unreflected = ONE - specular_share(surfaces, material, cosine)
    return unreflected * surfaces.optics[material, TRANSMITTED]


@device
def _sheet_of(
    surfaces: PackedSurfaces, face: int, cosine: float, triangle: Triangle, us: Vector, vs: Vector
) -> _Sheet:
    material = surfaces.face_materials[face]
    through_cells = _through(surfaces, material, cosine)
    gap = surfaces.traits[material, GAP_MATERIAL]
    through_gaps = _through(surfaces, gap, cosine) if gap >= 0 else through_cells
    a, b, c = triangle
    x = surfaces.faces[face, FACE_ANCHOR]
    y = surfaces.faces[face, FACE_ANCHOR + 1]
    return _Sheet(
        material,
        through_cells,
        through_gaps,
        _plane(us, vs, (a[0] - x, b[0] - x, c[0] - x)),
        _plane(us, vs, (a[1] - y, b[1] - y, c[1] - y)),
    )


@device
def _share_on_teeth(
    optics: NDArray,
    material: int,
    comb: int,
    along: _Plane,
    centre: tuple[float, float],
    half: tuple[float, float],
) -> float:
    """How much of a patch's extent along one axis of a face lies on the cells."""
    middle = along.per_u * centre[0] + along.per_v * centre[1] + along.offset
    reach = max(abs(along.per_u) * half[0] + abs(along.per_v) * half[1], f32(1e-4))
    teeth = teeth_before(optics, material, comb, middle + reach)
    teeth -= teeth_before(optics, material, comb, middle - reach)
    return min(HALF * teeth * optics[material, comb + COMB_SIZE] / reach, ONE)


@device
def _dim(
    surfaces: PackedSurfaces,
    raster: Raster,
    line: int,
    points: tuple[int, int],
    factor: float,
    event: int,
) -> None:
    """Take the sun at a run of points through a sheet."""
    # An unsigned index needs no check for wrapping round, so that the loop becomes vectors.
    for point in range(np.uint64(points[0]), np.uint64(points[1])):
        raster.light[line, point] *= factor
    if event != _GREY_PASSAGE and factor > ZERO:
        raster.drawn[IS_COLOURED] = 1
        for point in range(points[0], points[1]):
            signature = raster.signatures[line, point]
            raster.light[line, point] *= surfaces.next_scale[signature, event]
            raster.signatures[line, point] = surfaces.next_signature[signature, event]


@device
def _dim_behind_cells(
    surfaces: PackedSurfaces,
    grid: PackedGrid,
    raster: Raster,
    sheet: _Sheet,
    line: int,
    u: float,
    points: tuple[int, int],
) -> None:
    """Dim a run of points by a face of cells with clear gaps.

    The gaps are narrower than the lines are apart. Meeting or missing them would be noise, which
    the circuit would take for mismatch, so each cell's part of the run gets the mean behind it.
    """
    per_cell = grid.points_per_cell
    spacing = grid.sizes[0, GRID_Y + COMB_SIZE] / f32(per_cell)
    half_width = HALF * grid.sizes[0, GRID_X + COMB_SIZE] / f32(grid.lines_per_cell)
    all_points = grid.sizes[0, GRID_Y + COMB_COUNT] * f32(per_cell)
    event = surfaces.traits[sheet.material, TRANSMITTED_EVENT]
    start = points[0]
    while start < points[1]:
        stop = min((start // per_cell + 1) * per_cell, points[1])
        v = comb_position(grid.sizes, 0, GRID_Y, HALF * f32(start + stop) / all_points)
        half = (half_width, HALF * f32(stop - start) * spacing)
        on_cells = _share_on_teeth(surfaces.optics, sheet.material, CELLS_X, sheet.x, (u, v), half)
        on_cells *= _share_on_teeth(surfaces.optics, sheet.material, CELLS_Y, sheet.y, (u, v), half)
        if sheet.through_cells > ZERO and event != _GREY_PASSAGE:
            # A point has one signature, so with coloured cells a share of the points pass those.
            split = start + i32(on_cells * f32(stop - start) + raster.lines[LINE_SHIFT, line])
            _dim(surfaces, raster, line, (start, split), sheet.through_cells, event)
            _dim(surfaces, raster, line, (split, stop), sheet.through_gaps, _GREY_PASSAGE)
        else:
            factor = sheet.through_gaps + on_cells * (sheet.through_cells - sheet.through_gaps)
            _dim(surfaces, raster, line, (start, stop), factor, _GREY_PASSAGE)
        start = stop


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
def _edge(us: Vector, vs: Vector, left: int, right: int) -> _Edge:
    """Always from its left end, so that two triangles which share it agree exactly."""
    per_u = ONE / max(us[right] - us[left], f32(1e-12))
    return _Edge(us[left], vs[left], per_u, vs[right] - vs[left])


@device
def _edge_at(edge: _Edge, u: float) -> float:
    return edge.v + min(max((u - edge.u) * edge.per_u, ZERO), ONE) * edge.rise


@device
def _standing_out(
    w: _Plane, margin: float, u: float, low: float, high: float
) -> tuple[float, float]:
    """The part of a line's run from `low` to `high` in which the triangle is on the sun's side."""
    at_zero = w.per_u * u + w.offset - margin
    at_low = at_zero + w.per_v * low
    at_high = at_zero + w.per_v * high
    if at_low <= ZERO and at_high <= ZERO:
        return low, low
    if at_low < ZERO:
        return -at_zero / w.per_v, high
    if at_high < ZERO:
        return low, -at_zero / w.per_v
    return low, high


@device
def _shadow_coordinates(prism: Prism, triangle: Triangle) -> tuple[Vector, Vector, Vector]:
    """The u, the v and the w of its three corners."""
    a, b, c = triangle
    return (
        (value_at(prism.u, a), value_at(prism.u, b), value_at(prism.u, c)),
        (value_at(prism.v, a), value_at(prism.v, b), value_at(prism.v, c)),
        (value_at(prism.w, a), value_at(prism.w, b), value_at(prism.w, c)),
    )


@device
def _range_standing_out(values: Vector, ws: Vector, margin: float) -> tuple[float, float]:
    """Of a quantity over the part of a triangle that is on the sun's side of the module."""
    low = FAR
    high = -FAR
    for corner, following in ((0, 1), (1, 2), (2, 0)):
        stands_out = ws[corner] > margin
        if stands_out:
            low = min(low, values[corner])
            high = max(high, values[corner])
        if stands_out != (ws[following] > margin):
            share = (margin - ws[corner]) / (ws[following] - ws[corner])
            at_cut = values[corner] + share * (values[following] - values[corner])
            low = min(low, at_cut)
            high = max(high, at_cut)
    return low, high


@device
def may_cast_shadow(prism: Prism, triangle: Triangle) -> bool:
    """Only the part that stands out counts, or a roof would seem to shade all that is on it."""
    us, vs, ws = _shadow_coordinates(prism, triangle)
    most_w = max(ws[0], ws[1], ws[2])
    if not most_w > prism.margin:
        return False
    u_range = _range_standing_out(us, ws, prism.margin)
    return may_shade(prism, u_range, _range_standing_out(vs, ws, prism.margin), most_w)


@device
def is_seen(surfaces: PackedSurfaces, face: int, sun: Vector) -> bool:
    """Whether a ray towards the sun meets the face at all."""
    cosine = -dot(load(surfaces.faces, face, FACE_NORMAL), sun)
    if surfaces.traits[surfaces.face_materials[face], ONE_SIDED] != 0:
        return cosine > f32(1e-6)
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
    """Dim the points behind one triangle."""
    corner_us, corner_vs, ws = _shadow_coordinates(prism, triangle)
    us, vs = _by_rising_u(corner_us, corner_vs)
    first_line = first_past(
        teeth_before(grid.sizes, 0, GRID_X, us[0]), grid.lines_per_cell, shift_x
    )
    last_line = first_past(teeth_before(grid.sizes, 0, GRID_X, us[2]), grid.lines_per_cell, shift_x)
    if first_line == last_line:
        return

    cosine = abs(dot(load(surfaces.faces, face, FACE_NORMAL), prism.sun))
    sheet = _sheet_of(surfaces, face, cosine, triangle, corner_us, corner_vs)
    event = surfaces.traits[sheet.material, TRANSMITTED_EVENT]
    has_gaps = surfaces.traits[sheet.material, GAP_MATERIAL] >= 0 and sheet.through_gaps > ZERO
    cuts_plane = min(ws[0], ws[1], ws[2]) < prism.margin
    w = _plane(corner_us, corner_vs, ws)

    long_edge = _edge(us, vs, 0, 2)
    left_edge = _edge(us, vs, 0, 1)
    right_edge = _edge(us, vs, 1, 2)

    first_point = raster.light.shape[1]
    last_point = 0
    last_line = min(last_line, raster.light.shape[0])
    for line in range(first_line, last_line):
        u = raster.lines[LINE_U, line]
        on_long = _edge_at(long_edge, u)
        on_short = _edge_at(left_edge if u < us[1] else right_edge, u)
        low = min(on_long, on_short)
        high = max(on_long, on_short)
        if cuts_plane:
            low, high = _standing_out(w, prism.margin, u, low, high)
        if high <= max(low, ZERO) or low >= prism.height:
            continue

        shift = raster.lines[LINE_SHIFT, line]
        start = first_past(teeth_before(grid.sizes, 0, GRID_Y, low), grid.points_per_cell, shift)
        stop = first_past(teeth_before(grid.sizes, 0, GRID_Y, high), grid.points_per_cell, shift)
        stop = min(stop, raster.light.shape[1])
        if start >= stop:
            continue
        first_point = min(first_point, start)
        last_point = max(last_point, stop)
        if has_gaps:
            _dim_behind_cells(surfaces, grid, raster, sheet, line, u, (start, stop))
        else:
            _dim(surfaces, raster, line, (start, stop), sheet.through_cells, event)

    if last_point > 0:
        drawn = raster.drawn
        drawn[FIRST_X] = min(drawn[FIRST_X], first_line // grid.lines_per_cell)
        drawn[LAST_X] = max(drawn[LAST_X], (last_line - 1) // grid.lines_per_cell)
        drawn[FIRST_Y] = min(drawn[FIRST_Y], first_point // grid.points_per_cell)
        drawn[LAST_Y] = max(drawn[LAST_Y], (last_point - 1) // grid.points_per_cell)
