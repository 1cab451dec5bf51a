"""A ray against eight boxes or eight triangles, one lane at a time.

This is the form that a GPU thread runs. `wide.py` gives the CPU the same tests as vector code.
"""

from typing import NamedTuple, TypeVar

from numpy.typing import NDArray

from .device import FAR, ONE, ZERO, Vector, device, f32, i32, replaceable, u32, u64
from .records import AXIS_STRIDE, CORNER_STRIDE, LEAF_STRIDE, NODE_STRIDE, WIDTH

Number = TypeVar("Number", int, float)
Offsets = tuple[int, int, int]  # in floats from the start of a node or a corner; one for each axis

# Rounding must never cull a box that the ray touches (Ize 2013).
BOX_SLACK = f32(1 + 2.0**-21)
# In place of a direction's 0, whose infinite inverse would make NaN of a distance of 0.
_NEARLY_ZERO = f32(1e-20)

# Where each coordinate starts within a corner. A node begins with its boxes' low corners.
_X = 0 * AXIS_STRIDE
_Y = 1 * AXIS_STRIDE
_Z = 2 * AXIS_STRIDE
_HIGH_X = CORNER_STRIDE + _X
_HIGH_Y = CORNER_STRIDE + _Y
_HIGH_Z = CORNER_STRIDE + _Z


class BoxRay(NamedTuple):
    """A ray as the test of boxes needs it."""

    origin: Vector
    inverse: Vector  # one over each component of the direction
    near: Offsets  # of the planes by which the ray enters a box
    far: Offsets  # of those by which it leaves


class ShearedRay(NamedTuple):
    """A ray in the space where it runs along +z (Woop, Benthin and Wald 2013)."""

    axes: Offsets  # of the coordinates, rolled so that the direction's longest is last
    origin: Vector  # rolled likewise
    shear: Vector  # x / z, y / z and 1 / z of the rolled direction


@device
def _inverse(component: float) -> float:
    return ONE / (component if abs(component) > _NEARLY_ZERO else _NEARLY_ZERO)


@device
def box_ray(origin: Vector, direction: Vector) -> BoxRay:
    """The ray, prepared for `hit_boxes`."""
    inverse = (_inverse(direction[0]), _inverse(direction[1]), _inverse(direction[2]))
    near_x = u32(_HIGH_X) if inverse[0] < ZERO else u32(_X)
    near_y = u32(_HIGH_Y) if inverse[1] < ZERO else u32(_Y)
    near_z = u32(_HIGH_Z) if inverse[2] < ZERO else u32(_Z)
    # The other one of each pair.
    far_x = u32(u32(_X + _HIGH_X) - near_x)
    far_y = u32(u32(_Y + _HIGH_Y) - near_y)
    far_z = u32(u32(_Z + _HIGH_Z) - near_z)
    return BoxRay(
        origin=origin, inverse=inverse, near=(near_x, near_y, near_z), far=(far_x, far_y, far_z)
    )


@device
def _by_longest(
    if_x: Number, if_y: Number, if_z: Number, x_longest: bool, y_over_z: bool
) -> Number:
    if x_longest:
        return if_x
    if y_over_z:
        return if_y
    return if_z


@device
def _rolled(
    values: tuple[Number, Number, Number], x_longest: bool, y_over_z: bool
) -> tuple[Number, Number, Number]:
    """The three in their cyclic order, with that of the longest axis last."""
    # A choice for each value runs a little faster than one choice among three tuples.
    x, y, z = values
    return (
        _by_longest(y, z, x, x_longest, y_over_z),
        _by_longest(z, x, y, x_longest, y_over_z),
        _by_longest(x, y, z, x_longest, y_over_z),
    )


@device
def sheared_ray(origin: Vector, direction: Vector) -> ShearedRay:
    """The ray, prepared for `hit_triangles`."""
    x_longest = abs(direction[0]) > max(abs(direction[1]), abs(direction[2]))
    y_over_z = abs(direction[1]) > abs(direction[2])
    x, y, z = _rolled(direction, x_longest, y_over_z)
    axes = _rolled((u32(_X), u32(_Y), u32(_Z)), x_longest, y_over_z)
    inverse = ONE / z
    shear = (x * inverse, y * inverse, inverse)
    return ShearedRay(axes, _rolled(origin, x_longest, y_over_z), shear)


@device
def _in_lane(array: NDArray, start: int, offset: int, lane: int) -> float:
    """The lane is added last and in 64 bits, so that all lanes share one address."""
    return array[u64(u32(start + offset)) + u64(lane)]


@device
def _plane_distances(boxes: NDArray, node: int, lane: int, planes: Offsets, ray: BoxRay) -> Vector:
    """How far the ray runs to three planes of one of a node's boxes."""
    start = u32(u32(node) * u32(NODE_STRIDE))
    x = (_in_lane(boxes, start, planes[0], lane) - ray.origin[0]) * ray.inverse[0]
    y = (_in_lane(boxes, start, planes[1], lane) - ray.origin[1]) * ray.inverse[1]
    z = (_in_lane(boxes, start, planes[2], lane) - ray.origin[2]) * ray.inverse[2]
    return x, y, z


@replaceable
def hit_boxes(boxes: NDArray, node: int, ray: BoxRay, reach: float) -> tuple[int, int]:
    """A bit for each child box that the ray meets within `reach`, and the nearest one's lane."""
    mask = u32(0)
    nearest_lane = u32(0)
    nearest = FAR
    for lane in range(WIDTH):
        x, y, z = _plane_distances(boxes, node, lane, ray.near, ray)
        enter = max(max(x, ZERO), max(y, z))
        x, y, z = _plane_distances(boxes, node, lane, ray.far, ray)
        leave = min(min(x, reach), min(y, z))
        if enter <= leave * BOX_SLACK:
            if mask == 0 or enter < nearest:
                nearest_lane = u32(lane)
                nearest = enter
            mask = u32(mask | u32(u32(1) << u32(lane)))
    return mask, nearest_lane


@device
def _sheared_corner(packets: NDArray, leaf: int, lane: int, corner: int, ray: ShearedRay) -> Vector:
    """A corner of one of a leaf's triangles, in the ray's space. Its z is not scaled yet."""
    start = u32(u32(leaf) * u32(LEAF_STRIDE))
    place = corner * CORNER_STRIDE + lane
    z = _in_lane(packets, start, ray.axes[2], place) - ray.origin[2]
    x = _in_lane(packets, start, ray.axes[0], place) - ray.origin[0] - ray.shear[0] * z
    y = _in_lane(packets, start, ray.axes[1], place) - ray.origin[1] - ray.shear[1] * z
    return x, y, z


@device
def _edge_products(start: Vector, end: Vector) -> tuple[float, float]:
    """Two products, whose difference says on which side of an edge the ray runs."""
    return end[0] * start[1], end[1] * start[0]


@replaceable
def hit_triangles(packets: NDArray, leaf: int, ray: ShearedRay, reach: float) -> tuple[int, float]:
    """The lane and distance of the nearest triangle within `reach`; lane -1 if there is none."""
    nearest_lane = i32(-1)
    for lane in range(WIDTH):
        a = _sheared_corner(packets, leaf, lane, 0, ray)
        b = _sheared_corner(packets, leaf, lane, 1, ray)
        c = _sheared_corner(packets, leaf, lane, 2, ray)
        # Products are compared, not subtracted: a fused multiply-add would round the two sides of
        # a shared edge differently and let a ray through.
        u1, u2 = _edge_products(b, c)
        v1, v2 = _edge_products(c, a)
        w1, w2 = _edge_products(a, b)
        if (u1 >= u2 and v1 >= v2 and w1 >= w2) or (u1 <= u2 and v1 <= v2 and w1 <= w2):
            # The weights of a, b and c in the point that is hit, each times the area.
            u = u1 - u2 if u1 != u2 else ZERO
            v = v1 - v2 if v1 != v2 else ZERO
            w = w1 - w2 if w1 != w2 else ZERO
            area = u + v + w
            if area != ZERO:
                distance = (u * a[2] + v * b[2] + w * c[2]) * ray.shear[2] / area
                if ZERO < distance < reach:
                    nearest_lane = i32(lane)
                    reach = distance
    return nearest_lane, reach


@replaceable
def lowest_lane(mask: int) -> int:
    """The position of the lowest set bit of a byte."""
    bit = u32(mask & u32(u32(256) - mask))  # that bit alone, by two's complement
    fours = u32(4) if bit & u32(0b11110000) else u32(0)
    twos = u32(2) if bit & u32(0b11001100) else u32(0)
    ones = u32(1) if bit & u32(0b10101010) else u32(0)
    return u32(fours + twos + ones)
