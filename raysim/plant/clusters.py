"""Sorting points into a few clusters."""

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.vq import vq

from ..arithmetic import evenly, firsts_of, sums_by

_MOST_FITTED = 8192  # points. Any others only join the nearest centre
_ROUNDS = 6  # of Lloyd's algorithm, whose later ones move little


def _furthest_points(points: NDArray, most: int, radius: float) -> NDArray:
    """[centre, coordinate]: each the point furthest from those before it (Gonzalez 1985)."""
    chosen = [0]
    squares = ((points - points[0]) ** 2).sum(axis=1)
    while len(chosen) < most and squares.max() > radius**2:
        chosen.append(int(np.argmax(squares)))
        squares = np.minimum(squares, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
    return points[chosen]


def clusters(points: NDArray, weights: NDArray, most: int, radius: float = 1e-6) -> NDArray:
    """[point]: its cluster from 0, by k-means of [point, coordinate] with these weights.

    There are at most `most`, and no more than it takes to bring every point within `radius`.
    """
    some = evenly(len(points), _MOST_FITTED)
    centres = _furthest_points(points[some], most, radius)
    for _ in range(_ROUNDS):
        used, own = np.unique(vq(points[some], centres)[0], return_inverse=True)
        sums = sums_by(own, points[some] * weights[some, None], len(used))
        centres = sums / np.bincount(own, weights[some])[:, None]
    return np.unique(vq(points, centres)[0], return_inverse=True)[1]


def medoids(points: NDArray, labels: NDArray) -> NDArray:
    """[cluster]: its point that is nearest to its mean."""
    means = sums_by(labels, points, labels.max() + 1) / np.bincount(labels)[:, None]
    nearest_first = np.argsort(((points - means[labels]) ** 2).sum(axis=1), kind="stable")
    return nearest_first[firsts_of(labels[nearest_first])]
