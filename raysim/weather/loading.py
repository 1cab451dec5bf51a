"""The scene's weather: read, placed in time, checked and completed."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import pvlib
from numpy.typing import NDArray

from ..errors import InputError, blame, warn
from ..scene.light import Label, WeatherSpec
from ..scene.schema import Scene, locate, source_of
from ..scene.trackers import Tracker
from .clock import build_timeline
from .clock_and_site import Setting, distant_station, misplaced_sun, standard_zone
from .cloud_cover import clear_sky_share
from .columns import QUANTITIES
from .components import are_enough, complete_components, given_components
from .frames import FRAME
from .given_sun import checked_sun
from .logged import logged_angles, named_columns
from .offset import suggest_label
from .period import rows_between
from .plane import facing_of, from_plane, measured_plane, plane_albedo, report_plane
from .quality import findings
from .reading import read_file, read_frame
from .record import LIGHT, Place, PlaneView, RawWeather, Timeline, Weather
from .sun import SunPosition, sun_in_intervals
from .synthetic import clear_sky, synthetic_year, without_keys_of_files
from .unread import unread_findings

DEFAULT_FILE = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"  # Greensboro's TMY3
ASTRONOMICAL_NIGHT = 108.0  # degrees of zenith past which no diffuse light is twilight
_ENOUGH_FOR_ALBEDO = 10.0  # W/m² of GHI, under which the instruments' offsets decide a ratio
# The pair is what pvlib's readers return.
WeatherSource: TypeAlias = (
    pd.DataFrame | tuple[pd.DataFrame, Mapping[str, Any]] | str | os.PathLike[str] | None
)


class SourcedWeather(NamedTuple):
    raw: RawWeather
    origin: Path | str  # what messages call it


def load_weather(scene: Scene, source: WeatherSource = None, *, is_shared: bool = False) -> Weather:
    """The scene's weather, or that of `source` read with the scene's [weather] options.

    One that `is_shared` among a sweep's cases does not depend on their arrays.
    """
    if source is None and (scene.weather.monthly or scene.weather.clear_sky):
        scene = scene.model_copy(update={"weather": without_keys_of_files(scene.weather)})
    raw, origin = read_source(scene, source)
    with blame(origin):
        return _complete(raw, scene, Path(origin).name, is_shared)


def read_source(scene: Scene, source: WeatherSource = None) -> SourcedWeather:
    """The weather as written, and the name to give it in messages."""
    options = scene.weather
    match source:
        case pd.DataFrame():
            return read_source(scene, (source, {}))
        case (pd.DataFrame() as frame, Mapping() as metadata):
            with blame(FRAME):
                return SourcedWeather(
                    read_frame(frame, metadata, options, named_columns(scene)), FRAME
                )
        case None if options.monthly or options.clear_sky:
            raw = synthetic_year(options, _place(scene, None))
            return SourcedWeather(raw, source_of(scene) or "weather")
        case None:
            path = locate(scene, options.file, "weather.file") if options.file else DEFAULT_FILE
        case str() | os.PathLike():
            path = Path(source) if source else DEFAULT_FILE
        case _:
            raise InputError(
                f"weather is a {type(source).__name__}. Give a path, a DataFrame, or the pair "
                "(data, metadata) that one of pvlib's readers returns."
            )
    with blame(path):
        return SourcedWeather(read_file(path, options, named_columns(scene)), path)


def _complete(raw: RawWeather, scene: Scene, source_name: str, is_shared: bool) -> Weather:
    options = scene.weather
    _refuse_without_light(raw, options)
    place = _place(scene, raw.place)

    # Place the rows in time, and keep those of the period.
    label = _label(raw, options, place)
    raw = _with_zone(raw, options, label, place, source_name)
    timeline, rows = build_timeline(raw, options, label, options.year)
    keep = rows_between(timeline, options.start, options.end)
    timeline = replace(timeline, middle=timeline.middle[keep], hours=timeline.hours[keep])
    zone_is_the_scenes = raw.zone is None and raw.stamps.offsets is None
    setting = Setting(timeline, place, raw.place, options.time_offset, zone_is_the_scenes)
    values = _values_at(raw, rows[keep], timeline)
    values, of_given_sun, is_on_purpose = checked_sun(_with_estimates(values, setting), setting)

    # Find the sun, and the beam and diffuse light.
    sun = _sun(values, timeline, place)
    zenith, azimuth = sun
    on_plane = None
    if "poa_global" in values and (options.plane or not are_enough(given_components(values))):
        plane, words = measured_plane(scene, raw.plane, may_use_arrays=not is_shared)
        facing = facing_of(plane, sun, _first_log(scene, values, azimuth))
        on_plane = PlaneView(facing, plane_albedo(plane, values))
        dni, dhi = from_plane(on_plane, values, sun, timeline)
        report_plane(words, values, dni, source_name)
    else:
        dni, dhi = complete_components(values, zenith, timeline, options.decomposition)

    # Check them. A period that the user chose may well be dark.
    is_dark = np.nansum(dni + dhi) == 0
    if is_dark and (zenith < 85).any() and keep.all():
        raise InputError("has no irradiance: every value is 0 or missing. Check the columns.")
    horizontal = values
    if not are_enough(given_components(values)):
        horizontal = {"ghi": dhi + dni * np.maximum(np.cos(np.radians(zenith)), 0)}
    for finding in (
        *distant_station(setting),
        *(of_given_sun if of_given_sun or is_on_purpose else misplaced_sun(horizontal, setting)),
        *findings(values, zenith, timeline),
        *unread_findings(raw, _wanted(scene)),
    ):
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
        others={name: column for name, column in values.items() if name not in LIGHT},
        dropped_beam=dropped_beam,
        unread=raw.unread,
        on_plane=on_plane,
    )
    _report_gaps(weather, source_name)
    return weather


def _first_log(scene: Scene, values: dict[str, NDArray], azimuth: NDArray) -> NDArray | None:
    """The logged angles, as the scene's first tracker takes them."""
    trackers = [array.tracker for array in scene.arrays if array.tracker]
    return logged_angles(trackers[0] if trackers else Tracker(), values, azimuth)


def _refuse_without_light(raw: RawWeather, options: WeatherSpec) -> None:
    has_plane_light = np.isfinite(raw.values.get("poa_global", np.nan)).any()
    if options.plane and not has_plane_light:
        raise InputError(
            "weather.plane is set, but no column of numbers is called poa_global. "
            'Name it: columns = { poa_global = "..." }.'
        )
    if not (given_components(raw.values) or has_plane_light or "cloud_cover" in raw.values):
        headers = f" It has {', '.join(map(repr, raw.unread[:12]))}." if raw.unread else ""
        raise InputError(
            "has no irradiance: no column of numbers is called ghi, dni, dhi or poa_global."
            f'{headers} If the headers differ, name them: columns = {{ ghi = "..." }}.'
        )


def _wanted(scene: Scene) -> set[str]:
    """The quantities that could change its result. With nothing to trace, the file is on trial."""
    wanted = set(QUANTITIES)
    if not (scene.arrays or scene.sensors or scene.map):
        return wanted
    if not scene.devices:
        wanted -= {"temp_air", "wind_speed"}  # stow by a wind that is not there is refused
    if not any(array.tracker and not array.tracker.logged_column for array in scene.arrays):
        wanted.remove("tracker_angle")
    if "albedo" in scene.ground.model_fields_set and scene.ground.albedo != "weather":
        wanted.remove("albedo")
    return wanted


def _with_zone(
    raw: RawWeather, options: WeatherSpec, label: Label, place: Place, source_name: str
) -> RawWeather:
    """With the site's standard time, for a format that is in it but does not say what it is."""
    if not raw.in_standard_time or options.timezone is not None:
        return raw
    as_if_utc, rows = build_timeline(replace(raw, zone=0.0), options, label, options.year)
    light = np.nansum([raw.values[name][rows] for name in LIGHT if name in raw.values], axis=0)
    zone, is_sure = standard_zone(light, as_if_utc, place)
    if not is_sure:
        warn(
            f"{source_name}: it states no time zone. {zone:+g} h from UTC is taken, by when its "
            "light starts and ends. Set timezone to the site's standard time."
        )
    return replace(raw, zone=zone)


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


def _with_estimates(values: dict[str, NDArray], setting: Setting) -> dict[str, NDArray]:
    """With GHI in place of any cloud cover, and the albedo in place of any reflected light."""
    values = dict(values)
    if (oktas := values.pop("cloud_cover", None)) is not None:
        instants = replace(setting.timeline, hours=np.nan_to_num(setting.timeline.hours))
        values["ghi"] = clear_sky(instants, setting.place)["ghi"] * clear_sky_share(oktas)
    reflected = values.pop("reflected", None)
    if reflected is not None and "ghi" in values and "albedo" not in values:
        is_sure = (
            (values["ghi"] > _ENOUGH_FOR_ALBEDO) & (reflected > 0) & (reflected <= values["ghi"])
        )
        if is_sure.any():
            values["albedo"] = reflected / np.where(is_sure, values["ghi"], np.nan)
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
