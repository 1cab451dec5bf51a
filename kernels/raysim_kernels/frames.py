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
from .vector import along, dot, load, rotated, rotated_back, scaled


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
        x, y = rotated_back(x, y, poses[pose, motion, TURN_COS], poses[pose, motion, TURN_SIN])
        y, z = rotated_back(y, z, poses[pose, motion, TILT_COS], poses[pose, motion, TILT_SIN])
    return x, y, z


@device
def to_world(
    geometry: PackedGeometry, poses: NDArray, pose: int, frame: int, vector: Vector
) -> Vector:
    """A direction in the frame's axes, in the world's."""
    x, y, z = vector
    motion = geometry.links[frame, LINK_MOTION]
    if motion >= 0:
        y, z = rotated(y, z, poses[pose, motion, TILT_COS], poses[pose, motion, TILT_SIN])
        x, y = rotated(x, y, poses[pose, motion, TURN_COS], poses[pose, motion, TURN_SIN])
    world = scaled(load(geometry.frames, frame, FRAME_X), x)
    world = along(world, load(geometry.frames, frame, FRAME_Y), y)
    return along(world, load(geometry.frames, frame, FRAME_Z), z)
