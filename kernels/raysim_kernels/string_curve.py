"""A string's whole curve, as its current at given voltages."""

import numpy as np
from numpy.typing import NDArray

from .cell_curves import CURRENT, VOLTS
from .device import ZERO, device, f32
from .peak import Series

_NEVER = f32(np.inf)


@device
def _volts_and_next_corner(
    series: Series, curves: tuple[int, int], current: float
) -> tuple[float, float]:
    """The volts across the curves, and the next current at which any bends. Cursors only rise."""
    table = series.curves
    volts = ZERO
    corner = _NEVER
    for curve in range(curves[0], curves[1]):
        last = series.lengths[curve] - 1
        point = series.cursors[curve]
        while point < last and table[curve, CURRENT, point + 1] <= current:
            point += 1
        series.cursors[curve] = point
        own = table[curve, VOLTS, point]
        if point < last:
            start = table[curve, CURRENT, point]
            end = table[curve, CURRENT, point + 1]
            own += (table[curve, VOLTS, point + 1] - own) * (current - start) / (end - start)
            corner = min(corner, end)
        volts += series.copies[curve] * own
    return volts, corner


@device
def sample_curve(
    series: Series, curves: tuple[int, int], modules: float, volts: NDArray, amperes: NDArray
) -> None:
    """Fill in [point] amperes, at rising [point] volts for each of that many modules.

    Polylines in series make a polyline with all their corners, which is walked by rising current.
    Beyond open circuit the current is backward, up to 0.4 of the darkest substring's own.
    """
    current = -_NEVER
    for curve in range(curves[0], curves[1]):
        series.cursors[curve] = 0
        current = max(current, series.curves[curve, CURRENT, 0])
    high, corner = _volts_and_next_corner(series, curves, current)
    low = high
    reached = current
    for point in range(volts.shape[0] - 1, -1, -1):
        wanted = modules * volts[point]
        while low > wanted and corner < _NEVER:
            current = reached
            high = low
            reached = corner
            low, corner = _volts_and_next_corner(series, curves, reached)
        share = max(high - max(wanted, low), ZERO) / max(high - low, f32(1e-12))
        amperes[point] = current + share * (reached - current)
