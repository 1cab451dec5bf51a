"""The single diode, and a junction's diode from detailed balance."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import constants, special

from ..scene.electrical import Junction

STANDARD_TEMPERATURE = 25.0  # °C
VOLTS_PER_KELVIN = constants.k / constants.e
DARK = 1e-6  # suns: the floor that keeps logarithms and shunts finite


class Diode(NamedTuple):
    """One junction of a whole module, in the order that pvlib's `calcparams` functions return."""

    photocurrent: NDArray  # A
    saturation_current: NDArray
    series_resistance: NDArray  # Ω
    shunt_resistance: NDArray
    thermal_voltage: NDArray  # V: ideality × cells × kT/q


# From suns (the photocurrent over that at standard conditions) and °C.
DiodeModel = Callable[[NDArray, NDArray], Diode]


def voltage(diode: Diode, current: NDArray) -> NDArray:
    """The exact solution, through Wright's omega, which cannot overflow as Lambert's W can."""
    light, dark, series, shunt, thermal = diode
    offset = np.log(dark * shunt / thermal)
    drive = (light + dark - current) * (shunt / thermal)
    omega = special.wrightomega(drive + offset)
    junction = np.where(omega > 1, np.log(np.maximum(omega, 1)) - offset, drive - omega)
    return thermal * junction - current * series


def radiative_current(band_gap: NDArray, kelvin: NDArray) -> NDArray:
    """A/m² that a black body above the gap emits from one face (Shockley and Queisser 1961)."""
    kt = VOLTS_PER_KELVIN * kelvin
    scale = 2 * np.pi * constants.e**4 / (constants.h**3 * constants.c**2)
    return scale * kt * (band_gap**2 + 2 * band_gap * kt + 2 * kt**2) * np.exp(-band_gap / kt)


def balanced_diode(
    junction: Junction,
    band_gap: float,
    peak_eqe: float,
    current_density: float,
    cell_area: float,
    cells: int,
) -> DiodeModel:
    """`current_density` is A/m² at standard conditions, and `cell_area` is in m²."""
    ohms = 1e-4 / cell_area * cells  # for each Ω cm²

    def model(suns: NDArray, celsius: NDArray) -> Diode:
        kelvin = celsius + constants.zero_Celsius
        gap = band_gap + junction.gap_shift * (celsius - STANDARD_TEMPERATURE)
        emitted = peak_eqe * radiative_current(gap, kelvin) / junction.radiative_efficiency
        # Whatever its ideality, the junction keeps the open-circuit voltage that emission allows.
        dark = current_density * (emitted / current_density) ** (1 / junction.ideality)
        return Diode(
            suns * current_density * cell_area,
            dark * cell_area,
            np.asarray(junction.series_resistance * ohms),
            junction.shunt_resistance * ohms / np.maximum(suns, DARK),  # as De Soto has it
            junction.ideality * cells * VOLTS_PER_KELVIN * kelvin,
        )

    return model
