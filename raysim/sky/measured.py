"""Measured spectra in place of the model's, wherever and whenever they reach."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pvlib import irradiance

from ..errors import InputError, blame, warn
from ..optics.bins import fine_bins
from ..optics.curves import nanometres
from ..scene.light import MeasuredSpectra
from ..scene.schema import Scene, locate
from ..weather.components import extraterrestrial
from ..weather.record import HOUR, Weather
from ..weather.spectra import SpectrumSeries, read_spectra
from .spectrum import normalised

_ROUNDS = 12
_NOISE_FLOOR = 0.02  # of the peak: below it, the ends of an instrument's range are dark noise


@dataclass(frozen=True, eq=False)
class MeasuredShapes:
    rows: NDArray  # [step]: the row of `shapes`, or -1 where nothing was measured
    shapes: NDArray  # [row, bin]: shares of the light within the measured range
    covered: NDArray  # [bin]
    beam_share: NDArray  # [step]: of the light that the instrument saw
    component: str

    def apply(self, steps: NDArray, beam: NDArray, sky: NDArray) -> tuple[NDArray, NDArray]:
        """Give the light the measured shape within the range, and keep the model's outside it."""
        known, inside = self.rows[steps] >= 0, self.covered
        shapes, share = (
            self.shapes[self.rows[steps][known]][:, inside],
            self.beam_share[steps][known, None],
        )
        both = np.array([beam, sky])
        parts = both[:, known][..., inside]
        totals = parts.sum(axis=2, keepdims=True)
        changed = {"direct": [0], "diffuse": [1], "global": [0, 1]}[self.component]
        # Beam and sky each keep their energy, so a global shape takes a few rounds to share out.
        for _ in range(_ROUNDS if self.component == "global" else 1):
            parts[changed] *= shapes / normalised(share * parts[0] + (1 - share) * parts[1])
            parts *= totals / np.maximum(parts.sum(axis=2, keepdims=True), 1e-300)
        both[np.ix_(np.arange(2), known, inside)] = parts
        return both[0], both[1]


def binned_spectra(
    path: Path, options: MeasuredSpectra, key: str
) -> tuple[SpectrumSeries, NDArray, NDArray]:
    """The series, its integral over each fine bin as [time, bin], and which bins it covers."""
    series, bins = read_spectra(path, options), fine_bins()
    with blame(path):
        wavelengths = nanometres(series.wavelengths, series.heading, options.wavelength_unit, key)
    values = np.maximum(np.nan_to_num(series.values), 0)
    values[np.mean(~(series.values > -99), axis=1) > 0.02] = (
        0  # a spectrum with holes is no spectrum
    )
    signal = wavelengths[values.sum(axis=0) > _NOISE_FLOOR * values.sum(axis=0).max()]
    covered = (bins.edges[:-1] >= signal.min(initial=np.inf)) & (
        bins.edges[1:] <= signal.max(initial=0)
    )
    if not covered.any():
        raise InputError(f"{key}: the spectra hold no light. Check the file.", path)
    return series, values @ bins.integrator(wavelengths) * covered, covered


def _match_steps(
    series: SpectrumSeries, binned: NDArray, weather: Weather
) -> tuple[NDArray, NDArray]:
    """Sum the spectra within each step; a step with none takes one whose interval covers it."""
    start = weather.timeline.middle[0]
    steps, times = (weather.timeline.middle - start) / HOUR, (series.timeline.middle - start) / HOUR
    nearest_step = np.round(np.interp(times, steps, np.arange(len(steps)))).astype(int)
    reach = np.maximum(np.nan_to_num(weather.timeline.hours) / 2, 1 / 60) + 1e-6
    inside = np.abs(times - steps[nearest_step]) <= reach[nearest_step]
    own, place = np.unique(nearest_step[inside], return_inverse=True)
    sums = np.zeros((len(own), binned.shape[1]))
    np.add.at(sums, place, binned[inside])

    nearest = np.round(np.interp(steps, times, np.arange(len(times)))).astype(int)
    close = np.abs(steps - times[nearest]) <= np.nan_to_num(series.timeline.hours)[nearest] / 2
    rows = np.where(close, len(own) + nearest, -1)
    rows[own] = np.arange(len(own))
    spectra = np.vstack([sums, binned])
    return np.where(spectra.sum(axis=1)[rows] > 0, rows, -1), normalised(spectra)


def _beam_share(options: MeasuredSpectra, weather: Weather) -> NDArray:
    if options.component != "global":
        return np.full(len(weather.dni), float(options.component == "direct"))
    plane = irradiance.get_total_irradiance(
        options.tilt,
        options.azimuth or 180,
        weather.zenith,
        weather.azimuth,
        weather.dni,
        weather.ghi,
        weather.dhi,
        dni_extra=extraterrestrial(weather.timeline),
        model="haydavies",
    )
    return np.nan_to_num(plane["poa_direct"] / np.maximum(plane["poa_global"], 1e-9))


def load_measured(scene: Scene, weather: Weather) -> list[MeasuredShapes]:
    """The scene's measured spectra, with a global one first so that the others refine it."""
    found, edges = [], fine_bins().edges
    for index, options in enumerate(scene.spectrum.measured):
        key = f"spectrum.measured.{index}"
        path = locate(scene, options.file, f"{key}.file")
        series, binned, covered = binned_spectra(path, options, key)
        rows, shapes = _match_steps(series, binned, weather)
        lit = weather.ghi > 0
        if not (rows[lit] >= 0).any():
            raise InputError(
                f"{key}: the spectra, {series.timeline.utc[0]:%Y-%m-%d %H:%M} UTC "
                "onwards, share no "
                f"daylight with the weather, {weather.timeline.utc[0]:%Y-%m-%d %H:%M} UTC onwards. "
                "Check timezone and weather.year.",
                path,
            )
        warn(
            f"{path.name}: the measured {options.component} spectrum is used from "
            f"{edges[:-1][covered][0]:g} to {edges[1:][covered][-1]:g} nm in "
            f"{np.sum(rows[lit] >= 0):,} "
            f"of {lit.sum():,} daylight steps. The {scene.spectrum.model} model gives the rest."
        )
        found.append(
            MeasuredShapes(rows, shapes, covered, _beam_share(options, weather), options.component)
        )
    return sorted(found, key=lambda measured: measured.component != "global")
