"""A forecast of a scene's light and power, from the past of its own weather."""

import datetime
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import stats

from ..arithmetic import ratio
from ..errors import InputError, blame, collect_warnings, hold_warnings, warn
from ..scene.loading import as_scene
from ..scene.schema import Scene, source_of
from ..simulation import simulate
from ..studies.answers import answer
from ..studies.one_scene import variable
from ..weather.loading import load_weather
from ..weather.record import Weather
from ..weather.zones import local_moment, zone_name
from . import arma
from .steps import (
    HOUR,
    Grid,
    clear_light,
    duration,
    duration_text,
    grid_of,
    steps_in,
    weather_table,
)

INTERVAL = 0.9
_LAST_ZENITH = 80.0  # degrees of zenith, beyond which the index says little
_WHOLE_STEP = 0.8  # of its clear-sky light: a long step with less weather is a gap
_MOST_STEPS = 1000  # ahead
_MOST_ORDER = 8
_USUAL_LEADS = ("1h", "3h", "6h", "24h")
_BEAM_GROUPS = 12
_QUANTILES = (np.arange(50) + 0.5) / 50
# These go on as they were at the same time of the last day.
_PERSISTING = (
    *("temp_air", "wind_speed", "relative_humidity", "pressure"),
    *("precipitable_water", "aod500", "albedo", "snow_depth"),
)
_TRACED = {
    "plant_poa_front": ("W/m2", "mean front irradiance of all the modules"),
    "plant_poa_rear": ("W/m2", "mean rear irradiance of all the modules"),
    "power_ac": ("W", "the plant's AC power"),
    "irradiance": ("W/m2", "irradiance at the sensor"),
}


class _Past(NamedTuple):
    """At the forecast's own steps, up to its origin."""

    sky_index: NDArray  # GHI over the clear sky's; NaN at night and in gaps
    beam_index: NDArray  # the same for the beam alone
    clear: NDArray  # W/m² of GHI


def _past(weather: Weather, grid: Grid, end: int, merged: int) -> _Past:
    """From the grid's steps before `end`, so many of which make one."""
    first = end % merged
    clear = clear_light(grid.times[first:end], grid.step, weather.place)
    ghi, dhi, zenith = (
        grid.spread(each)[first:end] for each in (weather.ghi, weather.dhi, weather.zenith)
    )
    is_known = np.isfinite(ghi)
    is_used = is_known & (zenith < _LAST_ZENITH)

    def means(values: Any, is_counted: NDArray | bool = is_used) -> NDArray:
        return np.where(is_counted, values, 0).reshape(-1, merged).mean(axis=1)

    used = means(clear.ghi)
    is_whole = (used > 0) & (means(clear.ghi, is_known) >= _WHOLE_STEP * means(clear.ghi, True))
    return _Past(
        sky_index=np.where(is_whole, ratio(means(ghi), used), np.nan),
        beam_index=ratio(means(ghi - dhi), means(clear.ghi - clear.dhi)),
        clear=means(clear.ghi, True),
    )


def _beam_index(past: _Past, index: NDArray) -> NDArray:
    """What the site's past had at such an index, on average.

    A model such as Erbs's is for one real hour. A mean over a week, or over all that may come,
    holds clear hours and dull ones, and so more beam than an hour of its own GHI.
    """
    is_known = np.isfinite(past.sky_index)
    pairs = np.column_stack([past.sky_index, past.beam_index])[is_known]
    groups = np.array_split(pairs[np.argsort(pairs[:, 0])], _BEAM_GROUPS)
    indices, beams = np.transpose([[0, 0], *(group.mean(axis=0) for group in groups)])
    return np.interp(index, indices, beams)


def _estimates(past: _Past, ahead: arma.Prediction) -> dict[str, tuple[NDArray, NDArray]]:
    """The index and the beam's index at each step ahead, for the forecast and its interval."""
    reach = stats.norm.ppf(0.5 + INTERVAL / 2) * ahead.spread
    low = arma.bounded(ahead.mean - reach)
    high = np.minimum(ahead.mean + reach, np.nanmax(past.sky_index))
    high = arma.bounded(np.maximum(high, ahead.mean))
    may_come = ahead.mean[:, None] + ahead.spread[:, None] * stats.norm.ppf(_QUANTILES)
    return {
        "low": (low, _beam_index(past, low)),
        "forecast": (arma.bounded(ahead.mean), _beam_index(past, may_come).mean(axis=1)),
        "high": (high, _beam_index(past, high)),
    }


def _persisting(weather: Weather, grid: Grid, end: int, count: int) -> dict[str, NDArray]:
    """[step ahead] of the columns that are not forecast."""
    day = min(max(round(24 * HOUR / grid.step), 1), end)
    sources = end - day + np.arange(count) % day
    names = [name for name in _PERSISTING if name in weather.others]
    pasts = {name: pd.Series(grid.spread(weather.others[name])[:end]) for name in names}
    return {name: past.ffill().to_numpy()[sources] for name, past in pasts.items()}


def _for_forecasts(scene: Scene, weather: Weather, step: pd.Timedelta) -> Scene:
    """Without what only measurements could give, and with only what is reported."""
    changes: dict[str, Any] = {
        "weather": weather_table(step),
        "site": vars(weather.place),
        "output": {"modules": "none" if scene.devices else "centre", "bands": False},
        **dict.fromkeys(("map", "costs", "spectrum.measured")),
    }
    if scene.system.snow:
        changes["system.snow"] = None
        warn("The forecast leaves out snow on the modules.")
    for index, array in enumerate(scene.arrays):
        key = f"arrays.{index}.tracker"
        if array.tracker:
            changes[f"{key}.logged_column"] = None
        if array.tracker and array.tracker.stow and array.tracker.stow.column:
            changes[f"{key}.stow"] = None
            warn(f"The forecast leaves out {key}.stow, since it needs a logged column.")
    return scene.updated(changes)


def _traced(
    scene: Scene, frames: list[pd.DataFrame], merged: int, **options: Any
) -> dict[str, xr.Variable]:
    """[estimate, time, ...] means over the forecast's steps, from each estimate's weather."""
    with hold_warnings():  # about weather that the user did not give
        runs = [simulate(scene, weather=frame, **options) for frame in frames]
    meanings = {"ghi": ("W/m2", "global horizontal irradiance")} | _TRACED
    variables = {}
    for name in (each for each in meanings if each in runs[0]):
        means = xr.concat([run[name] for run in runs], "estimate").coarsen(time=merged).mean()
        variables[name] = variable(tuple(map(str, means.dims)), means.values, *meanings[name])
        for dim in means.dims[2:]:
            variables[str(dim)] = runs[0][dim].variable
    return variables


def _end(grid: Grid, origin: str | datetime.datetime | None, weather: Weather) -> int:
    """How many of the grid's steps are over at the origin."""
    if origin is None:
        return len(grid.times)
    moment = local_moment(origin, weather.timeline.zone, "origin")
    ends = (grid.times + grid.step / 2).tz_convert(weather.timeline.zone)
    if not ends[0] <= moment < ends[-1] + grid.step:
        raise InputError(
            f"origin: the weather runs from {ends[0]:%Y-%m-%d %H:%M} to {ends[-1]:%Y-%m-%d %H:%M}. "
            "Choose a time within that."
        )
    return int(ends.searchsorted(moment, side="right"))


def _order(order: Sequence[int]) -> arma.Order:
    is_whole = all(isinstance(each, int | np.integer) for each in order)
    if (
        len(order) != 3
        or not is_whole
        or min(order) < 0
        or max(order) > _MOST_ORDER
        or order[1] > 2
    ):
        raise InputError(
            f"order is p, d and q, such as 2,0,1: each up to {_MOST_ORDER}, and d up to 2.", ""
        )
    p, d, q = map(int, order)
    return p, d, q


def _tested(
    past: _Past, order: arma.Order, step: pd.Timedelta, count: int
) -> dict[str, xr.Variable]:
    usual = [duration(text, "") / step for text in _USUAL_LEADS]
    leads = sorted({1, count, *(int(each) for each in usual if each % 1 == 0 and each < count)})
    if 2 * count >= len(past.sky_index):
        raise InputError("horizon: it is too long to test on so little weather. Shorten it.")
    z = stats.norm.ppf(0.5 + INTERVAL / 2)
    found = arma.back_test(past.sky_index, past.clear, order, leads, z)
    return {
        "lead": variable("lead", [duration_text(each * step) for each in leads], "1", "time ahead"),
        "model": variable("model", list(arma.METHODS), "1", "way to forecast the index"),
        "rmse": variable(("lead", "model"), found.rmse, "W/m2", "of GHI in the back-test"),
        "coverage": variable("lead", found.coverage, "1", "share of it that the interval held"),
    }


def forecast(
    scene: Scene | str | os.PathLike[str],
    *,
    horizon: str = "6h",
    order: Sequence[int] = (2, 0, 1),
    step: str | None = None,
    origin: str | datetime.datetime | None = None,
    backend: str = "auto",
    device: int | None = None,
    accuracy: float | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Forecast a scene's light and power by an ARIMA model of its weather's clear-sky index.

    Returns `ghi`, `plant_poa_front`, `plant_poa_rear`, `power_ac` and the sensors' `irradiance` by
    `time`, for each `estimate`: the "forecast", and the "low" and "high" ends of its 90% interval.
    `rmse` is that of a back-test, beside those of persistence and of the mean. It needs the extra
    "forecast".

    Parameters
    ----------
    horizon
        How far ahead, such as "6h" or "28d".
    order
        The model's p, d and q.
    step
        That of the model, such as "7d". By default the weather's.
    origin
        The local time from which to forecast. Nothing later is used. By default the weather's end.
    backend, device, accuracy, seed, progress
        As for `simulate`.
    """
    scene = as_scene(scene, accuracy, seed)
    checked = _order(order)
    with blame(source_of(scene)), collect_warnings() as warnings:
        weather = load_weather(scene)
        grid = grid_of(weather.timeline.bounds)
        merged = steps_in(duration(step, "step"), grid.step, "step") if step else 1
        length = merged * grid.step
        count = int(np.ceil(duration(horizon, "horizon") / length))
        if count > _MOST_STEPS:
            raise InputError(f"horizon: it is over {_MOST_STEPS:,} steps. Give a longer step.")
        end = _end(grid, origin, weather)
        past = _past(weather, grid, end, merged)
        variables = _tested(past, checked, length, count)
        fit = arma.fitted(past.sky_index, checked)

        times = pd.date_range(grid.times[end - 1], periods=count * merged + 1, freq=grid.step)[1:]
        clear = clear_light(times, grid.step, weather.place)
        if not clear.ghi.any():
            raise InputError("all of the forecast is at night. Give a longer horizon.")
        estimates = _estimates(past, arma.predicted(fit, count))
        others = _persisting(weather, grid, end, len(times))
        frames = []
        for index, beam_index in estimates.values():
            ghi = index.repeat(merged) * clear.ghi
            beam = np.minimum(beam_index.repeat(merged) * (clear.ghi - clear.dhi), ghi)
            frames.append(pd.DataFrame({"ghi": ghi, "dhi": ghi - beam, **others}, times))
        options: dict[str, Any] = {"backend": backend, "device": device, "progress": progress}
        variables |= _traced(_for_forecasts(scene, weather, grid.step), frames, merged, **options)

    start = times[0] - grid.step / 2
    middles = pd.date_range(start + length / 2, periods=count, freq=length).tz_convert(None)
    variables |= {
        "time": variable("time", middles, "1", "middle of the step, UTC"),
        "estimate": variable("estimate", list(estimates), "1", "the forecast and its interval"),
        "term": variable("term", list(fit.coefficients), "1", "of the model"),
        "coefficient": variable("term", list(fit.coefficients.values()), "1", "its value"),
        "ljung_box": variable(
            (), arma.whiteness(fit, past.sky_index), "1", "p-value of the residuals"
        ),
    }
    zone = weather.timeline.zone
    question = {"origin": start.tz_convert(zone), "step": duration_text(length), "order": checked}
    return answer("forecast", variables, warnings, question).assign_attrs(timezone=zone_name(zone))
