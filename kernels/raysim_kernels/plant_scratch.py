"""The room that the kernels of shade and strings work in, and that for their results.

A driver makes it with its own array module `xp`, NumPy or CuPy. Each thread has a *slot* of the
room to work in: the first axis of every array of it.
"""

from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .cell_curves import KIND_ENTRIES, MOST_POINTS, POINTS, CurveScratch
from .device import device
from .peak import SCAN_POINTS, Series
from .plant_records import (
    DRAW_MODULES,
    WATTS_COLUMNS,
    PackedCircuit,
    PackedGrid,
    PackedLight,
    PackedShade,
    PackedSuns,
)
from .raster import DRAWN_ENTRIES, WORD_BITS, Raster
from .simd import LARGEST_BATCH
from .strings import StringResults, StringScratch


def shade_for(suns: PackedSuns, grid: PackedGrid, draws: NDArray, xp: ModuleType) -> PackedShade:
    items = int(draws[:, DRAW_MODULES].sum())
    channels = int(suns.channels.max()) + 1
    return PackedShade(
        cosines=xp.zeros((items,), np.float32),
        means=xp.zeros((items, channels), np.float32),
        is_uneven=xp.zeros((items,), np.uint8),
        cells=xp.empty((items, channels, grid.places.size), np.float32),
    )


def results_for(
    light: PackedLight, draws: NDArray, volts: NDArray | None, xp: ModuleType
) -> StringResults:
    """With room for whole curves, if there are [pair of terminals, point] `volts` to sample."""
    wanted = np.zeros((1, 1)) if volts is None else volts
    wanted = np.ascontiguousarray(wanted)  # another order in memory would be compiled anew
    return StringResults(
        sunlight=xp.zeros(light.scattered.shape, np.float32),
        watts=xp.zeros((len(draws), WATTS_COLUMNS), np.float32),
        volts=xp.asarray(wanted, np.float32),
        amperes=xp.zeros((len(draws), *wanted.shape), np.float32),
    )


def rasters_for(grid: PackedGrid, slots: int, has_sheets: bool, xp: ModuleType) -> Raster:
    """Without sheets in the scene, they need only a bit for each point."""
    along_x, along_y = grid.places.shape
    lines = along_x * grid.lines_per_cell + LARGEST_BATCH
    points = along_y * grid.points_per_cell
    behind_sheets = lines * points if has_sheets else 1
    return Raster(
        us=xp.zeros((slots, lines), np.float32),
        shifts=xp.zeros((slots, lines), np.float32),
        starts=xp.zeros((slots, lines), np.int32),
        stops=xp.zeros((slots, lines), np.int32),
        dark=xp.zeros((slots, lines * (points // WORD_BITS + 1)), np.int32),
        light=xp.ones((slots, behind_sheets), np.float32),
        signatures=xp.zeros((slots, behind_sheets), np.int32),
        drawn=xp.zeros((slots, DRAWN_ENTRIES), np.int32),
    )


@device
def own_raster(rasters: Raster, slot: int) -> Raster:
    us, shifts, starts, stops, dark, light, signatures, drawn = rasters
    return Raster(
        us[slot],
        shifts[slot],
        starts[slot],
        stops[slot],
        dark[slot],
        light[slot],
        signatures[slot],
        drawn[slot],
    )


def scratches_for(
    circuit: PackedCircuit, longest: int, slots: int, xp: ModuleType
) -> StringScratch:
    """For strings of up to `longest` modules."""
    cells = int(circuit.substring_starts[-1])
    junctions = circuit.series.shape[0]
    stacks = circuit.stack_starts.shape[0] - 1
    curves = stacks * longest * (circuit.substring_starts.shape[0] - 1) // circuit.halves

    def floats(*shape: int) -> Any:
        return xp.zeros((slots, *shape), np.float32)

    return StringScratch(
        suns=floats(junctions, cells),
        alike=floats(junctions, cells),
        even=floats(junctions, 1),
        weakest=floats(stacks),
        curves=CurveScratch(
            diodes=floats(junctions, 3),
            points=floats(3, POINTS),
            halves=floats(2, 2, MOST_POINTS + 1),
            kinds=floats(junctions, cells),
            counts=floats(cells),
            levels=xp.zeros((slots, cells), np.int32),
            latest=xp.zeros((slots, KIND_ENTRIES), np.uint32),
        ),
        series=Series(
            curves=floats(curves, 2, circuit.halves * (MOST_POINTS + 1)),
            lengths=xp.zeros((slots, curves), np.int32),
            copies=floats(curves),
            cursors=xp.zeros((slots, curves), np.int32),
            scans=floats(2, 2, SCAN_POINTS),
        ),
    )


@device
def own_scratch(scratches: StringScratch, slot: int) -> StringScratch:
    diodes, points, halves, kinds, counts, levels, latest = scratches.curves
    curves, lengths, copies, cursors, scans = scratches.series
    return StringScratch(
        scratches.suns[slot],
        scratches.alike[slot],
        scratches.even[slot],
        scratches.weakest[slot],
        CurveScratch(
            diodes[slot],
            points[slot],
            halves[slot],
            kinds[slot],
            counts[slot],
            levels[slot],
            latest[slot],
        ),
        Series(curves[slot], lengths[slot], copies[slot], cursors[slot], scans[slot]),
    )
