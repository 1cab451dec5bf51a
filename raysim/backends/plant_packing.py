"""The plant's modules, their cells and their circuit as the flat arrays that the kernels read.

`raysim_kernels.plant_records` says what each column means.
"""

import math

import numpy as np
from numpy.typing import NDArray

from raysim_kernels import plant_records as records

from ..energy.cell_layout import CellLayout
from ..energy.circuits import junction_volts_at_peak
from ..energy.conditions import Conditions
from ..energy.devices import Device
from ..energy.diode import DARK, STANDARD_TEMPERATURE, as_plain_diode
from ..geometry.mesh import Comb
from ..geometry.module import ModuleShape
from ..model.signatures import Signatures, Slots
from .packing import floats, ints, pack_poses

_POINT_SPACING = 0.012  # metres, at most 1.4 times either way
_MOST_POINTS_ALONG = 512  # on a side of a module, which only one of over 6 m reaches
_HOTTEST = 200.0  # °C
_BRIGHTEST = 2.5  # suns
ONE_CELL = CellLayout(columns=1, rows=1, half_cut=False, bypass_diodes=1)


def cell_places(layout: CellLayout, portrait: bool) -> NDArray:
    """[cell along the row, cell up the slope]: its number in the order of the circuit."""
    numbers = np.argsort(np.concatenate(layout.substrings)).reshape(layout.rows, layout.columns)
    return numbers.T if portrait else numbers


def cell_spans(layout: CellLayout, portrait: bool) -> NDArray:
    """[from or to, cell]: shares of the way up its module, in the order of the circuit."""
    places = cell_places(layout, portrait)
    count = places.shape[1]
    spans = np.zeros((places.size, 2))
    spans[places] = (np.arange(count)[:, None] + [0, 1]) / count
    return floats(spans.T)


def _cell_comb(active: Comb, cells: int) -> Comb:
    """The module's own cells, or else its active area cut evenly with no gaps."""
    if active.count > 1:
        return active
    return Comb(cells, active.size / cells, active.size / cells)


def _points_per_cell(comb: Comb) -> int:
    wanted = min(comb.size / _POINT_SPACING, _MOST_POINTS_ALONG / comb.count)
    return 2 ** max(round(math.log2(wanted)), 0)


def pack_grid(shape: ModuleShape, layout: CellLayout) -> records.PackedGrid:
    places = cell_places(layout, shape.portrait)
    along_x, along_y = map(_cell_comb, shape.active, places.shape)
    extents = [comb.starts[-1] + comb.size for comb in (along_x, along_y)]
    return records.PackedGrid(
        sizes=floats([[*along_x, *along_y, shape.thickness, *extents]]),
        places=ints(places),
        lines_per_cell=_points_per_cell(along_x),
        points_per_cell=_points_per_cell(along_y),
    )


def straight_slots(signatures: Signatures, slots: Slots) -> NDArray:
    """The direct pass's slots of sunlight that was not reflected: the shade's channels."""
    return np.flatnonzero(~signatures.reflected[slots.kept])


def pack_suns(
    suns: NDArray, poses: NDArray, signatures: Signatures, slots: Slots
) -> records.PackedSuns:
    """From [moment, xyz] suns and their poses."""
    channel_of_slot = np.zeros(len(slots.kept), int)
    straight = straight_slots(signatures, slots)
    channel_of_slot[straight] = np.arange(len(straight))
    return records.PackedSuns(
        suns=floats(suns),
        poses=pack_poses(poses),
        channels=ints(channel_of_slot[slots.slot_of]),
        channel_scales=floats(slots.scales),
    )


def pack_draws(
    moments: NDArray, middles: NDArray, firsts: NDArray, lengths: NDArray, shifts: NDArray
) -> NDArray:
    """The table of draws, each of `lengths` modules from its first. `shifts` are 0 to 1."""
    table = np.zeros((len(moments), records.DRAW_COLUMNS), np.int32)
    table[:, records.DRAW_MOMENT] = moments
    table[:, records.DRAW_MIDDLE] = middles
    table[:, records.DRAW_FIRST_MODULE] = firsts
    table[:, records.DRAW_MODULES] = lengths
    table[:, records.DRAW_FIRST_ITEM] = np.cumsum(lengths) - lengths
    # A shift of 0 would leave points on a cell's very edge.
    table[:, [records.DRAW_SHIFT_X, records.DRAW_SHIFT_Y]] = 1 + shifts * (records.SHIFTS - 1)
    return table


def pack_ambient(conditions: Conditions) -> NDArray:
    rear_warms = np.full(len(conditions.air), conditions.rear_warms)
    columns = [conditions.air, conditions.warming, conditions.clean, rear_warms, conditions.snow]
    return floats(np.column_stack(columns))


def pack_circuit(device: Device, by_cell: bool) -> records.PackedCircuit:
    """Without `by_cell`, a module is one cell behind all its bypass diodes.

    Every diode model has a photocurrent in proportion to the light, and a shunt that depends on
    the light alone, so two small tables hold all of it. A thin film's recombination is a further
    shunt in them, which serves for the share of the power that the strings keep.
    """
    celsius = np.arange(records.COLDEST, _HOTTEST + 1)
    suns = np.maximum(np.arange(0, _BRIGHTEST, records.SUNS_PER_ENTRY), DARK)
    by_temperature = []
    shunts = []
    series = []
    for model in device.diodes:
        peak = junction_volts_at_peak(model)
        warm = as_plain_diode(model(np.ones(len(celsius)), celsius), peak)
        rows = {
            records.PHOTOCURRENT: warm.photocurrent,
            records.LOG_SATURATION: np.log(np.maximum(warm.saturation_current, 1e-300)),
            records.THERMAL_VOLTAGE: warm.thermal_voltage,
        }
        by_temperature.append([rows[row] for row in sorted(rows)])
        lit = as_plain_diode(model(suns, np.full(len(suns), STANDARD_TEMPERATURE)), peak)
        shunts.append(1 / lit.shunt_resistance)
        series.append(np.mean(lit.series_resistance))

    junctions = len(device.diodes)
    layout = device.layout if by_cell else ONE_CELL
    diodes_in_one = 1 if by_cell else device.layout.bypass_diodes
    return records.PackedCircuit(
        by_temperature=floats(by_temperature),
        shunts=floats(shunts),
        series=floats(series),
        couplings=floats([*device.couplings, 0]),
        stack_starts=ints(
            [0, junctions] if device.terminals == 2 else [0, junctions - 1, junctions]
        ),
        substring_starts=ints(np.cumsum([0, *map(len, layout.substrings)])),
        halves=layout.halves,
        bypass_volts=np.float32(diodes_in_one * device.bypass_volts),  # type: ignore[arg-type]
    )
