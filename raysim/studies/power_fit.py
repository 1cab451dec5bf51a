"""Fitting a plant's measured power to its traced light (Kaaya and Ascencio-Vásquez 2022)."""

import datetime
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ..energy.diode import STANDARD_IRRADIANCE, STANDARD_TEMPERATURE
from ..errors import InputError, blame, collect_warnings, warn
from ..results.opening import as_result, blames_damage, file_of
from ..weather.record import HOUR
from ..weather.zones import local_moment
from .alignment import SteppedSeries, coarser_bounds, means_over, warn_of_clock
from .answers import answer
from .logger_file import LoggerSeries, file_options, read_power
from .one_scene import variable
from .recorded import device_number, of_design
from .trend import trend_variables

MODELS = {"scale": ["scale"], "equation 14": ["p_stc", "x", "y"], "equation 15": ["a", "b", "c"]}
_DIM = 20.0  # W/m², under which a step is left out
_FEWEST_DAYS = 5  # to fit, and to score
_YEAR = pd.Timedelta(days=365)
_LIKELY_SCALES = (0.5, 1.5)
_OUTAGE = 0.02  # of a step's modelled power. One that gave less says nothing of the modules
_BRIGHT = 0.1  # of the most modelled power
_SPIKE = 2.0  # times the same


def _terms_14(light: NDArray) -> NDArray:
    """[..., term], whose coefficients are Pstc, Pstc x and Pstc y."""
    suns = light / STANDARD_IRRADIANCE
    return np.stack([suns, suns * np.log(suns), suns * np.log(suns) ** 2], axis=-1)


def _terms_15(light: NDArray) -> NDArray:
    """[..., term]. As printed the equation gives negative power; this form is inferred."""
    logarithm = np.log(light / STANDARD_IRRADIANCE)
    return np.stack([light, light**2, light * logarithm**2], axis=-1)


def equation_14(light: NDArray, p_stc: float, x: float, y: float) -> NDArray:
    """Watts at 25 °C, from W/m²."""
    return _terms_14(light) @ (p_stc * np.array([1, x, y]))


def equation_15(light: NDArray, a: float, b: float, c: float) -> NDArray:
    """The same."""
    return _terms_15(light) @ np.array([a, b, c])


def _modelled(result: xr.Dataset, number: int) -> dict[str, NDArray]:
    """[step] of the device's power, its effective light, and what warmth leaves of its power."""
    slope = of_design(result, "temperature_coefficients")[number]
    own = result.isel(device=number)
    light = own.array_transmitted_front + own.bifaciality * own.array_transmitted_rear
    shares = (own.array_modules / own.array_modules.sum()).values
    return {
        "modelled": own.power_ac.values,
        "light": light.values @ shares,
        "temperature_factor": 1 + slope * (own.cell_temperature.values - STANDARD_TEMPERATURE),
    }


def _paired(
    result: xr.Dataset, of_run: dict[str, NDArray], logger: LoggerSeries, time_offset: float | str
) -> pd.DataFrame:
    """The steps by day that both have, on the coarser of their steps, and in local time."""
    origin = result.time.values[0]
    bounds = (result.time_bounds.values - origin) / HOUR
    modelled = SteppedSeries(bounds, np.column_stack(list(of_run.values())).astype(float))
    measured = SteppedSeries((logger.timeline.bounds - origin) / HOUR, logger.values)
    warn_of_clock(modelled._replace(values=modelled.values[:, :1]), measured, time_offset)
    steps = coarser_bounds(modelled.bounds, measured.bounds)
    times = pd.Timestamp(origin, tz="UTC") + pd.to_timedelta(steps.mean(axis=1), "h")
    frame = pd.DataFrame(means_over(modelled, steps), times, list(of_run))
    frame["measured"] = means_over(measured, steps)[:, 0]
    frame = frame[frame.light > _DIM].dropna().tz_convert(result.attrs["timezone"])
    if frame.empty:
        raise InputError(
            f"the measurements share no daylight with the result, {result.attrs['period']}. Run "
            "the scene on the weather of the same days."
        )
    return frame


def _usual_scale(steps: pd.DataFrame) -> float:
    """Measured over modelled energy on a sound day, even if most days are not."""
    days = steps.groupby(steps.index.normalize())[["measured", "modelled"]].sum()
    scale = (days.measured / days.modelled).quantile(0.75)
    if not scale > 0:
        raise InputError("the measured power is 0 or negative by day. Check its column and sign.")
    return scale


def _without_spikes(steps: pd.DataFrame, scale: float) -> pd.DataFrame:
    is_spike = steps.measured.abs() > _SPIKE * scale * steps.modelled.max()
    if is_spike.any():
        warn(
            f"{is_spike.sum():,} readings are far beyond the plant's power, such as "
            f"{steps.measured[is_spike].iloc[0]:,.0f} W on {is_spike.idxmax():%Y-%m-%d}. They are "
            "left out."
        )
    return steps[~is_spike]


def _without_outages(steps: pd.DataFrame, scale: float) -> pd.DataFrame:
    """Without the steps in which the plant was off, and those in which it went off or on."""
    days = steps.index.normalize()
    is_off = steps.measured < _OUTAGE * scale * steps.modelled
    is_bright = steps.modelled > _BRIGHT * steps.modelled.max()
    # In dim light a sound inverter sleeps too, so it takes a brighter step to show an outage.
    is_sure = is_off & (is_bright | is_off.groupby(days).transform("all"))
    is_out = is_off & is_sure.groupby(days).transform("any")
    by_day = is_out.groupby(days)
    is_out = is_out | by_day.shift(1, fill_value=False) | by_day.shift(-1, fill_value=False)
    if is_out.any():
        warn(
            f"In {is_out.sum():,} steps on {days[is_out].nunique():,} days the plant gave next to "
            "nothing, as in an outage or under snow. They are left out."
        )
    return steps[~is_out]


def _split(times: pd.DatetimeIndex, given: str | datetime.datetime | None) -> pd.Timestamp:
    """The first day held out: by default of the last year of two or more, or the later half."""
    days = times.normalize().unique()
    if given is not None:
        split = local_moment(given, times.tz, "split")
    elif days[-1] - days[0] >= 2 * _YEAR - pd.Timedelta(days=7):
        split = days[-1] - _YEAR + pd.Timedelta(days=1)
    else:
        split = days[len(days) // 2]
    if min((days < split).sum(), (days >= split).sum()) < _FEWEST_DAYS:
        raise InputError(
            f"it needs {_FEWEST_DAYS} days to fit, and as many later ones to score. The days in "
            f"common are {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}; give more, or another split."
        )
    return split


def _fits(steps: pd.DataFrame) -> dict[str, list[float]]:
    """Each model's coefficients, all by least squares so that their errors compare."""
    light = steps.light.to_numpy()

    def solved(terms: NDArray) -> NDArray:
        design = terms * steps.temperature_factor.to_numpy()[:, None]
        sizes = np.linalg.norm(design, axis=0)
        return np.linalg.lstsq(design / sizes, steps.measured.to_numpy())[0] / sizes

    p_stc, *products = solved(_terms_14(light))
    return {
        "scale": [steps.measured @ steps.modelled / (steps.modelled @ steps.modelled)],
        "equation 14": [p_stc, *np.divide(products, p_stc)],
        "equation 15": list(solved(_terms_15(light))),
    }


def _errors(steps: pd.DataFrame, fits: dict[str, list[float]]) -> NDArray:
    """[model, step], over the measured mean."""
    light = steps.light.to_numpy()
    powers = [
        fits["scale"][0] * steps.modelled,
        equation_14(light, *fits["equation 14"]) * steps.temperature_factor,
        equation_15(light, *fits["equation 15"]) * steps.temperature_factor,
    ]
    return (np.array(powers) - steps.measured.to_numpy()) / steps.measured.mean()


def _scores(
    fitted: pd.DataFrame, held: pd.DataFrame, fits: dict[str, list[float]]
) -> dict[str, xr.Variable]:
    """Equations 12 and 13. With noisy weather, least squares is low even on its own days."""
    errors = _errors(held, fits)
    own_bias = _errors(fitted, fits).mean(axis=1)
    return {
        "nmbe_fitted": variable("model", own_bias, "1", "nmbe on the days that were fitted"),
        "nrmse": variable("model", np.sqrt((errors**2).mean(axis=1)), "1", "RMSE over the mean"),
        "nmbe": variable("model", errors.mean(axis=1), "1", "bias over the measured mean"),
    }


@blames_damage
def fit_power(
    result: xr.Dataset | str | os.PathLike[str],
    measured: str | os.PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    split: str | datetime.datetime | None = None,
    device_name: str | None = None,
    **options: Any,
) -> xr.Dataset:
    """Fit a plant's measured AC power, score the fits on later days, and look for ageing.

    The models are a scale on the run's own power, and Kaaya's equations 14 and 15 on its effective
    light from both sides. Returns each `coefficient`, and the `nrmse` and `nmbe` by `model`. With
    two years it also has the `trend` of measured over modelled power, and its `trend_interval`.

    Parameters
    ----------
    measured
        A logger's file with a column `power_ac`, in W unless its header says kW, MW, Wh or kWh.
    columns
        Its other header for "power_ac", or for "time".
    split
        The first day that is held out. By default the last year of two or more, or the later half.
    device_name
        Whose power. By default the first device's.
    **options
        How to read the file, as for `compare`. `label` is needed.
    """
    result = as_result(result)
    path = Path(measured)
    with blame(next(iter(file_of(result)), None)):
        number = device_number(result, device_name)
        of_run = _modelled(result, number)
    with blame(path), collect_warnings() as warnings:
        reading = file_options(options)
        logger = read_power(path, reading, columns or {})
        steps = _paired(result, of_run, logger, reading.time_offset)
        usual = _usual_scale(steps)
        steps = _without_outages(_without_spikes(steps, usual), usual)
        first_held = _split(steps.index, split)
        fitted = steps[steps.index < first_held]
        fits = _fits(fitted)
        scale = fitted.measured.sum() / fitted.modelled.sum()
        if not _LIKELY_SCALES[0] < scale < _LIKELY_SCALES[1]:
            warn(
                f"The plant gives {scale:.3g} times the scene's power. If the scene is not just a "
                "part of it, check the unit in the header, such as power_ac (kW)."
            )
        terms = [term for own in MODELS.values() for term in own]
        values = [value for own in fits.values() for value in own]
        kilowatts = scale * result.rated_power[number].item()
        variables = {
            "model": variable("model", list(MODELS), "1", "of the plant's power"),
            "term": variable("term", terms, "1", "of a model, for W and W/m²"),
            "coefficient": variable("term", values, "1", "fitted to the earlier days"),
            "rated_power": variable((), kilowatts, "kW", "that gives the fitted days' energy"),
            **_scores(fitted, steps[steps.index >= first_held], fits),
            **trend_variables(steps.measured, scale * steps.modelled),
        }
    question = {
        "fitted_from": steps.index[0].date(),
        "scored_from": first_held.date(),
        "scored_to": steps.index[-1].date(),
    }
    return answer("power fit", variables, warnings, question, result)
