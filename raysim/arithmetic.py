"""Small operations on arrays that several layers share."""

from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

WATTS_IN_A_KILOWATT = 1000
_NEGLIGIBLE = 1e-12
_GOLDEN_SECTION = (np.sqrt(5) - 1) / 2


def mean_along(values: Any, axis: int, xp: ModuleType = np) -> Any:
    """As `mean`, for floats of the module `xp`. It is five times faster on a short middle axis."""
    axis %= values.ndim
    letters = "abcdef"[: values.ndim]
    return (
        xp.einsum(f"{letters}->{letters.replace(letters[axis], '')}", values) / values.shape[axis]
    )


def variance_of_mean(replicates: Any, axis: int, xp: ModuleType = np) -> Any:
    """That of the mean along `axis`, whose entries are independent estimates."""
    deviations = replicates - xp.expand_dims(mean_along(replicates, axis, xp), axis)
    deviations *= deviations
    return mean_along(deviations, axis, xp) / (replicates.shape[axis] - 1)


def standard_error(replicates: NDArray, axis: int) -> NDArray:
    """The standard error of the mean along `axis`, whose entries are independent estimates."""
    return np.sqrt(variance_of_mean(replicates, axis))


def ratio(top: ArrayLike, bottom: ArrayLike) -> NDArray:
    """`top` over `bottom`, and 0 where `bottom` is 0, as it is in the dark."""
    return np.where(np.greater(bottom, _NEGLIGIBLE), top / np.maximum(bottom, _NEGLIGIBLE), 0)


def on_parabola(x: NDArray, known_x: Sequence[Any], known_y: Sequence[Any]) -> NDArray:
    """The y at `x` on the parabola through three points, whose coordinates may be arrays."""
    total = np.zeros(np.broadcast(x, *known_y).shape)
    for number, (own, y) in enumerate(zip(known_x, known_y, strict=True)):
        one, other = (each for index, each in enumerate(known_x) if index != number)
        total += y * (x - one) * (x - other) / ((own - one) * (own - other))
    return total


def places_in_runs(lengths: NDArray) -> NDArray:
    """0, 1, 2 and so on through each of the runs that have these lengths, end to end."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)


def row_numbers(*columns: NDArray) -> NDArray:
    """[row]: a number from 0 that equal rows of these columns share, rising as they sort."""
    numbers = np.zeros(len(columns[0]), int)
    for column in columns:
        values, own = np.unique(column, return_inverse=True)
        numbers = np.unique(numbers * len(values) + own, return_inverse=True)[1]
    return numbers


def firsts_of(numbers: NDArray) -> NDArray:
    """[number]: where each first stands among these, which leave none out from 0 on."""
    return np.unique(numbers, return_index=True)[1]


def sums_by(numbers: NDArray, values: NDArray, count: int, axis: int = 0) -> NDArray:
    """The values summed along an axis into `count` places, by the number of each one's place."""
    moved = np.moveaxis(values, axis, 0)
    ones = np.ones(len(numbers), np.result_type(values, np.float32))
    members = sparse.csr_array((ones, (numbers, np.arange(len(numbers)))), (count, len(numbers)))
    sums = members @ moved.reshape(len(numbers), int(np.prod(moved.shape[1:])))
    return np.moveaxis(sums.reshape(count, *moved.shape[1:]), 0, axis)


def golden_shares(count: int, first: float = 0.0) -> NDArray:
    """Numbers from 0 to 1, of which every run is evenly spread, and which have no period."""
    return (first + np.arange(count) * _GOLDEN_SECTION) % 1


def halving(number: int) -> float:
    """0, 1/2, 1/4, 3/4, 1/8 and so on: each halves a widest gap. This is van der Corput's."""
    digits = f"{number:b}"
    return int(digits[::-1], 2) / 2 ** len(digits)


def hashed_shares(seed: int | Sequence[int], keys: NDArray) -> NDArray:
    """A random number from 0 to 1 for each whole-number key, whatever the other keys are."""
    # SplitMix64 (Steele, Lea and Flood 2014), whose generator is a counter and a hash.
    [start] = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    bits = start + keys.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return (bits >> np.uint64(11)) / 2.0**53


def evenly(count: int, most: int) -> NDArray:
    """At most `most` rising indices, spread evenly over `count`.

    Each is shifted by a multiple of the golden section, so that they have no period that could
    match a day's or a row's.
    """
    if count <= most:
        return np.arange(count)
    return np.unique(((np.arange(most) + golden_shares(most)) * count / most).astype(int))


def side_by_side(matrices: Sequence[NDArray]) -> tuple[NDArray, list[slice]]:
    """The matrices as one, and the columns that each takes in it."""
    places = []
    start = 0
    for matrix in matrices:
        places.append(slice(start, start + matrix.shape[1]))
        start += matrix.shape[1]
    return np.hstack(matrices), places
