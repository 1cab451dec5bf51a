"""Building an 8-wide BVH over boxes, by the binned surface area heuristic.

The things in a tree, triangles or instances, are its items. A node starts with all its items as one
part, and cuts the largest part in two until it has eight. Each part then becomes a leaf or a node.
A box is a row of six floats: its low corner's xyz, then its high corner's.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import NDArray

from .cache import cached_here
from .records import MAX_TREE_DEPTH, WIDTH

BINS = 16  # along each axis; more would find slightly better cuts, more slowly
# From this depth on every cut is at the middle. Each level then divides the items by 8, so 11 more
# levels bound the depth for 2**30 of them.
HEURISTIC_DEPTH = MAX_TREE_DEPTH - 11

_HIGH = 3  # the column of a box's high x
_BOX_COLUMNS = 6
_SWEPT = BINS  # the spare row of _Bins.boxes, which holds the bins swept so far
_NO_AXIS = -1
_NO_PART = -1


class Tree(NamedTuple):
    """One level of the BVH. A spare lane has an empty box, which no ray meets."""

    boxes: NDArray  # float32 [node, box column, lane]
    children: NDArray  # int32 [node, lane]: a node, or ~leaf
    leaves: NDArray  # int32 [leaf, leaf size]: the items in each, padded with -1


# The compiled code allocates nothing, so all its arrays come in these records.


class _Items(NamedTuple):
    """The items, reordered as they are cut so that every part is one run of them."""

    boxes: NDArray  # float32 [item, box column]
    numbers: NDArray  # int32 [item]: its place in the caller's order


class _Nodes(NamedTuple):
    boxes: NDArray  # as in Tree
    children: NDArray  # as in Tree
    starts: NDArray  # int32 [node]: of its run of items
    ends: NDArray  # int32 [node]
    depths: NDArray  # int32 [node]


class _Leaves(NamedTuple):
    starts: NDArray  # int32 [leaf]: of its run of items
    ends: NDArray  # int32 [leaf]


class _Parts(NamedTuple):
    """The parts of the node in hand."""

    starts: NDArray  # int32 [lane]: of its run of items
    ends: NDArray  # int32 [lane]
    boxes: NDArray  # float32 [lane, box column]


class _Bins(NamedTuple):
    """The items of the part in hand, sorted into even bins along one axis."""

    boxes: NDArray  # float32 [bin + 1, box column]
    counts: NDArray  # float64 [bin]
    upper_costs: NDArray  # float64 [bin]: of this bin and all above it, as one part


class _Binning(NamedTuple):
    """Where the bins lie. Positions are twice an item's centre, which saves a division."""

    axis: int
    low: float  # the position at which the first bin starts
    scale: float  # bins in a unit of position


@register_jitable
def _clear(boxes: NDArray, row: int) -> None:
    for axis in range(3):
        boxes[row, axis] = np.inf
        boxes[row, _HIGH + axis] = -np.inf


@register_jitable
def _grow(boxes: NDArray, row: int, others: NDArray, other: int) -> None:
    """Make a box hold another."""
    for axis in range(3):
        boxes[row, axis] = min(boxes[row, axis], others[other, axis])
        boxes[row, _HIGH + axis] = max(boxes[row, _HIGH + axis], others[other, _HIGH + axis])


@register_jitable
def _half_area(boxes: NDArray, row: int) -> float:
    x = boxes[row, _HIGH] - boxes[row, 0]
    y = boxes[row, _HIGH + 1] - boxes[row, 1]
    z = boxes[row, _HIGH + 2] - boxes[row, 2]
    return x * y + y * z + z * x


@register_jitable
def _position(boxes: NDArray, item: int, axis: int) -> float:
    return boxes[item, axis] + boxes[item, _HIGH + axis]


@register_jitable
def _bin_of(boxes: NDArray, item: int, binning: _Binning) -> int:
    offset = _position(boxes, item, binning.axis) - binning.low
    return min(int(offset * binning.scale), BINS - 1)


@register_jitable
def _fill_bins(bins: _Bins, boxes: NDArray, start: int, end: int, binning: _Binning) -> None:
    for row in range(BINS):
        _clear(bins.boxes, row)
        bins.counts[row] = 0
    for item in range(start, end):
        row = _bin_of(boxes, item, binning)
        _grow(bins.boxes, row, boxes, item)
        bins.counts[row] += 1


@register_jitable
def _cheapest_cut(bins: _Bins, leaf_size: int) -> tuple[float, int]:
    """The least cost of a cut between two bins, and the last bin below that cut.

    A side costs its area, to which the chance of meeting it is proportional, times its leaves.
    """
    count = 0.0
    _clear(bins.boxes, _SWEPT)
    for row in range(BINS - 1, 0, -1):
        _grow(bins.boxes, _SWEPT, bins.boxes, row)
        count += bins.counts[row]
        bins.upper_costs[row] = _half_area(bins.boxes, _SWEPT) * np.ceil(count / leaf_size)

    best_cost = np.inf
    best_bin = 0
    count = 0.0
    _clear(bins.boxes, _SWEPT)
    for row in range(BINS - 1):
        _grow(bins.boxes, _SWEPT, bins.boxes, row)
        count += bins.counts[row]
        lower_cost = _half_area(bins.boxes, _SWEPT) * np.ceil(count / leaf_size)
        cost = lower_cost + bins.upper_costs[row + 1]
        if cost < best_cost:
            best_cost = cost
            best_bin = row
    return best_cost, best_bin


@register_jitable
def _partition(items: _Items, start: int, end: int, binning: _Binning, last_bin: int) -> int:
    """Move the items of the bins up to `last_bin` to the front. Returns where the rest start."""
    boxes, numbers = items
    middle = start
    for item in range(start, end):
        if _bin_of(boxes, item, binning) <= last_bin:
            numbers[item], numbers[middle] = numbers[middle], numbers[item]
            for k in range(_BOX_COLUMNS):
                boxes[item, k], boxes[middle, k] = boxes[middle, k], boxes[item, k]
            middle += 1
    return middle


@register_jitable
def _cut(items: _Items, start: int, end: int, leaf_size: int, bins: _Bins) -> int:
    """Partition a run of items at the cheapest plane. Returns where the second part starts."""
    best_cost = np.inf
    best_binning = _Binning(_NO_AXIS, 0.0, 0.0)
    best_bin = 0
    for axis in range(3):
        low = np.inf
        high = -np.inf
        for item in range(start, end):
            position = _position(items.boxes, item, axis)
            low = min(low, position)
            high = max(high, position)
        if high <= low:
            continue
        binning = _Binning(axis, low, BINS / (high - low))
        _fill_bins(bins, items.boxes, start, end, binning)
        cost, last_bin = _cheapest_cut(bins, leaf_size)
        if cost < best_cost:
            best_cost = cost
            best_binning = binning
            best_bin = last_bin
    if best_binning.axis == _NO_AXIS:  # all the centres coincide
        return (start + end) // 2
    return _partition(items, start, end, best_binning, best_bin)


@register_jitable
def _set_part(parts: _Parts, part: int, boxes: NDArray, start: int, end: int) -> None:
    parts.starts[part] = start
    parts.ends[part] = end
    _clear(parts.boxes, part)
    for item in range(start, end):
        _grow(parts.boxes, part, boxes, item)


@register_jitable
def _largest_part(parts: _Parts, count: int, leaf_size: int, by_area: bool) -> int:
    """The largest part, by area or by items, that is too many for a leaf; or _NO_PART."""
    largest = _NO_PART
    most = -1.0
    for part in range(count):
        size = parts.ends[part] - parts.starts[part]
        measure = _half_area(parts.boxes, part) if by_area else size
        if size > leaf_size and measure > most:
            largest = part
            most = measure
    return largest


def _build(
    items: _Items, leaf_size: int, nodes: _Nodes, leaves: _Leaves, parts: _Parts, bins: _Bins
) -> tuple[int, int]:
    """Fill the nodes and leaves, breadth first. Returns how many there are of each."""
    nodes.starts[0] = 0
    nodes.ends[0] = len(items.numbers)
    nodes.depths[0] = 0
    node_count = 1
    leaf_count = 0
    node = 0
    while node < node_count:
        # Cut the node's items into parts.
        by_area = nodes.depths[node] < HEURISTIC_DEPTH
        _set_part(parts, 0, items.boxes, nodes.starts[node], nodes.ends[node])
        count = 1
        while count < WIDTH:
            largest = _largest_part(parts, count, leaf_size, by_area)
            if largest == _NO_PART:
                break
            start = parts.starts[largest]
            end = parts.ends[largest]
            middle = _cut(items, start, end, leaf_size, bins) if by_area else (start + end) // 2
            _set_part(parts, largest, items.boxes, start, np.int32(middle))
            _set_part(parts, count, items.boxes, np.int32(middle), end)
            count += 1

        # Give each part a lane, as a node to come or as a leaf.
        for lane in range(WIDTH):
            if lane >= count:
                nodes.children[node, lane] = 0
                _clear(parts.boxes, lane)
            elif parts.ends[lane] - parts.starts[lane] > leaf_size:
                nodes.children[node, lane] = node_count
                nodes.starts[node_count] = parts.starts[lane]
                nodes.ends[node_count] = parts.ends[lane]
                nodes.depths[node_count] = nodes.depths[node] + 1
                node_count += 1
            else:
                nodes.children[node, lane] = ~leaf_count
                leaves.starts[leaf_count] = parts.starts[lane]
                leaves.ends[leaf_count] = parts.ends[lane]
                leaf_count += 1
            for column in range(_BOX_COLUMNS):
                nodes.boxes[node, column, lane] = parts.boxes[lane, column]
        node += 1
    return node_count, leaf_count


with cached_here():
    _compiled_build = njit(cache=True, nogil=True, _nrt=False, error_model="numpy")(_build)


def _empty_tree(leaf_size: int) -> Tree:
    boxes = np.full((1, _BOX_COLUMNS, WIDTH), np.inf, np.float32)
    boxes[:, _HIGH:] = -np.inf
    return Tree(boxes, np.zeros((1, WIDTH), np.int32), np.zeros((0, leaf_size), np.int32))


def _room_for_nodes(item_count: int, leaf_size: int) -> _Nodes:
    # A node with only leaves under it holds more than a leaf's items. Any other has WIDTH children.
    most = item_count // (leaf_size + 1) + item_count // (WIDTH - 1) + 1
    return _Nodes(
        boxes=np.empty((most, _BOX_COLUMNS, WIDTH), np.float32),
        children=np.empty((most, WIDTH), np.int32),
        starts=np.empty(most, np.int32),
        ends=np.empty(most, np.int32),
        depths=np.empty(most, np.int32),
    )


def _leaf_members(items: _Items, leaves: _Leaves, leaf_count: int, leaf_size: int) -> NDArray:
    places = leaves.starts[:leaf_count, None] + np.arange(leaf_size)  # [leaf, member]
    filled = places < leaves.ends[:leaf_count, None]
    return np.where(filled, items.numbers.take(places, mode="clip"), np.int32(-1))


def build_tree(low: NDArray, high: NDArray, leaf_size: int) -> Tree:
    """A tree over boxes with those corners, [item, xyz]. Its root is node 0, even with no item."""
    count = len(low)
    if count == 0:
        return _empty_tree(leaf_size)
    # A ray that runs exactly in a box's face must still enter it: pad by a few float32 roundings.
    padding = 1e-6 * np.maximum(np.abs(low), np.abs(high)) + 1e-9
    items = _Items(
        boxes=np.hstack([low - padding, high + padding]).astype(np.float32),
        numbers=np.arange(count, dtype=np.int32),
    )
    nodes = _room_for_nodes(count, leaf_size)
    leaves = _Leaves(starts=np.empty(count, np.int32), ends=np.empty(count, np.int32))
    parts = _Parts(
        starts=np.empty(WIDTH, np.int32),
        ends=np.empty(WIDTH, np.int32),
        boxes=np.empty((WIDTH, _BOX_COLUMNS), np.float32),
    )
    bins = _Bins(
        boxes=np.empty((BINS + 1, _BOX_COLUMNS), np.float32),
        counts=np.empty(BINS),
        upper_costs=np.empty(BINS),
    )
    node_count, leaf_count = _compiled_build(items, leaf_size, nodes, leaves, parts, bins)
    members = _leaf_members(items, leaves, leaf_count, leaf_size)
    return Tree(nodes.boxes[:node_count], nodes.children[:node_count], members)
