"""The MS2E power model: Tawa et al. (2020), equations 8 to 17, doi:10.3390/app10020703.

Power is the product of the short-circuit current, the open-circuit voltage and the fill factor.
Equation 8, each junction's photocurrent, is in the suns that it is given, and equation 13, the
temperature, is the "noct" model of `system.cell_temperature`. It departs from the paper thus:

- A device with no measured `ratings` takes those of equations 11, 12 and 16 from the diode model.
- Any two neighbouring junctions may be coupled in equation 10, not only the middle and the bottom.
- In equation 12, the light is the junctions' mean suns, and each has its own ideality.
- The parabola of equation 15 is fitted to the diode model, as Araki et al. (2020, section 2.4)
  fit it, and has no constant: as printed, it would add 0.904 to the fill factor.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..scene.electrical import Rating
from .circuits import JunctionStack, cells_in_series
from .devices import Device
from .diode import STANDARD_TEMPERATURE

_TRIALS = 400  # random spectra in the fit of the fill factor: more would steady it, and cost time
_SPREAD = 0.25  # of each junction's current, either way, in those spectra
_WARMING = 25.0  # K above standard conditions, over which the voltage's slope is taken


class _Parabola(NamedTuple):
    """Equation 15: the change of the fill factor with the current matching ratio."""

    rated_matching: float  # the paper's CMR_Std
    slope: float  # its beta
    bend: float  # its gamma
    # The fit is not trusted beyond these shifts from the rated matching.
    lowest_shift: float
    highest_shift: float

    def change(self, matching: NDArray) -> NDArray:
        shift = np.clip(matching - self.rated_matching, self.lowest_shift, self.highest_shift)
        return self.slope * shift + self.bend * shift**2


class _Rating(NamedTuple):
    """One pair of terminals at standard conditions."""

    photocurrents: list[float]  # A, of each junction
    open_circuit: float  # V
    volts_per_kelvin: float
    thermal_voltage: float  # V, summed over junctions and cells
    fill_factor: float
    parabola: _Parabola | None  # None for one junction, which has nothing to match
    current_scale: float = 1.0  # equation 11's ratio of measured to calculated current


def _photocurrents(stack: JunctionStack) -> list[NDArray]:
    return [diode.photocurrent for diode in stack.diodes]


def _short_circuit(stack: JunctionStack) -> NDArray:
    """Amperes, by equations 9 and 10."""
    currents = _photocurrents(stack)
    uncoupled = np.min(currents, axis=0)
    coupled = [currents[0]]
    for above, own, coupling in zip(currents[:-1], currents[1:], stack.couplings, strict=True):
        coupled.append(own + coupling * (above - uncoupled))
    return np.min(coupled, axis=0)


def _matching(stack: JunctionStack) -> NDArray:
    """The current matching ratio, by equation 14."""
    currents = _photocurrents(stack)
    return np.min(currents, axis=0) / np.mean(currents, axis=0)


def _fitted_parabola(matching: NDArray, fill_factors: NDArray) -> _Parabola:
    """The least-squares parabola through the first of these trials, which is the rated one."""
    shifts = matching - matching[0]
    terms = np.column_stack([shifts, shifts**2])
    slope, bend = np.linalg.lstsq(terms, fill_factors - fill_factors[0])[0]
    return _Parabola(
        rated_matching=matching[0],
        slope=slope,
        bend=bend,
        lowest_shift=shifts.min(),
        highest_shift=shifts.max(),
    )


def _rating(trials: JunctionStack, warmed: JunctionStack) -> _Rating:
    """From diodes [trial, 1] whose first trial is at standard conditions, and that one warmed."""
    curves = cells_in_series(trials)
    open_circuit = curves.voltage[:, 0]  # a curve's first point
    warm_open_circuit = cells_in_series(warmed).voltage[0, 0]
    fill_factors = curves.power / (_short_circuit(trials)[:, 0] * open_circuit)
    parabola = None
    if len(trials.diodes) > 1:
        parabola = _fitted_parabola(_matching(trials)[:, 0], fill_factors)
    return _Rating(
        photocurrents=[diode.photocurrent[0, 0] for diode in trials.diodes],
        open_circuit=open_circuit[0],
        volts_per_kelvin=(warm_open_circuit - open_circuit[0]) / _WARMING,
        thermal_voltage=sum(diode.thermal_voltage[0, 0] for diode in trials.diodes),
        fill_factor=fill_factors[0],
        parabola=parabola,
    )


def _as_measured(modelled: _Rating, standard: JunctionStack, measured: Rating) -> _Rating:
    """The ratio of the voltages stands for that of the counts of cells, which is not known."""
    cells_ratio = measured.v_oc / modelled.open_circuit
    volts_per_kelvin = modelled.volts_per_kelvin * cells_ratio
    if measured.beta_voc is not None:
        volts_per_kelvin = measured.v_oc * measured.beta_voc / 100
    return modelled._replace(
        open_circuit=measured.v_oc,
        volts_per_kelvin=volts_per_kelvin,
        thermal_voltage=modelled.thermal_voltage * cells_ratio,
        fill_factor=measured.fill_factor,
        current_scale=measured.i_sc / _short_circuit(standard)[0, 0],
    )


def _ratings(device: Device) -> list[_Rating]:
    """One for each pair of terminals."""
    junctions = len(device.diodes)
    # The seed is fixed, so that a device has the same parabola in every run.
    scatter = np.random.default_rng(0).uniform(-_SPREAD, _SPREAD, (_TRIALS, junctions))
    suns = np.vstack([np.ones(junctions), 1 + scatter])[:, None]  # [trial, one cell, junction]
    celsius = np.full((len(suns), 1), STANDARD_TEMPERATURE)
    trials = device.stacks(suns, celsius)
    warmed = device.stacks(suns[:1], celsius[:1] + _WARMING)
    modelled = [_rating(*pair) for pair in zip(trials, warmed, strict=True)]
    if device.ratings:
        return list(map(_as_measured, modelled, trials, device.ratings))
    return [each._replace(current_scale=device.current_scale) for each in modelled]


def _open_circuit(rating: _Rating, stack: JunctionStack, celsius: NDArray) -> NDArray:
    """Volts, by equation 12, and 0 where it is so dark that they would be negative."""
    pairs = zip(_photocurrents(stack), rating.photocurrents, strict=True)
    suns = np.mean([current / rated for current, rated in pairs], axis=0)
    by_warmth = rating.volts_per_kelvin * (celsius - STANDARD_TEMPERATURE)
    by_light = rating.thermal_voltage * np.log(suns)
    return np.maximum(rating.open_circuit + by_warmth + by_light, 0)


def _fill_factor(rating: _Rating, stack: JunctionStack) -> NDArray | float:
    """Equation 16."""
    if rating.parabola is None:
        return rating.fill_factor
    return rating.fill_factor + rating.parabola.change(_matching(stack))


def ms2e_points(device: Device, suns: NDArray, celsius: NDArray) -> NDArray:
    """[Isc, Voc or watts, ..., pair of terminals] of an evenly lit module, by equation 17.

    `suns` is [..., junction].
    """
    points = []
    for stack, rating in zip(device.stacks(suns, celsius), _ratings(device), strict=True):
        amperes = _short_circuit(stack) * rating.current_scale
        volts = _open_circuit(rating, stack, celsius)
        points.append([amperes, volts, amperes * volts * _fill_factor(rating, stack)])
    return np.moveaxis(np.array(points), 0, -1)


def ms2e_power(device: Device, suns: NDArray, celsius: NDArray) -> NDArray:
    """Watts [...] from all its terminals."""
    *_, watts = ms2e_points(device, suns, celsius)
    return watts.sum(axis=-1)
