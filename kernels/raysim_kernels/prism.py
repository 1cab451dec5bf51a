"""The prism between a rectangle of modules and the sun, and what lies in it.

A point's *shadow coordinates* are u and v, where its shadow falls on the rectangle, in metres from
the corner, and w, how far it stands out from the rectangle's plane on the sun's side. All three are
linear in the point, so a box can be tested by its centre and its half sizes. No ray is cast, and so
nothing can slip between rays.
"""

from typing import NamedTuple

from numpy.typing import NDArray

from .device import HALF, ONE, ZERO, Vector, device, u32
from .frames import to_local, to_world
from .records import AXIS_STRIDE, CORNER_STRIDE, FRAME_ORIGIN, NODE_STRIDE, WIDTH, PackedGeometry
from .surfaces import safe_margin
from .vector import dot, load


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
def _range_over(function: Linear, centre: Vector, half: Vector) -> tuple[float, float]:
    x, y, z = function.gradient
    middle = value_at(function, centre)
    reach = abs(x) * half[0] + abs(y) * half[1] + abs(z) * half[2]
    return middle - reach, middle + reach


@device
def corner_at(floats: NDArray, index: int) -> Vector:
    """One lane's corner of a box or of a triangle."""
    return (
        floats[u32(index)],
        floats[u32(index + AXIS_STRIDE)],
        floats[u32(index + 2 * AXIS_STRIDE)],
    )


@device
def may_shade(prism: Prism, u: tuple[float, float], v: tuple[float, float], most_w: float) -> bool:
    """Whether something with these ranges of shadow coordinates can reach into the prism."""
    beside = (u[1] > ZERO) & (u[0] < prism.width)
    level = (v[1] > ZERO) & (v[0] < prism.height)
    return beside & level & (most_w > prism.margin)


@device
def boxes_in_prism(boxes: NDArray, node: int, prism: Prism) -> int:
    """A bit for each child of the node whose box may reach into the prism."""
    mask = u32(0)
    for lane in range(WIDTH):
        low = corner_at(boxes, node * NODE_STRIDE + lane)
        high = corner_at(boxes, node * NODE_STRIDE + CORNER_STRIDE + lane)
        # An empty lane has infinite corners, whose NaN fails every comparison.
        centre = (HALF * (high[0] + low[0]), HALF * (high[1] + low[1]), HALF * (high[2] + low[2]))
        half = (high[0] - centre[0], high[1] - centre[1], high[2] - centre[2])
        u = _range_over(prism.u, centre, half)
        v = _range_over(prism.v, centre, half)
        w = _range_over(prism.w, centre, half)
        mask = u32(mask | u32(u32(may_shade(prism, u, v, w[1])) << u32(lane)))
    return mask
