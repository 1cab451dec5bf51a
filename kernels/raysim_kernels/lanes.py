"""A ray against eight boxes or eight triangles, one lane at a time.

This is the form that a GPU thread runs. `wide.py` gives the CPU the same tests as vector code.
"""

from typing import NamedTuple

from numba.extending import overload
from numpy.typing import NDArray

from .device import FAR, ONE, ZERO, Vector, device, f32, i32, u32
from .records import WIDTH

# Rounding must never cull a box that the ray touches (Ize 2013).
BOX_SLACK = f32(1 + 2.0**-21)


class BoxRay(NamedTuple):
    origin: Vector
    inverse: Vector
    near: tuple[int, int, int]  # offsets in a node of the planes that the ray enters by
    far: tuple[int, int, int]


class ShearedRay(NamedTuple):
    """A ray in the space where it runs along +z (Woop, Benthin and Wald 2013)."""

    axes: tuple[int, int, int]  # offsets in a corner of the permuted coordinates
    origin: Vector
    shear: Vector


@device
def _inverse(component: float) -> float:
    return ONE / (component if abs(component) > f32(1e-20) else f32(1e-20))


@device
def box_ray(origin: Vector, direction: Vector) -> BoxRay:
    inverse = (_inverse(direction[0]), _inverse(direction[1]), _inverse(direction[2]))
    x = u32(24) if inverse[0] < ZERO else u32(0)
    y = u32(32) if inverse[1] < ZERO else u32(8)
    z = u32(40) if inverse[2] < ZERO else u32(16)
    return BoxRay(
        origin, inverse, (x, y, z), (u32(u32(24) - x), u32(u32(40) - y), u32(u32(56) - z))
    )


@device
def _rolled(a: Vector, x_longest: bool, y_longest: bool) -> Vector:
    return (
        a[1] if x_longest else (a[2] if y_longest else a[0]),
        a[2] if x_longest else (a[0] if y_longest else a[1]),
        a[0] if x_longest else (a[1] if y_longest else a[2]),
    )


@device
def sheared_ray(origin: Vector, direction: Vector) -> ShearedRay:
    x, y, z = abs(direction[0]), abs(direction[1]), abs(direction[2])
    x_longest, y_longest = x > max(y, z), y > z
    rolled = _rolled(direction, x_longest, y_longest)
    axes = _rolled((u32(0), u32(8), u32(16)), x_longest, y_longest)
    inverse = ONE / rolled[2]
    shear = (rolled[0] * inverse, rolled[1] * inverse, inverse)
    return ShearedRay(axes, _rolled(origin, x_longest, y_longest), shear)  # type: ignore[arg-type]


@device
def _slab(boxes: NDArray, index: int, offset: int, origin: float, inverse: float) -> float:
    return (boxes[u32(index + offset)] - origin) * inverse


def hit_boxes(boxes: NDArray, node: int, ray: BoxRay, reach: float) -> tuple[int, int]:
    """A bit for each child box that the ray meets within `reach`, and the nearest one's lane."""
    mask, nearest_lane, nearest = u32(0), u32(0), FAR
    origin, inverse, near, far = ray
    for lane in range(WIDTH):
        index = u32(u32(node) * u32(48) + u32(lane))
        enter = max(
            max(_slab(boxes, index, near[0], origin[0], inverse[0]), ZERO),
            max(
                _slab(boxes, index, near[1], origin[1], inverse[1]),
                _slab(boxes, index, near[2], origin[2], inverse[2]),
            ),
        )
        leave = min(
            min(_slab(boxes, index, far[0], origin[0], inverse[0]), reach),
            min(
                _slab(boxes, index, far[1], origin[1], inverse[1]),
                _slab(boxes, index, far[2], origin[2], inverse[2]),
            ),
        )
        if enter <= leave * BOX_SLACK:
            if mask == 0 or enter < nearest:
                nearest_lane, nearest = u32(lane), enter
            mask = u32(mask | u32(u32(1) << u32(lane)))
    return mask, nearest_lane


@device
def _sheared_corner(packets: NDArray, index: int, ray: ShearedRay) -> Vector:
    z = packets[u32(index + ray.axes[2])] - ray.origin[2]
    x = packets[u32(index + ray.axes[0])] - ray.origin[0] - ray.shear[0] * z
    y = packets[u32(index + ray.axes[1])] - ray.origin[1] - ray.shear[1] * z
    return x, y, z


def hit_triangles(packets: NDArray, leaf: int, ray: ShearedRay, reach: float) -> tuple[int, float]:
    """The lane and distance of the nearest triangle within `reach`; lane -1 if there is none."""
    nearest_lane = i32(-1)
    for lane in range(WIDTH):
        index = u32(u32(leaf) * u32(72) + u32(lane))
        a = _sheared_corner(packets, index, ray)
        b = _sheared_corner(packets, u32(index + u32(24)), ray)
        c = _sheared_corner(packets, u32(index + u32(48)), ray)
        # Products are compared, not subtracted: a fused multiply-add would round the two sides of
        # a shared edge differently and let a ray through.
        u1, u2, v1, v2 = c[0] * b[1], c[1] * b[0], a[0] * c[1], a[1] * c[0]
        w1, w2 = b[0] * a[1], b[1] * a[0]
        if (u1 >= u2 and v1 >= v2 and w1 >= w2) or (u1 <= u2 and v1 <= v2 and w1 <= w2):
            u = u1 - u2 if u1 != u2 else ZERO
            v = v1 - v2 if v1 != v2 else ZERO
            w = w1 - w2 if w1 != w2 else ZERO
            area = u + v + w
            if area != ZERO:
                distance = (u * a[2] + v * b[2] + w * c[2]) * ray.shear[2] / area
                if ZERO < distance < reach:
                    nearest_lane, reach = i32(lane), distance
    return nearest_lane, reach


def lowest_lane(mask: int) -> int:
    """The position of the lowest set bit of a byte."""
    bit = u32(mask & u32(u32(256) - mask))
    high = u32(4) if bit & u32(0xF0) else u32(0)
    middle = u32(2) if bit & u32(0xCC) else u32(0)
    return u32(high + middle + (u32(1) if bit & u32(0xAA) else u32(0)))


for _function in (hit_boxes, hit_triangles, lowest_lane):
    overload(_function, target="generic", strict=False)((lambda body: lambda *_: body)(_function))
