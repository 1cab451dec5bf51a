"""Refusing tables that hit the ground or each other, at any angle that they will reach."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..errors import InputError, warn
from ..scene.surroundings import SceneObject
from .layout import PlacedArray
from .mesh import corners, turned
from .world import World

_TOUCH = 1e-4  # metres of overlap that are only rounding
_PAIRS_AT_ONCE = 50_000


def _frames(array: PlacedArray) -> slice:
    return slice(array.first_frame, array.first_frame + array.rows * len(array.section_columns))


def _outline(array: PlacedArray, uneven: bool) -> NDArray:
    """[section, point, xyz]: local points around the modules of each section."""
    points = corners(array.shape.slab(array.section_columns))
    if uneven and array.section_columns[0] > 1:
        shrink = np.linspace(-1, 1, 17)[:, None, None] * [1, 0, 0] + [0, 1, 1]
        points = (points[:, None, ::2] * shrink).reshape(len(points), -1, 3)
    return points


def _check_ground(world: World, array: PlacedArray, poses: NDArray) -> None:
    spec, outline = (
        array.spec,
        _outline(array, world.ground.triangles is not None or bool(array.spec.on)),
    )
    depth, where = 0.0, (0, np.zeros(2))
    for pose in poses if spec.tracker else poses[:1]:
        axes = world.posed_axes(pose, _frames(array)).reshape(array.axes.shape)
        points = outline @ axes + array.origins[:, :, None]
        sunk = np.fmax(array.base_heights(points), world.ground.heights(points)) - points[..., 2]
        if sunk.max() > depth:
            row = int(np.argmax(sunk.max(axis=(1, 2)))) + 1
            depth, where = (
                sunk.max(),
                (
                    row,
                    pose[world.frame_motions[array.first_frame]] if spec.tracker else np.zeros(2),
                ),
            )
    if depth > _TOUCH:
        name, height = (
            ("clearance", spec.clearance or 0.0)
            if spec.hub_height is None
            else ("hub_height", spec.hub_height)
        )
        angle = f" at a tilt of {abs(where[1][0]):.0f}°" if spec.tracker else ""
        raise InputError(
            f"{array.key}.{name} = {height:g}: row {where[0]} reaches {depth:.3g} m into the "
            f"ground{angle}. "
            f"It must be at least {np.ceil((height + depth) * 1000) / 1000:g} m"
            + (", or tracker.max_angle must be lower." if spec.tracker else ".")
        )


def boxes_overlap(centres: NDArray, axes: NDArray, halves: NDArray) -> NDArray:
    """Whether each [pair, 2] of oriented boxes overlaps: it does unless some axis
    separates them."""
    crossed = np.cross(axes[:, 0, :, None], axes[:, 1, None]).reshape(-1, 9, 3)
    tests = np.concatenate([axes[:, 0], axes[:, 1], crossed], axis=1)
    lengths = np.linalg.norm(tests, axis=-1)
    reach = np.abs(tests @ (axes * halves[..., None]).reshape(-1, 6, 3).transpose(0, 2, 1)).sum(
        axis=-1
    )
    apart = np.abs(np.einsum("ptx,px->pt", tests, centres[:, 1] - centres[:, 0]))
    return ~((lengths > 1e-6) & (apart >= reach - _TOUCH * lengths)).any(axis=1)


def _near_pairs(bounds: NDArray) -> NDArray:
    middles, sizes = bounds.mean(axis=1), bounds[:, 1] - bounds[:, 0]
    pairs = KDTree(middles / (sizes.max(axis=0) + 1e-9)).query_pairs(
        1, p=np.inf, output_type="ndarray"
    )
    first, second = bounds[pairs[:, 0]], bounds[pairs[:, 1]]
    return pairs[((first[:, 0] < second[:, 1]) & (second[:, 0] < first[:, 1])).all(axis=1)]


def _all_sections(world: World) -> tuple[NDArray, NDArray, NDArray]:
    """Each section's frame, the local bounds of its modules, and its array and row from 0."""
    arrays = world.arrays
    frames = np.arange(arrays[0].first_frame, _frames(arrays[-1]).stop)
    slabs = np.concatenate(
        [np.tile(a.shape.slab(a.section_columns), (a.rows, 1, 1)) for a in arrays]
    )
    owners = np.concatenate(
        [
            [(k, row) for row in range(a.rows) for _ in a.section_columns]
            for k, a in enumerate(arrays)
        ]
    )
    return frames, slabs, owners


def _check_tables(world: World, poses: NDArray) -> None:
    arrays, (frames, slabs, owners) = world.arrays, _all_sections(world)
    pairs = _near_pairs(world.frame_bounds(poses)[frames])
    # Sections of one row are joined end to end, unless each turns on its own post.
    on_own_post = np.array([array.two_axis for array in arrays])[owners[pairs[:, 0], 0]]
    pairs = pairs[(owners[pairs[:, 0]] != owners[pairs[:, 1]]).any(axis=1) | on_own_post]
    for pose in poses if len(pairs) else []:
        axes = world.posed_axes(pose, frames)
        centres = world.origins[frames] + np.einsum("fa,fax->fx", slabs.mean(axis=1), axes)
        for some in np.array_split(pairs, len(pairs) // _PAIRS_AT_ONCE + 1):
            hits = some[boxes_overlap(centres[some], axes[some], np.ptp(slabs, axis=1)[some] / 2)]
            if len(hits):
                (a, row_a), (b, row_b) = owners[np.sort(hits[0])]
                fix = "position" if a != b else "layout" if arrays[a].spec.layout else "pitch"
                fix = "sections.gap" if (a, row_a) == (b, row_b) else fix
                raise InputError(
                    f"{arrays[b].key}.{fix}: its row {row_b + 1} collides with row {row_a + 1} of "
                    f"{arrays[a].key}. Move them apart: a table spans {arrays[b].shape.span:g} m."
                )


def _warn_of_boxes(world: World, boxes: list[SceneObject], pose: NDArray) -> None:
    """A clamp may grip a module, so a box through a table is no error; but it is rarely meant."""
    frames, slabs, owners = _all_sections(world)
    axes = world.posed_axes(pose, frames)
    centres = world.origins[frames] + np.einsum("fa,fax->fx", slabs.mean(axis=1), axes)
    for index, item in enumerate(boxes):
        if item.box is not None:  # the objects' frames follow the arrays'
            pair = (
                (centres, world.origins[frames[-1] + 1 + index]),
                (axes, turned(item.rotation)),
                (np.ptp(slabs, axis=1) / 2, np.array(item.box) / 2),
            )
            hits = boxes_overlap(*(np.stack(np.broadcast_arrays(*both), axis=1) for both in pair))
            if hits.any():
                array, row = owners[np.argmax(hits)]
                warn(
                    f"objects.{index} cuts through row {row + 1} of arrays.{array}. Check "
                    "its position."
                )


def check_collisions(world: World, objects: list[SceneObject], poses: NDArray) -> None:
    for array in world.arrays:
        _check_ground(world, array, poses)
    if world.arrays:
        _check_tables(world, poses)
        _warn_of_boxes(world, objects, poses[len(poses) // 2])
