"""Where an array's sections stand, and how they lie on the ground."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..errors import InputError
from ..scene.plant import Array
from ..scene.schema import Scene, array_names
from ..scene.tables import open_table
from .mesh import tilted, turned
from .surface import Surface
from .table import TableShape, table_shape

_GROUND_SAMPLES = 17  # along a section, where the ground is uneven


@dataclass(frozen=True, eq=False)
class PlacedArray:
    """Its sections are the world's frames from `first_frame` on, row by row."""

    spec: Array
    name: str
    key: str
    shape: TableShape
    pitch: float | None
    section_columns: NDArray  # [section]: tables in each section of a row
    origins: NDArray  # [row, section, xyz], in the scene's coordinates
    axes: NDArray  # [row, section, axis, xyz]; a tracker's before it turns
    bases: list[Surface] | Surface  # what it stands on; a list has a level for each row
    first_frame: int

    @property
    def rows(self) -> int:
        return len(self.origins)

    @property
    def two_axis(self) -> bool:
        return self.spec.tracker is not None and self.spec.tracker.type == "two-axis"

    def base_heights(self, points: NDArray) -> NDArray:
        """The z under each of [row, ..., xyz]; NaN beyond the edge of a roof."""
        return _base_heights(self.bases, points)

    def locate(self, row: NDArray, column: NDArray, level: NDArray) -> tuple[NDArray, NDArray]:
        """The frames and the local lower left rear corners of modules, counted from 1."""
        section, within = np.divmod(column - 1, self.section_columns[0])
        frames = self.first_frame + (row - 1) * len(self.section_columns) + section
        return frames, self.shape.module_corners(self.section_columns[section], within, level - 1)


def _base_heights(bases: list[Surface] | Surface, points: NDArray) -> NDArray:
    if isinstance(bases, Surface):
        return bases.heights(points)
    levels = np.array([base.point[2] for base in bases])
    return np.broadcast_to(levels.reshape(-1, *[1] * (points.ndim - 2)), points.shape[:-1])


def _facing(spec: Array) -> float:
    if spec.tracker:
        return spec.tracker.axis_azimuth + (90 if spec.tracker.type == "single-axis" else 0)
    return 180.0 if spec.azimuth is None else spec.azimuth


def _layout_rows(scene: Scene, spec: Array, key: str) -> dict[str, NDArray]:
    assert spec.layout is not None
    table = open_table(scene, spec.layout, f"{key}.layout")
    aliases = {
        "x": ["easting", "east"],
        "y": ["northing", "north"],
        "z": [],
        "tilt": [],
        "azimuth": [],
    }
    found = {name: table.find([name, *others]) for name, others in aliases.items()}
    if found["x"] is None or found["y"] is None:
        raise InputError(
            f"{key}.layout: the table needs columns called x and y, in metres.", table.path
        )
    what = f"{key}.layout: its rows hold {{}} modules"
    limits.check(
        len(table.cells) * spec.columns * spec.stack, limits.MODULES, what, "Use a part of it."
    )
    rows = {}
    for name, column in found.items():
        if column is None:
            continue
        if name in ("x", "y", "z") and table.units[column] not in ("", "m"):
            raise InputError(
                f"{key}.layout: give {name} in metres, not {table.units[column]}.", table.path
            )
        rows[name] = table.numbers(column)
        low, high = {"tilt": (0, 90), "azimuth": (0, 360)}.get(name, (-1e8, 1e8))
        if (wrong := ~((rows[name] >= low) & (rows[name] <= high))).any():
            line = table.cells.index[np.argmax(wrong)]
            raise InputError(
                f"line {line}: {name} must be a number from {low:g} to {high:g}.", table.path
            )
    if spec.tracker and {"tilt", "azimuth"} & set(rows):
        raise InputError(
            f"{key}.layout: trackers have no tilt or azimuth. Remove those columns.", table.path
        )
    if not spec.tracker and spec.tilt is None and "tilt" not in rows:
        raise InputError(
            f"{key}.tilt is missing. Give it in the scene or as a column of the layout."
        )
    return rows


def _check_pitch(spec: Array, shape: TableShape, pitch: float | None, key: str) -> None:
    if pitch is None or spec.rows == 1:
        return
    tilt = np.radians(spec.tilt or 0.0)
    least = max(shape.span * np.cos(tilt), shape.module.thickness * np.sin(tilt))
    if pitch < least - 1e-9:
        given = f"gcr = {spec.gcr:g}" if spec.gcr else f"pitch = {pitch:g}"
        raise InputError(
            f"{key}.{given}: the rows overlap. The pitch must be at least {least:.4g} m, "
            f"so gcr at most {shape.span / least:.3g}."
        )


def _section_columns(spec: Array, uneven: bool) -> NDArray:
    if spec.sections:
        size = min(spec.sections.columns, spec.columns)
    else:
        size = 1 if uneven and not spec.tracker else spec.columns
    full, rest = divmod(spec.columns, size)
    return np.array([size] * full + [rest] * (rest > 0))


def _follow_ground(
    bases: list[Surface] | Surface, lines: NDArray, along: NDArray, key: str
) -> tuple[NDArray, NDArray, NDArray]:
    """The straight line through the ground under [row, section, sample, xyz] points.

    Returns its height at the middle, its rise per metre, and the most that the ground tops it.
    """
    heights = _base_heights(bases, lines)
    if np.isnan(heights).any():
        row = np.argwhere(np.isnan(heights))[0, 0] + 1
        raise InputError(
            f"{key}.on: row {row} reaches past the edge of the object. Move or shrink the array."
        )
    middle = heights.mean(axis=-1)
    rise = (heights * along).sum(axis=-1) / (along**2).sum(axis=-1)
    return middle, rise, (heights - middle[..., None] - rise[..., None] * along).max(axis=-1)


def place_array(scene: Scene, index: int, base: Surface, first_frame: int) -> PlacedArray:
    spec, key = scene.arrays[index], f"arrays.{index}"
    shape = table_shape(spec, scene.module, key)
    pitch = spec.pitch or (shape.span / spec.gcr if spec.gcr else None)
    _check_pitch(spec, shape, pitch, key)
    given = _layout_rows(scene, spec, key) if spec.layout else {}
    count = len(given["x"]) if given else spec.rows
    flat = turned(np.broadcast_to(given.get("azimuth", _facing(spec)), count) - 180)
    tilt = np.broadcast_to(given.get("tilt", spec.tilt or 0.0), count)[:, None]
    centres = np.array([*spec.position[:2], 0.0]) + (
        np.column_stack([given["x"], given["y"], np.zeros(count)])
        if given
        else flat[:, 1] * ((np.arange(count) - (count - 1) / 2) * (pitch or 0))[:, None]
    )
    bases: list[Surface] | Surface = base
    if "z" in given:
        bases = [Surface(np.array([0, 0, z]), np.array([0.0, 0, 1])) for z in given["z"]]

    columns = _section_columns(spec, base.triangles is not None)
    lengths = shape.length(columns)
    strides = lengths + spec.module_gap + (spec.sections.gap if spec.sections else 0.0)
    ends = np.cumsum(strides) - strides + lengths
    origins = centres[:, None] + flat[:, None, 0] * (ends - lengths / 2 - ends[-1] / 2)[:, None]

    # `clearance` is measured under the lower edge, `hub_height` under the centre line.
    by_edge = spec.clearance is not None and not spec.tracker
    reach = shape.span / 2 * np.cos(np.radians(tilt))[..., None] * by_edge
    along = lengths[:, None] * np.linspace(
        -0.5, 0.5, 3 if base.triangles is None else _GROUND_SAMPLES
    )
    lines = (origins - reach * flat[:, None, 1])[:, :, None] + along[..., None] * flat[
        :, None, None, 0
    ]
    height, rise, bulge = _follow_ground(bases, lines, along, key)
    if spec.tracker and spec.tracker.type == "two-axis":
        rise = 0 * rise
    elif spec.tracker and spec.tracker.axis_tilt is not None:
        rise = 0 * rise - np.tan(np.radians(spec.tracker.axis_tilt))
    climb = np.arctan(rise)
    rising = tilted(np.degrees(climb))[..., [1, 0, 2], :][..., [1, 0, 2]]  # lifts x instead of y
    axes = tilted(tilt) @ rising @ flat[:, None]

    if spec.hub_height is not None:
        origins[..., 2] = height + spec.hub_height
    else:
        steepest = np.radians(spec.tracker.max_angle if spec.tracker else tilt)
        drop = shape.span / 2 * np.sin(steepest) - shape.rear_plane * np.cos(steepest)
        origins[..., 2] = height + bulge + spec.clearance + np.maximum(drop, 0) / np.cos(climb)
    name = array_names(scene)[index]
    return PlacedArray(spec, name, key, shape, pitch, columns, origins, axes, bases, first_frame)
