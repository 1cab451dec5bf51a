"""Dimming the raster behind a face that lets light through: a net, or cells with clear gaps."""

from typing import NamedTuple

from .device import HALF, ONE, ZERO, device, f32, i32, u32
from .plant_records import GRID_X, GRID_Y, PackedGrid
from .prism import Plane, Shadow, Triangle, plane_through
from .raster import HAS_SHEETS, IS_COLOURED, Raster, Teeth, teeth_before, teeth_of
from .records import (
    CELLS_X,
    CELLS_Y,
    COMB_SIZE,
    FACE_ANCHOR,
    GAP_MATERIAL,
    TRANSMITTED,
    TRANSMITTED_EVENT,
    PackedSurfaces,
)
from .simd import (
    Floats,
    Ints,
    batch_size,
    flag_bits,
    highest,
    load_batch,
    lowest,
    select,
    store_batch,
    to_floats,
    to_ints,
)
from .surfaces import comb_position, specular_share

_GREY_PASSAGE = 0  # the event that leaves a signature as it is


class _Pattern(NamedTuple):
    """A face's cells along one of its axes."""

    teeth: Teeth
    place: Plane  # along that axis


class _Sheet(NamedTuple):
    """What a face lets through."""

    event: int
    through_cells: float  # or through all of it, if it has no cells
    through_gaps: float


class _Runs(NamedTuple):
    """The points behind a face, on a batch of lines and within one row of the module's cells."""

    line: int  # the batch's first
    first: int  # the points of those cells, from the first up to the end
    end: int
    starts: Ints
    stops: Ints


@device
def _through(surfaces: PackedSurfaces, material: int, cosine: float) -> float:
    unreflected = ONE - specular_share(surfaces, material, cosine)
    return unreflected * surfaces.optics[material, TRANSMITTED]


@device
def _share_on_teeth(
    pattern: _Pattern, centre: tuple[Floats, Floats], half: tuple[float, Floats]
) -> Floats:
    """How much of a patch's extent along one axis of a face lies on the cells."""
    teeth, place = pattern
    middle = place.per_u * centre[0] + place.per_v * centre[1] + place.offset
    reach = max(abs(place.per_u) * half[0] + abs(place.per_v) * half[1], f32(1e-4))
    covered = teeth_before(teeth, middle + reach) - teeth_before(teeth, middle - reach)
    return min(HALF * covered / (teeth.per_size * reach), ONE)


@device
def _share_on_cells(
    grid: PackedGrid, raster: Raster, patterns: tuple[_Pattern, _Pattern], runs: _Runs
) -> Floats:
    """How much of the face behind each run is its cells, and not the gaps between them."""
    spacing = grid.sizes[0, GRID_Y + COMB_SIZE] / f32(grid.points_per_cell)
    middle = HALF * f32(runs.first + runs.end)  # of the module's own cell, in points
    all_points = f32(grid.places.shape[1] * grid.points_per_cell)
    v = comb_position(grid.sizes, 0, GRID_Y, middle / all_points)
    v = v + spacing * (HALF * to_floats(to_ints(runs.starts + runs.stops)) - middle)
    half_width = HALF * grid.sizes[0, GRID_X + COMB_SIZE] / f32(grid.lines_per_cell)
    half = (half_width, HALF * spacing * to_floats(to_ints(runs.stops - runs.starts)))
    centre = (load_batch(raster.us, runs.line), v)
    return _share_on_teeth(patterns[0], centre, half) * _share_on_teeth(patterns[1], centre, half)


@device
def _dim(raster: Raster, runs: _Runs, factor: Floats) -> None:
    for point in range(runs.first, runs.end):
        place = point * raster.us.shape[0] + runs.line
        is_behind = (runs.starts <= i32(point)) & (runs.stops > i32(point))
        light = load_batch(raster.light, place) * select(is_behind, factor, ONE)
        store_batch(raster.light, place, light)


@device
def _colour(surfaces: PackedSurfaces, raster: Raster, runs: _Runs, event: int) -> None:
    raster.drawn[IS_COLOURED] = 1
    for point in range(runs.first, runs.end):
        lanes = flag_bits((runs.starts <= i32(point)) & (runs.stops > i32(point)))
        for lane in range(batch_size()):
            if (lanes >> u32(lane)) & u32(1):
                place = point * raster.us.shape[0] + runs.line + lane
                signature = raster.signatures[place]
                raster.light[place] *= surfaces.next_scale[signature, event]
                raster.signatures[place] = surfaces.next_signature[signature, event]


@device
def _pass_sheet(
    surfaces: PackedSurfaces,
    grid: PackedGrid,
    raster: Raster,
    sheet: _Sheet,
    patterns: tuple[_Pattern, _Pattern],
    runs: _Runs,
) -> None:
    """Take the sun at some runs of points through the sheet.

    The gaps between a face's cells are narrower than the lines are apart. Meeting or missing them
    would be noise, which the circuit would take for mismatch, so each run gets the mean behind it.
    """
    is_coloured = sheet.through_cells > ZERO and sheet.event != _GREY_PASSAGE
    if sheet.through_gaps > ZERO:
        on_cells = _share_on_cells(grid, raster, patterns, runs)
        if not is_coloured:
            extra = sheet.through_cells - sheet.through_gaps
            _dim(raster, runs, sheet.through_gaps + on_cells * extra)
            return
        # A point has one signature, so with coloured cells a share of the points pass those.
        line, first, end, starts, stops = runs
        behind_cells = on_cells * to_floats(to_ints(stops - starts))
        splits = to_ints(starts + to_ints(behind_cells + load_batch(raster.shifts, line)))
        _dim(raster, _Runs(line, first, end, splits, stops), sheet.through_gaps)
        runs = _Runs(line, first, end, starts, splits)
    _dim(raster, runs, sheet.through_cells)
    if is_coloured:
        _colour(surfaces, raster, runs, sheet.event)


@device
def _pattern(
    surfaces: PackedSurfaces, face: int, triangle: Triangle, shadow: Shadow, axis: int, comb: int
) -> _Pattern:
    anchor = surfaces.faces[face, FACE_ANCHOR + axis]
    a, b, c = triangle
    places = (a[axis] - anchor, b[axis] - anchor, c[axis] - anchor)
    teeth = teeth_of(surfaces.optics, surfaces.face_materials[face], comb)
    return _Pattern(teeth, plane_through(shadow, places))


@device
def dim_behind_sheet(
    surfaces: PackedSurfaces,
    grid: PackedGrid,
    raster: Raster,
    face: int,
    cosine: float,
    triangle: Triangle,
    shadow: Shadow,
    lines: tuple[int, int],
) -> None:
    """Dim these lines, from their `starts` to their `stops`. The sun meets the face at `cosine`."""
    raster.drawn[HAS_SHEETS] = 1
    material = surfaces.face_materials[face]
    event = surfaces.traits[material, TRANSMITTED_EVENT]
    through_cells = _through(surfaces, material, cosine)
    gap = surfaces.traits[material, GAP_MATERIAL]
    through_gaps = _through(surfaces, gap, cosine) if gap >= 0 else ZERO
    sheet = _Sheet(event, through_cells, through_gaps)
    patterns = (
        _pattern(surfaces, face, triangle, shadow, 0, CELLS_X),
        _pattern(surfaces, face, triangle, shadow, 1, CELLS_Y),
    )
    per_cell = grid.points_per_cell
    for line in range(lines[0], lines[1], batch_size()):
        starts = load_batch(raster.starts, line)
        stops = load_batch(raster.stops, line)
        for first in range(lowest(starts) // per_cell * per_cell, highest(stops), per_cell):
            end = i32(first + per_cell)
            own_starts = min(max(starts, i32(first)), end)
            own_stops = max(min(stops, end), own_starts)
            runs = _Runs(i32(line), i32(first), end, own_starts, own_stops)
            _pass_sheet(surfaces, grid, raster, sheet, patterns, runs)
