"""What modules stand in besides their light, and an evenly lit module's power there."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..scene.electrical import System
from ..weather.record import Weather
from .devices import Device
from .diode import DARK, STANDARD_IRRADIANCE
from .even_module import key_points
from .ms2e import ms2e_power
from .system import ambient, cell_temperature, unlit_celsius, uses_wind

# Entries of a quantity axis of light. The junctions' suns follow, before any dirt.
ARRIVING = 0  # W/m²
TRANSMITTED = 1  # W/m², after the angular response
FIRST_JUNCTION = 2

_STEPS_AT_ONCE = 15_000  # bounds the temporaries of the exact curves


class Conditions(NamedTuple):
    """What one kind of module stands in. Arrays are [step], or [draw] once they are chosen."""

    air: NDArray  # °C
    warming: NDArray  # K for each W/m²
    clean: NDArray  # [step, side]: the share of the light that passes the dirt
    rear_warms: bool
    snow: NDArray  # [step, from or to]: on the tables, in modules from the edge of level 1

    def suns(self, light: NDArray) -> NDArray:
        """[step, junction] from both sides, of one module's [step, side, quantity] light."""
        return np.einsum("tsj,ts->tj", light[..., FIRST_JUNCTION:], self.clean)

    def celsius(self, light: NDArray) -> NDArray:
        """[step]: the cells' temperature under that light."""
        front, rear = light[..., ARRIVING].T
        return self.air + self.warming * (front + self.rear_warms * rear)

    def at(self, steps: NDArray) -> "Conditions":
        return Conditions(
            self.air[steps],
            self.warming[steps],
            self.clean[steps],
            self.rear_warms,
            self.snow[steps],
        )

    def with_dead_rear(self) -> "Conditions":
        return self._replace(clean=self.clean * [1, 0], rear_warms=False)


def conditions_of(
    device: Device, system: System, module_area: float, weather: Weather, steps: NDArray
) -> Conditions:
    """At these steps, with no snow. Warns of what the weather lacks."""
    air = unlit_celsius(system.temperature, weather)[steps]
    wind = np.zeros(len(steps))
    if uses_wind(system.temperature):
        wind = ambient(weather, "wind_speed")[steps]
    # Every model is a straight line in the irradiance.
    efficiency = device.rated_power / STANDARD_IRRADIANCE / module_area
    one_sun = np.full(len(steps), STANDARD_IRRADIANCE)
    rise = cell_temperature(system.temperature, one_sun, air, wind, efficiency) - air
    months = weather.timeline.local.month.to_numpy()[steps] - 1
    soiling = [np.broadcast_to(each, 12)[months] for each in (system.soiling, system.soiling_rear)]
    return Conditions(
        air=air,
        warming=rise / STANDARD_IRRADIANCE,
        clean=1 - np.column_stack(soiling),
        # The models were fitted to the front light of monofacial modules, and allow for such backs.
        rear_warms=bool(device.bifaciality),
        snow=np.zeros((len(steps), 2)),
    )


def _in_light(
    work: Callable[[NDArray, NDArray], NDArray], suns: NDArray, celsius: NDArray, *shape: int
) -> NDArray:
    """[step, *shape]: what `work` makes of suns and °C, and 0 in the dark."""
    found = np.zeros((len(suns), *shape))
    # The diodes never see less than DARK, which must not count as light.
    lit = np.flatnonzero(suns.max(axis=1) > DARK)
    for start in range(0, len(lit), _STEPS_AT_ONCE):
        some = lit[start : start + _STEPS_AT_ONCE]
        found[some] = work(suns[some], celsius[some])
    return found


def module_watts(device: Device, suns: NDArray, celsius: NDArray) -> NDArray:
    """[step]: of an evenly lit module under [step, junction] suns, by the device's own model."""
    power = partial(ms2e_power, device) if device.model == "ms2e" else device.power
    return _in_light(power, suns, celsius)


def peak_volts(device: Device, suns: NDArray, celsius: NDArray) -> NDArray:
    """[step]: of such a module with one pair of terminals, at its maximum power."""

    def at_peak(suns: NDArray, celsius: NDArray) -> NDArray:
        (curve,) = device.curves(suns, celsius)
        peaks = np.argmax(curve.current * curve.voltage, axis=1, keepdims=True)
        return np.take_along_axis(curve.voltage, peaks, axis=1)[:, 0]

    return _in_light(at_peak, suns, celsius)


def module_points(device: Device, suns: NDArray, celsius: NDArray) -> NDArray:
    """[step, pair of terminals, field of KeyPoints] of such a module."""

    def points(suns: NDArray, celsius: NDArray) -> NDArray:
        return np.stack(key_points(device, suns, celsius), axis=-1)

    return _in_light(points, suns, celsius, device.terminals // 2, 3)
