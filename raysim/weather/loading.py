"""The scene's weather: read, placed in time, checked and completed."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import pvlib
from numpy.typing import NDArray

from ..errors import InputError, blame, warn
from ..files.table import parse_table, read_text
from ..scene.schema import Scene, locate, source_of
from .clock import build_timeline, rows_between
from .columns import IRRADIANCE
from .components import complete_components
from .offset import suggest_label
from .pvlib_formats import read_frame, reader_for
from .quality import findings
from .record import Place, RawWeather, Timeline, Weather
from .sun import sun_in_intervals
from .synthetic import synthetic_year
from .table_formats import read_weather_table

DEFAULT_FILE = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
ASTRONOMICAL_NIGHT = 108.0  # degrees of zenith past which no diffuse light is twilight
WeatherSource: TypeAlias = pd.DataFrame | str | os.PathLike[str] | None


def _read_file(path: Path, scene: Scene) -> RawWeather:
    options = scene.weather
    text = read_text(path, options.encoding, options.sheet)
    reader = reader_for(text)
    if reader:
        return reader(text, options)
    return read_weather_table(parse_table(text, path, options.decimal), options)


def _place(scene: Scene, known: Place | None) -> Place:
    site = scene.site.model_dump(exclude_none=True)
    if known is None and not {"latitude", "longitude"} <= set(site):
        raise InputError(
            "site: the weather does not say where it is. Add latitude and longitude under [site].",
            source_of(scene),
        )
    return replace(known, **site) if known else Place(**site)


def _values_at(reading: RawWeather, rows: NDArray, timeline: Timeline) -> dict[str, NDArray]:
    if reading.per_interval and not timeline.has_totals:
        raise InputError("irradiation per row needs the length of a row. Set step, in minutes.")
    return {
        name: column[rows] / timeline.hours if name in reading.per_interval else column[rows]
        for name, column in reading.values.items()
    }


def _label(reading: RawWeather, scene: Scene, place: Place) -> str:
    label = scene.weather.label or reading.label
    if label:
        return label
    timeline, rows = build_timeline(reading, scene.weather, "instant", scene.weather.year)
    values = {name: column[rows] for name, column in reading.values.items()}
    raise InputError(
        "does a stamp name the start, middle or end of its interval, or an instant? Set label "
        f"under [weather]. {suggest_label(values, timeline, place)}"
    )


def _report_gaps(weather: Weather, name: str) -> None:
    timeline = weather.timeline
    if weather.missing.any():
        warn(
            f"{name}: {weather.missing.sum():,} rows lack irradiance, "
            f"{np.sum(weather.missing & (weather.zenith < 90)):,} of them in daylight. "
            "They are NaN in the result, and totals leave them out."
        )
    if timeline.absent_hours:
        warn(
            f"{name}: gaps between rows add up to {timeline.absent_hours:,.4g} h. Totals "
            "leave them out."
        )


def _prepare(reading: RawWeather, scene: Scene, name: str) -> Weather:
    options = scene.weather
    if not any(np.isfinite(reading.values.get(key, np.nan)).any() for key in IRRADIANCE):
        raise InputError(
            "has no irradiance: no column of numbers is called ghi, dni or dhi. "
            'If the headers differ, name them: columns = { ghi = "..." }.'
        )
    place = _place(scene, reading.place)
    timeline, rows = build_timeline(reading, options, _label(reading, scene, place), options.year)
    keep = rows_between(timeline, options.start, options.end)
    timeline = replace(timeline, middle=timeline.middle[keep], hours=timeline.hours[keep])
    values = _values_at(reading, rows[keep], timeline)
    values = {key: column for key, column in values.items() if np.isfinite(column).any()}

    zenith, azimuth = sun_in_intervals(timeline, place)
    zenith, azimuth = (
        np.where(np.isfinite(values[key]), values[key], computed) if key in values else computed
        for key, computed in (("solar_zenith", zenith), ("solar_azimuth", azimuth))
    )
    dni, dhi = complete_components(values, zenith, timeline, options.decomposition)
    if not np.nansum(dni + dhi) and (zenith < 85).any() and keep.all():
        raise InputError("has no irradiance: every value is 0 or missing. Check the columns.")
    for finding in findings(values, zenith, timeline, place, reading.place, options.time_offset):
        warn(f"{name}: {finding}")

    beam = dni * np.nan_to_num(timeline.hours, nan=1.0) / 1000
    dropped, total = float(np.nansum(beam[zenith >= 90])), float(np.nansum(beam))
    if np.nansum(beam[(zenith >= 90) & (dni > 10)]) > 0.001 * total:  # less is a sensor's offset
        warn(
            f"{name}: {dropped:.3g} kWh/m² of DNI ({dropped / total:.1%}) comes with the sun below "
            "the horizon, and is dropped."
        )
    dni, dhi = dni * (zenith < 90), dhi * (zenith < ASTRONOMICAL_NIGHT)
    ghi = dhi + dni * np.cos(np.radians(zenith))
    others = {key: column for key, column in values.items() if key not in IRRADIANCE}
    weather = Weather(
        reading.format, place, timeline, zenith, azimuth, ghi, dni, dhi, others, dropped
    )
    _report_gaps(weather, name)
    return weather


def read_source(scene: Scene, source: WeatherSource = None) -> tuple[RawWeather, Path | str]:
    """The weather as written, and the name to give it in messages."""
    options = scene.weather
    if isinstance(source, pd.DataFrame):
        with blame("weather DataFrame"):
            return read_frame(source, options), "weather DataFrame"
    if source is not None and not isinstance(source, str | os.PathLike):
        raise InputError(
            f"weather is a {type(source).__name__}. Give a DataFrame or a path; "
            "pvlib's readers return (data, metadata), so pass the first."
        )
    if source is None and (options.monthly or options.clear_sky):
        return synthetic_year(options, _place(scene, None)), source_of(scene) or "weather"
    path = Path(source) if source else DEFAULT_FILE
    if source is None and options.file:
        path = locate(scene, options.file, "weather.file")
    with blame(path):
        return _read_file(path, scene), path


def load_weather(scene: Scene, source: WeatherSource = None) -> Weather:
    """The scene's weather, or that of `source` read with the scene's [weather] options."""
    reading, origin = read_source(scene, source)
    with blame(origin):
        return _prepare(reading, scene, Path(origin).name)
