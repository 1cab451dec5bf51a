"""Recording the map of the ground."""

import numpy as np

from ..optics.bins import fine_bins, par_weights
from ..transport.weighing import Quantities
from ..transport.yearly import trace_totals
from .recording import Run


def record_map(run: Run) -> None:
    tiles, setup = run.targets.tiles, run.setup
    if tiles is None:
        return
    block, shape = run.targets.tile_block, (len(tiles.y), len(tiles.x))
    photons = Quantities(
        par_weights()[:, None] * 3600 / 1000, np.zeros((fine_bins().count, 0))
    )  # to mmol
    known = ~setup.cases[0].light.weather.missing
    days = np.bincount(setup.months[known], setup.hours[known], 12) / 24
    setup.progress.begin("Tracing the map", len(block) * len(setup.cases))
    everything = [trace_totals(setup, case, block, photons, by_month=True) for case in setup.cases]
    run.note_accuracy("map's tiles", everything)
    for store, replicates, totals in zip(run.stores, run.replicates, everything, strict=True):
        par = run.kilo(totals.arriving.T).reshape(12, *shape).astype(np.float32)
        store.put("map_x", tiles.x)
        store.put("map_y", tiles.y)
        store.put("map_insolation", run.kilo(totals.broadband).reshape(shape))
        store.put("map_insolation_error", run.total_error(totals).reshape(shape))
        store.put("map_par", par.sum(axis=0))
        store.put("map_dli", par.sum(axis=0) / np.float32(days.sum() or np.nan))
        store.put(
            "map_monthly_insolation",
            run.kilo(totals.monthly.T).reshape(12, *shape).astype(np.float32),
        )
        store.put(
            "map_monthly_insolation_error",
            run.kilo(totals.monthly_error.T).reshape(12, *shape).astype(np.float32),
        )
        store.put("map_monthly_par", par)
        store.put(
            "map_monthly_dli",
            par / np.where(days > 0, days, np.nan).astype(np.float32)[:, None, None],
        )
        replicates["map_insolation"] = run.kilo(totals.replicates)
