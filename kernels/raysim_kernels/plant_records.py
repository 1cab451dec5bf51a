"""The arrays that the kernels of shade and strings read, and the meaning of their columns.

They work on *draws*: a draw is one string at one moment. An *item* is one module of a draw. Cells
are numbered in the order of their circuit: bypass diode by bypass diode, and half by half.
"""

from typing import NamedTuple

from numpy.typing import NDArray

FRONT = 0
REAR = 1

# Columns of the int32 table of draws.
DRAW_MOMENT = 0  # the row of PackedSuns that casts its shadows
DRAW_MIDDLE = 1  # the row that gives its angle of incidence: the middle of its step
DRAW_FIRST_MODULE = 2  # a string's modules follow each other in PackedModules
DRAW_MODULES = 3
DRAW_FIRST_ITEM = 4
DRAW_SHIFT_X = 5  # from 1 to under SHIFTS: where its sample points lie between their neighbours
DRAW_SHIFT_Y = 6
DRAW_COLUMNS = 7
SHIFTS = 1024

# Columns of PackedModules.links.
MODULE_FRAME = 0
MODULE_LEVEL = 1  # up its table, from 0

# Columns of PackedLight.donors. A string takes the pattern of a donor, stretched to its length.
DONOR_FIRST_ROW = 0  # of `factors` and `patterns`
DONOR_MODULES = 1

# Columns of PackedGrid.sizes.
GRID_X = 0  # the comb of cells along the row, in metres from the active area's corner
GRID_Y = 4  # and that up the slope
GRID_THICKNESS = 8
GRID_WIDTH = 9  # from the first cell's start to the last one's end
GRID_HEIGHT = 10

# Entries of a quantity axis. The junctions' suns follow.
ARRIVING = 0  # W/m²
TRANSMITTED = 1  # W/m², after the angular response
FIRST_JUNCTION = 2

# Columns of PackedLight.ambient.
AIR = 0  # °C
WARMING = 1  # K for each W/m²
CLEAN = 2  # the share of the light that passes the front's dirt; the rear's follows
REAR_WARMS = 4  # 1 if the rear's light warms the cells too, else 0
SNOW = 5  # where snow begins on the tables, in modules from the edge of level 0; its end follows

# Rows of PackedCircuit.by_temperature, for a whole module.
PHOTOCURRENT = 0  # A for each sun
LOG_SATURATION = 1  # the natural logarithm of the saturation current in A
THERMAL_VOLTAGE = 2  # V: ideality × cells × kT/q
COLDEST = -80.0  # °C of its first entry; they are 1 K apart
SUNS_PER_ENTRY = 0.01  # of PackedCircuit.shunts

# Columns of the watts of a draw.
AT_25 = 0  # each module evenly lit, at its own peak and at 25 °C
EVENLY_LIT = 1  # the same at its own temperature
WIRED = 2  # the string's own peak
LAST_PAIR = 3  # the part of that on its last pair of terminals
WATTS_COLUMNS = 4


class PackedModules(NamedTuple):
    """The plant's modules, in the order of their wiring."""

    corners: NDArray  # float32 [module, xyz]: of the active area on the rear plane, in its frame
    links: NDArray  # int32 [module, 2]


class PackedGrid(NamedTuple):
    """A module's cells, and the sample points on each: lines up the slope, with points along."""

    sizes: NDArray  # float32 [1, 11]
    places: NDArray  # int32 [cell along x, cell along y]: its number in the circuit
    lines_per_cell: int  # a power of two
    points_per_cell: int  # on each line


class PackedSuns(NamedTuple):
    """Some moments' suns. A *channel* is a slot of sunlight that has not been reflected."""

    suns: NDArray  # float32 [moment, xyz]
    poses: NDArray  # float32 [moment, motion, 4], as in PackedPass
    channels: NDArray  # int32 [signature]
    channel_scales: NDArray  # float32 [signature]


class PackedShade(NamedTuple):
    """The sun on each item, for each W/m² on a plane that faces it."""

    cosines: NDArray  # float32 [item]: of incidence; negative on the rear
    means: NDArray  # float32 [item, channel]: the share of the sun that reaches its cells
    is_uneven: NDArray  # uint8 [item]: whether its cells differ, and so have `cells`
    cells: NDArray  # float32 [item, channel, cell]: that share on each


class PackedLight(NamedTuple):
    """The light of some draws, and what their modules stand in."""

    direct: NDArray  # float32 [draw, side, channel, quantity]: facing the sun, with no glass
    scattered: NDArray  # float32 [draw, side, quantity]: the mean on its string
    ambient: NDArray  # float32 [draw, 7]
    donors: NDArray  # int32 [draw, 2]
    factors: NDArray  # float32 [row, side]: a module's scattered light over its string's
    patterns: NDArray  # float32 [row, side, junction or 1, cell]: a cell's over its module's
    responses: NDArray  # float32 [side, sample]: angular, as PackedSurfaces.curves has them
    cell_spans: NDArray  # float32 [from or to, cell]: shares of the way up its module


class PackedCircuit(NamedTuple):
    """One device. A cell's diode is given as that of a whole module of cells like it."""

    by_temperature: NDArray  # float32 [junction, 3, temperature]
    shunts: NDArray  # float32 [junction, suns]: conductance, S
    series: NDArray  # float32 [junction]: resistance, Ω
    couplings: NDArray  # float32 [junction]: the share of its surplus that lights the next
    stack_starts: NDArray  # int32 [pair of terminals + 1]: its first junction
    substring_starts: NDArray  # int32 [substring + 1]: its first cell
    halves: int  # substrings in parallel behind each bypass diode: 1 or 2
    bypass_volts: float  # negative
