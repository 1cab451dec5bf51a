"""Bands up each module of some drawn strings, and bending their patterns to fit their light."""

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from ..backends.packing import floats
from .patterns import group_means, shares_of
from .strings import LitStrings

_MOST_BANDS = 6


def band_count(places: NDArray) -> int:
    """For a module whose cells have these [along the row, up the slope] places."""
    return min(places.shape[1], _MOST_BANDS)


def _places(strings: LitStrings) -> NDArray:
    if strings.by_cell:
        return strings.lighting.kinds[strings.shade.kind].patterns.places
    return np.zeros((1, 1), int)


def _in_bands(shares: NDArray, places: NDArray) -> NDArray:
    """[..., band] means of [..., cell] values."""
    bands = band_count(places)
    levels = places.shape[1]
    edges = np.arange(bands + 1)[:, None] * levels / bands - np.arange(levels)
    overlaps = np.diff(np.clip(edges, 0, 1), axis=0)  # [band, level], in cells
    return shares @ (overlaps[:, _levels_of(places)].T * bands / places.size).astype(np.float32)


def _levels_of(places: NDArray) -> NDArray:
    """[cell]: its place up the slope."""
    return np.argsort(places.ravel()) % places.shape[1]


def band_shares(strings: LitStrings) -> NDArray:
    """[item, side, 1, band]: of its string's mean scattered light."""
    return _in_bands(strings.cell_shares()[:, :, None], _places(strings))


def _lines(places: NDArray) -> NDArray:
    """[band, cell] weights for straight lines through the bands' middles, and on to the edges.

    The edges count most: a string in a row's shade follows its lowest cells.
    """
    bands = band_count(places)
    if bands == 1:
        return np.ones((1, places.size), np.float32)
    heights = (_levels_of(places) + 0.5) / places.shape[1]
    lines = make_interp_spline((np.arange(bands) + 0.5) / bands, np.eye(bands), k=1)
    return floats(lines(heights).T)


def bent(strings: LitStrings, light: NDArray) -> LitStrings:
    """With each band's share of its string's light as in [item, side, junction or 1, band]."""
    places = _places(strings)
    draws = np.repeat(np.arange(len(strings.lengths)), strings.lengths)
    wanted = shares_of(light, group_means(light.mean(axis=-1, keepdims=True), draws))
    if not strings.by_cell:
        wanted = wanted.mean(axis=-1, keepdims=True)
    shares = strings.cell_shares()[:, :, None]
    bends = floats(shares_of(wanted, _in_bands(shares, places))) @ _lines(places)
    return strings.with_shares(shares * np.maximum(bends, 0))
