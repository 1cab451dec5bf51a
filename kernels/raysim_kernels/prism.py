"""The prism between a rectangle of modules and the sun, and what lies in it.

A point's *shadow coordinates* are u and v, where its shadow falls on the rectangle, in metres from
the corner, and w, how far it stands out from the rectangle's plane on the sun's side. All three are
linear in the point, so a box can be tested by its centre and its half sizes. No ray is cast, and so
nothing can slip between rays.
"""

from typing import NamedTuple

from numpy.typing import NDArray

from .device import FAR, HALF, ONE, ZERO, Vector, device, u32
from .frames import to_local, to_world
from .records import (
    AXIS_STRIDE,
    CORNER_STRIDE,
    FRAME_ORIGIN,
    LEAF_STRIDE,
    NODE_STRIDE,
    WIDTH,
    PackedGeometry,
)
from .simd import Flags, Floats, batch_size, flag_bits, load_batch, select
from .surfaces import safe_margin
from .vector import dot, load, minus

Range = tuple[Floats, Floats]  # the least and the most


class Linear(NamedTuple):
    """A linear function of a point."""

    gradient: Vector
    offset: float


class Prism(NamedTuple):
    """In the world's coordinates, or in those of one instance."""

    u: Linear
    v: Linear
    w: Linear
    width: float
    height: float
    margin: float  # what stands out by less than this is the module itself, or lies flush with it
    sun: Vector


class Triangle(NamedTuple):
    """In its instance's coordinates."""

    a: Vector
    b: Vector
    c: Vector


class Shadow(NamedTuple):
    """The u, the v and the w of a triangle's three corners."""

    us: Vector
    vs: Vector
    ws: Vector


class Plane(NamedTuple):
    """A quantity over a triangle, as a function of where its shadow falls."""

    per_u: float
    per_v: float
    offset: float


@device
def value_at(function: Linear, point: Vector) -> float:
    return dot(function.gradient, point) + function.offset


@device
def _from_frame(
    geometry: PackedGeometry, poses: NDArray, pose: int, frame: int, local: Vector, zero_at: Vector
) -> Linear:
    """The function with that gradient in a frame, which is 0 at a point of the frame."""
    gradient = to_world(geometry, poses, pose, frame, local)
    origin = load(geometry.frames, frame, FRAME_ORIGIN)
    return Linear(gradient, -dot(local, zero_at) - dot(gradient, origin))


@device
def prism_of(
    geometry: PackedGeometry,
    poses: NDArray,
    pose: int,
    frame: int,
    corner: Vector,
    size: tuple[float, float],
    sun: Vector,
) -> Prism:
    """In the world, for a rectangle along a frame's x and y. The sun must not lie in its plane."""
    x, y, z = to_local(geometry, poses, pose, frame, sun)
    side = ONE if z > ZERO else -ONE
    origin = load(geometry.frames, frame, FRAME_ORIGIN)
    return Prism(
        _from_frame(geometry, poses, pose, frame, (ONE, ZERO, -x / z), corner),
        _from_frame(geometry, poses, pose, frame, (ZERO, ONE, -y / z), corner),
        _from_frame(geometry, poses, pose, frame, (ZERO, ZERO, side), corner),
        size[0],
        size[1],
        safe_margin(origin, abs(corner[0]) + size[0]),
        sun,
    )


@device
def _into_frame(
    geometry: PackedGeometry, poses: NDArray, pose: int, frame: int, function: Linear
) -> Linear:
    gradient = to_local(geometry, poses, pose, frame, function.gradient)
    return Linear(gradient, value_at(function, load(geometry.frames, frame, FRAME_ORIGIN)))


@device
def prism_in_frame(
    geometry: PackedGeometry, poses: NDArray, pose: int, frame: int, prism: Prism
) -> Prism:
    """The same prism in an instance's coordinates."""
    return Prism(
        _into_frame(geometry, poses, pose, frame, prism.u),
        _into_frame(geometry, poses, pose, frame, prism.v),
        _into_frame(geometry, poses, pose, frame, prism.w),
        prism.width,
        prism.height,
        prism.margin,
        to_local(geometry, poses, pose, frame, prism.sun),
    )


@device
def shadow_of(prism: Prism, triangle: Triangle) -> Shadow:
    """Of one triangle, or of a batch."""
    a, b, c = triangle
    return Shadow(
        (value_at(prism.u, a), value_at(prism.u, b), value_at(prism.u, c)),
        (value_at(prism.v, a), value_at(prism.v, b), value_at(prism.v, c)),
        (value_at(prism.w, a), value_at(prism.w, b), value_at(prism.w, c)),
    )


@device
def plane_through(shadow: Shadow, values: Vector) -> Plane:
    """The quantity that has these values at a triangle's corners."""
    us, vs, _ = shadow
    u1 = us[1] - us[0]
    u2 = us[2] - us[0]
    v1 = vs[1] - vs[0]
    v2 = vs[2] - vs[0]
    rise1 = values[1] - values[0]
    rise2 = values[2] - values[0]
    inverse = ONE / (u1 * v2 - u2 * v1)
    per_u = (rise1 * v2 - rise2 * v1) * inverse
    per_v = (rise2 * u1 - rise1 * u2) * inverse
    return Plane(per_u, per_v, values[0] - per_u * us[0] - per_v * vs[0])


@device
def _corners(floats: NDArray, index: int) -> Vector:
    """One corner of each of a batch of boxes or triangles."""
    return (
        load_batch(floats, index),
        load_batch(floats, index + AXIS_STRIDE),
        load_batch(floats, index + 2 * AXIS_STRIDE),
    )


@device
def _range_over(function: Linear, centre: Vector, half: Vector) -> Range:
    x, y, z = function.gradient
    middle = value_at(function, centre)
    reach = abs(x) * half[0] + abs(y) * half[1] + abs(z) * half[2]
    return middle - reach, middle + reach


@device
def _overlaps(prism: Prism, u: Range, v: Range) -> Flags:
    return (u[1] > ZERO) & (u[0] < prism.width) & (v[1] > ZERO) & (v[0] < prism.height)


@device
def boxes_in_prism(boxes: NDArray, node: int, prism: Prism) -> int:
    """A bit for each child of the node whose box may reach into the prism."""
    mask = u32(0)
    for lane in range(0, WIDTH, batch_size()):
        low = _corners(boxes, node * NODE_STRIDE + lane)
        high = _corners(boxes, node * NODE_STRIDE + CORNER_STRIDE + lane)
        # An empty lane has infinite corners, whose NaN fails every comparison.
        centre = (HALF * (high[0] + low[0]), HALF * (high[1] + low[1]), HALF * (high[2] + low[2]))
        half = minus(high, centre)
        u = _range_over(prism.u, centre, half)
        v = _range_over(prism.v, centre, half)
        stands_out = _range_over(prism.w, centre, half)[1] > prism.margin
        mask = u32(mask | u32(flag_bits(_overlaps(prism, u, v) & stands_out) << u32(lane)))
    return mask


@device
def _edge_range(start: Floats, end: Floats, ws: Range, margin: float) -> Range:
    """Of a quantity at an edge's start, if that stands out, and where the edge cuts the plane."""
    stands_out = ws[0] > margin
    is_cut = stands_out ^ (ws[1] > margin)
    at_cut = start + (end - start) * ((margin - ws[0]) / (ws[1] - ws[0]))
    low = min(select(stands_out, start, FAR), select(is_cut, at_cut, FAR))
    return low, max(select(stands_out, start, -FAR), select(is_cut, at_cut, -FAR))


@device
def _range_standing_out(values: Vector, ws: Vector, margin: float) -> Range:
    """Of a quantity over the part of a triangle that is on the sun's side. It may be empty."""
    first = _edge_range(values[0], values[1], (ws[0], ws[1]), margin)
    second = _edge_range(values[1], values[2], (ws[1], ws[2]), margin)
    third = _edge_range(values[2], values[0], (ws[2], ws[0]), margin)
    return min(min(first[0], second[0]), third[0]), max(max(first[1], second[1]), third[1])


@device
def triangles_in_prism(packets: NDArray, leaf: int, prism: Prism) -> int:
    """A bit for each of the leaf's triangles that may reach into the prism.

    Only the part that stands out counts, or a roof would seem to shade all that is on it.
    """
    mask = u32(0)
    for lane in range(0, WIDTH, batch_size()):
        start = leaf * LEAF_STRIDE + lane
        triangles = Triangle(
            _corners(packets, start),
            _corners(packets, start + CORNER_STRIDE),
            _corners(packets, start + 2 * CORNER_STRIDE),
        )
        us, vs, ws = shadow_of(prism, triangles)
        u = _range_standing_out(us, ws, prism.margin)
        v = _range_standing_out(vs, ws, prism.margin)
        mask = u32(mask | u32(flag_bits(_overlaps(prism, u, v)) << u32(lane)))
    return mask
