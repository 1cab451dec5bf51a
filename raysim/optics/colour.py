"""Reflectances and transmittances that may depend on wavelength and on time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..scene.surroundings import Level
from .bins import broadband

_DARKEST = 1e-4  # scaling starts from no less, so that a black bin can brighten too


@dataclass(frozen=True, eq=False)
class Tint:
    """A share of the light in each fine bin, as the scene describes it."""

    spectrum: NDArray  # [bin]
    level: Level | None = None  # the broadband value to scale to
    snow: NDArray | None = None  # [bin]: the spectrum while snow lies
    key: str = ""  # of `level`, for messages

    @property
    def grey(self) -> float | None:
        """Its one value if it depends on neither wavelength nor time, else None."""
        if self.snow is not None or np.ptp(self.spectrum) > 1e-9:
            return None
        if self.level is None:
            return float(self.spectrum[0])
        return self.level if isinstance(self.level, float) else None


def scaled_to(spectra: NDArray, levels: NDArray, light: NDArray) -> NDArray:
    """[row, bin]: each spectrum, scaled to return its level's share of its light.

    `light` is [row, bin] in any unit, `levels` is [row], and `spectra` is [row, bin] or [1, bin].
    No bin passes 1: what a full bin cannot hold goes to the others.
    """
    weights = light / light.sum(axis=1, keepdims=True)
    spectra = np.maximum(spectra, _DARKEST)
    unscaled_levels = (spectra * weights).sum(axis=1)
    scaled = spectra * (levels / unscaled_levels)[:, None]
    overfull = np.flatnonzero(scaled.max(axis=1) > 1)
    while len(overfull):  # each round fills at least one more bin of every row that it takes
        scaled[overfull] = _spill_over(scaled[overfull], levels[overfull], weights[overfull])
        overfull = overfull[scaled[overfull].max(axis=1) > 1]
    return scaled


def _spill_over(spectra: NDArray, levels: NDArray, weights: NDArray) -> NDArray:
    """Hold the full bins at 1, and scale up the others to meet the level. They may overfill."""
    full = spectra >= 1
    from_full = np.where(full, weights, 0).sum(axis=1)
    from_others = np.where(full, 0, spectra * weights).sum(axis=1)
    factor = (levels - from_full) / np.maximum(from_others, 1e-30)
    factor = np.maximum(factor, 1)  # only rounding can make it less
    return np.where(full, 1, spectra * factor[:, None])


@dataclass(frozen=True, eq=False)
class Colour:
    """A tint at every step of the weather."""

    tint: Tint
    levels: NDArray | None = None  # [step]; NaN where the spectrum stays as it is
    snowy: NDArray | None = None  # [step]: whether snow lies
    present: NDArray | None = None  # [step]: where it is not, the colour is black
    # From steps to the [step, bin] light under which levels are met, if not that on open ground.
    light_of_levels: Callable[[NDArray], NDArray] | None = None

    def at(self, steps: NDArray, light: NDArray) -> NDArray:
        """The share as [step, bin], or as [1, bin] if it never changes.

        `light` is the spectrum on open ground, [step, bin], under which a level is met.
        """
        spectra = self.tint.spectrum[None]
        if self.snowy is not None and self.tint.snow is not None:
            spectra = np.where(self.snowy[steps, None], self.tint.snow, spectra)
        if self.levels is not None:
            levels = self.levels[steps]
            light = self.light_of_levels(steps) if self.light_of_levels else light
            scaled = scaled_to(spectra, np.nan_to_num(levels), light)
            spectra = np.where(np.isnan(levels)[:, None], spectra, scaled)
        return spectra if self.present is None else np.where(self.present[steps, None], spectra, 0)

    def brightness(self, steps: NDArray) -> NDArray:
        """[step]: the broadband value under AM1.5G."""
        values = np.full(len(steps), broadband(self.tint.spectrum))
        if self.snowy is not None and self.tint.snow is not None:
            values[self.snowy[steps]] = broadband(self.tint.snow)
        if self.levels is not None:
            values = np.where(np.isnan(self.levels[steps]), values, self.levels[steps])
        return values if self.present is None else np.where(self.present[steps], values, 0)
