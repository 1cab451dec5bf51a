"""The one measure of error: balanced repeated replication (McCarthy 1969).

Every random choice is made in two independent halves. Half the difference between what they give
is a *half-sample difference*, whose square is on average that choice's variance. A replicate adds
all of them to the estimate, each with a sign of its own. Any figure, worked out anew from each
replicate, then scatters about its value by its standard error.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import hadamard

HALVES = 2
REPLICATES = 16
# Shuffled, since a sweep averages replicates in pairs, which Sylvester's order would make cancel.
_SIGNS = hadamard(REPLICATES)[np.random.default_rng(0).permutation(REPLICATES), 1:]


def signs(*shape: int) -> NDArray:
    """[replicate, *shape] of 1 and -1, for so many independent half-sample differences.

    They are columns of a Hadamard matrix, in turn. Where they start hangs on how many there are,
    so that different sources of noise seldom share theirs.
    """
    count = int(np.prod(shape))
    columns = (np.arange(count) + 4 * count + len(shape)) % _SIGNS.shape[1]
    return _SIGNS[:, columns].reshape(REPLICATES, *shape).astype(np.float32)


def splits(count: int) -> NDArray:
    """[split, repeat] of 1 and -1: the orthogonal ways to halve that many independent repeats."""
    return hadamard(count)[1:].astype(np.float32)


def half_sample_differences(repeats: NDArray) -> NDArray:
    """[..., split] from [..., repeat], such that their squares add up to the mean's variance."""
    count = repeats.shape[-1]
    return repeats @ splits(count).T / np.float32(count * np.sqrt(count - 1))


def as_repeats(value: NDArray, replicates: NDArray) -> NDArray:
    """[..., replicate], spread as independent repeats would be, which results and sweeps expect.

    `replicates` is [replicate, ...]. The mean is then `value`, and `standard_error` its error.
    """
    deviations = replicates - replicates.mean(axis=0)
    return np.moveaxis(value + np.sqrt(REPLICATES - 1) * deviations, 0, -1)
