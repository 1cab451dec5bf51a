"""Small operations on arrays that several layers share."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

_NEGLIGIBLE = 1e-12
_GOLDEN_SECTION = (np.sqrt(5) - 1) / 2


def standard_error(replicates: NDArray, axis: int) -> NDArray:
    """The standard error of the mean along `axis`, whose entries are independent estimates."""
    return replicates.std(axis=axis, ddof=1) / np.sqrt(replicates.shape[axis])


def ratio(top: ArrayLike, bottom: ArrayLike) -> NDArray:
    """`top` over `bottom`, and 0 where `bottom` is 0, as it is in the dark."""
    return np.where(np.greater(bottom, _NEGLIGIBLE), top / np.maximum(bottom, _NEGLIGIBLE), 0)


def evenly(count: int, most: int) -> NDArray:
    """At most `most` rising indices, spread evenly over `count`.

    Each is shifted by a multiple of the golden section, so that they have no period that could
    match a day's or a row's.
    """
    if count <= most:
        return np.arange(count)
    shifts = np.arange(most) * _GOLDEN_SECTION % 1
    return np.unique(((np.arange(most) + shifts) * count / most).astype(int))


def side_by_side(matrices: Sequence[NDArray]) -> tuple[NDArray, list[slice]]:
    """The matrices as one, and the columns that each takes in it."""
    places = []
    start = 0
    for matrix in matrices:
        places.append(slice(start, start + matrix.shape[1]))
        start += matrix.shape[1]
    return np.hstack(matrices), places


def jitters(replicates: NDArray, axis: int) -> NDArray:
    """Each replicate's distance from their mean, shrunk so that their RMS is its standard error."""
    deviations = replicates - replicates.mean(axis=axis, keepdims=True)
    return deviations / np.sqrt(replicates.shape[axis] - 1)
