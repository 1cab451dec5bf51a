"""Building an 8-wide BVH over boxes, by the binned surface area heuristic."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import NDArray

from .cache import cached_here
from .records import MAX_TREE_DEPTH, WIDTH

BINS = 16
# Below this depth every split is at the middle, which bounds the depth for 2**30 boxes.
HEURISTIC_DEPTH = MAX_TREE_DEPTH - 11


class Tree(NamedTuple):
    boxes: NDArray  # float32 [node, 6, 8]
    children: NDArray  # int32 [node, 8]: a node, or ~leaf
    leaves: NDArray  # int32 [leaf, leaf size]: the items in each, padded with -1


@register_jitable
def _clear(box: NDArray, row: int) -> None:
    for axis in range(3):
        box[row, axis], box[row, axis + 3] = np.inf, -np.inf


@register_jitable
def _grow(box: NDArray, row: int, other: NDArray, other_row: int) -> None:
    for axis in range(3):
        box[row, axis] = min(box[row, axis], other[other_row, axis])
        box[row, axis + 3] = max(box[row, axis + 3], other[other_row, axis + 3])


@register_jitable
def _area(box: NDArray, row: int) -> float:
    x, y, z = box[row, 3] - box[row, 0], box[row, 4] - box[row, 1], box[row, 5] - box[row, 2]
    return x * y + y * z + z * x


@register_jitable
def _bin(items: NDArray, item: int, axis: int, low: float, scale: float) -> int:
    return min(int((items[item, axis] + items[item, axis + 3] - low) * scale), BINS - 1)


@register_jitable
def _split(
    items: NDArray,
    order: NDArray,
    start: int,
    end: int,
    leaf_size: int,
    bins: NDArray,
    tally: NDArray,
) -> int:
    """Partition the items at the cheapest plane, and return where the second part starts."""
    best_cost, best_axis, best_bin, best_low, best_scale = np.inf, -1, 0, 0.0, 0.0
    for axis in range(3):
        low, high = np.inf, -np.inf
        for item in range(start, end):
            centre = items[item, axis] + items[item, axis + 3]
            low, high = min(low, centre), max(high, centre)
        if high <= low:
            continue
        scale = BINS / (high - low)
        for row in range(BINS):
            _clear(bins, row)
            tally[row, 0] = 0
        for item in range(start, end):
            row = _bin(items, item, axis, low, scale)
            _grow(bins, row, items, item)
            tally[row, 0] += 1
        count = 0.0
        _clear(bins, BINS)
        for row in range(BINS - 1, 0, -1):
            _grow(bins, BINS, bins, row)
            count += tally[row, 0]
            tally[row, 1] = _area(bins, BINS) * np.ceil(count / leaf_size)
        count = 0.0
        _clear(bins, BINS)
        for row in range(BINS - 1):
            _grow(bins, BINS, bins, row)
            count += tally[row, 0]
            cost = _area(bins, BINS) * np.ceil(count / leaf_size) + tally[row + 1, 1]
            if cost < best_cost:
                best_cost, best_axis, best_bin, best_low, best_scale = cost, axis, row, low, scale
    if best_axis < 0:
        return (start + end) // 2
    middle = start
    for item in range(start, end):
        if _bin(items, item, best_axis, best_low, best_scale) <= best_bin:
            order[item], order[middle] = order[middle], order[item]
            for k in range(6):
                items[item, k], items[middle, k] = items[middle, k], items[item, k]
            middle += 1
    return middle


def _build(
    items: NDArray,
    order: NDArray,
    leaf_size: int,
    boxes: NDArray,
    children: NDArray,
    spans: NDArray,
    leaves: NDArray,
    bins: NDArray,
    tally: NDArray,
    parts: NDArray,
    bounds: NDArray,
) -> tuple[int, int]:
    """Fill the arrays breadth first. `spans` holds each node's start, end and depth."""
    nodes, leaf_count, node = 1, 0, 0
    spans[0, 0], spans[0, 1], spans[0, 2] = 0, len(order), 0
    while node < nodes:
        depth = spans[node, 2]
        parts[0, 0], parts[0, 1], count, widest = spans[node, 0], spans[node, 1], 1, 0
        while True:
            for part in (widest, count - 1):
                _clear(bounds, part)
                for item in range(parts[part, 0], parts[part, 1]):
                    _grow(bounds, part, items, item)
            widest, most = -1, -1.0
            for part in range(count):
                size = parts[part, 1] - parts[part, 0]
                measure = _area(bounds, part) if depth < HEURISTIC_DEPTH else size
                if size > leaf_size and measure > most:
                    widest, most = part, measure
            if widest < 0 or count == WIDTH:
                break
            start, end = parts[widest, 0], parts[widest, 1]
            middle = (start + end) // 2
            if depth < HEURISTIC_DEPTH:
                middle = _split(items, order, start, end, leaf_size, bins, tally)
            parts[widest, 1], parts[count, 0], parts[count, 1] = middle, middle, end
            count += 1
        for part in range(WIDTH):
            children[node, part] = 0
            if part >= count:
                _clear(bounds, part)
            elif parts[part, 1] - parts[part, 0] > leaf_size:
                spans[nodes, 0], spans[nodes, 1] = parts[part, 0], parts[part, 1]
                spans[nodes, 2], children[node, part] = depth + 1, nodes
                nodes += 1
            else:
                leaves[leaf_count, 0], leaves[leaf_count, 1] = parts[part, 0], parts[part, 1]
                children[node, part] = ~leaf_count
                leaf_count += 1
            for k in range(6):
                boxes[node, k, part] = bounds[part, k]
        node += 1
    return nodes, leaf_count


with cached_here():
    _compiled_build = njit(cache=True, nogil=True, _nrt=False, error_model="numpy")(_build)


def build_tree(low: NDArray, high: NDArray, leaf_size: int) -> Tree:
    """A tree over boxes given by their corners. Its root is node 0, even with no box at all."""
    count = len(low)
    if count == 0:
        empty = np.repeat(np.array([np.inf] * 3 + [-np.inf] * 3, np.float32), WIDTH).reshape(
            1, 6, WIDTH
        )
        return Tree(empty, np.zeros((1, WIDTH), np.int32), np.zeros((0, leaf_size), np.int32))
    # A ray that runs exactly in a box's face must still enter it.
    padding = 1e-6 * np.maximum(np.abs(low), np.abs(high)) + 1e-9
    items = np.hstack([low - padding, high + padding]).astype(np.float32)
    order = np.arange(count, dtype=np.int32)
    most_nodes = count // (leaf_size + 1) + count // (WIDTH - 1) + 1
    boxes = np.empty((most_nodes, 6, WIDTH), np.float32)
    children = np.empty((most_nodes, WIDTH), np.int32)
    spans, leaves = np.empty((most_nodes, 3), np.int32), np.empty((count, 2), np.int32)
    scratch = (
        np.empty((BINS + 1, 6), np.float32),
        np.empty((BINS, 2)),
        np.empty((WIDTH, 2), np.int32),
        np.empty((WIDTH, 6), np.float32),
    )
    nodes, leaf_count = _compiled_build(
        items, order, leaf_size, boxes, children, spans, leaves, *scratch
    )
    positions = leaves[:leaf_count, :1] + np.arange(leaf_size, dtype=np.int32)
    members = np.where(
        positions < leaves[:leaf_count, 1:], order[positions.astype(np.int64) % count], -1
    )
    return Tree(boxes[:nodes], children[:nodes], members.astype(np.int32))
