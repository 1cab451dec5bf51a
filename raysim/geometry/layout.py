"""Where an array's sections stand, and how they lie on the ground. Lengths are in metres."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from ..arithmetic import places_in_runs
from ..errors import InputError
from ..scene.kinds import module_called
from ..scene.plant import Array, Module, steepest_tilt
from ..scene.schema import Scene, array_names
from ..scene.trackers import Tracker
from .layout_file import read_layout
from .mesh import X, Y, Z, climbing, tilted
from .plot import Plot, plot_of
from .rows import (
    RowsInPlan,
    check_pitch,
    evenly_spaced_rows,
    faces_of,
    from_ridge,
    in_pairs,
    pitch_of,
    rows_of_layout,
    rows_of_plot,
)
from .surface import Surface
from .table import TableShape, table_shape

# Where the ground is measured along a section. More samples find narrower bumps, and take longer.
UNEVEN_SAMPLES = 17
_PLANE_SAMPLES = 3

_AS_DEEP = 0.9  # of the furthest that a row lies from the edges of its plot


class Footing(NamedTuple):
    """What an array stands on."""

    surface: Surface
    row_levels: NDArray | None  # [row]: a layout's z, which takes the place of the surface's

    def heights(self, points: NDArray, rows: NDArray) -> NDArray:
        """The z under [n, ..., xyz] points, which are in these [n] rows; NaN beyond a roof."""
        if self.row_levels is None:
            return self.surface.heights(points)
        inner_axes = tuple(range(1, points.ndim - 1))
        return np.broadcast_to(np.expand_dims(self.row_levels[rows], inner_axes), points.shape[:-1])


class RowLines(NamedTuple):
    """The rows in plan."""

    starts: NDArray  # [row, xy]: the left end
    along: NDArray  # [row, xy]: a unit vector, as its first section lies
    lengths: NDArray  # [row]

    @property
    def rearwards(self) -> NDArray:
        return np.column_stack([-self.along[:, Y], self.along[:, X]])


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
    module: Module
    shape: TableShape
    pitch: float | None  # a single row or a layout may have none
    row_columns: NDArray  # [row]: its tables
    section_rows: NDArray  # [section]: its row, from 0
    section_columns: NDArray  # [section]: its tables
    origins: NDArray  # [section, xyz], in the scene's coordinates
    axes: NDArray  # [section, axis, xyz]; a tracker's before it turns
    footing: Footing
    first_frame: int
    plot: Plot | None = None  # that it fills
    row_inverters: NDArray | None = None  # [row]: a layout's label for its inverter, or ""

    @property
    def rows(self) -> int:
        return len(self.row_columns)

    @property
    def row_faces(self) -> NDArray:
        """[row]: 1 for the second of each east-west pair, and else 0."""
        return np.arange(self.rows) % faces_of(self.spec)

    @property
    def gcr(self) -> float | None:
        return faces_of(self.spec) * self.shape.span / self.pitch if self.pitch else None

    @property
    def hub_height(self) -> float:
        """The mean metres from what it stands on to its centre lines, or its trackers' axes."""
        bases = self.footing.heights(self.origins, self.section_rows)
        return float(np.nanmean(self.origins[:, Z] - bases))

    @property
    def central_row(self) -> int:
        """From 1. In a plot it is the furthest from any edge; of a pair it is the first."""
        row = (self.rows - 1) // 2
        if self.plot:
            middles = shapely.points(self.row_middles[:, :2])
            depths = shapely.distance(middles, self.plot.usable.boundary)
            # In a long plot many rows are about as far from its sides.
            deepest = np.flatnonzero(depths >= _AS_DEEP * depths.max())
            row = int(deepest[(len(deepest) - 1) // 2])
        return row - int(self.row_faces[row]) + 1

    @property
    def is_a_grid(self) -> bool:
        """Whether its rows are alike, and each a pitch behind the last."""
        spec = self.spec
        return bool(self.pitch) and not (spec.layout or spec.fill or spec.east_west)

    @property
    def module_count(self) -> int:
        return int(self.row_columns.sum()) * self.spec.stack

    @cached_property
    def first_sections(self) -> NDArray:
        """[row + 1]."""
        return np.searchsorted(self.section_rows, np.arange(self.rows + 1))

    @property
    def tables(self) -> NDArray:
        """[table, row or column], each from 1, row by row."""
        rows = np.repeat(np.arange(self.rows), self.row_columns)
        return np.column_stack([rows, places_in_runs(self.row_columns)]) + 1

    @property
    def row_middles(self) -> NDArray:
        """[row, xyz]: the mean of its sections' origins."""
        sums = np.add.reduceat(self.origins, self.first_sections[:-1])
        return sums / np.diff(self.first_sections)[:, None]

    @property
    def row_lines(self) -> RowLines:
        firsts = self.first_sections[:-1]
        lasts = self.first_sections[1:] - 1
        along = self.axes[firsts, X, :2]
        along = along / np.linalg.norm(along, axis=1, keepdims=True)
        # A row reaches half a section beyond the middles of its first and last sections.
        halves = self.shape.length(self.section_columns) / 2
        between = np.linalg.norm(self.origins[lasts, :2] - self.origins[firsts, :2], axis=1)
        starts = self.origins[firsts, :2] - along * halves[firsts, None]
        return RowLines(starts, along, between + halves[firsts] + halves[lasts])

    @property
    def tracker(self) -> Tracker:
        """Of an array that has one."""
        assert self.spec.tracker is not None
        return self.spec.tracker

    @property
    def turns(self) -> bool:
        """Whether each section turns about an upright axis of its own."""
        return self.spec.tracker is not None and self.tracker.type != "single-axis"

    @property
    def has_own_angles(self) -> bool:
        """Whether each section has its own tilt."""
        return self.spec.tracker is not None and self.tracker.backtrack == "terrain"

    @property
    def motion_count(self) -> int:
        if self.spec.tracker is None:
            return 0
        return len(self.section_rows) if self.has_own_angles else 1

    @property
    def frames(self) -> slice:
        """The world's frames that are its sections."""
        return slice(self.first_frame, self.first_frame + len(self.section_rows))

    def locate(self, row: NDArray, column: NDArray, level: NDArray) -> ModulePlaces:
        """The frames and corners of modules, whose row, column and level count from 1."""
        # Every section but a row's last is as long as the first.
        first = self.first_sections[row - 1]
        further, within = np.divmod(column - 1, self.section_columns[first])
        section = first + further
        corners = self.shape.module_corners(self.section_columns[section], within, level - 1)
        return ModulePlaces(self.first_frame + section, corners)


class _Sections(NamedTuple):
    """Each is [section], row by row, and has its row's axes and tilt."""

    rows: NDArray
    columns: NDArray
    axes: NDArray
    tilts: NDArray


class _GroundLines(NamedTuple):
    """The straight line that best fits the ground along each section. Each is [section]."""

    height: NDArray  # at the section's middle
    rise: NDArray  # per metre along the row
    bulge: NDArray  # the most that the ground tops the line


def place_array(scene: Scene, index: int, base: Surface, first_frame: int) -> PlacedArray:
    """The scene's array of that index, with its sections standing on `base`."""
    spec = scene.arrays[index]
    key = f"arrays.{index}"
    module = module_called(scene, spec.module)
    shape = table_shape(spec, module, key)
    pitch = pitch_of(spec, shape)
    check_pitch(spec, shape, pitch, key)

    # Lay the rows out in plan, and cut them into sections.
    plot = plot_of(scene, index) if spec.fill else None
    listed = read_layout(scene, spec, key) if spec.layout else None
    if listed:
        rows = rows_of_layout(spec, listed)
    elif plot and pitch:
        rows = rows_of_plot(spec, shape, pitch, plot, key)
    else:
        rows = evenly_spaced_rows(spec, pitch)
    if spec.east_west:
        rows = in_pairs(rows, from_ridge(spec, shape))
    sections = _cut_into_sections(spec, rows, base.is_uneven)
    lengths = shape.length(sections.columns)
    origins = _section_middles(spec, rows, sections, lengths)

    # Stand each section on the ground beneath it.
    footing = Footing(base, rows.levels)
    gauge_points = _gauge_points(spec, shape, sections, origins)
    ground = _fit_ground(footing, gauge_points, sections, lengths, key)
    climb = _climb(spec, ground)
    origins[:, Z] = _origin_heights(spec, shape, sections.tilts, ground, climb)
    axes = tilted(sections.tilts) @ climbing(np.degrees(climb)) @ sections.axes

    return PlacedArray(
        spec=spec,
        name=array_names(scene)[index],
        key=key,
        module=module,
        shape=shape,
        pitch=pitch,
        row_columns=rows.columns,
        section_rows=sections.rows,
        section_columns=sections.columns,
        origins=origins,
        axes=axes,
        footing=footing,
        first_frame=first_frame,
        plot=plot,
        row_inverters=listed.inverter if listed else None,
    )


def _cut_into_sections(spec: Array, rows: RowsInPlan, uneven: bool) -> _Sections:
    """Each row's are full from the left, and its last has what is left over."""
    if spec.sections:
        size = spec.sections.columns
    elif uneven and not spec.tracker:
        size = 1  # fixed tables follow the ground one by one
    else:
        size = rows.columns.max()
    counts = -(-rows.columns // size)
    own_rows = np.repeat(np.arange(len(counts)), counts)
    columns = np.minimum(rows.columns[own_rows] - size * places_in_runs(counts), size)
    return _Sections(own_rows, columns, rows.axes[own_rows], rows.tilts[own_rows])


def _section_middles(
    spec: Array, rows: RowsInPlan, sections: _Sections, lengths: NDArray
) -> NDArray:
    """[section, xyz] at z = 0, for sections of these lengths laid end to end."""
    gap = spec.module_gap + (spec.sections.gap if spec.sections else 0.0)
    counts = np.bincount(sections.rows)
    row_lengths = np.bincount(sections.rows, lengths) + (counts - 1) * gap
    starts = places_in_runs(counts) * (lengths.max() + gap)
    from_centre = starts + lengths / 2 - row_lengths[sections.rows] / 2
    return rows.centres[sections.rows] + sections.axes[:, X] * from_centre[:, None]


def _gauge_points(spec: Array, shape: TableShape, sections: _Sections, middles: NDArray) -> NDArray:
    """[section, xyz]: the middle of the line from which a section's height is measured."""
    if spec.tracker or spec.clearance is None:
        return middles
    to_lower_edge = shape.span / 2 * np.cos(np.radians(sections.tilts))
    return middles - to_lower_edge[:, None] * sections.axes[:, Y]


def _fit_ground(
    footing: Footing, middles: NDArray, sections: _Sections, lengths: NDArray, key: str
) -> _GroundLines:
    """Fit the ground under lines along the sections, with these [section, xyz] middles."""
    samples = UNEVEN_SAMPLES if footing.surface.is_uneven else _PLANE_SAMPLES
    along = lengths[:, None] * np.linspace(-0.5, 0.5, samples)  # [section, sample]
    points = middles[:, None] + along[..., None] * sections.axes[:, None, X]
    heights = footing.heights(points, sections.rows)  # [section, sample]
    overhangs = np.isnan(heights).any(axis=1)
    if overhangs.any():
        row = sections.rows[np.argmax(overhangs)] + 1
        raise InputError(
            f"{key}.on: row {row} reaches past the edge of the object. Move or shrink the array."
        )
    # Least squares, in which the two unknowns come apart because `along` sums to zero.
    height = heights.mean(axis=-1)
    rise = (heights * along).sum(axis=-1) / (along**2).sum(axis=-1)
    above_line = heights - height[..., None] - rise[..., None] * along
    return _GroundLines(height, rise, above_line.max(axis=-1))


def _climb(spec: Array, ground: _GroundLines) -> NDArray:
    """[section]: radians by which a section rises from its left end to its right."""
    tracker = spec.tracker
    if tracker and tracker.type != "single-axis":
        rise = np.zeros_like(ground.rise)
    elif tracker and tracker.axis_tilt is not None:
        rise = np.full_like(ground.rise, -np.tan(np.radians(tracker.axis_tilt)))
    else:
        rise = ground.rise
    return np.arctan(rise)


def _origin_heights(
    spec: Array, shape: TableShape, tilts: NDArray, ground: _GroundLines, climb: NDArray
) -> NDArray:
    """[section]: the z of a section's centre line, or of a tracker's axis."""
    if spec.hub_height is not None:
        return ground.height + spec.hub_height
    # The lower edge keeps its clearance at the steepest tilt, and over the highest bump.
    steepest = np.radians(steepest_tilt(spec) if spec.tracker else tilts)
    edge_drop = shape.span / 2 * np.sin(steepest) - shape.rear_plane * np.cos(steepest)
    lower_edge = ground.height + ground.bulge + spec.clearance
    return lower_edge + np.maximum(edge_drop, 0) / np.cos(climb)
