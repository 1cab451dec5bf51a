"""Current-voltage curves of evenly lit modules. `raysim_kernels.strings` solves the uneven ones.

Every function works on many curves at once: the last axis runs along a curve, by rising current.
A cell's diode is always given as that of a whole module made of cells like it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .diode import STANDARD_TEMPERATURE, Diode, DiodeModel, voltage

BYPASS_VOLTAGE = -0.5  # V across a bypass diode that conducts

# The currents at which a curve is worked out. More points cost time, and fewer miss the peak.
# Shares of the weakest cell's current, closest together where the power peaks:
_FORWARD = np.concatenate(
    [
        [0, 0.3, 0.5, 0.62, 0.7, 0.76, 0.8, 0.83, 0.855, 0.875],
        np.arange(0.89, 0.985, 0.01),
        [0.988, 0.994, 0.998, 1],
    ]
)
# Beyond it, shares of the most that a shunt can add:
_REVERSE = np.array([0.01, 0.04, 0.2, 1.0])

_MOST_THERMAL_VOLTAGES = 45  # a generous open-circuit voltage: silicon's is about 27 of them
_MOST_CURRENT = 1.05  # of the strongest cell's: a curve ends there at the latest

# Power's slope with temperature is taken across standard conditions, between these °C.
COOL = 10.0
WARM = 40.0


class IVCurve(NamedTuple):
    """Points [..., point], by rising current and so by falling voltage."""

    current: NDArray  # A
    voltage: NDArray  # V

    @property
    def power(self) -> NDArray:
        """Watts at the best of each curve's points."""
        return np.maximum((self.current * np.maximum(self.voltage, 0)).max(axis=-1), 0)

    @property
    def power_between_points(self) -> NDArray:
        """The same on straight lines between them, for a peak that lies where they are few."""
        current = self.current[..., :-1]
        volts = self.voltage[..., :-1]
        rise = np.diff(self.current)
        fall = -np.diff(self.voltage)
        share = np.clip((rise * volts - fall * current) / np.maximum(2 * rise * fall, 1e-300), 0, 1)
        return IVCurve(current + share * rise, volts - share * fall).power

    @property
    def short_circuit(self) -> NDArray:
        """Amperes at 0 V."""
        return _current_at(self, np.zeros((*self.current.shape[:-1], 1)))[..., 0]


class JunctionStack(NamedTuple):
    """The junctions in series on one pair of terminals, from the top down."""

    diodes: Sequence[Diode]
    # Between each junction and the next: the share of its surplus current that lights the next.
    couplings: Sequence[float] = ()


def _interpolated(x: NDArray, known_x: NDArray, known_y: NDArray) -> NDArray:
    """`np.interp` along the last axis, for every row at once."""
    low = known_x[..., :1]
    span = np.maximum(known_x[..., -1:] - low, 1e-300)
    # Scaled to run from 0 to 1 and laid end to end with gaps, the rows make one rising table.
    starts = 2.0 * np.arange(low.size).reshape(low.shape)
    wanted = np.clip((x - low) / span, 0, 1) + starts
    known = (known_x - low) / span + starts
    return np.interp(wanted.ravel(), known.ravel(), known_y.ravel()).reshape(x.shape)


def _current_at(curve: IVCurve, volts: NDArray) -> NDArray:
    return _interpolated(-volts, -curve.voltage, curve.current)  # negated, so that they rise


def limiting_current(stack: JunctionStack) -> NDArray:
    """The most amperes that a stack can pass, as each junction's surplus lights the one below.

    At a current I, a junction's photocurrent is `unloaded - fed_back * I`, for the more current
    is drawn, the less the junctions above it glow. It limits the stack where that equals I.
    """
    top, *lower = stack.diodes
    limit = top.photocurrent
    unloaded = top.photocurrent
    fed_back = 0.0
    for diode, coupling in zip(lower, stack.couplings, strict=True):
        unloaded = diode.photocurrent + coupling * unloaded
        fed_back = coupling * (fed_back + 1)
        limit = np.minimum(limit, unloaded / (1 + fed_back))
    return limit


def _most_shunt_current(stack: JunctionStack, shape: tuple[int, ...]) -> NDArray:
    """[..., 1]: amperes through the leakiest shunt among cells of the shape [..., cell]."""
    # The others can drive the weakest cell backwards with their whole voltage, but no further.
    cells = shape[-1]
    push = cells * sum(_MOST_THERMAL_VOLTAGES * diode.thermal_voltage for diode in stack.diodes)
    leaks = [np.broadcast_to(push / diode.shunt_resistance, shape) for diode in stack.diodes]
    return np.max([leak.max(axis=-1, keepdims=True) for leak in leaks], axis=0)


def _currents_to_solve(stack: JunctionStack) -> NDArray:
    """[..., point]: rising amperes that outline the curve of cells [..., cell] in series."""
    limit = limiting_current(stack)
    weakest = limit.min(axis=-1, keepdims=True)
    strongest = limit.max(axis=-1, keepdims=True)
    reach = np.minimum(_most_shunt_current(stack, limit.shape), _MOST_CURRENT * strongest - weakest)
    return np.concatenate([weakest * _FORWARD, weakest + reach * _REVERSE], axis=-1)


def cells_in_series(stack: JunctionStack) -> IVCurve:
    """The curve [..., point] of a whole module made of the cells [..., cell] in equal numbers."""
    current = _currents_to_solve(stack)
    through_cells = current[..., None, :]  # [..., cell, point], as is everything in the loop
    volts = np.zeros(current.shape)
    surplus = np.array(0.0)  # of the junction above
    for cells, coupling in zip(stack.diodes, (0.0, *stack.couplings), strict=True):
        diode = Diode._make(np.asarray(value)[..., None] for value in cells)
        if coupling:
            diode = diode._replace(photocurrent=diode.photocurrent + coupling * surplus)
        surplus = np.maximum(diode.photocurrent - through_cells, 0)
        volts += voltage(diode, through_cells).mean(axis=-2)
    return IVCurve(current, volts)


def power_alone(model: DiodeModel, celsius: float = STANDARD_TEMPERATURE) -> float:
    """Watts from one junction of a module under one sun, on terminals of its own."""
    diode = model(np.ones(1), np.full(1, celsius))
    return float(cells_in_series(JunctionStack([diode])).power)


def relative_efficiency(
    model: DiodeModel, suns: float, celsius: float = STANDARD_TEMPERATURE
) -> float:
    """That under so many suns and at that temperature, over that at standard conditions."""
    diode = model(np.full(1, suns), np.full(1, celsius))
    return float(cells_in_series(JunctionStack([diode])).power) / suns / power_alone(model)


def junction_volts_at_peak(model: DiodeModel) -> float:
    """At standard conditions."""
    diode = model(np.ones(1), np.full(1, STANDARD_TEMPERATURE))
    current, volts = cells_in_series(JunctionStack([diode]))
    peak = np.argmax(current * volts)
    return float(volts[peak] + current[peak] * np.mean(diode.series_resistance))


def power_slope(model: DiodeModel) -> float:
    """The temperature coefficient of `power_alone` about standard conditions, in %/K."""
    celsius = np.array([[COOL], [STANDARD_TEMPERATURE], [WARM]])  # [temperature, cell]
    diode = model(np.ones_like(celsius), celsius)
    cool, rated, warm = cells_in_series(JunctionStack([diode])).power
    return float(100 * (warm - cool) / (WARM - COOL) / rated)


def bypassed(curve: IVCurve, diodes: int = 1, volts: float = BYPASS_VOLTAGE) -> IVCurve:
    """The curve with one more point, where the bypass takes over for all higher currents."""
    floor = np.full((*curve.current.shape[:-1], 1), diodes * volts)
    knee = _current_at(curve, floor)
    past_knee = knee * (1 + 1e-6) + 1e-12  # apart from the knee, even where that is at 0 A
    return IVCurve(
        current=np.concatenate([np.minimum(curve.current, knee), past_knee], axis=-1),
        voltage=np.concatenate([np.maximum(curve.voltage, floor), floor], axis=-1),
    )
