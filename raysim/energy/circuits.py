"""Current-voltage curves, and what they become in series, in parallel and behind bypass diodes.

Every function works on many curves at once: the last axis runs along a curve, by rising current.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .diode import Diode, voltage

BYPASS_VOLTAGE = -0.5
# Shares of the weakest junction's current, closest together where the power peaks.
_FORWARD = np.r_[
    0,
    0.3,
    0.5,
    0.62,
    0.7,
    0.76,
    0.8,
    0.83,
    0.855,
    0.875,
    np.arange(0.89, 0.985, 0.01),
    0.988,
    0.994,
    0.998,
    1,
]
_REVERSE = np.array([0.01, 0.04, 0.2, 1.0])  # shares of the current that the shunt can add
_BACKWARD = np.array([-1.0, -0.2, -0.03])  # shares of the strongest current, driven backwards


class IVCurve(NamedTuple):
    current: NDArray
    voltage: NDArray

    @property
    def power(self) -> NDArray:
        """At the best of its points."""
        return np.maximum((self.current * np.maximum(self.voltage, 0)).max(axis=-1), 0)


def _interpolated(x: NDArray, known_x: NDArray, known_y: NDArray) -> NDArray:
    """np.interp for every row at once, by laying the rows end to end."""
    low, span = known_x[..., :1], np.maximum(known_x[..., -1:] - known_x[..., :1], 1e-300)
    shift = 2.0 * np.arange(low.size).reshape(low.shape)
    wanted, known = np.clip((x - low) / span, 0, 1) + shift, (known_x - low) / span + shift
    return np.interp(wanted.ravel(), known.ravel(), known_y.ravel()).reshape(x.shape)


def limiting_current(photocurrents: Sequence[NDArray], couplings: Sequence[float]) -> NDArray:
    """The most that a stack can pass, as each junction's surplus lights the one below."""
    limit, own, fed_back = np.array(np.inf), np.array(0.0), 0.0
    for photocurrent, coupling in zip(photocurrents, (0.0, *couplings), strict=False):
        # At a current I this junction's photocurrent is own - fed_back * I.
        own, fed_back = photocurrent + coupling * own, coupling * (fed_back + 1)
        limit = np.minimum(limit, own / (1 + fed_back))
    return limit


def cells_in_series(
    stack: Sequence[Diode], couplings: Sequence[float], *, backwards: bool = False
) -> IVCurve:
    """The curve of a whole module made of cells like these, which lie along the diodes'
    last axis."""
    limit = limiting_current([diode.photocurrent for diode in stack], couplings)
    weakest, strongest = limit.min(axis=-1, keepdims=True), limit.max(axis=-1, keepdims=True)
    # The others can drive the weakest cell backwards with their whole voltage, but no further.
    push = limit.shape[-1] * sum(45 * diode.thermal_voltage for diode in stack)
    reach = np.max(
        [
            (push / diode.shunt_resistance + 0 * limit).max(axis=-1, keepdims=True)
            for diode in stack
        ],
        axis=0,
    )
    reach = np.minimum(reach, 1.05 * strongest - weakest)
    parts = [strongest * _BACKWARD] * backwards + [weakest * _FORWARD, weakest + reach * _REVERSE]
    current = np.concatenate(parts, axis=-1)

    volts, surplus = np.zeros(current.shape), np.array(0.0)
    for diode, coupling in zip(stack, (0.0, *couplings), strict=False):
        diode = Diode(*(np.asarray(value)[..., None] for value in diode))
        if coupling:
            diode = diode._replace(photocurrent=diode.photocurrent + coupling * surplus)
        surplus = np.maximum(diode.photocurrent - current[..., None, :], 0)
        volts += voltage(diode, current[..., None, :]).mean(axis=-2)
    return IVCurve(current, volts)


def in_parallel(first: IVCurve, second: IVCurve) -> IVCurve:
    volts = np.sort(np.concatenate([first.voltage, second.voltage], axis=-1), axis=-1)[..., ::-1]
    return IVCurve(
        np.add(*(_interpolated(-volts, -c.voltage, c.current) for c in (first, second))), volts
    )


def bypassed(curve: IVCurve, diodes: int = 1) -> IVCurve:
    """The curve with one more point, where the bypass takes over for all higher currents."""
    floor = np.full((*curve.current.shape[:-1], 1), diodes * BYPASS_VOLTAGE)
    knee = _interpolated(-floor, -curve.voltage, curve.current)
    current = np.concatenate([np.minimum(curve.current, knee), knee * (1 + 1e-6) + 1e-12], axis=-1)
    return IVCurve(current, np.concatenate([np.maximum(curve.voltage, floor), floor], axis=-1))


def in_series(curves: Sequence[IVCurve], counts: Sequence[float]) -> IVCurve:
    """`counts` of each of these bypassed curves, one after another."""
    if len(curves) == 1:
        return IVCurve(curves[0].current, counts[0] * curves[0].voltage)
    current = np.sort(np.concatenate([curve.current for curve in curves], axis=-1), axis=-1)
    volts = sum(
        count * _interpolated(current, *curve) for curve, count in zip(curves, counts, strict=True)
    )
    return IVCurve(current, np.asarray(volts))


def module_of_cells(
    stack: Sequence[Diode], couplings: Sequence[float], diodes: int, half_cut: bool
) -> IVCurve:
    """From diodes shaped [step, cell row, cell column], each as if the whole module
    were like it."""
    steps, rows, columns = stack[0].photocurrent.shape
    halves = 1 + half_cut

    def grouped(values: NDArray) -> NDArray:
        cells = np.broadcast_to(values, (steps, rows, columns)).reshape(
            steps, halves, rows // halves, diodes, -1
        )
        return cells.transpose(1, 3, 0, 2, 4).reshape(halves, diodes, steps, -1)

    strings = cells_in_series(
        [Diode(*map(grouped, diode)) for diode in stack], couplings, backwards=half_cut
    )
    parts = [
        IVCurve(current / halves, volts / diodes) for current, volts in zip(*strings, strict=True)
    ]
    guarded = bypassed(in_parallel(*parts) if half_cut else parts[0])
    return in_series([IVCurve(*curve) for curve in zip(*guarded, strict=True)], [1] * diodes)
