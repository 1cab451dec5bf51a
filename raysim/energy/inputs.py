"""The inverters' inputs: where on its strings' curves each one runs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, warn
from ..scene.mppt import Mppt
from .alternatives import Alternative
from .devices import Device
from .diode import STANDARD_TEMPERATURE
from .electrics import Electrics
from .even_module import diode_points

_POINTS = 256  # of a curve. Its peak is then good to about 0.01%
_COLDEST = -50.0  # °C of the cells, up to whose open circuit a curve reaches
_BRIGHTEST = 1.5  # suns, before any concentration
_USUAL_STEP = 0.005  # of the rated voltage
_LARGE_STEP = 0.1
_GOLDEN = (5**0.5 - 1) / 2  # whose multiples fill a circle most evenly
_MINUTES_IN_A_DAY = 1440


def curve_volts(device: Device) -> NDArray:
    """[pair of terminals, point]: even steps of one module's volts, from 0 to past open circuit."""
    suns = np.full(len(device.diodes), _BRIGHTEST * max(device.beam_gain, 1))
    highest = diode_points(device, suns, np.array(_COLDEST)).open_circuit
    return np.linspace(0, highest, _POINTS).T


def rated_volts(device: Device) -> NDArray:
    """[pair of terminals]: one module's at its peak, at standard conditions."""
    curves = device.curves(np.ones(len(device.diodes)), np.array(STANDARD_TEMPERATURE))
    return np.array([each.voltage[np.argmax(each.current * each.voltage)] for each in curves])


class Search(NamedTuple):
    """One input's settings on one pair of terminals, in points of its curve."""

    step: float
    low: float
    high: float


def search_of(options: Mppt, volts: NDArray, rated: float) -> Search:
    """For an input whose curve has these [point] volts, and whose rated volts are those."""
    spacing = volts[1]
    low, high = np.clip(options.voltage or [0, np.inf], 0, volts[-1]) / spacing
    last = len(volts) - 1.0
    step = (options.step or _USUAL_STEP * rated) / spacing
    return Search(float(step), min(float(low), last), min(float(high), last))


def shares_before_scan(options: Mppt, bounds: NDArray, number: int = 0) -> NDArray:
    """[step]: the share that passes before that input's first scan in it.

    `bounds` is [step, start or end] datetime64. Nobody knows when an inverter's timer began, so
    the result must not hang on the clock.
    """
    if not options.scan_minutes:
        return np.ones(len(bounds))
    start, end = (bounds - np.datetime64("2000-01-01")).T / np.timedelta64(60, "s")
    interval = options.scan_minutes
    length = np.maximum(end - start, 1e-9)
    # A step that holds a whole interval waits the average: half of one. Among shorter steps, the
    # timers of the inputs and of the days are spread evenly.
    timer = interval * _GOLDEN * (number + start // _MINUTES_IN_A_DAY)
    waited = np.where(interval <= length, interval / 2, (timer - start) % interval)
    return np.minimum(waited / length, 1)


def _doubts(options: Mppt, key: str, lengths: NDArray, device: Device) -> Iterator[str]:
    rated = lengths * rated_volts(device)[0]
    if options.voltage:
        low, high = options.voltage
        if (is_outside := (rated < low) | (rated > high)).any():
            yield (
                f"{is_outside.sum():,} of {len(lengths):,} strings are rated outside "
                f"{key}.voltage, {low:g} to {high:g} V, and lose power for it. With the "
                f"device {device.name!r}, a string of {lengths[is_outside][0]} has "
                f"{rated[is_outside][0]:,.0f} V. Check the window and modules_per_string."
            )
    if options.method == "global" and (options.step or options.scan_minutes):
        yield f'{key}.step and scan_minutes have no effect with method = "global".'
    elif options.step and options.step > _LARGE_STEP * rated.max():
        yield (
            f"{key}.step = {options.step:g} V is large for strings of {rated.max():,.0f} V. "
            "An inverter's is about 1% of that."
        )


def check_inputs(electrics: Electrics, alternative: Alternative) -> None:
    """Refuse a window that cannot be applied, and warn of settings that do not suit the strings."""
    inverters = electrics.inverters
    numbers = inverters.model_numbers[inverters.of_strings]
    for number, kind in np.unique(np.column_stack([numbers, electrics.kinds]), axis=0):
        model = inverters.models[number]
        device = alternative.devices[kind]
        if model.mppt is None:
            continue
        if model.mppt.voltage and not device.has_one_voltage:
            raise InputError(
                f"{model.mppt_key}.voltage: the device {device.name!r} has four terminals or the "
                "ms2e model, and so no one voltage. Remove the window, or run that device apart."
            )
        lengths = electrics.strings.lengths[(numbers == number) & (electrics.kinds == kind)]
        for doubt in _doubts(model.mppt, model.mppt_key, lengths, device):
            warn(doubt)
