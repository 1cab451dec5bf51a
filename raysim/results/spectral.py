"""What is recorded of the spectrum of the light that arrives: bands and spectral indices."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..energy.devices import Device
from ..optics.bins import band_edges, band_shares, photons_within, power_within
from ..scene.schema import Scene
from ..transport.weighing import Readings


def ratio(top: NDArray, bottom: NDArray) -> NDArray:
    """0 in the dark."""
    return np.where(bottom > 1e-12, top / np.maximum(bottom, 1e-12), 0)


@dataclass(frozen=True, eq=False)
class SpectralWeights:
    weights: NDArray  # [bin, quantity]: power and photons for the photon energy, devices, bands
    devices: list[slice]
    bands: slice | None

    def indices(self, readings: Readings) -> Iterator[tuple[str, NDArray]]:
        arriving, broadband = readings.arriving, readings.parts[..., :1]
        yield "ape", ratio(arriving[..., 0], arriving[..., 1])
        if self.devices:
            own = [arriving[..., place] for place in self.devices]
            yield (
                "useful_fraction",
                ratio(np.stack([values[..., 0] for values in own], -1), broadband),
            )
            yield (
                "spectral_mismatch",
                ratio(np.stack([values[..., 1:].min(axis=-1) for values in own], -1), broadband),
            )


def spectral_weights(scene: Scene, devices: list[Device], side: str) -> SpectralWeights:
    low, high = scene.spectrum.ape_range
    parts = [np.column_stack([power_within(low, high), photons_within(low, high)])]
    parts += [device.index_weights(side) for device in devices]
    parts += [band_shares(band_edges(scene.spectrum.bands))] * scene.output.bands
    ends = np.cumsum([part.shape[1] for part in parts])
    places = [slice(start, end) for start, end in itertools.pairwise(ends)]
    return SpectralWeights(
        np.hstack(parts), places[: len(devices)], places[-1] if scene.output.bands else None
    )
