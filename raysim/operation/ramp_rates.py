"""How fast a plant's power or a sensor's light changes (André and Calif 2022)."""

import os
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from pvlib import scaling

from ..arithmetic import WATTS_IN_A_KILOWATT, evenly, ratio
from ..energy.diode import STANDARD_IRRADIANCE
from ..energy.real_modules import with_module_size
from ..errors import InputError, blame, collect_warnings, hold_warnings, suggest, warn
from ..geometry.world import build_world
from ..results.opening import as_result, blames_damage, file_of
from ..studies.answers import answer
from ..studies.one_scene import variable
from ..studies.recorded import device_number, of_design, recorded_tables, scene_beside
from .power_law import changes_over, clear_sky_index, daily_changes, power_law, standard_times
from .steps import (
    HOUR,
    MINUTE,
    Grid,
    clear_light,
    duration,
    duration_text,
    grid_of,
    place_of,
    runs_of,
    steps_in,
    under_clear_sky,
)

PERCENTILES = (50, 90, 95, 99, 100)
_USUAL_LAGS = ("1min", "10min", "1h")
_LONGEST_LAG = 6 * HOUR
_DUSK_ZENITH = 85.0  # degrees, at which daylight ends, as in a comparison
_MOST_TABLES = 400  # whose distances from each other stand for all
_USUAL_CLOUD_SPEED = 10.0  # m/s
_BRIEF = 0.1  # of a lag. A plant that clouds cross sooner is as one point
_LONGEST_SMOOTHED_STEP = pd.Timedelta(minutes=30)  # pvlib's wavelets end at about an hour
_INVERTER_POINTS = 200


class _Series(NamedTuple):
    """On the grid, as shares of the rating."""

    values: NDArray
    clear: NDArray
    # What clouds act on, which for a plant is its power before the inverters clip it.
    source: NDArray
    clear_source: NDArray
    converted: Callable[[NDArray], NDArray]  # from a source to its values
    rating: float  # W, or W/m²
    noise: float  # the RMS standard error of the values by day


def _inverter_curve(dc: NDArray, ac: NDArray) -> Callable[[NDArray], NDArray]:
    """The run's own AC against its DC."""
    is_known = np.isfinite(dc)
    order = np.argsort(dc[is_known])
    rising = dc[is_known][order]
    marks = np.unique(np.searchsorted(rising, np.linspace(0, rising[-1], _INVERTER_POINTS)))
    return lambda values: np.interp(values, rising[marks], ac[is_known][order][marks])


def _noise(errors: NDArray, values: NDArray) -> float:
    return float(np.sqrt(ratio(np.sum(errors[values > 0] ** 2), np.sum(values > 0))))


def _power_series(result: xr.Dataset, grid: Grid, name: str | None, **options: Any) -> _Series:
    number = device_number(result, name)
    kilowatts = result.rated_power[number].item() / of_design(result, "dc_ac_ratios")[number]
    rating = kilowatts * WATTS_IN_A_KILOWATT
    clear = under_clear_sky(result, grid, number, **options)
    ac, dc, errors, clear_ac, clear_dc = (
        grid.spread(watts / rating)
        for watts in (
            *(
                result[each].values[:, number]
                for each in ("power_ac", "power_dc", "power_ac_error")
            ),
            *(clear[each].values[:, 0] for each in ("power_ac", "power_dc")),
        )
    )
    return _Series(ac, clear_ac, dc, clear_dc, _inverter_curve(dc, ac), rating, _noise(errors, ac))


def _light_series(result: xr.Dataset, grid: Grid, sensor: str, **options: Any) -> _Series:
    names = [str(name) for name in result.sensor.values] if "irradiance" in result else []
    if sensor in names:
        traced = under_clear_sky(result, grid, None, **options)
        found = [each.irradiance.sel(sensor=sensor) for each in (result, traced)]
        errors = result.irradiance_error.sel(sensor=sensor)
    elif sensor == "ghi":
        found = [result.ghi, clear_light(grid.times[grid.slots], grid.step, place_of(result)).ghi]
        errors = 0 * result.ghi
    else:
        raise InputError(f"sensor: there is no {sensor!r}. {suggest(sensor, [*names, 'ghi'])}")
    values, clear, errors = (grid.spread(each) / STANDARD_IRRADIANCE for each in (*found, errors))
    noise = _noise(errors, values)
    return _Series(values, clear, values, clear, np.asarray, STANDARD_IRRADIANCE, noise)


def _table_places(result: xr.Dataset) -> NDArray:
    """[table, xy] in metres, of so many as stand for all."""
    with hold_warnings():
        world = build_world(with_module_size(scene_beside(result, recorded_tables(result))))
    places = [np.zeros((0, 3))]
    for array in world.arrays:
        rows, columns = array.tables.T
        found = array.locate(rows, columns, np.ones_like(rows))
        turned = np.einsum("ta,tax->tx", found.corners, world.axes[found.frames])
        places.append(world.origins[found.frames] + turned)
    tables = np.concatenate(places)[:, :2]
    return tables[evenly(len(tables), _MOST_TABLES)]


def _smoothed(
    series: _Series, grid: Grid, times: pd.DatetimeIndex, tables: NDArray, cloud_speed: float
) -> NDArray:
    """The values of a plant that clouds take time to cross, by Lave's wavelet model in pvlib."""
    if len(tables) < 2 or grid.step > _LONGEST_SMOOTHED_STEP:
        warn("cloud_speed has no effect: it needs several tables, and steps of 30min or less.")
        return series.values
    index = clear_sky_index(series.source, series.clear_source, times)
    values = series.values.copy()
    for run in runs_of(np.isfinite(index)):
        smooth, *_ = scaling.wvm(index[run], tables, cloud_speed, dt=grid.step.total_seconds())
        values[run] = series.converted(np.maximum(smooth, 0) * series.clear_source[run])
    return values


def _warn_of_extent(tables: NDArray, shortest_lag: pd.Timedelta) -> None:
    extent = float(np.hypot(*np.ptp(tables, axis=0)))
    if extent / _USUAL_CLOUD_SPEED > _BRIEF * shortest_lag.total_seconds():
        warn(
            f"The plant is {extent:,.0f} m across, but all of it has one point's weather, which "
            "overstates its ramps. Give cloud_speed in m/s to smooth them."
        )


def lost_to_limit(values: NDArray, rise: float, lag: int = 1) -> float:
    """The sum of what is held back if no step may be more than `rise` over that a lag before."""
    lost = 0.0
    for run in runs_of(np.isfinite(values)):
        for first in range(run.start, min(run.start + lag, run.stop)):
            chain = values[first : run.stop : lag]
            over = chain - rise * np.arange(len(chain))
            lost += (over - np.minimum.accumulate(over)).sum()
    return lost


def _lags(texts: Sequence[str] | str | None, step: pd.Timedelta) -> list[int]:
    """In steps."""
    if texts is None:
        usual = [duration(text, "lags") / step for text in _USUAL_LAGS]
        whole = {int(count) for count in usual if count == int(count)}
        return sorted(whole | {1} if step > MINUTE or not whole else whole)
    texts = texts.split(",") if isinstance(texts, str) else texts
    lengths = [duration(text, "lags") for text in texts]
    if max(lengths) > _LONGEST_LAG:
        raise InputError("lags: over 6h a change is the day's course, and no ramp. Give less.")
    return sorted({steps_in(length, step, "lags") for length in lengths})


def _ramp_variables(
    values: NDArray, is_day: NDArray, lags: list[int], limit: float, step_energy: float, unit: str
) -> dict[str, xr.Variable]:
    """`step_energy` is that of one step at the rating, in that unit."""
    changes = [changes_over(values, lag)[is_day] for lag in lags]
    changes = [each[np.isfinite(each)] for each in changes]
    if not all(map(len, changes)):
        raise InputError("lags: the run has no unbroken daylight that long. Give shorter ones.")
    counts = np.array([len(each) for each in changes])
    up = np.array([(each > limit).sum() for each in changes])
    down = np.array([(each < -limit).sum() for each in changes])
    lost = np.array([lost_to_limit(values, limit, lag) for lag in lags])
    sizes = [np.percentile(np.abs(each), PERCENTILES) for each in changes]
    return {
        "percentile": variable("percentile", list(PERCENTILES), "%", "of the steps in daylight"),
        "ramp": variable(("lag", "percentile"), sizes, "1", "size of a change, over the rating"),
        "count": variable("lag", counts, "1", "steps in daylight with an unbroken lag after them"),
        "up_over_limit": variable("lag", up, "1", "those that rise by more than the limit"),
        "down_over_limit": variable("lag", down, "1", "those that fall by more"),
        "share_over_limit": variable("lag", (up + down) / counts, "1", "both, over the count"),
        "lost_energy": variable("lag", lost * step_energy, unit, "to a limit on rises"),
        "lost_share": variable("lag", ratio(lost, np.nansum(values)), "1", "that, over all energy"),
    }


def _law_variables(
    values: NDArray, clear: NDArray, times: pd.DatetimeIndex, lags: list[int]
) -> dict[str, xr.Variable]:
    index = clear_sky_index(values, clear, times)
    changes = [daily_changes(index, clear, times, lag) for lag in lags]
    exponents, constants, correlations = np.transpose([power_law(each) for each in changes])
    variabilities, means, spreads = zip(*changes, strict=True)
    return {
        "day": variable("day", means[0].index, "1", "day in the longitude's standard time"),
        "variability": variable("lag", list(variabilities), "1", "standard deviation of ΔK"),
        "daily_mean": variable(("lag", "day"), np.array(means), "1", "mean of |ΔK|"),
        "daily_spread": variable(("lag", "day"), np.array(spreads), "1", "its standard deviation"),
        "exponent": variable("lag", exponents, "1", "Taylor's λ; NaN where no law holds"),
        "constant": variable("lag", constants, "1", "Taylor's C0"),
        "correlation": variable("lag", correlations, "1", "Pearson's r of the logarithms"),
    }


@blames_damage
def ramps(
    result: xr.Dataset | str | os.PathLike[str],
    *,
    lags: Sequence[str] | str | None = None,
    limit: float = 0.1,
    sensor: str | None = None,
    device_name: str | None = None,
    cloud_speed: float | None = None,
    backend: str = "auto",
    progress: bool = True,
) -> xr.Dataset:
    """The ramps of a run's AC power, or of a sensor's light, and Taylor's power law for them.

    Returns by `lag` the percentiles of the `ramp`, the `share_over_limit`, the `lost_energy` of a
    limit on rises, and the law's `exponent`, `constant` and `correlation`. For the law, the run's
    scene is traced again under a clear sky.

    Parameters
    ----------
    lags
        Such as ``["1min", "10min"]``. By default 1min, 10min and 1h, or its own step if longer.
    limit
        The change allowed over each lag, as a share of the AC rating or of 1,000 W/m².
    sensor
        A sensor's name, or "ghi", in place of the power.
    device_name
        Whose power. By default the first device's.
    cloud_speed
        In m/s, to smooth the series over the places of the tables.
    backend, progress
        As for `simulate`.
    """
    result = as_result(result)
    if not 0 < limit <= 1:
        raise InputError("limit is a share of the rating. Give one from 0 to 1, such as 0.1.")
    if cloud_speed is not None and not 0.5 <= cloud_speed <= 60:
        raise InputError("cloud_speed is in m/s. Give one from 0.5 to 60.")
    with blame(next(iter(file_of(result)), None)), collect_warnings() as warnings:
        if "time_bounds" not in result.variables:
            raise InputError("this is no run with a time series. Run with output.time_series.")
        grid = grid_of(result.time_bounds.values)
        counts = _lags(lags, grid.step)
        tables = _table_places(result)
        if sensor:
            series = _light_series(result, grid, sensor, backend=backend, progress=progress)
        else:
            series = _power_series(result, grid, device_name, backend=backend, progress=progress)
        times = standard_times(grid, result.attrs["longitude"])
        values = series.values
        if cloud_speed:
            values = _smoothed(series, grid, times, tables, cloud_speed)
        elif not sensor:
            _warn_of_extent(tables, counts[0] * grid.step)

        is_day = grid.spread(result.solar_zenith) < _DUSK_ZENITH
        names = [duration_text(count * grid.step) for count in counts]
        step_energy = series.rating * (grid.step / HOUR) / WATTS_IN_A_KILOWATT
        variables = {
            "lag": variable("lag", names, "1", "time over which a change is taken"),
            "rating": variable((), series.rating, "W/m2" if sensor else "W", "that ramps are of"),
            "noise": variable((), np.sqrt(2) * series.noise, "1", "most RMS noise in a ramp"),
            **_ramp_variables(
                values, is_day, counts, limit, step_energy, "kWh/m2" if sensor else "kWh"
            ),
            **_law_variables(values, series.clear, times, counts),
        }
    question = {"series": sensor or "power_ac", "limit": limit, "cloud_speed": cloud_speed}
    return answer("ramps", variables, warnings, question, result)
