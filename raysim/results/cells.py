"""Recording the modules cell by cell."""

import numpy as np
from numpy.typing import NDArray

from ..energy.plant import CellLight
from ..geometry.receivers import SIDES
from ..transport.series import Piece
from ..transport.setup import Totals
from ..transport.weighing import Quantities
from .energy import junction_weights
from .recording import Run
from .spectral import ratio


def nonuniformity(cells: NDArray) -> NDArray:
    """As IEC 60904-9 defines it, over the last axis."""
    most, least = cells.max(axis=-1), cells.min(axis=-1)
    return np.where(np.isnan(most), np.nan, ratio(most - least, most + least))


def _record_one_side(
    run: Run, module: int, side: str, grid: tuple[int, int]
) -> list[tuple[Totals, NDArray]]:
    """Each scene's totals and, for its devices, the [lit step, row, column, quantity] light."""
    block = run.targets.module_block(run.targets.modules[module : module + 1], side, cells=True)
    steps, lit, electric = len(run.setup.hours), run.setup.lit_steps, bool(run.devices[0])
    weights = [junction_weights(devices, side)[0] for devices in run.devices]
    held = np.zeros((len(run.stores), 2, steps * run.time_series, len(block)), np.float32)
    suns = [
        np.zeros((len(lit), len(block), matrix.shape[1] * electric), np.float32)
        for matrix in weights
    ]

    def sink(piece: Piece) -> None:
        if run.time_series:
            held[piece.case, 0, piece.steps, piece.receivers] = piece.readings.parts[..., 0]
            held[piece.case, 1, piece.steps, piece.receivers] = piece.error
        if electric:
            suns[piece.case][np.searchsorted(lit, piece.steps), piece.receivers] = (
                piece.readings.after_response
            )

    quantities = [Quantities(np.zeros((len(matrix), 0)), matrix) for matrix in weights]
    totals = run.trace(
        f"{side} cells of module {module + 1}", block, quantities, sink, every_step=electric
    )
    if run.time_series:
        held[:, :, run.setup.cases[0].light.weather.missing] = np.nan
        where = slice(0, steps), slice(module, module + 1)
        for store, (values, errors) in zip(run.stores, held, strict=True):
            store.write(f"cell_{side}", *where, values.reshape(steps, 1, *grid))
            store.write(f"cell_{side}_error", *where, errors.reshape(steps, 1, *grid))
            if side == "rear":
                store.write("nonuniformity_rear", *where, nonuniformity(values)[:, None])
    return [
        (total, light.reshape(len(lit), *grid, light.shape[-1]))
        for total, light in zip(totals, suns, strict=True)
    ]


def record_cells(run: Run) -> list[list[CellLight]]:
    """Returns each scene's light on each module's cells, for the mismatch between them."""
    cells, modules = run.scenes[0].module.cells, run.targets.modules
    if not run.scenes[0].output.cells or cells is None:
        return [[] for _ in run.scenes]
    grid = cells.rows * (1 + cells.half_cut), cells.columns
    for store in run.stores:
        store.put("cell_row", np.arange(1, grid[0] + 1, dtype=np.int32))
        store.put("cell_column", np.arange(1, grid[1] + 1, dtype=np.int32))
    traced = {
        side: [_record_one_side(run, module, side, grid) for module in range(len(modules))]
        for side in SIDES
    }
    for case, store in enumerate(run.stores):
        for side in SIDES:
            totals = Totals.joined([module[case][0] for module in traced[side]])
            insolation = run.kilo(totals.broadband).reshape(len(modules), -1)
            store.put(f"cell_insolation_{side}", insolation.reshape(-1, *grid))
            store.put(f"cell_insolation_{side}_error", run.total_error(totals).reshape(-1, *grid))
        store.put("insolation_nonuniformity_rear", nonuniformity(insolation))
    return [
        [
            CellLight(module, front[case][1], rear[case][1])
            for module, front, rear in zip(modules, *traced.values(), strict=True)
        ]
        for case in range(len(run.scenes))
    ]
