"""The sky, cut into rings of patches."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# Radiance changes fastest just above the horizon, where rear sides see it. So the lowest ring is
# split in two, at this share of its height.
_HORIZON_SPLIT = 0.4


def direction(zenith: NDArray, azimuth: NDArray) -> NDArray:
    """Unit vectors [..., east north up], from degrees off the zenith and clockwise from north."""
    zenith = np.radians(zenith)
    azimuth = np.radians(azimuth)
    east = np.sin(zenith) * np.sin(azimuth)
    north = np.sin(zenith) * np.cos(azimuth)
    return np.stack([east, north, np.cos(zenith)], axis=-1)


@dataclass(frozen=True)
class Patches:
    """Rings from the horizon up, each cut evenly, clockwise from north."""

    ring_tops: NDArray  # [ring]: sine of elevation
    ring_starts: NDArray  # [ring + 1]: each ring's first patch, then the count of patches
    centres: NDArray  # [patch, east north up]
    solid_angles: NDArray  # [patch]: as shares of the hemisphere
    view_factors: NDArray  # [patch]: from an open horizontal plane

    @property
    def count(self) -> int:
        """The number of patches."""
        return int(self.ring_starts[-1])


def sky_patches(spacing: float | None) -> Patches:
    """Patches about `spacing` degrees wide, or with None the whole sky as one."""
    if spacing is None:
        return _cut_rings(np.radians([0.0, 90.0]), np.array([1]))
    even_rings = max(round(90 / spacing), 2)
    even_tops = np.linspace(0, 90, even_rings + 1)[1:]  # degrees
    width = even_tops[0]
    edges = np.radians(np.r_[0, width * _HORIZON_SPLIT, even_tops])
    middles = (edges[1:] + edges[:-1]) / 2
    # The top ring is about pi widths round, so no ring is left without a patch.
    counts = np.round(360 / width * np.cos(middles)).astype(int)
    return _cut_rings(edges, counts)


def _cut_rings(edges: NDArray, counts: NDArray) -> Patches:
    """The rings between these elevations, in radians, each cut into its count of patches."""
    sines = np.sin(edges)
    starts = np.r_[0, np.cumsum(counts)]
    ring = np.repeat(np.arange(len(counts)), counts)  # [patch]
    place_in_ring = np.arange(starts[-1]) - starts[ring]
    azimuth = 360 * (place_in_ring + 0.5) / counts[ring]
    # Solid angle grows evenly with the sine of elevation, so the mean sine halves a ring.
    zenith = np.degrees(np.arccos((sines[1:] + sines[:-1]) / 2))[ring]
    return Patches(
        ring_tops=sines[1:],
        ring_starts=starts,
        centres=direction(zenith, azimuth),
        solid_angles=(np.diff(sines) / counts)[ring],
        view_factors=(np.diff(sines**2) / counts)[ring],
    )
