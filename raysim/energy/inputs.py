"""The inverters' inputs: which strings share one, and where on their curves it runs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import places_in_runs
from ..errors import InputError, warn
from ..geometry.layout import PlacedArray
from ..scene.mppt import Mppt
from ..scene.schema import Scene
from .devices import Device
from .diode import STANDARD_TEMPERATURE
from .even_module import diode_points
from .wiring import Stringing, Wiring, wiring_of

_POINTS = 256  # of a curve. Its peak is then good to about 0.01%
_COLDEST = -50.0  # °C of the cells, up to whose open circuit a curve reaches
_BRIGHTEST = 1.5  # suns, before any concentration
_USUAL_STEP = 0.005  # of the rated voltage
_LARGE_STEP = 0.1
_GOLDEN = (5**0.5 - 1) / 2  # whose multiples fill a circle most evenly
_MINUTES_IN_A_DAY = 1440


def inputs_of(array: PlacedArray, wiring: Wiring, strings_per_input: int) -> NDArray:
    """[string]: its input, from 0. Strings in parallel have one length, and face one way."""
    module_rows = np.repeat(np.arange(array.rows), array.row_columns * array.spec.stack)
    faces = array.row_faces[module_rows[wiring.modules[wiring.starts[:-1]]]]
    kinds = 2 * wiring.lengths + faces
    order = np.argsort(-kinds, kind="stable")
    _, counts = np.unique(-kinds, return_counts=True)
    inputs = np.zeros(len(kinds), int)
    inputs[order] = np.cumsum(places_in_runs(counts) % strings_per_input == 0) - 1
    return inputs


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


def _doubts(options: Mppt, lengths: NDArray, device: Device) -> Iterator[str]:
    rated = lengths * rated_volts(device)[0]
    if options.voltage:
        low, high = options.voltage
        if (is_outside := (rated < low) | (rated > high)).any():
            yield (
                f"{is_outside.sum():,} of {len(lengths):,} strings are rated outside "
                f"system.mppt.voltage, {low:g} to {high:g} V, and lose power for it. With the "
                f"device {device.name!r}, a string of {lengths[is_outside][0]} has "
                f"{rated[is_outside][0]:,.0f} V. Check the window and system.modules_per_string."
            )
    if options.method == "global" and (options.step or options.scan_minutes):
        yield 'system.mppt.step and scan_minutes have no effect with method = "global".'
    elif options.step and options.step > _LARGE_STEP * rated.max():
        yield (
            f"system.mppt.step = {options.step:g} V is large for strings of {rated.max():,.0f} V. "
            "An inverter's is about 1% of that."
        )


def check_inputs(scene: Scene, arrays: list[PlacedArray], devices: list[Device]) -> None:
    """Refuse a window that cannot be applied, and warn of settings that do not suit the strings."""
    options = scene.system.mppt
    assert options is not None
    stringing = Stringing.of(scene.system)
    lengths = np.concatenate([wiring_of(array, stringing).lengths for array in arrays])
    for index, device in enumerate(devices):
        if options.voltage and not device.has_one_voltage:
            raise InputError(
                f"system.mppt.voltage: devices.{index} has four terminals or the ms2e model, and "
                "so no one voltage. Remove the window, or run that device apart."
            )
        for doubt in _doubts(options, lengths, device):
            warn(doubt)
