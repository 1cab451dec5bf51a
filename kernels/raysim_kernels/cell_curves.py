"""The current-voltage curve of cells in series, and of two such substrings in parallel.

A curve is a polyline, by rising current and so by falling voltage. Currents are those of a whole
module: a half-cut module's substring really carries half as much.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .device import HALF, ONE, ZERO, device, f32, i32, u32
from .plant_records import (
    COLDEST,
    LOG_SATURATION,
    PHOTOCURRENT,
    SUNS_PER_ENTRY,
    THERMAL_VOLTAGE,
    PackedCircuit,
)

DARK = f32(1e-6)  # suns: the floor that keeps logarithms and shunts finite
POINTS = 24  # at which a substring is solved at once: three vectors of eight
MOST_POINTS = 2 * POINTS  # of a substring's curve

# Shares of the strongest cell's current, which a substring in parallel may drive backwards.
_BACKWARD = (-0.4, -0.03)
# Shares of the weakest cell's current. What they leave of it shrinks in near-equal ratios, which
# spreads the chords' error evenly: a string of stronger modules runs this one right into its knee.
_FORWARD = (0, 0.45, 0.66, 0.78, 0.85, 0.895, 0.925, 0.945, 0.96, 0.971, 0.98, 0.987, 0.992)
_KNEE = (0.9955, 0.998, 0.9993, 1)
# Beyond it, shares of the most that its shunt can add.
_REVERSE = (0.02, 0.1, 0.3, 0.6, 1)
_FIRST_FORWARD = len(_BACKWARD)
_FIRST_REVERSE = _FIRST_FORWARD + len(_FORWARD) + len(_KNEE)
_SHARES = np.array([*_BACKWARD, *_FORWARD, *_KNEE, *_REVERSE], np.float32)

_MOST_THERMAL_VOLTAGES = f32(45)  # a generous open-circuit voltage: silicon's is about 27 of them
_LONG_REVERSE = f32(1.03)  # times the weakest cell's current: a curve that goes on gets more points
# Cells whose light agrees this well are one kind, and are solved once, at their mean. The mismatch
# among them, about ten times the square of their scatter, is then under 0.03%.
ALIKE = f32(0.01)
_LEVELS_IN_AN_OCTAVE = 48  # so a level is at most twice that wide
KIND_ENTRIES = 256
_LN_2 = f32(np.log(2))

# Rows of CurveScratch.points and of a curve.
CURRENT = 0
VOLTS = 1
_SURPLUS = 2  # of the junction above, in the cell that is in hand


class CurveScratch(NamedTuple):
    diodes: NDArray  # float32 [junction, 3]: PackedCircuit.by_temperature, for the module in hand
    points: NDArray  # float32 [3, POINTS]
    halves: NDArray  # float32 [2, current or volts, MOST_POINTS + 1]
    kinds: NDArray  # float32 [junction, kind]: the mean suns of each kind of cell in a substring
    counts: NDArray  # float32 [kind]: its cells
    levels: NDArray  # int32 [kind]: of its top junction's light
    latest: NDArray  # uint32 [KIND_ENTRIES]: the kind that last had a level, by its lowest bits


class Substring(NamedTuple):
    """Cells in series, and the junctions of theirs that share a pair of terminals."""

    first_cell: int
    end_cell: int
    first_junction: int
    end_junction: int
    cell_share: float  # of a module's voltage that each cell gives
    bypass_volts: float


@device
def _log(x: float) -> float:
    """The natural logarithm to 0.0007, with no call, so that a loop of them becomes vectors."""
    bits = f32(x).view(np.int32)
    exponent = f32(i32(bits >> i32(23)) - i32(127))
    rest = f32(i32(bits & i32(0x7FFFFF))) * f32(2.0**-23)
    # A cubic for log2(1 + rest) that is exact at both ends, fitted by least squares.
    return _LN_2 * (exponent + rest + rest * (ONE - rest) * (f32(0.42086) - f32(0.15639) * rest))


@device
def _log_omega(z: float) -> float:
    """The solution y of y + exp(y) = z, to 0.07: a few millivolts, and far less near the peak."""
    large = max(z, ONE)
    log_z = _log(large)
    forward = _log(large - log_z + log_z / large)
    root = max(min(z, ONE) + f32(3), ZERO) * f32(0.25)
    return forward if z > ONE else z - root * root


@device
def _tabulated(table: NDArray, junction: int, suns: float) -> float:
    """Past its end the table goes on in a straight line."""
    place = suns * f32(1 / SUNS_PER_ENTRY)
    below = min(i32(place), table.shape[1] - 2)
    low = table[junction, below]
    return low + (table[junction, below + 1] - low) * (place - f32(below))


@device
def set_temperature(circuit: PackedCircuit, scratch: CurveScratch, celsius: float) -> None:
    table = circuit.by_temperature
    place = min(max(celsius - f32(COLDEST), ZERO), f32(table.shape[2] - 1))
    below = min(i32(place), table.shape[2] - 2)
    for junction in range(table.shape[0]):
        for row in range(table.shape[1]):
            low = table[junction, row, below]
            rise = table[junction, row, below + 1] - low
            scratch.diodes[junction, row] = low + rise * (place - f32(below))


@device
def limiting_current(
    circuit: PackedCircuit, diodes: NDArray, suns: NDArray, cell: int, first: int, end: int
) -> float:
    """The most amperes that a cell's junctions pass, as each one's surplus lights the next."""
    unloaded = max(suns[first, cell], DARK) * diodes[first, PHOTOCURRENT]
    limit = unloaded
    fed_back = ZERO
    for junction in range(first + 1, end):
        coupling = circuit.couplings[junction - 1]
        own = max(suns[junction, cell], DARK) * diodes[junction, PHOTOCURRENT]
        unloaded = own + coupling * unloaded
        fed_back = coupling * (fed_back + ONE)
        limit = min(limit, unloaded / (ONE + fed_back))
    return limit


@device
def _level_of(suns: float) -> int:
    """A number that rises by one for each 1 or 2% more light, from the bits of the float."""
    return i32(i32(f32(suns).view(np.int32) >> i32(12)) * i32(_LEVELS_IN_AN_OCTAVE) >> i32(11))


@device
def _add_lower_junctions(
    scratch: CurveScratch, choices: tuple[int, int], suns: NDArray, cell: int, substring: Substring
) -> int:
    """Add them to the first kind if they are like its own, else to the new one. Returns which."""
    kind, new_kind = choices
    for junction in range(substring.first_junction + 1, substring.end_junction):
        scratch.kinds[junction, new_kind] = ZERO
        total = scratch.kinds[junction, kind]
        if abs(suns[junction, cell] * scratch.counts[kind] - total) > ALIKE * total:
            kind = new_kind
    for junction in range(substring.first_junction + 1, substring.end_junction):
        scratch.kinds[junction, kind] += suns[junction, cell]
    return kind


@device
def _sort_into_kinds(scratch: CurveScratch, suns: NDArray, substring: Substring) -> int:
    """Fill in the scratch's kinds from [junction, cell] suns, and return how many there are.

    A cell joins the latest kind with its top junction's level. That takes a table and no search.
    """
    _, _, _, kinds, counts, levels, latest = scratch
    top = u32(substring.first_junction)
    end = u32(substring.end_junction)
    count = u32(0)
    for cell in range(u32(substring.first_cell), u32(substring.end_cell)):
        # Ready a new kind, in case it is needed.
        level = _level_of(max(suns[top, cell], DARK))
        levels[count] = level
        counts[count] = ZERO
        kinds[top, count] = ZERO

        entry = u32(level & i32(KIND_ENTRIES - 1))
        kind = min(latest[entry], count)  # an entry may be left from another substring
        kind = kind if levels[kind] == level else count
        if end > top + u32(1):
            kind = _add_lower_junctions(scratch, (kind, count), suns, cell, substring)
        latest[entry] = kind
        count = u32(count + u32(kind == count))
        counts[kind] += ONE
        kinds[top, kind] += suns[top, cell]

    for junction in range(top, end):
        for kind in range(count):
            kinds[junction, kind] = max(kinds[junction, kind] / counts[kind], DARK)
    return i32(count)


@device
def _solve_points(
    circuit: PackedCircuit, scratch: CurveScratch, kinds: int, substring: Substring
) -> None:
    """Fill in the volts at the scratch's currents, from that many of its kinds of cell.

    With y the junction's voltage in thermal voltages, less the logarithm of `leak` over the
    saturation current, the single-diode equation is y + exp(y) = z.
    """
    points = scratch.points
    for point in range(POINTS):
        points[VOLTS, point] = ZERO
        points[_SURPLUS, point] = ZERO
    offset = ZERO
    for kind in range(kinds):
        for junction in range(substring.first_junction, substring.end_junction):
            light = scratch.kinds[junction, kind]
            photocurrent = light * scratch.diodes[junction, PHOTOCURRENT]
            thermal = scratch.diodes[junction, THERMAL_VOLTAGE]
            leak = thermal * _tabulated(circuit.shunts, junction, light)  # A at one thermal voltage
            shift = _log(leak) - scratch.diodes[junction, LOG_SATURATION]
            per_ampere = ONE / leak
            coupling = (
                circuit.couplings[junction - 1] if junction > substring.first_junction else ZERO
            )
            of_kind = thermal * scratch.counts[kind]
            offset += of_kind * shift
            for point in range(POINTS):
                spare = photocurrent + coupling * points[_SURPLUS, point] - points[CURRENT, point]
                points[_SURPLUS, point] = max(spare, ZERO)
                points[VOLTS, point] += of_kind * _log_omega(spare * per_ampere - shift)

    resistance = ZERO
    for junction in range(substring.first_junction, substring.end_junction):
        resistance += circuit.series[junction] * f32(substring.end_cell - substring.first_cell)
    for point in range(POINTS):
        volts = points[VOLTS, point] + offset - resistance * points[CURRENT, point]
        points[VOLTS, point] = volts * substring.cell_share


@device
def _choose_currents(
    circuit: PackedCircuit, scratch: CurveScratch, kinds: int, substring: Substring
) -> None:
    first = substring.first_junction
    end = substring.end_junction
    weakest_kind = 0
    weakest = f32(np.inf)
    strongest = ZERO
    for kind in range(kinds):
        limit = limiting_current(circuit, scratch.diodes, scratch.kinds, kind, first, end)
        strongest = max(strongest, limit)
        if limit < weakest:
            weakest = limit
            weakest_kind = kind

    # The others can drive the weakest cell backwards with their whole voltage, but no further.
    thermal = ZERO
    conductance = ZERO
    for junction in range(first, end):
        thermal += scratch.diodes[junction, THERMAL_VOLTAGE]
        light = scratch.kinds[junction, weakest_kind]
        conductance = max(conductance, _tabulated(circuit.shunts, junction, light))
    cells = f32(substring.end_cell - substring.first_cell)
    push = cells * _MOST_THERMAL_VOLTAGES * thermal - substring.bypass_volts / substring.cell_share
    reach = max(min(push * conductance, f32(1.1) * strongest - weakest), f32(1e-4) * weakest)

    for point in range(POINTS):
        if point < _FIRST_FORWARD:
            current = _SHARES[point] * strongest
        elif point < _FIRST_REVERSE:
            current = _SHARES[point] * weakest
        else:
            current = weakest + _SHARES[point] * reach
        scratch.points[CURRENT, point] = current


@device
def _append(scratch: CurveScratch, half: int, length: int, count: int, floor: float) -> int:
    """Add the scratch's first `count` points to a curve, until the bypass diode takes over.

    Returns its new length. It has ended if its last voltage is `floor`.
    """
    points = scratch.points
    curves = scratch.halves
    for point in range(count):
        current = points[CURRENT, point]
        volts = points[VOLTS, point]
        if volts <= floor and length > 0:
            last_current = curves[half, CURRENT, length - 1]
            last_volts = curves[half, VOLTS, length - 1]
            share = (last_volts - floor) / (last_volts - volts)
            curves[half, CURRENT, length] = last_current + share * (current - last_current)
            curves[half, VOLTS, length] = floor
            return length + 1
        curves[half, CURRENT, length] = current
        curves[half, VOLTS, length] = max(volts, floor + f32(1e-3))
        length += 1
    return length


@device
def solve_substring(
    circuit: PackedCircuit, scratch: CurveScratch, suns: NDArray, substring: Substring, half: int
) -> tuple[int, float]:
    """Put its curve in `scratch.halves[half]`, down to the bypass voltage.

    Returns its length, and its weakest cell's current.
    """
    points = scratch.points
    floor = substring.bypass_volts
    kinds = _sort_into_kinds(scratch, suns, substring)
    _choose_currents(circuit, scratch, kinds, substring)
    _solve_points(circuit, scratch, kinds, substring)
    weakest = points[CURRENT, _FIRST_REVERSE - 1]
    last = _FIRST_REVERSE - 1
    while last < POINTS - 1 and points[VOLTS, last] > floor:
        last += 1
    end = points[CURRENT, last]

    if end < _LONG_REVERSE * weakest:
        length = _append(scratch, half, 0, POINTS, floor)
    else:
        # The other cells' knees may lie anywhere in so long a stretch.
        length = _append(scratch, half, 0, _FIRST_REVERSE, floor)
        for point in range(POINTS):
            points[CURRENT, point] = weakest + (end - weakest) * f32(point + 1) * f32(1 / POINTS)
        _solve_points(circuit, scratch, kinds, substring)
        length = _append(scratch, half, length, POINTS, floor)

    curves = scratch.halves
    if curves[half, VOLTS, length - 1] > floor:  # rounding left it just short
        curves[half, CURRENT, length] = curves[half, CURRENT, length - 1]
        curves[half, VOLTS, length] = floor
        length += 1
    return length, weakest


@device
def _current_at(curves: NDArray, half: int, point: int, volts: float) -> float:
    """On the stretch that ends at that point, or at the curve's start if it is the first."""
    if point == 0:
        return curves[half, CURRENT, 0]
    high = curves[half, VOLTS, point - 1]
    share = (high - volts) / max(high - curves[half, VOLTS, point], f32(1e-12))
    low_current = curves[half, CURRENT, point - 1]
    return low_current + share * (curves[half, CURRENT, point] - low_current)


@device
def in_parallel(halves: NDArray, lengths: tuple[int, int], curves: NDArray, curve: int) -> int:
    """Join the two in `curves[curve]`, at every voltage of either. Returns its length."""
    first = 0
    second = 0
    length = 0
    while first < lengths[0] and second < lengths[1]:
        if halves[0, VOLTS, first] >= halves[1, VOLTS, second]:
            volts = halves[0, VOLTS, first]
            total = halves[0, CURRENT, first] + _current_at(halves, 1, second, volts)
            first += 1
        else:
            volts = halves[1, VOLTS, second]
            total = halves[1, CURRENT, second] + _current_at(halves, 0, first, volts)
            second += 1
        curves[curve, CURRENT, length] = HALF * total
        curves[curve, VOLTS, length] = volts
        length += 1
    return length
