"""The posts under an array. Lengths are in metres."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..optics.materials import MaterialBook
from ..scene.plant import Posts, steepest_tilt
from .layout import PlacedArray
from .mesh import Finish, Mesh, MeshKind, X, Z, part, unit_box

_EMBEDDED = 0.1  # in the ground, so that no light slips under a post on a slope
_HEADROOM = 0.001  # between a post's top and what it would otherwise touch
_SHORTEST = 0.01  # a post that has no room, or nothing under it, is still a solid
# Near the vertical, a post would have to stop ever further short of the table, so:
_STEEPEST_CLEARED = 80  # degrees: a tracker's posts clear it only up to this tilt
_FENCE_COSINE = 0.2  # of the tilt: a steeper fixed table is a fence, with its posts behind it
_FACES = 12  # triangles in one post
_UP = np.array([0.0, 0.0, 1.0])
_IN_PLAN = np.array([1.0, 1.0, 0.0])  # as a factor, it drops a vector's z


class PostPlaces(NamedTuple):
    """Where some posts stand."""

    sections: NDArray  # [post]
    x: NDArray  # [post], in that section's frame


def post_places(array: PlacedArray) -> PostPlaces:
    """One line of posts along each of the array's rows."""
    by_length = []
    for columns in np.unique(array.row_columns):
        rows = np.flatnonzero(array.row_columns == columns)
        sections, x = places_in_row(array, rows[0])
        further = sections - array.first_sections[rows[0]]
        all_sections = array.first_sections[rows, None] + further
        by_length.append(PostPlaces(all_sections.ravel(), np.tile(x, len(rows))))
    return PostPlaces(*map(np.concatenate, zip(*by_length, strict=True)))


def places_in_row(array: PlacedArray, row: int) -> PostPlaces:
    """One line of posts along that row, which counts from 0."""
    first, end = array.first_sections[row : row + 2]
    further, x = _places_from_left(array, array.section_columns[first:end])
    return PostPlaces(first + further, x)


def _places_from_left(array: PlacedArray, section_columns: NDArray) -> PostPlaces:
    posts = _posts_of(array)
    lengths = array.shape.length(section_columns)
    if array.turns:
        return PostPlaces(np.arange(len(lengths)), np.zeros(len(lengths)))
    if posts.positions or array.spec.sections or len(lengths) == 1:
        places = [_places_in_section(posts, length) for length in lengths]
        sections = np.repeat(np.arange(len(lengths)), [len(x) for x in places])
        return PostPlaces(sections, np.concatenate(places))

    # Single tables that follow the terrain still share one line of posts.
    row_length = float(array.shape.length(section_columns.sum()))
    inset = posts.size[X] / 2
    from_left = np.linspace(inset, row_length - inset, _post_count(posts, row_length))
    tables, within = np.divmod(from_left, array.shape.column_pitch)
    return PostPlaces(tables.astype(int), within - lengths[0] / 2)


def _posts_of(array: PlacedArray) -> Posts:
    assert array.spec.posts is not None
    return array.spec.posts


def _post_count(posts: Posts, length: float) -> int:
    return int(np.ceil(length / posts.spacing)) + 1


def _places_in_section(posts: Posts, length: float) -> NDArray:
    """[post]: x from the middle of a section of that length."""
    if posts.positions:
        return np.array(posts.positions) - length / 2
    outermost = max(length - posts.size[X], 0) / 2
    return np.linspace(-outermost, outermost, _post_count(posts, length))


def posts_mesh(array: PlacedArray, book: MaterialBook) -> Mesh:
    """All of an array's posts, each a part, in the scene's coordinates."""
    posts = _posts_of(array)
    in_a_row = len(places_in_row(array, int(np.argmax(array.row_columns))).x)
    lines = 1 if array.spec.tracker else len(posts.across)
    faces = _FACES * lines * in_a_row * array.row_columns.sum() / array.row_columns.max()
    what = f"{array.key}.posts: they make {{}} triangles"
    limits.check(faces, limits.TRIANGLES, what, "Space them wider.")

    places = post_places(array)
    tops, above_ground = _tops_and_heights(array, places)
    heights = np.maximum(above_ground + _EMBEDDED, _SHORTEST)
    triangles = _upright_boxes(posts, tops, heights, array.axes[places.sections, X])

    finish = Finish(book.find(posts.material, f"{array.key}.posts.material"), solid=True)
    name = f"post of {array.key}"
    starts = np.arange(0, len(triangles), _FACES)
    mesh = part(name, triangles, finish, MeshKind.POSTS)
    return replace(mesh, part_starts=starts, part_names=(name,) * len(starts))


def _tops_and_heights(array: PlacedArray, places: PostPlaces) -> tuple[NDArray, NDArray]:
    """[post, line, xyz], and [post, line] metres over the ground; -inf beyond a roof."""
    tops = _tracker_tops(array, places) if array.spec.tracker else _fixed_tops(array, places)
    bases = array.footing.heights(tops, array.section_rows[places.sections])
    return tops, tops[..., Z] - np.where(np.isnan(bases), np.inf, bases)


def post_metres(array: PlacedArray) -> float:
    """Of all its posts together, above the ground."""
    if array.spec.posts is None:
        return 0.0
    _, heights = _tops_and_heights(array, post_places(array))
    return float(np.maximum(heights, 0).sum())


def _tracker_tops(array: PlacedArray, places: PostPlaces) -> NDArray:
    """[post, line, xyz]: under the axis, low enough for the racking to swing past."""
    shape = array.shape
    _, depth = _posts_of(array).size
    tops = _scene_points(array, places, y=np.zeros(1), z=0.0)
    steepest = np.radians(min(steepest_tilt(array.spec), _STEEPEST_CLEARED))
    # How far the edge of a top at the axis would reach into the racking.
    overlap = depth / 2 * np.sin(steepest) - shape.rear_plane + shape.racking_depth
    return _lowered(tops, overlap / np.cos(steepest))


def _fixed_tops(array: PlacedArray, places: PostPlaces) -> NDArray:
    """[post, line, xyz]: at the back of the racking, and short of the modules."""
    posts = _posts_of(array)
    _, depth = posts.size
    tube_radius = array.spec.torque_tube.diameter / 2 if array.spec.torque_tube else 0.0
    behind = array.shape.racking_depth + tube_radius
    y = (np.array(posts.across) - 0.5) * array.shape.span
    tops = _scene_points(array, places, y=y, z=-behind)

    normals = array.axes[places.sections, None, Z]  # [post, 1, xyz]
    cosine = normals[..., Z]  # of the tilt
    sine = np.sqrt(np.maximum(1 - cosine**2, 0))
    overlap = depth / 2 * sine - behind  # of the top's edge with the modules

    # A fence's posts stand behind it instead, and reach as high as `across` says.
    is_fence = cosine < _FENCE_COSINE
    set_back = np.where(is_fence[..., None], normals * _IN_PLAN * depth / 2, 0)
    drop = np.where(is_fence, 0, overlap / np.maximum(cosine, _FENCE_COSINE))
    return _lowered(tops - set_back, drop)


def _scene_points(array: PlacedArray, places: PostPlaces, y: NDArray, z: float) -> NDArray:
    """[post, line, xyz] of points at each line's y, and at z, in their sections' frames."""
    local = np.stack(np.broadcast_arrays(places.x[:, None], y, z), axis=-1)
    return array.origins[places.sections, None] + local @ array.axes[places.sections]


def _lowered(tops: NDArray, drop: NDArray) -> NDArray:
    """The tops, lowered by the drop and some headroom. A negative drop raises none."""
    lowered = tops.copy()
    lowered[..., Z] -= np.maximum(drop + _HEADROOM, 0)
    return lowered


def _upright_boxes(posts: Posts, tops: NDArray, heights: NDArray, x_axes: NDArray) -> NDArray:
    """[face, corner, xyz] of posts that hang from their tops, square to [post, xyz] axes."""
    width, depth = posts.size
    along = x_axes[:, None] * _IN_PLAN
    along = along / np.linalg.norm(along, axis=-1, keepdims=True)
    across = np.cross(_UP, along)
    sides = np.broadcast_arrays(along * width, across * depth, heights[..., None] * _UP)
    edges = np.stack(sides, axis=-2)  # [post, line, edge, xyz]
    from_top = (unit_box() - [0.5, 0.5, 1]).reshape(-1, 3)
    return (from_top @ edges + tops[..., None, :]).reshape(-1, 3, 3)
