"""An hourly year made from monthly means, or a year from a site alone under a clear sky.

`month` is [hour] throughout: the month of each, from 0. Totals are [month], in Wh/m².
"""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pvlib import atmosphere, irradiance, location
from scipy import interpolate, optimize

from .. import limits
from ..errors import InputError, warn
from ..files.stamps import Stamps, as_duration
from ..scene.light import MonthlyMeans, WeatherSpec
from .clearness import CLEAREST_MONTH, hourly_clearness
from .clock import DEFAULT_YEAR
from .components import brightest_beam, extraterrestrial
from .record import Place, RawWeather, Timeline
from .sun import rough_cos_zenith, rough_hour_angle, sun_in_intervals
from .zones import parse_zone

MONTH_OF_DAY = np.repeat(np.arange(12), [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_TO_WH_PER_DAY = {"kWh/m2/day": 1000.0, "MJ/m2/day": 1000 / 3.6, "Wh/m2/day": 1.0, "W/m2": 24.0}
# These keep the hours physical while a month is scaled to its total.
_CLEAREST_HOUR = 0.88  # clearness index
_LEAST_DIFFUSE = 0.05  # share of GHI
_TWILIGHT = 100  # Wh/m² a day that a month may have though its sun hardly rises
_DAILY_SWING = 4.0  # °C either side of the mean
_WARMEST_HOUR = 15
_YEAR = pd.Timedelta(days=366)
_KEYS_OF_FILES = (
    "label",
    "date_order",
    "columns",
    "units",
    "plane",
    "decomposition",
    "encoding",
    "sheet",
    "decimal",
)
_LOG_FACTOR_RANGE = 30  # a factor of e to this power takes any hour to one of its limits


class _AboveAtmosphere(NamedTuple):
    ghi: NDArray  # [hour] the mean irradiance on the horizontal, W/m²
    sunlit: NDArray  # [hour] the share of it for which the sun is up


def without_keys_of_files(options: WeatherSpec) -> WeatherSpec:
    """The options that apply to a year that raysim makes, with a warning of any others."""
    idle = options.model_fields_set & {*_KEYS_OF_FILES, *(["step"] if options.monthly else [])}
    for key in sorted(idle):
        source = "monthly" if options.monthly else "clear_sky"
        warn(f"weather.{key} has no effect with weather.{source}. Remove it.")
    return options.model_copy(update={key: WeatherSpec.model_fields[key].default for key in idle})


def synthetic_year(options: WeatherSpec, place: Place) -> RawWeather:
    """GHI and DHI from the scene's monthly means or, with none, under a clear sky."""
    if options.timezone is None:
        zone = parse_zone(round(place.longitude / 15))
    else:
        zone = parse_zone(options.timezone)
    year = options.year or DEFAULT_YEAR
    step = pd.Timedelta(minutes=options.step or 60)
    first = pd.Timestamp(f"{year}-01-01") + step / 2
    limits.check(_YEAR / step, limits.TABLE_ROWS, "weather.step makes {} rows", "Lengthen it.")
    clock = pd.date_range(first, f"{year + 1}-01-01", freq=step, unit="ns").to_numpy()
    offsets = np.full(len(clock), _standard_offset(zone, year))
    hours = np.full(len(clock), step / pd.Timedelta(hours=1))
    timeline = Timeline(middle=clock - offsets, hours=hours, label="middle", zone=zone)

    if options.monthly:
        month = clock.astype("M8[M]").astype(int) % 12
        values = _from_monthly_means(options.monthly, timeline, month, place)
    else:
        values = clear_sky(timeline, place)
    return RawWeather(
        format="monthly means" if options.monthly else "clear sky",
        stamps=Stamps(clock, offsets),
        lines=np.arange(len(clock)),
        values=values,
        label="middle",
    )


def _standard_offset(zone: datetime.tzinfo, year: int) -> np.timedelta64:
    """The zone's offset from UTC in winter, which is in January or in July."""
    days = [datetime.datetime(year, month, 1, tzinfo=zone) for month in (1, 7)]
    return np.timedelta64(min(day.utcoffset() or datetime.timedelta(0) for day in days), "ns")


def clear_sky(timeline: Timeline, place: Place) -> dict[str, NDArray]:
    """Ineichen and Perez's (2002) model with pvlib's table of turbidity, as means of each step."""
    site = location.Location(place.latitude, place.longitude, altitude=place.altitude)
    thirds = as_duration(np.array([-1, 0, 1]) / 3 * timeline.hours[0] * 3600)
    times = timeline.middle[:, None] + thirds
    sky = site.get_clearsky(pd.DatetimeIndex(times.ravel(), tz="UTC"))
    return {name: sky[name].to_numpy().reshape(times.shape).mean(axis=1) for name in ("ghi", "dhi")}


def _from_monthly_means(
    means: MonthlyMeans, timeline: Timeline, month: NDArray, place: Place
) -> dict[str, NDArray]:
    """[hour] GHI and DHI in W/m² that keep each month's total, and any temperature and wind."""
    above = _above_atmosphere(timeline, place)
    zenith = sun_in_intervals(timeline, place).zenith

    ghi_totals = _ghi_totals(means, above, month)
    ghi = _hourly_ghi(ghi_totals, above, zenith, month, np.random.default_rng(means.seed))

    dhi = _modelled_dhi(ghi, zenith, timeline)
    if means.dhi is not None:
        dhi_totals = _monthly_totals(means.dhi, means.unit, month)
        # The margin is for rounding in a month that has no beam.
        _refuse_over(dhi_totals, ghi_totals * 1.0001, "dhi", "more diffuse light than global")
        dhi = _dhi_scaled_to(dhi_totals, dhi, ghi, zenith, timeline, month)

    values = {"ghi": ghi, "dhi": dhi}
    if means.temp_air is not None:
        values["temp_air"] = _hourly_temperature(means.temp_air, month)
    if means.wind_speed is not None:
        values["wind_speed"] = np.array(means.wind_speed)[month]
    return values


def _above_atmosphere(timeline: Timeline, place: Place) -> _AboveAtmosphere:
    twelfths = np.arange(-1650, 1800, 300) * np.timedelta64(1, "s")  # the middle of each 5 minutes
    sun = rough_hour_angle(timeline.middle[:, None] + twelfths, place)
    cos_zenith = rough_cos_zenith(sun.hour_angle, sun.declination, place.latitude)
    return _AboveAtmosphere(
        ghi=extraterrestrial(timeline) * np.maximum(cos_zenith, 0).mean(axis=1),
        sunlit=(cos_zenith > 0).mean(axis=1),
    )


def _days_in(month: NDArray) -> NDArray:
    return np.bincount(month) / 24


def _monthly_totals(means: list[float], unit: str | None, month: NDArray) -> NDArray:
    assert unit is not None  # the scene has checked that
    if unit == "kWh/m2/month":
        return np.array(means) * 1000
    return np.array(means) * (_TO_WH_PER_DAY[unit] * _days_in(month))


def _ghi_totals(means: MonthlyMeans, above: _AboveAtmosphere, month: NDArray) -> NDArray:
    """The totals as given, or else from the hours of sunshine by Ångström-Prescott."""
    days = _days_in(month)
    available = np.bincount(month, weights=above.ghi)
    if means.ghi is not None:
        totals = _monthly_totals(means.ghi, means.unit, month)
    else:
        sunshine = np.array(means.sunshine_hours) * days
        daylight = np.bincount(month, weights=above.sunlit)
        _refuse_over(sunshine, daylight, "sunshine_hours", "more sunshine than daylight")
        a, b = means.angstrom
        totals = available * (a + b * sunshine / np.maximum(daylight, 1))
    most = CLEAREST_MONTH * available + _TWILIGHT * days
    _refuse_over(totals, most, "ghi", "more light than a clear sky gives")
    return totals


def _refuse_over(values: NDArray, limit: NDArray, key: str, problem: str) -> None:
    over = values > limit
    if over.any():
        raise InputError(
            f"weather.monthly.{key}: month {np.argmax(over) + 1} has {problem}. "
            "Check the unit, and the sign of the site's latitude."
        )


def _hourly_ghi(
    totals: NDArray,
    above: _AboveAtmosphere,
    zenith: NDArray,
    month: NDArray,
    rng: np.random.Generator,
) -> NDArray:
    available = np.bincount(month, weights=above.ghi)
    monthly_clearness = np.minimum(totals / np.maximum(available, 1), CLEAREST_MONTH)
    month_of_day = month[::24]
    daily_mean = smooth_through(monthly_clearness, month_of_day)
    air_mass = atmosphere.get_relative_airmass(np.minimum(zenith, 90))
    clearness = hourly_clearness(daily_mean, month_of_day, air_mass, rng)

    # A trace of twilight gives a month with no sunrise some hours to put its total in.
    twilight = np.maximum(1e-3 * (100 - zenith), 0)
    unclouded = above.ghi + twilight
    return _each_month_scaled_to(
        totals,
        month,
        shape=unclouded * clearness,
        low=np.zeros(len(month)),
        high=_CLEAREST_HOUR * unclouded,
    )


def _modelled_dhi(ghi: NDArray, zenith: NDArray, timeline: Timeline) -> NDArray:
    # DISC knows the air mass. A split by clearness alone puts too much of the beam at low sun.
    dni = irradiance.disc(ghi, zenith, timeline.utc.day_of_year.to_numpy())["dni"]
    bhi = np.asarray(dni) * np.cos(np.radians(zenith))
    return np.clip(ghi - bhi, _LEAST_DIFFUSE * ghi, ghi)


def _dhi_scaled_to(
    totals: NDArray, dhi: NDArray, ghi: NDArray, zenith: NDArray, timeline: Timeline, month: NDArray
) -> NDArray:
    """DHI with these totals, which leaves each hour a beam that is possible."""
    most_bhi = brightest_beam(zenith, extraterrestrial(timeline)) * np.cos(np.radians(zenith))
    least_dhi = np.maximum(ghi - np.maximum(most_bhi, 0), 0)
    scaled = _each_month_scaled_to(totals, month, shape=dhi, low=least_dhi, high=ghi)
    return np.minimum(scaled, ghi)


def _each_month_scaled_to(
    totals: NDArray, month: NDArray, shape: NDArray, low: NDArray, high: NDArray
) -> NDArray:
    values = np.zeros(len(month))
    for index, total in enumerate(totals):
        hours = month == index
        values[hours] = _scaled_to(total, shape[hours], low[hours], high[hours])
    return values


def _scaled_to(total: float, shape: NDArray, low: NDArray, high: NDArray) -> NDArray:
    """A multiple of `shape`, held between two limits, whose sum is `total`.

    If no values within the limits have that sum, the limits give way.
    """
    if total <= 0 or high.sum() <= 0:
        return np.zeros(len(shape))

    def held(log_factor: float) -> NDArray:
        return np.clip(shape * np.exp(log_factor), low, high)

    reachable = np.clip(total, held(-_LOG_FACTOR_RANGE).sum(), held(_LOG_FACTOR_RANGE).sum())

    def excess(log_factor: float) -> float:
        return held(log_factor).sum() - reachable

    values = held(optimize.brentq(excess, -_LOG_FACTOR_RANGE, _LOG_FACTOR_RANGE))
    return values * total / values.sum()


def _hourly_temperature(means: list[float], month: NDArray) -> NDArray:
    """[hour] °C: a smooth year through the means, with the same swing every day."""
    hours_after_warmest = np.arange(len(month)) + 0.5 - _WARMEST_HOUR
    swing = _DAILY_SWING * np.cos(2 * np.pi * hours_after_warmest / 24)
    return smooth_through(np.array(means), month) + swing


def smooth_through(means: NDArray, month: NDArray) -> NDArray:
    """A smooth periodic series whose mean over each month is the given one.

    `month` is that of each day or hour of a year, in order, and the series is as long.
    """
    # A spline through the running sum at the months' edges keeps each month's sum. With the
    # overall mean taken out, that sum ends where it starts, so the spline can be periodic.
    lengths = np.bincount(month)
    edges = np.r_[0, np.cumsum(lengths)]
    overall = np.average(means, weights=lengths)
    running = np.r_[0, np.cumsum((means - overall) * lengths)]
    running[-1] = 0  # but for rounding, it is
    spline = interpolate.CubicSpline(edges, running, bc_type="periodic")
    return overall + np.diff(spline(np.arange(len(month) + 1)))
