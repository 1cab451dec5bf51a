"""A pump or a desalination unit that follows a plant's power, with no battery."""

import datetime
import os
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ..arithmetic import WATTS_IN_A_KILOWATT, ratio
from ..errors import InputError, blame, collect_warnings, warn
from ..results.opening import as_result, blames_damage, file_of
from ..studies.answers import answer
from ..studies.one_scene import variable
from ..studies.recorded import device_number
from ..weather.zones import local_moment
from . import desalination
from .steps import HOUR, MINUTE, Grid, duration_text, grid_of, runs_of, under_clear_sky

_SHORT_STEP = 5 * MINUTE  # longer ones hide most of the clouds that stop a load
_SECONDS = np.arange(0, 3600.25, 0.5)  # of the hour under control
_SETTLING = 60.0  # seconds before it, since the load was running already


def running(has_enough: NDArray, wait: int) -> NDArray:
    """[step]: whether it runs, if after a stop it must stay off for so many steps."""
    runs = np.zeros(len(has_enough), bool)
    ready = 0
    for run in runs_of(has_enough):
        if max(run.start, ready) < run.stop:
            runs[max(run.start, ready) : run.stop] = True
            ready = run.stop + wait
    return runs


def _totals(
    power: NDArray, used: NDArray, step: pd.Timedelta, kwh_per_m3: float | None
) -> dict[str, xr.Variable]:
    """From [step] kW."""
    hours = step / HOUR
    given = np.nansum(power) * hours
    taken = np.nansum(used) * hours
    totals = {
        "hours_run": variable((), (used > 0).sum() * hours, "h", "time for which the load runs"),
        "starts": variable((), len(list(runs_of(used > 0))), "1", "times that it starts"),
        "energy_used": variable((), taken, "kWh", "that it takes"),
        "energy_spilled": variable((), given - taken, "kWh", "AC energy that it cannot take"),
        "share_used": variable((), ratio(taken, given), "1", "of the plant's AC energy"),
    }
    if kwh_per_m3:
        totals["water"] = variable((), taken / kwh_per_m3, "m3", "that it pumps or makes")
    return totals


def _first_step_of_hour(
    hour: str | datetime.datetime | None, grid: Grid, used: NDArray, zone: str
) -> int:
    """Of the hour that begins then or, by default, of that in which the load changes most."""
    count = max(round(HOUR / grid.step), 1)
    if hour is None:
        changes = pd.Series(np.abs(np.diff(used, prepend=used[0]))).rolling(count).sum()
        first = int(changes.fillna(-1).argmax()) - count + 1
    else:
        first = int(grid.times.searchsorted(local_moment(hour, zone, "hour")))
        if grid.times[0] - grid.step > local_moment(hour, zone, "hour"):
            first = -1
    chosen = used[first : first + count] if first >= 0 else used[:0]
    if len(chosen) < count or np.isnan(chosen).any() or not chosen.any():
        raise InputError("hour: the weather lacks some of it, or the load is off. Choose another.")
    return first


def _under_control(
    result: xr.Dataset, grid: Grid, number: int, first: int, settings: NDArray, **options: Any
) -> dict[str, xr.Variable]:
    """The chapter's plant in the hour from that step, at [step] shares of its rating."""
    steps = np.arange(first, first + max(round(HOUR / grid.step), 1))
    in_hour = result.isel(time=np.isin(grid.slots, steps))
    hours_grid = grid._replace(slots=steps)  # as if the weather had only these steps
    clear = under_clear_sky(in_hour, hours_grid, number, **options).power_ac
    shortfalls = np.clip(1 - ratio(in_hour.power_ac.values[:, number], clear.values[:, 0]), 0, 1)

    seconds = grid.step.total_seconds()
    middles = (np.arange(len(steps)) + 0.5) * seconds
    found = desalination.respond(
        _SECONDS,
        lambda time: float(np.interp(time, middles, settings[steps])),
        lambda time: np.interp(time, middles, shortfalls) * desalination.UNCERTAINTY,
        longest_step=seconds,
        lead_in=_SETTLING,
    )
    start = (grid.times[first] - grid.step / 2).tz_convert(None)
    dims = ("second", "output")
    return {
        "hour": variable((), start.to_datetime64(), "1", "start of the hour under control, UTC"),
        "second": variable("second", _SECONDS, "s", "time within that hour"),
        "output": variable("output", list(desalination.OUTPUTS), "1", "of the chapter's plant"),
        "reference": variable(dims, found.reference, "1", "that the reference model gives"),
        "open_loop": variable(dims, found.open_loop, "1", "that the plant gives with no feedback"),
        "controlled": variable(dims, found.controlled, "1", "that it gives with the law"),
        "open_loop_error": variable(
            "output", found.peak_error(found.open_loop), "1", "peak, over the reference's peak"
        ),
        "controlled_error": variable(
            "output", found.peak_error(found.controlled), "1", "the same with the law"
        ),
    }


def _check(rated: float, minimum: float, restart: float, kwh_per_m3: float | None) -> None:
    if not 0 <= minimum <= rated < np.inf or not rated:
        raise InputError("give the load's rated kW, and a minimum from 0 up to that.")
    if not 0 <= restart <= 10_000:
        raise InputError("restart is the minutes for which it stays off. Give 0 to 10,000.")
    if kwh_per_m3 is not None and not 0 < kwh_per_m3 <= 100:
        raise InputError("kwh_per_m3 must be over 0 and up to 100. Sea water takes about 4.")


@blames_damage
def follow_load(
    result: xr.Dataset | str | os.PathLike[str],
    *,
    rated: float,
    minimum: float,
    restart: float = 0.0,
    kwh_per_m3: float | None = None,
    control: bool = False,
    hour: str | datetime.datetime | None = None,
    device_name: str | None = None,
    backend: str = "auto",
    progress: bool = True,
) -> xr.Dataset:
    """Run a pump or another load straight from a run's AC power, with no battery.

    Returns its `hours_run`, `starts`, `energy_used`, `energy_spilled` and any `water`, and the
    `power_ac` and `power_used` in kW at each step.

    Parameters
    ----------
    rated, minimum
        The most kW that it takes, and the least on which it runs.
    restart
        Minutes for which it stays off after a stop.
    kwh_per_m3
        The energy for a cubic metre of water.
    control, hour
        Also run Ben Chaabene and Ouelhazi's reverse-osmosis plant, with feedback and without, for
        the hour from that local time. By default it is the hour in which the load changes most.
    device_name
        Whose power. By default the first device's.
    backend, progress
        As for `simulate`.
    """
    result = as_result(result)
    _check(rated, minimum, restart, kwh_per_m3)
    with blame(next(iter(file_of(result)), None)), collect_warnings() as warnings:
        number = device_number(result, device_name)
        grid = grid_of(result.time_bounds.values)
        power = grid.spread(result.power_ac.values[:, number] / WATTS_IN_A_KILOWATT)
        wait = int(np.ceil(restart * MINUTE / grid.step))
        runs = running((power >= minimum) & (power > 0), wait)
        used = np.minimum(power, rated) * runs  # which keeps NaN in the gaps
        if grid.step > _SHORT_STEP:
            warn(
                f"Steps of {duration_text(grid.step)} hide the clouds that stop a load, so it "
                "starts far more often than this. Use weather by the minute."
            )
        if missing := (np.isnan(power).sum() * grid.step) / HOUR:
            warn(f"The weather lacks {missing:,.4g} h. The load is taken to be off in them.")
        if not runs.any():
            warn(f"The load never runs: the plant gives at most {np.nanmax(power):,.4g} kW.")

        variables = _totals(power, used, grid.step, kwh_per_m3) | {
            "time": variable("time", grid.times.tz_convert(None), "1", "middle of the step, UTC"),
            "power_ac": variable("time", power, "kW", "the plant's AC power"),
            "power_used": variable("time", used, "kW", "that the load takes"),
        }
        zone = result.attrs["timezone"]
        if control or hour is not None:
            first = _first_step_of_hour(hour, grid, used, zone)
            options: dict[str, Any] = {"backend": backend, "progress": progress}
            variables |= _under_control(result, grid, number, first, used / rated, **options)
    question = {"rated": rated, "minimum": minimum, "restart": restart, "kwh_per_m3": kwh_per_m3}
    inherited = {
        key: result.attrs[key] for key in ("timezone", "covered_days") if key in result.attrs
    }
    return answer("load", variables, warnings, question, result).assign_attrs(inherited)
