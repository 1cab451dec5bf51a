"""The fixed grid of fine wavelength bins on which every spectral integral runs.

There are three grids. Light is carried in *bins*. A curve is averaged into them from much finer
*samples*, weighted by AM1.5G (ASTM G173). Results are summed into the user's *bands* last.
"""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from pvlib import spectrum
from scipy import constants

SHORTEST = 280.0  # nm, where AM1.5G starts
LONGEST = 4000.0  # nm, where it ends
DEFAULT_BANDS = (280, *range(350, 1201, 50), 1400, 1800, 4000)  # edges, nm
PHOTON_ENERGY = constants.h * constants.c / constants.e * 1e9  # eV nm
_SAMPLE_WIDTH = 0.5  # nm: the finest spacing of the reference spectrum
_PAR_RANGE = (400, 700)  # nm: photosynthetically active radiation


@dataclass(frozen=True)
class Bins:
    """The bins, and the samples of equal width that nest in them."""

    edges: NDArray  # [bin + 1]: nm
    model_wavelengths: NDArray  # SPECTRL2's, nm
    samples: NDArray  # [sample]: its centre, nm
    sample_bins: NDArray  # [sample]: the bin that holds it
    sample_power: NDArray  # [sample]: W/m² of AM1.5G, never quite 0

    @property
    def count(self) -> int:
        """The number of bins."""
        return len(self.edges) - 1

    def total(self, per_sample: NDArray) -> NDArray:
        """[bin]: the sum over each bin's samples."""
        return np.bincount(self.sample_bins, weights=per_sample, minlength=self.count)

    @property
    def reference(self) -> NDArray:
        """[bin]: W/m² of AM1.5G."""
        return self.total(self.sample_power)

    def mean(self, per_sample: NDArray) -> NDArray:
        """[bin]: the mean over each bin's samples, weighted by AM1.5G."""
        return self.total(per_sample * self.sample_power) / self.reference

    def within(self, low: float, high: float) -> NDArray:
        """[sample]: the share of its width that lies between two wavelengths, in nm."""
        starts = self.samples - _SAMPLE_WIDTH / 2
        ends = starts + _SAMPLE_WIDTH
        overlap = np.minimum(high, ends) - np.maximum(low, starts)
        return np.clip(overlap / _SAMPLE_WIDTH, 0, 1)

    def integrator(self, wavelengths: NDArray) -> NDArray:
        """The matrix [wavelength, bin] that integrates a spectrum over each bin.

        The spectrum is per nm, straight between its rising `wavelengths`, and 0 outside them.
        """
        inside = (self.samples > wavelengths[0]) & (self.samples < wavelengths[-1])
        bins = self.sample_bins[inside]
        # Each sample draws on the wavelengths either side of it, and more on the nearer one.
        position = np.interp(self.samples[inside], wavelengths, np.arange(len(wavelengths)))
        below = position.astype(int)
        share_above = position - below
        matrix = np.zeros((len(wavelengths), self.count))
        np.add.at(matrix, (below, bins), (1 - share_above) * _SAMPLE_WIDTH)
        np.add.at(matrix, (below + 1, bins), share_above * _SAMPLE_WIDTH)
        return matrix


def _spectrl2_wavelengths() -> NDArray:
    """In nm. pvlib gives them out only with a spectrum, for which any atmosphere will do."""
    model = spectrum.spectrl2(0, 0, 0, 0.2, 101_325, 1, 1, 0.3, 0.1, dayofyear=1)
    return np.asarray(model["wavelength"])


@cache
def fine_bins() -> Bins:
    """The bins: SPECTRL2's wavelengths as edges, with more at every 50 nm up to 1,400 nm."""
    model_wavelengths = _spectrl2_wavelengths()
    between_samples = np.round(model_wavelengths / _SAMPLE_WIDTH) * _SAMPLE_WIDTH
    edges = np.unique(np.r_[SHORTEST, between_samples, np.arange(300, 1401, 50)])
    samples = np.arange(SHORTEST + _SAMPLE_WIDTH / 2, LONGEST, _SAMPLE_WIDTH)
    standard = spectrum.get_reference_spectra()["global"]  # W/m²/nm
    power = np.interp(samples, standard.index, standard.to_numpy()) * _SAMPLE_WIDTH
    return Bins(
        edges=edges,
        model_wavelengths=model_wavelengths,
        samples=samples,
        sample_bins=np.searchsorted(edges, samples) - 1,
        sample_power=power + 1e-12,  # a bin that the air blacks out still needs a mean
    )


def band_edges(choice: list[float] | str | None) -> NDArray:
    """[band + 1]: the edges in nm that `spectrum.bands` asks for."""
    if choice == "native":
        return fine_bins().edges
    return np.array(choice or DEFAULT_BANDS, float)


def band_shares(edges: NDArray) -> NDArray:
    """[bin, band]: the share of each bin's light that falls in each band."""
    return np.column_stack([power_within(low, high) for low, high in itertools.pairwise(edges)])


def power_within(low: float, high: float) -> NDArray:
    """[bin]: the share of its light that lies between two wavelengths, in nm."""
    bins = fine_bins()
    return bins.mean(bins.within(low, high))


def photons_within(low: float, high: float) -> NDArray:
    """[bin]: weights that turn W/m² into photons between two wavelengths, as A/m² of charge."""
    bins = fine_bins()
    return bins.mean(bins.within(low, high) * bins.samples / PHOTON_ENERGY)


def par_weights() -> NDArray:
    """[bin]: weights that turn W/m² into photosynthetic photon flux, µmol/m²/s."""
    coulombs_per_mole = constants.e * constants.N_A
    return photons_within(*_PAR_RANGE) * 1e6 / coulombs_per_mole


def broadband(values: NDArray) -> float:
    """The mean under AM1.5G of a reflectance or a response, given as [bin]."""
    return float(np.average(values, weights=fine_bins().reference))
