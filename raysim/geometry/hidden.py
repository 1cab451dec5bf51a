"""Refusing a sensor that can see nothing: under the ground, or shut inside a solid."""

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .mesh import Mesh
from .receivers import Receivers, world_points
from .sensors import Sensors
from .world import LARGEST_SCENE, World

_NUDGE = 2e-5  # metres along its normal, so that a sensor on a surface is outside it
_DIRECTIONS = 600


def _spread_directions(upwards_only: bool) -> NDArray:
    """A Fibonacci spiral, in an order that reaches all sides early."""
    index = np.arange(_DIRECTIONS) * 233 % _DIRECTIONS
    z = (index + 0.5) / _DIRECTIONS if upwards_only else 2 * (index + 0.5) / _DIRECTIONS - 1
    angle = index * np.pi * (3 - np.sqrt(5)) + 0.1
    return np.column_stack(
        [np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z]
    )


def _is_shut_in(triangles: NDArray, point: NDArray, grounded: bool) -> bool:
    """Whether every way out meets a triangle. It holds for open and for flipped meshes alike."""
    a, b, c = (triangles - point).transpose(1, 0, 2)
    sides = np.stack([np.cross(a, b), np.cross(b, c), np.cross(c, a)])
    sides *= np.sign(np.einsum("fx,fx->f", sides[0], c))[:, None]
    sides = sides[:, sides.any(axis=(0, 2))]
    return all(
        (sides @ direction >= 0).all(axis=0).any() for direction in _spread_directions(grounded)
    )


def _enclosing_parts(world: World, mesh: Mesh, points: NDArray, grounded: bool) -> dict[int, str]:
    ends = np.r_[mesh.part_starts[1:], len(mesh.triangles)]
    low = np.minimum.reduceat(mesh.triangles.min(axis=1), mesh.part_starts)
    high = np.maximum.reduceat(mesh.triangles.max(axis=1), mesh.part_starts)
    opaque = np.array([not world.materials[finish.material].transmits for finish in mesh.palette])
    found = {}
    for index, point in enumerate(points):
        for part in np.flatnonzero(((low < point) & (point < high)).all(axis=1)):
            faces = slice(mesh.part_starts[part], ends[part])
            if _is_shut_in(mesh.triangles[faces][opaque[mesh.finishes[faces]]], point, grounded):
                found[index] = mesh.part_names[part]
    return found


def hiding_places(world: World, receivers: Receivers, poses: NDArray) -> dict[int, str]:
    """Where each hidden point receiver is, in any of the poses, by its index."""
    hidden: dict = {}
    for pose in poses:
        points, normals = world_points(world, receivers, pose)
        points += _NUDGE * normals
        under = points[:, 2] < world.ground.heights(points)
        hidden |= dict.fromkeys(np.flatnonzero(under).tolist(), "under the ground")
        bounds = world.frame_bounds(pose[None])
        near = ((bounds[:, 0] < points.max(axis=0)) & (bounds[:, 1] > points.min(axis=0))).all(
            axis=1
        )
        for frame in np.flatnonzero(near & (world.frame_meshes >= 0)):
            mesh = world.meshes[world.frame_meshes[frame]]
            inside = np.flatnonzero(
                ((bounds[frame, 0] < points) & (points < bounds[frame, 1])).all(axis=1)
            )
            if not len(inside) or mesh.palette[0].is_ground:
                continue
            local = (points[inside] - world.origins[frame]) @ world.posed_axes(
                pose, np.array([frame])
            )[0].T
            # A building with no floor is closed by the ground that it stands on.
            base = float(world.ground.heights(world.origins[frame]))
            grounded = (
                mesh.part_names[0].startswith("objects") and bounds[frame, 0, 2] <= base + 0.05
            )
            for index, name in _enclosing_parts(world, mesh, local, grounded).items():
                hidden[int(inside[index])] = (
                    f"inside {'' if name.startswith('objects') else 'a '}{name}"
                )
    return hidden


def check_sensors(world: World, sensors: Sensors, poses: NDArray) -> None:
    if not len(sensors.receivers):
        return
    distances = np.abs(sensors.receivers.corners).max(axis=1)
    if distances.max() > LARGEST_SCENE:
        raise InputError(
            f"{sensors.keys[int(np.argmax(distances))]}.position is "
            f"{distances.max() / 1000:,.0f} km "
            f"from the plant; the limit is {LARGEST_SCENE / 1000:g} km. Use the arrays' "
            "coordinates."
        )
    for index, place in sorted(hiding_places(world, sensors.receivers, poses).items()):
        point = world_points(world, sensors.receivers[index : index + 1], poses[len(poses) // 2])[
            0
        ][0]
        raise InputError(
            f"{sensors.keys[index]}: the sensor {sensors.names[index]!r} is {place}, at "
            f"{np.round(point, 3).tolist()}. Change its position, or its across, along or offset."
        )
