"""Comparing a result with what a logger measured."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ..errors import InputError, blame, suggest, warn
from ..results.opening import as_result, blames_damage
from ..weather.record import HOUR
from .alignment import SteppedSeries, coarser_bounds, means_over, warn_of_clock
from .logger_file import LoggerSeries, file_options, read_logger

_CONDITIONS = ("clear", "partly cloudy", "overcast")
_DIFFUSE_FRACTIONS = (0.3, 0.8)  # DHI over GHI, between those conditions
SKIES = ("all", *_CONDITIONS)
_HOUR_IN_MS = 3.6e6
BEST_CALIBRATION = 0.01
_WORST_CALIBRATION = 0.3


@dataclass(frozen=True)
class _Paired:
    """The result and the measurements on the same steps."""

    times: NDArray  # [step] datetime64 in UTC, of each middle
    sensors: list[str]
    modelled: NDArray  # [step, sensor] W/m²
    measured: NDArray  # [step, sensor] W/m²
    ghi: NDArray  # [step] W/m², of the result's weather
    dhi: NDArray  # [step] W/m²
    zenith: NDArray  # [step] degrees
    others: dict[str, NDArray]  # [step] by header: the file's columns that `where` names

    @property
    def has_both(self) -> NDArray:
        """[step]: whether any sensor is both modelled and measured."""
        return np.isfinite(self.modelled + self.measured).any(axis=1)


@blames_damage
def compare(
    result: xr.Dataset | str | os.PathLike[str],
    measured: str | os.PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
    where: Mapping[str, Sequence[float]] | None = None,
    min_ghi: float = 50.0,
    max_zenith: float = 85.0,
    calibration: float | Mapping[str, float] = BEST_CALIBRATION,
    **options: Any,
) -> xr.Dataset:
    """Bias, MAE and RMSE of a result's sensors against a logger's file, by sensor, hour and sky.

    The finer of the two series is averaged onto the steps of the coarser.

    Parameters
    ----------
    result
        A result with a time series of sensors, or the path of its file.
    measured
        The path of the logger's file.
    columns
        The file's header for each sensor, where it is not the sensor's name; and for "time".
    groups
        Names for means of sensors, taken at the steps where all of them are present.
    where
        Keep only the steps at which these columns of the file are within (low, high).
    min_ghi, max_zenith
        Keep only the steps with more GHI (W/m²) and a smaller zenith angle (degrees).
    calibration
        The instruments' uncertainty at 95%, as their certificates give it: one fraction, or one for
        each sensor that is named. The default of 0.01 is about the best that a pyranometer has
        (Korevaar 2022). A group has the mean of its members'.
    **options
        How to read the file, as under [weather]: `label` (needed), `timezone`, `time_offset`,
        `date_order`, `step`, `encoding`, `sheet` and `decimal`; and `units`, as {"ghi": "Wh/m2"}
        for all its irradiance.

    Returns
    -------
    xarray.Dataset
        Its sensors are those that the file has, and then the groups. It holds:

        - by sensor and sky: `count`, the steps compared; `mean_measured`, `bias`, `mae` and
          `rmse` in W/m²; and `relative_bias`, a fraction of `mean_measured`. Bias is modelled
          less measured. `mre` is the mean of each step's error over its measurement, and
          `t_statistic` Stone's (Afungchui et al. 2022, equations 3 and 4).
        - by sensor: `calibration`. A `relative_bias` within it may be the instrument's.
        - by sensor and local hour: `hourly_bias` in W/m².
        - at each step kept, timed by its middle in UTC: `modelled` and `measured` for each
          sensor in W/m², `local_hour` and `sky_condition`.

        The skies are "all", "clear" (DHI is up to 0.3 of GHI), "partly cloudy" (up to 0.8)
        and "overcast".
    """
    result = as_result(result)
    path = Path(measured)
    where = where or {}
    if "irradiance" not in result or "time_bounds" not in result.variables:
        raise InputError(
            "the result has no time series of sensors. Run a scene with [[sensors]] and "
            "output.time_series."
        )
    with blame(path):
        reading = file_options(options)
        sensors = [str(sensor) for sensor in result.sensor.values]
        logger = read_logger(path, reading, sensors, columns or {}, other_headers=where)
        paired = _pair(result, logger, reading.time_offset)
        if not paired.has_both.any():
            raise _no_shared_time(result, logger)
        keep = _steps_to_compare(paired, min_ghi, max_zenith, where)
        paired = _with_groups(paired, groups or {})
    uncertainties = _calibrations(calibration, logger.sensors, groups or {})
    pairs = _as_dataset(paired, result).isel(time=keep)
    pairs["calibration"] = ("sensor", uncertainties, _attrs("1", "its uncertainty at 95%"))
    return _with_statistics(pairs)


def _calibrations(
    given: float | Mapping[str, float], sensors: list[str], groups: Mapping[str, Sequence[str]]
) -> list[float]:
    """For the sensors, and then the groups, whose members' errors may well go together."""
    named = given if isinstance(given, Mapping) else dict.fromkeys(sensors, given)
    for name, value in named.items():
        if name not in sensors:
            raise InputError(f"calibration: {name!r} is not compared. {suggest(name, sensors)}")
        if not 0 <= value <= _WORST_CALIBRATION:
            raise InputError(f"calibration: {value:g} is no likely fraction. Give 2% as 0.02.")
    own = dict.fromkeys(sensors, BEST_CALIBRATION) | dict(named)
    of_groups = [float(np.mean([own[each] for each in group])) for group in groups.values()]
    return [*own.values(), *of_groups]


def _pair(result: xr.Dataset, logger: LoggerSeries, time_offset: float | str) -> _Paired:
    """Both series on the steps of the coarser, with a warning if their clocks seem to differ."""
    origin = result.time.values[0]
    result_bounds = (result.time_bounds.values - origin) / HOUR
    logger_bounds = (logger.timeline.bounds - origin) / HOUR
    # An instrument is held against what it would read, where the result has that.
    readings = result["reading" if "reading" in result else "irradiance"]
    modelled = SteppedSeries(
        result_bounds, readings.sel(sensor=logger.sensors).values.astype(float)
    )
    measured = SteppedSeries(logger_bounds, logger.values)
    warn_of_clock(modelled, measured, time_offset)

    steps = coarser_bounds(result_bounds, logger_bounds)

    def on_steps(bounds: NDArray, column: NDArray) -> NDArray:
        series = SteppedSeries(bounds, column.astype(float)[:, None])
        return means_over(series, steps).ravel()

    return _Paired(
        times=origin + (steps.mean(axis=1) * _HOUR_IN_MS).round().astype("m8[ms]"),
        sensors=logger.sensors,
        modelled=means_over(modelled, steps),
        measured=means_over(measured, steps),
        ghi=on_steps(result_bounds, result.ghi.values),
        dhi=on_steps(result_bounds, result.dhi.values),
        zenith=on_steps(result_bounds, result.solar_zenith.values),
        others={name: on_steps(logger_bounds, column) for name, column in logger.others.items()},
    )


def _no_shared_time(result: xr.Dataset, logger: LoggerSeries) -> InputError:
    times = logger.timeline.utc
    return InputError(
        f"the measurements, {times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}, share no time with the "
        f"result, {result.attrs['period']}. Run the scene on the weather of the same days."
    )


def _steps_to_compare(
    paired: _Paired, min_ghi: float, max_zenith: float, where: Mapping[str, Sequence[float]]
) -> NDArray:
    """[step]: whether it has a pair of values and passes every filter."""
    keep = paired.has_both & (paired.ghi > min_ghi) & (paired.zenith < max_zenith)
    for header, (low, high) in where.items():
        column = paired.others[header]
        keep &= (column >= low) & (column <= high)
    if not keep.any():
        raise InputError(
            "the filters leave no step to compare. Loosen min_ghi, max_zenith or where."
        )
    return keep


def _with_groups(paired: _Paired, groups: Mapping[str, Sequence[str]]) -> _Paired:
    """The same with one more sensor for each group: the mean of its members, NaN if any is."""
    modelled = [paired.modelled]
    measured = [paired.measured]
    for name, members in groups.items():
        if name in paired.sensors:
            warn(f"groups: a sensor is called {name!r} too. Give the group its own name.")
        for member in members:
            if member not in paired.sensors:
                hint = suggest(member, paired.sensors)
                raise InputError(f"groups: {member!r} is no sensor with measurements. {hint}")
        columns = [paired.sensors.index(member) for member in members]
        modelled.append(paired.modelled[:, columns].mean(axis=1))
        measured.append(paired.measured[:, columns].mean(axis=1))
    return replace(
        paired,
        sensors=[*paired.sensors, *groups],
        modelled=np.column_stack(modelled),
        measured=np.column_stack(measured),
    )


def _attrs(units: str, long_name: str) -> dict[str, str]:
    return {"units": units, "long_name": long_name}


def _as_dataset(paired: _Paired, result: xr.Dataset) -> xr.Dataset:
    local_times = pd.DatetimeIndex(paired.times, tz="UTC").tz_convert(result.attrs["timezone"])
    diffuse_fraction = paired.dhi / np.maximum(paired.ghi, 1e-9)
    conditions = np.array(_CONDITIONS)[np.searchsorted(_DIFFUSE_FRACTIONS, diffuse_fraction)]

    by_sensor = ("time", "sensor")
    variables = {
        "modelled": (by_sensor, paired.modelled, _attrs("W/m2", "modelled reading")),
        "measured": (by_sensor, paired.measured, _attrs("W/m2", "measured reading")),
        "local_hour": ("time", local_times.hour, _attrs("h", "local hour of the day")),
        "sky_condition": ("time", conditions, _attrs("1", "sky, by its diffuse fraction")),
    }
    inherited = {key: result.attrs[key] for key in ("format_version", "raysim_version", "timezone")}
    return xr.Dataset(
        variables,
        coords={
            "time": ("time", paired.times, {"long_name": "middle of the step, UTC"}),
            "sensor": ("sensor", paired.sensors, _attrs("1", "name of a sensor or a group")),
        },
        attrs=inherited | {"kind": "comparison"},
    )


def _described(values: xr.DataArray, units: str, long_name: str) -> xr.DataArray:
    return values.assign_attrs(_attrs(units, long_name))


def _with_statistics(pairs: xr.Dataset) -> xr.Dataset:
    sky = xr.DataArray(list(SKIES), coords={"sky": list(SKIES)})
    sky.sky.attrs = _attrs("1", "all steps, or those of one sky_condition")
    hour = xr.DataArray(np.arange(24), coords={"hour": np.arange(24)})
    hour.hour.attrs = _attrs("h", "local hour of the day")

    # [time, sensor, sky]: each step counts under its own sky, and under "all".
    error = pairs.modelled - pairs.measured
    counted = error.notnull() & ((pairs.sky_condition == sky) | (sky == "all"))
    error = error.where(counted)

    mean_measured = pairs.measured.where(counted).mean("time")
    bias = error.mean("time")
    relative_bias = bias / mean_measured
    mae = abs(error).mean("time")
    rmse = (error**2).mean("time") ** 0.5
    mre = abs(error / pairs.measured.where(pairs.measured > 0)).mean("time")
    variance = ((error - bias) ** 2).mean("time")  # which is RMSE² - bias²
    t_statistic = ((counted.sum("time") - 1) * bias**2 / variance.where(variance > 0)) ** 0.5
    error_by_hour = error.sel(sky="all", drop=True).where(pairs.local_hour == hour)
    return pairs.assign(
        count=_described(counted.sum("time"), "1", "steps compared"),
        mean_measured=_described(mean_measured, "W/m2", "mean of the measurements"),
        bias=_described(bias, "W/m2", "mean of modelled less measured"),
        relative_bias=_described(relative_bias, "1", "bias over the mean of the measurements"),
        mae=_described(mae, "W/m2", "mean absolute error"),
        rmse=_described(rmse, "W/m2", "root mean square error"),
        mre=_described(mre, "1", "mean relative error"),
        t_statistic=_described(
            t_statistic, "1", "bias over its standard error, if steps were apart"
        ),
        hourly_bias=_described(error_by_hour.mean("time"), "W/m2", "bias by local hour"),
    )
