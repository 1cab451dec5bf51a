"""What is recorded of the spectrum of the light that arrives: bands and spectral indices."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio, side_by_side
from ..model.building import Case
from ..optics.bins import band_edges, band_shares, photons_within, power_within
from ..weighing.readings import Readings

_POWER = 0  # the first two quantities, within `spectrum.ape_range`
_PHOTONS = 1


@dataclass(frozen=True, eq=False)
class SpectralWeights:
    weights: NDArray  # [bin, quantity]: power and photons, then each device's, then the bands
    devices: list[slice]  # each one's power within its range, then its junctions' light
    own: NDArray  # [receiver, alternative]: which of `devices` it is rated for
    bands: slice | None

    def indices(self, readings: Readings) -> dict[str, NDArray]:
        """The spectral indices, by their variables' names, of readings with these weights."""
        arriving = readings.arriving
        # Watts over the photons' amperes are volts, and so the mean photon's eV.
        indices = {"ape": ratio(arriving[..., _POWER], arriving[..., _PHOTONS])}
        if self.devices:
            by_device = [arriving[..., place] for place in self.devices]
            own = self.own[None, readings.receivers]

            def picked(values: list[NDArray]) -> NDArray:
                return np.take_along_axis(np.stack(values, axis=-1), own, axis=-1)

            in_range = picked([light[..., 0] for light in by_device])
            limiting = picked([light[..., 1:].min(axis=-1) for light in by_device])
            indices["useful_fraction"] = ratio(in_range, readings.irradiance[..., None])
            indices["spectral_mismatch"] = ratio(limiting, readings.irradiance[..., None])
        return indices


def spectral_weights(case: Case, side: str, frames: NDArray) -> SpectralWeights:
    """The weights for light on that side of the case's devices, for receivers in these frames.

    A receiver on an array is rated for that array's device.
    """
    kinds = np.full(len(case.survey.world.origins), -1)  # which picks the usual device
    for array, kind in zip(case.survey.world.arrays, case.survey.array_kinds, strict=True):
        kinds[array.frames] = kind
    by_kind = [[*each.devices, each.usual] for each in case.alternatives]
    devices = list(dict.fromkeys(device for own in by_kind for device in own))
    numbers = [np.array([devices.index(each) for each in own])[kinds[frames]] for own in by_kind]

    spectrum = case.scene.spectrum
    for_ape = np.column_stack(
        [power_within(*spectrum.ape_range), photons_within(*spectrum.ape_range)]
    )
    parts = [for_ape, *(device.index_weights(side) for device in devices)]
    with_bands = case.scene.output.bands
    if with_bands:
        parts.append(band_shares(band_edges(spectrum.bands)))
    weights, places = side_by_side(parts)
    return SpectralWeights(
        weights=weights,
        devices=places[1 : 1 + len(devices)],
        own=np.transpose(numbers),
        bands=places[-1] if with_bands else None,
    )
