"""An hourly year made from monthly means, or from a site alone under a clear sky."""

import datetime

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pvlib import atmosphere, irradiance, location
from scipy import interpolate, optimize, special

from ..errors import InputError
from ..files.stamps import Stamps
from ..scene.light import MonthlyMeans, WeatherSpec
from .clock import DEFAULT_YEAR
from .components import brightest_beam, extraterrestrial
from .record import HOUR, Place, RawWeather, Timeline
from .sun import rough_cos_zenith, rough_hour_angle, sun_in_intervals
from .zones import parse_zone

_TO_WH_PER_DAY = {"kWh/m2/day": 1000.0, "MJ/m2/day": 1000 / 3.6, "Wh/m2/day": 1.0, "W/m2": 24.0}
MONTH_OF_DAY = np.repeat(np.arange(12), [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_DARKEST_DAY = 0.05  # clearness index
_CLEAREST_MONTH = 0.85
_DAILY_SWING = 4.0  # °C either side of the mean, warmest at 15:00


def _hourly_timeline(options: WeatherSpec, place: Place) -> tuple[Timeline, Stamps]:
    year = options.year or DEFAULT_YEAR
    zone = parse_zone(round(place.longitude / 15) if options.timezone is None else options.timezone)
    standard = min(
        datetime.datetime(year, m, 1, tzinfo=zone).utcoffset() or 0 * HOUR for m in (1, 7)
    )
    clock = pd.date_range(
        f"{year}-01-01 00:30", f"{year + 1}-01-01", freq="h", unit="ns"
    ).to_numpy()
    offsets = np.full(len(clock), np.timedelta64(standard, "ns"))
    return Timeline(clock - offsets, np.ones(len(clock)), "middle", zone), Stamps(clock, offsets)


def _above_atmosphere(timeline: Timeline, place: Place) -> tuple[NDArray, NDArray]:
    """Each hour's mean horizontal irradiance above the atmosphere, and its sunlit share."""
    times = timeline.middle[:, None] + np.arange(-55, 60, 10) * np.timedelta64(30, "s")
    cosine = rough_cos_zenith(*rough_hour_angle(times, place), place.latitude)
    return extraterrestrial(timeline) * np.maximum(cosine, 0).mean(axis=1), (cosine > 0).mean(
        axis=1
    )


def smooth_through(means: NDArray, month: NDArray) -> NDArray:
    """A smooth periodic series whose mean over each month is the given one."""
    edges = np.r_[0, np.cumsum(np.bincount(month))]
    overall = np.average(means, weights=np.diff(edges))
    running = np.r_[0, np.cumsum((means - overall) * np.diff(edges))]
    running[-1] = 0
    spline = interpolate.CubicSpline(edges, running, bc_type="periodic")
    return overall + np.diff(spline(np.arange(len(month) + 1)))


def _red_noise(count: int, correlation: float, rng: np.random.Generator) -> NDArray:
    memory = np.sqrt(1 - correlation**2) * correlation ** np.arange(30)
    return np.convolve(rng.normal(size=count + len(memory) - 1), memory, "valid")


def _daily_clearness(mean: float, odds: float) -> float:
    """A quantile of the days' clearness index in a month of this mean (Bendt et al. 1981)."""
    mean = float(np.clip(mean, 0.08, _CLEAREST_MONTH))
    highest = max(
        0.6313 + 0.267 * mean - 11.9 * (mean - 0.75) ** 8, min(3 * mean, 0.6), mean + 0.02
    )
    grid = np.linspace(_DARKEST_DAY, highest, 200)
    rate = optimize.brentq(lambda k: special.softmax(k * grid) @ grid - mean, -500, 500)
    return float(np.interp(odds, np.cumsum(special.softmax(rate * grid)), grid))


def _hourly_clearness(
    clearness: NDArray, month: NDArray, air_mass: NDArray, rng: np.random.Generator
) -> NDArray:
    day_month = month[::24]
    # Every month gets the whole range of days, in an order with the weather's persistence.
    order = pd.Series(_red_noise(len(day_month), 0.3, rng)).groupby(day_month)
    odds = ((order.rank() - 0.5) / order.transform("size")).to_numpy()
    days = zip(smooth_through(clearness, day_month), odds, strict=True)
    day = np.repeat([_daily_clearness(mean, chance) for mean, chance in days], 24)
    # The trend with air mass and the scatter about it are Graham and Hollands's (1990).
    trend = day - 1.167 * day**3 * (1 - day)
    trend += 0.979 * (1 - day) * np.exp(-1.141 * (1 - day) / day * air_mass)
    scatter = 0.16 * np.sin(np.pi * np.minimum(day, 0.9) / 0.9) * _red_noise(len(day), 0.54, rng)
    return np.maximum(trend + scatter, 0.2 * trend)


def _scaled_to(total: float, shape: NDArray, low: NDArray, high: NDArray) -> NDArray:
    """A multiple of `shape`, held between two limits, whose sum is `total`."""
    if total <= 0 or high.sum() <= 0:
        return np.zeros(len(shape))

    def held(log_factor: float) -> NDArray:
        return np.clip(shape * np.exp(log_factor), low, high)

    reachable = np.clip(total, held(-30).sum(), held(30).sum())
    values = held(optimize.brentq(lambda k: held(k).sum() - reachable, -30, 30))
    return values * total / values.sum()


def _monthly_totals(values: list[float], unit: str | None, days: NDArray) -> NDArray:
    """Wh/m² in each month."""
    return np.array(values) * (1000 if unit == "kWh/m2/month" else _TO_WH_PER_DAY[str(unit)] * days)


def _refuse_over(values: NDArray, limit: NDArray, key: str, problem: str) -> None:
    if (over := values > limit).any():
        raise InputError(
            f"weather.monthly.{key}: month {np.argmax(over) + 1} has {problem}. "
            "Check the unit, and the sign of the site's latitude."
        )


def _from_monthly_means(
    means: MonthlyMeans, timeline: Timeline, month: NDArray, place: Place
) -> dict[str, NDArray]:
    days = np.bincount(month) / 24
    outside, sunlit = _above_atmosphere(timeline, place)
    available = np.bincount(month, outside)
    if means.ghi is not None:
        totals = _monthly_totals(means.ghi, means.unit, days)
    else:
        sunshine, daylight = np.array(means.sunshine_hours) * days, np.bincount(month, sunlit)
        _refuse_over(sunshine, daylight, "sunshine_hours", "more sunshine than daylight")
        totals = available * (
            means.angstrom[0] + means.angstrom[1] * sunshine / np.maximum(daylight, 1)
        )
    # Twilight brings a little light to months in which the sun hardly rises.
    _refuse_over(
        totals, _CLEAREST_MONTH * available + 100 * days, "ghi", "more light than a clear sky gives"
    )

    zenith, _ = sun_in_intervals(timeline, place)
    outside = outside + np.maximum(1e-3 * (100 - zenith), 0)
    air_mass = atmosphere.get_relative_airmass(np.minimum(zenith, 90))
    clearness = np.minimum(totals / np.maximum(available, 1), _CLEAREST_MONTH)
    shape = outside * _hourly_clearness(
        clearness, month, air_mass, np.random.default_rng(means.seed)
    )
    beam_limit = brightest_beam(zenith, extraterrestrial(timeline)) * np.cos(np.radians(zenith))
    ghi, zeros = np.zeros(len(month)), np.zeros(len(month))
    for m, rows in enumerate(month == np.arange(12)[:, None]):
        ghi[rows] = _scaled_to(totals[m], shape[rows], zeros[rows], 0.88 * outside[rows])
    # DISC knows the air mass. A split by clearness alone puts too much of the beam at low sun.
    beam = irradiance.disc(ghi, zenith, timeline.utc.day_of_year.to_numpy())["dni"]
    dhi = np.clip(ghi - np.asarray(beam) * np.cos(np.radians(zenith)), 0.05 * ghi, ghi)
    if means.dhi is not None:
        diffuse = _monthly_totals(means.dhi, means.unit, days)
        _refuse_over(diffuse, totals * 1.0001, "dhi", "more diffuse light than global")
        least = np.maximum(ghi - np.maximum(beam_limit, 0), 0)
        for m, rows in enumerate(month == np.arange(12)[:, None]):
            dhi[rows] = np.minimum(
                _scaled_to(diffuse[m], dhi[rows], least[rows], ghi[rows]), ghi[rows]
            )
    values = {"ghi": ghi, "dhi": dhi}
    if means.temp_air is not None:
        swing = _DAILY_SWING * np.cos(2 * np.pi * (np.arange(len(month)) + 0.5 - 15) / 24)
        values["temp_air"] = smooth_through(np.array(means.temp_air), month) + swing
    return values


def _clear_sky(timeline: Timeline, place: Place) -> dict[str, NDArray]:
    """Ineichen and Perez's model with pvlib's table of turbidity, averaged over each hour."""
    site = location.Location(place.latitude, place.longitude, altitude=place.altitude)
    times = timeline.middle[:, None] + np.array([-20, 0, 20]) * np.timedelta64(1, "m")
    sky = site.get_clearsky(pd.DatetimeIndex(times.ravel(), tz="UTC"))
    return {name: sky[name].to_numpy().reshape(-1, 3).mean(axis=1) for name in ("ghi", "dhi")}


def synthetic_year(options: WeatherSpec, place: Place) -> RawWeather:
    timeline, stamps = _hourly_timeline(options, place)
    if options.monthly:
        month = stamps.clock.astype("M8[M]").astype(int) % 12
        name, values = "monthly means", _from_monthly_means(options.monthly, timeline, month, place)
    else:
        name, values = "clear sky", _clear_sky(timeline, place)
    return RawWeather(name, stamps, np.arange(len(stamps.clock)), values, label="middle")
