"""Where an array's sections stand, and how they lie on the ground. Lengths are in metres."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..scene.plant import Array
from ..scene.schema import Scene, array_names
from .layout_file import ListedRows, read_layout
from .mesh import X, Y, Z, climbing, point_of, tilted, turned
from .surface import Surface
from .table import TableShape, table_shape

# Where the ground is measured along a section. More samples find narrower bumps, and take longer.
UNEVEN_SAMPLES = 17
_PLANE_SAMPLES = 3
_ROUNDING = 1e-9  # metres


class Footing(NamedTuple):
    """What an array stands on."""

    surface: Surface
    row_levels: NDArray | None  # [row]: a layout's z, which takes the place of the surface's

    def heights(self, points: NDArray) -> NDArray:
        """[row, ...]: the z under [row, ..., xyz] points; NaN beyond the edge of a roof."""
        if self.row_levels is None:
            return self.surface.heights(points)
        inner_axes = tuple(range(1, points.ndim - 1))
        return np.broadcast_to(np.expand_dims(self.row_levels, inner_axes), points.shape[:-1])


class ModulePlaces(NamedTuple):
    """Where some modules are."""

    frames: NDArray  # [module]
    corners: NDArray  # [module, xyz]: the lower left corner of its rear, in its frame


@dataclass(frozen=True, eq=False)
class PlacedArray:
    """An array whose sections are the world's frames from `first_frame` on, row by row."""

    spec: Array
    name: str
    key: str  # such as "arrays.0", for messages
    shape: TableShape
    pitch: float | None  # a single row or a layout may have none
    section_columns: NDArray  # [section]: tables in each section of a row
    origins: NDArray  # [row, section, xyz], in the scene's coordinates
    axes: NDArray  # [row, section, axis, xyz]; a tracker's before it turns
    footing: Footing
    first_frame: int

    @property
    def rows(self) -> int:
        return len(self.origins)

    @property
    def module_count(self) -> int:
        return self.rows * self.spec.columns * self.spec.stack

    @property
    def two_axis(self) -> bool:
        return self.spec.tracker is not None and self.spec.tracker.type == "two-axis"

    @property
    def frames(self) -> slice:
        """The world's frames that are its sections."""
        return slice(self.first_frame, self.first_frame + self.rows * len(self.section_columns))

    def base_heights(self, points: NDArray) -> NDArray:
        """[row, ...]: the z of its footing under [row, ..., xyz] points; NaN beyond a roof."""
        return self.footing.heights(points)

    def locate(self, row: NDArray, column: NDArray, level: NDArray) -> ModulePlaces:
        """The frames and corners of modules, whose row, column and level count from 1."""
        # Every section but a row's last is as long as the first.
        section, within = np.divmod(column - 1, self.section_columns[0])
        frames = self.first_frame + (row - 1) * len(self.section_columns) + section
        corners = self.shape.module_corners(self.section_columns[section], within, level - 1)
        return ModulePlaces(frames, corners)


class _RowsInPlan(NamedTuple):
    """An array's rows before they meet the ground."""

    centres: NDArray  # [row, xyz], at z = 0
    axes: NDArray  # [row, axis, xyz], lying flat: x along the row, y towards its rear
    tilts: NDArray  # [row, 1] in degrees, to broadcast over sections; 0 for a tracker
    levels: NDArray | None  # [row]: the z that a layout gives


class _GroundLines(NamedTuple):
    """The straight line that best fits the ground along each section. Each is [row, section]."""

    height: NDArray  # at the section's middle
    rise: NDArray  # per metre along the row
    bulge: NDArray  # the most that the ground tops the line


def place_array(scene: Scene, index: int, base: Surface, first_frame: int) -> PlacedArray:
    """The scene's array of that index, with its sections standing on `base`."""
    spec = scene.arrays[index]
    key = f"arrays.{index}"
    shape = table_shape(spec, scene.module, key)
    pitch = shape.span / spec.gcr if spec.gcr else spec.pitch
    _check_pitch(spec, shape, pitch, key)

    # Lay the rows out in plan, and cut them into sections.
    if spec.layout:
        rows = _rows_of_layout(spec, read_layout(scene, spec, key))
    else:
        rows = _evenly_spaced_rows(spec, pitch)
    section_columns = _section_columns(spec, base.is_uneven)
    lengths = shape.length(section_columns)
    origins = _section_middles(spec, rows, lengths)

    # Stand each section on the ground beneath it.
    footing = Footing(base, rows.levels)
    gauge_points = _gauge_points(spec, shape, rows, origins)
    ground = _fit_ground(footing, gauge_points, rows.axes[:, X], lengths, key)
    climb = _climb(spec, ground)
    origins[..., Z] = _origin_heights(spec, shape, rows, ground, climb)
    axes = tilted(rows.tilts) @ climbing(np.degrees(climb)) @ rows.axes[:, None]

    return PlacedArray(
        spec=spec,
        name=array_names(scene)[index],
        key=key,
        shape=shape,
        pitch=pitch,
        section_columns=section_columns,
        origins=origins,
        axes=axes,
        footing=footing,
        first_frame=first_frame,
    )


def _check_pitch(spec: Array, shape: TableShape, pitch: float | None, key: str) -> None:
    """Refuse rows that overlap in plan."""
    if pitch is None or spec.rows == 1:
        return
    tilt = np.radians(spec.tilt or 0.0)
    least = max(shape.span * np.cos(tilt), shape.module.thickness * np.sin(tilt))
    if pitch < least - _ROUNDING:
        given = f"gcr = {spec.gcr:g}" if spec.gcr else f"pitch = {pitch:g}"
        raise InputError(
            f"{key}.{given}: the rows overlap. The pitch must be at least {least:.4g} m, "
            f"so gcr at most {shape.span / least:.3g}."
        )


def _azimuth(spec: Array) -> float:
    """Degrees clockwise from north that a table faces when its tilt is positive."""
    if spec.tracker is None:
        return 180.0 if spec.azimuth is None else spec.azimuth
    if spec.tracker.type == "single-axis":
        return spec.tracker.axis_azimuth + 90
    return spec.tracker.axis_azimuth


def _flat_axes(azimuths: NDArray) -> NDArray:
    """[row, axis, xyz]. The scene's own axes are those of a table that faces south."""
    return turned(azimuths - 180)


def _evenly_spaced_rows(spec: Array, pitch: float | None) -> _RowsInPlan:
    axes = _flat_axes(np.full(spec.rows, _azimuth(spec)))
    rearwards = (np.arange(spec.rows) - (spec.rows - 1) / 2) * (pitch or 0.0)
    return _RowsInPlan(
        centres=point_of(spec.position[:2]) + axes[:, Y] * rearwards[:, None],
        axes=axes,
        tilts=np.full((spec.rows, 1), spec.tilt or 0.0),
        levels=None,
    )


def _rows_of_layout(spec: Array, listed: ListedRows) -> _RowsInPlan:
    count = len(listed.x)
    azimuths = np.full(count, _azimuth(spec)) if listed.azimuth is None else listed.azimuth
    tilts = np.full(count, spec.tilt or 0.0) if listed.tilt is None else listed.tilt
    offsets = np.column_stack([listed.x, listed.y, np.zeros(count)])
    return _RowsInPlan(
        centres=point_of(spec.position[:2]) + offsets,
        axes=_flat_axes(azimuths),
        tilts=tilts[:, None],
        levels=listed.z,
    )


def _section_columns(spec: Array, uneven: bool) -> NDArray:
    """[section]: how many tables each section of a row has."""
    if spec.sections:
        size = min(spec.sections.columns, spec.columns)
    elif uneven and not spec.tracker:
        size = 1  # fixed tables follow the ground one by one
    else:
        size = spec.columns
    full_sections, left_over = divmod(spec.columns, size)
    columns = [size] * full_sections
    if left_over:
        columns.append(left_over)
    return np.array(columns)


def _section_middles(spec: Array, rows: _RowsInPlan, lengths: NDArray) -> NDArray:
    """[row, section, xyz] at z = 0, for sections of these lengths laid end to end."""
    section_gap = spec.sections.gap if spec.sections else 0.0
    strides = lengths + spec.module_gap + section_gap
    starts = np.cumsum(strides) - strides
    ends = starts + lengths
    row_length = ends[-1]
    from_centre = ends - lengths / 2 - row_length / 2
    return rows.centres[:, None] + rows.axes[:, None, X] * from_centre[:, None]


def _gauge_points(spec: Array, shape: TableShape, rows: _RowsInPlan, middles: NDArray) -> NDArray:
    """[row, section, xyz]: the middle of the line from which a section's height is measured."""
    if spec.tracker or spec.clearance is None:
        return middles
    to_lower_edge = shape.span / 2 * np.cos(np.radians(rows.tilts))
    return middles - to_lower_edge[..., None] * rows.axes[:, None, Y]


def _fit_ground(
    footing: Footing, middles: NDArray, directions: NDArray, lengths: NDArray, key: str
) -> _GroundLines:
    """Fit the ground under lines with [row, section, xyz] middles and [row, xyz] directions."""
    samples = UNEVEN_SAMPLES if footing.surface.is_uneven else _PLANE_SAMPLES
    along = lengths[:, None] * np.linspace(-0.5, 0.5, samples)  # [section, sample]
    points = middles[:, :, None] + along[..., None] * directions[:, None, None]
    heights = footing.heights(points)  # [row, section, sample]
    overhangs = np.isnan(heights).any(axis=(1, 2))
    if overhangs.any():
        row = np.argmax(overhangs) + 1
        raise InputError(
            f"{key}.on: row {row} reaches past the edge of the object. Move or shrink the array."
        )
    # Least squares, in which the two unknowns come apart because `along` sums to zero.
    height = heights.mean(axis=-1)
    rise = (heights * along).sum(axis=-1) / (along**2).sum(axis=-1)
    above_line = heights - height[..., None] - rise[..., None] * along
    return _GroundLines(height, rise, above_line.max(axis=-1))


def _climb(spec: Array, ground: _GroundLines) -> NDArray:
    """[row, section]: radians by which a section rises from its left end to its right."""
    tracker = spec.tracker
    if tracker and tracker.type == "two-axis":
        rise = np.zeros_like(ground.rise)
    elif tracker and tracker.axis_tilt is not None:
        rise = np.full_like(ground.rise, -np.tan(np.radians(tracker.axis_tilt)))
    else:
        rise = ground.rise
    return np.arctan(rise)


def _origin_heights(
    spec: Array, shape: TableShape, rows: _RowsInPlan, ground: _GroundLines, climb: NDArray
) -> NDArray:
    """[row, section]: the z of a section's centre line, or of a tracker's axis."""
    if spec.hub_height is not None:
        return ground.height + spec.hub_height
    # The lower edge keeps its clearance at the steepest tilt, and over the highest bump.
    steepest = np.radians(spec.tracker.max_angle if spec.tracker else rows.tilts)
    edge_drop = shape.span / 2 * np.sin(steepest) - shape.rear_plane * np.cos(steepest)
    lower_edge = ground.height + ground.bulge + spec.clearance
    return lower_edge + np.maximum(edge_drop, 0) / np.cos(climb)
