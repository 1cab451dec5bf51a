"""The sample points on a module's cells, and the share of the sun that each has left.

Each cell has lines that run up the slope, with points along them, about a centimetre apart either
way. Every cell of a string has the same points, so that cells in the same shade get the same light.
The points shift at random from draw to draw, so that each cell's light is unbiased.

Most shadows are opaque, and set one bit for each point. Only sheets that let light through need
a number for each.
"""

from typing import NamedTuple

from numpy.typing import NDArray

from .device import HALF, ONE, ZERO, device, f32, i32, u32
from .plant_records import GRID_X, PackedGrid, PackedSuns
from .records import COMB_COUNT, COMB_PITCH, COMB_SIZE, COMB_SPLIT
from .simd import (
    Floats,
    Ints,
    batch_size,
    bit_counts,
    lane_numbers,
    load_batch,
    select,
    store_batch,
    to_floats,
    to_ints,
    total,
)
from .surfaces import comb_position

WORD_BITS = 16  # points in a word: a shift by all of a lane's 32 would be undefined
_STAGGER = 7  # the points of each line start this many lines' worth further up than the last's

# Entries of Raster.drawn: the lines and points that have been drawn on, from the first up to the
# end, and by what.
FIRST_LINE = 0
END_LINE = 1
FIRST_POINT = 2
END_POINT = 3
HAS_SHEETS = 4  # 1 if `light` has been dimmed
IS_COLOURED = 5  # 1 if any point has a signature
DRAWN_ENTRIES = 6


class Raster(NamedTuple):
    """One thread's scratch. Between modules every point has all of the sun.

    Arrays by line have room for a batch more.
    """

    us: NDArray  # float32 [line]: where it is
    shifts: NDArray  # float32 [line]: how far its points are shifted, from 0 to 1
    starts: NDArray  # int32 [line]: the first point in the shadow that is in hand
    stops: NDArray  # int32 [line]: the first beyond it
    dark: NDArray  # int32 [word, line], flat: a bit for each point in an opaque shadow
    light: NDArray  # float32 [point, line], flat: the grey share of the sun that sheets leave
    signatures: NDArray  # int32 [point, line], flat: the colours that it has passed through
    drawn: NDArray  # int32 [DRAWN_ENTRIES]


class Teeth(NamedTuple):
    """A comb, read out of its table once for many uses."""

    number: float
    pitch: float
    per_pitch: float
    per_size: float
    split: float


@device
def teeth_of(table: NDArray, row: int, comb: int) -> Teeth:
    pitch = table[row, comb + COMB_PITCH]
    per_size = ONE / table[row, comb + COMB_SIZE]
    split = table[row, comb + COMB_SPLIT]
    return Teeth(table[row, comb + COMB_COUNT], pitch, ONE / pitch, per_size, split)


@device
def teeth_before(teeth: Teeth, x: Floats) -> Floats:
    """How many teeth of a comb lie before `x`, counting a part of one."""
    length = teeth.number * teeth.pitch
    x = x - min(max(x - HALF * length, ZERO), teeth.split)
    x = min(max(x, ZERO), length)
    whole = to_floats(to_ints(x * teeth.per_pitch))
    return min(whole + min((x - whole * teeth.pitch) * teeth.per_size, ONE), teeth.number)


@device
def first_past(teeth: Teeth, x: Floats, per_tooth: int, shift: Floats) -> Ints:
    """The first of the evenly spaced lines or points that lies past `x`."""
    spacings = teeth_before(teeth, x) * f32(per_tooth) + (ONE - shift)
    return to_ints(min(spacings, teeth.number * f32(per_tooth)))


@device
def word_bits(word: int, starts: Ints, stops: Ints) -> Ints:
    """The bits of that word for the points from `starts` up to `stops`."""
    first = i32(word * WORD_BITS)
    low = min(max(to_ints(starts - first), i32(0)), i32(WORD_BITS))
    high = min(max(to_ints(stops - first), low), i32(WORD_BITS))
    return to_ints(to_ints(i32(1) << high) - to_ints(i32(1) << low))


@device
def place_lines(grid: PackedGrid, raster: Raster, shifts: tuple[float, float]) -> None:
    """Shift the points by these shares of their spacing, along the row and up the slope."""
    per_cell = grid.lines_per_cell
    count = i32(grid.places.shape[0] * per_cell)
    for line in range(count):
        share = (f32(line) + shifts[0]) / f32(count)
        raster.us[line] = comb_position(grid.sizes, 0, GRID_X, share)
        # A cell's lines are staggered, so that together they resolve a level edge.
        place = (line * _STAGGER) & (per_cell - 1)
        raster.shifts[line] = (f32(place) + shifts[1]) / f32(per_cell)


@device
def begin(raster: Raster) -> None:
    """Note that nothing has been drawn."""
    for entry in range(DRAWN_ENTRIES):
        raster.drawn[entry] = 0
    raster.drawn[FIRST_LINE] = raster.us.shape[0]
    raster.drawn[FIRST_POINT] = 2**30


@device
def _dark_points(raster: Raster, lines: tuple[int, int], points: tuple[int, int]) -> int:
    """How many are in an opaque shadow, within these ranges."""
    counts = to_ints(lane_numbers() * i32(0))
    for word in range(points[0] // WORD_BITS, (points[1] - 1) // WORD_BITS + 1):
        bits = word_bits(word, points[0], points[1])
        for line in range(lines[0], lines[1], batch_size()):
            dark = load_batch(raster.dark, word * raster.us.shape[0] + line)
            is_own = lane_numbers() < i32(lines[1] - line)
            counts = to_ints(counts + bit_counts(select(is_own, dark & bits, i32(0))))
    return total(counts)


@device
def _read_colours(
    suns: PackedSuns,
    raster: Raster,
    lines: tuple[int, int],
    points: tuple[int, int],
    of_cell: NDArray,
) -> None:
    """Take one cell's coloured points off the raster, and add their share to `of_cell[channel]`."""
    stride = raster.us.shape[0]
    weight = ONE / f32((lines[1] - lines[0]) * (points[1] - points[0]))
    for point in range(points[0], points[1]):
        for line in range(lines[0], lines[1]):
            place = point * stride + line
            signature = raster.signatures[place]
            if signature == 0:
                continue
            if not (raster.dark[point // WORD_BITS * stride + line] >> (point % WORD_BITS)) & 1:
                light = raster.light[place] * suns.channel_scales[signature]
                of_cell[suns.channels[signature]] += light * weight
            raster.signatures[place] = 0
            raster.light[place] = ZERO


@device
def _read_grey(raster: Raster, lines: tuple[int, int], points: tuple[int, int]) -> float:
    """The sum of the grey sun on the points within these ranges, which then get all of it again."""
    stride = raster.us.shape[0]
    sums = to_floats(lane_numbers()) * ZERO
    for line in range(lines[0], lines[1], batch_size()):
        is_own = lane_numbers() < i32(lines[1] - line)
        for point in range(points[0], points[1]):
            word = load_batch(raster.dark, u32(point) // u32(WORD_BITS) * stride + line)
            is_lit = (word & i32(1 << (point & (WORD_BITS - 1)))) < i32(1)
            light = load_batch(raster.light, point * stride + line)
            sums = sums + select(is_own & is_lit, light, ZERO)
            store_batch(raster.light, point * stride + line, select(is_own, ONE, light))
    return total(sums)


@device
def read_cells(suns: PackedSuns, grid: PackedGrid, raster: Raster, cells: NDArray) -> None:
    """Put each cell's share of the sun in `cells[channel, cell]`, and wipe the raster."""
    for channel in range(cells.shape[0]):
        for place in range(cells.shape[1]):
            cells[channel, place] = ONE if channel == 0 else ZERO
    drawn = raster.drawn
    wide = grid.lines_per_cell
    high = grid.points_per_cell
    per_point = ONE / f32(wide * high)
    for x in range(drawn[FIRST_LINE] // wide, (drawn[END_LINE] - 1) // wide + 1):
        lines = (i32(x * wide), i32((x + 1) * wide))
        for y in range(drawn[FIRST_POINT] // high, (drawn[END_POINT] - 1) // high + 1):
            points = (i32(y * high), i32((y + 1) * high))
            place = grid.places[x, y]
            if drawn[HAS_SHEETS]:
                cells[0, place] = ZERO
                if drawn[IS_COLOURED]:
                    _read_colours(suns, raster, lines, points, cells[:, place])
                cells[0, place] += _read_grey(raster, lines, points) * per_point
            else:
                cells[0, place] = ONE - f32(_dark_points(raster, lines, points)) * per_point

    for word in range(drawn[FIRST_POINT] // WORD_BITS, (drawn[END_POINT] - 1) // WORD_BITS + 1):
        for line in range(drawn[FIRST_LINE], drawn[END_LINE], batch_size()):
            store_batch(raster.dark, word * raster.us.shape[0] + line, i32(0))
