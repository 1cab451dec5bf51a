"""The fixed grid of fine wavelength bins on which every spectral integral runs."""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from pvlib import spectrum
from scipy import constants

SHORTEST, LONGEST = 280.0, 4000.0  # nm
DEFAULT_BANDS = (280, *range(350, 1201, 50), 1400, 1800, 4000)
PHOTON_ENERGY = constants.h * constants.c / constants.e * 1e9  # eV nm
_STEP = 0.5  # nm: the finest spacing of the reference spectrum


@dataclass(frozen=True)
class Bins:
    edges: NDArray  # nm
    model_wavelengths: NDArray  # SPECTRL2's
    samples: NDArray  # nm, the centres of even steps that nest in the bins
    sample_bins: NDArray
    sample_power: NDArray  # W/m² of AM1.5G in each step, never quite 0

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    def total(self, per_sample: NDArray) -> NDArray:
        return np.bincount(self.sample_bins, per_sample, self.count)

    @property
    def reference(self) -> NDArray:
        """W/m² of AM1.5G in each bin."""
        return self.total(self.sample_power)

    def mean(self, per_sample: NDArray) -> NDArray:
        """Each bin's mean of a function of wavelength, weighted by the light within the bin."""
        return self.total(per_sample * self.sample_power) / self.reference

    def within(self, low: float, high: float) -> NDArray:
        """The share of each sample that lies between two wavelengths."""
        starts = self.samples - _STEP / 2
        return np.clip((np.minimum(high, starts + _STEP) - np.maximum(low, starts)) / _STEP, 0, 1)

    def integrator(self, wavelengths: NDArray) -> NDArray:
        """The matrix [wavelength, bin] that integrates a piecewise linear spectrum over
        each bin."""
        inside = (self.samples > wavelengths[0]) & (self.samples < wavelengths[-1])
        place = np.interp(self.samples[inside], wavelengths, np.arange(len(wavelengths)))
        matrix, below = np.zeros((len(wavelengths), self.count)), place.astype(int)
        np.add.at(matrix, (below, self.sample_bins[inside]), (1 - place % 1) * _STEP)
        np.add.at(matrix, (below + 1, self.sample_bins[inside]), place % 1 * _STEP)
        return matrix


@cache
def fine_bins() -> Bins:
    """SPECTRL2's wavelengths as edges, with more at every 50 nm up to 1,400 nm."""
    model = spectrum.spectrl2(0, 0, 0, 0.2, 101_325, 1, 1, 0.3, 0.1, dayofyear=1)["wavelength"]
    edges = np.unique(np.r_[SHORTEST, np.round(model / _STEP) * _STEP, np.arange(300, 1401, 50)])
    samples = np.arange(SHORTEST + _STEP / 2, LONGEST, _STEP)
    standard = spectrum.get_reference_spectra()["global"]
    power = np.interp(samples, standard.index, standard.to_numpy()) * _STEP + 1e-12
    return Bins(edges, np.asarray(model), samples, np.searchsorted(edges, samples) - 1, power)


def band_edges(choice: list[float] | str | None) -> NDArray:
    return fine_bins().edges if choice == "native" else np.array(choice or DEFAULT_BANDS, float)


def band_shares(edges: NDArray) -> NDArray:
    """[bin, band]: the share of each bin's light that falls in each band."""
    bins = fine_bins()
    return np.column_stack([bins.mean(bins.within(*band)) for band in itertools.pairwise(edges)])


def power_within(low: float, high: float) -> NDArray:
    return band_shares(np.array([low, high]))[:, 0]


def photons_within(low: float, high: float) -> NDArray:
    """Weights that turn W/m² per bin into photons between two wavelengths, as A/m² of charge."""
    bins = fine_bins()
    return bins.mean(bins.within(low, high) * bins.samples / PHOTON_ENERGY)


def par_weights() -> NDArray:
    """Weights that give photosynthetic photon flux, µmol/m²/s."""
    return photons_within(400, 700) * 1e6 / (constants.e * constants.N_A)


def broadband(values: NDArray) -> float:
    """The mean of a spectrum of reflectance or response under AM1.5G."""
    return float(np.average(values, weights=fine_bins().reference))
