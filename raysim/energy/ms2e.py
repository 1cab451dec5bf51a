"""The MS2E power model: Tawa et al. (2020), equations 8 to 17, doi:10.3390/app10020703.

Its rated values come from the diode model. So does its parabola for the fill factor, fitted as
Araki et al. (2020, section 2.4) fit it: equation 15 as printed would add 0.904 to the fill factor.
"""

import numpy as np
from numpy.typing import NDArray

from .circuits import IVCurve, cells_in_series
from .devices import Device
from .diode import STANDARD_TEMPERATURE, Diode

_SAMPLES = 400
_SPREAD = 0.25  # of each junction's current, either way, in the fit


def _short_circuit(stack: list[Diode], couplings: list[float]) -> NDArray:
    """Equations 9 and 10, with coupling between any two neighbours."""
    currents = [diode.photocurrent for diode in stack]
    least = np.min(currents, axis=0)
    helped = [
        own + share * (above - least)
        for above, own, share in zip(currents, currents[1:], couplings, strict=False)
    ]
    return np.min([currents[0], *helped], axis=0)


def _matching(stack: list[Diode]) -> NDArray:
    """Equation 14."""
    currents = [diode.photocurrent for diode in stack]
    return np.min(currents, axis=0) / np.mean(currents, axis=0)


def _reference(
    device: Device, suns: NDArray, celsius: float
) -> list[tuple[list[Diode], list[float], IVCurve]]:
    stacks = device.stacks(suns[:, None], np.full((len(suns), 1), celsius))
    return [(stack, couplings, cells_in_series(stack, couplings)) for stack, couplings in stacks]


def ms2e_power(device: Device, suns: NDArray, celsius: NDArray) -> NDArray:
    """Watts from an evenly lit module. `suns` is [..., junction]."""
    count = len(device.diodes)
    trials = np.vstack(
        [np.ones(count), 1 + np.random.default_rng(0).uniform(-_SPREAD, _SPREAD, (_SAMPLES, count))]
    )
    rated, warm = (
        _reference(device, trials, STANDARD_TEMPERATURE),
        _reference(device, trials[:1], STANDARD_TEMPERATURE + 25),
    )
    total = np.zeros(suns.shape[:-1])
    for (stack, couplings), (fitted, _, curve), (*_, hot) in zip(
        device.stacks(suns, celsius), rated, warm, strict=True
    ):
        currents, matching, volts = (
            _short_circuit(fitted, couplings)[:, 0],
            _matching(fitted)[:, 0],
            curve.voltage[:, 0],
        )
        fill = curve.power / (currents * volts)
        change = 0.0
        if len(stack) > 1:  # equations 15 and 16, through the rated point
            shifts = matching - matching[0]
            slope, bend = np.linalg.lstsq(np.column_stack([shifts, shifts**2]), fill - fill[0])[0]
            shift = np.clip(_matching(stack) - matching[0], shifts.min(), shifts.max())
            change = slope * shift + bend * shift**2
        current = _short_circuit(stack, couplings)
        cells = sum(diode.thermal_voltage[0, 0] for diode in fitted)  # junctions × cells × Vt
        light = np.mean(
            [d.photocurrent / f.photocurrent[0, 0] for d, f in zip(stack, fitted, strict=True)],
            axis=0,
        )
        voltage = (
            volts[0]
            + (hot.voltage[0, 0] - volts[0]) * (celsius - STANDARD_TEMPERATURE) / 25
            + cells * np.log(light)
        )
        total += current * np.maximum(voltage, 0) * (fill[0] + change)  # equations 12 and 17
    return total * device.current_scale
