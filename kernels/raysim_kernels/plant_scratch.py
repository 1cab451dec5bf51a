"""The room that the kernels of shade and strings work in: a *slot* of it for each thread.

A driver makes it with its own `full`, which is NumPy's or does the same on a card. Every array has
the slot as its first axis, and a thread takes its own out of them.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .cell_curves import MOST_POINTS, POINTS, CurveScratch
from .device import device
from .peak import SCAN_POINTS, Series
from .plant_records import PackedCircuit, PackedGrid
from .raster import DRAWN_ENTRIES, WORD_BITS, Raster
from .simd import LARGEST_BATCH
from .strings import StringScratch

Full = Callable[[tuple[int, ...], float, type], Any]  # from a shape, a value and a type


def rasters_for(grid: PackedGrid, slots: int, has_sheets: bool, full: Full) -> Raster:
    """Without sheets in the scene, they need only a bit for each point."""
    along_x, along_y = grid.places.shape
    lines = along_x * grid.lines_per_cell + LARGEST_BATCH
    points = along_y * grid.points_per_cell
    behind_sheets = lines * points if has_sheets else 1
    return Raster(
        us=full((slots, lines), 0, np.float32),
        shifts=full((slots, lines), 0, np.float32),
        starts=full((slots, lines), 0, np.int32),
        stops=full((slots, lines), 0, np.int32),
        dark=full((slots, lines * (points // WORD_BITS + 1)), 0, np.int32),
        light=full((slots, behind_sheets), 1, np.float32),
        signatures=full((slots, behind_sheets), 0, np.int32),
        drawn=full((slots, DRAWN_ENTRIES), 0, np.int32),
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
    circuit: PackedCircuit, cells: int, longest: int, slots: int, full: Full
) -> StringScratch:
    """For strings of up to `longest` modules, each with that many cells."""
    junctions = circuit.series.shape[0]
    stacks = circuit.stack_starts.shape[0] - 1
    curves = stacks * longest * (circuit.substring_starts.shape[0] - 1) // circuit.halves

    def floats(*shape: int) -> Any:
        return full((slots, *shape), 0, np.float32)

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
        ),
        series=Series(
            curves=floats(curves, 2, circuit.halves * (MOST_POINTS + 1)),
            lengths=full((slots, curves), 0, np.int32),
            copies=floats(curves),
            scans=floats(2, 2, SCAN_POINTS),
        ),
    )


@device
def own_scratch(scratches: StringScratch, slot: int) -> StringScratch:
    diodes, points, halves, kinds, counts = scratches.curves
    curves, lengths, copies, scans = scratches.series
    return StringScratch(
        scratches.suns[slot],
        scratches.alike[slot],
        scratches.even[slot],
        scratches.weakest[slot],
        CurveScratch(diodes[slot], points[slot], halves[slot], kinds[slot], counts[slot]),
        Series(curves[slot], lengths[slot], copies[slot], scans[slot]),
    )
