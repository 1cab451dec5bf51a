"""The sensors' variables."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arithmetic import ratio
from ..geometry.sensors import Sensors
from ..geometry.world import SCENE_FRAME
from ..model.building import Model
from ..results.store import Entries
from ..tracing.start import Tracing
from ..weighing.gains import Quantities
from ..weighing.readings import Readings
from ..weighing.totals import Totals, joined
from .entries import accuracy_entries, kilo, series_entries
from .routes import read_for_output
from .spectral import SpectralWeights, spectral_weights


class _Instruments(NamedTuple):
    """Every sensor is weighed for every distinct instrument, and then takes its own."""

    weights: NDArray  # [bin, instrument]
    own: NDArray  # [sensor]: its instrument
    any_typed: bool  # with none but ideal ones, a reading would only repeat the irradiance

    def pick(self, after_response: NDArray, sensors: slice = slice(None)) -> NDArray:
        """[..., sensor] from the [..., sensor, instrument] values of these sensors."""
        own = self.own[sensors]
        return after_response[..., np.arange(len(own)), own]


def _instruments(sensors: Sensors) -> _Instruments:
    distinct = list(dict.fromkeys(sensors.instruments))
    return _Instruments(
        weights=np.column_stack([instrument.weights for instrument in distinct]),
        own=np.array([distinct.index(instrument) for instrument in sensors.instruments]),
        any_typed=any(instrument.kind != "ideal" for instrument in distinct),
    )


class _Albedometers:
    """Holds one case's readings of their halves, since the two can fall in different blocks."""

    def __init__(self, model: Model) -> None:
        self._model = model
        sensors = model.survey.sensors
        kinds = np.array([instrument.kind for instrument in sensors.instruments])
        self._halves = np.flatnonzero(kinds == "albedometer")  # up, down, up, down, ...
        steps = len(model.hours) if model.output.time_series else 0
        self._readings = np.zeros((steps, len(self._halves)), np.float32)

    def add(self, readings: Readings, reading: NDArray) -> None:
        block = readings.receivers
        for column, sensor in enumerate(self._halves):
            if block.start <= sensor < block.stop:
                self._readings[readings.span.lit, column] = reading[:, sensor - block.start]

    def values(self) -> dict[str, ArrayLike]:
        if not self._readings.size:
            return {}
        names = self._model.survey.sensors.names
        albedo = ratio(self._readings[:, 1::2], self._readings[:, ::2])
        return {
            "albedometer": [names[upper].removesuffix(".up") for upper in self._halves[::2]],
            "measured_albedo": np.where(self._model.weather.missing[:, None], np.nan, albedo),
        }


def _labels(sensors: Sensors, instruments: _Instruments) -> dict[str, ArrayLike]:
    labels: dict[str, ArrayLike] = {"sensor": sensors.names}
    if instruments.any_typed:
        labels["sensor_type"] = [instrument.kind for instrument in sensors.instruments]
        labels["reading_unit"] = [instrument.unit for instrument in sensors.instruments]
    return labels


def _series(
    readings: Readings, spectral: SpectralWeights, instruments: _Instruments
) -> dict[str, NDArray]:
    series = {
        "irradiance": readings.irradiance,
        "irradiance_error": readings.error,
        "irradiance_beam": readings.beam,
        "irradiance_sky": np.maximum(readings.sky, 0),
        "irradiance_reflected": np.maximum(readings.irradiance - readings.beam - readings.sky, 0),
    }
    series |= spectral.indices(readings)
    if spectral.bands:
        series["band_irradiance"] = readings.arriving[..., spectral.bands]
    if instruments.any_typed:
        series["reading"] = instruments.pick(readings.after_response, readings.receivers)
    return series


def _total_entries(
    model: Model, totals: Totals, spectral: SpectralWeights, instruments: _Instruments
) -> Entries:
    values = {
        "insolation": totals.insolation,
        "insolation_error": totals.error,
        "monthly_insolation": totals.monthly.T,
        "monthly_insolation_error": totals.monthly_error.T,
    }
    if spectral.bands:
        values["band_insolation"] = totals.arriving[:, spectral.bands]
    if instruments.any_typed:
        values["reading_total"] = instruments.pick(totals.after_response)
    return Entries(
        case=totals.case,
        values={name: kilo(model, each) for name, each in values.items()},
        replicates={"insolation": kilo(model, totals.replicates)},
    )


def _read_sensors(tracing: Tracing, quantities: list[Quantities]) -> Iterator[Readings | Totals]:
    """As `read_for_output`, with each run of free or of mounted sensors under its own sun."""
    receivers = tracing.model.survey.sensors.receivers
    for_free = tracing.for_free_receivers()
    is_free = receivers.frames == SCENE_FRAME
    ends = [0, len(receivers)]
    if for_free.model.sun_moves != tracing.model.sun_moves:
        ends[1:1] = (np.flatnonzero(np.diff(is_free)) + 1).tolist()
    totals: list[list[Totals]] = [[] for _ in quantities]
    for start, stop in pairwise(ends):
        own = for_free if is_free[start] else tracing
        for found in read_for_output(own, "sensors", receivers[start:stop], quantities):
            if isinstance(found, Totals):
                totals[found.case].append(found)
            else:
                block = found.receivers
                yield replace(found, receivers=slice(start + block.start, start + block.stop))
    yield from map(joined, totals)


def measure_sensors(tracing: Tracing) -> Iterator[Entries]:
    """Each case's sensors: their labels, their series span by span, and their totals."""
    model = tracing.model
    sensors = model.survey.sensors
    if not sensors.names:
        return
    instruments = _instruments(sensors)
    for case in range(len(model.cases)):
        yield Entries(case, _labels(sensors, instruments))

    spectral = [spectral_weights(case, "front", sensors.receivers.frames) for case in model.cases]
    albedometers = [_Albedometers(model) for _ in model.cases]
    quantities = [Quantities(each.weights, instruments.weights) for each in spectral]
    for found in _read_sensors(tracing, quantities):
        if isinstance(found, Readings):
            series = _series(found, spectral[found.case], instruments)
            if instruments.any_typed:
                albedometers[found.case].add(found, series["reading"])
            yield series_entries(model, found, series)
        else:
            yield accuracy_entries(model, "sensors", found)
            yield _total_entries(model, found, spectral[found.case], instruments)
            yield Entries(found.case, albedometers[found.case].values())
