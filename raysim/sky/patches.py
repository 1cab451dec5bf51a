"""The sky, cut into rings of patches."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


def direction(zenith: NDArray, azimuth: NDArray) -> NDArray:
    """Unit vectors [..., east north up] from degrees."""
    zenith, azimuth = np.radians(zenith), np.radians(azimuth)
    return np.stack(
        [np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)], -1
    )


@dataclass(frozen=True)
class Patches:
    """Rings from the horizon up, each cut clockwise from north."""

    ring_tops: NDArray  # sine of elevation
    ring_starts: NDArray  # each ring's first patch, then the count of patches
    centres: NDArray  # [patch, 3]
    solid_angles: NDArray  # as shares of the hemisphere
    view_factors: NDArray  # from an open horizontal plane

    @property
    def count(self) -> int:
        return int(self.ring_starts[-1])


def sky_patches(spacing: float | None) -> Patches:
    """Patches about `spacing` degrees wide, or with None the whole sky as one."""
    edges, counts = np.radians([0.0, 90.0]), np.array([1])
    if spacing is not None:
        even = np.linspace(0, 90, max(round(90 / spacing), 2) + 1)
        # Radiance changes fastest just above the horizon, where rear sides see it.
        edges = np.radians(np.r_[0, even[1] * 0.4, even[1:]])
        counts = np.maximum(
            np.round(360 / even[1] * np.cos((edges[1:] + edges[:-1]) / 2)), 1
        ).astype(int)
    sines, starts = np.sin(edges), np.r_[0, np.cumsum(counts)]
    ring = np.repeat(np.arange(len(counts)), counts)
    azimuth = 360 * (np.arange(starts[-1]) - starts[ring] + 0.5) / counts[ring]
    zenith = np.degrees(np.arccos((sines[1:] + sines[:-1]) / 2))[ring]
    return Patches(
        ring_tops=sines[1:],
        ring_starts=starts,
        centres=direction(zenith, azimuth),
        solid_angles=(np.diff(sines) / counts)[ring],
        view_factors=(np.diff(sines**2) / counts)[ring],
    )
