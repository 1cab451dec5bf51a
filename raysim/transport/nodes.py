"""Choosing a few hundred nodes among many steps, and interpolating between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

_CURVATURE_PRICE = 0.02  # lower puts more faith in straight lines, and amplifies more noise
_EXACT_SHARE = 0.6  # with this share of the points as nodes, take them all


def _distinct(points: NDArray, resolution: float) -> NDArray:
    """One point from each occupied cell of a grid."""
    cells = np.round(points / resolution).astype(np.int64)
    mixers = np.random.default_rng(0).integers(2**62, size=points.shape[1]) | 1
    return np.sort(np.unique(cells @ mixers, return_index=True)[1])


def choose_nodes(points: NDArray, spacing: float, fewest: int) -> tuple[NDArray, bool]:
    """Points, each the furthest from those before it, until none is over `spacing` from one.

    Also says whether every distinct point is among them, so that nothing is interpolated.
    """
    everything = _distinct(points, 1e-7)
    candidates = everything
    if len(everything) > 20 * fewest:
        candidates = everything[_distinct(points[everything], spacing / 3)]
        candidates = (
            candidates
            if len(candidates) > 4 * fewest
            else everything[:: len(everything) // (20 * fewest)]
        )
    if len(everything) <= fewest / _EXACT_SHARE:
        return everything, True
    columns = np.ascontiguousarray(points[candidates].T, np.float32)
    squares = ((columns - columns.mean(axis=1, keepdims=True)) ** 2).sum(axis=0) + 100
    chosen: list[int] = []
    while (squares.max() > spacing**2 or len(chosen) < fewest) and squares.max() > 0:
        chosen.append(int(np.argmax(squares)))
        squares = np.minimum(squares, ((columns - columns[:, chosen[-1], None]) ** 2).sum(axis=0))
        if len(chosen) > _EXACT_SHARE * len(everything):
            return everything, True
    return candidates[chosen], False


@dataclass(frozen=True, eq=False)
class Interpolator:
    """Weights on the nearest nodes that are exact, where they can be, for linear functions."""

    nodes: NDArray  # [node, coordinate]
    neighbours: int

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.nodes)

    def weights(self, points: NDArray) -> tuple[NDArray, NDArray]:
        """The nodes and their weights, each [point, neighbour]."""
        count = min(self.neighbours, len(self.nodes))
        distances, near = (x.reshape(len(points), count) for x in self._tree.query(points, count))
        if count == 1:
            return near, np.ones(near.shape)
        # Minimise the error that a slope would leave, plus that which curvature could add.
        reach = np.maximum(distances[:, -1:], 1e-12)
        offsets = (self.nodes[near] - points[:, None]) / reach[:, :, None]
        system = offsets @ offsets.transpose(0, 2, 1)
        system += np.eye(count) * (_CURVATURE_PRICE * (distances / reach) ** 4 + 1e-12)[:, None]
        weights = np.linalg.solve(system, np.ones((len(points), count, 1)))[..., 0]
        return near, weights / weights.sum(axis=1, keepdims=True)
