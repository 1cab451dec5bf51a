"""Recording the modules."""

import numpy as np

from ..geometry.receivers import SIDES
from ..optics.bins import fine_bins
from ..transport.series import Piece
from ..transport.weighing import Quantities
from .recording import Run
from .spectral import spectral_weights


def _record_side(run: Run, side: str) -> None:
    weights = [spectral_weights(*pair, side) for pair in zip(run.scenes, run.devices, strict=True)]

    def sink(piece: Piece) -> None:
        run.write(piece, f"poa_{side}", piece.readings.parts[..., 0])
        run.write(piece, f"poa_{side}_error", piece.error)
        run.write(piece, f"transmitted_{side}", piece.readings.after_response[..., 0])
        for name, values in weights[piece.case].indices(piece.readings):
            run.write(piece, f"{name}_{side}", values)
        if run.scenes[piece.case].output.bands:
            run.write(
                piece, f"poa_{side}_bands", piece.readings.arriving[..., weights[piece.case].bands]
            )

    quantities = [
        Quantities(spectral.weights, np.ones((fine_bins().count, 1))) for spectral in weights
    ]
    block = run.targets.module_block(run.targets.modules, side)
    for case, totals in enumerate(run.trace(f"module {side}s", block, quantities, sink)):
        store = run.stores[case]
        store.put(f"insolation_{side}", run.kilo(totals.broadband))
        store.put(f"insolation_{side}_error", run.total_error(totals))
        store.put(f"insolation_{side}_transmitted", run.kilo(totals.after_response[:, 0]))
        store.put(f"monthly_insolation_{side}", run.kilo(totals.monthly.T).astype(np.float32))
        store.put(
            f"monthly_insolation_{side}_error", run.kilo(totals.monthly_error.T).astype(np.float32)
        )
        run.replicates[case][f"insolation_{side}"] = run.kilo(totals.replicates)
        if run.scenes[case].output.bands:
            store.put(
                f"insolation_{side}_bands",
                run.kilo(totals.arriving[:, weights[case].bands]).astype(np.float32),
            )


def record_modules(run: Run) -> None:
    modules = run.targets.modules
    if not len(modules):
        return
    for store in run.stores:
        store.put(
            "array", np.array([array.name for array in run.targets.world.arrays])[modules[:, 0]]
        )
        for column, name in enumerate(("row", "column", "level"), start=1):
            store.put(name, modules[:, column].astype(np.int32))
    for side in SIDES:
        _record_side(run, side)
