"""The scene's weather: read, placed in time, checked and completed."""

import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import pvlib
from numpy.typing import NDArray

from ..errors import InputError, blame, warn
from ..files.table import parse_table, read_text
from ..scene.light import Label, WeatherSpec
from ..scene.schema import Scene, locate, source_of
from .clock import build_timeline
from .components import complete_components, given_components
from .frames import read_frame
from .offset import suggest_label
from .period import rows_between
from .pvlib_formats import reader_for
from .quality import findings
from .record import IRRADIANCE, Place, RawWeather, Timeline, Weather
from .sun import SunPosition, sun_in_intervals
from .synthetic import synthetic_year
from .table_formats import read_weather_table

DEFAULT_FILE = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"  # Greensboro's TMY3
ASTRONOMICAL_NIGHT = 108.0  # degrees of zenith past which no diffuse light is twilight
WeatherSource: TypeAlias = pd.DataFrame | str | os.PathLike[str] | None


class SourcedWeather(NamedTuple):
    raw: RawWeather
    origin: Path | str  # what messages call it


def load_weather(scene: Scene, source: WeatherSource = None) -> Weather:
    """The scene's weather, or that of `source` read with the scene's [weather] options."""
    raw, origin = read_source(scene, source)
    with blame(origin):
        return _complete(raw, scene, Path(origin).name)


def read_source(scene: Scene, source: WeatherSource = None) -> SourcedWeather:
    """The weather as written, and the name to give it in messages."""
    options = scene.weather
    if isinstance(source, pd.DataFrame):
        with blame("weather DataFrame"):
            return SourcedWeather(read_frame(source, options), "weather DataFrame")
    if source is None:
        if options.monthly or options.clear_sky:
            raw = synthetic_year(options, _place(scene, None))
            return SourcedWeather(raw, source_of(scene) or "weather")
        path = locate(scene, options.file, "weather.file") if options.file else DEFAULT_FILE
    elif isinstance(source, str | os.PathLike):
        path = Path(source) if source else DEFAULT_FILE
    else:
        raise InputError(
            f"weather is a {type(source).__name__}. Give a DataFrame or a path; "
            "pvlib's readers return (data, metadata), so pass the first."
        )
    with blame(path):
        return SourcedWeather(_read_file(path, options), path)


def _read_file(path: Path, options: WeatherSpec) -> RawWeather:
    text = read_text(path, options.encoding, options.sheet)
    reader = reader_for(text)
    if reader:
        return reader(text, options)
    return read_weather_table(parse_table(text, path, options.decimal), options)


def _complete(raw: RawWeather, scene: Scene, source_name: str) -> Weather:
    options = scene.weather
    if not given_components(raw.values):
        raise InputError(
            "has no irradiance: no column of numbers is called ghi, dni or dhi. "
            'If the headers differ, name them: columns = { ghi = "..." }.'
        )
    place = _place(scene, raw.place)

    # Place the rows in time, and keep those of the period.
    label = _label(raw, options, place)
    timeline, rows = build_timeline(raw, options, label, options.year)
    keep = rows_between(timeline, options.start, options.end)
    timeline = replace(timeline, middle=timeline.middle[keep], hours=timeline.hours[keep])
    values = _values_at(raw, rows[keep], timeline)

    # Find the sun, and the beam and diffuse light.
    zenith, azimuth = _sun(values, timeline, place)
    dni, dhi = complete_components(values, zenith, timeline, options.decomposition)

    # Check them. A period that the user chose may well be dark.
    is_dark = np.nansum(dni + dhi) == 0
    if is_dark and (zenith < 85).any() and keep.all():
        raise InputError("has no irradiance: every value is 0 or missing. Check the columns.")
    for finding in findings(values, zenith, timeline, place, raw.place, options.time_offset):
        warn(f"{source_name}: {finding}")

    # Drop the light that the sun cannot have given.
    dropped_beam = _report_beam_at_night(dni, zenith, timeline, source_name)
    dni = _darkened(dni, zenith >= 90)
    dhi = _darkened(dhi, zenith >= ASTRONOMICAL_NIGHT)

    weather = Weather(
        format=raw.format,
        place=place,
        timeline=timeline,
        zenith=zenith,
        azimuth=azimuth,
        ghi=dhi + dni * np.cos(np.radians(zenith)),
        dni=dni,
        dhi=dhi,
        others={name: column for name, column in values.items() if name not in IRRADIANCE},
        dropped_beam=dropped_beam,
    )
    _report_gaps(weather, source_name)
    return weather


def _place(scene: Scene, file_place: Place | None) -> Place:
    """The scene's site, with whatever it leaves out taken from the weather's."""
    site = scene.site.model_dump(exclude_none=True)
    if file_place is not None:
        return replace(file_place, **site)
    if "latitude" not in site or "longitude" not in site:
        raise InputError(
            "site: the weather does not say where it is. Add latitude and longitude under [site].",
            source_of(scene),
        )
    return Place(**site)


def _label(raw: RawWeather, options: WeatherSpec, place: Place) -> Label:
    """The scene's label, or else the format's. With neither, the refusal suggests one."""
    label = options.label or raw.label
    if label:
        return label
    timeline, rows = build_timeline(raw, options, "instant", options.year)
    values = {name: column[rows] for name, column in raw.values.items()}
    raise InputError(
        "does a stamp name the start, middle or end of its interval, or an instant? Set label "
        f"under [weather]. {suggest_label(values, timeline, place)}"
    )


def _values_at(raw: RawWeather, rows: NDArray, timeline: Timeline) -> dict[str, NDArray]:
    """[step] by name, with all light in W/m². Columns with no number in these rows are left out."""
    if raw.per_interval and not timeline.has_totals:
        raise InputError("irradiation per row needs the length of a row. Set step, in minutes.")
    values = {}
    for name, whole_column in raw.values.items():
        column = whole_column[rows]
        if name in raw.per_interval:
            column = column / timeline.hours
        if np.isfinite(column).any():
            values[name] = column
    return values


def _sun(values: dict[str, NDArray], timeline: Timeline, place: Place) -> SunPosition:
    """The weather's own angles where it gives them, and elsewhere the computed ones."""

    def given_or(computed: NDArray, name: str) -> NDArray:
        if name not in values:
            return computed
        return np.where(np.isfinite(values[name]), values[name], computed)

    zenith, azimuth = sun_in_intervals(timeline, place)
    return SunPosition(given_or(zenith, "solar_zenith"), given_or(azimuth, "solar_azimuth"))


def _darkened(light: NDArray, dark: NDArray) -> NDArray:
    """The light with 0 in the dark rows. A missing row stays missing."""
    return np.where(dark & ~np.isnan(light), 0.0, light)


def _report_beam_at_night(
    dni: NDArray, zenith: NDArray, timeline: Timeline, source_name: str
) -> float:
    """The kWh/m² of DNI that come with the sun below the horizon, with a warning if they matter."""
    hours = np.nan_to_num(timeline.hours, nan=1.0)  # an irregular instant counts as an hour
    beam = dni * hours / 1000
    at_night = zenith >= 90
    total = float(np.nansum(beam))
    dropped = float(np.nansum(beam[at_night]))
    above_sensor_offset = dni > 10  # W/m²
    if np.nansum(beam[at_night & above_sensor_offset]) > 0.001 * total:
        warn(
            f"{source_name}: {dropped:.3g} kWh/m² of DNI ({dropped / total:.1%}) comes with the "
            "sun below the horizon, and is dropped."
        )
    return dropped


def _report_gaps(weather: Weather, source_name: str) -> None:
    missing = weather.missing
    if missing.any():
        in_daylight = missing & (weather.zenith < 90)
        warn(
            f"{source_name}: {missing.sum():,} rows lack irradiance, {in_daylight.sum():,} of "
            "them in daylight. They are NaN in the result, and totals leave them out."
        )
    absent_hours = weather.timeline.absent_hours
    if absent_hours:
        warn(
            f"{source_name}: gaps between rows add up to {absent_hours:,.4g} h. "
            "Totals leave them out."
        )
