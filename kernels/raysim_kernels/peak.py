"""The peak power of curves in series. Bypass diodes make several peaks: the highest counts."""

import math
from typing import NamedTuple

from numpy.typing import NDArray

from .cell_curves import CURRENT, VOLTS
from .device import ONE, ZERO, device, f32

SCAN_POINTS = 32
_LOWEST = f32(1e-3)  # of the highest current: a peak under this is worth nothing
_ZOOMS = 2  # each narrows the range 16 times


class Series(NamedTuple):
    """Curves in series. Each ends where its bypass diode takes over, at any higher current."""

    curves: NDArray  # float32 [curve, current or volts, point]
    lengths: NDArray  # int32 [curve]
    copies: NDArray  # float32 [curve]: how many of it there are
    cursors: NDArray  # int32 [curve], as scratch
    scans: NDArray  # float32 [coarse or fine, current or volts, SCAN_POINTS], as scratch


@device
def _add_volts(series: Series, curve: int, scan: int, high: float) -> None:
    """Add one curve's volts at a scan's currents, none of which is over `high`.

    A polyline is its first voltage, less the part of each stretch's fall that lies under the
    current. That takes no search, and so all of a scan's points go as vectors.
    """
    table = series.curves
    points = series.scans
    copies = series.copies[curve]
    last = series.lengths[curve] - 1
    first = 0
    while first < last and table[curve, CURRENT, first + 1] <= points[scan, CURRENT, 0]:
        first += 1
    for point in range(SCAN_POINTS):
        points[scan, VOLTS, point] += copies * table[curve, VOLTS, first]
    while first < last and table[curve, CURRENT, first] <= high:
        start = table[curve, CURRENT, first]
        per_ampere = ONE / max(table[curve, CURRENT, first + 1] - start, f32(1e-12))
        fall = copies * (table[curve, VOLTS, first] - table[curve, VOLTS, first + 1])
        for point in range(SCAN_POINTS):
            share = (points[scan, CURRENT, point] - start) * per_ampere
            points[scan, VOLTS, point] -= fall * min(max(share, ZERO), ONE)
        first += 1


@device
def _scan(series: Series, curves: tuple[int, int], scan: int, low: float, high: float) -> None:
    """The volts across some of the curves, at currents in equal ratios from `low` to `high`."""
    points = series.scans
    ratio = math.exp(math.log(high / low) * f32(1 / (SCAN_POINTS - 1)))
    current = low
    for point in range(SCAN_POINTS):
        points[scan, CURRENT, point] = current
        points[scan, VOLTS, point] = ZERO
        current *= ratio

    for curve in range(curves[0], curves[1]):
        _add_volts(series, curve, scan, high)


@device
def _best_point(scans: NDArray, scan: int) -> tuple[int, float]:
    best = 0
    most = ZERO
    for point in range(SCAN_POINTS):
        watts = scans[scan, CURRENT, point] * scans[scan, VOLTS, point]
        if watts > most:
            best = point
            most = watts
    return best, most


@device
def _zoomed_peak(series: Series, curves: tuple[int, int], low: float, high: float) -> float:
    most = ZERO
    for _ in range(_ZOOMS):
        _scan(series, curves, 1, low, high)
        best, most = _best_point(series.scans, 1)
        low = series.scans[1, CURRENT, max(best - 1, 0)]
        high = series.scans[1, CURRENT, min(best + 1, SCAN_POINTS - 1)]
    return most


@device
def peak_watts(series: Series, curves: tuple[int, int], weakest: float) -> float:
    """Of the curves from the first up to the second. No cell's current is under `weakest`.

    The voltage never rises with the current. So between two currents the power is at most the
    higher current times the lower one's voltage, and only where that beats the best so far need
    anything be looked at more closely.
    """
    high = ZERO
    low = f32(0.5) * weakest
    for curve in range(curves[0], curves[1]):
        end = series.curves[curve, CURRENT, series.lengths[curve] - 1]
        high = max(high, end)
        if end < f32(0.9) * weakest:  # concentrated light, held back by the series resistance
            low = min(low, f32(0.4) * end)
    low = max(low, _LOWEST * high)
    if not high > low:
        return ZERO
    scans = series.scans
    _scan(series, curves, 0, low, high)
    _, most = _best_point(scans, 0)

    start = -1  # of a run of stretches that could each hold the peak
    for point in range(SCAN_POINTS):
        could_hold = False
        if point + 1 < SCAN_POINTS:
            could_hold = scans[0, CURRENT, point + 1] * scans[0, VOLTS, point] > most
        if could_hold and start < 0:
            start = point
        elif not could_hold and start >= 0:
            found = _zoomed_peak(series, curves, scans[0, CURRENT, start], scans[0, CURRENT, point])
            most = max(most, found)
            start = -1
    return most
