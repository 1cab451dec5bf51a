"""The posts under an array."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..optics.materials import MaterialBook
from .layout import PlacedArray
from .mesh import Finish, Mesh, part, unit_box

_EMBEDDED = 0.1  # metres in the ground, so that no light slips under a post on a slope


def post_places(array: PlacedArray) -> tuple[NDArray, NDArray]:
    """Each post's section within a row, and its local x."""
    posts = array.spec.posts
    assert posts is not None
    lengths = array.shape.length(array.section_columns)
    sections, places = [], []
    if array.two_axis:
        return np.arange(len(lengths)), np.zeros(len(lengths))
    if posts.positions or array.spec.sections or len(lengths) == 1:
        for section, length in enumerate(lengths):
            ends = max(length - posts.size[0], 0) / 2
            even = np.linspace(-ends, ends, int(np.ceil(length / posts.spacing)) + 1)
            x = np.array(posts.positions) - length / 2 if posts.positions else even
            sections.append(np.full(len(x), section))
            places.append(x)
        return np.concatenate(sections), np.concatenate(places)
    # Single tables that follow the terrain still share one line of posts.
    total = float(array.shape.length(array.spec.columns))
    x = np.linspace(
        posts.size[0] / 2, total - posts.size[0] / 2, int(np.ceil(total / posts.spacing)) + 1
    )
    tables, within = np.divmod(x, array.shape.column_pitch)
    return tables.astype(int), within - lengths[0] / 2


def posts_mesh(array: PlacedArray, book: MaterialBook) -> Mesh:
    """All of an array's posts, in the scene's coordinates."""
    spec, shape = array.spec, array.shape
    assert spec.posts is not None
    section, x = post_places(array)
    y = np.zeros(1) if spec.tracker else (np.array(spec.posts.across) - 0.5) * shape.span
    what = f"{array.key}.posts: they make {{}} triangles"
    limits.check(12 * array.rows * len(x) * len(y), limits.TRIANGLES, what, "Space them wider.")
    behind = shape.racking_depth + (spec.torque_tube.diameter / 2 if spec.torque_tube else 0.0)
    local = np.stack(np.broadcast_arrays(x[:, None], y, 0.0 if spec.tracker else -behind), -1)
    axes = array.axes[:, section]
    tops = array.origins[:, section, None] + local @ axes  # [row, post, line, xyz]

    # A post stops short of the modules, at whatever tilt they can have.
    width, depth = spec.posts.size
    if spec.tracker:
        steepest = np.radians(min(spec.tracker.max_angle, 80))
        short = (depth / 2 * np.sin(steepest) - shape.rear_plane + shape.racking_depth) / np.cos(
            steepest
        )
    else:
        upness = axes[:, :, None, 2, 2]
        steep = upness < 0.2  # a fence's posts stand behind it and reach as high as `across` says
        short = np.where(
            steep,
            0,
            (depth / 2 * np.sqrt(np.maximum(1 - upness**2, 0)) - behind) / np.maximum(upness, 0.2),
        )
        tops -= np.where(steep[..., None], axes[:, :, None, 2] * [1, 1, 0] * depth / 2, 0)
    tops[..., 2] -= np.maximum(short + 0.001, 0)
    feet = np.nan_to_num(array.base_heights(tops), nan=np.inf) - _EMBEDDED
    heights = np.maximum(tops[..., 2] - feet, 0.01)

    along = axes[..., 0, :] * [1, 1, 0]
    along = (along / np.linalg.norm(along, axis=-1, keepdims=True))[:, :, None]
    up = heights[..., None] * np.array([0.0, 0, 1])
    edges = np.stack(np.broadcast_arrays(along * width, np.cross([0, 0, 1], along) * depth, up), -2)
    cube = (unit_box() - [0.5, 0.5, 1]).reshape(-1, 3)
    triangles = (cube @ edges + tops[..., None, :]).reshape(-1, 3, 3)
    mesh = part(
        "post", triangles, Finish(book.find(spec.posts.material, f"{array.key}.posts.material"))
    )
    starts = np.arange(0, len(triangles), 12)
    return replace(mesh, part_starts=starts, part_names=(f"post of {array.key}",) * len(starts))
