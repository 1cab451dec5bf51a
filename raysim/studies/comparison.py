"""Comparing a result with what a logger measured."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ..errors import InputError, blame, suggest, warn
from ..files.table import Table, read_table
from ..results.opening import as_result
from ..scene.light import TimedTable
from ..scene.schema import Scene
from ..weather.clock import build_timeline, offset_hours
from ..weather.columns import TIME_NAMES, header_says_utc, standardise, table_stamps
from ..weather.record import HOUR, RawWeather

SKIES = ("all", "clear", "partly cloudy", "overcast")
_DIFFUSE_FRACTIONS = (0.3, 0.8)  # between those skies
_LEAST_COVER = 0.9
_SAME_INSTANT = 30 / 3600


def _means_over(bounds: NDArray, values: NDArray, wanted: NDArray) -> NDArray:
    """[wanted interval, column]: time-weighted means, NaN where too little of it is covered."""
    if not np.ptp(bounds, axis=1).any() or not np.ptp(wanted, axis=1).any():  # instants
        times, middles = bounds.mean(axis=1), wanted.mean(axis=1)
        nearest = np.round(np.interp(middles, times, np.arange(len(times)))).astype(int)
        close = (
            np.abs(times[nearest] - middles) <= np.ptp(bounds, axis=1)[nearest] / 2 + _SAME_INSTANT
        )
        return np.where(close[:, None], values[nearest], np.nan)

    def integral(column: NDArray) -> NDArray:
        ends = np.cumsum(column * np.ptp(bounds, axis=1))
        running = np.interp(
            wanted, bounds.ravel(), np.column_stack([np.r_[0, ends[:-1]], ends]).ravel()
        )
        return running[:, 1] - running[:, 0]

    covers = np.column_stack([integral(np.isfinite(column)) for column in values.T])
    sums = np.column_stack([integral(np.nan_to_num(column)) for column in values.T])
    return np.where(
        covers >= _LEAST_COVER * np.ptp(wanted, axis=1, keepdims=True),
        sums / np.maximum(covers, 1e-12),
        np.nan,
    )


def _warn_of_clock(
    own: NDArray, modelled: NDArray, theirs: NDArray, measured: NDArray, options: TimedTable
) -> None:
    """Slide the measurements along, and see whether they then follow the model clearly better."""
    brightest = int(
        np.argmax(np.nan_to_num(modelled).sum(axis=0) * np.isfinite(measured).any(axis=0))
    )

    def misfit(shift: float) -> float:
        pair = np.column_stack(
            [modelled[:, brightest], _means_over(theirs + shift, measured[:, [brightest]], own)]
        )
        pair = pair[np.isfinite(pair).all(axis=1)]
        return (
            1 - np.corrcoef(pair.T)[0, 1] if len(pair) > 10 and pair.std(axis=0).all() else np.inf
        )

    shifts = np.arange(-52, 53) / 4
    misfits = np.array([misfit(shift) for shift in shifts])
    if misfits.min() < 0.7 * misfit(0) - 1e-4:
        shift = shifts[np.argmin(misfits)]
        warn(
            f"The measurements follow the model best when moved by {shift:+g} h, so a "
            "clock, zone or "
            "label is probably wrong. To move them, set time_offset to "
            f"{offset_hours(options.time_offset) + shift:g}."
        )


def _measured_columns(
    table: Table, sensors: list[str], columns: Mapping[str, str]
) -> dict[str, NDArray]:
    for name in columns:
        if name not in [*sensors, *TIME_NAMES]:
            raise InputError(
                f"columns: the result has no sensor {name!r}. {suggest(name, sensors)}"
            )
    found = {
        name: table.require(columns[name], "columns") if name in columns else table.find([name])
        for name in sensors
    }
    chosen = {name: column for name, column in found.items() if column is not None}
    if not chosen:
        raise InputError(
            f"no column is named after a sensor, such as {sensors[0]!r}. Pair them with columns: "
            "SENSOR=HEADER."
        )
    return {
        name: standardise(
            {"ghi": table.numbers(column)},
            {"ghi": table.units[column] if "mol" not in table.units[column] else ""},
            {},
        )[0]["ghi"]
        for name, column in chosen.items()
    }


def _statistics(result: xr.Dataset) -> xr.Dataset:
    gap = result.modelled - result.measured
    sky = xr.DataArray(list(SKIES), {"sky": list(SKIES)})
    counted = gap.notnull() & ((result.sky_condition == sky) | (sky == "all"))
    gap, mean = gap.where(counted), result.measured.where(counted).mean("time")
    hours = xr.DataArray(np.arange(24), {"hour": np.arange(24)})
    figures = {
        "count": (counted.sum("time"), "1", "steps compared"),
        "mean_measured": (mean, "W/m2", "mean of the measurements"),
        "bias": (gap.mean("time"), "W/m2", "mean of modelled less measured"),
        "relative_bias": (gap.mean("time") / mean, "1", "bias over the mean of the measurements"),
        "mae": (abs(gap).mean("time"), "W/m2", "mean absolute error"),
        "rmse": ((gap**2).mean("time") ** 0.5, "W/m2", "root mean square error"),
        "hourly_bias": (
            gap.sel(sky="all", drop=True).where(result.local_hour == hours).mean("time"),
            "W/m2",
            "bias by local hour",
        ),
    }
    return result.assign(
        {
            name: values.assign_attrs(units=units, long_name=text)
            for name, (values, units, text) in figures.items()
        }
    )


def compare(
    result: xr.Dataset | str | os.PathLike[str],
    measured: str | os.PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
    where: Mapping[str, Sequence[float]] | None = None,
    min_ghi: float = 50.0,
    max_zenith: float = 85.0,
    **options: Any,
) -> xr.Dataset:
    """Bias, MAE and RMSE of a result's sensors against a logger's file, by sensor, hour and sky.

    The finer of the two series is averaged onto the steps of the coarser.

    Parameters
    ----------
    columns
        The file's header for each sensor, where it is not the sensor's name; and for "time".
    groups
        Names for means of sensors, taken at the steps where all of them are present.
    where
        Keep only the steps at which these columns of the file are within (low, high).
    min_ghi, max_zenith
        Keep only the steps with more GHI (W/m²) and a smaller zenith angle (degrees).
    **options
        How to read the file, as under [weather]: `label` (needed), `timezone`, `time_offset`,
        `date_order`, `step`, `encoding`, `sheet` and `decimal`.
    """
    run, path = as_result(result), Path(measured)
    if "irradiance" not in run or "time_bounds" not in run.variables:
        raise InputError(
            "the result has no time series of sensors. Run a scene with [[sensors]] and "
            "output.time_series."
        )
    with blame(path):
        reading = Scene(weather=options).weather
        if reading.label is None:
            raise InputError(
                "does a stamp name the start, middle or end of its interval, or an instant? "
                "Give its label."
            )
        table = read_table(
            path, encoding=reading.encoding, sheet=reading.sheet, decimal=reading.decimal
        )
        values = _measured_columns(table, list(map(str, run.sensor.values)), columns or {})
        stamps = table_stamps(
            table,
            reading,
            {k: v for k, v in (columns or {}).items() if k in TIME_NAMES and k not in values},
        )
        zone = 0.0 if header_says_utc(table) else None
        timeline, rows = build_timeline(
            RawWeather(
                "", stamps, table.cells.index.to_numpy(), values, zone=zone, local_zone=zone
            ),
            reading,
            reading.label,
        )
        logged = np.column_stack(
            [
                *values.values(),
                *(table.numbers(table.require(name, "where")) for name in where or {}),
            ]
        )[rows]

        start, names = run.time.values[0], list(values)
        own, theirs = (run.time_bounds.values - start) / HOUR, (timeline.bounds - start) / HOUR
        modelled = (
            run["reading" if "reading" in run else "irradiance"]
            .sel(sensor=names)
            .values.astype(float)
        )
        _warn_of_clock(own, modelled, theirs, logged[:, : len(names)], reading)
        steps = (
            theirs
            if np.median(np.ptp(theirs, axis=1)) > 1.5 * np.median(np.ptp(own, axis=1)) > 0
            else own
        )
        weather = np.column_stack([run.ghi, run.dhi, run.solar_zenith]).astype(float)
        modelled, (ghi, dhi, zenith) = (
            _means_over(own, modelled, steps),
            _means_over(own, weather, steps).T,
        )
        logged = _means_over(theirs, logged, steps)
        keep = np.isfinite(logged[:, : len(names)] + modelled).any(axis=1)
        if not keep.any():
            raise InputError(
                f"the measurements, {timeline.utc[0]:%Y-%m-%d} to {timeline.utc[-1]:%Y-%m-%d}, "
                "share no time with the "
                f"result, {run.attrs['period']}. Run the scene on the weather of the same days."
            )
        keep &= (ghi > min_ghi) & (zenith < max_zenith)
        for column, (low, high) in zip(
            logged[:, len(names) :].T, (where or {}).values(), strict=True
        ):
            keep &= (column >= low) & (column <= high)
        if not keep.any():
            raise InputError(
                "the filters leave no step to compare. Loosen min_ghi, max_zenith or where."
            )
        both = np.array([modelled, logged[:, : len(names)]])[:, keep]
        for name, members in (groups or {}).items():
            if unknown := [member for member in members if member not in values]:
                raise InputError(
                    f"groups: {unknown[0]!r} is no sensor with measurements. "
                    f"{suggest(unknown[0], values)}"
                )
            both = np.concatenate(
                [both, both[..., [names.index(m) for m in members]].mean(axis=2, keepdims=True)],
                axis=2,
            )
            names.append(name)

    times = start + (steps[keep].mean(axis=1) * 3.6e6).round().astype("m8[ms]")
    local = pd.DatetimeIndex(times, tz="UTC").tz_convert(run.attrs["timezone"])
    paired = xr.Dataset(
        {
            "modelled": (
                ("time", "sensor"),
                both[0],
                {"units": "W/m2", "long_name": "modelled reading"},
            ),
            "measured": (
                ("time", "sensor"),
                both[1],
                {"units": "W/m2", "long_name": "measured reading"},
            ),
            "local_hour": (
                "time",
                local.hour,
                {"units": "h", "long_name": "local hour of the day"},
            ),
            "sky_condition": (
                "time",
                np.array(SKIES[1:])[
                    np.searchsorted(_DIFFUSE_FRACTIONS, dhi[keep] / np.maximum(ghi[keep], 1e-9))
                ],
                {"units": "1", "long_name": "sky, by its diffuse fraction"},
            ),
        },
        {"time": times, "sensor": names},
        {key: run.attrs[key] for key in ("format_version", "raysim_version", "timezone")}
        | {"kind": "comparison"},
    )
    return _statistics(paired)
