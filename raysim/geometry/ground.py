"""The shape of the ground, and the far horizon."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..errors import InputError
from ..files.table import Table
from ..scene.schema import Scene
from ..scene.surroundings import GroundSlope, Horizon, Terrain
from ..scene.tables import open_table
from .mesh import Z, point_of, turned
from .meshfile import METRES, UsualSize, read_mesh
from .surface import Surface, level_surface

SKYLINE_SECTORS = 720  # of half a degree, about the width of the sun
_USUAL_TERRAIN_SIZE = UsualSize(5.0, 50_000.0)
_BURIAL = 0.05  # metres that the plane lies under a terrain's lowest point, to keep them apart
_NO_DATA = -9999  # what elevation grids commonly hold where they have no height
_GREATEST_HEIGHT = 1e7  # in the file's units: above any mountain, even in millimetres


def ground_surface(scene: Scene, centre: NDArray) -> Surface:
    """The ground: terrain, a slope through z = 0 at the [xyz] `centre`, or the plane z = 0."""
    if scene.ground.terrain:
        triangles = _terrain_triangles(scene, scene.ground.terrain)
        beyond = level_surface(triangles[..., Z].min() - _BURIAL)
        return Surface(beyond.point, beyond.normal, triangles)
    if scene.ground.slope:
        return Surface(np.append(centre[:2], 0.0), _slope_normal(scene.ground.slope))
    return level_surface(0.0)


def _slope_normal(slope: GroundSlope) -> NDArray:
    tilt = np.radians(slope.tilt)
    downhill = np.radians(slope.azimuth)
    lean = np.sin(tilt)
    return np.array([lean * np.sin(downhill), lean * np.cos(downhill), np.cos(tilt)])


def _terrain_triangles(scene: Scene, terrain: Terrain) -> NDArray:
    """[face, corner, xyz] in the scene's coordinates."""
    if terrain.mesh:
        pieces = read_mesh(scene, terrain, "ground.terrain", _USUAL_TERRAIN_SIZE)
        return np.concatenate([piece.triangles for piece in pieces])
    heights = _height_grid(scene, terrain)
    rows, columns = heights.shape
    east = (np.arange(columns) - (columns - 1) / 2) * terrain.spacing
    south = (np.arange(rows) - (rows - 1) / 2) * terrain.spacing
    points = np.stack(np.broadcast_arrays(east, -south[:, None], heights), axis=-1)
    points = points @ turned(terrain.rotation) + point_of(terrain.position)

    # Each square of the grid is two triangles, wound upwards.
    north_west = points[:-1, :-1]
    south_west = points[1:, :-1]
    south_east = points[1:, 1:]
    north_east = points[:-1, 1:]
    lower = np.stack([north_west, south_west, south_east], axis=-2)
    upper = np.stack([north_west, south_east, north_east], axis=-2)
    return np.stack([lower, upper]).reshape(-1, 3, 3)


def _height_grid(scene: Scene, terrain: Terrain) -> NDArray:
    """[row from the north, column from the west] in metres."""
    key = "ground.terrain.heights"
    incomplete = f"{key}: give a full grid of at least 2 × 2 heights, with none missing."
    if isinstance(terrain.heights, str):
        table = open_table(scene, terrain.heights, key, terrain)
        columns = [table.numbers(column) for column in range(len(table.headers))]
        filled = [column for column in columns if np.isfinite(column).any()]
        grid = np.column_stack(filled or columns)
    else:
        row_lengths = {len(row) for row in terrain.heights or []}
        if len(row_lengths) != 1:
            raise InputError(incomplete)
        grid = np.array(terrain.heights)
    is_height = (np.abs(grid) < _GREATEST_HEIGHT) & (grid != _NO_DATA)  # NaN is not
    if min(grid.shape) < 2 or not is_height.all():
        raise InputError(incomplete)
    what = f"{key}: the grid makes {{}} triangles"
    limits.check(2 * grid.size, limits.TRIANGLES, what, "Thin it.")
    return grid * METRES[terrain.units]


class _HorizonPoints(NamedTuple):
    """Points of the far horizon, in degrees."""

    azimuths: NDArray  # [point], clockwise from north
    elevations: NDArray  # [point]


def skyline(scene: Scene) -> NDArray:
    """[sector]: the sine of the far horizon's elevation, evenly clockwise from north.

    It is empty if the scene has no horizon.
    """
    horizon = scene.ground.horizon
    if horizon is None:
        return np.zeros(0)
    if horizon.elevations:
        azimuths, elevations = _evenly_around(np.array(horizon.elevations), start=0)
    else:
        azimuths, elevations = _read_horizon(scene, horizon)
    known = np.isfinite(azimuths) & np.isfinite(elevations)
    if not known.any() or np.abs(elevations[known]).max() >= 90:
        raise InputError(
            "ground.horizon: elevations must be in degrees and under 90. Check the columns."
        )
    middles = (np.arange(SKYLINE_SECTORS) + 0.5) * 360 / SKYLINE_SECTORS
    at_middles = np.interp(middles, azimuths[known], elevations[known], period=360)
    return np.sin(np.radians(np.maximum(at_middles, 0)))


def _evenly_around(elevations: NDArray, start: float) -> _HorizonPoints:
    azimuths = np.arange(len(elevations)) * 360 / len(elevations) + start
    return _HorizonPoints(azimuths, elevations)


def _read_horizon(scene: Scene, horizon: Horizon) -> _HorizonPoints:
    assert horizon.file is not None
    table = open_table(scene, horizon.file, "ground.horizon.file", horizon)
    elevation = table.find(["H_hor", "horizon_elevation", "elevation", "height", "altitude"])
    azimuth = table.find(["A", "horizon_azimuth", "azimuth"])
    if len(table.headers) == 1:  # elevations alone, as PVGIS takes them
        return _evenly_around(table.numbers(0), start=180 if horizon.zero == "south" else 0)
    if azimuth is None or elevation is None:
        # Two columns are azimuth then elevation, unless the first one's header says otherwise.
        if len(table.headers) != 2 or re.search("(?i)elev|height", table.headers[0]):
            raise InputError("name the horizon's two columns azimuth and elevation.", table.path)
        azimuth = 0
        elevation = 1
    azimuths = table.numbers(azimuth)
    if (horizon.zero or _zero_of(table, azimuths)) == "south":
        azimuths = azimuths + 180
    return _HorizonPoints(azimuths, table.numbers(elevation))


def _zero_of(table: Table, azimuths: NDArray) -> str:
    """Whether a file's azimuth 0 is "north" or "south", as far as it shows."""
    if table.find(["H_hor"]) is not None:  # PVGIS's header
        return "south"
    if table.find(["horizon_azimuth"]) is not None:  # pvlib's header
        return "north"
    if np.nanmax(azimuths) > 180:  # from the south they would run from -180 to 180
        return "north"
    raise InputError(
        "azimuth 0 could be north or south in this file. "
        'Set ground.horizon.zero = "north" or "south".',
        table.path,
    )
