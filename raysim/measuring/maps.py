"""The variables of the map of the ground."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..geometry.land import shares_on_land
from ..geometry.tiles import MapTiles
from ..model.building import Model
from ..optics.bins import par_weights
from ..results.store import Entries
from ..tracing.start import Tracing
from ..weather.days import days_by_month
from ..weighing.gains import Quantities
from ..weighing.totals import MONTHS, Totals
from .entries import accuracy_entries, kilo
from .routes import read_period

_MILLIMOLES_IN_AN_HOUR = 3600 / 1000  # at 1 µmol/s


def _map_entries(model: Model, tiles: MapTiles, totals: Totals) -> Entries:
    assert totals.monthly_arriving is not None
    grid = (len(tiles.y), len(tiles.x))

    def monthly_map(values: NDArray) -> NDArray:
        """[month, y, x] in thousands, from [tile, month]."""
        return kilo(model, values.T).reshape(MONTHS, *grid).astype(np.float32)

    monthly_par = monthly_map(totals.monthly_arriving[..., 0])
    par = monthly_par.sum(axis=0)
    days = days_by_month(model.weather)
    days_or_nan = np.where(days > 0, days, np.nan).astype(np.float32)
    values = {
        "map_x": tiles.x,
        "map_y": tiles.y,
        "map_insolation": kilo(model, totals.insolation).reshape(grid),
        "map_insolation_error": kilo(model, totals.error).reshape(grid),
        "map_par": par,
        "map_dli": par / np.float32(days.sum() or np.nan),
        "map_monthly_insolation": monthly_map(totals.monthly),
        "map_monthly_insolation_error": monthly_map(totals.monthly_error),
        "map_monthly_par": monthly_par,
        "map_monthly_dli": monthly_par / days_or_nan[:, None, None],
    }
    if model.survey.world.arrays:
        shares = shares_on_land(model.survey.world, tiles.x, tiles.y, tiles.sides)
        values["map_under_plant"] = shares.astype(np.float32)
    replicates = {"map_insolation": kilo(model, totals.replicates)}
    return Entries(totals.case, values, replicates=replicates)


def measure_map(tracing: Tracing) -> Iterator[Entries]:
    """Each case's map, if the scene has one."""
    model = tracing.model
    tiles = model.survey.tiles
    if tiles is None:
        return
    photons = Quantities(arriving=par_weights()[:, None] * _MILLIMOLES_IN_AN_HOUR)
    quantities = [photons] * len(model.cases)
    moving = tracing.for_free_receivers()
    for totals in read_period(moving, "the map", tiles.receivers, quantities, with_months=True):
        yield accuracy_entries(model, "map's tiles", totals)
        yield _map_entries(model, tiles, totals)
