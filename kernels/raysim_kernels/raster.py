"""Drawing shadows on a module's cells.

Each cell has lines that run up the slope, with sample points along them, about a centimetre apart
either way. A triangle's shadow is cut exactly along each line. Every cell has the same points, so
that cells in the same shade get the same light, and the points shift at random from step to step,
so that each cell's light is unbiased.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .device import HALF, ONE, ZERO, Vector, device, f32, i32
from .plant_records import GRID_X, GRID_Y, PackedGrid, PackedSuns
from .prism import Prism, value_at
from .records import (
    CELLS_X,
    CELLS_Y,
    COMB_COUNT,
    COMB_PITCH,
    COMB_SIZE,
    COMB_SPLIT,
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
_STAGGER = 7  # the points of each line start this many lines' worth further up than the last's

# Entries of Raster.drawn: the cells that have been drawn on, from the first up to the last.
FIRST_X = 0
LAST_X = 1
FIRST_Y = 2
LAST_Y = 3
IS_COLOURED = 4  # 1 if any point has a signature


class Raster(NamedTuple):
    """One thread's scratch. Between modules every point has all of the sun."""

    light: NDArray  # float32 [line, point]: the grey share of the sun
    signatures: NDArray  # int32 [line, point]: the colours that it has passed through
    drawn: NDArray  # int32 [5]
    sums: NDArray  # float32 [point]: over the lines of one column of cells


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


class _Sheet(NamedTuple):
    """What a face lets through. An opaque one has 0 for both."""

    material: int
    through_cells: float  # or through all of it, if it has no cells
    through_gaps: float
    x: _Plane  # in the pattern of its cells
    y: _Plane


@device
def teeth_before(table: NDArray, row: int, comb: int, x: float) -> float:
    """How many teeth of a comb lie before `x`, counting a part of one."""
    count = table[row, comb + COMB_COUNT]
    pitch = table[row, comb + COMB_PITCH]
    middle = HALF * count * pitch
    if x > middle:
        x = max(x - table[row, comb + COMB_SPLIT], middle)
    x = min(max(x, ZERO), count * pitch)
    whole = f32(i32(x / pitch))
    return min(whole + min((x - whole * pitch) / table[row, comb + COMB_SIZE], ONE), count)


@device
def _first_past(teeth: float, per_tooth: int, shift: float) -> int:
    """The first of the evenly spaced lines or points that lies past that many teeth."""
    return i32(teeth * f32(per_tooth) + (ONE - shift))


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
            split = start + i32(on_cells * f32(stop - start) + _line_shift(grid, line, HALF))
            _dim(surfaces, raster, line, (start, split), sheet.through_cells, event)
            _dim(surfaces, raster, line, (split, stop), sheet.through_gaps, _GREY_PASSAGE)
        else:
            factor = sheet.through_gaps + on_cells * (sheet.through_cells - sheet.through_gaps)
            _dim(surfaces, raster, line, (start, stop), factor, _GREY_PASSAGE)
        start = stop


@device
def _line_shift(grid: PackedGrid, line: int, shift: float) -> float:
    """From 0 to 1. A cell's lines are staggered, so that together they resolve a level edge."""
    lines = grid.lines_per_cell
    return (f32((line * _STAGGER) & (lines - 1)) + shift) / f32(lines)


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
def _edge_at(u: float, start: tuple[float, float], end: tuple[float, float]) -> float:
    """The v of an edge. Always from its left end, so two triangles that share it agree exactly."""
    share = (u - start[0]) / max(end[0] - start[0], f32(1e-12))
    return start[1] + min(max(share, ZERO), ONE) * (end[1] - start[1])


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
def shadow_coordinates(prism: Prism, triangle: Triangle) -> tuple[Vector, Vector, Vector]:
    """The u, the v and the w of its three corners."""
    a, b, c = triangle
    return (
        (value_at(prism.u, a), value_at(prism.u, b), value_at(prism.u, c)),
        (value_at(prism.v, a), value_at(prism.v, b), value_at(prism.v, c)),
        (value_at(prism.w, a), value_at(prism.w, b), value_at(prism.w, c)),
    )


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
    shifts: tuple[float, float],
    face: int,
    triangle: Triangle,
) -> None:
    """Dim the points behind one triangle."""
    corner_us, corner_vs, ws = shadow_coordinates(prism, triangle)
    us, vs = _by_rising_u(corner_us, corner_vs)
    first_line = _first_past(
        teeth_before(grid.sizes, 0, GRID_X, us[0]), grid.lines_per_cell, shifts[0]
    )
    last_line = _first_past(
        teeth_before(grid.sizes, 0, GRID_X, us[2]), grid.lines_per_cell, shifts[0]
    )
    if first_line == last_line:
        return

    cosine = abs(dot(load(surfaces.faces, face, FACE_NORMAL), prism.sun))
    sheet = _sheet_of(surfaces, face, cosine, triangle, corner_us, corner_vs)
    event = surfaces.traits[sheet.material, TRANSMITTED_EVENT]
    has_gaps = surfaces.traits[sheet.material, GAP_MATERIAL] >= 0 and sheet.through_gaps > ZERO
    cuts_plane = min(ws[0], ws[1], ws[2]) < prism.margin
    w = _plane(corner_us, corner_vs, ws)

    all_lines = f32(raster.light.shape[0])
    first_point = raster.light.shape[1]
    last_point = 0
    last_line = min(last_line, raster.light.shape[0])
    for line in range(first_line, last_line):
        u = comb_position(grid.sizes, 0, GRID_X, (f32(line) + shifts[0]) / all_lines)
        long_edge = _edge_at(u, (us[0], vs[0]), (us[2], vs[2]))
        if u < us[1]:
            short_edge = _edge_at(u, (us[0], vs[0]), (us[1], vs[1]))
        else:
            short_edge = _edge_at(u, (us[1], vs[1]), (us[2], vs[2]))
        low = min(long_edge, short_edge)
        high = max(long_edge, short_edge)
        if cuts_plane:
            low, high = _standing_out(w, prism.margin, u, low, high)

        shift = _line_shift(grid, line, shifts[1])
        start = _first_past(teeth_before(grid.sizes, 0, GRID_Y, low), grid.points_per_cell, shift)
        stop = _first_past(teeth_before(grid.sizes, 0, GRID_Y, high), grid.points_per_cell, shift)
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


@device
def begin(grid: PackedGrid, raster: Raster) -> None:
    """Note that nothing has been drawn."""
    raster.drawn[FIRST_X] = grid.places.shape[0]
    raster.drawn[FIRST_Y] = grid.places.shape[1]
    raster.drawn[LAST_X] = -1
    raster.drawn[LAST_Y] = -1
    raster.drawn[IS_COLOURED] = 0


@device
def _move_colours(
    suns: PackedSuns, grid: PackedGrid, raster: Raster, x: int, cells: NDArray, item: int
) -> None:
    """Take the coloured points of one column of cells off the raster, and add them by channel."""
    weight = ONE / f32(grid.lines_per_cell * grid.points_per_cell)
    for line in range(x * grid.lines_per_cell, (x + 1) * grid.lines_per_cell):
        for point in range(raster.light.shape[1]):
            signature = raster.signatures[line, point]
            if signature != 0:
                light = raster.light[line, point] * suns.channel_scales[signature] * weight
                place = grid.places[x, point // grid.points_per_cell]
                cells[item, suns.channels[signature], place] += light
                raster.signatures[line, point] = 0
                raster.light[line, point] = ZERO


@device
def _move_grey(grid: PackedGrid, raster: Raster, x: int, cells: NDArray, item: int) -> None:
    """Add up the points of one column of cells, and give them all of the sun again."""
    points = grid.points_per_cell
    start = np.uint64(raster.drawn[FIRST_Y] * points)
    stop = np.uint64((raster.drawn[LAST_Y] + 1) * points)
    sums = raster.sums
    for point in range(start, stop):
        sums[point] = ZERO
    for line in range(x * grid.lines_per_cell, (x + 1) * grid.lines_per_cell):
        for point in range(start, stop):
            sums[point] += raster.light[line, point]
            raster.light[line, point] = ONE
    for y in range(raster.drawn[FIRST_Y], raster.drawn[LAST_Y] + 1):
        total = ZERO
        for point in range(y * points, (y + 1) * points):
            total += sums[point]
        cells[item, 0, grid.places[x, y]] += total / f32(grid.lines_per_cell * points)


@device
def read_cells(
    suns: PackedSuns, grid: PackedGrid, raster: Raster, cells: NDArray, item: int
) -> None:
    """Put each cell's share of the sun in `cells[item]`, and wipe the raster."""
    for channel in range(cells.shape[1]):
        for place in range(cells.shape[2]):
            cells[item, channel, place] = ONE if channel == 0 else ZERO
    for x in range(raster.drawn[FIRST_X], raster.drawn[LAST_X] + 1):
        for y in range(raster.drawn[FIRST_Y], raster.drawn[LAST_Y] + 1):
            cells[item, 0, grid.places[x, y]] = ZERO
        if raster.drawn[IS_COLOURED]:
            _move_colours(suns, grid, raster, x, cells, item)
        _move_grey(grid, raster, x, cells, item)
