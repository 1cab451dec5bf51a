"""The single diode, and a junction's diode from detailed balance."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import constants, special

from ..scene.electrical import Junction

STANDARD_TEMPERATURE = 25.0  # °C
STANDARD_IRRADIANCE = 1000.0  # W/m²
VOLTS_PER_KELVIN = constants.k / constants.e
DARK = 1e-6  # suns: the floor that keeps logarithms and shunts finite
_SQUARE_CENTIMETRE = 1e-4  # m²


class Diode(NamedTuple):
    """One junction of a whole module, in the order that pvlib's `calcparams` functions return."""

    photocurrent: NDArray  # A
    saturation_current: NDArray  # A
    series_resistance: NDArray  # Ω
    shunt_resistance: NDArray  # Ω
    thermal_voltage: NDArray  # V: ideality × cells × kT/q


# From suns (the photocurrent over that at standard conditions) and °C.
DiodeModel = Callable[[NDArray, NDArray], Diode]


def irradiance_of(suns: NDArray) -> NDArray:
    """The effective irradiance in W/m² that pvlib's `calcparams` functions take, never quite 0."""
    return STANDARD_IRRADIANCE * np.maximum(suns, DARK)


def voltage(diode: Diode, current: NDArray) -> NDArray:
    """Volts across the diode at a current in amperes, by the exact solution.

    With x the junction's own voltage in thermal voltages, the single-diode equation is

        x + exp(x + offset) = drive.

    So ω = exp(x + offset) solves ω + ln ω = drive + offset, which defines Wright's omega
    function. Unlike Lambert's W of an exponential, it cannot overflow.
    """
    shunt_per_volt = diode.shunt_resistance / diode.thermal_voltage
    offset = np.log(diode.saturation_current * diode.shunt_resistance / diode.thermal_voltage)
    drive = (diode.photocurrent + diode.saturation_current - current) * shunt_per_volt
    omega = special.wrightomega(drive + offset)
    # Both forms give x. The second cancels where ω is large, and the first fails where it is 0.
    across_junction = np.where(omega > 1, np.log(np.maximum(omega, 1)) - offset, drive - omega)
    return diode.thermal_voltage * across_junction - current * diode.series_resistance


def radiative_current(band_gap: NDArray, kelvin: NDArray) -> NDArray:
    """A/m² that a black body emits from one face above a gap in eV (Shockley and Queisser 1961).

    This is Planck's law of photon flux integrated from the gap up, for a gap far above kT.
    """
    kt = VOLTS_PER_KELVIN * kelvin  # eV
    scale = 2 * np.pi * constants.e**4 / (constants.h**3 * constants.c**2)  # A/m² for each eV³
    return scale * kt * (band_gap**2 + 2 * band_gap * kt + 2 * kt**2) * np.exp(-band_gap / kt)


def balanced_diode(
    junction: Junction,
    *,
    band_gap: float,
    peak_eqe: float,
    current_density: float,
    cell_area: float,
    cells: int,
) -> DiodeModel:
    """The model of `cells` such junctions in series, whose dark current is set by their emission.

    `band_gap` is in eV and `current_density` in A/m², both at standard conditions. `cell_area`
    is in m². The shunt resistance goes inversely as the light, as in De Soto et al. (2006).
    """
    ohms = _SQUARE_CENTIMETRE / cell_area * cells  # of the module, for each Ω cm² of a cell

    def model(suns: NDArray, celsius: NDArray) -> Diode:
        kelvin = celsius + constants.zero_Celsius
        gap = band_gap + junction.gap_shift * (celsius - STANDARD_TEMPERATURE)
        recombining = peak_eqe * radiative_current(gap, kelvin) / junction.radiative_efficiency
        # Whatever its ideality, the junction keeps the open-circuit voltage that emission allows.
        saturation = current_density * (recombining / current_density) ** (1 / junction.ideality)
        return Diode(
            photocurrent=suns * current_density * cell_area,
            saturation_current=saturation * cell_area,
            series_resistance=np.asarray(junction.series_resistance * ohms),
            shunt_resistance=junction.shunt_resistance * ohms / np.maximum(suns, DARK),
            thermal_voltage=junction.ideality * cells * VOLTS_PER_KELVIN * kelvin,
        )

    return model
