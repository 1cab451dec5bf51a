"""Moving between the world and the frame of an instance, in a given pose."""

from numpy.typing import NDArray

from .device import Vector, device
from .records import (
    FRAME_X,
    FRAME_Y,
    FRAME_Z,
    LINK_MOTION,
    TILT_COS,
    TILT_SIN,
    TURN_COS,
    TURN_SIN,
    PackedGeometry,
)
from .vector import along, dot, load, scaled


@device
def to_local(
    geometry: PackedGeometry, poses: NDArray, pose: int, frame: int, vector: Vector
) -> Vector:
    """A world direction in the frame's axes."""
    x = dot(load(geometry.frames, frame, FRAME_X), vector)
    y = dot(load(geometry.frames, frame, FRAME_Y), vector)
    z = dot(load(geometry.frames, frame, FRAME_Z), vector)
    motion = geometry.links[frame, LINK_MOTION]
    if motion >= 0:
        cosine, sine = poses[pose, motion, TURN_COS], poses[pose, motion, TURN_SIN]
        x, y = cosine * x + sine * y, cosine * y - sine * x
        cosine, sine = poses[pose, motion, TILT_COS], poses[pose, motion, TILT_SIN]
        y, z = cosine * y + sine * z, cosine * z - sine * y
    return x, y, z


@device
def to_world(
    geometry: PackedGeometry, poses: NDArray, pose: int, frame: int, vector: Vector
) -> Vector:
    """A direction in the frame's axes, in the world's."""
    x, y, z = vector
    motion = geometry.links[frame, LINK_MOTION]
    if motion >= 0:
        cosine, sine = poses[pose, motion, TILT_COS], poses[pose, motion, TILT_SIN]
        y, z = cosine * y - sine * z, cosine * z + sine * y
        cosine, sine = poses[pose, motion, TURN_COS], poses[pose, motion, TURN_SIN]
        x, y = cosine * x - sine * y, cosine * y + sine * x
    world = scaled(load(geometry.frames, frame, FRAME_X), x)
    world = along(world, load(geometry.frames, frame, FRAME_Y), y)
    return along(world, load(geometry.frames, frame, FRAME_Z), z)
