"""The shape of the ground, and the far horizon."""

import re

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..errors import InputError
from ..scene.schema import Scene
from ..scene.surroundings import Horizon, Terrain
from ..scene.tables import open_table
from .mesh import turned
from .meshfile import METRES, read_mesh
from .surface import Surface, level_surface

SKYLINE_SECTORS = 720
_USUAL_TERRAIN_SIZES = (5.0, 50_000.0)
_BURIAL = 0.05  # metres that the plane lies under a terrain's lowest point, to keep them apart


def _height_grid(scene: Scene, terrain: Terrain) -> NDArray:
    key = "ground.terrain.heights"
    if isinstance(terrain.heights, str):
        table = open_table(scene, terrain.heights, key, terrain)
        columns = [table.numbers(column) for column in range(len(table.headers))]
        grid = np.column_stack(
            [column for column in columns if np.isfinite(column).any()] or columns
        )
    else:
        rows = terrain.heights or [[]]
        grid = np.array(rows) if len(set(map(len, rows))) == 1 else np.full((2, 2), np.nan)
    if min(grid.shape) < 2 or not (np.abs(grid) < 1e7).all() or (grid == -9999).any():
        raise InputError(f"{key}: give a full grid of at least 2 × 2 heights, with none missing.")
    limits.check(
        2 * grid.size, limits.TRIANGLES, f"{key}: the grid makes {{}} triangles", "Thin it."
    )
    return grid * METRES[terrain.units]


def _terrain_triangles(scene: Scene, terrain: Terrain) -> NDArray:
    if terrain.mesh:
        pieces = read_mesh(scene, terrain, "ground.terrain", _USUAL_TERRAIN_SIZES)
        return np.concatenate([piece.triangles for piece in pieces])
    grid = _height_grid(scene, terrain)
    south, east = ((np.arange(n) - (n - 1) / 2) * terrain.spacing for n in grid.shape)
    points = np.stack(np.broadcast_arrays(east, -south[:, None], grid), -1)
    points = points @ turned(terrain.rotation) + np.array([*terrain.position, 0.0][:3])
    a, b, c, d = points[:-1, :-1], points[1:, :-1], points[1:, 1:], points[:-1, 1:]
    return np.stack([np.stack([a, b, c], -2), np.stack([a, c, d], -2)]).reshape(-1, 3, 3)


def ground_surface(scene: Scene, centre: NDArray) -> Surface:
    """The ground. A slope passes through z = 0 at `centre`."""
    slope, terrain = scene.ground.slope, scene.ground.terrain
    if terrain:
        triangles = _terrain_triangles(scene, terrain)
        lowest = level_surface(triangles[..., 2].min() - _BURIAL)
        return Surface(lowest.point, lowest.normal, triangles)
    if slope:
        tilt, downhill = np.radians([slope.tilt, slope.azimuth])
        normal = [np.sin(tilt) * np.sin(downhill), np.sin(tilt) * np.cos(downhill), np.cos(tilt)]
        return Surface(np.r_[centre[:2], 0.0], np.array(normal))
    return level_surface(0.0)


def _horizon_file(scene: Scene, horizon: Horizon) -> tuple[NDArray, NDArray]:
    assert horizon.file is not None
    table = open_table(scene, horizon.file, "ground.horizon.file", horizon)
    pvgis = table.find(["H_hor"])
    elevation = table.find(["H_hor", "horizon_elevation", "elevation", "height", "altitude"])
    azimuth = table.find(["A", "horizon_azimuth", "azimuth"])
    if len(table.headers) == 1:  # as PVGIS takes it: evenly spaced, clockwise from north
        heights = table.numbers(0)
        return np.arange(len(heights)) * 360 / len(heights) + 180 * (
            horizon.zero == "south"
        ), heights
    if azimuth is None or elevation is None:
        if len(table.headers) != 2 or any(
            re.search("(?i)elev|height", h) for h in table.headers[:1]
        ):
            raise InputError("name the horizon's two columns azimuth and elevation.", table.path)
        azimuth, elevation = 0, 1
    angles = table.numbers(azimuth)
    zero = horizon.zero or ("south" if pvgis is not None else None)
    if zero is None and table.find(["horizon_azimuth"]) is None and not np.nanmax(angles) > 180:
        raise InputError(
            "azimuth 0 could be north or south in this file. Set ground.horizon.zero = "
            '"north" or "south".',
            table.path,
        )
    return angles + 180 * (zero == "south"), table.numbers(elevation)


def skyline(scene: Scene) -> NDArray:
    """The sine of the far horizon's elevation in even sectors clockwise from north, or nothing."""
    horizon = scene.ground.horizon
    if horizon is None:
        return np.zeros(0)
    if horizon.elevations:
        heights = np.array(horizon.elevations)
        azimuths = np.arange(len(heights)) * 360 / len(heights)
    else:
        azimuths, heights = _horizon_file(scene, horizon)
    known = np.isfinite(azimuths + heights)
    if not known.any() or np.abs(heights[known]).max() >= 90:
        raise InputError(
            "ground.horizon: elevations must be in degrees and under 90. Check the columns."
        )
    sectors = (np.arange(SKYLINE_SECTORS) + 0.5) * 360 / SKYLINE_SECTORS
    return np.sin(
        np.radians(np.maximum(np.interp(sectors, azimuths[known], heights[known], period=360), 0))
    )
