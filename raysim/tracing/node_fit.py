"""Fitting reflected sun across its nodes, so that each node gains from its neighbours' paths.

A node's neighbours predict it by a local quadratic. The prediction and the node's own paths are
then mixed in the proportion that has the least expected error. Where the light has a kink, as
when the shadows of rows meet, the prediction misses by more than noise, and the node keeps its own.
What the prediction still misses is added to the scatter of the replicates, and so to the stated
error. The sum over the period is left exactly as it was traced.
"""

from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..arithmetic import mean_along, variance_of_mean
from ..backends.interface import BackendArray
from .views import clustered

# None of these is critical: each trades the noise of the fit against what it misses.
_PREDICTORS = 48  # neighbours: a quadratic through so many has a tenth of one's variance
_JUDGES = 24  # neighbours, over which noise and misses are averaged
_TERM_VARIANCES = (1000.0, 100.0, 60.0)  # of the constant, slopes and curvatures, over the noise's
_LOW_SUN = 0.3  # light over (the sun's height + this) is about equally noisy at all nodes
_DOUBT = 0.5  # standard errors that are taken off a miss, since most are only noise
_NODES_AT_ONCE = 512
_TINY = 1e-20  # a variance, so that a slot with no light divides by nothing worse


class _Rows(NamedTuple):
    """Some rows of a sparse matrix, as a dense one over just the columns that they use."""

    rows: BackendArray
    columns: BackendArray
    weights: BackendArray


@dataclass(frozen=True, eq=False)
class NodeFit:
    """It holds for any receivers. Its arrays are those of the module `xp`."""

    xp: ModuleType
    scales: BackendArray  # [node, 1, 1, 1]
    shares: BackendArray  # [node]: of the period's sun, times `scales`; they add up to 1
    predictors: list[_Rows]
    judges: list[_Rows]
    judges_squared: list[_Rows]

    def _times(self, matrix: list[_Rows], values: BackendArray) -> BackendArray:
        flat = values.reshape(len(values), -1)
        product = self.xp.zeros_like(flat)
        for rows, columns, weights in matrix:
            product[rows] = weights @ flat[columns]
        return product.reshape(values.shape)

    def _mean(self, replicates: BackendArray) -> BackendArray:
        return mean_along(replicates, 2, self.xp)[:, :, None]

    def _variance(self, replicates: BackendArray) -> BackendArray:
        """That of their mean."""
        return variance_of_mean(replicates, 2, self.xp)[:, :, None]

    def _keeping_total(self, fitted: BackendArray, traced: BackendArray) -> BackendArray:
        lost = self.shares @ (traced - fitted).reshape(len(traced), -1)
        return (fitted + lost.reshape(traced.shape[1:])) * self.scales

    def _mixture(
        self, traced: BackendArray, predicted: BackendArray
    ) -> tuple[BackendArray, BackendArray]:
        """The weight of each node's own paths, and the square of the prediction's miss."""
        xp = self.xp
        differences = traced - predicted
        noise = self._variance(differences)
        squares = self._mean(differences) ** 2 - noise
        usual_noise = self._times(self.judges, noise)
        # Doubt goes by the noise alone, or a kink at a single node would cast it on itself.
        # The square of a normal value has twice the square of its variance for its own.
        doubt = xp.sqrt(2 * self._times(self.judges_squared, noise**2))
        misses = xp.maximum(self._times(self.judges, squares) - _DOUBT * doubt, 0)
        # The least of (1 - w)² (miss² + its noise) + w² (own noise) + 2 w (1 - w) covariance.
        unshared = (noise + self._variance(predicted) - self._variance(traced)) / 2
        own = (self._times(self.judges, unshared) + misses) / (usual_noise + misses + _TINY)
        return xp.clip(own, 0, 1), misses

    def apply(self, arriving: BackendArray, after_response: BackendArray | None) -> None:
        """Fit both in place. They are [node, slot, replicate, receiver], as in `Columns`."""
        traced = self.xp.ascontiguousarray(arriving) / self.scales
        predicted = self._times(self.predictors, traced)
        own, misses = self._mixture(traced, predicted)
        mixed = predicted + own * (traced - predicted)

        noise = self._times(self.judges, self._variance(mixed))
        widening = self.xp.sqrt(1 + (1 - own) ** 2 * misses / (noise + _TINY))
        mean = self._mean(mixed)
        arriving[...] = self._keeping_total(mean + widening * (mixed - mean), traced)
        if after_response is not None:
            traced = self.xp.ascontiguousarray(after_response) / self.scales
            predicted = self._times(self.predictors, traced)
            mixed = predicted + own * (traced - predicted)
            after_response[...] = self._keeping_total(mixed, traced)


def _in_rows(xp: ModuleType, order: NDArray, near: NDArray, weights: NDArray) -> list[_Rows]:
    """The matrix with [node, neighbour] weights in the columns `near`."""
    matrix = []
    for rows in np.split(order, range(_NODES_AT_ONCE, len(order), _NODES_AT_ONCE)):
        columns, places = np.unique(near[rows], return_inverse=True)
        dense = np.zeros((len(rows), len(columns)), np.float32)
        np.put_along_axis(dense, places.reshape(len(rows), -1), weights[rows], axis=1)
        matrix.append(_Rows(xp.asarray(rows), xp.asarray(columns), xp.asarray(dense)))
    return matrix


def _nearness(distances: NDArray) -> NDArray:
    """From 1 at no distance to nearly 0 at each row's furthest."""
    return 1 - (distances / (1.05 * distances[:, -1:])) ** 2


def _predicting_weights(nodes: NDArray, near: NDArray, distances: NDArray) -> NDArray:
    """[node, neighbour]: a ridge regression on a quadratic, in its dual form.

    That form needs no choice of axes, though the nodes lie on a curved sheet among many.
    """
    offsets = (nodes[near] - nodes[:, None]) / distances[:, -1:, None]
    products = offsets @ offsets.transpose(0, 2, 1)
    constant, slopes, curvatures = _TERM_VARIANCES
    covariances = constant + products * (slopes + curvatures * products)
    diagonal = np.arange(near.shape[1])
    covariances[:, diagonal, diagonal] += 1 / _nearness(distances)
    weights = np.linalg.solve(covariances, np.ones((*near.shape, 1)))[..., 0]
    return weights / weights.sum(axis=1, keepdims=True)


def node_fit(xp: ModuleType, nodes: NDArray, sunshine: NDArray) -> NodeFit:
    """For [node, coordinate] sun nodes, each of which stands for that much of the period's sun."""
    distances, near = KDTree(nodes).query(nodes, 1 + _PREDICTORS)  # the first is the node itself
    predictors = _predicting_weights(nodes, near[:, 1:], distances[:, 1:])
    judges = _nearness(distances[:, :_JUDGES])
    judges /= judges.sum(axis=1, keepdims=True)
    order = clustered(nodes[:, :3], np.arange(len(nodes)))
    scales = nodes[:, 2] + _LOW_SUN
    return NodeFit(
        xp=xp,
        scales=xp.asarray(scales[:, None, None, None], xp.float32),
        shares=xp.asarray(sunshine * scales / (sunshine @ scales), xp.float32),
        predictors=_in_rows(xp, order, near[:, 1:], predictors),
        judges=_in_rows(xp, order, near[:, :_JUDGES], judges),
        judges_squared=_in_rows(xp, order, near[:, :_JUDGES], judges**2),
    )
