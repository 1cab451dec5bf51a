"""An evenly lit module's current, voltage and power on each pair of terminals, by its own model."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio
from .circuits import COOL, WARM
from .devices import Device
from .ms2e import ms2e_points


class KeyPoints(NamedTuple):
    """Each is [..., pair of terminals]."""

    short_circuit: NDArray  # A
    open_circuit: NDArray  # V
    watts: NDArray  # at the peak

    @property
    def fill_factor(self) -> NDArray:
        return ratio(self.watts, self.short_circuit * self.open_circuit)


def diode_points(device: Device, suns: NDArray, celsius: NDArray) -> KeyPoints:
    """By the diodes, under suns [..., junction] and at [...] °C."""
    curves = device.curves(suns, celsius)
    return KeyPoints(
        short_circuit=np.stack([curve.short_circuit for curve in curves], axis=-1),
        open_circuit=np.stack([curve.voltage[..., 0] for curve in curves], axis=-1),
        watts=np.stack([device.peak_of(curve, suns) for curve in curves], axis=-1),
    )


def key_points(device: Device, suns: NDArray, celsius: NDArray) -> KeyPoints:
    """The same by the device's own model."""
    if device.model == "ms2e":
        return KeyPoints(*ms2e_points(device, suns, celsius))
    return diode_points(device, suns, celsius)


def temperature_coefficient(device: Device) -> float:
    """The relative change of power for each kelvin."""
    if not device.ratings:
        return device.temperature_coefficient
    suns = np.ones((2, len(device.diodes)))
    cool, warm = key_points(device, suns, np.array([COOL, WARM])).watts.sum(axis=1)
    return float((warm - cool) / (WARM - COOL) / device.rated_power)
