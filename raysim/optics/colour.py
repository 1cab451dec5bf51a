"""Reflectances and transmittances that may depend on wavelength and on time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .bins import broadband, fine_bins


@dataclass(frozen=True, eq=False)
class Tint:
    """A share of the light in each fine bin, as the scene describes it."""

    spectrum: NDArray
    level: float | list[float] | str | None = None  # the broadband value to scale to
    snow: NDArray | None = None  # the spectrum while snow lies
    key: str = ""  # of `level`, for messages

    @property
    def grey(self) -> float | None:
        """Its one value, if it depends on neither wavelength nor time."""
        if self.snow is not None or np.ptp(self.spectrum) > 1e-9:
            return None
        if self.level is None:
            return float(self.spectrum[0])
        return self.level if isinstance(self.level, float) else None


def scaled_to(spectra: NDArray, levels: NDArray, light: NDArray) -> NDArray:
    """Scale each row so that it returns that share of that row's light, without passing 1."""
    weights = light / light.sum(axis=1, keepdims=True)
    spectra = np.maximum(spectra, 1e-4)  # a black band must be able to brighten too
    scaled = spectra * (levels / (spectra * weights).sum(axis=1))[:, None]
    rows = np.flatnonzero(scaled.max(axis=1) > 1)
    while len(rows):  # hand what the full bands cannot hold to the others
        part, share = np.minimum(scaled[rows], 1), weights[rows]
        free = part < 1
        room = levels[rows] - (share * ~free).sum(axis=1)
        factor = np.maximum(room / np.maximum((part * share * free).sum(axis=1), 1e-30), 1)
        scaled[rows] = np.where(free, part * factor[:, None], 1)
        rows = rows[scaled[rows].max(axis=1) > 1]
    return scaled


@dataclass(frozen=True, eq=False)
class Colour:
    """A tint at every step of the weather."""

    tint: Tint
    levels: NDArray | None = None  # [step]; NaN where the spectrum stays as it is
    snowy: NDArray | None = None  # [step]

    def at(self, steps: NDArray, light: NDArray) -> NDArray:
        """[step, bin], or [1, bin] if it never changes. `light` is each step's global spectrum."""
        spectra = self.tint.spectrum[None]
        if self.snowy is not None and self.tint.snow is not None:
            spectra = np.where(self.snowy[steps, None], self.tint.snow, spectra)
        if self.levels is None:
            return spectra
        levels = self.levels[steps]
        return np.where(
            np.isnan(levels)[:, None], spectra, scaled_to(spectra, np.nan_to_num(levels), light)
        )

    def brightness(self, steps: NDArray) -> NDArray:
        """The broadband value at each step, under AM1.5G."""
        own = np.full(len(steps), broadband(self.tint.spectrum))
        if self.snowy is not None and self.tint.snow is not None:
            own[self.snowy[steps]] = broadband(self.tint.snow)
        return (
            own
            if self.levels is None
            else np.where(np.isnan(self.levels[steps]), own, self.levels[steps])
        )

    def extremes(self, steps: NDArray) -> NDArray:
        """[3, bin]: the spectrum under AM1.5G at its darkest, its most usual and its brightest."""
        chosen = steps[np.argsort(self.brightness(steps))[[0, len(steps) // 2, -1]]]
        light = np.tile(fine_bins().reference, (3, 1))
        return np.broadcast_to(self.at(chosen, light), light.shape)
