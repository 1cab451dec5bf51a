"""Choosing a few hundred nodes among many steps, and interpolating between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

_CURVATURE_PRICE = 0.02  # lower puts more faith in straight lines, and amplifies more noise
_MOST_CANDIDATES = 12_000
_EXACT_SHARE = 0.6  # with this share of the points as nodes, take them all


def _distinct(points: NDArray, importance: NDArray) -> NDArray:
    """The most important of each set of equal points."""
    mixers = np.random.default_rng(0).integers(2**62, size=points.shape[1]) | 1
    order = np.argsort(-importance, kind="stable")
    keys = np.round(points[order] * 1e7).astype(np.int64) @ mixers
    return np.sort(order[np.unique(keys, return_index=True)[1]])


def choose_nodes(
    points: NDArray, spacing: float, fewest: int, importance: NDArray | None = None
) -> tuple[NDArray, bool]:
    """Points, each the furthest from those before it, until none is over `spacing` from one.

    A point's distances count in proportion to its importance. Also says whether every distinct
    point is among the nodes, so that nothing is interpolated.
    """
    importance = np.ones(len(points)) if importance is None else importance
    candidates = everything = _distinct(points, importance)
    if len(everything) <= fewest / _EXACT_SHARE:
        return everything, True
    if len(everything) > _MOST_CANDIDATES:
        luck = np.random.default_rng(0).random(len(everything)) / importance[everything] ** 2
        candidates = everything[np.sort(np.argpartition(luck, _MOST_CANDIDATES)[:_MOST_CANDIDATES])]
    columns = np.ascontiguousarray(points[candidates].T, np.float32)
    weights = importance[candidates].astype(np.float32) ** 2
    needs = 100 * weights
    chosen: list[int] = []
    while (needs.max() > spacing**2 or len(chosen) < fewest) and needs.max() > 0:
        chosen.append(int(np.argmax(needs)))
        squares = ((columns - columns[:, chosen[-1], None]) ** 2).sum(axis=0)
        np.minimum(needs, squares * weights, out=needs)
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
