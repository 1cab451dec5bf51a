"""The variables of the modules that the output asks for."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..geometry.pools import kinds_of
from ..geometry.receivers import SIDES
from ..model.building import Model
from ..model.survey import Survey
from ..optics.bins import fine_bins
from ..results.store import Entries
from ..tracing.start import Tracing
from ..weighing.gains import Quantities
from ..weighing.readings import Readings
from ..weighing.totals import Totals
from .entries import accuracy_entries, kilo, series_entries
from .routes import read_for_output
from .spectral import SpectralWeights, spectral_weights


def _labels(survey: Survey) -> dict[str, ArrayLike]:
    arrays, rows, columns, levels = survey.modules.T.astype(np.int32)
    names = np.array([array.name for array in survey.world.arrays])
    return {"array": names[arrays], "row": rows, "column": columns, "level": levels}


def _series(readings: Readings, spectral: SpectralWeights, side: str) -> dict[str, NDArray]:
    series = {
        f"poa_{side}": readings.irradiance,
        f"poa_{side}_error": readings.error,
        f"transmitted_{side}": readings.after_response[..., 0],
    }
    for name, values in spectral.indices(readings).items():
        series[f"{name}_{side}"] = values
    if spectral.bands:
        series[f"poa_{side}_bands"] = readings.arriving[..., spectral.bands]
    return series


def _total_entries(model: Model, totals: Totals, spectral: SpectralWeights, side: str) -> Entries:
    def compact(values: NDArray) -> NDArray:
        """For the variables that have a dozen values or more for each of a plant's modules."""
        return kilo(model, values).astype(np.float32)

    values = {
        f"insolation_{side}": kilo(model, totals.insolation),
        f"insolation_{side}_error": kilo(model, totals.error),
        f"insolation_{side}_transmitted": kilo(model, totals.after_response[:, 0]),
        f"monthly_insolation_{side}": compact(totals.monthly.T),
        f"monthly_insolation_{side}_error": compact(totals.monthly_error.T),
    }
    if spectral.bands:
        values[f"insolation_{side}_bands"] = compact(totals.arriving[:, spectral.bands])
    replicates = {f"insolation_{side}": kilo(model, totals.replicates)}
    return Entries(totals.case, values, replicates=replicates)


def _measure_side(tracing: Tracing, side: str) -> Iterator[Entries]:
    model = tracing.model
    what = f"module {side}s"
    receivers = model.survey.module_receivers(model.survey.modules, side)
    spectral = [spectral_weights(case, side, receivers.frames) for case in model.cases]
    broadband = np.ones((fine_bins().count, 1))
    quantities = [Quantities(each.weights, after_response=broadband) for each in spectral]
    kinds = kinds_of(model.survey.modules)
    for found in read_for_output(tracing, what, receivers, quantities, kinds):
        if isinstance(found, Readings):
            yield series_entries(model, found, _series(found, spectral[found.case], side))
        else:
            yield accuracy_entries(model, what, found)
            yield _total_entries(model, found, spectral[found.case], side)


def measure_modules(tracing: Tracing) -> Iterator[Entries]:
    """Each case's modules: their labels, then each side's series and totals."""
    model = tracing.model
    if not len(model.survey.modules):
        return
    for case in range(len(model.cases)):
        yield Entries(case, _labels(model.survey))
    for side in SIDES:
        yield from _measure_side(tracing, side)
