"""The land that a plant takes, and the light that is left on it."""

import numpy as np
from numpy.typing import NDArray

from ..geometry.layout import PlacedArray
from ..geometry.receivers import Receivers
from ..geometry.tiles import ground_tiles
from ..geometry.world import World
from ..measuring.entries import kilo
from ..measuring.routes import goal_of, read_steps
from ..results.store import Store
from ..tracing.start import Tracing
from ..weighing.gains import Quantities
from ..weighing.totals import Totals

_TILES = 4  # across one pitch
_LOOSENESS = 2  # times the target: the mean of four tiles then meets it


def _row_length(array: PlacedArray) -> float:
    between_end_sections = np.linalg.norm(np.ptp(array.origins[0, :, :2], axis=0))
    return float(between_end_sections + array.shape.length(array.section_columns[[0, -1]]).mean())


def land_area(world: World) -> float:
    """m², where each row takes one pitch by its own length. NaN if an array has no pitch."""
    return sum(array.rows * (array.pitch or np.nan) * _row_length(array) for array in world.arrays)


def _central_pitch(world: World, array: PlacedArray, pitch: float) -> Receivers:
    """Tiles across one pitch about the central row, along the middle half of its length."""
    along = array.axes[0, 0, 0, :2] / np.linalg.norm(array.axes[0, 0, 0, :2])
    across = np.array([-along[1], along[0]])
    sides = np.array([array.shape.length(array.spec.columns) / 2, pitch / _TILES])
    middle = array.origins[(array.rows - 1) // 2].mean(axis=0)[:2]
    offsets = (np.arange(_TILES) - (_TILES - 1) / 2)[:, None] * sides[1] * across
    return ground_tiles(world, middle + offsets, np.array([along, across]), sides, 0.0)


def ground_insolation(tracing: Tracing, results: list[Store]) -> list[NDArray] | None:
    """Each case's [replicate] mean kWh/m² on the map or, with none, amid the first array."""
    model = tracing.model
    world = model.survey.world
    if model.survey.tiles:
        return [result.replicates["map_insolation"].mean(axis=0) for result in results]
    if not world.arrays or world.arrays[0].pitch is None or world.arrays[0].spec.on:
        return None
    tiles = _central_pitch(world, world.arrays[0], world.arrays[0].pitch)
    broadband = [Quantities()] * len(model.cases)
    found = read_steps(tracing, "the ground", tiles, broadband, goal_of(tracing, _LOOSENESS))
    return [kilo(model, each.replicates.mean(axis=0)) for each in found if isinstance(each, Totals)]
