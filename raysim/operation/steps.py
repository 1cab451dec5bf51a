"""A run's series on an even grid of time, and the same scene's under a clear sky."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from .. import limits
from ..energy.real_modules import with_module_size
from ..errors import InputError, hold_warnings
from ..scene.kinds import with_one_alternative, without_devices
from ..simulation import simulate
from ..studies.recorded import recorded_tables, scene_beside
from ..weather.record import Place, Timeline
from ..weather.synthetic import clear_sky

HOUR = pd.Timedelta(hours=1)
MINUTE = pd.Timedelta(minutes=1)
_UNITS = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days"}
_MOST_JITTER = 0.05  # of a step, by which a logger's stamps may stray


class Grid(NamedTuple):
    """Even steps from the first of some weather to its last, with its gaps."""

    times: pd.DatetimeIndex  # each middle, in UTC
    step: pd.Timedelta
    slots: NDArray  # [step of the weather]: its place among them

    def spread(self, values: ArrayLike) -> NDArray:
        """The weather's [step] values on the grid, with NaN in the gaps."""
        spread = np.full(len(self.times), np.nan)
        spread[self.slots] = values
        return spread


def duration(text: str, key: str) -> pd.Timedelta:
    """From text such as "30s", "10min", "6h" or "7d"."""
    parts = re.fullmatch(r"\s*(\d{1,6}(?:\.\d+)?)\s*(s|min|h|d)\s*", str(text).lower())
    if parts is None or not 0 < float(parts[1]) < 100_000:
        raise InputError(f"{key}: {text!r} is no length of time. Write 30s, 10min, 6h or 7d.", "")
    return pd.Timedelta(**{_UNITS[parts[2]]: float(parts[1])})


def duration_text(length: pd.Timedelta) -> str:
    for unit, name in reversed(_UNITS.items()):
        count = length / pd.Timedelta(**{name: 1})
        if count == round(count):
            return f"{count:g}{unit}"
    return f"{length.total_seconds():g}s"


def steps_in(length: pd.Timedelta, step: pd.Timedelta, key: str) -> int:
    """How many steps make that length of time, which must be a whole number of them."""
    count = round(length / step)
    if count < 1 or abs(length / step - count) > _MOST_JITTER:
        raise InputError(
            f"{key}: {duration_text(length)} is no whole number of the steps of "
            f"{duration_text(step)}. Give a multiple of that, or use finer weather."
        )
    return count


def grid_of(bounds: NDArray) -> Grid:
    """From [step, start or end] datetime64 in UTC."""
    lengths = bounds[:, 1] - bounds[:, 0]
    step = pd.Timedelta(np.median(lengths)).round("ms")
    middles = pd.DatetimeIndex(bounds[:, 0] + lengths / 2, tz="UTC")
    places = np.asarray((middles - middles[0]) / step) if step else np.full(len(middles), np.nan)
    if not np.abs(places - places.round()).max() <= _MOST_JITTER:
        raise InputError("the weather's steps are uneven, or are instants. Give it one step.")
    slots = places.round().astype(int)
    limits.check(slots[-1], limits.TABLE_ROWS, "with its gaps it has {} steps", "Run a part of it.")
    return Grid(pd.date_range(middles[0], periods=slots[-1] + 1, freq=step), step, slots)


def runs_of(is_in: NDArray) -> Iterator[slice]:
    """Each stretch of steps for which that is true."""
    edges = np.flatnonzero(np.diff(np.r_[False, is_in, False]))
    return map(slice, edges[::2], edges[1::2])


def clear_light(times: pd.DatetimeIndex, step: pd.Timedelta, place: Place) -> pd.DataFrame:
    """The `ghi` and `dhi` of a cloudless sky, in steps with these middles."""
    middles = times.tz_convert(None).as_unit("ns").to_numpy()
    timeline = Timeline(middles, np.full(len(times), step / HOUR), "middle", times.tz)
    return pd.DataFrame(clear_sky(timeline, place), times)


def weather_table(step: pd.Timedelta) -> dict[str, Any]:
    """A scene's [weather] for a frame of such steps."""
    return {"label": "middle", "step": step / MINUTE if step <= HOUR else None}


def place_of(result: xr.Dataset) -> Place:
    return Place(*(float(result.attrs[key]) for key in ("latitude", "longitude", "altitude")))


def under_clear_sky(
    result: xr.Dataset, grid: Grid, alternative: int | None, **options: Any
) -> xr.Dataset:
    """The run's scene at the same stamps and in the same air, with no cloud.

    It has that alternative's power alone or, with None, the sensors. `options` go to `simulate`.
    """
    weather = clear_light(grid.times[grid.slots], grid.step, place_of(result))
    for name in {"temp_air", "wind_speed"} & result.keys():
        weather[name] = result[name].values
    tables = recorded_tables(result) | {"weather": weather_table(grid.step), "map": None}
    tables["output"] = {"modules": "none", "bands": False}
    with hold_warnings():  # about a scene that the user did not write
        scene = scene_beside(result, tables)
        if alternative is None:
            scene = without_devices(with_module_size(scene))
        else:
            scene = with_one_alternative(scene, alternative).updated({"sensors": None})
        return simulate(scene, weather=weather, **options)
