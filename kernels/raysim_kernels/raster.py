"""The sample points on a module's cells, and the share of the sun that each has left.

Each cell has lines that run up the slope, with points along them, about a centimetre apart either
way. Every cell of a string has the same points, so that cells in the same shade get the same light.
The points shift at random from draw to draw, so that each cell's light is unbiased.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .device import HALF, ONE, ZERO, device, f32, i32
from .plant_records import GRID_X, PackedGrid, PackedSuns
from .records import (
    COMB_COUNT,
    COMB_PITCH,
    COMB_SIZE,
    COMB_SPLIT,
)
from .surfaces import comb_position

_STAGGER = 7  # the points of each line start this many lines' worth further up than the last's

# Entries of Raster.drawn: the cells that have been drawn on, from the first up to the last.
FIRST_X = 0
LAST_X = 1
FIRST_Y = 2
LAST_Y = 3
IS_COLOURED = 4  # 1 if any point has a signature

# Rows of Raster.lines.
LINE_U = 0
LINE_SHIFT = 1


class Raster(NamedTuple):
    """One thread's scratch. Between modules every point has all of the sun."""

    light: NDArray  # float32 [line, point]: the grey share of the sun
    signatures: NDArray  # int32 [line, point]: the colours that it has passed through
    drawn: NDArray  # int32 [5]
    lines: NDArray  # float32 [u or shift, line]: where it is, and how far its points are shifted
    sums: NDArray  # float32 [point]: over the lines of one column of cells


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
def first_past(teeth: float, per_tooth: int, shift: float) -> int:
    """The first of the evenly spaced lines or points that lies past that many teeth."""
    return i32(teeth * f32(per_tooth) + (ONE - shift))


@device
def place_lines(grid: PackedGrid, raster: Raster, shifts: tuple[float, float]) -> None:
    """Shift the points by these shares of their spacing, along the row and up the slope."""
    count = raster.light.shape[0]
    per_cell = grid.lines_per_cell
    for line in range(count):
        share = (f32(line) + shifts[0]) / f32(count)
        raster.lines[LINE_U, line] = comb_position(grid.sizes, 0, GRID_X, share)
        # A cell's lines are staggered, so that together they resolve a level edge.
        place = (line * _STAGGER) & (per_cell - 1)
        raster.lines[LINE_SHIFT, line] = (f32(place) + shifts[1]) / f32(per_cell)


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
