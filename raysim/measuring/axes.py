"""A result's axes, and the weather as it was used."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arithmetic import places_in_runs
from ..geometry.poses import TILT, mean_tilts
from ..model.building import Model
from ..optics.bins import band_edges
from ..results.store import Attribute, Entries
from ..scene.schema import Scene
from ..weather.days import days_by_month
from ..weather.record import Weather
from ..weather.zones import zone_name
from .entries import kilo


def _to_milliseconds(times: NDArray) -> NDArray:
    """As a file keeps them, so that a result in memory is the same."""
    return times.astype("M8[ms]").astype("M8[ns]")


def _time_series(model: Model) -> dict[str, ArrayLike]:
    weather = model.weather
    series = {
        "ghi": weather.ghi,
        "dni": weather.dni,
        "dhi": weather.dhi,
        "solar_zenith": weather.zenith,
        "solar_azimuth": weather.azimuth,
    }
    for name in ("temp_air", "wind_speed"):
        if name in weather.others:
            series[name] = weather.others[name]
    values: dict[str, ArrayLike] = {
        "time": _to_milliseconds(weather.timeline.middle),
        "time_bounds": _to_milliseconds(weather.timeline.bounds),
    }
    values |= {name: each.astype(np.float32) for name, each in series.items()}
    world = model.survey.world
    if world.trackers:
        values["tracker"] = [array.name for array in world.trackers]
        values["tracker_angle"] = mean_tilts(world, model.poses).astype(np.float32)
    return values | _section_angles(model) if world.has_own_angles else values


def _section_angles(model: Model) -> dict[str, ArrayLike]:
    """Of the arrays in which each section has its own."""
    world = model.survey.world
    arrays = [array for array in world.trackers if array.has_own_angles]
    motions = np.concatenate([world.frame_motions[array.frames] for array in arrays])
    rows = [array.section_rows + 1 for array in arrays]
    numbers = [places_in_runs(np.diff(array.first_sections)) + 1 for array in arrays]
    return {
        "section_array": [array.name for array in arrays for _ in array.section_rows],
        "section_row": np.concatenate(rows).astype(np.int32),
        "section_in_row": np.concatenate(numbers).astype(np.int32),
        "section_angle": model.poses[:, motions, TILT],
    }


def _bands(scene: Scene) -> dict[str, ArrayLike]:
    edges = band_edges(scene.spectrum.bands)
    return {
        "wavelength": (edges[1:] + edges[:-1]) / 2,
        "band_bounds": np.column_stack([edges[:-1], edges[1:]]),
    }


def _weather_attributes(weather: Weather) -> dict[str, Attribute]:
    timeline = weather.timeline
    ends = np.array([timeline.bounds[0, 0], timeline.bounds[-1, 1]])
    return {
        "timezone": zone_name(timeline.zone),
        "latitude": weather.place.latitude,
        "longitude": weather.place.longitude,
        "altitude": weather.place.altitude,
        "weather_format": weather.format,
        "period": " to ".join(np.datetime_as_string(ends, "s", "UTC")),
        "covered_hours": float(np.sum(timeline.hours[~weather.missing])),
        "covered_days": float(days_by_month(weather).sum()),
        "missing_hours": weather.missing_hours,
        "dropped_beam_kwh_m2": weather.dropped_beam,
    }


def axes_entries(model: Model) -> Iterator[Entries]:
    """Each case's coordinates and weather. They come first, since they size the dimensions."""
    attrs = _weather_attributes(model.weather)
    for index, case in enumerate(model.cases):
        values: dict[str, ArrayLike] = {}
        if case.alternatives:
            values["device"] = [each.name for each in case.alternatives]
        if model.output.time_series:
            values |= _time_series(model)
        values["month"] = np.arange(1, 13, dtype=np.int32)
        values["insolation_horizontal"] = kilo(model, np.nansum(model.weather.ghi * model.hours))
        by_month = np.bincount(model.months, np.nan_to_num(model.weather.ghi) * model.hours, 12)
        values["monthly_insolation_horizontal"] = kilo(model, by_month)
        if model.output.bands:
            values |= _bands(case.scene)
        yield Entries(index, values, attrs=attrs)
