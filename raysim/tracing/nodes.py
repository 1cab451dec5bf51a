"""Choosing a few hundred nodes among many points, and interpolating between them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

_CURVATURE_PRICE = 0.02  # lower puts more faith in straight lines, and amplifies more noise
_MOST_CANDIDATES = 12_000  # choosing costs candidates times nodes
_EXACT_SHARE = 0.6  # with this share of the points as nodes, take them all
_SAME_POINT = 1e-7  # in each coordinate
_FAR = 100  # a squared distance beyond any between two points


class Nodes(NamedTuple):
    points: NDArray  # [node]: which points, in an order in which any first few spread evenly
    exact: bool  # every distinct point is among them, so nothing is interpolated


class Neighbours(NamedTuple):
    """Both are [point, neighbour], the nearest first."""

    nodes: NDArray
    weights: NDArray


def _distinct(points: NDArray, importance: NDArray) -> NDArray:
    """The most important of each set of equal points."""
    # Sorting one hash of each point is much quicker than sorting the points.
    mixers = np.random.default_rng(0).integers(2**62, size=points.shape[1]) | 1
    order = np.argsort(-importance, kind="stable")
    hashes = np.round(points[order] / _SAME_POINT).astype(np.int64) @ mixers
    _, firsts = np.unique(hashes, return_index=True)
    return np.sort(order[firsts])


def _thinned(candidates: NDArray, importance: NDArray) -> NDArray:
    """At most _MOST_CANDIDATES, drawn as densely as the nodes will lie: by importance squared."""
    if len(candidates) <= _MOST_CANDIDATES:
        return candidates
    lots = np.random.default_rng(0).random(len(candidates)) / importance[candidates] ** 2
    return candidates[np.sort(np.argpartition(lots, _MOST_CANDIDATES)[:_MOST_CANDIDATES])]


def choose_nodes(
    points: NDArray, spacing: float, fewest: int, importance: NDArray | None = None
) -> Nodes:
    """Nodes among [point, coordinate], each the point that is furthest from those before it.

    It ends with at least `fewest`, once no point is over `spacing` from one. A point's distances
    count in proportion to its importance.
    """
    if importance is None:
        importance = np.ones(len(points))
    distinct = _distinct(points, importance)
    if len(distinct) <= fewest / _EXACT_SHARE:
        return Nodes(distinct, exact=True)

    candidates = _thinned(distinct, importance)
    coordinates = np.ascontiguousarray(points[candidates].T, np.float32)
    weights = importance[candidates].astype(np.float32) ** 2
    needs = _FAR * weights  # the weighted squared distance to the nearest node
    chosen: list[int] = []
    while (needs.max() > spacing**2 or len(chosen) < fewest) and needs.max() > 0:
        node = int(np.argmax(needs))
        chosen.append(node)
        if len(chosen) > _EXACT_SHARE * len(distinct):
            return Nodes(distinct, exact=True)
        squares = ((coordinates - coordinates[:, node, None]) ** 2).sum(axis=0)
        np.minimum(needs, squares * weights, out=needs)
    return Nodes(candidates[chosen], exact=False)


@dataclass(frozen=True, eq=False)
class Interpolator:
    """Weights on the nearest nodes that are exact, where they can be, for linear functions."""

    nodes: NDArray  # [node, coordinate]
    neighbours: int

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.nodes)

    def nearest(self, points: NDArray) -> NDArray:
        """[point]: its nearest node."""
        return self._tree.query(points)[1]

    def weights(self, points: NDArray) -> Neighbours:
        """Each point's nearest nodes, with weights that add up to 1."""
        count = min(self.neighbours, len(self.nodes))
        distances, near = self._tree.query(points, list(range(1, count + 1)))
        if count == 1:
            return Neighbours(near, np.ones(near.shape))

        # Weights w leave an error of (sum of w × offset)² from a slope, and about the sum of
        # (w × distance²)² from curvature. That is w'Aw, whose least under sum(w) = 1 is at A⁻¹1.
        reach = np.maximum(distances[:, -1:], 1e-12)
        offsets = (self.nodes[near] - points[:, None]) / reach[:, :, None]
        from_slope = offsets @ offsets.transpose(0, 2, 1)
        from_curvature = _CURVATURE_PRICE * (distances / reach) ** 4 + 1e-12
        system = from_slope + np.eye(count) * from_curvature[:, None]
        weights = np.linalg.solve(system, np.ones((len(points), count, 1)))[..., 0]
        return Neighbours(near, weights / weights.sum(axis=1, keepdims=True))
