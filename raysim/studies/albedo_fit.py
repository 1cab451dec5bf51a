"""Fitting laws for the albedo to an albedometer's log (Aghaei et al. 2022, section 2.3)."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..errors import InputError, blame, collect_warnings, warn
from ..scene.schema import Scene
from ..weather.albedo import SNOW_ALBEDO, diffuse_share
from ..weather.loading import load_weather
from ..weather.record import Weather
from .answers import answer
from .one_scene import variable

LAWS = ("constant", "beam-diffuse", "nkemdirim", "monthly")
_LEAST_GHI = 50.0  # W/m²
_LOW_SUN = 80.0  # degrees of zenith
_FEWEST_STEPS = 8
_MUCH_LEFT_OUT = 0.2  # of the steps
_MONTHS = 12
_ZENITH_EDGES = np.arange(0, _LOW_SUN + 1, 5)


class _Log(NamedTuple):
    """[step] of those that are used."""

    albedo: NDArray
    ghi: NDArray
    zenith: NDArray
    diffuse_share: NDArray
    month: NDArray  # from 0
    day: NDArray  # a count of them

    def at(self, steps: NDArray) -> "_Log":
        return _Log(*(each[steps] for each in self))


class _Laws(NamedTuple):
    constant: float
    beam: float
    diffuse: float
    a0: float
    b: float
    monthly: NDArray  # NaN in a month with no steps

    def albedos(self, log: _Log) -> NDArray:
        """[law, step]."""
        by_law = [
            np.full(len(log.ghi), self.constant),
            self.beam + (self.diffuse - self.beam) * log.diffuse_share,
            self.a0 * np.exp(self.b * log.zenith),
            np.nan_to_num(self.monthly, nan=self.constant)[log.month],
        ]
        return np.array(by_law)


def _fitted(log: _Log) -> _Laws:
    """By least squares in which a step counts by its GHI, so that reflected energy is kept."""
    weights = np.sqrt(log.ghi)
    shares = np.column_stack([1 - log.diffuse_share, log.diffuse_share])
    beam, diffuse = np.linalg.lstsq(shares * weights[:, None], log.albedo * weights)[0].clip(0, 1)
    b, logarithm = np.polyfit(log.zenith, np.log(log.albedo), 1, w=weights)
    # A line through logarithms gives their mean, which is under the logarithm of the mean.
    shape = np.exp(logarithm + b * log.zenith)
    a0 = np.exp(logarithm) * (log.albedo @ log.ghi) / (shape @ log.ghi)
    on_ground = np.bincount(log.month, log.ghi, _MONTHS)
    reflected = np.bincount(log.month, log.ghi * log.albedo, _MONTHS)
    monthly = reflected / np.where(on_ground > 0, on_ground, np.nan)
    return _Laws(reflected.sum() / on_ground.sum(), beam, diffuse, a0, b, monthly)


def _log_of(weather: Weather, low: float, high: float) -> _Log:
    if "albedo" not in weather.others:
        raise InputError(
            "it has no usable albedo, and no reflected light. Name either's column, as in "
            "columns: reflected=HEADER. Head one in percent albedo (%)."
        )
    albedo = weather.others["albedo"]
    local = weather.timeline.local
    days = local.tz_localize(None).to_numpy().astype("M8[D]").astype(int)
    log = _Log(
        albedo, weather.ghi, weather.zenith, diffuse_share(weather), local.month.values - 1, days
    )
    is_lit = (weather.ghi > _LEAST_GHI) & (weather.zenith < _LOW_SUN) & np.isfinite(albedo)
    is_used = is_lit & (albedo >= low) & (albedo <= high)
    if is_used.sum() < _FEWEST_STEPS:
        raise InputError(
            f"under {_FEWEST_STEPS} of its steps have over {_LEAST_GHI:g} W/m² and an albedo from "
            f"{low:g} to {high:g}. Give a longer log, or widen albedo_range."
        )
    if (share := 1 - is_used.sum() / is_lit.sum()) > _MUCH_LEFT_OUT:
        warn(
            f"{share:.0%} of the steps have an albedo outside {low:g} to {high:g}, and are left "
            "out. If that is not snow or a fault, widen albedo_range."
        )
    return log.at(is_used)


def _held_out_rmse(log: _Log) -> NDArray:
    """[law]: of the reflected W/m² on every other day, by the laws of the days between."""
    is_even = log.day % 2 == 0
    if min(is_even.sum(), (~is_even).sum()) < _FEWEST_STEPS:
        warn("The log is too short to hold any days out, so the laws are not scored.")
        return np.full(len(LAWS), np.nan)
    held = log.at(~is_even)
    errors = (_fitted(log.at(is_even)).albedos(held) - held.albedo) * held.ghi
    return np.sqrt((errors**2).mean(axis=1))


def _by_zenith(log: _Log, laws: _Laws) -> dict[str, xr.Variable]:
    def sums(values: NDArray) -> NDArray:
        return np.histogram(log.zenith, _ZENITH_EDGES, weights=values * log.ghi)[0]

    light = sums(np.ones(len(log.ghi)))
    light[light == 0] = np.nan
    middles = (_ZENITH_EDGES[1:] + _ZENITH_EDGES[:-1]) / 2
    fitted = [sums(each) / light for each in laws.albedos(log)]
    return {
        "zenith": variable("zenith", middles, "degree", "middle of a range of the sun's angle"),
        "measured": variable("zenith", sums(log.albedo) / light, "1", "albedo, weighed by GHI"),
        "fitted": variable(("law", "zenith"), fitted, "1", "the same by the law"),
    }


def fit_albedo(
    log: str | os.PathLike[str],
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    albedo_range: Sequence[float] = (0.05, SNOW_ALBEDO),
    columns: Mapping[str, str] | None = None,
    **options: Any,
) -> xr.Dataset:
    """Fit a constant, two laws and monthly means to an albedometer's log.

    Returns `constant`; `beam` and `diffuse`; Nkemdirim's `a0` and `b`; and `monthly`, all fitted to
    the whole log. `rmse` by `law` is that of the reflected light on days that a fit has not seen.

    Parameters
    ----------
    log
        A weather file with GHI, and `albedo` or the `reflected` light. Without DHI it is split.
    latitude, longitude
        Degrees, unless the file has them.
    albedo_range
        Steps outside it are left out. The default leaves out snow, which `ground.snow` is for.
    columns, **options
        How to read the file, as under a scene's [weather].
    """
    low, high = albedo_range
    if not 0 <= low < high <= 1:
        raise InputError("albedo_range must rise, within 0 to 1. Give one such as 0.05:0.5.")
    path = Path(log)
    with blame(path), collect_warnings() as warnings:
        site = {"latitude": latitude, "longitude": longitude}
        reading = {f"weather.{key}": each for key, each in options.items()}
        scene = Scene(site=site, weather={"columns": columns}, ground={"albedo": "weather"})
        scene = scene.updated(reading)
        used = _log_of(load_weather(scene, path), low, high)
        laws = _fitted(used)
        variables = {
            "law": variable("law", list(LAWS), "1", "of the albedo"),
            "month": variable("month", np.arange(1, _MONTHS + 1), "1", "local calendar month"),
            "steps": variable((), len(used.ghi), "1", "that were used"),
            "rmse": variable("law", _held_out_rmse(used), "W/m2", "of reflected light, held out"),
            "constant": variable((), laws.constant, "1", "reflected over global energy"),
            "beam": variable((), laws.beam, "1", "albedo under the beam"),
            "diffuse": variable((), laws.diffuse, "1", "albedo under diffuse light"),
            "a0": variable((), laws.a0, "1", "albedo under a sun at the zenith"),
            "b": variable((), laws.b, "1/degree", "its growth with the zenith angle"),
            "monthly": variable("month", laws.monthly, "1", "NaN in a month that the log lacks"),
            **_by_zenith(used, laws),
        }
    return answer("albedo fit", variables, warnings, {"albedo_range": [low, high]})
