"""Recording the modules cell by cell."""

import numpy as np
from numpy.typing import NDArray

from ..geometry.receivers import SIDES
from ..transport.series import Piece
from ..transport.setup import Totals
from ..transport.weighing import NO_QUANTITIES
from .recording import Run, ratio


def nonuniformity(cells: NDArray) -> NDArray:
    """As IEC 60904-9 defines it, over the last axis."""
    most, least = cells.max(axis=-1), cells.min(axis=-1)
    return np.where(np.isnan(most), np.nan, ratio(most - least, most + least))


def _record_one_side(run: Run, module: int, side: str, grid: tuple[int, int]) -> list[Totals]:
    block = run.targets.module_block(run.targets.modules[module : module + 1], side, cells=True)
    steps = len(run.setup.hours)
    held = np.zeros((len(run.stores), 2, steps * run.time_series, len(block)), np.float32)

    def sink(piece: Piece) -> None:
        held[piece.case, 0, piece.steps, piece.receivers] = piece.readings.parts[..., 0]
        held[piece.case, 1, piece.steps, piece.receivers] = piece.error

    totals = run.trace(
        f"{side} cells of module {module + 1}", block, [NO_QUANTITIES] * len(run.stores), sink
    )
    if run.time_series:
        held[:, :, run.setup.cases[0].light.weather.missing] = np.nan
        where = slice(0, steps), slice(module, module + 1)
        for store, (values, errors) in zip(run.stores, held, strict=True):
            store.write(f"cell_{side}", *where, values.reshape(steps, 1, *grid))
            store.write(f"cell_{side}_error", *where, errors.reshape(steps, 1, *grid))
            if side == "rear":
                store.write("nonuniformity_rear", *where, nonuniformity(values)[:, None])
    return totals


def record_cells(run: Run) -> None:
    cells, count = run.scenes[0].module.cells, len(run.targets.modules)
    if not run.scenes[0].output.cells or cells is None:
        return
    grid = cells.rows * (1 + cells.half_cut), cells.columns
    for store in run.stores:
        store.put("cell_row", np.arange(1, grid[0] + 1, dtype=np.int32))
        store.put("cell_column", np.arange(1, grid[1] + 1, dtype=np.int32))
    for side in SIDES:
        by_module = [_record_one_side(run, module, side, grid) for module in range(count)]
        for store, parts in zip(run.stores, zip(*by_module, strict=True), strict=True):
            totals = Totals.joined(parts)
            insolation = run.kilo(totals.broadband).reshape(count, -1)
            store.put(f"cell_insolation_{side}", insolation.reshape(count, *grid))
            store.put(
                f"cell_insolation_{side}_error", run.total_error(totals).reshape(count, *grid)
            )
            if side == "rear":
                store.put("insolation_nonuniformity_rear", nonuniformity(insolation))
